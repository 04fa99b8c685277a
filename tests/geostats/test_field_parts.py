"""The parts of a simulated field and of a forecast, each exactly, with the random numbers given."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from builders import GK, at, box
from kriging_by_hand import COVARIANCE, NUGGET, kriged
from pyproj import CRS
from scipy import stats

from soilgrid.geostats import Variogram, fit_interpolator, simulation
from soilgrid.geostats.covariance import Covariance
from soilgrid.geostats.forecasts import CellForecast, forecast_cells
from soilgrid.geostats.posterior import Draw, Forecast, Posterior
from soilgrid.geostats.realisations import Realisations, means_by_error
from soilgrid.geostats.simulation import (
    Waves,
    _condition,
    _Unconditional,
    mixing_of,
    simulate,
    spread_nodes,
    standard_errors,
)
from soilgrid.geostats.verification import ExceedanceCheck, check_exceedances
from soilgrid.geostats.warping import Warp, _bilinear
from soilgrid.grid.lattice import Cells

CELLS = Cells.overlapping(box(0, 0, 0.12, 0.08), 40, CRS(GK))
XY = np.column_stack(at(*np.random.default_rng(0).uniform(0, 0.12, (2, 9))))
SCORES = np.random.default_rng(1).normal(0.3, 0.8, (2, 9))
DRAWS = tuple(Draw(Warp(), COVARIANCE, scores) for scores in SCORES)
POSTERIOR = Posterior(XY, np.exp(SCORES[0]), np.zeros(9, bool), DRAWS)
CORNERS = np.array([[100.0, 200], [220, 360]])  # 200 m apart


def test_the_bands_reach_from_beyond_the_site_to_the_finest_wavelength():
    assert Waves.over(CORNERS, 8).band_tops[[0, -1]] == pytest.approx([0.1 / 200, 2 * np.pi / 8])
    assert Waves.over(CORNERS, 500).band_tops[0] == pytest.approx(0.1 / 500)
    assert Waves.over(CORNERS, 8).origin.tolist() == [160, 280]


def test_successive_waves_turn_by_the_golden_section_of_half_a_circle():
    waves = Waves.over(CORNERS, 8)
    east, north = np.arcsin(np.split(waves.at(waves.origin + np.eye(2), POSTERIOR), 2, axis=1)[1])
    turns = np.diff(np.arctan2(north, east)) / np.pi % 1
    assert turns == pytest.approx(0.618034, abs=1e-5)


def test_each_wave_has_the_variance_of_its_band_and_the_rest_is_left_over():
    waves = Waves(np.zeros(2), np.array([0.02, 0.05, 0.07]))
    draw = Draw(Warp(), Covariance((Variogram("gaussian", 0.15, 0.7, 40),)), SCORES[0])
    spectrum, (strengths, left_over) = stats.rayleigh(scale=2**0.5 / 40), waves.strengths(draw)
    assert strengths**2 == pytest.approx(np.tile(0.7 * np.diff(spectrum.cdf([0, 0.02, 0.05, 0.07])), 2))
    assert left_over == pytest.approx(0.7 * spectrum.sf(0.07))


@pytest.mark.parametrize("with_nugget", [True, False])
def test_a_field_is_a_free_one_plus_the_kriging_of_its_misfits(with_nugget):
    random, waves, nodes = np.random.default_rng(2), Waves.over(XY, 60), CELLS.centres
    wave_noise, sample_noise, noise = (random.normal(size=(rows, 5)) for rows in (2 * len(waves.band_tops), 9, 6))
    free = _Unconditional.of(POSTERIOR, DRAWS, waves, wave_noise, sample_noise, np.empty((0, 5)))
    fields = _condition(
        free, lambda _, centre, errors: centre + errors, with_nugget, (nodes, np.arange(9), noise, None)
    )

    strengths, left_over = waves.strengths(DRAWS[0])
    at_samples, at_nodes = (waves.at(xy, POSTERIOR) * strengths @ wave_noise for xy in (XY, nodes))
    at_samples += np.sqrt(left_over + NUGGET) * sample_noise
    at_nodes += np.sqrt(left_over + (NUGGET if with_nugget else 0)) * noise
    assert fields == pytest.approx(at_nodes + kriged(XY, nodes)[0] @ (SCORES[[0, 1, 0, 1, 0]].T - at_samples), abs=1e-4)


def test_samples_resolve_a_tenth_of_their_spacing_with_the_nugget_and_cells_their_size_without(monkeypatch):
    asked = []
    monkeypatch.setattr(simulation, "_simulate", lambda *given: asked.append((given[4], given[6])))
    posterior = replace(POSTERIOR, xy=np.linspace(CORNERS[0], CORNERS.mean(axis=0), 25))
    simulate([posterior, replace(POSTERIOR, xy=CORNERS + 900)], CORNERS[1:], 3, 0)
    standard_errors([POSTERIOR], CELLS, 3, 0)
    assert asked == [(pytest.approx(200 / 5 / 10), True), (40, False)]


def test_standard_errors_have_mean_0_and_variance_1_in_each_cell():
    errors = standard_errors([POSTERIOR], CELLS, 7, 3)[0].astype(float)
    assert errors.mean(axis=1) == pytest.approx(0, abs=1e-3) and errors.var(axis=1) == pytest.approx(1, abs=2e-3)


def test_the_noise_of_nodes_is_independent_of_that_of_the_samples_and_of_other_batches(monkeypatch):
    monkeypatch.setattr(simulation, "NODES_AT_ONCE", 4)
    draw = Draw(Warp(), Covariance((Variogram("exponential", 0.3, 0, 50),)), SCORES[0])
    fields = np.log(simulate([replace(POSTERIOR, draws=(draw,))], XY, 1500, 2)[0])
    assert np.cov(fields) == pytest.approx(0.3 * np.eye(9) + 0.3 / 9, abs=0.035)


def test_correlations_that_contradict_each_other_are_mended_to_variances_of_one():
    # Each pair has places of its own, with correlations of 1, 1 and -1. Without the eigenvalue -1, each is halved.
    errors, rise = np.full((30, 3), np.nan), np.arange(10.0)
    errors[:10, 0] = errors[:10, 1] = errors[10:20, 0] = errors[10:20, 2] = errors[20:, 1] = rise
    errors[20:, 2] = -rise
    mixing = mixing_of(pd.DataFrame(errors))
    assert mixing @ mixing.T == pytest.approx(np.array([[1, 0.5, 0.5], [0.5, 1, -0.5], [0.5, -0.5, 1]]), abs=1e-6)


def test_a_single_node_falls_in_each_cell_in_proportion_to_its_weight():
    random = np.random.default_rng(3)
    cells = [spread_nodes(CELLS, np.array([1.0, 0, 4, 2, 0, 3]), 1, random)[0][0] for _ in range(600)]
    assert np.bincount(cells) / 600 == pytest.approx([0.1, 0, 0.4, 0.2, 0, 0.3], abs=0.05)


def test_quantiles_are_sought_within_four_deviations_to_a_two_thousandth_of_one():
    centre = np.linspace(1, 3, 5).reshape(1, -1, 1)
    forecast = Forecast((Warp(),), centre, np.full_like(centre, 0.7))
    for share in (1e-9, *np.linspace(0.03, 0.97, 12), 1 - 1e-9):
        deviations = (np.log(forecast.quantiles(share)) - centre[0]) / 0.7
        assert deviations == pytest.approx(np.clip(stats.norm.ppf(share), -4, 4), abs=5e-4)


def test_validation_in_logarithms_has_the_detected_values_and_their_foreseen_medians():
    mg_kg = np.r_[0, 0.4, np.exp(SCORES[0, 2:])]
    table = Posterior(XY, mg_kg, np.arange(9) == 5, DRAWS[:1]).validation_in_logarithms()
    assert table.index.tolist() == [1, 2, 3, 4, 6, 7, 8]
    median = kriged(np.delete(XY, 1, 0), XY[[1]])[0][0] @ np.delete(SCORES[0], 1)
    assert table.loc[1].tolist() == pytest.approx([np.log(0.4), median], abs=1e-3)


def test_a_given_model_keeps_its_samples_and_its_anisotropy():
    variogram = Variogram("spherical", 0.1, 0.6, 90, 35, 0.4)
    posterior = Posterior.given(fit_interpolator(CORNERS, [3, 8], variogram=variogram, transform="log"))
    assert posterior.mg_kg == pytest.approx([3, 8]) and not posterior.censored.any()
    assert (posterior.angle_deg, posterior.ratio, POSTERIOR.angle_deg, POSTERIOR.ratio) == (35, 0.4, 0, 1)


@pytest.mark.parametrize(("per_side", "draws"), [(1, 12), (3, 6), (6, 3)])
def test_more_points_get_fewer_draws_but_at_least_three(per_side, draws):
    cells = Cells.overlapping(box(0, 0, 0.05, 0.05), 1, CRS(GK))  # 2,500, and 150,000 draws of a point in all
    posterior = Posterior(XY[:2], None, None, (Draw(Warp(), COVARIANCE, SCORES[0, :2]),) * 12)
    forecast = forecast_cells(posterior, cells, per_side) if per_side > 1 else forecast_cells(posterior, cells)
    assert forecast.centre.shape == (draws, 2500, per_side**2)


@pytest.mark.parametrize(("draws", "every"), [(20, 1), (21, 2)])
def test_cell_means_are_tabled_for_up_to_20_draws_from_minus_to_plus_four_deviations(draws, every):
    centre = np.arange(5.0, 5 + draws).reshape(-1, 1, 1)
    forecast = CellForecast((Warp(log=False),) * draws, centre, np.full_like(centre, 0.9), np.full((draws, 1), 0.5))
    assert means_by_error(forecast) == pytest.approx(centre[::every] + np.linspace(-2, 2, 9))


def test_maps_interpolate_between_tabled_errors_extrapolate_beyond_them_and_stay_positive():
    posterior = replace(POSTERIOR, draws=(replace(DRAWS[0], warp=Warp(log=False)),))
    means = np.array([[[0.4, 1, 3, 6, 10, 15, 21, 28, 36]]])
    maps = Realisations(posterior, means, np.array([[-5.5, -4.5, -3.5, 0.25, 3.5, 4.5]])).maps()
    assert maps[:, 0] == pytest.approx([0, 0.1, 0.7, 11.25, 32, 40])


def test_a_table_is_read_between_its_rows_and_columns_up_to_its_edges():
    table = np.array([[2.0, 3, 7], [5, 11, 13], [17, 19, 29]])
    assert _bilinear(table, np.array([0.5, 1.25, 2, 0]), np.array([0.5, 1.5, 2, 2])) == pytest.approx([5.25, 15, 29, 7])


def test_a_value_on_the_limit_does_not_exceed_it_and_a_non_detect_at_the_limit_counts():
    validation = Forecast((Warp(),), np.full((1, 4, 1), np.log(0.3)), np.full((1, 4, 1), 0.5))
    mg_kg, censored = np.array([0.1 * 3, 0.3000001, 0.3, 0.31]), np.array([False, False, True, True])
    assert check_exceedances(validation, mg_kg, censored, np.full(4, 0.3)) == ExceedanceCheck(
        3, 1, pytest.approx(1.5), 1
    )


def test_a_limit_that_no_correction_can_reach_gets_the_least_factor():
    validation = Forecast((Warp(),), np.full((1, 30, 1), -60.0), np.full((1, 30, 1), 0.5))
    check = check_exceedances(validation, np.full(30, 9.0), np.zeros(30, bool), np.full(30, 2.0))
    assert np.log(check.limit_factor) == pytest.approx(-40)
