"""Studies built in a real QGIS, from one set of samples held in every way that a project may hold them."""

import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import shapely
from builders import GK, at, box, layer, run_in_qgis, save_raster

import soilgrid
from soilgrid.inputs.study_file import read_toml
from soilgrid.tools.plugin import write_plugin
from soilgrid.tools.study_drafts import save_draft

IDS = ["S1", "S2", "S3", "S4", "S5", "S6"]
DISTRICTS = ["南", "南", "南", "北", "北", "北"]
PLACES = [at(0.5, 0.5), at(1.5, 0.6), at(2.5, 0.4), at(0.4, 2.5), at(1.6, 2.4), at(2.6, 2.6)]
CD_MG_KG = [0.25, 0.4, 1.5, 32.0, 0.03, 0.9]
CD_UG_KG = [250, 400, 1500, 32000, "<60", 900]
ALL, SOUTH = slice(6), slice(3)


def write_data(folder):
    folder.mkdir()
    points, columns = shapely.points(PLACES), {"编号": IDS, "片区": DISTRICTS, "Cd": CD_MG_KG}
    for name, frame in {
        "学校": layer(points[3:5], 名称=["第一中学", "第二中学"], fid=[7, 8]),
        "样点": layer(points, **columns),
        "点位": layer(points, 编号=IDS),
        "错带": layer(points, crs="EPSG:4548", **columns),
        "边界": layer([box(0, 0, 3, 3)]),
    }.items():
        frame.to_file(folder / "调查.gpkg", layer=name)
    layer(points, crs=None, **columns).to_file(folder / "无坐标系.shp")
    layer(points, 镉=CD_MG_KG, Pb=CD_MG_KG).to_file(folder / "乱码.shp", encoding="gbk")
    (folder / "乱码.cpg").unlink()
    save_raster(folder / "人口.tif", [[0, 100, 200], [300, 400, 300], [200, 100, 0]])
    rows = [[name, district, *xy, cd] for name, district, xy, cd in zip(IDS, DISTRICTS, PLACES, CD_UG_KG, strict=True)]
    header = ["编号", "片区", "东", "北", "镉"]
    pd.DataFrame([["", "", "", "", "μg/kg"], *rows], columns=header).to_csv(folder / "单位行.csv", index=False)
    table = pd.DataFrame(rows, columns=header).assign(镉=CD_MG_KG)
    table.to_csv(folder / "国标码.csv", index=False, encoding="gbk", sep=";", decimal=",")
    table[["编号", "镉"]].to_csv(folder / "结果.csv", index=False)
    book = openpyxl.Workbook()
    for name, lines in {
        "结果": [["编号", "镉 (μg/kg)"], *zip(IDS, CD_UG_KG, strict=True)],
        "带标题": [["土壤检测结果（单位：μg/kg）"], header, *rows],
    }.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line)
    for line in [["编号", "镉"], *([name, 5.5] for name in IDS)]:  # a first sheet that is not the one chosen
        book.active.append(line)
    book.save(folder / "检测.xlsx")


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    return tmp_path_factory.mktemp("项目 project")


@pytest.fixture(scope="module")
def used(work):
    write_data(work / "数据 data")
    write_plugin(work / "plugin.zip")
    return json.loads(run_in_qgis("drive_studies.py", work / "plugin.zip", work / "数据 data", work))


def saved(used, label):
    assert used[label]["ok"], used[label]["errors"]
    study = save_draft(Path(used[label]["printed"]))
    return study, read_toml(study)


def samples_of(study, keys):
    keys = dict(keys["samples"])
    if locations := keys.get("locations"):
        keys["locations"] = locations | {"path": study.parent / locations["path"]}
    return soilgrid.read_samples(study.parent / keys.pop("path"), **keys)


@pytest.mark.parametrize(
    ("label", "rows", "is_copied", "warning"),
    [
        ("sublayer", ALL, False, ""),
        ("sublayer_by_number", ALL, False, ""),
        ("filtered", SOUTH, True, ""),
        ("selected", SOUTH, True, ""),
        ("memory", ALL, True, ""),
        ("temporary", ALL, True, ""),
        ("joined", ALL, True, "Check the units"),
        ("delimited", ALL, False, ""),
        ("delimited_filtered", SOUTH, False, ""),
        ("delimited_gbk", ALL, False, ""),
        ("table", ALL, False, ""),
        ("sheet", ALL, False, ""),
        ("sheet_with_title", ALL, False, ""),
        ("sheet_selected", SOUTH, False, ""),
        ("files", ALL, False, ""),
        ("crs_of_layer", ALL, False, ""),
        ("crs_corrected", ALL, False, ""),
        ("crs_corrected_selected", SOUTH, True, ""),
        ("crs_of_project", ALL, False, "the project's, EPSG:4547"),
    ],
)
def test_the_saved_study_reads_the_samples_that_qgis_shows(used, label, rows, is_copied, warning):
    study, keys = saved(used, label)
    samples = samples_of(study, keys)
    assert samples["Cd"].tolist() == pytest.approx(CD_MG_KG[rows])
    assert samples.crs == GK and [(point.x, point.y) for point in samples.geometry] == PLACES[rows]
    assert keys["samples"]["path"].startswith("inputs/" if is_copied else "../数据 data/")
    assert [warning in text for text in used[label]["warnings"]] == ([True] if warning else [])


