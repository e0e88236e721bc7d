"""The lighting settings that were given, but that their neighbours leave with nothing to do."""

from collections.abc import Iterator
from typing import NamedTuple

from lightsim.lighting.models import is_obj
from lightsim.lighting.settings import Lighting, Placement, Room, WorkPlane
from lightsim.settings import Settings


class IdleKey(NamedTuple):
    """A key that does nothing, and the words that follow "does nothing"."""

    key: str
    reason: str


def idle_lighting_keys(lighting: Lighting) -> Iterator[IdleKey]:
    """Those under `lighting`."""
    if not lighting.is_traced:
        yield from _given(lighting, "", "quality", "where nothing is traced")
    if lighting.lumen_method:
        yield from _given(lighting, "", "work_plane", "with the lumen method, which has no points")
    elif lighting.work_plane:
        yield from _idle_plane_keys(lighting.work_plane, has_room=lighting.room is not None)
    if lighting.room and lighting.is_traced:
        yield from _idle_room_keys(lighting.room)
    elif lighting.room:
        yield from _given(lighting.room, "room.", "reflectance", "beside a matrix")


def idle_placement_keys(placement: Placement, lighting: Lighting | None) -> Iterator[IdleKey]:
    """Those that place one type of luminaire."""
    if lighting is None or not lighting.is_traced:
        yield from _given(placement, "", "rotation tilt aim", "where nothing is traced")
    if lighting is None or lighting.room is None:
        yield from _given(placement, "", "suspension", "without a room")
    elif isinstance(placement.positions, tuple) and all(len(place) == 3 for place in placement.positions):
        yield from _given(placement, "", "suspension", "since every position has its z")


def _idle_plane_keys(plane: WorkPlane, has_room: bool) -> Iterator[IdleKey]:
    if plane.points:
        yield from _given(plane, "work_plane.", "size margin spacing", "beside points")
        if isinstance(plane.points, tuple) and all(len(point) == 3 for point in plane.points):
            yield from _given(plane, "work_plane.", "height", "since every point has its z")
    elif not has_room:
        yield from _given(plane, "work_plane.", "size margin spacing height", "without a room")
    elif plane.size:
        yield from _given(plane, "work_plane.", "margin", "beside size")


def _idle_room_keys(room: Room) -> Iterator[IdleKey]:
    if not (room.size or room.plan):
        yield from _given(room, "room.", "reflectance", "without size or plan; give materials instead")
    if not any(map(is_obj, room.geometry)):
        yield from _given(room, "room.", "obj_up", "without an OBJ file; Radiance files have z up")
        if room.rad_scale or not room.geometry:
            yield from _given(room, "room.", "obj_scale", "without an OBJ file")
    if all(map(is_obj, room.geometry)):
        yield from _given(room, "room.", "rad_scale", "without a Radiance file")


def _given(settings: Settings, prefix: str, names: str, reason: str) -> Iterator[IdleKey]:
    for name in names.split():
        if name in settings.model_fields_set and not settings.is_default(name):
            yield IdleKey(prefix + name, reason)
