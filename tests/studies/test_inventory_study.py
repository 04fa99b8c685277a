import numpy as np
import pytest
from builders import GK, ROOT, at, box
from plants import LOAM, POOL, accumulating, depositing
from scipy.special import k0

import soilgrid
from soilgrid.inputs.programs.aermod import read_plot_file
from soilgrid.inputs.source import Source
from soilgrid.models import releases
from soilgrid.models.aquifer import Aquifer

WATER = {"concentration_mg_l": 2}


@pytest.mark.parametrize(
    ("pathway", "parameters", "kg", "water_m3"),
    [
        ("stack", {"flow_m3_h": 10_000, "concentration_mg_m3": 0.5, "hours_a": 6000}, 30, 0),
        ("stack_factor", {"factor_kg_t": 2, "output_t_a": 500, "removal_percent": 90, "operating_percent": 50}, 550, 0),
        (
            "stockpile",
            {
                "trips_a": 100,
                "load_t": 20,
                "loading_kg_t": 0.5,
                "wind_erosion_kg_m2": 3,
                "area_m2": 500,
                "content_mg_kg": 250,
                "control_percent": 60,
                "cover_percent": 50,
            },
            0.2,
            0,
        ),
        ("pipe", {"length_km": 2, "leak_rate_l_min_km": 0.5, "variation": 0.5, "days_a": 100, **WATER}, 0.36, 180),
        ("pipe", {"length_km": 2, "leak_rate_l_d_km": 500, **WATER}, 0.73, 365),
        ("channel", {"length_km": 0.1, "diameter_mm": 400, "days_a": 10, **WATER}, 1, 500),
        (
            "channel",
            {"length_km": 0.1, "wetted_perimeter_mm": 400 * np.pi, "square_root": True, "days_a": 10, **WATER},
            0.05,
            25,
        ),
        ("channel", {"length_km": 1, "diameter_mm": 500, "pressure": True, "days_a": 100, **WATER}, 2.016, 1008),
        ("pool", {"wetted_area_m2": 320, "leak_rate_l_m2_d": 2, "concentration_mg_l": 0.5}, 0.1168, 233.6),
        ("water_balance", {"generated_m3_a": 5000, "treated_m3_a": 4800, **WATER}, 0.4, 200),
        ("waste", {"infiltration_share": 0.2, "area_m2": 1000, "rain_mm_a": 800, **WATER}, 0.32, 160),
        ("lined_waste", {"failure_percent": 0.01, "conductivity_m_d": 0.5, "area_m2": 2000, **WATER}, 0.073, 36.5),
        (
            "tank",
            {"working_kg_t": 0.2, "throughput_t_a": 1000, "standing_kg_a": 50, "tanks": 4, "removal_percent": 50},
            200,
            0,
        ),
        (
            "loading",
            {"loading_kg_t": 0.3, "throughput_t_a": 1000, "removal_percent": 80, "operating_percent": 50},
            180,
            0,
        ),
    ],
)
def test_each_equation_by_hand(pathway, parameters, kg, water_m3):
    assert releases.PATHWAYS[pathway](**parameters) == pytest.approx((kg, water_m3))


def test_a_steady_plume_matches_the_closed_form():
    aquifer, east, north = (
        Aquifer(5, 0.25, 20, 90, 10, 1, retardation=2),
        np.array([30.0, 100, -10]),
        np.array([0.0, 8, 0]),
    )
    found = sum(aquifer.response_mg_l(east, north, age, 0.01) for age in range(100))
    steady = 1000 / (2 * np.pi * 0.25 * 5 * 20 * 10**0.5) * np.exp(east / 20) * k0(np.hypot(east, north * 10**0.5) / 20)
    np.testing.assert_allclose(found, steady, rtol=0.01)


@pytest.mark.parametrize("bearing_deg", [0, 45, 130])
@pytest.mark.parametrize(("velocity_m_a", "retardation", "age"), [(15, 1, 0), (15, 1, 9), (15, 50, 3), (1, 100, 0)])
def test_an_even_source_gives_an_even_plume_on_and_between_cells(bearing_deg, velocity_m_a, retardation, age):
    aquifer = Aquifer(5, 0.25, velocity_m_a, bearing_deg, 10, 1, retardation)
    east, north = np.mgrid[-60:61, -60:61] * 10.0
    found = [aquifer.response_mg_l(east + x, north + y, age, 10).sum() for x, y in [(0, 0), (5, 5), (5, 0), (2, 4)]]
    np.testing.assert_allclose(found, 1000 / (10 * 10 * 5 * 0.25 * retardation), rtol=1e-4)


