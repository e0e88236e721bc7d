"""A history's records as tables."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from lightsim.arrays import Floats
from lightsim.results import accounts
from lightsim.units import DAYS_PER_YEAR

if TYPE_CHECKING:
    import pandas as pd

    from lightsim.history import Simulation


def _table(rows: list[tuple[object, ...]], columns: str) -> pd.DataFrame:
    import pandas as pd  # slow to import, and workers never need it

    return pd.DataFrame(rows, columns=columns.split())


def event_table(run: Simulation) -> pd.DataFrame:
    rows: list[tuple[object, ...]] = []
    for day, name, luminaire, visit, detail in run.event_log:
        place = luminaire or visit
        who = (luminaire.name, luminaire.type) if luminaire else (None, None)
        crew = visit.crew.number if visit and visit.crew and name != "request" else None
        rows.append((day, name, place and place.zone.name, *who, visit and visit.number, crew, detail))
    table = _table(rows, "day event zone luminaire type visit crew detail")
    return table.astype({"day": float, "visit": "Int64", "crew": "Int64"})


def light_table(run: Simulation) -> pd.DataFrame:
    rows: list[tuple[object, ...]] = []
    for zone in run.zones:
        if zone.recorder:
            rows += [(zone.name, *sample) for sample in np.array(zone.recorder.samples()[:3]).T.tolist()]
    return _table(rows, "zone day average_lux uniformity")


def cost_table(run: Simulation) -> pd.DataFrame:
    charges = sorted(accounts.all_charges(run), key=lambda charge: charge.start_day)
    values = accounts.present_values(charges, accounts.daily_discount(run.site))
    rows: list[tuple[object, ...]] = [
        (*charge[:4], value, charge[4]) for charge, value in zip(charges, values, strict=True)
    ]
    return _table(rows, "item start_day end_day amount present_value is_investment")


def yearly_figures(run: Simulation) -> dict[str, Floats]:
    """Visits and replacements in each year, and the present value of all costs up to each year's end."""
    years = math.ceil(run.scenario.horizon / DAYS_PER_YEAR)
    figures = {name: np.zeros(years) for name in ("visits", "cm_replacements", "pm_replacements", "om_replacements")}
    for visit in run.visits:
        year = min(int(visit.arrived_day / DAYS_PER_YEAR), years - 1)
        figures["visits"][year] += 1
        for reason in visit.taken.values():
            figures[f"{reason}_replacements"][year] += 1
    if run.scenario.costs:
        charges, discount = accounts.all_charges(run), accounts.daily_discount(run.site)
        investments = [charge for charge in charges if charge.is_investment]
        ends_days = [*(DAYS_PER_YEAR * np.arange(1, years)), math.inf]
        for name, own in (("cost_so_far", charges), ("investment_so_far", investments)):
            figures[name] = accounts.present_totals(own, discount, ends_days)
    return figures
