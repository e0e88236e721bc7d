"""A default search of a made-up building, with its quick sensitivity: python benchmarks/large_search.py 250 2500

Each room has 1 to 8 luminaires and 24 points, and the horizon is 25 years. Each size runs in a process of its own.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

POINTS = 24
HEAD = """horizon = "25 years"
hours_per_day = 12
costs = { visit = 150 }
service = { on_site = "1 h", crews = %d }

[luminaires.panel]
price = 100
package = { model = "rating", rating = "L80B10 at 50,000 h" }
driver = { model = "weibull", shape = 2.5, scale = "70000 h" }
"""


def building(rooms):
    rng = np.random.default_rng(0)
    tables = [HEAD % max(rooms // 250, 1)]
    for number in range(rooms):
        count = int(rng.choice(np.arange(1, 9), p=np.array([4, 5, 4, 4, 2, 2, 1, 2]) / 24))
        matrix = 0.6 + rng.random((POINTS, count))
        matrix *= 620 / matrix.sum(axis=1).mean()
        tables.append(
            f'[zones.room{number}]\nuse = "office"\nluminaires.panel.count = {count}\n'
            f"lighting = {{ min_uniformity = 0.4, matrix = {matrix.round().tolist()} }}"
        )
    return "\n".join(tables)


def measure(rooms, flags):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "building.toml"
        path.write_text(building(rooms), "utf-8")
        started = time.perf_counter()
        process = subprocess.Popen([sys.executable, "-m", "lightsim", "optimize", str(path), *flags])
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("The search failed.")
    print(
        f"\n{rooms} rooms: {time.perf_counter() - started:.0f} s, {usage.ru_utime + usage.ru_stime:.0f} s of CPU, "
        f"{usage.ru_maxrss / 1e6:.2f} GB in the largest process\n"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, epilog="Further flags go to lightsim optimize.")
    parser.add_argument("rooms", type=int, nargs="+")
    args, flags = parser.parse_known_args()
    for rooms in args.rooms:
        measure(rooms, flags)
