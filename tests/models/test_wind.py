import numpy as np
import pytest
from builders import GK, at
from pyproj import Geod, Transformer

import soilgrid
from soilgrid.grid import Grid
from soilgrid.models import WindRose, diffusion
from soilgrid.models.diffusion import ranges_on_terrain_m
from soilgrid.models.wind import recorded_step_deg
from soilgrid.standards.deposition import DepositionRange, deposition_range

NORTHERLY = WindRose.from_records([0], [2])


def around(x, y, cell_size, crs=GK, reach=6000):
    return Grid.covering((x - reach, y - reach, x + reach, y + reach), cell_size, crs)


def test_rose_by_hand():
    rose = WindRose.from_records([359, 11.2, 11.25, 180, 90, np.nan, 45], [1, 3, 4, 0.2, np.nan, 3, 0.3])
    assert rose.frequency[:3] == pytest.approx([0.4, 0.2, 0.2])
    assert rose.calm == pytest.approx(0.2)
    assert rose.radii_m(1000)[:3] == pytest.approx([300, 75, 1000])


@pytest.mark.parametrize(
    "directions",
    [
        *(np.arange(0, 360, step) for step in (5, 10, 30, 45)),
        [360, 50, 90, 140, 180, 230, 270, 320],
        [*range(0, 360, 10), *np.arange(16) * 22.5 + 1],
    ],
)
def test_an_even_wind_gives_an_even_rose_however_it_was_rounded(directions):
    assert WindRose.from_records(directions, np.ones(len(directions))).frequency == pytest.approx([1 / 16] * 16)


def test_a_rounded_direction_is_shared_with_its_speed():
    # 10 stands for 5 to 15, of which 6.25 degrees are north; 20 lies wholly in NNE.
    rose = WindRose.from_records([10, 20], [2, 4], step_deg=10)
    assert rose.frequency[:2] == pytest.approx([0.625 / 2, 1.375 / 2])
    assert rose.speed_m_s[:2] == pytest.approx([2, (0.375 * 2 + 4) / 1.375])
    assert WindRose.from_records([0], [2], step_deg=45).frequency[[15, 0, 1]] == pytest.approx([0.25, 0.5, 0.25])


def test_sixteen_points_are_not_taken_for_eight():
    rose = WindRose.from_records(np.arange(16) * 22.5, np.ones(16), [1, 0] * 8)
    assert rose.frequency == pytest.approx([1 / 8, 0] * 8)


@pytest.mark.parametrize("seed", range(6))
def test_a_source_integrates_to_the_closed_form(seed):
    random = np.random.default_rng(seed)
    rose = WindRose.from_records(random.uniform(0, 360, 200), random.uniform(0, 6, 200))
    place, radius = at(*random.uniform(0, 1, 2) * (seed > 0)), random.uniform(500, 5000)
    grid = around(*place, random.choice([100, 1000, 4000]))
    total = diffusion(grid, place, rose, radius, 3).sum() * grid.cell_size**2
    assert total == pytest.approx(3 * np.sum(rose.coefficient * np.pi * rose.radii_m(radius) ** 2 / 48), rel=1e-9)


def test_cell_means_agree_with_dense_sampling():
    rose = WindRose.from_records(np.arange(16) * 22.5, np.linspace(1, 2, 16))
    x, y = at(1, 0.37)  # on the central meridian
    grid, fine = around(x, y, 1000, reach=2000), (np.arange(400) + 0.5) * 2.5 - 500
    east, north = np.meshgrid((grid.x[:, None] + fine).ravel() - x, (grid.y[:, None] - fine).ravel() - y)
    sector = np.round(np.degrees(np.arctan2(-east, -north)) / 22.5).astype(int) % 16
    dense = rose.coefficient[sector] * np.maximum(1 - np.hypot(east, north) / rose.radii_m(2000)[sector], 0)
    expected = dense.reshape(grid.shape[0], 400, grid.shape[1], 400).mean(axis=(1, 3))
    np.testing.assert_allclose(diffusion(grid, (x, y), rose, 2000), expected, atol=1e-3 * expected.max())


def test_a_north_wind_loads_the_true_south():
    to_map = Transformer.from_crs(4490, GK, always_xy=True)
    x, y = to_map.transform(117.5, 50)  # far from the meridian, where grid north is 2.7 degrees off
    grid = around(x, y, 20, reach=3000)
    load = diffusion(grid, (x, y), NORTHERLY, 3000)
    centre = to_map.transform(load.sum(0) @ grid.x / load.sum(), load.sum(1) @ grid.y / load.sum(), direction="INVERSE")
    assert Geod(ellps="GRS80").inv(117.5, 50, *centre)[0] % 360 == pytest.approx(180, abs=0.05)


