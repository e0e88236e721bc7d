"""The unused columns of a failure log that could change its answer."""

import re
import shlex

import numpy as np
import pandas as pd

from lightsim.errors import InputError
from lightsim.files.dates import holds_dates
from lightsim.files.headers import spaced
from lightsim.files.tables import Table
from lightsim.measurements import log_states
from lightsim.measurements.columns import HOURS, ask, bare_numbers
from lightsim.measurements.log_repeats import evident_repeats

_COUNT = re.compile(
    r"\b(counts?|qty|quantity|freq\w*|(number|no|num|#) of|how many|units|multiplicity|weights?|failures)\b"
)
_ENTRY = re.compile(r"\b(entry|trunc\w*|watched|(observ|monitor)\w* (from|since|start\w*|began))\b")
_BOUND = re.compile(r"\b(time ?2|lower|upper|last (seen|known|ok|good|checked)|tr)\b")
_STRESS = re.compile(r"\b(temp\w*|celsius|volt\w*|kv|stress|current|load|humidity)\b")
_MOST_STRESS_LEVELS = 8
_MOST_GROUPS = 12
_LEAST_PILE = 4


def require_no_doubtful_column(table: Table, records: pd.DataFrame) -> None:
    """Ask about the first unused column that may count units, give a status or a time, or name sockets or stresses."""
    for position in table.doubtful():
        words = re.sub(r"[_.()\[\]]+", " ", spaced(table.header[position]))
        numbers = bare_numbers(table, position)
        is_time = numbers is not None or holds_dates(table.texts_at(position))
        if numbers is not None and _may_count(table, words, numbers, records):
            ask(table, position, "may give the number of units in each row", "count")
        if is_time and _may_be_entry(table, words, numbers):
            ask(table, position, "may give the age or date from which each unit was watched", "entry")
        if is_time and _BOUND.search(words):
            ask(table, position, "may bound the age at failure", "last_working", "found_failed")
        if _may_be_status(table, position, words, records):
            ask(table, position, "may say which units failed", "failed", "censored")
        if "id" not in table and _may_name_sockets(table, position, records):
            ask(table, position, "seems to name sockets, whose ages run on through their replacements", "id")
        _require_one_time_unit(table, position)
        if numbers is not None and _STRESS.search(words):
            _require_one_stress(table, position)


def require_plausible_codes(table: Table, records: pd.DataFrame) -> None:
    """Programs differ on whether a status of 1 means failed. The units that outlast a test all have its last age."""
    if "failed" not in table or re.search("fail|dea|died", table.name("failed").lower()):
        return
    oldest = records[records["after"] == records["after"].max()]
    is_coded = set(log_states.words_at(table, table.positions["failed"])) == {"0", "1"}
    is_pile = oldest["count"].sum() >= max(_LEAST_PILE, 0.1 * records["count"].sum())
    if is_coded and is_pile and (oldest["after"] == oldest["by"]).all():
        raise InputError(
            f"{table.sheet.source}: the {oldest['count'].sum():.0f} oldest units all have {table.name('failed')} = 1, "
            "as if 1 meant still working. Give --status 1=working --status 0=failed, or the reverse."
        )


def groups_of(table: Table, rows: list[int]) -> dict[str, list[str]]:
    """For each unused column that sorts the rows into a few groups, the group of each of these rows."""
    groups = {}
    for position in table.doubtful():
        labels = table.labels_at(position)
        if 1 < len(set(labels)) <= _MOST_GROUPS:
            groups[table.header[position]] = [labels[row] for row in rows]
    return groups


def _may_count(table: Table, words: str, numbers: np.ndarray, records: pd.DataFrame) -> bool:
    numbers = numbers[np.isfinite(numbers)]
    if "count" in table or "failed_count" in table or (numbers % 1 != 0).any() or numbers.min() < 0:
        return False
    if _COUNT.search(words):
        return bool(numbers.max() > 1)
    # Under any name, counts show themselves: no age comes twice, most are small, and one is large.
    is_grouped = not records.duplicated(["after", "by"]).any() and len(set(numbers)) < len(numbers)
    return bool(is_grouped and numbers.min() <= 2 and numbers.max() >= 5 * max(np.median(numbers), 1))


def _may_be_entry(table: Table, words: str, numbers: np.ndarray | None) -> bool:
    if numbers is None:
        return bool(_ENTRY.search(words))
    ages = bare_numbers(table, table.positions["age"]) if "age" in table else None
    is_younger = "entry" not in table and ages is not None and (np.nan_to_num(numbers) < ages).all()
    is_another_age = is_younger and re.search(r"\bage", words) and table.columns["age"].rank(words) is None
    return bool(np.nanmax(numbers) > 0 and (_ENTRY.search(words) or is_another_age))


def _may_be_status(table: Table, position: int, words: str, records: pd.DataFrame) -> bool:
    """Unless it only repeats which rows failed, as a second status often does."""
    has_failed = pd.Series(np.isfinite(records["by"].to_numpy()))
    labels = pd.Series(log_states.words_at(table, position)).iloc[records["row"]].reset_index(drop=True)
    states = log_states.known_states(table, position)
    long_words = {log_states.state_of(word) for word in set(labels[has_failed]) if len(word) > 1}
    has_status = log_states.status_role(table) is not None
    if log_states.WORKING in long_words and (not has_status or {log_states.FAILED, log_states.WORKING} <= states):
        return True
    is_alike = labels.nunique() > 1 and has_failed.groupby(labels).nunique().max() == 1 and has_failed.nunique() > 1
    is_named = re.search(r"cens|suspen", words) or (not has_status and has_failed.all())
    return bool(is_named) and log_states.is_yes_or_no(table, position) and not is_alike


def _may_name_sockets(table: Table, position: int, records: pd.DataFrame) -> bool:
    if "installed" in table or (records["count"] != 1).any():
        return False
    sockets = pd.Series(np.array(table.labels_at(position))[records["row"]], index=records.index)
    return 2 < sockets.nunique() < len(sockets) and evident_repeats(records, sockets) == "running"


def _require_one_time_unit(table: Table, position: int) -> None:
    """A column such as "Units" may give the unit of the ages beside it."""
    words = set(log_states.words_at(table, position))
    if "age" in table and table.unit("age") is None and words <= set(HOURS) and max(map(len, words)) > 1:
        name = shlex.quote(table.header[position])
        raise InputError(
            f"{table.sheet.source}: the column {name} seems to give the ages' unit ({', '.join(sorted(words))}). "
            f"With all ages in one unit, give --time-unit {min(words)} --ignore {name}."
        )


def _require_one_stress(table: Table, position: int) -> None:
    levels = list(dict.fromkeys(table.labels_at(position)))
    if 1 < len(levels) <= min(_MOST_STRESS_LEVELS, len(table.rows) / 2):
        name = table.header[position]
        raise InputError(
            f"{table.sheet.source} holds units at {len(levels)} stresses ({name}: {', '.join(levels)}), which one "
            f"Weibull does not describe. Pick one with --where {shlex.quote(f'{name}={levels[0]}')}, or pool them with "
            f"--ignore {shlex.quote(name)}."
        )
