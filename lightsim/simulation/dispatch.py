"""Requests become visits, and visits wait for a crew."""

from __future__ import annotations

import math
from collections import Counter, OrderedDict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import simpy

from lightsim import limits
from lightsim.clock import on_tick
from lightsim.errors import InputError
from lightsim.simulation.timing import EndOfInstant, Steps

if TYPE_CHECKING:
    from lightsim.history import Simulation
    from lightsim.simulation.crew import Crew
    from lightsim.simulation.luminaire import Luminaire
    from lightsim.simulation.zone import ZoneState

FAILURES = ("driver", "package")


@dataclass(eq=False, slots=True)
class Visit:
    """One job for a crew, from the request that opens it to the end of the work.

    Attributes:
        number: 1, 2 ... in the order of opening.
        zone: Where it goes.
        opened_day: When its first request came.
        requests: The luminaires that asked for it, each with its cause.
        kind: "cm" if a failure opened it, else "pm".
        taken: From the crew's arrival, what it replaces, each counted as "cm", "pm" or "om".
    """

    number: int
    zone: ZoneState
    opened_day: float
    only: Luminaire | None
    requests: dict[Luminaire, str] = field(default_factory=dict)
    kind: str = "pm"
    crew: Crew | None = None
    taken: dict[Luminaire, str] = field(default_factory=dict)
    arrived_day: float = math.inf
    finished_day: float = math.inf
    labour_days: float = 0.0
    work_days: float = 0.0

    @property
    def has_failure(self) -> bool:
        """Whether a failure is among its requests."""
        return "driver" in self.requests.values() or "package" in self.requests.values()

    def __repr__(self) -> str:
        return f"<Visit {self.number} to {self.zone.name}, opened on day {self.opened_day:g}>"


class Dispatcher:
    """Keeps the open visits, and the queue of those whose lead time has passed."""

    def __init__(self, run: Simulation, hire: Callable[[int], Crew]) -> None:
        self.run = run
        self.queue: OrderedDict[Visit, None] = OrderedDict()
        self.failures_in_queue: OrderedDict[Visit, None] = OrderedDict()
        self._queued_in = Counter["ZoneState"]()
        self._service = run.scenario.service
        self._open: dict[Luminaire | ZoneState, Visit] = {}
        self._opened = self._opened_before_today = 0
        self._today = 0.0
        self._hire = hire
        self._idle: OrderedDict[Crew, simpy.Event] = OrderedDict()
        # Crews with the same hours are alike, so another is hired only when all of them are busy.
        self._most_crews = math.inf if self._service.crews == "unlimited" else self._service.crews
        self._has_hours = bool(self._service.shifts) or any(zone.access.weekly_days < 7 for zone in run.zones)
        at_once = self._most_crews if self._has_hours else 1
        if at_once == math.inf:
            raise InputError('service.crews = "unlimited" does not go with shifts or access. Give a number.')
        limits.require_at_most(at_once, limits.CREWS, "crews", "Use fewer.")
        self.crews = [hire(number + 1) for number in range(int(at_once))]

    def request(self, luminaire: Luminaire, cause: str) -> None:
        """Open a visit, or join the one that is open and has not arrived."""
        only = luminaire if self._service.jobs == "per_luminaire" else None
        visit = self._open.get(only or luminaire.zone)
        if visit is None:
            visit = Visit(self._next_number(), luminaire.zone, self.run.env.now, only)
            self._open[only or luminaire.zone] = visit
            self.run.env.process(self._prepare(visit))
        if visit.requests.get(luminaire) not in FAILURES:
            visit.requests[luminaire] = cause
        luminaire.visit = visit
        if cause in FAILURES and visit in self.queue:
            self.failures_in_queue[visit] = None
        self.run.log("request", luminaire, visit, cause)

    def _prepare(self, visit: Visit) -> Steps:
        # Of simultaneous requests, a driver's failure opens the visit before a package's, and that before PM.
        if visit.only is None:
            yield EndOfInstant(self.run.env)
        causes, service = visit.requests.values(), self._service
        visit.kind = "cm" if visit.has_failure else "pm"
        failure_lead_days = service.driver_lead if "driver" in causes else service.package_lead
        yield self.run.env.timeout(on_tick(failure_lead_days if visit.kind == "cm" else service.pm_lead))
        for hold in self.run.holds:
            yield from hold(visit)
        self.queue[visit] = None
        self._queued_in[visit.zone] += 1
        if visit.has_failure:
            self.failures_in_queue[visit] = None
        self._call_a_crew()

    def _call_a_crew(self) -> None:
        if not self._idle and len(self.crews) < self._most_crews:
            self.crews.append(self._hire(len(self.crews) + 1))
        # With working hours, any of the idle crews may be the first that can go.
        for _ in range(len(self._idle) if self._has_hours else min(len(self._idle), 1)):
            self._idle.popitem(last=False)[1].succeed()

    def wait_for_work(self, crew: Crew) -> Steps:
        """Wait until the queue holds a visit that this crew may set out for."""
        env = self.run.env
        while True:
            if self.queue and self._service.queue != "first_come":
                yield EndOfInstant(env)  # so that it chooses among all that are ready at this instant
            zones = (zone for zone, queued in self._queued_in.items() if queued)
            start_day = min((crew.hours_in(zone).next_open(env.now) for zone in zones), default=math.inf)
            if start_day == env.now:
                self._idle.pop(crew, None)
                return
            called = self._idle[crew] = env.event()
            yield called if start_day == math.inf else called | env.timeout(start_day - env.now)

    def workable(self, crew: Crew, visits: OrderedDict[Visit, None]) -> Iterator[Visit]:
        """Those of the queued `visits` that the crew may set out for now, longest in the queue first."""
        now = self.run.env.now
        return (visit for visit in visits if crew.hours_in(visit.zone).next_open(now) == now)

    def claim(self, visit: Visit, crew: Crew) -> None:
        if not isinstance(visit, Visit) or visit not in self.queue:
            raise InputError(f"The queue rule chose {visit!r}. It must return one of the visits that it is given.")
        del self.queue[visit]
        self._queued_in[visit.zone] -= 1
        self.failures_in_queue.pop(visit, None)
        visit.crew = crew

    def close(self, visit: Visit) -> None:
        """The crew has arrived and taken its luminaires. Requests that it left open the next visit."""
        del self._open[visit.only or visit.zone]
        following = None
        for luminaire, cause in visit.requests.items():
            luminaire.visit = None
            if not luminaire.is_taken and following is None:
                self.request(luminaire, cause)
                following = luminaire.visit
            elif not luminaire.is_taken and following:  # the log would grow with the square of a backlog
                following.requests[luminaire], luminaire.visit = cause, following

    def withdraw(self, luminaire: Luminaire) -> None:
        if luminaire.visit:
            del luminaire.visit.requests[luminaire]
            luminaire.visit = None

    def _next_number(self) -> int:
        self._opened += 1
        if self.run.env.now > self._today:
            self._today, self._opened_before_today = self.run.env.now, self._opened
        if self._opened - self._opened_before_today > 1000 + 3 * len(self.run.luminaires):
            raise InputError(
                f"On day {self._today:g}, visits follow one another without end and no time passes. Look for a rule "
                "that asks as soon as a luminaire is new, or a crew that takes nothing."
            )
        fix = "Replace less often, or shorten the horizon."
        limits.require_at_most(self._opened, limits.REPLACEMENTS_PER_HISTORY, "visits in a history", fix)
        return self._opened
