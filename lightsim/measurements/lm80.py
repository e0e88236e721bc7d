"""LM-80 data: the flux of each unit of each test, over operating hours."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lightsim.arrays import Bools, Floats
from lightsim.errors import InputError, warn

_DARK = 0.02


@dataclass(frozen=True, eq=False)
class StressTest:
    """Units at one condition. `flux` has a row for each, as a share of its own at 0 h, and NaN where unread."""

    temperature_c: float
    current_ma: float | None
    units: tuple[str, ...]
    hours: Floats
    """The readouts after 0 h."""
    flux: Floats
    averaged_units: int | None = None
    """If the one row of `flux` is a mean, of how many units."""

    @property
    def label(self) -> str:
        return f"{self.temperature_c:g} °C" + (f", {self.current_ma:g} mA" if self.current_ma else "")

    @property
    def size(self) -> str:
        """Such as "25 units to 6,000 h"."""
        units = f"means of {self.averaged_units}" if self.averaged_units else len(self.units)
        return f"{units} units to {self.hours[-1]:,.0f} h"

    def at(self, readouts: Bools) -> "StressTest":
        """Only these readouts, and the units that were read at any of them."""
        readouts = readouts & np.isfinite(self.flux).any(axis=0)
        is_read = np.asarray(np.isfinite(self.flux[:, readouts]).any(axis=1))
        units = tuple(unit for unit, read in zip(self.units, is_read, strict=True) if read)
        return replace(self, units=units, hours=self.hours[readouts], flux=self.flux[is_read][:, readouts])

    @property
    def dark_units(self) -> int:
        """How many gave no light at some readout."""
        return int((self.flux <= _DARK).any(axis=1).sum())

    def while_lit(self) -> "StressTest":
        """Without the readings of no light: a sudden death says nothing about dimming."""
        lit = replace(self, flux=np.where(self.flux <= _DARK, np.nan, self.flux))
        return lit.at(np.ones(len(self.hours), dtype=bool)) if self.dark_units else self

    def path(self, unit: int) -> tuple[Floats, Floats]:
        """One unit's hours and flux from 0 h on, without its missing readings."""
        is_read = np.isfinite(self.flux[unit])
        return np.append(0.0, self.hours[is_read]), np.append(1.0, self.flux[unit, is_read])


@dataclass(frozen=True, eq=False, repr=False)
class LM80:
    """One product's LM-80 tests.

    Attributes:
        tests: Each test, with `temperature_c`, `current_ma`, `hours`, and `flux` by unit and readout.
        notes: How the file was read.
    """

    tests: tuple[StressTest, ...]
    notes: tuple[str, ...] = ()

    @property
    def understood(self) -> str:
        """The gist of how the file was read, to show before a fit."""
        tests = "; ".join(f"{test.label}: {test.size}" for test in self.tests)
        unused = [note for note in self.notes if note.startswith("Not used")]
        return " ".join([f"Read the flux at {tests}.", *unused])

    def require_units(self) -> None:
        """Refuse a table of means, for a model of how units differ."""
        if means := [test.label for test in self.tests if test.averaged_units]:
            raise InputError(
                f"At {' and '.join(means)} the file gives only means, which hide how the units differ, so the gamma "
                "process cannot be calibrated. Give each unit's readings; or run lightsim lifetime, and simulate its "
                'alpha and b with model = "tm21" and a spread of your own.'
            )

    def while_lit(self) -> "LM80":
        """The tests without their dark readings, and with a note on those."""
        dark = [f"{test.dark_units} of {len(test.units)} at {test.label}" for test in self.tests if test.dark_units]
        if not dark:
            return self
        tests = tuple(test.while_lit() for test in self.tests)
        for test in tests:
            if not test.units:
                raise InputError(f"At {test.label}, no unit gives any light after 0 h. Correct or remove that test.")
        note = f"Units went dark ({'; '.join(dark)}). The fits leave those readings out, and tell of dimming alone."
        warn(note)
        return LM80(tests, (*self.notes, note))

    @property
    def table(self) -> pd.DataFrame:
        """A row for each reading: test, unit, temperature_c, current_ma, hours and flux_fraction."""
        rows = [
            (number, unit, test.temperature_c, test.current_ma, hours, flux)
            for number, test in enumerate(self.tests, 1)
            for row, unit in enumerate(test.units)
            for hours, flux in zip(*test.path(row), strict=True)
        ]
        table = pd.DataFrame(rows, columns=["test", "unit", "temperature_c", "current_ma", "hours", "flux_fraction"])
        return table.dropna(axis=1, how="all")

    def __repr__(self) -> str:
        lines = (f"{test.label}: {test.size}, in {len(test.hours)} readouts" for test in self.tests)
        return "\n".join((*self.notes, *lines))
