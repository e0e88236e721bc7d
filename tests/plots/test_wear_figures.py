"""The figures of dimming draw the numbers that theory gives."""

import numpy as np
import pytest
from scipy import stats

import lightsim as ls
from lightsim.plots.style import new_figure
from lightsim.plots.wear import dimming_levels, survival_bounds, wear_paths

RATE_PER_DAY = 1e-4


@pytest.fixture
def ax():
    return new_figure().subplots()


def line(ax, label):
    (found,) = (each for each in ax.lines if each.get_label() == label)
    return found.get_xdata(), found.get_ydata()


def room(spread=0, **changes):
    package = {"model": "exponential", "rate": RATE_PER_DAY / 24, "spread": spread}
    return ls.Scenario(
        horizon="8 years",
        lighting={"min_illuminance": 300, "matrix": [[300, 300]]},
        luminaires={"steady": {"count": 1}, "fading": {"count": 1, "package": package}},
        **changes,
    )


def test_the_paths_have_the_models_median_and_band(ax):
    wear_paths(room(spread=0.2), "fading", ax=ax)
    years, median = line(ax, "Median")
    # The standard errors of these quantiles of ln(rate) are 0.008 and 0.017.
    assert -np.log(median[-1] / 100) == pytest.approx(RATE_PER_DAY * 365 * years[-1], rel=0.035)
    lowest = ax.collections[0].get_paths()[0].vertices[:, 1].min()
    fastest = RATE_PER_DAY * np.exp(0.2 * stats.norm.ppf(0.975))
    assert -np.log(lowest / 100) == pytest.approx(fastest * 365 * years[-1], rel=0.07)


def test_kaplan_meier_is_the_share_of_units_that_have_not_crossed(ax):
    estimates = ls.estimate_lives(ls.simulate_lm80(temperatures=(55, 105), units=10), 0.98)
    hours, shares = line(survival_bounds(estimates, 2, ax=ax), "Kaplan-Meier")
    passages = estimates.passages[estimates.passages["condition"].str.contains("105")]
    crossed = passages.loc[~passages["is_censored"], "hours"].to_numpy()
    assert len(crossed) > 5
    assert shares == pytest.approx([100 - 10 * (crossed <= hour).sum() for hour in hours])
    with pytest.raises(ls.InputError, match="from 1 to 2"):
        survival_bounds(estimates, 3, ax=ax)


def test_the_power_makes_up_for_the_lost_light(ax):
    (steps,) = dimming_levels(ls.Simulation(room(dimming={"interval": 30})).run(), ax=ax).patches
    power, years, _ = steps.get_data()
    assert power == pytest.approx(100 / (1 + np.exp(-RATE_PER_DAY * 365 * years[:-1])), rel=1e-3)
    assert years[-1] == 8


def test_a_figure_with_nothing_to_show_says_why(ax):
    with pytest.raises(ls.InputError, match="'steady' does not dim"):
        wear_paths(room(), ax=ax)
    with pytest.raises(ls.InputError, match="fading"):
        wear_paths(room(), "fadeing", ax=ax)
    with pytest.raises(ls.InputError, match=r"\[dimming\]"):
        dimming_levels(ls.Simulation(room()), ax=ax)
