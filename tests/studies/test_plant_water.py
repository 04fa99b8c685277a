"""The water budget and the peaks of an inventory, against closed forms and invariants."""

import numpy as np
import pytest
import shapely
from builders import GK, at, box
from plants import LOAM, accumulating, daily, loam_water, pool, releasing, tank
from scipy.integrate import quad
from scipy.stats import invgauss, norm

import soilgrid
from soilgrid.outputs.findings import Presentation
from soilgrid.studies.inventory import present

HEAP = {"pathway": "waste", "infiltration_share": 0.3, "area_m2": 400, "rain_mm_a": 900, "concentration_mg_l": 40}
AQUIFER = {"thickness_m": 1.5, "porosity": 0.3, "velocity_m_a": 4, "bearing_deg": 90}
POOL_MM_A = 1.5 * 365


def run(plant):
    return soilgrid.run(plant.study, cache=False)


def topsoil(result, year=2019):
    x, y = at(0.005, 0.005)
    return float(result.grid["soil_Cd"].sel(x=x, y=y, year=year, depth=10))


def equilibrium(kd, flux_mm_a, mg_l=40, **depths):
    return mg_l * (kd + loam_water(flux_mm_a, **{"bottom_cm": 20} | depths) / 1.5)


def assert_same_cadmium(first, second, rtol=1e-6):
    names = [name for name in first.grid if name.endswith("_Cd")]
    assert {"soil_Cd", "peak_Cd", "leached_Cd", "exceedance_year_Cd"} <= set(names)
    for name in names:
        np.testing.assert_allclose(
            second.grid[name], first.grid[name], rtol, rtol * first.grid[name].max().item(), err_msg=name
        )


def test_a_heaps_seepage_is_its_rain(plant):
    result = run(accumulating(releasing(plant, HEAP), 3, infiltration_mm_a=350))
    assert topsoil(result) == pytest.approx(equilibrium(3, 270), rel=2e-3)
    assert result.tables["leaks"].iloc[0, 2:].tolist() == pytest.approx([108, 400, 270, 0])


def test_a_pipes_leak_is_added_to_the_rain(plant):
    pipe = {"facility": "pipe", "pathway": "pipe", "leak_rate_l_d_km": 4000, "concentration_mg_l": 40}
    result = run(accumulating(releasing(plant, pipe), 0.5, infiltration_mm_a=300))
    # 14.6 m³ a year on each 100 m² is 146 mm.
    expected = equilibrium(0.5, 446, 40 * 146 / 446, top_cm=150, bottom_cm=200)
    assert result.tables["peaks"]["peak_mg_kg"].item() == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("shift_m", [0, 3.7])
def test_no_rain_or_sun_reaches_the_floor_of_a_pool(plant, shift_m):
    square = shapely.affinity.translate(box(0, 0, 0.02, 0.02), shift_m, shift_m)
    plant.use("facilities", path=plant.vector("moved", [square], name=["pool"]))
    result = run(accumulating(releasing(plant, pool()), 0.4, end_year=2007, **daily(plant, [12, *[0] * 9], 4)))
    stored_kg = 400 * 2 * 1.5 * equilibrium(0.4, POOL_MM_A, bottom_cm=200) / 1000
    balance = result.tables["balance"].iloc[0]
    assert [balance["stored_kg"], balance["leached_kg"]] == pytest.approx([stored_kg, 8 * 8.76 - stored_kg], rel=2e-3)
    peaks = result.cells.query("input_Cd > 0")["peak_Cd"]
    np.testing.assert_allclose(peaks, equilibrium(0.4, POOL_MM_A, top_cm=150, bottom_cm=200), rtol=2e-3)


def test_rain_returns_when_a_pool_is_gone(plant):
    result = run(accumulating(releasing(plant, pool(end_year=2005)), 0.4, infiltration_mm_a=300))
    assert topsoil(result, 2005) == pytest.approx(equilibrium(0.4, POOL_MM_A), rel=2e-3)
    assert result.tables["balance"]["leached_kg"].item() == pytest.approx(6 * 8.76, rel=2e-3)


