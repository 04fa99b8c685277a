"""Soil environmental carrying capacity, and the remediation targets that follow from it.

Concentrations are in mg/kg.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlogy

from soilgrid.messages import problem
from soilgrid.models.losses import Values
from soilgrid.models.normalise import min_max

REMOVAL_BOUNDS = (0.0, 0.25, 0.5, 1.0)  # the first class needs no removal


def carrying_capacity(standard: Values, concentration: Values, *, risk: Values, buffer: Values) -> Values:
    """EQS + EQS (1 - F1) - C (1 - F2), with the risk coefficient F1 and the buffer coefficient F2.

    With the background as the concentration, this is the remediation target.
    The standard EQS, the concentration C and the result are in mg/kg; the coefficients have no unit.

    >>> round(carrying_capacity(8, 0.025, risk=0.21, buffer=0.64), 1)
    14.3
    """
    return standard * (2 - risk) - concentration * (1 - buffer)


def removal_ratio(concentration: Values, target: Values) -> np.ndarray:
    """The share of the pollutant that must go: 1 - target / C, from 0 to 1. Both are in mg/kg.

    >>> float(removal_ratio(80, 20))
    0.75
    """
    return np.clip(1 - target / np.maximum(concentration, 1e-300), 0, 1)


def soil_mass_t(area_m2: Values, thickness_cm: float, bulk_density: Values) -> Values:
    return area_m2 * thickness_cm / 100 * bulk_density


def risk_coefficient(
    hazard_score: float, *, vegetation_percent: float, land_use_score: float, people_km2: float, diverse_supply: bool
) -> float:
    """F1 = 0.5 (0.8 hazard + 0.2 vegetation) + 0.5 (0.4 land use + 0.4 people + 0.2 water supply).

    Each is a score of 0.1, 0.2 or 0.3. Those of the pollutant's hazard and of land use are given; the rest are derived.

    >>> site = {"vegetation_percent": 40, "people_km2": 4156, "diverse_supply": True}
    >>> round(risk_coefficient(0.3, land_use_score=0.2, **site), 2)
    0.21
    """
    for name, score in (("hazard_score", hazard_score), ("land_use_score", land_use_score)):
        if not 0.1 <= score <= 0.3:
            raise problem(name, "{score:g} is not a score from 0.1 to 0.3.", score=score)
    vegetation = 0.1 if vegetation_percent < 20 else 0.2 if vegetation_percent <= 50 else 0.3
    people = 0.1 if people_km2 < 5000 else 0.2 if people_km2 <= 10_000 else 0.3
    return 0.5 * (0.8 * hazard_score + 0.2 * vegetation) + 0.5 * (
        0.4 * land_use_score + 0.4 * people + 0.2 * (0.1 if diverse_supply else 0.2)
    )


def entropy_weights(properties: np.ndarray) -> np.ndarray:
    """A weight for each column, in proportion to 1 - the entropy of its min-max scaled values.

    Constant columns get 0.
    """
    scaled = np.column_stack([min_max(column) for column in properties.T])
    varies = scaled.sum(axis=0) > 0
    if not varies.any():
        return np.full(len(varies), 1 / len(varies))
    shares = scaled / np.where(varies, scaled.sum(axis=0), 1)
    diversity = (1 + xlogy(shares, shares).sum(axis=0) / np.log(len(scaled))) * varies
    return diversity / diversity.sum()


def buffer_coefficient(properties: ArrayLike) -> np.ndarray:
    """F2 = 10^(-sum(W |lg(value / reference)|) / n) of each sample, from its pH, clay, CEC and organic matter (n = 4).

    W are the entropy weights, and each column's reference is its largest value, so its unit cancels.

    >>> buffer_coefficient([[8, 2, 10, 30], [8, 20, 10, 0.3]]).round(3)
    array([0.75 , 0.562])
    """
    values = np.asarray(properties, float)
    return 10 ** (-np.abs(np.log10(values / values.max(axis=0))) @ entropy_weights(values) / values.shape[1])
