"""Rules and prices that can never act, or that act otherwise than their author will expect."""

import math
from collections import Counter
from collections.abc import Iterator

from lightsim.scenario.local import Terms, dirt_in, policies_by_key, terms_in
from lightsim.scenario.site import Group, Site, SiteZone
from lightsim.units import DAYS_PER_YEAR

_LARGEST_MISFIT = 0.02
# Room dirt alone, which lightsim does not simulate, seldom takes more than this.
_LEAST_FACTOR_WITH_DIRT = 0.9
_LEAST_FACTOR_WITHOUT_DIRT = 0.85


def policy_doubts(site: Site) -> Iterator[str]:
    """Each doubt once, however many zones share it."""
    scenario = site.scenario
    served = _luminaires_served(site)
    doubts = [*_unused_settings(site), *_local_policy_doubts(site)]
    for zone in site.zones:
        for group in zone.groups:
            terms = terms_in(scenario, zone.name, group.type_name)
            doubts += _trigger_doubts(terms, zone, served[group], site)
            doubts += _repair_doubts(terms, site)
            doubts += _dirt_doubts(terms, zone, group, site)
    yield from dict.fromkeys(doubts)


def _luminaires_served(site: Site) -> dict[Group, int]:
    """For each group, how many luminaires one of its visits serves: those of its place that need the same crews."""
    scenario = site.scenario
    if scenario.service.jobs == "per_luminaire":
        return dict.fromkeys(site.groups, 1)
    kinds = scenario.all_crews.values()
    jobs = {}
    counts: Counter[object] = Counter()
    for zone in site.zones:
        place = zone.settings.district if scenario.service.jobs == "per_district" else zone.name
        for group in zone.groups:
            jobs[group] = (place, *(kind.may_work_on(zone.name, group.type_name) for kind in kinds))
            counts[jobs[group]] += len(group)
    return {group: counts[job] for group, job in jobs.items()}


def _trigger_doubts(terms: Terms, zone: SiteZone, served: int, site: Site) -> Iterator[str]:
    policy = terms.policy
    somewhere = " for some luminaires" if len(site.groups) > 1 else ""
    if served < terms.failures_to_call < math.inf:
        yield (
            f"policy.call_after_failures = {policy.call_after_failures} can never be reached{somewhere}, since one "
            'visit serves fewer luminaires. Lower it, or let a visit serve more: service.jobs = "per_district".'
        )
    requirements = zone.light.requirements if zone.light else ()
    is_watched = any(area.min_illuminance_lx or area.min_uniformity for area in requirements)
    if policy.call_at_margin is not None and not is_watched:
        yield f"policy.call_at_margin can never call a crew{somewhere}, for want of [lighting] with a requirement."
    if policy.call_at_margin is not None and zone.light and not zone.light.suffices_when_new_by(policy.call_at_margin):
        yield (
            f"Even when new, the light{' in some zones' if len(site.zones) > 1 else ''} is within "
            "policy.call_at_margin of its requirement. No visit can mend that, so it calls once on day 0 and then at "
            "each failure. Lower the margin, or add light."
        )
    other_calls = (policy.pm_interval, policy.group_interval, policy.min_output, policy.cleaning_interval)
    has_own_call = policy.max_wait is not None or (policy.call_at_margin is not None and is_watched)
    scenario = site.scenario
    may_be_called = has_own_call or any(other_calls) or scenario.extensions or scenario.monitoring or scenario.dimming
    if terms.failures_to_call > served and not may_be_called:
        yield f"No rule ever calls a crew for a failure{somewhere}. Add policy.max_wait or policy.call_at_margin."


def _repair_doubts(terms: Terms, site: Site) -> Iterator[str]:
    kind = terms.kind
    if terms.policy.repair_until and kind.driver and kind.driver_price is None and site.scenario.costs:
        yield (
            f"luminaires.{terms.type_name}.driver_price is missing, so each repair is charged as a whole luminaire "
            f"({kind.price:g}). Give the price of a driver."
        )
    if kind.warranty_labour and not kind.warranty:
        yield f'luminaires.{terms.type_name}.warranty_labour does nothing without a warranty, such as "5 years".'
    if 0 < kind.warranty <= 25:
        yield (
            f"luminaires.{terms.type_name}.warranty is only {kind.warranty:g} days. If years are meant, write "
            f'"{kind.warranty:g} years".'
        )


