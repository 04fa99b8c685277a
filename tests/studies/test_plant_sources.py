"""An inventory's ranking, surroundings, AERMOD files and report."""

import docx
import numpy as np
import pytest
import shapely
from affine import Affine
from builders import GK, SOUTH, WEST, at
from plants import depositing, pool, releasing, tank

import soilgrid

STACK = {"facility": "stack", "pathway": "stack_factor", "factor_kg_t": 0.2, "output_t_a": 300}


def test_the_tables_of_sources_by_hand(plant):
    rows = [
        pool(pollutant="Ni", start_year=2003, end_year=2030),
        tank(2.6, facility="pipe"),
        tank(5.2, facility="stack"),
        {"pathway": "accident", "mass_kg": 70, "volume_m3": 3, "date": "2009-03-25"},
    ]
    result = soilgrid.run(releasing(plant, *rows).study)
    tables, inside = result.tables, 19 / 39
    np.testing.assert_allclose(
        tables["releases"].select_dtypes("number"),
        [
            [8.76, 0, 8.76, 219, 8.76, 0, 2003, 2030],
            [2.6, 0, 5.2, 0, 2.6 * inside, 2.6 * (1 - inside), np.nan, np.nan],
            [5.2, 0, 10.4, 0, 5.2, 0, np.nan, np.nan],
            [0, 70, 70, 3, 70, 0, 2009, 2009],
        ],
    )
    assert tables["balance"].iloc[1].tolist() == pytest.approx(["Cd", 77.8, 75.2 + 2.6 * inside, 2.6 * (1 - inside)])
    # Against 65 mg/kg of Cd and 900 of Ni, the larger mass of Ni matters less.
    expected = [
        ["pollutant", 1, "Cd", 7.8, 70, 120],
        ["pollutant", 2, "Ni", 8.76, 0, 8760 / 900],
        ["facility", 1, "stack", 5.2, 0, 80],
        ["facility", 2, "pipe", 2.6, 0, 40],
        ["facility", 3, "pool", 8.76, 70, 8760 / 900],
        ["pathway", 1, "tank", 7.8, 0, 120],
        ["pathway", 2, "pool", 8.76, 0, 8760 / 900],
        ["pathway", 3, "accident", 0, 70, 0],
    ]
    assert tables["ranking"].to_numpy().tolist() == [pytest.approx(row) for row in expected]
    for (x, y), name, kg in [
        ((5, 15), "input_pool_Ni", 2.19),
        ((45, 5), "input_tank_Cd", 0.6),
        ((35, 25), "input_Cd", 5.2),
    ]:
        assert result.explain(*at(x / 1000, y / 1000)).values[name] == pytest.approx(kg)
    reordered = soilgrid.run(releasing(plant, *rows[::-1]).study).tables["ranking"]
    assert reordered.to_numpy().tolist() == [pytest.approx(row) for row in expected]


def reaches_m(plant):
    """Of the grid, beyond the west, south, east and north sides of the site."""
    grid = soilgrid.run(plant.use("study", cell_size=20).study).grid
    x, y = grid["x"].to_numpy(), grid["y"].to_numpy()
    return [WEST - x.min() + 10, SOUTH - y.min() + 10, x.max() + 10 - WEST - 60, y.max() + 10 - SOUTH - 40]


@pytest.fixture
def chemical_works(plant):
    """Table B.1.4 gives it 1000 - 200 m, and 500 m more downwind of a prevailing wind."""
    winds = ["W,3"] * 12 + [f"{22.5 * sector},3" for sector in range(16)]
    plant.use("wind", path=plant.table("wind", "\n".join(["direction,speed", *winds]).replace("W", "270")))
    return plant.use("surroundings", industry="inorganic_chemicals", age_years=4, size=0.24, rain_mm=600)


def test_only_the_downwind_side_gets_the_bonus(chemical_works):
    assert reaches_m(chemical_works) == pytest.approx([800, 800, 1300, 800], abs=20)
    result = soilgrid.run(releasing(chemical_works, STACK | {"deposition_share": 0.4}).study)
    assert result.tables["releases"].loc[0, ["on_grid_kg", "outside_kg"]].tolist() == pytest.approx([24, 0], abs=1e-6)
    loaded = result.grid["input_Cd"].where(result.grid["input_Cd"] > 0, drop=True)["x"] - at(0.035, 0)[0]
    assert [loaded.min(), loaded.max()] == pytest.approx([-800 / 13, 1300], abs=20)


def test_the_range_is_at_least_the_sanitary_distance(chemical_works):
    chemical_works.use("surroundings", sanitary_distance_m=940)
    assert reaches_m(chemical_works) == pytest.approx([940, 940, 1300, 940], abs=20)


def test_the_range_climbs_rising_ground(chemical_works):
    north_m = np.arange(2975, -3000, -50)[:, None] - 25
    slope = np.repeat(100 + north_m.clip(0) * 0.035, 120, axis=1)
    dem = chemical_works.raster("dem", slope, transform=Affine(50, 0, WEST - 3000, 0, -50, SOUTH + 3000))
    with pytest.raises(soilgrid.InputError, match="dem, stack_height_m and industry together"):
        soilgrid.run(chemical_works.use("surroundings", dem=dem).study)
    releasing(chemical_works, STACK | {"deposition_share": 0.4}).use("surroundings", stack_height_m=30)
    cells = soilgrid.run(chemical_works.use("study", cell_size=20).study).grid["input_Cd"]
    meridian = cells.sel(x=at(0.03, 0)[0]).dropna("y")["y"] - SOUTH
    # The contour at 1.4 stack heights lies 1,200 m to the north.
    assert [meridian.min(), meridian.max()] == pytest.approx([-800, 40 + 1200], abs=50)


