"""The rules of luminaire.py, for one socket at a time. Its next failure and requests are worked out in advance."""

import math

from lightsim.compiled.jit import compiled_part
from lightsim.compiled.records import (
    CORRECTIVE,
    OPPORTUNISTIC,
    PREVENTIVE,
    REPAIR,
    Agenda,
    Fates,
    Record,
    Table,
)

NO_TASK = -1


@compiled_part
def install_all(sockets: Table, policy: Table, fates: Fates, agenda: Agenda) -> None:
    """The state of day 0."""
    for index in range(len(sockets)):
        socket = sockets[index]
        rules = policy[socket.rules]
        socket.packages = socket.drivers = 0
        socket.turn = socket.number
        socket.short_day = socket.light_call_day = math.inf
        socket.cleaning_day = rules.cleaning_days
        socket.covered_until_day = socket.warranty_days - socket.first_age_days
        replace(socket, rules, fates, 0.0, socket.first_age_days)
        post(index, socket, rules, agenda)


@compiled_part
def replace(socket: Record, rules: Record, fates: Fates, day: float, age_days: float) -> None:
    """Fit the socket's next package and its next driver."""
    life = socket.first_life + socket.packages * socket.life_step
    socket.packages += 1
    socket.knot = fates.first_knot[life]
    socket.pace = fates.pace[life]
    socket.installed_day = socket.cleaned_day = day - age_days
    socket.package_day = socket.installed_day + fates.package_days[life]
    socket.due_day = socket.installed_day + rules.pm_age_days
    if rules.group_days < math.inf:
        socket.due_day = min(socket.due_day, next_multiple(day, rules.group_days))
    fit_driver(socket, fates, day, age_days)


@compiled_part
def fit_driver(socket: Record, fates: Fates, day: float, age_days: float) -> None:
    """Fit the socket's next driver, and work out when the luminaire now fails and goes dark."""
    life = socket.first_life + socket.drivers * socket.life_step
    socket.drivers += 1
    socket.driver_day = day - age_days + fates.driver_days[life]
    socket.failed_day = max(min(socket.driver_day, socket.package_day), day)
    socket.dark_day = max(socket.driver_day, day) if socket.dims else socket.failed_day
    socket.due_day = max(socket.due_day, day)
    socket.renewed_day = day
    socket.is_taken = False


@compiled_part
def post(index: int, socket: Record, rules: Record, agenda: Agenda) -> None:
    """Bring the agenda up to date with the socket."""
    call_day = work_day = min(socket.cleaning_day, socket.light_call_day)
    failed_day = installed_day = math.inf
    if not socket.is_taken:
        failed_day = socket.failed_day
        installed_day = socket.installed_day
        call_day = min(call_day, socket.due_day, failed_day + rules.max_wait_days, max(failed_day, socket.short_day))
        work_day = min(work_day, socket.due_day, failed_day, installed_day + rules.om_age_days)
    agenda.call_days[index] = call_day
    agenda.work_days[index] = work_day
    agenda.failed_days[index] = failed_day
    agenda.installed_days[index] = installed_day


@compiled_part
def task_for(socket: Record, rules: Record, day: float) -> int:
    """What an arriving crew does: mend it if it has failed, else replace it if it is due or old enough."""
    age_days = day - socket.installed_day
    if socket.is_taken:
        return NO_TASK
    if socket.failed_day <= day:
        is_otherwise_sound = socket.package_day > day and socket.due_day > day
        if is_otherwise_sound and age_days < rules.repair_until_days:
            return REPAIR
        return CORRECTIVE
    if socket.due_day <= day:
        return PREVENTIVE
    if age_days >= rules.om_age_days:
        return OPPORTUNISTIC
    return NO_TASK


@compiled_part
def next_multiple(day: float, interval_days: float) -> float:
    return (day // interval_days + 1) * interval_days
