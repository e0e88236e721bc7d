"""What an owner's files hold, in one form for all their formats. Lengths are in metres."""

import datetime
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from lightsim.files import numerals

_LONGEST_NAME = 200


@dataclass
class Space:
    """A room, or a stretch of street."""

    name: str
    description: str = ""
    district: str = ""
    category: str = ""
    """Its use, in the file's words."""
    area_m2: float | None = None
    outline: Any = None
    """A Shapely polygon."""
    is_located: bool = True
    """False if the outline gives only the size, and not the place in the building."""
    floor_m: float = 0
    height_m: float | None = None
    min_illuminance_lx: float | None = None
    hours_per_day: float | None = None
    is_room: bool = True
    """Only rooms get a requirement of light."""
    guid: str = ""


@dataclass
class Place:
    """Where a luminaire is, and which way it shines."""

    x_m: float
    y_m: float
    z_m: float | None = None
    """Its underside, on the scale of `Space.floor_m`."""
    top_m: float | None = None
    rotation_deg: float = 0
    tilt_deg: float = 0


@dataclass
class Luminaire:
    """One luminaire, or several that a file counts together."""

    name: str
    type_name: str
    space: Space | None = None
    """Its room, as the file states it."""
    district: str = ""
    street: str = ""
    is_outdoors: bool = False
    count: int | None = 1
    """None where the file leaves the count open."""
    place: Place | None = None
    installed: datetime.date | None = None
    guid: str = ""


@dataclass
class Product:
    """A type of luminaire."""

    name: str
    description: str = ""
    photometry: str = ""
    flux_lm: float | None = None
    power_w: float | None = None
    rating: str = ""
    price: float | None = None


@dataclass
class Note:
    """Something that the import left out, changed or took for granted, with the names of all that it concerns."""

    text: str
    names: list[str] = field(default_factory=list)


@dataclass
class Inventory:
    """The spaces and luminaires of one file or of several."""

    title: str = ""
    currency: str = ""
    spaces: list[Space] = field(default_factory=list)
    luminaires: list[Luminaire] = field(default_factory=list)
    products: dict[str, Product] = field(default_factory=dict)
    understood: list[str] = field(default_factory=list)
    """For each file, how it was read."""
    notes: dict[str, Note] = field(default_factory=dict)

    def note(self, text: str, names: Iterable[str]) -> None:
        """Record `text` about these things, if there are any."""
        for name in names:
            self.notes.setdefault(text, Note(text)).names.append(name)

    def note_once(self, text: str, name: str) -> None:
        """Record `text` about one thing, unless that has been done."""
        if text not in self.notes or name not in self.notes[text].names:
            self.note(text, [name])


def clean_name(value: object) -> str:
    """Text on one line that reads the same after a trip through a table. It is empty where a file says "n/a"."""
    printable = "".join(letter if letter.isprintable() else " " for letter in str(value))
    text = numerals.tidy(re.sub(r"\s+", " ", printable))[:_LONGEST_NAME].strip()
    return "" if numerals.is_missing(text) else text
