"""The rules for choosing a variogram, neighbours and points, each on both sides of its threshold."""

import numpy as np
import pandas as pd
import pytest
import shapely
from builders import GK, at, box, layer
from pyproj import CRS
from scipy.optimize import curve_fit

from soilgrid import InputError, krige
from soilgrid.geostats import Variogram, fit_interpolator, fit_variogram, kriging, selection
from soilgrid.geostats.covariance import Covariance
from soilgrid.geostats.declustering import place_numbers, thiessen_areas_m2
from soilgrid.geostats.frames import _read_covariates, _support
from soilgrid.geostats.idw import inverse_distance
from soilgrid.geostats.interpolator import _neighbour_count
from soilgrid.geostats.kriging import leave_one_out, leave_one_out_errors, ordinary_kriging
from soilgrid.geostats.patches import patches_of
from soilgrid.geostats.selection import choose_variogram
from soilgrid.geostats.support import points_per_side, polygon_support
from soilgrid.geostats.surface import Surface, extrapolated_cells
from soilgrid.geostats.thiessen import Thiessen
from soilgrid.grid.lattice import Cells

XY = np.random.default_rng(0).uniform(0, 500, (40, 2))
VALUES = np.random.default_rng(1).normal(6, 0.5, 40)
NUGGET_ONLY = Variogram("spherical", 0.6, 0, 50)  # by which an estimate is the mean of its neighbours


def row(count):
    return np.column_stack([np.arange(float(count)), np.zeros(count)])


@pytest.fixture
def choose(monkeypatch):
    """Chooses a variogram, given each candidate's error and the p-value of the autocorrelation."""
    monkeypatch.setattr(selection, "fit_variogram", lambda empirical, model: Variogram(model, 0.1, 0.4, 90))

    def run(error_of, p=0.001, anisotropy=False):
        monkeypatch.setattr(selection, "_autocorrelation_p", lambda *_: p)
        monkeypatch.setattr(selection, "leave_one_out", lambda xy, values, model, *_: (values + error_of(model), None))
        return choose_variogram(XY, VALUES, None, anisotropy=anisotropy)[0]

    return run


@pytest.mark.parametrize(
    ("exponential", "gaussian", "model"),
    [(0.991, 0.992, "spherical"), (0.989, 0.98, "exponential"), (2, 0.989, "gaussian")],
)
def test_a_later_model_must_be_one_percent_better(choose, exponential, gaussian, model):
    errors = {"spherical": 1, "exponential": exponential, "gaussian": gaussian}
    assert choose(lambda variogram: 0.3 * errors[variogram.model]).model == model


@pytest.mark.parametrize(
    ("skill", "p", "has_structure"), [(0.099, 0.051, False), (0.101, 0.051, True), (0.099, 0.05, True)]
)
def test_structure_needs_a_tenth_of_the_variance_explained_or_significant_autocorrelation(
    choose, skill, p, has_structure
):
    assert (choose(lambda _: np.sqrt((1 - skill) * VALUES.var()), p).partial_sill > 0) == has_structure


@pytest.mark.parametrize(("gain", "expected"), [(0.029, (0, 1)), (0.031, (165, 0.35))])
def test_directions_are_tried_every_15_degrees_and_must_be_three_percent_better(choose, gain, expected):
    tried = set()

    def error_of(variogram):
        tried.add((variogram.angle_deg, variogram.ratio))
        return 0.3 * (1 - gain) if (variogram.angle_deg, variogram.ratio) == (165, 0.35) else 0.3

    variogram = choose(error_of, anisotropy=True)
    assert (variogram.angle_deg, variogram.ratio) == expected
    assert tried == {(0, 1), *((15 * step, ratio) for step in range(12) for ratio in (0.6, 0.35))}


@pytest.mark.parametrize(("semivariances", "is_fitted"), [([2, 3], False), ([2, 3, 4], True), ([0, 0, 0], False)])
def test_a_fit_needs_three_lags_that_are_not_all_zero(choose, monkeypatch, semivariances, is_fitted):
    monkeypatch.setattr(
        selection, "empirical_variogram", lambda *_, **__: pd.DataFrame({"semivariance": semivariances})
    )
    assert (choose(lambda _: 0.2).partial_sill > 0) == is_fitted


