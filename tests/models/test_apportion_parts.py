"""The steps of a factorisation, each against its definition."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from soilgrid import InputError
from soilgrid.models.apportion import factor_count
from soilgrid.models.apportion.fit import Factors, apportion, check_size, refit
from soilgrid.models.apportion.resampling import Bootstrap, _match, intervals
from soilgrid.models.apportion.rotation import _Estimates, _Search
from soilgrid.models.apportion.uncertainty import noise_ratio, signal_to_noise

PROFILES = np.array([[9, 4, 0, 2, 0.5], [0, 3, 6, 1, 0.1]])


@pytest.fixture(scope="module")
def fitted():
    random = np.random.default_rng(0)
    clean = (random.exponential(1, (40, 2)) * (random.random((40, 2)) > 0.2)) @ PROFILES
    uncertainty = 0.1 * clean + 0.08
    values = clean + uncertainty * random.normal(size=clean.shape)
    return values, uncertainty, apportion(values, uncertainty, 2, starts=3)


def test_a_fit_has_its_q_and_no_slope_of_hubers_loss_along_a_free_strength(fitted):
    values, uncertainty, base = fitted
    values = values + 30 * uncertainty * (np.arange(200).reshape(40, 5) == 33)
    fit = refit(values, uncertainty, base.strengths, base.profiles)
    scaled = (values - fit.strengths @ fit.profiles) / uncertainty
    assert (fit.q_true, fit.q_robust) == pytest.approx(((scaled**2).sum(), (scaled * scaled.clip(-4, 4)).sum()))
    assert fit.converged and fit.q_expected == 110 and fit.strengths.mean(axis=0) == pytest.approx([1, 1])
    z = (scaled.clip(-4, 4) / uncertainty) @ fit.profiles.T / np.sqrt(uncertainty**-2 @ fit.profiles.T**2)
    assert abs(z[fit.strengths > -0.19]).max() < 0.02
    assert not refit(values, uncertainty, base.strengths, base.profiles, sweeps=5).converged
    assert base.shares[0].sum() > base.shares[1].sum()


def test_a_strength_stops_at_minus_a_fifth_of_the_mean():
    strengths = np.r_[-3, np.linspace(1, 3, 19)][:, None]
    fit = refit(strengths @ PROFILES[:1], np.full((20, 5), 5.0), np.ones((20, 1)), PROFILES[:1])
    assert fit.strengths[0, 0] == pytest.approx(-0.2, abs=0.005)  # of the mean before the last sweep


def test_the_data_must_outnumber_the_unknowns():
    check_size(7, 3, 2)
    check_size(3, 2, 1)
    for size in ((6, 3, 2), (99, 3, 3), (99, 3, 0)):
        with pytest.raises(InputError, match="cannot support"):
            check_size(*size)


def test_signal_to_noise_and_the_noise_ratio_by_hand():
    assert signal_to_noise(np.array([[8.0], [1], [5]]), np.array([[2], [4], [2]])) == pytest.approx([1.5])
    assert noise_ratio(np.resize([2.0, -2], 100), 64) == pytest.approx(2.5)
    # One residual is cut at 3 r, so 100 r² = 99 x 4 + 9 r².
    assert noise_ratio(np.r_[np.full(99, 2.0), -900], 25) == pytest.approx(2 * (396 / 91) ** 0.5)


def test_a_hidden_value_is_foreseen_from_the_others_alone():
    values = np.linspace(1, 4, 12)[:, None] * [3, 5, 2]
    fit, folds = Factors(np.ones((12, 1)), np.array([[3.0, 5, 2]]), 0, 0, True), np.add.outer(range(12), range(3)) % 3
    values[4, 1] += 1.5
    assert factor_count._hidden_residuals(values, np.full((12, 3), 0.5), folds, fit)[4, 1] == pytest.approx(3, rel=1e-3)


@pytest.mark.parametrize(("worse", "supported"), [(3, 1), (4, 2)])
def test_more_factors_must_predict_better_by_two_standard_errors(monkeypatch, worse, supported):
    # One factor is worse in k of 50 samples, which is sqrt(50 k / (50 - k)) standard errors: 1.79, or 2.09.
    def residuals(values, uncertainty, folds, fit):
        return np.where((np.arange(50)[:, None] < worse) & (len(fit.profiles) == 1), 3.0, 1.0) / uncertainty

    monkeypatch.setattr(factor_count, "_hidden_residuals", residuals)
    fits = [Factors(np.ones((50, count)), np.ones((count, 4)), 0, 0, True) for count in (1, 2)]
    found = factor_count.count_factors(np.arange(200.0).reshape(50, 4), np.full((50, 4), 0.3), fits)
    usual, large = (z**2 / (4 + z**2) for z in (1.28, 3 * 1.28))  # the 80% point of a normal error's size is 1.28
    assert found.supported == supported
    assert found.errors == pytest.approx([1 + worse / 50 * (large / usual - 1), 1])


def test_bootstrap_bounds_and_matches():
    bounds = Bootstrap(np.linspace(0.2, 0.6, 41).reshape(41, 1, 1), np.ones((41, 1), bool)).bounds
    assert bounds.ravel() == pytest.approx([0.22, 0.58])
    assert intervals(bounds, np.array([[[0.3]], [[0.7]]])).ravel() == pytest.approx([0.22, 0.7])
    strengths = np.random.default_rng(0).exponential(1, (30, 3))
    counterparts, correlation = _match(strengths, 4 * strengths[:, [2, 0, 1]])
    assert counterparts.tolist() == [1, 2, 0] and correlation == pytest.approx([1, 1, 1])


def test_estimates_are_weighted_least_squares():
    random = np.random.default_rng(1)
    observed, precision, x = random.normal(size=(2, 7)), random.uniform(1, 9, (2, 7)), random.uniform(0, 3, 7)
    found = _Estimates.regress(observed, precision, np.vander(x, 2))
    line, covariance = np.polyfit(x, observed[1], 1, w=precision[1] ** 0.5, cov="unscaled")
    assert found.values[1] == pytest.approx(line) and found.covariance[1] == pytest.approx(covariance)


@pytest.mark.parametrize("matrix", [[[1, -0.04], [0.03, 1]], [[1.4, 0.3], [-0.2, 0.8]]])
def test_a_rotations_price_is_hubers_loss_of_its_negative_z_scores_and_its_gradient_is_the_slope(fitted, matrix):
    search = _Search(*fitted)
    rotation, price = search.rotate(np.array(matrix)), 0
    inverse = np.linalg.inv(rotation.matrix)
    for estimates, mixing in ((search.strengths, inverse), (search.profiles, rotation.matrix.T)):
        errors = np.sqrt([np.diag(mixing.T @ covariance @ mixing) for covariance in estimates.covariance])
        size = (-estimates.values @ mixing / errors).clip(0)
        price += np.where(size < 4, size**2, 8 * size - 16).sum()
    assert rotation.price == pytest.approx(price) and price > 1
    assert (search.strengths.values @ inverse).mean(axis=0) == pytest.approx([1, 1])

    def price_after(step):
        return search.rotate((np.eye(2) + step.reshape(2, 2)) @ rotation.matrix).price

    assert 2 * rotation.gradient == pytest.approx(approx_fprime(np.zeros(4), price_after), rel=1e-3, abs=0.01)
    assert search.cheapest().price <= min(price, search.rotate(np.eye(2)).price)
