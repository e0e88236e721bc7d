"""Every luminaire's output on many days at once, from the spells that the recorder wrote down."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lightsim.arrays import Floats, Ints
from lightsim.lives import Life
from lightsim.units import DAYS_PER_YEAR
from lightsim.wear.blocks import LAST_AGE_DAYS
from lightsim.wear.dirt import DirtCurve

_ENTRIES_IN_A_BATCH = 500_000
_FEWEST_DAYS_IN_A_BATCH = 64
_DARK = Life(0.0, 0.0, False, np.array([0.0, LAST_AGE_DAYS]), np.zeros(2))


class Spell(NamedTuple):
    """From `start_day` until its next spell, a socket's light follows a known course."""

    start_day: float
    socket: int
    life: Life | None
    """None in the dark."""
    wear_days: float
    """The package's wear at the start."""
    pace: float
    light_scale: float
    cleaned_day: float


def outputs_in_batches(
    spells: Sequence[Spell], days: Floats, dirt: Sequence[DirtCurve | None], points: int
) -> Iterator[Floats]:
    """Outputs with a row for each of `days` and a column for each socket, a bounded number of rows at a time.

    A day listed twice is read before and after the spells that start on it. `dirt` is that of each socket.
    """
    spells = sorted(spells, key=lambda spell: spell.socket)  # stable, so each socket's stay in order of time
    start_days, sockets, lives, wear_days, paces, scales, cleaned_days = zip(*spells, strict=True)
    first_rows = np.maximum(np.searchsorted(days, start_days, side="right") - 1, 0)
    is_followed = np.diff(sockets, append=-1) == 0
    end_rows = np.where(is_followed, np.roll(first_rows, -1), len(days))
    wear_on_day_0 = np.subtract(wear_days, np.multiply(paces, start_days))
    by_spell = np.array([wear_on_day_0, paces, scales, cleaned_days])

    step = max(_ENTRIES_IN_A_BATCH // max(points, len(dirt)), _FEWEST_DAYS_IN_A_BATCH)
    for low in range(0, len(days), step):
        row_counts = end_rows.clip(low, low + step) - first_rows.clip(low, low + step)
        present = np.flatnonzero(row_counts)
        paths = [lives[spell] or _DARK for spell in present.tolist()]
        yield _outputs(days[low : low + step], paths, by_spell[:, present], row_counts[present], dirt).T


def _outputs(
    days: Floats, paths: list[Life], by_spell: Floats, row_counts: Ints, dirt: Sequence[DirtCurve | None]
) -> Floats:
    """A row for each socket. Its spells follow one another, each for its `row_counts` of the days."""

    def by_socket_and_day(values: Floats) -> Floats:
        return np.repeat(values, row_counts).reshape(len(dirt), len(days))

    wear_on_day_0, paces, scales, cleaned_days = by_spell
    wear_days = by_socket_and_day(paces) * days + by_socket_and_day(wear_on_day_0)
    # The paths lie end to end on one axis, so that one interpolation serves them all.
    shifts_days = np.arange(len(paths), dtype=float) * (LAST_AGE_DAYS + 1)
    knots_days = np.concatenate([path.ages_days for path in paths])
    knots_days += np.repeat(shifts_days, [len(path.ages_days) for path in paths])
    knot_outputs = np.concatenate([path.outputs for path in paths])
    on_axis_days = wear_days.clip(0, LAST_AGE_DAYS) + by_socket_and_day(shifts_days)
    outputs: Floats = np.interp(on_axis_days, knots_days, knot_outputs)

    if (scales != 1).any():
        outputs *= by_socket_and_day(scales)
    if any(dirt):
        a, b = np.array([curve or DirtCurve(0, 1) for curve in dirt]).T
        years = (days - by_socket_and_day(cleaned_days)) / DAYS_PER_YEAR
        outputs *= np.exp(-a[:, None] * years ** b[:, None])
    return outputs
