"""The columns of a failure log, by the names that reliability programs and maintenance systems give them."""

from lightsim.files.tables import Column
from lightsim.measurements.columns import HOURS, PRODUCT, phrases


def _dated(words: str) -> str:
    """Each word as the header of a date, such as "Installed on" or "Date of removal"."""
    return f"{phrases(words, 'date on at dt year day datetime')} {phrases('date date_of year year_of', words)}"


_TIMES = "age time hours days months years"
COLUMNS = {
    "last_working": Column(
        "last_seen_working last_working last_seen_ok last_ok last_good last_known_good last_inspected last_inspection "
        "previous_inspection lower lower_bound lower_limit lower_endpoint left left_endpoint interval_start xl l lo "
        f"{phrases(_TIMES, 'l lower left from')} {phrases('lower left', _TIMES)}",
        HOURS,
    ),
    "found_failed": Column(
        "found_failed first_seen_failed failed_by upper upper_bound upper_limit upper_endpoint right right_endpoint "
        f"interval_end xr u r hi {phrases(_TIMES, 'u r upper right to at_inspection')} "
        f"{phrases('upper right inspection readout', _TIMES)} inspected inspected_at {_dated('inspection found')}",
        HOURS,
    ),
    "entry": Column(
        "entry entered left_truncation left_truncated truncation trunc tl watched_from watched_since observed_from "
        f"observed_since monitored_since observation_start log_start {phrases('entry truncation initial', _TIMES)} "
        f"{phrases(_TIMES, 'at_entry at_start in')} start_age starting_age entry_date",
        HOURS,
    ),
    "age": Column(
        "age life lifetime time duration time_to_failure age_at_removal operating_hours hours days years months weeks "
        f"hrs hour week ttf tbf time_between_failures lifespan service_life lives times ages runtime exit "
        f"{phrases(_TIMES, 'to_failure at_failure to_event at_removal at_exit at_end out')} state_end_time "
        f"{phrases(_TIMES, 'in_service in_use of_operation run')} "
        f"{phrases('failure event survival exit service operating operation run running burn burning usage', _TIMES)} "
        f"{phrases('lamp elapsed total test life', _TIMES)} failure_times time_failed time_to_f_or_s t x",
        HOURS,
        may_repeat=True,
    ),
    "working_age": Column(f"{phrases('suspension censoring censored', _TIMES)} suspension_times", HOURS),
    "failed": Column(
        "failed failure status event state outcome is_failed has_failed fail dead death died observed event_observed "
        "state_f_or_s f_or_s f_s failure_flag failure_indicator event_indicator event_type result delta e"
    ),
    "censored": Column("censored suspended still_working working is_censored suspension active in_service alive"),
    "censoring": Column(
        f"censor cens censoring c {phrases('censor censoring cens', 'code indicator flag type status')}"
    ),
    "failed_count": Column(
        f"failures {phrases('number number_of no no_of num n units', 'failed failures')} failed_units failed_count "
        "failure_count n_event events deaths"
    ),
    "working_count": Column(
        "suspensions right_censored survivors survived surviving not_failed unfailed withdrawn n_censor "
        + phrases("number number_of no no_of num n units", "suspended suspensions censored right_censored working")
    ),
    "at_risk": Column("at_risk number_at_risk n_risk n_at_risk units_at_risk"),
    "installed": Column(
        f"installed commissioned fitted in_service_since {_dated('install installed installation commissioning')} "
        f"{_dated('commissioned fitted in_service')} start_date",
        HOURS,
    ),
    "ended": Column(
        f"ended end_date removed replaced {_dated('removal removed failure failed fail replacement replaced')} "
        f"{_dated('ended retired fault outage event')} date",
        HOURS,
        may_repeat=True,
    ),
    "start": Column("start begin from start_time time1 tstart t0", HOURS),
    "end": Column("end stop to until end_time stop_time time2 tstop t1", HOURS),
    "count": Column(
        "count quantity qty counts frequency freq number_in_state number_in_group number_of_units number_of_events "
        "no_of_units num_units n_units number_of_items number_of_lamps number_of_drivers number_inspected "
        "number_tested n units weight weights number num"
    ),
    "id": Column(
        "id pole socket asset luminaire fixture system unit position driver lamp serial tag "
        + phrases(
            "pole socket asset luminaire fixture system unit position driver lamp light equipment item serial",
            "id no number num tag",
        ),
        may_repeat=True,
    ),
    "product": Column(f"driver_type driver_model {PRODUCT.names}"),
}
TIME_ROLES = ("age", "found_failed", "last_working", "working_age", "ended", "installed", "entry")
