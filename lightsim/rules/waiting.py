"""Failures that do not call a crew at once: they are noticed late, or left to gather."""

import math
from collections import defaultdict
from collections.abc import Callable

from lightsim.clock import on_tick
from lightsim.scenario.local import days_or_never
from lightsim.simulation.log import Event
from lightsim.simulation.luminaire import Luminaire
from lightsim.simulation.model import Model
from lightsim.simulation.timing import Steps
from lightsim.simulation.visit import Job

Alarm = Callable[[Luminaire], float]


def notice_late(run: Model) -> None:
    """Failures and dimming are seen at the next inspection, and reported after a delay."""
    interval_days = run.scenario.service.inspection_interval
    delay_days = on_tick(run.scenario.service.reporting_delay)

    def noticed(alarm: Alarm) -> Alarm:
        def day_reported(luminaire: Luminaire) -> float:
            day = max(alarm(luminaire), 0)
            if interval_days and day < math.inf:
                day = on_tick(math.ceil(day / interval_days - 1e-9) * interval_days)
            return day + delay_days

        return day_reported

    for cause in run.alarms.keys() & {"failure", "condition"}:
        run.alarms[cause] = noticed(run.alarms[cause])


def let_failures_gather(run: Model) -> None:
    """Known failures ask together once there are `policy.call_after_failures` of them, or one at `max_wait`."""
    day_reported = run.alarms["failure"]
    gathered: defaultdict[Job, dict[Luminaire, None]] = defaultdict(dict)

    def when_it_has_waited(luminaire: Luminaire) -> float:
        return day_reported(luminaire) + days_or_never(luminaire.terms.policy.max_wait)

    def after_a_failure(event: Event) -> None:
        if day_reported(event.luminaire) > run.env.now:
            run.env.process(gather_later(event.luminaire))
        else:
            gather(event.luminaire)

    def gather_later(luminaire: Luminaire) -> Steps:
        failed_day = luminaire.failed_day
        yield run.env.timeout(day_reported(luminaire) - run.env.now)
        if luminaire.failed_day == failed_day:
            gather(luminaire)

    def gather(luminaire: Luminaire) -> None:
        if luminaire.is_taken or luminaire.failure is None:
            return
        waiting = gathered[run.board.jobs.for_request(luminaire)]
        waiting[luminaire] = None
        if len(waiting) >= min(each.terms.failures_to_call for each in waiting):
            for each in list(waiting):
                if not each.has_reported_failure:
                    each.ask("failure")

    def forget(event: Event) -> None:
        gathered[run.board.jobs.for_request(event.luminaire)].pop(event.luminaire, None)

    def gather_those_left_failed(event: Event) -> None:
        for task in event.visit.tasks:
            if task.luminaire.failure and day_reported(task.luminaire) <= run.env.now:
                gather(task.luminaire)

    run.alarms["failure"] = when_it_has_waited
    run.on("failure", after_a_failure)
    run.on("departure", gather_those_left_failed)
    for name in ("take", "replacement", "repair"):
        run.on(name, forget)
