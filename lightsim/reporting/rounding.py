"""Numbers for reading: no more digits than their uncertainty supports."""

import math

from lightsim.scenario.scenario import Scenario
from lightsim.search.tails import described


def rounded(value: float, digits: int = 3) -> str:
    """At least `digits` significant ones, with a dash for no value."""
    if math.isnan(value):
        return "-"
    if math.isinf(value):
        return "no limit"
    if value and not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0) if value else 0
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def plus_minus(value: float, half_width: float) -> str:
    if not half_width > 1e-9 * max(abs(value), 1e-3):
        return rounded(value, 4)
    magnitude = math.floor(math.log10(half_width))
    # A second digit of the uncertainty matters only while the first is small.
    decimals = min(max((half_width < 3 * 10.0**magnitude) - magnitude, 0), 6)
    return f"{value:,.{decimals}f} ± {half_width:,.{decimals}f}"


def unit_of(name: str, scenario: Scenario) -> str:
    unit = described(name).unit
    return (scenario.costs.currency if scenario.costs else "") if unit == "money" else unit


def label_of(name: str, scenario: Scenario) -> str:
    unit = unit_of(name, scenario)
    return f"{described(name).label} ({unit})" if unit else described(name).label


def shown(name: str, value: float, half_width: float = 0.0) -> str:
    """A metric's value in the unit of its label."""
    factor = 100 if described(name).unit == "%" else 1
    return plus_minus(factor * value, factor * half_width)
