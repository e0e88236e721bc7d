"""Whether a column that a fit pools over sorts the units into groups that last differently."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from lightsim.arrays import Floats
from lightsim.measurements.spans import Spans

_BY_CHANCE = 0.001
_LEAST_EXPECTED = 5
_LEAST_SHARE = 0.02
_LEAST_RATIO = 1.5
_HARDLY_ANY = 0.1


def differing_groups(groups: Mapping[str, Sequence[str]], spans: Spans, expected: Floats) -> dict[str, tuple[str, str]]:
    """For each such column, the labels that end soonest and latest.

    This is the simple form of the log-rank test: each group's ends against the number `expected` from the pooled fit.
    """
    found = {}
    rows = pd.DataFrame({"ended": spans.counts * spans.has_ended, "all": spans.counts, "expected": expected})
    for name, labels in groups.items():
        sums = rows.groupby(list(labels)).sum()
        share_ended = sums["ended"] / sums["all"]
        if ((share_ended < _HARDLY_ANY) | (share_ended > 1 - _HARDLY_ANY)).all() and np.ptp(share_ended) > 0.5:
            continue  # it tells how a unit ended, as a cause of failure does
        sums = sums[sums["expected"] >= max(_LEAST_EXPECTED, _LEAST_SHARE * spans.ended)]
        if len(sums) < 2:
            continue
        statistic = ((sums["ended"] - sums["expected"]) ** 2 / sums["expected"]).sum()
        ratios = sums["ended"] / sums["expected"]
        if chdtrc(len(sums) - 1, statistic) < _BY_CHANCE and ratios.max() > _LEAST_RATIO * ratios.min():
            found[name] = (str(ratios.idxmax()), str(ratios.idxmin()))
    return found
