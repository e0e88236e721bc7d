"""Stand-ins: values that hold the place of facts which nobody has given yet.

A file marks one as `{ stand_in = 150 }`. Writing a plain value over it takes the mark away.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

Key = tuple[str, ...]

# Each kind with its keys, in the order in which they usually move the advice.
_KINDS = {
    "the drivers' lives": ("luminaires.*.driver",),
    "the LED packages' ratings": ("luminaires.*.package",),
    "the luminaires' light": ("luminaires.*.photometry", "luminaires.*.flux"),
    "the operating hours": ("hours_per_day", "zones.*.hours_per_day"),
    "the luminaires' ages": ("*.age",),
    "the prices": ("luminaires.*.price", "costs.*"),
    "the rooms' uses and requirements": ("zones.*.use", "uses.*", "*.min_illuminance", "*.min_uniformity"),
    "the rooms' measures": ("zones.*.lighting.*",),
    "the numbers of luminaires": ("*.count",),
    "the crews and their times": ("service.*", "crews.*"),
}


@dataclass(frozen=True)
class Marked:
    """A value that is a stand-in, and where a user can replace it."""

    value: Any
    place: str


@dataclass(frozen=True)
class StandIn:
    """The stand-ins of one kind."""

    what: str
    keys: list[str]
    """Their dotted keys in the scenario."""
    places: list[str]
    """The columns and keys that hold them, each with its file."""


def marked(table: Mapping[str, Any], file_name: str, parents: Key = ()) -> dict[str, Any]:
    """A file's table, with each `{ stand_in = value }` in it as a `Marked` value."""
    result = dict(table)
    for name, value in table.items():
        key = (*parents, name)
        if isinstance(value, dict) and list(value) == ["stand_in"]:
            place = f"[{key[0]}]" if parents and parents != ("tables",) else ".".join(key)
            result[name] = Marked(value["stand_in"], f"{file_name}: {place}")
        elif isinstance(value, dict):
            result[name] = marked(value, file_name, key)
    return result


def unmarked(table: Mapping[str, Any], places: dict[Key, str], parents: Key = ()) -> dict[str, Any]:
    """The table with plain values. The key and place of each stand-in are added to `places`."""
    result = dict(table)
    for name, value in table.items():
        key = (*parents, name)
        if isinstance(value, Marked):
            result[name] = value.value
            places[key] = value.place
        elif isinstance(value, dict):
            result[name] = unmarked(value, places, key)
    return result


def value_at(settings: object, key: Key) -> Any:
    """The setting at a key, or None if there is none."""
    value: Any = settings
    for name in key:
        value = value.get(name) if isinstance(value, Mapping) else getattr(value, name, None)
    return value


def by_kind(places: Mapping[Key, str]) -> list[StandIn]:
    """The stand-ins at these keys, gathered by kind, the most important first."""
    kinds = {what: StandIn(what, [], []) for what in _KINDS}
    for key, place in places.items():
        dotted = ".".join(key)
        what = _kind_of(dotted)
        kind = kinds.setdefault(what, StandIn(what, [], []))
        kind.keys.append(dotted)
        if place not in kind.places:
            kind.places.append(place)
    return [kind for kind in kinds.values() if kind.keys]


def _kind_of(dotted_key: str) -> str:
    for what, patterns in _KINDS.items():
        if any(fnmatchcase(dotted_key, pattern) for pattern in patterns):
            return what
    return dotted_key


def notice(stand_ins: list[StandIn]) -> str:
    """The sentence that goes with every answer, or nothing if there are no stand-ins."""
    if not stand_ins:
        return ""
    kinds = "; ".join(dict.fromkeys(kind.what for kind in stand_ins))
    return f"This answer rests on stand-ins, which are guesses, for: {kinds}. Replace them before you act on it."
