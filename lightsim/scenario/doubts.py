"""What is valid in a scenario, but probably not what its author meant."""

from collections.abc import Iterator

import numpy as np

from lightsim.errors import warn
from lightsim.scenario.light_doubts import warn_of_light
from lightsim.scenario.local import policies_by_key
from lightsim.scenario.policy_doubts import policy_doubts
from lightsim.scenario.scenario import Scenario, stand_in_notice
from lightsim.scenario.site import Site
from lightsim.wear.catalogue import idle_settings
from lightsim.wear.model import Duty

_YEARS_AT_MOST = 100
_CLEANING_YEARS = 6
_USUALLY_IN_YEARS = ("pm_interval", "group_interval", "om_age", "repair_until", "cleaning_interval")


def warn_of_doubts(site: Site) -> None:
    warn_of_light(site)
    for doubt in dict.fromkeys(
        (*_wear_doubts(site), *_setting_doubts(site), *policy_doubts(site), *_unit_doubts(site))
    ):
        warn(doubt)
    if notice := stand_in_notice(site.scenario):
        warn(notice)


def _wear_doubts(site: Site) -> Iterator[str]:
    oldest_days: dict[tuple[str, Duty], float] = {}
    alike = {}
    for group in site.groups:
        key = (group.type_name, group.duty)
        alike[key] = group
        oldest_days[key] = max(oldest_days.get(key, 0), group.ages_days.max())
    for key, group in alike.items():
        place = f"luminaires.{group.type_name}"
        if group.models == (None, None):
            yield f"{place} has neither package nor driver, so it never wears."
        for model in group.models:
            if doubt := getattr(model, "doubt", lambda duty: None)(group.duty):
                yield f"{place}: {doubt}"
        for setting in idle_settings(group.models, group.duty):
            yield f"{place}.{setting} does nothing: its wear models hold for one condition of use."
        if oldest_days[key] and (site.sample_lives_days(group).min(axis=0) > oldest_days[key]).mean() < 0.02:
            yield (
                f"{place}: by its wear models, under 2% still work at an age of {oldest_days[key]:g} days. "
                "Those for which no such life is drawn start as failed."
            )


def _setting_doubts(site: Site) -> Iterator[str]:
    scenario = site.scenario
    policies = [policy for _, policy in policies_by_key(scenario)]
    has_threshold = any(each.om_threshold for each in policies)
    has_other_om = any(each.select or each.om_age is not None for each in policies)
    if (has_threshold or has_other_om) and scenario.service.jobs == "per_luminaire":
        yield (
            "With one job per luminaire there is no opportunistic replacement: om_threshold, om_age and select do "
            "nothing."
        )
    elif has_threshold and not has_other_om and not any(each.pm_interval for each in policies):
        yield "policy.om_threshold is a share of pm_interval, so it does nothing without one. Give om_age instead."
    if any(each.min_output for each in policies) and not any(group.kind.package for group in site.groups):
        yield "policy.min_output does nothing, since no luminaire has a package that dims."
    if scenario.costs is None and any(_prices(scenario)):
        yield "Prices are given, but costs are reported only with a [costs] table. Add one."
    pays_hours = scenario.costs and (scenario.costs.labour_hour or any(k.labour_hour for k in scenario.crews.values()))
    if pays_hours and "on_site" not in scenario.service.model_fields_set:
        yield 'service.on_site is one day by default, which is paid as 24 hours of labour. Give it: on_site = "2 h".'
    if scenario.costs and scenario.costs.deficient_day and not site.has_light:
        yield "costs.deficient_day does nothing without [lighting]. Price failures by costs.downtime_hour."


def _prices(scenario: Scenario) -> Iterator[float | None]:
    """Those that stand outside [costs]."""
    for kind in scenario.luminaires.values():
        yield from (kind.price, kind.driver_price, kind.warranty)
    for stock in (*scenario.spares.values(), *scenario.driver_spares.values()):
        yield stock.holding_cost
    for crew in scenario.crews.values():
        yield from (crew.visit, crew.labour_hour, crew.yearly_cost)
    if monitoring := scenario.monitoring:
        yield from (monitoring.sensor_cost, monitoring.install_cost, monitoring.yearly_cost)


def _unit_doubts(site: Site) -> Iterator[str]:
    times: dict[str, float | None] = {"horizon": site.scenario.horizon}
    for table, policy in policies_by_key(site.scenario):
        prefix = "" if table == "policy" else f"{table}."
        times |= {prefix + key: getattr(policy, key) for key in _USUALLY_IN_YEARS}
    short = {key: days for key, days in times.items() if days in range(1, _YEARS_AT_MOST + 1)}
    # Cleaning once a month or a quarter is real enough.
    short = {key: days for key, days in short.items() if "cleaning" not in key or days in range(1, _CLEANING_YEARS + 1)}
    if short:
        life_days = min(np.median(site.sample_lives_days(group).min(axis=0)) for group in site.groups)
        for key, days in short.items():
            if days and 30 * days < life_days < np.inf:
                yield f'{key} is only {days:g} days. If years are meant, write "{days:g} years".'
