import numpy as np
import pytest
import shapely
from affine import Affine
from builders import SOUTH, WEST, at, box

import soilgrid

RAIN = [2.7, 4.9, 8.3, 21.2, 34.2, 78.1, 185.2, 159.7, 45.5, 21.8, 7.4, 2.8]
R, K = 2088.97, 0.017239  # of that rain, and of LOAM
LOAM = {"sand": 40, "silt": 40, "clay": 20, "organic_carbon": 1.2, "bulk_density": 1.3}
C = np.arange(9) / 8
PEOPLE = np.array([0, 1, 2, 3, 4, 3, 2, 1, 0]) / 4


def cells(town):
    return soilgrid.run(town.study).cells


def full(town):
    """Adds two roads, three schools, farmland, a reserve, and erosion that rises from west to east."""
    roads = [shapely.LineString([at(0, 1.5), at(3, 1.5)]), shapely.LineString([at(1.5, 1), at(1.5, 2.5)])]
    town.use("roads", path=town.vector("roads", roads))
    town.use(
        "sensitive_sites",
        path=town.vector(
            "schools", [shapely.Point(at(1.5, 1.2)), box(1.1, 1.1, 1.2, 1.2), shapely.Point(at(2.5, 0.5))]
        ),
    )
    town.use("farmland", path=town.vector("farms", [box(0, 0, 1.5, 1)]))
    town.use("ecological_zones", path=town.vector("reserve", [box(2.9, 2, 3, 3)]))
    return town.use("soil", bulk_density=1.25).use("erosion", soil_loss=town.raster("loss", [[0, 25, 50]] * 3))


def test_three_by_three_by_hand(town):
    found = cells(full(town))
    # Scaled from 0 to 1, row by row from the north-west:
    # roads 0 1/4 0, 1/2 1 1/2, 0 0 0; farmland 0 0 0, 0 0 0, 1 1/2 0; k1 0 1/2 1 in every row.
    # PLI = (roads + farmland + people) / 3 - k1, in twelfths:
    pli = np.array([0, -4, -10, 5, 2, -7, 6, -3, -12])
    # Vulnerability = (people + schools + reserve + farmland) / 4, in sixteenths:
    vulnerability = np.array([0, 1, 6, 3, 8, 3, 6, 3, 2]) / 16
    np.testing.assert_allclose(found["k1_Cd"], [0, 0.01, 0.02] * 3)
    np.testing.assert_allclose(found["pli_raw_Cd"], pli / 12, atol=1e-12)
    np.testing.assert_allclose(found["irc"], (C + (pli + 12) / 18) / 2 * vulnerability, atol=1e-12)
    assert found["irc"][4] == pytest.approx(23 / 72)
    assert found["risk_class"].tolist() == [1, 1, 2, 2, 3, 2, 3, 2, 2]  # 0 to 0.018, 0.063 to 0.129, 0.319 to 0.328


def test_weights_and_the_raw_load(town):
    full(town).use("risk", static_weight=0.8, raw_pli=True)
    town.use("risk", receptor_weights={"population": 3, "sensitive_sites": 1, "ecological_zones": 0, "farmland": 0})
    town.use(
        "pollutant.Cd",
        source_shares={"traffic": town.raster("traffic", [[10, 30, 10]] * 3), "agriculture": 10, "domestic": 0},
    )
    result = soilgrid.run(town.study)
    assert result.cells["irc"][4] == pytest.approx(0.8 * 0.5 + 0.2 * (0.75 * 1 - 0.5))
    assert result.explain(cell_id=5).terms["contribution"].sum() == pytest.approx(0.45)


def test_pollutants_are_weighted_by_toxicity(town):
    town.use("pollutant.lead", concentration=town.raster("pb", np.arange(9, 0, -1).reshape(3, 3))).use(
        "risk", static_weight=1
    )
    np.testing.assert_allclose(cells(town)["irc"], (30 * C + 5 * (1 - C)) / 35 * PEOPLE)
    town.use("pollutant.PFOA", concentration="pb.tif")
    with pytest.raises(soilgrid.InputError, match=r"\[pollutant.PFOA\] toxicity_weight"):
        cells(town)


def test_without_sources_and_losses_the_hazard_is_the_concentration(town):
    del town.sections["population"]
    with pytest.warns(soilgrid.SoilgridWarning, match="no receptor"):
        np.testing.assert_allclose(cells(town)["irc"], C)


def test_a_gap_in_a_layer_is_no_data_but_a_gap_in_a_count_is_nobody(town):
    town.raster("cd", [[np.nan, 2, 3], [4, 5, 6], [7, 8, 9]])
    town.raster("people", [[1, np.nan], [3, 4], [5, 6]])
    result = soilgrid.run(town.study)
    np.testing.assert_array_equal(result.cells["population_density"], [1, 0, np.nan, 3, 4, np.nan, 5, 6, np.nan])
    assert result.summary["no_data_cells"] == {"concentration_Cd": 1, "population_density": 3}
    assert (
        result.cells["risk_class"].isna().sum() == result.tables["zones"].set_index("zone").loc["No data", "cells"] == 4
    )


