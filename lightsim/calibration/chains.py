"""A sampler's output, and whether it can be trusted."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from lightsim.arrays import Floats
from lightsim.settings import Count, Integer, Settings

MOST_RHAT = 1.01
LEAST_ESS = 400
MOST_DIVERGENT_SHARE = 0.005


class Effort(Settings):
    """How much to sample, and on how many processes."""

    draws: Annotated[Count, Field(ge=20, le=100_000)]
    seed: Annotated[Integer, Field(ge=0)]
    workers: Count | None
    progress: bool
    is_careful: bool = False
    """Whether to take short steps, after a first try has failed."""


@dataclass(frozen=True, eq=False)
class Chains:
    """Draws, with the diagnostics of each variable that varies."""

    draws: Mapping[str, Floats]
    """By chain and draw, in the wear model's terms."""
    diverging: np.ndarray
    rhat: Mapping[str, float]
    ess: Mapping[str, float]

    @property
    def problems(self) -> list[str]:
        """Why the chains have not converged, if so."""
        worst = max(self.rhat, key=self.rhat.__getitem__)
        fewest = min(self.ess, key=self.ess.__getitem__)
        problems = []
        if not self.rhat[worst] <= MOST_RHAT:
            problems.append(f"the chains disagree (R-hat {self.rhat[worst]:.3f} for {worst}, above {MOST_RHAT})")
        if not self.ess[fewest] >= LEAST_ESS:
            problems.append(f"there are too few effective draws ({self.ess[fewest]:.0f} for {fewest})")
        if self.diverging.mean() >= MOST_DIVERGENT_SHARE:
            problems.append(f"{self.diverging.mean():.1%} of the steps diverged, so a part of it may be missed")
        return problems

    @property
    def verdict(self) -> str:
        """A sentence on whether the sampler converged."""
        if self.problems:
            return f"DO NOT RELY ON THIS POSTERIOR: {'; '.join(self.problems)}. Try more --draws, or the other --shape."
        return (
            f"The sampler converged: its chains agree (R-hat at most {max(self.rhat.values()):.3f}), "
            f"each parameter has at least {min(self.ess.values()):,.0f} effective draws, "
            f"and {self.diverging.sum()} of {self.diverging.size:,} steps diverged."
        )

    @property
    def table(self) -> pd.DataFrame:
        """A row for each variable."""
        rows = {
            name: (
                values.mean(),
                values.std(),
                *np.quantile(values, [0.025, 0.975]),
                self.rhat.get(name),
                self.ess.get(name),
            )
            for name, values in self.draws.items()
        }
        columns = ["mean", "sd", "ci_low", "ci_high", "rhat", "ess"]
        return pd.DataFrame.from_dict(rows, "index", float, columns).rename_axis("parameter")
