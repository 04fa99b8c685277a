"""How erosion, leaching and factories take their inputs, whichever of those are maps and whichever are numbers."""

from dataclasses import replace
from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from affine import Affine
from pyproj import CRS

from soilgrid.grid.lattice import Cells
from soilgrid.grid.raster import Raster
from soilgrid.messages import recording
from soilgrid.models.column import Soil
from soilgrid.studies.regional import schema
from soilgrid.studies.regional.compute import erosion, leaching, losses, plumes
from soilgrid.studies.regional.inputs import Erosion
from soilgrid.studies.shared.area import Area
from soilgrid.studies.shared.inputs import LandCoverMap

GK, NAN = CRS(4547), np.nan
OUTLINE = shapely.box(0, 0, 1000, 500)
AREA = Area(OUTLINE, Cells.overlapping(OUTLINE, 500, GK))  # two cells
COVER = LandCoverMap("cover", gpd.GeoDataFrame(), None, pd.DataFrame({"forest": [0.05, 0], "paddy": [0.15, 0.1]}))


def strips(*values):
    """From west to east over the two cells."""
    return Raster.of_array(np.array([values], float), Affine(1000 / len(values), 0, 0, 0, -500, 500), GK)


def given(**ready):
    return Erosion(schema.Erosion.model_construct(), ready, NAN, None, [], [], 2.5, 0.58)


def soil_loss(inputs, land_cover=None):
    return erosion.soil_loss_t_ha(inputs, land_cover, erosion.cover_factors(inputs, land_cover), AREA)


def test_factors_that_are_numbers_multiply_and_polygons_of_cover_count_by_area():
    numbers = {"r": 4000, "k": 0.03, "ls": 2.5}
    assert soil_loss(given(**numbers, c=0.2, p=0.4)) == pytest.approx([24, 24])
    # The guideline's C × P is 0.003 for forest and 0.001 for paddy.
    assert soil_loss(given(**numbers), COVER) == pytest.approx([300 * 0.0015, 300 * 0.001])
    assert soil_loss(given(**numbers, p=0.4), COVER) == pytest.approx([120 * 0.0765, 120 * 0.1])


def test_cover_factors_are_not_looked_up_if_they_are_not_needed():
    assert erosion.cover_factors(given(soil_loss=7), COVER) == erosion.cover_factors(given(c=0.2, p=0.4), COVER) == {}


def test_factors_meet_on_the_pixels_of_ls_or_else_on_the_finest():
    r, k = strips(100, 300, 200, 200), strips(0.01, 0.03, 0.02, 0.02)
    assert soil_loss(given(r=r, k=k, c=strips(0.2, 0.4), ls=3)) == pytest.approx([5 * 0.6, 4 * 1.2])
    assert soil_loss(given(r=r, k=k, c=0.2, ls=strips(3, 6))) == pytest.approx([4 * 0.6, 4 * 1.2])


def test_a_texture_of_zeros_is_no_soil_but_any_one_fraction_is(monkeypatch):
    monkeypatch.setattr(erosion, "erodibility", lambda sand, silt, clay, carbon, **_: carbon + 0 * sand)
    texture = [strips(0, 0, 0, 100), strips(0, 0, 100, 0), strips(0, 100, 0, 0)]
    inputs = replace(given(r=strips(900, 20, 30, 50), ls=2), texture=texture)
    assert soil_loss(inputs) == pytest.approx([20 * 2 * 1.45, 40 * 2 * 1.45])


def test_biomass_is_the_mean_over_the_mapped_cover():
    uptake = SimpleNamespace(options=SimpleNamespace(cover_biomass_t_ha={"paddy": 12}), biomass_t_ha=7)
    assert losses._biomass_t_ha(uptake, COVER, AREA) == pytest.approx([9, 12])
    assert losses._biomass_t_ha(uptake, None, AREA).tolist() == [7, 7]


