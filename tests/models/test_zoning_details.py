"""Classes, weights, ensembles and land values: their limits, defaults and lesser outputs."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import soilgrid
from soilgrid.messages import recording
from soilgrid.models import land_value
from soilgrid.models.breaks import Breaks
from soilgrid.models.capacity import entropy_weights
from soilgrid.models.ensemble import Ensemble
from soilgrid.models.indices import describe
from soilgrid.models.normalise import robust_range
from soilgrid.models.regressions import fit_visits
from soilgrid.models.risk import Formula, Pollutant, integrated_risk

LAYERS = {"cd": np.array([2.0, 3, 6]), "roads": np.array([9.0, 4, 5]), "farms": np.array([7.0, 7, 7])}
CADMIUM = Pollutant("Cd", 30, "cd", {"roads": 2, "farms": 6})


def test_a_value_on_a_break_is_in_the_lower_class_and_there_are_at_most_255():
    classes = Breaks((3, 9, 12), 0.8).classify([-4, 3, 3.1, 9, 9.1, 40, np.nan])
    assert classes.tolist() == pytest.approx([1, 1, 2, 2, 3, 3, np.nan], nan_ok=True)
    assert len(soilgrid.natural_breaks(np.arange(260), 255).upper_bounds) == 255
    with pytest.raises(soilgrid.InputError, match="1 to 255"):
        soilgrid.natural_breaks(np.arange(260), 256)


def test_a_robust_range_passes_over_what_only_rounding_lifts_above_a_constant():
    assert robust_range([4e6] * 4000 + [4e6 + 1e-4] * 60 + [5e6]) == (4e6, 5e6)
    assert robust_range([4e-6] * 4000 + [5e-6, 6e-6]) == pytest.approx((4e-6, 5.98e-6))


def test_entropy_weights_are_scipys_and_a_constant_has_no_normality():
    properties = np.array([[5, 30, 2], [7, 12, 2.1], [6, 10, 9], [9, 14, 2.4]])
    diversity = 1 - stats.entropy(properties - [5, 10, 2], base=4)
    assert entropy_weights(properties) == pytest.approx(diversity / diversity.sum())
    assert np.isnan([describe(np.full(4, 2.5))["ks_p"], describe(np.array([-3.0, 1, 2]))["cv"]]).all()


def test_the_error_of_demand_comes_from_the_scatter_of_the_visits():
    # The variance of a group's log mean is its squares over its total squared: 32 / 24², and 2 / 6².
    table = fit_visits(np.array([5, 9, 13, 2, 3, 4]), pd.DataFrame({"cost": np.repeat([10, 30], 3)}))
    assert table.at["cost", "error"] == pytest.approx(1 / 3 / 20)
    assert table.at["cost", "p"] == pytest.approx(2 * stats.norm.sf(3 * np.log(4)))


def test_a_load_that_is_the_same_everywhere_has_no_weight_and_a_warning():
    with recording() as journal:
        risk = integrated_risk(LAYERS, {}, [replace(CADMIUM, sources={"farms": 6})], static_weight=0.7)
    assert risk.layers["irc"] == pytest.approx([0, 0.175, 0.7])
    assert [term.weight for term in risk.terms] == [0.7, 0, 0]
    assert [text.split(",")[0] for text in journal.warnings] == [
        "farms is the same in every cell",
        "pli_raw_Cd is the same in every cell",
    ]


def test_a_range_from_a_reference_is_not_capped_unless_asked_and_says_when_it_is_empty():
    formula = Formula({}, [Pollutant("Cd", 30, "cd")], 0.7, raw_pli=False)
    assert formula.irc(LAYERS, {"cd": (1, 3)}).tolist() == [0.5, 1, 2.5]
    assert integrated_risk(LAYERS, {}, formula.pollutants, fixed_ranges={"cd": (1, 3)}).layers["irc"][2] == 2.5
    assert replace(formula, capped=True).at([1, 2]).irc(LAYERS, {"cd": (1, 3)}).tolist() == [0.5, 1, 1]
    with recording() as journal:
        formula.risk(LAYERS, {"cd": (4, 4)})
    assert "every cell of the reference" in journal.warnings[0]


def test_weights_that_vary_by_cell_follow_their_cells():
    shares = {"roads": np.array([1.0, 2, 3]), "farms": np.array([3.0, 2, 1])}
    formula = Formula({"roads": 0.2, "cd": 0.1}, [replace(CADMIUM, sources=shares)], 0.7, raw_pli=True)
    assert formula.risk(LAYERS).layers["pli_Cd"] == pytest.approx([0.25, 0, 0.15])
    assert formula.at([2]).pollutants[0].sources == {"roads": [3], "farms": [1]}
    assert formula.weights()["sources"] == {"Cd": {"roads": None, "farms": None}}
    assert formula.weights()["receptors"] == pytest.approx({"roads": 2 / 3, "cd": 1 / 3}, abs=1e-12)


def ensemble_of(formula, concentrations=None, screening_mg_kg=None):
    return Ensemble(formula, LAYERS, {}, (0.2, 0.9), concentrations or {}, screening_mg_kg or {}, 10, 1.5, 3, seed=2)


def test_ten_members_take_the_middle_of_each_tenth_and_each_pollutant_its_own_order():
    drawn = ensemble_of(Formula({}, [CADMIUM, replace(CADMIUM, name="Pb")], 0.7, False))._formula(["source_shares"])
    first, second = (pollutant.sources["roads"].ravel() for pollutant in drawn.pollutants)
    assert np.sort(first)[[0, 9]] == pytest.approx([2 / 3, 6])
    assert stats.lognorm.cdf(np.sort(first), np.log(3) / 1.644854, scale=2) == pytest.approx(
        np.arange(0.05, 1, 0.1), rel=1e-5
    )
    assert sorted(first) == sorted(second) and list(first) != list(second)


def test_only_the_layers_with_a_screening_value_become_an_index():
    layer = SimpleNamespace(maps=lambda: np.array([[0.12, 0.3, 3]]))
    ensemble = ensemble_of(Formula({}, [CADMIUM], 0.7, False), {"cd": layer, "pb": layer}, {"cd": np.full(3, 0.3)})
    assert ensemble.maps()["cd"][0] == pytest.approx([0.2, 0.5, 1]) and ensemble.maps()["pb"][0, 2] == 3
    assert ensemble.inputs == ["cd", "pb", "static_weight", "source_shares"]


def test_a_place_is_extrapolated_beyond_the_reach_that_validation_had(monkeypatch):
    # Two folds lie side by side, 10 to 30 m apart, so 95% reached 29 m or less. The features differ by at most 6 and 0.
    gap_m = np.arange(10.0, 31)
    xy = np.column_stack([np.tile(np.arange(21) * 1000.0, 2), np.r_[np.zeros(21), gap_m]])
    features = np.column_stack([np.r_[np.full(41, 50.0), 56], np.repeat([[2.0] * 10 + [9] * 11], 2, axis=0).ravel()])
    sold = np.column_stack([xy, features, np.full(42, 4.0)])
    model = land_value.LandValueModel(np.zeros(42), 0, sold, np.repeat([0, 1], 21), pd.DataFrame(), {})
    # One unit of the second feature counts as two of the first, and the constant third as nothing.
    importance = np.r_[0.3, 0.2, 0.1, 0.1, features.std(axis=0) * [0.01, 0.02], 0.05]
    monkeypatch.setattr(land_value, "_grow_forest", lambda place, target, unseen: (np.zeros(len(unseen)), importance))
    places = np.array([[0, -28.9], [0, -29.1], [-28.9, 0], [-29.1, 0], [0, 0], [0, 0], [0, 0], [0, 0]])
    seen = np.array([[50, 2, 4]] * 4 + [[44.1, 2, 90], [43.9, 2, 4], [50, -0.9, 4], [50, -1.1, 4]])
    assert model.extrapolates(places, seen).tolist() == [False, True] * 4


def test_each_fold_is_foreseen_from_the_others(monkeypatch):
    monkeypatch.setattr(
        land_value, "_grow_forest", lambda place, target, unseen: (np.full(len(unseen), target.mean()), np.ones(4))
    )
    assert land_value._held_out(np.zeros((4, 2)), np.array([2.0, 4, 9, 5]), np.array([0, 0, 1, 2])).tolist() == [
        7,
        7,
        11 / 3,
        5,
    ]
    # Prices that only the year and the hazard decide are foreseen without error.
    xy, hazard, year = (
        np.column_stack([np.arange(60) // 2, np.arange(60) // 2 % 7]),
        np.resize([0.2, 0.9], 60),
        np.resize([2020, 2020, 2023, 2023], 60),
    )
    price = np.where(year == 2020, 600, 800) * np.exp(-0.4 * hazard)
    model = land_value.fit_land_value(xy, price, np.empty((60, 0)), hazard, year)
    assert model.validation["predicted"].tolist() == pytest.approx(model.validation["observed"].tolist())
    assert model.predict(xy[:1], np.empty((1, 0)), np.array([0.5])) == pytest.approx([800 * np.exp(-0.2)])
    assert (model.effect, model.summary["skill"], model.summary["blocks"]) == pytest.approx((-0.4, 1, 30))
    assert model.summary["price_index"] == pytest.approx({"2020": 0.75, "2023": 1})
    level = land_value.fit_land_value(xy, np.full(60, 800.0), np.empty((60, 0)), hazard)
    assert (level.summary["skill"], level.summary["price_index"]) == (0, {})
