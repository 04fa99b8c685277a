"""Exposure, wells, limits on soil and the indices of samples: values on a limit, and on both sides of it."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from strips import along, assert_close, sampled_at, strip

from soilgrid.messages import recording
from soilgrid.models.censored import Censored
from soilgrid.models.groundwater import groundwater_risks
from soilgrid.models.health import DIRECT, SUBSURFACE
from soilgrid.studies.capacity.compute import exposure, groundwater, health, samples, soil_limits
from soilgrid.studies.capacity.inputs import BackgroundSamples, Criteria, GroundwaterModel, Stratum

NAN = np.nan
ACCEPTABLE = {"ACR": 1e-5, "AHQ": 0.8}
LEAD = {"BKSF": 0.5, "IRs": 0.1, "AF": 0.2, "EF": 73, "AT": 365, "R": 0.8, "GSD": 1, "PbB0": 2, "PbB95": 8}


def censored(values, is_detected=True):
    count = len(values)
    return Censored(np.array(values, float), np.full(count, is_detected), np.full(count, 1 / count))


def warnings_of(step, *arguments):
    with recording() as journal:
        step(*arguments)
    return journal.warnings


def assert_says(warnings, words):
    assert len(warnings) == bool(words) and words in " ".join(warnings)


def test_a_sample_within_a_centimetre_of_a_unit_belongs_to_it():
    area, measured = strip(20), sampled_at([5, 20.009, 20.011, 31, 12], [3, 8, 90, 70, NAN])
    inputs = SimpleNamespace(
        boreholes=None,
        exposure=SimpleNamespace(units={"yard": area.outline}, background=None),
        pollution=SimpleNamespace(rasters={}, measured={"Cd": measured}, xy=measured.xy),
        strata=[Stratum(0, 50, np.ones(5, bool)), Stratum(50, 90, np.zeros(5, bool), False)],
        criteria=Criteria(False, 1, {"Cd": {"screening": 7}}, {}),
        health=SimpleNamespace(risks={}, lead=None, parameters=ACCEPTABLE),
    )
    with recording() as journal:
        table = exposure.assess_exposure(inputs).concentrations
    assert_close(table[["samples", "places", "exposure_mg_kg", "screening"]], [[2, 2, 8, 7], [0, 0, NAN, 7]])
    assert table.at[0, "mean"] == pytest.approx((3 * 12.505 + 8 * 7.495) / 20)  # places count to the centimetre
    assert journal.warnings[0].startswith("2 samples lie in no exposure unit")


def test_a_sample_without_ground_of_its_own_has_next_to_no_weight():
    measured = sampled_at([1, 2, 3], [4, 3, 9], [NAN, 6, NAN])
    sample = exposure._censored(measured, np.arange(3), np.array([300.0, 100, 0]))
    assert_close([sample.values, sample.is_detected, sample.weights], [[4, 6, 9], [1, 0, 1], [0.75, 0.25, 1e-9]])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, ""),
        ({"samples": 0}, "has no sample"),
        ({"ucl_method": "maximum"}, "fewer than 8 places"),
        ({"ucl95": 0.1 * 3, "highest_mg_kg": 0.3}, ""),
        ({"ucl95": 0.3001, "highest_mg_kg": 0.3}, "above the highest sample"),
    ],
)
def test_what_makes_an_upper_limit_weak(changes, words):
    row = {"exposure_unit": "yard", "samples": 9, "ucl_method": "gamma", "ucl95": 30, "highest_mg_kg": 45}
    assert_says(warnings_of(exposure._warn_of_weak_limits, pd.DataFrame([row | changes]), 0), words)


def soil_risks(direct, from_below):
    """Of 1 mg/kg, by one pathway of each kind."""
    risks = pd.DataFrame(0.0, [*DIRECT, *SUBSURFACE], ["cr", "hq"])
    risks.loc[DIRECT[0]], risks.loc[SUBSURFACE[0]] = direct, from_below
    return risks


@pytest.mark.parametrize(
    ("name", "counts", "mg_kg", "expected"),
    [
        ("Cd", [4, 0], [8, NAN], [8e-7, 0.8, NAN, 0, 1]),
        ("Cd", [1, 0], [9, NAN], [9e-7, 0.9, NAN, 1, 1]),
        ("Cd", [0, 4], [NAN, 9], [NAN, NAN, NAN, NAN, 1]),
        ("Cd", [4, 4], [NAN, NAN], [NAN, NAN, NAN, NAN, 0]),
        ("Pb", [4, 4], [NAN, 9000], [NAN, NAN, 1.6, 0, 0]),
        ("Pb", [4, 4], [4100, 3], [NAN, NAN, 8.16, 1, 0]),  # 0.8 x (2 + 0.002 x 4,100)
        ("Pb", [0, 4], [NAN, 4100], [NAN, NAN, NAN, NAN, 1]),
    ],
)
def test_the_risk_of_a_unit_needs_its_top_layer_and_a_detection(name, counts, mg_kg, expected):
    model = SimpleNamespace(risks={"Cd": soil_risks([1e-7, 0.1], 0)}, lead=LEAD, parameters=ACCEPTABLE)
    inputs = SimpleNamespace(health=model, strata=[Stratum(0, 50, None), Stratum(50, 90, None, False)])
    table = pd.DataFrame({"exposure_unit": "yard", "pollutant": name, "samples": counts, "exposure_mg_kg": mg_kg})
    assert_close(exposure._risks(inputs, table).loc[:, "cr":], [expected])


@pytest.mark.parametrize(("last_cm", "expected"), [(90, [2, 3, 4, 5, 6]), (91, [1, 2, 3, 4, 5, 6])])
def test_five_background_samples_of_the_layer_s_own_depth_are_enough(last_cm, expected):
    measured = sampled_at(range(7), [1, 2, 3, 4, 5, 6, NAN])
    background = BackgroundSamples({"Cd": measured}, np.array([49, 50, 60, 70, 80, last_cm, 70]))
    assert exposure._background_at(background, "Cd", Stratum(50, 90, None)).values.tolist() == expected


def test_a_place_counts_once_with_its_middle_result():
    sample = censored([9, 2, 5, 30, 7, 4, 8, 1, 6, 3], [True] * 3 + [False] + [True] * 6)
    once = exposure._one_a_place(sample, np.array([0, 0, 0, 1, 1, 2, 2, 2, 2, 2]))
    assert_close([once.values, once.is_detected, once.weights], [[5, 7, 4], [1, 1, 1], [0.3, 0.2, 0.5]])


@pytest.mark.parametrize(
    ("site", "over", "slippage_p", "above"),
    [
        ([1, 60, 70, 80, 90], 4, 5 / 210, 1),  # the chance that the highest 4 of 10 are all among a given 5
        ([1, 2, 70, 80, 90], 3, 10 / 120, 0),
        ([60, 70, 80, 90], 4, NAN, NAN),
    ],
)
def test_either_test_at_5_percent_puts_five_places_above_the_background(site, over, slippage_p, above):
    row = exposure._comparison(censored(site), censored([10, 20, 30, 40, 50]))
    assert_close([row["places_over"], row["slippage_p"], row["above_background"]], [over, slippage_p, above])


def water(**substances):
    return GroundwaterModel(None, True, "III", {"MTBE": 0.02}, substances, {})


def test_a_non_detect_is_of_class_i_up_to_a_limit_on_the_standard():
    """Class III allows 0.01 mg/L of arsenic."""
    rows = pd.DataFrame({"mg_l": [0.1 * 0.1, 0.0101, 0.03], "non_detect": [1, 1, 0]})
    classed = groundwater._with_classes(rows, "As", water())
    assert_close(classed[["quality_class", "times_limit"]], [[1, NAN], [NAN, NAN], [4, 3]])


def test_a_total_is_added_only_where_it_was_not_measured():
    rows = [(0, "xylenes", 0.7, 0), (0, "o-xylene", 0.2, 0), (1, "o-xylene", 0.3, 0), (2, "o-xylene", 0.004, 1)]
    results = groundwater._with_totals(pd.DataFrame(rows, columns=["row", "pollutant", "mg_l", "non_detect"]))
    assert results.index.tolist() == list(range(6))
    totals = results.query("pollutant == 'xylenes'").drop(columns="pollutant")
    assert_close(totals, [[0, 0.7, 0, False], [1, 0.3, 0, True], [2, 0.004, 1, True]])


@pytest.mark.parametrize(
    ("mg_l", "non_detect", "limit_mg_l", "words"),
    [
        (0.1 * 3, 1, 0.3, ""),
        (0.31, 1, 0.3, "prove nothing"),
        (0.31, 1, NAN, ""),
        (0.51, 1, NAN, "prove nothing"),  # over the control value
        (NAN, 1, 0.3, "state no limit"),
        (1800, 0, 0.3, ""),
        (1801, 0, 0.3, "more than water can dissolve"),
        (1801, 1, 2000, ""),
    ],
)
def test_doubtful_results_of_water(mg_l, non_detect, limit_mg_l, words):
    row = {"pollutant": "benzene", "mg_l": mg_l, "non_detect": non_detect, "limit_mg_l": limit_mg_l}
    results = pd.DataFrame([row | {"control_mg_l": 0.5}])
    assert_says(warnings_of(groundwater._warn_of_doubtful_results, results, water(benzene={"S": 1800}), "wells"), words)


def test_a_well_lists_what_is_over_a_limit_or_either_acceptable_risk():
    rows = [("W9", "As", 1, 1e-5, 0.8), ("W2", "As", 1.01, 2e-5, 0.1), ("W2", "Cd", 0.4, 1e-7, 0.9)]
    results = pd.DataFrame(rows, columns=["well", "pollutant", "times_limit", "cr", "hq"])
    results = results.assign(x=3, y=4, row=[0, 1, 2], water_depth_m=[2, 5, 3], quality_class=3)
    wells = groundwater._wells(results, SimpleNamespace(parameters=ACCEPTABLE))
    assert wells.drop(columns=["x", "y", "quality_class"]).to_numpy().tolist() == [
        ["W9", 1, 2, 1, 1e-5, 0.8, "", ""],
        ["W2", 2, 3, 1.01, 2e-5, 0.9, "As", "As; Cd"],
    ]


def test_a_wells_depth_in_metres_is_the_models_in_centimetres():
    at_a_well = SimpleNamespace(substances={"benzene": {}}, is_drunk=False)
    site = SimpleNamespace(parameters={}, land_class=2, has_vapour=True)
    vapour = groundwater.risks_per_mg_l("benzene", 4.5, at_a_well, site)["cr"]
    assert vapour.tolist() == pytest.approx([*groundwater_risks("benzene", 2, Lgw=450)["cr"][:2], 0], rel=1e-9, abs=0)


def test_without_wells_the_water_is_at_the_model_s_depth():
    assert groundwater.shallowest_m(water(), SimpleNamespace(parameters={"Lgw": 450})) == 4.5


@pytest.mark.parametrize(
    ("name", "limit_mg_l", "source"),
    [("MTBE", 0.02, "study"), ("o-xylene", 0.5, "GBT14848_III"), ("pyrene", NAN, "not_assessed")],
)
def test_where_the_limit_on_water_comes_from(name, limit_mg_l, source):
    assert soil_limits._water_limit(name, water(), None) == (pytest.approx(limit_mg_l, nan_ok=True), source)


def test_only_detections_of_the_layers_that_are_over_saturation_count():
    measured = sampled_at(range(6), [700, 701, 950, 800, 990, NAN], [NAN, NAN, NAN, 1600, NAN, NAN])
    inputs = SimpleNamespace(
        pollution=SimpleNamespace(measured={"toluene": measured}),
        health=SimpleNamespace(saturation_mg_kg={"toluene": 700, "benzene": 3}),
        strata=[Stratum(0, 50, np.arange(6) < 2), Stratum(50, 90, np.isin(range(6), [2, 3, 5]))],
    )
    with recording():
        assert soil_limits._saturated(inputs) == {"toluene": 2}


def test_lead_in_blood_is_that_of_the_top_layer_s_mean_by_area():
    inputs = SimpleNamespace(
        area=strip(25),
        health=SimpleNamespace(lead=LEAD, risks={}, limit_by=["lead"]),
        pollution=SimpleNamespace(rasters={}, measured={"Pb": sampled_at([5, 5], [1500, 7000])}),
        strata=[Stratum(0, 50, np.array([True, False])), Stratum(50, 90, np.array([False, True]), False)],
    )
    top = SimpleNamespace(estimates={"Pb": SimpleNamespace(mg_kg=np.array([NAN, 300, 900]))})
    assert_close(soil_limits._lead(inputs, top), [[4000, 8, 500, 2.4, 1500, 4]])
    values = [soil_limits.health_based_value(inputs, name, layer) for name in ("Pb", "Cd") for layer in inputs.strata]
    assert_close(values, [4000, NAN, NAN, NAN])


def test_control_values_are_the_acceptable_risks_over_those_of_1_mg_kg():
    model = SimpleNamespace(parameters=ACCEPTABLE, risks={"Cd": soil_risks([2e-7, 0], [3e-7, 0.1])})
    model.saturation_mg_kg = {"Cd": 640}
    table = health.health_table(SimpleNamespace(health=model, strata=[Stratum(0, 50, None)]))
    columns = ["per_mg_kg", "control_value", "without_vapour", "saturation", "oral_share"]
    assert_close(table[columns], [[5e-7, 20, 50, 640, 0.4], [0.1, 8, NAN, 640, 0]])


@pytest.mark.parametrize(("has_deep_result", "hq"), [(True, 0.6), (False, 3)])
def test_a_sample_s_vapour_from_below_counts_only_if_nothing_was_measured_below(has_deep_result, hq):
    measured = sampled_at([5, 5], [6, 2 if has_deep_result else NAN])
    strata = [Stratum(0, 50, np.array([True, False])), Stratum(50, 90, np.array([False, True]), False)]
    inputs = SimpleNamespace(
        area=strip(10),
        strata=strata,
        pollution=SimpleNamespace(xy=along(5, 5), sample_names=np.array(["a", "b"]), measured={"Cd": measured}),
        criteria=Criteria(False, 1, {"Cd": {"screening": 4, "intervention": 9}}, {"Cd": 0.5}),
        toxic_responses={"Cd": 30},
        health=SimpleNamespace(risks={"Cd": soil_risks([1e-7, 0.1], [4e-7, 0.4])}),
    )
    land_use = SimpleNamespace(commonest=np.array(["built"]))
    results = samples._results(inputs, SimpleNamespace(stratum=strata[0], ph=[NAN], sample_ph=None, land_use=land_use))
    columns = ["single_factor", "geo_accumulation", "hakanson_er", "hq", "cr"]
    assert_close(results[columns], [[1.5, 3, 360, hq, hq / 1e6]])


def test_a_hakanson_index_on_a_limit_is_in_the_higher_class():
    results = pd.DataFrame({"row": range(5), "hakanson_er": [149, 150, 300, 600, NAN], "pollutant": "Cd"})
    results[[*samples.PLACE, "single_factor", "hq", "cr"]] = 2.0
    indices = samples._indices(results, None)
    assert_close(indices["hakanson_class"], [1, 2, 3, 4, NAN])
    assert "row" not in indices


def test_shares_over_a_limit_are_of_the_samples_that_have_one():
    results = pd.DataFrame({"pollutant": ["Zn"] * 4 + ["Cd"], "top_cm": NAN, "bottom_cm": NAN})
    results = results.assign(mg_kg=[0.1 * 3, 0.31, 0.2, 9, 2], non_detect=[0, 0, 1, 0, 0], intervention=NAN)
    table = samples._statistics(results.assign(screening=[0.3, 0.3, 0.3, NAN, 0.3]))
    assert_close(table.filter(like="_share"), [[0.25, 1 / 3, NAN], [0, 1, NAN]])


def test_a_sample_in_two_layers_has_the_worse_of_their_risks_at_its_own_depths():
    results = pd.DataFrame({"row": [1, 1, 1], "pollutant": ["Cd", "Pb", "Cd"], "hq": [0.7, 0.4, 0.1]})
    results[[*samples.PLACE, "single_factor", "hakanson_er", "cr"]] = 2.0
    indices = samples._indices(results, SimpleNamespace(top_cm=np.array([5, 30]), bottom_cm=np.array([20, 150])))
    assert_close(indices[["top_cm", "bottom_cm", "hq", "hakanson_ri"]], [[30, 150, 1.1, 4]])


@pytest.mark.parametrize(
    ("method", "limit_mg_kg", "words"),
    [("not_detected", 0.3, ""), ("not_detected", 0.31, "never detected"), ("gamma", 0.31, "")],
)
def test_a_detection_limit_on_farmland_is_held_against_the_lowest_screening_value(method, limit_mg_kg, words):
    """GB 15618's values for cadmium run from 0.3 to 0.8 mg/kg."""
    row = {"exposure_unit": "field", "pollutant": "Cd", "ucl_method": method, "highest_limit_mg_kg": limit_mg_kg}
    inputs = SimpleNamespace(criteria=Criteria(True, 1, {"Cd": {"screening": None}}, {}))
    assert_says(warnings_of(exposure._warn_of_blind_limits, inputs, pd.DataFrame([row])), words)


