"""Rows that are written otherwise than the rest, and studies that lie in the wrong place."""

import numpy as np
import pytest
from builders import layer
from pyproj import Transformer
from shapely import box

import soilgrid
from soilgrid.inputs.source import Source
from soilgrid.messages import recording, use_language
from soilgrid.studies.shared.read.reader import read_area


def read(folder, points, **keys):
    (folder / "p.csv").write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y in points), encoding="utf-8")
    with recording() as journal:
        return soilgrid.read_layer(folder / "p.csv", **keys).get_coordinates().to_numpy(), " ".join(journal.warnings)


def projected(code, *longitudes):
    return [Transformer.from_crs(4490, code, always_xy=True).transform(x, 27.1) for x in longitudes]


@pytest.mark.parametrize(("own", "other", "crs"), [(4526, 4527, 4526), (4526, 4527, 4547), (4497, 4498, 4497)])
def test_each_row_is_read_in_its_own_zone(tmp_path, own, other, crs):
    edge = 115.5 if own == 4526 else 114
    points = projected(own, edge - 0.1) + projected(other, edge + 0.1, edge + 0.2)
    found, warned = read(tmp_path, points, crs=crs)
    np.testing.assert_allclose(found, projected(crs, edge - 0.1, edge + 0.1, edge + 0.2), rtol=0, atol=1e-3)
    assert "rows 3, 4 are in Gauss-Krüger zone" in warned


def test_one_zone_over_a_province_is_left_alone(tmp_path):
    points = projected(4526, *range(112, 123))
    found, warned = read(tmp_path, points, crs=4526)
    assert (found.tolist(), warned) == (np.array(points).tolist(), "")


def test_rows_without_their_prefix(tmp_path):
    points = [(38_640_000, 3e6), (641_000, 3e6), (38_642_000, 3e6)]
    assert read(tmp_path, points, crs=4526)[0][:, 0].tolist() == [38_640_000, 38_641_000, 38_642_000]
    with pytest.raises(soilgrid.InputError, match="641000, in rows 3, cannot be placed"):
        read(tmp_path, [*points, (39_360_000, 3e6)], crs=4526)
    with pytest.raises(soilgrid.InputError, match="28640000, in rows 3, cannot be placed"):
        read(tmp_path, [points[0], (28_640_000, 3e6)], crs=4526)


@pytest.mark.parametrize("swapped", [[2], [0, 1], [0, 1, 3]])
@pytest.mark.parametrize(("crs", "x", "y"), [(4547, 500_100, 3e6), (4526, 38_500_100, 3e6)])
def test_swapped_rows(tmp_path, crs, x, y, swapped):
    points = [(x + step / 8, y + step / 4) for step in range(4)]
    found, warned = read(tmp_path, [point[::-1] if i in swapped else point for i, point in enumerate(points)], crs=crs)
    assert found.tolist() == np.array(points).tolist() and "the other way round" in warned


def test_a_swapped_row_that_is_still_a_place(tmp_path):
    xinjiang = [(87.1, 43.1), (43.2, 87.2), (87.3, 43.3)]
    found, warned = read(tmp_path, xinjiang, crs=4490)
    assert found[1].tolist() == [87.2, 43.2] and "rows 3 have" in warned
    world = [(-70, -30), (-3, 40), (10, 45), (45, 10), (116, 40)]
    assert read(tmp_path, world, crs=4326)[0].tolist() == np.array(world).tolist()


def test_small_numbers_may_be_kilometres(tmp_path):
    points = [(0.6, 1.1), (2.4, 3.1), (4.9, 5.6)]
    with pytest.raises(soilgrid.InputError, match=r"may be kilometres.*local_km"):
        read(tmp_path, points)
    assert "local_km" in read(tmp_path, points, crs=4326)[1]
    assert not read(tmp_path, [(5.72, 50.96), (5.76, 50.99)], crs=4326)[1]


def said_of(folder, shape, crs):
    layer([shape]).set_crs(crs, allow_override=True).to_file(folder / "b.gpkg")
    with recording() as journal:
        read_area(Source(path=folder / "b.gpkg"), 1000, None)
    return " ".join(journal.notes), " ".join(journal.warnings)


def test_a_study_says_where_it_lies(tmp_path):
    # 1.8° of latitude is 200 km.
    notes, warned = said_of(tmp_path, box(112.99, 26.39, 113.01, 26.41), 4490)
    assert "113.00°E, 26.40°N, about 200 km south of Changsha" in notes and not warned
    with use_language("zh"):
        assert "在长沙南方向约 200 千米" in said_of(tmp_path, box(112.99, 26.39, 113.01, 26.41), 4490)[0]
    assert not said_of(tmp_path, box(-122.7, 45.5, -122.6, 45.6), 4269)[1]  # NAD83 spans the date line


@pytest.mark.parametrize(
    ("shape", "crs"), [(box(2, 3, 2.1, 3.1), 4490), (box(500_000, 300_000, 501_000, 301_000), 4547)]
)
def test_a_study_outside_the_area_of_its_crs(tmp_path, shape, crs):
    assert f"outside the area that EPSG:{crs}" in said_of(tmp_path, shape, crs)[1]
