"""Any name can be written, nothing stale stays beside a result, and a failure names its cause."""

import errno
import json
import shutil
from pathlib import Path

import geopandas as gpd
import openpyxl
import pandas as pd
import pytest
from builders import box, layer

import soilgrid
from soilgrid.messages import recording
from soilgrid.outputs import disk
from soilgrid.outputs.folder import replacing
from soilgrid.outputs.single import Output

LONG_IDS = [430102001001000001, 4301020010010000023]


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(disk, "PAUSES_S", (0, 0, 0))


@pytest.fixture
def write(tmp_path):
    def write(name, /, **columns):
        path = tmp_path / "out" / name
        with recording() as journal:
            Output(path, tmp_path / "records").write(layer([box(0, 0, 1, 1), box(1, 0, 2, 1)], **columns), ["v"])
        return path, " ".join(journal.warnings)

    return write


def names_in(folder):
    return {path.name for path in folder.iterdir()}


def hold(monkeypatch, name, times):
    """Refuse to move a new file of this name into place."""
    move, refusals = Path.replace, iter(range(times))

    def replace(source, target):
        if source.name == name and source != target and ".soilgrid" in str(source) and next(refusals, None) is not None:
            raise PermissionError
        return move(source, target)

    monkeypatch.setattr(Path, "replace", replace)


def test_a_replaced_shapefile_loses_its_indexes_and_its_key(write):
    folder = write("a.shp", 名称=[1, 2])[0].parent
    for name in ("a.qix", "a.SBN", "a.sbx", "a.qml", "ab.qix", "a.tif.ovr"):
        (folder / name).touch()
    write("a.shp", v=[3, 4])
    assert names_in(folder) == {"a.shp", "a.shx", "a.dbf", "a.prj", "a.cpg", "a.qml", "ab.qix", "a.tif.ovr"}


def test_a_replaced_raster_loses_its_pyramids(write):
    folder = write("a.tif", v=[1, 2])[0].parent
    for name in ("a.tif.ovr", "a.tif.aux.xml", "a.tif.vat.dbf", "a.qix"):
        (folder / name).touch()
    write("a.tif", v=[3, 4])
    assert names_in(folder) == {"a.tif", "a.qix"}


def test_replaced_results_lose_theirs(tmp_path):
    def run(*names):
        with replacing(tmp_path) as stage:
            for name in names:
                (stage.folder / name).write_text("new")
            (stage.folder / "summary.json").write_text(json.dumps({"files": stage.seal()}))

    run("a.tif", "gone.tif")
    for name in ("a.tif.ovr", "a.tif.aux.xml", "gone.tif.vat.dbf", "b.tif.ovr", "mine.tif.ovr"):
        (tmp_path / name).write_text("old")
    run("a.tif", "a.tif.aux.xml", "b.tif")
    assert names_in(tmp_path) == {"a.tif", "a.tif.aux.xml", "b.tif", "mine.tif.ovr", "summary.json"}
    assert (tmp_path / "a.tif.aux.xml").read_text() == "new"


@pytest.mark.parametrize("name", ["(1)结果.gpkg", "gpkg_a.gpkg", "new!/a;b.gpkg"])
def test_any_names_go_into_a_geopackage(write, name, tmp_path):
    columns = {"geom": ["x", "y"], "FID": [1, 1], "NAME": ["a", "b"], "name": ["c", "d"], "e\0f": [5, 6]}
    path, warned = write(name, **columns)
    found = gpd.read_file(shutil.copy(path, tmp_path / "plain.gpkg")).drop(columns="geometry")
    assert list(found) == ["geom", "FID", "NAME", "name_2", "e f"]
    assert list(found.to_dict("list").values()) == list(columns.values())
    assert "'name' → name_2" in warned


def test_a_shapefile_lands_in_a_folder_with_an_exclamation_mark(write):
    assert names_in(write("new!/a.shp", v=[1, 2])[0].parent) == {"a.shp", "a.shx", "a.dbf", "a.prj", "a.cpg"}


def test_excel_keeps_long_ids_and_the_cells_below_a_long_one(write):
    path, warned = write("a.xlsx", code=LONG_IDS, text=["x" * 40_000, "<r>&</r>"], v=[1, 2])
    rows = list(openpyxl.load_workbook(path).active.values)
    assert rows[1:] == [("430102001001000001", "x" * 32_767, 1), ("4301020010010000023", "<r>&</r>", 2)]
    assert "text is cut" in warned and "rows 2." in warned


def test_a_shapefile_keeps_them_too(write):
    path, warned = write("a.shp", code=LONG_IDS, text=["镉" * 100, "next"])
    found = gpd.read_file(path)
    assert found["code"].tolist() == ["430102001001000001", "4301020010010000023"]
    assert found["text"].tolist() == ["镉" * 84, "next"]
    assert "text is cut" in warned


def test_csv_keeps_long_ids_beside_a_blank(write):
    path, _ = write("a.csv", code=pd.array([LONG_IDS[0], None], "Int64"), v=[1, 2])
    assert path.read_text(encoding="utf-8-sig").split() == ["code,v", "430102001001000001,1", ",2"]


def test_a_file_held_for_a_moment_is_written(write, monkeypatch):
    hold(monkeypatch, "a.csv", 2)
    assert write("a.csv", v=[1, 2])[0].is_file()


@pytest.mark.parametrize("part", ["a.dbf", "a.shp"])
def test_a_file_held_for_good_leaves_the_old_shapefile_whole(write, monkeypatch, part):
    folder = write("a.shp", v=[1, 2])[0].parent
    before = {path: path.read_bytes() for path in folder.iterdir()}
    hold(monkeypatch, part, 99)
    with pytest.raises(soilgrid.InputError, match=f"{part}: it is open in another program"):
        write("a.shp", v=[3, 4])
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize(("name", "cause"), [("a.csv/b.csv", "name of a folder"), ("n" * 300 + ".csv", "shorter")])
def test_a_bad_path_names_its_fault(write, name, cause):
    write("a.csv", v=[1, 2])
    with pytest.raises(soilgrid.InputError, match=cause):
        write(name, v=[1, 2])


@pytest.mark.parametrize(
    ("number", "cause"), [(errno.EACCES, "may not write"), (errno.EINVAL, "character"), (errno.ENOSPC, "disk is full")]
)
def test_only_a_full_disk_is_told_to_free_space(tmp_path, number, cause):
    with pytest.raises(soilgrid.InputError, match=cause) as raised, disk.writing(tmp_path):
        raise OSError(number, "refused")
    assert ("Free some space" in str(raised.value)) == (number == errno.ENOSPC)
