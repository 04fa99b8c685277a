"""Each way of saving a table must give the same numbers as its clean twin, or an error that names the fix."""

import re

import numpy as np
import openpyxl
import pytest

import soilgrid
from soilgrid.messages import recording

HEADER = "id,lon,lat,Cd (mg/kg),Hg (mg/kg)\n"
BODY = "S1,116.5,39.75,0.25,0.04\nS2,116.25,39.5,1.5,0.01\nS3,116.75,40.25,12.5,0.3\nS4,116.1,40.1,3.25,0.2\n"
CLEAN = HEADER + BODY
CHINESE = "编号,经度,纬度,镉(mg/kg),汞(mg/kg)\n" + BODY
MICRO = BODY.replace("0.04", "40").replace("0.01", "10").replace("0.3\n", "300\n").replace("0.2\n", "200\n")
EXPECTED = [[116.5, 39.75, 0.25, 0.04], [116.25, 39.5, 1.5, 0.01], [116.75, 40.25, 12.5, 0.3], [116.1, 40.1, 3.25, 0.2]]
WIDE = {code: code + 0xFEE0 for code in map(ord, "0123456789.()<")}


def read(path, **keys):
    samples = soilgrid.read_samples(path, ["Cd", "Hg"], **{"crs": "EPSG:4490", **keys})
    return np.column_stack([samples.geometry.x, samples.geometry.y, samples["Cd"], samples["Hg"]])


def saved(folder, text, encoding="utf-8", name="样点 1.csv"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append(
                [float(cell) if re.fullmatch(r"\d+\.?\d*", cell) else cell or None for cell in line.split(",")]
            )
    book.save(folder / "lab.xlsx")
    return folder / "lab.xlsx"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "gbk", "gb18030"])
def test_chinese_encodings(tmp_path, encoding):
    np.testing.assert_allclose(read(saved(tmp_path, CHINESE.replace("\n", "\r\n"), encoding)), EXPECTED)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8"])
def test_the_micro_sign_survives(tmp_path, encoding):
    np.testing.assert_allclose(read(saved(tmp_path, HEADER.replace("Hg (m", "Hg (µ") + MICRO, encoding)), EXPECTED)


LAYOUTS = {
    "title": "Soil survey 2024\n\n# by the county laboratory\n" + CLEAN,
    "details above": "Client,County,Report,2024-17\nDate,2024-05-01\n" + CLEAN,
    "blank rows": HEADER + "\n" + BODY.replace("\n", "\n,,,,\n"),
    "notes below": CLEAN + "\nNote: dried, sieved, and ground\n注：以干基计\nChecked by the laboratory\n",
    "totals": CLEAN + "平均值,116.4,39.9,4.4,0.14\nMax,116.75,40.25,12.5,0.3\n",
    "header again": CLEAN.replace("S3", HEADER + "S3"),
    "legend": "id,lon,lat,Cd,Hg,,id,\n" + BODY.replace("\n", ",,1,town\n", 1),
    "units row": "id,lon,lat,Cd,Hg\n,°,°,mg/kg,μg/kg\n" + MICRO,
    "labelled units row": "编号,经度,纬度,镉,汞\n单位,-,-,mg/kg,ng/g\n" + MICRO,
    "merged header": "编号,坐标,,含量(mg/kg),含量(μg/kg)\n,经度,纬度,镉,汞\n" + MICRO,
    "two languages": "编号,经度,纬度,镉(mg/kg),汞(μg/kg)\nid,lon,lat,Cd,Hg\n" + MICRO,
    "unit in the title": "单位：μg/kg\nid,lon,lat,Cd (ppm),Hg\n" + MICRO,
    "names": "ID,LONGITUDE,Latitude,cadmium_ug_g,总汞 Hg/(µg·kg⁻¹)\n" + MICRO,
    "ppb": "id,x,y,Cd [ppm],Hg ppb\n" + MICRO,
    "unit above one column": ",,,,μg/kg\nid,lon,lat,Cd,Hg\n" + MICRO,
    "spanning unit": "编号,坐标,,重金属含量(ppm),\n,经度,纬度,镉,汞\n" + BODY,
    "method row": HEADER + "检测方法,,,GB/T 17141,GB/T 22105\n" + BODY + "检测人,甲,审核人,乙,\n",
    "full width": CHINESE.translate(WIDE),
    "padded": CLEAN.replace(",", " , "),
    "swapped": CLEAN.replace("lon,lat", "y,x"),
    "below a limit": CLEAN.replace("0.01", "<0.02").replace("0.04", "0.08L"),
    "limit row": HEADER + "检出限,,,0.01,0.02\n" + BODY.replace("0.01", "未检出"),
    "stated limit": CLEAN.replace("0.01", "ND(0.02)").replace("0.04", "＜ 0.08"),
    "powers": CLEAN.replace("0.04", "4×10⁻²").replace("12.5", "1.25E+01"),
    "sexagesimal": CLEAN.replace("116.5,39.75", "116°30′00″E,N39°45'").replace("116.25", "116度15分0秒"),
}
TEXTS = {
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": "id lon lat Cd Hg\n" + BODY.replace(",", "   "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": HEADER + re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', BODY),
    "stated separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "one column of both": re.sub(
        r"(\w[\w.]*,(?:lat|[34][\d.]+)),", r'"\1",', CLEAN.replace(",3.25", ", 3.25").replace(",12.5", ",12.50")
    ),
    "old line ends": CLEAN.replace("\n", "\r"),
}


