"""Health monitoring (Chang et al.): a warning some distance before each failure, with error."""

import math

from lightsim.clock import on_tick
from lightsim.simulation.log import Event
from lightsim.simulation.luminaire import Luminaire
from lightsim.simulation.model import Model
from lightsim.simulation.tasks import Replacement
from lightsim.units import DAYS_PER_YEAR, to_days


def monitor(run: Model) -> None:
    """Each luminaire has a sensor, whose warning asks for a preventive visit."""
    settings = run.scenario.monitoring
    rng = run.rng("monitoring")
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

    def pay_for_a_sensor(event: Event) -> None:
        if isinstance(event.luminaire.task, Replacement):
            run.charge("monitoring", settings.sensor_cost, investment=True)

    for luminaire in run.luminaires:
        fit_sensor(luminaire)
    run.alarms["warning"] = warning_day
    run.on("replacement", lambda event: fit_sensor(event.luminaire))

    sockets = len(run.luminaires)
    run.charge("monitoring", sockets * (settings.install_cost + settings.sensor_cost), investment=True)
    run.on("take", pay_for_a_sensor)
    for year in range(1, int(run.horizon_days / DAYS_PER_YEAR) + 1):
        run.charge("monitoring", sockets * settings.yearly_cost, day=year * DAYS_PER_YEAR, investment=True)
