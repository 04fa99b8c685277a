"""Likelihoods, kriging systems and spectra, against the textbook's matrices and integrals."""

import numpy as np
import pytest
from kriging_by_hand import COVARIANCE, NUGGET, among, kriged
from scipy.integrate import simpson
from scipy.spatial.distance import cdist
from scipy.special import j1

import soilgrid
from soilgrid.geostats import Variogram
from soilgrid.geostats.covariance import Covariance
from soilgrid.geostats.kriging import leave_one_out, ordinary_kriging
from soilgrid.geostats.likelihood import blocks_of, cholesky_factor, log_likelihood, whitening
from soilgrid.geostats.neighbours import compact_groups
from soilgrid.geostats.patches import Distances, Solved, patches_of

CORRELATIONS = {
    "spherical": lambda h: np.where(h < 1, 1 - 1.5 * h + 0.5 * h**3, 0),
    "exponential": lambda h: np.exp(-h),
    "gaussian": lambda h: np.exp(-(h**2)),
}


@pytest.mark.parametrize("model", CORRELATIONS)
def test_covariances_and_their_spectra(model):
    covariance = Covariance((Variogram(model, 0.3, 1.7, 60), Variogram("gaussian", 0.1, 0.4, 25)))

    def exact(distance_m):
        return 1.7 * CORRELATIONS[model](distance_m / 60) + 0.4 * np.exp(-((distance_m / 25) ** 2))

    distance_m = cdist(*[np.random.default_rng(0).uniform(0, 200, (9, 2))] * 2)
    assert covariance.among(distance_m) == pytest.approx(exact(distance_m) + 0.4 * np.eye(9), abs=1e-8)
    waves, radii_m = np.array([0.004, 0.03, 0.11, 0.45, 0.9, 3]), np.linspace(0, 1200, 30_001)
    hankel = waves * simpson(exact(radii_m) * j1(waves[:, None] * radii_m), x=radii_m)
    assert covariance.variance_below(waves) == pytest.approx(hankel, rel=1e-3)


@pytest.mark.parametrize("samples", [40, 260])
def test_the_likelihood_has_the_mean_and_the_scale_integrated_out(samples):
    random = np.random.default_rng(1)
    xy, scores = random.uniform(0, 500, (samples, 2)), random.normal(3, 2, samples)
    blocks, ones = blocks_of(xy), np.ones(samples)
    matrix = whitening(blocks, COVARIANCE).toarray()
    precision = np.linalg.inv(among(xy)) if len(blocks) == 1 else matrix.T @ matrix
    residual = scores - ones @ precision @ scores / (ones @ precision @ ones)
    expected = np.linalg.slogdet(precision)[1] - np.log(ones @ precision @ ones)
    expected -= samples * np.log(residual @ precision @ residual)
    factors = [cholesky_factor(COVARIANCE, block.distances_m()) for block in blocks]
    assert log_likelihood(blocks, factors, scores) == pytest.approx(expected / 2)


def test_groups_are_halved_across_their_longer_side():
    xy = np.array([[0, 0], [90, 1], [30, 40], [60, 41], [1, 42], [91, 43], [31, 2], [61, 3]])
    assert [sorted(group) for group in compact_groups(xy, 4)] == [[0, 2, 4, 6], [1, 3, 5, 7]]
    assert [sorted(group) for group in compact_groups(xy, 3)] == [[0, 6], [2, 4], [1, 7], [3, 5]]


def test_over_170_samples_go_in_blocks_of_100_each_given_its_45_nearest_earlier_ones():
    xy = np.column_stack([np.arange(400.0) * 3, np.full(400, 7.0)])
    assert [len(blocks_of(xy[:count])) for count in (170, 171, 200, 201)] == [1, 2, 2, 4]
    assert [(block.given, block.samples.tolist()) for block in blocks_of(xy)] == [
        (0, list(range(100))),
        *((45, list(range(start - 45, start + 100))) for start in (100, 200, 300)),
    ]


def test_a_patch_is_kriged_as_by_the_textbook():
    random = np.random.default_rng(2)
    xy, scores, offsets = random.uniform(0, 200, (12, 2)), random.normal(3, 1, 12), random.uniform(0, 30, (3, 2))
    points = (np.array([[20, 50], [260, 170]])[:, None] + offsets).reshape(-1, 2)
    solved, (weights, _, errors) = Solved(Distances.of(xy, points), COVARIANCE), kriged(xy, points)
    assert solved.estimate(scores) == pytest.approx(weights @ scores)
    assert solved.variance() == pytest.approx(errors.diagonal() + NUGGET)
    assert solved.block_variance(offsets) == pytest.approx([errors[:3, :3].mean(), errors[3:, 3:].mean()])
    for index, found in enumerate(zip(*solved.leave_one_out(scores), strict=True)):
        weights, _, errors = kriged(np.delete(xy, index, 0), xy[[index]])
        assert found == pytest.approx((weights[0] @ np.delete(scores, index), errors.item() + NUGGET))


