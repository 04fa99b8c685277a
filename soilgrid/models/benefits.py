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
    """The sum over treatments of volume times price."""
    return float(np.sum(np.multiply(volume_m3, price_cny_m3)))


def housing_uplift(price_cny_m2: Values, floor_area_m2: Values, *, rate: Values = GUIDELINE_UPLIFT) -> Values:
    """rate × price × floor area."""
    return rate * price_cny_m2 * floor_area_m2


def jobs_value(jobs: Values, salary_cny: Values) -> Values:
    """A year's salaries."""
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
    """Of one visit, there and back. Time is worth a third of the wage."""
    journey = 2 * (one_way_fare_cny + one_way_km * DRIVING_CNY_KM)
    return spending_cny + journey + (2 * one_way_hours + visit_hours) * monthly_income_cny / WORKING_HOURS_A_MONTH / 3


def consumer_surplus(slope: float, mean_cost_cny: float, most_cny: float = np.inf) -> float:
    """Per visit: the area under demand Q = exp(a + slope × cost) from the mean cost to the most, over the mean's Q."""
    return float(np.expm1(slope * max(most_cny - mean_cost_cny, 0)) / slope)


def recreation_value(mean_cost_cny: float, surplus_cny: float, yearly_visits: Values) -> Values:
    """A year's visits, each worth its cost plus the surplus."""
    return (mean_cost_cny + surplus_cny) * yearly_visits


def ecosystem_value(
    area_m2: Values,
    equivalents: ArrayLike,
    unit_value_cny_m2: float,
    *,
    ndvi_ratio: Values = 1.0,
    rain_ratio: Values = 1.0,
) -> Values:
    """A year's services. The equivalents (last axis) are gas, climate, purification, hydrology, soil, nutrients and
    biodiversity. The rain ratio scales hydrology, soil retention is not scaled, and the NDVI ratio scales the rest.
    """
    each = np.asarray(equivalents, float)
    green = each[..., [0, 1, 2, 5, 6]].sum(axis=-1)
    return area_m2 * unit_value_cny_m2 * (green * ndvi_ratio + each[..., 3] * rain_ratio + each[..., 4])


def unit_value_from_profit(sown: ArrayLike, profit_cny_m2: ArrayLike) -> float:
    """The net profit of rice, wheat and maize, weighted by the areas sown."""
    return float(np.average(np.asarray(profit_cny_m2, float), weights=np.asarray(sown, float)))


def unit_value_from_yield(sown: ArrayLike, price_cny_t: ArrayLike, yield_t_ha: ArrayLike) -> float:
    """A seventh of the crops' market value, per m²."""
    return unit_value_from_profit(sown, np.multiply(price_cny_t, yield_t_ha)) / 7 / M2_PER_HA


def annuity(years: int, rate: float) -> float:
    """The present value of 1 at the end of each year.

    >>> round(annuity(2, 0.25), 9)
    1.44
    """
    return float(np.sum((1 + rate) ** -np.arange(1.0, years + 1)))