@pytest.mark.parametrize("age", [2, 12, 40])
def test_a_square_source_is_the_sum_of_its_points(age):
    aquifer = Aquifer(5, 0.25, 15, 130, 10, 1, retardation=10)
    east, north = np.random.default_rng(0).normal(0, 8, (2, 30, 1)) + age * np.reshape([1.15, -0.96], (2, 1, 1))
    x, y = np.mgrid[-4.95:5:0.1, -4.95:5:0.1].reshape(2, -1)
    points = aquifer.response_mg_l(east - x, north - y, age, 0.001).mean(axis=1)
    np.testing.assert_allclose(aquifer.response_mg_l(east, north, age, 10)[:, 0], points, atol=1e-3 * points.max())


def test_aermods_files(shared):
    peaks, dry = (
        read_plot_file(Source(path=shared / "data/aermod" / name))
        for name in ("SUNYESF_1HR_NO2_first_block.GRF", "ddep_PERIOD.plt")
    )
    assert (len(peaks.xy), peaks.period, peaks.is_deposition, [*peaks.xy[1], peaks.values[1]]) == (
        3811,
        "1-HR",
        False,
        [402874.5, 4760348.1, 0.49464],
    )
    assert (len(dry.xy), dry.hours, dry.is_deposition, [*dry.xy[1], dry.values[1]]) == (72, 96, True, [0, 600, 0.00108])


def test_grid_totals_equal_release_totals(plant):
    text = "facility,pathway,pollutant,leak_rate_l_d_km,concentration_mg_l,"
    text += "factor_kg_t,output_t_a,deposition_share,radius_m\n"
    plant.table("releases", text + "pipe,管道,Cd,1000,1000,,,,\nstack,stack_factor,Pb,,,1,100,0.3,12")
    result = soilgrid.run(plant.use("wind", path=plant.table("wind", "direction,speed\nN,2\nE,3")).study)
    table = result.tables["releases"]
    assert table["input_kg_a"].tolist() == pytest.approx([0.039 * 365, 30], rel=1e-9)
    assert table["outside_kg"].tolist() == pytest.approx([0.02 * 365, 0], rel=1e-9, abs=1e-9)
    assert result.cells[["input_Cd", "input_Pb"]].sum().tolist() == pytest.approx([0.019 * 365, 30], rel=1e-9)
    assert any("pool: a place of type" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("header", "keys", "kg_m2"),
    [
        ("DRY DEPO", {"unit": "g/m2"}, 2e-3 * 2),
        ("AVERAGE CONC", {"unit": "ug/m3", "velocity_cm_s": 1}, 2e-9 * 0.01 * 31_536_000),
    ],
)
def test_deposition_from_aermod(plant, header, keys, kg_m2):
    result = soilgrid.run(depositing(plant, header, **keys).study)
    np.testing.assert_allclose(result.cells["input_Cd"], kg_m2 / 2 * 100)
    assert result.tables["releases"]["outside_kg"][0] == pytest.approx(kg_m2 / 2 * (1e4 - 2400))


@pytest.mark.parametrize(("period", "hours"), [("PERIOD ALL 00043824", 8760), ("ANNUAL ALL 00000005", 43824)])
def test_hours_cannot_contradict_the_plot_file(plant, period, hours):
    with pytest.raises(soilgrid.InputError, match=f"hours is {hours}.*Remove hours"):
        soilgrid.run(depositing(plant, row=f"2.0 0 0 0 {period}", hours=hours).study)


def test_a_period_of_no_hours_must_be_given(plant):
    row = "2.0 0 0 0 PERIOD ALL 00000000"
    with pytest.raises(soilgrid.InputError, match="Set hours"):
        soilgrid.run(depositing(plant, row=row).study)
    result = soilgrid.run(depositing(plant, row=row, hours=17520).study)
    np.testing.assert_allclose(result.cells["input_Cd"], 2e-3 / 2 / 2 * 100)


@pytest.mark.parametrize(("value", "warned"), [("0.00000", 1), ("0.00003", 1), ("0.00056", 0), ("0.312345E-04", 0)])
def test_deposition_that_is_lost_in_rounding(plant, value, warned):
    result = soilgrid.run(depositing(plant, row=f"{value} 0 0 0 ANNUAL ALL 00000001").study)
    assert sum("FILEFORM EXP" in text for text in result.warnings) == warned


