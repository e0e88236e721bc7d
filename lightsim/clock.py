"""Simulated time moves in ticks of 2⁻³⁰ days (80 µs).

Sums and differences of ticks are exact in floating point. So events that are simultaneous on paper are
simultaneous here, and both engines see the same order.
"""

import math

import numpy as np

from lightsim.arrays import Floats

TICKS_PER_DAY = 2.0**30
ROUNDING_ERROR_TICKS = 0.05


def on_tick(days: float) -> float:
    """Rounded up, so that ten intervals of 0.1 days do not end before day 1."""
    if days == math.inf:
        return days
    return math.ceil(days * TICKS_PER_DAY - ROUNDING_ERROR_TICKS) / TICKS_PER_DAY


def on_ticks(days: Floats) -> Floats:
    return np.ceil(days * TICKS_PER_DAY - ROUNDING_ERROR_TICKS) / TICKS_PER_DAY + 0.0  # never -0.0
