"""What a capacity study outlines and leads with. The town has nine cells, each with 200,000 m³ of topsoil."""

import geopandas as gpd
import numpy as np
import pytest
from builders import GK, at, box
from typer.testing import CliRunner

import soilgrid
from soilgrid.cli.app import app
from soilgrid.models import unit_risks

CELL_M3 = 200_000
CENTRES = [at(col + 0.5, 2.5 - row) for row in range(3) for col in range(3)]


@pytest.fixture
def site(town):
    town.sections = {"study": town.sections["study"] | {"kind": "capacity"}}
    return town.use("soil", bulk_density=1.5).use(
        "capacity", risk_coefficient=0.25, buffer_coefficient=0.5, simulations=40
    )


def sampled(town, header, *layers):
    lines = [f"{x},{y},{row}" for rows in layers for (x, y), row in zip(CENTRES, rows, strict=True)]
    return town.use("samples", path=town.table("samples", "\n".join([f"x,y,{header}", *lines])), crs=GK)


def verdict(result):
    return " ".join(result.summary["verdict"])


def test_a_target_above_the_intervention_value_is_held_to_it(site):
    # Styrene's screening and intervention values are both 1,290, so its general target is 1.75 x 1,290.
    result = soilgrid.run(sampled(site, "styrene", [1700] * 9).study)
    volumes = result.tables["treatment"].query("pollutant == 'any'").set_index("scenario")["volume_m3"]
    assert result.tables["targets"]["target"][0] == pytest.approx(2257.5)
    assert volumes[["general", "unheld"]].tolist() == pytest.approx([9 * CELL_M3, 0])
    assert result.cells["treatment_class"].tolist() == [2] * 9  # 1 - 1290 / 1700 is 24%
    assert result.cells["standard_class"].tolist() == [3] * 9
    assert "about 1,800,000 m³" in verdict(result) and "that value of 1,290 is used" in verdict(result)


def test_nothing_is_dug_below_the_background(site):
    site.use("capacity", treat_to="health", simulations=0).use("pollutant.As", background=13)
    result = soilgrid.run(sampled(site, "As", [9] * 8 + [16]).study)
    assert result.cells["treatment_class"].tolist() == [1] * 8 + [2]
    assert result.tables["soil_to_treat"]["volume_m3"].tolist() == pytest.approx([CELL_M3])
    assert result.tables["targets"]["health_value"][0] == pytest.approx(0.45, abs=0.001)


def test_lead_has_no_health_value_and_is_still_outlined(site):
    site.use("capacity", treat_to="health").use("pollutant.Pb", background=30)
    result = soilgrid.run(sampled(site, "Pb", [950] * 9).study)
    assert result.tables["soil_to_treat"]["volume_m3"].tolist() == pytest.approx([9 * CELL_M3])


@pytest.mark.parametrize("by_raster", [False, True])
def test_soil_under_a_slab_is_in_the_headline_and_the_outline(site, by_raster, tmp_path):
    site.use("pollutant.Cd", background=0.2, concentration=site.raster("cd", [[90, 90, 1], [1, 1, 1], [1, 1, 1]]))
    if by_raster:
        site.use(
            "land_cover", path=site.raster("cover", [[5, 7, 7], [7] * 3, [7] * 3]), classes={"built": 5, "bare": 7}
        )
    else:
        site.use("excluded", path=site.vector("slab", [box(0, 2, 1, 3)]))
    done = CliRunner().invoke(app, ["run", str(sampled(site, "Zn", [50] * 9).study), "-o", str(tmp_path / "out")])
    assert "about 400,000 m³" in done.output and "About 200,000 m³ of it is under sealed ground" in done.output
    assert "Not assessed for a volume: Zn" in done.output
    outline = gpd.read_file(tmp_path / "out/grid.gpkg", layer="to_treat")
    assert outline[["volume_m3", "excluded_m3"]].sum().tolist() == pytest.approx([CELL_M3] * 2)
    assert outline.area.sum() == pytest.approx(2e6)


def test_a_site_that_is_all_sealed_still_has_its_volume(site):
    site.use("pollutant.Cd", background=0.2, input_kg_a=3).use("excluded", path=site.vector("slab", [box(0, 0, 3, 3)]))
    headline = soilgrid.run(sampled(site, "Cd", [70] * 9).study).tables["soil_to_treat"]
    assert headline["volume_m3"].tolist() == pytest.approx([9 * CELL_M3, 0, 9 * CELL_M3])


def test_the_farmland_standard_stops_at_the_edge_of_the_farmland(site):
    site.use("capacity", standard="GB15618").use("soil", ph=5.2).use("pollutant.Cd", background=0.1)
    site.use("land_cover", path=site.raster("cover", [[1, 2, 2], [2, 2, 2], [2, 2, 1]]), legend="CLCD")
    result = soilgrid.run(sampled(site, "Cd,Zn", ["1.2,90"] * 9).study)
    assert result.cells["screening_Cd"].tolist() == [0.3, *[65] * 7, 0.3]
    assert result.cells["treatment_class"].tolist() == [4, *[1] * 7, 4]  # forest has no value for zinc, and needs none
    assert result.tables["soil_to_treat"]["volume_m3"].tolist() == pytest.approx([2 * CELL_M3])
    assert result.tables["targets"].query("pollutant == 'Cd'")["source"].tolist() == ["GB15618", "GB36600"] * 2
    assert "assume residents on development land" in verdict(result)


