from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from pykrige.ok3d import OrdinaryKriging3D
from scipy.spatial.distance import cdist

from soilgrid.geostats.covariance import Covariance
from soilgrid.geostats.depth.covariance import VolumeCovariance, squared_lags
from soilgrid.geostats.depth.neighbours import borehole_numbers, borehole_patches
from soilgrid.geostats.depth.posterior import Cores, VolumePosterior, infer_volume
from soilgrid.geostats.depth.simulation import VolumeWaves, simulate_volume
from soilgrid.geostats.depth.validation import leave_out_boreholes
from soilgrid.geostats.depth.voxels import columns_at, forecast_voxels
from soilgrid.geostats.likelihood import DRIFT_PRECISION
from soilgrid.geostats.posterior import Draw, Posterior
from soilgrid.geostats.trend import Trend
from soilgrid.geostats.variogram import Variogram
from soilgrid.geostats.warping import Warp

CORNER = np.array([499_000, 3_000_000, 0])
# PyKrige's ranges are where 95% of the sill is reached, more or less.
PYKRIGE_RANGE = {"spherical": 1, "exponential": 3, "gaussian": 7 / 4}


def boreholes(count, seed=3, most_samples=6):
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 200, (count, 2)).repeat(random.integers(2, most_samples + 1, count), axis=0)
    points = np.column_stack([xy, random.uniform(0, 6, len(xy))]) + CORNER
    mg_kg = np.exp(random.normal(2, 0.5, len(xy)) + np.sin(xy[:, 0] / 40) - points[:, 2] / 3)
    return Cores.sorted(np.arange(len(xy)), points, mg_kg, np.zeros(len(xy), bool))


def given(cores, variogram, vertical_m=1.7):
    return VolumePosterior.given(cores, np.log(cores.mg_kg), variogram, vertical_m)


def pykrige(points, values, variogram, targets, vertical_m=1.7):
    reach_m = variogram.range_m * PYKRIGE_RANGE[variogram.model]
    peer = OrdinaryKriging3D(
        *(points - CORNER).T,
        values,
        variogram.model,
        {"psill": variogram.partial_sill, "nugget": variogram.nugget, "range": reach_m},
        anisotropy_scaling_y=1 / variogram.ratio,
        anisotropy_scaling_z=variogram.range_m / vertical_m,
        anisotropy_angle_z=90 - variogram.angle_deg,
    )
    return map(np.asarray, peer.execute("points", *(targets - CORNER).T))


@pytest.mark.parametrize(
    ("variogram", "count"),
    [
        (Variogram("spherical", 0.12, 0.7, 90), 25),
        (Variogram("exponential", 0, 0.7, 40, angle_deg=35, ratio=0.6), 25),
        (Variogram("gaussian", 0.05, 0.7, 45), 85),
    ],
)
def test_estimates_and_variances_are_those_of_pykrige(variogram, count):
    cores, depths_m = boreholes(count), np.array([0.125, 1.4, 3.3, 5.875])
    xy = CORNER[:2] + np.random.default_rng(1).uniform(0, 200, (30, 2))
    forecast = forecast_voxels(replace(given(cores, variogram), uses_all=True), xy, depths_m)
    estimate, variance = pykrige(cores.points, np.log(cores.mg_kg), variogram, columns_at(xy, depths_m))
    assert forecast.centre.ravel() == pytest.approx(estimate, abs=1e-6)
    assert forecast.deviation.ravel() ** 2 == pytest.approx(variance, abs=1e-6)


def test_validation_is_pykrige_without_the_whole_borehole():
    cores, variogram = boreholes(9), Variogram("exponential", 0.1, 0.7, 50)
    validation, logs = given(cores, variogram).validation, np.log(cores.mg_kg)
    for number in range(9):
        out = cores.borehole == number
        estimate, variance = pykrige(cores.points[~out], logs[~out], variogram, cores.points[out])
        assert validation.centre[0, out, 0] == pytest.approx(estimate, abs=1e-6)
        assert validation.deviation[0, out, 0] ** 2 == pytest.approx(variance, abs=1e-6)


def test_a_flat_model_with_a_drift_is_validated_as_by_its_own_rule_where_each_borehole_has_one_sample():
    random = np.random.default_rng(5)
    xy, column = random.uniform(0, 200, (25, 2)), random.normal(size=(25, 1))
    covariance, scores = Covariance((Variogram("spherical", 0.1, 0.4, 80),)), 2 * column[:, 0] + random.normal(size=25)
    whitening = np.linalg.inv(np.linalg.cholesky(covariance.among(cdist(xy, xy))))
    trend = Trend.fit(SimpleNamespace(columns=column, spans=[slice(0, 1)]), scores, whitening, DRIFT_PRECISION)
    draws = (Draw(Warp(), covariance, scores, trend),)
    foreseen = leave_out_boreholes(np.column_stack([xy, np.zeros(25)]), np.arange(25), draws, False)
    assert foreseen.centre == pytest.approx(
        Posterior(xy, np.exp(scores), scores > 99, draws).validation.centre, abs=1e-6
    )


