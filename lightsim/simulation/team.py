"""The crews of one kind, and the queue of visits that wait for them."""

import math
from collections import OrderedDict
from collections.abc import Callable, Iterator
from typing import Any

import simpy

from lightsim.scenario.service import CrewKind, Service
from lightsim.simulation.timing import Steps, end_of_instant
from lightsim.simulation.visit import Visit
from lightsim.simulation.zone import Zone


class Team:
    """Idle crews sleep here, and a visit that joins the queue wakes one."""

    def __init__(self, env: simpy.Environment, name: str, kind: CrewKind, service: Service, has_hours: bool) -> None:
        self.name = name
        self.kind = kind
        self.has_hours = has_hours
        self.needs_notice = kind.lead_time != 0
        self.hired = 0
        # Crews without hours are all alike, so one of these is hired only when the others are busy.
        self.in_reserve = math.inf if kind.count == "unlimited" else kind.count
        self.queue: OrderedDict[Visit, None] = OrderedDict()
        self._env = env
        self._is_always_at_hand = not has_hours and service.crew_class is None  # such a class may have its own hours
        self._rule = service.queue
        self._serves_failures_first = service.preempt or service.queue == "failures_first"
        self._failures: OrderedDict[Visit, None] = OrderedDict()
        self._queued_by_zone: dict[Zone, int] = {}
        self._idle: OrderedDict[Any, simpy.Event] = OrderedDict()

    def add(self, visit: Visit) -> None:
        """Put the visit at the back of the queue."""
        self.queue[visit] = None
        self._queued_by_zone[visit.zone] = self._queued_by_zone.get(visit.zone, 0) + 1
        if self._serves_failures_first:
            self.note_failure(visit)

    def note_failure(self, visit: Visit) -> None:
        """Keep track of the queued visits that have a failure, if those go first."""
        if self._serves_failures_first and visit in self.queue and visit.has_failure:
            self._failures[visit] = None

    def discard(self, visit: Visit) -> None:
        """Take the visit out of the queue, if it is in it."""
        if visit not in self.queue:
            return
        del self.queue[visit]
        self._failures.pop(visit, None)
        self._queued_by_zone[visit.zone] -= 1
        if not self._queued_by_zone[visit.zone]:
            del self._queued_by_zone[visit.zone]

    def wake_a_crew(self, hire: Callable[["Team"], object]) -> None:
        """Wake the crew that has been idle longest, or else hire one from the reserve."""
        if not self._idle and self.in_reserve:
            hire(self)
        while self._idle:
            _, call = self._idle.popitem(last=False)
            call.succeed()
            if not self.has_hours:  # with hours, any of them may be the first that can go
                break

    def forget(self, crew: Any) -> None:
        """The crew is idle no longer."""
        self._idle.pop(crew, None)

    def wait_for_a_visit(self, crew: Any) -> Steps:
        """Wait until the queue holds a visit for which this crew may set out."""
        env = self._env
        while True:
            if self.queue and (self._serves_failures_first or self._rule != "first_come"):
                yield end_of_instant(env)  # so that it chooses among all that are ready at this instant
            start_day = self._next_start_day(crew) if self.queue else math.inf
            if start_day == env.now:
                self._idle.pop(crew, None)
                return
            call = self._idle[crew] = env.event()
            if start_day == math.inf:
                yield call
            else:
                yield call | env.timeout(start_day - env.now)

    def next_visit(self, crew: Any) -> Visit:
        """The visit that the queue rule gives to this crew."""
        visits = self._workable(crew, self.queue)
        if self._failures and any(self._workable(crew, self._failures)):
            visits = self._workable(crew, self._failures)
        if callable(self._rule):
            chosen: Visit = self._rule(crew, list(visits), self._env.now)
            return chosen
        if self._rule == "darkest_first":
            first_in_zone = {visit.zone: visit for visit in reversed(list(visits))}
            return min(first_in_zone.values(), key=lambda visit: (visit.zone.brightness, visit.number))
        return next(visits)

    def _next_start_day(self, crew: Any) -> float:
        """The first day on which this crew may set out for any queued visit."""
        now = self._env.now
        if self._is_always_at_hand:
            return now
        start_day = math.inf
        for zone in self._queued_by_zone:
            start_day = min(start_day, crew.hours_in(zone).next_open(now))
            if start_day == now:
                break
        return start_day

    def _workable(self, crew: Any, visits: OrderedDict[Visit, None]) -> Iterator[Visit]:
        """Those for which the crew may set out now, longest in the queue first."""
        if self._is_always_at_hand:
            return iter(visits)
        now = self._env.now
        return (visit for visit in visits if crew.hours_in(visit.zone).next_open(now) == now)
