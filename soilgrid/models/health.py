"""Health risk from soil by six pathways (HJ 25.3-2019, appendices A to F). Names are the standard's symbols."""

import math
from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from soilgrid.messages import require_known
from soilgrid.standards.pollutants import canonical
from soilgrid.standards.tables import table

DIRECT = ["oral", "dermal", "particles"]
VAPOUR = ["vapour_surface", "vapour_outdoor", "vapour_indoor"]
SUBSURFACE = VAPOUR[1:]
SUBSTANCE_KEYS = ("SFo", "IUR", "RfDo", "RfC", "ABSgi", "ABSd", "SAF", "WAF", "H", "Da", "Dw", "Koc", "Kd", "S")
CRACK_POROSITY = "n_crack"  # an optional parameter; the cracks' own air and water contents add up to its default
SECONDS_A_YEAR = 31_536_000
AIR_VISCOSITY = 1.81e-4  # g/(cm s)


def default_parameters(land_class: int) -> dict[str, float]:
    return table("hj25_3_exposure", "symbol")[f"class_{land_class}"].dropna().to_dict()


def default_substance(pollutant: str) -> dict[str, float]:
    rows, name = table("hj25_3_substances", "pollutant"), canonical(pollutant)
    return rows.loc[name, list(SUBSTANCE_KEYS)].dropna().to_dict() if name in rows.index else {}


def is_volatile(substance: Mapping[str, float]) -> bool:
    return all(substance.get(key) for key in ("H", "Da", "Dw")) and ("Koc" in substance or "Kd" in substance)


def skin_cm2(parameters: Mapping[str, float], person: str) -> float:
    """Of an adult (a) or a child (c)."""
    return 239 * parameters[f"H{person}"] ** 0.417 * parameters[f"BW{person}"] ** 0.517 * parameters[f"SER{person}"]


def porosity(parameters: Mapping[str, float]) -> float:
    return 1 - parameters["rho_b"] / parameters["rho_s"]


def _air_and_water(parameters: Mapping[str, float]) -> tuple[float, float]:
    """As shares of the soil's volume."""
    water = parameters["rho_b"] * parameters["Pws"]
    return porosity(parameters) - water, water


def diffusivity(substance: Mapping[str, float], air: float, water: float, pores: float | None = None) -> float:
    """cm²/s through ground with those contents of air and water."""
    s = SimpleNamespace(**substance)
    return (s.Da * air**3.33 + s.Dw * water**3.33 / s.H) / (pores or air + water) ** 2


def soil_diffusivity(parameters: Mapping[str, float], substance: Mapping[str, float]) -> float:
    return diffusivity(substance, *_air_and_water(parameters))


def sorption_l_kg(parameters: Mapping[str, float], substance: Mapping[str, float]) -> float:
    """Kd, or else Koc times the organic carbon. NaN without either."""
    return substance.get("Kd", substance.get("Koc", math.nan) * parameters["fom"] / 1700)


def partition_l_kg(parameters: Mapping[str, float], substance: Mapping[str, float]) -> float:
    """Ksw: mg/kg in the soil for 1 mg/L in its water."""
    air, water = _air_and_water(parameters)
    return sorption_l_kg(parameters, substance) + (water + substance.get("H", 0) * air) / parameters["rho_b"]


def saturation_mg_kg(parameters: Mapping[str, float], substance: Mapping[str, float]) -> float:
    """S × Ksw: the most that the soil's water, air and grains hold. Any more is a phase of its own."""
    return substance.get("S", math.nan) * partition_l_kg(parameters, substance)


def _mixing_cm_s(parameters: Mapping[str, float]) -> tuple[float, float]:
    """DFoa and DFia: how fast outdoor and indoor air carry vapour away."""
    p = SimpleNamespace(**parameters)
    return p.Uair * p.W * p.delta_air / p.A, p.LB * p.ER / 86400


def attenuation(
    parameters: Mapping[str, float], substance: Mapping[str, float], ground_cm2_s: float, depth_cm: float
) -> np.ndarray:
    """The concentration in outdoor and in indoor air, over that in the gas of a source at that depth."""
    p, (outdoors, indoors) = SimpleNamespace(**parameters), _mixing_cm_s(parameters)
    cracks = diffusivity(substance, p.theta_acrack, p.theta_wcrack, parameters.get(CRACK_POROSITY))
    rise_cm_s = ground_cm2_s / depth_cm
    if p.dP > 0:
        flow = (
            2 * math.pi * p.dP * p.Kv * p.Xcrack / (AIR_VISCOSITY * math.log(2 * p.Zcrack * p.Xcrack / (p.Ab * p.eta)))
        )
        peclet = flow * p.Lcrack / (p.Ab * cracks * p.eta)  # the standard's form over e^peclet, which would overflow
        resistance = 1 + rise_cm_s / indoors * math.exp(-peclet) - rise_cm_s * p.Ab * math.expm1(-peclet) / flow
    else:
        resistance = 1 + rise_cm_s / indoors + rise_cm_s * p.Lcrack / (cracks * p.eta)
    return np.array([1 / (1 + outdoors / rise_cm_s), rise_cm_s / (indoors * resistance)])


