"""From a book of lives to the arrays that the compiled functions read."""

import math
from collections.abc import Sequence

import numpy as np

from lightsim.arrays import Ints
from lightsim.compiled.plant import joined
from lightsim.compiled.records import Fates, Table
from lightsim.lives import LifeBook
from lightsim.wear.blocks import LifeBlock, Paths


def deal_lives(book: LifeBook, generations: Ints, sockets: Table) -> Fates:
    """At least `generations` lives for the sockets of each strip. Each socket is told where its own lie."""
    blocks = []
    rows = []
    for number, (strip, wanted) in enumerate(zip(book.strips, generations.tolist(), strict=True)):
        count = math.ceil(wanted / strip.generations)
        own = [book.block(number, index, min(wanted, strip.generations)) for index in range(count)]
        blocks += own
        rows.append((strip.sockets, sum(len(block.driver_days) for block in own) // strip.sockets, own[0].dims))
    widths, depths, dims = np.array(rows).T

    places = np.arange(widths.sum()) - np.repeat(widths.cumsum() - widths, widths)
    first_lives = np.repeat((widths * depths).cumsum() - widths * depths, widths) + places
    sockets["first_life"] = first_lives[sockets["number"]]
    for name, values in (("life_step", widths), ("lives", depths), ("dims", dims)):
        sockets[name] = np.repeat(values, widths)[sockets["number"]]
    return _end_to_end(blocks)


def _end_to_end(blocks: Sequence[LifeBlock]) -> Fates:
    """A curve that lives share is laid down once."""
    first_knots = []
    days_per_wear = []
    wear = []
    outputs = []
    knots = 0
    start_of_curve: dict[int, int] = {}
    for block in blocks:
        lives = len(block.driver_days)
        if isinstance(block.dimming, Paths):
            first_knots.append(knots + block.dimming.outputs.shape[1] * np.arange(lives))
            days_per_wear.append(np.ones(lives))
            wear.append(block.dimming.ages_days)
            outputs.append(block.dimming.outputs)
            knots += block.dimming.outputs.size
            continue
        curve = block.dimming.curve
        if id(curve) not in start_of_curve:
            start_of_curve[id(curve)] = knots
            wear.append(np.append(curve.decays, math.inf))  # the last output holds for ever
            outputs.append(np.append(curve.outputs, curve.outputs[-1]))
            knots += len(curve.decays) + 1
        first_knots.append(np.full(lives, start_of_curve[id(curve)]))
        days_per_wear.append(block.dimming.days_per_decay)
    return Fates(
        package_days=joined([block.package_days for block in blocks]),
        driver_days=joined([block.driver_days for block in blocks]),
        first_knot=np.concatenate(first_knots),
        pace=1 / joined(days_per_wear),
        knot_wear=joined(wear),
        knot_outputs=joined(outputs),
    )
