"""Single steps of the Markov chain with loaded dice, and how long it is run."""

from types import SimpleNamespace

import numpy as np
import pytest
from kriging_by_hand import COVARIANCE, among
from scipy import stats
from scipy.sparse import csc_array

from soilgrid.geostats import chain as moves
from soilgrid.geostats import posterior
from soilgrid.geostats.chain import Chain
from soilgrid.geostats.drift import Drift, Term
from soilgrid.geostats.posterior import _set_apart, _trend, draws_of, infer

XY = np.random.default_rng(0).uniform(0, 300, (9, 2))
LOGS = np.array([0.2, 0.5, 0.9, 1.4, 1.6, 2.1, 2.3, 2.8, 3.4])
CENSORED = np.isin(np.arange(9), [1, 4])
COLUMNS = np.random.default_rng(1).normal(0.5, 0.2, (9, 2))


def chain_of(xy, seed=0):
    random = np.random.default_rng(seed)
    return Chain(xy, random.normal(2, 0.7, len(xy)), np.zeros(len(xy), bool), random)


def test_a_chain_counts_detected_values_by_piece_less_what_the_drift_uses(monkeypatch):
    knots, at_gap = np.array([0.2, 1.0, 1.2, 2.1, 3.4]), np.array([False, False, True, False, False])
    monkeypatch.setattr(moves, "place_knots", lambda logs: (knots, at_gap))
    chain = Chain(XY, LOGS, CENSORED, np.random.default_rng(0), COLUMNS)
    assert chain.degrees_of_freedom == 7
    assert chain.counts == pytest.approx(np.array([2, 0.25, 1.5, 3.5, 2]) * 7 / 9)  # the last is of non-detects
    assert chain.stiffness == pytest.approx([10, 0, 10])
    assert (chain.scores + chain.depths) == pytest.approx((LOGS - 0.2) / LOGS.std())
    assert (chain.depths != 0).tolist() == CENSORED.tolist()
    assert Chain(XY, LOGS, CENSORED, np.random.default_rng(0)).degrees_of_freedom == 9


def test_a_chain_starts_with_equal_shares_and_ranges_of_one_to_two_spacings():
    chain = chain_of(np.array([[10.0, 5], [40, 5], [100, 5]]))
    rough, smooth = chain.covariance.structures
    assert (rough.nugget, rough(30) - rough.nugget, smooth(30)) == pytest.approx([1 / 3] * 3, abs=0.002)
    assert 30 < rough.range_m < smooth.range_m < 60
    assert np.exp(chain.range_limits[1]) == pytest.approx([2, 2])


@pytest.mark.parametrize(("samples", "blocks", "every"), [(450, 8, 1), (850, 16, 2)])
def test_at_most_ten_blocks_from_all_over_a_survey_judge_a_covariance(samples, blocks, every):
    chain = chain_of(np.random.default_rng(1).uniform(0, 900, (samples, 2)))
    assert len(chain.blocks) == blocks and chain.judges == chain.blocks[::every]


@pytest.mark.parametrize("drift", [None, COLUMNS])
def test_the_posterior_of_a_covariance_is_its_likelihood_times_gamma_priors(monkeypatch, drift):
    monkeypatch.setattr(moves, "log_likelihood", lambda *_: 3.5)
    monkeypatch.setattr(moves, "log_likelihood_with_drift", lambda *_: -7.25)
    chain, weights = Chain(XY, LOGS, CENSORED, np.random.default_rng(0), drift), np.array([0.4, 1.7, 2.2])
    prior = (stats.gamma.logpdf(weights, 0.5) + np.log(weights * np.pi**0.5)).sum()  # of their logarithms, unscaled
    expected = prior + (3.5 if drift is None else -7.25)
    assert chain._log_posterior(np.log([*weights, 1.3, 2.6]), [], LOGS) == pytest.approx(expected)


def test_a_proposal_moves_one_parameter_and_two_in_five_of_the_others_by_a_mixture_of_steps():
    chain, proposals = chain_of(XY), []
    chain.range_limits, chain._factors = np.array([[-99], [99]]), proposals.append
    chain.step_sizes, start = np.array([0.2, 0.3, 0.5, 0.7, 1.3]), chain.state
    chain._log_posterior = lambda state, *_: 0 if state is start else -np.inf
    chain.move_covariance(2500)
    steps = (np.array(proposals) - start) / chain.step_sizes
    assert chain.state is start and (steps != 0).any(axis=1).all()
    assert (steps != 0).sum(axis=1).mean() == pytest.approx(1 + 4 * 0.4, abs=0.07)
    sizes, scales = np.abs(steps[steps != 0]), np.array([[0.4], [1], [2]])
    assert stats.kstest(sizes, lambda size: stats.halfnorm.cdf(size, scale=scales).mean(axis=0)).statistic < 0.025


