"""What a title, a sheet's name or a column's label says of an LM-80 test."""

import re
from collections.abc import Iterable

from lightsim.units import ZERO_CELSIUS_K

_NUMBER = r"(\d+(?:[.,]\d\d?(?!\d))?)"
_DEGREES = r" ?(?:°|deg(?:rees?|\.)? ?|o)? ?c(?:elsius)?(?![^\W_])"
_CELSIUS = re.compile(rf"(?:(?<![^\W_])(?:t[sc]?p?)?|(?<=[ =:])(?=-))(?<![\d.])((?<![^ =:])-)?{_NUMBER}{_DEGREES}")
_LABELLED = re.compile(
    rf"(?<![^\W_])(?:t[sc]p?|t|temp(?:erature)?\.?)(?: \d(?= ?[(:=]))? ?(?:[(\[]([^)\]]*)[)\]])?[ :=_]*"
    rf"{_NUMBER}(?![\d.]| ?(?:h|ma|%)) ?°?([kf]\b)?"
)
_LIST = re.compile(rf"\d(?:{_DEGREES})?(?:, | ?/ ?| and | & | to )\d+(?:{_DEGREES})")
_NOT_THE_CASE = re.compile(rf"(?:ambient|\bair|\bta\b|\btair|junction|\btj|measured at|measurements?)\D*{_NUMBER}")
_NOT_THE_TEST = re.compile(r"number of|in.?situ|\bmax|\brated")
_CURRENT = re.compile(r"(?<![\d.])(\d,\d{3}|\d+(?:[.,]\d+)?) ?(ma|(?<=[.,]\d) ?a|(?<=[.,]\d\d) ?a|(?<= )a)(?![^\W_])")
_LABELLED_CURRENT = re.compile(r"(?:current|\bif) ?[(\[](ma|a)[)\]][ :=]*(\d+(?:[.,]\d+)?)")
_UNITS = re.compile(
    r"(?:(?:number|no\.?) of (?:units|samples|leds|devices)\D*|sample size\D*|\bn ?= ?)(\d+)"
    r"|\b(\d+) ?(?:units|samples|leds|pcs)\b"
)
_FLUX = re.compile(r"lumen|flux|maintenance|light output|\blm\b(?!.?80)|φ")
_OTHER_QUANTITY = re.compile(
    r"(?<![^\W_])(?:chromaticity(?: shift)?|colou?r (?:shift|temperature)|(?<!\dk )cct|cri|(?:δ|d|delta ?)u'? ?v'?|"
    r"u' ?v'|(?:forward )?voltage|vf|humidity|power|wavelength|efficacy)(?![^\W_])"
)
_ITS_VALUE = re.compile(rf"(?: ?[(\[][^)\]]*[)\]])?[ :=<>≥]*\d+(?![\d.]*(?:{_DEGREES}| ?ma| ?h))")


def stated_celsius(captions: Iterable[str]) -> float | None:
    """The case temperature in the first caption that gives exactly one. That of the air serves if none does."""
    texts = [re.sub(r" ?(±|\+/-) ?[\d.]+", "", caption.lower()) for caption in captions]
    texts = [text for text in texts if not (_NOT_THE_TEST.search(text) or _LIST.search(text))]
    for text in [*(_NOT_THE_CASE.sub(" ", text) for text in texts), *(text for text in texts if "measure" not in text)]:
        found = {value for value in _temperatures_c(text) if -70 < value < 230}
        if len(found) == 1:
            return found.pop()
    return None


def stated_current_ma(captions: Iterable[str]) -> float | None:
    """The drive current in the first caption that gives exactly one."""
    for caption in captions:
        text = caption.lower()
        pairs = [*_CURRENT.findall(text), *(pair[::-1] for pair in _LABELLED_CURRENT.findall(text))]
        found = {_value(digits) * (1 if "m" in unit else 1000) for digits, unit in pairs}
        if len(found) == 1 and not _NOT_THE_TEST.search(text) and min(found) > 0:
            return found.pop()
    return None


def stated_units(captions: Iterable[str]) -> int | None:
    """How many units a table of means stands for. Those measured count before those tested."""
    for caption in sorted(captions, key=lambda caption: "measured" not in caption.lower()):
        if found := _UNITS.search(caption.lower()):
            return int(found[1] or found[2])
    return None


def names_flux(caption: str) -> bool:
    """Whether the caption speaks of light."""
    return bool(_FLUX.search(caption.lower()))


def names_other_quantity(caption: str) -> bool:
    """Whether it heads readings of colour or voltage. "CCT: 3000 K" only describes the product."""
    text = caption.lower()
    heads = any(not _ITS_VALUE.match(text, found.end()) for found in _OTHER_QUANTITY.finditer(text))
    return heads and not names_flux(caption)


def _temperatures_c(text: str) -> list[float]:
    if with_degrees := _CELSIUS.findall(text):
        return [-_value(digits) if sign else _value(digits) for sign, digits in with_degrees]
    values = []
    for in_brackets, digits, scale in _LABELLED.findall(text):
        scale = scale or in_brackets.strip("° ")
        value = _value(digits)
        if scale == "k":
            value -= ZERO_CELSIUS_K
        elif scale == "f":
            value = (value - 32) / 1.8
        if scale or value >= 20:  # "T1" numbers a test
            values.append(value)
    return values


def _value(digits: str) -> float:
    return float(digits.replace(",", "" if re.fullmatch(r"[1-9],\d{3}", digits) else "."))
