"""The model in three dimensions: its scales, its spectrum, its ranges, and which boreholes krige a place."""

import numpy as np
import pytest
from scipy.integrate import simpson
from scipy.spatial.distance import cdist
from scipy.special import erf

from soilgrid.geostats.chain import Chain
from soilgrid.geostats.depth import posterior as volume_posterior
from soilgrid.geostats.depth.chain import VolumeChain
from soilgrid.geostats.depth.covariance import VolumeCovariance
from soilgrid.geostats.depth.neighbours import borehole_numbers, borehole_patches
from soilgrid.geostats.depth.posterior import Cores, VolumePosterior, infer_volume
from soilgrid.geostats.depth.validation import log_errors
from soilgrid.geostats.depth.voxels import columns_at
from soilgrid.geostats.posterior import Draw
from soilgrid.geostats.variogram import Variogram
from soilgrid.geostats.warping import Warp

LATTICE = np.array([(x, y) for x in (20, 150, 290, 420) for y in (70, 210, 370)], float)  # 400 x 300 m among 12


def chain_of(points):
    random = np.random.default_rng(0)
    return VolumeChain(points, random.normal(2, 0.7, len(points)), np.zeros(len(points), bool), random)


def test_ranges_run_to_half_the_diagonal_and_to_ten_times_the_sampled_depths():
    chain = chain_of(columns_at(LATTICE, np.array([0.3, 0.7, 1.1, 2.3])))
    assert (chain.spacing_m, chain.step_m) == pytest.approx((100, 0.4))
    shortest_m, longest_m = np.exp(chain.range_limits) * [100, 100, 0.4, 0.4, 0.4]
    assert shortest_m == pytest.approx([15, 70, 0.06, 0.28, 0.4])
    assert longest_m == pytest.approx([250, 250, 20, 20, 20])
    ranges = chain.state[chain.shares :]
    assert (chain.range_limits[0] < ranges).all() and (ranges < chain.range_limits[1]).all()


def test_three_boreholes_in_a_row_at_one_depth_still_leave_the_ranges_room():
    chain = chain_of(np.array([[10, 5, 0.8], [40, 5, 0.8], [100, 5, 0.8]]))
    assert (chain.spacing_m, chain.step_m) == pytest.approx((30, 0.05))
    assert np.exp(chain.range_limits[1]) == pytest.approx([2, 2, 10, 10, 10])


@pytest.mark.parametrize(
    ("points", "step_m"),
    [
        ([(0, 0, 0.2), (0, 0, 0.2), (0, 0, 0.2), (0, 0, 0.9), (0, 50, 4), (60, 50, 9)], 0.7),  # repeats are no steps
        ([(0, 0, 0.2), (0, 50, 1.1), (60, 50, 2.6)], 0.8),  # no borehole has two samples: a third of the span
        ([(0, 0, 0.2), (0, 0, 0.21), (60, 50, 2.6)], 0.05),
    ],
)
def test_the_vertical_step_is_taken_within_boreholes(points, step_m):
    assert chain_of(np.array(points)).step_m == pytest.approx(step_m)


def test_the_state_gives_shares_of_the_semivariance_at_the_spacing_and_a_level_profile():
    chain = chain_of(columns_at(LATTICE, np.array([0.3, 0.7, 1.1, 2.3])))
    chain.state = np.log([2, 3, 4, 11, 0.8, 2.2, 1.5, 3.5, 6])
    rough, smooth, profile = chain.covariance.structures
    assert (rough.model, smooth.model, profile.model) == ("exponential", "gaussian", "exponential")
    assert (rough.range_m, smooth.range_m) == pytest.approx((80, 220))
    assert (rough.nugget, rough(100) - rough.nugget, smooth(100), profile.sill) == pytest.approx(
        (0.101, 0.15, 0.2, 0.55)
    )
    assert profile(5000) < 1e-5
    assert chain.covariance.vertical_ranges_m == pytest.approx((0.6, 1.4, 2.4))


