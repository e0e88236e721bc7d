"""A luminaire dims, fails, asks for visits, and is made new."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
import simpy

from lightsim.clock import on_tick
from lightsim.errors import InputError
from lightsim.simulation.timing import Steps
from lightsim.wear.model import crossing_age_days

if TYPE_CHECKING:
    from lightsim.history import Simulation
    from lightsim.simulation.dispatch import Visit
    from lightsim.simulation.zone import ZoneState


class Luminaire:
    """A socket, and the luminaire that is in it now.

    Attributes:
        name: "L1", "L2" ... through all zones.
        type: The name of its luminaire type.
        zone: Its zone.
        index: Its column in the zone's matrix.
        position_m: Its x, y and z, where known.
        generation: How many times it has been replaced.
        installed_day: When it was new; before day 0 in an existing installation.
        failure: "driver" or "package" once it has failed, else None.
        failed_day: When it failed; infinite while it works.
        is_dark: Whether it gives no light at all.
        is_taken: Whether a crew is working on it.
        visit: The visit that it has asked for and waits for, if any.
    """

    failure: str | None
    is_dark: bool

    def __init__(self, run: Simulation, zone: ZoneState, number: int, strip_number: int, place: int) -> None:
        strip = run.lives.strips[strip_number]
        self.run, self.zone, self.number, self.index = run, zone, number, len(zone.luminaires)
        self.group, self.type = strip.group, strip.group.type_name
        positions_m = strip.group.positions_m
        self.position_m = None if positions_m is None else positions_m[strip.start + place]
        self.generation = 0
        self.visit: Visit | None = None
        self._socket = (strip_number, place)
        self._pace = 1.0
        self._install(age_days=strip.group.ages_days.item(strip.start + place))
        self._process = run.env.process(self._live())

    def _live(self) -> Steps:
        env = self.run.env
        while True:
            day, change = self._next_change()
            try:
                if day >= self.run.horizon_days:
                    yield env.event()  # nothing more will happen, unless someone steps in
                elif day > env.now:
                    yield env.timeout(day - env.now)
            except simpy.Interrupt:
                continue  # replaced, broken or dimmed: its future has changed
            if change in ("driver", "package"):
                self.fail(change)
            else:
                self._rung += (change,)
                self.ask(change)

    def _next_change(self) -> tuple[float, str]:
        """The first of: the driver dies, the package fails, an alarm rings. Ties go in that order."""
        day, change = math.inf if self.is_dark else self.installed_day + self.life.driver_days, "driver"
        if self.failure is None and (package_day := self._day_at_wear(self.life.package_days)) < day:
            day, change = package_day, "package"
        for cause, alarm in self.run.alarms.items():
            if cause in self._rung:
                continue
            alarm_day = alarm(self)
            if alarm_day < day:
                day, change = alarm_day, cause
            elif not alarm_day >= day:
                raise InputError(f"The alarm '{cause}' gave {alarm_day} for {self.name}. Return a day, or math.inf.")
        return day, change

    def fail(self, part: str = "driver") -> None:
        """Fail now. A dead driver gives no light; a failed package dims on."""
        if part not in ("driver", "package"):
            raise InputError(f"{self.name} has no part {part!r} to fail. Use 'driver' or 'package'.")
        if self.is_dark or part == self.failure:
            return
        if self.failure is None:
            self.failure, self.failed_day = part, self.run.env.now
        if part == "driver" or not self.life.dims:
            self.is_dark, self._dark_day = True, self.run.env.now
            self._note_light()
        self.run.log("failure", self, detail=part)
        self._think_again()

    def ask(self, cause: str) -> None:
        """Ask for a visit: a corrective one if `cause` is "failure", else a preventive one."""
        if not self.is_taken:
            self.run.dispatcher.request(self, self.failure if cause == "failure" and self.failure else cause)

    def replace(self) -> None:
        """Put a new luminaire in the socket, now."""
        if self.failure:
            self.run.outages.append(self.outage(self.run.env.now))
        if self.visit:
            self.run.dispatcher.withdraw(self)
        self.generation += 1
        self._install(age_days=0.0)
        self.run.log("replacement", self)
        self._think_again()

    def set_pace(self, pace: float) -> None:
        """From now on, let the packages in this socket age `pace` days a day (0 to 1, where 1 is normal)."""
        if not 0 <= pace <= 1:
            raise InputError(f"{self.name} was given a pace of {pace}. Give one from 0 to 1.")
        if pace != self._pace:
            self._worn_days, self._worn_by_day, self._pace = self._wear_days, self.run.env.now, pace
            self._note_light()
            self._think_again()

    @property
    def name(self) -> str:
        return f"L{self.number}"

    @property
    def age_days(self) -> float:
        """Calendar days since it was new."""
        return self.run.env.now - self.installed_day

    @property
    def output(self) -> float:
        """The share of its new light that it can give now."""
        return 0.0 if self.is_dark else float(np.interp(self._wear_days, self.life.ages_days, self.life.outputs))

    @property
    def destined_failure_day(self) -> float:
        """When it will fail if left alone. Only a model of prognosis should look at this."""
        return min(self.installed_day + self.life.driver_days, self._day_at_wear(self.life.package_days))

    def day_at_output(self, output: float) -> float:
        """When its package dims below `output`; infinite if never."""
        age_days = crossing_age_days(self.life.ages_days[None], self.life.outputs[None], output)
        return self._day_at_wear(on_tick(float(age_days[0])))

    def outage(self, until_day: float) -> tuple[Luminaire, float, float, float]:
        """Itself, when it failed, when it went dark, and `until_day`."""
        return self, self.failed_day, min(self._dark_day, until_day), until_day

    def __repr__(self) -> str:
        return f"<{self.name} ({self.type}), {self.age_days:.0f} days old, {self.failure or 'no'} failure>"

    def _install(self, age_days: float) -> None:
        now = self.run.env.now
        self.life = self.run.lives.life(*self._socket, self.generation)
        self.installed_day = now - age_days
        self.failure = None
        self.failed_day = self._dark_day = math.inf
        self.is_dark = self.is_taken = False
        self._worn_days, self._worn_by_day = age_days, now
        self._rung: tuple[str, ...] = ()
        self._note_light()

    @property
    def _wear_days(self) -> float:
        return self._worn_days + self._pace * (self.run.env.now - self._worn_by_day)

    def _day_at_wear(self, wear_days: float) -> float:
        left_days = wear_days - self._worn_days
        if self._pace == 1 or left_days <= 0:
            return self._worn_by_day + left_days
        return self._worn_by_day + on_tick(left_days / self._pace) if self._pace else math.inf

    def _note_light(self) -> None:
        if self.zone.recorder:
            self.zone.recorder.note(self.index, None if self.is_dark else self.life, self._wear_days, self._pace)

    def _think_again(self) -> None:
        if self.run.env.active_process is not self._process:
            self._process.interrupt()
