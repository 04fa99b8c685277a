"""An inventory's sums, peaks and fits, from soil columns and aquifers whose response is given."""

import datetime
from dataclasses import replace
from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import CRS

from soilgrid.grid.lattice import Cells
from soilgrid.messages import recording
from soilgrid.models.aquifer import Aquifer
from soilgrid.models.column import Column, Soil
from soilgrid.models.releases import Released
from soilgrid.studies.inventory.compute import _peak_row, accumulation, calibration, columns, leaks, plume, sources
from soilgrid.studies.inventory.compute.monte_carlo import _causes, _in_soil, _water_ranges, monte_carlo
from soilgrid.studies.inventory.compute.patches import Patches
from soilgrid.studies.inventory.compute.simulation import Fate
from soilgrid.studies.inventory.compute.sources import Footprint, Load
from soilgrid.studies.inventory.compute.timeline import Timeline
from soilgrid.studies.inventory.inputs import Entry, Profile, SaturatedZone, VadoseZone

NAN, YEARS = np.nan, np.arange(2003, 2006)
TIMELINE = Timeline.of(YEARS, [])
CELLS = Cells.overlapping(shapely.box(0, 0, 30, 20), 10, CRS(4547))
POOL = Entry(
    "row 2", "basin", "pool", "Cd", None, {"wetted_area_m2": 80, "leak_rate_l_m2_d": 3, "concentration_mg_l": 7}, {},
    start_year=None, end_year=None, date=None, radius_m=None, depth_m=None, aermod=None,
)  # fmt: skip
LAYERS = Profile((Soil.of_texture("loam"),) * 2, (30, 80), (1.2, 1.6), {"Cd": [2.0, 3.0]})
VADOSE = VadoseZone(
    YEARS, np.array([0, 20, 80, 150]), (LAYERS,), np.zeros(2, int), np.ones(2), 60, None, 4, {}, {"Cd": 0.5}
)


def approx(values):
    return pytest.approx(values, nan_ok=True)


def load(input_kg=40, shares=(0.5, 0.25), water_m3=0, **changes):
    return Load(replace(POOL, **changes), Footprint(np.array(shares), "by_area", 50), Released(90, water_m3), input_kg)


def fate(area_m2=(20, 5), kg_m2=(0.5, 4)):
    """Two patches in the second cell. The lower slice is at 3 mg/kg per kg/m² in the second year, then at 2."""
    mg_kg = np.repeat([[1, 0, 0], [1, 3, 0], [1, 2, 0]], 12, axis=0).astype(float)
    stored, leached, decayed = np.array([[0.594, 1.379, 1.5], [0.006, 0.021, 0.6], [0.2, 0.4, 0.6]])
    response = columns.Response(mg_kg, stored, leached, decayed, np.array([0.2, 0.2, 0.3]), np.array([0.5, 30, 57.9]))
    patches = Patches(0, 1, (), np.array([1, 1]), np.array(area_m2), None, None)
    return Fate(patches, np.array([0]), np.array(kg_m2)[:, None], [response])


def accumulated(screening_mg_kg, **patches):
    simulation = SimpleNamespace(vadose=VADOSE, timeline=TIMELINE, cell_m2=100, fates=lambda *_: [fate(**patches)])
    return accumulation.accumulate(simulation, SimpleNamespace(loads=[load()]), "Cd", screening_mg_kg)


def test_a_cell_holds_the_sum_of_its_patches():
    soil = accumulated(9)  # 30 kg a year, on a cell of 100 m²
    assert soil.mg_kg[1] == approx(np.array([[0.3, 0, NAN], [0.3, 0.9, NAN], [0.3, 0.6, NAN]]))
    assert soil.stored_kg == approx([0, 45])
    assert soil.leached_kg_a[1] == approx([0.18, 0.45, 17.37])
    assert soil.arrival_year.tolist() == [0, 2004]  # 0.75% has arrived after one year, and 1.17% after two
    # The patches lose 10 and 20 kg times the yearly share, in water of 600 and 4800, 25 and 200, 500 and 4000 mg/L.
    assert soil.leached_times_mg_l[1] == approx([0.006 * 102_000, 0.015 * 4250, 0.579 * 85_000])


