"""Kriging with external drift, against PyKrige and against the full system solved directly."""

import numpy as np
import pytest
import shapely
from builders import GK, SOUTH, WEST, layer
from pykrige.uk import UniversalKriging
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from soilgrid import Variogram, fishnet, krige
from soilgrid.geostats import fit_interpolator
from soilgrid.geostats.covariance import Covariance
from soilgrid.geostats.covariates import Covariate
from soilgrid.geostats.external_drift import add_covariates
from soilgrid.geostats.forecasts import forecast_cells
from soilgrid.geostats.infill import _error_covariance
from soilgrid.geostats.likelihood import (
    DRIFT_PRECISION,
    blocks_of,
    cholesky_factor,
    log_likelihood_with_drift,
)
from soilgrid.geostats.posterior import Posterior, infer
from soilgrid.geostats.simulation import simulate
from soilgrid.geostats.support import cell_support
from soilgrid.grid.lattice import Cells

MODEL = Variogram("spherical", 0.04, 0.21, 330)
CORNER = np.array([WEST, SOUTH])


def height(xy):
    return 31 + 4 * np.sin((xy[..., 0] - WEST) / 70) + (xy[..., 1] - SOUTH) / 200


def rock(xy):
    return ((xy - CORNER) // 130).sum(axis=-1) % 3 + 4


def design(xy):
    return np.column_stack([np.ones(len(xy)), height(xy), rock(xy) == 5, rock(xy) == 6])


def covariance(first, second, model=MODEL):
    return model.sill - model(cdist(first, second))


def survey(count, seed=3, side_m=1000):
    random = np.random.default_rng(seed)
    xy = CORNER + random.uniform(0, side_m, (count, 2))
    residuals = np.linalg.cholesky(covariance(xy, xy)) @ random.normal(size=count)
    return xy, design(xy) @ [-3, 0.2, 0.9, -0.6] + residuals


def by_hand(xy, values, points):
    """The estimates, the covariance of their errors, and the variance of each estimate itself."""
    among, toward, columns = covariance(xy, xy), covariance(xy, points), design(xy)
    system = np.block([[among, columns], [columns.T, np.zeros((4, 4))]])
    right = np.vstack([toward, design(points).T])
    solution = np.linalg.solve(system, right)
    weights = solution[: len(xy)]
    return values @ weights, covariance(points, points) - right.T @ solution, np.diag(weights.T @ among @ weights)


def fitted(xy, values, model=MODEL, read_height=height, **options):
    covariates = [Covariate("height", read_height), Covariate("rock", rock, "classes")]
    plain = fit_interpolator(xy, values, variogram=model, **options)
    return add_covariates(plain, covariates, xy, [covariate.at(xy) for covariate in covariates], "Zn")[0]


XY, VALUES = survey(70)
POINTS = CORNER + np.random.default_rng(5).uniform(0, 1000, (40, 2))
CELLS = Cells.overlapping(shapely.box(*CORNER + 250, *CORNER + 750), 125, layer([]).crs)


def table(xy, **columns):
    return layer(shapely.points(xy), height=height(xy), rock=rock(xy), **columns)


@pytest.mark.parametrize(
    ("model", "peer_range_m"), [("spherical", 330), ("exponential", 990), ("gaussian", 330 * 7 / 4)]
)
def test_a_given_drift_and_variogram_agree_with_pykrige(model, peer_range_m):
    variogram = Variogram(model, 0.04, 0.21, 330)
    kriged = krige(table(XY, z=VALUES), "z", table(POINTS), covariates=["height", "rock"], variogram=variogram)
    parameters = {"psill": 0.21, "range": peer_range_m, "nugget": 0.04}
    drift = {"drift_terms": ["specified"], "specified_drift": list(design(XY).T[1:])}
    peer = UniversalKriging(*XY.T, VALUES, model, parameters, **drift)
    estimate, variance = peer.execute("points", *POINTS.T, specified_drift_arrays=list(design(POINTS).T[1:]))
    assert kriged["estimate"].to_numpy() == pytest.approx(np.array(estimate), abs=1e-8)
    assert kriged["variance"].to_numpy() == pytest.approx(np.array(variance), abs=1e-8)


def test_samples_out_of_range_drop_out_exactly():
    xy, values = survey(200, side_m=3000)
    points = CORNER + np.random.default_rng(2).uniform(1400, 1600, (20, 2))
    estimate, errors, _ = by_hand(xy, values, points)
    assert fitted(xy, values).predict(points).to_numpy() == pytest.approx(np.c_[estimate, np.diag(errors)])


def test_the_mean_of_logarithms_is_unbiased():
    # E exp(z) = exp(m + sill / 2) and E exp(estimate) = exp(m + its variance / 2).
    estimate, _, own_variance = by_hand(XY, VALUES, POINTS)
    kriged = fitted(XY, np.exp(VALUES), transform="log").predict(POINTS)
    assert kriged["estimate"].to_numpy() == pytest.approx(np.exp(estimate + (MODEL.sill - own_variance) / 2))


def test_a_cell_has_the_mean_of_its_points_and_the_variance_of_that_mean():
    support, surface = cell_support(CELLS), fitted(XY, VALUES)
    kriged, forecast = surface.predict(support), forecast_cells(Posterior.given(surface), CELLS)
    for cell, points in enumerate(support):
        estimate, errors, _ = by_hand(XY, VALUES, points)
        variance = errors.mean() - MODEL.nugget / len(points)
        assert kriged.iloc[cell].tolist() == pytest.approx([estimate.mean(), variance])
        assert forecast.block_deviation[0, cell] ** 2 == pytest.approx(variance, rel=1e-5)
        chance = ndtr((estimate - 3.7) / np.sqrt(np.diag(errors))).mean()
        assert forecast.exceedance(3.7)[cell] == pytest.approx(chance, abs=1e-5)


def test_validation_fits_the_drift_without_the_sample():
    surface = fitted(XY, VALUES)
    xy, values = surface.xy, surface.values
    left_out = [by_hand(np.delete(xy, row, 0), np.delete(values, row), xy[[row]]) for row in range(len(xy))]
    expected = np.array([[estimate[0], errors[0, 0]] for estimate, errors, _ in left_out])
    assert surface.validation[["predicted", "variance"]].to_numpy() == pytest.approx(expected)
    forecast = Posterior.given(surface).validation
    assert np.hstack([forecast.centre[0], forecast.deviation[0] ** 2]) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("count", "neighbours", "tolerance"), [(70, 1, 1e-6), (70, 9, 1e-6), (420, 32, 0.02)])
