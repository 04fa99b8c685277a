from itertools import permutations

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

from soilgrid.geostats import empirical_variogram, fit_variogram
from soilgrid.geostats.kriging import leave_one_out
from soilgrid.geostats.selection import _autocorrelation_p, _cutoffs_m, choose_variogram


def field(seed, count, correlation, stretch=(1, 1)):
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 900, (count, 2))
    covariance = correlation(cdist(xy * stretch, xy * stretch)) + 0.01 * np.eye(count)
    return xy, 6 + 0.4 * np.linalg.cholesky(covariance) @ random.normal(size=count)


def test_a_dense_survey_also_tries_twice_the_distance_to_the_32nd_neighbour():
    line = np.column_stack([np.arange(301.0) * 5, np.zeros(301)])
    assert _cutoffs_m(line) == pytest.approx([500, 160])
    assert _cutoffs_m(line[:121]) == pytest.approx([200])
    assert _cutoffs_m(line[:151]) == pytest.approx([250, 160])


@pytest.mark.parametrize("correlation", [lambda m: np.exp(-((m / 90) ** 2)), lambda m: np.exp(-m / 200)])
def test_the_first_candidate_stays_until_another_predicts_one_percent_better(correlation):
    xy, values = field(0, 700, correlation)
    (least, expected), cutoffs_m = (np.inf, None), _cutoffs_m(xy)
    for cutoff_m in cutoffs_m:
        empirical = empirical_variogram(xy, values, cutoff_m=cutoff_m)
        for model in ("spherical", "exponential", "gaussian"):
            variogram = fit_variogram(empirical, model)
            error = np.linalg.norm(leave_one_out(xy, values, variogram, 12, slice(None))[0] - values)
            if error < 0.99 * least:
                least, expected = error, (variogram, empirical)
    found = choose_variogram(xy, values, 12, anisotropy=False)
    assert len(cutoffs_m) == 2 and found[0] == expected[0] and found[1].equals(expected[1])


def test_a_direction_is_fitted_in_stretched_coordinates_and_only_if_it_is_asked_for_and_there():
    xy, values = field(1, 120, lambda m: np.exp(-((m / 400) ** 2)), stretch=(1, 3))  # long from west to east
    variogram, empirical = choose_variogram(xy, values, None, anisotropy=True)
    assert variogram.angle_deg in (75, 90, 105) and variogram.ratio in (0.6, 0.35)  # tried every 15 degrees
    turned = (xy[:, 1] + 1j * xy[:, 0]) * np.exp(-1j * np.radians(variogram.angle_deg))
    stretched = np.column_stack([turned.real, turned.imag / variogram.ratio])
    assert empirical.to_numpy() == pytest.approx(empirical_variogram(stretched, values).to_numpy())
    assert choose_variogram(xy, values, None, anisotropy=False)[0].ratio == 1
    assert choose_variogram(*field(1, 120, lambda m: np.exp(-m / 200)), None, anisotropy=True)[0].ratio == 1


def test_noise_gets_a_pure_nugget_of_its_variance_but_a_pattern_under_an_outlier_does_not():
    xy, smooth = field(2, 80, lambda m: np.exp(-((m / 300) ** 2)))
    noise = np.random.default_rng(1).normal(5, 2, 80)
    variogram = choose_variogram(xy, noise, None, anisotropy=False)[0]
    assert (variogram.nugget, variogram.partial_sill) == pytest.approx((stats.tvar(noise), 0))
    assert variogram.range_m == pytest.approx(np.hypot(*np.ptp(xy, axis=0)) / 3)
    assert _autocorrelation_p(xy, smooth) == 1 / 500
    smooth[7] += 10  # no model predicts it, but ranks still show the pattern
    assert choose_variogram(xy, smooth, None, anisotropy=False)[0].partial_sill > 0


@pytest.mark.parametrize("seed", range(3))
def test_the_autocorrelation_p_is_that_over_all_orders_of_the_ranks(seed):
    random = np.random.default_rng(seed)
    xy, values = random.uniform(0, 100, (7, 2)), np.array([3, 3, 3, 8, 8, 20, 900])
    nearest, orders = np.argsort(cdist(xy, xy))[:, 1:5], np.array(list(permutations(stats.rankdata(values) - 4)))
    likeness = (orders[:, :, None] * orders[:, nearest]).sum(axis=(1, 2))
    assert _autocorrelation_p(xy, values, 6000) == pytest.approx(np.mean(likeness >= likeness[0]), abs=0.015)
    assert _autocorrelation_p(xy, np.full(7, 3)) == 1
