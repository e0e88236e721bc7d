"""Who is employed: each crew's kind, its hours, and the time that it has worked."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import simpy

from lightsim import limits
from lightsim.errors import InputError, suggest
from lightsim.scenario.scenario import Scenario
from lightsim.scenario.service import Service
from lightsim.simulation.durations import checked_days
from lightsim.simulation.luminaire import Luminaire
from lightsim.simulation.team import Team
from lightsim.simulation.timetable import ALWAYS, Timetable
from lightsim.simulation.timing import Steps
from lightsim.simulation.visit import Stint, Visit
from lightsim.simulation.zone import Zone


class Post:
    """One crew's terms of work, and its time sheet."""

    process: simpy.Process

    def __init__(self, env: simpy.Environment, service: Service, team: Team, shift: Timetable, joined_day: float):
        self.team = team
        self.shift = shift
        self.joined_day = joined_day
        self.left_day = math.inf
        self.crew: Any = None
        self.visit: Visit | None = None  # from its claim until it is finished or handed back
        self.stints: list[Stint] = []
        self._env = env
        has_hours = team.has_hours or service.crew_class is not None
        self._keeps_hours = has_hours and service.overrun != "finish"
        self._hours: dict[Timetable, Timetable] = {ALWAYS: shift}

    @property
    def is_filled(self) -> bool:
        """Whether its crew is still employed."""
        return self.left_day == math.inf

    def has(self, visit: Visit) -> bool:
        """Whether its crew has claimed this visit, and has not handed it back."""
        return visit.crew is self.crew and visit.state in ("claimed", "under_way")

    def let_go(self, visit: Visit) -> None:
        """The crew has finished the visit, or handed it back."""
        if self.visit is visit:
            self.visit = None

    def hours_in(self, zone: Zone) -> Timetable:
        """When its shift and the zone's access overlap."""
        if zone.access not in self._hours:
            self._hours[zone.access] = self.shift & zone.access
        return self._hours[zone.access]

    def within_reach(self, visit: Visit) -> list[Luminaire]:
        """The visit's luminaires on which this crew may work now, but for those that a crew has taken."""
        if not visit.zones:
            return list(visit.requests)
        kind = self.team.kind
        luminaires: list[Luminaire] = []
        for zone in visit.zones:
            if visit.reaches(zone, self._env.now):
                luminaires += [each for each in zone.luminaires if not each.is_taken]
        if kind.zones is None and kind.types is None:
            return luminaires
        return [each for each in luminaires if kind.may_work_on(each.zone.name, each.type)]

    def days_until_open(self, visit: Visit) -> float:
        """How long the crew must wait before it may work for the visit."""
        if not self._keeps_hours:
            return 0.0
        now = self._env.now
        return self._paid_hours(visit).next_open(now) - now

    def spend(self, days: float, visit: Visit) -> Steps:
        """Put the time on the sheet, and let it pass. Only what was done before an interruption counts."""
        if days == 0:
            return
        days = checked_days(days, "Crew.spend")
        now = self._env.now
        hours = self._paid_hours(visit)
        stint = Stint(self.team.kind, hours, now, hours.finish(now, days), days, visit.state == "under_way")
        self.stints.append(stint)
        visit.stints += (stint,)
        try:
            yield self._env.timeout(stint.end_day - now)
        except simpy.Interrupt:
            stint.cut_short(self._env.now)
            raise

    def days_on_shift(self) -> float:
        """So far, from its joining to its leaving."""
        return self.shift.open_days(min(self._env.now, self.left_day)) - self.shift.open_days(self.joined_day)

    def _paid_hours(self, visit: Visit) -> Timetable:
        """The hours outside which work for this visit pauses."""
        if not self._keeps_hours:
            return ALWAYS
        hours: Timetable = self.crew.hours_in(visit.zone)
        return hours


