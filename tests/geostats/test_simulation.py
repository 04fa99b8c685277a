import numpy as np
import pandas as pd
import pytest
from builders import GK, at, box
from pyproj import CRS
from scipy.spatial.distance import cdist

from soilgrid.geostats import Variogram, fit_interpolator
from soilgrid.geostats.forecasts import forecast_cells
from soilgrid.geostats.infill import next_places
from soilgrid.geostats.posterior import Posterior
from soilgrid.geostats.realisations import deviation_of_means, realise
from soilgrid.geostats.simulation import simulate, standard_errors
from soilgrid.geostats.surface import cell_means
from soilgrid.grid.lattice import Cells

MODEL = Variogram("exponential", 0.1, 0.9, 200)


@pytest.mark.parametrize(
    ("model", "samples"),
    [
        (Variogram("gaussian", 0.03, 2.5, 260), 100),
        (Variogram("spherical", 0.2, 1.4, 400, 35, 0.4), 100),
        (Variogram("exponential", 0.05, 1.7, 300), 450),  # too many for one system
    ],
    ids=lambda value: getattr(value, "model", value),
)
def test_fields_have_the_kriged_mean_and_variance_on_the_peak_of_a_spill(model, samples):
    random = np.random.default_rng(0)
    xy = random.uniform(0, 1000, (samples, 2))
    values = 3 + 200 * np.exp(-((xy - 400) ** 2).sum(axis=1) / 150**2)
    fitted = fit_interpolator(xy, values, variogram=model, transform="log", neighbours="all")
    nodes = random.normal(400, 60, (1200, 2))  # crowded, so that a node's neighbours are all other nodes
    logs, kriged = np.log(simulate([Posterior.given(fitted)], nodes, 1500, 3)[0]), fitted.predict(nodes)
    errors = (logs.mean(axis=1) - kriged["log_estimate"]) / kriged["log_variance"] ** 0.5
    assert abs(errors.mean()) < 0.04 and errors.abs().max() < 0.13  # a standard error is 0.026
    assert (logs.var(axis=1) / kriged["log_variance"]).mean() == pytest.approx(1, abs=0.04)


def test_errors_go_together_as_the_kriging_equations_say():
    random, cells = np.random.default_rng(0), Cells.overlapping(box(0, 0, 6, 1), 1000, CRS(GK))
    xy, values = np.column_stack(at(*random.uniform(-6, 12, (2, 25)))), random.normal(size=25)
    model = Variogram("exponential", 0.15, 1.2, 2500)
    posteriors = [Posterior.given(fit_interpolator(xy, own, variogram=model)) for own in (values, 2 * values, -values)]
    first, same, opposite = standard_errors(posteriors, cells, 6000, 0).astype(float)

    def covariance(one, other):
        return 1.2 * np.exp(-cdist(one, other) / 2500)

    system = np.block([[covariance(xy, xy) + 0.15 * np.eye(25), np.ones((25, 1))], [np.ones(25), 0]])
    toward = np.vstack([covariance(xy, cells.centres), np.ones(6)])
    exact = covariance(cells.centres, cells.centres) - toward.T @ np.linalg.solve(system, toward)
    assert np.corrcoef(first) == pytest.approx(exact / np.sqrt(np.outer(*[exact.diagonal()] * 2)), abs=0.05)
    assert (np.mean(first * same), np.mean(first * opposite)) == pytest.approx((1, -1), abs=0.01)


def test_maps_of_cell_means_have_block_krigings_mean_and_error():
    random, cells = np.random.default_rng(2), Cells.overlapping(box(0, 0, 4, 3), 1000, CRS(GK))
    xy = np.column_stack(at(*random.uniform(0, 3, (2, 50))))
    fitted = fit_interpolator(xy, random.normal(30, 2, 50), variogram=Variogram("spherical", 0.7, 3, 1800))
    posterior, (mean, variance) = Posterior.given(fitted), cell_means(fitted, cells)
    forecast = forecast_cells(posterior, cells)
    maps = realise([posterior], [forecast], cells, 300, 0)[0].maps()
    assert maps.mean(axis=0) == pytest.approx(mean, rel=1e-4)
    assert maps.std(axis=0) == pytest.approx(variance**0.5, rel=2e-3)
    assert deviation_of_means(forecast) == pytest.approx(variance**0.5, rel=2e-3)


def test_next_samples_go_to_separate_doubtful_places():
    posterior = Posterior.given(fit_interpolator([[0, 0], [0, 5000]], [1, 2], variogram=MODEL))
    points = np.array([[1000, 0], [1010, 0], [1020, 0], [3000, 0], [5, 0], [4000, 0]], float)
    assert next_places([(posterior, np.array([1, 1, 1, 1, 0.5, 0]))], points, 2)[0] == [1, 3]


@pytest.mark.parametrize(
    ("metal", "gstat"), {"Cd": 0.736, "Co": 2.44, "Cr": 9.31, "Cu": 25.9, "Ni": 6.31, "Pb": 40.2, "Zn": 33.6}.items()
)
def test_jura_is_predicted_as_well_as_by_gstat(shared, metal, gstat):
    known, unseen = (pd.read_csv(shared / f"data/jura/jura_{name}.csv") for name in ("pred", "val"))
    found = fit_interpolator(known[["Xloc", "Yloc"]] * 1000, known[metal]).predict(unseen[["Xloc", "Yloc"]] * 1000)
    assert np.sqrt(np.mean((found["estimate"] - unseen[metal]) ** 2)) <= 1.03 * gstat
