"""The recorder follows a zone's light, and finds the time in which it misses its requirement."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lightsim.arrays import Floats
from lightsim.lighting.field import LightField
from lightsim.lives import Life
from lightsim.simulation.spells import Spell, outputs_in_batches
from lightsim.simulation.timing import Steps

if TYPE_CHECKING:
    from lightsim.history import Simulation

_JUMPS_IN_A_BATCH = 500


class Samples(NamedTuple):
    """The light at each sample; a jump has two on the same day. Straight lines join them."""

    days: Floats
    average_lx: Floats
    uniformity: Floats
    margins: Floats
    """A row for each criterion, below zero where it is missed."""


class Recorder:
    """Wakes at each outage and replacement, and never in between.

    Between two jumps each luminaire follows a known path, so the samples in between are worked out later,
    many at a time.
    """

    def __init__(self, run: Simulation, light: LightField) -> None:
        self.run, self.light = run, light
        self.wanted_lx: Floats | None = None
        """In a dimmed zone, what the luminaires must add to each area."""
        self._spells: list[Spell] = []
        self._measured: list[Samples] = []
        self._measured_until_day = 0.0
        self._jumped = run.env.event()
        run.env.process(self._record())

    def note(self, socket: int, life: Life | None, wear_days: float, pace: float) -> None:
        """From now on the socket follows `life` from this much wear, or is dark."""
        self._spells.append((self.run.env.now, socket, life, wear_days, pace))
        if not self._jumped.triggered:
            self._jumped.succeed()

    def _record(self) -> Steps:
        env, jumps = self.run.env, 0
        while True:
            yield self._jumped
            self._jumped = env.event()
            jumps += 1
            if jumps >= _JUMPS_IN_A_BATCH and env.now > self._measured_until_day:
                self._measured.append(self._measure(env.now))
                latest = {spell[1]: spell for spell in self._spells}
                self._spells, self._measured_until_day, jumps = list(latest.values()), env.now, 0

    def samples(self) -> Samples:
        """All the samples up to now."""
        parts = [*self._measured, self._measure(self.run.elapsed_days)]
        return Samples(*(np.concatenate(column, axis=-1) for column in zip(*parts, strict=True)))

    def _measure(self, until_day: float) -> Samples:
        since_day, interval_days = self._measured_until_day, self.run.scenario.record_interval
        spells = [spell for spell in self._spells if spell[0] < until_day or spell[0] == since_day]
        jump_days = np.unique([spell[0] for spell in spells if spell[0] > since_day])
        steps = np.arange(math.floor(since_day / interval_days) + 1, math.ceil(until_day / interval_days))
        days = np.union1d(jump_days, [since_day, until_day, *(steps * interval_days).tolist()])
        days = np.sort(np.concatenate([days, jump_days]))  # both sides of each jump
        batches = outputs_in_batches(spells, days, *self.light.matrix_lx.shape)
        columns = zip(*map(self._judge, batches), strict=True)
        return Samples(days, *(np.concatenate(column, axis=-1) for column in columns))

    def _judge(self, outputs: Floats) -> tuple[Floats, Floats, Floats]:
        light = self.light
        shares = None if self.wanted_lx is None else light.dimming(outputs, self.wanted_lx)[:, None]
        lux = light.illuminance_lx(outputs if shares is None else outputs * shares)
        figures = [requirement.average_and_uniformity(lux) for requirement in light.requirements]
        margins = [row for area, own in zip(light.requirements, figures, strict=True) for row in area.margins(*own)]
        if shares is not None:
            # A dimmed area holds its level until the full output falls short, so that decides when.
            for margin, spare_lx in zip(margins[::2], light.area_means_lx @ (outputs * (1 - shares)).T, strict=True):
                margin += np.where(margin >= 0, spare_lx, 0)
        return *figures[0], np.array(margins)


def deficient_spans(samples: Samples) -> tuple[Floats, Floats]:
    """The starts and ends of the time in which any criterion is missed."""
    before, after = samples.margins[:, :-1], samples.margins[:, 1:]
    crossing = before / np.where(before == after, 1, before - after)
    # On a straight line, a criterion is missed at the head of an interval, at its tail, or throughout.
    head = np.where(before < 0, np.where(after < 0, 1, crossing), 0).max(axis=0)
    tail = np.minimum(np.where((before >= 0) & (after < 0), 1 - crossing, 0).max(axis=0), 1 - head)
    days, lengths = samples.days, np.diff(samples.days)
    starts = np.concatenate([days[:-1], days[1:] - tail * lengths])
    ends = np.concatenate([days[:-1] + head * lengths, days[1:]])
    return starts[ends > starts], ends[ends > starts]
