import numpy as np
import pytest
from pykrige.ok import OrdinaryKriging
from scipy.spatial.distance import cdist

from soilgrid.geostats import Variogram, fit_interpolator
from soilgrid.geostats.far_field import TERMS, Box, coefficients
from soilgrid.geostats.systems import GlobalSystem

RANDOM = np.random.default_rng(5)
XY, VALUES = RANDOM.random((700, 2)) * 1e5, RANDOM.lognormal(0, 1.5, 700)
SQUARE = 4e4 + RANDOM.random((1500, 2)) * [9e3, 6e3]
TRANSECT = np.column_stack([np.linspace(2e4, 3e4, 1500), np.full(1500, 7e4)])


def test_a_polynomial_of_its_degree_is_reproduced():
    def polynomial(points):
        x, y = points.T
        return np.column_stack([3 + x**9 * y**7 - 2 * y**3, x * y**2])

    box, points = Box(np.array([0.3, -0.2]), np.array([0.6, 0.9])), RANDOM.uniform(-0.3, 0.7, (9, 2))
    assert box.terms(points) @ coefficients(polynomial(box.nodes())) == pytest.approx(polynomial(points), abs=1e-12)


@pytest.mark.parametrize("targets", [SQUARE, TRANSECT])
@pytest.mark.parametrize(("nugget", "range_m"), [(0.3, 900), (0, 6e3), (0.2, 3e4), (0, 2e5)])
def test_far_samples_as_a_polynomial_give_pykriges_values_and_variances(targets, nugget, range_m):
    variogram = Variogram("exponential", nugget, 0.8, range_m)
    columns = GlobalSystem(XY / range_m, VALUES, variogram)._acting_on(targets / range_m)[2]
    assert TERMS < columns.shape[1] < len(XY) / 2
    found = fit_interpolator(XY, VALUES, variogram=variogram, neighbours="all").predict(targets)
    peer = OrdinaryKriging(*XY.T, VALUES, "exponential", {"nugget": nugget, "psill": 0.8, "range": 3 * range_m})
    estimate, variance = map(np.asarray, peer.execute("points", *targets[::10].T))
    assert found["estimate"].to_numpy()[::10] == pytest.approx(estimate, abs=1e-9)
    assert found["variance"].to_numpy()[::10] == pytest.approx(variance, abs=1e-10)


def test_the_variance_of_a_mean_is_that_of_the_whole_system():
    offsets, variogram = np.array([[0, 0], [300, 0], [0, 400], [250, 350]]), Variogram("exponential", 0.2, 0.8, 9e3)
    support = SQUARE[:500, None] + offsets
    found = fit_interpolator(XY, VALUES, variogram=variogram, neighbours="all").predict(support)["variance"]
    system = np.pad(0.8 * np.exp(-cdist(XY, XY) / 9e3) + 0.2 * np.eye(700), (0, 1), constant_values=1)
    system[-1, -1] = 0
    sides = np.array([[*(0.8 * np.exp(-cdist(XY, points) / 9e3)).mean(axis=1), 1] for points in support[:20]])
    within = 0.8 * np.exp(-cdist(offsets, offsets) / 9e3).mean()
    expected = within - np.vecdot(np.linalg.solve(system, sides.T).T, sides)
    assert found.to_numpy()[:20] == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("neighbours", ["all", 12])
@pytest.mark.parametrize("model", ["spherical", "exponential"])
def test_a_target_without_a_place_gets_no_value_and_spoils_no_other(model, neighbours):
    surface = fit_interpolator(XY, VALUES, variogram=Variogram(model, 0.2, 0.8, 9e3), neighbours=neighbours)
    found = surface.predict(np.vstack([[np.nan, 4e4], SQUARE])).to_numpy()
    assert np.isnan(found[0]).all()
    assert found[1:] == pytest.approx(surface.predict(SQUARE).to_numpy())