def test_a_leak_under_open_ground_does_not_evaporate(plant):
    leak = {"pathway": "water_balance", "generated_m3_a": 900, "treated_m3_a": 700, "concentration_mg_l": 40}
    deep = [LOAM[0] | {"bottom_cm": 600}]
    result = run(accumulating(releasing(plant, leak), 0, end_year=2009, layers=deep, **daily(plant, 0.5, 5)))
    # The sun takes the rain, and the 500 mm that leak go down at their own strength.
    assert topsoil(result, 2009) == pytest.approx(equilibrium(0, 500, water_table_cm=600), rel=0.01)


def test_a_buried_source_enters_at_its_depth(plant):
    rows = pool(depth_m=1.1), pool(pollutant="Ni")
    result = run(accumulating(releasing(plant, *rows), 0.6, infiltration_mm_a=300).use("pollutant.Ni", kd_l_kg=0.6))
    expected = equilibrium(0.6, POOL_MM_A, top_cm=150, bottom_cm=200)
    for name in ("soil_Cd", "soil_Ni"):
        profile = result.grid[name].sel(year=2019).max(["x", "y"])
        assert profile.sel(depth=175) == pytest.approx(expected, rel=2e-3)
        assert profile.sel(depth=35) < 1e-3
    assert result.tables["leaks"]["depth_cm"].item() == pytest.approx(110)


@pytest.mark.parametrize(
    ("rows", "advice"),
    [
        ([pool(depth_m=2.5)], "row 2: depth_m is 2.5, but the water table is 2 m down"),
        ([pool(depth_m=0.5), pool(depth_m=1.2, pollutant="Ni")], "pool rows give depth_m as 0.5, 1.2"),
    ],
)
def test_depths_that_cannot_be(plant, rows, advice):
    with pytest.raises(soilgrid.InputError, match=advice):
        run(accumulating(releasing(plant, *rows), 2))


@pytest.mark.parametrize("years", [{}, {"start_year": 2003}, {"start_year": 2004, "end_year": 2011}])
def test_a_row_for_another_pollutant_changes_nothing(plant, years):
    accumulating(plant, 3, infiltration_mm_a=250).use("aquifer", **AQUIFER)
    alone = run(releasing(plant, pool()))
    other = pool(pollutant="Ni", concentration_mg_l=7, **years)
    assert_same_cadmium(alone, run(releasing(plant, other, pool()).use("pollutant.Ni", kd_l_kg=9)))


def test_one_leak_with_two_flows_is_warned_of(plant):
    rows = pool(), pool(pollutant="Ni", leak_rate_l_m2_d=3)
    result = run(accumulating(releasing(plant, *rows), 2).use("pollutant.Ni", kd_l_kg=9))
    assert any("rows give different flows" in text for text in result.warnings)
    assert result.tables["leaks"]["water_m3"].item() == pytest.approx(438)


