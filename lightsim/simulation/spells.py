"""Every luminaire's output on many days at once, from the spells that the recorder wrote down."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from lightsim.arrays import Floats, Ints
from lightsim.lives import Life
from lightsim.units import DAYS_PER_YEAR
from lightsim.wear.blocks import LAST_AGE_DAYS, LifeBlock
from lightsim.wear.dirt import DirtCurve

_ENTRIES_IN_A_BATCH = 200_000
_FEWEST_DAYS_IN_A_BATCH = 64


class Spell(NamedTuple):
    """From `start_day` until its next spell, a socket's light follows a known course."""

    start_day: float
    socket: int
    life: Life
    wear_days: float
    """The package's wear at the start."""
    pace: float
    light_scale: float
    """0 in the dark."""
    cleaned_day: float


def outputs_in_batches(spells: Sequence[Spell], days: Floats, dirt: Sequence[DirtCurve | None]) -> Iterator[Floats]:
    """Outputs with a row for each of `days` and a column for each socket, a bounded number of rows at a time.

    A day listed twice is read before and after the spells that start on it. `dirt` is that of each socket.
    """
    spells = sorted(spells, key=attrgetter("socket"))  # stable, so each socket's stay in order of time
    start_days, sockets, lives, wear_days, paces, scales, cleaned_days = zip(*spells, strict=True)
    first_rows = np.maximum(np.searchsorted(days, start_days, side="right") - 1, 0)
    is_followed = np.diff(sockets, append=-1) == 0
    end_rows = np.where(is_followed, np.roll(first_rows, -1), len(days))
    wear_on_day_0 = np.subtract(wear_days, np.multiply(paces, start_days))
    by_spell = np.array([wear_on_day_0, paces, scales, cleaned_days])

    step = max(_ENTRIES_IN_A_BATCH // len(dirt), _FEWEST_DAYS_IN_A_BATCH)
    for low in range(0, len(days), step):
        row_counts = end_rows.clip(low, low + step) - first_rows.clip(low, low + step)
        present = np.flatnonzero(row_counts)
        paths = [lives[spell] for spell in present.tolist()]
        yield _outputs(days[low : low + step], paths, by_spell[:, present], row_counts[present], dirt).T


def _outputs(
    days: Floats, lives: list[Life], by_spell: Floats, row_counts: Ints, dirt: Sequence[DirtCurve | None]
) -> Floats:
    """A row for each socket. Its spells follow one another, each for its `row_counts` of the days."""

    def by_socket_and_day(values: Floats) -> Floats:
        return np.repeat(values, row_counts).reshape(len(dirt), len(days))

    wear_on_day_0, paces, scales, cleaned_days = by_spell
    starts_on_axis, knots_on_axis, knot_outputs = _end_to_end(lives)
    if (paces == 1).all():
        on_axis = by_socket_and_day(wear_on_day_0 + starts_on_axis)
        on_axis += days
    else:
        wear_days = by_socket_and_day(paces) * days + by_socket_and_day(wear_on_day_0)
        on_axis = wear_days.clip(0, LAST_AGE_DAYS) + by_socket_and_day(starts_on_axis)
    outputs: Floats = np.interp(on_axis, knots_on_axis, knot_outputs)

    if (scales != 1).any():
        outputs *= by_socket_and_day(scales)
    if any(dirt):
        a, b = np.array([curve or DirtCurve(0, 1) for curve in dirt]).T
        years = (days - by_socket_and_day(cleaned_days)) / DAYS_PER_YEAR
        outputs *= np.exp(-a[:, None] * years ** b[:, None])
    return outputs


def _end_to_end(lives: list[Life]) -> tuple[Floats, Floats, Floats]:
    """Lay the dimming paths end to end on one axis of days, so that one interpolation serves them all.

    Returns where each life starts on the axis, and the places and the outputs of all the knots.
    """
    members: defaultdict[LifeBlock, list[int]] = defaultdict(list)
    for number, life in enumerate(lives):
        members[life.block].append(number)
    order = np.concatenate(list(members.values()))
    starts_on_axis = np.argsort(order).astype(float) * (LAST_AGE_DAYS + 1)
    knots_on_axis = []
    knot_outputs = []
    for block, numbers in members.items():
        rows = [lives[number].row for number in numbers]
        knots_on_axis.append(block.paths.ages_days[rows] + starts_on_axis[numbers, None])
        knot_outputs.append(block.paths.outputs[rows])
    return starts_on_axis, np.concatenate(knots_on_axis, axis=None), np.concatenate(knot_outputs, axis=None)
