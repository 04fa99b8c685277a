"""The thresholds of maps, verdicts, land values and sources that several kinds of study share."""

from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from strips import along, assert_close, sampled_at, strip

from soilgrid.geostats.comparison import Comparison
from soilgrid.messages import recording
from soilgrid.standards.concentrations import Concentrations
from soilgrid.studies.capacity.inputs import Criteria
from soilgrid.studies.shared.compute import apportionment, compliance, interpolation, land_value
from soilgrid.studies.shared.compute.administrative_units import cut_to
from soilgrid.studies.shared.compute.estimates import Estimate
from soilgrid.studies.shared.compute.population import people_in
from soilgrid.studies.shared.inputs import Sales

NAN = np.nan


@pytest.mark.parametrize(("cells", "is_warned"), [(50, False), (49, True)])
def test_more_than_2_percent_of_extrapolated_cells_are_warned_of(monkeypatch, cells, is_warned):
    monkeypatch.setattr(interpolation, "extrapolated_cells", lambda xy, count: np.arange(count) == 0)
    with recording() as journal:
        interpolation.warn_of_extrapolation("Cd", None, cells)
    assert bool(journal.warnings) == is_warned


def test_a_cell_is_flagged_if_any_pollutant_is_beyond_its_samples_or_its_covariates():
    cells, is_first = strip(200).cells, np.arange(20) == 0
    raster = Estimate("Pb", cells, None)
    kriged = Estimate("Cd", cells, None, None, sampled_at([5, 15, 25], [3, 4, 5]), unsupported=is_first)
    assert interpolation.extrapolated([raster]) is None
    assert interpolation.extrapolated([raster, kriged])[[0, 1, 2, 19]].tolist() == [1, 0, 0, 1]


def test_a_cell_is_unsupported_if_half_of_it_is(monkeypatch):
    monkeypatch.setattr(interpolation, "warn_of_unsupported", lambda *arguments: None)
    points = np.array([[1, 0, 0, 0], [1, 1, 0, 0], [1, 1, 1, 0]], bool)
    drift = SimpleNamespace(points_per_side=lambda cells: 2, read=lambda xy: points, is_unsupported=lambda flags: flags)
    assert interpolation._unsupported_cells(drift, strip(30).cells, "Cd").tolist() == [False, True, True]


def test_block_means_and_their_variances_are_never_below_0(monkeypatch):
    kriging = np.array([-0.3, 0, 0.4, 7]), np.array([9, -1e-9, 0.25, 16])
    monkeypatch.setattr(interpolation, "cell_means", lambda kriged, cells: kriging)
    with recording() as journal:
        maps = interpolation._kriged_map(SimpleNamespace(variogram="fitted"), None, "block_mean", "Cd")
    assert_close(maps, [[0, 0, 0.4, 7], [3, 0, 0.5, 4]])
    assert journal.notes == ["Cd: 1 cells were kriged below 0 and are set to 0."]


@pytest.mark.parametrize(("error", "is_kept"), [(0.49, True), (0.5, False), (0.7, False)])
def test_a_map_of_normal_scores_keeps_a_covariate_only_if_it_lowers_that_map_s_error(monkeypatch, error, is_kept):
    def model(error, drift):
        validation = pd.DataFrame({"observed": [2, 4], "predicted": [2 + error, 4 - error]})
        kriged = SimpleNamespace(values=np.array([3, 8]), drift=drift)
        kriged.posterior = SimpleNamespace(validation_in_logarithms=lambda: validation)
        return kriged

    def of_scores(sampled, kriged, **choices):
        return interpolation._Model(kriged, kriged.posterior, "total", False)

    plain, with_clay = model(0.5, None), model(error, "clay")
    monkeypatch.setattr(interpolation, "DriftInterpolator", SimpleNamespace)
    monkeypatch.setattr(interpolation._Model, "of", of_scores)
    of_kriging = Comparison({"clay": "linear"}, ["slope"], False, 9, 4)
    monkeypatch.setattr(interpolation, "add_covariates", lambda *arguments: (with_clay, of_kriging))
    clay, sampled = SimpleNamespace(at=lambda xy: np.array([20, 35])), sampled_at([5, 15], [3, 8])
    pollution = SimpleNamespace(covariates=[clay], xy=sampled.xy, options=SimpleNamespace(transform="auto"))
    chosen = interpolation._choose_model(pollution, sampled, plain, "Cd", is_given=False)
    assert chosen.kriged is (with_clay if is_kept else plain)
    assert (chosen.comparison.dropped, chosen.comparison.log) == (["slope"] if is_kept else ["clay", "slope"], True)
    assert_close([chosen.comparison.rmse_without, chosen.comparison.rmse_with], [0.5, error])