@pytest.mark.parametrize(
    ("roots", "topsoil_cm", "column_cm", "evaporation", "transpiration"),
    [({"depth_cm": 30, "share": 0.7}, 20, 60, 0.12, 0.28), (None, 35, 70, 0.4, 0)],
)
def test_each_whole_year_is_leached_after_one_without_solutes(
    monkeypatch, roots, topsoil_cm, column_cm, evaporation, transpiration
):
    runs = []

    def leach(column, weather, solutes, topsoil_cm):
        """A day's rain in cm is the share that a year takes from the topsoil."""
        runs.append((column, weather.as_array(), solutes))
        rain = weather.as_array()[0, 0]
        left = pd.DataFrame({"in_topsoil": [8, 7.9, 7.8, 8 - 8 * rain]})
        water = pd.DataFrame({"drainage_cm": [0, 1, 2, 100 * rain]})
        return SimpleNamespace(head_cm=[-30.0, -40.0, -50.0, -60.0], solutes=[left] * len(solutes), water=water)

    monkeypatch.setattr(leaching, "leach", leach)
    weather = pd.DataFrame({"rain_cm": np.repeat([0.2, 0.6, 0.9], [365, 365, 100]), "pet_cm": 0.4})
    keys = schema.Leaching(drainage_mm=1, depth_cm=60, roots=roots)
    lost, drained_mm = leaching.yearly_leaching(Soil.of_texture("loam"), weather, keys, topsoil_cm)
    assert lost == pytest.approx(0.4) and drained_mm == pytest.approx(400)
    assert [bool(solutes) for _, _, solutes in runs] == [False, True, True]
    for (column, days, _), rain in zip(runs, [0.2, 0.2, 0.6], strict=True):
        assert days[:, :3] == pytest.approx(np.tile([rain, evaporation, transpiration], (365, 1)))
        assert column.edges_cm[-1] == pytest.approx(column_cm)


@pytest.mark.parametrize("kd_l_kg", [0, 0.03, 0.4, 7, 900, 5e5, 2e6])
def test_k2_is_interpolated_closely_from_no_sorption_to_beyond_the_strongest_solved(monkeypatch, kd_l_kg):
    def mixed_tank(sorption):
        return -np.expm1(-0.2 / (0.25 + sorption))

    solution = mixed_tank(leaching.SORPTIONS), 310
    monkeypatch.setattr(leaching, "_by_texture", lambda textures, *_: dict.fromkeys(textures, solution))
    inputs = SimpleNamespace(texture=[42, 38, 20], weather=None, options=None, kd_l_kg={"Cd": kd_l_kg})
    k2, drainage_mm = leaching.k2_by_weather(inputs, 1.4, 20, AREA.cells)
    assert k2["Cd"] == pytest.approx(mixed_tank(1.4 * kd_l_kg), rel=5e-4)
    assert drainage_mm == {"loam": 310}


def test_a_region_numbers_the_cells_of_each_plume_afresh():
    reach = pd.DataFrame({"cell_id": [1, 3, 4, 6, 3, 7], "factory": [1, 1, 1, 1, 2, 3]})
    region = plumes.Plumes(np.arange(7) * 1.5, pd.DataFrame(index=range(3)), reach).at(np.array([2, 4, 5]))
    assert region.reach.to_dict("index") == {
        0: {"cell_id": 1, "factory": 1},
        1: {"cell_id": 3, "factory": 1},
        2: {"cell_id": 1, "factory": 2},
    }
    assert region.factories["cells"].tolist() == [2, 1, 0] and region.diffusion.tolist() == [3, 6, 7.5]


@pytest.fixture
def factories():
    """The tabled reach in metres is the year's rain in millimetres."""
    return SimpleNamespace(
        source="factories",
        xy=np.array([[100, 100], [700, 100], [5000, 100], [100, 100], [100, 100], [100, 100]], float),
        radius_m=np.array([NAN, NAN, NAN, NAN, 250, 250]),
        rain_mm=np.array([NAN, NAN, NAN, 450, NAN, NAN]),
        stack_m=np.array([0.5, 0, NAN, NAN, 30, NAN]),
        sanitary_m=np.array([NAN, 100, NAN, NAN, NAN, 400]),
        tabled_range=lambda index, rose, rain_mm: SimpleNamespace(range_m=rain_mm, unknown=[]),
    )


def test_a_factory_takes_its_own_rain_or_its_cells_or_the_mean(factories):
    rain = SimpleNamespace(monthly_rain_mm=[strips(50, 100)] * 12, dem=NAN)
    with recording() as journal:
        reaches_m = plumes._reaches_m(factories, None, np.zeros(6), rain, AREA.cells)
    assert reaches_m.tolist() == [[reach_m] * 16 for reach_m in (600, 1200, 900, 450, 250, 400)]
    assert "there is no DEM" in journal.warnings[0]


def test_only_a_stack_with_a_tabled_reach_meets_the_terrain(factories, monkeypatch):
    def on_terrain(tabled, stack_m, north_deg, elevation):
        return elevation(np.array([600.0]), np.array([300.0]))

    monkeypatch.setattr(plumes, "ranges_on_terrain_m", on_terrain)
    terrain = SimpleNamespace(monthly_rain_mm=[60] * 12, dem=strips(11, 11, 77, 77, 77))
    reaches_m = plumes._reaches_m(factories, None, np.zeros(6), terrain, AREA.cells)
    assert reaches_m[:, 0] == pytest.approx([77, 720, 720, 450, 250, 400])
