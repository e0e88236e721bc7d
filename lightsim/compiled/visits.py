"""The rules of luminaire.py, dispatch.py and crew.py for one zone and one crew, visit by visit."""

import math

import numpy as np

from lightsim.arrays import Floats
from lightsim.compiled.jit import compiled
from lightsim.compiled.records import TOTALS, Fates, Plant

(
    CM_VISITS,
    PM_VISITS,
    CM_REPLACEMENTS,
    PM_REPLACEMENTS,
    OM_AT_CM_VISITS,
    OM_AT_PM_VISITS,
    PENDING_REQUESTS,
    UNFINISHED_VISITS,
    WAITED_DAYS,
    BUSY_DAYS,
    FAILED_DAYS,
    UNUSED_KWH,
    DEFICIENT_DAYS,
    MAINTENANCE_COST,
    PLANNED_DOWNTIME_COST,
    PRESENT_FAILED_DAYS,
    PRESENT_UNUSED_KWH,
    PRESENT_DEFICIENT_DAYS,
    FINAL_AGE,
) = range(len(TOTALS))
OUT_OF_LIVES = -1
DARK = -1.0


@compiled
def present_days(start_day: float, end_day: float, discount: float) -> float:
    if discount == 0:
        return end_day - start_day
    return -math.exp(-discount * start_day) * math.expm1(-discount * (end_day - start_day)) / discount


@compiled
def run_visits(plant: Plant, fates: Fates, policy: Floats, totals: Floats, jumps: Floats, reach: Floats) -> int:
    """Add to `totals`, and list the light's jumps as (day, socket, generation or DARK). Returns their number.

    `policy` is (PM age, OM age, group interval). `reach` gets the ages on which the history depended: the
    oldest of all, the oldest that a crew passed over, and the youngest that one took opportunistically.
    """
    pm_age_days, om_age_days, group_days = policy[0], policy[1], policy[2]
    sockets, horizon = len(plant.ages_days), plant.horizon_days
    generation, taken = np.zeros(sockets, np.int64), np.empty(sockets, np.int64)
    installed, fails, asks = np.empty(sockets), np.empty(sockets), np.empty(sockets)
    for socket in range(sockets):
        installed[socket], taken[socket] = -plant.ages_days[socket], socket
    oldest, passed_over, youngest_om = 0.0, -math.inf, math.inf
    count, jump_count, crew_free = sockets, 0, 0.0
    while True:
        for socket in taken[:count]:
            born, own = installed[socket], generation[socket]
            life_days = min(fates.package_days[own, socket], fates.driver_days[own, socket])
            due = born + pm_age_days
            if group_days < math.inf:
                due = min(due, (max(born, 0.0) // group_days + 1) * group_days)
            fails[socket] = max(born + life_days, 0.0)
            asks[socket] = min(fails[socket], max(due, 0.0))

        opened, lead_days, is_cm = math.inf, plant.pm_lead_days, False
        for socket in range(sockets):
            if asks[socket] < opened:
                opened = asks[socket]
        for socket in range(sockets):
            if fails[socket] == opened and opened < horizon:
                own = generation[socket]
                is_cm, lead_days = True, plant.package_lead_days
                if fates.driver_days[own, socket] <= fates.package_days[own, socket]:
                    lead_days = plant.driver_lead_days
                    break
        arrival = max(opened + lead_days, crew_free)
        count = 0
        if arrival >= horizon:
            break

        failed, due_count, parts_price = 0, 0, 0.0
        for socket in range(sockets):
            age_days = arrival - installed[socket]
            if asks[socket] > arrival:
                if age_days < om_age_days:
                    passed_over = age_days if age_days > passed_over else passed_over
                    continue
                youngest_om = min(youngest_om, age_days)
            elif fails[socket] <= arrival:
                failed += 1
            else:
                due_count += 1
            oldest = max(oldest, age_days)
            parts_price += plant.part_prices[socket]
            taken[count] = socket
            count += 1
        work_days = plant.on_site_days + plant.per_luminaire_days * count
        crew_free = arrival + work_days
        present = math.exp(-plant.discount * arrival) if plant.discount else 1.0
        visit_price = plant.cm_visit_price if is_cm else plant.pm_visit_price
        totals[CM_VISITS if is_cm else PM_VISITS] += 1
        totals[CM_REPLACEMENTS] += failed
        totals[PM_REPLACEMENTS] += due_count
        totals[OM_AT_CM_VISITS if is_cm else OM_AT_PM_VISITS] += count - failed - due_count
        totals[WAITED_DAYS] += arrival - opened
        totals[BUSY_DAYS] += min(crew_free, horizon) - arrival
        totals[MAINTENANCE_COST] += present * (visit_price + parts_price + work_days * plant.labour_price)
        totals[PLANNED_DOWNTIME_COST] += present * (count - failed) * work_days * plant.planned_downtime_price
        if crew_free >= horizon:
            totals[UNFINISHED_VISITS] = 1
            break

        for socket in taken[:count]:
            if fails[socket] < crew_free:
                dark_day = max(installed[socket] + fates.dark_days[generation[socket], socket], 0.0)
                daily_kwh = plant.daily_kwh[socket]
                jump_count += _end_outage(
                    fails[socket], dark_day, crew_free, socket, daily_kwh, plant.discount, totals, jumps, jump_count
                )
            generation[socket] += 1
            if generation[socket] == len(fates.package_days):
                return OUT_OF_LIVES
            installed[socket] = crew_free
            jumps[jump_count, 0], jumps[jump_count, 1], jumps[jump_count, 2] = crew_free, socket, generation[socket]
            jump_count += 1

    for socket in taken[:count]:
        asks[socket] = math.inf  # a crew is working on it
        totals[FINAL_AGE] -= (horizon - installed[socket]) / sockets
    for socket in range(sockets):
        oldest = max(oldest, horizon - installed[socket])
        totals[FINAL_AGE] += (horizon - installed[socket]) / sockets
        totals[PENDING_REQUESTS] += asks[socket] < horizon
        if fails[socket] < horizon:
            dark_day = max(installed[socket] + fates.dark_days[generation[socket], socket], 0.0)
            daily_kwh = plant.daily_kwh[socket]
            jump_count += _end_outage(
                fails[socket], dark_day, horizon, socket, daily_kwh, plant.discount, totals, jumps, jump_count
            )
    reach[0], reach[1], reach[2] = oldest, passed_over, youngest_om
    return jump_count


@compiled
def _end_outage(
    failed_day: float,
    dark_day: float,
    end_day: float,
    socket: int,
    daily_kwh: float,
    discount: float,
    totals: Floats,
    jumps: Floats,
    row: int,
) -> int:
    """Account for an outage, and list the jump into darkness if there was one. Returns 1 if so."""
    totals[FAILED_DAYS] += end_day - failed_day
    totals[PRESENT_FAILED_DAYS] += present_days(failed_day, end_day, discount)
    if dark_day >= end_day:
        return 0
    totals[UNUSED_KWH] += daily_kwh * (end_day - dark_day)
    totals[PRESENT_UNUSED_KWH] += daily_kwh * present_days(dark_day, end_day, discount)
    jumps[row, 0], jumps[row, 1], jumps[row, 2] = dark_day, socket, DARK
    return 1