def test_the_ledger_tells_by_how_much_it_fails_to_close():
    with recording() as journal:
        ledger = accumulated(9).ledger
    assert ledger["input_kg"].tolist() == [40, 80, 120] and ledger["outside_kg"].tolist() == [10, 20, 30]
    assert ledger["runoff_kg"].tolist() == approx([6, 6, 9])
    assert ledger["error_share"].tolist() == approx([0, 0, 0])
    assert "leaks more than the soil" in journal.warnings[0]
    assert accumulated(9, kg_m2=(0.5, 2)).ledger["error_share"].tolist() == approx([0.25] * 3)


@pytest.mark.parametrize(
    ("screening_mg_kg", "years", "exceeded_m2"),
    [(12.5, [0, 0], 0), (12.4, [0, 2004], 5), (1.9, [0, 2003], 25), (0.5, [0, 2003], 25), (0.4, [2003, 2003], 200)],
)
def test_soil_exceeds_only_above_the_screening_value_with_its_background(screening_mg_kg, years, exceeded_m2):
    peaks = accumulated(screening_mg_kg).peaks
    assert (peaks.exceedance_year.tolist(), peaks.exceeded_m2) == (years, exceeded_m2)
    assert (peaks.mg_kg.tolist(), peaks.year, peaks.depth_slice) == ([0, 12], 2004, 1)


@pytest.mark.parametrize(("area_m2", "peak_mg_kg"), [(0.05, 0.75), (0.049, 0.375)])
def test_a_patch_under_a_twentieth_of_a_square_metre_sets_no_peak(area_m2, peak_mg_kg):
    patches = {"area_m2": (20, area_m2), "kg_m2": (0.125, 0.25)}
    assert accumulated(9, **patches).peaks.mg_kg[1] == _in_soil([fate(**patches)])[2] == peak_mg_kg


def test_the_row_of_peaks_is_blank_where_there_is_nothing_to_tell():
    def row(limit, mg_l, **patches):
        inputs, water = SimpleNamespace(screening_mg_kg={"Cd": limit}), plume.Plume(np.array(mg_l), None)
        return list(
            _peak_row("Cd", inputs, SimpleNamespace(vadose=VADOSE), accumulated(limit, **patches), water).values()
        )

    assert row(9, [[0, 0.7, 0.2], [0.3, 0.1, 0.6]]) == ["Cd", 12, 2004, 20, 80, 9, 2004, 5, 0.7, 2004]
    assert row(NAN, [[0, 0, 0]], kg_m2=(0, 0)) == approx(["Cd", 0, *[NAN] * 6, 0, NAN])


@pytest.mark.parametrize(
    ("top_cm", "bottom_cm", "shares"),
    [
        (0, 0, [1, 0, 0]),
        (20, 20, [1, 0, 0]),
        (20.5, 20.5, [0, 1, 0]),
        (10, 40, [0.3, 0.7, 0]),
        (0, 80, [24 / 116, 92 / 116, 0]),
    ],
)
def test_a_sample_takes_from_each_slice_by_the_mass_of_soil(top_cm, bottom_cm, shares):
    assert calibration._slice_shares(VADOSE, 1, top_cm, bottom_cm) == approx(shares)


def test_a_sample_meets_the_mean_of_its_cell_in_its_year_plus_the_background():
    simulation = SimpleNamespace(vadose=VADOSE, timeline=TIMELINE, cell_m2=100, fates=lambda *_: [fate()])
    simulation.scenario = simulation.solve = lambda *_: None
    samples = pd.DataFrame({"cell_id": [2, 2, 1], "year": [2004, 2005, 2005], "top_cm": 10, "bottom_cm": 40})
    predicted = calibration.compare(simulation, samples.assign(pollutant="Cd"), {})["predicted"]
    assert predicted.tolist() == approx([0.5 + 0.3 * 0.3 + 0.7 * 0.9, 0.5 + 0.3 * 0.3 + 0.7 * 0.6, 0.5])


@pytest.mark.parametrize(
    ("observed", "fitted", "is_warned"),
    [
        ([0.02, 0.08], 40, False),  # the geometric mean
        ([0.0112] * 2, 11.2, False),
        ([0.0108] * 2, 10.8, True),  # within a hundredth of the range from its end
        ([0.1088] * 2, 108.8, False),
        ([0.1092] * 2, 109.2, True),
        ([0.002] * 2, 10, True),
        ([0.5] * 2, 110, True),
    ],
)
def test_calibration_fits_logarithms_within_the_range(monkeypatch, observed, fitted, is_warned):
    monkeypatch.setattr(
        calibration, "compare", lambda _, samples, choices: samples.assign(predicted=choices["kd"] / 1000)
    )
    samples = pd.DataFrame({"pollutant": "Cd", "observed": observed})
    with recording() as journal:
        choices = calibration.calibrate(None, SimpleNamespace(samples=samples, calibrate=["kd"]), {"kd": [10, 110]})
    assert choices["kd"] == pytest.approx(fitted, rel=4e-3)
    assert bool(journal.warnings) == is_warned


