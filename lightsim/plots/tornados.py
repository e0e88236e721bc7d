"""The figure of a sensitivity study."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING, NamedTuple

from matplotlib.axes import Axes

from lightsim.errors import InputError, suggest
from lightsim.plots.style import BLUE, GREY, VERMILION, axes_or_new, literal, require_kind
from lightsim.search.tails import described

if TYPE_CHECKING:
    from lightsim.search.sensitivity.cases import Case, Sensitivity

_BAND = 0.8  # of the space between two inputs


class _Bar(NamedTuple):
    length: float
    half_width: float
    label: str
    is_bad: bool
    rank: float


def tornado(result: Sensitivity, metric: str | None = None, *, ax: Axes | None = None) -> Axes:
    """A bar for each case, with the inputs that matter most on top.

    A bar is the change in `metric`, with its 95% interval. Without a metric, it is what following today's advice would
    lose, if the study has advice, and otherwise the change in the cost or the first metric.
    """
    require_kind(result, "Sensitivity")
    if metric is None and result.front is None:
        metric = "life_cycle_cost" if "life_cycle_cost" in result.metrics else result.metrics[0]
    if metric is not None and metric not in result.base.histories:
        raise InputError(f"'{metric}' is not a metric of this scenario. {suggest(metric, result.base.histories)}")
    bars: dict[str, list[_Bar]] = defaultdict(list)
    for case in result.cases:
        bars[case.name].append(_loss_bar(case) if metric is None else _change_bar(result, case, metric))
    names = sorted(bars, key=lambda name: max(bar.rank for bar in bars[name]))

    ax = axes_or_new(ax, (7.5, 1.2 + 0.27 * len(result.cases)))
    for place, name in enumerate(names):
        height = _BAND / len(bars[name])
        for number, bar in enumerate(bars[name]):
            y = place + _BAND / 2 - (number + 0.5) * height
            colour = VERMILION if bar.is_bad else BLUE
            ax.barh(y, bar.length, 0.9 * height, xerr=bar.half_width or None, color=colour, ecolor=GREY)
            # Labels stand right of the axis or of their bar, where there is always room.
            end = max(bar.length + bar.half_width, 0)
            ax.annotate(literal(bar.label), (end, y), (4, 0), textcoords="offset points", va="center", fontsize="small")
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set_yticks(range(len(names)), [literal(name) for name in names])
    left, right = ax.get_xlim()
    ax.set_xlim(0 if metric is None else left, right + 0.55 * (right - left))
    ax.set_xlabel(literal(_axis_label(result, metric)))
    return ax


def _loss_bar(case: Case) -> _Bar:
    assert case.advice is not None
    label = case.label
    if case.advice.broken and case.advice.figure is not None:
        broken = described(case.advice.broken)
        figure = f"{case.advice.figure:.1%}" if broken.unit == "%" else f"{case.advice.figure:.3g}"
        label += f": {broken.label.lower()} {figure}"
    half_width = case.advice.loss_half_width or 0.0
    return _Bar(100 * case.advice.loss, 100 * half_width, label, case.advice.broken is not None, case.harm)


def _change_bar(result: Sensitivity, case: Case, metric: str) -> _Bar:
    differences = result.differences(case)
    if metric not in differences.index:
        return _Bar(0.0, 0.0, f"{case.label}: no such figure", False, 0.0)
    factor = 100 if described(metric).unit == "%" else 1
    change = factor * differences.loc[metric, "difference"]
    half_width = factor * differences.loc[metric, "ci_high"] - change
    is_worse = change < 0 if metric in ("availability", "energy_saved_kwh") else change > 0
    return _Bar(change, half_width, case.label, is_worse, abs(change))


def _axis_label(result: Sensitivity, metric: str | None) -> str:
    if metric is None:
        return "Loss from following the advice (%); in red, it breaks a bound"
    label, unit, _ = described(metric)
    costs = result.base.scenario.costs
    unit = {"%": "percentage points", "money": costs.currency if costs else ""}.get(unit, unit)
    return f"Change in {label.lower()}" + (f" ({unit})" if unit else "")
