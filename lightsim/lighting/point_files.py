"""Files of points: a table with a header, or the bare rows of a Radiance sensor file."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lightsim.errors import InputError
from lightsim.files import numerals
from lightsim.files.cells import Sheet, read_sheets
from lightsim.files.tables import Column, Table, read_table
from lightsim.lighting.places import COORDINATE_COLUMNS, METRES, Places, table_reading

_DIRECTION = ("dx", "dy", "dz")
_COLUMNS = {
    **COORDINATE_COLUMNS,
    "z": Column(f"{COORDINATE_COLUMNS['z'].names} height mounting_height", METRES),
    **{f"d{axis}": Column(f"d{axis} v{axis} n{axis} normal_{axis}") for axis in "xyz"},
}
_BARE_ROLES = {2: ("x", "y"), 3: ("x", "y", "z"), 6: ("x", "y", "z", *_DIRECTION)}


@dataclass(frozen=True, eq=False)
class PointFile:
    """The points of one file, and a sentence on how it was read."""

    name: str
    places: Places
    reading: str
    is_sensor_file: bool
    """Whether it has no header, and so cannot state its unit."""

    def scaled(self, factor: float) -> Places:
        """Its places, with so many metres for each unit."""
        return self.places | {axis: self.places[axis] * factor for axis in "xyz" if axis in self.places}


def read_points(path: Path) -> PointFile:
    """x and y of each point, and its z and the direction in which it faces where the file has them."""
    sheet, *other_sheets = read_sheets(path)
    is_bare = not other_sheets and all(numerals.split_unit(cell) for cell in sheet.rows[0].cells)
    table = _bare_table(sheet) if is_bare else read_table(path, _COLUMNS)
    if not all(role in table for role in _DIRECTION):
        table = table.without(*_DIRECTION)
    places = {role: table.numbers(role, missing_allowed=role == "z" and not is_bare) for role in table.positions}
    if "dx" in table:
        has_direction = np.any([places[role] for role in _DIRECTION], axis=0)
        table.require("dz", has_direction, "leaves the point facing nowhere. Write 0 0 1 for up")
    return PointFile(path.name, places, table_reading(table, "points"), is_bare)


def _bare_table(sheet: Sheet) -> Table:
    width = len(sheet.rows[0].cells)
    for row in sheet.rows:
        if len(row.cells) != width or width not in _BARE_ROLES:
            raise InputError(
                f"{sheet.source}, line {row.line}: {len(row.cells)} values. Give each row x y z dx dy dz, as in a "
                "Radiance sensor file, or add a header that names x, y and z."
            )
    roles = _BARE_ROLES[width]
    return Table(sheet, list(roles), sheet.rows, _COLUMNS, {role: number for number, role in enumerate(roles)})
