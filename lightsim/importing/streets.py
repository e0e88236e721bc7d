"""Poles on a map: their positions in metres, and zones of a size that one visit can serve."""

import math
import statistics
from collections import defaultdict

from lightsim.importing.inventory import Inventory, Luminaire, Space

_METRES_PER_DEGREE = 111_195  # on a sphere of the Earth's mean radius
_POLES_IN_A_ZONE = 50
_FARTHEST_M = 500_000


def zone_streets(inventory: Inventory) -> None:
    """Give each pole a zone: its street within its district, or else its neighbours."""
    poles = [luminaire for luminaire in inventory.luminaires if luminaire.is_outdoors]
    _to_local_metres(poles, inventory)
    if any(pole.place for pole in poles):
        inventory.note("Poles with no position", [pole.name for pole in poles if pole.place is None])
    if any(pole.district for pole in poles):
        inventory.note("Poles in no district", [pole.name for pole in poles if not pole.district])
    streets: defaultdict[tuple[str, str, bool], list[Luminaire]] = defaultdict(list)
    spellings: dict[str, str] = {}
    for pole in poles:
        street = spellings.setdefault(pole.street.casefold(), pole.street)
        streets[pole.district, street, pole.place is None].append(pole)
    for (district, street, is_unplaced), own in sorted(streets.items()):
        stretches = _stretches(own)
        for number, stretch in enumerate(stretches, 1):
            name = street or ("No position" if is_unplaced else "Area")
            space = Space(f"{name} {number}" if len(stretches) > 1 else name, district=district, is_room=False)
            inventory.spaces.append(space)
            for pole in stretch:
                pole.space = space


def _to_local_metres(poles: list[Luminaire], inventory: Inventory) -> None:
    """East and north of the middle pole. A town is small enough to be flat."""
    for pole in poles:
        if pole.place and pole.place.x_m == pole.place.y_m == 0:  # what a register writes for "not surveyed"
            pole.place = None
    places = [pole.place for pole in poles if pole.place]
    if not places:
        return
    middle_x = statistics.median(place.x_m for place in places)
    middle_y = statistics.median(place.y_m for place in places)
    spread = statistics.median(math.hypot(place.x_m - middle_x, place.y_m - middle_y) for place in places)
    if abs(middle_x) <= 180 and abs(middle_y) <= 90 and spread < 1:
        north_scale = float(_METRES_PER_DEGREE)
        east_scale = north_scale * math.cos(math.radians(middle_y))
        origin = f"metres east and north of longitude {middle_x:.6f}, latitude {middle_y:.6f}"
    else:
        east_scale = north_scale = 1
        origin = f"taken as metres, from x = {middle_x:.1f}, y = {middle_y:.1f}. They only draw the map"
    inventory.understood.append(f"The poles' positions are {origin}.")
    for pole in poles:
        if place := pole.place:
            place.x_m = (place.x_m - middle_x) * east_scale
            place.y_m = (place.y_m - middle_y) * north_scale
            if math.hypot(place.x_m, place.y_m) > _FARTHEST_M:
                inventory.note("Poles too far from the others for their position to be right", [pole.name])
                pole.place = None


def _stretches(poles: list[Luminaire]) -> list[list[Luminaire]]:
    """Halve the poles across their longer extent until each part is small enough."""
    if len(poles) <= _POLES_IN_A_ZONE:
        return [poles]
    east_m = [pole.place.x_m if pole.place else 0 for pole in poles]
    north_m = [pole.place.y_m if pole.place else 0 for pole in poles]
    along_m = max(east_m, north_m, key=lambda values: max(values) - min(values))
    ordered = [poles[index] for index in sorted(range(len(poles)), key=along_m.__getitem__)]
    half = len(poles) // 2
    return _stretches(ordered[:half]) + _stretches(ordered[half:])
