"""The recorder: it follows a zone's light, and finds the time in which that misses its requirement."""

import math
from collections.abc import Iterator
from typing import Protocol

import numpy as np
import simpy

from lightsim.arrays import Floats
from lightsim.lighting.field import LightField
from lightsim.simulation.samples import Samples, read_dimmed_light, read_light
from lightsim.simulation.spells import Spell, outputs_in_batches
from lightsim.simulation.timing import Steps
from lightsim.wear.dirt import DirtCurve

_LUX_IN_A_SLICE = 40_000
_FEWEST_DAYS_IN_A_SLICE = 64


class Source(Protocol):
    """All that the recorder needs of a luminaire."""

    def spell(self, now: float) -> Spell: ...


class Recorder:
    """It samples the light every `interval_days`, and on both sides of each jump, such as an outage.

    Between two jumps each luminaire follows a known course, its spell. So the recorder sleeps until the next jump,
    and writes down the days of the samples and the spells. The lux follows from those, for many days at once.

    At each sample the lux is E = intercept + C Q, with the zone's matrix C and the luminaires' outputs Q. The
    uniformity is the least of E over its average. Straight lines join the samples, and the light is deficient
    while the average or the uniformity lies below its requirement.
    """

    def __init__(self, env: simpy.Environment, light: LightField, dirt: list[DirtCurve | None], interval_days: float):
        self.light = light
        self.next_jump = env.event()
        self.wanted_lx: Floats | None = None  # in a dimmed zone, what the luminaires must add to each area
        self._env = env
        self._dirt = dirt
        self._interval_days = interval_days
        self._sample_days = [0.0]
        self._spells: list[Spell] = []
        self._changed: dict[Source, None] = {}
        env.process(self._record())

    def _record(self) -> Steps:
        """The recorder's story."""
        while True:
            yield self.next_jump
            self.next_jump = self._env.event()
            self._record_sample_days()
            self._record_spells()

    def _record_sample_days(self) -> None:
        """The regular samples since the last jump, and two for this one."""
        last_day = self._sample_days[-1]
        now = self._env.now
        if now > last_day:
            self._sample_days += self._regular_days(last_day, now)
            self._sample_days += [now, now]  # just before the jump, and just after it

    def _record_spells(self) -> None:
        """The new course of each luminaire that has changed. What was recorded before stays as it is."""
        now = self._env.now
        self._spells += [luminaire.spell(now) for luminaire in self._changed]
        self._changed.clear()

    def notice(self, luminaire: Source) -> None:
        """Wake the recorder, since this luminaire's light has just changed."""
        if not self._changed and not self.next_jump.triggered:
            self.next_jump.succeed()
        self._changed[luminaire] = None

    def samples(self) -> Samples:
        """The light from day 0 until now. Its `deficient_spans` are the time in which it misses its requirement."""
        now = self._env.now
        self._record_spells()  # the process may not have had its turn at this instant
        days = [day for day in self._sample_days if day < now] or [0.0]
        if now > 0:
            days += [*self._regular_days(days[-1], now), now]
        spells = [spell for spell in self._spells if spell.start_day < now or now == 0]
        batches = self._outputs(spells, days)
        if self.wanted_lx is None:
            return Samples.of(np.array(days), (read_light(self.light, each) for each in batches))
        return Samples.of(np.array(days), (read_dimmed_light(self.light, each, self.wanted_lx) for each in batches))

    def forecast(self, luminaires: list[Source], until_day: float, margin: float) -> Samples:
        """The samples from now on, at full power, if there is no jump before `until_day`."""
        now = self._env.now
        days = [now, *self._regular_days(now, until_day), until_day]
        batches = self._outputs([luminaire.spell(now) for luminaire in luminaires], days)
        return Samples.of(np.array(days), (read_light(self.light, each, margin) for each in batches))

    def _outputs(self, spells: list[Spell], days: list[float]) -> Iterator[Floats]:
        """The outputs on those days, in slices whose lux at all the points fits the processor's cache."""
        step = max(_LUX_IN_A_SLICE // len(self.light.matrix_lx), _FEWEST_DAYS_IN_A_SLICE)
        for outputs in outputs_in_batches(spells, np.array(days), self._dirt):
            for low in range(0, len(outputs), step):
                yield outputs[low : low + step]

    def _regular_days(self, after_day: float, before_day: float) -> list[float]:
        """The multiples of the interval that lie between two days."""
        first = math.floor(after_day / self._interval_days)
        last = math.ceil(before_day / self._interval_days)
        multiples = (step * self._interval_days for step in range(first, last + 1))
        return [day for day in multiples if after_day < day < before_day]
