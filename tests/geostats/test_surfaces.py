"""The choices behind a surface, and the points and polygons that it is measured on."""

import numpy as np
import pytest
import shapely
from builders import GK, at, box, layer
from pyproj import CRS
from scipy import stats
from scipy.spatial.distance import cdist, pdist

import soilgrid
from soilgrid.geostats import Variogram, empirical_variogram, fit_interpolator, fit_variogram
from soilgrid.geostats.idw import inverse_distance
from soilgrid.geostats.interpolator import skewness
from soilgrid.geostats.support import points_per_side, polygon_support
from soilgrid.geostats.surface import Surface, extrapolated_cells
from soilgrid.geostats.thiessen import Thiessen
from soilgrid.grid.lattice import Cells

MODEL = Variogram("exponential", 0.1, 0.6, 150)


def scattered(count, seed=0):
    random = np.random.default_rng(seed)
    xy = np.column_stack(at(*random.uniform(0, 0.6, (2, count))))
    return xy, 5 + np.sin(xy[:, 0] / 90) + np.cos(xy[:, 1] / 120) + random.normal(0, 0.2, count)


def row_of_cells(count, size_m):
    return Cells.overlapping(box(0, 0, count * size_m / 1000, size_m / 1000), size_m, CRS(GK))


def test_inverse_distance_uses_the_32_nearest_others():
    xy, values = scattered(50)
    points = xy + np.array([3, 4])
    for places, skipped in ((points, 0), (xy, 1)):
        distance = cdist(places, xy)
        nearest = np.argsort(distance)[:, skipped : 32 + skipped]
        expected = np.average(values[nearest], axis=1, weights=np.take_along_axis(distance, nearest, 1) ** -2)
        assert inverse_distance(xy, values, places, skip_nearest=bool(skipped)) == pytest.approx(expected)
    many = inverse_distance(xy[:2], values[:2], np.resize(points, (70_000, 2)))
    assert many.reshape(-1, 50) == pytest.approx(np.tile(many[:50], (1400, 1)))


def test_the_summary_of_three_samples_by_hand():
    fitted = fit_interpolator([[0, 0], [2, 0], [6, 0], [9, np.nan], [9, 9]], [4, 10, 25, 3, np.nan], method="idw")
    errors = np.array([(9 * 10 + 25) / 10 - 4, (4 * 4 + 25) / 5 - 10, (4 * 4 + 9 * 10) / 13 - 25])
    summary = fitted.summary()
    assert (summary["method"], summary["samples"], summary["spatial_structure"]) == ("idw", 3, None)
    assert (summary["mean_error"], summary["rmse"]) == pytest.approx((errors.mean(), np.mean(errors**2) ** 0.5))
    assert summary["baseline_rmse"] == pytest.approx(np.mean(np.square([17.5 - 4, 14.5 - 10, 7 - 25])) ** 0.5)
    logged = fit_interpolator([[0, 0], [2, 0]], [4, 25], method="idw", transform="log")
    assert logged.predict([[[1, 0], [2, 0]]])["estimate"][0] == pytest.approx((10 + 25) / 2)


def test_the_automatic_choices_change_where_the_manual_says():
    xy, values = scattered(301)
    assert [fit_interpolator(xy[:n], values[:n]).summary()["method"] for n in (29, 30)] == ["idw", "kriging"]
    assert [fit_interpolator(xy[:n], values[:n], variogram=MODEL).variogram for n in (1, 2)] == [None, MODEL]
    assert [fit_interpolator(xy[:n], values[:n], variogram=MODEL).neighbours for n in (300, 301)] == [None, 32]
    assert fit_interpolator(xy, np.full(301, 7.0)).variogram is None
    mild, skewed = (np.exp(power * (values[:60] - 7)) for power in (0.4, 0.9))
    assert skewness(skewed) == pytest.approx(stats.skew(skewed)) and 0 < stats.skew(mild) < 1 < stats.skew(skewed) < 2
    assert [fit_interpolator(xy[:60], own).log for own in (mild, skewed, skewed - skewed.min())] == [False, True, False]
    for options in ({"variogram": MODEL}, {"method": "idw"}, {"transform": "none"}):
        assert not fit_interpolator(xy[:60], skewed, **options).log


