"""The shares of the topsoil's pollutant that leave it in a year (zoning guideline, appendix D).

Bulk density is in g/cm3. Every argument may be a number or an array.
"""

from typing import TypeAlias

import numpy as np

Values: TypeAlias = float | np.ndarray

TOPSOIL_CM = 20.0


def erosion_loss(
    erosion_t_ha: Values, bulk_density: Values, *, soluble_share: Values = 0.0, depth_cm: float = TOPSOIL_CM
) -> np.ndarray:
    """k1 = alpha + (1 - alpha) * A * 0.01 / (rho * depth), at most 1; alpha is the soluble share.

    >>> float(erosion_loss(50, 1.25))
    0.02
    """
    return np.minimum(soluble_share + (1 - soluble_share) * erosion_t_ha * 0.01 / (bulk_density * depth_cm), 1)


def leaching_loss(
    drainage_mm: Values, bulk_density: Values, *, kd_l_kg: Values, water_content: Values, depth_cm: float = TOPSOIL_CM
) -> np.ndarray:
    """k2 = 1 - exp(-q / ((theta + rho * Kd) * depth)), for steady yearly drainage q through well-mixed topsoil.

    >>> round(float(leaching_loss(300, 1.25, kd_l_kg=4.6, water_content=0.25)), 4)  # theta in cm3/cm3
    0.2212
    """
    return -np.expm1(-drainage_mm / 10 / ((water_content + bulk_density * kd_l_kg) * depth_cm))


def uptake_loss(
    biomass_t_ha: Values,
    bulk_density: Values,
    *,
    uptake_factor: Values,
    root_share: Values = 1.0,
    depth_cm: float = TOPSOIL_CM,
) -> np.ndarray:
    """k3 = PUF * G * Rp * 1000 / (rho * depth), at most 1, with the yearly dry biomass G in kg/cm2.

    The uptake factor PUF is mg/kg in the plant over mg/kg in the soil; Rp is the topsoil's share of the roots.

    >>> round(float(uptake_loss(12, 1.2, uptake_factor=0.5, root_share=0.8)), 6)
    0.002
    """
    return np.minimum(uptake_factor * biomass_t_ha * 1e-5 * root_share * 1000 / (bulk_density * depth_cm), 1)
