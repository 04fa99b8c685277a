"""The steps of an inventory that a whole run shows only faintly: its calendar, patches, spills and levels."""

import datetime
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from soilgrid.models.column import Column, Soil
from soilgrid.studies.inventory.compute import accumulation, columns
from soilgrid.studies.inventory.compute.leaks import Outlet, Seepage, outlets_of
from soilgrid.studies.inventory.compute.monte_carlo import _draw, _in_soil, _levelled
from soilgrid.studies.inventory.compute.patches import Patches, _divide
from soilgrid.studies.inventory.compute.simulation import Fate
from soilgrid.studies.inventory.compute.sources import Footprint, loads_of
from soilgrid.studies.inventory.compute.timeline import Timeline
from soilgrid.studies.inventory.inputs import Entry, Profile, VadoseZone

YEARS = np.arange(2003, 2006)
POOL = Entry(
    "row 2", "basin", "pool", "Cd", None, {"wetted_area_m2": 80, "leak_rate_l_m2_d": 3, "concentration_mg_l": 7}, {},
    start_year=None, end_year=None, date=None, radius_m=None, depth_m=None, aermod=None,
)  # fmt: skip


def spill(*date):
    return replace(POOL, pathway="accident", parameters={"mass_kg": 9, "volume_m3": 6}, date=datetime.date(*date))


def test_the_soil_is_looked_at_every_month_and_in_the_days_after_a_spill():
    timeline = Timeline.of(YEARS, [POOL, spill(2004, 1, 6), spill(2005, 12, 28)])
    months = {round(month * 365 / 12) for month in range(37)}
    assert timeline.days.tolist() == sorted(months | {370, 371, 372, 374, 378, 386, 1091, 1092, 1093})
    assert timeline.days[1:][timeline.year_ends].tolist() == [365, 730, 1095]
    assert timeline.year.tolist() == [2003] * 12 + [2004] * 18 + [2005] * 15


@pytest.mark.parametrize(
    ("entry", "span", "times"),
    [
        (POOL, (0, 1095), [1, 2, 3]),
        (replace(POOL, start_year=2004, end_year=2004), (365, 730), [0, 1, 1]),
        (replace(POOL, start_year=1990, end_year=2040), (0, 1095), [1, 2, 3]),
        (replace(POOL, start_year=1990, end_year=1995), (0, 0), [0, 0, 0]),
        (spill(2004, 12, 31), (729, 730), [0, 1, 1]),  # the 366th day
        (spill(2009, 2, 3), (1095, 1095), [0, 0, 0]),
    ],
)
def test_a_release_counts_only_within_the_simulated_years(entry, span, times):
    timeline = Timeline.of(YEARS, [])
    assert timeline.span(entry) == span and timeline.times_released(entry).tolist() == times


@pytest.mark.parametrize(
    ("entry", "footprint", "area_m2", "spell"),
    [
        (POOL, Footprint(np.array([0.5, 0.5]), "by_area", 150), 80, (0, 1095, 0.3)),
        (POOL, Footprint(np.array([0.5, 0.5]), "by_area", 40), 40, (0, 1095, 0.6)),
        (spill(2003, 1, 9), Footprint(np.array([0.2, 0.8]), "by_length"), 125, (8, 9, 4.8)),
        (spill(2003, 1, 9), Footprint(np.array([0.0, 0.0]), "at_point"), 100, (8, 9, 6)),
        (spill(2003, 1, 9), Footprint(np.array([1.0, 0.0]), "by_area", 0.3), 1, (8, 9, 600)),
    ],
)
def test_the_ground_that_an_outlet_wets(entry, footprint, area_m2, spell):
    (outlet,) = outlets_of(loads_of([entry], [footprint], {}), {}, Timeline.of(YEARS, []), 100)
    assert outlet.area_m2 == pytest.approx(area_m2)
    assert outlet.seepage == Seepage((spell,), 0, covers=entry is POOL, is_sudden=entry is not POOL)


