"""What a scenario means, in words and as data."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from lightsim.evaluation.engines import choose_engine
from lightsim.evaluation.statistics import Moments
from lightsim.reporting.document import Document, Extras, Section
from lightsim.reporting.light import light_facts, light_in_words, light_sections
from lightsim.reporting.rounding import plus_minus
from lightsim.reporting.upkeep import assumptions, factor_facts, factor_sections
from lightsim.scenario.scenario import Scenario
from lightsim.scenario.site import Site
from lightsim.scenario.times import mean_days
from lightsim.search.wording import duration_in_words, policy_in_words
from lightsim.settings import Settings
from lightsim.units import DAYS_PER_YEAR

_LONGEST_VALUE = 160
_MOST_ROWS = 12
_PARTS = ("package", "driver", "luminaire")


def resolved(value: Any, defaults: bool = True) -> Any:
    """Settings as plain data. What exists only in Python is given by its name."""
    if isinstance(value, Settings):
        fields = type(value).model_fields
        return {
            field.alias or name: resolved(getattr(value, name), defaults)
            for name, field in fields.items()
            if getattr(value, name) is not None and (defaults or name in value.model_fields_set)
        }
    if isinstance(value, Mapping):
        return {key: resolved(each, defaults) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [resolved(each, defaults) for each in value]
    if isinstance(value, str | int | float | np.generic):
        return value
    if hasattr(value, "__fspath__"):
        return str(value) if defaults else value.name
    return f"<Python: {getattr(value, '__qualname__', type(value).__qualname__)}>"


def settings_section(settings: Settings) -> Section:
    def flat(table: Mapping[str, Any], prefix: str) -> Iterator[list[str]]:
        for key, value in table.items():
            if isinstance(value, Mapping):
                yield from flat(value, f"{prefix}{key}.")
            else:
                text = f"{value:g}" if isinstance(value, float) else str(value)
                yield [prefix + key, text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]} ..."]

    text = "The settings that were given; durations are in days. results.json lists the defaults too."
    return Section(
        "Settings", [text], ["Key", "Value"], list(flat(resolved(settings, defaults=False), "")), (0, 1), is_folded=True
    )


def luminaire_facts(site: Site) -> list[dict[str, Any]]:
    facts = []
    for zone in site.zones:
        for group in zone.groups:
            years = site.sample_lives_days(group) / DAYS_PER_YEAR
            own: dict[str, Any] = {
                "zone": zone.name,
                "type": group.type_name,
                "count": len(group),
                "power_w": group.power_w,
            }
            for part, lives in zip(_PARTS, (*years, years.min(axis=0)), strict=True):
                moments = Moments.of(lives) if np.isfinite(lives).all() else None
                own[f"mean_{part}_life_years"] = float(moments.mean) if moments else math.inf
                own[f"mean_{part}_life_ci"] = float(moments.half_width) if moments else math.nan
            facts.append(own)
    return facts


def site_sections(site: Site) -> list[Section]:
    """The tables of the luminaires' lives, and of the light when new."""
    rows = []
    for facts in luminaire_facts(site):
        place = f"{facts['zone']}: {facts['type']}" if site.scenario.zones else facts["type"]
        lives = [plus_minus(facts[f"mean_{part}_life_years"], facts[f"mean_{part}_life_ci"]) for part in _PARTS]
        rows.append([place, f"{facts['count']:,}", *lives])
    if len(rows) > _MOST_ROWS:
        rows = _once_for_each_type(rows, site)
    header = ["Type", "Count", "Package", "Driver", "Luminaire"]
    return [Section("Mean lives in years", [], header, rows), *light_sections(site)]


def _once_for_each_type(rows: list[list[str]], site: Site) -> list[list[str]]:
    """The rows of `site.groups`, with those of one type and the same lives added up."""
    counts: Counter[tuple[str, ...]] = Counter()
    for group, (_, _, *lives) in zip(site.groups, rows, strict=True):
        counts[group.type_name, *lives] += len(group)
    return [[name, f"{count:,}", *lives] for (name, *lives), count in counts.most_common()]


def site_in_words(site: Site) -> str:
    """The installation and its service."""
    scenario = site.scenario
    count = f"{site.luminaire_count:,} luminaire{'s' if site.luminaire_count > 1 else ''}"
    place = f", on for {site.zones[0].hours_per_day:.3g} h a day"
    if len(site.zones) > 1:
        place = f" in {len(site.zones):,} zones"
    installation = f"{count}{place}, over {duration_in_words(scenario.horizon)}. On day 0 they are {_ages(site)}."
    return f"{installation} {_service_in_words(scenario)}"


def _ages(site: Site) -> str:
    ages_days = np.concatenate([group.ages_days for group in site.groups])
    if not ages_days.any():
        return "new"
    ends = dict.fromkeys(duration_in_words(days) if days else "0" for days in (ages_days.min(), ages_days.max()))
    return f"aged {' to '.join(ends)}"


def _service_in_words(scenario: Scenario) -> str:
    service = scenario.service
    crews = ", ".join(f"{kind.count} {name}" for name, kind in scenario.crews.items()) or service.crews
    times = {
        "visit": service.on_site,
        "replacement": service.per_luminaire,
        "repair": service.repair_time,
        "cleaning": service.cleaning_time,
    }
    work = ", ".join(f"{_time_in_words(time)} for each {what}" for what, time in times.items() if time)
    return (
        f"Crews: {crews}. Work on site: {work or 'no time'}. Lead times: {_time_in_words(service.pm_lead)} for "
        f"preventive work, {_time_in_words(service.driver_lead)} after a driver's failure and "
        f"{_time_in_words(service.package_lead)} after a package's."
    )


def _time_in_words(time: Any) -> str:
    days = mean_days(time)
    if days is None:
        return "a varying time"
    if days == 0:
        return "none"
    return duration_in_words(days) if isinstance(time, float) else f"about {duration_in_words(days)} on average"


def scenario_document(site: Site) -> Document:
    """What `check` says."""
    engine = choose_engine(site, "auto")
    light = light_facts(site)
    factors = factor_facts(site)
    data = {
        "valid": True,
        "engine": engine.name,
        "engine_reason": engine.reason,
        "luminaires": luminaire_facts(site),
        "light": light,
        "maintenance_factors": factors,
        "assumptions": assumptions(site),
    }
    data |= {key: light[0][key] for key in ("average_lux", "uniformity") if light}
    lead = [f"The scenario is valid. {site_in_words(site)}", f"Its policy: {policy_in_words(site.scenario)}"]
    return Document(
        "check",
        site.scenario.title,
        [*lead, *light_in_words(site), *assumptions(site)],
        [*site_sections(site), *factor_sections(factors, site)],
        data,
        Extras,
        [f"Engine: {engine.name} ({engine.reason})."],
        scenarios=[site.scenario],
    )
