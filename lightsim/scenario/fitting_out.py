"""Build each zone's room and put its luminaires in it."""

import functools
from pathlib import Path

from lightsim.lighting.geometry import Space, build_space
from lightsim.lighting.illumination import Fitting, LightPlan, plan_light
from lightsim.lighting.layout import lay_out, regular_places
from lightsim.lighting.layout_tables import LayoutTables
from lightsim.lighting.places import Places, listed_places
from lightsim.lighting.point_files import read_points
from lightsim.photometry.reading import read_photometry
from lightsim.scenario.naming import naming
from lightsim.scenario.scenario import Scenario, Zone, origin_of


class FitOut:
    """Fits out the zones of one scenario, and reads each file that they share only once."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._tables = LayoutTables(list(scenario.zones), list(scenario.luminaires))
        self._read_photometry = functools.cache(read_photometry)
        self._read_points = functools.cache(read_points)
        self._notes: list[str] = []

    def key(self, zone_name: str, key: str) -> str:
        """The full name of a zone's key."""
        return f"zones.{zone_name}.{key}" if self._scenario.zones else key

    def zone(self, name: str, zone: Zone, hours_per_day: float) -> tuple[list[Fitting], LightPlan | None]:
        """The zone's luminaires by type, and the plan for its light if it has any."""
        lighting_key = self.key(name, "lighting")
        places = self._given_places(name, zone, hours_per_day)
        with naming(self._scenario, lighting_key):
            space = self._space(zone, places)
            points = self._listed_points(zone)
            if space and _is_traced(zone):
                places |= regular_places(zone.luminaires, space)

        fittings = []
        for type_name, placement in zone.luminaires.items():
            kind = self._scenario.luminaires[type_name]
            with naming(self._scenario, self.key(name, f"luminaires.{type_name}")):
                layout = lay_out(placement, places.get(type_name), space, hours_per_day)
                is_read = kind.photometry is not None and (kind.power is None or _needs_photometry(zone))
                photometry = self._read_photometry(kind.photometry) if is_read else None
            fittings.append(Fitting(type_name, kind, photometry, layout))

        if zone.lighting is None:
            return fittings, None
        with naming(self._scenario, lighting_key):
            return fittings, plan_light(zone.lighting, space, fittings, points, lighting_key)

    def close(self) -> tuple[str, ...]:
        """After the last zone: warn of what no zone used, and say how the files were understood."""
        return tuple(dict.fromkeys([*self._notes, *self._tables.close()]))

    def _given_places(self, name: str, zone: Zone, hours_per_day: float) -> dict[str, Places]:
        places = {}
        for type_name, placement in zone.luminaires.items():
            if isinstance(placement.positions, Path):
                with naming(self._scenario, self.key(name, f"luminaires.{type_name}")):
                    places[type_name] = self._tables.places(
                        placement.positions, name, type_name, hours_per_day, _is_traced(zone)
                    )
            elif placement.positions:
                places[type_name] = listed_places(placement.positions)
        return places

    def _listed_points(self, zone: Zone) -> Places | None:
        if zone.lighting is None or zone.lighting.work_plane is None or zone.lighting.lumen_method:
            return None
        points = zone.lighting.work_plane.points
        if not isinstance(points, Path):
            return listed_places(points) if points else None
        file = self._read_points(points)
        self._notes.append(file.reading)
        return file.places

    def _space(self, zone: Zone, places: dict[str, Places]) -> Space | None:
        if zone.lighting is None or zone.lighting.room is None:
            return None
        return build_space(zone.lighting.room, origin_of(self._scenario).allow_commands)


def _is_traced(zone: Zone) -> bool:
    return zone.lighting is not None and zone.lighting.is_traced


def _needs_photometry(zone: Zone) -> bool:
    return zone.lighting is not None and zone.lighting.matrix is None
