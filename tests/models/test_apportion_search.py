"""The sweeps of a factorisation, the judging of resamples, and the search among rotations."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import approx_fprime, minimize

from soilgrid.models.apportion import factor_count, resampling, uncertainties
from soilgrid.models.apportion.fit import Factors, apportion, fit_from_random, refit
from soilgrid.models.apportion.rotation import _Aim, _Rotation, _Search, displace
from soilgrid.models.apportion.uncertainty import noise_ratio

RANDOM = np.random.default_rng(4)
STRENGTHS = RANDOM.exponential(1, (30, 2)) * (RANDOM.random((30, 2)) > 0.2) + 0.01
STRENGTHS /= STRENGTHS.mean(axis=0)
PROFILES = np.array([[9, 4, 0.02, 2, 0.5], [0.03, 3, 6, 1, 0.1]])
UNCERTAINTY = 0.1 * STRENGTHS @ PROFILES + 0.08
VALUES = STRENGTHS @ PROFILES + UNCERTAINTY * RANDOM.normal(size=(30, 5))
TRUTH = Factors(STRENGTHS, PROFILES, 120, 100, True)


def test_a_sweep_is_weighted_least_squares_for_the_strengths_and_then_for_the_profile():
    values, weight, profile = VALUES + 3, UNCERTAINTY**-2, PROFILES[0] + 2
    strengths = (weight * values) @ profile / (weight @ profile**2)
    profile_after = strengths @ (weight * values) / (strengths**2 @ weight)
    fit = refit(values, UNCERTAINTY, np.full((30, 1), 0.7), profile[None], sweeps=1)
    assert fit.strengths[:, 0] == pytest.approx(strengths / strengths.mean(), rel=1e-10)
    assert fit.profiles[0] == pytest.approx(profile_after * strengths.mean(), rel=1e-10)


def test_an_exact_fit_is_seen_to_have_settled_at_its_second_check_and_no_profile_is_negative():
    values = np.outer([1, 2, 3, 6], [2, 5, 10, -0.01])
    start = values, np.full((4, 4), 0.5), np.array([[1.0], [2], [3], [6]]), np.array([[2.0, 5, 10, 0]])
    assert [refit(*start, sweeps=sweeps).converged for sweeps in (9, 10)] == [False, True]
    fit = refit(*start)
    assert fit.profiles[0] == pytest.approx([6, 15, 30, 0], abs=1e-9) and fit.profiles.min() > 0
    assert (fit.q_true, fit.q_robust) == pytest.approx((0.02, 0.02))  # (1 + 4 + 9 + 36) x 0.02²


def test_the_best_of_twenty_starts_is_kept_with_its_largest_factor_first(monkeypatch):
    robust_q = iter(np.abs(np.arange(20.0) - 13) + 50)

    def scripted(values, uncertainty, factors, random):
        q = next(robust_q)
        return Factors(values[:, :2], PROFILES[::-1], 200 - q, q, True)

    monkeypatch.setattr(sys.modules[refit.__module__], "fit_from_random", scripted)
    fit = apportion(VALUES, UNCERTAINTY, 2)
    assert (fit.q_robust, fit.q_true, next(robust_q, None)) == (50, 150, None)
    assert fit.profiles.tolist() == PROFILES.tolist() and fit.strengths.tolist() == VALUES[:, 1::-1].tolist()


def test_a_gap_is_no_surer_than_four_detection_limits():
    values, limits = np.array([[0.2], [0.3], [np.nan], [0.7]]), np.full((4, 1), 0.48)
    filled, spread = uncertainties(values, limits, np.array([[True], [False], [False], [False]]), 0.1)
    assert filled.ravel() == pytest.approx([0.24, 0.3, 0.3, 0.7])
    assert spread[[0, 2, 3], 0] == pytest.approx([0.4, 1.92, 0.25])
    assert 0 < noise_ratio(np.zeros(40), 10) < 1e-5


def test_each_sample_hides_its_species_in_at_most_twelve_folds_and_a_thousand_samples_are_enough(monkeypatch):
    seen = []

    def residuals(values, uncertainty, folds, fit):
        seen.append((folds, uncertainty))
        return np.linspace(2, 3.4, 15) * 1.28 / uncertainty

    monkeypatch.setattr(factor_count, "_hidden_residuals", residuals)
    factor_count.count_factors(np.arange(15_150.0).reshape(1010, 15), np.full((1010, 15), 0.3), [TRUTH])
    (folds, _), (_, proven) = seen
    assert folds.shape == (1000, 15) and (np.sort(folds) == [0, 0, 1, 1, 2, 2, *range(3, 12)]).all()
    assert (np.ptp(folds, axis=0) == 11).all() and proven[7] == pytest.approx(np.linspace(2, 3.4, 15))


def test_a_factors_own_variation_is_its_residual_from_the_others_with_large_samples_eased():
    strengths = np.random.default_rng(2).normal(0.5, 0.4, (12, 3))
    weighted = strengths / abs(strengths).mean(axis=1)[:, None] ** 0.5
    residual = weighted[:, 0] - weighted[:, 1:] @ np.linalg.lstsq(weighted[:, 1:], weighted[:, 0])[0]
    assert resampling._unique_variation(strengths)[:, 0] == pytest.approx(residual / np.linalg.norm(residual))


@pytest.mark.parametrize(("fresh_q", "recurred"), [(106, [False, True]), (106.5, [True, True])])
def test_a_fresh_fit_judges_a_factor_by_a_correlation_of_0_6_unless_it_is_stuck(monkeypatch, fresh_q, recurred):
    # The continued fit's Q is 100, and a fresh fit may be 5% and 1 above it.
    fresh = replace(TRUTH, strengths=STRENGTHS.copy(), q_robust=fresh_q)

    def match(known, strengths):
        return np.array([1, 0]), np.array([0.59, 0.6] if strengths is fresh.strengths else [0.9, 0.9])

    monkeypatch.setattr(resampling, "refit", lambda *_, **__: TRUTH)
    monkeypatch.setattr(resampling, "fit_from_random", lambda *_: fresh)
    monkeypatch.setattr(resampling, "_match", match)
    result = resampling.bootstrap(VALUES, UNCERTAINTY, TRUTH, 3)
    assert result.recurred.tolist() == [recurred] * 3
    assert result.shares[2, :, 1] == pytest.approx([3 / 7, 4 / 7])


def test_the_free_profiles_are_weighted_by_the_real_noise_and_an_outlier_by_hubers_rule():
    values = VALUES + 25 * UNCERTAINTY * (np.arange(150).reshape(30, 5) == 16)
    search, scaled = _Search(values, UNCERTAINTY, TRUTH), (values - STRENGTHS @ PROFILES) / UNCERTAINTY
    noise = noise_ratio(scaled, 80)
    root_weight = np.minimum(4 * noise / abs(scaled[:, 1]), 1) ** 0.5 / (noise * UNCERTAINTY[:, 1] / 7)
    design = search.strengths.values * root_weight[:, None]
    assert search.profiles.values[1] == pytest.approx(np.linalg.lstsq(design, values[:, 1] / 7 * root_weight)[0])
    assert search.profiles.covariance[1] == pytest.approx(np.linalg.inv(design.T @ design))


@pytest.fixture(scope="module")
def search():
    return _Search(VALUES, UNCERTAINTY, TRUTH)


def stepped(search, rotation, step):
    return search.rotate((np.eye(2) + step.reshape(2, 2)) @ rotation.matrix)


def test_the_curvature_is_gauss_and_newtons_with_hubers_weights(search):
    rotation = search.rotate(np.array([[1.4, 0.3], [-0.2, 0.8]]))

    def z_scores(step):
        matrix = stepped(search, rotation, step).matrix
        return np.r_[search.strengths.negatives(np.linalg.inv(matrix))[0], search.profiles.negatives(matrix.T)[0]]

    slopes, weights = approx_fprime(np.zeros(4), z_scores), np.minimum(-4 / z_scores(np.zeros(4)), 1)
    assert weights.min() < 1 == weights.max()
    assert rotation.curvature == pytest.approx(slopes.T @ np.diag(weights) @ slopes, rel=1e-4, abs=1e-2)


@pytest.mark.parametrize(("length", "taken"), [(0.2, 0.2), (0.5, 0.3)])
def test_a_step_is_no_longer_than_0_3(search, length, taken):
    start, direction = search.rotate(np.array([[1.4, 0.3], [-0.2, 0.8]])), np.array([0, 0.6, -0.8, 0])
    expected = stepped(search, start, taken * direction).matrix
    assert search._advance(start, length * direction).matrix == pytest.approx(expected)


@pytest.mark.parametrize("aim", [_Aim(0, 1, 1), _Aim(1, 3, -1)])
def test_a_step_goes_as_far_as_a_quadratic_price_allows(search, monkeypatch, aim):
    start = search.rotate(np.array([[1, -0.04], [0.03, 1]]))
    slope = approx_fprime(
        np.zeros(4), lambda step: aim.sign * stepped(search, start, step).shares[aim.factor, aim.species]
    )
    damped = start.curvature + 70 * np.eye(4)
    monkeypatch.setattr(search, "_advance", lambda start, step: step)
    step = search._step(start, start.price + 2, 70, aim)
    # Lagrange's conditions: the budget is spent, and the price rises in the very direction of the share.
    rise = start.gradient + damped @ step
    assert 2 * start.gradient @ step + step @ damped @ step == pytest.approx(2)
    assert rise / np.linalg.norm(rise) == pytest.approx(slope / np.linalg.norm(slope), abs=1e-5)
    assert damped @ search._step(start, -1e6, 70, aim) == pytest.approx(-start.gradient)  # no budget: only downhill


def test_the_cheapest_rotation_is_scipys(search):
    best = minimize(lambda mix: search.rotate(np.array([[1, mix[0]], [mix[1], 1]])).price, [0, 0], method="Nelder-Mead")
    assert search.cheapest().price == pytest.approx(best.fun, abs=0.02)


def rotation_at(share, price):
    return _Rotation(np.eye(2), np.array([[share], [1 - share]]), price, np.full(4, 6.0), 2 * np.eye(4))


def test_the_descent_is_damped_less_after_a_gain_and_more_after_a_loss(search, monkeypatch):
    prices, steps = iter([8, 8.5, 7.9, 7.895]), []
    monkeypatch.setattr(search, "rotate", lambda matrix: rotation_at(0.4, 9))
    monkeypatch.setattr(search, "_advance", lambda _, step: steps.append(step[0]) or rotation_at(0.4, next(prices)))
    assert search.cheapest().price == 7.9
    assert steps == pytest.approx([-6 / (2 + damping) for damping in (1, 0.5, 2, 1)])


@pytest.mark.parametrize(
    ("sign", "trials", "dampings", "share"),
    [
        (1, [(0.5, 3.5), (0.5002, 3)], [300, 150], 0.5002),  # a fifth of 2.71 over the budget is let pass
        (1, [(0.7, 3.6), (0.6, 3.6), (0.5, 3.5), (0.5001, 3)], [300, 300, 300, 150], 0.5001),
        (1, [(0.7, 3.6)] * 3 + [(0.39, 3), (0.3999, 3)], [300, 300, 300, 1200, 4800], 0.3999),
        (1, [(0.9, 3), (1.1, 3)], [300, 150], 1),
        (-1, [(0.1, 3), (-0.1, 3)], [300, 150], 0),
    ],
)
def test_a_push_ends_within_its_budget_once_the_share_is_still_or_whole(
    search, monkeypatch, sign, trials, dampings, share
):
    trials, tried = iter(trials), []

    def scripted(start, budget, damping, aim):
        tried.append(damping)
        return rotation_at(*next(trials))

    monkeypatch.setattr(search, "_step", scripted)
    assert search.push(rotation_at(0.4, 0.3), 3, _Aim(0, 0, sign)).ravel() == pytest.approx([share, 1 - share])
    assert tried == dampings


def test_every_share_is_pushed_both_ways_with_chi_squareds_90_percent_point_to_spend(monkeypatch):
    aims = []

    def push(self, start, budget, aim):
        aims.append((aim.factor, aim.species, aim.sign))
        assert budget - start.price == pytest.approx(stats.chi2.ppf(0.9, 1), abs=0.005)
        return TRUTH.shares + 0.1

    monkeypatch.setattr(_Search, "push", push)
    assert displace(VALUES, UNCERTAINTY, TRUTH) == pytest.approx(np.array([TRUTH.shares, TRUTH.shares + 0.1]))
    assert sorted(aims) == [(factor, species, sign) for factor in (0, 1) for species in range(5) for sign in (-1, 1)]
    single = Factors(STRENGTHS[:, :1], PROFILES[:1], 0, 0, True)
    assert displace(VALUES, UNCERTAINTY, single).tolist() == [[[1] * 5]] * 2 and len(aims) == 20


def test_a_random_start_shares_out_each_species_and_stays_positive_before_it_is_freed(monkeypatch):
    calls = []

    def recorded(values, uncertainty, strengths, profiles, **options):
        calls.append((strengths, profiles, options))
        return TRUTH

    monkeypatch.setattr(sys.modules[refit.__module__], "refit", recorded)
    fit_from_random(VALUES, UNCERTAINTY, 2, np.random.default_rng(5), 70)
    (strengths, profiles, held), (_, continued, freed) = calls
    assert profiles.sum(axis=0) == pytest.approx(abs(VALUES).mean(axis=0)) and continued is PROFILES
    assert (strengths.min(), strengths.max()) == pytest.approx((0.5, 1.5), abs=0.1)
    assert (held, freed) == ({"lowest": 0, "sweeps": 70}, {"sweeps": 70})


def test_a_hidden_value_is_never_foreseen_by_a_negative_strength():
    values = np.r_[-0.3, np.linspace(1, 4, 11)][:, None] * [3, 5, 2]
    fit, folds = Factors(np.ones((12, 1)), np.array([[3.0, 5, 2]]), 0, 0, True), np.add.outer(range(12), range(3)) % 3
    assert factor_count._hidden_residuals(values, np.full((12, 3), 0.5), folds, fit)[0] == pytest.approx(
        [-1.8, -3, -1.2]
    )
