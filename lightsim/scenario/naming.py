"""Say where in a scenario an error lies."""

from collections.abc import Iterator
from contextlib import contextmanager

from lightsim.errors import InputError
from lightsim.scenario.scenario import Scenario, origin_of


@contextmanager
def naming(scenario: Scenario, key: str) -> Iterator[None]:
    """Put the scenario's file and a key before any error."""
    try:
        yield
    except InputError as error:
        place = [str(part) for part in (origin_of(scenario).path, key) if part]
        raise InputError(": ".join([*place, str(error)])) from None