@pytest.mark.parametrize(
    ("outlets", "shares"),
    [
        ([("a", 30), ("b", 45)], {"10": 0.3, "01": 0.45, "00": 0.25}),
        ([("a", 30), ("a", 45)], {"11": 0.3, "01": 0.15, "00": 0.55}),
        ([("a", 70), ("b", 45)], {"10": 0.55, "01": 0.3, "11": 0.15}),
        ([("a", 60.3), ("b", 40.2)], {"10": 0.6, "01": 0.4}),  # drawn a little too large
        ([("a", 250), ("b", 45)], {"10": 0.55, "11": 0.45}),
    ],
)
def test_facilities_overlap_in_a_cell_only_if_they_cannot_all_fit(outlets, shares):
    outlets = [Outlet(name, "pool", (), np.array([0, 0.5, 0]), 2 * area_m2, None) for name, area_m2 in outlets]
    cell, share, under = _divide(outlets, 3, 100)
    patches = pd.Series(share).groupby([cell, ["".join(map(str, row)) for row in under.astype(int)]]).sum()
    assert patches[1].to_dict() == pytest.approx(shares)
    assert patches.drop(1).to_dict() == {(0, "00"): 1, (2, "00"): 1}


@pytest.fixture
def clay():
    """It takes in 2 cm a day."""
    column, days = Column.layered([(Soil(0.07, 0.38, 0.008, 1.09, 2), 50)]), np.array([0, 3, 4, 5, 7, 11])
    return columns.OpenGround(column, days, np.full(5, 0.3), np.full(5, 0.5), np.full(5, 0.2))


@pytest.mark.parametrize(("spilt_cm", "entering_cm_d"), [(7, [0, 2, 2, 1.5, 0]), (0.8, [0, 0.8, 0, 0, 0])])
def test_a_spill_stands_until_it_has_soaked_in(clay, spilt_cm, entering_cm_d):
    seepage = Seepage(((3, 4, spilt_cm),), 0, covers=False, is_sudden=True)
    weather, (inflow,) = columns._water(columns.Flow(0, 1, (seepage,)), clay)
    assert inflow.cm_d == pytest.approx(entering_cm_d)
    assert weather.as_array().tolist() == [[0.3, 0.2, 0, days] for days in (3, 1, 1, 2, 4)]


def test_lasting_leaks_share_what_the_soil_takes_and_a_cover_keeps_the_weather_off(clay):
    basin = Seepage(((3, 7, 1.5),), 0, covers=True, is_sudden=False)
    pipe = Seepage(((0, 4, 0.4), (5, 11, 3.5)), 20, covers=False, is_sudden=False)
    weather, inflows = columns._water(columns.Flow(0, 1, (basin, pipe)), clay)
    assert inflows[0].cm_d == pytest.approx([0, 1.5, 1.5, 0.6, 0])
    assert inflows[1].cm_d == pytest.approx([0.4, 0.4, 0, 1.4, 2]) and inflows[1].depth_cm == 20
    assert weather.as_array()[:, :2].T.tolist() == [[0.3, 0, 0, 0, 0.3], [0.2, 0, 0, 0, 0.2]]
    assert columns._water(columns.Flow(0, 1, ()), clay)[0].evaporation_cm_d.tolist() == [0.5] * 5


def test_draws_are_the_middles_of_equal_parts_of_their_range():
    inputs = SimpleNamespace(seed=4, monte_carlo_runs=5)
    assert sorted(_draw("Cd.kd_l_kg", [20, 70], inputs)) == pytest.approx([25, 35, 45, 55, 65])


