"""From all that the files hold to the zones of a scenario, with a note of whatever falls away."""

import datetime
from collections import Counter, defaultdict

import shapely

from lightsim import limits
from lightsim.errors import InputError
from lightsim.importing import placing
from lightsim.importing.guesses import Room
from lightsim.importing.inventory import Inventory, Luminaire, Space
from lightsim.importing.recognising import is_sign
from lightsim.importing.streets import zone_streets
from lightsim.photometry.reading import read_photometry
from lightsim.units import HOURS_PER_DAY
from lightsim.wear.decay import RatedDecay

_FAR_FROM_THE_ORIGIN_M = 10_000


def rooms_of(inventory: Inventory, start: datetime.date, source: str) -> list[Room]:
    """Each space that has luminaires. `source` names the files in an error."""
    _check_luminaires(inventory, start, source)
    placing.find_rooms(inventory)
    _require_rooms(inventory, source)
    zone_streets(inventory)
    _zone_strays(inventory)
    placing.settle_places(inventory)
    _check_products(inventory)

    by_space: defaultdict[int, list[Luminaire]] = defaultdict(list)
    for luminaire in inventory.luminaires:
        by_space[id(luminaire.space)].append(luminaire)
    inventory.note(
        "Left out: spaces with no luminaire", [each.name for each in inventory.spaces if id(each) not in by_space]
    )
    rooms = [Room(space, by_space[id(space)]) for space in inventory.spaces if id(space) in by_space]
    _name_apart(rooms, inventory)
    _check_rooms(rooms, inventory)
    _move_to_the_origin(rooms, inventory)
    return rooms


def _check_luminaires(inventory: Inventory, start: datetime.date, source: str) -> None:
    inventory.note("Left out: rows with a count of 0", [each.name for each in inventory.luminaires if each.count == 0])
    luminaires = inventory.luminaires = [each for each in inventory.luminaires if each.count != 0]
    if not luminaires:
        left_out = "".join(f" {note.text} ({len(note.names)})." for note in inventory.notes.values())
        raise InputError(
            f"{source} has no luminaires.{left_out} With an architect's model, give the electrical model too. "
            "For a table, name the column that counts them with --column count=HEADER."
        )
    total = sum(each.count or 1 for each in luminaires)
    limits.require_at_most(total, limits.LUMINAIRES, f"luminaires in {source}", "Import a part of them with --where.")
    inventory.note(
        "Rows with no count, for which 1 stands in", [each.name for each in luminaires if each.count is None]
    )
    names = Counter(each.name for each in luminaires if not each.guid and not each.name.startswith("line "))
    inventory.note("Ids on several rows, each of which counts", [name for name, count in names.items() if count > 1])
    for luminaire in luminaires:
        if luminaire.installed and luminaire.installed > start:
            inventory.note(f"Luminaires installed after day 0 ({start}), which start as new", [luminaire.name])
            luminaire.installed = start


def _require_rooms(inventory: Inventory, source: str) -> None:
    if not any(luminaire.space or luminaire.is_outdoors for luminaire in inventory.luminaires):
        raise InputError(
            f"{source} has no spaces around its luminaires ({len(inventory.spaces)} spaces in all). Give the "
            "architect's model too, exported with its rooms and from the same origin."
        )


def _zone_strays(inventory: Inventory) -> None:
    """Luminaires in no room still fail and are mended, so each storey gets a zone for its own."""
    zones: dict[str, Space] = {}
    for luminaire in inventory.luminaires:
        if luminaire.space is None:
            inventory.note("Luminaires in no room, which are kept in a zone with no requirement", [luminaire.name])
            new_zone = Space("In no room", district=luminaire.district, is_room=False)
            luminaire.space = zones.setdefault(luminaire.district, new_zone)
    for zone in zones.values():
        own = [luminaire for luminaire in inventory.luminaires if luminaire.space is zone]
        if not all(luminaire.place for luminaire in own):
            for luminaire in own:
                luminaire.place = None
    inventory.spaces += zones.values()


def _check_products(inventory: Inventory) -> None:
    used = {luminaire.type_name for luminaire in inventory.luminaires}
    inventory.products = {name: product for name, product in inventory.products.items() if name in used}
    for name, product in inventory.products.items():
        if is_sign(f"{name} {product.description}") and not (product.flux_lm or product.photometry):
            inventory.note("Types that are signs or darkroom lamps, and get next to no light", [name])
        try:
            if product.rating:
                RatedDecay(rating=product.rating)
        except InputError:
            inventory.note('Types whose rating is not of the form "L80B10 at 50,000 h"', [name])
            product.rating = ""
        try:
            if product.photometry:
                read_photometry(product.photometry)
        except InputError as error:
            inventory.note("Types whose photometric file cannot be read", [f"{name}: {error}"])
            product.photometry = ""


def _name_apart(rooms: list[Room], inventory: Inventory) -> None:
    """Add the district to names that repeat, and then a number."""
    repeats = Counter(room.space.name for room in rooms)
    taken = {name for name, count in repeats.items() if count == 1}
    for space in (room.space for room in rooms if repeats[room.space.name] > 1):
        stem = f"{space.name}, {space.district}" if space.district else space.name
        space.name = stem
        number = 1
        while space.name in taken:
            number += 1
            space.name = f"{stem} ({number})"
        taken.add(space.name)
        if space.is_room:
            inventory.note("Rooms that share a name, and get a longer one", [space.name])


def _check_rooms(rooms: list[Room], inventory: Inventory) -> None:
    for room in rooms:
        space = room.space
        if space.is_room and space.outline and not room.is_traced:
            inventory.note("Rooms whose box does not fit their area or height, for the lumen method", [space.name])
        if space.hours_per_day and space.hours_per_day > HOURS_PER_DAY:
            inventory.note("Rooms with more than 24 hours a day, which are not used", [space.name])
            space.hours_per_day = None


def _move_to_the_origin(rooms: list[Room], inventory: Inventory) -> None:
    """A model in a national grid has coordinates of millions of metres."""
    indoors = [room for room in rooms if not room.luminaires[0].is_outdoors]
    outlines = [room.space.outline for room in indoors if room.space.outline and room.space.is_located]
    if not outlines:
        return
    x_m, y_m = (round(value, -2) for value in outlines[0].bounds[:2])
    if max(abs(x_m), abs(y_m)) < _FAR_FROM_THE_ORIGIN_M:
        return
    inventory.understood.append(f"Positions are given from x = {x_m:.0f} m, y = {y_m:.0f} m of the model.")
    for room in indoors:
        if room.space.outline and room.space.is_located:
            room.space.outline = shapely.transform(room.space.outline, lambda corners: corners - (x_m, y_m))
        for place in filter(None, (luminaire.place for luminaire in room.luminaires)):
            place.x_m -= x_m
            place.y_m -= y_m
