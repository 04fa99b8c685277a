"""Boundaries as surveyors deliver them: registry files, tables of corners and drawings."""

import math

import pytest
import shapely
from builders import GK, at, box, layer

import soilgrid
from soilgrid.messages import recording

HEADER = "【属性描述】\n坐标系=2000国家大地坐标系\n几度分带=3\n转换参数=0,0,1,0,0,0,0\n带号=38\n【地块坐标】\n"
CORNERS = ["J1,3000000,500000", "J2,3001000,500000", "J3,3001000,501000", "J4,3000000,501000"]


def areas(path, text=None, encoding="utf-8", **keys):
    """The polygons, with their km2, and the warnings."""
    if text is not None:
        path.write_text(text, encoding=encoding)
    with recording() as journal:
        found = soilgrid.read_layer(path, shapes="polygons", **keys)
    return found.assign(km2=(found.area / 1e6).round(4)), " ".join(journal.warnings)


def square(west, south, side):
    return [(west, south), (west, south + side), (west + side, south + side), (west + side, south)]


def ring(number, west, south, side):
    points = square(west, south, side)
    return "".join(f"J{i % 4 + 1},{number},{y},{x}\n" for i, (x, y) in enumerate([*points, points[0]]))


@pytest.mark.parametrize("prefix", [0, 38_000_000])
def test_registry_parcels_with_holes_and_parts(tmp_path, prefix):
    x, y = prefix + 500_000, 3_000_000
    first = "15,76.0000,1,甲,面,,,,@\n" + ring(1, x, y, 1000) + ring(2, x + 9, y + 9, 500) + ring(3, x - 300, y, 100)
    found, warned = areas(tmp_path / "a.txt", HEADER + first + "4,4,2,乙,@\n" + ring(1, x, y + 5000, 200), "gbk")
    assert (found["km2"].tolist(), found["地块名称"].tolist(), warned) == ([0.76, 0.04], ["甲", "乙"], "")
    assert found.crs == "EPSG:4526" and found.total_bounds.tolist() == [38_499_700, y, 38_501_000, y + 5200]


@pytest.mark.parametrize(
    ("header", "easting", "code"),
    [("坐标系=1980西安坐标系\n带号=\n", 39_500_000, 2363), ("坐标系=54北京坐标系\n带号=20\n", 500_000, 21420)],
)
def test_the_registrys_datum_and_zone(tmp_path, header, easting, code):
    text = f"[属性描述]\n{header}[地块坐标]\n5,,1,@\n" + ring(1, easting, 3_000_000, 100)
    assert areas(tmp_path / "a.txt", text)[0].crs.to_epsg() == code


def test_a_citys_own_system_is_not_the_national_one(tmp_path):
    text = HEADER.replace("2000国家大地", "某市2000") + "5,,1,@\n" + ring(1, 500_000, 3_000_000, 100)
    with pytest.raises(soilgrid.InputError, match="have no CRS"):
        areas(tmp_path / "a.txt", text)


def test_a_registry_file_in_degrees_has_no_header(tmp_path):
    (tmp_path / "a.txt").write_text("5,1,1,a,@\n" + ring(1, 114, 27, 0.5), encoding="utf-8")
    assert soilgrid.read_layer(tmp_path / "a.txt", crs=4490).total_bounds.tolist() == [114, 27, 114.5, 27.5]


def test_a_registry_file_that_contradicts_itself(tmp_path):
    path, whole = tmp_path / "a.txt", HEADER + "5,100,1,@\n" + ring(1, 38_500_000, 3_000_000, 1000)
    warned = areas(path, "".join(whole.splitlines(True)[:-2]))[1]
    assert "5 points, but 3 follow" in warned and "enclose 50.0000 ha" in warned
    with pytest.raises(soilgrid.InputError, match="带号 is 39, but the eastings begin with 38"):
        areas(path, whole.replace("=38", "=39"))
    with pytest.raises(soilgrid.InputError, match=r"a.txt, line 9"):
        areas(path, whole.replace("J2,1,3001000", "J2,1,3OO1000"))


@pytest.mark.parametrize("header", ["X,Y", "X(北),Y(东)", "北坐标(X),东坐标(Y)"])
def test_corner_points(tmp_path, header):
    found, warned = areas(tmp_path / "a.csv", "\n".join([f"拐点编号,{header}", *CORNERS]), crs=GK)
    assert found.geometry[0].equals(shapely.box(500_000, 3_000_000, 501_000, 3_001_000)) and "joined" not in warned


def test_corners_of_several_parcels(tmp_path):
    points = [*square(0, 0, 1000), *square(2000, 0, 500)]

    def table(header, labels):
        rows = (f"{label},{x},{y}" for label, (x, y) in zip(labels, points, strict=True))
        return areas(tmp_path / "a.csv", "\n".join([f"{header},x,y", *rows]), crs="local")

    assert table("地块名称", ["乙", "", "", "", "甲", "", "", ""])[0]["km2"].tolist() == [1, 0.25]
    assert table("点号", ["J1", "J2", "J3", "J4"] * 2)[0]["km2"].tolist() == [1.25]
    points = [*square(0, 0, 1000)[:3], (2000, 1000), (2500, 500), (2000, 0)]
    assert "If the column 厂区 tells parcels apart" in table("厂区", "东东东西西西")[1]


