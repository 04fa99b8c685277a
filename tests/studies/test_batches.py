import numpy as np
import pandas as pd
import pytest
import rasterio.merge
from builders import Town, at, box
from small_demos import small_county
from typer.testing import CliRunner

import soilgrid
from soilgrid.cli.app import app
from soilgrid.outputs import publish
from soilgrid.outputs.figures.pictures import write_pictures
from soilgrid.outputs.reports.page import write_page

pytestmark = pytest.mark.usefixtures("no_pictures")
PEOPLE = np.array([0, 100, 200, 300, 400, 300, 200, 100, 0]) / 400
CD = np.arange(1.0, 10)


def irc_of(normalised_cd):
    """People are the only receptor and the only source."""
    return (normalised_cd + PEOPLE) / 2 * PEOPLE


def town_with(folder, cd):
    town = Town(folder).use("study", name=folder.name)
    town.raster("cd", np.reshape(cd, (3, 3)))
    return town


def test_a_failure_is_a_row_and_an_exit_status_and_stops_nothing(tmp_path):
    for name in ("a", "b", "c"):
        assert town_with(tmp_path / f"town_{name}", CD).study
    (tmp_path / "town_b" / "people.tif").unlink()
    ran = CliRunner().invoke(app, ["batch", str(tmp_path / "town_*"), "-o", str(tmp_path / "out")])
    table = pd.read_csv(tmp_path / "out" / "summary.csv")
    assert ran.exit_code == 2
    assert table["status"].tolist() == ["done", "failed", "done"]
    assert "people.tif: there is no such file" in table["problem"][1]
    assert soilgrid.open_result(tmp_path / "out" / "town_c").cells["irc"].tolist() == pytest.approx(
        irc_of((CD - 1) / 8)
    )


def test_pooled_studies_share_ranges_and_breaks(tmp_path):
    towns = [town_with(tmp_path / "low", CD), town_with(tmp_path / "high", CD + 8), town_with(tmp_path / "odd", CD)]
    towns[2].use("study", cell_size=500)
    table = soilgrid.batch([town.study for town in towns], tmp_path / "out", pool=True)
    assert table["status"].tolist() == ["done", "done", "failed"]
    assert "cells are of 1000 m, not 500 m" in table["problem"][2]
    low, high = (soilgrid.open_result(tmp_path / "out" / name) for name in ("low", "high"))
    irc = np.r_[irc_of((CD - 1) / 16), irc_of((CD + 7) / 16)]
    assert [*low.cells["irc"], *high.cells["irc"]] == pytest.approx(irc)
    assert [*low.cells["risk_class"], *high.cells["risk_class"]] == soilgrid.natural_breaks(irc).classify(irc).tolist()
    assert low.summary["classes"] == high.summary["classes"]
    assert table["control_km2"][:2].tolist() == [(own.cells["risk_class"] == 3).sum() for own in (low, high)]


def test_a_pooled_load_is_normalised_over_all_the_studies(tmp_path):
    towns = [town_with(tmp_path / name, CD) for name in "ab"]
    for town, k2 in zip(towns, (0.1, 0.3), strict=True):
        town.use("pollutant.Cd", leaching=town.raster("k2", np.full((3, 3), k2)))
    soilgrid.batch([town.study for town in towns], tmp_path / "out", pool=True)
    first, second = (soilgrid.open_result(tmp_path / "out" / name).cells["pli_Cd"] for name in "ab")
    # The load is people less leaching: from 0 to 1 in the first town, and from -1 to 0 in the second.
    assert [*first, *second] == pytest.approx([*(PEOPLE + 1) / 2, *PEOPLE / 2])


def test_regions_are_zoned_each_by_itself_unless_pooled(town, tmp_path):
    shapes = [box(0, 0, 1.5, 3), box(1.5, 0, 3, 1), box(1.5, 1, 4, 3), box(8, 8, 9, 9)]
    by = f"{town.folder / town.vector('regions', shapes, 名称=['西/区', '东区', '东区', '远'])}:名称"
    table = soilgrid.batch(town.study, tmp_path / "own", by=by)
    assert table[["folder", "cells", "area_km2"]].to_numpy().tolist() == [["西_区", 6, 4.5], ["东区", 6, 4.5]]
    west = soilgrid.open_result(tmp_path / "own" / "西_区")
    assert west.summary["ranges"]["concentration_Cd"] == [1, 8]
    assert west.tables["zones"]["people"].sum() == pytest.approx(500 + 600 / 2)
    soilgrid.batch(town.study, tmp_path / "pooled", by=by, pool=True)
    assert soilgrid.open_result(tmp_path / "pooled" / "西_区").summary["ranges"]["concentration_Cd"] == [1, 9]


def test_pooled_regions_mosaic_into_the_undivided_result(tmp_path):
    study, out = small_county(tmp_path / "county"), tmp_path / "out"
    soilgrid.run(study, tmp_path / "whole", cache=False)
    table = soilgrid.batch(study, out, by=f"{study.parent / 'townships.gpkg'}:name", pool=True)
    regions, whole = table[table["folder"] != "mosaic"], soilgrid.open_result(tmp_path / "whole")
    assert set(table["status"]) == {"done"}
    assert regions["control_km2"].sum() == pytest.approx(whole.tables["zones"]["area_km2"][2], rel=1e-5)
    for name in ("irc", "erosion", "concentration_Cd", "land_value_controlled"):
        for order in (1, -1):
            files = [out / folder / "rasters" / f"{name}.tif" for folder in regions["folder"][::order]]
            np.testing.assert_array_equal(rasterio.merge.merge(files)[0][0], whole.grid[name])
    assert soilgrid.open_result(out / "mosaic").grid.equals(whole.grid)
    part = soilgrid.open_result(out / regions.sort_values("control_km2")["folder"].iloc[-1])
    own = part.explain(cell_id=int(part.cells["diffusion"].idxmax()) + 1)
    pd.testing.assert_frame_equal(own.factories, whole.explain(own.x, own.y).factories)


