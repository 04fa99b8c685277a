"""A capacity study that lacks inputs, and pollutants that were found by themselves."""

import geopandas as gpd
import numpy as np
import pytest
from builders import GK, at, box

import soilgrid

QUARTERS = [(0.01, 0.01), (0.03, 0.01), (0.01, 0.03), (0.03, 0.03)]  # of a yard of 40 m by 40 m
COEFFICIENTS = {"risk_coefficient": 0.2, "buffer_coefficient": 0.6}


def sampled(town, header, rows, places=QUARTERS):
    lines = ["{},{},{}".format(*at(*place), row) for place, row in zip(places, rows, strict=True)]
    return town.use("samples", path=town.table("samples", "\n".join([f"x,y,{header}", *lines])), crs=GK)


@pytest.fixture
def yard(town):
    """Cells of 20 m, each with a sample at its centre. Cadmium's screening value is 20 mg/kg."""
    town.sections = {"study": {"kind": "capacity", "cell_size": 20}}
    town.use("study", boundary=town.vector("yard", [box(0, 0, 0.04, 0.04)]))
    return sampled(town, "Cd", [2, 25, 50, 120])


def missing_keys(result):
    return " ".join(gap["keys"] for gap in result.summary["missing_inputs"])


def test_samples_alone_give_areas_and_nothing_that_needs_more(yard, tmp_path, monkeypatch):
    monkeypatch.setattr("soilgrid.outputs.publish.write_word", lambda *_: {})
    result = soilgrid.run(yard.study, tmp_path / "out")
    cells, headline = result.cells.sort_values("concentration_Cd"), result.tables["soil_to_treat"].iloc[0]
    assert cells["standard_class"].tolist() == [1, 2, 3, 3]
    assert cells["treatment_class"].tolist() == [1, 3, 4, 4]  # the cells' means are about 15, 33, 51 and 98
    assert headline[["area_m2", "outline_m2", "thiessen_m2"]].tolist() == pytest.approx([1200] * 3)
    totals = result.tables["treatment"].query("pollutant == 'Cd'").set_index("scenario")["area_m2"]
    assert totals.to_dict() == pytest.approx({"screening": 1200, "intervention": 800})
    outline = gpd.read_file(tmp_path / "out" / "grid.gpkg", layer="to_treat")
    assert outline.area.sum() == pytest.approx(1200)
    for table in (*result.tables.values(), outline):
        assert table.filter(regex="m3|_cm$|^soil_t|(pollutant|capacity)_kg|^target").isna().all(axis=None)
    assert not [name for name in result.grid if name.startswith(("capacity", "removal", "years"))]
    page, verdict = (tmp_path / "out" / "report.html").read_text(encoding="utf-8"), " ".join(result.summary["verdict"])
    for key in ("land_class", "depth_cm", "bulk_density", "risk_coefficient", "buffer_coefficient"):
        assert key in missing_keys(result) and key in verdict
    assert "holds 1,200 m²" in verdict and "m³" not in verdict and "What is missing" in page
    assert result.summary["layers"]["treatment_class"] == "Ground over a screening value"


def test_each_further_input_adds_what_it_allows(yard):
    def totals(result):
        return result.tables["treatment"].iloc[0][["volume_m3", "soil_t", "pollutant_kg"]].tolist()

    result = soilgrid.run(sampled(yard, "depth (m),Cd", [f"0-0.5,{mg_kg}" for mg_kg in (2, 25, 50, 120)]).study)
    assert totals(result) == pytest.approx([600, np.nan, np.nan], nan_ok=True)
    assert "depth" not in missing_keys(result) and "covers 1,200 m²" in result.summary["verdict"][1]

    result = soilgrid.run(yard.use("soil", bulk_density=1.4).study)  # 280 t in a cell
    mg_kg = np.sort(result.cells["concentration_Cd"])
    assert totals(result) == pytest.approx([600, 840, 0.28 * (mg_kg[1:] - 20).sum()])

    result = soilgrid.run(yard.use("capacity", **COEFFICIENTS).use("pollutant.Cd", background=0.2).study)
    assert totals(result) == pytest.approx([400, 560, 0.28 * (mg_kg[2:] - 35.92).sum()])
    assert (result.summary["treat_to"], result.summary["missing_inputs"]) == ("general", [])


@pytest.mark.parametrize(("corner_mg_kg", "is_open"), [(2, False), (90, True)])
def test_an_outline_that_reaches_the_hull_is_not_taken_for_closed(yard, corner_mg_kg, is_open):
    places = [(east / 100, north / 100) for east, north in np.ndindex(5, 5)]
    sampled(yard, "Cd", [corner_mg_kg, *[2] * 11, 40, *[2] * 12], places).use("capacity", simulations=0, next_samples=0)
    yard.sections["study"] = {"kind": "capacity", "cell_size": 2}
    verdict = soilgrid.run(yard.study).summary["verdict"]
    assert ("may go on beyond" in verdict[1], "[study] boundary" in verdict[2]) == (is_open, True)