def test_a_prevailing_wind_is_thirty_percent_in_three_sectors():
    def rose(calms):
        return WindRose.from_records([337.5, 0, 22.5] + [0] * calms, [1] * 3 + [0] * calms)

    assert rose(7).has_prevailing_wind
    assert not rose(8).has_prevailing_wind


@pytest.mark.parametrize(
    ("industry", "factors", "range_m"),
    [
        ("尾矿库", {"age_years": 15, "wind_m_s": 6, "rain_mm": 300}, 3500),
        ("tailings_pond", {"age_years": 20, "wind_m_s": 8, "rain_mm": 300, "prevailing_wind": True}, 5000),
        ("tailings_pond", {"age_years": 3, "wind_m_s": 2, "rain_mm": 900}, 500),
        ("mine_road", {"wind_m_s": 9}, 100),
    ],
)
def test_ranges_from_the_industry_tables(industry, factors, range_m):
    assert deposition_range(industry, **factors).range_m == range_m


@pytest.mark.parametrize(
    ("code", "industry"),
    [
        ("C3212", "heavy_metal_smelting"),
        ("炼钢", "ferrous_smelting"),
        ("2521 炼焦", "coking"),
        ("912.0", "mine"),
    ],
)
def test_a_class_of_gbt_4754_takes_the_table_of_its_industry_and_says_so(code, industry):
    with pytest.warns(soilgrid.SoilgridWarning, match=f"table of {industry}.*model-labelled"):
        assert deposition_range(code, age_years=17) == deposition_range(industry, age_years=17)


@pytest.mark.parametrize("code", ["4411", "C3360", "32"])
def test_a_class_without_a_table_is_told_where_to_find_its_reach(code):
    with pytest.raises(soilgrid.InputError, match="radius_m, from its environmental impact assessment"):
        deposition_range(code)


def test_rising_ground_extends_the_range_to_the_contour():
    table = deposition_range("coking")
    grade = table.stack_heights * 50 / (table.range_m + 500)
    ranges = ranges_on_terrain_m(table, 50, 0, lambda east, north: -north * grade * 1.000001)
    assert (ranges[0], ranges[8]) == (table.range_m + 500, table.range_m)


def test_a_frequency_table_by_hand():
    rose = WindRose.from_records([90, 90, 270, np.nan, 0], [2, 5, 8, 0.1, 3], [20, 10, 50, 20, np.nan])
    assert rose.mean_speed_m_s == pytest.approx(4.92)
    rows = rose.to_frame().set_index("direction").loc[["E", "W", "C"]].to_numpy()
    expected = [[0.3, 3, 0.1, 1], [0.5, 8, 0.0625, 0.625], [0.2, 0.1, np.nan, np.nan]]
    assert rows == pytest.approx(np.array(expected), nan_ok=True)


@pytest.mark.parametrize(
    ("directions", "step_deg"),
    [
        *((np.arange(5) * step, step) for step in (5, 10, 15, 20, 30, 45)),
        ([0, 70, 160, 200, 360], 0),  # 0 and 360 are one, and four may be chance
        ([0, 70, 160, 200, 359], 0),
        ([360, 70, 160, 200, 350, np.nan], 10),
        ([360, 30, 60, 120, 150], 30),
        ([0, 70, 160, 200, 350, *[33] * 15], 10),
        ([0, 70, 160, 200, 350, *[33] * 16], 0),
        ([*[0, 30, 60, 120, 150, 210, 240] * 7, 33], 30),
        ([0, 51, 90, 141, 180, 231], 0),
    ],
)
def test_the_step_of_the_directions_is_detected(directions, step_deg):
    assert recorded_step_deg(directions) == step_deg


def test_a_range_on_terrain_stops_at_the_limit_and_needs_ground_above_the_stack():
    def ground(east, north):  # rising by 2%, 10% and 40% to the west, south and east, and by 0.5% to the north
        return 700 + np.maximum.reduce([-0.02 * east, -0.1 * north, 0.4 * east, 0.005 * north]) * 1.000001

    ranges = ranges_on_terrain_m(DepositionRange(600, 3000, 2.5), 40, 0, ground)
    assert ranges[[4, 0, 12, 8]].tolist() == [3000, 1000, 600, 600]
    assert ranges_on_terrain_m(DepositionRange(600, 3000, 2.5), 40, 90, ground)[12] == 1000
    assert ranges_on_terrain_m(DepositionRange(600, 3000, None), 40, 0, ground).tolist() == [600] * 16