@pytest.mark.parametrize(("chance", "is_accepted"), [(0.20, True), (0.21, False)])
def test_a_run_of_slopes_is_scaled_with_the_metropolis_chance(chance, is_accepted):
    # The dice pick slopes 1 and 2, whose counts and a half make 16, and shift them by -0.4 x 4 x 0.5 / 4.
    sizes, counts = np.array([0.3, -0.2, 0.6, 0.1, 0.4]), np.array([2, 6.5, 9, 4, 3])
    products = np.diag([1, 0, 9.2 / (np.exp(1.2) - np.exp(0.8)) / 3.04, 1, 1])  # ln(chance) = -3.1 + 1.513
    expected = sizes - 0.2 * is_accepted * np.array([0, 1, 1, 0, 0])
    moves._move_slopes(sizes, counts, np.zeros(1), products, np.array([[0.3, 0.65, 0.1, 0.5, chance]]))
    assert sizes == pytest.approx(expected)


@pytest.mark.parametrize(("depth", "new_depth"), [(2.5, 3.0), (0.2, 1.1)])
def test_a_non_detect_and_then_the_mean_move_within_their_slices(depth, new_depth):
    # Independent scores of deviation 1/2. The non-detect's is 1.5, and the dice leave it a slice from -2.5 to 2.5.
    column, ones, depths = csc_array([[0.0], [2]]), np.array([2.0, 2]), np.array([depth])
    white, share = np.array([-1.0, 3]), (new_depth - max(depth - 1, 0)) / (depth + 4 - max(depth - 1, 0))
    dice = np.array([[[1 - np.exp(-8), share], [0, 0.5]]])  # the mean goes to the middle of its slice
    starts, rows = column.indptr.astype(np.int64), column.indices.astype(np.int64)
    moves._move_non_detects(starts, rows, column.data, white, ones, depths, dice)
    scores = np.array([-0.5, 1.5 - (new_depth - depth)])
    assert depths == pytest.approx([new_depth]) and white == pytest.approx(2 * (scores - scores.mean()))


@pytest.fixture
def moved(monkeypatch):
    """Moves the scores with loaded dice, and gives what the two kernels were handed."""
    monkeypatch.setattr(Chain, "_covariance", lambda chain, state: COVARIANCE)

    def move(drift, normals):
        chain, handed, normals = Chain(XY, LOGS, CENSORED, np.random.default_rng(0), drift), {}, list(normals)
        monkeypatch.setattr(moves, "_move_slopes", lambda *given: handed.update(products=given[3]))
        monkeypatch.setattr(moves, "_move_non_detects", lambda *given: handed.update(white=given[3]))
        chain.random = SimpleNamespace(
            chisquare=lambda freedom: 1.3 * freedom,
            random=np.zeros,
            normal=lambda size=None: normals[0] if size is None else np.array(normals[1:]),
        )
        before = SimpleNamespace(scores=chain.scores, parts=np.column_stack([chain.pieces, -chain.depths]))
        chain.move_scores(3)
        return SimpleNamespace(before=before, scores=chain.scores, **handed)

    return move


@pytest.mark.parametrize("drift", [None, COLUMNS])
def test_slopes_and_scale_are_judged_with_the_mean_and_the_drift_integrated_out(moved, drift):
    step, freedom = moved(drift, [0, 0, 0]), 9 if drift is None else 7
    precision = np.linalg.inv(among(XY) + (0 if drift is None else 100 * drift @ drift.T))
    precision -= np.outer(precision.sum(axis=0), precision.sum(axis=0)) / precision.sum()
    scores, parts = step.before.scores, step.before.parts
    assert step.products == pytest.approx(parts.T @ precision @ parts)
    assert step.scores == pytest.approx(scores * np.sqrt(1.3 * freedom / (scores @ precision @ scores)))


