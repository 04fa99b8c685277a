import struct
import zipfile

import numpy as np
import pytest
import shapely
from builders import GK, at, box, layer
from pyproj import CRS

import soilgrid
from soilgrid.inputs.places.offsets import remove_offset, to_bd09, to_gcj02
from soilgrid.inputs.places.systems import parse_system
from soilgrid.messages import recording

FIELDS = [box(0, 0, 1, 1), box(2, 0, 3, 2)]


def assert_fields(found):
    found = found.to_crs(GK)
    assert found.area.tolist() == pytest.approx([1e6, 2e6], rel=1e-6)
    assert found.iloc[:, 0].tolist() == ["水田", "旱地"] or found["Name"].tolist() == ["水田", "旱地"]


@pytest.mark.parametrize(
    ("name", "driver"),
    [("地块 a.shp", None), ("a.gpkg", None), ("a.geojson", None), ("a.gdb", "OpenFileGDB"), ("a.kml", "KML")],
)
def test_formats(tmp_path, name, driver):
    layer(shapely.force_3d(FIELDS, 50), Name=["水田", "旱地"]).to_file(tmp_path / name, driver=driver)
    assert_fields(found := soilgrid.read_layer(tmp_path / name))
    assert not found.has_z.any()


@pytest.mark.parametrize("encoding", ["GBK", "UTF-8"])
@pytest.mark.parametrize("cpg", [None, "UTF-8"])
def test_zipped_shapefile_without_a_true_cpg(tmp_path, encoding, cpg):
    layer(FIELDS, 地类=["水田", "旱地"]).to_file(tmp_path / "a.shp", encoding=encoding)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for suffix in ("shp", "shx", "dbf", "prj"):
            archive.write(tmp_path / f"a.{suffix}", f"数据/地块.{suffix}")
        if cpg:
            archive.writestr("数据/地块.cpg", cpg)
    assert_fields(soilgrid.read_layer(tmp_path / "a.zip", where={"地类": ["水田", "旱地"]}))


def test_an_archive_that_unpacks_too_far_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("soilgrid.inputs.source.MAX_UNPACKED_BYTES", 1000)
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.shp", bytes(2000))
    with pytest.raises(soilgrid.InputError, match="unpacks to"):
        soilgrid.read_layer(tmp_path / "a.zip")


def test_invalid_and_empty_shapes(tmp_path):
    bow_tie = shapely.Polygon([at(0, 0), at(2, 2), at(2, 0), at(0, 2)])
    layer([bow_tie, None, shapely.MultiPolygon(FIELDS)]).to_file(tmp_path / "a.gpkg")
    with pytest.warns(soilgrid.SoilgridWarning, match="1 of 3 rows have no polygon"):
        assert soilgrid.read_layer(tmp_path / "a.gpkg", shapes="polygons").area.tolist() == pytest.approx([2e6, 3e6])


def test_a_boundary_of_lines(tmp_path):
    halves = [shapely.LineString([at(0, 0), at(2, 0), at(2, 2)]), shapely.LineString([at(2, 2), at(0, 2), at(0, 0)])]
    holed = box(0, 0, 3, 3).difference(box(1, 1, 2, 2)).boundary
    for lines, km2 in ((halves, 4), ([holed], 8)):
        layer(lines).to_file(tmp_path / "a.shp")
        assert soilgrid.fishnet(soilgrid.read_layer(tmp_path / "a.shp", shapes="polygons"))["area_km2"].sum() == km2
    layer(halves[:1]).to_file(tmp_path / "a.shp")
    with pytest.raises(soilgrid.InputError, match="do not close"):
        soilgrid.read_layer(tmp_path / "a.shp", shapes="polygons")


def test_several_layers_need_a_choice(tmp_path):
    for name in ("old", "new"):
        layer(FIELDS).to_file(tmp_path / "a.gpkg", layer=name)
    with pytest.raises(soilgrid.InputError, match="set layer to one of: old, new"):
        soilgrid.read_layer(tmp_path / "a.gpkg")


