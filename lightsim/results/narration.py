"""The event log in words."""

from __future__ import annotations

from types import MappingProxyType
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from lightsim.history import Event
    from lightsim.simulation.zone import ZoneState

_SENTENCES = MappingProxyType(
    {
        ("failure", "driver"): "the driver of {luminaire} fails, and it goes dark",
        ("failure", "package"): "the package of {luminaire} fails",
        ("request", "driver"): "{luminaire} asks for a repair (visit {visit})",
        ("request", "package"): "{luminaire} asks for a repair (visit {visit})",
        ("request", "age"): "{luminaire} has reached the PM age, and asks for visit {visit}",
        ("request", "calendar"): "{luminaire} is due by the calendar, and asks for visit {visit}",
        ("request", "condition"): "{luminaire} has dimmed to the policy's limit, and asks for visit {visit}",
        ("request", "warning"): "the monitor of {luminaire} warns, and asks for visit {visit}",
        ("request", "shortfall"): "{zone} cannot reach its level, so {luminaire} asks for visit {visit}",
        ("request", ""): "{luminaire} asks for visit {visit} ({detail})",
        ("arrival", "cm"): "crew {crew} arrives in {zone} for visit {visit}, a corrective one",
        ("arrival", "pm"): "crew {crew} arrives in {zone} for visit {visit}, a preventive one",
        ("take", "cm"): "crew {crew} takes {luminaire}, which has failed",
        ("take", "pm"): "crew {crew} takes {luminaire}, which is due",
        ("take", "om"): "crew {crew} takes {luminaire} too, while it is there",
        ("replacement", ""): "{luminaire} is new",
        ("departure", ""): "crew {crew} finishes visit {visit}",
        ("stockout", ""): "there is no spare for {luminaire}",
        ("order", ""): "spares are ordered: {detail}",
        ("delivery", ""): "spares arrive: {detail}",
    }
)


def narrate(event: Event) -> str:
    luminaire, visit = event.luminaire, event.visit
    place = luminaire or visit
    words = {
        "luminaire": luminaire.name if luminaire else "",
        "zone": place.zone.name if place and place.zone.name != "main" else "the room",
        "visit": visit.number if visit else "",
        "crew": visit.crew.number if visit and visit.crew else "",
        "detail": event.detail,
    }
    template = _SENTENCES.get((event.name, event.detail)) or _SENTENCES.get((event.name, ""))
    sentence = template.format(**words) if template else f"{event.name} {words['luminaire']} {event.detail}"
    return f"day {round(event.day, 2):g}: {' '.join(sentence.split())}"


def light_in_words(zone: ZoneState) -> str:
    """The zone's light at full power now, to follow a sentence."""
    if zone.light is None:
        return ""
    lux, requirements = zone.illuminance_lx[None], zone.light.requirements
    figures = [each.average_and_uniformity(lux) for each in requirements]
    is_missed = any(np.min(each.margins(*own)) < 0 for each, own in zip(requirements, figures, strict=True))
    subject = "at full power, the light" if zone.recorder and zone.recorder.wanted_lx is not None else "the light"
    return f"; {subject} is {figures[0][0].item():.0f} lx{', and deficient' * is_missed}"
