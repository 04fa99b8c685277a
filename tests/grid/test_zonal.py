import numpy as np
import pytest
import rasterstats
import rioxarray
import shapely
from affine import Affine
from builders import GK, SOUTH, WEST, box, layer, raster, save_raster
from exactextract import exact_extract
from pyproj import Geod

import soilgrid
from soilgrid.engine.workers import Workers, working
from soilgrid.grid.zonal import STATISTICS

NINE = [[1, 2, 3], [4, 5, 6], [7, 8, 9]]


def test_statistics_by_hand():
    # A quarter of each corner pixel, half of each edge pixel, and all of the middle one.
    found = soilgrid.zonal(layer([box(0.5, 0.5, 2.5, 2.5)]), raster(NINE), STATISTICS).iloc[0]
    variance = (0.25 * (16 + 4 + 4 + 16) + 0.5 * (9 + 1 + 1 + 9)) / 4
    assert found.to_dict() == pytest.approx(
        {"count": 4, "sum": 20, "mean": 5, "min": 1, "max": 9, "std": variance**0.5, "majority": 5}
    )


def test_no_data_is_not_zero():
    found = soilgrid.zonal(
        layer([box(0, 2, 1, 3), box(0, 2, 2, 3), box(9, 9, 10, 10)]), raster([[np.nan, 2, 3]] * 3), ["count", "sum"]
    )
    np.testing.assert_array_equal(found, [[0, np.nan], [1, 2], [0, np.nan]])


def test_a_touching_pixel_is_not_in_the_zone():
    assert soilgrid.zonal(layer([box(1, 1, 2, 2)]), raster(NINE), ["min", "max"]).iloc[0].tolist() == [5, 5]


def random_zones(random):
    centres = shapely.points(random.uniform(0, 3000, (12, 2)) + np.array([WEST, SOUTH]))
    discs = shapely.buffer(centres, random.uniform(150, 900, 12), quad_segs=3)
    return layer(shapely.difference(discs, shapely.buffer(centres, 100)))


@pytest.mark.parametrize("seed", range(3))
def test_agrees_with_exactextract_and_rasterstats(tmp_path, seed):
    random = np.random.default_rng(seed)
    values = np.where(random.random((90, 80)) < 0.1, -1, random.integers(0, 50, (90, 80)))
    path = save_raster(tmp_path / "r.tif", values, Affine(37, 0, WEST + 11, 0, -33, SOUTH + 2990), nodata=-1)
    zones, names = random_zones(random), ["count", "sum", "mean", "min", "max"]
    peer = exact_extract(str(path), zones, [*names, "stdev"], output="pandas")
    with working(Workers(tile_size=32)):
        np.testing.assert_allclose(soilgrid.zonal(zones, soilgrid.read_raster(path), [*names, "std"]), peer, rtol=1e-6)
    centred = [[zone[name] for name in names] for zone in rasterstats.zonal_stats(zones, path, stats=names)]
    np.testing.assert_allclose(
        soilgrid.zonal(zones, soilgrid.read_raster(path), names, method="centre"), centred, rtol=1e-9
    )


@pytest.mark.parametrize("seed", range(12))
def test_people_are_conserved_for_any_cell_size_crs_and_tile_size(seed):
    random = np.random.default_rng(seed)
    people = random.gamma(0.4, 50, (60, 70))
    grids = [
        (Affine(1 / 1200, 0, 113.99, 0, -1 / 1200, 27.15), "EPSG:4326"),
        (Affine(90, 0, WEST, 0, 90, SOUTH), GK),
        (Affine(80, 25, WEST, 25, -80, SOUTH + 5000), GK),
    ]
    transform, crs = grids[seed % 3]
    cells = soilgrid.fishnet(layer([box(-3, -3, 11, 10)]), random.uniform(200, 3000), crs=[GK, "EPSG:32650"][seed % 2])
    with working(Workers(tile_size=int(random.integers(5, 80)))):
        sums = soilgrid.zonal(cells, raster(people, transform, crs), "sum")["sum"]
    assert sums.sum() == pytest.approx(people.sum(), rel=1e-9)


def test_a_mean_in_degrees_is_weighted_by_ground_area():
    south, north = (
        abs(Geod(ellps="WGS84").geometry_area_perimeter(shapely.box(0, y, 0.01, y + 1))[0]) for y in (60, 61)
    )
    zones = layer([shapely.box(0, 60, 1, 62)], "EPSG:4326")
    mean = soilgrid.zonal(zones, raster([[1], [0]], Affine(1, 0, 0, 0, -1, 62), "EPSG:4326"))["mean"][0]
    assert mean == pytest.approx(north / (north + south), rel=1e-5)


def test_a_data_array_is_unpacked_once(tmp_path):
    array = rioxarray.open_rasterio(save_raster(tmp_path / "r.tif", [[-1, 10, 30]] * 3, dtype="int16", nodata=-1))
    array.attrs |= {"scale_factor": 0.1, "add_offset": 5}
    assert soilgrid.zonal(layer([box(0, 0, 3, 3)]), array)["mean"][0] == pytest.approx(7)


def test_an_unknown_statistic_is_named():
    with pytest.raises(soilgrid.InputError, match="median is not known"):
        soilgrid.zonal(layer([box(0, 0, 1, 1)]), raster(NINE), "median")
