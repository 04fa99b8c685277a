import datetime

import deliveries
import numpy as np
import openpyxl
import pandas as pd
import pytest
from builders import GK, at
from typer.testing import CliRunner

import soilgrid
from soilgrid.cli.app import app
from soilgrid.messages import recording
from soilgrid.tools.results_read import results_read


def read(paths, locations=None, *keys):
    with recording() as journal:
        table = results_read(list(paths), locations, None, keys).table
    return table, journal


@pytest.fixture
def text(tmp_path):
    def written(content, name="results.csv"):
        (tmp_path / name).write_text(content, encoding="utf-8")
        return tmp_path / name

    return written


def cells(path, *keys, locations=None):
    """mg/kg, negative for the limit of a non-detect."""
    table = read([path], locations, *keys)[0]
    return table["mg_kg"].where(table["detected"], -table["limit_mg_kg"]).tolist()


@pytest.mark.parametrize("layout", deliveries.LAYOUTS)
@pytest.mark.parametrize("seed", range(3))
def test_every_layout_reads_the_same(tmp_path, layout, seed):
    expected = deliveries.results(seed)
    table, journal = read(*layout(expected, tmp_path))
    table, expected = (own.sort_values(["sample", "pollutant"], ignore_index=True) for own in (table, expected))
    pd.testing.assert_frame_equal(table, expected.drop(columns=["value", "limit"]), check_dtype=False, rtol=1e-9)
    assert [text for text in journal.warnings if "non-detects, taken" not in text and "rejected" not in text] == []


def test_a_study_takes_several_files_and_their_locations_and_accounts_for_every_column(town):
    expected = deliveries.results(4)
    paths, locations = deliveries.equis(expected, town.folder)
    town.sections = {"study": town.sections["study"] | {"kind": "capacity"}}
    town.use(
        "samples",
        path=[path.name for path in paths],
        locations={"path": locations.name, "crs": GK},
        pollutants=["Cd", "benzene"],
    )
    town.use("soil", bulk_density=1.4).use("capacity", risk_coefficient=0.2, buffer_coefficient=0.6, simulations=0)
    result = soilgrid.run(town.study)
    found = result.tables["sample_results"].merge(expected, on=["sample", "pollutant", "top_cm"])
    assert len(found) == 20 and found["mg_kg_x"].tolist() == pytest.approx(found["mg_kg_y"].tolist())
    assert {own["path"] for own in result.summary["inputs"]} >= {"metals.txt", "organics.xlsx", "points.xlsx"}
    notes = "\n".join(result.summary["notes"])
    assert "detect_flag as detected" in notes and "Not used: 孔深" in notes and "set aside: SUR 8, MS 7" in notes


@pytest.mark.parametrize(
    "content",
    [
        "id,Cd,Qual,Pb,Qual\nA,0.5,U,31,\nB,0.7,J,4,U\nC,9,R,,\n",
        "id,Cd,,Pb,\nA,0.5,U,31,\nB,0.7,,4,U\nC,9,R,,\n",
        "id,Cd,D_Cd,Pb,D_Pb\nA,0.5,0,31,1\nB,0.7,1,4,0\n",
        "id,Pb_ND,Cd_ND,Cd,Pb\nA,FALSE,TRUE,0.5,31\nB,TRUE,FALSE,0.7,4\n",
        "id,sign,Cd,sign,Pb\nA,<,0.5,=,31\nB,=,0.7,<,4\n",
        "id,Cd,,Pb,\n,Result,Qual,Result,Qual\nA,0.5,U,31,\nB,0.7,,4,U\n",
        "编号,镉,镉检出限,铅,铅检出限\nA,<PQL,0.5,31,4\nB,0.7,0.5,BDL,4\n",
        "id,Cd_Shallow_mgkg,Lead (total)\nA,0.5 U,31 J\nB,0.7,ND<4\nC,9 R,\n",
        "id;Cd;Cd flag;Pb\nA;0,5;U;31\nB;0,7;;<4\n",
    ],
)
def test_non_detects_however_they_are_marked(text, content):
    assert cells(text(content)) == [-0.5, 31, 0.7, -4]


