"""The test cases of CIE 171:2006 that have closed forms."""

import itertools

import numpy as np
import pytest
from lighting.test_lighting import BLACK, traced
from photometry.test_photometry import ies

GAMMA = list(range(0, 91))
COSINE = [(1000 * np.cos(np.radians(GAMMA))).round(4).tolist()]


def test_5_2_a_point_source(tmp_path):
    (tmp_path / "a.ies").write_text(ies([0], COSINE, vertical=GAMMA, size="2 0 0 0"))
    points = [[2, 2, 0], [3, 2, 0], [3.5, 3.5, 0]]
    lux = traced(tmp_path / "a.ies", [[2, 2]], {"size": [4, 4, 3], "reflectance": BLACK}, points)
    assert lux[:, 0] == pytest.approx([111.11, 90.02, 49.39], rel=0.005)


def test_5_3_an_area_source(tmp_path):
    (tmp_path / "a.ies").write_text(ies([0], COSINE, vertical=GAMMA, size="2 1 1 0"))
    points = [[x, 2, 0] for x in (0.25, 0.75, 1.25, 1.75)]
    lux = traced(tmp_path / "a.ies", [[2, 2]], {"size": [4, 4, 3], "reflectance": BLACK}, points)
    assert lux[:, 0] == pytest.approx([61.27, 79.18, 95.52, 105.89], rel=0.005)


@pytest.mark.parametrize("reflectance", [0, 0.2, 0.5, 0.8, 0.95])
def test_5_8_light_reflected_within_a_cube(tmp_path, reflectance):
    (tmp_path / "a.ies").write_text(ies([0], [[10_000 / (4 * np.pi)] * 2], vertical=[0, 180], size="2 0 0 0"))
    # By symmetry, a quarter of each of the six sides stands for the whole. Gauss's points give its mean.
    nodes, weights = np.polynomial.legendre.leggauss(3)
    rows = [
        [*np.insert(1 + nodes[[u, v]], axis, 2 - 2 * sign), *np.eye(3)[axis] * sign, weights[u] * weights[v]]
        for axis, sign, u, v in itertools.product(range(3), (1, -1), range(3), range(3))
    ]
    np.savetxt(tmp_path / "sides.pts", np.array(rows)[:, :6], fmt="%.5f")
    room = {"size": [4, 4, 4], "reflectance": dict.fromkeys(BLACK, reflectance)}
    lux = traced(tmp_path / "a.ies", [[2, 2, 2]], room, tmp_path / "sides.pts", {"quality": "draft"})
    assert np.average(lux[:, 0], weights=np.array(rows)[:, 6]) == pytest.approx(104.17 / (1 - reflectance), rel=0.02)
