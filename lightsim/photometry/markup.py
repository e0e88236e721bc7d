"""XML from a manufacturer, read without any way to reach other files or to swell."""

import math
import re
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from lightsim.errors import InputError

_LARGEST = 1e12


def parse_xml(text: str, path: Path) -> Element:
    """The root, with the namespaces left out of all tags."""
    # Entities are declared only in a DOCTYPE, which no photometric format has.
    if declared := re.search(r"<!DOCTYPE", text, re.IGNORECASE):
        line = text.count("\n", 0, declared.start()) + 1
        raise InputError(f"{path}, line {line}: XML with a DOCTYPE is not read. Give the photometric file itself.")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"{path}: the XML is damaged ({error}). Get the file again from the manufacturer.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def to_number(text: str | None, what: str, path: Path) -> float:
    """The number in an element or an attribute."""
    try:
        value = float((text or "").replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) < _LARGEST:
        raise InputError(f"{path}: {what} should be a number, but it reads {(text or '').strip()[:40]!r}. Correct it.")
    return value


def positive_number(parent: Element | None, tag: str, path: Path) -> float | None:
    """The number in a child, or None if that is absent, empty, zero or negative, as for "not known"."""
    text = "" if parent is None else parent.findtext(tag, "").strip()
    value = to_number(text, tag, path) if text else 0
    return value if value > 0 else None
