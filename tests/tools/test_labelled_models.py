"""RUSLE, diffusion and carrying capacity on DataArrays."""

import math

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from builders import at, box, data_array, layer

import soilgrid
from soilgrid.models import WindRose

RAIN_MM = [2.7, 4.9, 8.3, 21.2, 34.2, 78.1, 185.2, 159.7, 45.5, 21.8, 7.4, 2.8]  # R = 2088.97
LOAM = {"sand": 40, "silt": 40, "clay": 20, "organic_carbon": 1.2}  # K = 0.017239
ONES = data_array(np.ones((4, 5)), 30)
SLOPE = ONES * 0.12 * (ONES.y - ONES.y.min()) + 200  # falls to the south
FACTORS = {"r": 2000, "k": 0.02, "ls": ONES, "c": 0.2, "p": 0.5}
TURNS = [
    lambda array: array,
    lambda array: array.isel(y=slice(None, None, -1)),
    lambda array: array.isel(x=slice(None, None, -1)).transpose(),
]


@pytest.mark.parametrize("turn", TURNS)
def test_rusle_on_a_plane(turn):
    dem = turn((SLOPE / 0.3048).assign_attrs(units="ft"))
    sand = (ONES * 400).assign_attrs(units="g/kg").expand_dims(band=[1])
    sand = sand.reindex_like(dem)
    loss = soilgrid.rusle(dem=dem, monthly_rain=RAIN_MM, **LOAM | {"sand": sand}, c=0.21, p=0.25)
    steepness = 16.8 * math.sin(math.atan(0.12)) - 0.5
    expected = [2088.97 * 0.017239 * (30 * n / 22.13) ** 0.5 * steepness * 0.21 * 0.25 for n in (1, 2, 3, 4)]
    assert loss["erosion"].sel(x=ONES.x[2], y=ONES.y).values == pytest.approx(expected, rel=1e-4)
    assert loss["erosion"].dims == dem.dims and loss.y.equals(dem.y)
    assert (loss["erosion"].rio.crs.to_epsg(), loss["erosion"].attrs["units"]) == (4547, "t ha-1 yr-1")


def test_a_rate_of_rain_is_added_up_over_its_own_month():
    months = pd.date_range("2022-07-01", periods=12, freq="MS")
    daily = xr.DataArray(np.roll(RAIN_MM, -6) / months.days_in_month.values, {"time": months}) * ONES
    loss = soilgrid.rusle(**FACTORS | {"r": None}, monthly_rain=daily.assign_attrs(units="mm/day"))
    assert loss["r"].values == pytest.approx(2088.97, rel=1e-5)


def test_the_options_of_rusle_reach_its_factors():
    printed = soilgrid.rusle(monthly_rain=RAIN_MM, **LOAM, ls=ONES, c=0.2, p=0.5, as_printed=True)
    assert (printed["r"].values[0, 0], printed["k"].values[0, 0]) == pytest.approx((221.339, 0.005203), rel=1e-4)
    even = soilgrid.rusle(**FACTORS | {"r": None}, monthly_rain=[100] * 12, erosivity="arnoldus")
    assert even["r"].values == pytest.approx(17.02 * 10 ** (1.5 * 2 - 0.8188))


def test_ready_factors_are_converted_and_water_loses_nothing():
    r = (ONES * 200).assign_attrs(units="MJ·cm/(hm2·h·a)")
    k = (ONES * 0.02).where(ONES.x > ONES.x[1]).assign_attrs(units="t ha h ha-1 MJ-1 mm-1")
    c = (ONES * 20).where(ONES.x > ONES.x[0], 0).assign_attrs(units="%")
    loss = soilgrid.rusle(r=r, k=k, ls=1.5, c=c, p=0.5)["erosion"]
    assert loss.values[0] == pytest.approx([0, np.nan, 6, 6, 6], nan_ok=True)


@pytest.mark.parametrize("turn", TURNS)
def test_diffusion_lies_downwind_and_keeps_its_mass(turn):
    like = turn(data_array(np.zeros((6, 8)), 500))
    stacks = layer([shapely.Point(at(1.25, 2))] * 2, reach=[900, 1200], tonnes=[3, 5]).to_crs(4490)
    plume = soilgrid.diffusion(like, stacks, WindRose.from_records([0], [4]), radius_m="reach", strength="tonnes")
    assert float(plume.sum()) * 500**2 == pytest.approx(0.25 * math.pi * (3 * 900**2 + 5 * 1200**2) / 48)
    peak = plume.isel(plume.argmax(...))
    assert (peak.x, peak.y) in [at(1.25, 1.25), at(1.25, 1.75)]
    assert float(plume.where(plume.y > at(0, 2)[1]).sum()) == 0
    assert plume.dims == like.dims and plume.rio.crs.to_epsg() == 4547