def test_samples_within_a_millimetre_are_one_place():
    fitted = fit_interpolator([[7, 3], [7.0004, 3], [7.002, 3], [7, 5]], [2, 6, 9, 11], method="idw")
    assert fitted.values.tolist() == [4, 11, 9]


def test_the_variance_after_a_log_transform_is_the_lognormals():
    xy, values = scattered(20)
    row = fit_interpolator(xy, values, variogram=MODEL, transform="log").predict(xy[:1] + 40).iloc[0]
    shape = stats.lognorm(row["log_variance"] ** 0.5)
    assert row["variance"] / row["estimate"] ** 2 == pytest.approx(shape.var() / shape.mean() ** 2)


def test_the_empirical_variogram_is_the_mean_over_all_pairs_by_lag():
    xy, values = scattered(1100)
    xy[1] = xy[0]
    distance, halves = pdist(xy), pdist(values[:, None], "sqeuclidean") / 2
    used = (distance > 0) & (distance <= 210)
    lag = (distance[used] // 30).astype(int)
    pairs = np.bincount(lag)
    expected = [pairs, np.bincount(lag, distance[used]) / pairs, np.bincount(lag, halves[used]) / pairs]
    assert pytest.approx(np.array(expected)) == empirical_variogram(xy, values, cutoff_m=210, lags=7).to_numpy().T
    on_the_edge = empirical_variogram([[0, 0], [30, 0], [60, 0]], [2, 5, 11], cutoff_m=60, lags=2)
    assert on_the_edge.to_numpy().tolist() == [[2, 30, 11.25], [1, 60, 40.5]]


@pytest.mark.parametrize(
    ("model", "nugget", "range_m", "fitted_nugget"),
    [
        ("spherical", 0.3, 700, 0.3),
        ("exponential", 0.2, 15, 0.2),
        ("gaussian", 0.4, 130, 0.4),
        ("gaussian", 0, 90, 0.017),
    ],
)
def test_a_model_is_recovered_from_its_own_curve(model, nugget, range_m, fitted_nugget):
    empirical = empirical_variogram(*scattered(60))
    fit = fit_variogram(
        empirical.assign(semivariance=Variogram(model, nugget, 1.7, range_m)(empirical["distance_m"])), model
    )
    assert (fit.nugget, fit.partial_sill, fit.range_m) == pytest.approx((fitted_nugget, 1.7, range_m), rel=1e-3)


@pytest.mark.parametrize(
    "numbers",
    [
        (-0.1, 2, 50),
        (2, -0.1, 50),
        (0, 0, 50),
        (0.1, np.inf, 50),
        (0.1, 2, 0),
        (0.1, 2, 50, 30, 0),
        (0.1, 2, 50, 30, 1.1),
    ],
)
def test_an_impossible_variogram_is_refused(numbers):
    assert Variogram("spherical", 0.1, 0.2, 0.5, 30, 0.5)([0, 0.6]).tolist() == pytest.approx([0, 0.3])
    with pytest.raises(soilgrid.InputError, match="not valid"):
        Variogram("spherical", *numbers)


def test_a_polygons_points_have_its_centroid_and_its_spread():
    points = polygon_support(shapely.Polygon([(100, 50), (400, 50), (100, 170)]))
    assert points.mean(axis=0) == pytest.approx([200, 90], rel=0.03)
    assert points.std(axis=0) == pytest.approx(np.array([300, 120]) / 18**0.5, rel=0.08)
    assert len(np.unique(points, axis=0)) == 64


def test_a_polygon_gets_the_mean_over_its_area_and_a_missing_one_nothing():
    xy = scattered(120)[0]
    samples = layer(shapely.points(xy), value=3 + (xy - at(0, 0)) @ [0.01, 0.02])
    targets = layer([None, shapely.Polygon([at(0.1, 0.1), at(0.55, 0.1), at(0.1, 0.4)])])
    found = soilgrid.krige(samples, "value", targets, variogram=Variogram("gaussian", 1e-4, 5, 900))["estimate"]
    assert found.tolist() == pytest.approx([np.nan, 3 + 2.5 + 4], rel=0.02, nan_ok=True)


def test_a_cell_has_two_points_to_a_sample_spacing_and_at_most_four_a_side():
    xy = np.repeat(np.column_stack(at(np.arange(9) * 0.05, np.zeros(9))), 2, axis=0)
    assert [points_per_side(xy, row_of_cells(2, size_m)) for size_m in (20, 40, 60, 200)] == [1, 2, 3, 4]


def test_a_surface_has_the_mean_and_the_median_and_is_never_negative():
    # With a pure nugget c and 2 samples, the variance is 1.5 c and the Lagrange term c / 2.
    cells, nugget = row_of_cells(2, 10), Variogram("spherical", 0.8, 0, 1)
    xy = cells.centres + np.array([[0, 0], [90, 0]])  # the first lies on a cell's only point
    surface = Surface.of(fit_interpolator(xy, [4, 25], variogram=nugget, transform="log"), cells)
    assert (*surface.mean, *surface.median) == pytest.approx([10 * np.exp(0.2)] * 2 + [10] * 2)
    for values, mean in (([0.2, 0.6], 0.4), ([-4, 1], 0)):
        surface = Surface.of(fit_interpolator(xy, values, variogram=nugget), cells)
        assert (*surface.mean, *surface.median) == pytest.approx([mean] * 4)


def test_cells_are_extrapolated_three_spacings_from_samples_or_one_and_a_half_outside_them():
    cells = row_of_cells(40, 10)  # centres at 5, 15, ... 395 m
    xy = np.array([at(x_km, y_km) for x_km in (0.05, 0.25) for y_km in (-0.005, 0.015)])  # 20 m apart
    beyond_m = cells.centres[extrapolated_cells(xy, cells), 0] - at(0, 0)[0]
    assert beyond_m.tolist() == [5, 15, *range(115, 195, 10), *range(285, 400, 10)]
    assert np.flatnonzero(~extrapolated_cells(cells.centres[[7]] + [2, 0], cells)).tolist() == [6, 7, 8]


def test_thiessen_polygons_count_repeats_and_raise_isolated_or_smoothed_hot_samples():
    cells = row_of_cells(30, 10)
    places = np.vstack([cells.centres[1::3], at(0.9, 0)])  # each owns three cells; the last lies outside
    thiessen, target = Thiessen.of(np.vstack([places, places[[0, 0, 10]]]), cells), np.full(30, 0.3)
    mg_kg = np.array([0.9, 0.1, 0.1, 0.1 * 3, 0.1, 0.1, 0.1, 0.6, 0.7, 0.1, 5, 0.2, 0.5, 0.1])
    shares = np.repeat([2 / 3, 0, 0, 0, 0, 0, 0, 1, 1, 0], 3)  # 0.1 * 3 is on the limit, but for rounding
    assert thiessen.share_over(mg_kg, target).mean(axis=1) == pytest.approx(shares)
    assert thiessen.mixed_places(mg_kg, target) == 1
    mapped = np.repeat([0.4, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.35, 0.25, 0.1], 3)
    raised = np.repeat([0.9, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.35, 0.7, 0.1], 3)
    assert thiessen.with_hot_samples(mg_kg, mapped, target).tolist() == raised.tolist()


def test_a_cell_is_raised_if_its_centre_is_nearest_to_a_hot_sample_or_it_holds_one():
    random, cells = np.random.default_rng(3), Cells.overlapping(box(0, 0, 0.6, 0.6), 40, CRS(GK))
    xy, mg_kg = scattered(200)[0], np.where(random.random(200) < 0.2, 80, 2)
    raised = Thiessen.of(xy, cells).with_hot_samples(mg_kg, np.full(225, 3.0), np.full(225, 45.0))
    holds_hot = cdist(cells.centres, xy[mg_kg > 45], "chebyshev").min(axis=1) < 20
    assert (
        raised.tolist() == np.where(holds_hot | (mg_kg[cdist(cells.centres, xy).argmin(axis=1)] > 45), 80, 3).tolist()
    )


@pytest.mark.parametrize(("other", "raised"), [(4, 50), (5, 80)])
def test_a_mapped_hot_sample_is_isolated_if_its_four_nearest_are_clean(other, raised):
    cells, mg_kg = row_of_cells(8, 10), np.where(np.isin(np.arange(8), [0, other]), 80.0, 2)
    assert Thiessen.of(cells.centres, cells).with_hot_samples(mg_kg, np.full(8, 50.0), np.full(8, 45.0))[0] == raised
