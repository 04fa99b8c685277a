"""Series, tables and quadratures against exact values, and summaries of the fewest samples."""

import numpy as np
import pytest
import shapely
from scipy import stats
from scipy.integrate import quad
from scipy.spatial.distance import pdist
from scipy.special import j1

from soilgrid import InputError
from soilgrid.geostats import Variogram, fit_interpolator
from soilgrid.geostats.comparison import verdict
from soilgrid.geostats.covariance import Covariance
from soilgrid.geostats.kriging import ordinary_kriging
from soilgrid.geostats.posterior import can_infer
from soilgrid.geostats.support import polygon_support
from soilgrid.geostats.warping import Warp, place_knots


def test_the_series_for_the_exponential_keeps_to_its_stated_error_and_to_its_remainder():
    distance_m = np.linspace(0, 1400, 57)[None]
    covariances = Covariance((Variogram("exponential", 0.1, 0.7, 35),)).between(distance_m)
    assert covariances == pytest.approx(0.7 * np.exp(-distance_m / 35), rel=0, abs=1e-14)
    # At 40 ranges, x is 40 / 64 and the relative remainder is under 64 exp(x) x^13 / 13!.
    assert covariances == pytest.approx(0.7 * np.exp(-distance_m / 35), rel=4.3e-11, abs=0)


@pytest.mark.parametrize(("radians", "tolerance"), [(0.7, 1e-6), (6, 1e-6), (29.5, 2e-5), (30.5, 3e-4), (200, 1e-5)])
def test_the_spherical_spectrum_is_its_hankel_integral(radians, tolerance):
    share = radians * quad(lambda lag: (1 - 1.5 * lag + 0.5 * lag**3) * j1(radians * lag), 0, 1, limit=200)[0]
    variance = Covariance((Variogram("spherical", 0.1, 0.7, 40),)).variance_below(np.array([radians / 40]))
    assert variance == pytest.approx([0.7 * share], abs=tolerance)


@pytest.mark.parametrize("neighbours", [None, 2])
def test_a_system_is_singular_once_a_sample_adds_under_a_trillionth_of_the_sill(neighbours):
    def estimate(apart_m):  # the second sample adds 2 (distance / range)² of the sill
        xy, variogram = np.array([[0, 0], [apart_m, 0], [900, 0]]), Variogram("gaussian", 0, 40, 100)
        return ordinary_kriging(xy, np.full(3, 7.0), variogram, np.array([[[-3.0, 4]]]), neighbours).estimate

    assert estimate(1.5e-4) == pytest.approx([7], rel=1e-3)
    with pytest.raises(InputError, match="singular"):
        estimate(5e-5)


def test_the_mean_under_a_straight_warp_is_the_lognormals_down_to_no_deviation():
    warp = Warp(np.linspace(-6, 8, 141), np.linspace(-12, 16, 141))  # the score is twice the logarithm
    centre, deviation = np.array([-1.3, 0.4, 2.2, 3.1, 3.1]), np.array([0.9, 0, 0.3, 0.05, 1.4])
    assert warp.mean(centre, deviation) == pytest.approx(np.exp(centre / 2 + deviation**2 / 8), rel=3e-3)
    for index in np.flatnonzero(deviation):  # alone, each is on a node of its table
        expected = np.exp(centre[index] / 2 + deviation[index] ** 2 / 8)
        assert warp.mean(centre[[index]], deviation[[index]]) == pytest.approx([expected], rel=1e-4)


def test_far_beyond_a_warps_ends_the_mean_is_its_least_or_its_greatest_value():
    warp = Warp(np.log([0.4, 3, 70]), np.array([-1.0, 2, 4]))
    assert warp.mean(np.array([-30.0, 30]), np.array([0.5, 0.5])) == pytest.approx([0.4, 70])


def test_a_piece_of_a_warp_is_taken_in_five_steps_each_blurred_by_its_width():
    # Steps of 1.2 in the score, which have the variance of a uniform distribution.
    warp, middles = Warp(np.log([2, 64]), np.array([-1.0, 5])), np.array([-0.4, 0.8, 2, 3.2, 4.4])
    passed = stats.norm.sf(middles, 1.7, np.sqrt(0.09 + stats.uniform(0, 1.2).var()))
    assert warp.mean(np.array([1.7]), np.array([0.3])) == pytest.approx([2 + passed @ [2, 4, 8, 16, 32]])


@pytest.mark.parametrize(("gap", "is_piece"), [(6.8, False), (7.2, True)])
def test_a_gap_is_a_step_that_is_longer_than_a_piece(gap, is_piece):
    # Twelve values make four pieces. Half of 1 / 11 by rank and half of gap / (10 + gap) by size is a quarter at 6.92.
    assert place_knots(np.r_[np.arange(9.0), 8 + gap + np.arange(3)])[1].any() == is_piece


def test_five_values_make_one_piece():
    assert place_knots(np.array([2, 2.5, 3, 3.5, 4]))[0].tolist() == [2, 4]


def test_a_rectangles_points_begin_at_its_centre_and_keep_apart():
    points = (polygon_support(shapely.box(100, 50, 400, 170)) - [100, 50]) / [300, 120]
    assert points[0] == pytest.approx([0.5, 0.5])
    assert pdist(points).min() > 0.6 / 8  # on a lattice they would be an eighth apart, and at random far less
    ribbon = shapely.LineString([(0, 0), (400, 300)]).buffer(6)
    assert len(np.unique(polygon_support(ribbon), axis=0)) == 64


def test_the_summary_of_two_samples_by_hand():
    # Each is predicted by the other, with twice the semivariance as its variance.
    summary = fit_interpolator([[0, 0], [500, 0]], [4, 10], variogram=Variogram("spherical", 0.5, 1.5, 90)).summary()
    assert [summary[name] for name in ("rmse", "standardised_rmse", "baseline_rmse")] == pytest.approx([6, 3, 6])
    assert fit_interpolator([[0, 0], [500, 0]], [4, 10], method="idw").validation["predicted"].tolist() == [10, 4]


def test_values_that_differ_a_little_can_be_inferred_but_not_those_that_differ_by_rounding():
    censored = np.zeros(2, bool)
    assert [can_infer(9, np.array([0.3, other]), censored) for other in (0.3001, 0.1 * 3)] == [True, False]
    assert not can_infer(9, np.array([0.0, 0]), censored)


def test_the_verdict_names_what_is_kept_and_what_is_not():
    summary = {"rmse_with": 0.25, "rmse_without": 0.75, "kept": {"river": "log"}, "dropped": ["clay"]}
    kept = "Covariates kept: river (logarithm). Leave-one-out RMSE 0.25 with them, 0.75 without."
    assert (verdict(summary), verdict(summary | {"dropped": []})) == (f"{kept} Not kept: clay.", kept)
    assert verdict(summary | {"kept": {}}).endswith("RMSE 0.25 with the best, 0.75 without.")
    assert verdict(summary | {"rmse_with": None}) == "No covariate could be used."
