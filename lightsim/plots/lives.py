"""Figures of wear and of life estimates."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from lightsim.errors import InputError
from lightsim.plots.style import COLOURS, GREY, MARKERS, axes_or_new, legend_above, literal, require_kind
from lightsim.scenario.site import Site, sample_lives_days, site_of
from lightsim.units import DAYS_PER_YEAR

if TYPE_CHECKING:
    from lightsim.calibration.result import Calibration
    from lightsim.lifetime.cycling import CyclingLives
    from lightsim.lifetime.estimates import LifeEstimates
    from lightsim.scenario.scenario import Scenario

_LONGEST_SHOWN_HOURS = 1e7
_LONGEST_LABEL = 30


def life_distributions(scenario: Scenario | Site, *, ax: Axes | None = None) -> Axes:
    """The share of packages and of drivers that have failed by each age, for each luminaire type."""
    ax, site = axes_or_new(ax, (7, 3.6)), site_of(scenario)
    curves: dict[tuple[str, bytes], tuple[np.ndarray, list[str]]] = {}
    hours_differ = len({group.duty.hours_per_day for group in site.groups}) > 1
    for group in {(group.type_name, group.duty): group for group in site.groups}.values():
        name = f"{group.type_name} ({group.duty.hours_per_day:.3g} h a day)" if hours_differ else group.type_name
        for part, lives_days in zip(("Package", "Driver"), sample_lives_days(group.kind, group.duty), strict=True):
            if np.isfinite(lives_days).any():  # types that wear alike share a curve
                curves.setdefault((part, lives_days.tobytes()), (np.sort(lives_days), []))[1].append(name)
    for colour, ((part, _), (lives_days, names)) in zip(cycle(COLOURS), curves.items()):
        shares = 100 * np.arange(len(lives_days) + 1) / len(lives_days)
        style = "-" if part == "Package" else "--"
        label = literal(f"{part}: {_short_list(names)}")
        ax.step(np.append(0, lives_days) / DAYS_PER_YEAR, shares, style, where="post", color=colour, label=label)
    ends_days = [
        min(lives_days[int(0.995 * len(lives_days))], 3 * site.horizon_days) for lives_days, _ in curves.values()
    ]
    ax.set(
        xlabel="Age (calendar years)",
        ylabel="Failed (%)",
        xlim=(0, 1.08 * max(ends_days, default=site.horizon_days) / DAYS_PER_YEAR),
    )
    if curves:
        legend_above(ax, 3)
    else:
        ax.set_ylim(0, 100)
        ax.text(0.5, 0.5, "No package or driver fails in this scenario.", ha="center", transform=ax.transAxes)
    return ax


def _short_list(names: list[str]) -> str:
    """An imported building may have dozens of types with long names, for which no legend has room."""
    listed = ", ".join(names)
    if len(listed) <= _LONGEST_LABEL:
        return listed
    return f"{len(names)} types" if len(names) > 1 else f"{listed[: _LONGEST_LABEL - 1]}…"


def calibration_bands(
    calibration: Calibration, test: int = 1, holdout: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """One test's readings (tests count from 1) under the 95% band of the posterior, or of a hold-out check."""
    require_kind(calibration, "Calibration")
    if calibration.data is None or not 1 <= test <= len(calibration.data.tests):
        raise InputError(f"This calibration has no LM-80 test {test}. Count the tests from 1.")
    if holdout is not None and holdout not in calibration.holdouts:
        raise InputError(f"This calibration has no hold-out by {holdout}. Ask calibrate for it.")
    ax, own = axes_or_new(ax), calibration.data.tests[test - 1]
    bands = calibration.bands if holdout is None else calibration.holdouts[holdout]
    bands = bands[bands["test"] == test]
    ax.fill_between(
        bands["hours"],
        100 * bands["low"],
        100 * bands["high"],
        color=COLOURS[0],
        alpha=0.25,
        linewidth=0,
        label="95% band",
    )
    for unit in range(len(own.units)):
        hours, flux = own.path(unit)
        ax.plot(hours, 100 * flux, color=GREY, linewidth=0.5, alpha=0.6, label="_" * bool(unit) + "Units")
    ax.plot(bands["hours"], 100 * bands["predicted"], color=COLOURS[0], linewidth=2, label="Predicted mean")
    if "simulated" in bands:
        ax.plot(bands["hours"], 100 * bands["simulated"], ":", color="black", linewidth=2, label="Simulated mean")
    if "tm21" in bands:
        ax.plot(bands["hours"], 100 * bands["tm21"], "--", color=COLOURS[1], linewidth=2, label="TM-21")
    ax.set(xlabel="Operating hours", ylabel="Flux (% of initial)", xlim=(0, None))
    ax.set_title(own.label, fontsize="medium")
    ax.legend(frameon=False, fontsize="small", loc="lower left")
    return ax


