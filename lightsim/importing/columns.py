"""The usual names of the columns of an asset register, and of the properties of a map's points."""

from lightsim.files.tables import Column
from lightsim.lighting.places import METRES
from lightsim.scenario.tables import LUMENS, LUX, SQUARE_METRES, WATTS


def _column(names: str, units: dict[str, float] | None = None) -> Column:
    return Column(names, units or {}, may_repeat=True)


def _of_luminaires(*patterns: str) -> str:
    """The patterns, with each word for a luminaire in the place of {}."""
    words = ("luminaire", "fixture", "fitting", "light_fixture", "light_fitting", "light", "lantern", "head")
    return " ".join(pattern.format(word) for pattern in patterns for word in words)


STOREY = _column("storey floor level story floor_name floor_no floor_number floor_level level_name etage geschoss")
# A header goes to the first role that it fits.
COLUMNS = {
    "longitude": _column("longitude lon long lng", {"deg": 1, "degrees": 1}),
    "latitude": _column("latitude lat", {"deg": 1, "degrees": 1}),
    "x": _column("x easting eastings point_x x_coord x_coordinate x_position", METRES),
    "y": _column("y northing northings point_y y_coord y_coordinate y_position", METRES),
    "z": _column("mounting_height z z_position", METRES),
    "room": _column(
        "room_number room_no room_nr room_id room_code room_ref space_number space_no space_id space_code room space "
        "room_name space_name location area_name raum raumnummer local ruimte"
    ),
    "room_name": _column("room_name space_name room_description space_description room location raumname"),
    "building": _column("building building_name building_id building_code block gebäude"),
    "district": _column(
        f"{STOREY.names} "
        "neighborhood neighbourhood neighborhood_name neighbourhood_name nbhd district district_name council_district "
        "ward ward_name borough suburb locality parish quarter quartier stadtteil bezirk wijk buurt town"
    ),
    "street": _column("street_name street road_name road st_name on_street addr_street strasse straße rue straat"),
    "zone": _column("zone zone_name"),
    "use": _column("use room_use space_use room_type space_type room_function function usage space_category nutzung"),
    "area": _column(
        "area floor_area net_area room_area net_floor_area gross_area room_size room_size_m2 m2 sqm fläche",
        SQUARE_METRES,
    ),
    "length": _column("room_length length", METRES),
    "width": _column("room_width width", METRES),
    "height": _column("ceiling_height room_height height", METRES),
    "room_x": _column("room_x corner_x", METRES),
    "room_y": _column("room_y corner_y", METRES),
    "min_illuminance": _column("min_illuminance required_lux target_lux required_illuminance requirement", LUX),
    "hours_per_day": _column("hours_per_day hours_day hrs_day daily_hours hours_a_day", {"h": 1}),
    "type": _column(
        _of_luminaires("{}_type", "{}_model", "{}")
        + " type_name type_code type_mark model product type lamp_type lamp_model"
        + " bulb_type lightbulb_type asset_type leuchtentyp typ"
    ),
    "description": _column(_of_luminaires("{}_description") + " description asset_description"),
    "category": _column("asset_category asset_class asset_group category discipline trade"),
    "count": _column(
        "quantity qty count no_off nr_off number_off qty_off "
        + _of_luminaires("{}_count", "{}_quantity", "{}_qty", "number_of_{}s", "no_of_{}s", "no_{}s", "num_{}s")
        + f" {_of_luminaires('number_{}s', 'qty_of_{}s', 'n_{}s', '{}s')} units anzahl aantal quantité"
    ),
    "lamps": _column("num_lamps number_of_lamps no_of_lamps lamp_count lamps"),
    "id": _column(
        _of_luminaires("{}_id")
        + " pole_id asset_id asset_no asset_number asset_tag asset_ref asset_code facility_id unit_id tag id ref "
        "reference mark pole_number pole_no object_id fid"
    ),
    "installed": _column(
        "installed installation_date install_date date_installed installed_on installed_date install_year "
        "installation_year year_installed date_of_installation in_service_date commissioned commissioning_date "
        "date_fitted fitted fitted_on fitted_date year_fitted date_commissioned inst_date install_dt "
        "start_date einbaudatum"
    ),
    "age": _column("age", {"years": 1, "year": 1, "yrs": 1, "y": 1, "months": 1 / 12, "days": 1 / 365}),
    "photometry": _column("photometry photometric_file ies_file ldt_file ies"),
    "flux": _column("flux luminous_flux lumens lumen_output lm", LUMENS),
    "power": _column(_of_luminaires("{}_wattage") + " power wattage watts watt leistung", WATTS),
    "rating": _column("rating life_rating"),
    "price": _column("price unit_price unit_cost replacement_cost"),
}