def test_u_for_unfiltered_is_no_non_detect_and_a_stray_flag_is_a_warning(text):
    table, journal = read([text("id,Cd,filtered,Pb,Zn,remark,odd_flag\nA,0.5,U,3,4,dry,3\nB,0.7,U,5,6,wet,4\n")])
    assert table["detected"].all()
    assert [text.split(" looks")[0] for text in journal.warnings] == ["results.csv: the column odd_flag"]


def test_of_repeated_results_the_highest_in_range_or_the_lowest_limit_is_taken(text):
    rows = ["A,Cd,90,E", "A,Cd,70,", "A,Cd,60,", "A,Cd,200,U", "B,Cd,5,U", "B,Cd,2,U"]
    assert cells(text("\n".join(["sample,analyte,result,qualifier", *rows]))) == [70, -2]


def test_the_method_limit_holds_only_if_results_go_below_the_reporting_limit(text):
    head = "sample,analyte,result,qualifier,RL,MDL\nA,Cd,,U,0.6,0.2\n"
    assert cells(text(head + "B,Cd,0.9,,0.6,0.2\n")) == [-0.6, 0.9]
    assert cells(text(head + "B,Cd,0.4,J,0.6,0.2\n")) == [-0.2, 0.4]
    assert cells(text(head + "B,Cd,0.4,J,0.6,0.2\n"), "columns.limit=RL") == [-0.6, 0.4]


def test_other_forms_of_a_metal_are_not_its_total(text):
    rows = ["A,Cd,7440439,3", "A,有效态镉,7440439,8", "A,Cadmium TCLP,7440439,9", "A,Plomb,7439921,41"]
    assert cells(text("\n".join(["sample,analyte,cas,result", *rows]))) == [3, 41]


def test_a_bad_result_is_named_by_its_own_row_and_nobody_is_told_to_drop_a_non_detect(text):
    with pytest.raises(
        soilgrid.InputError, match=r'row 4, column result: "trace".*If nothing was detected, write it as <'
    ):
        cells(text("sample,analyte,result\nA,Cd,3\nA,Pb,30\nB,Cd,trace\nB,Pb,4\n"))
    with pytest.raises(soilgrid.InputError, match="non-detect without its limit") as error:
        cells(text("id,Cd,Pb\nA,<PQL,3\nB,2,4\nC,3,5\n"))
    assert "nodata" not in str(error.value)
    assert "the cleanest samples" in " ".join(read([text("id,Cd,Pb\nA,ND,3\nB,2,4\n")], None, "nodata=ND")[1].warnings)


def test_detection_can_be_overridden_or_switched_off(text):
    path = text("Probe,Stoff,Wert,type\nA,Cd,3,soil\nB,Cd,4,blank\n")
    named = "columns.sample=Probe", "columns.analyte=Stoff", "columns.result=Wert"
    assert cells(path, *named) == [3]
    assert cells(path, *named, "set_aside=false") == cells(path, *named, "ignore=type") == [3, 4]


def test_ids_find_their_borehole_and_give_their_depth(text):
    places = text("点位,经度,纬度\nS1,116.1,39.5\nS2,116.2,39.6\nS9,116.9,39.9\nS11,116.3,39.7\n", "places.csv")
    results = text("样品编号,镉\nS01-0.5,1\nS01-1.5,2\ns-02(0.5-1.0m),3\nS02-0.5-DUP,4\nS11-0.5,5\nS7-0.5,6\n")
    table, journal = read([results], places)
    assert table["x"].tolist() == pytest.approx([116.1, 116.1, 116.2, 116.2, 116.3, np.nan], nan_ok=True)
    assert table[["top_cm", "bottom_cm"]][:4].to_numpy().tolist() == [[50, 50], [150, 150], [50, 100], [50, 50]]
    assert [text.rpartition(": ")[2] for text in journal.warnings] == ["S7-0.5.", "S9."]
    assert read([text("样品编号,镉\nS1-1,1\nS1-2,2\n")], places)[0]["top_cm"].isna().all()  # these only count


