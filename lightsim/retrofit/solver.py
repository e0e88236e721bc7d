"""SciPy's integer solver, with its three kinds of answer told apart: a plan, proof of none, or neither."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, milp

from lightsim.arrays import Floats

# The last lamp of millions can take branch and bound minutes to prove. A node limit is repeatable; time is not.
USUAL_NODES = 300
_OPTIMAL = 0
_INFEASIBLE = 2


class Answer(NamedTuple):
    plan: Floats | None
    """The best that was found. None does not mean that there is none."""
    bound: float
    """No plan costs less than this."""

    @property
    def is_impossible(self) -> bool:
        """Whether it is proven that no plan keeps the limits."""
        return self.bound == math.inf


def solve(costs: Floats, limits: list[LinearConstraint], nodes: int = USUAL_NODES) -> Answer:
    """The whole numbers, none below zero, that cost least within the limits.

    Only two of `milp`'s statuses prove anything. The others are a limit (1), a failure, or the node limit (both 4),
    with or without a plan. The limits bound every plan, so "unbounded" (3) would be a failure too.
    """
    options = {"mip_rel_gap": 0.0, "node_limit": nodes}
    result = milp(costs, constraints=limits, integrality=np.ones(len(costs)), options=options)
    if result.status == _INFEASIBLE:
        return Answer(None, math.inf)
    if result.x is None:
        return Answer(None, _bound_with_fractions(costs, limits))
    plan = result.x.round() + 0.0  # never -0.0
    if result.status == _OPTIMAL:
        return Answer(plan, float(costs @ plan))
    return Answer(plan, float(result.mip_dual_bound))


def _bound_with_fractions(costs: Floats, limits: list[LinearConstraint]) -> float:
    """Without a plan SciPy reports no bound. Allowing fractions of a lamp gives one."""
    result = milp(costs, constraints=limits)
    if result.status == _OPTIMAL:
        return float(result.fun)
    if result.status == _INFEASIBLE:
        return math.inf
    return -math.inf
