"""What a crew finds when it arrives, and what has changed when it leaves."""

import math

from lightsim.arrays import Floats
from lightsim.clock import ROUNDING_ERROR_TICKS, TICKS_PER_DAY
from lightsim.compiled.jit import compiled_part
from lightsim.compiled.light import next_shortfall, record_until
from lightsim.compiled.records import (
    CLEANING,
    CORRECTIVE,
    OPPORTUNISTIC,
    PREVENTIVE,
    REPAIR,
    Fates,
    History,
    Outage,
    Plant,
    Record,
    Service,
    Table,
    Task,
    Visit,
)
from lightsim.compiled.sockets import NO_TASK, fit_driver, next_multiple, post, replace, task_for

OLDEST, OLDEST_LEFT, YOUNGEST_TAKEN = range(3)
"""The ages on which a history depended: the oldest of all, the oldest that a crew passed over, and the youngest that
one took opportunistically."""


@compiled_part
def inspect(
    district: Record, day: float, plant: Plant, policy: Table, service: Service, tasks: list[Task], ages_days: Floats
) -> float:
    """Add the arriving crew's tasks, and return the days of work."""
    agenda = plant.agenda
    work_days = service.on_site_days
    first_left_day = math.inf
    for index in range(district.first_socket, district.end_socket):
        if agenda.work_days[index] <= day:
            socket = plant.sockets[index]
            rules = policy[socket.rules]
            kind = task_for(socket, rules, day)
            if kind != NO_TASK:
                socket.is_taken = True
                is_covered = socket.failed_day <= day and socket.failed_day < socket.covered_until_day
                tasks.append(Task(index, kind, is_covered))
                work_days += service.repair_days if kind == REPAIR else service.per_luminaire_days
                ages_days[OLDEST] = max(ages_days[OLDEST], day - socket.installed_day)
            if kind == OPPORTUNISTIC:
                ages_days[YOUNGEST_TAKEN] = min(ages_days[YOUNGEST_TAKEN], day - socket.installed_day)
            if socket.cleaning_day <= day:
                socket.cleaning_day = next_multiple(day, rules.cleaning_days)
                if kind in (NO_TASK, REPAIR):
                    tasks.append(Task(index, CLEANING, False))
                    work_days += service.cleaning_days
            if socket.light_call_day <= day:
                socket.light_call_day = math.inf
            post(index, socket, rules, agenda)
        if agenda.installed_days[index] < first_left_day:
            first_left_day = agenda.installed_days[index]
    ages_days[OLDEST_LEFT] = max(ages_days[OLDEST_LEFT], day - first_left_day)
    return work_days


@compiled_part
def finish(visit: Visit, turn: int, plant: Plant, policy: Table, service: Service, fates: Fates, past: History) -> bool:
    """Carry out the visit's tasks. Returns False if a socket has run out of lives."""
    day = visit.arrived_day + visit.work_days
    sockets = plant.sockets
    for number in range(visit.first_task, visit.end_task):
        task = past.tasks[number]
        socket = sockets[task.socket]
        rules = policy[socket.rules]
        zone = plant.zones[socket.zone]
        if not zone.is_touched and zone.end_point > zone.first_point:
            zone.is_touched = True
            record_until(zone, day, service.record_interval_days, sockets, fates, plant.optics, past.shortfalls)
        if task.kind == CLEANING:
            socket.cleaned_day = day
            continue
        if socket.drivers == socket.lives:
            return False
        if socket.failed_day < day or task.kind in (CORRECTIVE, REPAIR):
            past.outages.append(Outage(task.socket, socket.failed_day, min(socket.dark_day, day), day))
        if task.kind == REPAIR:
            fit_driver(socket, fates, day, 0.0)
        else:
            replace(socket, rules, fates, day, 0.0)
        if task.kind in (PREVENTIVE, OPPORTUNISTIC) or (task.kind == CORRECTIVE and not task.is_covered):
            socket.covered_until_day = day + socket.warranty_days
        socket.turn = turn
        post(task.socket, socket, rules, plant.agenda)

    for number in range(visit.first_task, visit.end_task):
        zone = plant.zones[sockets[past.tasks[number].socket].zone]
        if zone.is_touched and zone.margin >= 0:
            watch(zone, day, plant, policy, service, fates)
        zone.is_touched = False
    return True


@compiled_part
def watch(zone: Record, day: float, plant: Plant, policy: Table, service: Service, fates: Fates) -> None:
    """The rule of rules/margin.py: find when the zone's light comes within its margin, if no crew comes first."""
    start_day, end_day, head, tail = next_shortfall(
        zone, day, service.horizon_days, zone.margin, service.record_interval_days, plant.sockets, fates, plant.optics
    )
    short_day = math.inf
    if head + tail > 0:
        exact_day = start_day if head > 0 else end_day - tail * (end_day - start_day)
        short_day = math.ceil(exact_day * TICKS_PER_DAY - ROUNDING_ERROR_TICKS) / TICKS_PER_DAY
    has_just_had_work = zone.is_touched and short_day <= day
    plant.sockets[zone.first_socket].light_call_day = math.inf if has_just_had_work else short_day
    for index in range(zone.first_socket, zone.end_socket):
        socket = plant.sockets[index]
        socket.short_day = short_day
        post(index, socket, policy[socket.rules], plant.agenda)
