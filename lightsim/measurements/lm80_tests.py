"""Sort the readings of one block into tests."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from lightsim.errors import InputError, warn
from lightsim.files.tables import Table, missing_column
from lightsim.measurements.columns import SAME_TEST_K, ask, bare_numbers, levels, warn_of_groups
from lightsim.measurements.flux_scale import normalise
from lightsim.measurements.lm80 import StressTest
from lightsim.measurements.lm80_headers import COLUMNS
from lightsim.measurements.lm80_layouts import NO_UNIT, Hints, Readings
from lightsim.measurements.stresses import SAME_CURRENT

SAME_TEST_CURRENT = 0.03
_OTHER_CLIMATE = 15  # kelvin, or percent of humidity


def tests_of(pieces: Sequence[Readings], stated_units: int | None, hints: Hints, notes: list[str]) -> list[StressTest]:
    """The tests in the file's order. `stated_units` is the number of units that the block's title gives."""
    readings = pd.concat([each.frame.assign(piece=number) for number, each in enumerate(pieces)], ignore_index=True)
    if readings.empty:
        return []
    tests = []
    for rows in _by_test(readings):
        _require_one_reading_each(pieces, rows)
        tests.append(_test(pieces, rows, stated_units, hints, notes))
    return tests


def _by_test(readings: pd.DataFrame) -> list[pd.DataFrame]:
    """Stresses measured at each reading or unit count as one where they lie close."""
    exact = readings.groupby(["test", "temperature", "current"], sort=False)
    is_whole = exact.size() >= 0.7 * exact["unit"].nunique() * exact["hours"].nunique()
    if is_whole.all() and exact["unit"].nunique().median() > 2 and exact["hours"].nunique().min() > 1:
        return [rows for _, rows in exact]
    heat = levels(readings["temperature"].to_numpy(float), SAME_TEST_K)
    drive = levels(np.log1p(readings["current"].to_numpy(float)), SAME_TEST_CURRENT)
    return [rows for _, rows in readings.groupby(["test", heat, drive], sort=False)]


def _require_one_reading_each(pieces: Sequence[Readings], rows: pd.DataFrame) -> None:
    repeated = rows[rows.duplicated(["unit", "hours"], keep=False)].sort_values(["unit", "hours"], kind="stable")
    if repeated.empty:
        return
    reading = repeated.iloc[0]
    table = pieces[reading["piece"]].table
    if reading["unit"] == NO_UNIT and "unit" not in table:
        problem = missing_column(table.sheet.source, table.header, "unit", COLUMNS["unit"])
        raise InputError(f"{problem} Or map it: --column unit=NAME. For a maintenance log, add --driver.")
    first, second = (pieces[each.piece].table.rows[each.row] for each in repeated.iloc[:2].itertuples())
    differing = [name for name, a, b in zip(table.header, first.cells, second.cells, strict=False) if a != b]
    raise InputError(
        f"{table.sheet.source}, lines {first.line} and {second.line}: unit {reading['unit']} has two "
        f"readings at {reading['hours']:g} h and {reading['temperature']:g} °C (they differ in: "
        f"{', '.join(differing[:6]) or 'nothing'}). Remove one, pick a product with --where, or name the column "
        "that tells tests apart with --column test=NAME."
    )


def _test(
    pieces: Sequence[Readings], rows: pd.DataFrame, stated_units: int | None, hints: Hints, notes: list[str]
) -> StressTest:
    temperature_c, current_ma = (round(float(rows[name].mean()), 3) for name in ("temperature", "current"))
    first_rows = rows[rows["piece"] == rows["piece"].min()]
    _, table, used = pieces[first_rows["piece"].iloc[0]]
    line = table.rows[first_rows["row"].min()].line
    place = f"{table.sheet.source}, the test at {temperature_c:g} °C from line {line}"
    _require_no_hidden_stress(table, first_rows["row"].to_numpy(), used)
    warn_of_groups(table, first_rows["row"].tolist(), first_rows["unit"].tolist(), used)

    units = list(dict.fromkeys(rows["unit"]))
    flux = rows.pivot(index="unit", columns="hours", values="flux").reindex(units)
    initial = rows.groupby("unit")["initial"].first().reindex(units).to_numpy() if "initial" in rows else None
    at_zero = flux.pop(0.0).to_numpy() if 0.0 in flux else np.full(len(units), np.nan)
    if flux.empty:
        raise InputError(f"{place}: there is no reading after 0 h. Add the later readouts, or remove the test.")
    if (at_zero == 0).all():
        raise InputError(f"{place}: every reading at 0 h is zero, as a loss would be. Give the flux that is left.")
    unit = hints.flux_unit or (table.unit("flux") if "flux" in table and not used else None)
    shares, note = normalise(flux.to_numpy(), at_zero, initial, unit, hints.flux_unit is not None, place)
    notes.append(note)

    averaged = _averaged_units(rows, units, stated_units, hints, place)
    names = tuple(unit or ("mean" if averaged else "1") for unit in units)
    test = StressTest(temperature_c, current_ma or None, names, flux.columns.to_numpy(float), shares, averaged)
    _check_range(test, place)
    return test.at(np.ones(len(test.hours), dtype=bool))


def _require_no_hidden_stress(table: Table, rows: np.ndarray, used: list[int]) -> None:
    """An unused current that varies at all, or a temperature or humidity that varies within one test."""
    for position in table.doubtful(used):
        name = table.header[position].lower()
        is_current = "current" not in table and re.search(r"current|drive|\bma\b", name)
        is_climate = re.search(r"temp|°c|\bt[a-z]{1,2}\b|humid|\brh\b", name) and not re.search("colou?r|cct", name)
        values = bare_numbers(table, position) if is_current or is_climate else None
        if values is None or np.isnan(values[rows]).all():
            continue
        if is_current and np.nanmax(values) > SAME_CURRENT * np.nanmin(values):
            ask(table, position, "may give drive currents that differ", "current")
        if is_climate and np.nanmax(values[rows]) - np.nanmin(values[rows]) > _OTHER_CLIMATE:
            ask(table, position, "differs within one test, so it may tell tests apart", "temperature", "test")


def _averaged_units(rows: pd.DataFrame, units: list[str], stated: int | None, hints: Hints, place: str) -> int | None:
    """How many units the test's one series is the mean of; None if each series is a unit's own."""
    counts = rows["count"].dropna()
    if len(units) > 1:
        if hints.units is not None:
            raise InputError(f"{place}: there are readings of {len(units)} units, not means. Leave out --units.")
        return None
    count = hints.units or (counts.min() if len(counts) else None)
    if units == [NO_UNIT]:
        count = count or stated
        if count is None:
            raise InputError(
                f"{place}: there is one reading at each hour, and no column names a unit. If these are means, say of "
                "how many units with --units N; for a single LED, give --units 1."
            )
    if count is not None and (count < 1 or count % 1):
        raise InputError(f"{place}: {count:g} is not a number of units. Give a whole number above zero.")
    return int(count) if count and count > 1 else None


def _check_range(test: StressTest, place: str) -> None:
    brightest = np.nanmax(test.flux, axis=1, initial=0, where=np.isfinite(test.flux))
    if dark := [test.units[row] for row in np.flatnonzero(brightest < 0.3)]:
        warn(f"{place}: never above 30% of the initial flux: unit {', '.join(dark[:9])}. If that is no LED, remove it.")
    if brightest.max() > 1.5:
        row, column = np.unravel_index(np.nanargmax(test.flux), test.flux.shape)
        raise InputError(
            f"{place}: unit {test.units[row]} has {test.flux[row, column]:.0%} of its initial flux at "
            f"{test.hours[column]:g} h. Correct the reading, or give --flux-unit."
        )