@pytest.mark.parametrize(
    ("name", "epsg_name"),
    [
        ("CGCS2000_3_Degree_GK_CM_117E", "CGCS2000 / 3-degree Gauss-Kruger CM 117E"),
        ("CGCS2000_3_Degree_GK_Zone_45", "CGCS2000 / 3-degree Gauss-Kruger zone 45"),
        ("CGCS2000_GK_Zone_20", "CGCS2000 / Gauss-Kruger zone 20"),
        ("Xian_1980_3_Degree_GK_Zone_39", "Xian 1980 / 3-degree Gauss-Kruger zone 39"),
        ("Xian_1980_GK_CM_111E", "Xian 1980 / Gauss-Kruger CM 111E"),
        ("Beijing_1954_GK_Zone_20N", "Beijing 1954 / Gauss-Kruger CM 117E"),
        ("Beijing_1954_3_Degree_GK_CM_114E", "Beijing 1954 / 3-degree Gauss-Kruger CM 114E"),
        ("GCS_China_Geodetic_Coordinate_System_2000", "China Geodetic Coordinate System 2000"),
        ("WGS_1984_UTM_Zone_50N", "WGS 84 / UTM zone 50N"),
        ("西安80", "Xian 1980"),
    ],
)
def test_esri_names(name, epsg_name):
    assert parse_system(name).crs.name == epsg_name


@pytest.mark.parametrize("name", ["foo", "UTM", "EPSG:99999", "CGCS2000_3_Degree_GK_CM_116E"])
def test_a_name_is_never_taken_for_a_similar_one(name):
    with pytest.raises(soilgrid.InputError, match="is not known"):
        parse_system(name)


def test_a_datum_shift_that_old_gdal_added_is_dropped():
    shifted = CRS(2415).to_wkt("WKT1_GDAL").replace('"7024"]],', '"7024"]],TOWGS84[15.8,-154.4,-82.3,0,0,0,0],')
    assert CRS(shifted).is_bound
    assert parse_system(shifted).crs == CRS(2415)


def point_from(folder, x, y, header="x,y", **keys):
    (folder / "p.csv").write_text(f"{header}\n{x},{y}\n", encoding="utf-8")
    return soilgrid.read_layer(folder / "p.csv", **keys).geometry[0].coords[0]


@pytest.mark.parametrize(
    "given", [(440_000, 4_420_000), (39_440_000, 4_420_000), (4_420_000, 440_000), (4_420_000, 39_440_000)]
)
@pytest.mark.parametrize(("crs", "easting"), [(4548, 440_000), (4527, 39_440_000)])
def test_zone_prefix_and_surveyors_axes(tmp_path, given, crs, easting):
    assert point_from(tmp_path, *given, crs=crs) == (easting, 4_420_000)


@pytest.mark.parametrize(
    ("point", "crs", "advice"),
    [
        ((116.4, 39.9), None, "EPSG:4490"),
        ((39_440_000, 4_420_000), None, "zone 39.*EPSG:4527.*EPSG:2363.*EPSG:2415"),
        ((38_440_000, 4_420_000), 4548, "EPSG:4526"),
        ((38_440_000, 4_420_000), 4527, "EPSG:4526"),
        ((116.4, 39.9), 4548, "look like degrees"),
        ((440_000, 4_420_000), 4326, "Gauss-Krüger or UTM"),
    ],
)
def test_a_missing_or_wrong_crs_gets_a_suggestion(tmp_path, point, crs, advice):
    with pytest.raises(soilgrid.InputError, match=advice):
        point_from(tmp_path, *point, crs=crs)


def test_local_kilometres(tmp_path):
    assert point_from(tmp_path, 1.5, 2, crs="local_km") == (1500, 2000)
    assert point_from(tmp_path, 1.5, 2, "x (km),y (km)", crs="local") == (1500, 2000)
    assert point_from(tmp_path, 1.5, 2, "x (km),y (km)", crs="local_km") == (1500, 2000)