def test_what_was_changed_in_qgis_counts(used):
    assert samples_of(*saved(used, "edited"))["Cd"].tolist() == [77, *CD_MG_KG[1:]]
    population = {"path": "../数据 data/人口.tif", "crs": "EPSG:4548", "nodata": [400], "measure": "density"}
    assert saved(used, "raster")[1]["population"] == population


def test_a_crs_is_stated_and_never_guessed_for_a_table(used):
    assert "crs" not in saved(used, "table_without_crs")[1]["samples"]
    assert saved(used, "local")[1]["samples"]["crs"] == "local"
    keys = saved(used, "web_map")[1]
    assert keys["sensitive_sites"][0]["crs"] == "GCJ-02" and "crs" not in keys["samples"]


@pytest.mark.parametrize(
    ("label", "words"), [("twice", "exactly one of"), ("none_selected", "no rows"), ("garbled", "Set the encoding")]
)
def test_what_cannot_be_read_as_meant_is_refused(used, label, words):
    assert not used[label]["ok"] and words in used[label]["errors"][0]


def test_a_regional_study_is_run_and_loaded_and_its_file_runs_without_qgis(used, work, tmp_path, monkeypatch):
    assert used["regional"]["ok"], used["regional"]["errors"]
    assert len(set(used["regional"]["warnings"])) == len(used["regional"]["warnings"])
    loaded = {layer["name"]: layer for layer in used["loaded"][0]}
    assert (loaded["Risk zones"]["renderer"], loaded["Risk zones"]["shown"]) == ("paletted", True)
    in_qgis = soilgrid.open_result(work / "县 1" / "results")
    kept = [0, 2, 3, 4, 5]
    by_hand = soilgrid.run(
        {
            "study": {"kind": "regional", "boundary": layer([box(0, 0, 3, 3)]), "cell_size": 1000},
            "samples": layer(shapely.points(PLACES)[kept], Cd=[CD_MG_KG[row] for row in kept]),
            "population": {"path": work / "数据 data" / "人口.tif", "measure": "count"},
            "sensitive_sites": layer(shapely.points(PLACES)[[0, 3, 4]]),
            "risk": {"static_weight": 0.7},
            "confidence": {"members": 0},
        }
    )
    for name in ("concentration_Cd", "sensitive_sites", "population_density", "irc"):
        assert in_qgis.grid[name].to_numpy() == pytest.approx(by_hand.grid[name].to_numpy(), rel=1e-6), name
    assert in_qgis.summary["name"] == '河东 "east"'
    monkeypatch.chdir(tmp_path)
    assert "scratch" not in (work / "县 1" / "study.toml").read_text(encoding="utf-8")  # QGIS's temporary folder
    assert soilgrid.run(work / "县 1").grid["irc"].to_numpy() == pytest.approx(in_qgis.grid["irc"].to_numpy())


def test_only_checking_saves_the_study_in_the_language_of_qgis_and_runs_nothing(used, work):
    assert used["checked"]["ok"], used["checked"]["errors"]
    assert "可以运行" in used["checked"]["printed"] and not (work / "地块" / "results").exists()
    keys = read_toml(Path(used["checked"]["results"]["STUDY"]))
    assert keys["study"] == {"kind": "capacity", "language": "zh", "cell_size": "auto", "name": "地块"}
    assert keys["capacity"]["land_class"] == 2


def test_laboratory_results_are_shown_as_they_are_read(used, work):
    assert used["samples"]["layer"] == {"rows": 6}
    table = pd.read_excel(work / "读取.xlsx", engine="calamine")
    assert table["mg_kg"].tolist() == CD_MG_KG and table["detected"].tolist() == [True] * 4 + [False, True]
    assert list(zip(table["x"], table["y"], strict=True)) == PLACES


def test_dialogs_list_the_columns_in_both_languages_and_choose_nothing_by_themselves(used):
    for label, title in (("dialog", "Build a regional study"), ("chinese_dialog", "新建地块")):
        assert title in used[label]["title"]
        assert used[label]["columns"] == ["fid", "编号", "片区", "Cd"]
        assert set(used[label]["filled"]) - {"BOUNDARY"} == {"LOAD", "OUTPUT", "SAMPLES"}


def test_constants_have_the_scoped_names_that_qt6_needs(used):
    assert used["unscoped"] == []