def test_indicators_cover_whole_cells_but_totals_stop_at_the_boundary(town):
    town.vector("boundary", [box(0, 0, 1.5, 3)])
    units = town.vector(
        "units", [box(-1, 0, 9, 1.5), box(-1, 1.5, 9, 9), box(20, 0, 21, 1)], name=["South", "North", "Far"]
    )
    result = soilgrid.run(town.use("administrative_units", path=units).study)
    assert result.cells["population_density"].tolist() == [0, 100, 300, 400, 200, 100]
    assert result.tables["zones"][["area_km2", "people"]].sum().tolist() == pytest.approx([4.5, 800])
    by_unit = result.tables["zones_by_unit"].groupby("name")[["area_km2", "people"]].sum()
    np.testing.assert_allclose(by_unit, [[2.25, 300], [2.25, 500]])


def test_population_as_a_density_or_as_census_polygons(town):
    town.use("study", cell_size=500).use("population", measure="density")
    assert cells(town)["population_density"].max() == 400
    town.use(
        "population", path=town.vector("census", [box(0, 0, 3, 1), box(0, 1, 3, 5)], pop=[300, 600]), measure="count"
    )
    assert cells(town)["population_density"].tolist() == pytest.approx([50] * 24 + [100] * 12)


@pytest.mark.parametrize(("measure", "per_pixel"), [("density", 1), ("count", 0.5)])
def test_people_outside_the_boundary_are_not_counted(town, measure, per_pixel):
    town.vector("boundary", [box(0, 0, 2.5, 3)])
    town.raster(
        "people",
        np.array([[10] * 5 + [10_000]] * 3) * per_pixel,
        transform=Affine(500, 0, WEST, 0, -1000, SOUTH + 3000),
    )
    assert cells(town.use("population", measure=measure))["people_inside"].sum() == pytest.approx(75)


def test_a_layer_that_covers_little_of_a_cell_is_warned_of(town):
    town.use("population", path=town.vector("census", [box(0, 0, 2.05, 3)], **{"人口(万人)": [0.615]}), column="人口")
    town.use(
        "land_cover",
        path=town.raster("cover", [[1]], transform=Affine(2100, 0, WEST, 0, -3000, SOUTH + 3000)),
        legend="CLCD",
    )
    result = soilgrid.run(town.study)
    np.testing.assert_allclose(result.cells["population_density"][:3], [1000, 1000, np.nan])
    assert sum("in 3 cells, over 25%" in text for text in result.warnings) == 2


def test_water_does_not_hide_a_gap_and_a_pond_does_not_stand_for_its_cell(town):
    ponds = [box(x + 0.4, 0, x + 0.6, 3) for x in range(3)]
    plots = town.vector(
        "plots", [box(0, 0, 3, 3).difference(shapely.union_all(ponds)), *ponds], DLBM=[103, 1104, 1104, 1104]
    )
    town.use("land_cover", path=plots, legend="Third_survey").use("soil", bulk_density=1.3)
    found = cells(town.use("erosion", r=3000, ls=5, k=town.raster("k", [[0.03, 0.03, np.nan]] * 3)))
    np.testing.assert_allclose(found["erosion"][:3], np.array([1, 1, np.nan]) * 450 * 0.21 * 0.25 * 0.8)


def eroding(town, transform=None, crs="EPSG:4547"):
    """A plane that falls 7 degrees to the south, under cropland in the west and forest in the east."""
    row = np.indices((200, 200))[0]
    options = {"transform": transform or Affine(25, 0, WEST - 1000, 0, -25, SOUTH + 4000), "crs": crs}
    step_m = 25 if transform is None else 0.00025 * 110_808  # a degree of latitude at 27.1 N
    town.use("soil", **LOAM).use(
        "erosion", dem=town.raster("dem", 900 - row * step_m * np.tan(np.radians(7)), **options), monthly_rain=RAIN
    )
    return town.use("land_cover", path=town.raster("cover", [[1, 1, 2]] * 3), legend="CLCD")


LS = (300 / 22.13) ** 0.5 * (16.8 * np.sin(np.radians(7)) - 0.5)
EROSION = R * K * LS * np.array([0.21 * 0.25, 0.21 * 0.25, 0.006 * 0.5] * 3)


def test_erosion_of_a_plane(town):
    found = cells(eroding(town))
    np.testing.assert_allclose(found["erosion"], EROSION, rtol=5e-5)
    np.testing.assert_allclose(found["farmland_km2"], [1, 1, 0] * 3)


def test_a_dem_in_degrees(town):
    found = cells(eroding(town, Affine(0.00025, 0, 113.98, 0, -0.00025, 27.15), "EPSG:4490"))
    np.testing.assert_allclose(found["erosion"][::3], EROSION[::3], rtol=1e-3)


