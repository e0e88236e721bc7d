"""The objectives and constraints of a search, as columns of the metrics."""

import numpy as np

from lightsim.arrays import Floats
from lightsim.clock import TICKS_PER_DAY
from lightsim.errors import InputError, suggest
from lightsim.history import Simulation
from lightsim.scenario.search import Constraint
from lightsim.scenario.site import Site, naming


class Aims:
    def __init__(self, site: Site) -> None:
        search = site.scenario.search
        # One tick lets each process begin, and add its metrics.
        self.names = tuple(Simulation(site).run(min(1 / TICKS_PER_DAY, site.horizon_days)).metrics)
        self.service_metric = "deficiency_ratio" if site.has_light else "availability"
        efforts = ("life_cycle_cost",) if _has_prices(site) else ("visits", "replacements")
        self.objectives = search.objectives or (self.service_metric, *efforts)
        self.constraints = [Constraint.parse(text) for text in search.constraints]
        self._maximized = search.maximize
        named = {
            "objectives": self.objectives,
            "constraints": [constraint.metric for constraint in self.constraints],
            "weights": search.weights,
            "maximize": search.maximize,
        }
        for key, names in named.items():
            for name in set(names) - set(self.names):
                with naming(site.scenario, f"search.{key}"):
                    raise InputError(f"'{name}' is not a metric of this scenario. {suggest(name, self.names)}")
        for text, constraint in zip(search.constraints, self.constraints, strict=True):
            if constraint.metric in ("deficiency_ratio", "availability") and constraint.bound > 1:
                with naming(site.scenario, "search.constraints"):
                    raise InputError(f"in '{text}' the bound is above 1, but the metric is a fraction. Add a % sign.")

    def sign(self, name: str) -> int:
        return -1 if name in self._maximized or name in ("availability", "energy_saved_kwh") else 1

    def objective_columns(self, values: Floats) -> Floats:
        return values[:, [self.names.index(name) for name in self.objectives]]

    def losses(self, means: Floats) -> Floats:
        """The objectives, turned so that less is better."""
        return np.asarray(self.objective_columns(means) * [self.sign(name) for name in self.objectives])

    def excesses(self, means: Floats) -> Floats:
        """A column for each constraint, above zero where it is broken."""
        columns = [constraint.excess(means[:, self.names.index(constraint.metric)]) for constraint in self.constraints]
        return np.array(columns).reshape(len(columns), len(means)).T

    def violation(self, means: Floats) -> Floats:
        return np.asarray(np.maximum(self.excesses(means), 0).sum(axis=1))


def _has_prices(site: Site) -> bool:
    """Whether the life-cycle cost depends on the policy."""
    costs = site.scenario.costs
    if costs is None:
        return False
    for_work = (costs.visit, costs.cm_visit, costs.labour_hour, *(group.kind.price for group in site.groups))
    return any((*for_work, costs.downtime_hour, costs.deficient_day))