def volatilisation(parameters: Mapping[str, float], substance: Mapping[str, float]) -> np.ndarray:
    """kg/m³ from surface soil to outdoor air, and from subsurface soil to outdoor and to indoor air."""
    if not is_volatile(substance):
        return np.zeros(3)
    p, henry, (outdoors, indoors) = SimpleNamespace(**parameters), substance["H"], _mixing_cm_s(parameters)
    soil, partition = soil_diffusivity(parameters, substance), partition_l_kg(parameters, substance)
    seconds = p.tau * SECONDS_A_YEAR
    by_diffusion = [
        p.rho_b / outdoors * math.sqrt(4 * soil * henry / (math.pi * seconds * partition * p.rho_b)),
        *(henry / partition * attenuation(parameters, substance, soil, p.Ls)),
    ]
    by_mass = np.array([p.d / outdoors, p.dsub / outdoors, p.dsub / indoors]) * p.rho_b / seconds
    return 1000 * np.minimum(by_diffusion, by_mass)


def daily_doses(
    parameters: Mapping[str, float], yearly_intake: Callable[[str], np.ndarray], pathways: list[str]
) -> pd.DataFrame:
    """Per kg of body weight, for `cancer` and `other` effects, from the intake of an adult (a) or a child (c).

    Where there is a child, cancer adds child and adult, and other effects are the child's.
    """
    p = parameters
    people = "ca" if p.get("EDc") else "a"
    lifetime = [yearly_intake(person) * p[f"ED{person}"] / p[f"BW{person}"] for person in people]
    return pd.DataFrame({"cancer": sum(lifetime) / p["ATca"], "other": lifetime[0] / p["ATnc"]}, index=pathways)


def exposures(parameters: Mapping[str, float], substance: Mapping[str, float]) -> pd.DataFrame:
    """kg of soil per kg of body weight a day, by pathway."""
    p, vapour = parameters, volatilisation(parameters, substance)

    def soil_kg_a(person: str) -> np.ndarray:
        days, inside, outside, air = (p[f"{symbol}{person}"] for symbol in ("EF", "EFI", "EFO", "DAIR"))
        direct = [
            p["ABSo"] * p[f"OSIR{person}"] * days,
            substance.get("ABSd", 0) * p["Ev"] * skin_cm2(p, person) * p[f"SSAR{person}"] * days,
            p["PM10"] * p["PIAF"] * air * (p["fspo"] * outside + p["fspi"] * inside),
        ]
        return np.r_[1e-6 * np.array(direct), vapour * air * np.array([outside, outside, inside])]

    return daily_doses(p, soil_kg_a, DIRECT + VAPOUR)


def risks_of_exposure(exposure: Any, slope_factors: Any, reference_doses: Any, soil_share: float) -> pd.DataFrame:
    """CR = exposure × SF and HQ = exposure / (RfD × SAF), for 1 mg/kg."""
    return pd.DataFrame(
        {"cr": exposure["cancer"] * slope_factors, "hq": exposure["other"] / reference_doses / soil_share}
    )


def with_defaults(
    pollutant: str, land_class: int, overrides: Mapping[str, float], caller: str = "unit_risks"
) -> tuple[dict[str, float], dict[str, float]]:
    """The parameters of exposure, and those of the substance."""
    require_known("land_class", [land_class], (1, 2))
    require_known(caller, overrides, [*SUBSTANCE_KEYS, *table("hj25_3_exposure", "symbol").index, CRACK_POROSITY])
    of_substance = {key: value for key, value in overrides.items() if key in SUBSTANCE_KEYS}
    substance = {"ABSgi": 1, "SAF": 0.5, "WAF": 0.5} | default_substance(pollutant) | of_substance
    if "Koc" in of_substance and "Kd" not in of_substance:
        substance.pop("Kd", None)
    of_exposure = {key: value for key, value in overrides.items() if key not in of_substance}
    return default_parameters(land_class) | of_exposure, substance


def toxicity_by_route(parameters: Mapping[str, float], substance: Mapping[str, float], routes: list[str]) -> np.ndarray:
    """The slope factors and the reference doses, by "mouth", "skin" or "breath". NaN where there is none."""
    oral_slope, unit_risk, oral_dose, air_dose = (substance.get(key) or np.nan for key in SUBSTANCE_KEYS[:4])
    gut, air_per_kg = substance["ABSgi"], parameters["DAIRa"] / parameters["BWa"]
    by_route = {
        "mouth": (oral_slope, oral_dose),
        "skin": (oral_slope / gut, oral_dose * gut),
        "breath": (unit_risk / air_per_kg, air_dose * air_per_kg),
    }
    return np.array([by_route[route] for route in routes]).T


def unit_risks(pollutant: str, land_class: int = 1, **overrides: float) -> pd.DataFrame:
    """Cancer risk `cr` and hazard quotient `hq` of 1 mg/kg, by pathway. NaN where there is no toxicity value.

    `overrides` are parameters of exposure or of the substance, by their symbols. A toxicity value of 0 is left out.
    They have the standard's units. CR = exposure × SF, and HQ = exposure / (RfD × SAF).
    `n_crack` is the porosity whose square divides the diffusivity of a floor's cracks; by default, their own.

    >>> round(1e-6 / float(unit_risks("As")["cr"].sum()), 4)
    0.4502
    """
    parameters, substance = with_defaults(pollutant, land_class, overrides)
    slopes, doses = toxicity_by_route(parameters, substance, ["mouth", "skin", *["breath"] * 4])
    return risks_of_exposure(exposures(parameters, substance), slopes, doses, substance["SAF"])
