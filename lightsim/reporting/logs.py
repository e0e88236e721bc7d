"""The documents of `calibrate --driver` and `calibrate --durations`."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from lightsim.reporting.document import Document, Extras, Section
from lightsim.reporting.rounding import rounded
from lightsim.units import DAYS_PER_YEAR

if TYPE_CHECKING:
    from lightsim.calibration.driver import DriverCalibration
    from lightsim.calibration.durations import Durations

_SHARES = (0.1, 0.25, 0.5, 0.75, 0.9)


def with_driver_log(document: Document, result: DriverCalibration) -> Document:
    """A calibration's document, with what only a failure log has."""
    lives = result.log.lives
    data = {
        **document.data,
        "units": lives.total,
        "failures": lives.ended,
        "maximum_likelihood": {"shape": result.best.shape, "scale": result.best.scale},
        "weibull_fits": result.weibull_fits,
        "cautions": result.cautions,
    }

    def extras() -> Extras:
        from lightsim.plots.logs import driver_fit

        more = document.extras()
        more.tables["survival"] = result.curve.table
        text = "Where the Weibull fits, it stays close to what the log shows without any model."
        more.add_picture(
            "survival", "The fit over the log", text, (7, 4), lambda fig: driver_fit(result, ax=fig.subplots())
        )
        return more

    b10, b50 = (_life_text(row.median, row.ci_low, row.ci_high, row.unit) for row in result.lives.itertuples())
    cautions = [caution for caution in result.cautions if caution not in result.warnings]
    answer = f"A tenth of the drivers fail by {b10}, and half by {b50}. These are B10 and B50."
    lead = [*result.warnings, answer, *cautions]
    notes = [note for note in result.notes if note not in result.cautions]
    sections = [replace(each, text=notes) if each.text == result.notes else each for each in document.sections]
    return replace(document, lead=lead, sections=sections, data=data, extras=extras)


def durations_document(result: Durations, title: str = "Times from work orders") -> Document:
    """How long the orders take, and the line for a scenario."""
    days = result.orders.days
    quantiles = [(share, *result.curve.quantile(share)) for share in _SHARES]
    rows = [[f"{share:.0%}", _days_text(age), _interval_text(low, high)] for share, age, low, high in quantiles]
    median, low, high = result.curve.quantile(0.5)
    mean_days = float(np.mean(result.values))
    if math.isfinite(median):
        lead = (
            f"Half of the orders are closed within {rounded(median)} days (95% interval: {_interval_text(low, high)})."
        )
    else:
        lead = "Fewer than half of the orders are closed within the longest time in the log, so it shows no median."
    advice = (
        f"Put this under [service]. Its {len(result.values)} values are equally likely, and their mean is "
        f"{rounded(mean_days)} days. They also serve as package_lead, pm_lead or a service time. An order's time "
        "includes its wait for a crew and the work itself. To count those once, set on_site = 0, or time the "
        "orders only to the crew's arrival with --column closed=NAME."
    )
    sections = [
        Section("Closed within", [], ["Share", "Days", "95% interval"], rows),
        Section("How it was read", result.notes),
        Section("In a scenario", [advice, *result.toml().splitlines()]),
    ]
    data = {
        "median_days": median,
        "median_ci_low": low,
        "median_ci_high": high,
        "mean_days": mean_days,
        "orders": days.total,
        "open_orders": days.total - days.ended,
        "quantiles": [dict(zip(("share", "days", "ci_low", "ci_high"), each, strict=True)) for each in quantiles],
        "setting": result.setting,
        "notes": result.notes,
        "cautions": result.cautions,
    }

    def extras() -> Extras:
        from lightsim.plots.logs import durations

        more = Extras(
            tables={"survival": result.curve.table}, files={"durations.toml": f"[service]\n{result.toml()}\n"}
        )
        more.add_picture("survival", "Orders closed", "", (7, 4), lambda fig: durations(result, ax=fig.subplots()))
        return more

    return Document("calibrate", title, [lead, *result.cautions], sections, data, extras)


def _life_text(median: float, low: float, high: float, unit: str) -> str:
    if unit == "days" and median > 2 * DAYS_PER_YEAR:
        median, low, high = (days / DAYS_PER_YEAR for days in (median, low, high))
        unit = "years"
    name = "operating hours" if unit == "h" else unit
    return f"{rounded(median)} {name} (95% interval: {rounded(low)} to {rounded(high)})"


def _days_text(days: float) -> str:
    return rounded(days) if math.isfinite(days) else "beyond the log"


def _interval_text(low: float, high: float) -> str:
    if math.isinf(low):
        return "-"
    return f"{rounded(low)} to {rounded(high)}" if math.isfinite(high) else f"at least {rounded(low)}"
