"""Look at the data before it is fitted: which likelihood it allows, and which readings cannot be real."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lightsim.measurements.lm80 import StressTest

SETTLED_HOURS = 900.0
"""Readings count from about 1,000 h on; before that, many LEDs brighten or drop sharply."""

_LEAST_READOUTS = 3
_MOST_READOUTS = 200
_LEAST_TEST_HOURS = 24
_LEAST_SPIKE = 0.03
_SPIKE_IN_TYPICAL_STEPS = 15


def increments(tests: Sequence[StressTest]) -> tuple[int, int]:
    """How many increments of the loss are zero or negative, and how many there are."""
    steps = np.concatenate([np.diff(test.path(unit)[1]) for test in tests for unit in range(len(test.units))])
    return int((steps >= 0).sum()), len(steps)


def say_increments(not_falling: int, count: int) -> str:
    """The start of a sentence on what `increments` found."""
    return f"{not_falling:,} of {count:,} increments ({not_falling / count:.0%}) are zero or negative"


def is_short(test: StressTest) -> bool:
    """Whether too little of the test would be left without its first 1,000 h."""
    return bool(test.hours[-1] < 2 * SETTLED_HOURS or (test.hours >= SETTLED_HOURS).sum() < _LEAST_READOUTS)


def fitted_part(test: StressTest) -> StressTest:
    """The readouts that the measurement-error model fits."""
    return test if is_short(test) else test.at(test.hours >= SETTLED_HOURS)


def obstacle_to_noisy(tests: Sequence[StressTest]) -> str | None:
    """Why the measurement-error model cannot be fitted to these tests, if so."""
    end_hours = max(test.hours[-1] for test in tests)
    if end_hours < _LEAST_TEST_HOURS:
        return f"The longest test lasts {end_hours:g} h, which is too short to fit. Check that time is in hours."
    readouts = max(len(fitted_part(test).hours) for test in tests)
    if not _LEAST_READOUTS <= readouts <= _MOST_READOUTS:
        return (
            f"The measurement-error model needs a test with {_LEAST_READOUTS} to {_MOST_READOUTS} readouts to fit, "
            f"and the most here is {readouts}. Check that the test is whole, and that its units share their readouts."
        )
    return None


def without_spikes(test: StressTest) -> tuple[StressTest, list[str]]:
    """Set aside lone readings that leave both neighbours far behind in the same direction, and list them."""
    if len(test.hours) < 3 or len(test.units) < 5:
        return test, []
    steps = np.diff(test.flux - np.nanmedian(test.flux, axis=0), axis=1)
    if not np.isfinite(steps).any():
        return test, []
    far = max(_LEAST_SPIKE, _SPIKE_IN_TYPICAL_STEPS * float(np.nanmedian(abs(steps))))
    is_spike = (steps[:, :-1] * steps[:, 1:] < 0) & (np.minimum(abs(steps[:, :-1]), abs(steps[:, 1:])) > far)
    is_spike = np.pad(is_spike, ((0, 0), (1, 1)))
    listed = [
        f"{test.flux[unit, readout]:.1%} of unit {test.units[unit]} at {test.hours[readout]:,.0f} h ({test.label})"
        for unit, readout in np.argwhere(is_spike)
    ]
    return replace(test, flux=np.where(is_spike, np.nan, test.flux)) if listed else test, listed