def test_many_boreholes_are_kriged_and_validated_nearly_as_with_all_samples():
    cores, variogram = boreholes(130), Variogram("exponential", 0.1, 0.7, 30)
    local, xy = given(cores, variogram), CORNER[:2] + np.mgrid[5:200:10, 5:200:10].reshape(2, -1).T
    whole, depths_m = replace(local, uses_all=True), np.array([0.5, 3, 5.5])
    gaps = forecast_voxels(local, xy, depths_m).centre - forecast_voxels(whole, xy, depths_m).centre
    assert 0 < gaps.std() < 0.1  # the kriging error is about 0.7
    assert 0 < (local.validation.centre - whole.validation.centre).std() < 0.1


def test_a_patch_has_whole_boreholes_and_the_deep_one_from_afar():
    xy = np.mgrid[:200:10, :200:10].reshape(2, -1).T
    points = np.vstack([columns_at(xy, np.array([0.3, 1.2])), columns_at(xy[:25], np.array([9.0]))])
    ((_, samples),) = borehole_patches(points, np.array([[190.0, 190]]), 10)
    borehole = borehole_numbers(points[:, :2])
    assert np.isin(borehole, borehole[samples]).sum() == len(samples) < 60
    assert points[samples, 2].max() == 9


@pytest.mark.parametrize("model", PYKRIGE_RANGE)
def test_the_waves_add_up_to_the_covariance(model):
    cores = boreholes(40)
    covariance = VolumeCovariance((Variogram(model, 0.1, 0.7, 40), Variogram("exponential", 0, 0.2, 1e9)), (1.5, 3))
    draw, waves = Draw(Warp(), covariance, np.log(cores.mg_kg)), VolumeWaves.over(cores.points)
    strengths, white_variance = waves.strengths(draw)
    heights = waves.at(cores.points, VolumePosterior(cores, (draw,))) * strengths
    simulated = heights @ heights.T + white_variance * np.eye(len(heights))
    gaps = simulated - covariance.among(squared_lags(cores.points, cores.points))
    assert np.abs(gaps.diagonal()).max() < 1e-3
    assert gaps.std() < 0.04


def test_simulated_fields_have_the_mean_and_variance_of_kriging_and_run_through_the_layers():
    cores, variogram = boreholes(30), Variogram("exponential", 0.03, 0.8, 45)
    site, xy = {"Cd": given(cores, variogram)}, CORNER[:2] + np.random.default_rng(2).uniform(0, 200, (60, 2))
    upper, lower = (
        np.log(simulate_volume(site, ["Cd"], columns_at(xy, np.array([depth_m])), 1500, 5, part)[0])
        for part, depth_m in enumerate([1.45, 1.55])
    )
    estimate, variance = pykrige(cores.points, np.log(cores.mg_kg), variogram, columns_at(xy, np.array([1.45])))
    assert np.abs((upper.mean(axis=1) - estimate) / np.sqrt(variance / 1500)).max() < 4
    assert (upper.var(axis=1) / variance).mean() == pytest.approx(1, abs=0.05)
    # Twice the semivariance at 0.1 m, which the samples hardly lessen. Unrelated fields would give about 1.
    assert (upper - lower).var(axis=1).mean() == pytest.approx(2 * (0.03 + 0.8 * -np.expm1(-0.1 / 1.7)), rel=0.15)


def test_pollutants_that_go_together_at_the_samples_do_so_in_the_fields():
    cores, variogram = boreholes(20), Variogram("spherical", 0.2, 0.6, 60)
    twin = replace(cores, mg_kg=7 * cores.mg_kg)
    site = {"Cd": given(cores, variogram), "Pb": given(twin, variogram), "As": given(boreholes(20, seed=8), variogram)}
    lead, cadmium = simulate_volume(site, ["Pb", "Cd"], CORNER + np.array([[80, 90, 2.2]]), 200, 4)
    assert lead == pytest.approx(7 * cadmium, rel=0.01)


def test_the_chain_finds_how_far_a_field_reaches_downwards():
    cores = boreholes(70)
    ratios = []
    for vertical_m in (0.8, 8):
        distances = np.sqrt(np.tensordot([45.0**-2, vertical_m**-2], squared_lags(cores.points, cores.points), 1))
        logs = np.linalg.cholesky(np.exp(-distances)) @ np.random.default_rng(6).normal(size=len(distances))
        posterior = infer_volume(replace(cores, mg_kg=np.exp(logs)))
        horizontal_m, fitted_m = posterior.ranges_m()
        ratios.append(fitted_m / horizontal_m / (vertical_m / 45))
        assert np.sqrt((posterior.surprises**2).mean()) == pytest.approx(1, abs=0.2)
    assert np.abs(np.log(ratios)).max() < np.log(2)