@pytest.mark.parametrize(("boreholes", "blocks", "every"), [(150, 8, 1), (300, 16, 2)])
def test_at_most_ten_blocks_from_all_over_a_site_judge_a_covariance(boreholes, blocks, every):
    points = columns_at(np.random.default_rng(1).uniform(0, 900, (boreholes, 2)), np.array([0.3, 0.9, 2.2]))
    chain = chain_of(points)
    assert len(chain.blocks) == blocks and chain.judges == chain.blocks[::every]
    judged = points[chain.judges[1].samples]
    assert chain.distances_m[1].sum(axis=0) == pytest.approx(cdist(judged, judged, "sqeuclidean"))


def variance_within(model, across_per_m, down_per_m):
    covariance = VolumeCovariance((Variogram(model, 0.1, 0.7, 40),), (1.5,))
    return covariance.variance_within(np.array(across_per_m), np.array(down_per_m))


def test_a_gaussian_spectrum_is_rayleigh_across_times_normal_downwards():
    across, down = np.array([0.01, 0.04, 0.09, 5]), np.array([0.3, 1.1, 2.5, 90])
    expected = 0.7 * np.outer(1 - np.exp(-((20 * across) ** 2)), erf(0.75 * down))
    assert variance_within("gaussian", across, down) == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("model", ["exponential", "spherical"])
def test_the_spectrum_downwards_is_the_fourier_integral_of_the_covariance(model):
    down, lags_m = np.array([0.05, 0.4, 1.7, 6, 20, 45, 150]), np.linspace(1e-9, 18, 40_001)
    covariance = 0.8 - Variogram(model, 0.1, 0.7, 1.5)(lags_m)
    expected = 2 / np.pi * simpson(covariance * np.sin(np.outer(down, lags_m)) / lags_m, x=lags_m)
    assert variance_within(model, [1e4], down)[0] == pytest.approx(expected, abs=5e-4)


def draw_with(sills, ranges_m, vertical_ranges_m):
    structures = (Variogram("exponential", 0.1, sill, range_m) for sill, range_m in zip(sills, ranges_m, strict=True))
    return Draw(Warp(), VolumeCovariance(tuple(structures), vertical_ranges_m), np.zeros(1))


def test_the_stated_ranges_are_medians_of_geometric_means_by_sill_without_the_profile():
    middle = draw_with((0.6, 0.2, 5), (20, 320, 1e9), (0.5, 40.5, 70))  # 20 x 16^(1/4) and 0.5 x 81^(1/4)
    short, long = (draw_with((0.3, 0.3, 5), (size, size, 1e9), (size / 10, size / 10, 70)) for size in (3, 900))
    assert VolumePosterior(None, (long, short, middle)).ranges_m() == pytest.approx((40, 1.5))
    assert VolumePosterior(None, (draw_with((0,), (35,), (2.5,)),)).ranges_m() == pytest.approx((35, 2.5))


def test_some_draws_span_the_chain_from_its_end():
    posterior = VolumePosterior(None, tuple(range(7)))
    assert [posterior.some(count) for count in (0, 1, 2, 3, 9)] == [
        (6,),
        (6,),
        (6, 2),
        (6, 3, 0),
        (6, 5, 4, 3, 2, 1, 0),
    ]


def test_cores_are_sorted_by_x_y_depth_and_value():
    points = np.array([[7, 2, 0.5], [3, 9, 0.4], [3, 4, 2.5], [3, 4, 0.6], [3, 4, 0.6]])
    cores = Cores.sorted(np.arange(10, 15), points, np.array([2.0, 3, 4, 9, 6]), np.arange(5) == 1)
    assert (cores.rows.tolist(), cores.mg_kg.tolist()) == ([14, 13, 12, 11, 10], [6, 9, 4, 3, 2])
    assert (cores.borehole.tolist(), np.flatnonzero(cores.censored).tolist()) == ([0, 0, 0, 1, 2], [3])


def test_samples_within_a_millimetre_are_of_one_borehole():
    assert borehole_numbers(np.array([[5.0, 3], [5.0003, 3], [5.002, 3], [4, 8]])).tolist() == [1, 1, 2, 0]


