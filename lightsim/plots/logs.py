"""Figures of failure logs and work orders."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import StrMethodFormatter

from lightsim.plots.style import BLUE, GREY, axes_or_new, legend_above, require_kind
from lightsim.units import DAYS_PER_YEAR

if TYPE_CHECKING:
    from lightsim.calibration.driver import DriverCalibration
    from lightsim.calibration.durations import Durations

_MOST_DRAWS = 1000
_ENOUGH_AT_RISK = 5
_MINUTE_IN_DAYS = 1 / 1440


def driver_fit(calibration: DriverCalibration, *, ax: Axes | None = None) -> Axes:
    """The share of drivers failed by each age: the Weibull's posterior, over what the log shows without a model."""
    require_kind(calibration, "DriverCalibration")
    ax = axes_or_new(ax, (7, 4))
    lives = calibration.log.lives
    oldest = float(lives.last_seen.max())
    per_unit = 1.0
    label = "Age (operating hours)" if calibration.log.time_unit == "h" else "Age (calendar days)"
    if calibration.log.time_unit == "days" and oldest > 3 * DAYS_PER_YEAR:
        per_unit = DAYS_PER_YEAR
        label = "Age (calendar years)"

    ages = np.linspace(0, 1.05 * oldest, 200)
    low, median, high = _weibull_failed(calibration, ages)
    ax.fill_between(ages / per_unit, 100 * low, 100 * high, color=BLUE, alpha=0.2, linewidth=0)
    ax.plot(ages / per_unit, 100 * median, color=BLUE, linewidth=2, label="Weibull, with its 95% band")

    # With late entry the log says nothing of the youngest ages, so its curve starts from the Weibull's.
    start = _first_well_watched_age(calibration)
    curve = calibration.curve.from_age(start)
    surviving_at_start = 1 - np.interp(start, ages, median)
    steps = np.concatenate([[start], curve.ages, [oldest]]) / per_unit

    def failed_percent(surviving: np.ndarray) -> np.ndarray:
        shares = np.append(1.0, surviving)
        return np.asarray(100 * (1 - surviving_at_start * np.append(shares, shares[-1])))

    if curve.is_exact:
        ax.step(steps, failed_percent(curve.surviving), where="post", color="black", label="The log (Kaplan-Meier)")
        for edge, name in zip(curve.band, ("Its 95% limits", "_"), strict=True):
            ax.step(steps, failed_percent(edge), ":", where="post", color=GREY, linewidth=1, label=name)
    else:
        marks = failed_percent(curve.surviving)[1:-1]
        ax.plot(steps[1:-1], marks, "o", color="black", markersize=4, label="The log (Turnbull)")
    ax.set(xlabel=label, ylabel="Failed (%)", xlim=(0, ages[-1] / per_unit), ylim=(0, None))
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    legend_above(ax, 3)
    return ax


def durations(result: Durations, *, ax: Axes | None = None) -> Axes:
    """The share of work orders closed within each time, and the values that stand for it in a scenario."""
    require_kind(result, "Durations")
    ax = axes_or_new(ax, (7, 4))
    curve = result.curve
    values = np.array(result.values)
    shortest = max(values[values > 0].min(initial=1.0) / 2, _MINUTE_IN_DAYS)
    days = np.append(curve.ages, result.orders.days.after.max()).clip(min=shortest)
    low, high, closed = (100 * (1 - np.append(each, each[-1])) for each in (*curve.band, curve.surviving))
    ax.fill_between(days, low, high, step="post", color=GREY, alpha=0.25, linewidth=0)
    ax.step(days, closed, where="post", color="black", label="The orders (Kaplan-Meier), with the 95% band")
    shares = 100 * (np.arange(len(values)) + 0.5) / len(values)
    ax.plot(values.clip(min=shortest), shares, "o", color=BLUE, markersize=3, label="The values for a scenario")
    ax.set(xlabel="Calendar days since the order was opened", ylabel="Closed (%)", xscale="log", ylim=(0, 101))
    ax.set_xlim(left=shortest)
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    legend_above(ax, 2)
    return ax


def _weibull_failed(calibration: DriverCalibration, ages: np.ndarray) -> np.ndarray:
    """The posterior's 2.5%, 50% and 97.5% points of the share failed at each age."""
    shape, scale = (calibration.posterior.draws[name].ravel()[:, None] for name in ("shape", "scale"))
    stride = max(len(shape) // _MOST_DRAWS, 1)
    with np.errstate(over="ignore"):
        failed = -np.expm1(-((ages / scale[::stride]) ** shape[::stride]))
    return np.asarray(np.quantile(failed, [0.025, 0.5, 0.975], axis=0))


def _first_well_watched_age(calibration: DriverCalibration) -> float:
    """One failure among the first few units to enter would throw the whole curve."""
    lives = calibration.log.lives
    order = np.argsort(lives.entry)
    enough = np.searchsorted(lives.counts[order].cumsum(), min(_ENOUGH_AT_RISK, lives.total))
    return float(lives.entry[order][enough])
