"""Each move of the Markov chain, against the distribution that it should leave unchanged."""

import numpy as np
import pytest
from kriging_by_hand import COVARIANCE, among
from scipy import stats
from scipy.sparse import csc_array

from soilgrid.geostats import chain as moves
from soilgrid.geostats.chain import Chain


def chain_of(count, censored=(), seed=3):
    random = np.random.default_rng(seed)
    xy = np.vstack([[0, 0], [400, 300], random.uniform(0, 300, (count - 2, 2))])
    logs = random.normal(2, 0.7, count)
    return Chain(xy, logs, np.isin(np.arange(count), censored), random), xy, logs


def test_the_density_of_the_slopes_is_jacobian_times_normal_times_cauchy():
    random = np.random.default_rng(0)
    white, counts, stiffness = random.normal(size=(9, 4)), np.array([2.5, 3, 1.5, 2]), np.array([10, 4.0])

    def expected(sizes):
        bends = stats.cauchy.logpdf(np.diff(sizes)[:2], scale=1 / stiffness).sum()
        return counts @ sizes + stats.norm.logpdf(white @ np.exp(sizes)).sum() + bends

    trials = random.normal(0, 0.6, (3, 4))
    found = [moves._log_density(sizes, counts, stiffness, white.T @ white) for sizes in trials]
    assert np.diff(found) == pytest.approx(np.diff([expected(sizes) for sizes in trials]))


def test_free_slopes_follow_their_gamma_distributions_and_forget_their_start():
    # With density s^n exp(-p s² / 2) in ln s, s² is gamma with shape n / 2 and scale 2 / p.
    random, counts, precisions = np.random.default_rng(1), np.array([6.0, 30, 14]), np.array([2.0, 0.5, 7])
    sizes, squares = np.zeros(3), []
    for _ in range(3000):
        moves._move_slopes(sizes, counts, np.zeros(1), np.diag(precisions), random.random((200, 5)))
        squares.append(np.exp(2 * sizes))
    expected, squares = stats.gamma(counts / 2, scale=2 / precisions), np.array(squares)
    assert squares.mean(axis=0) == pytest.approx(expected.mean(), rel=0.04)
    assert squares.std(axis=0) == pytest.approx(expected.std(), rel=0.07)
    assert all(abs(np.corrcoef(column[1:], column[:-1])[0, 1]) < 0.1 for column in squares.T)


def test_non_detects_follow_the_truncated_normal_that_rejection_gives():
    random = np.random.default_rng(2)
    xy, limits = random.uniform(0, 120, (6, 2)), np.array([0.4, -0.3, 0.9, 1.4, -0.2, 0.1])  # the first two are limits
    whitener = np.linalg.inv(np.linalg.cholesky(among(xy)))
    ones, columns = whitener.sum(axis=1), csc_array(whitener[:, :2])
    depths, found = np.array([0.3, 0.6]), []
    white = whitener @ (limits - np.r_[depths, np.zeros(4)])
    for _ in range(6000):
        starts, rows = columns.indptr.astype(np.int64), columns.indices.astype(np.int64)
        moves._move_non_detects(starts, rows, columns.data, white, ones, depths, random.random((5, 3, 2)))
        found.append(depths.copy())

    covariance = among(xy) + 1e5  # an unknown mean
    gain = covariance[:2, 2:] @ np.linalg.inv(covariance[2:, 2:])
    free = random.multivariate_normal(gain @ limits[2:], covariance[:2, :2] - gain @ covariance[2:, :2], 300_000)
    expected = (limits[:2] - free)[(free < limits[:2]).all(axis=1)]
    assert np.mean(found, axis=0) == pytest.approx(expected.mean(axis=0), rel=0.04)
    assert np.std(found, axis=0) == pytest.approx(expected.std(axis=0), rel=0.05)


def test_scores_lie_on_the_warp_and_non_detects_below_it():
    chain, _, logs = chain_of(30, censored=(4, 9, 20))
    chain.move_scores(3)
    gaps = chain.warp.score(np.exp(logs)) - chain.scores
    assert np.flatnonzero(gaps > 1e-9).tolist() == [4, 9, 20]
    assert np.delete(gaps, [4, 9, 20]) == pytest.approx(0, abs=1e-9)


def test_the_covariance_has_its_shares_of_a_semivariance_of_one_at_the_spacing():
    chain = chain_of(48)[0]
    chain.state = np.log([2, 3, 5, 0.8, 2.5])
    rough, smooth = chain.covariance.structures
    assert chain.spacing_m == pytest.approx(50)  # 400 x 300 m among 48
    assert (rough.model, rough.range_m, smooth.model, smooth.range_m) == pytest.approx(
        ("exponential", 40, "gaussian", 125)
    )
    assert (rough.nugget, rough(50) - rough.nugget, smooth(50)) == pytest.approx((0.201, 0.3, 0.5))
    assert np.exp(chain.range_limits) == pytest.approx(np.array([[0.15, 0.7], [5, 5]]))  # to half the diagonal


def test_samples_along_a_line_are_spaced_by_its_length():
    random = np.random.default_rng(0)
    line = np.column_stack([np.linspace(0, 700, 10), np.full(10, 3.0)])
    assert Chain(line, random.normal(size=10), np.zeros(10, bool), random).spacing_m == pytest.approx(70)


def test_without_data_the_covariance_follows_its_prior(monkeypatch):
    chain, states = chain_of(48)[0], []
    monkeypatch.setattr(moves, "log_likelihood", lambda *_: 0.0)
    monkeypatch.setattr(chain, "_factors", lambda state: [])
    for _ in range(1500):
        chain.move_covariance(10)
        states.append(chain.state)
    states = np.array(states)
    assert stats.kstest(np.exp(states[:, :3]).ravel(), stats.gamma(0.5).cdf).statistic < 0.06
    for column, shortest in ((3, 0.15), (4, 0.7)):
        assert (
            stats.kstest(states[:, column], stats.uniform(np.log(shortest), np.log(5 / shortest)).cdf).statistic < 0.07
        )


def test_with_one_straight_piece_the_scale_and_a_non_detect_follow_their_exact_posterior(monkeypatch):
    monkeypatch.setattr(Chain, "_covariance", lambda chain, state: COVARIANCE)
    monkeypatch.setattr(moves, "place_knots", lambda logs: (np.array([logs.min(), logs.max()]), np.zeros(2, bool)))
    (chain, xy, logs), found = chain_of(7, censored=(3,)), []
    for _ in range(1200):
        chain.move_scores(4)
        found.append((chain.slopes[0], chain.depths[3]))

    # By quadrature: flat priors on ln(slope), the depth and the mean, and a Jacobian of slope for each detected value.
    slope, depth = np.meshgrid(np.linspace(0.005, 8, 300), np.linspace(0.01, 6, 300))
    scores = slope[..., None] * logs - depth[..., None] * (np.arange(7) == 3)
    density = slope**5 * stats.multivariate_normal(cov=among(xy) + 1e5).pdf(scores)
    expected = [np.average(values, weights=density) for values in (slope, depth)]
    assert np.mean(found, axis=0) == pytest.approx(expected, rel=0.06)
