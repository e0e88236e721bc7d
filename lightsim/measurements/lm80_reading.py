"""Read an LM-80 table, long or wide."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lightsim.errors import InputError, suggest, warn
from lightsim.files.tables import Column, Table, missing_column, read_table
from lightsim.measurements.columns import (
    DEGREES,
    FLUX_UNITS,
    HOURS,
    PRODUCT,
    SAME_TEST_K,
    celsius,
    levels,
    require_one_product,
    warn_of_groups,
)
from lightsim.measurements.flux_scale import FLUX_SCALES, normalise
from lightsim.measurements.lm80 import LM80, StressTest

COLUMNS = {
    "time": Column(
        "time hours hour hrs time_hours test_time test_hours operating_hours operating_time elapsed_time elapsed_hours "
        "aging_time ageing_time readout_time readout duration elapsed age h t",
        HOURS,
    ),
    "flux": Column(
        "flux_t lumen_maintenance flux_maintenance luminous_flux_maintenance maintenance relative_flux normalized_flux "
        "normalised_flux relative_luminous_flux flux luminous_flux light_output output lumens lumen lm",
        FLUX_UNITS,
    ),
    "unit": Column(
        "sample_id unit_id led_id sample_no sample_number unit_no unit_number led_no led_number sample unit led dut "
        "dut_id device device_id serial serial_no serial_number specimen sn no id"
    ),
    "temperature": Column(
        "ts tc case_temperature case_temp t_case tsp solder_point_temperature temperature temp test_temperature "
        "test_temp ambient_temperature ta",
        DEGREES,
    ),
    "current": Column(
        "if current drive_current forward_current test_current i",
        {"ma": 1.0, "milliamps": 1.0, "a": 1000.0, "amp": 1000.0, "amps": 1000.0},
    ),
    "test": Column("test_id test test_no test_number data_set dataset condition"),
    "product": PRODUCT,
    "initial_flux": Column("flux_0 initial_flux initial_lumens flux_initial", FLUX_UNITS),
}
_READOUT = re.compile(
    r"(?:(?:flux|lm|hours?|hrs?|h|t|x)[ _=@]*)?(\d{1,3}(?:[,. ']\d{3})+|\d+(?:\.\d+)?)[ _]*(k?)(?:h|hrs?|hours?)?\.?"
)
_ZERO_HOURS = 1.0  # some laboratories date the first reading 1 h
_MOST_CURRENT_MA = 50_000
_SAME_TEST_CURRENT = 0.03


def read_lm80(
    path: str | Path,
    *,
    where: Mapping[str, object] | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    flux_unit: str | None = None,
    current_unit: str | None = None,
    test_temperature: float | None = None,
) -> LM80:
    """Read one product's LM-80 data from a CSV, TSV or xlsx file.

    Args:
        path: A row for each reading, or a row for each unit and a column for each readout.
        where: Keep the rows with these values, such as {"LED_type": 6}.
        columns: Headers that are not recognised, by role: time, flux, unit, temperature, current, test,
            product or initial_flux.
        sheet: The workbook's sheet.
        flux_unit: "percent", "fraction" or "lumens", where the file leaves doubt.
        current_unit: "A" or "mA", where the file leaves doubt.
        test_temperature: The °C of a file that has no such column.
    """
    table = _read(Path(path), where, columns, sheet)
    require_one_product(table)
    return _product(table, flux_unit, current_unit, test_temperature)


def read_lm80_products(
    path: Path,
    *,
    where: Mapping[str, object] | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    **units: Any,
) -> dict[str, LM80]:
    """Each product of the file by its label."""
    table = _read(path, where, columns, sheet)
    if "product" not in table:
        return {"": _product(table, **units)}
    return {
        label: _product(table.where({"product": label}), **units) for label in dict.fromkeys(table.labels("product"))
    }


def _read(
    path: Path, where: Mapping[str, object] | None, columns: Mapping[str, str] | None, sheet: str | None
) -> Table:
    table = read_table(path, COLUMNS, names=columns, sheet_name=sheet)
    return (_filled_down(table) if _is_wide(table) else table).where(where or {})


def _is_wide(table: Table) -> bool:
    return not ("time" in table and "flux" in table) and len(_readouts(table.header)) > 1


def _product(
    table: Table, flux_unit: str | None = None, current_unit: str | None = None, test_temperature: float | None = None
) -> LM80:
    for name, value, known in (("flux_unit", flux_unit, FLUX_SCALES), ("current_unit", current_unit, ("A", "mA"))):
        if value is not None and value not in known:
            raise InputError(f"{name} = {value!r} is unknown. {suggest(str(value), known)}")
    readings, notes = _wide_readings(table) if _is_wide(table) else _long_readings(table)
    stresses = _stresses(table, test_temperature, current_unit, notes)
    readings = readings.join(stresses, on="row").dropna(subset="flux")
    if readings.empty:
        raise InputError(f"{table.sheet.source}: no cell holds a flux reading. Export the table again.")
    readings["hours"] = readings["hours"].where(readings["hours"] > _ZERO_HOURS, 0.0)
    stated_unit = flux_unit or (table.unit("flux") if "flux" in table else None)
    tests = [_test(table, rows, stated_unit, flux_unit is not None, notes) for _, rows in _by_test(readings)]
    if missing := sum(int(np.isnan(test.flux).sum()) for test in tests):
        notes.append(f"{missing} of {sum(test.flux.size for test in tests)} readings are missing.")
    return LM80(tuple(tests), (*dict.fromkeys(notes), *table.notes))


def _readouts(header: Sequence[str]) -> dict[int, float]:
    """The columns whose header is a number of hours."""
    hours = {}
    for position, cell in enumerate(header):
        if parts := _READOUT.fullmatch(re.sub(r"\s*[(\[].*", "", cell.lower())):
            is_grouped = re.fullmatch(r"[1-9]\d{0,2}([,. ']\d{3})+", parts[1]) and not parts[2]
            digits = re.sub(r"\D", "", parts[1]) if is_grouped else re.sub("[ ']", "", parts[1].replace(",", "."))
            if digits.count(".") < 2:
                unit = re.search(r"[(\[]\s*(\w+)\s*[)\]]", cell.lower())
                hours[position] = float(digits) * (1000 if parts[2] else HOURS.get(unit[1] if unit else "", 1))
    return hours


def _filled_down(table: Table) -> Table:
    """A report states a test's condition once, in cells merged down its units."""
    rows, above = [], dict[int, str]()
    positions = [table.positions[role] for role in ("temperature", "current", "test", "product") if role in table]
    for row in table.rows:
        cells = row.cells + [""] * (len(table.header) - len(row.cells))
        for position in positions:
            cells[position] = above[position] = cells[position] or above.get(position, "")
        rows.append(row._replace(cells=cells))
    return replace(table, rows=rows)