@pytest.mark.parametrize(("lead_m3", "is_warned"), [(201.9, False), (202.1, True)])
def test_the_flows_of_one_leak_may_differ_by_a_hundredth(lead_m3, is_warned):
    loads = [
        load(water_m3=water_m3, depth_m=1.5, pollutant=name)
        for name, water_m3 in [("Cd", 200), ("Pb", lead_m3), ("Zn", 0)]
    ]
    with recording() as journal:
        table = leaks.leak_table(leaks.outlets_of(loads, {}, TIMELINE, 100), loads, TIMELINE)
    assert table.iloc[0].tolist() == approx(["basin", "pool", lead_m3, 50, 20 * lead_m3, 150])
    assert bool(journal.warnings) == is_warned


def test_rows_of_a_leak_add_up_only_while_both_run():
    loads = [load(end_year=2003), load(end_year=2004), load(start_year=2005)]
    assert leaks._largest(loads, [0.2, 0.5, 0.3], TIMELINE) == [(0, 365, 0.7), (365, 730, 0.5), (730, 1095, 0.3)]


def test_a_pollutant_depends_on_its_own_ranges_and_on_the_water_that_it_meets():
    names = {"leak_rate_l_m2_d": "rate", "concentration_mg_l": "lead"}
    loads = [load(range_names={"concentration_mg_l": "cadmium"}), load(pollutant="Pb", range_names=names)]
    loads.append(load(pollutant="Pb", range_names={"leak_rate_l_m2_d": "far away"}))
    patches = [SimpleNamespace(loads=[0, 1], leaks=[0]), SimpleNamespace(loads=[2], leaks=[1])]
    scenario = SimpleNamespace(
        loads=loads, patches=patches, outlets=[SimpleNamespace(members=rows) for rows in ([0, 1], [2])]
    )
    assert _causes(scenario, "Cd") == {"Cd.kd_l_kg", "Cd.decay_per_d", "cadmium", "rate"}
    spill = replace(POOL, parameters={"mass_kg": 9, "volume_m3": 6}, range_names={"mass_kg": "kg", "volume_m3": "m3"})
    assert _water_ranges(spill) == {"volume_m3": "m3"}
    assert _water_ranges(replace(spill, parameters={"mass_kg": 9})) == {}


def test_a_plume_is_the_sum_over_every_cell_and_earlier_year():
    def response_mg_l(east_m, north_m, age, source_m):
        return np.exp(east_m / 30 - north_m / 17) * source_m / (2 + age)

    aquifer, kg = SimpleNamespace(response_mg_l=response_mg_l), np.random.default_rng(2).uniform(0, 0.01, (2, 6, 4))
    kg[..., 0] = kg[:, 4] = 0
    expected = np.zeros_like(kg)
    for target, source, year, earlier in np.ndindex(6, 6, 4, 4):
        if earlier <= year:
            offset_m = CELLS.centres[target] - CELLS.centres[source]
            expected[:, target, year] += kg[:, source, earlier] * response_mg_l(*offset_m, year - earlier, 10)
    wells = gpd.GeoDataFrame(geometry=shapely.points(CELLS.centres))
    assert plume._under_cells(aquifer, kg, CELLS) == approx(expected)
    assert plume._at_wells(aquifer, kg, CELLS, wells) == approx(expected)
    assert not plume._under_cells(aquifer, 0 * kg, CELLS).any()


@pytest.mark.parametrize(
    ("shape", "shares"),
    [
        (shapely.MultiPoint([(5, 15), (6, 15), (25, 5), (90, 5)]), [0.5, 0, 0, 0, 0, 0.25]),
        (shapely.LineString([(15, 5), (40, 5)]), [0, 0, 0, 0, 0.2, 0.4]),
        (shapely.box(15, 2, 40, 6), [0, 0, 0, 0, 0.2, 0.4]),
    ],
)
def test_what_lies_off_the_grid_is_not_moved_onto_it(shape, shares):
    footprint = sources._on_ground(shape, CELLS)
    assert footprint.shares == approx(shares)
    assert replace(load(), footprint=footprint).outside_kg == approx(40 * (1 - sum(shares)))


