"""A TOML file as a settings object."""

import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar

from lightsim import limits
from lightsim.errors import InputError
from lightsim.files.text import read_text
from lightsim.files.versions import require_readable
from lightsim.settings import Settings, paths_relative_to

SettingsT = TypeVar("SettingsT", bound=Settings)


def read_settings(path: Path, kind: type[SettingsT], format_name: str) -> SettingsT:
    """Validate the file as `kind`, which has a `format` field. Paths in it are relative to the file."""
    table = read_toml(path, format_name)
    try:
        with paths_relative_to(path.absolute().parent):
            return kind(**table)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_toml(path: Path, format_name: str) -> dict[str, Any]:
    """The file's tables, if its `format` is one that this release reads."""
    text = read_text(path, limits.SETTINGS_FILE_BYTES)
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: {_syntax_problem(str(error), text)}") from None
    require_readable(format_name, table.get("format", 1), path)
    return table


def _syntax_problem(message: str, text: str) -> str:
    place = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
    if re.search("[“”‘’]", line):
        fix = 'Use straight quotes (")'
    elif "\u00a0" in line:
        fix = "Replace the non-breaking space with a plain one"
    elif "\\" in line:
        fix = "Write paths with / or in single quotes"
    elif re.search(r"=\s*-?\d+,\d", line):
        fix = "Write numbers with a decimal point and no commas"
    else:
        fix = 'Write key = value once for each key, with text in quotes: horizon = "50 years"'
    return f"this is not valid TOML. {message}{f': {line[:80]!r}' if line else ''}. {fix}."