def test_wet_deposition_is_added_to_dry(plant):
    depositing(plant, "AVERAGE CONC  DRY DEPO  WET DEPO", "9.0 2.0 0.7 0 0 0 ANNUAL ALL 00000001")
    np.testing.assert_allclose(soilgrid.run(plant.study).cells["input_Cd"], 2.7e-3 / 2 * 100)


def around_the_stack(plant, rings_m, **keys):
    """A polar grid, under a field that rises to the east and north: 3 + x/100 + y/250 g/m²."""
    points = [ring * np.exp(1j * np.radians(angle)) for ring in rings_m for angle in range(0, 360, 30)]
    rows = [f"{p.real} {p.imag} {3 + p.real / 100 + p.imag / 250} 0 0 0 ANNUAL ALL 00000001" for p in points]
    path = plant.table("polar", "\n".join(["*  X  Y  TOTAL DEPO  ZELEV", *rows]))
    return plant.use("aermod", path=path, name="run", unit="g/m2", modelled_kg_a=300, **keys)


@pytest.mark.parametrize(
    ("keys", "origin"), [({}, (35, 25)), ({"crs": "local"}, (35, 25)), ({"origin": "pool"}, (10, 10))]
)
def test_a_plot_file_in_metres_from_the_stack(plant, keys, origin):
    result = soilgrid.run(around_the_stack(releasing(plant, STACK | {"aermod": "run"}), [5, 40, 90], **keys).study)
    east, north = np.meshgrid(result.grid["x"] - WEST - origin[0], result.grid["y"] - SOUTH - origin[1])
    np.testing.assert_allclose(result.grid["input_Cd"], (3 + east / 100 + north / 250) / 10 * 60 / 300, rtol=1e-4)


def test_a_plot_file_is_turned_to_true_north(plant):
    far = shapely.box(640_000, 4_400_000, 640_100, 4_400_100)  # 1.6 degrees off the meridian at 39.7 north
    plant.use("study", boundary=plant.vector("far", [far]))
    plant.use("facilities", path=plant.vector("one", [shapely.Point(640_055, 4_400_005)], name=["stack"]))
    result = soilgrid.run(around_the_stack(releasing(plant, STACK | {"aermod": "run"}), [5, 200]).study)
    east_m = 90 * np.sin(np.radians(1.633 * np.sin(np.radians(39.72))))
    expected = (3 + east_m / 100 + 90 / 250) / 10 * 60 / 300
    assert result.explain(640_055, 4_400_095, crs=GK).values["input_Cd"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("innermost_m", "warned"), [(8, []), (15, ["9 cells lie inside its innermost ring"])])
def test_cells_inside_the_innermost_ring(plant, innermost_m, warned):
    result = soilgrid.run(around_the_stack(releasing(plant, STACK | {"aermod": "run"}), [innermost_m, 90]).study)
    assert [text.split(": ")[1][:37] for text in result.warnings if "ring" in text] == warned


def test_a_file_for_two_facilities_needs_its_origin(plant):
    releasing(plant, STACK | {"aermod": "run"}, STACK | {"aermod": "run", "facility": "pool"})
    with pytest.raises(soilgrid.InputError, match="Set origin to the facility"):
        soilgrid.run(around_the_stack(plant, [5, 90]).study)


def test_epas_particle_case(plant, shared):
    releasing(plant, STACK | {"aermod": "run"}).use("surroundings", range_m=250)
    plant.use("aermod", path=str(shared / "data/aermod/PRT2ANN.PLT"), name="run", unit="μg/m2")
    result = soilgrid.run(plant.study)
    # Five metres from the receptor 200 m out on a bearing of 10 degrees, which has 810 μg/m².
    assert result.explain(*at(0.065, 0.225)).values["input_Cd"] == pytest.approx(810e-9 * 100, rel=0.1)
    assert any("innermost ring of receptors, 100 m from stack" in text for text in result.warnings)


def test_the_report_has_every_section_of_appendix_e(plant, tmp_path):
    plant.use("study", language="zh").use(
        "report", history="2019 年初查。\n\n2021 年详查。", attachments=["排污许可证"]
    )
    soilgrid.run(plant.study, tmp_path / "out")
    paragraphs = docx.Document(tmp_path / "out/report.docx").paragraphs
    texts = [paragraph.text for paragraph in paragraphs]
    levels = [paragraph.style.name[-1] for paragraph in paragraphs if paragraph.style.name.startswith("Heading")]
    assert "".join(levels).startswith("1222222" + "12222" + "122" + "122" + "1")
    history = next(place for place, text in enumerate(texts) if text.endswith("历史调查监测情况"))
    assert texts[history + 1 : history + 3] == ["2019 年初查。", "2021 年详查。"]
    assert "[report] receptors" in texts[history - 1]
    assert "排污许可证" in texts