def test_releases_keep_their_years_and_accidents_rank_after_equal_yearly_inputs():
    loads = [
        load(6, start_year=1998, end_year=2004),
        load(6, facility="tank", start_year=2004),
        load(70, facility="tank", pathway="accident", date=datetime.date(2010, 3, 4)),
        load(80, facility="yard", pollutant="PFOA"),
    ]
    with recording() as journal:
        releases = sources.release_table(loads)
    assert not journal.warnings
    assert releases["start_year"].tolist() == approx([1998, 2004, 2010, NAN])
    assert releases["end_year"].tolist() == approx([2004, NAN, 2010, NAN])
    assert sources.yearly_balance(releases).to_numpy().tolist() == [["Cd", 82, 61.5, 20.5], ["PFOA", 80, 60, 20]]
    ranked = sources.ranking(releases, {"Cd": 20, "PFOA": NAN}).query("kind == 'facility'")
    assert ranked["name"].tolist() == ["tank", "basin", "yard"]
    assert ranked["soil_t_a"].tolist() == approx([300, 300, NAN])
    assert sources.yearly_balance(releases[::-1])["pollutant"].tolist() == ["PFOA", "Cd"]


def test_paving_lets_in_its_share_of_a_steady_infiltration_and_nothing_evaporates():
    ground = columns._open_ground(replace(VADOSE, infiltration_mm_a=146), TIMELINE, 0, 0.25)
    assert ground.rain_cm_d == approx([0.01] * 36)
    assert not ground.evaporation_cm_d.any() and not ground.potential_evaporation_cm_d.any()


@pytest.mark.parametrize(("evaporated_cm", "soaking_cm_d"), [(100, 0.2), (600, 0)])
def test_under_weather_a_column_starts_from_what_five_years_soak_in(monkeypatch, evaporated_cm, soaking_cm_d):
    runs = []

    def leach(column, weather):
        runs.append(weather.as_array())
        water = {"rain_cm": [0, 9, 9, 500], "evaporation_cm": [0, 0.3, 0.2, evaporated_cm], "runoff_cm": [0, 0, 0, 35]}
        return SimpleNamespace(water=pd.DataFrame(water), head_cm=[-30.0, -40.0])

    monkeypatch.setattr(columns, "leach", leach)
    vadose = replace(VADOSE, weather_cm_d=np.tile([0.8, 0.4], (365, 1)))
    ground = columns._open_ground(vadose, TIMELINE, 0, 0.25)
    warm_up, steady, _, simulated = runs
    assert warm_up[:, :2] == approx(np.tile([0.2, 0.1], (1825, 1)))
    assert simulated[:, :2] == approx(np.tile([0.2, 0.1], (1095, 1)))
    assert steady[:, 0] == approx(soaking_cm_d) and steady[:, 3].sum() == 1000 * 365
    assert ground.days.tolist() == list(range(1096))
    assert ground.evaporation_cm_d == approx([0.3, 0, evaporated_cm - 0.2])