@pytest.mark.parametrize("name", LAYOUTS | TEXTS)
def test_text_files(tmp_path, name):
    np.testing.assert_allclose(read(saved(tmp_path, (LAYOUTS | TEXTS)[name])), EXPECTED)


@pytest.mark.parametrize("name", LAYOUTS)
def test_workbooks(tmp_path, name):
    np.testing.assert_allclose(read(workbook(tmp_path, data=LAYOUTS[name], about="Read me")), EXPECTED)


def test_sheets_are_joined_by_id_not_by_position(tmp_path):
    rows = [line.split(",") for line in CHINESE.splitlines()]
    places = "\n".join(",".join(row[:3]) for row in rows)
    results = "\n".join(",".join([row[0], *row[3:]]) for row in [rows[0], *rows[:0:-1]])
    np.testing.assert_allclose(read(workbook(tmp_path, results=results, places=places)), EXPECTED)
    with pytest.raises(soilgrid.InputError, match=r"\[results\], row 3, column 镉"):
        read(workbook(tmp_path, results=results.replace("12.5", "12..5"), places=places))


def test_a_title_speaks_only_for_its_own_sheet(tmp_path):
    rows = [line.split(",") for line in ("编号,经度,纬度,镉,汞\n" + MICRO).splitlines()]
    first, second = ("\n".join(",".join([row[0], *row[part]]) for row in rows) for part in (slice(1, 4), slice(4, 5)))
    np.testing.assert_allclose(read(workbook(tmp_path, first=first, second="单位:μg/kg\n" + second)), EXPECTED)


@pytest.mark.parametrize(
    "text",
    [
        "编号,经度,,,纬度,,,镉,汞\n,度,分,秒,度,分,秒,,\nS1,113,30,36,26,32,24,1,1\n",
        "编号,经度(DD.MMSS),纬度(DD.MMSS),镉,汞\nS1,113.3036,26.3224,1,1\n",
        "编号,经度,纬度,镉,汞\nS1,E:113°30′36〃,N:26°32′24〃,1,1\n",
    ],
)
def test_degrees_minutes_and_seconds(tmp_path, text):
    np.testing.assert_allclose(read(saved(tmp_path, text)), [[113.51, 26.54, 1, 1]])


@pytest.mark.parametrize(
    ("text", "warning"),
    [(CLEAN.replace("S2", "#2"), "rows 3 are taken for notes"), (CLEAN.replace("lon", "lon(GCJ02)"), "web-map")],
)
def test_what_may_be_a_mistake_is_warned_of(tmp_path, text, warning):
    with pytest.warns(soilgrid.SoilgridWarning, match=warning):
        read(saved(tmp_path, text))


