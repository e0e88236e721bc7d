"""Choose among the alternatives that one photometric file offers."""

from collections.abc import Sequence
from pathlib import Path

from lightsim.errors import InputError

_MOST_LISTED = 12


def chosen(variant: str | None, names: Sequence[Sequence[str]], path: Path) -> int:
    """The index of the alternative that `variant` names or numbers, or of the first. Each has some `names`."""
    if variant is None:
        return 0
    for index, own in enumerate(names):
        if variant.lower() in map(str.lower, own):
            return index
    if variant.isdecimal() and 1 <= int(variant) <= len(names):
        return int(variant) - 1
    raise InputError(f"{path}: there is no variant '{variant}'. Use one of: {listed(names)}.")


def listed(names: Sequence[Sequence[str]], without: int | None = None) -> str:
    """The alternatives by number and name."""
    entries = [f"{index + 1} ({own[0]})" for index, own in enumerate(names) if index != without]
    if len(entries) > _MOST_LISTED:
        entries[_MOST_LISTED:] = [f"and {len(entries) - _MOST_LISTED} more"]
    return ", ".join(entries)
