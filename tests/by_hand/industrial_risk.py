"""HJ 25.3-2019 for a worker on class 2 land, equation by equation, with the values of its tables B and G.1."""

from math import pi, sqrt

import numpy as np
import pandas as pd

PM10, ACCEPTABLE_CR, ACCEPTABLE_HQ = 0.07, 2e-6, 0.8  # the study's own
PARAMETERS = {"PM10": PM10, "ACR": ACCEPTABLE_CR, "AHQ": ACCEPTABLE_HQ}
PATHWAYS = ["oral", "dermal", "particles", "vapour_surface", "vapour_outdoor", "vapour_indoor"]
BENZENE_KSW = (0.3 + 146 * 15 / 1700 * 1.5 + 0.227 * (1 - 1.5 / 2.65 - 0.3)) / 1.5
TOXICITY = {
    "Cd": {"SFo": np.nan, "IUR": 1.8, "RfDo": 1e-3, "RfC": 1e-5, "ABSgi": 0.025, "ABSd": 0.001, "SAF": 0.5},
    "benzene": {"SFo": 0.055, "IUR": 0.0078, "RfDo": 4e-3, "RfC": 0.03, "ABSgi": 1, "ABSd": 0, "SAF": 0.33},
}


def benzene_in_air_kg_m3(surface_cm, source_top_cm, source_thickness_cm):
    """From surface soil outdoors, and from the source outdoors and indoors: each the lesser of two limits."""
    henry, density, water = 0.227, 1.5, 1.5 * 0.2
    air = 1 - density / 2.65 - water
    in_soil = (0.0895 * air**3.33 + 1.03e-5 * water**3.33 / henry) / (air + water) ** 2
    in_cracks = (0.0895 * 0.26**3.33 + 1.03e-5 * 0.12**3.33 / henry) / 0.38**2
    partition = (water + 146 * 15 / 1700 * density + henry * air) / density
    outdoors, indoors, seconds = 200 * 4000 * 200 / 16e6, 300 * 20 / 86400, 25 * 365 * 86400
    to_room = in_soil / (indoors * source_top_cm)
    by_diffusion = [
        density / outdoors * sqrt(4 * in_soil * henry / (pi * seconds * partition * density)),
        henry / (partition * (1 + outdoors * source_top_cm / in_soil)),
        henry / partition * to_room / (1 + to_room + in_soil * 35 / (in_cracks * source_top_cm * 0.0005)),
    ]
    by_mass = np.array([surface_cm / outdoors, source_thickness_cm / outdoors, source_thickness_cm / indoors])
    return 1000 * np.minimum(by_diffusion, by_mass * density / seconds)


def risks(name, surface_cm, source_top_cm, source_bottom_cm):
    """cr and hq of 1 mg/kg, by pathway."""
    own, breath_m3_kg = TOXICITY[name], 14.5 / 61.8
    in_air = benzene_in_air_kg_m3(surface_cm, source_top_cm, source_bottom_cm - source_top_cm) * (name == "benzene")
    skin_cm2 = 239 * 161.5**0.417 * 61.8**0.517 * 0.18
    soil_kg_a = [
        100e-6 * 250,
        skin_cm2 * 0.2e-6 * 250 * own["ABSd"],
        PM10 * 1e-6 * 14.5 * 0.75 * (0.5 * 62.5 + 0.8 * 187.5),
        *(in_air * 14.5 * np.array([62.5, 62.5, 187.5])),
    ]
    intake = pd.Series(soil_kg_a, PATHWAYS) * 25 / 61.8
    slopes = [own["SFo"], own["SFo"] / own["ABSgi"], *[own["IUR"] / breath_m3_kg] * 4]
    doses = [own["RfDo"], own["RfDo"] * own["ABSgi"], *[own["RfC"] * breath_m3_kg] * 4]
    return pd.DataFrame({"cr": intake / 27740 * slopes, "hq": intake / 9125 / doses / own["SAF"]})


def control_values(per_mg_kg):
    return pd.Series({"cr": ACCEPTABLE_CR, "hq": ACCEPTABLE_HQ}) / per_mg_kg
