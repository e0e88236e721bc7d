import pytest

import lightsim as ls
from lightsim.reporting.document import Document, Extras
from lightsim.scenario.scenario import stand_in_notice, stand_ins_of


def building(zone, **tables):
    zone = {"luminaires": {"panel": {"count": 1}}, "lighting": {"matrix": [[600]]}} | zone
    return ls.Scenario(horizon=100, luminaires={"panel": {}}, zones={"a": zone}, **tables)


def requirement(scenario):
    lighting = scenario.zones["a"].lighting
    return lighting.min_illuminance, lighting.min_uniformity


@pytest.mark.parametrize(
    ("use", "expected"),
    [("office", (500, 0.6)), ("corridor", (100, 0.4)), ("fine_assembly", (750, 0.7)), ("toilets", (200, 0.4))],
)
def test_a_requirement_follows_the_use(use, expected):
    assert requirement(building({"use": use})) == expected


def test_a_use_can_be_changed_and_a_zone_comes_first():
    office = building({"use": "office"})
    assert requirement(office.replace(uses={"office": {"min_illuminance": 300}})) == (300, 0.6)
    assert requirement(office.replace(zones={"a": {"use": "stairs"}})) == (100, 0.4)
    own = office.replace(zones={"a": {"lighting": {"min_illuminance": 500}}})
    assert requirement(own.replace(uses={"office": {"min_illuminance": 300, "min_uniformity": 0}})) == (500, 0)
    assert requirement(building({"use": "ward"}, uses={"ward": {"min_illuminance": 150}})) == (150, 0)


def test_the_lumen_method_takes_no_uniformity_from_its_use():
    lighting = {"lumen_method": {"area": 10, "utilisation": 0.5}}
    assert requirement(building({"use": "office", "lighting": lighting})) == (500, 0)


@pytest.mark.parametrize(
    ("zone", "uses", "message"),
    [
        ({"use": "ofice"}, {}, "zones.a.use = 'ofice' is not a known use. Did you mean 'office'"),
        ({}, {}, "zones.a.lighting.min_illuminance is missing"),
        ({"use": "ward"}, {"ward": {}}, r"Add it here or to \[uses.ward\]"),
        ({"use": "office"}, {"office": {"min_illuminance": -1}}, "uses.office.min_illuminance = -1"),
    ],
)
def test_a_zone_without_a_requirement_is_refused(zone, uses, message):
    with pytest.raises(ls.InputError, match=message):
        building(zone, uses=uses)


@pytest.fixture
def guessed(tmp_path):
    path = tmp_path / "guessed.toml"
    path.write_text(
        'horizon = "2 years"\n'
        "costs = { visit = { stand_in = 150 }, labour_hour = 0 }\n"
        "[luminaires.panel]\n"
        "count = 2\n"
        'driver = { stand_in = { model = "weibull", shape = 2, scale = 900 } }\n'
    )
    return ls.load(path)


def test_stand_ins_are_values_and_are_listed_by_importance(guessed):
    assert guessed.costs.visit == 150
    assert guessed.luminaires["panel"].driver.shape == 2
    assert [kind.keys for kind in stand_ins_of(guessed)] == [["luminaires.panel.driver"], ["costs.visit"]]
    assert stand_ins_of(guessed)[1].places == ["guessed.toml: [costs]"]


def test_a_stand_in_lasts_until_it_is_replaced(guessed):
    assert stand_in_notice(guessed.replace(horizon=50)) == stand_in_notice(guessed) != ""
    priced = guessed.replace(costs={"visit": 90})
    assert [kind.what for kind in stand_ins_of(priced)] == ["the drivers' lives"]
    assert stand_in_notice(priced.replace(luminaires={"panel": {"driver": {"shape": 3}}})) == ""


def test_a_document_says_what_it_rests_on(guessed):
    document = Document("check", "Title", ["The answer."], [], {}, Extras, scenarios=[guessed])
    assert "rests on stand-ins" in document.text()
    assert document.data["stand_ins"][1]["keys"] == ["costs.visit"]
