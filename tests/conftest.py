import gc
import shutil

import pytest
from builders import ROOT, Town, unless_missing
from plants import small_plant

import soilgrid


@pytest.fixture(scope="session", autouse=True)
def own_machine(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SOILGRID_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("SOILGRID_ONE_PROCESS", "1")  # the tests already fill the cores, and a patch stays in its process
        yield


@pytest.fixture
def real_side_processes(monkeypatch):
    monkeypatch.delenv("SOILGRID_ONE_PROCESS")


def pytest_collection_finish():
    """The libraries' millions of objects need not be searched for garbage again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def shared():
    """Public data sets and other programs' results, which may not be redistributed with soilgrid."""
    folder = ROOT.parent / "shared"
    unless_missing((folder / "data").is_dir(), "the folder ../shared with the reference data")
    return folder


@pytest.fixture(scope="session")
def county(tmp_path_factory):
    """The sample study's results, moved after they were written."""
    folder = tmp_path_factory.mktemp("county")
    soilgrid.run(ROOT / "sample_data" / "regional" / "study.toml", folder / "first", cache=False)
    return shutil.move(folder / "first", folder / "结果 moved")


@pytest.fixture
def town(tmp_path):
    return Town(tmp_path / "研究 area")


@pytest.fixture
def plant(town):
    return small_plant(town)


@pytest.fixture
def no_pictures(monkeypatch):
    """A run writes its rasters and tables, but neither maps nor reports."""
    for writer in ("write_pictures", "write_page", "write_word"):
        monkeypatch.setattr(f"soilgrid.outputs.publish.{writer}", lambda *_: {})


@pytest.fixture(autouse=True)
def own_settings(tmp_path, monkeypatch):
    monkeypatch.setenv("SOILGRID_LANGUAGE", "en")
    monkeypatch.setenv("SOILGRID_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr("typer.get_app_dir", lambda name: str(tmp_path / "settings"))