@pytest.mark.parametrize(
    "halves",
    [
        [pool(wetted_area_m2=150), pool(wetted_area_m2=250)],
        [pool(leak_rate_l_m2_d=0.4), pool(leak_rate_l_m2_d=1.1)],
        [pool(start_year=2008), pool(end_year=2007)],
        [pool(leak_rate_l_m2_d=0.4), pool(leak_rate_l_m2_d=1.1, facility="twin")],
        [pool(wetted_area_m2=140, facility="west"), pool(wetted_area_m2=260, facility="east")],
    ],
)
def test_splitting_a_release_changes_nothing(plant, halves):
    shapes = [box(0, 0, 0.02, 0.02), box(0, 0, 0.02, 0.02), box(0, 0, 0.007, 0.02), box(0.007, 0, 0.02, 0.02)]
    plant.use("facilities", path=plant.vector("parts", shapes, name=["pool", "twin", "west", "east"]))
    whole = run(accumulating(releasing(plant, pool()), 3, infiltration_mm_a=250).use("aquifer", **AQUIFER))
    split = run(releasing(plant, *halves))
    for result in (whole, split):  # yearly inputs add up releases of any years
        del result.grid["input_Cd"], result.grid["input_pool_Cd"]
    assert_same_cadmium(whole, split, rtol=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_nothing_is_stronger_than_its_source_and_no_mass_is_lost(plant, seed):
    random = np.random.default_rng(seed)
    corners = random.uniform(0, 0.025, (3, 2))
    shapes = [box(*corner, *(corner + random.uniform(0.004, 0.015, 2))) for corner in corners]
    plant.use("facilities", path=plant.vector("random", shapes, name=["a", "b", "c"]))
    rows = [
        pool(facility="a", leak_rate_l_m2_d=random.uniform(1, 40), end_year=2006, depth_m=0.6),
        HEAP | {"facility": "b", "area_m2": random.uniform(20, 900), "start_year": 2002},
        {"facility": "c", "pathway": "accident", "mass_kg": 3.6, "volume_m3": 90, "date": "2003-12-29"},
    ]
    layers = [LOAM[0] | {"bottom_cm": 80}, {"texture": "silty clay", "bottom_cm": 130, "bulk_density": 1.5}]
    accumulating(releasing(plant, *rows), 0.3, infiltration_mm_a=random.uniform(0, 400), layers=layers)
    result = run(plant.use("aquifer", **AQUIFER | {"bearing_deg": random.uniform(0, 360)}))
    peaks = result.tables["peaks"].iloc[0]
    assert 10 < peaks["peak_mg_kg"] <= 40 * (0.3 + 0.43 / 1.5) * 1.001
    assert 5 < peaks["groundwater_mg_l"] < 40
    assert result.tables["balance_by_year"]["error_share"].max() < 1e-6


def test_what_the_soil_cannot_take_runs_off(plant):
    layers = [LOAM[0] | {"ks_cm_d": 0.6}]
    result = run(accumulating(releasing(plant, pool(leak_rate_l_m2_d=8)), 2, layers=layers))
    balance = result.tables["balance"].iloc[0]
    assert balance["runoff_kg"] == pytest.approx(balance["input_kg"] / 4)
    assert result.tables["peaks"]["peak_mg_kg"].item() == pytest.approx(40 * (2 + 0.43 / 1.5), rel=1e-3)
    assert any("pool: it leaks more than the soil" in text for text in result.warnings)


@pytest.mark.parametrize("date", ["2005-01-15", "2005-07-31", "2005-12-31"])
def test_a_spill_exceeds_on_any_date(plant, date):
    spill = {"pathway": "accident", "mass_kg": 12, "date": date}
    accumulating(releasing(plant, spill), 8, infiltration_mm_a=250).use("pollutant.Cd", decay_per_d=0.02, background=3)
    result = run(plant)
    # 30 g/m² in 300 kg/m² of soil, less half a day's decay.
    expected = [100 * np.exp(-0.01), 2005, 0, 20, 65, 2005, 400]
    assert result.tables["peaks"].iloc[0, 1:].tolist() == pytest.approx(expected, abs=0.1)
    assert set(result.cells["exceedance_year_Cd"]) == {0, 2005}
    assert result.cells["accident_Cd"].max() == pytest.approx(3)
    assert "(65 mg/kg) in 2005. In all 400 m²" in " ".join(result.summary["verdict"])


@pytest.mark.parametrize(
    ("land_class", "background", "year"), [(2, 0, 2016), (1, 0, 2004), (2, 30, 2008), (1, 25, 2000)]
)
def test_the_year_of_exceedance_follows_land_class_and_background(plant, land_class, background, year):
    # 4.05 mg/kg a year stays in the topsoil, against values of 20 and 65.
    accumulating(releasing(plant, tank(0.486)), 1e5, land_class=land_class).use("pollutant.Cd", background=background)
    assert run(plant).cells.query("input_Cd > 0")["exceedance_year_Cd"].tolist() == [year] * 4


def test_decay_balances_a_steady_input(plant):
    result = run(accumulating(releasing(plant, tank(7.3)), 1e5).use("pollutant.Cd", decay_per_d=0.08))
    balance = result.tables["balance"].iloc[0]
    assert [balance["stored_kg"], balance["decayed_kg"]] == pytest.approx([0.25, 146 - 0.25], rel=2e-3)


def test_topsoil_does_not_depend_on_the_depth_to_water(plant):
    releasing(plant, tank(0.9))
    found = [
        topsoil(
            run(
                accumulating(
                    plant, 30, infiltration_mm_a=250, dispersivity_cm=None, layers=[LOAM[0] | {"bottom_cm": cm}]
                )
            )
        )
        for cm in (300, 2500)
    ]
    # The resident concentration under a flux inlet (van Genuchten and Alves, 1982), with a dispersivity of 10 cm.
    held = loam_water(250, bottom_cm=20) + 1.5 * 30
    way, depth = 20 * 25 / held, np.linspace(0.05, 19.95, 200)
    spread = np.sqrt(2 * 10 * way)
    shape = norm.sf(depth, way, spread) + 2 * way * norm.pdf(depth, way, spread)
    shape -= (1 + (depth + way) / 10) * np.exp(depth / 10) * norm.sf(depth, -way, spread)
    assert found == pytest.approx([900 / 400 / 0.25 * held / 1.5 * shape.mean()] * 2, rel=3e-3)


@pytest.mark.parametrize("climate", ["steady", "daily"])
def test_leaching_follows_the_travel_time(plant, climate):
    weather = {"infiltration_mm_a": 292} if climate == "steady" else daily(plant, 2.3, 1.5)
    result = run(accumulating(releasing(plant, tank(6)), 0.9, dispersivity_cm=3, **weather))
    mean_a = 200 * (loam_water(292) + 1.5 * 0.9) / 29.2
    arrived = invgauss(2 * 3 / 200, scale=mean_a * 200 / (2 * 3)).cdf
    years = np.arange(1, 21)
    leached_kg = np.array([6 * quad(arrived, 0, year)[0] for year in years])
    ledger, under = result.tables["balance_by_year"], result.cells.query("input_Cd > 0").iloc[0]
    np.testing.assert_allclose(ledger["leached_kg"], leached_kg, atol=0.1)
    np.testing.assert_allclose(ledger["stored_kg"], 6 * years - leached_kg, atol=0.1)
    np.testing.assert_allclose(ledger["input_kg"], 6 * years)
    assert under["arrival_year_Cd"] == 2000 + np.argmax(leached_kg > 0.01 * 6 * years)
    assert [under["stored_Cd"], under["leached_Cd"]] == pytest.approx([6 * mean_a / 4, 1.5], rel=3e-3)
    assert under["accumulated_Cd"] == pytest.approx(
        equilibrium(0.9, 292, 15 / 0.292, top_cm=150, bottom_cm=200), rel=3e-3
    )


def test_a_deep_column_starts_as_wet_as_its_climate(plant):
    deep = [LOAM[0] | {"bottom_cm": 2000}]
    result = run(
        accumulating(releasing(plant, tank(6, depth_m=19)), 0, infiltration_mm_a=150, layers=deep, end_year=2007)
    )
    residence_a = 105 * loam_water(150, 1895, 2000, 2000) / 15  # it also disperses one dispersivity upwards
    assert result.tables["balance"]["stored_kg"].item() == pytest.approx(6 * residence_a, rel=0.02)


def test_the_plume_drifts_with_the_flow_and_is_held_back(plant):
    wells = {"down": (40, -18), "up": (-14, 21)}
    rows = [
        "{},{},{}".format(name, *at((35 + east) / 1000, (25 + north) / 1000)) for name, (east, north) in wells.items()
    ]
    rows.append("under,{},{}".format(*at(0.055, 0.015)))
    leak = pool(facility="stack", wetted_area_m2=100, leak_rate_l_m2_d=9, end_year=2005)
    accumulating(releasing(plant, leak), 0, end_year=2015).use("pollutant.Cd", aquifer_retardation=2.5)
    plant.use(
        "aquifer", thickness_m=4, porosity=0.3, velocity_m_a=18, bearing_deg=115, dispersivity_m=7, transverse_m=2
    )
    plant.use("aquifer.wells", path=plant.table("wells", "\n".join(["name,x,y", *rows])), crs=GK)
    result = run(plant)
    kg_a = np.diff(result.tables["balance_by_year"]["leached_kg"], prepend=0)

    def by_hand(east, north, year):
        x, y = np.mgrid[-4.5:5, -4.5:5].reshape(2, -1)
        offset = (east - x + 1j * (north - y)) * np.exp(-1j * np.radians(90 - 115))

        def pulse(age):
            way = 18 / 2.5 * age
            return (norm.pdf(offset.real, way, np.sqrt(14 * way)) * norm.pdf(offset.imag, 0, np.sqrt(4 * way))).mean()

        kg_m2 = sum(kg_a[year - age] * quad(pulse, age, age + 1)[0] for age in range(year + 1))
        return 1 / (4 * 0.3 * 2.5 / (1000 * kg_m2) + 1 / 40)

    series = result.tables["wells"].pivot(index="year", columns="name", values="mg_l")
    for name, offset in wells.items():
        expected = [by_hand(*offset, year) for year in (2, 5, 11)]
        assert series[name].iloc[[2, 5, 11]].tolist() == pytest.approx(expected, rel=0.02)
    cell = result.explain(*at(0.055, 0.015)).values
    assert [cell["groundwater_Cd"], cell["groundwater_peak_Cd"]] == pytest.approx(
        [series["under"].iloc[-1], series["under"].max()], rel=1e-6
    )
    peaks = result.tables["peaks"].iloc[0]
    assert (peaks["groundwater_mg_l"], peaks["groundwater_year"]) == (result.cells["groundwater_peak_Cd"].max(), 2005)


def test_a_wide_leak_mixes_with_the_aquifer_by_their_flows(plant):
    keys = AQUIFER | {"velocity_m_a": 25, "dispersivity_m": 0.3, "transverse_m": 0.01}
    result = run(accumulating(releasing(plant, pool()), 0, end_year=2009).use("aquifer", **keys))
    leak_m2_a, aquifer_m2_a = 20 * POOL_MM_A / 1000, 1.5 * 0.3 * 25
    expected = 40 * leak_m2_a / (leak_m2_a + aquifer_m2_a)
    assert result.explain(*at(0.045, 0.005)).values["groundwater_Cd"] == pytest.approx(expected, rel=2e-3)


def outcomes(result):
    balance = result.tables["balance"].iloc[0]
    return [balance["input_kg"] / 20, balance["stored_kg"], balance["leached_kg"], result.cells["peak_Cd"].max()]


@pytest.mark.parametrize(("uncertain", "low", "high"), [("rate", 0.2, 3.2), ("kd", 2, 42), ("mg_l", 10, 90)])
def test_percentiles_are_those_of_real_runs(plant, uncertain, low, high):
    def with_value(value):
        keys = {"rate": 1.5, "kd": 4, "mg_l": 40, uncertain: value}
        text = {key: "~".join(map(str, np.ravel(given))) for key, given in keys.items()}
        releasing(plant, pool(leak_rate_l_m2_d=text["rate"], concentration_mg_l=text["mg_l"]))
        return run(accumulating(plant, keys["kd"]).use("uncertainty", runs=200))

    table = with_value([low, high]).tables["uncertainty"]
    real = np.sort([outcomes(with_value(low + share * (high - low))) for share in (0.05, 0.5, 0.95)], axis=0).T
    assert table["result"].tolist() == ["input_kg_a", "stored_kg", "leached_kg", "peak_mg_kg"]
    np.testing.assert_allclose(table[["p05", "p50", "p95"]], real, rtol=1e-5, atol=1e-9)


def test_a_pollutant_is_linked_only_to_what_can_change_it(plant):
    rows = tank(6, standing_kg_a="4~20"), tank(3, pollutant="Ni", facility="stack", standing_kg_a="2~8")
    accumulating(releasing(plant, rows[0]), [0.5, 3], infiltration_mm_a=300).use("uncertainty", runs=60)
    alone = run(plant).tables
    both = run(releasing(plant, *rows[::-1]).use("pollutant.Ni", kd_l_kg=[0.2, 2])).tables
    links = both["sensitivity"].set_index(["pollutant", "result", "parameter"])["correlation"].sort_index()
    assert set(links["Cd"].index.get_level_values("parameter")) == {"Cd.kd_l_kg", "pool.tank.Cd.standing_kg_a"}
    assert links["Cd", "input_kg_a"].to_dict() == pytest.approx({"pool.tank.Cd.standing_kg_a": 1})
    assert links["Cd", "leached_kg", "Cd.kd_l_kg"] < -0.8
    cadmium = both["uncertainty"].query("pollutant == 'Cd'")
    np.testing.assert_allclose(cadmium.iloc[:, 2:], alone["uncertainty"].iloc[:, 2:], rtol=1e-6)


def test_the_verdict_gives_the_plume_and_what_crosses_the_boundary(plant):
    keys = AQUIFER | {"velocity_m_a": 25, "dispersivity_m": 0.3, "transverse_m": 0.01}
    accumulating(releasing(plant, pool()), 0, end_year=2009).use("aquifer", **keys)
    assert "beyond the boundary" not in run(plant).summary["verdict"][-1]  # no cell is there
    last = run(plant.use("surroundings", range_m=20)).summary["verdict"][-1]
    # 40 mg/L in 10.95 m²/a of leachate, mixed with 11.25 m²/a of groundwater, is 19.7 mg/L all the way downstream.
    assert last.endswith("Cd in groundwater reaches 19.7 mg/L, and 19.7 mg/L beyond the boundary.")


def test_a_trace_in_groundwater_is_neither_mapped_nor_in_the_verdict(plant, monkeypatch):
    shown = []
    monkeypatch.setattr(
        present, "Presentation", lambda *parts, **more: shown.append(parts[0]) or Presentation(*parts, **more)
    )
    accumulating(releasing(plant, pool(concentration_mg_l=9e-9), pool(pollutant="Ni")), 0, end_year=2009)
    result = run(plant.use("pollutant.Ni", kd_l_kg=0).use("aquifer", **AQUIFER))
    assert result.cells["groundwater_Cd"].max() > 0
    assert [name for name in shown[0].mapped if "groundwater" in name] == ["groundwater_Ni"]
    assert [text.split()[4] for text in result.summary["verdict"] if "groundwater" in text] == ["Ni"]


@pytest.mark.parametrize(("lead_mg_l", "is_close"), [(480, True), (460, False)])
def test_the_verdict_names_a_pollutant_that_nearly_leads(plant, lead_mg_l, is_close):
    # Over their screening values, cadmium is 40 / 65 = 0.615, and lead 0.6 or 0.575.
    verdict = run(releasing(plant, pool(), pool(pollutant="Pb", concentration_mg_l=lead_mg_l))).summary["verdict"]
    assert verdict[1:] == (["Within 5% of that pollutant, and of like concern: Pb."] if is_close else [])