@pytest.mark.parametrize(("blind", "expected"), [([0, 1], 70), ([0, 1, 3], NAN)])
def test_half_of_the_neighbours_being_blind_is_not_enough_to_blank_a_cell(blind, expected):
    sampled = sampled_at([5, 12, 19, 26], [8] * 4, np.where(np.isin(range(4), blind), 200, NAN))
    assert_close(Estimate("Cd", strip(10).cells, np.array([70.0]), None, sampled).against(45), [expected])


def test_a_detection_limit_on_the_cell_s_own_limit_shows_it_clean():
    sampled = sampled_at([5, 15, 25], [0.25, 0.25, 0.2], [0.5, 0.5, NAN])
    estimate = Estimate("Cd", strip(30).cells, np.array([0.25, 0.25, 0.7]), None, sampled, "kriged")
    assert_close(estimate.against(np.array([0.5, 0.49, 0.3])), [0.25, NAN, 0.3])


def test_samples_are_judged_by_the_strictest_use_of_their_cell_and_their_own_ph():
    """GB 15618 screens cadmium on cropland at 0.3 mg/kg up to pH 7.5, and then at 0.6. GB 36600 does at 20."""
    cells, limits = strip(20).cells, [NAN, NAN, 0.3, 0.31, NAN, NAN, NAN, 90]
    sampled = sampled_at([5, 5, 5, 5, 15, 90, 90, 90], [0.5, 0.5, 0.15, 0.15, 50, 21, 20, 45], limits)
    estimate = Estimate("Cd", cells, np.array([0.5, 12]), None, sampled)
    layer = compliance.Layer({"Cd": estimate}, np.array([7, NAN]), np.array([NAN, 8, *[NAN] * 6]))
    standards = Criteria(False, 1, {"Cd": {"screening": None, "intervention": None}}, {"Cd": 0.1}).standards
    shares = pd.DataFrame({"built": [0.9, 1], "cropland": [0.1, 0]})
    with recording() as journal:
        judged = compliance.judge(standards, shares, [layer], np.array(list("abcdefgh")), cells)
    assert judged.samples[["sample", "land_use", "screening", "standard_class"]].to_numpy().tolist() == [
        ["a", "cropland", 0.3, 2],
        ["b", "cropland", 0.6, 1],
        ["c", "cropland", 0.3, 1],
        ["e", "built", 20, 3],
    ]
    assert (judged.over_outside, judged.lacks_ph.tolist()) == (1, [False, False])
    assert journal.warnings[0].startswith("Cd: 1 non-detects")
    assert_close(judged.samples_over["times_screening"], [2.5, 5 / 3])
    assert judged.samples_over.index.tolist() == [0, 1]


def test_uses_are_tabled_by_the_area_that_each_holds():
    shares, levels = pd.DataFrame({"paddy": [0.3, 0.8, 0]}), pd.DataFrame({"paddy": [2, NAN, 3]})
    judged = compliance.Compliance(SimpleNamespace(name=str), shares, levels, *[None] * 4)
    assert_close(compliance.use_table(judged, strip(30).cells)[["standard_class", "area_km2"]], [[0, 8e-5], [2, 3e-5]])


@pytest.mark.parametrize(("share", "uses"), [(0.9e-4, ["unknown"]), (1.1e-4, ["cropland", "unknown"])])
def test_a_use_with_under_a_ten_thousandth_of_a_cell_is_dropped(share, uses):
    assert compliance.use_shares(strip(10), None, np.array([share * 1e-4]), "unknown").columns.tolist() == uses


def test_a_unit_with_under_10_square_centimetres_inside_is_dropped():
    units = gpd.GeoDataFrame({"name": ["a", "b"]}, geometry=[shapely.box(-5, 0, x, 10) for x in (0.9e-4, 1.1e-4)])
    assert cut_to(units, shapely.box(0, 0, 10, 10))["name"].to_dict() == {0: "b"}


def test_a_census_unit_without_a_count_spoils_only_the_zones_that_it_enters():
    census = SimpleNamespace(shapes=shapely.box([0, 0.5], 0, [0.5, 2], 1), people_m2=np.array([30, NAN]))
    assert_close(people_in(shapely.box([0, 0.4, -1], 0, [0.5, 1, 0], 1), census), [15, NAN, NAN])


@pytest.mark.parametrize(
    ("skill", "effect", "beyond", "warned", "noted"),
    [
        (0.06, -0.2, 0, [], []),
        (0.05, -0.2, 0, ["The land-value"], []),
        (0.06, 0, 0, ["The sales show"], []),
        (0.06, -0.2, 5, [], ["5 cells (25%) "]),
        (0.06, -0.2, 6, ["6 cells (30%) "], []),
    ],
)
def test_what_is_said_of_a_land_value_model(skill, effect, beyond, warned, noted):
    model = SimpleNamespace(effect=effect, summary={"skill": skill, "price_index": {2019: 0.8, 2020: 0.9, 2021: 1}})
    with recording() as journal:
        land_value._comment(model, np.arange(20) < beyond)
    assert journal.notes[0].endswith("prices of 2021.")
    assert ([text[:14] for text in journal.warnings], [text[:14] for text in journal.notes[1:]]) == (warned, noted)


