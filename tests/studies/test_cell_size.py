"""cell_size = "auto". The expected sizes are worked out in the comments."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
import shapely
from builders import GK, ROOT, SOUTH, WEST, Town, box

import soilgrid
from soilgrid.runs.runner import Job, silent
from soilgrid.studies.shared.read.cell_size import for_region, for_site


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    for writer in ("write_pictures", "write_page", "write_word"):
        monkeypatch.setattr(f"soilgrid.outputs.publish.{writer}", lambda *_: {})


def size_of(town):
    return Job(town.study, silent).reader.cells.grid.cell_size


def sampled(town, spacing_m, count=6, **header):
    """A square of places, each sampled at two depths."""
    rows = [
        f"{WEST + spacing_m * (1 + east)},{SOUTH + spacing_m * (1 + north)},{depth},{3 + east + north}"
        for east, north in np.ndindex(count, count)
        for depth in ("0-0.5", "0.5-2")
    ]
    town.sections = {"study": {"kind": "capacity", **header}}
    town.use("samples", path=town.table("samples", "\n".join(["x,y,depth (m),Cd", *rows])), crs=GK)
    return town.use("soil", bulk_density=1.4).use("capacity", risk_coefficient=0.2, buffer_coefficient=0.6)


@pytest.mark.parametrize(("km2", "size_m"), [(9.6e6, 1000), (200, 1000), (199, 500), (9, 200), (0.6, 50)])
def test_a_region_keeps_a_kilometre_if_that_gives_200_cells(km2, size_m):
    assert for_region(km2 * 1e6).size_m == size_m


def test_any_site_gets_a_round_size_and_a_workable_number_of_cells():
    random = np.random.default_rng(4)
    for width_m, ratio, spacing_m in 10 ** random.uniform([2, -1, -1], [5, 0, 4], (200, 3)):
        site = shapely.box(0, 0, width_m, width_m * ratio)
        size_m = for_site(site, spacing_m).size_m
        assert f"{size_m:e}".startswith(("1.000000", "2.000000", "5.000000"))
        assert 2500 <= site.area / size_m**2 <= 40_000


def test_parcels_far_apart_fit_the_grid():
    parcels = box(0, 0, 0.1, 0.1) | box(30, 30, 30.1, 30.1)
    assert for_site(parcels).size_m == 20  # 30,100 m in 2,000 columns is 15 m


@pytest.mark.parametrize(
    ("spacing_m", "size_m", "why"),
    [
        (90, 10, "gives 2,500 cells"),  # 600 m by 600 m: 3,600 cells of 10 m, and 900 of 20 m
        (30, 5, "typically 30 m apart"),  # 30 / 4 is 7.5
        (6, 5, "keeps the run quick"),  # 2 m would give 90,000 cells
    ],
)
def test_a_site_goes_by_its_area_and_its_samples(town, spacing_m, size_m, why):
    sampled(town, spacing_m, cell_size="auto", boundary=town.vector("site", [box(0, 0, 0.6, 0.6)]))
    assert size_of(town) == size_m
    (said,) = [text for text in soilgrid.check(town.study).notes if "auto" in text]
    assert f"chose {size_m} m" in said and why in said


def test_the_hull_of_the_samples_serves_as_the_site(town):
    assert size_of(sampled(town, 60, cell_size="auto")) == 5  # 300 m by 300 m: 3,600 cells
    assert size_of(sampled(town, 60, count=1, cell_size="auto")) == 0.5


def test_a_study_without_a_size_keeps_a_kilometre_and_is_told_of_auto(town):
    del town.sections["study"]["cell_size"]
    assert size_of(town) == 1000
    assert any("only 9 cells of 1000 m" in text and '"auto"' in text for text in soilgrid.check(town.study).warnings)
    assert not any("auto" in text for text in soilgrid.check(town.use("study", cell_size=1000).study).warnings)
    sampled(town, 700, count=12)  # 144 places in 81 cells
    assert any('"auto"' in text for text in soilgrid.check(town.study).warnings)


def test_auto_gives_what_its_size_gives_and_records_both(town):
    chosen = soilgrid.run(town.use("study", cell_size="auto").study)
    stated = soilgrid.run(town.use("study", cell_size=200).study)  # 9 km²: 225 cells
    assert chosen.grid.equals(stated.grid)
    assert (chosen.summary["parameters"]["study"]["cell_size"], chosen.summary["grid"]["cell_size"]) == ("auto", 200)
    assert any("chose 200 m: 9 km² is too small" in text for text in chosen.summary["notes"])


def test_an_inventory_counts_the_surroundings(plant):
    assert size_of(plant.use("study", cell_size="auto")) == 0.5  # 2,400 m²
    assert size_of(plant.use("surroundings", range_m=800)) == 10  # 2.2 km² in 40,000 cells is 7.4 m


@pytest.mark.parametrize("kind", ["ecology", "sites"])
def test_a_study_of_points_gets_the_cells_that_it_gets_without_a_size(kind, monkeypatch):
    monkeypatch.chdir(ROOT / "sample_data" / kind)
    keys = tomllib.loads(Path("study.toml").read_text(encoding="utf-8"))
    unsized, auto = (
        Job(Path("study"), silent, keys=keys | {"study": keys["study"] | size}) for size in ({}, {"cell_size": "auto"})
    )
    assert auto.reader.cells.grid == unsized.reader.cells.grid
    assert any(f" {auto.reader.cells.grid.cell_size:g} m" in text for text in auto.journal.notes)


def test_a_pool_shares_one_size_and_a_reference_lends_its_own(tmp_path, no_pictures):
    large, small, stated = (Town(tmp_path / name).use("study", cell_size="auto") for name in ("a", "b", "c"))
    small.use("study", boundary=small.vector("part", [box(0, 0, 2, 2)]))
    stated.use("study", cell_size=500)
    assert (size_of(large), size_of(small)) == (200, 100)
    for towns, size_m in (([large, small], 200), ([large, small, stated], 500)):
        table = soilgrid.batch([town.study for town in towns], tmp_path / f"pool{size_m}", pool=True)
        assert set(table["status"]) == {"done"}
        summary = soilgrid.open_result(tmp_path / f"pool{size_m}" / "b").summary
        assert summary["grid"]["cell_size"] == size_m
        assert any(f"chose {size_m} m: the size that all studies of the pool" in text for text in summary["notes"])
    assert size_of(small.use("risk", reference=str(tmp_path / "pool500" / "a"))) == 500


@pytest.mark.parametrize(("given", "wanted"), [("automatic", "'auto'"), ("10 m", "a number"), (-5, "> 0")])
def test_a_wrong_size_is_refused(town, given, wanted):
    (problem,) = soilgrid.check(town.use("study", cell_size=given).study).problems
    assert "[study] cell_size:" in problem and wanted in problem
