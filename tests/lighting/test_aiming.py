"""Tilted and aimed luminaires, against the inverse-square law."""

import numpy as np
import pytest
from lighting.test_lighting import BLACK, light_of, room_scenario, traced
from scipy.spatial.transform import Rotation

import lightsim as ls
from lightsim.scenario.site import site_of

DARK_HALL = {"size": [10, 10, 6], "reflectance": BLACK}
PLACE = np.array([5, 5, 4])
POINTS = np.array([[5, 5, 0], [8, 5, 0], [5, 8, 0], [2, 5, 1], [5, 2, 0], [7, 8, 2]])


def direct_lx(beam, turn, place=PLACE, points=POINTS):
    """The file's intensity toward each point, with the luminaire turned by SciPy."""
    offsets = points - place
    distances = np.linalg.norm(offsets, axis=1)
    x, y, z = turn.inv().apply(offsets).T / distances
    angles = zip(np.degrees(np.arctan2(y, x)), np.degrees(np.arccos(-z)), strict=True)
    candela = [ls.read_photometry(beam).plane_cd(c, np.array([gamma]))[0] for c, gamma in angles]
    return candela * -offsets[:, 2] / distances**3


@pytest.mark.parametrize("beam", ["down", "toward_c0"])
@pytest.mark.parametrize("angles", [(0, 30, 0, 0), (90, 60, 0, 0), (200, -25, 0, 0), (40, 35, 20, 110)])
def test_the_four_angles_turn_the_beam_in_order(beams, tmp_path, beam, angles):
    (tmp_path / "t.csv").write_text("X,Y,Z,Orient,Tilt,Roll,Spin\n5,5,4," + ",".join(map(str, angles)))
    turn = Rotation.from_euler("ZYX", [angles[0], -angles[1], angles[2]], degrees=True)
    turn *= Rotation.from_euler("z", angles[3], degrees=True)
    lux = traced(beams / beam, tmp_path / "t.csv", DARK_HALL, POINTS)[:, 0]
    assert lux == pytest.approx(direct_lx(beams / beam, turn), rel=0.01, abs=0.06)


def test_an_aiming_point_is_a_rotation_and_a_tilt(beams, tmp_path):
    def lux(positions=(PLACE,), **placement):
        return traced(beams / "toward_c0", positions, DARK_HALL, POINTS, **placement)[:, 0]

    (tmp_path / "t.csv").write_text("x,y,z,X-Aimpt,Y-Aimpt,Z-Aimpt\n5,5,4,5,9,0")
    assert lux(aim=[5, 9, 0]) == pytest.approx(lux(rotation=90, tilt=45))
    assert lux(tmp_path / "t.csv") == pytest.approx(lux(rotation=[90], tilt=[45]))
    assert lux(aim=[5, 5, 0]) == pytest.approx(lux())


@pytest.mark.parametrize(
    ("placement", "message"),
    [
        ({"aim": [5, 5, 4]}, "aimed at its own place"),
        ({"aim": [1, 1, 0], "tilt": 10}, "aim sets the rotation and the tilt"),
        ({"tilt": [10, 20]}, "2 tilts for 1 luminaires"),
        ({"tilt": 200}, "tilt = 200"),
    ],
)
def test_a_wrong_aim_is_refused(beams, placement, message):
    with pytest.raises(ls.InputError, match=message):
        site_of(room_scenario(beams / "down", [PLACE], DARK_HALL, **placement))


@pytest.mark.parametrize(
    ("place", "centre", "rotation", "tilt"),
    [
        ([0, 5, 4], [0, 5, 4], 0, 90),
        ([0, 5, 4], [0.1, 5, 4], 0, 40),
        ([0, 5, 6], [0.1, 5, 5.95], 0, 0),
        ([5, 5, 6], [5, 5, 5.95], 90, 35),
        ([0, 0, 6], [0.1, 0.1, 5.95], 45, 50),
    ],
    ids=["sconce", "floodlight on a wall", "panel at a wall", "spot on the ceiling", "in a corner"],
)
def test_a_large_face_on_a_surface_keeps_all_its_light(place, centre, rotation, tilt, beams):
    scenario = room_scenario(None, [place], DARK_HALL, POINTS, flux=1000 * np.pi, rotation=rotation, tilt=tilt)
    turn = Rotation.from_euler("ZY", [rotation, -tilt], degrees=True)
    expected = direct_lx(beams / "down", turn, np.array(centre))
    assert light_of(scenario).matrix_lx[:, 0] == pytest.approx(expected, rel=0.02)


def test_a_luminaire_turned_up_lights_the_room_through_its_ceiling(beams):
    room = {"size": [4, 4, 3], "reflectance": BLACK | {"ceiling": 0.8}}
    both, down, up = (
        traced(beams / beam, [[2, 2, 2.2]], room, [[2, 2]], tilt=tilt).item()
        for beam, tilt in (("pendant", 0), ("down", 0), ("down", 180))
    )
    assert 2 * up == pytest.approx(both - down, rel=0.04)


def test_the_bright_patch_beside_a_wall_light_is_found():
    room = {"size": [4, 4, 3], "reflectance": BLACK | {"walls": 0.2}}
    points = [[x, y] for x in (1.5, 2.5) for y in (1, 2, 3)]
    on_wall, mirrored = (traced(None, [[x, 2, 2]], room, points, flux=1000)[:, 0] for x in (0, 4))
    assert on_wall == pytest.approx(mirrored[::-1], rel=0.08)
