"""One history, visit by visit: the rules of board.py and crew.py for alike crews and one queue."""

import heapq
import math
from typing import NamedTuple

from lightsim import limits
from lightsim.arrays import Floats
from lightsim.compiled.calls import next_call_day, settle
from lightsim.compiled.jit import compiled_part
from lightsim.compiled.light import record_until
from lightsim.compiled.records import Fates, History, Outage, Plant, Service, Shortfall, Table, Task, Visit
from lightsim.compiled.sockets import install_all
from lightsim.compiled.work import OLDEST, OLDEST_LEFT, YOUNGEST_TAKEN, finish, inspect, watch

COMPLETE, OUT_OF_LIVES, TOO_LONG = range(3)
_READY, _DONE, _OPEN, _ARRIVAL = range(4)
_MOST_TASKS = 2 * limits.REPLACEMENTS_PER_HISTORY

# The day; the part of that instant, as in timing.py; two numbers that break ties as SimPy does; what happens;
# to which district or visit; and for an opening, the district's version.
_Event = tuple[float, int, float, int, int, int, int]


class Ending(NamedTuple):
    """How a history ended, and what its crews did."""

    status: int
    busy_days: float
    crews_hired: int


@compiled_part
def run_history(
    plant: Plant, policy: Table, service: Service, fates: Fates, past: History, ages_days: Floats
) -> Ending:
    """Fill `past` with the records of one history, and `ages_days` with the ages on which it depended."""
    gathers = _begin(plant, policy, service, fates, past, ages_days)
    horizon_days = service.horizon_days
    districts = plant.districts
    events = [(horizon_days, -1, 0.0, 0, _DONE, 0, 0)]
    for number in range(len(districts)):
        _expect_a_call(number, horizon_days, plant, policy, service, gathers, events)

    queue = [0 for _ in range(0)]
    queue_head = busy_crews = 0
    crews_hired = 1
    busy_days = 0.0
    turn = len(plant.sockets)
    while events[0][0] < horizon_days:
        day, _, _, _, happening, number, version = heapq.heappop(events)
        turn += 1
        if happening == _OPEN and version == districts[number].version:
            districts[number].is_open = True
            heapq.heappush(events, (day + districts[number].lead_days, 0, 0.0, turn, _READY, number, 0))

        elif happening == _READY:
            queue.append(number)

        elif happening == _ARRIVAL:
            district = districts[number]
            first_task = len(past.tasks)
            work_days = inspect(district, day, plant, policy, service, past.tasks, ages_days)
            heapq.heappush(events, (day + work_days, 0, 0.0, turn, _DONE, len(past.visits), 0))
            past.visits.append(
                Visit(number, district.is_cm, district.opened_day, day, work_days, first_task, len(past.tasks))
            )
            busy_days += min(work_days, horizon_days - day)
            district.is_open = False
            _expect_a_call(number, day + work_days, plant, policy, service, gathers, events)
            if len(past.tasks) > _MOST_TASKS:
                return Ending(TOO_LONG, busy_days, crews_hired)

        elif happening == _DONE:
            visit = past.visits[number]
            if not finish(visit, turn, plant, policy, service, fates, past):
                return Ending(OUT_OF_LIVES, busy_days, crews_hired)
            busy_crews -= 1
            _expect_a_call(visit.district, horizon_days, plant, policy, service, gathers, events)

        if queue_head < len(queue) and busy_crews < service.crews:
            number = queue[queue_head]
            queue_head += 1
            busy_crews += 1
            crews_hired = max(crews_hired, busy_crews)
            busy_days += min(districts[number].travel_days, horizon_days - day)
            heapq.heappush(events, (day + districts[number].travel_days, 2, 0.0, turn, _ARRIVAL, number, 0))

    _end(plant, service, fates, past, ages_days)
    return Ending(COMPLETE, busy_days, crews_hired)


@compiled_part
def new_history() -> History:
    """Empty lists. Numba learns what a list holds from its first item."""
    return History(
        [Visit(0, False, 0.0, 0.0, 0.0, 0, 0)],
        [Task(0, 0, False)],
        [Outage(0, 0.0, 0.0, 0.0)],
        [Shortfall(0, 0.0, 0.0)],
    )


@compiled_part
def _begin(plant: Plant, policy: Table, service: Service, fates: Fates, past: History, ages_days: Floats) -> bool:
    """Set everything as it is on day 0. Returns whether any failures are counted before they call."""
    past.visits.clear()
    past.tasks.clear()
    past.outages.clear()
    past.shortfalls.clear()
    ages_days[OLDEST] = 0.0
    ages_days[OLDEST_LEFT] = -math.inf
    ages_days[YOUNGEST_TAKEN] = math.inf
    optics = plant.optics
    for index in range(len(optics.floors)):
        optics.floors[index] = 0.0
    for point in range(len(optics.bounds_lx)):
        optics.bounds_lx[point] = optics.intercept_lx[point]
    for district in plant.districts:
        district.is_open = False

    install_all(plant.sockets, policy, fates, plant.agenda)
    for zone in plant.zones:
        zone.recorded_until_day = 0.0
        zone.is_touched = False
        zone.was_uneven = False
        zone.margin = -1.0
        for index in range(zone.first_socket, zone.end_socket):
            zone.margin = max(zone.margin, policy[plant.sockets[index].rules].margin)
        if zone.margin >= 0 and zone.end_point > zone.first_point:
            watch(zone, 0.0, plant, policy, service, fates)

    fewest = math.inf
    most = 1.0
    for rules in policy:
        fewest = min(fewest, rules.failures_to_call)
        most = max(most, rules.failures_to_call)
    return fewest < math.inf and most > 1


@compiled_part
def _expect_a_call(
    number: int, before_day: float, plant: Plant, policy: Table, service: Service, gathers: bool, events: list[_Event]
) -> None:
    """Put the district's next opening among the events, if it comes before the district is looked at again."""
    district = plant.districts[number]
    if district.is_open:
        return
    district.version += 1  # an opening that was expected before is void
    day, have_gathered = next_call_day(district, plant.sockets, policy, plant.agenda, gathers)
    if day < before_day:
        call = settle(district, day, have_gathered, plant.sockets, policy, plant.agenda, service)
        heapq.heappush(events, (day, 1, call.since_day, call.turn, _OPEN, number, district.version))


@compiled_part
def _end(plant: Plant, service: Service, fates: Fates, past: History, ages_days: Floats) -> None:
    """Record the light and the outages up to the horizon."""
    day = service.horizon_days
    for zone in plant.zones:
        if zone.end_point > zone.first_point:
            record_until(zone, day, service.record_interval_days, plant.sockets, fates, plant.optics, past.shortfalls)
    for index in range(len(plant.sockets)):
        socket = plant.sockets[index]
        ages_days[OLDEST] = max(ages_days[OLDEST], day - socket.installed_day)
        if socket.failed_day < day:
            past.outages.append(Outage(index, socket.failed_day, min(socket.dark_day, day), day))
