"""Health risk from groundwater by three pathways, and leaching into it (HJ 25.3-2019). Names are its symbols."""

from collections.abc import Mapping
from types import SimpleNamespace

import numpy as np
import pandas as pd

from soilgrid.models.health import (
    attenuation,
    daily_doses,
    diffusivity,
    partition_l_kg,
    risks_of_exposure,
    soil_diffusivity,
    toxicity_by_route,
    with_defaults,
)

WATER_VAPOUR = ["vapour_outdoor", "vapour_indoor"]
DRINKING = "drinking"


def evaporates(substance: Mapping[str, float]) -> bool:
    """From water, which needs no sorption to be known."""
    return all(substance.get(key) for key in ("H", "Da", "Dw"))


def water_volatilisation(parameters: Mapping[str, float], substance: Mapping[str, float]) -> np.ndarray:
    """L/m³ from groundwater to outdoor and to indoor air.

    The soil above the capillary fringe is Lgw − hcap thick. Higher water counts as under the fringe alone.
    """
    if not evaporates(substance):
        return np.zeros(2)
    p = SimpleNamespace(**parameters)
    depth_cm, fringe = max(p.Lgw, p.hcap), diffusivity(substance, p.theta_acap, p.theta_wcap)
    ground = depth_cm / (p.hcap / fringe + (depth_cm - p.hcap) / soil_diffusivity(parameters, substance))
    return 1000 * substance["H"] * attenuation(parameters, substance, ground, depth_cm)


def groundwater_risks(pollutant: str, land_class: int = 1, **overrides: float) -> pd.DataFrame:
    """Cancer risk `cr` and hazard quotient `hq` of 1 mg/L in groundwater: by outdoor and indoor vapour, and drinking.

    CR = exposure × SF, and HQ = exposure / (RfD × WAF), with the exposure in L per kg of body weight a day.
    `overrides` are as for `unit_risks`; `Lgw` is the depth to the water in cm. NaN where there is no toxicity value.

    >>> round(1e-6 / float(groundwater_risks("benzene")["cr"].sum()), 7)  # the control value, in mg/L
    0.0023638
    """
    p, substance = with_defaults(pollutant, land_class, overrides, "groundwater_risks")
    vapour = water_volatilisation(p, substance)

    def water_l_a(person: str) -> np.ndarray:
        breathed = vapour * p[f"DAIR{person}"] * np.array([p[f"EFO{person}"], p[f"EFI{person}"]])
        return np.r_[breathed, p[f"GWCR{person}"] * p[f"EF{person}"]]

    slopes, doses = toxicity_by_route(p, substance, ["breath", "breath", "mouth"])
    return risks_of_exposure(daily_doses(p, water_l_a, [*WATER_VAPOUR, DRINKING]), slopes, doses, substance["WAF"])


def dilution(parameters: Mapping[str, float]) -> float:
    """Of leachate, in the groundwater that passes under the source."""
    p = SimpleNamespace(**parameters)
    return 1 + p.Ugw * p.delta_gw / (p.I * p.W)


def leaching_factor_kg_l(parameters: Mapping[str, float], substance: Mapping[str, float]) -> float:
    """mg/L in groundwater from 1 mg/kg in soil: by equilibrium, but no more than the source holds. NaN without a Kd."""
    p = SimpleNamespace(**parameters)
    by_equilibrium = 1 / (partition_l_kg(parameters, substance) * dilution(parameters))
    return float(np.minimum(by_equilibrium, p.dsub * p.rho_b / (p.I * p.tau)))
