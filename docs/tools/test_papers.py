"""The script of the papers' figures still runs, and the validation page shows each of them."""

import pytest
from papers import FIGURES, PICTURES, Work

from lightsim.plots.style import png_bytes


@pytest.mark.filterwarnings("ignore::lightsim.LightsimWarning")  # a trial has too few draws and histories
@pytest.mark.parametrize("name", FIGURES)
def test_a_figure_is_drawn_and_shown(name, tmp_path):
    figure = FIGURES[name](Work(tmp_path, is_trial=True))
    assert all(ax.has_data() for ax in figure.axes)
    assert png_bytes(figure).startswith(b"\x89PNG")
    assert (PICTURES / f"{name}.png").is_file()
    assert f"(pictures/{name}.png)" in (PICTURES.parent / "validation.md").read_text("utf-8")
