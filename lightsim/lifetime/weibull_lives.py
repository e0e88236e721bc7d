"""The Weibull likelihood of censored lives with late entry, its maximum, and whether a Weibull fits at all."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import chdtrc

from lightsim.arrays import Floats
from lightsim.measurements.spans import Spans

_FAILURES_IN_A_PIECE = 8
_AGES_IN_A_PIECE = 2
_MOST_PIECES = 4
_LN_HAZARD_BOUNDS = (-30.0, 10.0)
_LN_SHAPE_BOUNDS = (math.log(0.02), math.log(200))
# Against overflow, far beyond any fit.
_MOST_LN_HAZARD = 200.0
_MOST_LN_SHAPE = 10.0


class Likelihood:
    """The log of the cumulative hazard H is a straight line in the log of the age, whose slope is the shape.

    The parameters are ln H at the failures' typical age, which unlike the scale the data pins down, and ln shape.
    With `bends`, the line has a shape of its own between each two of these ages.

    A life that ended in (s, t] and was watched from e has the chance exp(H(e) - H(s)) × (1 - exp(H(s) - H(t))).
    For a unit that still works the last factor is 1, and for a failure at a known age it is the hazard rate.
    """

    def __init__(self, lives: Spans, bends: Sequence[float] = ()) -> None:
        lives = lives.merged()
        self._lives = lives
        ended = lives.has_ended
        self.typical_age = math.exp(np.average(np.log(lives.by[ended]), weights=lives.counts[ended]))
        self._edges = np.array([-np.inf, *np.log(np.array(bends) / self.typical_age), np.inf])

        # Every unit adds H at its entry, and takes away H at the last age at which it worked.
        ages = np.append(lives.entry, lives.after)
        self._survived = self._lengths(ages[ages > 0])
        self._signed_counts = np.append(lives.counts, -lives.counts)[ages > 0]

        ages = lives.by[lives.is_exact]
        counts = lives.counts[lives.is_exact]
        self._exact_in_piece = np.bincount(np.searchsorted(bends, ages), counts, len(bends) + 1)
        self._exact_lengths = counts @ self._lengths(ages)
        self._exact_ln_ages = float(counts @ np.log(ages))

        is_vague = ended & ~lives.is_exact
        self._vague_counts = lives.counts[is_vague]
        self._has_start = lives.after[is_vague] > 0
        self._starts = self._lengths(lives.after[is_vague])
        self._ends = self._lengths(lives.by[is_vague])

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        """The log-likelihood and its gradient."""
        ln_hazard = parameters[0]
        shapes = np.exp(np.minimum(parameters[1:], _MOST_LN_SHAPE))

        terms = self._signed_counts * _hazards(ln_hazard, shapes, self._survived)
        value = terms.sum()
        by_ln_hazard = terms.sum()
        by_shapes = terms @ self._survived

        # The hazard rate is shape × H / age.
        exact = self._exact_in_piece.sum()
        value += exact * ln_hazard + self._exact_lengths @ shapes
        value += self._exact_in_piece @ parameters[1:] - self._exact_ln_ages
        by_ln_hazard += exact
        by_shapes += self._exact_lengths

        if len(self._vague_counts):
            at_start = np.where(self._has_start, _hazards(ln_hazard, shapes, self._starts), 0.0)
            at_end = _hazards(ln_hazard, shapes, self._ends)
            rise = np.maximum(at_end - at_start, 1e-250)
            chance = -np.expm1(-rise)
            value += self._vague_counts @ np.log(chance)
            by_rise = self._vague_counts * np.exp(-rise) / chance
            by_ln_hazard += by_rise @ rise
            by_shapes += (by_rise * at_end) @ self._ends - (by_rise * at_start) @ self._starts
        return float(value), np.append(by_ln_hazard, by_shapes * shapes + self._exact_in_piece)

    def scale(self, ln_hazard: Floats, shape: Floats) -> Floats:
        """The Weibull's scale for these parameters."""
        return np.asarray(self.typical_age * np.exp(np.clip(-ln_hazard / shape, -_MOST_LN_HAZARD, _MOST_LN_HAZARD)))

    def maximum(self, start: Floats | None = None) -> tuple[Floats, float]:
        """The best parameters, and the log-likelihood there."""
        failures = self._lives.ended
        if start is None:  # a constant failure rate
            watched = float(self._lives.counts @ (self._lives.last_seen - self._lives.entry))
            start = np.array([math.log(failures * self.typical_age / max(watched, 1e-3 * self.typical_age)), 0.0])

        def cost(parameters: Floats) -> tuple[float, Floats]:
            value, gradient = self(parameters)
            return -value / failures, -gradient / failures

        bounds = [_LN_HAZARD_BOUNDS, *[_LN_SHAPE_BOUNDS] * (len(start) - 1)]
        best = minimize(cost, start, jac=True, method="SLSQP", bounds=bounds, options={"ftol": 1e-13, "maxiter": 300})
        return best.x, -float(best.fun) * failures

    def cumulative_hazard(self, parameters: Floats, ages: Floats) -> Floats:
        """H at these ages."""
        return np.where(ages > 0, _hazards(parameters[0], np.exp(parameters[1:]), self._lengths(ages)), 0.0)

    def _lengths(self, ages: Floats) -> Floats:
        """For each age, how much of the way to it from the typical age lies in each piece, on the log scale."""
        ln_ages = np.log(np.where(ages > 0, ages, self.typical_age) / self.typical_age)
        starts, ends = self._edges[:-1], self._edges[1:]
        return np.asarray(np.clip(ln_ages[:, None], starts, ends) - np.clip(0.0, starts, ends))


