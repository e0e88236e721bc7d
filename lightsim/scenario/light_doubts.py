"""What is valid in a scenario's light, but probably not what its author meant."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from lightsim.errors import warn
from lightsim.lighting.field import LightField
from lightsim.scenario.site import Site, SiteZone

_MOST_NAMED = 5
_DARK_LX = 1e-3


class _Doubt(NamedTuple):
    kind: str
    message: str


def warn_of_light(site: Site) -> None:
    """One warning for each kind of doubt. It describes the first zone that raises it, and names the others."""
    found: defaultdict[str, dict[str, str]] = defaultdict(dict)
    for zone in site.zones:
        for doubt in _zone_doubts(site, zone):
            found[doubt.kind].setdefault(zone.name, doubt.message)
    for messages in found.values():
        first, *others = messages
        warn(messages[first] + _also_in(others))
    for message in _idle_type_keys(site):
        warn(message)


def _also_in(names: list[str]) -> str:
    if not names:
        return ""
    listed = ", ".join(f"'{name}'" for name in names[:_MOST_NAMED])
    if len(names) <= _MOST_NAMED:
        return f" The like holds for {listed}."
    return f" The like holds for {listed} and {len(names) - _MOST_NAMED:,} more zones."


def _zone_doubts(site: Site, zone: SiteZone) -> Iterator[_Doubt]:
    yield from _idle_zone_keys(site, zone)
    placed = (group.positions_m.tolist() for group in zone.groups if group.positions_m is not None)
    for place, count in Counter(tuple(place) for places in placed for place in places).most_common(1):
        # Lamps that are listed on one pole are no mistake.
        if count > 1 and (zone.light or _has_a_table(zone)):
            fix = "If types share a table, give it a type column."
            yield _Doubt("one place", f"{count} luminaires stand at {place}. {fix}")
    if zone.light:
        room = f"Zone '{zone.name}'" if site.scenario.zones else "The room"
        yield from _requirement_doubts(room, zone.light)
        yield from _tracing_doubts(room, zone.light)
        yield from _dimming_doubts(room, site, zone, zone.light)


def _has_a_table(zone: SiteZone) -> bool:
    return any(isinstance(placement.positions, Path) for placement in zone.settings.luminaires.values())


def _requirement_doubts(room: str, light: LightField) -> Iterator[_Doubt]:
    missed = [
        f"{area.name} has {average_lx:.0f} lx and uniformity {uniformity:.2f}, against "
        f"{area.min_illuminance_lx:g} lx and {area.min_uniformity:g}"
        for area, (average_lx, uniformity) in zip(light.requirements, light.when_new(), strict=True)
        if not area.is_met(average_lx, uniformity)
    ]
    if missed:
        fix = "No policy can mend that; add light or lower the requirement."
        yield _Doubt("missed", f"{room} misses its requirement even when new: {'; '.join(missed)}. {fix}")


def _tracing_doubts(room: str, light: LightField) -> Iterator[_Doubt]:
    if light.method == "matrix" or light.points_m is None:
        return
    unlit = (light.column_means_lx <= 0).nonzero()[0]
    if len(unlit):
        fix = "Look whether it lies inside a slab or a wall."
        yield _Doubt("no light from", f"{room} gets no light from luminaire {unlit[0] + 1}. {fix}")
    dark_m = light.points_m[light.matrix_lx.sum(axis=1) < _DARK_LX]
    if 0 < len(dark_m) < len(light.points_m):
        place = ", ".join(f"{value:.4g}" for value in dark_m[0])
        yield _Doubt(
            "no light at",
            f"{room} has no light at all at {len(dark_m):,} of its {len(light.points_m):,} points, such as ({place}). "
            "If they lie in furniture or in another room, give work_plane.points or room.within.",
        )


def _dimming_doubts(room: str, site: Site, zone: SiteZone, light: LightField) -> Iterator[_Doubt]:
    set_level_lx = zone.settings.set_level
    dimming = site.scenario.dimming
    if dimming and dimming.replace_lamps != "none":
        levels_lx = light.levels_lx(set_level_lx) * (1 + dimming.reserve)
        for area, (average_lx, _), level_lx in zip(light.requirements, light.when_new(), levels_lx, strict=True):
            if level_lx > average_lx:
                subject = room if area is light.requirements[0] else f"{room}'s area '{area.name}'"
                result = "so it is relamped at every check"
                yield _Doubt(f"reach {area.name}", f"{subject} cannot reach {level_lx:.0f} lx even when new, {result}.")
    if set_level_lx and set_level_lx < light.requirements[0].min_illuminance_lx:
        yield _Doubt("dimmed", f"{room} is dimmed to {set_level_lx:g} lx, below its requirement. Raise set_level.")


def _idle_zone_keys(site: Site, zone: SiteZone) -> Iterator[_Doubt]:
    from lightsim.lighting.idle_keys import idle_lighting_keys, idle_placement_keys

    prefix = f"zones.{zone.name}." if site.scenario.zones else ""
    lighting = zone.settings.lighting
    for key, reason in idle_lighting_keys(lighting) if lighting else ():
        yield _Doubt(key + reason, f"{prefix}lighting.{key} does nothing {reason}.")
    for name, placement in zone.settings.luminaires.items():
        for key, reason in idle_placement_keys(placement, lighting):
            yield _Doubt(key + reason, f"{prefix}luminaires.{name}.{key} does nothing {reason}.")


def _idle_type_keys(site: Site) -> Iterator[str]:
    methods: defaultdict[str, set[str]] = defaultdict(set)
    for zone in site.zones:
        for group in zone.groups:
            methods[group.type_name].update([zone.light.method] if zone.light else [])
    for name, kind in site.scenario.luminaires.items():
        if kind.variant and not kind.photometry:
            yield f"luminaires.{name}.variant does nothing without photometry."
        if kind.flux and methods[name] == {"matrix"}:
            yield f"luminaires.{name}.flux does nothing beside a matrix. To scale its light, give flux_scale."