def test_a_fit_is_scipys_weighted_least_squares():
    distance_m, pairs = np.array([20.0, 55, 90, 140, 200, 270]), np.array([12, 40, 75, 90, 130, 110])
    semivariance = np.array([0.31, 0.58, 0.66, 0.87, 0.9, 0.99])

    def curve(distance_m, nugget, partial_sill, range_m):
        return nugget + partial_sill * (1 - np.exp(-distance_m / range_m))

    expected = curve_fit(curve, distance_m, semivariance, (0.2, 0.8, 90), distance_m / pairs**0.5)[0]
    fit = fit_variogram(
        pd.DataFrame({"pairs": pairs, "distance_m": distance_m, "semivariance": semivariance}), "exponential"
    )
    assert (fit.nugget, fit.partial_sill, fit.range_m) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("range_m", "fitted_m"), [(12, 20), (21, 21), (880, 880), (5000, 900)])
def test_a_fitted_range_lies_between_half_the_first_lag_and_three_times_the_last(range_m, fitted_m):
    distance_m = np.array([40.0, 70, 120, 200, 300])
    lags = {"pairs": 30, "distance_m": distance_m, "semivariance": 1.3 - 0.4 * np.exp(-distance_m / range_m)}
    assert fit_variogram(pd.DataFrame(lags), "exponential").range_m == pytest.approx(fitted_m, rel=1e-4)


def test_a_semivariance_jumps_from_zero_to_the_nugget_and_a_covariance_gets_a_billionth_of_the_sill():
    assert Variogram("gaussian", 0.02, 0.3, 0.5, ratio=0.1)(np.array([0, 1e-6, 9])) == pytest.approx([0, 0.02, 0.32])
    assert Covariance((Variogram("gaussian", 0, 40, 90),)).nugget == pytest.approx(4e-8)


@pytest.mark.parametrize(("partial_sill", "has_structure"), [(0, False), (0.4, True)])
def test_the_summary_tells_whether_there_is_structure(partial_sill, has_structure):
    summary = fit_interpolator(
        XY, VALUES, variogram=Variogram("spherical", 0.2, partial_sill, 90), neighbours=7
    ).summary()
    assert (summary["spatial_structure"], summary["neighbours"]) == (has_structure, 7)


def test_neighbours_are_from_1_to_512_or_at_least_all_the_samples():
    assert [_neighbour_count(count, 700, "Zn") for count in (1, 512, 700)] == [1, 512, 700]
    for count in (0, 513, 699, 2.5):
        with pytest.raises(InputError, match="from 1 to 512"):
            _neighbour_count(count, 700, "Zn")


def test_two_places_suffice_for_a_given_variogram_and_values_under_one_have_logarithms():
    assert [fit_interpolator(XY[:count], VALUES[:count], variogram=NUGGET_ONLY).variogram for count in (1, 2)] == [
        None,
        NUGGET_ONLY,
    ]
    assert fit_interpolator(XY[:2], [0.2, 5], transform="log").values.sum() == pytest.approx(0)
    with pytest.raises(InputError, match="no logarithm"):
        fit_interpolator(XY[:2], [0, 5], transform="log")


@pytest.mark.parametrize("neighbours", [4, 5, 6])
def test_one_neighbour_fewer_than_all_is_not_all(neighbours):
    xy, values = row(6), np.array([3.0, 5, 8, 13, 21, 34])
    estimate = ordinary_kriging(xy, values, NUGGET_ONLY, np.array([[[-2.0, 0]]]), neighbours).estimate
    assert estimate == pytest.approx([values[:neighbours].mean()])
    others = values[1 : neighbours + 1]
    assert leave_one_out(xy, values, NUGGET_ONLY, neighbours, slice(None))[0][0] == pytest.approx(others.mean())
    errors, variance = leave_one_out_errors(xy, np.column_stack([values, values**2]), NUGGET_ONLY, neighbours)
    assert errors[0] == pytest.approx([3 - others.mean(), 9 - (others**2).mean()])
    assert variance[0] == pytest.approx(0.6 + 0.6 / len(others))


