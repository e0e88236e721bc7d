"""Crews, shifts, spares and late noticing."""

import math

import numpy as np
import pytest
from builders import AT_ONCE, Linear, Sudden, assert_mean, days_of, history, lamps, scenarios, weibull, zoned
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import lightsim as ls

OFFICE_HOURS = {"start": "06:00", "end": "18:00", "days": ["mon", "tue", "wed", "thu", "fri"]}
SINGLY = AT_ONCE | {"jobs": "per_luminaire"}


def zones_served(run):
    return "".join(visit.zone.name for visit in run.visits)


@pytest.mark.parametrize("crews", [1, 2, 4])
def test_the_queue_meets_the_machine_repair_formulas(crews):
    machines, life_days, repair_days, horizon = 8, 10, 3, 1500
    weights = np.cumprod(
        [1] + [(machines - down) / life_days / (min(down + 1, crews) / repair_days) for down in range(machines)]
    )
    share, down = weights / weights.sum(), np.arange(machines + 1)
    failures_per_day = (machines - share @ down) / life_days
    service = SINGLY | {"crews": crews, "on_site": {"distribution": "exponential", "mean": repair_days}}
    scenario = ls.Scenario(
        horizon=horizon, luminaires={"m": {"count": machines, "driver": weibull(1, life_days)}}, service=service
    )
    result = ls.evaluate(scenario, replications=24, workers=1)
    expected = {
        "availability": 1 - share @ down / machines,
        "crew_utilisation": share @ np.minimum(down, crews) / crews,
        "waiting_time": share @ np.maximum(down - crews, 0) / failures_per_day,
    }
    for name, value in expected.items():
        assert_mean(result, name, value, allowance=value * life_days / horizon)  # a history starts with all working


def test_two_crews_are_never_sent_to_one_job():
    run = history(zoned({"a": 10, "b": 10, "c": 10}, crews=2, on_site=2))
    assert [(visit.arrived_day, visit.crew.number) for visit in run.visits] == [(10, 1), (10, 2), (12, 1)]


def test_a_second_crew_leaves_what_the_first_has_taken():
    run = history(lamps(10, 11, horizon=19, service=AT_ONCE | {"crews": 2, "on_site": 5}))
    assert [len(visit.taken) for visit in run.visits] == [1, 1]
    assert days_of(run, "replacement") == [15, 16]


def test_travel_delays_the_arrival_and_occupies_the_crew():
    run = history(zoned({"a": 10, "b": 10}, travel=1, on_site=2).replace(zones={"b": {"travel": 3}}))
    assert days_of(run, "arrival") == [11, 16]
    assert run.metrics["crew_utilisation"] == pytest.approx(8 / 19)


@pytest.mark.parametrize(
    ("queue", "order"),
    [
        ("first_come", "abcd"),
        ("failures_first", "acdb"),
        ("darkest_first", "adcb"),
        (lambda crew, visits, now: visits[-1], "adcb"),
    ],
)
def test_queue_rules(queue, order):
    # While a is served, b falls due, then half of c fails, then all of d.
    scenario = zoned({"a": 10, "b": 99, "c": 12, "d": 12.5}, horizon=19.5, queue=queue, on_site=3)
    scenario = scenario.replace(
        luminaires={"steady": {"driver": Sudden(99)}},
        zones={"b": {"luminaires": {"b": {"age": 39}}}, "c": {"luminaires": {"steady": {"count": 1}}}},
        policy={"pm_interval": 50},
    )
    assert zones_served(history(scenario)) == order


def test_service_time_is_set_up_plus_time_for_each_luminaire():
    assert days_of(
        history(lamps(10, 10, 10, horizon=19, service=AT_ONCE | {"on_site": 1, "per_luminaire": "12 h"})), "departure"
    ) == [12.5]


