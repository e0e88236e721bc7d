"""Figures of a search."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from lightsim.arrays import Floats, Ints
from lightsim.plots.style import BLUE, COLOUR_MAP, GREY, VERMILION, axes_or_new, legend_above, literal, require_kind
from lightsim.search.behaviour import LONG_RUN
from lightsim.search.long_run import is_total
from lightsim.search.tails import described
from lightsim.search.variables import is_duration
from lightsim.search.wording import setting_in_words
from lightsim.units import DAYS_PER_YEAR

if TYPE_CHECKING:
    from lightsim.search.front import Front

_FEW_POLICIES = 5
_CONVERGENCE_STEPS = 60
_NEVER_BEYOND = 1.15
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
    if name in ("pm_interval", "om_threshold", "om_age", *front.setting_columns):
        label = setting_in_words(name)
        label = label if label == name else label[0].upper() + label[1:]
        return (f"{label} (years)", 1 / DAYS_PER_YEAR) if is_duration(name) else (label, 1)
    metric = name.removeprefix(LONG_RUN)
    label, unit, _ = described(metric)
    if name != metric:
        label += " a year" if is_total(metric) else " in the long run"
    if unit == "money":
        unit = front.scenario.costs.currency if front.scenario.costs else ""
    return f"{label} ({unit})" if unit else label, 100 if unit == "%" else 1


def front_axes(front: Front) -> tuple[str, str]:
    """The columns that show a front best, as x and y."""
    names = [front.judged_column(name) for name in front.objectives]
    if len(names) == 1:
        return front.judged_column("replacements" if "visits" in front.objectives else "visits"), names[0]
    return names[1], names[0]


def colour_column(front: Front) -> str:
    """The setting that best tells the front's policies apart."""
    has_om_age = np.isfinite(front.as_meant(front.table)["om_age"]).any()
    return "om_age" if has_om_age else front.setting_columns[0]


def pareto_front(front: Front, x: str | None = None, y: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Two columns of the front with 95% error bars, coloured by a setting. By default the first two objectives."""
    require_kind(front, "Front")
    ax = axes_or_new(ax)
    table = front.as_meant(front.table)
    x = x or front_axes(front)[0]
    y = y or front_axes(front)[1]
    x_label, x_factor = axis_of(front, x)
    y_label, y_factor = axis_of(front, y)
    xs = table[x] * x_factor
    ys = table[y] * y_factor
    x_error, y_error = (front.half_widths(name) if f"{name}_se" in table else 0 for name in (x, y))
    ax.errorbar(xs, ys, y_error * y_factor, x_error * x_factor, "none", ecolor=GREY, elinewidth=0.8, capsize=2)
    if len(table) < _FEW_POLICIES:  # alone, they would say nothing about what there was to choose from
        tried = front.as_meant(front.tried)
        ax.scatter(tried[x] * x_factor, tried[y] * y_factor, s=9, color="#bbbbbb", label="Tried")
    colour = colour_column(front)
    colour_label, colour_factor = axis_of(front, colour)
    shades = (table[colour] * colour_factor).where(np.isfinite(table[colour]))
    dots = ax.scatter(
        xs, ys, c=shades, cmap=COLOUR_MAP, edgecolors="black", linewidths=0.4, zorder=3, plotnonfinite=True
    )
    ax.scatter(xs.iloc[front.recommended], ys.iloc[front.recommended], label="Recommended", **_STAR)
    if shades.nunique() > 1:
        ax.figure.colorbar(dots, ax=ax, label=literal(colour_label))
    left, right = ax.dataLim.intervalx
    if left > 0 and right > 10 * left:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if right < 1000 * left else (1,)))
        ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set(xlabel=literal(x_label), ylabel=literal(y_label))
    legend_above(ax)
    return ax


def policy_space(front: Front, colour: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Every policy tried over the first two variables, coloured by a metric, with the front ringed."""
    require_kind(front, "Front")
    ax = axes_or_new(ax)
    colour = colour or front.judged_column(next(iter(front.objectives)))
    x, y = (*front.setting_columns, colour)[:2]
    tried_xs, xs = _positions(front, x, ax.xaxis)
    tried_ys, ys = _positions(front, y, ax.yaxis)
    label, factor = axis_of(front, colour)
    shades = front.tried[colour] * factor
    # A few very poor policies would take up the whole scale.
    dots = ax.scatter(tried_xs, tried_ys, c=shades, s=16, cmap=COLOUR_MAP, vmax=shades.quantile(0.9, "higher"))
    ax.scatter(xs, ys, s=55, facecolors="none", edgecolors="black", linewidths=0.7, label="On the front")
    ax.scatter(xs.iloc[front.recommended], ys.iloc[front.recommended], label="Recommended", **_STAR)
    ax.figure.colorbar(dots, ax=ax, label=literal(label), extend="max")
    legend_above(ax)
    return ax


def _positions(front: Front, name: str, axis: Axis) -> tuple[pd.Series, pd.Series]:
    """Where the policies tried and those of the front lie on an axis, which it labels. Never lies past its end."""
    label, factor = axis_of(front, name)
    axis.set_label_text(literal(label))
    tried = front.as_meant(front.tried)[name] * factor
    kept = front.as_meant(front.table)[name] * factor
    numbers = tried[np.isfinite(tried)]
    if len(numbers) == len(tried):
        return tried, kept
    highest = numbers.max() if len(numbers) and numbers.max() > 0 else 1.0
    ticks = [tick for tick in MaxNLocator(5).tick_values(0, highest) if tick <= highest]
    never = _NEVER_BEYOND * highest
    axis.set_ticks([*ticks, never], [*(f"{tick:g}" for tick in ticks), "never"])
    return tried.where(np.isfinite(tried), never), kept.where(np.isfinite(kept), never)


def convergence(front: Front, *, ax: Axes | None = None) -> Axes:
    """The hypervolume of the policies tried so far, as a share of its final value. With one objective, its best."""
    require_kind(front, "Front")
    ax = axes_or_new(ax)
    columns = [front.judged_column(name) for name in front.objectives]
    signs = list(front.objectives.values())
    # A policy that was dropped early is known from other histories than the rest.
    complete = front.tried[front.tried["histories"] == front.replications]
    losses = complete[columns].to_numpy() * signs
    if len(columns) == 1:
        label, factor = axis_of(front, columns[0])
        ax.set_ylabel(literal(f"{label}, best so far"))
        rows = np.arange(len(losses))
        heights = signs[0] * factor * np.minimum.accumulate(losses[:, 0])
    else:
        ax.set_ylabel("Hypervolume (% of final)")
        rows = np.unique(np.linspace(0, len(losses) - 1, _CONVERGENCE_STEPS).astype(int))
        heights = _hypervolumes(losses, rows)
    ax.step([*(complete.index[rows] + 1), len(front.tried)], [*heights, heights[-1]], where="post", color=BLUE)
    ax.set(xlabel="Policies tried", xlim=(0, None))
    return ax


def _hypervolumes(losses: Floats, last_rows: Ints) -> Floats:
    """That of the policies up to each row, as a percentage of the last."""
    from pymoo.indicators.hv import HV
    from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

    best = losses[NonDominatedSorting().do(losses, only_non_dominated_front=True)]
    scaled = (losses - best.min(axis=0)) / np.where(np.ptp(best, axis=0) > 0, np.ptp(best, axis=0), 1)
    volume = HV(ref_point=np.full(scaled.shape[1], 1.1))
    volumes = np.array([volume(scaled[: row + 1]) for row in last_rows])
    return np.asarray(100 * volumes / volumes[-1])
