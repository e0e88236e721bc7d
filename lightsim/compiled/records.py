"""The arrays that the compiled functions read and write."""

from typing import NamedTuple

from lightsim.arrays import Floats, Ints


class Plant(NamedTuple):
    """The sockets, the service and the prices. Prices for time are per calendar day."""

    horizon_days: float
    ages_days: Floats
    pm_lead_days: float
    driver_lead_days: float
    package_lead_days: float
    on_site_days: float
    per_luminaire_days: float
    daily_kwh: Floats
    discount: float
    part_prices: Floats
    pm_visit_price: float
    cm_visit_price: float
    labour_price: float
    planned_downtime_price: float


class Room(NamedTuple):
    """The light field, with the matrix stored both ways. Without lighting it has no points."""

    by_point_lx: Floats
    by_socket_lx: Floats
    intercept_lx: Floats
    column_means_lx: Floats
    mean_intercept_lx: float
    min_illuminance_lx: float
    min_uniformity: float
    record_interval_days: float


class Fates(NamedTuple):
    """The lives drawn so far, by generation and socket. A path's knots start at its `first_knot`."""

    package_days: Floats
    driver_days: Floats
    dark_days: Floats
    first_knot: Ints
    knot_ages_days: Floats
    knot_outputs: Floats


TOTALS = (
    "cm_visits",
    "pm_visits",
    "cm_replacements",
    "pm_replacements",
    "om_at_cm_visits",
    "om_at_pm_visits",
    "pending_requests",
    "unfinished_visits",
    "waited_days",
    "busy_days",
    "failed_days",
    "unused_kwh",
    "deficient_days",
    "maintenance_cost",
    "planned_downtime_cost",
    "present_failed_days",
    "present_unused_kwh",
    "present_deficient_days",
    "final_age",
)