@pytest.mark.parametrize(
    ("time", "theory"),
    [
        (
            {"distribution": "lognormal", "mean": 2, "sd": 1},
            stats.lognorm(math.sqrt(math.log(1.25)), scale=2 / math.sqrt(1.25)),
        ),
        ({"distribution": "triangular", "low": 1, "mode": "48 h", "high": 5}, stats.triang(0.25, 1, 4)),
        ({"distribution": "scipy", "name": "gamma", "shapes": [2], "scale": "12 h"}, stats.gamma(2, scale=0.5)),
        (stats.uniform(1, 2), stats.uniform(1, 2)),
    ],
)
def test_random_service_times_follow_their_distributions(time, theory):
    run = history(lamps(1, horizon=3000, service=AT_ONCE | {"on_site": time}))
    assert stats.kstest([visit.work_days for visit in run.visits], theory.cdf).pvalue > 0.001


def test_service_time_can_depend_on_the_crew_the_job_and_the_time():
    scenario = zoned(
        {"a": 10, "b": 10}, crews=2, on_site=lambda crew, visit, now: crew.number + len(visit.taken) + now / 10
    )
    assert days_of(history(scenario), "departure") == [13, 14]


def test_random_service_times_leave_the_lives_alone():
    scenario = ls.Scenario(horizon=500, luminaires={"a": {"count": 1, "driver": weibull(2, 50)}}, service=AT_ONCE)

    def ages(run):
        return np.subtract(days_of(run, "failure")[1:4], days_of(run, "replacement")[:3])

    assert ages(history(scenario)) == pytest.approx(
        ages(history(scenario.replace(service={"on_site": stats.expon()}))), abs=1e-5
    )


def test_a_limit_on_each_visit_serves_failures_first_and_the_rest_later():
    scenario = lamps(
        99,
        10,
        10,
        10,
        horizon=13,
        service=AT_ONCE | {"max_replacements": 2, "on_site": 1},
        policy={"pm_interval": 50, "om_threshold": 1},
    )
    assert [list(visit.taken.values()) for visit in history(scenario).visits] == [["cm", "cm"], ["cm", "om"]]


@pytest.mark.parametrize(("overrun", "done"), [("pause", 7.5), ("finish", 5)])
def test_a_job_that_starts_just_before_the_shift_ends(overrun, done):
    # Friday at noon, with twelve hours of work.
    run = history(
        lamps(4.5, horizon=9, service=AT_ONCE | {"on_site": "12 h", "shifts": [OFFICE_HOURS], "overrun": overrun})
    )
    assert (days_of(run, "arrival"), days_of(run, "departure")) == ([4.5], [done])
    assert run.metrics["crew_utilisation"] == pytest.approx(1 / 7)


def test_a_full_shift_of_work_ends_with_the_shift():
    run = history(
        lamps(0.1, horizon=1, service=AT_ONCE | {"on_site": "9 h", "shifts": [{"start": "08:20", "end": "17:20"}]})
    )
    assert days_of(run, "departure") == [round(17 / 24 + 20 / 1440, 6)]


def test_weekends_nights_and_access_windows():
    assert days_of(history(lamps(5, horizon=9, service=AT_ONCE | {"shifts": [OFFICE_HOURS]})), "arrival") == [7.25]
    sunday_night = {"start": "18:00", "end": "06:00", "days": ["sun"]}
    assert days_of(history(lamps(7.1, horizon=9, service=AT_ONCE, access=[sunday_night])), "arrival") == [7.1]
    wednesday_noon = [{"start": 12, "end": 20, "days": ["wed"]}]
    run = history(
        zoned({"a": 7, "b": 7.1}, horizon=12, shifts=[OFFICE_HOURS]).replace(zones={"a": {"access": wednesday_noon}})
    )
    assert (zones_served(run), days_of(run, "arrival")) == ("ba", [7.25, 9.5])


def test_each_crew_works_its_own_shift():
    shifts = [{"start": 0, "end": 12}, {"start": 12, "end": 24}]
    assert [visit.crew.number for visit in history(zoned({"a": 10.6, "b": 11.1}, crews=2, shifts=shifts)).visits] == [
        2,
        1,
    ]