class Roster:
    """The teams, and the post of each crew that has been hired. `make_crew(number)` starts a crew's process."""

    def __init__(
        self, env: simpy.Environment, scenario: Scenario, zones: Sequence[Zone], make_crew: Callable[[int], object]
    ) -> None:
        self.teams: dict[str, Team] = {}
        self.posts: list[Post] = []
        self._env = env
        self._service = scenario.service
        self._make_crew = make_crew
        self._post_of: dict[int, Post] = {}
        for name, kind in scenario.all_crews.items():
            own_zones = [zone for zone in zones if kind.zones is None or zone.name in kind.zones]
            has_shifts = bool(kind.shifts or scenario.service.shifts)
            has_hours = has_shifts or not all(zone.access.is_always_open for zone in own_zones)
            if has_hours and kind.count == "unlimited":
                key = f"crews.{name}.count" if scenario.crews else "service.crews"
                raise InputError(f'{key} = "unlimited" does not go with shifts or access. Give a number.')
            self.teams[name] = Team(env, name, kind, scenario.service, has_hours)

    def hire_the_first(self) -> None:
        """On day 0: all crews that have hours, since they differ, and one of each other kind."""
        for team in self.teams.values():
            if team.has_hours:
                self.hire_the_reserve(team)
            elif team.in_reserve:
                self.hire(team)

    def require_hours_for(self, zones: Sequence[Zone]) -> None:
        """Refuse luminaires for which no crew can ever set out."""
        for zone in zones:
            on_shift = [post for post in self.posts if post.crew.hours_in(zone).weekly_days]
            for terms in zone.terms:
                if not any(post.team.kind.may_work_on(zone.name, terms.type_name) for post in on_shift):
                    raise InputError(
                        f"No crew is ever on shift while zone '{zone.name}' is open, to work on '{terms.type_name}'. "
                        "Make the shifts and its access overlap, or add a crew for another shift."
                    )

    def hire_the_reserve(self, team: Team) -> None:
        """All of the team's crews that have not been needed yet."""
        limits.require_at_most(team.in_reserve, limits.CREWS, "crews", "Use fewer.")
        while team.in_reserve:
            self.hire(team)

    def hire(self, team: Team) -> Post:
        """A crew from the team's reserve. It has been on the payroll since day 0."""
        team.in_reserve -= 1
        return self._fill_post(team, joined_day=0.0)

    def add(self, kind_name: str | None) -> Post:
        """A crew beyond those of the scenario."""
        if kind_name is None:
            kind_name = next(iter(self.teams))
        if kind_name not in self.teams:
            raise InputError(f"There is no kind of crew {kind_name!r}. {suggest(str(kind_name), self.teams)}")
        return self._fill_post(self.teams[kind_name], joined_day=self._env.now)

    def post_of(self, crew: object) -> Post:
        """The post of a crew that a rule names."""
        if id(crew) not in self._post_of:
            raise InputError(f"{crew!r} is not a crew of this history. Take one from run.crews, or use run.add_crew.")
        return self._post_of[id(crew)]

    def take_up_post(self, crew: object) -> Post:
        """Called by a new crew. A crew that a program makes by itself counts as added."""
        if not self.posts or self.posts[-1].crew is not None:
            self._open_post(next(iter(self.teams.values())), self._env.now)
        post = self.posts[-1]
        post.crew = crew
        self._post_of[id(crew)] = post
        return post

    def utilisation(self) -> float:
        """Travel and work so far, over the time on shift. Crews in reserve are on shift too, unless unlimited."""
        now = self._env.now
        busy_days = sum(stint.days_until(now) for post in self.posts for stint in post.stints)
        in_reserve = sum(team.in_reserve for team in self.teams.values() if team.in_reserve < math.inf)
        shift_days = sum(post.days_on_shift() for post in self.posts) + in_reserve * now
        return busy_days / (shift_days or 1)

    def _fill_post(self, team: Team, joined_day: float) -> Post:
        """Open a post, and make the crew that takes it up."""
        post = self._open_post(team, joined_day)
        self._make_crew(len(self.posts))
        if post.crew is None:
            raise InputError("The crew's class did not set itself up. Call super().__init__(run, number) in it.")
        return post

    def _open_post(self, team: Team, joined_day: float) -> Post:
        """The team's next post, with its share of the shifts."""
        shifts = team.kind.shifts or self._service.shifts
        shift = ALWAYS
        if shifts:
            # Dealt like cards: crews share a shift if there are more of them, and work several if there are fewer.
            hands = max(min(len(shifts), int(team.kind.count)), 1)
            shift = Timetable.of(shifts[team.hired % hands :: hands])
        team.hired += 1
        self.posts.append(Post(self._env, self._service, team, shift, joined_day))
        return self.posts[-1]