def test_a_later_year_is_measured_by_an_earlier_ones_ranges_and_breaks(town, tmp_path):
    town.use("pollutant.Cd", leaching=town.raster("k2", np.reshape(CD, (3, 3)) / 100))
    first = soilgrid.run(town.study, tmp_path / "2020")
    town.use("risk", reference=(tmp_path / "2020").as_posix())
    assert soilgrid.run(town.study).grid.equals(first.grid)
    town.raster("cd", np.reshape(2 * CD - 1.5, (3, 3)))
    town.raster("k2", np.reshape(CD, (3, 3)) / 30)
    later = soilgrid.run(town.study)
    load = np.maximum(PEOPLE - (CD / 30 - 0.01) / 0.08 + 1, 0) / 1.5  # it ran from -1 to 0.5 in the first year
    assert later.cells["hazard"].tolist() == pytest.approx(np.maximum(2 * CD - 2.5, 0) / 8 / 2 + load / 2)
    assert later.summary["breaks"]["irc"]["upper_bounds"] == first.summary["breaks"]["irc"]["upper_bounds"]
    cell = later.explain(*at(1.5, 0.5))
    assert cell.values["pli_Cd"] == 0
    assert cell.terms["contribution"].sum() == pytest.approx(cell.values["irc"])


def test_a_cleaned_town_has_an_empty_control_zone_and_says_so(town, tmp_path, monkeypatch):
    soilgrid.run(town.use("risk", static_weight=1).study, tmp_path / "2020")
    town.use("risk", reference=(tmp_path / "2020").as_posix()).raster("cd", np.reshape(CD, (3, 3)) / 8)
    monkeypatch.setattr(publish, "write_page", write_page)
    monkeypatch.setattr(publish, "write_pictures", write_pictures)
    later = soilgrid.run(town.study, tmp_path / "2025", cache=False)
    assert later.tables["zones"]["area_km2"].tolist() == [9, 0, 0]
    assert "Priority control covers 0 km²" in (tmp_path / "2025" / "report.html").read_text(encoding="utf-8")


def test_a_reference_that_does_not_fit_is_refused(town, tmp_path):
    soilgrid.run(town.study, tmp_path / "2020")
    town.use("risk", reference=(tmp_path / "2020").as_posix(), static_weight=0.9)
    assert "2020: its weights differ" in soilgrid.run(town.study).warnings[0]
    with pytest.raises(soilgrid.InputError, match="only one of the two studies uses concentration_Pb"):
        soilgrid.run(town.use("pollutant.Pb", concentration="cd.tif").study)
    assert "not the summary of a regional run" in soilgrid.check(town.use("risk", reference="cd.tif").study).problems[0]


def test_someone_elses_summary_is_not_overwritten(town, tmp_path):
    (tmp_path / "summary.csv").write_text("mine")
    with pytest.raises(soilgrid.InputError, match="soilgrid did not write it"):
        soilgrid.batch(town.study, tmp_path)


def test_an_odd_study_fails_alone_wherever_it_stands_and_the_rest_share_their_legends(tmp_path):
    towns = [town_with(tmp_path / "odd", CD), town_with(tmp_path / "low", CD), town_with(tmp_path / "high", CD + 8)]
    towns[0].use("pollutant.Pb", concentration="cd.tif")
    table = soilgrid.batch([town.study for town in towns], tmp_path / "out", pool=True)
    assert table["status"].tolist() == ["failed", "done", "done"]
    low, high = (soilgrid.open_result(tmp_path / "out" / name) for name in ("low", "high"))
    assert low.summary["legends"]["concentration_Cd"] == high.summary["legends"]["concentration_Cd"]
    assert low.summary["legends"]["concentration_Cd"]["bounds"][-1] == 17
    assert [text for text in low.warnings if "odd" in text] == ["odd: failed, so the pool's ranges and breaks lack it."]


def test_a_second_batch_keeps_each_studys_folder_and_lists_what_is_left(tmp_path):
    for name in "xy":
        (tmp_path / name).mkdir()
    first, second = (town_with(tmp_path / name / "county", cd).study for name, cd in (("x", CD), ("y", CD + 8)))
    soilgrid.batch([first, second], tmp_path / "out")
    ran = CliRunner().invoke(app, ["batch", str(second), "-o", str(tmp_path / "out")])
    assert ran.exit_code == 0 and "county: left by an earlier batch" in ran.output
    table = pd.read_csv(tmp_path / "out" / "summary.csv")
    assert table[["folder", "status"]].to_numpy().tolist() == [["county-2", "done"], ["county", "stale"]]
    assert soilgrid.open_result(tmp_path / "out" / "county").summary["ranges"]["concentration_Cd"] == [1, 9]
    with pytest.raises(soilgrid.InputError):
        soilgrid.batch(second, tmp_path / "out", by="missing.shp:name")
    assert pd.read_csv(tmp_path / "out" / "summary.csv")["status"].tolist() == ["stale", "stale"]


def test_pooled_regions_that_leave_part_of_the_study_out_say_so(town, tmp_path):
    by = f"{town.folder / town.vector('regions', [box(0, 0, 1, 3)], name=['west'])}:name"
    soilgrid.batch(town.study, tmp_path / "out", by=by, pool=True)
    west = soilgrid.open_result(tmp_path / "out" / "west")
    assert "6 km² of the study are in no region" in west.warnings[0]
    assert (west.summary["scale"]["pooled"], west.summary["inputs"][-1]["path"]) == (["Town"], "regions.gpkg")