def test_one_crew_works_both_halves_of_a_split_shift():
    shifts = [{"start": 6, "end": 12}, {"start": 18, "end": 24}]
    assert days_of(history(lamps(10.6, horizon=12, service=AT_ONCE | {"shifts": shifts})), "arrival") == [10.75]
    with pytest.raises(ls.InputError, match="unknown day 'mon-fri'"):
        lamps(1, service={"shifts": [{"days": ["mon-fri"]}]})


def test_a_crew_that_is_never_on_shift_is_an_error():
    with pytest.raises(ls.InputError, match="No crew is ever on shift"):
        history(lamps(1, service={"shifts": [OFFICE_HOURS]}, access=[{"days": ["sun"]}]))
    with pytest.raises(ls.InputError, match="nobody would ever work"):
        lamps(1, service={"shifts": [{"days": []}]})


def test_a_stock_out_delays_the_work_until_the_delivery():
    spares = {"t0": {"stock": 1, "reorder_point": -1, "quantity": 1, "lead_time": 7}}
    run = history(lamps(10, horizon=30, service=AT_ONCE, spares=spares))
    assert [days_of(run, name) for name in ("order", "delivery", "replacement")] == [[20], [27], [10, 27]]
    assert run.metrics["stockouts"] == 1


def test_two_crews_do_not_go_out_for_the_last_part():
    luminaires, spares = {"a": {"count": 2, "driver": Sudden(10)}}, {"a": {"stock": 1, "quantity": 0, "lead_time": 0}}
    metrics = history(
        ls.Scenario(horizon=15, luminaires=luminaires, spares=spares, service=SINGLY | {"crews": 2, "travel": 1})
    ).metrics
    assert (metrics["visits"], metrics["stockouts"], metrics["pending_requests"]) == (1, 1, 1)


def test_spares_that_never_come_are_a_reported_backlog():
    with pytest.warns(ls.LightsimWarning, match="backlog"):
        result = ls.evaluate(lamps(10, spares={"t0": {"stock": 0, "quantity": 0, "lead_time": 1}}), replications=2)
    assert result.summary.loc[["visits", "pending_requests", "availability"], "mean"].tolist() == pytest.approx(
        [0, 1, 0.1]
    )


@pytest.mark.parametrize(
    ("service", "day"),
    [
        ({"inspection_interval": 7}, 14),
        ({"inspection_interval": 5}, 10),
        ({"reporting_delay": 3}, 13),
        ({"inspection_interval": 7, "reporting_delay": 1}, 15),
    ],
)
def test_failures_noticed_late(service, day):
    assert days_of(history(lamps(10, horizon=19, service=AT_ONCE | service)), "replacement") == [day]


def test_condition_based_replacement():
    scenario = ls.Scenario(
        horizon=45, luminaires={"a": {"count": 1, "package": Linear(100)}}, service=AT_ONCE, policy={"min_output": 0.8}
    )
    assert days_of(history(scenario), "take", detail="pm") == [20, 40]
    assert days_of(history(scenario.replace(service={"inspection_interval": 8})), "take") == [24]


def test_a_selection_rule_can_weigh_a_luminaires_place():
    def neighbours(visit, candidates):
        return [
            each
            for each in candidates
            if any(abs(each.position_m[0] - asker.position_m[0]) < 2 for asker in visit.requests)
        ]

    places = {f"t{number}": {"count": None, "positions": [[x, 0]]} for number, x in enumerate((0, 1, 5))}
    run = history(lamps(10, 99, 99, horizon=15, policy={"select": neighbours}).replace(luminaires=places))
    assert {each.name: reason for each, reason in run.visits[0].taken.items()} == {"L1": "cm", "L2": "om"}


