"""Exposure to soil, groundwater and lead, with no parameter at its default, so that none can stand in for another."""

import numpy as np
import pytest

from soilgrid.models import groundwater_risks, health, unit_risks
from soilgrid.models.groundwater import evaporates, leaching_factor_kg_l, water_volatilisation
from soilgrid.models.lead import foetal_lead_ug_dl, lead_soil_value_mg_kg

# The soil has 0.16 of water and 0.2 of air. Vapour is carried off at 6 cm/s outdoors and 0.05 cm/s indoors.
GROUND = {"rho_b": 1.6, "rho_s": 2.5, "Pws": 0.1, "fom": 34, "d": 30, "dsub": 70, "tau": 20, "Ls": 80}
AIR = {"Uair": 150, "W": 3000, "delta_air": 160, "A": 1.2e7, "LB": 240, "ER": 18}
FLOOR = {"theta_acrack": 0.3, "theta_wcrack": 0.1, "Lcrack": 20, "eta": 0.002, "Zcrack": 15, "Xcrack": 4000, "Ab": 9e5}
AQUIFER = {"Lgw": 250, "hcap": 10, "theta_acap": 0.05, "theta_wcap": 0.35, "Ugw": 1800, "delta_gw": 150, "I": 45}
ADULT = {
    "EDa": 20,
    "BWa": 70,
    "EFa": 300,
    "EFIa": 200,
    "EFOa": 80,
    "DAIRa": 14,
    "GWCRa": 2,
    "ATca": 25_000,
    "ATnc": 8000,
}
SITE = GROUND | AIR | FLOOR | AQUIFER | ADULT
SOLVENT = {"H": 0.4, "Da": 0.07, "Dw": 9e-4, "Koc": 50}
PARAMETERS = health.default_parameters(2) | SITE
SOIL, FRINGE, CRACK = (
    (0.07 * air**3.33 + 0.00225 * water**3.33) / (air + water) ** 2
    for air, water in ((0.2, 0.16), (0.05, 0.35), (0.3, 0.1))
)


def test_a_volatile_source_gives_off_no_more_than_it_holds():
    expected = np.array([30 / 6, 70 / 6, 70 / 0.05]) * 1600 / (20 * 365 * 86_400)
    assert health.volatilisation(PARAMETERS, SOLVENT | {"Da": 0.7}) == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("pressure", [0, 0.5, 40])
def test_johnson_and_ettingers_attenuation(pressure):
    # Ground with 0.4 cm²/s over 80 cm, which is a tenth of the indoor air's pace.
    if pressure:
        flow = 2 * np.pi * pressure * 3e-8 * 4000 / (1.81e-4 * np.log(2 * 15 / 0.45))  # the cracks are 0.45 cm wide
        growth = np.exp(flow * 20 / (1800 * CRACK))
        indoors = 0.1 * growth / (growth + 0.1 + 4500 / flow * (growth - 1))
    else:
        indoors = 0.1 / (1.1 + 50 / CRACK)
    found = health.attenuation(PARAMETERS | {"dP": pressure, "Kv": 3e-8}, SOLVENT, 0.4, 80)
    assert found == pytest.approx([1 / 1201, indoors], rel=1e-10, abs=0)


def test_groundwaters_vapour_passes_the_fringe_and_the_soil_in_series():
    rise = 1 / (10 / FRINGE + 240 / SOIL)
    vapour = 400 * np.array([rise / (rise + 6), rise / 0.05 / (1 + rise / 0.05 + rise * 10_000 / CRACK)])
    assert water_volatilisation(PARAMETERS, SOLVENT) == pytest.approx(vapour, rel=1e-10, abs=0)
    # A person breathes 0.2 m³ a day for each kg.
    litres_kg = np.r_[vapour * 14 * [80, 200], 2 * 300] * 20 / 70
    expected = [litres_kg / 25_000 * [0.15, 0.15, 0.6], litres_kg / 8000 / [0.01, 0.01, 0.004] / 0.25]
    toxicity = {"SFo": 0.6, "IUR": 0.03, "RfDo": 0.004, "RfC": 0.05, "WAF": 0.25}
    found = groundwater_risks("benzene", 2, **SITE, **SOLVENT, **toxicity)
    assert found.to_numpy() == pytest.approx(np.transpose(expected), rel=1e-10, abs=0)


