"""Look closely around the policy that would be recommended, in ever smaller steps."""

from collections import ChainMap
from collections.abc import Iterable, Sequence

import numpy as np

from lightsim.search.study import Study
from lightsim.search.variables import FINEST_STEP, OM_AGE, PM_INTERVAL, Point, Variable

_WIDEST_STEP = 0.2
_STEP_WHEN_FAR_OFF = 0.3
_LADDER_STEPS = 30
_USUAL_OM_SHARE = 0.65


def refine(study: Study, variables: Sequence[Variable], evaluations: int) -> None:
    """Go on until the study has tried so many policies, or until every neighbour of the best has been tried."""
    passes = max((evaluations - len(study.tried)) // (2 * len(variables) + 4), 1)
    steps = iter(np.geomspace(_WIDEST_STEP, FINEST_STEP, passes + 1)[1:].tolist())
    leaders: list[Point] = []
    gains: list[Point] = []
    while (room := evaluations - len(study.tried)) > 0:
        leader = study.best_of(_having(study.survivors, variables) or _having(study.distinct, variables))
        is_far_off = _breaks_the_bounds(study, leader) and leader not in leaders
        leaders.append(leader)
        step = _STEP_WHEN_FAR_OFF if is_far_off else next(steps, FINEST_STEP)
        moves = {variable.key: _moves(study, leader, variable, step) for variable in variables}
        together = [study.space.scaled(leader, 1 + step), study.space.scaled(leader, 1 - step)]
        singly = [point for points in moves.values() for point in points]
        new = study.new_among([*gains, *together, *_plainer(study, leader, variables), *singly])
        if not new and step > 1.001 * FINEST_STEP:
            continue
        new = new or _ladder(study, leader, variables)
        if not new:
            return
        study.try_policies(new[:room])
        gains = gains_together(study, leader, moves.values())


def _having(points: Sequence[Point], variables: Sequence[Variable]) -> list[Point]:
    """A common policy has no values for the groups' own settings."""
    return [point for point in points if all(variable.key in point for variable in variables)]


def _moves(study: Study, leader: Point, variable: Variable, step: float) -> list[Point]:
    """The leader with one setting a step up, a step down, and off. A rule that is off, or at 0, gets usual values."""
    value = leader[variable.key]
    if value is None or (value == 0 and variable.kind == "duration"):
        values = [variable.at((1 - variable.off_share) * share) for share in (0.5, 0.9)]
    else:
        values = [variable.moved(value, step), variable.moved(value, -step)]
        if variable.off_share:
            values.append(None)
    return [study.space.tidied(leader | {variable.key: each}) for each in values]


def _plainer(study: Study, leader: Point, variables: Sequence[Variable]) -> list[Point]:
    """The leader with a rounder number, or without a family of further rules, which also shows what that saves."""
    space = study.space
    own = space.own
    points = []
    for variable in variables:
        if value := leader[variable.key]:
            points.append(space.tidied(leader | {variable.key: variable.rounded(value, _WIDEST_STEP / 2)}))
        if variable.key == OM_AGE and value is not None:
            # Where all luminaires are of one age, any low opportunistic age does as well as any other.
            usual_days = _USUAL_OM_SHARE * min(leader.get(PM_INTERVAL) or space.life_days, space.life_days)
            points.append(space.tidied(leader | {OM_AGE: variable.rounded(usual_days, 2 * _WIDEST_STEP)}))
    for family in space.families:
        if family not in ("basic", "groups"):
            points.append(space.tidied(leader | {each.key: own[each.key] for each in space.of_families(family)}))
    return points


def _breaks_the_bounds(study: Study, point: Point) -> bool:
    return bool(study.figures_of([point]).violation(study.rule().bounds)[0] > 0)


def gains_together(study: Study, leader: Point, moves: Iterable[Sequence[Point]]) -> list[Point]:
    """The leader with the best of each list of moves that helped, and with each half of those. Groups' gains add up."""
    survivors = study.survivors
    helpful = []
    for points in moves:
        best = study.best_of([leader, *(point for point in points if point in survivors)])
        if best != leader:
            helpful.append({key: value for key, value in best.items() if value != leader[key]})
    subsets = (helpful, helpful[::2], helpful[1::2])
    return [study.space.tidied(leader | dict(ChainMap(*subset))) for subset in subsets if len(subset) > 1]


def _ladder(study: Study, leader: Point, variables: Sequence[Variable]) -> list[Point]:
    """The nearest few policies not yet tried that differ from the leader in one setting."""
    points = []
    for rung in range(1, _LADDER_STEPS):
        for variable in variables:
            if (value := leader[variable.key]) is not None:
                for share in (rung * FINEST_STEP, -rung * FINEST_STEP):
                    moved = variable.moved(value, share, FINEST_STEP)
                    points.append(study.space.tidied(leader | {variable.key: moved}))
    return study.new_among(points)[: max(4 * len(variables), 12)]
