"""A building's outlook as tables for its manager, and as a workbook."""

import io
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lightsim.arrays import Floats
from lightsim.evaluation.statistics import Moments
from lightsim.evaluation.yearly import Outlook
from lightsim.scenario.site import Site, SiteZone
from lightsim.units import DAYS_PER_YEAR

_WIDEST_COLUMN = 40


def zone_table(site: Site, outlook: Outlook) -> pd.DataFrame:
    """A row for each zone, those that go short of light first at the top. Years count from 1, and inf is never."""
    first_years = np.floor(outlook.first_short_days / DAYS_PER_YEAR) + 1
    early, median, late = np.quantile(first_years, [0.1, 0.5, 0.9], axis=0, method="nearest")
    days_short = Moments.of(outlook.short_share * DAYS_PER_YEAR)
    table = pd.DataFrame([_zone_facts(zone) for zone in site.zones])
    table["first_short_year"] = median
    table["first_short_year_p10"] = early
    table["first_short_year_p90"] = late
    table["days_short_a_year"] = days_short.mean
    table["days_short_a_year_ci"] = days_short.half_width
    return table.sort_values(["first_short_year", "days_short_a_year"], ascending=[True, False], kind="stable")


def _zone_facts(zone: SiteZone) -> dict[str, Any]:
    facts = {**_names(zone), "use": zone.settings.use or "", "luminaires": sum(map(len, zone.groups))}
    if zone.light is None:
        unknown = dict.fromkeys(
            ("lux_when_new", "lux_required", "uniformity_when_new", "uniformity_required"), math.nan
        )
        return facts | {"light": "", **unknown, "too_dark_when_new": False}
    requirement = zone.light.requirements[0]
    average_lx, uniformity = zone.light.when_new()[0]
    return facts | {
        "light": zone.light.method,
        "lux_when_new": average_lx,
        "lux_required": requirement.min_illuminance_lx,
        "uniformity_when_new": uniformity,
        "uniformity_required": requirement.min_uniformity,
        "too_dark_when_new": not zone.light.suffices_when_new,
    }


def _names(zone: SiteZone) -> dict[str, str]:
    return {"district": zone.settings.district, "zone": zone.name, "description": zone.settings.description}


def work_table(site: Site, outlook: Outlook) -> pd.DataFrame:
    """A row for each type in each zone, in the order in which they fall due, with the parts expected each year."""
    replaced = outlook.planned + outlook.after_failure
    groups = [(zone, group) for zone in site.zones for group in zone.groups]
    rows = []
    for (zone, group), each_year, planned in zip(groups, replaced, outlook.planned, strict=True):
        due_year = _year_of(each_year, len(group) / 2)
        years_until_due = int(min(due_year, len(each_year)))
        is_planned = 2 * planned[:years_until_due].sum() > each_year[:years_until_due].sum()
        rows.append(
            {
                "due_year": due_year,
                **_names(zone),
                "type": group.type_name,
                "luminaires": len(group),
                "age_years": group.ages_days.mean() / DAYS_PER_YEAR,
                "work": "replace as planned" if is_planned else "replace on failure",
                "price_of_parts": len(group) * group.kind.price,
                **{f"year_{year}": parts for year, parts in enumerate(each_year, 1)},
            }
        )
    return pd.DataFrame(rows).sort_values("due_year", kind="stable")


def _year_of(each_year: Floats, total: float) -> float:
    """The year in which the sum reaches `total`."""
    reached = np.flatnonzero(each_year.cumsum() >= total)
    return float(reached[0] + 1) if len(reached) else math.inf


def parts_table(work: pd.DataFrame) -> pd.DataFrame:
    """The parts to order: a row for each type, and a column for each year."""
    return work.groupby("type")[["luminaires", *work.filter(regex=r"^year_\d+$")]].sum().reset_index()


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """With two decimals, and with an empty cell for what never comes."""
    plain = table.replace(math.inf, math.nan).round(2)
    return plain.astype(dict.fromkeys(plain.filter(regex=r"^(due|first_short)_year"), "Int64"))


def workbook_bytes(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """An .xlsx file with a sheet for each table, in which text stays text."""
    import openpyxl
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = openpyxl.Workbook(write_only=True)
    for title, table in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        sheet.auto_filter.ref = f"A1:{get_column_letter(table.shape[1])}{len(table) + 1}"
        for number, name in enumerate(table, 1):
            longest = max(len(str(value)) for value in (name, *table[name]))
            sheet.column_dimensions[get_column_letter(number)].width = min(longest + 3, _WIDEST_COLUMN)
        header = [_cell(sheet, name.replace("_", " ").capitalize()) for name in table]
        for cell in header:
            cell.font = Font(bold=True)
        sheet.append(header)
        for row in table.astype(object).to_numpy().tolist():
            sheet.append([_cell(sheet, value) for value in row])
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _cell(sheet: Any, value: Any) -> Any:
    if not isinstance(value, str):
        return None if pd.isna(value) else value
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value))
    cell.data_type = "s"  # openpyxl would store "=1+1" as a formula
    return cell
