"""Health risk from soil by six pathways (HJ 25.3-2019, appendices A to F). Names are the standard's symbols."""

import math
from collections.abc import Mapping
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
SUBSTANCE_KEYS = ("SFo", "IUR", "RfDo", "RfC", "ABSgi", "ABSd", "SAF", "H", "Da", "Dw", "Koc", "Kd")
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


def volatilisation(parameters: Mapping[str, float], substance: Mapping[str, float]) -> np.ndarray:
    """kg/m³ from surface soil to outdoor air, and from subsurface soil to outdoor and to indoor air."""
    if not is_volatile(substance):
        return np.zeros(3)
    p, s = SimpleNamespace(**parameters), SimpleNamespace(**substance)

    def diffusivity(air: float, water: float) -> float:
        return (s.Da * air**3.33 + s.Dw * water**3.33 / s.H) / (air + water) ** 2

    water = p.rho_b * p.Pws
    air = 1 - p.rho_b / p.rho_s - water
    soil, cracks = diffusivity(air, water), diffusivity(p.theta_acrack, p.theta_wcrack)
    kd = s.Kd if "Kd" in substance else s.Koc * p.fom / 1700
    partition = (water + kd * p.rho_b + s.H * air) / p.rho_b
    outdoors, indoors, seconds = p.Uair * p.W * p.delta_air / p.A, p.LB * p.ER / 86400, p.tau * SECONDS_A_YEAR
    if p.dP > 0:
        flow = (
            2 * math.pi * p.dP * p.Kv * p.Xcrack / (AIR_VISCOSITY * math.log(2 * p.Zcrack * p.Xcrack / (p.Ab * p.eta)))
        )
        peclet = flow * p.Lcrack / (p.Ab * cracks * p.eta)  # the standard's form over e^peclet, which would overflow
        resistance = 1 + soil / (indoors * p.Ls) * math.exp(-peclet) - soil * p.Ab * math.expm1(-peclet) / (flow * p.Ls)
    else:
        resistance = 1 + soil / (indoors * p.Ls) + soil * p.Lcrack / (cracks * p.Ls * p.eta)
    by_diffusion = [
        p.rho_b / outdoors * math.sqrt(4 * soil * s.H / (math.pi * seconds * partition * p.rho_b)),
        s.H / (partition * (1 + outdoors * p.Ls / soil)),
        s.H * soil / (partition * indoors * p.Ls * resistance),
    ]
    by_mass = np.array([p.d / outdoors, p.dsub / outdoors, p.dsub / indoors]) * p.rho_b / seconds
    return 1000 * np.minimum(by_diffusion, by_mass)


def exposures(parameters: Mapping[str, float], substance: Mapping[str, float]) -> pd.DataFrame:
    """kg of soil per kg of body weight a day, by pathway, for `cancer` and `other` effects.

    Where there is a child, cancer adds child and adult, and other effects are the child's.
    """
    p, vapour = parameters, volatilisation(parameters, substance)

    def lifetime(person: str) -> np.ndarray:
        days, inside, outside, air = (p[f"{symbol}{person}"] for symbol in ("EF", "EFI", "EFO", "DAIR"))
        direct = [
            p["ABSo"] * p[f"OSIR{person}"] * days,
            substance.get("ABSd", 0) * p["Ev"] * skin_cm2(p, person) * p[f"SSAR{person}"] * days,
            p["PM10"] * p["PIAF"] * air * (p["fspo"] * outside + p["fspi"] * inside),
        ]
        return (
            np.r_[1e-6 * np.array(direct), vapour * air * np.array([outside, outside, inside])]
            * p[f"ED{person}"]
            / p[f"BW{person}"]
        )

    people = "ca" if p.get("EDc") else "a"
    columns = {"cancer": sum(map(lifetime, people)) / p["ATca"], "other": lifetime(people[0]) / p["ATnc"]}
    return pd.DataFrame(columns, index=DIRECT + VAPOUR)


def risks_of_exposure(exposure: Any, slope_factors: Any, reference_doses: Any, soil_share: float) -> pd.DataFrame:
    """CR = exposure × SF and HQ = exposure / (RfD × SAF), for 1 mg/kg."""
    return pd.DataFrame(
        {"cr": exposure["cancer"] * slope_factors, "hq": exposure["other"] / reference_doses / soil_share}
    )


def unit_risks(pollutant: str, land_class: int = 1, **overrides: float) -> pd.DataFrame:
    """Cancer risk `cr` and hazard quotient `hq` of 1 mg/kg, by pathway. NaN where there is no toxicity value.

    `overrides` are parameters of exposure or of the substance, by their symbols. A toxicity value of 0 is left out.
    They have the standard's units. CR = exposure × SF, and HQ = exposure / (RfD × SAF).

    >>> round(1e-6 / float(unit_risks("As")["cr"].sum()), 4)
    0.4502
    """
    require_known("land_class", [land_class], (1, 2))
    require_known("unit_risks", overrides, [*SUBSTANCE_KEYS, *table("hj25_3_exposure", "symbol").index])
    of_substance = {key: value for key, value in overrides.items() if key in SUBSTANCE_KEYS}
    substance = {"ABSgi": 1, "SAF": 0.5} | default_substance(pollutant) | of_substance
    if "Koc" in of_substance and "Kd" not in of_substance:
        substance.pop("Kd", None)
    p = default_parameters(land_class) | {key: value for key, value in overrides.items() if key not in of_substance}
    oral_slope, unit_risk, oral_dose, air_dose = (substance.get(key) or np.nan for key in SUBSTANCE_KEYS[:4])
    gut, air_per_kg = substance["ABSgi"], p["DAIRa"] / p["BWa"]
    slopes = np.array([oral_slope, oral_slope / gut, *[unit_risk / air_per_kg] * 4])
    doses = np.array([oral_dose, oral_dose * gut, *[air_dose * air_per_kg] * 4])
    return risks_of_exposure(exposures(p, substance), slopes, doses, substance["SAF"])
