"""Programs as a user of release 1 would write them. Each returns its figures. Never edit this folder.

figures.json holds what they returned at commit 806a597. They use public names alone, and no helper of the tests.
"""

import math

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from scipy import stats

import lightsim as ls

WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]


class StraightFade:
    def draw(self, rng, count, duty):
        dark_days = rng.uniform(40_000, 90_000, count) / duty.hours_per_day
        ages_days = np.column_stack([np.zeros(count), dark_days])
        return ls.Lives.from_paths(ages_days, np.array([1.0, 0.0]), duty.failure_output)


def hall(**changes):
    driver = {"model": "weibull", "shape": 3, "scale": 1500}
    lamp = {"count": 8, "price": 40, "power": 30, "driver": driver, "package": StraightFade()}
    scenario = ls.Scenario(
        horizon="15 years",
        hours_per_day=12,
        luminaires={"lamp": lamp},
        lighting={"matrix": 40 + np.arange(48).reshape(6, 8) * 37 % 70, "min_illuminance": 500, "min_uniformity": 0.6},
        policy={"pm_interval": 1200, "om_threshold": 0.3},
        costs={"visit": 100, "cm_visit": 150, "planned_downtime_hour": 0.1, "deficient_day": 2, "discount_rate": 0.03},
    )
    return scenario.replace(**changes)


def depot(**changes):
    scenario = ls.Scenario(
        horizon="8 years",
        hours_per_day=16,
        luminaires={
            "batten": {"price": 45, "driver": {"model": "weibull", "shape": 3, "scale": 900}},
            "flood": {"price": 200, "driver": stats.gamma(4, scale=250)},
        },
        zones={
            "shop": {"luminaires": {"batten": {"count": 9}, "flood": {"count": 2}}},
            "yard": {"luminaires": {"flood": {"count": 5}}, "travel": "40 min", "access": [{"start": 6, "end": 12}]},
        },
        policy={"pm_interval": 800, "om_threshold": 0.2},
        service={
            "crews": 2,
            "queue": "failures_first",
            "on_site": "3 h",
            "per_luminaire": {"distribution": "lognormal", "mean": "1 h", "sd": "30 min"},
            "shifts": [{"start": 8, "end": 17, "days": WEEKDAYS}],
        },
        spares={"batten": {"stock": 3, "reorder_point": 1, "quantity": 3, "lead_time": 21, "holding_cost": 5}},
        costs={"visit": 120, "labour_hour": 50, "downtime_hour": 0.3},
    )
    return scenario.replace(**changes)


def means(scenario, **options):
    return ls.evaluate(scenario, replications=4, seed=7, workers=1, **options).summary["mean"].to_dict()


def the_papers_model_on_simpy():
    return means(hall(), engine="simpy")


def the_papers_model_compiled():
    return means(hall(), engine="compiled")


def a_policy_passed_to_evaluate():
    return means(hall(policy={"min_output": 0.85}), policy=ls.Policy(group_interval=900))


def shifts_and_spares():
    return means(depot())


def limits_and_late_noticing():
    service = {"max_replacements": 2, "inspection_interval": 30, "overrun": "finish", "queue": "darkest_first"}
    return means(depot(service=service))


def a_job_for_each_luminaire():
    service = {"jobs": "per_luminaire", "crews": "unlimited", "travel": stats.expon(scale=0.2)}
    monitoring = {"distance": 20, "error": 30, "sensor_cost": 3}
    return means(hall(service=service, policy={"om_threshold": 0}, monitoring=monitoring))


def dimming():
    return means(hall(dimming={"ea": 0.4, "replace_lamps": "fewest"}, energy={"price": 0.2, "co2": 0.4}))


class OwnCrew(ls.Crew):
    def __init__(self, run, number):
        super().__init__(run, number)
        # A subclass of release 1 was free to use any names of its own.
        self.name, self.kind, self.visit, self.tasks, self.process, self.env = "own", 1, 2, 3, 4, 5
        self.inspect = self.travel_to = self.carry_out = self.settings = self.may_do = None
        self.jobs_done = 0

    def choose(self):
        visit = super().choose()
        self.run.log("chosen", visit=visit)
        return visit

    def serve(self, visit):
        if self.zone is not visit.zone:
            yield from self.spend(0.02, visit)
        yield from super().serve(visit)
        self.jobs_done += 1
        self.run.charge("tips", 3 * len(visit.taken) + visit.has_failure)
        yield self.run.env.timeout(0.1 * self.number)

    def take(self, visit):
        taken = super().take(visit)
        spare = [each for each in visit.zone.luminaires if not each.is_taken and each not in taken]
        return taken | {each: "om" for each in spare if each.type == "flood" and each.age_days > 500}

    def select(self, visit, candidates):
        return super().select(visit, candidates)[:2]

    def work_days(self, visit):
        return super().work_days(visit) * (1 + 1 / (1 + self.jobs_done)) + 0.01 * len(visit.taken)

    def spend(self, days, visit):
        yield from super().spend(1.1 * days, visit)

    def hours_in(self, zone):
        return super().hours_in(self.run.zones[0])


