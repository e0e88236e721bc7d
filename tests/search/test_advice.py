"""The recommendation, where the best policy is known."""

import pytest
from builders import AT_ONCE, Linear, Sudden, weibull

import lightsim as ls

QUICK = {"evaluations": 50, "replications": 40, "workers": 1}


def priced(driver, costs, **lamp):
    return ls.Scenario(
        horizon="20 years", luminaires={"a": {"count": 12, "price": 40, "driver": driver, **lamp}}, costs=costs
    )


@pytest.mark.parametrize("age", [0, "5 years"])
def test_parts_that_do_not_wear_out_run_to_failure(age):
    front = ls.optimize(priced(weibull(1, "25 years"), {"visit": 20}, age=age), **QUICK)
    assert front.recommendation.startswith("Send a crew when a luminaire fails. ")
    assert (front.savings.query("baseline == 'run to failure'")["saved"] == 0).all()


def test_with_prices_no_policy_tried_is_clearly_cheaper_than_the_recommended_one():
    front = ls.optimize(priced(weibull(3, "5 years"), {"visit": 50, "cm_visit": 1500}), **QUICK)
    cost, se = front.table.loc[front.recommended, ["life_cycle_cost", "life_cycle_cost_se"]]
    assert cost < front.tried["life_cycle_cost"].min() + 6 * se


def test_the_calendar_baseline_finds_the_longest_period_that_keeps_the_light_and_says_when_it_wins():
    # The light is lost at 210 days, far below the mean life, so 3,000 days take 15 periods.
    scenario = ls.Scenario(
        horizon=3000,
        lighting={"min_illuminance": 95, "matrix": [[100]]},
        luminaires={"a": {"count": 1, "package": Linear(4200)}},
        service=AT_ONCE,
        search={"constraints": ["deficiency <= 0"], "ending": "closes"},
    )
    wasteful, best = (ls.sweep(scenario, [days], [0], replications=2, workers=1) for days in (100, 205))
    assert wasteful.savings["group_interval"].max() == 200
    assert "replacing all every 200 days by the calendar does better" in wasteful.recommendation
    assert not best.savings["baseline_wins"].any()


def test_where_no_policy_keeps_the_light_none_is_bought_in_vain():
    scenario = ls.Scenario(
        horizon=1000,
        lighting={"min_illuminance": 200, "matrix": [[100]]},
        luminaires={"a": {"count": 1, "driver": Sudden(400)}},
    )
    with pytest.warns(ls.LightsimWarning, match="even when new"):
        front = ls.sweep(scenario, [50, 300, 1000], [0], replications=2, workers=1)
    assert front.table.loc[front.recommended, "replacements"] == 2


@pytest.mark.parametrize("search", [{}, {"objectives": ["deficiency_ratio", "visits", "replacements"]}])
def test_a_priced_shortfall_is_either_paid_for_or_limited(tmp_path, search):
    tiny = ls.load(ls.copy_example("tiny", tmp_path) / "tiny.toml")
    front = ls.optimize(tiny.replace(costs={"deficient_day": 100}, search=search), **QUICK)
    assert front.table.loc[front.recommended, "deficiency_ratio"] <= 0.01


def test_weights_judge_a_baseline_on_the_scale_of_the_front(tmp_path):
    weights = {"deficiency_ratio": 1, "replacements": 3}
    tiny = ls.load(ls.copy_example("tiny", tmp_path) / "tiny.toml").replace(
        search={"weights": weights, "ending": "closes"}
    )
    front = ls.optimize(tiny, **QUICK)
    baseline = front.savings.query("baseline == 'run to failure'").set_index("metric").loc[list(weights)]
    weighted_savings = baseline["saved"] * list(weights.values())
    scale_of_the_pair = baseline["baseline_mean"] - baseline["saved"].clip(upper=0)
    assert (weighted_savings / scale_of_the_pair).sum() < 0
    assert (weighted_savings / front.table[list(weights)].max()).sum() > 0
    assert not baseline["baseline_wins"].any()


def test_a_baseline_does_not_win_by_leaving_the_room_dark_where_no_aim_counts_the_light(tmp_path):
    dimmed = ls.load(ls.copy_example("dimming", tmp_path) / "dimming.toml").replace(search={"ending": "closes"})
    front = ls.optimize(dimmed, evaluations=6, workers=1)
    baseline = front.savings.query("baseline == 'run to failure'").set_index("metric")
    assert baseline.loc["maintenance_cost", "saved"] < 0 < baseline.loc["deficiency_ratio", "saved"]
    assert not baseline["baseline_wins"].any()