def test_web_map_offsets():
    # The example in the README of the coordtransform package.
    tiananmen = np.array([[116.404, 39.915]])
    np.testing.assert_allclose(to_gcj02(tiananmen), [[116.41024449916938, 39.91640428150164]], rtol=0, atol=1e-9)
    np.testing.assert_allclose(
        to_bd09(remove_offset(tiananmen, "GCJ-02")), [[116.41036949371029, 39.92133699351022]], rtol=0, atol=1e-9
    )
    points = np.random.default_rng(0).uniform([75, 20], [130, 50], (200, 2))
    np.testing.assert_allclose(remove_offset(to_bd09(points), "BD-09"), points, rtol=0, atol=1e-8)


def test_overriding_a_files_crs_is_warned_of(tmp_path):
    layer(FIELDS).to_file(tmp_path / "a.shp")
    with recording() as journal:
        assert soilgrid.read_layer(tmp_path / "a.shp", crs=4548).crs == "EPSG:4548"
    assert "the file says EPSG:4547" in journal.warnings[0]


def patch(path, old, new):
    data = path.read_bytes()
    assert old in data
    path.write_bytes(data.replace(old, new))


@pytest.mark.parametrize("fault", ["count", "length"])
def test_a_dbf_with_too_few_rows(tmp_path, fault):
    layer(FIELDS, n=[1, 2]).to_file(tmp_path / "a.shp")
    data = (tmp_path / "a.dbf").read_bytes()
    (tmp_path / "a.dbf").write_bytes(data[:4] + b"\1" + data[5:] if fault == "count" else data[:-9])
    with pytest.raises(soilgrid.InputError, match=r"2 shapes, but its .dbf has 1 rows"):
        soilgrid.read_layer(tmp_path / "a.shp")


def test_text_that_a_shapefile_has_cut_inside_a_character(tmp_path):
    layer(FIELDS, abcdefghij=["水田abc", "旱地"]).to_file(tmp_path / "a.shp")
    patch(tmp_path / "a.dbf", b"abcdefghij", "土壤镉含量".encode()[:10])
    patch(tmp_path / "a.dbf", b"abc", "等".encode()[:2] + b" ")
    assert soilgrid.read_layer(tmp_path / "a.shp")["土壤镉"].tolist() == ["水田", "旱地"]


def test_a_crs_with_a_name_in_gbk(tmp_path):
    layer(FIELDS, Name=["水田", "旱地"]).to_file(tmp_path / "a.shp")
    patch(tmp_path / "a.prj", b"CGCS2000_3_Degree_GK_CM_114E", "某市2000坐标系".encode("gbk"))
    assert_fields(soilgrid.read_layer(tmp_path / "a.shp"))


def test_a_part_of_one_point_costs_a_line_no_other_part(tmp_path):
    layer([shapely.MultiLineString([[at(0, 0), at(1, 0)], [at(3, 0), at(5, 0)]])]).to_file(tmp_path / "a.shp")
    patch(tmp_path / "a.shp", struct.pack("<4i", 2, 4, 0, 2), struct.pack("<4i", 2, 4, 0, 3))  # where the parts start
    assert soilgrid.read_layer(tmp_path / "a.shp", shapes="lines").length.tolist() == [3000]


@pytest.mark.parametrize("name", ["done!/z.shp", "done!/z.gpkg", "a/z;2.gpkg"])
def test_marks_in_a_path_do_not_make_it_a_url(tmp_path, name):
    (tmp_path / "plain").mkdir()
    path = tmp_path / name
    layer([box(0, 0, 2, 3)], code=[47]).to_file(tmp_path / "plain" / f"z{path.suffix}")
    path.parent.mkdir()
    for own in (tmp_path / "plain").iterdir():
        own.rename(path.with_suffix(own.suffix))
    assert soilgrid.read_layer(path)["code"].tolist() == [47]
