"""Read LM-80 data: every table of flux in a file, as the tests of one product."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from lightsim.errors import InputError, suggest, warn
from lightsim.files.tables import not_used
from lightsim.measurements import lm80_captions as captions
from lightsim.measurements.columns import SAME_TEST_K, known_time_unit, require_one_product
from lightsim.measurements.flux_scale import FLUX_SCALES
from lightsim.measurements.lm80 import LM80, StressTest
from lightsim.measurements.lm80_layouts import IN_TITLE, Hints, Readings, readings_of, with_conditions
from lightsim.measurements.lm80_parts import Part, find_parts
from lightsim.measurements.lm80_tests import SAME_TEST_CURRENT, tests_of

_BLOCK = "block"
_PLAIN_WORDS = {"under", "from", "line", "case", "temperature", "temp", "t", "ts", "tc", "c", "if", "ma"}
_SAME_FLUX = 0.002  # lumens and percent, each rounded, differ by this much


@dataclass(frozen=True)
class _Block:
    """The parts that stand under one title, with what was read from them."""

    parts: list[Part]
    readings: list[Readings]
    tests: list[StressTest]

    @property
    def name(self) -> str:
        return f"block {self.parts[0].block} ({self.parts[0].name})"


def read_lm80(
    path: str | Path,
    *,
    where: Mapping[str, object] | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | Sequence[str] | None = None,
    ignore: Sequence[str] = (),
    flux_unit: str | None = None,
    current_unit: str | None = None,
    time_unit: str | None = None,
    test_temperature: float | None = None,
    units: int | None = None,
) -> LM80:
    """Read one product's LM-80 data from a CSV, TSV or xlsx file.

    Args:
        path: A row for each reading, unit or readout; in one table, or in one for each test.
        where: Keep the rows with these values, such as {"LED_type": 6}. {"block": 2} keeps the second table.
        columns: Headers that are not recognised, by role: time, flux, unit, temperature, current, test,
            product, count or initial_flux.
        sheet: The workbook's sheet, or several. By default all that hold a table of flux.
        ignore: Headers of columns to leave unused. "block" pools tables that are at the same condition.
        flux_unit: "percent", "fraction" or "lumens", where the file leaves doubt.
        current_unit: "A" or "mA", where the file leaves doubt.
        time_unit: Such as "kh" or "days", where the file names none.
        test_temperature: The °C of a file that states none.
        units: For a table of means that does not say so, how many units each averages.
    """
    hints = Hints(flux_unit, current_unit, known_time_unit(time_unit), test_temperature, units)
    return _product(*_read(Path(path), where, columns, sheet, ignore, hints), hints)


def read_lm80_products(
    path: Path,
    *,
    where: Mapping[str, object] | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | Sequence[str] | None = None,
    ignore: Sequence[str] = (),
    time_unit: str | None = None,
    **other_hints: Any,
) -> dict[str, LM80]:
    """Each product of the file by its label."""
    hints = Hints(time_unit=known_time_unit(time_unit), **other_hints)
    parts, left_out = _read(path, where, columns, sheet, ignore, hints)
    if not all("product" in part.table for part in parts):
        return {"": _product(parts, left_out, hints)}
    return {label: _product(_chosen(parts, {"product": label}), left_out, hints) for label in _products(parts)}


def _read(
    path: Path,
    where: Mapping[str, object] | None,
    columns: Mapping[str, str] | None,
    sheet: str | Sequence[str] | None,
    ignore: Sequence[str],
    hints: Hints,
) -> tuple[list[Part], list[str]]:
    """The chosen parts, and the names of what else the file holds."""
    choices = (("flux_unit", hints.flux_unit, FLUX_SCALES), ("current_unit", hints.current_unit, ("A", "mA")))
    for name, value, known in choices:
        if value is not None and value not in known:
            raise InputError(f"{name} = {value!r} is unknown. {suggest(str(value), known)}")
    parts, left_out = find_parts(path, columns or {}, sheet, [name for name in ignore if name.lower() != _BLOCK])
    wanted = dict(where or {})
    every_part = parts
    if _BLOCK in wanted and "block" not in map(str.lower, parts[0].table.header):
        parts = _one_block(parts, str(wanted.pop(_BLOCK)))
    _check_test_temperature(parts, hints.test_temperature)
    parts = _chosen([with_conditions(part, hints) for part in parts], wanted)
    kept = {part.block for part in parts}
    left_out += [f"the table {part.name}" for part in every_part if part.block not in kept]
    if _BLOCK in map(str.lower, ignore):
        parts = [replace(part, block=parts[0].block) for part in parts]
    return parts, left_out


def _one_block(parts: list[Part], number: str) -> list[Part]:
    chosen = [part for part in parts if str(part.block) == number]
    if not chosen:
        listed = "; ".join(f"{part.block} {part.name}" for part in parts)
        raise InputError(f"{parts[0].table.sheet.source}: there is no block {number}. Use one of: {listed}.")
    return chosen


def _check_test_temperature(parts: list[Part], test_temperature: float | None) -> None:
    if test_temperature is None:
        return
    source = parts[0].table.sheet.source
    if any("temperature" in part.table for part in parts):
        raise InputError(f"{source} has a temperature column. Leave out --test-temperature.")
    stated = sorted({each for part in parts if (each := captions.stated_celsius(part.captions)) is not None})
    listed = " and ".join(f"{each:g}" for each in stated)
    if stated and stated[-1] - stated[0] > SAME_TEST_K:
        raise InputError(f"{source} holds tests at {listed} °C, by their titles. Leave out --test-temperature.")
    if stated and abs(stated[0] - test_temperature) > SAME_TEST_K:
        warn(f"{source}: the title says {listed} °C, but the test is taken to be at {test_temperature:g} °C, as asked.")


def _chosen(parts: list[Part], wanted: Mapping[str, object]) -> list[Part]:
    """The parts that have rows with the wanted values, with those rows alone."""
    for key, value in wanted.items():
        having = [part for part in parts if part.table.matches(key, value).any()] or parts[:1]
        is_strict = len(parts) == 1 or not key.endswith("!")  # a block need not hold what is to be left out
        parts = [
            replace(part, table=part.table.where({key: value}))
            if is_strict or not part.table.matches(key, value).all()
            else part
            for part in having
        ]
    return parts


def _products(parts: list[Part]) -> list[str]:
    return list(
        dict.fromkeys(label for part in parts if "product" in part.table for label in part.table.labels("product"))
    )


def _product(parts: list[Part], left_out: list[str], hints: Hints) -> LM80:
    source = parts[0].table.sheet.source
    for part in parts:
        require_one_product(part.table)
    if len(products := list(filter(None, _products(parts)))) > 1:
        listed = ", ".join(products)
        raise InputError(f"{source}: the tables hold several products ({listed}). Give --where product={products[0]}.")
    notes: list[str] = []
    blocks = []
    for _, group in itertools.groupby(parts, key=lambda part: part.block):
        own = list(group)
        readings = [readings_of(part, hints, notes) for part in own]
        blocks.append(_Block(own, readings, tests_of(readings, captions.stated_units(own[0].captions), hints, notes)))
    blocks, twice = _without_repeats([block for block in blocks if block.tests])
    tests = [test for block in blocks for test in block.tests]
    if not tests:
        raise InputError(f"{source}: no cell holds a flux reading. Export the table again.")
    _warn_of_unlike_titles(blocks)
    if missing := sum(int(np.isnan(test.flux).sum()) for test in tests):
        notes.append(f"{missing} of {sum(test.flux.size for test in tests)} readings are missing.")
    unused = [name for block in blocks for name in _unused_columns(block)]
    told = [*_layout_notes(blocks), *notes, *(note for part in parts for note in part.table.notes)]
    return LM80(tuple(tests), tuple(dict.fromkeys(filter(None, [*told, not_used([*unused, *twice, *left_out])]))))


def _without_repeats(blocks: list[_Block]) -> tuple[list[_Block], list[str]]:
    """A report may give a test in lumens, in percent and as means. Other blocks at one condition are refused."""
    kept: list[_Block] = []
    twice = []
    for block in sorted(blocks, key=lambda block: all(test.averaged_units for test in block.tests)):
        rivals = [
            (test, other, other_test)
            for test in block.tests
            for other in kept
            for other_test in other.tests
            if _is_same_condition(test, other_test) and _test_labels(block) == _test_labels(other)
        ]
        if len(rivals) >= len(block.tests) and all(_is_same_flux(test, other) for test, _, other in rivals):
            twice.append(f"the table {block.parts[0].name}, which repeats another")
        elif rivals:
            test, other, _ = rivals[0]
            raise InputError(
                f"{block.parts[0].table.sheet.source}: {other.name} and {block.name} both hold a test at {test.label}. "
                f"Pick one with --where block={other.parts[0].block} or --sheet. If they are units of one product, "
                "give --ignore block."
            )
        else:
            kept.append(block)
    return sorted(kept, key=lambda block: block.parts[0].block), twice


def _test_labels(block: _Block) -> set[str]:
    return {label for each in block.readings for label in each.frame["test"].unique()}


def _is_same_condition(first: StressTest, second: StressTest) -> bool:
    is_as_warm = abs(first.temperature_c - second.temperature_c) <= SAME_TEST_K
    return is_as_warm and math.isclose(first.current_ma or 0, second.current_ma or 0, rel_tol=SAME_TEST_CURRENT)


def _is_same_flux(test: StressTest, other: StressTest) -> bool:
    if not np.array_equal(test.hours, other.hours):
        return False
    flux = np.nanmean(other.flux, axis=0, keepdims=True) if test.averaged_units else other.flux
    return flux.shape == test.flux.shape and np.allclose(test.flux, flux, rtol=0, atol=_SAME_FLUX, equal_nan=True)


def _warn_of_unlike_titles(blocks: list[_Block]) -> None:
    """Titles of one product's tests differ in their numbers. If their words differ too, the products may."""
    titled = [block.parts[0] for block in blocks if any(IN_TITLE in name for name in block.parts[0].table.header)]
    wordings = {frozenset(re.findall(r"[^\W\d_]+", part.name.lower())) - _PLAIN_WORDS for part in titled}
    if len(wordings) > 1:
        listed = "; ".join(f"{part.block} {part.name}" for part in titled[:6])
        warn(f"These tables are taken as tests of one product: {listed}. If they are not, pick with --where block=N.")


def _unused_columns(block: _Block) -> list[str]:
    has_means = any(test.averaged_units for test in block.tests)
    tables = [(each.table if has_means else each.table.without("count"), each.used) for each in block.readings]
    return [name for table, used in tables for name in table.unused_names(used)]


def _layout_notes(blocks: list[_Block]) -> list[str]:
    notes = []
    for block in blocks:
        table = block.readings[0].table
        roles = [f"{role.replace('_', ' ')} = '{table.name(role)}'" for role in table.positions]
        roles = [re.sub(f"= '{IN_TITLE}.*", "from its title or sheet", role) for role in roles]
        notes.append(f"Read {table.sheet.kind} with {block.parts[0].layout}: {', '.join(roles)}.")
        if lines := [str(part.table.rows[0].line) for part in block.parts[1:]]:
            notes.append(
                f"The tables from line {', '.join(lines)} are taken to continue the one {block.parts[0].name}."
            )
    if len(blocks) > 1:
        held = (f"{' and '.join(test.label for test in block.tests)} {block.parts[0].name}" for block in blocks)
        notes.append(f"The file has {len(blocks)} tables of flux: {'; '.join(held)}.")
    return notes
