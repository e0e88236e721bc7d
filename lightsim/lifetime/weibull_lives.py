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
_MOST_LN_HAZARD = 200.0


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
        self.typical_age = math.exp(
            np.average(np.log(lives.by[lives.has_ended]), weights=lives.counts[lives.has_ended])
        )
        self._edges = np.array([-np.inf, *np.log(np.array(bends) / self.typical_age), np.inf])
        self._is_exact = lives.is_exact
        self._is_vague = lives.has_ended & ~lives.is_exact
        self._entry = self._lengths(lives.entry)
        self._after = self._lengths(lives.after)
        self._by = self._lengths(lives.by[self._is_vague])
        exact_ages = lives.by[self._is_exact]
        self._exact_counts = lives.counts[self._is_exact]
        self._exact_in_piece = np.bincount(np.searchsorted(bends, exact_ages), self._exact_counts, len(bends) + 1)
        self._exact_lengths = self._exact_counts @ self._after[self._is_exact]
        self._sum_of_ln_ages = float(self._exact_counts @ np.log(exact_ages))

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        """The log-likelihood and its gradient."""
        lives = self._lives
        at_entry, entry_slopes = self._hazards(parameters, lives.entry, self._entry)
        at_after, after_slopes = self._hazards(parameters, lives.after, self._after)
        value = lives.counts @ (at_entry - at_after)
        gradient = lives.counts @ (entry_slopes - after_slopes)

        # The hazard rate is shape × H / age.
        shapes = np.exp(parameters[1:])
        exact = self._exact_counts.sum()
        value += exact * parameters[0] + self._exact_lengths @ shapes
        value += self._exact_in_piece @ parameters[1:] - self._sum_of_ln_ages
        gradient += np.append(exact, self._exact_lengths * shapes + self._exact_in_piece)

        vague = self._is_vague
        at_by, by_slopes = self._hazards(parameters, lives.by[vague], self._by)
        rise = np.maximum(at_by - at_after[vague], 1e-250)
        chance = -np.expm1(-rise)
        value += lives.counts[vague] @ np.log(chance)
        gradient += (lives.counts[vague] * np.exp(-rise) / chance) @ (by_slopes - after_slopes[vague])
        return float(value), gradient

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
        return self._hazards(parameters, ages, self._lengths(ages))[0]

    def _lengths(self, ages: Floats) -> Floats:
        """For each age, how much of the way to it from the typical age lies in each piece, on the log scale."""
        ln_ages = np.log(np.where(ages > 0, ages, self.typical_age) / self.typical_age)
        starts, ends = self._edges[:-1], self._edges[1:]
        return np.asarray(np.clip(ln_ages[:, None], starts, ends) - np.clip(0.0, starts, ends))

    def _hazards(self, parameters: Floats, ages: Floats, lengths: Floats) -> tuple[Floats, Floats]:
        """H at each age, and its derivatives by the parameters."""
        rises = lengths * np.exp(np.minimum(parameters[1:], _LN_SHAPE_BOUNDS[1] + 2))
        hazards = np.where(ages > 0, np.exp(np.minimum(parameters[0] + rises.sum(axis=1), _MOST_LN_HAZARD)), 0.0)
        return hazards, np.column_stack([hazards, hazards[:, None] * rises])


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
