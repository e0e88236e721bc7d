"""The forms of a lead time or a service time: fixed, random, or a function."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from lightsim.errors import suggest
from lightsim.settings import Days, Number, PositiveDays, Settings, one_of
from lightsim.units import to_days

_DRAWS_FOR_A_MEAN = 20_000


class LognormalTime(Settings):
    """A time with a long tail."""

    distribution: Literal["lognormal"] = "lognormal"
    mean: PositiveDays
    """The mean of the time itself, not of its logarithm."""
    sd: Days
    """Its standard deviation."""

    def rvs(self, size: int, random_state: np.random.Generator) -> Any:
        variance = math.log1p((self.sd / self.mean) ** 2)
        return random_state.lognormal(math.log(self.mean) - variance / 2, math.sqrt(variance), size)


class TriangularTime(Settings):
    """A time given by three estimates."""

    distribution: Literal["triangular"] = "triangular"
    low: Days
    """The shortest."""
    mode: Days
    """The most likely."""
    high: Days
    """The longest."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if not (self.low <= self.mode <= self.high and self.low < self.high):
            raise ValueError(f"low, mode and high are {self.low:g}, {self.mode:g}, {self.high:g} days. Make them rise")
        return self

    def rvs(self, size: int, random_state: np.random.Generator) -> Any:
        return random_state.triangular(self.low, self.mode, self.high, size)


class ExponentialTime(Settings):
    """The memoryless time of queueing theory."""

    distribution: Literal["exponential"] = "exponential"
    mean: PositiveDays
    """The mean."""

    def rvs(self, size: int, random_state: np.random.Generator) -> Any:
        return random_state.exponential(self.mean, size)


class ScipyTime(Settings):
    """Any continuous distribution of scipy.stats."""

    distribution: Literal["scipy"] = "scipy"
    name: str
    """Its name there, such as "gamma"."""
    shapes: tuple[Number, ...] = ()
    """Its shape parameters, in SciPy's order."""
    loc: Days = 0
    """Its shift."""
    scale: PositiveDays
    """Its scale."""

    @model_validator(mode="after")
    def _check_support(self) -> Self:
        if not self._frozen.support()[0] >= 0:
            raise ValueError(f"'{self.name}' with shapes {list(self.shapes)} is invalid or can be negative. Change it")
        return self

    @cached_property
    def _frozen(self) -> Any:
        from scipy import stats

        known = {name: kind for name, kind in vars(stats).items() if isinstance(kind, stats.rv_continuous)}
        if self.name not in known:
            raise ValueError(f"scipy.stats has no distribution '{self.name}'. {suggest(self.name, known)}")
        if len(self.shapes) != known[self.name].numargs:
            raise ValueError(f"'{self.name}' takes the shapes [{known[self.name].shapes or ''}]. Give those")
        return known[self.name](*self.shapes, loc=self.loc, scale=self.scale)

    def rvs(self, size: int, random_state: np.random.Generator) -> Any:
        return self._frozen.rvs(size=size, random_state=random_state)


class ObservedTime(Settings):
    """One of the times that were seen, each as likely as any other."""

    distribution: Literal["observed"] = "observed"
    values: Annotated[tuple[Days, ...], Field(min_length=1)]
    """The times. `lightsim calibrate --durations` makes such a list from work orders."""

    def rvs(self, size: int, random_state: np.random.Generator) -> Any:
        chosen = random_state.integers(len(self.values), size=size)
        return np.array([self.values[index] for index in chosen])


RANDOM_TIMES = (LognormalTime, TriangularTime, ExponentialTime, ObservedTime, ScipyTime)


def _service_time(value: object) -> object:
    if isinstance(value, Mapping):
        return one_of("distribution", *RANDOM_TIMES)(value)
    if hasattr(value, "rvs") or callable(value):
        return value
    return to_days(value)


def _service_time_or_none(value: object) -> object:
    return None if value is None else _service_time(value)


ServiceTime = Annotated[Any, PlainValidator(_service_time)]
OptionalServiceTime = Annotated[Any, PlainValidator(_service_time_or_none)]


def mean_days(time: Any) -> float | None:
    """The mean of a service time; None for a function, which may give anything."""
    if isinstance(time, float):
        return time
    if hasattr(time, "rvs"):
        return float(np.mean(time.rvs(size=_DRAWS_FOR_A_MEAN, random_state=np.random.default_rng(0))))
    return None