def _hazards(ln_hazard: float, shapes: Floats, lengths: Floats) -> Floats:
    """H at the ages that have these lengths."""
    return np.asarray(np.exp(np.minimum(ln_hazard + lengths @ shapes, _MOST_LN_HAZARD)))


@dataclass(frozen=True)
class WeibullFit:
    """The Weibull of greatest likelihood."""

    shape: float
    scale: float
    log_likelihood: float

    def cumulative_hazard(self, ages: Floats) -> Floats:
        """Minus the log of the share that outlasts each age."""
        return np.asarray((ages / self.scale) ** self.shape)

    def expected_failures(self, lives: Spans) -> Floats:
        """The hazard that each row's units ran while watched. If the fit is right, it sums to the failures."""
        after = self.cumulative_hazard(lives.after)
        is_vague = lives.has_ended & ~lives.is_exact
        rise = np.where(is_vague, self.cumulative_hazard(lives.last_seen) - after, 1.0).clip(1e-12, _MOST_LN_HAZARD)
        within = np.where(is_vague, 1 - rise / np.expm1(rise), 0.0)
        return np.asarray(lives.counts * (after + within - self.cumulative_hazard(lives.entry)))


@dataclass(frozen=True)
class Misfit:
    """How much better the lives are described when the shape may change with age."""

    p_value: float
    bends: tuple[float, ...]
    shapes: tuple[float, ...]
    gap: float
    """The most by which the two curves differ, as a share of the units that either has failed by the last failure."""


def fit_weibull(lives: Spans) -> WeibullFit:
    """Maximise the likelihood."""
    likelihood = Likelihood(lives)
    parameters, value = likelihood.maximum()
    shape = np.exp(parameters[1])
    return WeibullFit(float(shape), float(likelihood.scale(parameters[0], shape)), value)


def check_fit(lives: Spans) -> Misfit | None:
    """A likelihood-ratio test against a line that bends. None if there are too few failures to tell."""
    bends = _bends(lives)
    if not bends:
        return None
    straight = Likelihood(lives)
    parameters, value = straight.maximum()
    bent = Likelihood(lives, bends)
    bent_parameters, bent_value = bent.maximum(np.append(parameters, [parameters[1]] * len(bends)))
    ages = np.append(lives.entry.min(), np.unique(lives.by[lives.has_ended]))
    hazards = np.array([straight.cumulative_hazard(parameters, ages), bent.cumulative_hazard(bent_parameters, ages)])
    failed = -np.expm1(hazards[:, :1] - hazards)
    return Misfit(
        p_value=float(chdtrc(len(bends), max(2 * (bent_value - value), 0))),
        bends=tuple(bends),
        shapes=tuple(np.exp(bent_parameters[1:]).tolist()),
        gap=float(np.abs(failed[0] - failed[1]).max() / failed.max()),
    )


def _bends(lives: Spans) -> list[float]:
    """Ages between failures that share them out evenly, with enough on each side to give a shape."""
    failures = pd.Series(lives.counts[lives.has_ended]).groupby(lives.by[lives.has_ended]).sum()
    failures = failures[failures > 0]
    pieces = min(lives.ended // _FAILURES_IN_A_PIECE, len(failures) // _AGES_IN_A_PIECE, _MOST_PIECES)
    ages = failures.index.to_numpy()
    cuts = [0]
    for cut in np.searchsorted(failures.cumsum(), lives.ended * np.arange(1, pieces) / max(pieces, 1)) + 1:
        cut = min(max(cut, cuts[-1] + _AGES_IN_A_PIECE), len(ages) - _AGES_IN_A_PIECE)
        if cut >= cuts[-1] + _AGES_IN_A_PIECE:
            cuts.append(cut)
    return [math.sqrt(ages[cut - 1] * ages[cut]) for cut in cuts[1:]]