@pytest.mark.parametrize("points", [1, 9])
def test_each_target_is_in_one_patch_that_has_its_32_nearest_samples(points):
    random = np.random.default_rng(3)
    xy = random.uniform(0, 1000, (900, 2))
    support = random.uniform(0, 1000, (150, 1, 2)) + random.uniform(-40, 40, (points, 2))
    patches = patches_of(xy, support)
    assert sorted(np.concatenate([targets for targets, _ in patches])) == list(range(150))
    for targets, samples in patches:
        nearest = np.argsort(cdist(support[targets].reshape(-1, 2), xy))[:, :32]
        assert samples.tolist() == np.unique(nearest).tolist() and len(samples) <= 250
    assert [{len(samples) for _, samples in patches_of(xy[:count], support)} == {count} for count in (300, 301)] == [
        True,
        False,
    ]


@pytest.mark.parametrize("model", CORRELATIONS)
@pytest.mark.parametrize("neighbours", [None, 11])
@pytest.mark.parametrize("points", [1, 2, 5])
def test_points_and_areas_are_kriged_as_by_the_textbook(model, neighbours, points):
    random, variogram = np.random.default_rng(4), Variogram(model, 0.15, 1.3, 170, angle_deg=30, ratio=0.6)
    xy, logs = random.uniform(0, 1000, (140, 2)), random.normal(2, 0.8, 140)
    support = random.uniform(400, 520, (70, 1, 2)) + random.uniform(-12, 12, (70, points, 2))
    found = np.transpose(ordinary_kriging(xy, logs, variogram, support, neighbours))
    to_ranges = np.array([[0.5, 0.75**0.5 / 0.6], [0.75**0.5, -0.5 / 0.6]]) / 170

    def covariance(first, second):
        return 1.3 * CORRELATIONS[model](cdist(first @ to_ranges, second @ to_ranges))

    for target, row in zip(support[::9], found[::9], strict=True):
        used = np.argsort(np.linalg.norm((xy - target.mean(axis=0)) @ to_ranges, axis=1))[:neighbours]
        ones = np.ones(len(used))
        system = np.block([[covariance(xy[used], xy[used]) + 0.15 * np.diag(ones), ones[:, None]], [ones, 0]])
        toward = np.vstack([covariance(xy[used], target), np.ones(points)])
        solution = np.linalg.solve(system, toward)
        estimates, errors = logs[used] @ solution[:-1], covariance(target, target) - toward.T @ solution
        mean = np.exp(estimates + (errors.diagonal() + 0.15) / 2 + solution[-1]).mean()
        assert row == pytest.approx([estimates.mean(), errors.mean() + 0.15 * (points == 1), mean])


@pytest.mark.parametrize("neighbours", [None, 5])
def test_a_point_on_a_sample_is_that_sample(neighbours):
    random = np.random.default_rng(5)
    xy, values = random.uniform(0, 100, (12, 2)), random.normal(4, 1, 12)
    for model in CORRELATIONS:
        found = ordinary_kriging(xy, values, Variogram(model, 0.4, 0.7, 60), xy[:, None], neighbours)
        assert found.estimate == pytest.approx(values) and found.variance == pytest.approx(0, abs=1e-9)


def test_an_area_that_holds_many_samples_doubles_its_neighbours_until_it_has_them():
    # With a pure nugget the estimate is the mean of the neighbours. 1.35 times the area's radius holds 13, and 7.
    xy, values = np.column_stack([np.arange(60.0), np.zeros(60)]), np.arange(60.0) ** 2
    support = np.array([[[-9.3, 0], [9.3, 0]], [[-4.8, 0], [4.8, 0]], [[-0.4, 0], [0.4, 0]]])
    found = ordinary_kriging(xy, values, Variogram("spherical", 0.6, 0, 5), support, 4).estimate
    assert found == pytest.approx([values[:16].mean(), values[:8].mean(), values[:4].mean()])


@pytest.mark.parametrize("neighbours", [None, 3])
def test_samples_too_close_for_a_smooth_model_are_refused(neighbours):
    xy = np.array([[0, 0], [1e-5, 0], [50, 0], [0, 70], [80, 80], [90, 10]])
    with pytest.raises(soilgrid.InputError, match="singular"):
        leave_one_out(xy, np.arange(6.0), Variogram("gaussian", 0, 40, 100), neighbours, slice(None))
