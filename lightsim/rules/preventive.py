"""Replacement by the calendar and by condition, and the baselines that do without preventive rules."""

import math
from typing import Any

from lightsim.scenario.local import days_or_never
from lightsim.scenario.policy import Policy
from lightsim.scenario.scenario import Scenario
from lightsim.simulation.condition import PARTS
from lightsim.simulation.luminaire import Luminaire
from lightsim.simulation.model import Model


def replace_by_calendar(run: Model) -> None:
    """A luminaire is due at the first multiple of `policy.group_interval` in its life."""

    def next_multiple(luminaire: Luminaire) -> float:
        interval_days = days_or_never(luminaire.terms.policy.group_interval)
        return (max(luminaire.installed_day, 0) // interval_days + 1) * interval_days

    run.alarms["calendar"] = next_multiple


def replace_by_condition(run: Model) -> None:
    """A luminaire is due when its package has dimmed to `policy.min_output`."""

    def when_it_is_dim(luminaire: Luminaire) -> float:
        min_output = luminaire.terms.policy.min_output
        if luminaire.is_dark or not min_output:
            return math.inf
        return luminaire.day_at_output(min_output)

    run.alarms["condition"] = when_it_is_dim


def without_prevention(scenario: Scenario) -> dict[str, Any]:
    """The changes, by dotted key, that leave one rule: a failure calls a crew, which replaces that luminaire.

    Crews, stock and the user's own processes stay. For plain group replacement, set "policy" in the result.
    """
    changes: dict[str, Any] = {"policy": Policy()}
    for table in ("luminaires", "uses", "zones"):
        # A whole table, since a name may hold a dot.
        own = {name: {"policy": None} for name, each in getattr(scenario, table).items() if each.policy is not None}
        if own:
            changes[table] = own
    if scenario.monitoring:
        changes["monitoring"] = None
    if scenario.dimming:
        changes["dimming.replace_lamps"] = "none"
    if scenario.extensions or scenario.service.crew_class:
        changes["extensions"] = (*scenario.extensions, _overrule_own_prevention)
    return changes


def _overrule_own_prevention(run: Model) -> None:
    """Whatever a user's alarms, processes and crews ask for, only failures and the calendar are answered."""
    run.board.answered_causes = (*PARTS, "calendar") if run.scenario.policy.group_interval else PARTS
    run.planners.insert(0, lambda visit, tasks: [task for task in tasks if task.reason != "om"])
