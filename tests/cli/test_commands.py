import json
import os
import re
import subprocess
import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from builders import ROOT, at, box

from soilgrid.inputs.study_file import read_toml
from soilgrid.runs.kinds import KINDS


def test_zonal_keeps_the_zones_columns_and_order(town, call):
    town.vector("zones", [box(2, 0, 3, 3), None, box(0, 0, 1, 1)], 名称=["东", "无", "西"], mean=[0, 0, 0])
    call("zonal zones.gpkg cd.tif -o out.csv --stat mean --stat sum")
    table = pd.read_csv("out.csv")
    assert table.columns.tolist() == ["名称", "mean", "mean_2", "sum"]
    np.testing.assert_array_equal(table[["mean_2", "sum"]], [[6, 18], [np.nan, np.nan], [7, 7]])


def test_output_formats(town, call):
    town.vector("roads", [shapely.LineString([at(0, 2.5), at(1.5, 2.5)])])
    for suffix in ("xlsx", "gpkg", "shp", "tif"):
        call(f"length net.gpkg roads.gpkg -o out.{suffix}")
    with rasterio.open("out.tif") as file:
        assert (
            file.read(1)[0].tolist()
            == pd.read_excel("out.xlsx", engine="openpyxl")["length_km"][:3].tolist()
            == [1, 0.5, 0]
        )
    key = pd.read_csv("out.fields.csv").set_index("name")["field"]
    assert (
        gpd.read_file("out.shp")[key["density_km_km2"]].tolist() == gpd.read_file("out.gpkg")["density_km_km2"].tolist()
    )


def test_count_cover_and_breaks(town, call):
    town.table("poi", "名称,经度,纬度,type\na,114.005,27.125,school\nb,114.005,27.125,shop")
    assert "look like degrees" in call("count net.gpkg poi.csv -o n.csv", status=2)
    call("count net.gpkg poi.csv -o n.csv --crs EPSG:4490 --key where.type=school")
    assert pd.read_csv("n.csv")["count"].tolist() == [0, 0, 0, 0, 1, 0, 0, 0, 0]
    call("cover boundary.gpkg cd.tif --classes 1,2 -o c.csv")
    assert pd.read_csv("c.csv").iloc[0].tolist() == pytest.approx([2, 2 / 9])
    town.vector("plots", [box(0, 0, 1, 1), box(1, 0, 3, 1)], DLBM=["0101", "0301"])
    call("cover boundary.gpkg plots.gpkg --classes 0301 -o c.csv")
    assert pd.read_csv("c.csv")["cover_km2"][0] == pytest.approx(2)
    assert json.loads(call("breaks cd.tif -k 3 --json")) == {"upper_bounds": [3, 6, 9], "gvf": pytest.approx(0.9)}
    assert json.loads(call("breaks n.csv --value x -k 3 --json"))["gvf"] == 1


def test_zones_from_a_web_map(shared, call):
    files = [shared / "data/beijing" / name for name in ("北京市.json", "高德POI_医院.xlsx")]
    assert "--zones-crs" in call("count --crs GCJ-02 -o n.csv", *files)
    call("count --crs GCJ-02 --zones-crs GCJ-02 -o n.csv", *files)
    stated = pd.read_excel(files[1], engine="openpyxl")["区域名称"].value_counts()
    assert (pd.read_csv("n.csv").set_index("name")["count"] - stated).abs().sum() < 0.01 * stated.sum()


def test_krige_agrees_with_gstat(shared, call):
    samples = pd.read_csv(shared / "data/meuse/meuse.csv")
    samples.assign(log_zinc=np.log(samples["zinc"])).to_csv("meuse.csv", index=False)
    options = "--value log_zinc --crs EPSG:28992 --variogram spherical,0.05,0.59,897 --neighbours all"
    call(f"krige meuse.csv {options} -o k.csv --at", shared / "expected/meuse_log_zinc_kriged.csv")
    table = pd.read_csv("k.csv")
    np.testing.assert_allclose(table[["estimate", "variance"]], table[["global_mean", "global_variance"]], atol=1e-6)