def test_a_crew_of_ones_own():
    class RestingCrew(ls.Crew):
        def serve(self, visit):
            yield from super().serve(visit)
            yield self.run.env.timeout(4)

    assert days_of(history(zoned({"a": 10, "b": 10}, crew_class=RestingCrew)), "arrival") == [10, 14]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"service": {"on_site": lambda *_: -1}}, "service.on_site gave a time of -1"),
        ({"service": {"travel": lambda *_: math.nan}}, "service.travel gave a time of nan"),
        ({"service": {"per_luminaire": lambda *_: None}}, "gave a time of None"),
        ({"service": {"on_site": stats.norm(-5, 0.1)}}, "service.on_site gave a time of -"),
        ({"service": {"queue": lambda *_: 0}}, "queue rule chose 0"),
        ({"policy": {"select": lambda *_: True}}, "policy.select returned"),
        ({"service": {"crew_class": type("Idle", (ls.Crew,), {"serve": lambda *_: None})}}, "Idle.serve never arrived"),
        ({"extensions": [lambda run: run.alarms.update(mine=lambda each: math.nan)]}, "alarm 'mine' gave nan"),
        ({"extensions": [lambda run: run.alarms.update(mine=lambda each: 0)], "service": AT_ONCE}, "without end"),
        ({"extensions": [lambda run: run.limits.append(lambda visit, taken: {})], "service": AT_ONCE}, "without end"),
        ({"extensions": [lambda run: run.add_metric("mine", lambda: math.nan)]}, "metric 'mine' is nan"),
    ],
)
def test_a_faulty_hook_gets_an_error_not_a_hang(change, message):
    with pytest.raises(ls.InputError, match=message):
        ls.evaluate(lamps(10).replace(**change), replications=1)


services = st.fixed_dictionaries(
    {},
    optional={
        "crews": st.integers(1, 3),
        "jobs": st.just("per_luminaire"),
        "queue": st.sampled_from(["failures_first", "darkest_first"]),
        "max_replacements": st.integers(1, 3),
        "travel": st.sampled_from([0.2, 3]),
        "shifts": st.just([OFFICE_HOURS, {"start": 20, "end": 4}]),
        "overrun": st.just("finish"),
        "inspection_interval": st.just(30),
    },
)


@settings(max_examples=100)
@given(scenarios(), services, st.integers(0, 3), st.integers(-1, 2), st.integers(0, 3), st.sampled_from([0, 40]))
def test_costs_and_stock_reconcile_with_the_log(scenario, service, stock, reorder_point, quantity, lead_days):
    spares = {
        "stock": stock,
        "reorder_point": reorder_point,
        "quantity": quantity,
        "lead_time": lead_days,
        "holding_cost": 365,
    }
    costs = ls.Scenario(horizon=1, luminaires={"a": {}}, costs={"visit": 7, "cm_visit": 11, "downtime_hour": 0.5}).costs
    run = history(scenario.replace(service=service, spares={"t0": spares}, costs=costs, energy=None))
    on_hand, part_days, failed_days, day, down, busy = stock, 0, 0, 0, set(), set()
    expected = 0
    for event in run.events.itertuples():
        part_days, failed_days, day = (
            part_days + on_hand * (event.day - day),
            failed_days + len(down) * (event.day - day),
            event.day,
        )
        if event.event == "delivery":
            on_hand += int(event.detail.split()[0])
        elif event.event == "failure":
            down.add(event.luminaire)
        elif event.event == "arrival":
            expected += 11 if event.detail == "cm" else 7
        elif event.event == "take":
            assert event.luminaire not in busy
            busy.add(event.luminaire)
            on_hand -= event.type == "t0"
            expected += scenario.luminaires[event.type].price
        elif event.event == "replacement":
            busy.remove(event.luminaire)
            down.discard(event.luminaire)
        assert on_hand >= 0
    left_days = scenario.horizon - day
    expected += part_days + on_hand * left_days + (failed_days + len(down) * left_days) * 12 * 0.5
    assert run.metrics["life_cycle_cost"] == pytest.approx(expected) == run.costs["amount"].sum()
    assert all(visit.taken for visit in run.visits)
    assert all(
        each.visit or each.is_taken or each.failed_day > scenario.horizon - 30
        for each in run.luminaires
        if each.failure
    )