def test_the_nearest_samples_krige_the_residuals_of_a_drift_fitted_to_all(count, neighbours, tolerance):
    """One neighbour is always of one class. Over 300 samples, the fit is approximate."""
    xy, values = survey(count)
    weighted = np.linalg.solve(covariance(xy, xy), design(xy))
    doubt = np.linalg.inv(design(xy).T @ weighted)
    coefficients = doubt @ (values @ weighted)

    def ordinary(column):
        return fit_interpolator(xy, column, variogram=MODEL, neighbours=neighbours).predict(POINTS)

    lacking = design(POINTS) - np.column_stack([ordinary(column)["estimate"] for column in design(xy).T])
    expected = ordinary(values) + np.column_stack([lacking @ coefficients, np.vecdot(lacking @ doubt, lacking)])
    surface = fitted(xy, values, neighbours=neighbours)
    assert surface.predict(POINTS).to_numpy() == pytest.approx(expected.to_numpy(), abs=tolerance)
    if neighbours == 32:
        every = fitted(xy, values, neighbours="all").summary()
        for name in ("rmse", "standardised_rmse"):
            assert surface.summary()[name] == pytest.approx(every[name], rel=0.02)


def test_simulated_fields_and_suggested_samples_carry_the_doubt_about_the_drift():
    xy, values = (
        np.concatenate([part[rock(XY) == code][:count] for code, count in ((4, 5), (5, 2), (6, 2))])
        for part in (XY, VALUES)
    )
    posterior = Posterior.given(fitted(xy, values + 20))
    points = POINTS[(height(POINTS) > height(xy).min()) & (height(POINTS) < height(xy).max())]
    estimate, errors, _ = by_hand(xy, values + 20, points)
    assert np.diag(errors).max() > 1.5 * MODEL.sill  # the samples are so few
    fields = simulate([posterior], points, 4000, 7)[0]
    assert fields.mean(axis=1) == pytest.approx(estimate, abs=0.05)
    assert fields.var(axis=1) == pytest.approx(np.diag(errors), rel=0.1)
    assert np.cov(fields) == pytest.approx(errors, abs=0.06)
    assert _error_covariance(posterior, points) + MODEL.nugget * np.eye(len(points)) == pytest.approx(errors, abs=1e-6)


