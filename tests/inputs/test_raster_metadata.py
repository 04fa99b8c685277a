"""What a raster says of itself: its unit, its no-data, its axes and its CRS."""

import itertools

import geopandas as gpd
import h5netcdf
import numpy as np
import pytest
import rasterio
import rioxarray  # noqa: F401  (adds .rio)
import shapely
import xarray as xr
from affine import Affine
from builders import GK, save_raster
from pyproj import CRS

import soilgrid
from soilgrid.grid.tiles import Window
from soilgrid.inputs.rasters import fields
from soilgrid.inputs.source import Source

DAYS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]


def pixels(raster):
    return raster.read(raster.window)


def with_unit(path, value, unit, **options):
    with rasterio.open(save_raster(path, np.full((2, 2), value), **options), "r+") as file:
        file.units = [unit]
    return path


def field(path, quantity, **keys):
    return pixels(fields.load_field(Source(path=path, **keys), quantity, None, "key"))[0, 0]


def grid(values, lon=(114.5, 115.5), lat=(31.5, 30.5), **attributes):
    return xr.DataArray(values, {"lat": list(lat), "lon": list(lon)}, ("lat", "lon"), "z", attributes)


def saved(array, folder, engine="h5netcdf"):
    array.to_netcdf(folder / "数据.nc", engine=engine)
    return folder / "数据.nc"


def means(raster, *boxes):
    zones = gpd.GeoDataFrame(geometry=[shapely.box(*box) for box in boxes], crs=4326)
    return soilgrid.zonal(zones, raster)["mean"].tolist()


@pytest.mark.parametrize(
    ("quantity", "value", "unit", "keys", "expected"),
    [
        (fields.ELEVATION, 1000, "Feet", {}, 304.8),
        (fields.ELEVATION, 1000, "m a.s.l.", {}, 1000),
        (fields.ELEVATION, 1000, "ft", {"unit": "ft"}, 304.8),
        (fields.YEARLY_WATER, 2, "mm d-1", {}, 730.5),
        (fields.YEARLY_WATER, 1e-5, "kg m-2 s-1", {}, 315.576),
        (fields.YEARLY_WATER, 5000, "0.1毫米", {}, 500),
        (fields.YEARLY_WATER, 0.002, "m", {"unit": "m/day"}, 730.5),
        (fields.CONCENTRATION, 300, "ug kg-1", {}, 0.3),
        (fields.BULK_DENSITY, 1300, "kg m**-3", {}, 1.3),
        (fields.BIOMASS, 5, "Mg/ha", {}, 5),
        (fields.EROSION, 500, "t/(km²·a)", {}, 5),
        (fields.DENSITY, 3, "persons per hectare", {}, 300),
        (fields.DENSITY, 3, "km-2", {}, 3),
        (fields.ORGANIC, 0.02, "1", {}, 2),
        (fields.FACTOR, 7, "mm", {}, 7),
    ],
)
def test_the_unit_in_the_file_is_used(tmp_path, quantity, value, unit, keys, expected):
    assert field(with_unit(tmp_path / "a.tif", value, unit), quantity, **keys) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("quantity", "unit", "keys", "advice"),
    [
        (fields.ELEVATION, "ft", {"unit": "m"}, "in ft, but unit says m"),
        (fields.YEARLY_WATER, "mm/day", {"unit": "mm"}, "but unit says mm"),
        (fields.YEARLY_WATER, "K", {}, "cannot be converted"),
        (fields.PEOPLE, "people/km2", {}, "measure"),
    ],
)
def test_a_contradiction_is_refused(tmp_path, quantity, unit, keys, advice):
    with pytest.raises(soilgrid.InputError, match=advice):
        field(with_unit(tmp_path / "a.tif", 1, unit), quantity, **keys)


def test_an_unknown_unit_is_a_warning(tmp_path):
    with pytest.warns(soilgrid.SoilgridWarning, match='"fathoms" is not understood'):
        assert field(with_unit(tmp_path / "a.tif", 1, "fathoms"), fields.ELEVATION) == 1