def test_coefficients_alone_give_capacity_in_mg_kg_only(yard):
    result = soilgrid.run(yard.use("capacity", **COEFFICIENTS).use("pollutant.Cd", input_kg_a=3).study)
    assert np.allclose(result.cells["capacity_general_Cd"], 20 * 1.8 - 0.4 * result.cells["concentration_Cd"])
    assert result.tables["soil_to_treat"]["area_m2"].tolist() == pytest.approx([800])
    assert result.tables["capacities"][["capacity_kg", "years"]].isna().all(axis=None)
    assert not [name for name in result.grid if name.startswith(("capacity_mass", "years"))]


def test_areas_and_their_ranges_are_the_volumes_over_the_depth(yard):
    random = np.random.default_rng(5)
    sampled(yard, "Cd", random.lognormal(2.7, 0.8, 12).round(1), random.uniform(0, 0.04, (12, 2)))
    yard.use("study", cell_size=5).use("capacity", simulations=40, next_samples=2)
    yard.use("excluded", path=yard.vector("slab", [box(0, 0, 0.015, 0.04)]))
    areas, volumes = soilgrid.run(yard.study).tables, soilgrid.run(yard.use("soil", depth_cm=30).study).tables
    area_m2 = areas["soil_to_treat"].filter(like="m2")
    assert area_m2.shape == (3, 5) and (area_m2["area_m2_p05"] < area_m2["area_m2_p95"]).all()
    np.testing.assert_allclose(0.3 * area_m2, volumes["soil_to_treat"].filter(like="m3"))
    np.testing.assert_allclose(areas["next_samples"][["x", "y"]], volumes["next_samples"][["x", "y"]])


def test_half_of_the_coefficients_is_a_warning_and_a_target_asked_for_is_an_error(yard):
    assert not any("no capacity or target" in text for text in soilgrid.check(yard.study).warnings)
    checked = soilgrid.check(yard.use("capacity", risk_coefficient=0.2).study)
    assert not checked.problems and any("without the buffer coefficient F2" in text for text in checked.warnings)
    (problem,) = soilgrid.check(yard.use("capacity", treat_to="general").study).problems
    assert "the general target needs the buffer coefficient F2" in problem


@pytest.mark.parametrize(
    ("other", "mg_kg", "options", "key"),
    [
        ("Co", 23, COEFFICIENTS, "background"),  # screening value 20
        ("Pb", 450, {"vegetation_percent": 40, "people_km2": 4000, "buffer_coefficient": 0.6}, "hazard_score"),  # 400
    ],
)
def test_a_found_element_that_lacks_a_value_has_no_target_and_a_named_one_is_an_error(yard, other, mg_kg, options, key):
    sampled(yard, f"Cd,{other}", [f"2,{mg_kg}", "25,3", "50,3", "120,3"]).use("capacity", **options)
    result = soilgrid.run(yard.use("soil", bulk_density=1.4).use("pollutant.Cd", hazard_score=0.3).study)
    assert "capacity_general_Cd" in result.grid and f"capacity_general_{other}" not in result.grid
    assert any(f"[pollutant.{other}] {key}" in text for text in result.summary["notes"])
    assert result.tables["soil_to_treat"]["outline_m3"].tolist() == pytest.approx(
        [3 * 80]
    )  # not the cell with 25 of Cd
    assert f"{other} has no target" in result.summary["verdict"][1]
    (problem,) = soilgrid.check(yard.use("samples", pollutants=["Cd", other]).study).problems
    assert f"needs [pollutant.{other}] {key}" in problem
    del yard.sections["samples"]["pollutants"]
    assert soilgrid.check(yard.use(f"pollutant.{other}", unit="mg/kg").study).problems == [problem]


@pytest.mark.parametrize("has_leaching", [False, True])
def test_a_region_keeps_a_found_pollutant_out_of_its_zones_but_not_out_of_the_standards(town, has_leaching):
    del town.sections["pollutant.Cd"]
    if has_leaching:
        town.use("soil", bulk_density=1.3, ph=6).use("leaching", drainage_mm=200)
    places = [(0.5, 0.5), (2.5, 0.5), (0.5, 2.5), (2.5, 2.5)]
    sampled(town, "Cd,benzene", ["1,90", "2,0.1", "3,0.1", "7,0.1"], places).use("confidence", members=0)
    found = soilgrid.run(town.study)
    alone = soilgrid.run(town.use("samples", pollutants=["Cd"]).study)
    np.testing.assert_allclose(found.cells["irc"], alone.cells["irc"])
    assert (found.cells["standard_class"].max(), alone.cells["standard_class"].max()) == (3, 1)
    (said,) = [text for text in found.summary["notes"] if "left out of the composite risk" in text]
    assert ("kd_l_kg" in said) == has_leaching
    problems = soilgrid.check(town.use("samples", pollutants=["Cd", "benzene"]).study).problems
    assert any("[pollutant.benzene] toxicity_weight" in text for text in problems)
