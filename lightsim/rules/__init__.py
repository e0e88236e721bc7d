"""The optional settings. Each is a function of a new simulation, as a user's extension is."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from lightsim.rules import dimming, monitoring, preventive, spares
from lightsim.scenario.scenario import Scenario

if TYPE_CHECKING:
    from lightsim.history import Simulation


def built_in_extensions(scenario: Scenario) -> list[Callable[[Simulation], object]]:
    policy, service = scenario.policy, scenario.service
    wanted: list[tuple[object, Callable[[Simulation], object]]] = [
        (policy.group_interval, preventive.replace_by_calendar),
        (policy.min_output, preventive.replace_by_condition),
        (service.inspection_interval or service.reporting_delay, preventive.notice_late),
        (scenario.monitoring, monitoring.monitor),
        (scenario.dimming, dimming.hold_levels),
        (scenario.spares, spares.Stockroom),
        (service.max_replacements, preventive.limit_visits),  # after the stock, so that it counts what can be fitted
    ]
    return [extension for setting, extension in wanted if setting]
