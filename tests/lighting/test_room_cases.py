"""Made-up files of the kinds that users bring, each with its right light. control.toml is the room read correctly."""

from pathlib import Path

import numpy as np
import pytest
from builders import assert_refused
from lighting.test_lighting import BLACK, light_of, room_scenario, traced

import lightsim as ls
from lightsim.scenario.site import site_of

CASES = Path(__file__).parent / "cases"
HALL = {"size": [6, 5, 4], "reflectance": BLACK}


@pytest.mark.parametrize(
    ("name", "lux"),
    [("control", 335), ("y_up", 335), ("feet", 335), ("context", 350), ("layout_mh", 382), ("pts", 350)],
)
def test_each_room_has_its_right_light(cli, name, lux):
    said = cli("illuminate", CASES / f"{name}.toml", "--json")
    assert said.data["average_lux"] == pytest.approx(lux, rel=0.015)
    assert "obj_up" in said.err if name == "y_up" else not said.err


@pytest.mark.parametrize(("name", "kind"), [("lamp.gldf", "GLDF"), ("lamp_tm33.xml", "TM-33")])
def test_gldf_and_tm33_are_read(cli, name, kind):
    data = cli("photometry", CASES / name, "--json").data
    assert (data["flux_lm"], data["nadir_cd"], data["input_w"]) == pytest.approx((3130, 1000, 30), rel=0.005)
    assert kind in data["file_format"]


def test_a_table_that_disagrees_with_its_stated_flux_is_warned_of(cli):
    assert "3.13 times the flux of 3,140 lm" in " ".join(cli("photometry", CASES / "lor_mismatch.ldt").err.split())


def test_a_ballast_factor_is_shown(cli, tmp_path):
    (tmp_path / "lam.ies").write_text((CASES / "lam.ies").read_text().replace("\n1 1 30", "\n0.9 1 30"))
    assert cli("photometry", tmp_path / "lam.ies", "--json").data["ballast_factor"] == 0.9
    (tmp_path / "s.toml").write_text(
        "horizon = 1\nluminaires.a = { photometry = 'lam.ies', count = 1 }\n"
        "lighting = { min_illuminance = 0, lumen_method = { area = 1, utilisation = 1 } }"
    )
    assert "ballast factor of 0.9 is applied" in cli("illuminate", tmp_path / "s.toml").out


def test_illuminate_says_how_a_table_was_read(cli):
    text = " ".join(cli("illuminate", CASES / "layout_mh.toml").out.split())
    assert "MH as mounting height, Orient as rotation, Tilt. Not used: LumNo." in text


def test_a_verdict_within_the_noise_says_so(cli, tmp_path):
    text = (CASES / "control.toml").read_text().replace('"room.rad"', repr((CASES / "room.rad").as_posix()))
    text = text.replace('"lam.ies"', repr((CASES / "lam.ies").as_posix()))
    for lux, is_close in ((336, True), (320, False)):
        (tmp_path / "s.toml").write_text(text.replace("min_illuminance = 100", f"min_illuminance = {lux}"))
        assert ("within the noise" in cli("illuminate", tmp_path / "s.toml").out) == is_close


@pytest.fixture
def table(tmp_path):
    def write(text, name="t.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    "text",
    [
        "LumNo\tLabel\tX\tY\tZ\tOrient\tTilt\n1\ta\t3\t2\t2.4\t90\t20\n",
        "No.;X [m];Y [m];Mounting height [m];Rotation Z [°];Tilt [°]\n1;3,000;2,000;2,400;90,0;20,0\n",
        "X (ft),Y (ft),MH (ft),Orient,Tilt\n9.84252,6.56168,7.87402,90,20\n",
        "x,y,z,Height (m),rotation,tilt,Qty\n3,2,2.4,0.1,90,20,1\n",
    ],
    ids=["AGi32", "DIALux", "feet", "body height"],
)
@pytest.mark.filterwarnings("ignore:.*Not used. Height")
def test_one_layout_in_many_forms(beams, table, text):
    points = [[3, 4], [5, 2]]
    expected = traced(beams / "toward_c0", [[3, 2, 2.4]], HALL, points, rotation=90, tilt=20)
    assert traced(beams / "toward_c0", table(text), HALL, points) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,Rotation X,Rotation Y\n1,1,0,15", "'Rotation Y' may turn the luminaires"),
        ("x,y,C0 [°],C90 [°]\n1,1,10,0", "'C0 .*' may turn the luminaires"),
        ("x,y,Azimuth\n1,1,90", "'Azimuth' may turn the luminaires"),
        ("x,y,Montagehöhe\n1,1,2.4", "may give their heights"),
        ("x,y,Qty\n1,1,2", "'Qty' counts several luminaires"),
        ("x,y,aim_x,aim_y\n1,1,2,2", "needs three columns"),
        ("x,y,aim_x,aim_y,aim_z\n1,1,2,,0", "line 2, column 'aim_y'"),
    ],
)
def test_a_column_that_could_change_the_light_is_asked_about(beams, table, text, message):
    with pytest.raises(ls.InputError, match=message):
        traced(beams / "down", table(text), HALL)