def test_two_plot_files_cannot_share_a_name(plant):
    study = depositing(plant).study
    start, _, keys = study.read_text(encoding="utf-8").partition("[aermod]")
    study.write_text(start + f"[[aermod]]{keys}\n" * 2, encoding="utf-8")
    with pytest.raises(soilgrid.InputError, match="named run"):
        soilgrid.run(study)


def test_a_leak_loads_the_soil_to_its_equilibrium(plant):
    result = soilgrid.run(accumulating(plant, 2).study)
    soil = result.grid["soil_Cd"].sel(x=at(0.005, 0)[0], y=at(0, 0.005)[1])
    # 50 mg/L times Kd, and the pore water of a loam that drains 0.2 cm a day (0.295).
    assert soil.sel(year=2019, depth=10) == pytest.approx(50 * (2 + 0.295 / 1.5), rel=0.05)
    under = result.cells.query("input_Cd > 0").iloc[0]
    # The first year brings 36.5 g/m², which is 120 mg/kg in the top 20 cm against a limit of 65.
    assert (under["exceedance_year_Cd"], under["leached_Cd"]) == pytest.approx((2000, 3.65), abs=0.1)
    assert result.tables["balance"].loc[0, "input_kg"] == pytest.approx(20 * 14.6)
    assert result.tables["balance_by_year"]["error_share"].max() < 1e-3


def test_paving_sheds_deposition_and_lets_leaks_in(plant):
    plant.use("paving", path=plant.vector("paving", [box(0, 0, 0.03, 0.04)]), infiltration_share=0.1)
    assert soilgrid.run(accumulating(plant, 2).study).tables["balance"]["runoff_kg"].item() == 0
    balance = soilgrid.run(depositing(plant).study).tables["balance"].iloc[0]
    # 0.2 kg a year falls on each of 12 open and 12 paved cells, for 20 years.
    assert [balance["runoff_kg"], balance["stored_kg"]] == pytest.approx([48 * 0.9, 48 * 1.1], rel=1e-3)


def test_a_sample_is_compared_with_the_whole_of_its_depth(plant):
    layers = [{"texture": "loam", "bottom_cm": cm, "bulk_density": density} for cm, density in [(20, 1), (200, 1.5)]]
    accumulating(depositing(plant), 1e5).use("accumulation", layers=layers)
    rows = ["{},{},2019,{},100".format(*at(0.005, 0.005), depth) for depth in ("0-0.2", "0-0.5", "0-1.2", 0, 0.2, 1)]
    plant.use("monitoring", path=plant.table("monitoring", "\n".join(["x,y,year,depth (m),Cd", *rows])), crs=GK)
    # 40 g/m² stays at the top, in 200, 650 and 1,700 kg/m² of soil.
    expected = [200, 40_000 / 650, 40_000 / 1700, 200, 200, 0]
    assert soilgrid.run(plant.study).tables["monitoring"]["predicted"].tolist() == pytest.approx(
        expected, rel=1e-3, abs=1e-6
    )


def test_samples_that_the_model_does_not_reach(plant):
    shallow = [LOAM[0] | {"bottom_cm": 100}]
    accumulating(plant, 2).use("soil_zone", path=plant.vector("fill", [box(0, 0, 0.02, 0.02)]), layers=shallow)
    inside, outside = "{},{},2019,".format(*at(0.005, 0.005)), "{},{},2019,".format(*at(0.2, 0.2))
    cases = {f"{inside}1.5,100": "row 2.*below the water table", f"{inside}0.5,\n{outside}0.5,100": "no sample"}
    for rows, advice in cases.items():
        path = plant.table("monitoring", "x,y,year,depth (m),Cd\n" + rows)
        with pytest.raises(soilgrid.InputError, match=advice):
            soilgrid.run(plant.use("monitoring", path=path, crs=GK).study)


def test_two_half_pools_leak_like_a_whole_one(plant):
    whole = soilgrid.run(accumulating(plant, 2).study).tables["balance"]["leached_kg"].item()
    half = POOL.format(2).replace(",400,", ",200,")
    plant.table("releases", half + "\n" + half.splitlines()[1])
    assert soilgrid.run(plant.study).tables["balance"]["leached_kg"].item() == pytest.approx(whole)


