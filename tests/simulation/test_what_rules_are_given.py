"""The arguments that a user's functions are called with, and what is made of their answers."""

import pytest
from builders import AT_ONCE, Sudden, days_of, history, lamps, zoned

import lightsim as ls
from lightsim.scenario.service import Window
from lightsim.simulation.timetable import Timetable


@pytest.mark.parametrize("expedite", [False, True])
def test_a_lead_time_can_depend_on_the_visit(expedite):
    def by_zone(crew, visit, now):
        return {"near": 1, "far": 4}[visit.zone.name]

    run = history(zoned({"near": 10, "far": 10}, driver_lead=by_zone, expedite=expedite))
    assert days_of(run, "arrival") == [11, 14]


def test_a_queue_rule_is_given_the_day_and_a_crew_that_has_been_nowhere_yet():
    calls = []

    def first_come(crew, visits, now):
        calls.append((crew.zone, now))
        return visits[0]

    history(zoned({"a": 10}, queue=first_come))
    assert calls == [(None, 10)]


def test_each_type_in_a_zone_has_its_own_selection_rule():
    luminaires = {
        "dies": {"count": 1, "driver": Sudden(10)},
        "all": {"count": 2, "policy": {"select": lambda visit, candidates: candidates}},
        "one": {"count": 2, "policy": {"select": lambda visit, candidates: candidates[:1]}},
    }
    (visit,) = history(ls.Scenario(horizon=15, luminaires=luminaires, service=AT_ONCE)).visits
    assert [each.type for each in visit.taken] == ["dies", "all", "all", "one"]


def test_a_planner_cannot_take_a_luminaire_twice():
    run = ls.Simulation(lamps(10))
    run.planners.append(lambda visit, tasks: tasks + tasks)
    with pytest.raises(ls.InputError, match="Take free ones"):
        run.run()


def test_a_crew_keeps_the_hours_that_its_own_class_gives():
    class Mornings(ls.Crew):
        def hours_in(self, zone):
            return Timetable.of([Window(start=6, end=12)])

    run = history(zoned({"a": 10}, on_site=0.375, crew_class=Mornings))
    assert days_of(run, "replacement") == [11.375]  # six hours on day 10, and three on day 11


def test_a_crew_whose_class_gives_no_windows_is_always_at_hand():
    class AnyTime(ls.Crew):
        def hours_in(self, zone):
            return Timetable.of([])

    assert days_of(history(zoned({"a": 10}, on_site=0.375, crew_class=AnyTime)), "replacement") == [10.375]