def test_non_detects_are_moved_about_a_draw_of_the_mean_and_the_drift(moved):
    design, factor = np.column_stack([np.ones(9), COLUMNS]), np.linalg.cholesky(among(XY))
    weighted = np.linalg.solve(among(XY), design)
    doubt = np.linalg.inv(design.T @ weighted + np.diag([0, 0.01, 0.01]))
    step = moved(COLUMNS, [0, 0, 0])
    assert factor @ step.white == pytest.approx(step.scores - design @ doubt @ (step.scores @ weighted))
    responses = factor @ np.transpose([moved(COLUMNS, normals).white - step.white for normals in np.eye(3)])
    assert responses @ responses.T == pytest.approx(design @ doubt @ design.T)


class CountingChain:
    """Its scores are the number of the round, from 1."""

    warp = covariance = None

    def __init__(self, judges):
        self.judges, self.steps, self.sweeps = [None] * judges, [], []
        self.move_covariance, self.move_scores = self.steps.append, self.sweeps.append

    @property
    def scores(self):
        return len(self.steps)


@pytest.mark.parametrize(
    ("samples", "non_detects", "judges", "rounds", "steps", "draws"),
    [
        (60, 0, 1, 160, 4, 40),
        (500, 0, 8, 80, 5, 12),
        (2000, 0, 10, 20, 20, 3),
        (9000, 1700, 8, 8, 57, 1),
        (9000, 1900, 8, 16, 28, 1),
        (9000, 7300, 5, 40, 13, 1),
    ],
)
def test_a_larger_survey_gets_fewer_rounds_and_draws_unless_it_has_many_non_detects(
    samples, non_detects, judges, rounds, steps, draws
):
    chain = CountingChain(judges)
    kept = [draw.scores for draw in draws_of(chain, np.arange(samples) < non_detects)]
    assert chain.steps == [steps] * rounds and chain.sweeps == [30] * (rounds + 1)
    assert len(kept) == draws and kept[-1] == rounds
    if draws > 1:  # evenly, after the first quarter
        assert kept[0] == rounds / 4 + 1 and np.ptp(np.diff(kept)) <= 1


def test_the_trend_of_a_draw_is_generalised_least_squares_with_a_prior_deviation_of_ten(monkeypatch):
    monkeypatch.setattr(Chain, "_covariance", lambda chain, state: COVARIANCE)
    chain, design = Chain(XY, LOGS, CENSORED, np.random.default_rng(0), COLUMNS), np.column_stack([np.ones(9), COLUMNS])
    weighted = np.linalg.solve(among(XY), design)
    expected = np.linalg.solve(design.T @ weighted + np.diag([0, 0.01, 0.01]), chain.scores @ weighted)[1:]
    drift = Drift((Term("clay", "linear"), Term("height", "linear")), XY, COLUMNS)
    assert _trend(chain, drift).coefficients == pytest.approx(expected)


def test_samples_are_sorted_by_x_then_y_then_value_and_repeats_move_a_millimetre_east():
    xy = np.array([[7, 2], [3, 9], [3, 4], [3.0002, 4], [3, 4], [3.002, 4]])
    places, mg_kg, censored = _set_apart(xy, np.array([2.0, 3, 8, 5, 6, 4]), np.arange(6) == 1)
    assert mg_kg.tolist() == [5, 6, 8, 3, 4, 2] and np.flatnonzero(censored).tolist() == [3]
    assert places == pytest.approx(np.array([[3.0002, 4], [3.001, 4], [3.002, 4], [3, 9], [3.002, 4], [7, 2]]))


def test_the_chain_gets_stretched_places_and_takes_only_a_zero_as_a_further_non_detect(monkeypatch):
    monkeypatch.setattr(posterior, "Chain", lambda *arguments: arguments[:3])
    monkeypatch.setattr(posterior, "draws_of", lambda chain, *_: chain)
    samples = np.array([[100.0, 500], [100, 560], [140, 500], [140, 560]]), np.array([0.6, 0, 30, 8]), np.arange(4) == 2
    places, logs, is_below = infer(*samples, 90, 0.4).draws
    assert places == pytest.approx(np.array([[-20, 75], [-20, -75], [20, 75], [20, -75]]))
    assert np.exp(logs) == pytest.approx([0.6, 0.006, 8, 8]) and is_below.tolist() == [False, True, True, False]
    assert (infer(*samples).angle_deg, infer(*samples).ratio) == (0, 1)
