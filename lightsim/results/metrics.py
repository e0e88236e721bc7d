"""The figures of one history."""

from __future__ import annotations

import math
from collections import Counter
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lightsim.errors import InputError
from lightsim.results import accounts
from lightsim.scenario.site import Site
from lightsim.simulation.recorder import deficient_spans

if TYPE_CHECKING:
    from lightsim.history import Simulation


class Metric(NamedTuple):
    label: str
    unit: str
    meaning: str


METRICS = MappingProxyType(
    {
        "deficiency_ratio": Metric(
            "Deficiency",
            "%",
            "The share of the horizon in which the light misses its requirement. With several lit zones it is "
            "their mean, and each has `deficiency_ratio.ZONE`.",
        ),
        "availability": Metric("Availability", "%", "The share of luminaire-time without a failure."),
        "visits": Metric("Visits", "", "Visits whose crew arrives before the horizon."),
        "cm_visits": Metric("CM visits", "", "Those that a failure opened."),
        "pm_visits": Metric("PM visits", "", "Those that a preventive request opened."),
        "replacements": Metric("Replacements", "", "Luminaires taken by those visits."),
        "cm_replacements": Metric("CM replacements", "", "Those that had failed."),
        "pm_replacements": Metric("PM replacements", "", "Those that were working, and due."),
        "om_replacements": Metric("OM replacements", "", "Those taken because the crew was there."),
        "om_at_cm_visits": Metric("OM at CM visits", "", "Opportunistic replacements during corrective visits."),
        "om_at_pm_visits": Metric("OM at PM visits", "", "Opportunistic replacements during preventive visits."),
        "pending_requests": Metric("Pending requests", "", "Luminaires that still wait for a crew at the horizon."),
        "unfinished_visits": Metric("Unfinished visits", "", "Visits whose work has not ended by the horizon."),
        "waiting_time": Metric("Waiting time", "days", "The mean time from a visit's opening to the crew's arrival."),
        "crew_utilisation": Metric(
            "Crew utilisation", "%", "Travel and work over the crews' time on shift. Overtime can take it past 1."
        ),
        "energy_kwh": Metric("Energy", "kWh", "Energy drawn, where every luminaire's power is known."),
        "energy_saved_kwh": Metric("Energy saved", "kWh", "The baseline's energy less that. Needs `[energy]`."),
        "co2_kg": Metric("CO₂", "kg", "Its emissions. Needs `energy.co2`."),
        "energy_cost": Metric("Energy cost", "money", "Its present value. Needs `energy.price`."),
        "maintenance_cost": Metric("Maintenance cost", "money", "The present value of visits, parts and labour."),
        "investment": Metric("Investment", "money", "The present value of monitoring and other investment."),
        "life_cycle_cost": Metric("Life-cycle cost", "money", "The present value of every cost. Needs `[costs]`."),
        "stockouts": Metric("Stock-outs", "", "Requested replacements that waited for a part. Needs `[spares]`."),
        "final_age": Metric("Final age", "days", "The luminaires' mean age at the horizon; 0 for one being replaced."),
    }
)


# A program of release 1 may have given these names to metrics of its own, which then take their place.
_NEWER_METRICS = ("final_age",)


def metric(name: str) -> Metric:
    """The description of any metric: built in, one zone's, or the user's own."""
    general, _, zone = name.partition(".")
    if zone and general in METRICS:
        return METRICS[general]._replace(label=f"{METRICS[general].label}, {zone}")
    return METRICS.get(name, Metric(name, "", ""))