@pytest.mark.parametrize(
    ("rows", "error"),
    [
        ([CORNERS[i] for i in (0, 2, 1, 3)], "crosses itself at 500500 3000500"),
        (CORNERS[:2], "at least three corners"),
        ([*CORNERS[:2], "J3,,", CORNERS[3]], "row 4.*J3.*has no coordinates"),
    ],
)
def test_corners_that_make_no_outline(tmp_path, rows, error):
    with pytest.raises(soilgrid.InputError, match=error):
        areas(tmp_path / "a.csv", "\n".join(["拐点,X,Y", *rows]), crs=GK)


def polyline(name, points, closed=True, paper=False):
    vertices = "".join(f"10\n{500_000 + x}\n20\n{3_000_000 + y}\n" for x, y in points)
    return f"0\nLWPOLYLINE\n8\n{name}\n67\n{paper:d}\n90\n{len(points)}\n70\n{closed:d}\n{vertices}"


def drawing(*entities, units=6):
    header = f"0\nSECTION\n2\nHEADER\n9\n$DWGCODEPAGE\n3\nANSI_936\n9\n$INSUNITS\n70\n{units}\n0\nENDSEC\n"
    return f"{header}0\nSECTION\n2\nENTITIES\n{''.join(entities)}0\nENDSEC\n0\nEOF\n"


SITE = square(0, 0, 1000)
RED = polyline("红线", SITE)
HATCH = (
    "0\nHATCH\n8\nb\n2\nSOLID\n70\n1\n91\n1\n92\n3\n72\n0\n73\n1\n93\n3\n"
    + "".join(f"10\n{500_000 + x}\n20\n{3_000_000 + y}\n" for x, y in square(100, 100, 100)[:3])
    + "97\n0\n75\n0\n76\n1\n98\n0\n"
)


@pytest.mark.parametrize(
    ("entities", "km2", "warning"),
    [
        ([RED, RED, polyline("红线", square(200, 200, 500))], 0.75, "cut out as holes: 1"),
        ([RED, HATCH], 1, "红线 (1,000,000 m²), b (5,000 m²)"),
        ([RED, polyline("road", [(-500, 0), (2000, 900)], False)], 1, "left out, on the layers road"),
        ([polyline("0", [*SITE, (0.003, 0.002)], False)], 1, ""),
        ([polyline("0", SITE[:3], False), polyline("0", [(1000.01, 1000), SITE[3], SITE[0]], False)], 1, ""),
        ([RED, polyline("0", square(-500, -500, 2000), paper=True)], 1, ""),
    ],
)
def test_drawings(tmp_path, entities, km2, warning):
    found, warned = areas(tmp_path / "a.dxf", drawing(*entities), crs=GK)
    assert found.union_all().area / 1e6 == pytest.approx(km2, abs=1e-4)
    assert warning in warned and bool(warned) == bool(warning)


@pytest.mark.parametrize("encoding", ["utf-8", "gbk"])
def test_a_drawings_frame_is_not_its_boundary(tmp_path, encoding):
    text = drawing(RED, polyline("图框", square(-500, -500, 2000)))
    with pytest.raises(soilgrid.InputError, match=r'frame.*Layer = "红线"'):
        areas(tmp_path / "a.dxf", text, encoding, crs=GK)
    assert areas(tmp_path / "a.dxf", crs=GK, where={"Layer": "红线"})[0]["km2"].tolist() == [1]


def test_a_building_never_stands_in_for_a_boundary_with_a_gap(tmp_path):
    text = drawing(polyline("red", [*SITE, (2, 0)], False), HATCH)
    with pytest.raises(soilgrid.InputError, match=r"\[red\]: the lines do not close.*50000[02], 3000000"):
        areas(tmp_path / "a.dxf", text, crs=GK)


def test_a_local_drawing_in_millimetres_is_warned_of(tmp_path):
    assert "its unit as mm" in areas(tmp_path / "a.dxf", drawing(RED, units=4), crs="local")[1]


def test_lines_inside_lines_are_warned_of(tmp_path):
    nearly = shapely.LineString([at(0, 0), at(3, 0), at(3, 3), at(0, 3), at(0, 0.00001)])
    layer([nearly, box(1, 1, 2, 2).boundary]).to_file(tmp_path / "a.gpkg")
    found, warned = areas(tmp_path / "a.gpkg")
    assert found["km2"].tolist() == [9, 1] and "are not cut out: 1" in warned


def test_arcs_in_wkt(tmp_path):
    text = 'id,wkt\n1,"CURVEPOLYGON(CIRCULARSTRING(0 0,1000 0,0 0))"\n2,"POLYGON((0 0,0 1000,1000 0,0 0))"\n'
    found = areas(tmp_path / "a.csv", text, crs="local")[0]
    assert found["km2"].tolist() == pytest.approx([math.pi / 4, 0.5], rel=1e-3)
    with pytest.raises(soilgrid.InputError, match=r"row 4.*is not WKT"):
        areas(tmp_path / "a.csv", text + '3,"CURVEPOLYGON(("\n', crs="local")
