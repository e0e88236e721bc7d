"""The rule that picks one policy from a front."""

import numpy as np

from lightsim.arrays import Bools, Floats
from lightsim.evaluation.statistics import Moments
from lightsim.results.metrics import metric
from lightsim.scenario.site import Site
from lightsim.search.aims import Aims

_SHORTFALL_ALLOWED = 0.01
_AS_FEW_VISITS = 1.05


class Rule:
    """`front` sets the scale of each weighted metric, also for the baselines."""

    def __init__(self, site: Site, aims: Aims, front: Moments) -> None:
        self._scenario, self._aims = site.scenario, aims
        self._largest = dict(zip(aims.names, abs(front.mean).max(axis=0), strict=True))

    def choose(self, moments: Moments) -> tuple[int, str]:
        """The chosen row, and why, in words that follow "It has"."""
        means = dict(zip(self._aims.names, moments.mean.T, strict=True))
        eligible, among = self._eligible(moments)
        if not eligible.any():
            name = self._aims.service_metric
            loss, half_width = means[name] * self._aims.sign(name), moments.half_width[:, self.names.index(name)]
            eligible = loss <= loss.min() + half_width[loss.argmin()] + 1e-12
            among = f"the best {metric(name).label.lower()}, since none keeps {among}"
        score, best = self._score(means, eligible)
        reason = f"{best} of the policies that keep {among}" if among else best
        return int(np.where(eligible, score, np.inf).argmin()), reason

    def clearly_prefers_second(self, values: Floats) -> bool:
        """Whether the rule takes the second of two policies on the same lives, and it is surely better in an aim."""
        gain = Moments.of((values[:, 0] - values[:, 1]) * [self._aims.sign(name) for name in self.names])
        service = self.names.index(self._aims.service_metric)
        if not self._weighs_service and gain.mean[service] < -gain.half_width[service] - _SHORTFALL_ALLOWED:
            return False  # what it saves is paid for in light that no aim counts
        deciding = [self.names.index(name) for name in (*self._aims.objectives, *self._scenario.search.weights)]
        return self.choose(Moments.of(values))[0] == 1 and bool((gain.mean > gain.half_width)[deciding].any())

    @property
    def _prices_shortfall(self) -> bool:
        aims, costs = self._aims, self._scenario.costs
        price = costs and (costs.deficient_day if aims.service_metric == "deficiency_ratio" else costs.downtime_hour)
        return bool(price) and "life_cycle_cost" in aims.objectives

    @property
    def _weighs_service(self) -> bool:
        aims = self._aims
        named = (*aims.objectives, *self._scenario.search.weights, *(each.metric for each in aims.constraints))
        return aims.service_metric in named or self._prices_shortfall

    def _eligible(self, moments: Moments) -> tuple[Bools, str]:
        aims, search = self._aims, self._scenario.search
        if aims.constraints:
            violation = aims.violation(moments.mean)
            wanted = " and ".join(search.constraints)
            return violation <= violation.min(), f"nearest to {wanted}" if violation.min() else wanted
        if search.weights or self._prices_shortfall or aims.service_metric not in aims.objectives:
            return np.ones(len(moments.mean), dtype=bool), ""
        column = aims.names.index(aims.service_metric)
        mean, half_width = moments.mean[:, column], moments.half_width[:, column]
        if aims.service_metric == "availability":
            return (
                mean - half_width >= 1 - _SHORTFALL_ALLOWED,
                f"availability at {1 - _SHORTFALL_ALLOWED:.0%} or more",
            )
        return mean + half_width <= _SHORTFALL_ALLOWED, f"deficiency at {_SHORTFALL_ALLOWED:.0%} or less"

    def _score(self, means: dict[str, Floats], eligible: Bools) -> tuple[Floats, str]:
        aims, weights = self._aims, self._scenario.search.weights
        if weights:
            terms = [
                weight * aims.sign(name) * means[name] / (self._largest[name] or 1) for name, weight in weights.items()
            ]
            listed = " and ".join(f"{metric(name).label.lower()} ({weight:g})" for name, weight in weights.items())
            return np.sum(terms, axis=0), f"the best weighted sum of {listed}"
        if "life_cycle_cost" in aims.objectives:
            return means["life_cycle_cost"], "the lowest life-cycle cost"
        efforts = [name for name in aims.objectives if name != aims.service_metric] or [aims.service_metric]
        if efforts == ["visits", "replacements"]:
            has_few_visits = means["visits"] <= _AS_FEW_VISITS * means["visits"][eligible].min()
            # Whole parts first; between equals, the visits decide.
            score = np.where(has_few_visits, means["replacements"].round() + means["visits"] * 1e-7, np.inf)
            return score, f"the fewest parts within {_AS_FEW_VISITS - 1:.0%} of the fewest visits"
        direction = "lowest" if aims.sign(efforts[0]) > 0 else "highest"
        return means[efforts[0]] * aims.sign(efforts[0]), f"the {direction} {metric(efforts[0]).label.lower()}"

    @property
    def reported_metrics(self) -> list[str]:
        """Those that a recommendation is judged by."""
        aims = self._aims
        usual = [aims.service_metric, "visits", "replacements", *aims.objectives, "life_cycle_cost"]
        return [name for name in dict.fromkeys(usual) if name in aims.names]

    @property
    def names(self) -> tuple[str, ...]:
        return self._aims.names
