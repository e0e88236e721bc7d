"""Text whose columns are separated by spaces, where a space may also stand inside a cell."""

import re
from collections import Counter

_ALIGNED_CELL = re.compile(r"\S+(?: \S+)*")
_TWO_NUMBERS = re.compile(r"(?:^| )[-+]?[\d.]+ [-+]?[\d.]+(?: |$)")
# A unit in brackets belongs to the name before it, and a time of day to its date.
_WORD = re.compile(r'"[^"]*"|\S+(?: +[(\[][^)\]]*[)\]](?!\S)| \d\d?:\d\d\S*(?: [AaPp][Mm])?)?')
_SHARE_OF_LINES = 0.3


def split_at_spaces(lines: list[str]) -> list[list[str]]:
    """Each line's cells. Columns that are two or more spaces apart may have single spaces and empty cells."""
    lines = [line.replace("\t", "  ") for line in lines]
    aligned = [list(_ALIGNED_CELL.finditer(line)) for line in lines]
    width = _usual_width(aligned)
    if width is None:
        return [[word.strip('"') for word in _words(line)] for line in lines]
    rows = []
    whole: list[re.Match[str]] = []
    for cells in aligned:
        if len(cells) == width:
            whole = cells
        rows.append(_under(whole, cells))
    return rows


def _words(line: str) -> list[str]:
    is_units_row = line.lstrip().startswith(("(", "[", "- "))
    return line.split() if is_units_row else _WORD.findall(line)


def _usual_width(lines: list[list[re.Match[str]]]) -> int | None:
    """The number of columns, or None if single spaces separate some of them."""
    widths = Counter(len(cells) for cells in lines if cells)
    usual = [width for width, count in widths.items() if count >= _SHARE_OF_LINES * widths.total()]
    if max(usual, default=0) < 2:
        return None
    width = max(usual)
    first_whole = next(cells for cells in lines if len(cells) == width)
    has_joined_numbers = any(_TWO_NUMBERS.search(cell[0]) for cells in lines if len(cells) > 1 for cell in cells)
    has_words_on_top = not any(cell[0].replace(".", "").isdigit() for cell in first_whole)
    if has_joined_numbers or not has_words_on_top:
        return None
    return width


def _under(whole: list[re.Match[str]], cells: list[re.Match[str]]) -> list[str]:
    """The cells of a short line, each in the column of the `whole` line that it stands under."""
    texts = [cell[0].strip('"') for cell in cells]
    if not 1 < len(cells) < len(whole):
        return texts
    row = [""] * len(whole)
    for cell, text in zip(cells, texts, strict=True):
        offsets = [min(abs(cell.start() - above.start()), abs(cell.end() - above.end())) for above in whole]
        position = offsets.index(min(offsets))
        if row[position]:
            return texts
        row[position] = text
    return row
