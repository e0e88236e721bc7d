"""Every luminaire's output at many samples at once, from the spells that the recorder noted."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from lightsim.arrays import Floats
from lightsim.lives import Life
from lightsim.wear.blocks import LAST_AGE_DAYS

Spell: TypeAlias = tuple[float, int, Life | None, float, float]
"""Start day, socket, life (None in the dark), the package's wear in days at the start, and its pace."""

_ENTRIES_IN_A_BATCH = 500_000
_DARK = Life(0.0, 0.0, False, np.array([0.0, LAST_AGE_DAYS]), np.zeros(2))


def outputs_in_batches(spells: list[Spell], days: Floats, points: int, sockets: int) -> Iterator[Floats]:
    """Outputs with a row for each of `days`, in batches of bounded size.

    A day listed twice is read before and after the spells that start on it. Every socket has a spell by then.
    """
    spells = sorted(spells, key=lambda spell: spell[1])  # stable, so each socket's stay in order of time
    start_days, socket, lives, wear_days, pace = zip(*spells, strict=True)
    paths = [life or _DARK for life in lives]
    # The paths lie end to end on one axis, so that one interpolation serves them all.
    shifts_days = np.arange(len(paths)) * (LAST_AGE_DAYS + 1)
    knots_days = np.concatenate([path.ages_days for path in paths])
    knots_days += np.repeat(shifts_days, [len(path.ages_days) for path in paths])
    knot_outputs = np.concatenate([path.outputs for path in paths])
    paces = np.array(pace)
    origins_days = shifts_days + wear_days - paces * start_days

    first = np.maximum(np.searchsorted(days, start_days, side="right") - 1, 0)
    last = np.where(np.diff(socket, append=-1) == 0, np.roll(first, -1), len(days))
    step = max(_ENTRIES_IN_A_BATCH // max(points, sockets), 64)
    for low in range(0, len(days), step):
        counts = last.clip(low, low + step) - first.clip(low, low + step)
        on_axis_days = np.repeat(paces, counts).reshape(sockets, -1) * days[low : low + step]
        on_axis_days += np.repeat(origins_days, counts).reshape(sockets, -1)
        yield np.interp(on_axis_days, knots_days, knot_outputs).T
