import numpy as np
import pytest
import shapely
from builders import GK, SOUTH, WEST, at, box, layer, raster

import soilgrid


def test_cells_snap_to_the_cell_size_and_report_the_part_inside():
    cells = soilgrid.fishnet(layer([box(0.5, 0, 2, 1.25)]))
    assert cells[["x", "y"]].to_numpy().tolist() == [list(at(x, y)) for y in (1.5, 0.5) for x in (0.5, 1.5)]
    assert cells["area_km2"].tolist() == pytest.approx([0.125, 0.25, 0.5, 1])


@pytest.mark.parametrize(
    ("longitude", "latitude", "code"), [(116.4, 39.9, 4548), (43.3, -11.7, 32738), (5.7, 51, 32631)]
)
@pytest.mark.parametrize("given", [4326, 3857])
def test_a_metric_crs_is_chosen(longitude, latitude, code, given):
    boundary = layer([shapely.Point(longitude, latitude).buffer(0.05)], 4326).to_crs(given)
    assert soilgrid.fishnet(boundary).crs.to_epsg() == code


@pytest.mark.parametrize("crs", [4326, 3857, 2263])
def test_degrees_feet_and_mercator_are_refused(crs):
    with pytest.raises(soilgrid.InputError, match="cannot be measured"):
        soilgrid.fishnet(layer([box(0, 0, 1, 1)]), crs=crs)


def test_too_many_cells_are_refused_with_a_size_that_fits():
    with pytest.raises(soilgrid.InputError, match=r"Set cell_size \(in metres\) to 84"):
        soilgrid.fishnet(layer([box(0, 0, 400, 400)]), 1)


def test_points_and_roads_on_edges_count_once():
    cells = soilgrid.fishnet(layer([box(0, 0, 2, 2)]))
    points = layer(shapely.points([at(1, 1), at(1, 0.5), at(0, 0)]))
    assert soilgrid.count(cells, points)["count"].tolist() == [0, 1, 1, 1]
    roads = layer([shapely.LineString([at(1, 0), at(1, 2)]), shapely.LineString([at(0, 1), at(1, 1)])])
    assert soilgrid.length(cells, roads)["length_km"].tolist() == pytest.approx([1, 1, 0, 1])
    halves = layer([box(0, 0, 1, 2), box(1, 0, 2, 2)])
    assert soilgrid.count(halves, points)["count"].sum() == 3
    assert soilgrid.length(halves, roads)["length_km"].sum() == pytest.approx(3)


@pytest.mark.parametrize("seed", range(8))
def test_roads_and_points_are_conserved_and_agree_with_overlay(seed, monkeypatch):
    random = np.random.default_rng(seed)
    vertices = random.uniform(0, 6000, (30, 4, 2)) + np.array([WEST, SOUTH])
    crs = [GK, "EPSG:32650"][seed % 2]
    roads, points = layer(shapely.linestrings(vertices)).to_crs(crs), layer(shapely.points(vertices.reshape(-1, 2)))
    cells = soilgrid.fishnet(layer([box(-1, -1, 7, 7)]), random.uniform(300, 2500), crs=crs)
    monkeypatch.setattr("soilgrid.grid.lines.TILE_CELLS", int(random.integers(1, 9)))
    found = soilgrid.length(cells, roads.to_crs(4490 if seed % 3 else crs))
    peer = [roads.intersection(cell).length.sum() / 1000 for cell in cells.geometry]
    np.testing.assert_allclose(found["length_km"], peer, atol=1e-6)
    assert found["length_km"].sum() == pytest.approx(roads.length.sum() / 1000, rel=1e-9)
    np.testing.assert_allclose(found["density_km_km2"], found["length_km"] / (cells.area / 1e6))
    assert soilgrid.count(cells, points.to_crs(4490))["count"].sum() == 120


def test_cover_of_a_raster_is_a_share_of_the_ground_with_data():
    found = soilgrid.cover(
        layer([box(0, 2, 3, 3), box(1, 1, 3, 2)]), raster([[0, 1, np.nan], [0, np.nan, np.nan], [0, 0, 0]]), [0]
    )
    np.testing.assert_allclose(found, [[1, 0.5], [np.nan, np.nan]])


@pytest.mark.parametrize("zones", [[box(0, 0, 1, 1), box(1, 0, 2, 1)], [box(0, 0, 1, 1), box(1, 0, 3, 1)]])
def test_overlapping_polygons_cover_once(zones):
    polygons = layer([box(0, 0, 1.5, 0.5), box(0.5, 0, 1.25, 0.5)])
    assert soilgrid.cover(layer(zones), polygons)["cover_km2"].tolist() == pytest.approx([0.5, 0.25])
