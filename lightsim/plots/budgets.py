"""A building's budget, parts and visits, year by year."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from lightsim.plots.style import BLUE, GREEN, GREY, VERMILION, axes_or_new, legend_above, literal

_WHISKERS = {"linewidth": 0.8}


def draw_budget(years: pd.DataFrame, currency: str, figure: Figure) -> None:
    """Bars of each year's means, with their 95% intervals. Without prices there is no budget."""
    panels = [axes_or_new(ax) for ax in figure.subplots(3 if "cost" in years else 2, sharex=True)]
    parts, visits = panels[-2:]
    if "cost" in years:
        panels[0].bar(years["year"], years["cost"], yerr=years["cost_ci"], color=GREEN, error_kw=_WHISKERS)
        panels[0].set_ylabel(literal(f"Budget ({currency})") if currency else "Budget")
    failed = years["cm_replacements"]
    parts.bar(years["year"], failed, color=VERMILION, label="After a failure")
    planned = years["replacements"] - failed
    whiskers = {"yerr": years["replacements_ci"], "error_kw": _WHISKERS}
    parts.bar(years["year"], planned, bottom=failed, color=BLUE, label="Planned", **whiskers)
    parts.set_ylabel("Parts")
    legend_above(parts)
    visits.bar(years["year"], years["visits"], yerr=years["visits_ci"], color=GREY, error_kw=_WHISKERS)
    visits.set(xlabel="Year", ylabel="Visits")
    visits.xaxis.set_major_locator(MaxNLocator(integer=True))
    for ax in panels:
        ax.set_ylim(0, None)
        ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    figure.align_ylabels()
