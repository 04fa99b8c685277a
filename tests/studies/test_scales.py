"""The three scales, and the signs that zones are not about the soil. The county has 10 x 10 cells."""

import numpy as np
import pytest
import shapely
from affine import Affine
from builders import SOUTH, WEST, box

import soilgrid

CELLS = Affine(1000, 0, WEST, 0, -1000, SOUTH + 10_000)
RISING = np.arange(100.0)


@pytest.fixture
def county(town):
    town.use("study", boundary=town.vector("county", [box(0, 0, 10, 10)])).use("risk", static_weight=1)
    return laid(town, 2 + RISING / 10, 50 + RISING[::-1])


def laid(town, cadmium, people):
    town.use("pollutant.Cd", concentration=town.raster("cd", cadmium.reshape(10, 10), transform=CELLS))
    return town.use("population", path=town.raster("people", people.reshape(10, 10), transform=CELLS))


def test_a_robust_range_ignores_one_giant_cell(county):
    people = np.r_[RISING[:99], 50_000]
    plain = soilgrid.run(laid(county, 2 + RISING / 10, people).study)
    assert plain.summary["diagnostics"]["ranges_set_by_few"] == ["population_density"]
    result = soilgrid.run(county.use("risk", scale="robust").study)
    scaled = ((RISING - 1.98) / (97.02 - 1.98)).clip(0, 1)  # the 2nd and 98th percentiles of 0 to 99
    assert result.cells["irc"].to_numpy() == pytest.approx(scaled**2)
    assert result.explain(cell_id=100).terms["normalised"].dropna().tolist()[::2] == pytest.approx([1, 1])
    assert result.summary["diagnostics"]["ranges_set_by_few"] == []
    moved_km2 = (result.cells["risk_class"] != plain.cells["risk_class"]).sum()
    assert plain.tables["scales"].set_index("scale")["changed_km2"]["robust"] == pytest.approx(moved_km2) != 0
    assert result.tables["scales"].set_index("scale")["changed_km2"]["min_max"] == pytest.approx(moved_km2)


def test_only_the_standard_scale_sees_how_dirty_the_soil_is(county):
    def hazard(times, scale):
        laid(county, times * (2 + RISING / 10), 50 + RISING).use("risk", scale=scale)
        return soilgrid.run(county.study).cells["hazard"].to_numpy()

    assert hazard(50, "robust") == pytest.approx(hazard(1, "robust"))
    assert hazard(1, "standard")[[0, 80]] == pytest.approx([0.5 * 2 / 20, 0.5 * 10 / 20])
    assert hazard(25, "standard")[[0, 80]] == pytest.approx([(1 + np.log10(2.5)) / 2, 1])


def test_the_terms_add_up_where_a_load_is_capped(county):
    result = soilgrid.run(
        county.use("risk", scale="standard", static_weight=0.3)
        .use("roads", path=county.vector("road", [box(0.5, 9.2, 0.8, 9.6).boundary]))
        .study
    )
    assert result.cells["pli_Cd"][0] == 1
    for cell in (0, 1, 57, 98):
        assert result.explain(cell_id=cell + 1).terms["contribution"].sum() == pytest.approx(result.cells["irc"][cell])


def test_a_sliver_at_the_boundary_sets_no_range(county):
    boundary = shapely.union(box(0, 0, 10, 9), box(0, 9, 0.1, 9.1))
    laid(county, 2 + RISING / 10, np.r_[80_000, RISING[1:]]).use("study", boundary=county.vector("notched", [boundary]))
    result = soilgrid.run(county.study)
    assert result.summary["ranges"]["population_density"] == pytest.approx([10, 99])
    assert result.cells["vulnerability"][[0, 90]].tolist() == pytest.approx([1, 1])
    assert result.explain(cell_id=1).terms["normalised"].max() == 1


def test_zones_that_ignore_the_soil_say_so(county):
    assert soilgrid.run(county.study).summary["diagnostics"]["reasons"] == []
    laid(county, 2 + RISING / 10, np.where(RISING % 10 < 7, 0, RISING)).use("risk", static_weight=0.02)
    result = soilgrid.run(county.study)
    assert result.summary["diagnostics"]["zero_vulnerability_share"] == pytest.approx(0.7)
    assert result.summary["diagnostics"]["changed_without_concentrations_share"] < 0.1
    assert all(words in result.summary["verdict"][1] for words in ("70% of the cells", "without the concentrations"))


def test_a_negative_hazard_is_warned_of(county):
    county.use("soil", bulk_density=1.3).use("risk", raw_pli=True, static_weight=0.2)
    county.use("erosion", soil_loss=county.raster("loss", RISING.reshape(10, 10), transform=CELLS))
    # With u from 0 to 1, hazard is 0.2 u + 0.8 (1 - 2 u), which is negative from u = 4/7: in 43 cells.
    assert "hazard is negative in 43 cells" in " ".join(soilgrid.run(county.study).warnings)


def test_an_uptake_factor_cancels_out_and_is_not_asked_for(county):
    county.sections["pollutant.Sb"] = county.sections.pop("pollutant.Cd")
    county.use("soil", bulk_density=1.3).use("risk", static_weight=0.4)
    county.use("uptake", biomass_t_ha=county.raster("crop", (RISING % 7 + 3).reshape(10, 10), transform=CELLS))
    without, given = soilgrid.run(county.study), soilgrid.run(county.use("pollutant.Sb", uptake_factor=0.07).study)
    assert without.cells["irc"].tolist() == pytest.approx(given.cells["irc"].tolist())
    assert given.cells["k3_Sb"].tolist() == pytest.approx((0.07 * without.cells["unit_uptake"]).tolist())


def test_a_reference_must_have_the_same_scale(county, tmp_path, no_pictures):
    soilgrid.run(county.use("risk", scale="robust").study, tmp_path / "before")
    with pytest.raises(soilgrid.InputError, match="its scale is robust"):
        soilgrid.run(county.use("risk", scale="min_max", reference=str(tmp_path / "before")).study)
