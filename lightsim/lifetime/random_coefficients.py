"""The random-coefficient model: a stretched exponential for each unit, and a Weibull through their lives."""

import math
from typing import NamedTuple

import numpy as np
from scipy.stats import CensoredData, gumbel_l

from lightsim.lifetime.stretched import Readings, linearised

_LEAST_LIVES = 5
_LONGEST_LN_HOURS = math.log(1e12)
_TRUSTED_TEST_LENGTHS = 100


class WeibullLives(NamedTuple):
    shape: float
    scale_hours: float
    fitted_units: int
    censored_units: int
    """Those whose flux does not fall or lies at or above 1, and those whose projected life is beyond belief."""

    shortest_hours: float
    """Of the units' own lives."""

    def hours_at(self, share_failed: float) -> float:
        return float(self.scale_hours * (-math.log1p(-share_failed)) ** (1 / self.shape))

    @property
    def note(self) -> str:
        note = f"B10 to B90; Weibull shape {self.shape:.3g}"
        if self.censored_units:
            note += f", {self.censored_units} of the units censored"
        # Wear-out has a rising hazard, and one unit in ten does not fail long before the first.
        if self.shape < 1 or self.hours_at(0.1) < self.shortest_hours / 2:
            note += "; unreliable, as the units' own fits scatter too widely"
        return note


def fit_weibull(readings: Readings, output: float) -> WeibullLives | None:
    """Across stresses, each unit's line is first moved to the use condition. None with too few falling units."""
    units, centre = len(readings.stress), readings.ln_hours.mean() if len(readings.y) else 0.0
    x, y = readings.ln_hours - centre, readings.y
    count, sum_x, sum_y, sum_xx, sum_xy = (
        np.bincount(readings.unit, each, units) for each in (None, x, y, x * x, x * y)
    )
    has_line = count >= 2
    with np.errstate(divide="ignore", invalid="ignore"):
        slope = (count * sum_xy - sum_x * sum_y) / (count * sum_xx - sum_x**2)
        level = (sum_y - slope * sum_x) / count
        if has_line.any():
            design = np.column_stack([np.ones(units), readings.stress])
            effects = np.linalg.lstsq(design[has_line], level[has_line])[0][1:]
            level = level + (readings.use_stress - readings.stress) @ effects
        ln_hours = (linearised(output) - level) / slope + centre
    falls = has_line & (slope > 1e-9) & (abs(ln_hours) < _LONGEST_LN_HOURS)
    if falls.sum() < _LEAST_LIVES or not np.ptp(ln_hours[falls]):
        return None
    # A nearly flat line ends after millions of years. Taken at its word, it would stretch both tails of the fit.
    ranked = np.sort(ln_hours[falls])
    longest = max(math.log(_TRUSTED_TEST_LENGTHS * readings.test_hours.max()), ranked[_LEAST_LIVES - 1])
    lives = ranked[ranked <= longest]
    outlived = np.append(np.log(readings.test_hours[~falls]), np.full(len(ranked) - len(lives), longest))
    # The log of a Weibull is a Gumbel, which stays well scaled when lives span many powers of ten.
    loc, scale = gumbel_l.fit(ranked)
    if len(outlived):
        loc, scale = gumbel_l.fit(CensoredData(lives, right=outlived), loc=loc, scale=scale)
    return WeibullLives(1 / float(scale), math.exp(loc), len(lives), len(outlived), math.exp(ranked[0]))
