"""The maintenance factor that a scenario implies, and what it assumed of its drivers and its dirt."""

from collections import Counter
from typing import Any

import numpy as np

from lightsim.arrays import Floats
from lightsim.reporting.document import Section
from lightsim.scenario.local import Terms, terms_in
from lightsim.scenario.site import Group, Site
from lightsim.units import DAYS_PER_YEAR
from lightsim.wear.blocks import draw_block
from lightsim.wear.datasheet import RatedDriver

_YEARS = (1, 2, 3, 5, 10, 15, 20)
_SAMPLE_SIZE = 2000
_MOST_SHOWN = 3


def factor_facts(site: Site) -> list[dict[str, Any]]:
    """For the commonest lit types: the share of light left after some years without any replacement."""
    counts: Counter[tuple[object, ...]] = Counter()
    examples: dict[tuple[object, ...], tuple[str, Group, Terms]] = {}
    for zone in site.zones:
        for group in zone.groups:
            terms = terms_in(site.scenario, zone.name, group.type_name)
            if zone.light or terms.dirt:
                key = (group.type_name, group.duty, terms.dirt, terms.policy.cleaning_interval)
                counts[key] += len(group)
                examples.setdefault(key, (zone.name, group, terms))
    years = [year for year in _YEARS if year * DAYS_PER_YEAR <= site.scenario.horizon]
    facts = []
    for common, _ in counts.most_common(_MOST_SHOWN):
        zone_name, group, terms = examples[common]
        for row in _factors(group, terms, years):
            facts.append({"zone": zone_name, "type": group.type_name, **row})
    return facts


def _factors(group: Group, terms: Terms, years: list[int]) -> list[dict[str, float]]:
    rng = np.random.default_rng(0)
    block = draw_block(group.models, lambda part: rng, _SAMPLE_SIZE, group.duty)
    dark_days: Floats = block.driver_days if block.dims else np.minimum(block.driver_days, block.package_days)
    rows = []
    for year in years:
        days = year * DAYS_PER_YEAR
        outputs = [np.interp(days, ages, path) for ages, path in zip(*block.paths, strict=True)]
        # Dirt is at its worst just before a cleaning.
        dirty_days = min(days, terms.policy.cleaning_interval or days)
        factors = {
            "lumen_loss": float(np.mean(outputs)),
            "survival": float(np.mean(dark_days > days)),
            "dirt": terms.dirt.light_left(dirty_days) if terms.dirt else 1.0,
        }
        rows.append({"year": year, **factors, "maintenance_factor": float(np.prod(list(factors.values())))})
    return rows


def factor_sections(facts: list[dict[str, Any]], site: Site) -> list[Section]:
    """The table of `factor_facts`, if there are any."""
    if not facts:
        return []
    rows = []
    for row in facts:
        place = f"{row['zone']}: {row['type']}" if site.scenario.zones else row["type"]
        figures = (f"{row[key]:.2f}" for key in ("lumen_loss", "survival", "dirt", "maintenance_factor"))
        rows.append([place, str(row["year"]), *figures])
    text = (
        "The share of the new light that is left if nothing is replaced, within ± 0.02. Dirt is at its worst, "
        "just before any cleaning. Dirt on the room's surfaces is not simulated."
    )
    header = ["Type", "Year", "Dimming", "Survival", "Dirt", "Maintenance factor"]
    return [Section("The maintenance factor that this implies", [text], header, rows)]


def assumptions(site: Site) -> list[str]:
    """What had to be assumed of drivers that are given by their ratings."""
    types_by_assumption: dict[str, list[str]] = {}
    for name, kind in site.scenario.luminaires.items():
        if isinstance(kind.driver, RatedDriver) and (assumption := kind.driver.assumption()):
            types_by_assumption.setdefault(assumption, []).append(name)
    sentences = []
    for assumption, names in types_by_assumption.items():
        others = f" and {len(names) - 1} more" if len(names) > 1 else ""
        sentences.append(f"The driver of '{names[0]}'{others}: {assumption} Give its shape if you know it.")
    return sentences
