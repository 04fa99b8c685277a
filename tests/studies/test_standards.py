"""A regional study against the law's values, and what it says where its zones disagree with them."""

import docx
import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from affine import Affine
from builders import GK, SOUTH, WEST, at, box
from scipy.stats import norm
from typer.testing import CliRunner

import soilgrid
from soilgrid.cli.app import app

COVERS = {"paddy": 1, "cropland": 2, "orchard": 3, "built": 4, "forest": 5}
CENTRES = np.array([at(col + 0.5, 2.5 - row) for row in range(3) for col in range(3)])


def cadmium(town, values):
    return town.use("pollutant.Cd", concentration=town.raster("cd", np.broadcast_to(values, (3, 3))))


def covered(town, codes, **options):
    return town.use("land_cover", path=town.raster("cover", codes, **options), classes=COVERS)


def sampled(town, xy=CENTRES, **columns):
    town.sections.pop("pollutant.Cd", None)
    table = pd.DataFrame({"id": [f"S{number}" for number in range(len(xy))], "x": xy[:, 0], "y": xy[:, 1], **columns})
    return town.use("samples", path=town.table("samples", table.to_csv(index=False)), crs=GK)


def classes(town):
    return soilgrid.run(town.study).cells["standard_class"].tolist()


def test_each_use_has_its_own_values(town):
    # Cd at pH 6: paddy 0.4 and 2, other farmland 0.3 and 2, built land 20 and 47, other land 65 and 172.
    covered(town, [[1, 2, 2], [4, 4, 4], [5, 5, 5]]).use("soil", ph=6)
    result = soilgrid.run(cadmium(town, [[0.4, 0.4, 2.1], [20, 21, 48], [48, 66, 173]]).study)
    assert result.cells["standard_class"].tolist() == [1, 2, 3] * 3
    assert result.tables["standard_classes"][["area_km2", "people"]].to_numpy().tolist() == [
        [3, 500],
        [3, 600],
        [3, 500],
    ]
    farmland = result.tables["standard_classes_by_use"].query("standard == 'GB15618'")
    assert farmland["category"].tolist() == ["priority protection", "safe use", "strict control"]
    assert classes(town.use("standard", land_class=2))[3:6] == [1, 1, 1]
    assert classes(town.use("standard", name="GB 36600-2018", land_class=1)) == [1, 1, 1, 1, 2, 3, 3, 3, 3]
    assert classes(town.use("standard", name="GB15618", land_type="paddy")) == [1, 1, *[3] * 7]


def test_a_cell_is_judged_for_its_strictest_use_and_areas_for_their_own(town):
    quarters = np.full((6, 6), 5)
    quarters[0, 0] = 2
    covered(town, quarters, transform=Affine(500, 0, WEST, 0, -500, SOUTH + 3000)).use("soil", ph=7)
    result = soilgrid.run(cadmium(town, 3.5).study)
    assert result.cells["standard_class"].tolist() == [3, *[1] * 8]
    by_use = result.tables["standard_classes_by_use"]
    assert by_use[["land_use", "standard", "standard_class"]].to_numpy().tolist() == [
        ["cropland", "GB15618", 3],
        ["other", "GB36600_reference", 1],
    ]
    assert by_use["area_km2"].tolist() == pytest.approx([0.25, 8.75])


def test_without_ph_only_what_exceeds_at_every_ph_counts(town):
    town.use("farmland", path=town.vector("farms", [box(0, 2, 3, 3)]))
    result = soilgrid.run(cadmium(town, [0.55, 3.9, 4.1]).study)  # the highest values are 0.6 and 4
    assert result.cells["standard_class"].tolist() == [1, 2, 3, *[1] * 6]
    assert "exceeds at every pH" in result.summary["verdict"][0]


def test_arsenic_is_excused_up_to_its_background_but_not_on_farmland(town):
    covered(town, [[4] * 3, [4] * 3, [2] * 3]).use("soil", ph=8)
    del town.sections["pollutant.Cd"]
    result = soilgrid.run(town.use("pollutant.As", concentration=town.raster("as", [[18, 33, 41]] * 3)).study)
    assert result.cells["standard_class"].tolist() == [1, 2, 2] * 3
    assert "excuses As up to its background" in result.summary["verdict"][0]
    assert classes(town.use("pollutant.As", background=40)) == [1, 1, 2, 1, 1, 2, 1, 2, 2]


def test_a_solvent_on_farmland_is_not_passed_as_clean(town):
    cadmium(covered(town, [[2] * 3] * 3), 0.1).use("soil", ph=6)
    town.use("pollutant.benzene", concentration=town.raster("benzene", [[0.5, 3, 11]] * 3), toxicity_weight=5)
    assert classes(town) == [1, 2, 3] * 3


def test_a_sample_goes_by_its_own_ph_and_is_listed_though_its_cell_hides_it(town):
    xy = np.vstack([CENTRES, CENTRES[4] + [30, 0], CENTRES[4] - [30, 0]])
    sampled(covered(town, [[2] * 3] * 3), xy, Cd=[0.05] * 9 + [0.45, 0.45], pH=[8] * 10 + [7])
    result = soilgrid.run(town.study)
    assert result.cells["standard_class"].tolist() == [1] * 9
    assert result.tables["samples_over"][["sample", "screening", "intervention"]].to_numpy().tolist() == [
        ["S10", 0.3, 3]
    ]
    assert result.summary["verdict"][0].startswith("No cell's mean is over a screening value, but some soil is")