def test_batches_and_tiles_cover_every_target_once(monkeypatch):
    targets, variogram = np.random.default_rng(2).uniform(0, 500, (300, 1, 2)), Variogram("exponential", 0.1, 0.5, 90)
    whole = [np.array(ordinary_kriging(XY, VALUES, variogram, targets, count)) for count in (None, 5)]
    monkeypatch.setattr(kriging, "BATCH_NUMBERS", 10)
    monkeypatch.setattr(kriging, "TILE_TARGETS", 130)
    for count, expected in zip((None, 5), whole, strict=True):
        assert np.array(ordinary_kriging(XY, VALUES, variogram, targets, count)) == pytest.approx(expected)


@pytest.mark.parametrize("points", [1, 3])
def test_a_spherical_model_with_few_samples_in_range_is_kriged_as_with_all_its_neighbours(points):
    variogram, xy = Variogram("spherical", 0.1, 0.5, 6.5), row(40)
    support = np.array([[[17.3, 0.4]], [[19.1, -0.2]]]) + 0.3 * np.arange(points)[:, None]
    among = 0.6 - variogram(np.abs(xy[:, :1] - xy[:, 0]))
    system = np.block([[among, np.ones((40, 1))], [np.ones(40), 0]])
    for target, *moments, _ in zip(support, *ordinary_kriging(xy, VALUES, variogram, support, None), strict=True):
        toward = np.r_[0.6 - variogram(np.linalg.norm(xy[:, None] - target, axis=2)).mean(axis=1), 1]
        within = (0.6 - variogram(np.linalg.norm(target[:, None] - target, axis=2))).mean() - (
            points > 1
        ) * 0.1 / points
        solution = np.linalg.solve(system, toward)
        assert moments == pytest.approx([VALUES @ solution[:-1], within - toward @ solution])


@pytest.mark.parametrize(("samples", "patches"), [(250, 1), (251, 2)])
def test_a_patch_is_halved_when_its_targets_use_over_250_samples(samples, patches):
    x = np.linspace(15.5, samples - 16.5, 12)  # each uses 16 on either side
    assert len(patches_of(row(400), np.column_stack([x, np.ones(12)])[:, None])) == patches


@pytest.mark.parametrize(("points", "samples"), [(4, 32), (5, 72)])
def test_a_cell_of_over_four_points_uses_the_neighbours_of_each(points, samples):
    support = np.column_stack([np.linspace(80.5, 120.5, points), np.ones(points)])[None]
    assert len(patches_of(row(400), support)[0][1]) == samples


@pytest.mark.parametrize(("cells_per_row", "per_side"), [(1, 25), (20, 23), (50, 9)])
def test_thiessen_polygons_are_measured_by_about_200000_points_and_at_most_25_a_side(cells_per_row, per_side):
    cells = Cells.overlapping(box(0, 0, cells_per_row / 100, cells_per_row / 100), 10, CRS(GK))
    assert Thiessen.of(np.array([at(0.002, 0.003)]), cells).nearest.shape == (cells_per_row**2, per_side**2)


