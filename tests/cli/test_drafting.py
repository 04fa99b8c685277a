"""`init --from`. A line that is switched on must be right; whatever is in doubt must be a question."""

import re
import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from affine import Affine
from builders import GK, ROOT, at, box, layer, save_raster
from typer.testing import CliRunner

import soilgrid
from soilgrid.cli.app import app
from soilgrid.tools.drafting import draft_study, looks

THREE_SECONDS = Affine(1 / 1200, 0, 113.98, 0, -1 / 1200, 27.15)  # around the town
FINE = Affine(50, 0, at(0, 0)[0], 0, -50, at(0, 3)[1])
ROWS, COLUMNS = np.mgrid[:60, :60]
HILL = 200 + 3.7 * ROWS + 40 * np.sin(COLUMNS / 9)
NOISE = np.random.default_rng(4).random((60, 60))


@pytest.fixture
def raw(tmp_path):
    folder = tmp_path / "原始 data"
    folder.mkdir()
    layer([box(0, 0, 3, 3)]).to_file(folder / "a.shp")
    x, y = at(*np.random.default_rng(2).uniform(0.1, 2.9, (2, 35)))
    samples = {"id": [f"S{number}" for number in range(35)], "x": x, "y": y, "镉(mg/kg)": 0.2 + (x - x.min()) / 900}
    pd.DataFrame(samples).to_csv(folder / "b.csv", index=False, encoding="gbk")
    return folder


class Drafted:
    def __init__(self, raw, kind="regional"):
        self.draft = draft_study(kind, raw.parent / "study", raw)
        self.text = self.draft.study.read_text(encoding="utf-8")
        self.keys = tomllib.loads(self.text.replace(f"../{raw.name}/", ""))
        self.questions = "\n".join(question.text for question in self.draft.questions)
        self.unused = {file.name: file.reason for file in self.draft.unused}

    def answered(self, *starts, **filled):
        """With the first commented line of each start switched on, and those keys filled in."""
        text = self.text.replace(", ? = ", ", bare = ")
        for key, value in filled.items():
            text, count = re.subn(rf"(?m)^# {key} = .*\?.*", f"{key} = {value}", text, count=1)
            assert count, key
        for start in starts:
            text, count = re.subn(rf"(?m)^# (?={re.escape(start)})", "", text, count=1)
            assert count, start
        self.draft.study.write_text(text, encoding="utf-8")
        return self.draft.study


