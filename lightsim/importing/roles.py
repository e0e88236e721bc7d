"""Settle which column of a register means what, where the headers alone leave it open."""

import re
from collections.abc import Callable, Mapping

from lightsim.errors import InputError
from lightsim.files import numerals
from lightsim.files.tables import Table
from lightsim.importing.columns import COLUMNS, STOREY
from lightsim.importing.geojson import X_COLUMN
from lightsim.importing.recognising import use_of

_OF_ROOMS = ("room", "room_name", "use", "area", "length", "width", "height", "room_x", "room_y", "z")
_INDOOR_ROLES = (*_OF_ROOMS, "min_illuminance", "hours_per_day")
_HINTS_AT_A_COUNT = re.compile(r"\b(qty|quantity|count|(no\.?|number|#) of)\b", re.IGNORECASE)
_COUNT_OR_ROW_NUMBER = re.compile(r"number|no\.?|nr\.?|n|#", re.IGNORECASE)


def with_settled_roles(table: Table, named: Mapping[str, str]) -> Table:
    """The table with only the roles that will be used. `named` are those that the user has given."""
    if "longitude" in table and "latitude" in table and "x" not in named:
        is_on_a_map = True
    else:
        is_on_a_map = X_COLUMN in table.header or "street" in table
        table = table.without("longitude", "latitude")
    if not is_on_a_map:
        table = _with_a_room(table)
    # On a map, a "location" is a remark such as "outside no. 12".
    has_rooms = "room" in table and ("room" in named or not is_on_a_map or "location" not in table.name("room").lower())
    table = _indoors(table, named) if has_rooms and X_COLUMN not in table.header else _outdoors(table)
    if "type" not in table:
        table = _moved(table, "description", "type")
    for pair in (("x", "y"), ("length", "width"), ("room_x", "room_y", "length")):
        if not all(role in table for role in pair):
            table = table.without(*pair[:2])
    return table.without("zone", "lamps", "longitude", "latitude")


def _moved(table: Table, role: str, new_role: str) -> Table:
    return table.with_role(new_role, table.positions[role]) if role in table else table


def _mostly(table: Table, role: str, is_so: Callable[[str], object]) -> bool:
    cells = [cell for cell in table.texts(role) if cell] if role in table else []
    return 2 * sum(bool(is_so(cell)) for cell in cells) > len(cells)


def _with_a_room(table: Table) -> Table:
    """Some registers call a room an area or a zone, and some go no finer than the storey."""
    if "room" not in table and _mostly(table, "area", lambda cell: not numerals.split_unit(cell)):
        return _moved(table, "area", "room")
    if "room" not in table and "x" not in table:
        table = _moved(table, "zone", "room")
    if "room" not in table and "district" in table and STOREY.rank(table.name("district")) is not None:
        return _moved(table, "district", "room")
    return table


def _indoors(table: Table, named: Mapping[str, str]) -> Table:
    is_bare_type = "type" in table and "type" not in named and table.name("type").lower() == "type"
    if is_bare_type and "use" not in table and _mostly(table, "type", use_of):
        table = _moved(table, "type", "use")
    if "x" not in table:  # a mounting height alone tells the ceiling's
        table = table.without("z") if "height" in table else _moved(table, "z", "height")
    return table.without("street")


def _outdoors(table: Table) -> Table:
    table = _moved(_moved(table.without(*_INDOOR_ROLES), "longitude", "x"), "latitude", "y")
    if "street" not in table:
        table = _moved(table, "zone", "street")
    if "count" not in table:  # a pole's lamps are its luminaires
        table = _moved(table, "lamps", "count")
    return table


def has_places(table: Table) -> bool:
    """Whether any column says where a row's luminaires are."""
    return any(role in table for role in ("room", "street", "district", "x"))


def require_enough_columns(table: Table) -> None:
    """Refuse a table with no places, or with an unused column that may count luminaires."""
    source = table.sheet.source
    if not has_places(table):
        raise InputError(
            f"{source} has no spaces: no column gives a room, a street or a position. The header reads "
            f"{', '.join(table.header[:12])}. Name one with --column room=HEADER."
        )
    for position in () if "count" in table else table.doubtful():
        header = table.header[position]
        if _may_count(header, table.texts_at(position)):
            raise InputError(
                f"{source}: the column '{header}' may count the luminaires of each row. "
                f"Give --column 'count={header}' if it does, or --ignore '{header}' if not."
            )


def _may_count(header: str, cells: list[str]) -> bool:
    if _ends_with_its_sum(cells):
        return True
    if _COUNT_OR_ROW_NUMBER.fullmatch(header):
        return len(set(cells)) < len(cells)
    is_of_lamps = COLUMNS["lamps"].rank(header) is not None
    return bool(_HINTS_AT_A_COUNT.search(header.replace("_", " "))) and not is_of_lamps


def _ends_with_its_sum(cells: list[str]) -> bool:
    """Whole numbers that are added up in a last row count something, whatever their header."""
    numbers = [int(cell) for cell in cells if cell.isdecimal()]
    return len(numbers) > 2 and numbers[-1] == sum(numbers[:-1])