def test_a_thiessen_place_is_a_millimetre_and_a_value_on_the_target_is_not_over_it():
    cells, target = Cells.overlapping(box(0, 0, 0.02, 0.01), 10, CRS(GK)), np.full(2, 0.3)
    xy = np.array(at(0, 0)) + np.array([[4, 5], [4.0003, 5], [16, 5], [16, 5], [16.002, 5], [90, 5], [90, 5]])
    thiessen, mg_kg = Thiessen.of(xy, cells), np.array([0.1 * 3, 0.2, 0.31, 0.1, 0.2, 0.9, 0.1])
    assert thiessen.place.tolist() == [0, 0, 1, 1, 2, 3, 3]
    assert thiessen.mixed_places(mg_kg, target) == 1  # the last place is outside
    assert thiessen.share_over(mg_kg, target)[:, 25**2 // 2].tolist() == [0, 0.5]
    assert thiessen.with_hot_samples(mg_kg, np.array([0.12, 0.25]), target).tolist() == [0.12, 0.31]
    swapped = mg_kg[[2, 3, 0, 1, 4, 5, 6]]
    assert thiessen.mixed_places(swapped, target) == 1
    assert thiessen.with_hot_samples(swapped, np.array([0.12, 0.25]), target).tolist() == [0.31, 0.25]


def test_declustering_takes_a_centimetre_as_one_place_and_shares_its_area():
    assert place_numbers(np.array([[5, 3], [5.003, 3], [5.02, 3]])).tolist() == [0, 0, 1]
    corner, area = np.array(at(0, 0)), box(0, 0, 0.03, 0.02)
    assert thiessen_areas_m2(corner + np.array([[4.0, 5]] * 3), area) == pytest.approx([200] * 3)
    assert thiessen_areas_m2(corner + np.array([[20, 5], [4.02, 5]]), area) == pytest.approx([359.8, 240.2])


@pytest.mark.parametrize(("apart_m", "points"), [(0.03, 1), (0.3, 4)])
def test_twins_within_a_decimetre_do_not_set_the_spacing_of_the_samples(apart_m, points):
    xy = np.vstack([100 * row(4), 100 * row(4) + [0, apart_m]])
    assert points_per_side(xy, Cells.overlapping(box(0, 0, 0.02, 0.02), 20, CRS(GK))) == points


def test_a_sliver_that_no_point_hits_stands_for_itself_by_one_of_its_own(monkeypatch):
    monkeypatch.setattr(shapely, "contains_xy", lambda polygon, x, y: np.zeros(len(x), bool))
    assert polygon_support(shapely.box(2, 6, 4, 12)).tolist() == [[3, 9]] * 64


def test_a_cell_centred_on_a_sample_does_not_take_its_nugget():
    cells = Cells.overlapping(box(0, 0, 0.01, 0.01), 10, CRS(GK))
    fitted = fit_interpolator(cells.centres + 100 * row(3), [0.2, 0.5, 1.4], variogram=NUGGET_ONLY)
    assert Surface.of(fitted, cells).mean == pytest.approx([0.7])


def test_a_lone_sample_reaches_one_and_a_half_cells_and_a_pair_as_many_spacings():
    cells = Cells.overlapping(box(0, 0, 0.003, 0.0005), 0.5, CRS(GK))
    assert extrapolated_cells(cells.centres[:1], cells).tolist() == [False] * 2 + [True] * 4
    assert extrapolated_cells(cells.centres[:1] - 1.1 * row(2), cells).tolist() == [False] * 4 + [True] * 2


def test_inverse_distance_serves_more_points_than_one_batch():
    x = np.linspace(0.1, 0.9, 70_000)
    estimates = inverse_distance(row(2), np.array([3.0, 8]), np.column_stack([x, np.zeros(len(x))]))
    assert np.abs(estimates - (3 * (1 - x) ** 2 + 8 * x**2) / ((1 - x) ** 2 + x**2)).max() < 1e-12


def test_tiny_polygons_are_areas_but_beside_a_point_they_are_points():
    small = shapely.box(2, 6, 2.5, 6.5)
    assert _support(layer([small, shapely.Point(7, 9).buffer(0.3)]))[1].shape == (2, 64, 2)
    placed, support = _support(layer([small, shapely.Polygon(), shapely.Point(7, 9)]))
    assert placed.tolist() == [True, False, True] and support.tolist() == [[[2.25, 6.25]], [[7, 9]]]


def test_samples_and_targets_in_degrees_are_kriged_in_metres():
    samples = layer(shapely.points([at(0, 0), at(0.3, 0)]), Zn=[2.0, 12])
    target, variogram = layer([shapely.Point(at(0.1, 0))]), Variogram("exponential", 0, 0.7, 200)
    # The two weights differ by (C(100) - C(200)) / (C(0) - C(300)).
    expected = 7 - 5 * (np.exp(-0.5) - np.exp(-1)) / (1 - np.exp(-1.5))
    for sample_crs, target_crs in ((GK, 4490), (4490, GK)):
        kriged = krige(samples.to_crs(sample_crs), "Zn", target.to_crs(target_crs), variogram=variogram)
        assert kriged["estimate"][0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "dtype", "kind"),
    [("use", "category", "classes"), ("number:use", "category", "number"), ("use", int, "auto")],
)
def test_a_categorical_column_is_classes_unless_its_name_says_otherwise(name, dtype, kind):
    samples, targets = pd.DataFrame({"use": [7, 3]}, dtype=dtype), pd.DataFrame({"use": [3, np.inf]})
    (covariate,), (readings,), by_target = _read_covariates(name, samples, targets, row(2), CRS(GK))
    assert (covariate.kind, readings.tolist()) == (kind, [7, 3])
    assert by_target["use"] == pytest.approx([3, np.nan], nan_ok=True)