def _long_readings(table: Table) -> tuple[pd.DataFrame, list[str]]:
    for role in ("time", "flux", "unit"):
        if role not in table:
            problem = missing_column(table.sheet.source, table.header, role, COLUMNS[role])
            raise InputError(f"{problem} Or map it: --column {role}=NAME. For a maintenance log, add --driver.")
    hours, flux = table.numbers("time"), table.numbers("flux", missing_allowed=True)
    table.require("time", hours >= 0, "is a negative time. Correct it")
    table.require("flux", ~(flux < 0), "is a negative flux. Correct it")
    table.require("unit", np.array(table.labels("unit")) != "", "names no unit. Fill it in")
    readings = pd.DataFrame({"row": range(len(hours)), "unit": table.labels("unit"), "hours": hours, "flux": flux})
    if "initial_flux" in table:
        readings["initial"] = table.numbers("initial_flux", missing_allowed=True)
    return readings, [f"Read {table.sheet.kind} with a row for each reading: {_roles(table)}."]


def _wide_readings(table: Table) -> tuple[pd.DataFrame, list[str]]:
    readouts = _readouts(table.header)
    units = table.labels("unit") if "unit" in table else [str(row.line) for row in table.rows]
    for position in sorted(set(range(min(readouts), max(readouts))) - {*readouts, *table.positions.values()}):
        name = f"column {position + 1} ('{table.header[position]}')"
        warn(f"{table.sheet.source}: {name} lies among the readouts, but names no hours, so it is not used.")
    parts = []
    for position, hours in readouts.items():
        flux = table.numbers_at(position, COLUMNS["flux"], missing_allowed=True)
        if (flux < 0).any():
            table.refuse_at(int((flux < 0).argmax()), position, "is a negative flux. Correct it")
        parts.append(pd.DataFrame({"row": range(len(units)), "unit": units, "hours": hours, "flux": flux}))
    readings = pd.concat(parts, ignore_index=True)
    for role in ("initial_flux", "flux"):
        if role in table and table.positions[role] not in readouts and "initial" not in readings:
            readings["initial"] = np.tile(table.numbers(role, missing_allowed=True), len(parts))
    span = f"{len(readouts)} readouts from {min(readouts.values()):,.0f} to {max(readouts.values()):,.0f} h"
    return readings, [f"Read {table.sheet.kind} with a row for each unit and {span}: {_roles(table)}."]


def _roles(table: Table) -> str:
    return ", ".join(f"{role.replace('_', ' ')} = '{table.name(role)}'" for role in table.positions)


