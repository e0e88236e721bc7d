"""Checks of the values that a user's rules give. Each returns the value, or says what is wrong with it."""

import math
import numbers
from collections.abc import Iterable
from typing import Any, NoReturn

from lightsim.errors import InputError
from lightsim.simulation.condition import PARTS, Condition

_NUMBERS = (float, numbers.Real)  # the first is the usual case, and much the quicker to test


def is_number(value: object) -> bool:
    """Whether it is a real number, and not NaN."""
    return isinstance(value, _NUMBERS) and not math.isnan(value)


def refuse_alarm(cause: str, luminaire: Condition) -> NoReturn:
    """NaN is neither before nor after any day, so such an alarm would silently never ring."""
    raise InputError(f"The alarm '{cause}' gave nan for {luminaire.name}. Return a day, or math.inf.")


def part(name: str, luminaire: Condition) -> str:
    """The name of a part."""
    if name not in PARTS:
        raise InputError(f"{luminaire.name} has no part {name!r}. Use 'driver' or 'package'.")
    return name


def factor(value: float, what: str, luminaire: Condition) -> float:
    """A pace, or a factor for the light."""
    if not is_number(value) or not 0 <= value < math.inf:
        raise InputError(f"{luminaire.name} was given {what} of {value!r}. Give a finite number, zero or more.")
    return value


def selected_by_own_rules(visit: Any, candidates: list[Any]) -> list[Any]:
    """Each `policy.select` in the visit's zones chooses among the candidates for which it holds."""
    rules = {id(terms.policy.select): terms.policy.select for zone in visit.zones for terms in zone.terms}
    selected = []
    for rule in filter(None, rules.values()):
        own = [each for each in candidates if each.terms.policy.select is rule]
        chosen = rule(visit, list(own))
        chosen = list(chosen) if isinstance(chosen, Iterable) else chosen
        if not isinstance(chosen, list) or not set(map(id, chosen)) <= set(map(id, own)):
            raise InputError(f"policy.select returned {chosen!r}. It must return some of the candidates it is given.")
        selected += chosen
    return selected
