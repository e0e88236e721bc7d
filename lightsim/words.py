"""The event log in words."""

from types import MappingProxyType
from typing import Any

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
        ("repair", ""): "{luminaire} has a new {detail}",
        ("cleaning", ""): "{luminaire} is clean",
        ("postponement", ""): "visit {visit} is postponed to day {detail}",
        ("merger", ""): "visit {visit} takes over visit {detail}",
        ("hand_back", ""): "crew {crew} hands visit {visit} back",
        ("cancellation", ""): "visit {visit} is cancelled",
        ("departure", ""): "crew {crew} finishes visit {visit}",
        ("stockout", ""): "there is no spare for {luminaire}",
        ("order", ""): "spares are ordered: {detail}",
        ("delivery", ""): "spares arrive: {detail}",
    }
)


def narrate(day: float, name: str, luminaire: Any, visit: Any, detail: str) -> str:
    """An event as a sentence."""
    words = {"luminaire": "", "zone": "the room", "visit": "", "crew": "", "detail": detail}
    place = luminaire or visit
    if place and place.zone.name != "main":
        words["zone"] = place.zone.name
    if luminaire:
        words["luminaire"] = luminaire.name
    if visit:
        words["visit"] = visit.number
    if visit and visit.crew:
        words["crew"] = visit.crew.number
    template = _SENTENCES.get((name, detail)) or _SENTENCES.get((name, ""))
    sentence = template.format(**words) if template else f"{name} {words['luminaire']} {detail}"
    return f"day {round(day, 2):g}: {' '.join(sentence.split())}"
