"""Samples of a zone's light, and the time in which the straight lines between them miss the requirement."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lightsim.arrays import Floats
from lightsim.lighting.field import LightField


class Readings(NamedTuple):
    """The light in some states of the luminaires."""

    average_lx: Floats
    uniformity: Floats
    margins: Floats
    """A row for each criterion of each area, below zero where it is missed."""


class Samples(NamedTuple):
    """The light at each sample; a jump has two on the same day. Straight lines join them."""

    days: Floats
    average_lx: Floats
    uniformity: Floats
    margins: Floats

    @classmethod
    def of(cls, days: Floats, batches: Iterable[Readings]) -> "Samples":
        """The readings of all the batches, on these days."""
        columns = zip(*batches, strict=True)
        return cls(days, *(np.concatenate(column, axis=-1) for column in columns))

    def deficient_spans(self) -> tuple[Floats, Floats]:
        """The starts and the ends of the time in which any criterion is missed."""
        before = self.margins[:, :-1]
        after = self.margins[:, 1:]
        crossing = before / np.where(before == after, 1, before - after)
        # On a straight line, a criterion is missed at the head of an interval, at its tail, or throughout.
        head = np.where(before < 0, np.where(after < 0, 1, crossing), 0).max(axis=0)
        tail = np.where((before >= 0) & (after < 0), 1 - crossing, 0).max(axis=0)
        tail = np.minimum(tail, 1 - head)
        lengths = np.diff(self.days)
        starts = np.concatenate([self.days[:-1], self.days[1:] - tail * lengths])
        ends = np.concatenate([self.days[:-1] + head * lengths, self.days[1:]])
        return starts[ends > starts], ends[ends > starts]


def read_light(light: LightField, outputs: Floats, margin: float = 0.0) -> Readings:
    """The lux is E = intercept + C Q. Each area's average and uniformity must beat its requirement by `margin`."""
    lux = light.illuminance_lx(outputs)
    figures = [area.average_and_uniformity(lux) for area in light.requirements]
    margins: list[Floats] = []
    for area, (average_lx, uniformity) in zip(light.requirements, figures, strict=True):
        margins += area.margins(average_lx / (1 + margin), uniformity / (1 + margin))
    return Readings(*figures[0], np.array(margins))


def read_dimmed_light(light: LightField, outputs: Floats, wanted_lx: Floats) -> Readings:
    """The same where the luminaires are dimmed until they add `wanted_lx` to each area."""
    power_shares = light.dimming(outputs, wanted_lx)[:, None]
    readings = read_light(light, outputs * power_shares)
    # A dimmed area holds its level until the full output falls short, so that decides when.
    spare_lx = light.area_means_lx @ (outputs * (1 - power_shares)).T
    average_margins = readings.margins[::2]
    average_margins += np.where(average_margins >= 0, spare_lx, 0)
    return readings
