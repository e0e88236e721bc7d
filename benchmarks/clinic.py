"""From a COBie workbook to a report, with an empty cache: python benchmarks/clinic.py WORKBOOK

The workbook is buildingSMART's Medical-Dental Clinic. Any other files that `lightsim import` reads will do too.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def main(files: list[str]) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        environment = os.environ | {"LIGHTSIM_CACHE": str(folder / "cache")}
        scenario = folder / "building.toml"
        steps = {
            "import": ["import", *files, "--out", folder],
            "trace": ["check", scenario],
            "search and report": ["optimize", scenario, "--out", folder / "results"],
        }
        began = time.perf_counter()
        for step, words in steps.items():
            step_began = time.perf_counter()
            command = [sys.executable, "-m", "lightsim", *words]
            subprocess.run(command, env=environment, check=True, stdout=subprocess.DEVNULL)
            print(f"{step}: {time.perf_counter() - step_began:.0f} s")
        megabytes = (folder / "results" / "report.html").stat().st_size / 1e6
        print(f"in all: {time.perf_counter() - began:.0f} s, to a report of {megabytes:.1f} MB")


if __name__ == "__main__":
    main(sys.argv[1:] or sys.exit(__doc__))
