"""Time and noise of tracing.

python benchmarks/tracing.py SCENARIO    each quality of one room
python benchmarks/tracing.py             made-up buildings of 250 and 2,500 rooms
"""

import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

import lightsim as ls
from lightsim.scenario.site import site_of

DISTINCT_ROOMS = 250


@contextmanager
def timed(title: str) -> Iterator[None]:
    """Print the wall time, and the processor time of Python and of Radiance."""
    started = time.perf_counter()
    before = os.times()
    yield
    after = os.times()
    python_s = after.user + after.system - before.user - before.system
    radiance_s = after.children_user + after.children_system - before.children_user - before.children_system
    wall_s = time.perf_counter() - started
    print(f"{title}: {wall_s:.1f} s; CPU {python_s:.1f} s in Python, {radiance_s:.1f} s in Radiance")


def building(rooms: int, quality: str = "standard") -> ls.Scenario:
    """Rooms of 2 to 8 m a side with counts but no places, on the standard grid. Past 250, the storey repeats."""
    sides_m = np.random.default_rng(0).uniform(2, 8, (DISTINCT_ROOMS, 2)).round(2)
    zones = {}
    for number in range(rooms):
        length_m, width_m = sides_m[number % DISTINCT_ROOMS]
        x_m = 10.0 * number
        plan = [[x_m, 0], [x_m + length_m, 0], [x_m + length_m, width_m], [x_m, width_m]]
        zones[f"room {number}"] = {
            "luminaires": {f"type {number % 5}": {"count": max(round(length_m * width_m / 7), 1)}},
            "lighting": {
                "min_illuminance": 300,
                "room": {"plan": plan, "height": 2.8},
                "work_plane": {"spacing": "standard"},
                "quality": quality,
            },
        }
    kind = {"flux": 4000, "package": {"model": "rating", "rating": "L70 at 60,000 h"}}
    return ls.Scenario(horizon="25 years", luminaires={f"type {number}": kind for number in range(5)}, zones=zones)


def lux_of(scenario: ls.Scenario) -> np.ndarray:
    """The lux at all its points when new."""
    return np.concatenate([zone.light.matrix_lx.sum(axis=1) for zone in site_of(scenario).zones])


def compare_qualities(scenarios: dict[str, ls.Scenario]) -> None:
    """Time each quality, and compare the quicker ones with the finest."""
    lux = {}
    for quality, scenario in scenarios.items():
        with timed(quality):
            lux[quality] = lux_of(scenario)
    for quality in ("draft", "standard"):
        print(f"{quality} against fine: {(lux[quality] / lux['fine']).std():.2%} a point")


if __name__ == "__main__":
    qualities = ("draft", "standard", "fine")
    with tempfile.TemporaryDirectory() as os.environ["LIGHTSIM_CACHE"]:
        if sys.argv[1:]:
            compare_qualities({each: ls.load(sys.argv[1]).replace(lighting={"quality": each}) for each in qualities})
        else:
            compare_qualities({each: building(10, each) for each in qualities})
            for title, rooms in (("250 rooms", 250), ("250 rooms, cached", 250), ("2,500 rooms, cached", 2500)):
                scenario = building(rooms)
                with timed(title):
                    site_of(scenario)
