"""How `optimize` spends its evaluations: the basic rules first, then all of them, then each group's own."""

from collections.abc import Sequence
from itertools import cycle, islice

from lightsim.search.evolution import Evolution
from lightsim.search.further_rules import FAMILIES, groups_of, promising_rules
from lightsim.search.gaps import fill_gaps
from lightsim.search.refinement import refine
from lightsim.search.rounds import Lifespans, size_of
from lightsim.search.space import Space
from lightsim.search.study import Study
from lightsim.search.variables import GROUP_INTERVAL, OM_AGE, OM_THRESHOLD, PM_INTERVAL, Point, Variable, setting_name

_LARGE_SIZE = 500
_EVALUATIONS_WHEN_LARGE = {"compiled": 120, "simpy": 60}
_EVALUATIONS_FOR_A_GROUPS_AGE = 15
_BASIC_SHARE = 0.3  # of the evaluations, where all rules are searched
_REFINING_SHARE = 0.35
_GAP_FILLING_SHARE = 0.27
_MOST_GAP_FILLING = 45
_OM_AGES_IN_LIVES = (0.7, 0.8, 0.9)
_MOST_REFINING_FOR_A_VARIABLE = 30
_LEAST_GENERATIONS = 3
_LEAST_POPULATION = 8


def default_evaluations(space: Space, engine: str) -> int:
    search = space.site.scenario.search
    if "evaluations" in search.model_fields_set:
        return search.evaluations
    count = _EVALUATIONS_WHEN_LARGE[engine] if size_of(space.site) > _LARGE_SIZE else search.evaluations
    if search.rules == "all":
        count = count * 3 // 2
    return count + _EVALUATIONS_FOR_A_GROUPS_AGE * len(space.of_families("groups"))


def explore(study: Study, evaluations: int) -> None:
    """Try exactly so many policies."""
    space = study.space
    basic = space.of_families("basic")
    further = space.of_families(*(family for family in FAMILIES if family != "groups"))
    groups = space.of_families("groups")
    common_count = evaluations - min(_EVALUATIONS_FOR_A_GROUPS_AGE * len(groups), 2 * evaluations // 3)
    if basic:
        basic_count = max(round(_BASIC_SHARE * common_count), 1) if further else common_count
        _search(study, basic, _basic_starters(space), basic_count)
    if further:
        best = study.best_of(study.survivors) if basic else space.own
        _search(study, [*basic, *further], _further_starters(space, best), common_count)
    if groups and len(study.tried) < evaluations:
        _search_groups(study, groups, evaluations)
    # Whole numbers between close bounds give fewer policies than were asked for. Trying one again costs nothing.
    if missing := evaluations - len(study.tried):
        study.try_policies(list(islice(cycle(study.distinct), missing)))


def _search(study: Study, variables: Sequence[Variable], starters: Sequence[Point], evaluations: int) -> None:
    count = evaluations - len(study.tried)
    refining = min(int(_REFINING_SHARE * count), _MOST_REFINING_FOR_A_VARIABLE * len(variables))
    has_a_front = len(study.setup.aims.objectives) > 1
    filling = min(int(_GAP_FILLING_SHARE * count), _MOST_GAP_FILLING) if has_a_front else 0
    search = study.space.site.scenario.search
    population = search.population
    if "population" not in search.model_fields_set:
        population = min(population, max((count - refining - filling) // _LEAST_GENERATIONS, _LEAST_POPULATION))
    evolution = Evolution(study, variables, starters, population)
    evolution.run_until(evaluations - refining - filling)
    if filling:
        fill_gaps(study, evaluations - refining)
    refine(study, variables, evaluations)
    evolution.run_until(evaluations)


def _basic_starters(space: Space) -> list[Point]:
    """The scenario's own policy, and the nearest to each baseline and to waiting for a failure that the bounds allow."""
    life_days = space.life_days
    run_to_failure: Point = {PM_INTERVAL: None, OM_AGE: None, OM_THRESHOLD: 0.0}
    like_the_calendar: Point = {PM_INTERVAL: 0.75 * life_days, OM_AGE: 0.6 * life_days, OM_THRESHOLD: 0.2}
    usual = [run_to_failure, like_the_calendar]
    for lives in _OM_AGES_IN_LIVES:  # with no preventive visit at all
        usual.append({PM_INTERVAL: None, OM_AGE: lives * life_days, OM_THRESHOLD: 1 - lives / 2})
    return [space.own, *(space.with_values(space.own, values) for values in usual)]


def _further_starters(space: Space, best: Point) -> list[Point]:
    """The best basic policy with each promising rule, and with one of each family together."""
    families = promising_rules(space.site, space.life_days, best.get(OM_AGE))
    singly = [values for options in families.values() for values in options]
    together = {key: value for options in families.values() for key, value in options[-1].items()}
    by_calendar: Point = {
        GROUP_INTERVAL: best.get(PM_INTERVAL) or 0.8 * space.life_days,
        PM_INTERVAL: None,
        OM_AGE: None,
    }
    return [best, *(space.with_values(best, values) for values in (*singly, together, by_calendar))]


def _search_groups(study: Study, variables: Sequence[Variable], evaluations: int) -> None:
    """Each group starts from the best common policy, as it is and in proportion to the group's own lives."""
    space = study.space
    best = study.best_of(study.survivors)
    lives = Lifespans(space.site)
    groups = groups_of(space.site)
    alike: Point = {}
    in_proportion: Point = {}
    for variable in variables:
        days = best[f"policy.{setting_name(variable.key)}"]
        ratio = lives.mean_days(groups[variable.key.rpartition(".")[0]]) / lives.mean_days()
        alike[variable.key] = days
        in_proportion[variable.key] = days and days * ratio
    proportional = space.with_values(best, in_proportion)
    starters = [space.with_values(best, alike), *(space.scaled(proportional, each) for each in (1, 0.85, 1.15))]
    study.try_policies(study.new_among(starters)[: evaluations - len(study.tried)])
    refine(study, variables, evaluations)