def test_clean_land_has_the_median_hazard_of_the_lowest_class(monkeypatch):
    model = SimpleNamespace(
        effect=-0.2,
        summary={"skill": 0.6, "price_index": {}},
        extrapolates=lambda xy, features: features[:, 0] > 8,
        predict=lambda xy, features, hazard: 100 * features[:, 0],
    )
    monkeypatch.setattr(land_value, "fit_land_value", lambda *arguments: model)
    layers = {"hazard": [0.1, 0.2, 0.6, 0.9, 0.95], "risk_class": [2, 2, 2, 3, NAN], "road_km": [2, 3, 4, 9, 5]}
    sales = Sales("sales", along(*np.linspace(1, 39, 38), 70, 80), np.full(40, 900), np.full(40, 2021))
    with recording() as journal:
        valuation = land_value.value_land(sales, {name: np.array(layers[name]) for name in layers}, strip(50).cells)
    assert_close(valuation.today, [200, 300, 400, NAN, 500])
    assert valuation.clean_hazard == 0.2 and "2 of 40 sales" in journal.warnings[0]


def test_a_sample_with_half_of_the_species_is_apportioned_and_keeps_its_stated_uncertainty():
    mg_kg = np.array([[0.2, 0.6], [0.4, NAN], [NAN, NAN]])
    measured = {name: Concentrations(name, mg_kg[:, i], np.full(3, NAN)) for i, name in enumerate(["Cd", "Hg"])}
    with recording() as journal:
        rows, _, spread = apportionment._matrices(measured, {}, 0.2, dict.fromkeys(measured, np.array([3, 5, 7])))
    assert (rows.tolist(), journal.notes) == ([True, True, False], [])
    assert_close(spread, [[3, 3], [5, 4 * 0.6]])
    assert journal.warnings[0].startswith("1 samples lack")


@pytest.mark.parametrize(
    ("supported", "r2", "recurring", "words"),
    [
        (3, 0.5, 0.8, ""),
        (2, 0.5, 0.8, "support 2 of the 3"),
        (4, 0.5, 0.8, "may merge sources"),
        (3, 0.49, 0.8, "under half the variation of Cd"),
        (3, 0.5, 0.79, "Factor 2 often fails"),
    ],
)
def test_what_is_said_of_an_apportionment(supported, r2, recurring, words):
    tables = {
        "species": pd.DataFrame({"pollutant": ["Cd"], "r2": r2}),
        "intervals": pd.DataFrame({"factor": [2], "matched_share": recurring}),
    }
    with recording() as journal:
        apportionment._comment(SimpleNamespace(profiles=np.ones((3, 5)), converged=True), supported, tables)
    assert len(journal.warnings) == bool(words) and words in " ".join(journal.warnings)


@pytest.mark.parametrize(
    ("shape", "factors", "most"), [((6, 6), 2, 2), ((7, 6), 2, 3), ((40, 30), 2, 8), ((40, 30), 9, 9)]
)
def test_up_to_eight_factors_are_tried_while_the_values_outnumber_the_unknowns(monkeypatch, shape, factors, most):
    def fit(values, spread, number, starts, seed):
        return SimpleNamespace(profiles=range(number), q_true=starts, q_robust=90, q_expected=60)

    monkeypatch.setattr(apportionment, "apportion", fit)
    monkeypatch.setattr(apportionment, "count_factors", lambda *arguments: SimpleNamespace(errors=0.3, supported=2))
    options = SimpleNamespace(starts=20, seed=3)
    table = apportionment._fit_table(np.ones(shape), None, fit(None, None, factors, 20, 3), options)
    expected = [[number, 20 if number == factors else 6, 1.5, number in (1, 2)] for number in range(1, most + 1)]
    assert_close(table[["factors", "q_true", "q_ratio", "supported"]], expected)


@pytest.mark.parametrize(("given", "label"), [("", "Cd"), ("Cd, 50–200 cm", "Cd, 50–200 cm")])
def test_a_map_is_named_in_messages_by_its_label_or_else_its_pollutant(given, label):
    area = SimpleNamespace(cells=None, means=lambda *_: None)
    estimate = interpolation.interpolate(SimpleNamespace(rasters={"Cd": 3.5}), "Cd", area, "mean", label=given)
    assert estimate.label == label
