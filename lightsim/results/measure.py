"""The metrics of one SimPy history, from its records."""

import math
from collections import Counter
from typing import Any

import numpy as np

from lightsim.errors import InputError
from lightsim.ledger import daily_discount, present_values
from lightsim.results.accounts import Accounts
from lightsim.results.metrics import NEWER_METRICS, complete
from lightsim.simulation.luminaire import Luminaire
from lightsim.simulation.model import Model
from lightsim.simulation.tasks import Cleaning, Repair, Replacement


def measure(run: Model) -> dict[str, float]:
    """Every metric, over the time so far."""
    accounts = Accounts(run)
    totals = _work_totals(run) | _outage_totals(accounts) | _money_totals(run, accounts)
    totals["deficient_days"] = {name: (ends - starts).sum() for name, (starts, ends) in accounts.shortfalls.items()}
    if run.site.knows_power:
        totals["energy_kwh"] = sum(accounts.energy_spans(zone)[2].sum() for zone in run.zones)
    values = complete(run.site, run.elapsed_days, totals)
    for name, own in run.own_metrics.items():
        if name in values and name not in NEWER_METRICS:
            raise InputError(f"The metric '{name}' exists already. Give yours another name.")
        values[name] = own()
        if not isinstance(values[name], int | float | np.number | np.bool_) or not math.isfinite(values[name]):
            raise InputError(f"The metric '{name}' is {values[name]!r}. It must be a finite number.")
    return {name: float(value) for name, value in values.items()}


def _work_totals(run: Model) -> dict[str, Any]:
    visits = Counter(visit.kind for visit in run.visits)
    at_cm_visits = Counter(reason for visit in run.visits if visit.kind == "cm" for reason in visit.taken.values())
    at_pm_visits = Counter(reason for visit in run.visits if visit.kind == "pm" for reason in visit.taken.values())
    tasks = Counter(type(task) for visit in run.visits for task in visit.tasks)
    unfinished = [visit for visit in run.board.unfinished if visit.has_arrived]
    put_aside = {task.luminaire for visit in unfinished if visit.times_handed_back for task in visit.tasks}
    in_use = [each for each in run.luminaires if not isinstance(each.task, Replacement)]
    return {
        "cm_visits": visits["cm"],
        "pm_visits": visits["pm"],
        "cm_replacements": at_cm_visits["cm"] + at_pm_visits["cm"],
        "pm_replacements": at_cm_visits["pm"] + at_pm_visits["pm"],
        "om_at_cm_visits": at_cm_visits["om"],
        "om_at_pm_visits": at_pm_visits["om"],
        "driver_repairs": tasks[Repair],
        "cleanings": tasks[Cleaning],
        "final_age": sum(each.age_days for each in in_use) / len(run.luminaires),
        "pending_requests": sum(each in put_aside or _waits_for_a_crew(each) for each in run.luminaires),
        "unfinished_visits": len(unfinished),
        "waited_days": sum(visit.arrived_day - visit.opened_day for visit in run.visits),
        "crew_utilisation": run.roster.utilisation(),
    }


def _waits_for_a_crew(luminaire: Luminaire) -> bool:
    """It has asked for a visit, or its failure is known and must wait for one."""
    if luminaire.visit is not None:
        return True
    if luminaire.failure is None or luminaire.is_taken:
        return False
    return "failure" in luminaire.rung or luminaire.terms.policy.call_after_failures != 1


def _outage_totals(accounts: Accounts) -> dict[str, Any]:
    waits_days = [outage.end_day - outage.failed_day for outage in accounts.outages]
    return {
        "failures": len(waits_days),
        "failed_days": sum(waits_days),
        "longest_failure_wait": max(waits_days, default=0),
        "dark_days": sum([outage.end_day - outage.dark_day for outage in accounts.outages]),
    }


def _money_totals(run: Model, accounts: Accounts) -> dict[str, Any]:
    if not (run.scenario.costs or run.scenario.energy):
        return {}
    charges = accounts.charges()
    values = present_values(charges, daily_discount(run.scenario))
    return {
        "life_cycle_cost": values.sum(),
        "maintenance_cost": values @ [charge.is_maintenance for charge in charges],
        "energy_cost": values @ [charge.item == "energy" for charge in charges],
        "investment": values @ [charge.is_investment for charge in charges],
    }
