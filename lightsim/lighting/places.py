"""Places as a scenario or a table gives them, before the room fills in what they leave out."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lightsim.arrays import Floats
from lightsim.errors import warn
from lightsim.files.tables import Column, Table

Places = dict[str, Floats]
"""Columns by their roles, such as "x", "z" and "tilt", with NaN where a value is not given."""

METRES = {
    "m": 1.0,
    "metres": 1.0,
    "meters": 1.0,
    "cm": 0.01,
    "mm": 0.001,
    "ft": 0.3048,
    "feet": 0.3048,
    "in": 0.0254,
    "inches": 0.0254,
}
COORDINATE_COLUMNS = {
    "x": Column("x x_position position_x pos_x x_pos x_coordinate x_coord location_x", METRES, required=True),
    "y": Column("y y_position position_y pos_y y_pos y_coordinate y_coord location_y", METRES, required=True),
    "z": Column("z z_position position_z pos_z z_pos z_coordinate z_coord location_z", METRES),
}
# Unused columns that are no cause for a warning: what names a row, and what `illuminate` writes beside its points.
_HARMLESS = re.compile(
    r"((lum(inaire)?|point|seq)[ ._]*)?(id|no|nr|#|number|index|name|tag|label|)\.?|column \d+|lux_when_new",
    re.IGNORECASE,
)


def table_reading(table: Table, things: str) -> str:
    """Say which column gave what and which were not used. Warn too, unless those merely name the rows."""
    unused_note = table.unused_note()
    if not all(map(_HARMLESS.fullmatch, table.unused_names())):
        warn(f"{table.sheet.source}: {unused_note}")
    columns = []
    for role in sorted(table.positions, key=table.positions.__getitem__):
        meaning = role.replace("_", " ")
        is_plain = table.name(role).lower().replace("_", " ").startswith(meaning)
        columns.append(table.name(role) if is_plain else f"{table.name(role)} as {meaning}")
    summary = f"{Path(table.sheet.source).name} lists the {things} ({len(table.rows):,}) by {', '.join(columns)}."
    return " ".join([summary, *table.notes, unused_note]).strip()


def listed_places(places: Sequence[Sequence[float]]) -> Places:
    """The columns of a list of [x, y] or [x, y, z]."""
    x_m, y_m, z_m = np.array([(*place, np.nan)[:3] for place in places], dtype=float).T
    return {"x": x_m, "y": y_m, "z": z_m}


def coordinates_m(places: Sequence[Places]) -> Floats:
    """x, y and z of all the places, with NaN for a z that is not given."""
    blocks_m = [np.column_stack([own["x"], own["y"], own.get("z", own["x"] * np.nan)]) for own in places]
    return np.vstack([np.empty((0, 3)), *blocks_m])


def filled(given: Floats | None, defaults: Floats) -> Floats:
    """The given values, with the defaults where they are missing."""
    if given is None:
        return defaults
    return np.where(np.isnan(given), defaults, given)


def cell_centres_m(low_m: Floats, high_m: Floats, counts: tuple[int, int]) -> Floats:
    """x and y of the centres of equal cells, numbered along y first."""
    x_m, y_m = (
        low + (np.arange(count) + 0.5) * (high - low) / count
        for low, high, count in zip(low_m, high_m, counts, strict=True)
    )
    return np.column_stack([np.repeat(x_m, len(y_m)), np.tile(y_m, len(x_m))])
