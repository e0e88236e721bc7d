"""The survival curve that censored data shows without any model."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lightsim.arrays import Floats
from lightsim.measurements.spans import Spans

_Z_95 = 1.959964
_MOST_ROUNDS = 2000
_SETTLED = 1e-8
_NEARLY_ONE = 1 - 1e-12  # so that units which enter after all others have failed keep a likelihood


@dataclass(frozen=True, eq=False)
class SurvivalCurve:
    """At each of `ages`, `ended` of the units `at_risk` end. Where ends are vague, these are expected numbers."""

    ages: Floats
    ended: Floats
    at_risk: Floats
    is_exact: bool
    """Whether every end has a known age, which makes this the Kaplan-Meier curve."""

    @cached_property
    def hazards(self) -> Floats:
        """The share of those at risk that end at each age."""
        shares = np.divide(self.ended, self.at_risk, out=np.zeros(len(self.ages)), where=self.at_risk > _SETTLED)
        return np.asarray(shares.clip(0, 1))

    @cached_property
    def surviving(self) -> Floats:
        """The share that outlasts each age."""
        return np.asarray(np.cumprod(1 - self.hazards))

    @cached_property
    def band(self) -> tuple[Floats, Floats]:
        """Greenwood's 95% limits, on the log(-log) scale. Vague ends have none."""
        if not self.is_exact:
            return np.full(len(self.ages), np.nan), np.full(len(self.ages), np.nan)
        with np.errstate(divide="ignore", invalid="ignore"):
            variance = np.cumsum(self.ended / (self.at_risk * (self.at_risk - self.ended)))
            stretch = np.exp(_Z_95 * np.sqrt(variance) / -np.log(self.surviving))
        stretch = np.where(np.isfinite(stretch), stretch, 1.0)
        high = self.surviving ** (1 / stretch)
        # Greenwood's band has no width once nothing is left, so the upper limit stays where it was.
        high[self.surviving == 0] = np.append(1.0, high[self.surviving > 0])[-1]
        return self.surviving**stretch, high

    def from_age(self, age: float) -> "SurvivalCurve":
        """The curve of the units that reach this age."""
        later = self.ages >= age
        return SurvivalCurve(self.ages[later], self.ended[later], self.at_risk[later], self.is_exact)

    def quantile(self, share: float) -> tuple[float, float, float]:
        """The age by which this share has ended, and its 95% limits. Infinite where the curve does not get there."""
        levels = (self.surviving, *self.band)
        age, low, high = (float(self.ages[each <= 1 - share + 1e-12].min(initial=math.inf)) for each in levels)
        return age, low, high

    def cumulative_hazard(self, ages: Floats) -> Floats:
        """Nelson and Aalen's estimate at these ages."""
        return np.asarray(np.append(0.0, self.hazards.cumsum())[np.searchsorted(self.ages, ages, side="right")])

    @property
    def table(self) -> pd.DataFrame:
        """A row for each step: age, at_risk, ended, surviving, low and high."""
        counts = {"age": self.ages, "at_risk": self.at_risk, "ended": self.ended}
        return pd.DataFrame(counts | {"surviving": self.surviving, "low": self.band[0], "high": self.band[1]})


def estimate_survival(spans: Spans) -> SurvivalCurve:
    """Kaplan and Meier's curve, allowing for late entry; or Turnbull's, where ends are known only to an interval.

    Each round shares every vague end out over the ages in its interval, in proportion to the curve so far, and takes
    the Kaplan-Meier curve of the result. Exact ends settle in one round.
    """
    spans = spans.merged()
    ends = spans.has_ended
    is_exact = bool(spans.is_exact[ends].all())
    ages = np.unique(spans.by[ends])
    last = np.searchsorted(ages, spans.by[ends])
    first = np.where(spans.is_exact[ends], last, np.searchsorted(ages, spans.after[ends], side="right"))
    # A unit is at risk at an age if it entered before it, or ends on the very day that it entered.
    entered_at = np.searchsorted(ages, spans.entry, side="right")
    entered_at[ends] = np.minimum(entered_at[ends], first)
    entered_at[spans.entry == 0] = 0
    left_at = np.searchsorted(ages, spans.after[~ends], side="right")
    present = _running(entered_at, spans.counts, len(ages)) - _running(left_at, spans.counts[~ends], len(ages))

    masses = np.full(len(ages), 1 / max(len(ages), 1))
    for _ in range(1 if is_exact else _MOST_ROUNDS):
        ended = _shared_out(masses, first, last, spans.counts[ends])
        curve = SurvivalCurve(ages, ended, present - (ended.cumsum() - ended), is_exact)
        hazards = curve.hazards.clip(max=_NEARLY_ONE)
        previous = masses
        masses = hazards * np.append(1.0, np.cumprod(1 - hazards)[:-1])
        if np.abs(masses - previous).sum() < _SETTLED:
            break
    return curve


def _shared_out(masses: Floats, first: np.ndarray, last: np.ndarray, counts: Floats) -> Floats:
    """The expected ends at each age, when each count lies somewhere from its `first` age to its `last`."""
    is_vague = first < last
    certain = np.bincount(last[~is_vague], counts[~is_vague], len(masses))
    first, last, counts = first[is_vague], last[is_vague], counts[is_vague]
    beyond = np.append(masses[::-1].cumsum()[::-1], 0.0)
    weights = counts / np.maximum(beyond[first] - beyond[last + 1], 1e-300)
    return np.asarray(
        certain + masses * (_running(first, weights, len(masses)) - _running(last + 1, weights, len(masses)))
    )


def _running(steps: np.ndarray, counts: Floats, length: int) -> Floats:
    """At each step, the sum of the counts up to and including it."""
    return np.asarray(np.bincount(steps, counts, length + 1).cumsum()[:length], dtype=float)
