"""Health monitoring (Chang et al.): a warning some distance before each failure, with error."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from lightsim.clock import on_tick
from lightsim.units import DAYS_PER_YEAR, to_days

if TYPE_CHECKING:
    from lightsim.history import Event, Simulation
    from lightsim.simulation.luminaire import Luminaire


def monitor(run: Simulation) -> None:
    settings, rng = run.scenario.monitoring, run.rng("monitoring")
    assert settings is not None
    spans_days = {
        zone: (to_days(settings.distance, zone.hours_per_day), to_days(settings.error, zone.hours_per_day))
        for zone in run.zones
    }
    notice_days: dict[Luminaire, float] = {}

    def fit_sensor(luminaire: Luminaire) -> None:
        distance_days, error_days = spans_days[luminaire.zone]
        notice_days[luminaire] = on_tick(distance_days - error_days * rng.triangular(-1, 0, 1))

    def warning_day(luminaire: Luminaire) -> float:
        is_missed = luminaire.failure or notice_days[luminaire] <= 0
        return math.inf if is_missed else luminaire.destined_failure_day - notice_days[luminaire]

    def after_replacement(event: Event) -> None:
        assert event.luminaire is not None
        fit_sensor(event.luminaire)

    for luminaire in run.luminaires:
        fit_sensor(luminaire)
    run.alarms["warning"] = warning_day
    run.on("replacement", after_replacement)

    sockets = len(run.luminaires)
    run.charge("monitoring", sockets * (settings.install_cost + settings.sensor_cost), investment=True)
    run.on("take", lambda event: run.charge("monitoring", settings.sensor_cost, investment=True))
    for year in range(1, int(run.horizon_days / DAYS_PER_YEAR) + 1):
        run.charge("monitoring", sockets * settings.yearly_cost, day=year * DAYS_PER_YEAR, investment=True)