def test_depths_come_from_a_file_of_samples_but_not_from_one_of_boreholes(text):
    results = text("id,Cd\nS1-1,1\nS1-2,2\n")
    of_samples = text("id,x,y,depth (m)\nS1-2,500,600,0.5-2\nS1-1,500,600,0-0.5\n", "samples.csv")
    assert read([results], of_samples)[0]["bottom_cm"].tolist() == [50, 200]
    assert read([results], text("id,x,y,depth (m)\nS1,500,600,6\nS2,7,8,6\n", "holes.csv"))[0]["bottom_cm"].isna().all()
    with pytest.raises(soilgrid.InputError, match="has two different places"):
        read([results], text("id,x,y\nS1,500,600\nS1,700,600\n", "twice.csv"))


def test_a_reports_unit_may_stand_in_a_heading_or_a_footnote_but_is_never_guessed(text):
    assert cells(text("项目,S1,S2\n重金属(mg/kg),,\n镉,3,4\n有机物(μg/kg),,\n苯,50,<2\n")) == [3, 0.05, 4, -0.002]
    assert cells(text("Analyte,S1,S2\nCd,3,4\nPb,5,6\nAll results in ug/kg,,\n")) == [0.003, 0.005, 0.004, 0.006]
    with pytest.raises(soilgrid.InputError, match="has no unit"):
        cells(text("项目,S1,S2\n镉,3,4\n汞,5,6\n注：汞的单位为 ng/g,,\n"))


