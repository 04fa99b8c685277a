"""Wind as weather services and reanalyses deliver it."""

import gzip

import numpy as np
import pytest
import xarray as xr

import soilgrid
from soilgrid.inputs import text

# Two winds from the east at 3 and 5 m/s, a calm, a variable wind, an erroneous one, and none.
WND = ["090,1,N,0030,1", "090,1,N,0050,1", "999,9,C,9999,9", "999,9,V,0010,1", "270,3,N,0200,1", "999,9,9,9999,9"]
FIXED = "\n".join(f"0000545110999992020010100004+39933+116283FM-12+005599999V020{w.replace(',', '')}99999" for w in WND)
CSV = '"STATION","DATE","REPORT_TYPE","WND"\n' + "\n".join(f'"54511099999","2020-01-01","FM-12","{w}"' for w in WND)
LITE = "".join(
    "2020 01 01 00" + "".join(f"{value:6}" for value in (-50, -90, 10300, direction, speed, 0, -9999, -9999)) + "\n"
    for direction, speed in ((90, 30), (90, 50), (0, 0), (-9999, -9999))
)
CMA = "Station_Id_C,WIN_D,WIN_S\n54511,90,3\n54511,999005,5\n54511,999017,0\n54511,999999,999999"


def assert_easterly(rose):
    assert (rose.frequency[4], rose.speed_m_s[4], rose.calm) == pytest.approx((2 / 3, 4, 1 / 3))


def saved(folder, content, pack=bytes):
    (folder / "wind").write_bytes(pack(content.encode()))
    return folder / "wind"


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    "content",
    [FIXED, CSV, LITE, CMA, "u10,v10\n-3,0\n-5,0.1e-6\n0,0\n-9999,1", "U (km/h),V (km/h)\n-10.8,0\n-18,0\n0,0"],
    ids=["fixed", "csv", "lite", "cma", "components", "km/h"],
)
def test_the_same_wind_in_each_form(tmp_path, content, pack):
    assert_easterly(soilgrid.read_wind(saved(tmp_path, content, pack)))


def test_eight_named_points_are_shared_unless_the_key_says_not(tmp_path):
    path = saved(
        tmp_path, "风向,频率,风速\n北,30,2\n东北,10,2\n东,10,2\n东南,10,2\n南,10,2\n西南,10,2\n西,10,2\n西北,10,2"
    )
    assert soilgrid.read_wind(path).frequency[:3] == pytest.approx([0.15, 0.1, 0.05])
    assert soilgrid.read_wind(path, direction_step=0).frequency[:3] == pytest.approx([0.3, 0, 0.1])


def test_pooled_stations_are_a_warning(tmp_path):
    path = saved(tmp_path, CMA + "\n54433,180,2")
    with pytest.warns(soilgrid.SoilgridWarning, match="54511, 54433 are pooled"):
        soilgrid.read_wind(path)
    assert_easterly(soilgrid.read_wind(path, where={"Station_Id_C": 54511}))


@pytest.mark.parametrize(
    ("content", "pack", "keys", "advice"),
    [
        (FIXED + "\n00005451", bytes, {}, "line 7 is too short"),
        (FIXED, bytes, {"unit": "m/s"}, "Remove unit"),
        (CSV.replace("0050", "5"), bytes, {}, "row 3, column WND"),
        (CMA, lambda data: gzip.compress(data)[:-12], {}, "cut short"),
        (CMA * 99, gzip.compress, {}, "unpacks to over"),
    ],
    ids=["short", "unit", "field", "damaged", "huge"],
)
def test_bad_files_are_named(tmp_path, monkeypatch, content, pack, keys, advice):
    monkeypatch.setattr(text, "MAX_GUNZIPPED_BYTES", 5000)
    with pytest.raises(soilgrid.InputError, match=advice):
        soilgrid.read_wind(saved(tmp_path, content, pack), **keys)


def test_components_in_netcdf(tmp_path):
    u = np.full((2, 4, 2, 3), 9.0)
    u[1, :, 0, 2] = [-3, -5, 0, np.nan]
    dims, unit = ("level", "time", "latitude", "longitude"), {"units": "m s**-1"}
    time = ("time", np.arange(4), {"units": "hours since 2020-01-01"})
    axes = {"level": [850, 1000], "time": time, "latitude": [40.0, 38], "longitude": [246.0, 248, 250]}
    encoding = {"u": {"dtype": "int16", "scale_factor": 0.01, "add_offset": 1, "_FillValue": -32767}}
    path, place = tmp_path / "风.nc", {"longitude": -110.4, "latitude": 39.7}
    xr.Dataset({"u": (dims, u, unit), "v": (dims, u * 0, unit)}, axes).to_netcdf(
        path, engine="scipy", encoding=encoding
    )
    (tmp_path / "a.nc.gz").write_bytes(gzip.compress(path.read_bytes()))
    for file in (path, tmp_path / "a.nc.gz"):
        assert_easterly(soilgrid.read_wind(file, where={"level": 1000}, **place))
    for keys, advice in (
        ({}, "Set longitude and latitude"),
        (place, "2 values of level"),
        ({"longitude": 116, "latitude": 40}, "no point near"),
        ({**place, "where": {"level": 1000}, "unit": "km/h"}, "but unit says"),
    ):
        with pytest.raises(soilgrid.InputError, match=advice):
            soilgrid.read_wind(path, **keys)


def test_real_isd_files(shared):
    folder = shared / "data" / "noaa_isd"
    # Counted with cut and uniq: 2,585 records on 8 points or calm, of which 241 from 90 and 362 from 270.
    rose = soilgrid.read_wind(folder / "024130-99999-2016.gz")
    assert rose.frequency[4] + rose.frequency[12] == pytest.approx((241 + 362) / 2 / 2585, rel=0.1)
    assert rose.frequency.min() > 0
    assert soilgrid.read_wind(folder / "00702699999.csv").calm == pytest.approx(950 / (950 + 947 + 134))
