"""Cut the part that a page shows out of some output, and tell whether two such parts say the same."""

import re
from dataclasses import dataclass
from decimal import Decimal
from itertools import zip_longest

OPTIONS = re.compile(
    r"(?:(?P<unit>lines|paragraphs) (?P<ranges>\d[\d, -]*?)|matching (?P<pattern>.+?))?"
    r"(?:[;,]? *within (?P<percent>\d+)%)?"
)
NUMBER = r"-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?"
# A rule under a table's heading is one word, however wide the columns are.
WORD = re.compile(rf"{NUMBER}|[^\W\d]\w*|[-=─]{{3,}}|\S")
TIMING = re.compile(rf"\b(in|took|after) {NUMBER} ?(ms|s|seconds?|min|minutes?)\b")
GAP = "..."


@dataclass(frozen=True)
class Excerpt:
    """Which part of the output a page shows, and how far its numbers may stray on another machine."""

    unit: str = "lines"
    ranges: str = "1-"
    pattern: str = ""
    tolerance: float = 0.02

    @classmethod
    def parse(cls, options: str) -> "Excerpt":
        """Read options such as `paragraphs 1-2, 5; within 20%`."""
        found = OPTIONS.fullmatch(options)
        if not found:
            raise ValueError(f"Cannot read '{options}'. Write, say, 'lines 1-4, 9' or 'matching Visits; within 20%'.")
        return cls(
            unit=found["unit"] or cls.unit,
            ranges=found["ranges"] or cls.ranges,
            pattern=found["pattern"] or cls.pattern,
            tolerance=int(found["percent"]) / 100 if found["percent"] else cls.tolerance,
        )

    def cut_from(self, output: str) -> str:
        """The chosen part, with a mark wherever something between two ranges is left out."""
        lines = [line.rstrip() for line in output.splitlines()]
        text = "\n".join(line for line in lines if re.search(self.pattern, line)).strip("\n")
        if not text:
            raise ValueError(f"There is no output to show for {self}. The example printed:\n{output}")
        separator = {"lines": "\n", "paragraphs": "\n\n"}[self.unit]
        pieces = text.split(separator)
        kept = []
        for span in self.ranges.split(","):
            first, dash, last = span.strip().partition("-")
            if int(first) > len(pieces):
                raise ValueError(f"The page shows {self.unit} {span}, but there are only {len(pieces)}:\n{text}")
            if not dash:
                last = first
            kept.append(separator.join(pieces[int(first) - 1 : int(last or len(pieces))]))
        return f"{separator}{GAP}{separator}".join(kept) + "\n"

    def first_difference(self, stored: str, fresh: str) -> str | None:
        """Where two texts first disagree, or None. Spacing, line breaks and timings do not count."""
        previous = ""
        for old, new in zip_longest(words_of(stored), words_of(fresh), fillvalue=""):
            # The width of an interval is itself an estimate, and is given to a digit or two.
            tolerance = max(self.tolerance, 0.25) if previous == "±" else self.tolerance
            if old != new and not are_close(old, new, tolerance):
                return f"after '{previous}', the page has '{old}' where the example gives '{new}'"
            previous = old
        return None


def words_of(text: str) -> list[str]:
    """The words, numbers and signs of a text."""
    words = WORD.findall(TIMING.sub(r"\1 a while", text))
    return [re.sub(r"^[-=─]{3,}$", "---", word) for word in words]


def are_close(old: str, new: str, tolerance: float) -> bool:
    """Whether both are numbers that differ by at most `tolerance` of the larger, or by one in the last decimal."""
    if not (re.fullmatch(NUMBER, old) and re.fullmatch(NUMBER, new)):
        return False
    numbers = [Decimal(word.replace(",", "")) for word in (old, new)]
    gap = abs(numbers[0] - numbers[1])
    last_place = min(int(number.as_tuple().exponent) for number in numbers)
    if last_place < 0 and gap <= Decimal(10) ** last_place:
        return True
    return float(gap) <= tolerance * float(max(abs(number) for number in numbers))
