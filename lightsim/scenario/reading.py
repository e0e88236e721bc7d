"""A scenario's file as settings."""

from pathlib import Path

from lightsim.files.toml import SettingsT, read_toml, settings_from
from lightsim.scenario import stand_ins
from lightsim.scenario.stand_ins import Key, Marked


def read_scenario(path: Path, kind: type[SettingsT]) -> tuple[SettingsT, dict[Key, Marked]]:
    """The scenario, and those of its settings that are marked as stand-ins."""
    table = stand_ins.marked(read_toml(path, "scenario"), path.name)
    places: dict[Key, str] = {}
    scenario = settings_from(stand_ins.unmarked(table, places), kind, path)
    return scenario, {key: Marked(stand_ins.value_at(scenario, key), place) for key, place in places.items()}
