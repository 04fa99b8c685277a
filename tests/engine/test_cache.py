import os
import shutil
import subprocess
import sys
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from builders import assert_same_results, at, box, layer
from small_demos import small_county

import soilgrid
from soilgrid.engine import cache
from soilgrid.engine.cache import Store, cached, storing
from soilgrid.engine.files import Digests
from soilgrid.engine.fingerprint import fingerprint
from soilgrid.geostats import Variogram
from soilgrid.messages import recording, tr, use_language, warn


@cached
def echo(value):
    warn(tr("None."))
    return value


def test_a_step_returns_and_says_the_same_from_the_cache(tmp_path):
    table = pd.DataFrame({"a": [1, 2], 3.5: [np.nan, 0.1], "name": ["甲", "b"]}, pd.Index([7, 9], name="zone"))
    value = {("k", b"\0"): [np.float32(2), np.inf, None, True], "model": Variogram("gaussian", 0.1, 1 / 3, 9)}
    with storing(store := Store(tmp_path)):
        echo((value, table))
        with recording() as journal:
            again, same = echo((value, table))
        with use_language("zh"), recording() as chinese:
            echo((value, table))
    assert (again, journal.warnings, chinese.warnings) == (value, ["None."], ["无。"])
    pd.testing.assert_frame_equal(same, table)
    assert store.take_tally() == {"computed": {"echo": 2}, "reused": {"echo": 1}}


def test_no_damage_to_an_entry_gives_a_wrong_value(tmp_path):
    values = np.arange(20.0)
    with storing(store := Store(tmp_path)):
        echo(values)
        (entry,) = tmp_path.iterdir()
        whole = entry.read_bytes()
        flipped = [whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in range(0, len(whole), 3)]
        for damaged in [b"", whole[:-30], *flipped]:
            entry.write_bytes(damaged)
            np.testing.assert_array_equal(echo(values), values, strict=True)
        assert store.computed["echo"] > len(flipped) / 2
        echo(other := values + 1)
        shutil.copy(entry, next(path for path in tmp_path.iterdir() if path != entry))
        np.testing.assert_array_equal(echo(other), other)


def test_values_that_differ_have_different_fingerprints():
    square = box(0, 0, 1, 1)
    values = [1, 1.0, True, "1", b"1", [1], (1,), {1: 1}, [[1], []], [[], [1]], None, square, box(0, 0, 1, 2)]
    values += [np.zeros(2), np.zeros(2, int), np.zeros((2, 1)), layer([square]), layer([square], "EPSG:4548")]
    values += [lambda x: x + 1, lambda x: x + 2, pd.DataFrame({"a": [1]}), pd.DataFrame({"b": [1]})]
    assert len({fingerprint(value, Digests()) for value in values}) == len(values)


@pytest.mark.parametrize(
    "name", ["a.shp", "a.dbf", "A.PRJ", "a.shp.aux.xml", "tiles/1.tif", "tiles/1.tfw", "tiles/1.tif.ovr"]
)
def test_a_file_counts_with_its_sidecars_and_a_vrt_with_its_sources(tmp_path, name):
    (tmp_path / "tiles").mkdir()
    for file in ("a.shp", "tiles/1.tif"):
        (tmp_path / file).write_text("old")
    (tmp_path / "m.vrt").write_text('<SourceFilename relativeToVRT="1">tiles/1.tif</SourceFilename>')
    paths = [tmp_path / "a.shp", tmp_path / "m.vrt"]
    before = fingerprint(paths, Digests())
    assert before == fingerprint(paths, Digests())
    (tmp_path / name).write_text("new")
    assert before != fingerprint(paths, Digests())


