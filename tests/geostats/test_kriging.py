import numpy as np
import pandas as pd
import pytest
import shapely
from builders import at, box, layer
from pykrige.ok import OrdinaryKriging
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

import soilgrid
from soilgrid.geostats import Variogram, empirical_variogram, fit_interpolator, fit_variogram

GSTAT = Variogram("spherical", 0.05, 0.59, 897)


def field(seed, count=150, variogram=GSTAT, stretch=1):
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 3000, (count, 2))
    distance = np.linalg.norm((xy[:, None] - xy) * [stretch, 1], axis=2)
    covariance = variogram.sill - np.where(distance > 0, variogram(distance), 0)
    return xy, np.linalg.cholesky(covariance) @ random.normal(size=count)


@pytest.fixture(scope="module")
def meuse(shared):
    samples = pd.read_csv(shared / "data/meuse/meuse.csv")
    return samples[["x", "y"]].to_numpy(float), np.log(samples["zinc"].to_numpy())


def test_agrees_with_gstat(shared, meuse):
    expected = pd.read_csv(shared / "expected/meuse_log_zinc_kriged.csv")
    targets = expected[["x", "y"]].to_numpy(float)
    everywhere = fit_interpolator(*meuse, variogram=GSTAT, neighbours="all")
    np.testing.assert_allclose(everywhere.predict(targets), expected.iloc[:, 2:4], atol=1e-6)
    distances = np.sort(np.linalg.norm(targets[:, None] - meuse[0], axis=2))
    no_tie = distances[:, 31] < distances[:, 32]
    nearest = fit_interpolator(*meuse, variogram=GSTAT, neighbours=32).predict(targets)
    np.testing.assert_allclose(nearest[no_tie], expected.iloc[:, 4:6][no_tie], atol=1e-6)
    assert everywhere.summary()["rmse"] == pytest.approx(0.39175, abs=5e-6)
    assert everywhere.summary()["standardised_rmse"] == pytest.approx(0.9071, abs=5e-5)


def test_variogram_and_fit_agree_with_gstat(shared, meuse):
    bins = empirical_variogram(*meuse)
    np.testing.assert_allclose(bins, pd.read_csv(shared / "expected/meuse_log_zinc_variogram.csv"), rtol=1e-6)
    fit = fit_variogram(bins, "spherical")
    assert (fit.nugget, fit.partial_sill, fit.range_m) == pytest.approx((0.0507, 0.5906, 897.0), rel=1e-3)
    assert fit_interpolator(*meuse).summary()["rmse"] <= 0.40


@pytest.mark.parametrize("neighbours", ["all", 12])
def test_agrees_with_pykrige(neighbours):
    xy, values = field(1)
    targets = np.random.default_rng(2).uniform(0, 3000, (40, 2))
    peer = OrdinaryKriging(*xy.T, values, "spherical", {"psill": 0.59, "range": 897, "nugget": 0.05})
    expected = peer.execute(
        "points", *targets.T, backend="loop", n_closest_points=None if neighbours == "all" else neighbours
    )
    found = fit_interpolator(xy, values, variogram=GSTAT, neighbours=neighbours).predict(targets)
    np.testing.assert_allclose(found.T, np.array(expected), atol=1e-9)


@pytest.mark.parametrize("neighbours", ["all", 10])
def test_leave_one_out_equals_kriging_without_the_sample(neighbours):
    fitted = fit_interpolator(*field(3, 40), variogram=GSTAT, neighbours=neighbours)
    for index in (0, 17, 39):
        others = np.arange(40) != index
        alone = fit_interpolator(fitted.xy[others], fitted.values[others], variogram=GSTAT, neighbours=neighbours)
        np.testing.assert_allclose(
            fitted.validation.loc[index, ["predicted", "variance"]], alone.predict(fitted.xy[[index]]).iloc[0]
        )


def test_a_cell_gets_the_mean_of_its_points_and_a_smaller_variance():
    xy, values = field(4)
    samples = layer(shapely.points(xy + at(0, 0)), value=values)
    cell = soilgrid.krige(samples, "value", layer([box(1, 1, 2, 2)]), variogram=GSTAT).iloc[0]
    steps = [1.125, 1.375, 1.625, 1.875]
    points = soilgrid.krige(
        samples, "value", layer(shapely.points([at(x, y) for x in steps for y in steps])), variogram=GSTAT
    )
    assert cell["estimate"] == pytest.approx(points["estimate"].mean())
    assert 0 < cell["variance"] < points["variance"].min()


def test_the_lognormal_mean_by_hand():
    # With a pure nugget c and n samples, the variance is c (1 + 1/n) and the Lagrange term c / n.
    fitted = fit_interpolator(
        [[0, 0], [9, 0]], np.exp([1, 3]), variogram=Variogram("spherical", 0.8, 0, 1), transform="log"
    )
    assert fitted.predict([[4, 4]])["estimate"][0] == pytest.approx(np.exp(2 + 1.2 / 2 - 0.4))


def test_duplicates_are_averaged_and_order_does_not_matter():
    xy, values = field(5)
    twice = fit_interpolator(np.vstack([xy, xy])[::-1], np.concatenate([values - 1, values + 1])[::-1])
    np.testing.assert_allclose(twice.predict(xy + 50), fit_interpolator(xy, values).predict(xy + 50), atol=1e-5)


def test_noise_is_reported_as_having_no_structure():
    random = np.random.default_rng(6)
    with pytest.warns(soilgrid.SoilgridWarning, match="no spatial structure"):
        fitted = fit_interpolator(random.uniform(0, 3000, (200, 2)), values := random.normal(10, 1, 200))
    assert fitted.predict([[1, 1]])["estimate"][0] == pytest.approx(values.mean())


def test_few_samples_are_weighted_by_inverse_distance():
    with pytest.warns(soilgrid.SoilgridWarning, match="inverse distance"):
        fitted = fit_interpolator([[0, 0], [3, 0]], [10, 20])
    assert fitted.predict([[1, 0], [3, 0]])["estimate"].tolist() == pytest.approx([(10 + 20 / 4) / 1.25, 20])


def test_anisotropy_is_found():
    fitted = fit_interpolator(*field(7, 300, Variogram("spherical", 0.01, 1, 2500), stretch=5), anisotropy=True)
    assert fitted.variogram.ratio < 0.5
    assert abs((fitted.variogram.angle_deg + 90) % 180 - 90) <= 15


def test_on_a_regular_grid_ties_for_the_last_neighbour_go_as_in_a_search_in_ranges():
    xy = np.mgrid[0:10_000:500, 0:10_000:500].reshape(2, -1).T + np.array([5e5, 3e6])
    values, variogram = np.random.default_rng(1).normal(size=400), Variogram("spherical", 0.3, 0.7, 2300)
    surface, places = fit_interpolator(xy, values, variogram=variogram), (xy - xy.mean(axis=0)) / 2300

    def solved(target, nearest):
        system = np.pad(variogram(cdist(xy[nearest], xy[nearest])), (0, 1), constant_values=1)
        system[-1, -1] = 0
        return np.linalg.solve(system, [*variogram(cdist(xy[nearest], [target])[:, 0]), 1])[:-1] @ values[nearest]

    targets, tree = xy[:80] + np.array([250, 0]), KDTree(places)
    expected = map(solved, targets, tree.query((targets - xy.mean(axis=0)) / 2300, 32)[1])
    assert surface.predict(targets)["estimate"].tolist() == pytest.approx(list(expected))
    expected = map(solved, xy, tree.query(places, 33)[1][:, 1:])
    assert surface.validation["predicted"].tolist() == pytest.approx(list(expected))
