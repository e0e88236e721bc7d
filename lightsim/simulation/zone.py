"""A zone during one history."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lightsim.arrays import Floats
from lightsim.errors import InputError
from lightsim.scenario.site import SiteZone
from lightsim.simulation.recorder import Recorder
from lightsim.simulation.timing import Timetable

if TYPE_CHECKING:
    from lightsim.history import Simulation
    from lightsim.simulation.luminaire import Luminaire


class ZoneState:
    """A zone as rules see it.

    Attributes:
        name: Its name; "main" in a scenario without zones.
        luminaires: Its luminaires, in the order of the matrix's columns.
        light: None without lighting. Else `light.matrix_lx` has the lux of each new luminaire at each point.
    """

    def __init__(self, run: Simulation, site_zone: SiteZone) -> None:
        scenario, self.settings = run.scenario, site_zone.settings
        self.name, self.light, self.hours_per_day = site_zone.name, site_zone.light, site_zone.hours_per_day
        self.luminaires: list[Luminaire] = []
        self.travel = scenario.service.travel if self.settings.travel is None else self.settings.travel
        self.access = Timetable.of(self.settings.access or scenario.access)
        self.recorder = Recorder(run, self.light) if self.light else None
        self.power_steps: list[tuple[float, float]] = [(0.0, 1.0)]

    @property
    def outputs(self) -> Floats:
        """The share of its new light that each luminaire can give now."""
        return np.array([luminaire.output for luminaire in self.luminaires])

    @property
    def illuminance_lx(self) -> Floats:
        """Lux at each point now, at full power."""
        if self.light is None:
            raise InputError(f"Zone '{self.name}' has no illuminance. Give it [lighting].")
        return self.light.illuminance_lx(self.outputs)

    @property
    def brightness(self) -> float:
        """The average illuminance over the required one; without a requirement, the mean output."""
        if self.light and (required_lx := self.light.requirements[0].min_illuminance_lx):
            return float(self.light.average_lx(self.outputs)) / required_lx
        return float(self.outputs.mean())

    def __repr__(self) -> str:
        return f"<Zone {self.name}>"
