"""Which requests share a visit, and which zones that visit serves."""

from collections import defaultdict
from collections.abc import Sequence

from lightsim.scenario.scenario import Scenario
from lightsim.scenario.site import Group
from lightsim.simulation.luminaire import Luminaire
from lightsim.simulation.visit import Job
from lightsim.simulation.zone import Zone


class Jobs:
    """Luminaires share a job if they are in one place, by `service.jobs`, and the same crews may work on them."""

    def __init__(self, scenario: Scenario, zones: Sequence[Zone]) -> None:
        self._are_single = scenario.service.jobs == "per_luminaire"
        self._by_district = scenario.service.jobs == "per_district"
        self._crew_kinds = scenario.all_crews
        self._zones_at: defaultdict[object, list[Zone]] = defaultdict(list)
        for zone in zones:
            self._zones_at[self.place_of(zone)].append(zone)
        self._of_place: dict[tuple[object, tuple[str, ...]], Job] = {}
        self._of_group: dict[Group, Job] = {}
        self._of_luminaire: dict[Luminaire, Job] = {}

    def place_of(self, zone: Zone) -> object:
        """The zone itself, or its district."""
        return zone.district if self._by_district else zone

    def for_request(self, luminaire: Luminaire) -> Job:
        """The job that this luminaire's requests belong to."""
        if not self._are_single:
            return self.around(luminaire)
        job = self._of_luminaire.get(luminaire)
        if job is None:
            job = self._of_luminaire[luminaire] = Job((), self.around(luminaire).crew_kinds)
        return job

    def around(self, luminaire: Luminaire) -> Job:
        """The job of this luminaire and its like, in its zone or district."""
        if luminaire.group not in self._of_group:
            zone = luminaire.zone
            place = self.place_of(zone)
            able = tuple(name for name, kind in self._crew_kinds.items() if kind.may_work_on(zone.name, luminaire.type))
            if (place, able) not in self._of_place:
                self._of_place[place, able] = Job(() if self._are_single else tuple(self._zones_at[place]), able)
            self._of_group[luminaire.group] = self._of_place[place, able]
        return self._of_group[luminaire.group]
