"""How the cells of a failure log settle the roles that its header leaves open."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from lightsim.files import numerals
from lightsim.files.dates import holds_dates
from lightsim.files.headers import spaced
from lightsim.files.tables import Table
from lightsim.measurements import log_states
from lightsim.measurements.columns import ask, bare_numbers, with_hinted_role

_MARKED_AGE = re.compile(
    r"(?P<sign>[<>≤≥]=?)? ?(?P<first>\d[\d.,]*) ?(?:(?P<plus>\+)|(?:-|–|to) ?(?P<last>\d[\d.,]*))?"
)
_SURELY_DISTINCT = 10  # so many counts that all differ are more likely to be serial numbers
_AGREEING = 0.9


def settle_roles(table: Table, named: Collection[str]) -> Table:
    """Give each column the role that its cells show, or ask. The user's `named` roles stay as they are."""
    table = _settle_status(table, named)
    table = _settle_unusual_names(table)
    table = _settle_inspections(table, named)
    table = _settle_start_and_end(table)
    table = _settle_tallies(table, named)
    table = _settle_age(table, named)
    table = _settle_end_dates(table, named)
    table = _settle_count(table, named)
    return _with_marks_as_bounds(table)


def _settle_status(table: Table, named: Collection[str]) -> Table:
    for role in ("failed", "censored"):  # "Failed" over dates, and "In service" too
        if role in table and role not in named and holds_dates(table.texts(role)):
            dated = "ended" if role == "failed" else "installed"
            table = table.without(role) if dated in table else table.with_role(dated, table.positions[role])
    if chosen := [role for role in log_states.STATUS_ROLES if role in named]:
        return table.without(*(role for role in log_states.STATUS_ROLES if role != chosen[0]))
    if log_states.status_role(table) is None:
        loose = [table.positions[role] for role in ("product", "ended") if role in table and role not in named]
        for position in [*table.doubtful(), *loose]:
            states = log_states.known_states(table, position)
            if len(states) > 1 and None not in states:
                return table.with_role("failed", position)
    return table


def _settle_unusual_names(table: Table) -> Table:
    table = with_hinted_role(table, "installed", "install|commission", holds_dates)
    table = with_hinted_role(table, "ended", "fail|replac|remov|fault|outage", holds_dates)
    if any(role in table for role in ("age", "ended", "end", "found_failed", "failed_count")):
        return table
    table = with_hinted_role(table, "age", r"\bage\b|life", lambda cells: any(map(numerals.split_unit, cells)))
    if "age" not in table and "last_working" in table and "inspect" in table.name("last_working").lower():
        return table.with_role("found_failed", table.positions["last_working"])  # with the status that it found
    return table


def _settle_inspections(table: Table, named: Collection[str]) -> Table:
    """Beside the age or date of a failure itself, the date of an inspection bounds nothing."""
    if "age" not in table and "ended" not in table:
        return table
    for role in ("found_failed", "last_working"):
        is_inspection = role in table and role not in named and "inspect" in table.name(role).lower()
        if is_inspection and holds_dates(table.texts(role)) and (role == "found_failed" or "found_failed" not in table):
            table = table.without(role)
    return table


def _settle_start_and_end(table: Table) -> Table:
    """They may be dates, the bounds of an interval, or the ages at which watching began and ended."""
    for role, dated in (("start", "installed"), ("end", "ended")):
        if role in table and dated not in table and holds_dates(table.texts(role)):
            table = table.with_role(dated, table.positions[role])
    if "end" in table and "start" not in table and "age" not in table:
        role = "ended" if "installed" in table else "age"
        return table if role in table else table.with_role(role, table.positions["end"])
    if "start" not in table or "installed" in table:
        return table.without("start", "end")
    start = table.positions["start"]
    if "end" in table and _are_bounds(table):
        return table.with_role("last_working", start).with_role("found_failed", table.positions["end"])
    if "end" in table and "stop" in table.name("end").lower() and log_states.status_role(table):
        return table.with_role("entry", start).with_role("age", table.positions["end"])  # as R and lifelines have it
    if not _are_spanned_by_age(table):
        doubt = "may be when each unit was installed, its age when watching began, or the last age at which it worked"
        ask(table, start, doubt, "installed", "entry", "last_working")
    return table.without("start", "end")


def _are_spanned_by_age(table: Table) -> bool:
    """Whether a column of ages already gives the time from start to end."""
    if "age" not in table or "end" not in table:
        return False
    age, start, end = (bare_numbers(table, table.positions[role]) for role in ("age", "start", "end"))
    return age is not None and start is not None and end is not None and np.allclose(age, end - start, atol=1)


def _are_bounds(table: Table) -> bool:
    """In a table of intervals, a unit that still works has no end beyond its start."""
    pairs = list(zip(table.texts("start"), table.texts("end"), strict=True))
    is_open = [not numerals.split_unit(end) for _, end in pairs]
    if log_states.status_role(table) is None:
        return any(is_open) or "count" in table or "failed_count" in table
    return any(is_open) or "failed_count" in table or sum(start == end for start, end in pairs) > 0


