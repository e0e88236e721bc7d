"""A room's settings as surfaces and a floor plan."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from lightsim.arrays import Bools, Floats
from lightsim.errors import InputError, suggest, warn
from lightsim.lighting.settings import Obstruction, Room
from lightsim.lighting.surfaces import Primitive, matte, polygon, read_obj, read_radiance

_THICKEST_WALL_M, _THICKEST_FLOOR_M, _LOWEST_ROOM_M = 0.6, 1.0, 1.8
_ROUNDING_M = 1e-3  # a place on a slanting wall is seldom exactly on it
_SLAB_SHARE = 0.75  # of the widest level: more than desks or a mezzanine cover


@dataclass(frozen=True, eq=False)
class Space:
    """A room ready to be traced. Where files alone give it, the outline is the box around them."""

    outline_m: Floats
    floor_m: float
    ceiling_m: float
    top_m: float
    """The highest point, which lies above the ceiling in a roof light or a slab."""
    surfaces: tuple[Primitive, ...]
    obstructions: tuple[Obstruction, ...]
    folders: tuple[Path, ...] = ()
    """Where Radiance finds the files that trusted geometry names."""
    holes_m: tuple[Floats, ...] = ()
    reading: str = ""
    """How the room was understood, where files alone give it."""

    @cached_property
    def plan(self) -> Any:
        """The floor as a shapely polygon."""
        return shapely.Polygon(self.outline_m, self.holes_m)

    @property
    def low_m(self) -> Floats:
        """The least x and y of the plan."""
        return np.asarray(self.outline_m.min(axis=0))

    @property
    def high_m(self) -> Floats:
        """The greatest x and y of the plan."""
        return np.asarray(self.outline_m.max(axis=0))

    def ceiling_over_m(self, places_m: Floats) -> Floats:
        """The z of the ceiling over each place."""
        return np.full(len(places_m), self.ceiling_m)

    def covers(self, places_m: Floats) -> Bools:
        """Whether each place's x and y lie in the plan or on its edge."""
        return np.asarray(shapely.dwithin(self.plan, shapely.points(places_m[:, :2]), _ROUNDING_M))

    def holds(self, places_m: Floats) -> Bools:
        """Whether each place (x, y, z) is in the room or on its surface."""
        heights_m = places_m[:, 2]
        return self.covers(places_m) & (heights_m >= self.floor_m) & (heights_m <= self.top_m + 1e-9)

    def require_inside(self, places_m: Floats, what: str) -> None:
        outside = np.flatnonzero(~self.holds(places_m))
        if len(outside):
            (x0, y0), (x1, y1) = self.outline_m.min(axis=0), self.outline_m.max(axis=0)
            place = ", ".join(f"{value:g}" for value in places_m[outside[0]])
            raise InputError(
                f"{what} {outside[0] + 1} at ({place}) is outside the room, whose plan lies within x {x0:g} "
                f"to {x1:g} and y {y0:g} to {y1:g} m, with z {self.floor_m:g} to {self.top_m:g} m. Move it."
            )


def within(corners_m: Floats, places_m: Floats) -> Bools:
    return np.asarray(shapely.intersects_xy(shapely.Polygon(corners_m), places_m[:, 0], places_m[:, 1]))


def simple_polygon(corners: tuple[tuple[float, float], ...], key: str) -> Floats:
    shape = shapely.Polygon(corners)
    if not shape.is_valid or not shape.area:
        raise InputError(f"{key} crosses itself or has no area. List the corners in order around it.")
    return np.array(shape.exterior.coords[:-1])


def build_space(room: Room, allow_commands: bool) -> Space:
    surfaces = _file_surfaces(room, allow_commands)
    corners_m = np.vstack([np.empty((0, 3)), *(surface.corners_m for surface in surfaces)])
    if room.size:
        length_m, width_m, ceiling_m = room.size
        outline_m, floor_m = _rectangle((0, 0), (length_m, width_m)), 0.0
    elif room.plan and room.height:
        outline_m, floor_m, ceiling_m = simple_polygon(room.plan, "room.plan"), 0.0, room.height
    else:
        if not len(corners_m) or not np.ptp(corners_m, axis=0).all():
            raise InputError("room.geometry encloses no space. Add the floor, the walls and the ceiling.")
        (*low, bottom_m), (*high, top_m) = corners_m.min(axis=0).tolist(), corners_m.max(axis=0).tolist()
        outline_m = _rectangle(tuple(low), tuple(high))
        floor_m, ceiling_m = _inside_the_slabs_m(surfaces, bottom_m, top_m)
    holes_m = _holes_m(room, outline_m)
    if room.size or room.plan:
        top_m = ceiling_m
        _warn_of_strays(corners_m, outline_m, ceiling_m)
        shades = room.reflectance
        surfaces += _prism(outline_m, 0, ceiling_m, (shades.floor, shades.walls, shades.ceiling))
        for hole_m in holes_m:
            surfaces += _walls(hole_m, 0, ceiling_m, shades.walls)
    for number, thing in enumerate(room.obstructions):
        key = f"room.obstructions[{number}].plan"
        plan_m = simple_polygon(thing.plan, key) if len(thing.plan) > 2 else np.array(thing.plan)
        surfaces += _prism(plan_m, floor_m + thing.bottom, floor_m + thing.height, (thing.reflectance,) * 3)
    folders = tuple(path.parent for path in room.geometry if allow_commands)
    return Space(outline_m, floor_m, ceiling_m, top_m, tuple(surfaces), room.obstructions, folders, holes_m)


