"""Voxels, layers and simulated fields in three dimensions, with several draws, against dense kriging."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

from soilgrid.geostats.covariance import Covariance
from soilgrid.geostats.depth import layers
from soilgrid.geostats.depth.covariance import VolumeCovariance
from soilgrid.geostats.depth.layers import LayerPosterior, simulate_layer
from soilgrid.geostats.depth.posterior import Cores, VolumePosterior
from soilgrid.geostats.depth.simulation import VolumeWaves, _condition, _Unconditional, simulate_volume
from soilgrid.geostats.depth.validation import leave_out_boreholes
from soilgrid.geostats.depth.voxels import columns_at, forecast_voxels, mapped_means, medians
from soilgrid.geostats.posterior import Draw, Forecast, Posterior
from soilgrid.geostats.variogram import Variogram
from soilgrid.geostats.warping import Warp

PLACES = np.array([[100.0, 200], [130, 290], [190, 220], [220, 360]])  # the diagonal is 200 m
POINTS = columns_at(PLACES, np.array([0.4, 1.3, 2.5]))
NODES = np.array([[140, 240, 0.9], [205, 300, 2.1], [90, 330, 0.2]])
SCORES = np.random.default_rng(0).normal(2, 0.8, (2, 12))
MODELS = ((0.15, 0.7, 60, 1.4), (0.4, 0.3, 95, 0.8))  # nugget, partial sill, range and vertical range of each draw
DRAWS = tuple(
    Draw(Warp(), VolumeCovariance((Variogram("exponential", *model[:3]),), model[3:]), scores)
    for model, scores in zip(MODELS, SCORES, strict=True)
)
POSTERIOR = VolumePosterior(Cores(np.arange(20, 32), POINTS, np.exp(SCORES[0]), np.arange(12) == 4), DRAWS)


def kriged(model, points, targets):
    """The weights (targets, samples) and the variances."""
    nugget, sill, range_m, vertical_m = model
    points, targets = (part / [range_m, range_m, vertical_m] for part in (points, targets))
    ones = np.ones(len(points))
    system = np.block([[sill * np.exp(-cdist(points, points)) + nugget * np.diag(ones), ones[:, None]], [ones, 0]])
    toward = np.vstack([sill * np.exp(-cdist(points, targets)), np.ones(len(targets))])
    solution = np.linalg.solve(system, toward)
    return solution[:-1].T, sill + nugget - (toward * solution).sum(axis=0)


def test_each_draw_kriges_the_voxels_with_its_own_covariance():
    depths_m = np.array([0.6, 1.9])
    forecast = forecast_voxels(POSTERIOR, NODES[:, :2], depths_m)
    for index in range(2):
        weights, variance = kriged(MODELS[index], POINTS, columns_at(NODES[:, :2], depths_m))
        assert forecast.centre[1 - index].ravel() == pytest.approx(weights @ SCORES[index], rel=1e-5)
        assert forecast.deviation[1 - index].ravel() ** 2 == pytest.approx(variance, rel=1e-5)


def test_a_column_of_voxels_may_be_so_tall_that_it_is_a_patch_of_its_own():
    depths_m = np.linspace(0, 3, 600)
    weights, _ = kriged(MODELS[1], POINTS, columns_at(NODES[:, :2], depths_m))
    assert forecast_voxels(POSTERIOR, NODES[:, :2], depths_m).centre[0].ravel() == pytest.approx(weights @ SCORES[1])


def test_more_voxels_get_fewer_draws_but_at_least_three():
    posterior = replace(POSTERIOR, draws=DRAWS * 6)
    counts = [
        len(forecast_voxels(posterior, np.full((places, 2), 170.0), np.linspace(0, 3, 1000)).warps)
        for places in (25, 76)
    ]
    assert counts == [6, 3]  # 150,000 draws of a voxel in all


def test_surprises_are_the_standardised_errors_without_the_borehole():
    expected = np.zeros(12)
    for model, scores in zip(MODELS, SCORES, strict=True):
        for number in range(4):
            is_out = np.arange(12) // 3 == number
            weights, variance = kriged(model, POINTS[~is_out], POINTS[is_out])
            expected[is_out] += (scores[is_out] - weights @ scores[~is_out]) / variance**0.5 / 2
    assert POSTERIOR.surprises == pytest.approx(expected)


def test_a_flat_model_is_validated_without_regard_to_depth():
    draw = Draw(Warp(), Covariance((Variogram("exponential", 0.15, 0.7, 60),)), SCORES[0])
    forecast = leave_out_boreholes(POINTS, np.arange(12) // 3, (draw,), False)
    weights, variance = kriged((0.15, 0.7, 60, np.inf), POINTS[3:], POINTS[:3])
    assert forecast.centre[0, :3, 0] == pytest.approx(weights @ SCORES[0, 3:])
    assert forecast.deviation[0, :3, 0] ** 2 == pytest.approx(variance)


def test_the_median_is_exact_for_one_draw_and_that_of_the_mixture_for_two():
    centre, deviation = np.log([[[3.0, 7]], [[12, 28]]]), np.full((2, 1, 2), 0.6)
    assert medians(Forecast((Warp(),), centre[:1], deviation[:1]))[0] == pytest.approx([3, 7], rel=1e-12)
    assert medians(Forecast((Warp(), Warp()), centre, deviation))[0] == pytest.approx([6, 14], rel=1e-3)


def test_a_voxels_mean_is_capped_at_four_medians_or_at_the_detected_sample_that_is_nearest_in_ranges():
    points = np.array([[0, 0, 0.5], [30, 0, 3.0], [400, 0, 0.5], [400, 0, 3.0]])
    posterior = VolumePosterior(
        Cores(np.arange(4), points, np.array([0.3, 1.7, 2.5, 0.55]), np.arange(4) == 2), DRAWS[:1]
    )
    xy, depths_m = np.array([[2.0, 5], [390, 5]]), np.array([0.6, 2.9])
    straight = Warp.of_slopes(np.linspace(-20, 20, 81), np.ones(80))  # the score is 20 + ln(mg/kg)
    deviation = np.full((1, 2, 2), 2.6)
    forecast = Forecast((straight,), np.full((1, 2, 2), 20 + np.log(0.1)), deviation)
    assert mapped_means(posterior, forecast, xy, depths_m).ravel() == pytest.approx([0.4, 1.7, 0.4, 0.55])
    narrow = replace(forecast, deviation=deviation / 5)
    assert mapped_means(posterior, narrow, xy, depths_m) == pytest.approx(stats.lognorm.mean(0.52, scale=0.1), rel=0.01)
    lognormal = Forecast((Warp(),), np.full((1, 2, 2), np.log(0.1)), deviation)
    assert mapped_means(posterior, lognormal, xy, depths_m) == pytest.approx(stats.lognorm.mean(2.6, scale=0.1))


def test_a_layer_has_its_own_samples_and_their_validation_by_the_whole_model():
    whole = replace(POSTERIOR, angle_deg=35, ratio=0.6)
    layer, chosen = LayerPosterior.of({"Cd": whole}, "Cd", np.array([21, 24, 27, 30, 99]), 0.8, 1.7), [1, 4, 7, 10]
    assert layer.xy.tolist() == PLACES.tolist() and layer.censored.tolist() == [False, True, False, False]
    assert (layer.angle_deg, layer.ratio) == (35, 0.6)
    assert layer.draws[1].scores.tolist() == SCORES[1, chosen].tolist()
    assert layer.validation.centre.tolist() == whole.validation.centre[:, chosen].tolist()


def test_the_nodes_of_a_layer_begin_at_its_middle_and_spread_evenly_over_its_depths(monkeypatch):
    monkeypatch.setattr(layers, "simulate_volume", lambda site, names, nodes, count, seed, part: (names, nodes, part))
    site, xy = {"Cd": POSTERIOR, "Pb": POSTERIOR}, np.random.default_rng(1).uniform(100, 200, (89, 2))
    names, nodes, part = simulate_layer([LayerPosterior.of(site, "Pb", np.array([21]), 1.5, 4.0)], xy, 5, 3)
    assert names == ["Pb"] and nodes[:, :2].tolist() == xy.tolist()
    assert nodes[0, 2] == pytest.approx(2.75) and part == 1500  # its top in millimetres seeds its nugget
    assert stats.kstest(nodes[:, 2], stats.uniform(1.5, 2.5).cdf).statistic < 0.02


def test_the_bands_reach_from_beyond_the_site_to_a_tenth_of_the_spacing_and_to_15_cm():
    waves = VolumeWaves.over(POINTS)
    assert waves.across_edges[[0, 1, -1]] == pytest.approx([0, 0.1 / 200, 2 * np.pi / 10])
    assert waves.down_edges[[0, 1, -1]] == pytest.approx([0, 0.5 / 2.5, 2 * np.pi / 0.15])
    lone = VolumeWaves.over(np.array([[30.0, 40, 0.2]]))  # counts as a metre each way
    assert (lone.across_edges[1], lone.down_edges[1]) == pytest.approx((0.1, 0.5))


def test_the_waves_lie_evenly_within_their_bands_and_point_every_way():
    waves = VolumeWaves.over(POINTS)
    sines = np.split(waves.at(waves.origin + 0.01 * np.eye(3), POSTERIOR), 2, axis=1)[1]
    east, north, down = (np.arcsin(sines.astype(float)) / 0.01).reshape(3, 96, 12)
    within_across = (np.hypot(east, north).T - waves.across_edges[:-1]) / np.diff(waves.across_edges)
    within_down = (down - waves.down_edges[:-1]) / np.diff(waves.down_edges)
    for shares, largest_gap in ((within_across[:, 40], 0.13), (within_down[:, 5], 0.03)):
        assert stats.kstest(shares, "uniform").statistic < largest_gap
    assert within_across[0] == pytest.approx(0.5, abs=1e-4) and within_down[0] == pytest.approx(0.5, abs=1e-4)
    directions = np.arctan2(north, east) / np.pi % 1
    assert max(stats.kstest(shares, "uniform").statistic for shares in directions.T) < 0.04
    assert max(stats.kstest(shares, "uniform").statistic for shares in directions[::8]) < 0.17


def test_what_is_finer_than_the_waves_joins_the_nugget():
    # A gaussian spectrum is Rayleigh across and normal downwards.
    waves = VolumeWaves(np.zeros(3), np.array([0, 0.03, 0.06]), np.array([0, 0.9, 2.0]))
    draw = Draw(Warp(), VolumeCovariance((Variogram("gaussian", 0.15, 0.7, 40),), (1.5,)), SCORES[0])
    across = np.diff(stats.rayleigh.cdf(waves.across_edges, scale=2**0.5 / 40))
    down = np.diff(stats.halfnorm.cdf(waves.down_edges, scale=2**0.5 / 1.5))
    variances, (strengths, white_variance) = 0.7 * np.outer(across, down).ravel(), waves.strengths(draw)
    assert strengths**2 == pytest.approx(np.r_[variances, variances], abs=2e-3)
    assert white_variance == pytest.approx(0.85 - variances.sum(), abs=2e-3)


def test_a_field_is_a_free_one_plus_the_kriging_of_its_misfits_by_its_own_draw():
    random, waves = np.random.default_rng(2), VolumeWaves.over(POINTS)
    wave_noise, noise, at_samples = (random.normal(size=(rows, 5)) for rows in (2 * 96 * 12, 3, 12))
    fields = _condition(_Unconditional.of(POSTERIOR, waves, wave_noise), at_samples, (NODES, np.arange(12), noise))
    for field, index in enumerate([1, 0, 1, 0, 1]):
        strengths, white_variance = waves.strengths(DRAWS[index])
        free = waves.at(NODES, POSTERIOR) @ (strengths * wave_noise[:, field]) + white_variance**0.5 * noise[:, field]
        misfits = kriged(MODELS[index], POINTS, NODES)[0] @ (SCORES[index] - at_samples[:, field])
        assert np.log(fields[:, field]) == pytest.approx(free + misfits, abs=1e-4)


def test_the_nugget_of_each_part_is_independent_of_other_parts_and_of_the_samples():
    noise_only = VolumePosterior.given(POSTERIOR.cores, SCORES[0], Variogram("spherical", 0.3, 0, 50), 1.2)
    site = {"Cd": noise_only}
    first, second = (np.log(simulate_volume(site, ["Cd"], POINTS, 400, 7, part)[0]) for part in (0, 1))
    assert np.log(simulate_volume(site, ["Cd"], POINTS, 400, 7)[0]).tolist() == first.tolist()
    assert (first - second).var() == pytest.approx(2 * 0.3, rel=0.08)
    for fields in (first, second):  # the mean of 12 new samples, less that of the 12 old ones
        assert fields.mean(axis=0).var() == pytest.approx(2 * 0.3 / 12, rel=0.25)


def test_a_given_variogram_is_kriged_in_double_precision():
    forecast = forecast_voxels(replace(POSTERIOR, draws=DRAWS[:1]), NODES[:1, :2], NODES[:1, 2])
    assert forecast.centre.item() == pytest.approx(kriged(MODELS[0], POINTS, NODES[:1])[0][0] @ SCORES[0], abs=1e-8)
    assert forecast.centre.dtype == float and forecast_voxels(POSTERIOR, PLACES, NODES[:, 2]).centre.dtype == np.float32


def test_pollutants_with_different_samples_each_honour_their_own():
    def without_nugget(rows):
        cores = Cores(rows, POINTS[rows], np.exp(SCORES[0, rows]), np.zeros(len(rows), bool))
        return VolumePosterior.given(cores, SCORES[0, rows], Variogram("gaussian", 0, 0.7, 70), 1.1)

    rows = {"Cd": np.arange(3, 12), "Pb": np.arange(7), "As": np.arange(0, 12, 2)}
    fields = simulate_volume({name: without_nugget(rows[name]) for name in rows}, ["As", "Cd", "Pb"], POINTS, 3, 1)
    for name, logs in zip(["As", "Cd", "Pb"], np.log(fields), strict=True):
        assert np.flatnonzero(np.abs(logs.T - SCORES[0]).max(axis=0) < 0.02).tolist() == rows[name].tolist()


def test_no_two_kinds_of_noise_share_a_seed_in_two_or_three_dimensions(monkeypatch):
    seeds, generator = [], np.random.default_rng
    monkeypatch.setattr(np.random, "default_rng", lambda seed: seeds.append(tuple(seed)) or generator(seed))
    simulate_volume({"Cd": POSTERIOR}, ["Cd"], NODES, 2, 7)
    draw = Draw(Warp(), Covariance((Variogram("exponential", 0.15, 0.7, 60),)), SCORES[0, :4])
    simulate_layer([Posterior(PLACES, None, None, (draw,))], NODES[:, :2], 2, 7)
    assert len({generator(seed).random() for seed in seeds}) == len(seeds) == 3 + 4