def test_a_column_is_given_its_feed_and_read_by_depth_slice_and_year(monkeypatch):
    given = []

    def leach(column, weather, solutes, **_):
        """Each month adds 6 μg/cm³ everywhere and drains half a centimetre, but the last draws water up."""
        given.extend(solutes)
        months = np.arange(37.0)
        masses = pd.DataFrame({"in_column": 5000 * months, "out": 200 * months, "decayed": 30 * months})
        total = np.ones((1, 1, len(column.depth_cm))) * 6 * months[:, None]
        return SimpleNamespace(water={"drainage_cm": np.r_[months[:-1] / 2, 3]}, solutes=[masses], total=total)

    monkeypatch.setattr(columns, "leach", leach)
    clay = Soil(0.07, 0.38, 0.008, 1.09, 2)  # it takes in 2 cm a day
    layers = replace(LAYERS, soils=(clay, clay), bottoms_cm=(100, 300))
    vadose = replace(VADOSE, profiles=(layers,), edges_cm=np.array([0, 0.5, 50, 150, 300, 400]), dispersivity_cm=None)
    ground = columns.OpenGround(Column.layered([(clay, 100), (clay, 300)]), TIMELINE.days, *np.zeros((3, 36)))
    seepage = leaks.Seepage(((365, 730, 3),), 0, covers=True, is_sudden=False)
    feed = columns.Feed("Cd", None, 0.004, (365, 730), 365, 0, seepage)
    (response,) = columns._solve(vadose, TIMELINE, (ground, columns.Flow(0, 1, (seepage,)), [feed]))

    (solute,) = given
    assert solute.dispersivity_cm[[0, -1]].tolist() == [10, 15] and solute.kd_l_kg[[0, -1]].tolist() == [2, 3]
    assert solute.decay_water_per_d == solute.decay_solid_per_d == 0.004
    assert solute.deposition_ug_cm2_d * 365 == approx(np.repeat([0, 1e5 * 2 / 3, 0], 12))
    assert response.overflowed == approx([0, 1 / 3, 1 / 3])
    assert response.mg_kg[0] == approx([6 / 1.2, 6 / 1.2, 6 / 1.4, 6 / 1.6, 0])
    assert response.stored == approx([0.6, 1.2, 1.8]) and response.leached == approx([0.024, 0.048, 0.072])
    assert response.decayed == approx([0.0036, 0.0072, 0.0108]) and response.recharge_cm == approx([6, 6, 5.5])


def test_the_water_table_holds_the_bottom_of_a_column_just_saturated():
    assert columns._open_ground(VADOSE, TIMELINE, 0, 0.25).column.head_cm[-1] == pytest.approx(0, abs=1e-6)


def test_years_before_the_first_release_have_no_error_in_the_ledger():
    totals = {"stored_kg": np.array([0, 33, 45])}
    simulation, scenario = (
        SimpleNamespace(vadose=VADOSE, timeline=TIMELINE),
        SimpleNamespace(loads=[load(start_year=2004)]),
    )
    assert accumulation._ledger(simulation, scenario, "Cd", [], totals)["error_share"].tolist() == approx(
        [0, 3 / 40, 15 / 80]
    )


def test_monte_carlo_links_a_yearly_input_to_its_ranges_with_the_strongest_first():
    pool = replace(POOL, range_names={"concentration_mg_l": "mg_l", "leak_rate_l_m2_d": "rate"})
    lead = replace(POOL, pollutant="Pb", range_names={"concentration_mg_l": "flat"})
    spill = replace(POOL, pathway="accident", parameters={"mass_kg": 9}, date=datetime.date(2004, 3, 4))
    ranges = {"rate": [2.999, 3.001], "mg_l": [0.02, 0.12], "flat": [7, 7 + 1e-9]}
    inputs = SimpleNamespace(
        entries=[pool, lead, spill], pollutants=["Cd", "Pb"], ranges=ranges, monte_carlo_runs=20, seed=3
    )
    footprints = [load().footprint] * 3
    links = monte_carlo(inputs, footprints, None, {}).sensitivity
    assert links["parameter"].tolist() == ["mg_l", "rate"] and links["correlation"][0] == approx(1)
    percentiles = monte_carlo(inputs, footprints, None, {"rate": 5}).percentiles
    # 80 m² lose 146 m³ a year.
    assert percentiles.iloc[0].tolist() == approx(["Cd", "input_kg_a", 0.146 * 0.025, 0.146 * 0.07, 0.146 * 0.115])
    assert monte_carlo(inputs, footprints, None, dict.fromkeys(ranges, 5)) is None
    inputs.monte_carlo_runs = 0
    assert monte_carlo(inputs, footprints, None, {}) is None


def test_a_plume_drops_what_is_under_a_billionth_of_that_years_highest(monkeypatch):
    undiluted = np.array([[0.02, 0], [3e-11, -1e-20], [1e-11, 0], [-1e-18, 0]])
    monkeypatch.setattr(plume, "_under_cells", lambda *_: (undiluted, 0.06 * undiluted))
    soil = SimpleNamespace(leached_kg_a=undiluted, leached_times_mg_l=undiluted)
    saturated = SaturatedZone(Aquifer(10, 0.3, 20, 90, 10, 1), {"Cd": 4}, None)
    mg_l = plume.plume_of(soil, "Cd", saturated, CELLS, YEARS[:2]).mg_l
    np.testing.assert_allclose(mg_l, [[0.015, 0], [3e-11, 0], [0, 0], [0, 0]])
