"""Put each luminaire in its room, on its wall or under its ceiling."""

import math
from collections import defaultdict

import shapely

from lightsim.importing.guesses import HEIGHT_M
from lightsim.importing.inventory import Inventory, Luminaire, Place, Space
from lightsim.importing.recognising import hangs_on_a_wall

_IN_A_WALL_M = 0.35
_ABOVE_THE_CEILING_M = 1.5
_BELOW_THE_FLOOR_M = 0.05
_NEAR_A_WALL_M = 0.25
_ON_A_BRACKET_M = 0.6
_CLEAR_OF_THE_CEILING_M = 0.15
_CLEAR_OF_THE_WALL_M = 0.02


def find_rooms(inventory: Inventory) -> None:
    """Give a room to each luminaire that has a place, but whose model names no room or one that it is not in."""
    located = [space for space in inventory.spaces if space.outline and space.is_located]
    tree = shapely.STRtree([space.outline for space in located])
    for luminaire in inventory.luminaires:
        place = luminaire.place
        stated = luminaire.space
        if place is None or place.z_m is None or luminaire.is_outdoors:
            continue
        if stated and not (luminaire.guid and stated.outline and _misfit(stated, place) == math.inf):
            continue
        near = [located[index] for index in tree.query(_point(place), "dwithin", _IN_A_WALL_M)]
        found = _best_fit(near, place)
        if found and stated:
            inventory.note("Luminaires that lie in another room than their file says, and go there", [luminaire.name])
        luminaire.space = found or stated or _room_below(near, place, luminaire.district)


def _best_fit(spaces: list[Space], place: Place) -> Space | None:
    """Of spaces that hold it equally well, the smaller is the room and the larger the flat around it."""
    fitting = [space for space in spaces if _misfit(space, place) < math.inf]
    return min(fitting, key=lambda space: (_misfit(space, place), space.area_m2), default=None)


def _room_below(spaces: list[Space], place: Place, storey: str) -> Space | None:
    """Models often give a hall the height of an office, far below its luminaires."""
    on_storey = (space for space in spaces if storey and space.district == storey)
    below = (space for space in on_storey if space.floor_m < (place.z_m or 0))
    return next((space for space in below if space.outline.contains(_point(place))), None)


def _point(place: Place) -> shapely.Point:
    return shapely.Point(place.x_m, place.y_m)


def _misfit(space: Space, place: Place) -> float:
    """How far outside the room a luminaire lies, in metres, or infinity if it cannot belong to it."""
    aside_m = space.outline.distance(_point(place))
    above_floor_m = 0 if place.z_m is None else place.z_m - space.floor_m
    above_ceiling_m = max(above_floor_m - (space.height_m or HEIGHT_M), 0)
    if aside_m > _IN_A_WALL_M or above_ceiling_m > _ABOVE_THE_CEILING_M or above_floor_m < -_BELOW_THE_FLOOR_M:
        return math.inf
    # Recessed luminaires lie above their room, so to be above it counts for less than to be beside it.
    return float(round(aside_m + above_ceiling_m / 10, 3))


def settle_places(inventory: Inventory) -> None:
    """Bring places inside their rooms, with heights above the floor. A room has a place for all or for none."""
    by_room: defaultdict[int, list[Luminaire]] = defaultdict(list)
    for luminaire in inventory.luminaires:
        by_room[id(luminaire.space)].append(luminaire)
    for luminaires in by_room.values():
        space = luminaires[0].space
        if space is None or not space.is_room or not any(each.place for each in luminaires):
            continue
        if space.outline and all(_has_own_place(each, space) for each in luminaires):
            for luminaire in luminaires:
                _settle(luminaire, space, inventory)
        else:
            inventory.note(
                "Rooms whose luminaires' positions are not used, as some are missing or outside", [space.name]
            )
            for luminaire in luminaires:
                luminaire.place = None


def _has_own_place(luminaire: Luminaire, space: Space) -> bool:
    return luminaire.place is not None and luminaire.count in (1, None) and _misfit(space, luminaire.place) < math.inf


def _settle(luminaire: Luminaire, space: Space, inventory: Inventory) -> None:
    place = luminaire.place
    assert place is not None
    given = _point(place)
    inner = space.outline.buffer(-_CLEAR_OF_THE_WALL_M, join_style="mitre")
    if not inner.contains(given) and not inner.is_empty:
        place.x_m, place.y_m = shapely.shortest_line(given, inner).coords[1]
    if place.z_m is None:
        return
    top_m = (place.z_m if place.top_m is None else place.top_m) - space.floor_m
    place.z_m = max(place.z_m - space.floor_m, 0)
    if space.height_m is None or place.z_m >= space.height_m - _CLEAR_OF_THE_WALL_M:
        place.z_m = None  # in the ceiling, wherever the user later puts that
        return
    inward = shapely.shortest_line(space.outline.boundary, _point(place))
    is_free_of_ceiling = top_m < space.height_m - _CLEAR_OF_THE_CEILING_M
    is_at_wall = inward.length < _NEAR_A_WALL_M
    if (is_at_wall and is_free_of_ceiling) or (
        hangs_on_a_wall(luminaire.type_name) and inward.length < _ON_A_BRACKET_M
    ):
        (wall_x, wall_y), (x_m, y_m) = inward.coords
        place.rotation_deg = round(math.degrees(math.atan2(y_m - wall_y, x_m - wall_x))) % 360
        place.tilt_deg = 90
        place.z_m = min((place.z_m + top_m) / 2, space.height_m)
        inventory.note("Luminaires on a wall, taken to shine straight out from it", [luminaire.name])
