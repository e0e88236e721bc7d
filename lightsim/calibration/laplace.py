"""The normal approximation at a posterior's mode: a start for the sampler, and a way to compare models."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from lightsim.arrays import Floats
from lightsim.errors import InputError

LogDensity = Callable[[Floats], tuple[float, Floats]]
"""Gives the log of a density, and its gradient."""

_REACH_IN_SCALES = 6
_IMPOSSIBLE = 1e30
_STEP = 1e-5


class Peak(NamedTuple):
    """A mode, with the covariance and the log of the mass of the normal that fits there."""

    mode: Floats
    covariance: Floats
    log_evidence: float


def find_peak(log_density: LogDensity, starts: Floats, scales: Floats) -> Peak:
    """The highest mode that is reached from the rows of `starts`, without going far from all of them.

    `scales` says how far each parameter may plausibly move. No variance comes out above its square.
    """

    def cost(scaled: Floats) -> tuple[float, Floats]:
        value, gradient = log_density(scaled * scales)
        if not (np.isfinite(value) and np.isfinite(gradient).all()):
            return _IMPOSSIBLE, np.zeros(len(scales))
        return -value, -gradient * scales

    starts = np.atleast_2d(starts) / scales
    bounds = Bounds(starts.min(axis=0) - _REACH_IN_SCALES, starts.max(axis=0) + _REACH_IN_SCALES)
    best = min((_descend(cost, start, bounds) for start in starts), key=lambda point: cost(point)[0])
    least_cost = cost(best)[0]
    if least_cost >= _IMPOSSIBLE:
        raise InputError("The model cannot be fitted to this data at all. Check the units of time and flux.")
    hessian = np.array([cost(best + step)[1] - cost(best - step)[1] for step in _STEP * np.eye(len(best))])
    curvatures, axes = np.linalg.eigh((hessian + hessian.T) / (4 * _STEP))
    curvatures = np.maximum(curvatures, 1.0)
    covariance = (axes / curvatures) @ axes.T * np.outer(scales, scales)
    return Peak(best * scales, covariance, -least_cost - np.log(curvatures).sum() / 2)


def _descend(cost: LogDensity, start: Floats, bounds: Bounds) -> Floats:
    # The search's first step is the gradient itself, which on much data would leap to a corner of the bounds.
    steepness = max(float(np.linalg.norm(cost(start)[1])), 1.0)

    def gentler(point: Floats) -> tuple[float, Floats]:
        value, gradient = cost(point)
        return value / steepness, gradient / steepness

    # SLSQP backs away from a point where the density overflows. L-BFGS-B stops there, and reports success.
    options = {"ftol": 1e-5 / steepness, "maxiter": 300}
    return np.asarray(minimize(gentler, start, jac=True, method="SLSQP", bounds=bounds, options=options).x)
