"""The figure of a scenario's lives."""

import lightsim as ls
from lightsim.plots.style import new_figure


def test_many_or_long_type_names_leave_the_legend_short():
    def kind(scale):
        return {"count": 1, "driver": {"model": "weibull", "shape": 2, "scale": scale}}

    types = {f"recessed troffer {number}": kind(900) for number in range(40)} | {"x" * 80: kind(500), "bay": kind(300)}
    ax = ls.plots.life_distributions(ls.Scenario(horizon=1000, luminaires=types), ax=new_figure().subplots())
    assert ax.get_legend_handles_labels()[1] == ["Driver: 40 types", f"Driver: {'x' * 29}…", "Driver: bay"]