def test_a_vertical_crs_speaks_only_of_heights(tmp_path):
    path = save_raster(tmp_path / "a.tif", np.full((2, 2), 100), crs="EPSG:4547+8228")
    assert (field(path, fields.ELEVATION), field(path, fields.YEARLY_WATER)) == pytest.approx((30.48, 100))
    path = with_unit(tmp_path / "b.tif", 100, "m", crs="EPSG:4547+8228")
    with pytest.raises(soilgrid.InputError, match="vertical CRS in foot"):
        field(path, fields.ELEVATION)
    assert field(path, fields.ELEVATION, unit="m") == 100


def test_texture_in_its_stated_unit(tmp_path):
    parts = [with_unit(tmp_path / f"{n}.tif", *given) for n, given in enumerate([(400, "g kg-1"), (35, "percent")])]
    sand, silt, _ = fields.load_texture([*(Source(path=path) for path in parts), 25], None)
    assert (pixels(sand)[0, 0], pixels(silt)[0, 0]) == pytest.approx((40, 35))


def test_a_daily_rate_is_added_up_over_its_own_month(tmp_path):
    time = xr.DataArray(15 + 30 * np.arange(12), dims="time", attrs={"units": "days since 2001-10-01"})
    rain = grid(np.full((2, 2), 2.0), units="mm/day").expand_dims(time=12).assign_coords(time=time)
    months = fields.load_monthly_rain(Source(path=saved(rain, tmp_path)), None)
    assert [pixels(month)[0, 0] for month in months] == pytest.approx(2 * np.roll(DAYS, 3))


@pytest.mark.parametrize(
    ("kind", "odd", "attributes", "expected"),
    [
        ("f4", -5.1, {"missing_value": -5.1}, 20),
        ("i2", -2, {"missing_value": np.int16([-1, -2])}, 20),
        ("f4", -7, {"valid_min": 0.0}, 20),
        ("i2", 200, {"valid_range": np.int16([0, 100]), "scale_factor": 0.1}, 2),
        ("i2", 200, {"valid_range": [0.0, 10.0], "scale_factor": 0.1}, 2),
    ],
)
def test_missing_value_and_the_valid_range(tmp_path, kind, odd, attributes, expected):
    array = grid(np.array([[20, odd], [20, 20]], kind))
    path = saved(array, tmp_path)
    with h5netcdf.File(path, "a") as file:
        file["z"].attrs.update(attributes)
    in_memory = array.assign_attrs(attributes).rio.write_crs(4326)
    for raster in (soilgrid.read_raster(path), in_memory):
        assert means(raster, (114, 30, 116, 32)) == pytest.approx([expected])


def test_the_tags_of_a_converted_file(tmp_path):
    with rasterio.open(save_raster(tmp_path / "a.tif", [[-3000, 5], [77, 6]], dtype="int16"), "r+") as file:
        file.update_tags(1, valid_range="-2000, 10000", missing_value="77")
    np.testing.assert_equal(pixels(soilgrid.read_raster(tmp_path / "a.tif")), [[np.nan, 5], [np.nan, 6]])


@pytest.mark.parametrize(
    ("kind", "odd"), [("uint8", 255), ("int16", 32767), ("uint16", 65535), ("int32", 2**31 - 1), ("float32", -999)]
)
def test_an_undeclared_extreme_is_no_data_if_it_stands_apart(tmp_path, kind, odd):
    with pytest.warns(soilgrid.SoilgridWarning, match=f"{odd} is not declared"):
        values = pixels(soilgrid.read_raster(save_raster(tmp_path / "a.tif", [[20, odd]], dtype=kind)))
    np.testing.assert_equal(values, [[20, np.nan]])
    raster = soilgrid.read_raster(save_raster(tmp_path / "b.tif", [[odd - 2, odd]], dtype=kind))
    with pytest.warns(soilgrid.SoilgridWarning, match="is read as data"):
        assert raster.read(Window(0, 1, 1, 2)) == odd


