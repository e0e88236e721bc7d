"""Figures of a search."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from lightsim.evaluation.statistics import interval_in_ses
from lightsim.plots.style import BLUE, COLOUR_MAP, GREY, VERMILION, axes_or_new, legend_above, literal, require_kind
from lightsim.results.metrics import metric
from lightsim.units import DAYS_PER_YEAR

if TYPE_CHECKING:
    from lightsim.search.front import Front

_FEW_POLICIES = 5
_STAR: dict[str, Any] = {
    "marker": "*",
    "s": 330,
    "facecolors": "none",
    "edgecolors": VERMILION,
    "linewidths": 1.6,
    "zorder": 4,
}


def axis_of(front: Front, name: str) -> tuple[str, float]:
    """A column's label with its unit, and the factor from the table's value to that unit."""
    in_years = {"pm_interval": "PM interval", "om_age": "OM age", "group_interval": "Group interval"}
    if name in in_years:
        return f"{in_years[name]} (years)", 1 / DAYS_PER_YEAR
    if name == "om_threshold":
        return "OM threshold", 1
    label, unit, _ = metric(name)
    unit = (front.scenario.costs.currency if front.scenario.costs else "") if unit == "money" else unit
    return f"{label} ({unit})" if unit else label, 100 if unit == "%" else 1


def front_axes(front: Front) -> tuple[str, str]:
    """The columns that show a front best, as x and y."""
    names = [*front.objectives, front.variables[0]]
    return names[1], names[0]


def pareto_front(front: Front, x: str | None = None, y: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Two metrics of the front with 95% error bars, coloured by OM age. By default the first two objectives."""
    require_kind(front, "Front")
    ax, table = axes_or_new(ax), front.table
    names = (x or front_axes(front)[0], y or front_axes(front)[1])
    (x_label, x_factor), (y_label, y_factor) = (axis_of(front, name) for name in names)
    xs, ys = table[names[0]] * x_factor, table[names[1]] * y_factor
    t = interval_in_ses(front.final_replications)
    x_error, y_error = (t * table.get(f"{name}_se", 0) for name in names)
    ax.errorbar(xs, ys, y_error * y_factor, x_error * x_factor, "none", ecolor=GREY, elinewidth=0.8, capsize=2)
    if len(table) < _FEW_POLICIES:  # alone, they would say nothing about what there was to choose from
        tried = front.tried
        ax.scatter(tried[names[0]] * x_factor, tried[names[1]] * y_factor, s=9, color="#bbbbbb", label="Tried")
    colour = "om_age" if np.isfinite(table["om_age"]).all() else front.variables[0]
    colour_label, colour_factor = axis_of(front, colour)
    shades = (table[colour] * colour_factor).where(np.isfinite(table[colour]))
    dots = ax.scatter(
        xs, ys, c=shades, cmap=COLOUR_MAP, edgecolors="black", linewidths=0.4, zorder=3, plotnonfinite=True
    )
    ax.scatter(xs.iloc[front.recommended], ys.iloc[front.recommended], label="Recommended", **_STAR)
    ax.figure.colorbar(dots, ax=ax, label=literal(colour_label))
    if xs.min() > 0 and xs.max() > 10 * xs.min():
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if xs.max() < 1000 * xs.min() else (1,)))
        ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set(xlabel=literal(x_label), ylabel=literal(y_label))
    legend_above(ax)
    return ax


def policy_space(front: Front, colour: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Every policy tried over the first two variables, coloured by a metric, with the front ringed."""
    require_kind(front, "Front")
    ax, colour = axes_or_new(ax), colour or next(iter(front.objectives))
    x, y = (*front.variables, colour)[:2]
    (x_label, x_factor), (y_label, y_factor), (label, factor) = (axis_of(front, name) for name in (x, y, colour))
    tried, kept = front.tried, front.table
    dots = ax.scatter(tried[x] * x_factor, tried[y] * y_factor, c=tried[colour] * factor, s=16, cmap=COLOUR_MAP)
    xs, ys = kept[x] * x_factor, kept[y] * y_factor
    ax.scatter(xs, ys, s=55, facecolors="none", edgecolors="black", linewidths=0.7, label="On the front")
    ax.scatter(xs.iloc[front.recommended], ys.iloc[front.recommended], label="Recommended", **_STAR)
    ax.figure.colorbar(dots, ax=ax, label=literal(label))
    ax.set(xlabel=literal(x_label), ylabel=literal(y_label))
    legend_above(ax)
    return ax


def convergence(front: Front, *, ax: Axes | None = None) -> Axes:
    """The hypervolume of the policies tried so far, as a share of its final value."""
    require_kind(front, "Front")
    from pymoo.indicators.hv import HV
    from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

    ax = axes_or_new(ax)
    losses = front.tried[list(front.objectives)].to_numpy() * list(front.objectives.values())
    best = losses[NonDominatedSorting().do(losses, only_non_dominated_front=True)]
    scaled = (losses - best.min(axis=0)) / np.where(np.ptp(best, axis=0) > 0, np.ptp(best, axis=0), 1)
    volume = HV(ref_point=np.full(scaled.shape[1], 1.1))
    counts = np.unique(np.linspace(1, len(scaled), 60).astype(int))
    volumes = np.array([volume(scaled[:count]) for count in counts])
    ax.step(counts, 100 * volumes / volumes[-1], where="post", color=BLUE)
    ax.set(xlabel="Policies tried", ylabel="Hypervolume (% of final)", xlim=(0, None))
    return ax