def _dirt_doubts(terms: Terms, zone: SiteZone, group: Group, site: Site) -> Iterator[str]:
    dirt = dirt_in(site.scenario, zone.name, group.type_name)
    if zone.light is None:
        return
    lighting = zone.settings.lighting
    factors = {f"luminaires.{terms.type_name}.flux_scale": terms.kind.flux_scale}
    if lighting and lighting.lumen_method:
        factors["lumen_method.maintenance_factor"] = lighting.lumen_method.maintenance_factor
    least = _LEAST_FACTOR_WITH_DIRT if dirt else _LEAST_FACTOR_WITHOUT_DIRT
    for key, factor in factors.items():
        if factor <= least and (dirt or terms.kind.package):
            yield (
                f"{key} = {factor:g} looks like a whole maintenance factor. lightsim simulates "
                f"{'dimming, failures and dirt' if dirt else 'dimming and failures'} itself, so these would count "
                "twice. Keep only what it does not simulate, such as dirt on the walls."
            )
    if dirt is None or not dirt.table[0]:
        return
    last_year = dirt.table[0][-1]
    intervals_days = (terms.policy.cleaning_interval, terms.policy.pm_interval, terms.policy.group_interval)
    longest_days = min(site.scenario.horizon, *(days or math.inf for days in intervals_days)) + group.ages_days.max()
    if longest_days > last_year * DAYS_PER_YEAR:
        yield f"The table of dirt ends at year {last_year:g}. Past that, its fitted curve is extrapolated."
    if dirt.largest_misfit > _LARGEST_MISFIT:
        yield f"The curve exp(-a t^b) misses the table of dirt by up to {dirt.largest_misfit:.2f}. Look at the table."


def _unused_settings(site: Site) -> Iterator[str]:
    scenario = site.scenario
    service = scenario.service
    policies = [policy for _, policy in policies_by_key(scenario)]
    has_dirt = any(dirt_in(scenario, zone.name, group.type_name) for zone in site.zones for group in zone.groups)
    if has_dirt and not site.has_light:
        yield "dirt takes light, so it changes no result without [lighting]."
    if any(each.cleaning_interval for each in policies) and not has_dirt:
        yield 'policy.cleaning_interval cleans luminaires that never get dirty. Give them dirt, such as "normal".'
    if any(each.repair_until for each in policies) and not any(group.kind.driver for group in site.groups):
        yield "policy.repair_until does nothing, since no luminaire has a driver that can die."
    if any(each.max_wait is not None for each in policies) and all(each.call_after_failures == 1 for each in policies):
        yield "policy.max_wait does nothing while each failure calls a crew at once. Raise call_after_failures."
    if scenario.driver_spares and not any(each.repair_until for each in policies):
        yield "driver_spares are never used, since no policy repairs drivers. Give policy.repair_until."
    has_shifts = service.shifts or any(kind.shifts for kind in scenario.crews.values())
    has_access = scenario.access or any(zone.access for zone in scenario.zones.values())
    if service.overrun == "return" and not (has_shifts or has_access):
        yield 'service.overrun = "return" does nothing without shifts or access, since hours never end.'


def _local_policy_doubts(site: Site) -> Iterator[str]:
    scenario = site.scenario
    for key, policy in policies_by_key(scenario):
        if policy.om_age is not None and policy.om_threshold:
            yield f"{key}.om_age takes the place of om_threshold, which does nothing beside it. Keep one."
    used = {zone.use for zone in scenario.zones.values()}
    for name, use in scenario.uses.items():
        if use.policy and name not in used:
            yield f"uses.{name}.policy does nothing, since no zone has that use."