def test_krige_converts_units_and_non_detects(town, call):
    town.table("lab", "x,y,汞(μg/kg)\n{},{},<40\n{},{},20".format(*at(1, 1), *at(2, 2)))
    call("krige lab.csv --value Hg --grid net.gpkg --crs 4547 -o k.csv")
    np.testing.assert_allclose(pd.read_csv("k.csv")["estimate"], 0.02)


def test_windrose_and_rusle(town, call):
    town.table("wind", "wd,ws\nN,2\nE,4")
    call("windrose wind.csv -o rose.png")
    call("windrose wind.csv -o rose.csv")
    assert pd.read_csv("rose.csv")["coefficient"][[0, 4]].tolist() == [0.25, 0.125]
    call("rusle -o a.csv", town.use("erosion", r=100, k=0.02, ls="cd.tif", c=0.5, p=1).study)
    assert pd.read_csv("a.csv")["erosion"].tolist() == pytest.approx(range(1, 10))


def test_only_soilgrids_own_output_is_overwritten(town, call):
    call("fishnet boundary.gpkg -o net.gpkg --cell-size 500")
    assert len(gpd.read_file("net.gpkg")) == 36
    town.table("mine", "mine")
    assert "--overwrite" in call("fishnet boundary.gpkg -o mine.csv", status=2)
    assert (town.folder / "mine.csv").read_text() == "mine"
    call("fishnet boundary.gpkg -o mine.csv --overwrite")
    assert len(pd.read_csv("mine.csv")) == 9


def test_check_run_and_explain(town, call):
    assert "Ready to run" in call("check", town.use("risk", static_weight=1).study)
    assert "Priority control" in call("run . -o out")
    for where in ("--cell 5", "--at {},{}".format(*at(1.5, 1.5)), "--lonlat 114.005,27.125"):
        assert json.loads(call(f"explain out --json {where}"))["values"]["irc"] == 0.5
    assert re.search(r"IRC .*0\.5 +100\.0%", call("explain out --cell 5"))
    assert "not in a cell" in call("explain out --at 1000,2000", status=2)
    assert "does not hold whole results" in call("explain . --cell 1", status=2)
    assert "错误 1 个" in call("check", town.use("study", language="zh").use("roads", path="a.shp").study, status=2)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("language", ["en", "zh"])
def test_every_line_of_a_blank_study_is_valid(town, call, kind, language):
    call(f"init {kind} new --language {language}")
    study = town.folder / "new/study.toml"
    assert re.search("boundary.shp|parcels.csv|sites.csv", call("check new", status=2))
    study.write_text(re.sub(r"(?m)^# ", "", study.read_text(encoding="utf-8")), encoding="utf-8")
    assert KINDS[kind].schema.model_validate(read_toml(study)).study.language == language
    assert "already has" in call(f"init {kind} new", status=2)


def test_another_programs_proj_data_is_explained_and_does_no_harm(tmp_path):
    (tmp_path / "proj.db").write_text("from another program")

    def output(*arguments):
        environment = os.environ | {"PROJ_LIB": str(tmp_path), "PROJ_DATA": str(tmp_path)}
        return subprocess.run(
            [sys.executable, "-m", "soilgrid", *arguments], env=environment, capture_output=True, encoding="utf-8"
        ).stdout

    assert re.search(r"GDAL 3.*\nPROJ \d.*\nPROJ_LIB is .* another program", output("--version"))
    assert "Ready to run" in output("check", ROOT / "sample_data/regional")


@pytest.mark.parametrize(
    ("module", "spared"),
    [
        ("soilgrid.cli.app", "numpy"),
        ("soilgrid.engine.workers, soilgrid.runs.warming", "numpy"),
        ("soilgrid.tools.zoned, soilgrid.outputs.single", "matplotlib xarray scipy.spatial soilgrid.studies"),
        ("soilgrid.runs.runner, soilgrid.runs.kinds.regional", "scipy.stats sklearn soilgrid.studies.capacity"),
    ],
)
def test_a_command_loads_no_large_library_that_it_does_not_use(module, spared):
    script = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True, text=True).stdout.split()
    assert set(spared.split()) & set(loaded) == set()