@pytest.mark.parametrize("form", ["bands", "files", "folder", "tenths", "g/kg", "matter", "polygons"])
def test_other_forms_of_the_erosion_inputs(town, form):
    eroding(town)
    months = np.array(RAIN)[:, None, None] * np.ones((3, 3))
    (town.folder / "rain").mkdir()
    files = ["rain/" + town.raster(f"rain/pre_{month + 1}", months[month]) for month in range(12)]
    section, keys = {
        "bands": ("erosion", {"monthly_rain": town.raster("rain", months)}),
        "files": ("erosion", {"monthly_rain": files}),
        "folder": ("erosion", {"monthly_rain": "rain"}),
        "tenths": ("erosion", {"monthly_rain": {"path": town.raster("tenths", months * 10), "unit": "0.1 mm"}}),
        "g/kg": (
            "soil",
            {name: town.raster(name, np.full((3, 3), 10 * LOAM[name])) for name in ("sand", "silt", "clay")},
        ),
        "matter": ("soil", {"organic_matter": {"path": town.raster("om", np.full((3, 3), 12 / 0.58)), "unit": "g/kg"}}),
        "polygons": (
            "land_cover",
            {
                "path": town.vector("plots", [box(0, 0, 2, 3), box(2, 0, 3, 3)], DLBM=["0103", "0301"]),
                "legend": "Third_survey",
            },
        ),
    }[form]
    if form == "matter":
        del town.sections["soil"]["organic_carbon"]
    np.testing.assert_allclose(cells(town.use(section, **keys))["erosion"], EROSION, rtol=5e-5)


def test_factors_are_multiplied_before_they_are_averaged(town):
    halves = {"transform": Affine(500, 0, WEST, 0, -3000, SOUTH + 3000)}
    factors = {"ls": town.raster("ls", [[1, 9] * 3], **halves), "c": town.raster("c", [[1, 0.1] * 3], **halves)}
    town.use("soil", bulk_density=1.3).use("erosion", r=100, k=0.1, p=1, **factors)
    np.testing.assert_allclose(cells(town)["erosion"], 10 * (1 + 0.9) / 2)


def test_leaching_and_uptake(town):
    town.use("soil", bulk_density=1.35).use("leaching", drainage_mm=town.raster("q", [[0, 300, 600]] * 3))
    town.use("land_cover", path=town.raster("cover", [[1, 0, 0]] * 3), classes={"cropland": [1], "built": [0]})
    found = cells(
        town.use("uptake", cover_biomass_t_ha={"cropland": 13.5}).use("pollutant.Cd", kd_l_kg=2, uptake_factor=0.2)
    )
    np.testing.assert_allclose(found["k2_Cd"][:3], 1 - np.exp([0, -0.5, -1]))
    np.testing.assert_allclose(found["k3_Cd"][:3], [1e-3, 0, 0])


def test_factories_reach_by_radius_or_by_industry_even_from_outside(town):
    rows = [
        ("A", *at(1, 3.5), 2, 1200, "", ""),
        ("B", *at(2.5, 2.9), 1, "", "铅蓄电池", 900),
        ("C", *at(0.5, 0.9), 1, "", "mine", 800),
    ]
    text = "name,x,y,tonnes,radius_m,行业,sanitary_distance_m\n" + "\n".join(",".join(map(str, row)) for row in rows)
    town.use("factories", path=town.table("factories", text), crs="EPSG:4547", strength="tonnes", age_years=20)
    result = soilgrid.run(town.use("wind", path=town.table("wind", "direction,speed\nN,2\nN,4")).study)
    assert result.tables["factories"]["radius_m"].tolist() == [1200, 1000 + 500 + 500, 800]
    added = result.tables["factory_reach"].groupby("name")["diffusion"].sum()
    assert added[["B", "C"]].tolist() == pytest.approx(np.pi * np.array([2, 0.8]) ** 2 / 48 / 3)
    assert result.cells["diffusion"].sum() == pytest.approx(added.sum())
    assert result.explain(*at(0.5, 2.5)).factories["name"].tolist() == ["A"]


def test_a_local_site_runs_and_is_written(town, tmp_path):
    town.use(
        "study",
        boundary={"path": town.vector("boundary", [shapely.box(0, 0, 30, 30)], crs=None), "crs": "local"},
        cell_size=10,
    )
    town.use("samples", path=town.table("samples", "x,y,Cd\n5,5,1\n25,25,9\n5,25,2"), crs="local")
    del town.sections["population"], town.sections["pollutant.Cd"]
    soilgrid.run(town.study, tmp_path / "out")
    assert soilgrid.open_result(tmp_path / "out").explain(25, 25).values["risk_class"] == 3


def test_a_pollutants_unit_applies_to_its_raster(town):
    cells = soilgrid.run(town.use("pollutant.Cd", unit="μg/kg").study).cells
    assert cells["concentration_Cd"].tolist() == pytest.approx(np.arange(1, 10) / 1000)