def test_an_unused_column_is_named(beams, table):
    with pytest.warns(ls.LightsimWarning, match="Not used: id, LLF"):
        traced(beams / "down", table("id,x,y,LLF\n7,1,1,0.8"), HALL, [[1, 1]])


def test_labels_that_may_be_types_are_warned_of(beams, table):
    with pytest.warns(ls.LightsimWarning, match="'Label' sorts the rows into 2 kinds"):
        traced(beams / "down", table("Label,x,y\nF1,1,1\nF1,2,2\nF2,3,3"), HALL, [[1, 1]])


def test_one_table_serves_several_zones_and_names_the_rows_that_none_takes(table):
    path = table("Room,Label,x,y,age (h)\nA,p,1,1,24\nB,p,2,2,24\nB,q,3,3,\nB,p,4,4,\nC,q,5,5,\n")
    placed = {"positions": path}
    zones = {"a": {"luminaires": {"p": placed}}, "b": {"luminaires": {"p": placed, "q": placed}, "hours_per_day": 12}}
    with pytest.warns(ls.LightsimWarning, match="line 6: no zone places this luminaire"):
        site = site_of(ls.Scenario(horizon=1, luminaires={"p": {}, "q": {}}, zones=zones))
    assert [group.positions_m[:, 0].tolist() for group in site.groups] == [[1], [2, 4], [3]]
    assert [group.ages_days.tolist() for group in site.groups] == [[1], [2, 0], [0]]
    with pytest.raises(ls.InputError, match="no row has zone = a and type = q"):
        site_of(ls.Scenario(horizon=1, luminaires={"p": {}, "q": {}}, zones={"a": {"luminaires": {"q": placed}}}))


@pytest.mark.parametrize(
    "text",
    [
        "# grid\n3 2 1 0 0 1\n0 2 1 2 0 0\n",
        "3.000\t2.000\t1.000\t0.000\t0.000\t1.000\r\n0.000\t2.000\t1.000\t1.000\t0.000\t-0.000\r\n",
        "  3.0e+00   2.0 1.0  0 0 1\n  0 2.0 1.0   1 0 0\n\n",
        "x,y,z,dx,dy,dz\n3,2,1,0,0,1\n0,2,1,1,0,0",
    ],
)
def test_sensors_face_where_their_file_says(beams, table, text):
    lux = traced(beams / "down", [[3, 2, 4]], HALL, table(text, "grid.pts"))[:, 0]
    assert lux == pytest.approx([1000 / 9, 1000 * 0.5 / 18], rel=0.01)


def test_a_sensor_file_may_be_in_the_unit_of_its_model(table):
    room = {"geometry": [CASES / "room_feet.rad"], "rad_scale": 0.3048}
    for text in ("9.8425 8.2021 2.6247 0 0 1", "3 2.5 0.8 0 0 1"):
        light = light_of(room_scenario(CASES / "lam.ies", [[1, 1]], room, table(text), {"quality": "draft"}))
        assert light.points_m == pytest.approx(np.array([[3, 2.5, 0.8]]), abs=1e-4)


@pytest.mark.parametrize(("text", "fragment"), [("1 1 1 0 0 0", "facing nowhere"), ("1 1 1 0 0 1\n1 1 1 0", "line 2")])
def test_a_wrong_sensor_file_is_refused(cli, table, text, fragment):
    table(text, "grid.pts")
    scenario = (
        "horizon = 1\nluminaires.a.count = 1\n"
        "lighting = { min_illuminance = 0, matrix = [[1]], work_plane.points = 'grid.pts' }"
    )
    assert_refused(cli("illuminate", table(scenario, "s.toml")), "grid.pts", fragment)
