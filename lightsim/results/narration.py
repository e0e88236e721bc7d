"""A zone's light in words, for the trace of a history."""

from lightsim.simulation.samples import read_light
from lightsim.simulation.zone import Zone


def light_in_words(zone: Zone) -> str:
    """The zone's light at full power now, to follow a sentence."""
    if zone.recorder is None:
        return ""
    readings = read_light(zone.recorder.light, zone.outputs[None])
    subject = "the light" if zone.recorder.wanted_lx is None else "at full power, the light"
    verdict = ", and deficient" if readings.margins.min() < 0 else ""
    return f"; {subject} is {readings.average_lx.item():.0f} lx{verdict}"
