"""Which requests are made and logged, what the log says of a rule's moves, and what a queue rule sees."""

import pytest
from builders import AT_ONCE, Linear, days_of, history, lamps, zoned

import lightsim as ls


def test_of_the_requests_that_a_crew_leaves_only_the_one_that_opens_the_next_visit_is_logged_again():
    service = AT_ONCE | {"driver_lead": 1, "max_replacements": 1}
    run = history(lamps(10, 10, 10, horizon=19, service=service))
    assert days_of(run, "replacement") == [11, 12, 13]
    assert days_of(run, "request") == [10, 10, 10, 11, 12]
    assert list(run.visits[1].requests.values()) == ["driver", "driver"]


def test_a_new_driver_leaves_the_request_of_a_luminaire_that_is_due_by_age():
    run = ls.Simulation(lamps(99, horizon=19, policy={"pm_interval": 10}, service=AT_ONCE | {"pm_lead": 5}))
    run.run(12).luminaires[0].renew("driver")
    run.run()
    assert days_of(run, "request") == [10]
    assert days_of(run, "replacement") == [15]


def test_the_log_gives_the_day_of_a_postponement_and_the_other_visit_of_a_merger():
    run = ls.Simulation(zoned({"a": 10, "b": 11}, driver_lead=3)).run(12)
    first, second = run.dispatcher.unfinished
    run.dispatcher.postpone(first, 16.256)
    run.dispatcher.merge(first, second)
    events = run.events.set_index("event")
    assert events.loc["postponement", ["day", "visit", "detail"]].tolist() == [12, 1, "16.26"]
    assert events.loc["merger", ["day", "visit", "detail"]].tolist() == [12, 1, "2"]


def test_a_finished_visit_cannot_be_postponed():
    run = ls.Simulation(zoned({"a": 10})).run(11)
    with pytest.raises(ls.InputError, match="cannot be postponed"):
        run.dispatcher.postpone(run.visits[0], 15)


def test_a_queue_rule_chooses_among_all_the_visits_that_are_ready_at_an_instant():
    run = history(zoned({"a": 10, "b": 10}, on_site=1, queue=lambda crew, visits, now: visits[-1]))
    assert [visit.zone.name for visit in run.visits] == ["b", "a"]


def test_a_new_package_ends_the_request_of_a_luminaire_that_was_dim():
    luminaires = {"a": {"count": 1, "package": Linear(100)}}
    scenario = ls.Scenario(horizon=19, luminaires=luminaires, policy={"min_output": 0.9}, service={"pm_lead": 5})
    run = ls.Simulation(scenario)
    run.run(12).luminaires[0].renew("package")
    assert days_of(run.run(), "repair", detail="package") == [12]
    assert days_of(run, "request") == [10]
    assert run.metrics["replacements"] == 0


def test_a_merged_visit_leaves_the_queue_of_a_crew_that_may_not_do_all_of_it():
    crews = {
        "mornings": {"zones": ["a"], "shifts": [{"start": 6, "end": 12}]},
        "afternoons": {"shifts": [{"start": 12, "end": 18}]},
    }
    run = ls.Simulation(zoned({"a": 10, "b": 10}).replace(crews=crews)).run(10.125)
    run.dispatcher.merge(*run.dispatcher.unfinished)
    assert days_of(run.run(), "replacement") == [10.5, 10.5]


def test_each_luminaire_that_a_crew_leaves_waits_for_the_next_visit():
    run = ls.Simulation(lamps(10, 10, 10, service=AT_ONCE | {"driver_lead": 1, "max_replacements": 1})).run(11.5)
    (following,) = run.dispatcher.unfinished
    assert [each.visit for each in run.luminaires] == [None, following, following]


def test_a_rules_own_event_names_its_luminaire():
    run = ls.Simulation(lamps(10, 20))
    run.run(3).log("complaint", run.luminaires[1])
    assert days_of(run, "complaint", luminaire="L2") == [3]
