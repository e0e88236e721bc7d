"""Each test reduced to its mean path and its units' scatter, which is all that the likelihood needs of it."""

from typing import NamedTuple

import numpy as np

from lightsim.arrays import Floats
from lightsim.measurements.lm80 import StressTest

_FILLING_ROUNDS = 5


class Summary(NamedTuple):
    """A test's mean loss at each readout, and its units' sum of squares around that."""

    mean_loss: Floats
    scatter: Floats
    units: float
    """A test with gaps counts as fewer units."""


def summarise(test: StressTest, between_units: Floats | None = None) -> Summary:
    """Each gap enters by its mean and variance, given the unit's other readings and their covariance."""
    if between_units is None:
        between_units = 1e-5 + 1e-6 * np.eye(len(test.hours))
    loss = 1 - test.flux
    is_read = np.isfinite(loss)
    mean = np.nanmean(loss, axis=0)
    gap_variance = np.zeros_like(between_units)
    for _ in range(_FILLING_ROUNDS):
        gap_variance[:] = 0
        for unit in np.flatnonzero(~is_read.all(axis=1)):
            read = is_read[unit]
            gaps = ~read
            across = between_units[np.ix_(read, gaps)]
            weights = np.linalg.solve(between_units[np.ix_(read, read)], across).T
            loss[unit, gaps] = mean[gaps] + weights @ (loss[unit, read] - mean[read])
            gap_variance[np.ix_(gaps, gaps)] += between_units[np.ix_(gaps, gaps)] - weights @ across
        mean = loss.mean(axis=0)
    units = float(is_read.sum()) / len(test.hours)
    scatter = (loss - mean).T @ (loss - mean) + gap_variance
    return Summary(mean, scatter * (units - 1) / max(len(test.units) - 1, 1), units)
