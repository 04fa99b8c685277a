"""The costs and benefits of redeveloping a parcel (zoning guideline, equations 4 to 15), in CNY and m²."""

import numpy as np
from numpy.typing import ArrayLike

from soilgrid.models.land_value import GUIDELINE_UPLIFT
from soilgrid.models.losses import Values

__all__ = [
    "annuity",
    "consumer_surplus",
    "control_cost",
    "ecosystem_value",
    "housing_uplift",
    "jobs_value",
    "recreation_value",
    "travel_cost",
    "unit_value_from_profit",
    "unit_value_from_yield",
]

DRIVING_CNY_KM = 0.91
WORKING_HOURS_A_MONTH = 174  # 21.75 days of 8 hours
M2_PER_HA = 10_000


def control_cost(volume_m3: ArrayLike, price_cny_m3: ArrayLike) -> float:
    """CNY: the sum over treatments of volume times price.

    >>> control_cost([1200, 300], [400, 900])
    750000.0
    """
    return float(np.sum(np.multiply(volume_m3, price_cny_m3)))


def housing_uplift(price_cny_m2: Values, floor_area_m2: Values, *, rate: Values = GUIDELINE_UPLIFT) -> Values:
    """CNY: rate × price × floor area, where `rate` is the share by which prices rise.

    >>> housing_uplift(20_000, 500, rate=0.05)
    500000.0
    """
    return rate * price_cny_m2 * floor_area_m2


def jobs_value(jobs: Values, salary_cny: Values) -> Values:
    """CNY a year: jobs × yearly salary.

    >>> jobs_value(120, 70_000)
    8400000
    """
    return jobs * salary_cny


def travel_cost(
    *,
    spending_cny: Values,
    one_way_fare_cny: Values,
    one_way_km: Values,
    one_way_hours: Values,
    visit_hours: Values,
    monthly_income_cny: Values,
) -> Values:
    """CNY a visit: spending + 2 (fare + 0.91 km) + hours there, back and on site × a third of income / 174.

    >>> journey = {"one_way_fare_cny": 4, "one_way_km": 10, "one_way_hours": 0.5}
    >>> round(travel_cost(spending_cny=20, visit_hours=2, monthly_income_cny=5220, **journey), 2)
    76.2
    """
    journey = 2 * (one_way_fare_cny + one_way_km * DRIVING_CNY_KM)
    return spending_cny + journey + (2 * one_way_hours + visit_hours) * monthly_income_cny / WORKING_HOURS_A_MONTH / 3


def consumer_surplus(slope: float, mean_cost_cny: float, most_cny: float = np.inf) -> float:
    """CNY a visit: (exp(slope (most - mean)) - 1) / slope, for demand Q = exp(a + slope × cost); `slope` is per CNY.

    >>> round(consumer_surplus(-0.02, 60, 110), 1)
    31.6
    """
    return float(np.expm1(slope * max(most_cny - mean_cost_cny, 0)) / slope)


def recreation_value(mean_cost_cny: float, surplus_cny: float, yearly_visits: Values) -> Values:
    """CNY a year: (cost + surplus of a visit) × visits.

    >>> recreation_value(60, 30, 5000)
    450000
    """
    return (mean_cost_cny + surplus_cny) * yearly_visits


def ecosystem_value(
    area_m2: Values,
    equivalents: ArrayLike,
    unit_value_cny_m2: float,
    *,
    ndvi_ratio: Values = 1.0,
    rain_ratio: Values = 1.0,
) -> Values:
    """CNY a year: area × unit value × sum(equivalent × ratio).

    The equivalents (last axis, no unit) are gas, climate, purification, hydrology, soil, nutrients and biodiversity.
    The rain ratio scales hydrology, soil retention is not scaled, and the NDVI ratio scales the rest.

    >>> round(ecosystem_value(2000, [2, 6, 2, 4, 3, 0.5, 2.5], 0.25, ndvi_ratio=0.8, rain_ratio=1.5))
    9700
    """
    each = np.asarray(equivalents, float)
    green = each[..., [0, 1, 2, 5, 6]].sum(axis=-1)
    return area_m2 * unit_value_cny_m2 * (green * ndvi_ratio + each[..., 3] * rain_ratio + each[..., 4])


def unit_value_from_profit(sown: ArrayLike, profit_cny_m2: ArrayLike) -> float:
    """CNY/m² a year: the net profit of rice, wheat and maize, weighted by the areas `sown`, in any one unit.

    >>> unit_value_from_profit([30, 10], [0.25, 0.75])
    0.375
    """
    return float(np.average(np.asarray(profit_cny_m2, float), weights=np.asarray(sown, float)))


def unit_value_from_yield(sown: ArrayLike, price_cny_t: ArrayLike, yield_t_ha: ArrayLike) -> float:
    """CNY/m² a year: a seventh of price × yield, weighted by the areas `sown`, in any one unit.

    >>> round(unit_value_from_yield([80, 20], [2800, 2100], [7, 5]), 3)
    0.254
    """
    return unit_value_from_profit(sown, np.multiply(price_cny_t, yield_t_ha)) / 7 / M2_PER_HA


def annuity(years: int, rate: float) -> float:
    """The present value of 1 at the end of each year: sum((1 + rate)^-t), with the discount rate as a share.

    >>> round(annuity(2, 0.25), 9)
    1.44
    """
    return float(np.sum((1 + rate) ** -np.arange(1.0, years + 1)))
