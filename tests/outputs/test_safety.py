"""Whatever goes wrong, the earlier results stay whole and nobody else's file is harmed."""

import errno
import json
import shutil
from pathlib import Path

import pytest

import soilgrid
from soilgrid.outputs import folder as folders
from soilgrid.outputs.folder import recover, replacing


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def write(folder, text, names=("report.html", "rasters/irc.tif")):
    with replacing(folder) as stage:
        for name in names:
            (stage.folder / name).parent.mkdir(exist_ok=True)
            (stage.folder / name).write_text(text)
        (stage.folder / "summary.json").write_text(json.dumps({"files": stage.seal()}))


@pytest.fixture
def earlier(tmp_path):
    write(tmp_path, "old", ("report.html", "rasters/irc.tif", "rasters/k1.tif"))
    (tmp_path / "rasters/mine.tif").write_text("mine")
    return contents(tmp_path)


def failing_move(monkeypatch, number, error):
    move, calls = Path.replace, []

    def replace(source, target):
        calls.extend([source] * (source != target and source not in calls[-1:]))  # a second try fails too
        if len(calls) == number and source != target:
            raise error
        return move(source, target)

    monkeypatch.setattr(Path, "replace", replace)
    monkeypatch.setattr("soilgrid.outputs.disk.PAUSES_S", (0,))


def test_a_rerun_replaces_only_its_own_files_and_keeps_edits(tmp_path, earlier):
    (tmp_path / "report.html").write_text("edited")
    with pytest.warns(soilgrid.SoilgridWarning, match=r"kept as report.edited-1.html"):
        write(tmp_path, "new")
    found = contents(tmp_path)
    del found["summary.json"]
    assert found == {
        "report.html": b"new",
        "rasters/irc.tif": b"new",
        "rasters/mine.tif": b"mine",
        "report.edited-1.html": b"edited",
    }


@pytest.mark.parametrize("name", ["rasters/mine.tif", "report.docx"])
def test_a_foreign_file_is_never_overwritten(tmp_path, earlier, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(soilgrid.InputError, match="which soilgrid did not write"):
        write(tmp_path, "new", [name])
    assert contents(tmp_path) == earlier | {name: b"mine"}


@pytest.mark.parametrize("number", range(2, 9))
@pytest.mark.parametrize(
    ("error", "seen"), [(PermissionError(), soilgrid.InputError), (KeyboardInterrupt(), KeyboardInterrupt)]
)
def test_a_swap_that_fails_at_any_point_is_undone(tmp_path, earlier, monkeypatch, number, error, seen):
    failing_move(monkeypatch, number, error)
    with pytest.raises(seen, match="open in another program" if seen is soilgrid.InputError else None):
        write(tmp_path, "new")
    assert contents(tmp_path) == earlier


@pytest.mark.parametrize("number", range(2, 9))
def test_a_killed_swap_is_undone_on_the_next_use(tmp_path, earlier, monkeypatch, number):
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(folders, "_roll_back", lambda folder: None)
        failing_move(patch, number, SystemExit())
        write(tmp_path, "new")
    recover(tmp_path)
    assert contents(tmp_path) == earlier


def test_two_runs_cannot_share_a_folder(tmp_path):
    with pytest.raises(soilgrid.InputError, match="another run"), replacing(tmp_path):
        write(tmp_path, "second")


def test_a_full_disk_bad_input_and_an_open_geopackage(county, town, tmp_path, monkeypatch):
    def no_space(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = contents(out := shutil.copytree(county, tmp_path / "out"))
    monkeypatch.setattr("soilgrid.outputs.publish.write_project", no_space)
    with pytest.raises(soilgrid.InputError, match="No space left"):
        soilgrid.run(town.study, out)
    (out / "grid.gpkg-wal").touch()
    with pytest.raises(soilgrid.InputError, match="open in QGIS"):
        soilgrid.run(town.study, out)
    with pytest.raises(soilgrid.InputError, match="no such file"):
        soilgrid.run(town.use("roads", path="none.shp").study, out)
    assert contents(out) == before | {"grid.gpkg-wal": b""}
