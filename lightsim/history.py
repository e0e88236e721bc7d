"""One history: the processes, their log, and the points at which extensions attach."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Generator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lightsim import limits
from lightsim.clock import on_tick
from lightsim.errors import InputError
from lightsim.lives import LifeBook
from lightsim.results import accounts, metrics, narration, tables
from lightsim.rules import built_in_extensions
from lightsim.scenario.policy import Policy
from lightsim.scenario.scenario import Scenario
from lightsim.scenario.site import Site, site_of
from lightsim.simulation.crew import Crew
from lightsim.simulation.dispatch import Dispatcher, Visit
from lightsim.simulation.luminaire import Luminaire
from lightsim.simulation.timing import Steps, new_environment
from lightsim.simulation.zone import ZoneState
from lightsim.units import to_days

if TYPE_CHECKING:
    import pandas as pd


class Event(NamedTuple):
    """A line of the log. `str(event)` tells it in words."""

    day: float
    name: str
    luminaire: Luminaire | None
    visit: Visit | None
    detail: str

    def __str__(self) -> str:
        return narration.narrate(self)


class Simulation:
    """One history of a scenario, under its own policy or under `policy`.

    The same `seed` and `replication` give the same lives as that replication of `evaluate`.

    Attributes:
        env: A plain `simpy.Environment`, in days.
        scenario: The scenario, with the policy in force.
        luminaires: All the luminaires.
        zones: The zones.
        visits: The visits that have arrived.
        alarms: By cause, `function(luminaire)` gives the day on which that luminaire asks for a visit, or
            `math.inf`. Each rings once in a life, and is consulted again whenever the luminaire changes.
        holds: Each `generator_function(visit)` delays a visit after its lead time, before it joins the queue.
        limits: Each `function(visit, taken)` returns the part of `taken` that the crew may replace.
    """

    def __init__(
        self,
        scenario: Scenario | Site,
        policy: Policy | None = None,
        *,
        seed: int = 0,
        replication: int = 0,
        _lives: LifeBook | None = None,
    ) -> None:
        self.site = site_of(scenario).changed({} if policy is None else {"policy": policy})
        self.site.require_bounded_history()
        self.scenario, self.horizon_days = self.site.scenario, self.site.horizon_days
        self.lives = _lives or LifeBook(self.site, seed, replication)
        self.env = new_environment()

        self.alarms: dict[str, Callable[[Luminaire], float]] = {"failure": lambda each: each.failed_day}
        if self.scenario.policy.pm_interval is not None:
            pm_age_days = on_tick(self.scenario.policy.pm_interval)
            self.alarms["age"] = lambda each: each.installed_day + pm_age_days
        self.holds: list[Callable[[Visit], Steps]] = []
        self.limits: list[Callable[[Visit, dict[Luminaire, str]], dict[Luminaire, str]]] = []
        self.visits: list[Visit] = []
        self.outages: list[tuple[Luminaire, float, float, float]] = []
        self.charges: list[accounts.Charge] = []
        self.running_costs: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)
        self.own_metrics: dict[str, Callable[[], float]] = {}
        self.event_log: list[tuple[float, str, Luminaire | None, Visit | None, str]] = []
        self._listeners: defaultdict[str, list[Callable[[Event], object]]] = defaultdict(list)
        self._streams: dict[str, np.random.Generator] = {}
        self._taken_count = self._events_stepped = 0

        self.zones = [ZoneState(self, zone) for zone in self.site.zones]
        self.luminaires: list[Luminaire] = []
        self._install_luminaires()
        self.dispatcher = self._hire_crews()
        for extension in (*built_in_extensions(self.scenario), *self.scenario.extensions):
            if isinstance(process := extension(self), Generator):
                self.env.process(process)

    def run(self, until: float | str | None = None) -> Simulation:
        """Advance to `until`, a day or "2 years", by default the horizon. What happens just then is still to come."""
        try:
            until = None if until is None else to_days(until)
        except ValueError as error:
            raise InputError(f"until = {until!r} {error}.") from None
        if until is not None and not self.env.now <= until <= self.horizon_days:
            raise InputError(f"until = {until} is not between day {self.env.now:g} and the horizon. Correct it.")
        until_day = self.horizon_days if until is None else on_tick(until)
        if until_day > self.env.now:
            self.env.run(until_day)
        self._events_stepped = len(self.event_log)
        return self

    def step(self) -> Event | None:
        """Advance to the next event and return it; None at the horizon."""
        while self._events_stepped == len(self.event_log):
            if not self.env.peek() < self.horizon_days:
                self.run()
                return None
            self.env.step()
        self._events_stepped += 1
        return Event(*self.event_log[self._events_stepped - 1])

    @property
    def events(self) -> pd.DataFrame:
        """The log so far: day, event, zone, luminaire, type, visit, crew and detail."""
        return tables.event_table(self)

    @property
    def light(self) -> pd.DataFrame:
        """The recorder's samples so far: zone, day, average_lux and uniformity."""
        return tables.light_table(self)

    @property
    def costs(self) -> pd.DataFrame:
        """Each cost so far: item, start_day, end_day, amount, present_value and is_investment."""
        return tables.cost_table(self)

    @property
    def metrics(self) -> dict[str, float]:
        """Every metric, over the time so far."""
        return metrics.measure(self)

    def rng(self, name: str) -> np.random.Generator:
        """The history's random stream of this name, which no other draw disturbs."""
        if name not in self._streams:
            self._streams[name] = self.lives.stream("named", name)
        return self._streams[name]

    def on(self, name: str, listener: Callable[[Event], object]) -> None:
        """Call `listener(event)` at each event of this name.

        The names are failure, request, arrival, take, replacement, departure, stockout, order and delivery,
        and any that you `log`.
        """
        self._listeners[name].append(listener)

    def log(self, name: str, luminaire: Luminaire | None = None, visit: Visit | None = None, detail: str = "") -> None:
        """Add an event to the log, and tell its listeners."""
        entry = (self.env.now, name, luminaire, visit, detail)
        self.event_log.append(entry)
        if name in self._listeners:
            for listener in self._listeners[name]:
                listener(Event(*entry))

    def charge(self, item: str, amount: float, *, day: float | None = None, investment: bool = False) -> None:
        """Add a cost, now or on `day`. `compare` gives the return on those marked as investment."""
        if not math.isfinite(amount):
            raise InputError(f"The charge '{item}' is {amount}. Give a finite amount.")
        day = self.env.now if day is None else day
        self.charges.append(accounts.Charge(item, day, day, amount, investment))

    def charge_daily(self, item: str, amount: float) -> None:
        """From now on, `item` costs this much a day, until it is set again."""
        self.running_costs[item].append((self.env.now, amount))

    def add_metric(self, name: str, value: Callable[[], float]) -> None:
        """Report `value()` at the end of each history. A search can use it like any other metric."""
        self.own_metrics[name] = value

    @property
    def elapsed_days(self) -> float:
        return min(self.env.now, self.horizon_days)

    def record_arrival(self, visit: Visit) -> None:
        self.visits.append(visit)
        self.log("arrival", visit=visit, detail=visit.kind)
        for luminaire, reason in visit.taken.items():
            if luminaire.is_taken or reason not in ("cm", "pm", "om"):
                raise InputError(f"A crew took {luminaire.name} as {reason!r}. Take free ones, as 'cm', 'pm' or 'om'.")
            luminaire.is_taken = True
            self.log("take", luminaire, visit, reason)
        self.dispatcher.close(visit)
        self._taken_count += len(visit.taken)
        fix = "Replace less often, or shorten the horizon."
        limits.require_at_most(self._taken_count, limits.REPLACEMENTS_PER_HISTORY, "replacements in a history", fix)

    def __repr__(self) -> str:
        return f"<Simulation of {self.scenario.title}: day {self.env.now:g}, {len(self.visits)} visits>"

    def _install_luminaires(self) -> None:
        zone_of = {
            group: state for zone, state in zip(self.site.zones, self.zones, strict=True) for group in zone.groups
        }
        for strip_number, strip in enumerate(self.lives.strips):
            zone = zone_of[strip.group]
            for place in range(strip.sockets):
                zone.luminaires.append(Luminaire(self, zone, len(self.luminaires) + 1, strip_number, place))
                self.luminaires.append(zone.luminaires[-1])

    def _hire_crews(self) -> Dispatcher:
        crew_class = self.scenario.service.crew_class or Crew
        if not issubclass(crew_class, Crew):
            raise InputError(f"service.crew_class = {crew_class.__name__} is no crew. Derive it from lightsim.Crew.")
        dispatcher = Dispatcher(self, lambda number: crew_class(self, number))
        for zone in self.zones:
            if not any(crew.hours_in(zone).weekly_days for crew in dispatcher.crews):
                raise InputError(
                    f"No crew is ever on shift while zone '{zone.name}' is open. "
                    "Make service.shifts and its access overlap, or add a crew for another shift."
                )
        return dispatcher