def test_a_file_is_known_by_content_and_not_by_date_or_folder(town, tmp_path):
    soilgrid.run(town.study)
    moved = shutil.copytree(town.folder, tmp_path / "elsewhere", copy_function=shutil.copyfile)
    assert soilgrid.run(moved).summary["steps"]["computed"] == {}
    state = (town.folder / "cd.tif").stat()
    town.raster("cd", np.arange(9, 0, -1).reshape(3, 3))
    os.utime(town.folder / "cd.tif", ns=(state.st_atime_ns, state.st_mtime_ns))
    assert soilgrid.run(town.study).explain(*at(0.5, 2.5)).values["concentration_Cd"] == 9


def test_new_code_recomputes_everything(town, monkeypatch):
    first = soilgrid.run(town.study).summary["steps"]
    monkeypatch.setattr(cache, "code_digest", lambda: "later")
    assert soilgrid.run(town.study).summary["steps"] == first


def test_a_file_that_changes_during_a_run_is_reported_and_poisons_nothing(town):
    def meddle(step, share):
        if step == "Kriging":
            town.raster("cd", np.full((3, 3), 5) + np.eye(3))

    assert "cd.tif: it changed during the run" in soilgrid.run(town.study, progress=meddle).warnings[-1]
    town.raster("cd", np.arange(1, 10).reshape(3, 3))
    assert soilgrid.run(town.study).cells["concentration_Cd"].tolist() == list(range(1, 10))


def test_a_cache_that_cannot_be_written_is_a_warning(town):
    assert "the cache cannot be written" in soilgrid.run(town.study, cache=town.study / "cache").warnings[-1]


def test_no_cache_leaves_nothing(town, tmp_path):
    soilgrid.run(town.study, cache=False)
    assert not (tmp_path / "cache").exists()


def test_pruning_drops_the_oldest_entries_and_no_other_file(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 25)
    names = [f"step-{digit * 40}.npz" for digit in "123"]
    for age, name in enumerate([*names, "mine.npz", f"step-{'4' * 40}.{'5' * 32}.part"], 1):
        (tmp_path / name).write_bytes(bytes(10))
        os.utime(tmp_path / name, (1e9 - age, 1e9 - age))
    Store(tmp_path).prune()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["mine.npz", *names[:2]]


KILLED = """
import os, sys, soilgrid
soilgrid.run(sys.argv[1], sys.argv[2], progress=lambda step, share: step == "Kriging" and os.kill(os.getpid(), 9))
"""


def test_a_killed_run_resumes_and_a_new_weight_recomputes_only_what_follows(tmp_path, no_pictures):
    study = small_county(tmp_path / "study")
    assert subprocess.run([sys.executable, "-c", KILLED, study, tmp_path / "out"]).returncode != 0
    steps, unbroken = (
        soilgrid.run(study, tmp_path / "out").summary["steps"],
        soilgrid.run(study, tmp_path / "unbroken", cache=False),
    )
    assert {"soil_loss", "length_km"} <= steps["reused"].keys() - steps["computed"].keys()
    assert steps["computed"]["cell_means"] == 2  # one for each metal
    assert_same_results(soilgrid.open_result(tmp_path / "out"), soilgrid.open_result(tmp_path / "unbroken"))

    with study.open("a", encoding="utf-8") as file:
        file.write(
            "\n[risk]\nreceptor_weights = { population = 3, sensitive_sites = 1, ecological_zones = 1, farmland = 1 }"
        )
    again = soilgrid.run(study)
    assert again.summary["steps"]["computed"] == {}
    assert_same_results(again, soilgrid.run(study, cache=False))
    assert not again.grid["irc"].equals(unbroken.grid["irc"])
    for entry in (tmp_path / "cache").glob("*.npz"):
        assert all(name.endswith(".npy") for name in zipfile.ZipFile(entry).namelist())


def test_a_thread_waits_for_the_hash_that_another_is_taking(tmp_path, monkeypatch):
    (tmp_path / "dem.tif").write_text("ground")
    monkeypatch.setattr("soilgrid.engine.files.digest", lambda path: time.sleep(0.2) or "its hash")
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(Digests().of_dataset, [tmp_path / "dem.tif"] * 2)) == [[("dem.tif", "its hash")]] * 2