def life_estimates(estimates: LifeEstimates, *, ax: Axes | None = None) -> Axes:
    """Each method's life and range for each condition. An arrow means that the method sets no upper limit."""
    require_kind(estimates, "LifeEstimates")
    table = estimates.table
    conditions, methods = (list(dict.fromkeys(table[name])) for name in ("condition", "method"))
    ax = axes_or_new(ax, (7.5, 1.5 + 0.8 * len(conditions)))
    values = table[["hours", "low", "high"]].to_numpy()
    finite = values[np.isfinite(values) & (values > 0)]
    left, right = max(finite.min(initial=1e4) / 1.5, 10), min(finite.max(initial=1e4) * 2, _LONGEST_SHOWN_HOURS)
    for number, (method, colour, marker) in enumerate(zip(methods, COLOURS, MARKERS, strict=False)):
        own = table[table["method"] == method]
        rows = own["condition"].map(conditions.index) + 0.75 * ((number + 0.5) / len(methods) - 0.5)
        low, high = (own[name].clip(left, right) for name in ("low", "high"))
        ax.hlines(rows, low, high, color=colour, linewidth=1.8)
        # A method without a point estimate shows its mark at the lower limit, hollow.
        ax.scatter(
            low.where(own["hours"].isna()), rows, marker=marker, facecolors="white", edgecolors=colour, s=26, zorder=3
        )
        ax.scatter(
            own["hours"].where(own["hours"] < right), rows, marker=marker, color=colour, s=26, label=method, zorder=3
        )
        ax.scatter(high.where(high >= right), rows, marker=">", color=colour, s=22, clip_on=False)
    ax.hlines(np.arange(len(conditions) - 1) + 0.5, left, right, color="#dddddd", linewidth=0.8)
    ax.set_yticks(range(len(conditions)), [each.replace(", ", "\n") for each in conditions], fontsize="small")
    ax.set(xscale="log", xlim=(left, right), ylim=(len(conditions) - 0.5, -0.5))
    ax.set_xlabel(f"L{100 * estimates.output:g} (operating hours); a hollow mark is a lower limit")
    legend_above(ax, 3)
    return ax


def cycling_fits(lives: CyclingLives, quantity: str = "flux", *, ax: Axes | None = None) -> Axes:
    """The readings of "flux" or "esr" over the cycles, with each test's fitted curve."""
    require_kind(lives, "CyclingLives")
    ax, (factor, sign) = axes_or_new(ax, (7, 3.6)), (100, -1) if quantity == "flux" else (1, 1)
    fits = lives.table[lives.table["quantity"] == quantity].itertuples()
    series = (each for each in lives.series if each.quantity == quantity)
    for own, fit, colour, marker in zip(series, fits, cycle(COLOURS), cycle(MARKERS), strict=False):
        cycles = np.linspace(0, own.cycles.max(), 50)
        ax.plot(own.cycles, factor * own.values, marker, color=colour, markersize=4, label=literal(f"Test {own.test}"))
        ax.plot(cycles, factor * fit.a * np.exp(sign * fit.b * cycles), color=colour, linewidth=1)
    ax.set(xlabel="Switching cycles", ylabel="Flux (% of initial)" if quantity == "flux" else "ESR (Ω)")
    legend_above(ax)
    return ax