def a_crew_that_overrides_each_method():
    return means(depot(service={"crew_class": OwnCrew}))


def single_decisions():
    def on_site(crew, visit, now):
        return 0.1 * crew.number + 0.05 * len(visit.taken) + 0.2 * (visit.kind == "cm")

    def newest_first(crew, visits, now):
        return max(visits, key=lambda visit: (visit.opened_day, visit.number))

    def oldest_few(visit, candidates):
        count = visit.crew.run.scenario.parameters["extra"]
        return sorted(candidates, key=lambda each: (-each.age_days, each.index))[:count]

    service = {"on_site": on_site, "queue": newest_first}
    return means(depot(service=service, policy={"select": oldest_few}, parameters={"extra": 1}))


def alarms_holds_limits_and_listeners():
    def extension(run):
        heard = []

        def permit(visit):
            if "glare" in visit.requests.values():
                yield run.env.timeout(run.rng("permit").uniform(1, 9))

        run.alarms["glare"] = lambda each: math.inf if each.index % 2 else each.day_at_output(0.88)
        run.alarms["age"] = lambda each: each.installed_day + 1000 + 20 * each.index
        run.holds.append(permit)
        run.limits.append(lambda visit, taken: dict(list(taken.items())[:3]))
        for name in ("failure", "request", "arrival", "take", "replacement", "departure"):
            run.on(name, heard.append)
        run.charge("survey", 500, day=100, investment=True)
        run.charge_daily("rent", 0.25)
        run.add_metric("heard", lambda: sum(event.day * len(event.name + event.detail) for event in heard))
        # Later releases must not take a program's own metrics away from it.
        for name in ("cleanings", "driver_repairs", "dark_share", "failure_wait", "final_age"):
            run.add_metric(name, lambda: 42)

    return means(hall(extensions=[extension]))


def a_process_that_handles_luminaires():
    def weather(run):
        rng = run.rng("weather")
        while True:
            yield run.env.timeout(rng.exponential(200))
            first, second, third, fourth = (run.luminaires[index] for index in rng.permutation(8)[:4])
            first.fail("driver" if rng.random() < 0.5 else "package")
            second.set_pace(rng.random())
            third.ask("complaint")
            if not fourth.is_taken and fourth.destined_failure_day < run.env.now + 200:
                fourth.replace()

    return means(hall(extensions=[weather]))


def one_history_step_by_step():
    run = ls.Simulation(hall(), ls.Policy(pm_interval=900, om_threshold=0.5), seed=3, replication=2)
    told = [str(run.step()) for _ in range(24)]
    run.run(until="6 years")
    zone, lamp, visit = run.zones[0], run.luminaires[3], run.visits[-1]
    return {
        "told": told,
        "events": run.events[["event", "luminaire", "detail"]].fillna("").agg(" ".join, axis=1).tolist(),
        "columns": [list(table.columns) for table in (run.events, run.light, run.costs)],
        "light": run.light[["day", "average_lux", "uniformity"]].sum().tolist(),
        "costs": run.costs.groupby("item")["present_value"].sum().to_dict(),
        "zone": [zone.name, zone.brightness, *zone.outputs, *zone.illuminance_lx, zone.light.matrix_lx.sum()],
        "lamp": [lamp.name, lamp.type, lamp.index, lamp.generation, lamp.installed_day, lamp.output, lamp.is_dark],
        "outage": [lamp.outage(5000)[0].name, *lamp.outage(5000)[2:]],
        "visit": [visit.number, visit.kind, visit.opened_day, visit.arrived_day, visit.finished_day, visit.crew.number],
        "taken": {each.name: reason for each, reason in visit.taken.items()},
        "metrics": run.metrics,
    }


def a_comparison():
    (comparison,) = ls.compare(hall(), hall(policy={"om_threshold": 0.8}), replications=6, seed=1, workers=1)
    return comparison.differences.fillna(0).to_dict()


def a_pymoo_algorithm_of_ones_own():
    problem = ls.PolicyProblem(hall(), replications=6, seed=2, workers=1)
    figures = problem.evaluate(np.array([[800, 0.1], [1500, 0.6]]), return_values_of=["F"])
    minimize(problem, NSGA2(pop_size=6), ("n_gen", 2), seed=1)
    front = problem.front()
    return {
        "shape": [problem.n_var, problem.n_obj, problem.n_ieq_constr, *problem.xl, *problem.xu],
        "figures": figures.ravel().tolist(),
        "tried": len(front.tried),
        "variables": list(front.variables),
        "first": front.tried.loc[0, ["pm_interval", "om_threshold", "om_age", "visits", "visits_se"]].tolist(),
        "recommends": front.policy.pm_interval == front.table["pm_interval"].iloc[front.recommended],
    }