def test_each_row_keeps_its_own_range(plant):
    plant.table(
        "releases",
        POOL.format("1~3").upper().replace("POOL", "pool").replace("CD", "Cd") + "\npool,pool,Zn,400,19~21,50",
    )
    result = soilgrid.run(plant.study)
    assert result.tables["uncertainty"]["p50"].tolist() == pytest.approx([14.6, 146], rel=0.01)
    assert "Zn has no screening value" in " ".join(result.warnings)


@pytest.mark.parametrize("name", ["注塑车间", "#1 shop", "Source tank"])
def test_a_sparse_row_is_not_taken_for_a_note(plant, name):
    plant.vector("named", [box(0, 0, 0.02, 0.02)] * 2, name=["pool", name])
    header, row = POOL.format(2).splitlines()
    rows = [header + ",mass_kg,date", *[row + ",,"] * 6, f"{name},accident,Cd,,,,60,20120614"]
    plant.use("facilities", path="named.gpkg").table("releases", "\n".join(rows))
    assert soilgrid.run(plant.study).tables["releases"]["accident_kg"].sum() == 60
    plant.table("releases", "\n".join(rows).replace("20120614", "12/06/14"))
    with pytest.raises(soilgrid.InputError, match="not a date such as"):
        soilgrid.run(plant.study)


def test_monte_carlo_of_a_uniform_range(plant):
    plant.table("releases", POOL.format("1~3").replace(",50", ",49~51"))
    result = soilgrid.run(plant.study)
    assert result.tables["uncertainty"].iloc[0, 2:].tolist() == pytest.approx(7.3 * np.array([1.1, 2, 2.9]), rel=0.02)
    assert result.tables["sensitivity"]["parameter"][0] == "pool.pool.leak_rate_l_m2_d"


def test_calibration_finds_the_kd_behind_the_samples(plant):
    x, y = at(0.005, 0.005)
    soil = soilgrid.run(accumulating(plant, 12).study).grid["soil_Cd"].sel(x=x, y=y, year=2015)
    rows = [f"{x},{y},2015,{depth},{float(soil.sel(depth=depth))}" for depth in (10, 35, 75)]
    plant.use(
        "monitoring",
        path=plant.table("monitoring", "\n".join(["x,y,year,depth (cm),Cd", *rows])),
        crs=GK,
        calibrate=["Cd.kd_l_kg"],
    )
    assert soilgrid.run(accumulating(plant, [2, 60]).study).summary["calibrated"]["Cd.kd_l_kg"] == pytest.approx(
        12, rel=0.05
    )


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (
            "facility,pathway,pollutant,factor_kg_t,output_t_a,removal_percent\nstack,stack_factor,Cd,1,1,120",
            "row 2, removal_percent.*≤ 100",
        ),
        (POOL.format(""), "row 2: a pool needs leak_rate_l_m2_d"),
        (POOL.format(2).replace("\npool", "\npond"), "row 2: there is no facility pond"),
        (POOL.format(2).replace("wetted_area_m2", "wetted_area"), "Did you mean wetted_area_m2"),
    ],
)
def test_mistakes_name_the_row(plant, text, advice):
    plant.table("releases", text)
    with pytest.raises(soilgrid.InputError, match=advice):
        soilgrid.run(plant.study)


def test_a_facility_off_the_site(plant):
    plant.vector("facilities", [box(0, 0, 0.01, 0.01), box(1, 1, 2, 2)], name=["pool", "far"])
    with pytest.raises(soilgrid.InputError, match=r'row 2, column name: "far" lies off the site'):
        soilgrid.run(plant.study)


@pytest.mark.usefixtures("common_cache")
def test_the_sample_plant_uses_every_pathway_and_its_ledger_closes(tmp_path):
    soilgrid.run(ROOT / "sample_data/inventory/study.toml", tmp_path)
    result = soilgrid.open_result(tmp_path)
    assert set(result.tables["releases"]["pathway"]) == set(releases.PATHWAYS)
    assert result.tables["balance_by_year"]["error_share"].max() < 1e-3
    totals = result.tables["balance"].filter(like="_kg").sum()
    assert totals.pop("outside_kg") == 0  # the grid reaches as far as the deposition does
    assert (totals > 0).all()
    well = result.tables["wells"].query("name == 'W1' and pollutant == 'Cr(VI)'")["mg_l"].iloc[-1]
    assert well == pytest.approx(result.explain(512_265, 3_460_015).values["groundwater_Cr_VI"], rel=1e-6)
