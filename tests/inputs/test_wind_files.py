import numpy as np
import pytest

import soilgrid

SECTORS = np.repeat(np.arange(16), np.arange(1, 17))  # 136 records, and 14 calms
ENGLISH = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split()  # noqa: SIM905
CHINESE = "北 北东北 东北 东东北 东 东东南 东南 南东南 南 南西南 西南 西西南 西 西西北 西北 北西北".split()  # noqa: SIM905
LEANING = [f"{name[1:]}偏{name[0]}" if len(name) == 3 else name for name in CHINESE]  # 北东北 is 东北偏北


def records(folder, names, calm, header="direction,speed", per_m_s=1, extra=""):
    rows = [f"{names[sector]},{(1 + sector / 10) * per_m_s:g}" for sector in SECTORS] + [calm] * 14
    (folder / "wind.csv").write_text("\n".join([header, *rows, extra]), encoding="utf-8")
    return folder / "wind.csv"


def assert_right(rose):
    np.testing.assert_allclose(rose.frequency, np.arange(1, 17) / 150)
    np.testing.assert_allclose(rose.speed_m_s, 1 + np.arange(16) / 10)


@pytest.mark.parametrize(
    ("names", "calm", "options", "keys"),
    [
        (np.arange(16) * 22.5, "0,0", {}, {}),
        (np.arange(16) * 22.5, "90,0.2", {"extra": "999999,3\n90,999999\nNA,NA"}, {}),
        ([360, *np.arange(1, 16) * 22.5], "0,1", {}, {"zero_is_calm": True}),
        (ENGLISH, "C,", {"header": "WD,WS (km/h)", "per_m_s": 3.6}, {}),
        ([name.lower() for name in ENGLISH], "calm,0", {"per_m_s": 10}, {"unit": "0.1 m/s"}),
        (CHINESE, "静风,0", {"header": "风向,风速(米/秒)"}, {}),
        ([name + "风" for name in LEANING], "静风,", {"header": "风向,风速"}, {}),
        (999001 + np.arange(16), "999017,0", {}, {}),
        (1 + np.arange(16), "17,0", {}, {"direction_unit": "sectors"}),
    ],
)
def test_records(tmp_path, names, calm, options, keys):
    assert_right(soilgrid.read_wind(records(tmp_path, names, calm, **options), **keys))


def test_directions_across_the_top(tmp_path):
    rows = [
        ["风向", *ENGLISH, "C"],
        ["风频(%)", *np.arange(1, 17) / 1.5, 14 / 1.5],
        ["风速(m/s)", *1 + np.arange(16) / 10, 0],
    ]
    (tmp_path / "rose.csv").write_text("\n".join(",".join(map(str, row)) for row in rows), encoding="utf-8")
    assert_right(soilgrid.read_wind(tmp_path / "rose.csv"))


def test_a_frequency_table_and_soilgrids_own(tmp_path):
    rows = [f"{name},{(index + 1) / 1.5}%,{1 + index / 10}" for index, name in enumerate(CHINESE)]
    (tmp_path / "rose.csv").write_text(
        "\n".join(["风向,出现频率,平均风速", *rows, f"静风,{14 / 1.5}%,"]), encoding="gbk"
    )
    assert_right(rose := soilgrid.read_wind(tmp_path / "rose.csv"))
    rose.to_frame().to_csv(tmp_path / "again.csv", index=False)
    assert_right(soilgrid.read_wind(tmp_path / "again.csv"))


@pytest.mark.parametrize(
    ("names", "options", "advice"),
    [
        (1 + np.arange(16), {}, "direction_unit"),
        (ENGLISH, {"per_m_s": 10}, "Set unit"),
        (ENGLISH, {"header": "风速单位:0.1m/s\n风向,风速"}, "mentions 0.1m/s"),
        (ENGLISH, {"extra": "NNX,3"}, "row 152.*not a direction"),
        (ENGLISH, {"extra": "400,3"}, "row 152.*not a direction"),
    ],
)
def test_doubtful_wind_is_refused(tmp_path, names, options, advice):
    with pytest.raises(soilgrid.InputError, match=advice):
        soilgrid.read_wind(records(tmp_path, names, "C,0", **options))