def test_a_bad_ph_column_that_was_not_asked_for_does_not_stop_the_run(town):
    result = soilgrid.run(sampled(covered(town, [[2] * 3] * 3), Cd=np.linspace(0.1, 0.2, 9), pH=["acid"] * 9).study)
    assert "The samples' pH is not used" in " ".join(result.warnings)
    with pytest.raises(soilgrid.InputError, match="acid"):
        soilgrid.run(town.use("samples", ph="pH").study)


def test_the_chance_of_exceeding_is_taken_against_each_cells_own_value(town):
    # With a pure nugget of 0.9 and nine samples, a new sample has the variance 0.9 x 10 / 9 about their mean.
    sampled(covered(town, [[2, 4, 5]] * 3), Cd=0.8 * np.exp(np.linspace(-1.2, 1.2, 9))).use("soil", ph=6)
    variogram = {"model": "spherical", "nugget": 0.9, "partial_sill": 0, "range_m": 1}
    cells = soilgrid.run(
        town.use("interpolation", transform="log").use("pollutant.Cd", variogram=variogram).study
    ).cells
    assert cells["exceedance_Cd"][:3].tolist() == pytest.approx(
        norm.sf(np.log(np.array([0.3, 20, 65]) / 0.8)), rel=1e-4
    )
    assert cells["exceedance_intervention_Cd"][0] == pytest.approx(norm.sf(np.log(2 / 0.8)), rel=1e-4)


@pytest.mark.parametrize(
    ("language", "first", "then"), [("en", "Soil is over", "not clean"), ("zh", "的土壤超过筛选值", "不能视为清洁")]
)
def test_polluted_farmland_where_nobody_lives_leads_everything(town, tmp_path, language, first, then):
    covered(cadmium(town, [[37, 0.1, 0.1], [0.1, 0.2, 0.1], [0.1, 0.1, 0.5]]), [[2] * 3] * 3).use("soil", ph=6)
    done = CliRunner().invoke(
        app, ["run", str(town.use("study", language=language).study), "-o", str(tmp_path / "out")]
    )
    cells = soilgrid.open_result(tmp_path / "out").cells
    assert cells.loc[[0, 8], ["risk_class", "standard_class"]].to_numpy().tolist() == [[1, 3], [1, 2]]
    assert cells["protected_exceeding"].tolist() == [1, *[0] * 7, 1]
    assert gpd.read_file(tmp_path / "out/grid.gpkg", layer="protected_exceeding").area.sum() == pytest.approx(2e6)
    word = "\n".join(paragraph.text for paragraph in docx.Document(tmp_path / "out/report.docx").paragraphs)
    for text in (done.stdout, word, (tmp_path / "out/report.html").read_text(encoding="utf-8")):
        assert (
            text.index(first)
            < text.index(then)
            < text.index({"en": "Priority control covers", "zh": "其中优先管控区"}[language])
        )


def test_a_clean_county_is_called_clean_first(town):
    result = soilgrid.run(sampled(covered(town, [[2] * 3] * 3), Cd=np.linspace(0.04, 0.11, 9), pH=6.2).study)
    assert result.summary["verdict"][0].startswith("No soil exceeds any screening value: none of the 9 samples")
    assert "exceed no value" in result.summary["verdict"][1] and (result.cells["risk_class"] == 3).any()


def test_a_pollutant_that_was_never_detected_has_no_weight(town):
    lead = np.array([30, 35, 45, 60, 90, 150, 300, 550, 850])
    alone = soilgrid.run(sampled(town, Pb=lead).study)
    limits = ["<0.02", "<0.05", "<0.1"] * 3  # which would otherwise be mapped as a pattern
    result = soilgrid.run(sampled(town, Pb=lead, Hg=limits, toluene="<0.3").study)
    assert result.cells["irc"].tolist() == pytest.approx(alone.cells["irc"].tolist())
    assert result.summary["weights"]["toxicity"] == {"Pb": 1} and "irc_Hg" in result.cells
    assert "Hg: it was never detected" in " ".join(result.warnings)


def test_ground_far_from_the_samples_is_flagged(town):
    xy = np.column_stack(at(*np.mgrid[0.1:1:0.2, 0.1:3:0.2].reshape(2, -1)))
    town.use("study", cell_size=250).use("confidence", members=0)
    cells = soilgrid.run(sampled(town, xy, Cd=0.2 + (xy[:, 1] - SOUTH) / 9000).study).cells
    assert (cells["extrapolated"] == (cells["x"] > WEST + 900 + 1.5 * 250)).all()


@pytest.mark.parametrize("by_cover", [True, False])
def test_farmland_beyond_the_boundary_condemns_nothing_inside(town, by_cover):
    cadmium(town, 5).use("study", boundary=town.vector("works", [box(0, 0, 2.5, 3)])).use("soil", ph=6)
    if by_cover:
        covered(town, [[4] * 5 + [2]] * 6, transform=Affine(500, 0, WEST, 0, -500, SOUTH + 3000))
    else:
        town.use("farmland", path=town.vector("farms", [box(2.5, 0, 3, 3), box(0, 0, 1, 1)]))
    assert classes(town) == [1] * 6 + [1 if by_cover else 3, 1, 1]


def test_the_verdict_names_a_pollutant_that_only_some_land_has_a_value_for(town):
    covered(town, [[2, 4, 4]] * 3).use("soil", ph=6)
    result = soilgrid.run(town.use("pollutant.Zn", concentration=town.raster("zn", [[90, 9000, 9000]] * 3)).study)
    assert "Not assessed against the standards: Zn (6 km²)" in result.summary["verdict"][0]