def test_farmland_under_targets_for_development_land_is_pointed_out(site):
    site.use("pollutant.Cd", background=0.1).use("land_cover", path=site.raster("cover", [[1] * 3] * 3), legend="CLCD")
    result = soilgrid.run(sampled(site, "Cd,pH", ["2.6,6"] * 9).study)
    assert result.cells["standard_class"].tolist() == [3] * 9
    assert "the targets and volumes are for development land" in verdict(result)
    assert soilgrid.run(site.use("capacity", standard="GB36600").study).cells["standard_class"].tolist() == [1] * 9


def test_what_the_laboratory_could_not_see_is_not_assessed(site, tmp_path):
    result = soilgrid.run(sampled(site.use("pollutant.Cd", background=0.1), "Cd", ["<200"] * 9).study, tmp_path / "out")
    assert result.tables["soil_to_treat"]["volume_m3"].isna().all()
    assert result.cells[["treatment_class", "standard_class", "exceedance_Cd"]].isna().all(axis=None)
    assert "not assessed" in verdict(result) and "0 m³" not in verdict(result)
    assert "<td>not assessed</td>" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_vapour_comes_from_the_depths_that_were_sampled(site):
    def risk(*layers):
        rows = [[f"{depth},{mg_kg}"] * 9 for depth, mg_kg in layers]
        return soilgrid.run(sampled(site, "depth (m),benzene", *rows).study).cells["cr_benzene"][0]

    def by_hand(top_mg_kg, deep_mg_kg, **depths):
        return unit_risks("benzene", d=300, **depths)["cr"] @ np.array([top_mg_kg] * 4 + [deep_mg_kg] * 2)

    assert risk(("0-3", 0.2), ("3-7", 6)) == pytest.approx(by_hand(0.2, 6, Ls=300, dsub=400))
    assert risk(("0-3", 0.2), ("3-4", 6), ("4-7", 6)) == pytest.approx(by_hand(0.2, 6, Ls=300, dsub=400))
    site.use("health", parameters={"Ls": 120})
    assert risk(("0-3", 0.2), ("3-7", 6)) == pytest.approx(by_hand(0.2, 6, Ls=120, dsub=400))


def test_the_worst_depth_sets_the_class_and_its_samples_are_listed(site):
    layers = ["0-0.5,2"] * 9, ["0.5-2,2"] * 8 + ["0.5-2,164"]
    result = soilgrid.run(sampled(site.use("pollutant.Cd", background=0.1), "depth (m),Cd", *layers).study)
    assert result.cells["standard_class"][[0, 8]].tolist() == [1, 3]
    listed = result.tables["samples_over"][["top_cm", "mg_kg", "screening", "intervention", "standard_class"]]
    assert listed.to_numpy().tolist() == [[50, 164, 20, 47, 3]]


def test_a_solvent_is_outlined_where_only_the_farmland_standard_was_named(site):
    site.use("capacity", standard="GB15618", land_type="other").use("soil", ph=6).use("pollutant.Cd", background=0.1)
    result = soilgrid.run(sampled(site, "Cd,benzene", ["0.1,75"] * 9).study)
    assert result.tables["soil_to_treat"]["volume_m3"].tolist() == pytest.approx([9 * CELL_M3])


def test_farmland_without_a_ph_is_treated_if_it_exceeds_at_every_ph(site):
    site.use("capacity", standard="GB15618", land_type="other", treat_to="screening").use(
        "pollutant.Cd", background=0.1
    )
    site.use("soil", ph=site.raster("ph", [[6, np.nan, np.nan]] * 3)).use(
        "pollutant.Cd", concentration=site.raster("cd", [[0.5, 0.5, 0.7]] * 3)
    )
    assert soilgrid.run(sampled(site, "Zn", [50] * 9).study).cells["treatment_class"].tolist() == [3, 1, 2] * 3


def test_a_sample_that_exceeds_at_its_own_ph_is_outlined(site):
    site.use("capacity", standard="GB15618", land_type="other", treat_to="screening").use(
        "pollutant.Cd", background=0.1
    )
    layers = [["0.1,8.4"] * 9] * 5, ["0.1,8.4"] * 8 + ["0.45,5"]
    result = soilgrid.run(sampled(site, "Cd,pH", *layers[0], layers[1]).study)
    assert result.cells["screening_Cd"][8] == 0.6
    assert result.cells["treatment_class"].tolist() == [1] * 8 + [3]  # 1 - 0.3 / 0.45


def test_a_cleared_site_is_judged_for_its_planned_use(site):
    site.use("pollutant.Pb", background=30).use("land_cover", path=site.raster("cover", [[7] * 3] * 3), legend="CLCD")
    result = soilgrid.run(sampled(site, "Pb", [600] * 9).study)
    assert result.cells["standard_class"][0] == 1 and "Set [capacity] land_class" in verdict(result)
    assert soilgrid.run(site.use("capacity", land_class=1).study).cells["standard_class"][0] == 2


def test_one_sample_is_no_certainty_and_unsampled_depths_are_named(site):
    layers = ["0-0.5,90", *["0-0.5,"] * 8], ["1.5-2,1"] * 9
    result = soilgrid.run(sampled(site.use("pollutant.Cd", background=0.1), "depth (m),Cd", *layers).study)
    assert result.cells["exceedance_Cd"].isna().all()
    assert "its range is not assessed" in verdict(result) and "Soil at 50–150 cm and below 200 cm" in verdict(result)
