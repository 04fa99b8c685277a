"""Tables of releases and parcels as people keep them."""

import datetime

import openpyxl
import pytest
from builders import GK, at

import soilgrid
from soilgrid.inputs.source import Source
from soilgrid.messages import Problems, recording
from soilgrid.studies.inventory.read.release_table import read_releases
from soilgrid.studies.shared.read.reader import InputReader

KEYS = "facility,pathway,pollutant,"


@pytest.fixture
def releases(tmp_path):
    """The keys of each row but the first three, and the warnings."""

    def read(text, name="releases.csv"):
        if text:
            (tmp_path / name).write_text(text, encoding="utf-8")
        with recording() as journal:
            rows = list(read_releases(Source(path=tmp_path / name), survey := InputReader(Problems())))
        survey.problems.raise_any()
        own = [keys.model_dump(exclude_none=True, exclude=set(KEYS.split(",")), warnings=False) for _, keys in rows]
        return own, journal.warnings

    return read


@pytest.mark.parametrize(
    "text",
    [
        f"序号,{KEYS}flow_m3_h,mass_kg,Remarks,备注,备注\n1,a,stack,Cd,30,2,checked,x,y",
        f"{KEYS}flow_m3_h,mass_kg\n,,,m³/h,kg\na,stack,Cd,30,2",
        f"{KEYS}flow_m3_h,mass_kg\n-,-,-,h,kg\na,stack,Cd,30,2",
        f"{KEYS}Flow (m3/h),mass [kg]\na,stack,Cd,30,2",
        "设施名称,排放途径,污染物,排气量（立方米/小时）,事故泄漏量（千克）\na,stack,Cd,30,2",
    ],
)
def test_ordinary_releases_are_read(releases, text):
    assert releases(text) == ([{"flow_m3_h": 30, "mass_kg": 2}], [])


@pytest.mark.parametrize(
    ("columns", "advice"),
    [
        ("flow_m3_h,mass_kg\n,,,m3/h,t", "Did you mean mass_kg"),
        ("flow_m3_h (m3/s),mass_kg", "Did you mean flow_m3_h"),
        ("flow_m3_h,mass_t", "Did you mean mass_kg"),
        ("flow_m3_h,去除效率", "Did you mean removal_percent"),
        ("mass (kg),mass_kg", "both mean mass_kg"),
    ],
)
def test_another_unit_is_refused(releases, columns, advice):
    with pytest.raises(soilgrid.InputError, match=advice):
        releases(f"{KEYS}{columns}\na,stack,Cd,30,2")


def test_an_unread_column_of_numbers_is_pointed_out(releases):
    rows, (misspelt, unknown) = releases(f"{KEYS}mass_kg,removel_percent,烟囱高度\na,stack,Cd,2,95,30")
    assert rows == [{"mass_kg": 2}]
    assert "If it means removal_percent" in misspelt and "烟囱高度 is not used" in unknown


def test_percent_signs_typed_or_formatted(releases, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(f"{KEYS}removal_percent,deposition_share,soil_share (%)".split(","))
    book.active.append(["a", "stack", "Cd", 0.95, 0.2, 0.5])
    book.active.append(["a", "stack", "Cd", "95%", "20%", 50])
    for cell in book.active[2][3:]:
        cell.number_format = "0%"
    book.save(tmp_path / "releases.xlsx")
    assert releases("", "releases.xlsx")[0] == [{"removal_percent": 95, "deposition_share": 0.2, "soil_share": 0.5}] * 2


def dated(*dates):
    return "\n".join([f"{KEYS}mass_kg,date", *(f"a,accident,Cd,1,{date}" for date in dates)])


@pytest.mark.parametrize(
    ("dates", "month", "day"),
    [
        (["6/14/2012"], 6, 14),
        (["3/3/2012"], 3, 3),
        (["3/4/2012", "6/14/2012"], 3, 4),
        (["3.4.2012", "14.6.2012"], 4, 3),
    ],
)
def test_dates_whose_order_is_plain(releases, dates, month, day):
    assert releases(dated(*dates))[0][0]["date"] == datetime.date(2012, month, day)


@pytest.mark.parametrize("others", [[], ["2012-06-14"], ["14-Jun-2012"], ["6/14/2012", "14/6/2012"]])
def test_a_doubtful_date_is_not_guessed(releases, others):
    with pytest.raises(soilgrid.InputError, match=r'row 2, column date: "3/4/2012" may have the day or the month'):
        releases(dated("3/4/2012", *others))


def ranked(town, plans):
    header = "名称,x,y,规划用地类型,土壤污染物数（种）,企业数量（家）,人口密度,"
    header += "周边敏感点数(1km内),管控成本(万元),地块收益(万元)"
    numbers = ["10,1,200", "0,3,100", "5,2,300"]
    rows = ["{},{},{},{},{},1,5,9".format("ABC"[i], *at(5 * i, 0), plan, numbers[i]) for i, plan in enumerate(plans)]
    town.sections = {"study": {"kind": "sites"}}
    return soilgrid.run(town.use("sites", path=town.table("parcels", "\n".join([header, *rows])), crs=GK).study)


def test_parcels_with_official_uses_and_counting_words(town):
    result = ranked(town, ["一类居住用地、二类居住用地", "商服用地", "M1"])
    assert len(result.tables["plans"]) == 3
    assert "二类居住用地 → residential, 商服用地 → commercial, M1 → industrial" in " ".join(result.summary["notes"])
    assert result.tables["sites"].set_index("name")["risk"].to_dict() == {"A": 0.25, "B": 0, "C": 0.5}
    assert any("周边敏感点数(1km内) is not used" in text for text in result.warnings)


@pytest.mark.parametrize("use", ["商住用地", "非居住用地", "工业遗址公园"])
def test_a_mixed_use_is_not_guessed(town, use):
    with pytest.raises(soilgrid.InputError, match=f'row 3, column 规划用地类型: "{use}" has a use that is not known'):
        ranked(town, ["住宅", use, "工业"])


@pytest.mark.parametrize("group", ["Values", "Laboratory data", "实测数据"])
def test_a_general_heading_over_pollutants(tmp_path, group):
    rows = [f"Details,,{group},,,", "id,village,longitude,latitude,Cd (mg/kg),Pb (mg/kg)"]
    rows += ["S1,East,113.49,26.61,0.3,37", "S2,West,113.58,26.48,0.7,128"]
    (tmp_path / "samples.csv").write_text("\n".join(rows), encoding="utf-8")
    samples = soilgrid.read_samples(tmp_path / "samples.csv", crs=4490)
    assert samples[["Cd", "Pb"]].to_numpy().tolist() == [[0.3, 37], [0.7, 128]]
