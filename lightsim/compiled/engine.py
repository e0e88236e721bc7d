"""From a site to the compiled functions' arrays, and from their totals to metrics."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from lightsim import limits
from lightsim.arrays import Floats
from lightsim.clock import on_tick
from lightsim.compiled.policies import run_policies
from lightsim.compiled.records import TOTALS, Fates, Plant, Room
from lightsim.compiled.visits import present_days
from lightsim.lighting.field import ROUNDING_ALLOWANCE
from lightsim.lives import LifeBook
from lightsim.results.accounts import daily_discount
from lightsim.results.metrics import complete
from lightsim.scenario.economics import Costs
from lightsim.scenario.policy import Policy
from lightsim.scenario.site import Site
from lightsim.units import HOURS_PER_DAY


def policy_row(policy: Policy) -> tuple[float, float, float]:
    return (
        on_tick(policy.pm_interval or math.inf),
        on_tick(policy.om_age_days),
        on_tick(policy.group_interval or math.inf),
    )


def run_compiled(site: Site, policies: Floats, seed: int, replications: Sequence[int]) -> dict[str, Floats]:
    """Each metric, with a row for each replication and a column for each policy."""
    plant, room = _plant(site), _room(site)
    totals = np.empty((len(replications), len(policies), len(TOTALS)))
    # A first guess at the generations needed; running short costs only a second start.
    shortest_days = min(*(group.mean_life_days for group in site.groups), policies[:, [0, 2]].min())
    generations = int(site.horizon_days / shortest_days) + 1
    for own_totals, replication in zip(totals, replications, strict=True):
        book, wanted, done = LifeBook(site, seed, replication), generations, 0
        while done < len(policies):
            fates = _fates(book, wanted)
            done = run_policies(plant, room, fates, policies, done, own_totals)
            wanted = len(fates.first_knot) * 9 // 8 + 1
            what, fix = "replacements in a history", "Replace less often, or shorten the horizon."
            if done < len(policies):
                limits.require_at_most(fates.first_knot.size, limits.REPLACEMENTS_PER_HISTORY, what, fix)
    return _metrics(site, plant, dict(zip(TOTALS, totals.transpose(2, 0, 1), strict=True)))


def _fates(book: LifeBook, generations: int) -> Fates:
    strips, ages_days, outputs, knots = [], [], [], 0
    for number, strip in enumerate(book.strips):
        blocks = [book.block(number, index) for index in range(math.ceil(generations / strip.generations))]
        first_knots = []
        for block in blocks:
            first_knots.append(np.arange(knots, knots + block.ages_days.size, block.ages_days.shape[1]))
            knots += block.ages_days.size
            ages_days.append(block.ages_days)
            outputs.append(block.outputs)
        package_days = [block.package_days for block in blocks]
        driver_days = [block.driver_days for block in blocks]
        dark_days = [
            each.driver_days if each.dims else np.minimum(each.package_days, each.driver_days) for each in blocks
        ]
        strips.append(
            [
                np.concatenate(each).reshape(-1, strip.sockets)
                for each in (package_days, driver_days, dark_days, first_knots)
            ]
        )
    drawn = min(len(strip[0]) for strip in strips)
    tables: list[Any] = (
        strips[0] if len(strips) == 1 else [np.hstack([strip[part][:drawn] for strip in strips]) for part in range(4)]
    )
    return Fates(
        tables[0],
        tables[1],
        tables[2],
        tables[3],
        np.concatenate(ages_days, axis=None),
        np.concatenate(outputs, axis=None),
    )


def _plant(site: Site) -> Plant:
    service, costs = site.scenario.service, site.scenario.costs or Costs()
    hours_per_day = site.zones[0].hours_per_day
    counts = [len(group) for group in site.groups]
    return Plant(
        horizon_days=site.horizon_days,
        ages_days=np.concatenate([group.ages_days for group in site.groups]),
        pm_lead_days=on_tick(service.pm_lead),
        driver_lead_days=on_tick(service.driver_lead),
        package_lead_days=on_tick(service.package_lead),
        on_site_days=on_tick(service.on_site),
        per_luminaire_days=on_tick(service.per_luminaire),
        daily_kwh=np.repeat([(group.power_w or 0) / 1000 * hours_per_day for group in site.groups], counts),
        discount=daily_discount(site),
        part_prices=np.repeat([float(group.kind.price) for group in site.groups], counts),
        pm_visit_price=float(costs.visit),
        cm_visit_price=float(costs.visit if costs.cm_visit is None else costs.cm_visit),
        labour_price=costs.labour_hour * HOURS_PER_DAY,
        planned_downtime_price=float(costs.planned_downtime_hour * hours_per_day),
    )


def _room(site: Site) -> Room:
    light = site.zones[0].light
    if light is None:
        return Room(np.empty((0, 0)), np.empty((0, 0)), np.empty(0), np.empty(0), 0.0, 0.0, 0.0, 1.0)
    return Room(
        by_point_lx=np.ascontiguousarray(light.matrix_lx),
        by_socket_lx=np.ascontiguousarray(light.matrix_lx.T),
        intercept_lx=light.intercept_lx,
        column_means_lx=light.column_means_lx,
        mean_intercept_lx=float(light.intercept_lx.mean()),
        min_illuminance_lx=light.requirements[0].min_illuminance_lx * ROUNDING_ALLOWANCE,
        min_uniformity=light.requirements[0].min_uniformity * ROUNDING_ALLOWANCE,
        record_interval_days=float(site.scenario.record_interval),
    )


def _metrics(site: Site, plant: Plant, totals: dict[str, Floats]) -> dict[str, Floats]:
    days, costs, energy = plant.horizon_days, site.scenario.costs or Costs(), site.scenario.energy
    present_kwh = plant.daily_kwh.sum() * present_days(0.0, days, plant.discount) - totals["present_unused_kwh"]
    totals["deficiency_ratio"] = np.minimum(totals["deficient_days"] / days, 1)
    totals["crew_utilisation"] = totals["busy_days"] / days
    totals["energy_kwh"] = plant.daily_kwh.sum() * days - totals["unused_kwh"]
    totals["energy_cost"] = present_kwh * ((energy and energy.price) or 0)
    totals["investment"] = np.full_like(present_kwh, costs.investment)
    totals["life_cycle_cost"] = (
        sum(totals[item] for item in ("maintenance_cost", "planned_downtime_cost", "energy_cost", "investment"))
        + totals["present_failed_days"] * site.zones[0].hours_per_day * costs.downtime_hour
        + totals["present_deficient_days"] * costs.deficient_day
        + plant.part_prices.sum() * costs.first_purchase
    )
    return complete(site, days, totals)