def workbook(path, rows, formats=(), merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell, code in dict(formats).items():
        book.active[cell].number_format = code
    for area in merged:
        book.active.merge_cells(area)
    book.save(path)
    return path


def test_number_formats_are_honoured(tmp_path):
    angle = '[h]"°"mm"′"ss.00"″"'
    rows = [
        ["id", "lon", "lat", "Zn(%)", "Pb", "Hg"],
        ["A", datetime.timedelta(hours=113, minutes=45), 263036, 0.012, 0.03, 0.04],
    ]
    formats = {"B2": angle, "C2": '0"°"00"′"00"″"', "D2": "0.0%", "E2": "0%", "F2": '"<"0.00'}
    found = soilgrid.read_samples(workbook(tmp_path / "a.xlsx", rows, formats), crs=4490).iloc[0]
    assert [found.geometry.x, found.geometry.y, *found[["Zn", "Pb", "Hg"]]] == pytest.approx(
        [113.75, 26.51, 12_000, 30_000, 0.02]
    )


def test_merged_cells_are_filled_down(tmp_path):
    rows = [
        ["id", "x", "y", "depth (m)", "Cd"],
        ["A", 510, 620, "0-1", 3],
        [None, None, None, "1-2", 4],
        ["B", 530, 640, "0-1", 5],
    ]
    table = read([workbook(tmp_path / "a.xlsx", rows, merged=["A2:A3", "B2:B3", "C2:C3"])])[0]
    assert table[["sample", "y", "top_cm"]].to_numpy().tolist() == [["A", 620, 0], ["A", 620, 100], ["B", 640, 0]]


def test_a_row_with_its_own_place_is_no_total(text):
    rows = "S1,500100,3000100,1\nS2,500500,3000900,2\nSD,500700,3000300,3\n平均值,500300,3000500,1.5\n最大值,,,2\n"
    assert cells(text("点位,x,y,Cd\n" + rows)) == [1, 2, 3]


def test_harmless_columns_block_nothing_and_point_depths_make_layers(town):
    town.sections = {"study": town.sections["study"] | {"kind": "capacity"}}
    town.use("soil", bulk_density=1.4).use("capacity", risk_coefficient=0.2, buffer_coefficient=0.6, simulations=0)

    def layers(*depths):
        lines = [
            f"{n},{x},{y},East farm,{depth},2" for n, (x, y) in enumerate([at(1, 1), at(2, 2)]) for depth in depths
        ]
        town.use("samples", path=town.table("samples", "\n".join(["序号,x,y,Location,depth (m),Cd", *lines])), crs=GK)
        return soilgrid.run(town.study).summary["depth_layers_cm"]

    assert layers("topsoil") == [[0, 20]]
    assert layers(0.5, 1.5, 3.5) == [[0, 100], [100, 250], [250, 450]]


def test_an_unused_column_that_is_nearly_a_known_one_is_a_warning(town):
    lines = [f"{x},{y},0-0.5,2" for x, y in (at(1, 1), at(2, 2))]
    town.sections = {"study": town.sections["study"] | {"kind": "capacity"}}
    town.use("samples", path=town.table("samples", "\n".join(["x,y,sample_dpeth,Cd", *lines])), crs=GK)
    town.use("soil", bulk_density=1.4).use("capacity", risk_coefficient=0.2, buffer_coefficient=0.6)
    assert "sample_dpeth is not used. If it means sample_depth" in " ".join(soilgrid.check(town.study).warnings)


@pytest.mark.parametrize(("header", "bad"), [("pH", 77), ("moisture", -9999)])
def test_kriging_refuses_an_impossible_value_by_its_row(town, header, bad):
    lines = [f"{x},{y},{value}" for (x, y), value in zip((at(1, 1), at(2, 2), at(1, 2)), (6.5, bad, 7), strict=True)]
    path = town.folder / town.table("samples", "\n".join([f"x,y,{header}", *lines]))
    options = ["--value", header, "--grid", town.folder / "boundary.gpkg", "--crs", GK, "-o", town.folder / "out.csv"]
    done = CliRunner().invoke(app, list(map(str, ["krige", path, *options])))
    assert done.exit_code == 2 and f"row 3, column {header}" in done.output


def test_portlands_deliveries_agree_with_the_consultants_sheets_and_run_as_a_study(shared, town):
    folder = shared / "data/portland_lab"
    files, crosswalk = sorted(folder.glob("L*_m60.xls")), folder / "Location_Crosswalks.xlsx"
    done = CliRunner().invoke(
        app, list(map(str, ["samples", *files, "--locations", crosswalk, "-o", town.folder / "read.csv"]))
    )
    assert done.exit_code == 0, done.output
    delivered = pd.read_csv(town.folder / "read.csv").replace({"CSS-13": "CSP-13", "CSS-15": "CSP-15"})
    summarised = read(
        [folder / "draft_Combined_data_20190917.xls"], None, "sheet=Metals", "sheet=PAHs", "sheet=Pesticides"
    )[0]
    both = delivered.merge(summarised, on=["sample", "pollutant"])
    assert len(both) == len(summarised) > 300 and delivered["x"].between(-70.28, -70.22).all()
    assert both["detected_x"].tolist() == both["detected_y"].tolist()
    assert both["mg_kg_x"].tolist() == pytest.approx(both["mg_kg_y"].tolist())
    town.sections = {"study": {"kind": "capacity", "cell_size": 200}}
    town.use(
        "samples", path=list(map(str, files)), locations={"path": str(crosswalk), "crs": "EPSG:4326"}, pollutants=["Pb"]
    )
    town.use("soil", bulk_density=1.4).use("capacity", risk_coefficient=0.2, buffer_coefficient=0.6, simulations=0)
    assert soilgrid.run(town.study).tables["samples_over"]["mg_kg"].tolist() == [1430, 855, 780, 546, 420]


def test_a_sheet_of_backgrounds_is_not_taken_for_a_report(tmp_path):
    sheets = {
        "places": {"编号": ["A", "B"], "x": [510, 530], "y": [620, 640]},
        "results": {"编号": ["A", "B"], "Cd": [3, 4], "Pb": [50, 60]},
        "backgrounds": {"元素": ["Cd", "Pb"], "湖南": [0.13, 30], "全国": [0.1, 26]},
    }
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for name, columns in sheets.items():
            pd.DataFrame(columns).to_excel(book, sheet_name=name, index=False)
    assert cells(tmp_path / "a.xlsx") == [3, 50, 4, 60]


def test_a_leachates_column_gives_way_to_the_soils(text):
    assert cells(text("id,Cd (mg/L),Cd (mg/kg)\nA,0.02,3\nB,0.03,4\n")) == [3, 4]


def test_codes_give_a_flag_away_whatever_its_header_but_a_fact_about_a_sample_is_none(text):
    table, journal = read([text("sample,analyte,result,DQ,setting\nA,Pb,33,,U\nA,Cd,50,U,U\nB,Pb,7,J,R\n")])
    assert table["detected"].tolist() == [True, False, True]
    assert any("setting may flag non-detects" in warning for warning in journal.warnings)
    assert cells(text("id,Cd,Cd comment,Pb,setting\nA,5,below LOD,3,U\nB,NS,,4,R\n")) == [-5, 3, 4]


@pytest.mark.parametrize("header", ["From", "层次", "SBD"])
def test_the_depths_of_a_borehole_are_not_repeats(text, header):
    assert cells(text(f"borehole,{header},analyte,result\nA,1,Pb,300\nA,2,Pb,3\n")) == [300, 3]


def test_many_repeats_are_a_warning_and_an_extract_is_not_the_total(text):
    journal = read([text("borehole,odd,analyte,result\nA,1,Pb,300\nA,2,Pb,3\n")])[1]
    assert "If they are different samples" in " ".join(journal.warnings)
    assert cells(text("sample,analyte,result,fraction\nA,Pb,33,Total\nB,Pb,5,Extractable\n")) == [33]


def test_a_report_keeps_each_samples_own_limit_and_takes_no_standard_for_a_sample(text):
    lines = ["Parameter,Units,RSL,第一类用地,SB-1,,SB-2,", "Date:,,,,6/1/2019,,6/2/2019,", "Depth (ft):,,,,0-2,,2-4,"]
    lines += [",,,,Result,RL,Result,RL", "Arsenic,mg/Kg-dry,0.68,20,ND,0.5,ND,0.9", "Lead,mg/kg,400,400,120,1,33,2"]
    path = text("\n".join(lines))
    assert cells(path) == [-0.5, 120, -0.9, 33]
    assert read([path])[0]["bottom_cm"].unique().tolist() == [60.96, 121.92]


def test_one_odd_cell_costs_no_sample_its_place(text):
    rows = "A,５１０,620,Cd,3\nA,510,620,Pb,4\nB,n/a,640,Cd,5\nB,530,640,Pb,6\nB,990,640,Zn,7\n"
    table = read([text("sample,x,y,analyte,result\n" + rows.replace("B,990", "C,990"))])[0]
    assert table["x"].tolist() == [510, 510, 530, 530, 990]
    assert read([text("sample,x,y,analyte,result\nA,510,620,Cd,3\nA,990,620,Cd,4\n")])[0]["x"].tolist() == [510, 990]


def test_any_word_after_a_less_than_sign_is_a_non_detect(text):
    assert cells(text("id,Cd,Cd RL\nA,< det. limit,0.4\nB,2,0.4\n")) == [-0.4, 2]
    with pytest.raises(soilgrid.InputError, match="whose limit cannot be read"):
        cells(text("id,Cd,Pb\nA,2,3\nB,<0.o1,4\nC,3,5\n"))


def test_an_analyte_that_is_not_known_is_named(text):
    table, journal = read([text("sample,analyte,result,unit\nA,Cd,3,mg/kg\nA,Clay,21,%\nA,Laed,40,mg/kg\n")])
    assert table["pollutant"].tolist() == ["Cd"] and "are not used: Laed" in " ".join(journal.warnings)
