from itertools import combinations

import numpy as np
import pytest

import soilgrid
from soilgrid.models import min_max, z_score
from soilgrid.models.breaks import Breaks, given_breaks
from soilgrid.models.land_value import fit_land_value, value_after_control
from soilgrid.models.normalise import robust_range, screening_index, value_range


@pytest.mark.parametrize("seed", range(10))
def test_natural_breaks_are_the_brute_force_optimum(seed):
    random = np.random.default_rng(seed)
    values, classes = np.sort(random.lognormal(size=14).round(1) + 1e6 * (seed % 2)), 2 + seed % 3

    def spread(groups):
        return sum(len(group) * np.var(group) for group in groups)

    best = min(spread(np.split(values, cuts)) for cuts in combinations(range(1, 14), classes - 1))
    breaks = soilgrid.natural_breaks(random.permutation([*values, np.nan]), classes)
    assert spread([values[breaks.classify(values) == number + 1] for number in range(classes)]) == pytest.approx(best)
    assert breaks.gvf == pytest.approx(1 - best / spread([values]))


def test_too_few_distinct_values_give_fewer_classes():
    with pytest.warns(soilgrid.SoilgridWarning, match="only 2 distinct"):
        assert soilgrid.natural_breaks([1, 1, 5, 5], 3).upper_bounds == (1, 5)


def test_normalisation():
    np.testing.assert_array_equal(min_max([2, 3, 6, np.nan]), [0, 0.25, 1, np.nan])
    assert min_max([2, 3, 6], negative=True).tolist() == [1, 0.75, 0]
    assert min_max([4, 4]).tolist() == [0, 0]
    assert z_score([1, 2, 3]).mean() == 0


def market(effect):
    random = np.random.default_rng(1)
    xy, hazard, year = random.uniform(0, 10_000, (600, 2)), random.random(600), random.integers(2020, 2023, 600)
    log_price = 7 + xy[:, 0] / 1e4 + effect * hazard + 0.1 * (year - 2022) + random.normal(0, 0.05, 600)
    return fit_land_value(xy, np.exp(log_price), np.empty((600, 0)), hazard, year)


def test_land_value_recovers_a_known_market():
    model, none = market(-0.5), np.empty((2, 0))
    assert model.effect == pytest.approx(-0.5, abs=0.04)
    assert model.summary["price_index"]["2020"] == pytest.approx(np.exp(-0.2), rel=0.03)
    assert model.predict(np.full((2, 2), 5000), none, np.array([0, 1])) == pytest.approx(np.exp([7.5, 7]), rel=0.06)
    assert model.summary["rmse_log"] < model.summary["baseline_rmse_log"] / 3
    assert model.extrapolates(np.array([[5000, 5000], [30_000, 5000]]), none).tolist() == [False, True]


def test_one_late_sale_does_not_set_the_price_level():
    xy, none = np.random.default_rng(2).uniform(0, 9000, (201, 2)), np.empty((201, 0))
    model = fit_land_value(xy, np.r_[[1000] * 200, 6000], none, np.zeros(201), np.r_[[2022] * 200, 2023])
    assert np.median(model.predict(xy, none, np.zeros(201))) == pytest.approx(1000, rel=0.01)


def test_value_never_rises_with_contamination():
    assert market(0.5).effect == 0
    value, hazard, controlled = np.array([100, 100]), np.array([0.9, 0.9]), np.array([True, False])
    assert value_after_control(value, hazard, controlled, 0.1, 0).tolist() == pytest.approx([108.18, 100])
    assert value_after_control(value, hazard, controlled, 0.1, -0.5).tolist() == pytest.approx([100 * np.exp(0.4), 100])


def test_z_scores_robust_ranges_and_the_screening_index_by_hand():
    assert z_score([2, 4, 4, 4, 5, 5, 7, 9, np.nan])[[0, 7]].tolist() == [-1.5, 2]
    assert z_score([0.3, 0.1 * 3]).tolist() == [0, 0]  # rounding is not stretched
    assert (value_range([4e6, 4e6 + 1e-4]), value_range([4e-6, 5e-6])) == ((4e6, 4e6), (4e-6, 5e-6))
    assert value_range([np.nan]) == robust_range([np.nan]) == (0, 0)
    assert robust_range([5] * 5000 + list(range(10, 61))) == pytest.approx((5, 59))
    assert robust_range([2] + [5] * 99) == (2, 5)
    assert min_max([1, 5, 12], limits=(3, 7)).tolist() == [0, 0.5, 2.25]
    assert screening_index(np.array([8, 30, 190, 900]), 20) == pytest.approx([0.2, 0.58805, 0.98886, 1], abs=5e-6)


def test_given_breaks_are_scored_and_stretched_to_new_values():
    values = np.array([1, 3, 4, 8, 14, np.nan])
    breaks = given_breaks(values, (3, 9, 12))
    assert breaks.gvf == pytest.approx(1 - (2 + 8) / 106)
    assert (breaks.reaching(values), breaks.reaching(values[:2])) == ((3, 9, 14), (3, 9, 12))
    assert given_breaks(np.array([0.1, 0.3]), (3, 9)).gvf == pytest.approx(0)
    assert given_breaks(np.full(3, 4.0), (3, 9)).gvf == 1


def test_one_class_explains_nothing_unless_the_values_are_one():
    assert soilgrid.natural_breaks([2, 7, 5], 1) == Breaks((7,), 0)
    assert soilgrid.natural_breaks([3e5, 3e5 + 1e-9], 3) == Breaks((3e5 + 1e-9,), 1)
    assert len(soilgrid.natural_breaks([3e5, 3e5 + 1e-5, 4e5, 5e5]).upper_bounds) == 3