def _stresses(table: Table, test_temperature: float | None, current_unit: str | None, notes: list[str]) -> pd.DataFrame:
    count = len(table.rows)
    if ("temperature" in table) == (test_temperature is not None):
        if test_temperature is not None:
            raise InputError(f"{table.sheet.source} has a temperature column. Leave out --test-temperature.")
        problem = missing_column(table.sheet.source, table.header, "temperature", COLUMNS["temperature"])
        raise InputError(f"{problem} Or give --column temperature=NAME, or --test-temperature.")
    current_ma = np.zeros(count)
    if "current" in table:
        current_ma = table.numbers("current")
        table.require("current", current_ma > 0, "is no drive current. Give one above zero")
        table.require("current", current_ma <= _MOST_CURRENT_MA, "is too much for an LED. Check the column's unit")
        if table.unit("current") is None:
            unit = current_unit or ("A" if current_ma.max() < 10 else "mA")
            current_ma = current_ma * (1000 if unit == "A" else 1)
            notes.append(f"Currents are in {unit}" + ("." if current_unit else ", judging by their size."))
    return pd.DataFrame(
        {
            "test": table.labels("test") if "test" in table else "",
            "temperature": celsius(table, "temperature") if test_temperature is None else test_temperature,
            "current": current_ma,
        },
        index=range(count),
    )


def _by_test(readings: pd.DataFrame) -> list[tuple[object, pd.DataFrame]]:
    """Tests in the file's order. Stresses measured at each reading or unit count as one where they lie close."""
    exact = readings.groupby(["test", "temperature", "current"], sort=False)
    is_whole = exact.size() >= 0.7 * exact["unit"].nunique() * exact["hours"].nunique()
    if is_whole.all() and exact["unit"].nunique().median() > 2 and exact["hours"].nunique().min() > 1:
        return list(exact)
    heat, drive = (
        levels(readings["temperature"], SAME_TEST_K),
        levels(np.log1p(readings["current"]), _SAME_TEST_CURRENT),
    )
    return list(readings.groupby(["test", heat, drive], sort=False))


def _test(table: Table, rows: pd.DataFrame, unit: str | None, is_forced: bool, notes: list[str]) -> StressTest:
    temperature_c, current_ma = (round(float(rows[name].mean()), 3) for name in ("temperature", "current"))
    repeated = rows[rows.duplicated(["unit", "hours"], keep=False)].sort_values(["unit", "hours"], kind="stable")
    if len(repeated):
        first, second = (table.rows[row] for row in repeated["row"].iloc[:2])
        differing = [name for name, a, b in zip(table.header, first.cells, second.cells, strict=False) if a != b]
        raise InputError(
            f"{table.sheet.source}, lines {first.line} and {second.line}: unit {repeated['unit'].iloc[0]} has two "
            f"readings at {repeated['hours'].iloc[0]:g} h and {temperature_c:g} °C (they differ in: "
            f"{', '.join(differing[:6]) or 'nothing'}). Remove one, pick a product with --where, or name the column "
            "that tells tests apart with --column test=NAME."
        )
    warn_of_groups(table, rows["row"].tolist(), rows["unit"].tolist(), _readouts(table.header))
    units = list(dict.fromkeys(rows["unit"]))
    flux = rows.pivot(index="unit", columns="hours", values="flux").reindex(units)
    initial = rows.groupby("unit")["initial"].first().reindex(units).to_numpy() if "initial" in rows else None
    at_zero = flux.pop(0.0).to_numpy() if 0.0 in flux else np.full(len(units), np.nan)
    place = f"{table.sheet.source}, the test at {temperature_c:g} °C from line {table.rows[rows['row'].min()].line}"
    if flux.empty:
        raise InputError(f"{place}: there is no reading after 0 h. Add the later readouts, or remove the test.")
    shares, note = normalise(flux.to_numpy(), at_zero, initial, unit, is_forced, place)
    notes.append(note)
    test = StressTest(temperature_c, current_ma or None, tuple(units), flux.columns.to_numpy(float), shares)
    if (dark := np.flatnonzero(np.nanmax(shares, axis=1, initial=0, where=np.isfinite(shares)) < 0.3)).size:
        listed = ", ".join(units[row] for row in dark[:9])
        warn(f"{place}: never above 30% of the initial flux: unit {listed}. If that row is no LED, remove it.")
    if np.nanmax(shares) > 1.5:
        row, column = np.unravel_index(np.nanargmax(shares), shares.shape)
        raise InputError(
            f"{place}: unit {units[row]} has {shares[row, column]:.0%} of its initial flux at "
            f"{test.hours[column]:g} h. Correct the reading, or give --flux-unit."
        )
    return test.at(np.ones(len(test.hours), dtype=bool))
