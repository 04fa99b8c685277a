import gc
import shutil

import pytest
from builders import COUNTY, ROOT, Town, unless_missing
from filelock import FileLock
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
def common_folder(tmp_path_factory, worker_id):
    """One for all the processes of this run of the tests."""
    return tmp_path_factory.getbasetemp() if worker_id == "master" else tmp_path_factory.getbasetemp().parent


@pytest.fixture
def common_cache(common_folder, monkeypatch):
    """For tests that run a sample study as it is, and patch nothing: each of its steps is computed by the first."""
    monkeypatch.setenv("SOILGRID_CACHE", str(common_folder / "cache"))


@pytest.fixture(scope="session")
def county(common_folder):
    """The sample study's results, moved after they were written."""
    with FileLock(common_folder / "county.lock"):
        if not (folder := common_folder / "结果 moved").exists():
            soilgrid.run(COUNTY, common_folder / "county", cache=common_folder / "cache")
            shutil.move(common_folder / "county", folder)
    return folder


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