def in_stripes(*codes):
    return np.array(codes)[COLUMNS * len(codes) // 60]


def points(count, **columns):
    return layer(shapely.points(*at(np.linspace(0.3, 2.6, count), np.linspace(2.2, 0.4, count))), **columns)


def test_files_with_meaningless_names_are_known_by_their_content(raw):
    points(4, fclass=["school", "bakery", "school", "hospital"]).to_file(raw / "c.gpkg")
    lines = [shapely.LineString([at(0, y), at(3, y)]) for y in (0.5, 1.5, 2.5)]
    layer(lines, fclass=["primary", "footway", "track"]).to_file(raw / "d.shp")
    layer(lines, fclass=["river", "stream", "canal"]).to_file(raw / "e.shp")
    layer([box(0, 0, 1, 3), box(1, 0, 3, 3)], DLBM=["0101", "0307"], DLMC=["水田", "其他林地"]).to_file(raw / "f.gpkg")
    study = Drafted(raw)
    assert study.keys["study"]["boundary"] == "a.shp"
    assert study.keys["samples"] == {"path": "b.csv", "crs": GK}
    assert study.keys["sensitive_sites"] == [{"path": "c.gpkg", "where": {"fclass": ["hospital", "school"]}}]
    assert study.keys["roads"] == {"path": "d.shp", "where": {"fclass": ["primary", "track"]}}
    assert study.keys["land_cover"] == {"path": "f.gpkg", "column": "DLBM", "legend": "Third_survey"}
    assert list(study.unused) == ["e.shp"] and "## - e.shp" in study.text and not study.questions

    cells = soilgrid.run(study.draft.study).cells
    assert cells["sensitive_sites"].sum() == 3
    assert cells["road_km"].sum() == pytest.approx(6, rel=1e-3)


def test_the_codes_of_2023_under_the_header_of_the_survey_are_a_question(raw):
    # 1001 is railways in the survey, and industry in 2023.
    layer([box(0, 0, 1, 3), box(1, 0, 3, 3)], DLBM=["0101", "1001"], DLMC=["水田", "工业用地"]).to_file(raw / "f.gpkg")
    study = Drafted(raw)
    assert "legend" not in study.keys["land_cover"] and '# legend = "land_sea_2023"' in study.text


@pytest.mark.parametrize(
    ("name", "codes", "keys"),
    [
        ("CLCD_v01_2020.tif", (1, 2, 8), {"legend": "CLCD"}),
        ("n49_25_2020lc030.tif", (10, 20, 0), {"legend": "GlobeLand30", "classes": {"nodata": [0]}}),
        ("ESA_WorldCover_10m.tif", (10, 40, 50), {"legend": "ESA_WorldCover"}),
        ("CLCD_reclassified.tif", (10, 20, 30), {}),
        ("土地利用.tif", (10, 20, 30), {}),
        ("g.tif", (10, 20, 30), None),
        ("soil_types.tif", (201, 202, 203), None),
    ],
)
def test_a_legend_is_taken_only_from_a_name_that_the_codes_bear_out(raw, name, codes, keys):
    save_raster(raw / name, in_stripes(*codes), FINE, dtype="uint8")
    study = Drafted(raw)
    assert study.keys.get("land_cover") == (None if keys is None else {"path": name, **keys})
    assert (f"{codes[1]} (33.3%)" in study.questions) == (not keys)


def test_classes_are_suggested_from_a_table_of_the_codes(raw):
    save_raster(raw / "landuse.tif", in_stripes(3, 14, 27, 40), FINE, dtype="uint8")
    (raw / "h.csv").write_text("ID,LC\n3,Rice fields\n14,Pine forest\n27,Other\n40,河流\n", encoding="utf-8")
    study = Drafted(raw)
    assert "# classes = { paddy = [3], forest = [14], ? = [27], water = [40] }" in study.text
    assert "classes" not in study.keys["land_cover"]


@pytest.mark.parametrize(
    ("name", "nodata", "measure"),
    [
        ("chn_ppp_2020.tif", -1, "count"),
        ("pop.tif", -99999, "count"),
        ("人口密度.tif", -99999, None),
        ("pop.tif", -1, None),
    ],
)
def test_the_measure_of_a_population_is_asked_unless_the_product_settles_it(raw, name, nodata, measure):
    save_raster(raw / name, 6 * NOISE, THREE_SECONDS, "EPSG:4326", "float32", nodata=nodata)
    study = Drafted(raw)
    assert study.keys["population"].get("measure") == measure
    # 3 people in 92.3 m by 82.6 m
    assert bool(re.search(r"be 3[89]\d or [23]\.\d+ people", study.questions)) == (measure is None)


def test_erosion_is_switched_on_once_it_has_all_its_inputs(raw):
    (tiles := raw / "高程").mkdir()
    save_raster(tiles / "west.tif", HILL[:, :30], FINE)
    save_raster(tiles / "east.tif", HILL[:, 30:], FINE * Affine.translation(30, 0))
    save_raster(raw / "dem_slope.tif", HILL / 20, FINE)
    save_raster(raw / "elevation_coarse.tif", HILL[::6, ::6], FINE * Affine.scale(6))
    save_raster(raw / "CLCD.tif", in_stripes(1, 2), FINE, dtype="uint8")
    for month in range(1, 13):
        save_raster(raw / f"pre_2020_{month}.tif", 9 * month + NOISE, FINE)
    for name, value in {"sand": 380, "silt": 410, "clay": 210, "soc": 140, "bdod": 128, "phh2o": 61}.items():
        for depth in ("0-5", "15-30"):
            save_raster(raw / f"{name}_{depth}cm_mean.tif", value - 10 + 20 * NOISE, FINE, dtype="int16")
    study = Drafted(raw)
    assert study.keys["erosion"] == {"dem": "高程", "monthly_rain": [f"pre_2020_{month}.tif" for month in range(1, 13)]}
    assert study.keys["soil"]["clay"] == "clay_0-5cm_mean.tif"
    units = {name: keys["unit"] for name, keys in study.keys["soil"].items() if isinstance(keys, dict)}
    assert units == {"organic_carbon": "dg/kg", "bulk_density": "cg/cm3", "ph": "0.1ph"}
    assert {"dem_slope.tif", "elevation_coarse.tif", "clay_15-30cm_mean.tif"} <= set(study.unused)
    assert soilgrid.check(study.draft.study).problems == []

    shutil.rmtree(study.draft.study.parent)
    (raw / "pre_2020_7.tif").unlink()
    study = Drafted(raw)
    assert "erosion" not in study.keys and "Erosion also needs monthly_rain." in study.questions


def test_degrees_in_china_are_asked_about_unless_the_file_says(raw):
    schools = pd.DataFrame({"类型": "小学", "经度": [114.0, 114.01], "纬度": [27.12, 27.13]})
    schools.to_excel(raw / "c.xlsx", index=False)
    schools.assign(id=["B0FFG12345", "B02E80ABCD"], 纬度=27.125).to_csv(raw / "d.csv", index=False)
    schools.assign(纬度=27.135).rename(columns={"经度": "百度经度", "纬度": "百度纬度"}).to_csv(
        raw / "e.csv", index=False
    )
    study = Drafted(raw)
    assert [keys.get("crs") for keys in study.keys["sensitive_sites"]] == [None, "GCJ-02", "BD-09"]
    assert study.questions.startswith("c.xlsx: It states no CRS")
    assert "no CRS" in soilgrid.check(study.draft.study).problems[0]
    assert soilgrid.check(study.answered('crs = "EPSG:4490"')).problems == []


def test_results_find_the_file_of_their_places(raw):
    samples = pd.read_csv(raw / "b.csv", encoding="gbk")
    samples[["id", "x", "y"]].to_excel(raw / "c.xlsx", index=False)
    samples[["id", "x", "y"]].assign(id=lambda table: "W" + table["id"]).to_excel(raw / "a.xlsx", index=False)
    samples.drop(columns=["x", "y"]).to_csv(raw / "b.csv", index=False)
    study = Drafted(raw, "capacity")
    assert study.keys["samples"] == {"path": "b.csv", "locations": {"path": "c.xlsx"}, "crs": GK}
    assert list(study.unused) == ["a.xlsx"]
    assert soilgrid.check(study.draft.study).problems == []


def test_air_water_and_rice_are_not_taken_for_soil(raw):
    samples = pd.read_csv(raw / "b.csv", encoding="gbk")
    samples.rename(columns={"镉(mg/kg)": "Cd (mg/L)"}).to_csv(raw / "c.csv", index=False)
    samples.rename(columns={"镉(mg/kg)": "CO"}).assign(SO2=12).to_csv(raw / "d.csv", index=False)
    samples.to_csv(raw / "稻米.csv", index=False)
    study = Drafted(raw, "capacity")
    assert study.keys["samples"]["path"] == "b.csv"
    assert set(study.unused) == {"d.csv"} and "c.csv: Are they from wells" in study.questions
    assert '稻米.csv: It says "稻"' in study.questions


def test_neither_of_two_rivals_is_taken_and_a_file_of_another_place_is_not_offered(raw):
    shutil.copy(raw / "b.csv", raw / "c.csv")
    layer([box(300, 0, 303, 3)]).to_file(raw / "保护区.shp")
    layer([box(-40, -40, 40, 40)]).to_file(raw / "a.shp")
    study = Drafted(raw)
    assert "samples" not in study.keys and "boundary" not in study.keys["study"]
    assert "c.csv could be soil samples too" in study.questions and "a.shp: Should it be used" in study.questions

    shutil.rmtree(study.draft.study.parent)
    (raw / "c.csv").unlink()
    assert Drafted(raw).unused["保护区.shp"] == "it lies outside the study area"


def test_a_power_plant_needs_a_reach_and_a_smelter_has_one_by_its_code(raw):
    shutil.copy(ROOT / "sample_data/regional/wind.csv", raw / "w.csv")
    points(2, type=["school"] * 2).to_file(raw / "s.gpkg")
    points(2, 行业代码=["C3212", "C4411"]).to_file(raw / "c.gpkg")
    study = Drafted(raw)
    assert study.keys["factories"] == {"path": "c.gpkg", "industry": "行业代码"} and study.keys["wind"]
    assert "no table for C4411." in study.questions
    (problem,) = soilgrid.check(study.draft.study).problems
    assert "row 2" in problem and "radius_m" in problem and "power plant" in problem


def test_damaged_and_huge_files_neither_stop_the_draft_nor_are_read(raw, monkeypatch):
    for name in ("x.tif", "x.shp", "x.xlsx", "x.gpkg", "x.zip", "x.nc", "x.geojson", "x.docx"):
        (raw / name).write_bytes(b"PK\x03\x04" + bytes(range(256)))
    (raw / "empty.csv").touch()
    for name in ("big.geojson", "big.xlsx"):
        with (raw / name).open("wb") as stream:
            stream.write(b"PK\x03\x04")
            stream.truncate(3 * looks.WHOLE_FILE_BYTES)
    (raw / "log.csv").write_text("time,level\n" + "2020-01-01,3.25\n" * 400_000)
    shape = {"width": 60_000, "height": 60_000, "count": 1, "dtype": "uint8", "blockxsize": 512, "blockysize": 512}
    rasterio.open(raw / "china.tif", "w", crs=GK, transform=FINE, tiled=True, sparse_ok=True, **shape).close()

    rows, pixels = [], []
    read_sheets, patches = looks.sheets.read_sheets, looks._patches
    monkeypatch.setattr(looks.sheets, "read_sheets", lambda source: rows.append(read_sheets(source)) or rows[-1])
    monkeypatch.setattr(looks, "_patches", lambda raster: pixels.extend(patches(raster)) or pixels)
    study = Drafted(raw)
    assert study.keys["samples"]["path"] == "b.csv"
    assert set(study.unused) >= {
        "x.tif",
        "x.shp",
        "x.xlsx",
        "x.gpkg",
        "x.zip",
        "x.nc",
        "x.docx",
        "empty.csv",
        "log.csv",
    }
    assert "too large" in study.unused["big.geojson"] and "too large" in study.unused["big.xlsx"]
    assert max(len(sheets[0].rows) for sheets in rows) < 30_000 and 0 < sum(part.size for part in pixels) < 300_000


def test_the_command_lists_its_questions_in_chinese_and_overwrites_nothing(raw):
    command = ["init", "capacity", str(raw), "--from", str(raw), "--language", "zh"]
    done = CliRunner().invoke(app, command)
    assert done.exit_code == 0 and "问题 1" in done.output and "土壤样品" in done.output
    text = (raw / "study.toml").read_text(encoding="utf-8")
    assert tomllib.loads(text)["study"] | {"name": ""} == {
        "name": "",
        "kind": "capacity",
        "language": "zh",
        "cell_size": "auto",
        "boundary": "a.shp",
    }
    assert CliRunner().invoke(app, command).exit_code and (raw / "study.toml").read_text(encoding="utf-8") == text
    assert "no such folder" in CliRunner().invoke(app, ["init", "sites", "--from", str(raw / "none")]).output


@pytest.mark.parametrize(
    ("kind", "starts", "filled"),
    [
        ("capacity", [], {}),
        ("sites", ['measure = "count"'], {"salary_cny": 65_000}),
        ("inventory", [], {"range_m": 150}),
        ("ecology", [], {"control": '"CK"', "land_use": '"agricultural"', "crs": f'"{GK}"'}),
    ],
)
def test_the_sample_files_of_each_kind_make_a_sound_study(tmp_path, kind, starts, filled):
    raw = shutil.copytree(ROOT / "sample_data" / kind, tmp_path / "raw", ignore=shutil.ignore_patterns("*.toml"))
    study = Drafted(raw, kind)
    assert len(study.draft.proposals) >= 3
    assert soilgrid.check(study.answered(*starts, **filled)).problems == []


def surveyed(raw):
    """Takes the samples out of the folder, with X north and Y east."""
    samples = pd.read_csv(raw / "b.csv", encoding="gbk").rename(columns={"id": "点位编号", "y": "X", "x": "Y"})
    (raw / "b.csv").unlink()
    return samples[["点位编号", "X", "Y", "镉(mg/kg)"]]


def save_workbook(path, **sheets):
    with pd.ExcelWriter(path) as workbook:
        for name, table in sheets.items():
            table.to_excel(workbook, sheet_name=name, index=False)


WELLS = pd.DataFrame({"点位编号": ["W1", "W2"], "砷(μg/L)": [4, 26]})
CORNERS = [at(x, y) for x, y in [(0, 0), (0, 3), (3, 3), (3, 0)]]


def test_a_consultants_folder_with_a_surveyors_axes_and_wells(raw):
    samples = surveyed(raw)
    save_workbook(raw / "土壤和地下水.xlsx", 土壤=samples.drop(columns=["X", "Y"]), 地下水=WELLS)
    places = samples.iloc[:, :3]
    save_workbook(raw / "企业点位.xlsx", 土壤=places, 监测井=places[:2].assign(点位编号=["W1", "W2"]))
    study = Drafted(raw, "capacity")
    assert study.keys["study"]["boundary"] == "a.shp" and not study.unused
    assert study.keys["samples"] == {"path": "土壤和地下水.xlsx", "locations": {"path": "企业点位.xlsx"}, "crs": GK}
    assert "groundwater" not in study.keys and "results per litre for As" in study.text
    path = study.answered("[groundwater]", "path", "locations", "crs", depth_cm=35, bulk_density=1.4)
    assert tomllib.loads(path.read_text(encoding="utf-8"))["soil"] == {"depth_cm": 35, "bulk_density": 1.4}
    checked = soilgrid.check(path)
    assert checked.problems == [] and any("found in groundwater" in text for text in checked.notes)


@pytest.mark.parametrize("form", ["registry", "corners", "drawing"])
def test_a_boundary_from_the_registry_a_list_of_corners_or_one_layer_of_a_drawing(raw, form):
    for file in raw.glob("a.*"):
        file.unlink()
    points(2).to_file(raw / "p.gpkg")
    save_raster(raw / "q.tif", NOISE, FINE)
    rows = [f"J{number},1,{y},{x}" for number, (x, y) in enumerate([*CORNERS, CORNERS[0]])]
    if form == "registry":
        (raw / "c.txt").write_text("\n".join(["[地块坐标]", "5,900,1,甲,面,,,0601,@", *rows]), encoding="gbk")
    elif form == "corners":
        (raw / "c.csv").write_text("\n".join(["拐点,圈号,X,Y", *rows]), encoding="gbk")
    else:
        rings = [box(-9, -9, 9, 9).boundary, box(0, 0, 3, 3).boundary, box(1, 1, 2, 2).boundary]
        layer(rings, Layer=["TK", "BOUNDARY", "HOUSES"]).to_file(raw / "c.dxf")
    study = Drafted(raw, "capacity")
    boundary = study.keys["study"]["boundary"]
    assert boundary["path"][0] == "c" and "land_cover" not in study.keys
    assert boundary.get("where") == ({"Layer": "BOUNDARY"} if form == "drawing" else None)
    assert soilgrid.check(study.draft.study).problems == []


@pytest.mark.parametrize(
    ("name", "outline", "question"),
    [
        ("修复范围", box(0, 0, 3, 3), 'says "修复"'),
        ("红线", box(0, 0, 1, 3), "of the samples lie in it"),
        ("红线", box(300, 0, 303, 3), "Only 0% of the samples"),
        ("县界", box(-20, -20, 20, 20), "a small part of it"),
        ("a", box(0, 0, 3, 3).difference(box(1, 1, 3, 3)), "a.shp: Should it be used"),
    ],
)
def test_the_samples_must_bear_a_boundary_out(raw, name, outline, question):
    layer([outline]).to_file(raw / f"{name}.shp")
    study = Drafted(raw, "capacity")
    assert "boundary" not in study.keys["study"] and question in study.questions
    assert study.keys["samples"]["path"] == "b.csv"


def test_an_outline_is_not_taken_for_fitting_one_of_two_rival_sets_of_samples(raw):
    samples = pd.read_csv(raw / "b.csv", encoding="gbk")
    samples.assign(x=samples["x"] + 90_000).to_csv(raw / "c.csv", index=False)
    study = Drafted(raw, "capacity")
    assert "boundary" not in study.keys["study"] and not study.unused


def test_two_versions_of_a_boundary_with_one_rectangle_are_rivals(raw):
    layer([box(0, 0, 3, 3)]).to_file(raw / "红线1.shp")
    layer([box(0, 0, 3, 3).difference(box(2, 2, 3, 3))]).to_file(raw / "红线2.shp")
    assert "红线2.shp could be the boundary too" in Drafted(raw).questions


@pytest.mark.parametrize("name", ["非耕地", "未硬化区域", "耕地_作废", "企业周边村庄"])
@pytest.mark.parametrize("kind", ["regional", "capacity"])
def test_a_word_may_overturn_the_rest_of_a_name(raw, kind, name):
    layer([box(0, 0, 1, 1)]).to_file(raw / f"{name}.shp")
    assert {p.role for p in Drafted(raw, kind).draft.proposals if p.is_sure} == {"boundary", "samples"}


def test_land_cover_does_not_silently_take_the_built_ground_out_of_a_site(raw):
    save_raster(raw / "CLCD.tif", in_stripes(1, 8), FINE, dtype="uint8")
    study = Drafted(raw, "capacity")
    assert "land_cover" not in study.keys and "built ground and water are left out" in study.questions


@pytest.mark.parametrize(("crs", "meridian"), [("EPSG:2383", 114), ("EPSG:32650", 117)])
def test_a_system_that_cgcs2000_resembles_is_not_lent_to_the_samples(raw, crs, meridian):
    layer([box(0, 0, 3, 3)]).set_crs(crs, allow_override=True).to_file(raw / "a.shp")
    study = Drafted(raw)
    assert "crs" not in study.keys["samples"] and f'# crs = "{crs}"' in study.text
    assert f'# crs = "CGCS2000_3_Degree_GK_CM_{meridian}E"' in study.text


def test_planned_and_measured_places_are_a_question_and_a_copy_is_not(raw):
    samples = surveyed(raw)
    samples.drop(columns=["X", "Y"]).to_csv(raw / "b.csv", index=False)
    for name in ("c.csv", "d.csv"):
        samples.iloc[:, :3].to_csv(raw / name, index=False)
    assert Drafted(raw).keys["samples"]["locations"] == {"path": "c.csv"}

    shutil.rmtree(raw.parent / "study")
    samples.iloc[1:, :3].assign(X=samples["X"] + 12).to_csv(raw / "d.csv", index=False)
    study = Drafted(raw)
    assert "samples" not in study.keys and "d.csv has these ids at other places" in study.questions


def test_a_second_list_of_the_same_schools_is_not_counted_again(raw):
    schools = points(5, type=["school"] * 5)
    schools[:4].to_crs(4490).to_file(raw / "c.shp")
    schools.to_file(raw / "d.shp")
    assert Drafted(raw).keys["sensitive_sites"] == [{"path": "d.shp"}]


def test_the_sheet_of_soil_is_found_and_one_of_sediment_or_water_is_doubted(raw):
    samples = surveyed(raw)
    save_workbook(raw / "c.xlsx", 点位=samples.iloc[:, :3], 土壤=samples, 地下水=WELLS)
    save_workbook(raw / "d.xlsx", 底泥=samples)
    save_workbook(raw / "e.xlsx", Sheet1=samples.rename(columns={"镉(mg/kg)": "镉"}).assign(总硬度=230))
    study = Drafted(raw, "capacity")
    assert study.keys["samples"] == {"path": "c.xlsx", "sheet": "土壤", "crs": GK}
    assert 'd.xlsx: It says "底泥"' in study.questions and 'e.xlsx: It says "硬度"' in study.questions


def test_what_would_stop_the_run_is_asked(raw):
    samples = surveyed(raw).assign(深度=np.resize(["0-0.5", "0.3-1.2", "1-2.5"], 35))
    samples.loc[4, "镉(mg/kg)"] = -0.02
    samples.to_csv(raw / "b.csv", index=False)
    study = Drafted(raw, "capacity")
    assert "depth_cm" not in study.text
    path = study.answered("negative_is_non_detect", 'depth_unit = "m"', depth_layers_m=[0, 0.5, 1.2, 2.5])
    assert soilgrid.check(path).problems == []


def test_the_mean_wind_is_stated_only_of_a_whole_file(raw):
    hours = "".join(f"{37 * hour % 360},{2.5 + hour % 3}\n" for hour in range(300))
    (raw / "c.csv").write_text("direction,speed\n" + hours)
    (raw / "d.csv").write_text("direction,speed\n" + hours * 200)
    evidence = {proposal.look.name: proposal.evidence for proposal in Drafted(raw).draft.proposals}
    assert "3.5 m/s" in evidence["c.csv"] and "m/s" not in evidence["d.csv"]


def test_a_large_layer_of_points_is_not_read_whole(raw, monkeypatch):
    surveyed(raw).drop(columns=["X", "Y"]).to_csv(raw / "b.csv", index=False)
    points(900, name=["shop"] * 900).to_file(raw / "c.shp")
    monkeypatch.setattr(looks, "WHOLE_FILE_BYTES", 20_000)
    monkeypatch.setattr(looks, "FIRST_ROWS", 50)
    rows, read = [], looks.pyogrio.read_dataframe
    monkeypatch.setattr(
        looks.pyogrio, "read_dataframe", lambda *path, **keys: rows.append(read(*path, **keys)) or rows[-1]
    )
    assert "c.shp" in Drafted(raw).unused and max(map(len, rows)) == 50


def test_control_characters_in_a_header_do_not_spoil_the_study_file(raw):
    (raw / "c.csv").write_text("a\x01b,c\x7fd\n3,4\n5,6\n")
    assert "c.csv" in Drafted(raw).unused


def test_a_first_map_warns_once_of_all_its_pollutants_and_not_of_a_column_of_soil_types(raw):
    samples = surveyed(raw)[:6]
    samples.assign(Pb=samples["X"] % 97, As=samples["Y"] % 13, soil=2).to_csv(raw / "b.csv", index=False)
    with pytest.warns(soilgrid.SoilgridWarning):
        warnings = soilgrid.run(Drafted(raw, "capacity").draft.study).warnings
    assert [text.partition(":")[0] for text in warnings if "for a variogram" in text] == ["Cd; Pb; As"]
    assert not any("soil_pH" in text for text in warnings)


def test_a_real_delivery_finds_its_places_in_a_workbook_of_several_sheets(shared, tmp_path):
    (raw := tmp_path / "raw").mkdir()
    for name in ("L1741401_m60.xls", "Location_Crosswalks.xlsx"):
        shutil.copyfile(shared / "data" / "portland_lab" / name, raw / name)
    study = Drafted(raw, "capacity")
    assert study.keys["samples"]["locations"] == {"path": "Location_Crosswalks.xlsx"}
    assert soilgrid.check(study.answered('crs = "EPSG:4326"')).problems == []


RAIN = str([150] * 12)
REAL = {
    "grande_comore": (
        {"study": "boundary.shp", "population": "population_worldpop_2020.tif", "roads": "roads.shp"},
        [],
        {"classes": "{ forest = [1, 2, 3], cropland = [4], built = [5, 6], water = [7, 8] }"},
    ),
    "beijing": (
        {"study": "北京.shp", "land_prices": "land_parcels_2003_2009.csv", "administrative_units": "北京市.json"},
        ['crs = "EPSG:4490"', 'crs = "EPSG:4490"', "where", "log_price", 'crs = "EPSG:2436"'],
        {"radius_m": 5000},
    ),
    "youwuzhen": (
        {"land_cover": "ywzlanduse30m_upd.tif"},
        ["boundary", "crs"],
        {"classes": "{ paddy = [33], forest = [4, 6, 8], built = [104, 106], water = [18] }"},
    ),
    "bungo_rusle": (
        {"land_cover": "bungo_landcover_2010r.tif"},
        ["boundary", "classes", "organic_carbon", "[erosion]", "dem"],
        {"monthly_rain": RAIN, "bulk_density": 1.2},
    ),
}


def real_folder(shared, name, raw):
    """With made-up samples."""
    shutil.copytree(shared / "data" / name, raw, copy_function=shutil.copyfile)
    raw.chmod(0o755)
    if (samples := shared / "studies" / f"{name}_made_up_samples.csv").exists():
        return shutil.copyfile(samples, raw / "samples.csv")
    random = np.random.default_rng(7)
    with rasterio.open(next(raw.glob("*land*.tif"))) as cover:
        x, y = cover.xy(*random.choice(np.argwhere(cover.read_masks(1)), 25).T)
    return pd.DataFrame({"x": x, "y": y, "Cd (mg/kg)": random.lognormal(-1, 0.5, 25)}).to_csv(raw / "samples.csv")


@pytest.mark.parametrize("name", REAL)
def test_real_folders_give_sound_studies_and_no_other_choice_without_their_names(shared, tmp_path, name):
    chosen, starts, filled = REAL[name]
    real_folder(shared, name, raw := tmp_path / "raw")
    study = Drafted(raw)
    for section, file in chosen.items():
        assert study.keys[section].get("path", study.keys[section].get("boundary")) == file
    assert soilgrid.check(study.answered(*starts, **filled)).problems == []

    choices = {(proposal.role, proposal.look.name) for proposal in study.draft.proposals if proposal.is_sure}
    stems, former = sorted({file.stem for file in raw.iterdir()}), {}
    for file in list(raw.iterdir()):
        former[file.rename(file.with_stem(f"f{stems.index(file.stem)}")).name] = file.name
    shutil.rmtree(study.draft.study.parent)
    proposals = Drafted(raw).draft.proposals
    assert {("samples", "samples.csv")} <= {(p.role, former[p.look.name]) for p in proposals if p.is_sure} <= choices