@pytest.mark.parametrize(
    ("order", "engine"),
    list(zip(itertools.permutations(["time", "lat", "lon"]), itertools.cycle(["h5netcdf", "scipy"]))),
)
def test_netcdf_in_any_order_and_without_a_crs(tmp_path, order, engine):
    array = grid(np.array([[1.0, 2, 3], [4, 5, 6]]), lon=(114.5, 115.5, 116.5))
    array = xr.concat([array * 0, array], "time").transpose(*order).sortby(order[0] if order[0] != "time" else "lat")
    array = array.sortby("lon", ascending=engine == "scipy")
    raster = soilgrid.read_raster(saved(xr.Dataset({"z": array, "other": -array}), tmp_path, engine), layer="z:2")
    assert means(raster, (116, 31, 117, 32), (114, 30, 116, 31)) == pytest.approx([3, 4.5])


def test_projected_netcdf_with_x_first(tmp_path):
    array = xr.DataArray([[1.0, 2], [3, 4]], {"x": [500500.0, 501500], "y": [3000500.0, 3001500]}, name="z")
    raster = soilgrid.read_raster(saved(array.rio.write_crs(GK), tmp_path))
    assert (raster.crs, raster.bounds_of(raster.window)) == (CRS(GK), (500000, 3000000, 502000, 3002000))
    np.testing.assert_equal(pixels(raster), [[2, 4], [1, 3]])


@pytest.mark.parametrize("first", [0, 5])
def test_longitudes_up_to_360(tmp_path, first):
    lon = np.arange(first, 360, 10.0)
    array = grid(np.tile(lon, (2, 1)), lon=lon)
    tiff = save_raster(tmp_path / "a.tif", array.values, Affine(10, 0, first - 5, 0, -1, 32), 4326)
    boxes = [(first + west, 30, first + west + 10, 32) for west in (-105, -10, 105)]
    for raster in (soilgrid.read_raster(saved(array, tmp_path)), soilgrid.read_raster(tiff), array.rio.write_crs(4326)):
        assert means(raster, *boxes) == pytest.approx(np.array([260, 175, 110]) + first)
    west = soilgrid.read_raster(saved(array[:, 20:], tmp_path))
    assert means(west, boxes[0]) == pytest.approx([260 + first])


def test_an_uneven_axis_is_refused(tmp_path):
    array = grid(np.ones((2, 3)), lon=(114, 115, 118))
    with pytest.raises(soilgrid.InputError, match=r"数据\.nc: the axis lon is not evenly spaced near 115"):
        soilgrid.read_raster(saved(array, tmp_path))
    with pytest.raises(soilgrid.InputError, match="not evenly spaced"):
        means(array.rio.write_crs(4326), (114, 30, 116, 32))


@pytest.mark.parametrize(("name", "holder"), [("高程.tif", "高程.tif"), ("a.asc", "a.prj")])
def test_a_crs_named_in_gbk(tmp_path, name, holder):
    wkt = CRS("+proj=tmerc +lon_0=114.25 +x_0=500000 +ellps=GRS80").to_wkt("WKT1_GDAL")
    path = save_raster(tmp_path / name, [[1, 2]], crs=wkt.replace("unknown", "NAMENAME", 1), nodata=2)
    content = (tmp_path / holder).read_bytes()
    assert b"NAMENAME" in content
    (tmp_path / holder).write_bytes(content.replace(b"NAMENAME", "地方坐标".encode("gbk")))
    raster = soilgrid.read_raster(path)
    assert raster.crs.name == "地方坐标"
    np.testing.assert_equal(pixels(raster), [[1, np.nan]])


def test_a_tfwx_is_a_warning(tmp_path):
    (tmp_path / "a.tfwx").write_text("1\n0\n0\n-1\n0\n0\n")
    with pytest.warns(soilgrid.SoilgridWarning, match=r"a\.tfwx is not applied"):
        soilgrid.read_raster(save_raster(tmp_path / "a.tif", [[1, 2]]))
