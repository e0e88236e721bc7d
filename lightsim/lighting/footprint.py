"""Find a room's floor plan in a model that may also hold the ground, eaves and neighbours."""

from typing import Any

import numpy as np
import shapely

from lightsim.arrays import Floats, Ints
from lightsim.errors import warn
from lightsim.lighting.faces import Faces, grown, solid_pieces

THICKEST_WALL_M = 0.6
LOWEST_ROOM_M = 1.8

_SMALLEST_FACE_M2 = 0.002
_SMALLEST_ROOM_M2 = 1.0
_LOWEST_WALL_M = 0.5  # more than the edge of a slab
_SEAM_M = 0.01
_WALLED_SHARE = 0.25  # of a roof: more than a column or a cupboard takes
_ROOFED_SHARE = 0.75
_TALLEST_USUAL_ROOM_M = 6.0


def footprint(faces: Faces, box: Any, known_m: Floats, is_box_given: bool) -> Any:
    """The plan, as a shapely polygon within `box`. It holds the `known_m` places of luminaires and points.

    A room is where there are walls around and a roof above. Failing that, either will do, and then the box.
    """
    roofs = _rooms(roof & box for roof in _roofs(faces))
    is_tall = faces.tops_m - faces.bottoms_m >= _LOWEST_WALL_M
    walls = np.flatnonzero(faces.is_upright & is_tall & (faces.areas_m2 >= _SMALLEST_FACE_M2))
    rings = _rooms(ring & box for ring in _rings(faces, walls))
    walled_roofs = []
    for roof in roofs:
        walls_under_it = walls[shapely.dwithin(faces.shadows[walls], roof, THICKEST_WALL_M)]
        rooms = _rooms(roof & ring for ring in _rings(faces, walls_under_it))
        # Known places tell a room from a cupboard. Without them, its size must.
        walled_roofs += [room for room in rooms if len(known_m) or room.area >= _WALLED_SHARE * roof.area]
    if len(known_m):
        plan = next((own for pieces in (walled_roofs, roofs, rings) if (own := _holding(pieces, known_m))), box)
    else:
        plan = _likeliest(walled_roofs or roofs or rings or [box], faces, is_box_given)

    # A plan that differs from the box only by its walls, or by an opening in a bare ceiling, is the box.
    is_boxlike = grown(plan, THICKEST_WALL_M).covers(box) or (not rings and plan.area >= _ROOFED_SHARE * box.area)
    if is_boxlike and not is_box_given:
        return box
    return plan.simplify(1e-4)


def _rooms(shapes: Any) -> list[Any]:
    return [piece for piece in solid_pieces(shapes) if piece.area >= _SMALLEST_ROOM_M2]


def _roofs(faces: Faces) -> list[Any]:
    """Where some face has headroom under it."""
    is_high = faces.tops_m >= faces.bottoms_m.min() + LOWEST_ROOM_M
    high = np.flatnonzero(~faces.is_upright & is_high & (faces.areas_m2 >= _SMALLEST_FACE_M2))
    if not len(high):
        return []
    middles_m = shapely.get_coordinates(shapely.point_on_surface(faces.shadows[high]))
    lowest_m = np.array([heights_m.min(initial=np.inf) for heights_m in faces.heights_at_m(middles_m)])
    headrooms_m = faces.z_at_m(high, middles_m) - lowest_m
    cover = shapely.union_all(faces.shadows[high[headrooms_m >= LOWEST_ROOM_M]])
    return _joined([cover])


def _joined(shapes: list[Any]) -> list[Any]:
    """The pieces, with those that only a wall's thickness parts made one."""
    return solid_pieces([grown(grown(shapely.union_all(shapes), THICKEST_WALL_M / 2), -THICKEST_WALL_M / 2)])


def _rings(faces: Faces, walls: Ints) -> list[Any]:
    """What those of the walls enclose that reach over one's head. Seen from above, a lintel closes its doorway."""
    overhead_m = faces.bottoms_m[walls].min(initial=np.inf) + LOWEST_ROOM_M
    enclosed = solid_pieces(grown(faces.shadows[walls[faces.tops_m[walls] >= overhead_m]], _SEAM_M))
    # Shrinking by more than the seam takes away each wall that encloses nothing.
    return _joined([grown(grown(piece, -3 * _SEAM_M), 2 * _SEAM_M) for piece in enclosed])


def _holding(pieces: list[Any], known_m: Floats) -> Any:
    """The piece that holds the places, the box around several that share them, or None."""
    points = shapely.points(known_m[:, :2])
    holds = np.array([shapely.dwithin(piece, points, 1e-3) for piece in pieces]).reshape(len(pieces), len(points))
    if not holds.any(axis=0).all():
        return None
    holders = [piece for piece, own in zip(pieces, holds, strict=True) if own.any()]
    return holders[0] if len(holders) == 1 else shapely.MultiPolygon(holders).envelope


def _likeliest(pieces: list[Any], faces: Faces, is_box_given: bool) -> Any:
    """The largest that is no taller than a room, since neighbours are modelled as tall, empty blocks."""
    if len(pieces) == 1:
        return pieces[0]
    heights_m = faces.heights_at_m(shapely.get_coordinates(shapely.point_on_surface(pieces)))
    is_usual = [len(own_m) > 0 and np.ptp(own_m) <= _TALLEST_USUAL_ROOM_M for own_m in heights_m]
    best = pieces[max(range(len(pieces)), key=lambda number: (is_usual[number], pieces[number].area))]
    x0, y0, x1, y1 = best.bounds
    warn(
        f"room.geometry holds {len(pieces)} separate spaces, of which the one at x {x0:.4g} to {x1:.4g} and y "
        f"{y0:.4g} to {y1:.4g} m is taken for the room. To choose, {'narrow' if is_box_given else 'give'} room.within."
    )
    return best