def _settle_tallies(table: Table, named: Collection[str]) -> Table:
    """A column such as "Failures" may hold a status, the number that failed at each age, or their ages."""
    for status, tally in (("failed", "failed_count"), ("censored", "working_count")):
        if status in table and status not in named and tally not in table and _holds_tallies(table, status):
            table = table.with_role(tally, table.positions[status])
    if "failed_count" not in table or "failed_count" in named:
        return table if "failed_count" in table else _without_lone_tally(table)
    if "failed" in table or "censoring" in table:
        return table.without("failed_count", "working_count", "at_risk")
    if "censored" in table and "working_count" not in table:
        table = table.with_role("working_count", table.positions["censored"])
    if not any(role in table for role in ("age", "found_failed", "ended")):
        for tally, role in (("failed_count", "age"), ("working_count", "working_age")):
            if tally in table:
                table = table.with_role(role, table.positions[tally])
            if rivals := table.rivals(tally):
                table = table.with_role(tally, rivals[0])
    elif not any(role in table for role in ("working_count", "count", "at_risk")):
        position = table.positions["failed_count"]
        if log_states.is_yes_or_no(table, position):
            table = table.with_role("failed", position)
    return table


def _without_lone_tally(table: Table) -> Table:
    if "working_count" in table and log_states.status_role(table) is None and "age" in table:
        position = table.positions["working_count"]
        is_status = log_states.is_yes_or_no(table, position)
        return table.with_role("censored" if is_status else "working_age", position)
    return table.without("working_count", "at_risk")


def _holds_tallies(table: Table, role: str) -> bool:
    """Codes such as R's 0 to 3 stand under "status" or "event", and not under "Failed"."""
    values = bare_numbers(table, table.positions[role])
    if values is None or re.search("stat|event|outcome|result|delta|^e$", table.name(role), re.IGNORECASE):
        return False
    has_partner = {"failed", "censored"} <= set(table.positions) or "working_count" in table or "at_risk" in table
    return bool(np.nanmax(values) > (1 if has_partner else 2))


def _settle_age(table: Table, named: Collection[str]) -> Table:
    if "age" in table and holds_dates(table.texts("age")):
        table = table.without("age") if "ended" in table else table.with_role("ended", table.positions["age"])
    if "age" in table and "age" not in named:
        is_an_age = re.search(r"\bage|life", spaced(table.name("age")))
        if "installed" in table and "ended" in table and not is_an_age:
            table = table.without("age")
        else:
            _require_agreeing_ages(table)
    if "age" in table and "ended" in table:
        table = table.without("ended") if log_states.status_role(table) else table
    return table


def _require_agreeing_ages(table: Table) -> None:
    """A second column of times may be the same ages in another unit, or something else, such as hours of labour."""
    chosen = bare_numbers(table, table.positions["age"])
    is_plain = table.unit("age") is not None and re.search(r"\bage|life|fail", spaced(table.name("age")))
    for position in table.rivals("age"):
        other = bare_numbers(table, position)
        is_as_plain = re.search(r"\bage|life|fail", spaced(table.header[position]))
        is_coordinate = len(table.header[position]) == 1
        if chosen is None or other is None or is_coordinate or (is_plain and not is_as_plain):
            continue
        if not pd.Series(chosen).rank().cov(pd.Series(other).rank()) > _AGREEING * pd.Series(chosen).rank().var():
            ask(table, position, f"may be the age, and so may '{table.name('age')}', but they disagree", "age")


def _settle_end_dates(table: Table, named: Collection[str]) -> Table:
    """Of a failure date and a removal date, the first ends the units that failed, and the second the others."""
    if "ended" not in table or "ended" in named or "age" in table:
        return table
    positions = [table.positions["ended"], *table.rivals("ended")]
    failures = [each for each in positions if re.search("fail|fault|outage", table.header[each].lower())]
    removals = [each for each in positions if each not in failures and table.header[each].lower() != "date"]
    if not (failures and removals):
        return table
    failed = ["" if numerals.is_missing(cell) else cell for cell in table.texts_at(failures[0])]
    ends = [own or removed for own, removed in zip(failed, table.texts_at(removals[0]), strict=True)]
    table = replace(table, consulted=table.consulted | {failures[0], removals[0]})
    if log_states.status_role(table) is None:
        states = [log_states.FAILED if cell else log_states.WORKING for cell in failed]
        table = table.with_column("failed", table.header[failures[0]], states)
    return table.with_column("ended", "either date of ending", ends)


def _settle_count(table: Table, named: Collection[str]) -> Table:
    """A bare "Number" or "Units" may also number the rows, or name the unit of time."""
    if "count" not in table or "count" in named or not re.fullmatch("n|num|number|units", table.name("count").lower()):
        return table
    values = bare_numbers(table, table.positions["count"])
    if values is None or (len(values) > 3 and (np.diff(values) == 1).all()):
        return table.without("count")
    if len(values) > _SURELY_DISTINCT and len(set(values)) == len(values) and "failed_count" not in table:
        ask(table, table.positions["count"], "may count units or number them", "count")
    return table


def _with_marks_as_bounds(table: Table) -> Table:
    """Ages such as "3000+", "<500" and "1000-2000" say themselves what is known."""
    if "age" not in table or "last_working" in table or "found_failed" in table:
        return table
    marked = [_MARKED_AGE.fullmatch(cell) for cell in table.texts("age")]
    if not all(marked) or all(cell and cell[0] == cell["first"] for cell in marked):
        return table
    lower = []
    upper = []
    for cell in filter(None, marked):
        sign = (cell["sign"] or "")[:1]
        is_open = sign in (">", "≥") or cell["plus"]
        lower.append("0" if sign in ("<", "≤") else cell["first"])
        upper.append("" if is_open else cell["last"] or cell["first"])
    name = table.name("age")
    table = replace(table.without("age"), consulted=table.consulted | {table.positions["age"]})
    return table.with_column("last_working", name, lower).with_column("found_failed", name, upper)
