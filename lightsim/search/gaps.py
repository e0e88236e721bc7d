"""Fill the widest gaps in the part of the front that an owner might choose from."""

import math
from itertools import pairwise

import numpy as np

from lightsim.arrays import Floats
from lightsim.search.study import Study, non_dominated
from lightsim.search.variables import Point

SHORTFALLS = ("deficiency_ratio", "availability")
_MOST_EFFORT = 3.0  # times the best policy's
_MOST_SHORTFALL = 0.04  # beyond the best policy's
_PASSES = 3


def fill_gaps(study: Study, evaluations: int) -> None:
    """Try the policies halfway between neighbours on the front, until the study has tried so many or none is new."""
    for passes_left in range(_PASSES, 0, -1):
        count = math.ceil((evaluations - len(study.tried)) / passes_left)
        if count > 0 and (new := study.new_among(_halfway_points(study))):
            study.try_policies(new[:count])


def _halfway_points(study: Study) -> list[Point]:
    """From the widest gap to the narrowest."""
    points = study.survivors
    front = [points[row] for row in non_dominated(study.figures_of(points), caution=0.0)]
    losses = study.figures_of(front).losses
    limits = _limits(study)
    # Those past a limit count as lying on it, so that the way there is looked at, but nothing beyond.
    is_within = np.asarray((losses <= limits).all(axis=1))
    losses = np.minimum(losses, limits)
    scaled = losses / np.maximum(np.ptp(losses, axis=0), 1e-300)
    widths = {}
    for order in scaled.T.argsort(axis=1, kind="stable"):
        for one, other in pairwise(order.tolist()):
            if is_within[one] or is_within[other]:
                # A gap is worth most where the two differ in more than one objective.
                steps = np.sort(abs(scaled[one] - scaled[other]))
                widths[min(one, other), max(one, other)] = steps[-1] * steps[-2]
    halfway = []
    for one, other in sorted(widths, key=lambda pair: -widths[pair]):
        halfway += [_towards(study, front[one], front[other]), _towards(study, front[other], front[one])]
    return halfway


def _limits(study: Study) -> Floats:
    """For each objective, the loss past which nobody would choose a policy over the best."""
    best = study.figures_of([study.best_of(study.survivors)]).losses[0]
    limits = np.where(best > 0, _MOST_EFFORT * best, np.inf)
    for column, name in enumerate(study.setup.aims.objectives):
        if name in SHORTFALLS:
            limits[column] = best[column] + _MOST_SHORTFALL
    return limits


def _towards(study: Study, start: Point, end: Point) -> Point:
    """`start`, with each number that both have moved halfway."""
    values: Point = {}
    for key, value in start.items():
        if value is not None and (other := end.get(key)) is not None:
            values[key] = (value + other) / 2
    return study.space.with_values(start, values)
