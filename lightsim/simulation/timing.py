"""Waiting in SimPy, and the order of what happens at one instant.

First come ordinary events, such as failures and the end of work. Then the rules that look at a whole zone take
their turns. Last, visits are settled and crews arrive, so that they see all the rest.
"""

from collections.abc import Generator
from typing import Any, TypeAlias, cast

import simpy
from simpy.events import NORMAL, EventPriority

from lightsim.errors import InputError

Steps: TypeAlias = Generator[simpy.Event, Any, None]
"""What a process, or a part of one, yields."""


def new_environment() -> simpy.Environment:
    """A plain environment, except that it refuses to wait for NaN days: SimPy would, and lose the order of events."""
    env = simpy.Environment(0.0)

    def timeout(delay: float = 0, value: object = None) -> simpy.Timeout:
        if not delay >= 0:
            raise InputError(f"On day {env.now:g} a process asked to wait {delay} days. Wait zero days or more.")
        return simpy.Timeout(env, delay, value)

    env.timeout = timeout  # type: ignore[method-assign]
    return env


class _LaterThisInstant(simpy.Event):
    """Happens now, but after the events with a lower priority number."""

    def __init__(self, env: simpy.Environment, priority: float) -> None:
        super().__init__(env)
        # SimPy's own Timeout marks itself as triggered in the same way.
        self._ok = True
        self._value = None
        env.schedule(self, cast(EventPriority, priority))


def turn_of_zone(env: simpy.Environment, zone_number: int) -> simpy.Event:
    """After the ordinary events of this instant, and after the turns of the zones before this one."""
    share = (zone_number + 1) / (zone_number + 2)  # between 0 and 1 for any number of zones
    return _LaterThisInstant(env, NORMAL + share)


def end_of_instant(env: simpy.Environment) -> simpy.Event:
    """After the ordinary events and the zones' turns of this instant."""
    return _LaterThisInstant(env, NORMAL + 1)


def after_the_crews(env: simpy.Environment) -> simpy.Event:
    """After even the crews have chosen their visits, and arrived, at this instant."""
    return _LaterThisInstant(env, NORMAL + 2)
