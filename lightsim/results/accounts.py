"""Energy and money, worked out from a history's records."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lightsim.arrays import Floats
from lightsim.scenario.site import Site
from lightsim.simulation.recorder import deficient_spans
from lightsim.units import DAYS_PER_YEAR, HOURS_PER_DAY

if TYPE_CHECKING:
    from lightsim.history import Simulation
    from lightsim.simulation.luminaire import Luminaire
    from lightsim.simulation.zone import ZoneState

MAINTENANCE_ITEMS = ("visits", "parts", "labour")


class Charge(NamedTuple):
    """An amount, spread evenly from start to end."""

    item: str
    start_day: float
    end_day: float
    amount: float
    is_investment: bool = False


def daily_discount(site: Site) -> float:
    """r in the discount factor e^(-r day)."""
    costs = site.scenario.costs
    return math.log1p(costs.discount_rate) / DAYS_PER_YEAR if costs else 0.0


def present_values(charges: Sequence[Charge], discount: float) -> Floats:
    """Each charge's value on day 0."""
    return _discounted(_columns(charges), discount, math.inf)


def present_totals(charges: Sequence[Charge], discount: float, until_days: Sequence[float]) -> Floats:
    """The value on day 0 of all that is spent up to each of `until_days`, inclusive."""
    columns = _columns(charges)
    return np.array([_discounted(columns, discount, day).sum() for day in until_days])


def _columns(charges: Sequence[Charge]) -> Floats:
    return np.array([charge[1:4] for charge in charges], dtype=float).reshape(-1, 3).T


def _discounted(columns: Floats, discount: float, until_day: float) -> Floats:
    start, end, amount = columns
    length, elapsed = end - start, np.clip(until_day - start, 0, end - start)
    discounted_days = -np.expm1(-discount * elapsed) / discount if discount else elapsed
    share = np.where(length > 0, discounted_days / np.where(length > 0, length, 1), start <= until_day)
    return np.asarray(amount * share * np.exp(-discount * start))


def all_outages(run: Simulation) -> list[tuple[Luminaire, float, float, float]]:
    """For each failure: the luminaire, when it failed, when it went dark, and when it was replaced or time ran out."""
    return [*run.outages, *(each.outage(run.elapsed_days) for each in run.luminaires if each.failure)]


def energy_spans(run: Simulation, zone: ZoneState) -> tuple[Floats, Floats, Floats]:
    """Starts, ends and kWh of the spans of constant power. A dark luminaire draws none."""
    changes = [(0.0, sum(each.group.power_w or 0 for each in zone.luminaires))]
    for luminaire, _, dark_day, end_day in all_outages(run):
        if luminaire.zone is zone and dark_day < end_day:
            changes += [(dark_day, -(luminaire.group.power_w or 0)), (end_day, luminaire.group.power_w or 0)]
    change_days, change_w = np.array(sorted(changes, key=lambda change: change[0])).T
    step_days, shares = np.array(zone.power_steps).T
    days = np.union1d(np.union1d(change_days, step_days), [run.elapsed_days])
    power_w = change_w.cumsum()[np.searchsorted(change_days, days[:-1], "right") - 1]
    power_w *= shares[np.searchsorted(step_days, days[:-1], "right") - 1]
    return days[:-1], days[1:], power_w / 1000 * zone.hours_per_day * np.diff(days)


def all_charges(run: Simulation) -> list[Charge]:
    charges = [*_visit_charges(run), *_time_charges(run), *run.charges]
    today = run.elapsed_days
    return [charge for charge in charges if charge.amount and charge.start_day <= today]


def _visit_charges(run: Simulation) -> Iterator[Charge]:
    """A visit is paid in full when the crew arrives."""
    costs = run.scenario.costs
    if costs is None:
        return
    yield Charge("investment", 0, 0, costs.investment, is_investment=True)
    if costs.first_purchase:
        yield Charge("first purchase", 0, 0, sum(len(group) * group.kind.price for group in run.site.groups))
    for visit in run.visits:
        day, price = visit.arrived_day, costs.cm_visit if visit.kind == "cm" else None
        yield Charge("visits", day, day, costs.visit if price is None else price)
        yield Charge("parts", day, day, sum([luminaire.group.kind.price for luminaire in visit.taken]))
        if costs.labour_hour:
            yield Charge("labour", day, day, visit.labour_days * HOURS_PER_DAY * costs.labour_hour)
        if costs.planned_downtime_hour and (working := len(visit.taken) - list(visit.taken.values()).count("cm")):
            hours = working * visit.work_days * visit.zone.hours_per_day
            yield Charge("planned downtime", day, day, hours * costs.planned_downtime_hour)


def _time_charges(run: Simulation) -> Iterator[Charge]:
    costs, energy = run.scenario.costs, run.scenario.energy
    if costs and costs.downtime_hour:
        for luminaire, start, _, end in all_outages(run):
            yield Charge("downtime", start, end, (end - start) * luminaire.zone.hours_per_day * costs.downtime_hour)
    for zone in run.zones:
        if costs and costs.deficient_day and zone.recorder:
            for start, end in zip(*deficient_spans(zone.recorder.samples()), strict=True):
                yield Charge("deficiency", start, end, (end - start) * costs.deficient_day)
        if energy and energy.price:
            for start, end, kwh in zip(*energy_spans(run, zone), strict=True):
                yield Charge("energy", start, end, kwh * energy.price)
    for item, steps in run.running_costs.items():
        for (start, per_day), (end, _) in zip(steps, [*steps[1:], (run.elapsed_days, 0)], strict=True):
            yield Charge(item, start, end, per_day * (end - start))
