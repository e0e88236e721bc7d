"""A history's records as tables."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lightsim.ledger import daily_discount, present_values
from lightsim.results.accounts import Accounts
from lightsim.simulation.model import Model

if TYPE_CHECKING:
    import pandas as pd


def _table(rows: list[tuple[object, ...]], columns: str) -> pd.DataFrame:
    import pandas as pd  # slow to import, and workers never need it

    return pd.DataFrame(rows, columns=columns.split())


def event_table(run: Model) -> pd.DataFrame:
    """A row for each event."""
    rows: list[tuple[object, ...]] = []
    for day, name, luminaire, visit, detail, crew in run.journal.entries:
        place = luminaire or visit
        who = (luminaire.name, luminaire.type) if luminaire else (None, None)
        crew_number = crew.number if crew and name != "request" else None
        rows.append((day, name, place and place.zone.name, *who, visit and visit.number, crew_number, detail))
    table = _table(rows, "day event zone luminaire type visit crew detail")
    return table.astype({"day": float, "visit": "Int64", "crew": "Int64"})


def light_table(run: Model) -> pd.DataFrame:
    """A row for each sample of each lit zone."""
    rows: list[tuple[object, ...]] = []
    for zone in run.zones:
        if zone.recorder:
            samples = zone.recorder.samples()
            figures = zip(samples.days.tolist(), samples.average_lx.tolist(), samples.uniformity.tolist(), strict=True)
            rows += [(zone.name, *each) for each in figures]
    return _table(rows, "zone day average_lux uniformity")


def cost_table(run: Model) -> pd.DataFrame:
    """A row for each charge, in the order of time."""
    charges = sorted(Accounts(run).charges(), key=lambda charge: charge.start_day)
    values = present_values(charges, daily_discount(run.scenario))
    rows: list[tuple[object, ...]] = [
        (charge.item, charge.start_day, charge.end_day, charge.amount, value, charge.is_investment)
        for charge, value in zip(charges, values, strict=True)
    ]
    return _table(rows, "item start_day end_day amount present_value is_investment")