def _holes_m(room: Room, outline_m: Floats) -> tuple[Floats, ...]:
    holes_m = tuple(simple_polygon(hole, f"room.holes[{number}]") for number, hole in enumerate(room.holes))
    if holes_m and not shapely.Polygon(outline_m, holes_m).is_valid:
        raise InputError("room.holes overlap each other or the walls. Keep them apart, or cut them from the plan.")
    return holes_m


def _inside_the_slabs_m(surfaces: list[Primitive], bottom_m: float, top_m: float) -> tuple[float, float]:
    """The floor's top and the ceiling's underside: BIM tools export both with their thickness."""
    faces_at: defaultdict[float, list[Any]] = defaultdict(list)
    for corners_m in (surface.corners_m for surface in surfaces):
        if len(corners_m) > 2 and np.ptp(corners_m[:, 2]) < 1e-3:
            faces_at[round(float(corners_m[0, 2]), 3)].append(shapely.make_valid(shapely.Polygon(corners_m[:, :2])))
    areas_m2 = {z_m: shapely.union_all(faces).area for z_m, faces in faces_at.items()}
    wide_m = [z_m for z_m, area_m2 in areas_m2.items() if area_m2 >= _SLAB_SHARE * max(areas_m2.values())]
    thickest_m = min(_THICKEST_FLOOR_M, (top_m - bottom_m) / 3)
    floor_m = max((z_m for z_m in wide_m if bottom_m + 1e-3 < z_m <= bottom_m + thickest_m), default=bottom_m)
    return floor_m, min((z_m for z_m in wide_m if floor_m + _LOWEST_ROOM_M <= z_m < top_m - 1e-3), default=top_m)


def _warn_of_strays(corners_m: Floats, outline_m: Floats, ceiling_m: float) -> None:
    low_m, high_m = np.append(outline_m.min(axis=0), 0), np.append(outline_m.max(axis=0), ceiling_m)
    beyond_m = np.maximum(low_m - corners_m, corners_m - high_m).max(initial=0)
    if beyond_m > _THICKEST_WALL_M:
        warn(f"room.geometry reaches {beyond_m:,.1f} m outside the room. Check its origin, obj_scale and obj_up.")


def _file_surfaces(room: Room, allow_commands: bool) -> list[Primitive]:
    surfaces: list[Primitive] = []
    defined, named = set[str](), set[str]()
    for path in room.geometry:
        if path.suffix.lower() == ".obj":
            surfaces += read_obj(path, room.materials, named, room.obj_up, room.obj_scale)
        else:
            surfaces += read_radiance(path, room.materials, defined, allow_commands)
    known = sorted(defined | named)
    for name in room.materials.keys() - known:
        raise InputError(f"room.materials.{name} is not a material of room.geometry. {suggest(name, known)}")
    return surfaces


def _rectangle(low: tuple[float, ...], high: tuple[float, ...]) -> Floats:
    return np.array([low, (high[0], low[1]), high, (low[0], high[1])], dtype=float)


def _prism(plan_m: Floats, bottom_m: float, top_m: float, reflectances: tuple[float, ...]) -> list[Primitive]:
    """A plan drawn up into a solid, with `reflectances` below, around and above. Two corners make one wall."""
    below, around, above = reflectances
    walls = _walls(plan_m, bottom_m, top_m, around)
    if len(plan_m) == 2:
        return walls
    return [*_matte_faces([_at(plan_m, bottom_m)], below), *walls, *_matte_faces([_at(plan_m, top_m)], above)]


def _walls(plan_m: Floats, bottom_m: float, top_m: float, reflectance: float) -> list[Primitive]:
    below_m = _at(plan_m, bottom_m)
    above_m = _at(plan_m, top_m)
    ends = range(len(plan_m) if len(plan_m) > 2 else 1)
    faces_m = [np.array([below_m[end - 1], below_m[end], above_m[end], above_m[end - 1]]) for end in ends]
    return _matte_faces(faces_m, reflectance)


def _at(plan_m: Floats, z_m: float) -> Floats:
    return np.column_stack([plan_m, np.full(len(plan_m), z_m)])


def _matte_faces(faces_m: list[Floats], reflectance: float) -> list[Primitive]:
    return [matte("lightsim_matte", reflectance), *(polygon("lightsim_matte", face_m) for face_m in faces_m)]