def test_like_sheets_must_be_chosen_or_listed(tmp_path):
    lines = BODY.splitlines(keepends=True)
    path = workbook(tmp_path, north=HEADER + "".join(lines[:2]), south=HEADER + "".join(lines[2:]))
    with pytest.raises(soilgrid.InputError, match="Set sheet"):
        read(path)
    np.testing.assert_allclose(read(path, sheet=["north", "south"]), EXPECTED)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (CLEAN.replace("0.01", "ND"), 'row 3, column Hg .*"ND".*detection_limit'),
        (CLEAN.replace("0.01", "-0.02"), "negative_is_non_detect"),
        (CLEAN.replace("1.5", "1.5①"), "row 3, column Cd.* not a number"),
        (CLEAN.replace("0.25", ">100", 1), "row 2, column Cd"),
        (CLEAN.replace("1.5", "1,5"), "row 3 has 6 fields"),
        (CLEAN.replace("S2", '"S2'), "line 3 is never closed"),
        (CLEAN.replace("Hg (mg/kg)", "Hg (mg/L)"), "unit mg/L cannot be used"),
        (CLEAN.replace("Hg (mg/kg)", "Hg") + "注：汞的单位为 μg/kg\n", "mentions μg/kg"),
        (CLEAN.replace("id,", "镉,"), "could each be meant"),
        (CLEAN.replace("Hg", "Zn"), "no column Hg"),
        (CLEAN.replace("116.25,39.5", "39.5,116.25"), "row 3: 39.5, 116.25 cannot be"),
        (CLEAN.replace("116.25", "116°75′"), "row 3, column lon"),
        ('id,x,y,Cd,Hg\nA,116,39,"1,250",1\nB,117,40,7,2\n', 'Set decimal = ","'),
        ("单位:mg/kg，汞为μg/kg\nno,lon,lat,镉,汞\n" + MICRO.replace("S", ""), "mentions mg/kg, μg/kg"),
        ("id,lon,lat,Cd (ppm),Hg\n" + MICRO + "注:汞的单位为10-9\n", "mentions 10-9"),
        ("id,lon,lat,Cd (ppm),Hg,汞单位\n" + MICRO.replace("\n", ",μg/kg\n"), "mentions μg/kg"),
        ("编号,经度,纬度,有效态(mg/kg),\n,,,镉,汞\n" + BODY, "no column Cd.*有效态 镉"),
        (HEADER + "检出限(μg/kg),,,10,20\n" + BODY.replace("0.01", "ND"), "detection_limit"),
        (HEADER + "LOD,,,1,0.1\n" + BODY.replace("0.01", "ND") + "LOD,,,1,0.2\n", "detection_limit"),
        (BODY, "no header row"),
        (HEADER, "no rows of data"),
        ("", "no rows of data"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused(tmp_path, text, advice):
    with pytest.raises(soilgrid.InputError, match=f"(?s)样点 1.csv.*{advice}"):
        read(saved(tmp_path, text))


@pytest.mark.parametrize(("decimal", "value"), [(",", 1.25), (".", 1250)])
def test_decimal_settles_the_doubt(tmp_path, decimal, value):
    assert read(saved(tmp_path, 'id,x,y,Cd,Hg\nA,116,39,"1,250",1\nB,117,40,7,2\n'), decimal=decimal)[0, 2] == value


@pytest.mark.parametrize(("rule", "value"), [("half", 0.01), ("zero", 0), ("limit", 0.02), ("sqrt2", 0.0141421356)])
@pytest.mark.parametrize("written", ["<20", "ND", "-20"])
def test_non_detects_follow_the_rule_and_are_reported(tmp_path, rule, value, written):
    path = saved(tmp_path, "id,lon,lat,Cd,Hg (ppb)\n" + MICRO.replace(",10\n", f",{written}\n"))
    with recording() as journal:
        found = read(path, non_detects=rule, detection_limits={"汞": 0.02}, negative_is_non_detect=True)
    assert found[1, 3] == pytest.approx(value)
    assert "(25.0%) are non-detects" in journal.warnings[0]


def test_gaps_are_left_out_with_a_warning(tmp_path):
    with recording() as journal:
        found = read(
            saved(tmp_path, CLEAN.replace("116.5,", ",").replace("1.5", "/").replace("12.5", "-9999")), nodata=-9999
        )
    np.testing.assert_array_equal(found[:, 2], [np.nan, np.nan, 3.25])
    assert ["rows 2." in journal.warnings[0], "rows 3, 4)" in journal.warnings[1]] == [True, True]


def test_where_and_id(tmp_path):
    path = saved(tmp_path, "id,type,code\n1,School,007\n1,School,007\n2,shop,008\n3,school ,009\n")
    assert soilgrid.read_table(path, where={"type": "school"}, id="id")["code"].tolist() == ["007", "009"]
    with pytest.raises(soilgrid.InputError, match=r"no row has type = farm.*School"):
        soilgrid.read_table(path, where={"type": "farm"})


@pytest.mark.parametrize("blank", ["n/a", "NaN", "#DIV/0!"])
def test_a_first_row_without_a_value_is_not_the_header(tmp_path, blank):
    (tmp_path / "t.csv").write_text(f"site,evidence,value\nA,CAT,{blank}\nB,CAT,2\nC,CAT,3")
    table = soilgrid.read_table(tmp_path / "t.csv")
    assert (list(table), len(table)) == (["site", "evidence", "value"], 3)


FIRST_ROWS = {
    "a named control": "点位,存活率\nCK,80\n12,20",
    "its replicates": "点位,存活率\nCK,80\nCK,84\n12,20\n12,24\n13,35",
    "the id last": "存活率,点位\n80,CK\n20,12",
    "more names than values": "site,plot,survival\nCK,CK-a,80\n12,1,20\n13,2,35",
    "a word for a value": "site,Cd,Pb\nA,trace,31\nB,0.4,52\nC,0.7,48",
    "a dash": "site,survival\nA,-\nB,20\nC,35",
    "not measured": "点位,存活率\nCK,未测\n12,20\n13,35",
}


@pytest.mark.parametrize("title", ["", "Earthworm test\n"])
@pytest.mark.parametrize("name", FIRST_ROWS)
def test_a_first_row_with_words_among_numbers_is_not_the_header(tmp_path, name, title):
    header, *rows = FIRST_ROWS[name].splitlines()
    table = soilgrid.read_table(saved(tmp_path, title + FIRST_ROWS[name]))
    assert (list(table), len(table)) == (header.split(","), len(rows))


@pytest.mark.parametrize("text", ["Yearly means\nsite,Cd,2020\n11,0.4,7\n12,0.6,9", "点位,镉,钠\nsite,Cd,Na\n11,0.4,7"])
def test_a_header_may_name_a_year_or_sodium(tmp_path, text):
    table = soilgrid.read_table(saved(tmp_path, text))
    assert table.iloc[0].astype(float).tolist() == [11, 0.4, 7]