def test_a_kd_and_the_flow_of_a_leak_take_nine_levels_and_a_concentration_every_value():
    random, percent = np.random.default_rng(0), np.arange(100) + 0.5
    names = {"leak_rate_l_m2_d": "rate", "days_a": "days", "concentration_mg_l": "mg_l", "wetted_area_m2": "area"}
    draws = pd.DataFrame({name: random.permutation(percent) for name in ["Cd.kd_l_kg", *names.values()]})
    levelled = _levelled(draws, [replace(POOL, range_names=names)])
    middles, counts = [5, 15, 25, 36, 50, 64, 75, 85, 95], [10, 10, 10, 12, 16, 12, 10, 10, 10]
    for name in ("Cd.kd_l_kg", "area"):
        assert levelled[name][np.argsort(draws[name])].tolist() == pytest.approx(np.repeat(middles, counts))
    assert levelled["mg_l"].equals(draws["mg_l"])
    flow, levelled_flow = (table["rate"] * table["days"] for table in (draws, levelled))
    # A percentile lies between two of the 100 runs, and either will do.
    rank = np.searchsorted(np.sort(flow), levelled_flow[np.argsort(flow)]) + 0.5
    assert rank == pytest.approx(np.repeat(middles, counts), abs=0.5)


@pytest.fixture
def fates():
    """Two flows, each with two loads on 30 patches in four cells. The worst patch of all is a sliver."""
    random, fates = np.random.default_rng(1), []
    for _ in range(2):
        patches = Patches(0, 1, (), np.arange(30) % 4, np.r_[0.04, random.uniform(0.06, 9, 29)], None, None)
        kg_m2 = np.vstack([[50, 50], random.uniform(0, 2, (29, 2))])
        responses = [
            columns.Response(random.uniform(0, 8, (36, 5)) * np.linspace(0.1, 1, 36)[:, None], *random.random((5, 3)))
            for _ in range(2)
        ]
        fates.append(Fate(patches, np.arange(2), kg_m2, responses))
    return fates


def test_peaks_and_masses_are_those_of_every_patch_depth_and_day(fates, monkeypatch):
    monkeypatch.setattr(accumulation, "VALUES_AT_ONCE", 1300)
    mg_kg = np.concatenate([np.einsum("pl,ldz->pdz", fate.kg_m2, fate.stacked("mg_kg"))[1:] for fate in fates])
    cell, area_m2 = np.tile(np.arange(1, 30) % 4, 2), np.concatenate([fate.patches.area_m2[1:] for fate in fates])
    simulation = SimpleNamespace(vadose=SimpleNamespace(profile=[0] * 5), timeline=Timeline.of(YEARS, []), cell_m2=90)
    peaks, is_over = accumulation._peaks(simulation, fates, 17), mg_kg.max(axis=2) > 17
    _, month, depth_slice = np.argwhere(mg_kg == mg_kg.max())[0]
    assert peaks.mg_kg == pytest.approx([*(mg_kg[cell == number].max() for number in range(4)), 0])
    assert (peaks.year, peaks.depth_slice) == (2003 + month // 12, depth_slice)
    assert peaks.exceeded_m2 == pytest.approx(area_m2[is_over.any(axis=1)].sum())
    first_months = [np.flatnonzero(is_over[cell == number].any(axis=0))[0] for number in range(4)]
    assert peaks.exceedance_year.tolist() == [*(2003 + month // 12 for month in first_months), 0]
    everywhere = accumulation._peaks(simulation, fates, -0.3)
    assert (everywhere.exceeded_m2, everywhere.exceedance_year.tolist()) == (450, [2003] * 5)

    masses_kg = [
        sum(
            getattr(response, part)[2] * (fate.kg_m2[:, load] * fate.patches.area_m2).sum()
            for fate in fates
            for load, response in enumerate(fate.responses)
        )
        for part in ("stored", "leached")
    ]
    assert _in_soil(fates) == pytest.approx([*masses_kg, mg_kg.max()])


def test_a_slight_and_steady_infiltration_all_reaches_the_water_table():
    loam = Profile((Soil.of_texture("loam"),), (80,), (1.4,), {"Cd": [2.0]})
    vadose = VadoseZone(YEARS, np.array([0, 20, 80]), (loam,), np.zeros(1, int), np.ones(1), 60, None, 4, {}, {})
    solved = columns.Columns(vadose, Timeline.of(YEARS, []))
    wanted = columns.Flow(0, 1, ()), columns.Feed("Cd", None, 0, (0, 1095), 365, 0, None)
    solved.solve([wanted])
    assert solved.response(*wanted).recharge_cm == pytest.approx([6, 6, 6], rel=1e-3)