def test_the_chain_gets_stretched_points_and_takes_a_zero_as_a_non_detect(monkeypatch):
    monkeypatch.setattr(volume_posterior, "VolumeChain", lambda *arguments: arguments[:3])
    monkeypatch.setattr(volume_posterior, "draws_of", lambda chain, is_below: chain)
    points = np.array([[100, 500, 0.5], [100, 560, 1.5], [140, 500, 2.5], [140, 560, 3.5]])
    cores = Cores(np.arange(4), points, np.array([0.6, 0, 3, 8]), np.arange(4) == 2)
    stretched, logs, is_below = infer_volume(cores, 90, 0.4).draws
    assert stretched == pytest.approx(np.array([[-20, 75, 0.5], [-20, -75, 1.5], [20, 75, 2.5], [20, -75, 3.5]]))
    assert np.exp(logs) == pytest.approx([0.6, 0.006, 3, 8]) and is_below.tolist() == [False, True, True, False]
    plain = infer_volume(cores)
    assert (plain.angle_deg, plain.ratio, plain.uses_all) == (0, 1, False)


def row_of_boreholes():
    """101 boreholes, 10 m apart and each deeper than the last, with three samples each."""
    return np.array([(10 * number, 7, depth_m) for number in range(101) for depth_m in (0.2, 0.9, 2 + number / 10)])


def test_a_place_takes_12_boreholes_and_5_of_the_deepest_quarter_and_3_of_the_deepest_twentieth():
    points = row_of_boreholes()
    ((targets, samples),) = borehole_patches(points, np.array([[-4.0, 30]]), 10)
    assert targets.tolist() == [0]
    assert (points[samples, 0] / 10).tolist() == np.repeat([*range(12), *range(75, 80), 95, 96, 97], 3).tolist()


def test_up_to_300_samples_are_all_used_and_more_if_that_is_asked():
    points, target = row_of_boreholes(), np.array([[-4.0, 30]])
    assert len(borehole_patches(points[:300], target, 10)[0][1]) == 300
    assert len(borehole_patches(points[:301], target, 10)[0][1]) < 70
    assert len(borehole_patches(points, target, 10, uses_all=True)[0][1]) == 303


@pytest.mark.parametrize(
    ("samples_each", "boreholes", "targets", "patches"),
    [(3, 100, 20, 1), (3, 101, 20, 2), (3, 150, 16, 1), (3, 150, 17, 2), (20, 25, 20, 1), (20, 26, 20, 2)],
)
def test_over_16_targets_are_split_if_they_share_over_300_samples_and_25_boreholes(
    samples_each, boreholes, targets, patches
):
    points = columns_at(np.column_stack([np.arange(200.0), np.zeros(200)]), np.linspace(0.2, 4, samples_each))
    places = np.column_stack([np.linspace(5.5, boreholes - 6.5, targets), np.full(targets, 3)])  # 6 more at either end
    made = borehole_patches(points, places, 64)
    assert len(made) == patches
    assert sorted(np.concatenate([group for group, _ in made])) == list(range(targets))
    assert len(np.unique(np.concatenate([samples for _, samples in made]))) == boreholes * samples_each


def test_errors_in_logarithms_forgive_what_is_under_a_limit_or_under_the_least_value():
    predicted, measured = np.array([6, 0.7, 2.6, 0.01, 0.9]), np.array([9, 2, 2, 1.2, 0.02])
    errors = log_errors(predicted, measured, np.array([False, True, True, False, False]), 0.3)
    assert np.exp(errors) == pytest.approx([2 / 3, 1, 1.3, 0.25, 3])


def test_the_chain_starts_across_as_the_flat_one_does_with_most_weight_on_the_two_structures():
    chain = chain_of(columns_at(LATTICE, np.array([0.3, 0.7, 1.1, 2.3])))
    flat = Chain(LATTICE, np.linspace(1, 3, 12), np.zeros(12, bool), np.random.default_rng(0))
    rough, smooth, profile = chain.covariance.structures
    assert [rough.range_m, smooth.range_m] == pytest.approx([part.range_m for part in flat.covariance.structures])
    assert rough(100) - rough.nugget == pytest.approx(smooth(100))
    assert rough.nugget == pytest.approx(profile.sill, abs=0.002) and profile.sill < smooth(100)
    assert min(chain.covariance.vertical_ranges_m) > 0.4 and (np.diff(chain.covariance.vertical_ranges_m) > 0).all()