def test_the_likelihood_takes_the_drift_as_part_of_the_covariance():
    columns, blocks = design(XY)[:, 1:] - [33, 0, 0], blocks_of(XY)

    def both(model):
        factors = [cholesky_factor(Covariance((model,)), block.distances_m()) for block in blocks]
        among = covariance(XY, XY, model) + columns @ columns.T / DRIFT_PRECISION
        precision = np.linalg.inv(among)
        squares = VALUES @ precision @ VALUES - (precision @ VALUES).sum() ** 2 / precision.sum()
        direct = -(np.linalg.slogdet(among)[1] + np.log(precision.sum()) + (70 - 3) * np.log(squares)) / 2
        return log_likelihood_with_drift(blocks, factors, VALUES, columns) - direct

    assert both(MODEL) == pytest.approx(both(Variogram("exponential", 0.3, 0.1, 90)), abs=1e-5)


def test_a_gap_takes_the_nearest_samples_value_and_the_variance_of_the_whole_effect():
    def with_gap(xy):
        return np.where(cdist(xy, POINTS[:1])[:, 0] < 1, np.nan, height(xy))

    distance_m = cdist(POINTS[:1], XY)[0]
    nearest = distance_m.argsort()[:8]
    filled = np.average(height(XY)[nearest], weights=distance_m[nearest] ** -2.0)
    whole = krige(
        table(XY, z=VALUES),
        "z",
        table(POINTS[:1]).assign(height=filled),
        covariates=["height", "rock"],
        variogram=MODEL,
    )
    effect = whole.attrs["covariates"]["effects"]["height"] * height(XY) / np.ptp(height(XY))
    kriged = fitted(XY, VALUES, read_height=with_gap).predict(POINTS[:1])
    assert kriged.iloc[0].tolist() == pytest.approx([whole["estimate"][0], whole["variance"][0] + effect.var()])


def test_a_column_of_zones_holds_for_all_of_each():
    zones = fishnet(layer([shapely.box(*CORNER + 260, *CORNER + 390)], GK), 65 * 2)[:1].assign(height=33.3, rock=5)
    kriged = krige(table(XY, z=VALUES), "z", zones, covariates=["height", "rock"], variogram=MODEL)
    points = table(cell_support(Cells.recognise(zones))[0]).assign(height=33.3, rock=5)
    at_points = krige(table(XY, z=VALUES), "z", points, covariates=["height", "rock"], variogram=MODEL)
    assert kriged["estimate"][0] == pytest.approx(at_points["estimate"].mean())


def test_a_class_of_non_detects_is_clean_and_leaves_the_other_classes_their_chances():
    # The scores of the other classes are known exactly, so their chances can be held against kriging with the truth.
    xy, logs = survey(110)
    logs -= 6 * (rock(xy) == 6)
    limit = logs[rock(xy) != 6].min() - 0.3
    drift = fitted(xy, np.maximum(logs, limit)).drift
    posterior = infer(xy, np.exp(np.maximum(logs, limit)), logs < limit, drift=drift)
    fields, is_clean = np.log(simulate([posterior], POINTS, 800, 1)[0]), rock(POINTS) == 6
    estimate, errors, _ = by_hand(xy, logs, POINTS)
    assert (fields[is_clean] > limit).mean() < 0.02
    misses = (fields.mean(axis=1) - estimate)[~is_clean] / np.diag(errors)[~is_clean] ** 0.5
    assert np.sqrt(np.mean(misses**2)) < 0.5
    assert np.median((fields.var(axis=1) / np.diag(errors))[~is_clean]) == pytest.approx(1, abs=0.35)
