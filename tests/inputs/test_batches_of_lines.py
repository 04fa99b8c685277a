import shutil
import struct

import numpy as np
import pytest
import shapely
from builders import GK, SOUTH, WEST, box, layer
from pyproj import CRS

from soilgrid.grid.lattice import Cells
from soilgrid.inputs.source import Source
from soilgrid.inputs.vectors import batches
from soilgrid.messages import InputError, Problems, recording
from soilgrid.studies.shared.area import Area
from soilgrid.studies.shared.read import reader as readers

AREA = Area(box(0, 0, 3, 3), Cells.overlapping(box(0, 0, 3, 3), 1000, CRS(GK)))
COUNT = 400


@pytest.fixture
def roads():
    """Each is 40 m long and inside one cell. The last quarter lie outside the area."""
    random = np.random.default_rng(3)
    cell = random.integers(0, 3, (COUNT, 2)) + [5, 0] * (np.arange(COUNT) >= 300)[:, None]
    starts = [WEST, SOUTH] + 1000 * cell + random.uniform(100, 900, (COUNT, 2))
    shapes = shapely.linestrings(starts[:, None] + [[0, 0], [24, 32]])
    return layer(
        shapes,
        kind=random.choice(["trunk", "lane"], COUNT),
        code=np.arange(COUNT, dtype=np.int32) % 350,
        cell=np.int32(cell @ [1, -3] + 6),
    )


def read(path, monkeypatch, **keys):
    """In batches of about 4 kB. Also whether the file was read whole after all."""
    outcomes, wholes, read_whole = [], [], readers._layer_in
    monkeypatch.setattr(readers, "_layer_in", lambda *arguments: wholes.append(1) or read_whole(*arguments))
    for batch_bytes in (10**9, 4000):
        monkeypatch.setattr(batches, "BATCH_BYTES", batch_bytes)
        reader = readers.InputReader(Problems())
        reader.area = AREA
        with recording() as journal:
            outcomes.append((reader.length_km(Source(path=path, **keys)), journal, reader.coverage().to_dict()))
    (whole_km, *said_whole), (km, *said) = outcomes
    assert km == pytest.approx(whole_km, abs=1e-12)
    assert said == said_whole
    return km, said[0], len(wholes) == 2


def expected_km(roads):
    return pytest.approx(0.04 * np.bincount(roads["cell"][roads.index < 300], minlength=9), abs=1e-6)


@pytest.mark.parametrize(("suffix", "crs"), [("gpkg", GK), ("shp", "EPSG:4490"), ("zip", GK), ("gdb", GK)])
def test_batches_add_up_to_the_whole(roads, suffix, crs, tmp_path, monkeypatch):
    path = tmp_path / f"roads.{suffix}"
    if suffix == "zip":
        roads.to_file(tmp_path / "packed", driver="ESRI Shapefile")
        shutil.make_archive(tmp_path / "roads", "zip", tmp_path / "packed")
    else:
        roads.to_crs(crs).to_file(path, driver="OpenFileGDB" if suffix == "gdb" else None)
    km, _, is_whole = read(path, monkeypatch)
    assert not is_whole
    assert km == (expected_km(roads) if suffix != "gdb" else pytest.approx(expected_km(roads).expected, abs=1e-4))


def test_where_id_and_blank_rows_are_judged_over_all_the_batches(roads, tmp_path, monkeypatch):
    roads.loc[[7, 260], ["kind", "geometry"]] = "trunk", None
    roads.loc[200:219, "code"] = roads["code"][:20].to_numpy()
    roads.to_file(tmp_path / "roads.gpkg")
    km, journal, is_whole = read(
        tmp_path / "roads.gpkg", monkeypatch, where={"Kind": "trunk"}, id="code", ignore="cell"
    )
    assert not is_whole
    assert km == expected_km(roads[roads["kind"] == "trunk"].drop_duplicates("code").dropna())
    assert "rows 8, 261" in journal.warnings[0]


@pytest.mark.parametrize(("swapped", "is_read_whole"), [(slice(None), False), (slice(0, 99), True)])
def test_batches_that_need_different_repairs_are_judged_together(roads, swapped, is_read_whole, tmp_path, monkeypatch):
    roads.loc[swapped, "geometry"] = shapely.transform(roads.geometry.loc[swapped].to_numpy(), np.fliplr)
    roads.to_file(tmp_path / "roads.gpkg")
    km, _, is_whole = read(tmp_path / "roads.gpkg", monkeypatch)
    assert (km, is_whole) == (expected_km(roads), is_read_whole)


def test_a_shapefiles_deleted_records_make_no_road_count_twice(roads, tmp_path, monkeypatch):
    roads.to_file(tmp_path / "roads.shp")
    table = bytearray((tmp_path / "roads.dbf").read_bytes())
    header, width = struct.unpack_from("<HH", table, 8)
    for row in (3, 4, 150):
        table[header + row * width] = ord("*")
    (tmp_path / "roads.dbf").write_bytes(table)
    assert read(tmp_path / "roads.shp", monkeypatch)[0] == expected_km(roads.drop([3, 4, 150]))


@pytest.mark.parametrize(("keys", "advice"), [({}, "nothing in it lies"), ({"where": {"type": 1}}, "no column type")])
def test_a_large_file_is_refused_as_a_small_one_is(roads, keys, advice, tmp_path, monkeypatch):
    roads[300:].to_file(tmp_path / "roads.gpkg")
    monkeypatch.setattr(batches, "BATCH_BYTES", 4000)
    with pytest.raises(InputError, match=advice):
        readers._length_km(AREA, Source(path=tmp_path / "roads.gpkg", **keys))