@pytest.mark.parametrize(
    ("top_cm", "below_cm", "given", "expected_cm"),
    [(50, 30, {"dsub": 30}, 30), (50, 30, {}, 100), (150, 30, {}, 150), (50, 400, {}, 400)],
)
def test_the_soil_that_leaches_is_at_least_a_metre_thick_unless_given(top_cm, below_cm, given, expected_cm):
    model = SimpleNamespace(land_class=1, parameters={"d": top_cm, "dsub": below_cm}, given_parameters=given)
    assert soil_limits._leached_thickness_cm(model) == expected_cm


@pytest.mark.parametrize(
    ("deep_mg_kg", "from_below"), [([8, 8], 8 * 1.5), ([8, 2], 8 * 0.4 + 2 * 1.1), ([3, 9], 9 * 1.1)]
)
def test_vapour_from_below_is_the_worst_layer_s_but_at_most_the_sum_of_all(monkeypatch, deep_mg_kg, from_below):
    """With a stand-in for the model, in which 1 mg/kg gives a risk of 1 for each metre of source."""
    monkeypatch.setattr(health, "unit_risks", lambda name, land_class, dsub, **rest: soil_risks(7, dsub / 100))
    strata = [Stratum(0, 50, None), Stratum(50, 90, None, False), Stratum(90, 200, None, False)]
    model = SimpleNamespace(risks={"Hg": soil_risks(0.3, 5)}, has_vapour=True, land_class=1, given_toxicity={"Hg": {}})
    model.parameters = model.given_parameters = {}
    mg_kg = dict(zip(strata, np.array([6.0, *deep_mg_kg])[:, None], strict=True))
    risks = health.risk_of_layers(SimpleNamespace(health=model, strata=strata), "Hg", mg_kg)
    assert_close(risks["hq"], [6 * 0.3 + from_below])
