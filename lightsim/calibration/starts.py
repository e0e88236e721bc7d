"""Rough figures read straight from the data, at which the search for a posterior's mode starts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lightsim.arrays import Floats
from lightsim.measurements.lm80 import StressTest
from lightsim.measurements.stresses import Stresses
from lightsim.units import HOURS_PER_YEAR

_LEAST_LOSS = 1e-3
_LEAST_SD = 1e-4


class RoughFit(NamedTuple):
    """The loss, by the middle of the readouts, and the gamma rate are those at the middle stress."""

    b: float
    loss: float
    ea: float
    current_exponent: float
    rate: float
    unit_early_sd: float
    noise_sd: float


def growth(shape: str, b: Floats | float, years: Floats | float) -> Floats:
    """The gamma shape over A, after so many operating years."""
    if shape == "power":
        return np.asarray(np.power(years, b))
    return np.asarray(np.expm1(b * years))


def middle_years(tests: Sequence[StressTest]) -> float:
    """The mean age at the readouts."""
    return float(np.concatenate([test.hours for test in tests]).mean()) / HOURS_PER_YEAR


def rough_fits(tests: Sequence[StressTest], shape: str) -> list[RoughFit]:
    """A least-squares fit at each of three bends, from the slightest to the sharpest that tests show."""
    if shape == "power":
        return [_rough_fit(tests, shape, b) for b in (0.3, 0.8, 1.6)]
    end_years = max(test.hours[-1] for test in tests) / HOURS_PER_YEAR
    return [_rough_fit(tests, shape, bend / end_years) for bend in (0.05, 0.5, 2.0)]


def _rough_fit(tests: Sequence[StressTest], shape: str, b: float) -> RoughFit:
    stresses = Stresses.of(tests)
    at_middle = growth(shape, b, middle_years(tests))
    losses = []
    for test in tests:
        course = growth(shape, b, test.hours / HOURS_PER_YEAR) / at_middle
        mean_loss = 1 - np.nanmean(test.flux, axis=0)
        losses.append(max(course @ mean_loss / (course @ course), _LEAST_LOSS))
    columns = np.column_stack([np.ones(len(tests)), stresses.heat(tests), stresses.drive(tests)])
    ea, current_exponent = np.linalg.lstsq(columns, np.log(losses))[0][1:]
    loss = float(np.exp(np.log(losses).mean()))

    first_variance = np.mean([np.nanvar(test.flux[:, 0]) for test in tests])
    last_variance = np.mean([np.nanvar(test.flux[:, -1]) for test in tests])
    deviations = [test.flux - np.nanmean(test.flux, axis=0) for test in tests]
    steps = np.concatenate([np.diff(each).ravel() for each in deviations])
    step_sd = np.sqrt(np.nansum(steps**2) / max(np.isfinite(steps).sum(), 1))
    return RoughFit(
        b=b,
        loss=loss,
        ea=float(np.clip(ea, 0.02, 1.5)),
        current_exponent=float(np.clip(current_exponent, 0.05, 4)),
        # A gamma process's variance is its mean over its rate.
        rate=loss / float(max(last_variance - first_variance, step_sd**2, _LEAST_SD**2)),
        unit_early_sd=max(float(np.sqrt(first_variance)), _LEAST_SD),
        noise_sd=max(float(step_sd) / 2, _LEAST_SD),
    )
