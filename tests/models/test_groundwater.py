"""Groundwater, leaching, saturation and lead: against worked values, and the standards that they should reproduce."""

import numpy as np
import pandas as pd
import pytest

from soilgrid.messages import recording
from soilgrid.models import groundwater_risks, unit_risks
from soilgrid.models.groundwater import dilution, leaching_factor_kg_l, water_volatilisation
from soilgrid.models.health import saturation_mg_kg, with_defaults
from soilgrid.models.lead import default_lead_parameters, foetal_lead_ug_dl, lead_soil_value_mg_kg
from soilgrid.standards import gb36600, gbt14848
from soilgrid.standards.groundwater import quality_class
from soilgrid.standards.limits import regional_background
from soilgrid.standards.tables import table

SOIL_FORM = {"n_crack": 1 - 1.5 / 2.65}


def digits(values, count):
    return [float(f"{value:.{count}g}") for value in np.ravel(values)]


def control_value(name, land_class, **overrides):
    return ([1e-6, 1] / unit_risks(name, land_class, **overrides).sum(min_count=1)).min()


@pytest.mark.parametrize(
    ("land_class", "indoors", "control_mg_l"),
    [(1, 6.901e-4, [0.0023638, 0.037637]), (2, 3.036e-4, [0.0049769, 0.11887])],
)
def test_worked_values_of_benzene(land_class, indoors, control_mg_l):
    parameters, benzene = with_defaults("benzene", land_class, {})
    assert digits(water_volatilisation(parameters, benzene), 4) == [3.056e-5, indoors]
    assert digits([1e-6, 1] / groundwater_risks("苯", land_class).sum(), 5) == control_mg_l
    leaching = leaching_factor_kg_l(parameters, benzene)
    assert digits(dilution(parameters), 3) + digits([leaching, 0.01 / leaching], 4) == [5.17, 0.1283, 0.07794]


def test_a_metal_is_only_drunk():
    risks = groundwater_risks("As", 2, GWCRa=1.8, WAF=0.2)
    litres = 1.8 * 250 * 25 / 61.8
    assert risks.loc["drinking"].tolist() == pytest.approx([litres / 27740 * 1.5, litres / 9125 / 3e-4 / 0.2])
    assert (risks[:2] == 0).all(axis=None)


def test_vapour_grows_as_the_water_rises_and_stops_growing_at_the_fringe():
    depths_cm = [900, 300, 40, 5, 0, -30]
    vapour = np.array([water_volatilisation(*with_defaults("TCE", 1, {"Lgw": depth})) for depth in depths_cm])
    assert (np.diff(vapour[:4], axis=0) > 0).all()
    fringe = (0.0687 * 0.038**3.33 + 1.02e-5 * 0.342**3.33 / 0.403) / 0.38**2
    assert vapour[3:, 0] == pytest.approx(1000 * 0.403 / (1 + 10 * 5 / fringe))


def test_a_thin_source_leaches_no_more_than_it_holds():
    assert leaching_factor_kg_l(*with_defaults("benzene", 1, {"dsub": 20})) == pytest.approx(20 * 1.5 / (30 * 30))
    assert np.isnan(leaching_factor_kg_l(*with_defaults("Sb", 1, {})))


@pytest.mark.parametrize(
    ("name", "by_soil_form"),
    [("benzene", [0.97, 4.0]), ("ethylbenzene", [7.2, 28.2]), ("dichloromethane", [94.1, 614]), ("PCE", [11.2, 52.6])],
)
def test_both_forms_of_the_cracks_against_gb_36600(name, by_soil_form):
    legal = np.array([gb36600(name, land_class) for land_class in (1, 2)])
    strict, soil = (np.array([control_value(name, land, **form) for land in (1, 2)]) for form in ({}, SOIL_FORM))
    assert digits(soil, 3) == pytest.approx(by_soil_form, abs=0.0051)
    assert soil / legal == pytest.approx([1, 1], abs=0.035)
    assert (strict / legal > 0.75).all() and (strict / legal < 0.87).all()


def test_a_row_is_marked_confirmed_only_if_it_reproduces_gb_36600():
    for name, row in table("hj25_3_substances", "pollutant").iterrows():
        saturation = saturation_mg_kg(*with_defaults(name, 1, {})) if row["liquid"] else np.inf
        errors = (
            max(abs(min(control_value(name, land, **form), saturation) / gb36600(name, land) - 1) for land in (1, 2))
            for form in (SOIL_FORM, {})
        )
        assert any(error <= 0.07 for error in errors) == row["confirmed"], name


def test_six_screening_values_are_saturation_limits():
    worked = {"1,1,1-TCA": 839, "1,2-DCB": 555, "styrene": 1285, "toluene": 1204, "m,p-xylene": 569, "o-xylene": 641}
    for name, mg_kg in worked.items():
        assert round(saturation_mg_kg(*with_defaults(name, 2, {}))) == mg_kg
        assert mg_kg == pytest.approx(gb36600(name, 2), rel=0.01)


def test_vanadium_gives_its_screening_values():
    assert [round(control_value("V", land_class)) for land_class in (1, 2)] == [165, 752]


@pytest.mark.parametrize(("people", "mg_kg"), [({"GSD": 2.1, "PbB0": 1.5}, 1235), ({}, 780)])
def test_worked_values_of_the_adult_lead_model(people, mg_kg):
    parameters = default_lead_parameters() | people
    assert round(lead_soil_value_mg_kg(parameters)) == mg_kg
    assert foetal_lead_ug_dl(mg_kg, parameters) == pytest.approx(10, abs=0.003)


def test_classes_of_groundwater_include_their_upper_ends():
    mg_l = np.array([0.5, 0.6, 1, 10, 10.1, 120, 121]) * 1e-3
    assert quality_class("benzene", mg_l).tolist() == [1, 2, 2, 3, 4, 4, 5]
    assert quality_class("fluoride", np.array([1, 1.1])).tolist() == [1, 4]
    assert quality_class("anionic surfactants", np.array([0.05])).tolist() == [2]


def test_gbt_14848_agrees_with_the_reference_table(shared):
    for _, row in pd.read_csv(shared / "reference/gbt14848.csv").iterrows():
        assert [gbt14848(row["name_zh"], quality) for quality in ("I", "II", "III", "IV")] == [
            0 if pd.isna(value) else value for value in row.iloc[2:6]
        ]


@pytest.mark.parametrize(
    ("region", "name", "mg_kg", "said"),
    [
        ("海南省", "Cd", 0.056, "counted Hainan with Guangdong"),
        ("Chongqing", "Pb", 30.9, "counted Chongqing with Sichuan"),
        ("内蒙古自治区", "Cu", 22.6, "national mean is used"),
    ],
)
def test_a_province_without_a_background_borrows_one(region, name, mg_kg, said):
    with recording() as journal:
        assert regional_background(name, region) == mg_kg
    text = " ".join(journal.warnings + journal.notes)
    assert said in text and " nan" not in text