def complete(site: Site, days: float, totals: dict[str, Any]) -> dict[str, Any]:
    """The metrics that this scenario has, in order, from either engine's totals (numbers or arrays)."""
    scenario, energy = site.scenario, site.scenario.energy
    values = dict(totals)
    values["visits"] = values["cm_visits"] + values["pm_visits"]
    values["om_replacements"] = values["om_at_cm_visits"] + values["om_at_pm_visits"]
    values["replacements"] = values["cm_replacements"] + values["pm_replacements"] + values["om_replacements"]
    values["availability"] = 1 - values["failed_days"] / (site.luminaire_count * days or 1)
    values["waiting_time"] = values["waited_days"] / np.maximum(values["visits"], 1)
    if energy:
        hours = energy.baseline_hours_per_day
        baseline_wh = sum(
            len(group) * (group.power_w or 0) * (group.duty.hours_per_day if hours is None else hours)
            for group in site.groups
        )
        values["energy_saved_kwh"] = baseline_wh / 1000 * days - values["energy_kwh"]
        values["co2_kg"] = values["energy_kwh"] * (energy.co2 or 0)
    has = {
        "deficiency_ratio": site.has_light,
        "energy_kwh": site.knows_power,
        "co2_kg": energy and energy.co2 is not None,
        "energy_cost": energy and energy.price is not None,
        **dict.fromkeys(("maintenance_cost", "investment", "life_cycle_cost"), scenario.costs),
    }
    return {name: values[name] for name in METRICS if name in values and has.get(name, True)}


def measure(run: Simulation) -> dict[str, float]:
    days = run.elapsed_days
    ratios = {}
    for zone in run.zones:
        if zone.recorder:
            starts, ends = deficient_spans(zone.recorder.samples())
            ratios[f"deficiency_ratio.{zone.name}"] = min((ends - starts).sum() / (days or 1), 1)
    totals = _service_totals(run) | _money_totals(run)
    totals["deficiency_ratio"] = sum(ratios.values()) / (len(ratios) or 1)
    if run.site.knows_power:
        totals["energy_kwh"] = sum(accounts.energy_spans(run, zone)[2].sum() for zone in run.zones)
    values = complete(run.site, days, totals) | (ratios if len(ratios) > 1 else {})
    for name, own in run.own_metrics.items():
        if name in values and name not in _NEWER_METRICS:
            raise InputError(f"The metric '{name}' exists already. Give yours another name.")
        values[name] = own()
        if not isinstance(values[name], int | float | np.number | np.bool_) or not math.isfinite(values[name]):
            raise InputError(f"The metric '{name}' is {values[name]!r}. It must be a finite number.")
    return {name: float(value) for name, value in values.items()}


def _service_totals(run: Simulation) -> dict[str, float]:
    days, crews = run.elapsed_days, run.dispatcher.crews
    taken = {
        kind: Counter(reason for visit in run.visits if visit.kind == kind for reason in visit.taken.values())
        for kind in ("cm", "pm")
    }
    # Without shifts, crews that were never needed are not made, but they are on the payroll.
    employed = run.scenario.service.crews
    unused = 0 if employed == "unlimited" else employed - len(crews)
    shift_days = sum(crew.shift.open_days(days) for crew in crews) + unused * days
    return {
        **{f"{kind}_visits": sum(visit.kind == kind for visit in run.visits) for kind in taken},
        **{f"{kind}_replacements": taken["cm"][kind] + taken["pm"][kind] for kind in taken},
        **{f"om_at_{kind}_visits": taken[kind]["om"] for kind in taken},
        "final_age": sum(each.age_days for each in run.luminaires if not each.is_taken) / len(run.luminaires),
        "pending_requests": sum(luminaire.visit is not None for luminaire in run.luminaires),
        "unfinished_visits": sum(visit.finished_day == math.inf for visit in run.visits),
        "failed_days": sum(end - start for _, start, _, end in accounts.all_outages(run)),
        "waited_days": sum(visit.arrived_day - visit.opened_day for visit in run.visits),
        "crew_utilisation": sum(crew.busy_days(days) for crew in crews) / (shift_days or 1),
    }


def _money_totals(run: Simulation) -> dict[str, float]:
    if not (run.scenario.costs or run.scenario.energy):
        return {}
    charges = accounts.all_charges(run)
    values = accounts.present_values(charges, accounts.daily_discount(run.site))
    return {
        "life_cycle_cost": values.sum(),
        "maintenance_cost": values @ [charge.item in accounts.MAINTENANCE_ITEMS for charge in charges],
        "energy_cost": values @ [charge.item == "energy" for charge in charges],
        "investment": values @ [charge.is_investment for charge in charges],
    }