def test_capacity_by_depth_matches_the_papers_mercury():
    mercury = xr.concat([ONES * 48_200, ONES * 25], "depth").assign_attrs(units="μg/kg")
    buffer = (ONES * 64).assign_attrs(units="%").transpose()
    capacity = soilgrid.carrying_capacity(33, mercury, risk=0.21, buffer=buffer)
    assert capacity.values[:, 1, 2] == pytest.approx([41.7, 59.1], abs=0.05)
    assert (capacity.dims, capacity.attrs["units"], capacity.rio.crs.to_epsg()) == (mercury.dims, "mg kg-1", 4547)


def test_a_fishnet_becomes_a_dataset():
    cells = soilgrid.fishnet(layer([box(0, 0, 2, 1).union(box(0, 1, 0.5, 2))]))
    grid = soilgrid.to_dataset(cells.assign(road_km=[4, 5, 6]).iloc[::-1])
    np.testing.assert_array_equal(grid["road_km"], [[4, np.nan], [5, 6]])
    assert grid["area_km2"].sel(x=at(0.5, 0)[0], y=at(0, 1.5)[1]) == 0.5
    assert grid["road_km"].rio.crs.to_epsg() == 4547


def capacity(standard):
    return soilgrid.carrying_capacity(standard, ONES, risk=0.2, buffer=0.6)


def erosion(**changed):
    return soilgrid.rusle(**FACTORS | changed)


def plume(like=ONES, **options):
    stacks = layer([shapely.Point(at(0, 0))], reach=[np.nan])
    return soilgrid.diffusion(like, stacks, WindRose.from_records([0], [4]), **{"radius_m": 500} | options)


def in_degrees(array):
    return array.assign_coords(x=array.x / 5000, y=array.y / 1e5).rio.write_crs(4490)


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: capacity(ONES.assign_coords(x=ONES.x + 15)), "standard: it is not on the grid of concentration"),
        (lambda: capacity(ONES[1:]), "differ along y"),
        (lambda: capacity(ONES.rename(x="lon", y="lat")), "differ along lat"),
        (lambda: capacity(ONES.rio.write_crs(4548)), "EPSG:4548.*but concentration has EPSG:4547"),
        (lambda: capacity(ONES.drop_vars("spatial_ref")), "no CRS"),
        (lambda: capacity(ONES.assign_attrs(units="mg/L")), "mg/L, cannot be converted to mg/kg"),
        (lambda: capacity(ONES.assign_attrs(units="1")), "cannot be converted"),
        (lambda: capacity(ONES.values), "a number or a DataArray"),
        (lambda: soilgrid.carrying_capacity(8, ONES, risk=21, buffer=0.6), "risk: 21 is outside"),
        (lambda: soilgrid.carrying_capacity(8, 3, risk=0.2, buffer=0.6), "at least one"),
        (lambda: erosion(ls=None, dem=in_degrees(SLOPE)), "dem: lengths and areas cannot be measured"),
        (lambda: erosion(ls=None, dem=SLOPE.rio.write_crs(3857)), "Web Mercator"),
        (lambda: erosion(ls=None, dem=SLOPE.where(SLOPE > 201, -32768)), "-32768 is outside"),
        (lambda: erosion(dem=SLOPE), "ls: give either this factor, or else dem"),
        (lambda: erosion(k=None, sand=40, silt=40, clay=20), "organic_carbon"),
        (lambda: erosion(k=None, **LOAM | {"sand": 0.4, "silt": 0.4, "clay": 0.2}), "add up to 1%"),
        (lambda: erosion(k=None, **LOAM | {"organic_carbon": ONES * 18}), "implausible"),
        (lambda: erosion(k=ONES.assign_attrs(units="ton acre h/(100 acre ft tonf in)")), "cannot be converted"),
        (lambda: erosion(r=ONES.assign_attrs(units="mm")), "cannot be converted to MJ"),
        (lambda: erosion(r=None, monthly_rain=[1200]), "12 monthly means"),
        (lambda: erosion(r=None, monthly_rain=data_array(np.ones((12, 5)))), "12 monthly means"),
        (lambda: plume(in_degrees(ONES)), "like: lengths and areas cannot be measured"),
        (lambda: plume(ONES[::2]), "30 by 60 m"),
        (lambda: plume(radius_m="reach"), "radius_m: .* rows 0"),
        (lambda: plume(strength="tonnes"), "tonnes is not known"),
        (lambda: soilgrid.to_dataset(layer([box(0, 0, 1, 1), box(0, 0, 1, 1)])), "one fishnet"),
        (lambda: soilgrid.to_dataset(layer([box(0, 0, 1, 1)], name=["A"])), "name: it does not hold numbers"),
    ],
)
def test_what_does_not_fit_is_refused(call, advice):
    with pytest.raises(soilgrid.InputError, match=advice):
        call()
