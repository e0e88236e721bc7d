"""Which requests share a visit, and which zones that visit serves."""

from collections import defaultdict
from collections.abc import Sequence

from lightsim.scenario.scenario import Scenario
from lightsim.simulation.luminaire import Luminaire
from lightsim.simulation.visit import Job
from lightsim.simulation.zone import Zone


class Jobs:
    """Luminaires share a job if they are in one place, by `service.jobs`, and the same crews may work on them."""

    def __init__(self, scenario: Scenario, zones: Sequence[Zone]) -> None:
        self.are_single = scenario.service.jobs == "per_luminaire"
        self._by_district = scenario.service.jobs == "per_district"
        self._crew_kinds = scenario.all_crews
        self._known: dict[object, Job] = {}
        members: defaultdict[object, list[Zone]] = defaultdict(list)
        for zone in zones:
            members[self.place_of(zone)].append(zone)
        self._zones_at = {place: tuple(own) for place, own in members.items()}

    def place_of(self, zone: Zone) -> object:
        return zone.district if self._by_district else zone

    def for_request(self, luminaire: Luminaire) -> Job:
        job = self.around(luminaire)
        if self.are_single:
            return Job(luminaire, job.crew_kinds)
        return job

    def around(self, luminaire: Luminaire) -> Job:
        """The job of this luminaire and its like, in its zone or district."""
        if luminaire.group not in self._known:
            zone = luminaire.zone
            able = [name for name, kind in self._crew_kinds.items() if kind.may_work_on(zone.name, luminaire.type)]
            self._known[luminaire.group] = Job(self.place_of(zone), tuple(able))
        return self._known[luminaire.group]

    def zones_of(self, job: Job) -> tuple[Zone, ...]:
        """Where the job's crew looks for further work."""
        if self.are_single:
            return ()
        return self._zones_at[job.place]
