"""Calendar and condition-based replacement, late noticing, and a limit on each visit."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import islice
from typing import TYPE_CHECKING

from lightsim.clock import on_tick

if TYPE_CHECKING:
    from lightsim.history import Simulation
    from lightsim.simulation.luminaire import Luminaire


def replace_by_calendar(run: Simulation) -> None:
    interval_days = on_tick(run.scenario.policy.group_interval or math.inf)
    run.alarms["calendar"] = lambda each: (max(each.installed_day, 0) // interval_days + 1) * interval_days


def replace_by_condition(run: Simulation) -> None:
    min_output = run.scenario.policy.min_output or 0
    run.alarms["condition"] = lambda each: math.inf if each.is_dark else each.day_at_output(min_output)


def notice_late(run: Simulation) -> None:
    service = run.scenario.service

    def noticed(alarm: Callable[[Luminaire], float]) -> Callable[[Luminaire], float]:
        def day_reported(luminaire: Luminaire) -> float:
            day, interval_days = max(alarm(luminaire), 0), service.inspection_interval
            if interval_days and day < math.inf:
                day = on_tick(math.ceil(day / interval_days - 1e-9) * interval_days)
            return day + on_tick(service.reporting_delay)

        return day_reported

    for cause in run.alarms.keys() & {"failure", "condition"}:
        run.alarms[cause] = noticed(run.alarms[cause])


def limit_visits(run: Simulation) -> None:
    most = run.scenario.service.max_replacements
    run.limits.append(lambda visit, taken: dict(islice(taken.items(), most)))