def test_leaching_and_saturation_by_hand():
    # Ksw is 1 + (0.16 + 0.08) / 1.6, or 0.05 less without a gas; the leachate is diluted threefold.
    assert leaching_factor_kg_l(PARAMETERS | {"dsub": 900}, SOLVENT) == pytest.approx(1 / 3.45)
    assert leaching_factor_kg_l(PARAMETERS, {"Kd": 4.9}) == pytest.approx(1 / 15)
    assert leaching_factor_kg_l(PARAMETERS, SOLVENT) == pytest.approx(112 / 900)
    assert health.saturation_mg_kg(PARAMETERS, SOLVENT | {"S": 600}) == pytest.approx(690)


def test_six_pathways_of_an_adult():
    habits = {"ABSo": 0.6, "OSIRa": 50, "Ev": 2, "SSARa": 0.3, "Ha": 170, "SERa": 0.25}
    dust = {"PM10": 0.2, "PIAF": 0.7, "fspo": 0.4, "fspi": 0.9}
    skin_cm2 = 0.25 * 239 * 170**0.417 * 70**0.517
    direct_mg = [9000, 0.04 * 2 * 0.3 * 300 * skin_cm2, 0.2 * 0.7 * 14 * (32 + 180)]
    vapour_kg = health.volatilisation(PARAMETERS, SOLVENT) * 14 * [80, 80, 200]
    yearly_kg = np.r_[np.array(direct_mg) / 1e6, vapour_kg]
    found = health.exposures(PARAMETERS | habits | dust, SOLVENT | {"ABSd": 0.04})
    assert found.to_numpy() == pytest.approx(np.outer(yearly_kg * 20 / 70, [1 / 25_000, 1 / 8000]), rel=1e-10, abs=0)
    assert health.exposures(PARAMETERS, SOLVENT).loc["dermal"].tolist() == [0, 0]


def test_vapour_needs_all_three_constants_and_from_soil_a_sorption_too():
    assert health.is_volatile(SOLVENT) and evaporates({"H": 0.4, "Da": 0.07, "Dw": 9e-4})
    assert not health.is_volatile({"H": 0.4, "Da": 0.07, "Dw": 9e-4})
    for lacking in ("H", "Da", "Dw"):
        assert health.volatilisation(PARAMETERS, SOLVENT | {lacking: 0}).tolist() == [0, 0, 0]
        assert water_volatilisation(PARAMETERS, SOLVENT | {lacking: 0}).tolist() == [0, 0]


def test_an_unlisted_substance_is_wholly_absorbed_and_has_half_of_its_reference_dose():
    assert health.with_defaults("Sn", 1, {"Koc": 30, "Kd": 4})[1] == {
        "ABSgi": 1,
        "SAF": 0.5,
        "WAF": 0.5,
        "Koc": 30,
        "Kd": 4,
    }
    assert unit_risks("As").equals(unit_risks("As", 1)) and groundwater_risks("As").equals(groundwater_risks("As", 1))


def test_the_adult_lead_model_by_hand():
    woman = {"PbB95": 8, "PbB0": 1.2, "GSD": 1.8, "R": 0.85, "BKSF": 0.5, "IRs": 0.08, "AF": 0.15, "EF": 200, "AT": 300}
    # 1 mg/kg adds 0.004 µg/dL, and 1.8 to the power of 1.645 is 2.62980.
    assert foetal_lead_ug_dl(450, woman) == pytest.approx(0.85 * 2.62980 * 3, rel=1e-5)
    assert lead_soil_value_mg_kg(woman) == pytest.approx((8 / 0.85 / 2.62980 - 1.2) / 0.004, rel=1e-5)
