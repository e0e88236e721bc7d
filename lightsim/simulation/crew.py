"""A crew takes a visit from the queue, travels, chooses what to replace, and does the work."""

from __future__ import annotations

import math
import numbers
from typing import TYPE_CHECKING, Any

from lightsim.clock import on_tick
from lightsim.errors import InputError
from lightsim.simulation.dispatch import Visit
from lightsim.simulation.timing import EndOfInstant, Steps, Timetable

if TYPE_CHECKING:
    from lightsim.history import Simulation
    from lightsim.simulation.luminaire import Luminaire
    from lightsim.simulation.zone import ZoneState

_NUMBERS = (float, numbers.Real)  # the first is the usual case, and much the quicker to test


class Crew:
    """A crew. To change how crews work, override a method and set `service.crew_class`.

    Attributes:
        number: 1, 2 ...
        run: Its simulation.
        zone: The zone of its present or latest visit; None before the first.
    """

    def __init__(self, run: Simulation, number: int) -> None:
        self.run, self.number = run, number
        self.zone: ZoneState | None = None
        self._service = service = run.scenario.service
        # Dealt like cards: crews share a shift if there are more of them, and work several if there are fewer.
        hands = max(min(len(service.shifts), service.crews if isinstance(service.crews, int) else 1), 1)
        self.shift = Timetable.of(service.shifts[(number - 1) % hands :: hands])
        self._hours = {zone: self.shift & zone.access for zone in run.zones}
        self._spent: list[tuple[Timetable, float, float, float]] = []
        run.env.process(self._work())

    def _work(self) -> Steps:
        while True:
            yield from self.run.dispatcher.wait_for_work(self)
            visit = self.choose()
            self.run.dispatcher.claim(visit, self)
            yield from self.serve(visit) or ()
            if visit.arrived_day == math.inf:
                raise InputError(f"{type(self).__name__}.serve never arrived. Write: yield from super().serve(visit)")

    def serve(self, visit: Visit) -> Steps:
        """The process of one visit, from setting out to leaving."""
        env = self.run.env
        yield from self.spend(self._days("travel", visit.zone.travel, visit), visit)
        if self._service.overrun == "pause" and (open_day := self.hours_in(visit.zone).next_open(env.now)) > env.now:
            yield env.timeout(open_day - env.now)
        yield EndOfInstant(env)  # the crew sees everything that is simultaneous with its arrival
        self.zone, visit.arrived_day, visit.taken = visit.zone, env.now, self.take(visit)
        self.run.record_arrival(visit)

        visit.work_days = _checked_days(self.work_days(visit), "Crew.work_days")
        yield from self.spend(visit.work_days, visit)
        for luminaire in visit.taken:
            luminaire.replace()
        visit.finished_day = env.now
        self.run.log("departure", visit=visit)

    def choose(self) -> Visit:
        """The next visit, by the queue rule."""
        rule, dispatcher = self._service.queue, self.run.dispatcher
        visits = dispatcher.workable(self, dispatcher.queue)
        if callable(rule):
            chosen: Visit = rule(self, list(visits), self.run.env.now)
            return chosen
        if rule == "darkest_first":
            first_in_zone = {visit.zone: visit for visit in reversed(list(visits))}
            return min(first_in_zone.values(), key=lambda visit: (visit.zone.brightness, visit.number))
        if rule == "failures_first":
            return next(dispatcher.workable(self, dispatcher.failures_in_queue), None) or next(visits)
        return next(visits)

    def take(self, visit: Visit) -> dict[Luminaire, str]:
        """What to replace: all that have failed ("cm"), else are due ("pm"), else are old enough ("om")."""
        if visit.only:
            taken = {each: "cm" if each.failure else "pm" for each in visit.requests}
        else:
            free = [luminaire for luminaire in visit.zone.luminaires if not luminaire.is_taken]
            failed = sorted((each for each in free if each.failure), key=lambda each: each.failed_day)
            due = [each for each in visit.requests if not each.failure]
            old = self.select(visit, [each for each in free if not each.failure and each not in visit.requests])
            taken = dict.fromkeys(failed, "cm") | dict.fromkeys(due, "pm") | dict.fromkeys(old, "om")
        for limit in self.run.limits:
            taken = limit(visit, taken)
        return taken

    def select(self, visit: Visit, candidates: list[Luminaire]) -> list[Luminaire]:
        """The opportunistic replacements: by the policy's own rule, or those of the OM age, oldest first."""
        policy = self.run.scenario.policy
        if policy.select is None:
            installed_by_day = self.run.env.now - on_tick(policy.om_age_days)
            old_enough = [each for each in candidates if each.installed_day <= installed_by_day]
            return sorted(old_enough, key=lambda each: each.installed_day)
        chosen = policy.select(visit, list(candidates))
        chosen = list(chosen) if hasattr(chosen, "__iter__") else None
        if chosen is None or not set(map(id, chosen)) <= set(map(id, candidates)):
            raise InputError(f"policy.select returned {chosen!r}. It must return some of the candidates it is given.")
        return chosen

    def work_days(self, visit: Visit) -> float:
        """The set-up, and the time for each luminaire taken."""
        each_days = self._days("per_luminaire", self._service.per_luminaire, visit, len(visit.taken))
        return self._days("on_site", self._service.on_site, visit) + each_days

    def spend(self, days: float, visit: Visit) -> Steps:
        """The process of `days` of paid work for the visit, paused outside working hours."""
        if days != 0:
            days, now = _checked_days(days, "Crew.spend"), self.run.env.now
            hours = self.hours_in(visit.zone) if self._service.overrun == "pause" else Timetable.of([])
            end_day = hours.finish(now, days)
            visit.labour_days += days
            self._spent.append((hours, now, end_day, days))
            yield self.run.env.timeout(end_day - now)

    def hours_in(self, zone: ZoneState) -> Timetable:
        """When the crew is on shift and the zone is open."""
        return self._hours[zone]

    def busy_days(self, until_day: float) -> float:
        return sum(
            days if end_day <= until_day else hours.open_days(until_day) - hours.open_days(start_day)
            for hours, start_day, end_day, days in self._spent
        )

    def __repr__(self) -> str:
        return f"<Crew {self.number}>"

    def _days(self, key: str, time: Any, visit: Visit, count: int = 1) -> float:
        """The sum of `count` draws of a service time, each setting from a stream of its own."""
        if isinstance(time, float):
            return time and on_tick(time) * count
        if hasattr(time, "rvs"):
            draws = time.rvs(size=count, random_state=self.run.rng(f"service.{key}")).tolist()
        else:
            draws = [time(self, visit, self.run.env.now) for _ in range(count)]
        return sum(_checked_days(days, f"service.{key}") for days in draws)


def _checked_days(days: Any, source: str) -> float:
    if not isinstance(days, _NUMBERS) or not 0 <= float(days) < math.inf:
        raise InputError(f"{source} gave a time of {days!r}. It must be a finite number of days, zero or more.")
    return on_tick(float(days))
