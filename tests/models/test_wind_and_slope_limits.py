"""Wind, reach and slope: on their limits, and where rows, sectors or neighbours differ."""

import numpy as np
import pytest
import shapely

from soilgrid.grid import Grid
from soilgrid.models import WindRose, diffusion, ls_factor
from soilgrid.models.diffusion import downwind_of, plume, ranges_on_terrain_m
from soilgrid.models.erosion import TAN_1, TAN_3, TAN_5, TAN_10, _slope_factors
from soilgrid.models.flow_paths import OUTLET, steepest
from soilgrid.models.terrain import gradient
from soilgrid.models.wind import recorded_step_deg
from soilgrid.standards.deposition import DepositionRange

GRID = Grid.covering((499_000, 0, 501_000, 2000), 10, "EPSG:32650")


def rose_of(shares):
    return WindRose(np.array([shares.get(sector, 0) for sector in range(16)], float), np.full(16, 2.0), 1.5)


@pytest.mark.parametrize(
    ("shares", "sectors"),
    [
        ({15: 0.1, 0: 0.1, 1: 0.1, 8: 0.29}, [0, 1, 15]),
        ({4: 0.15, 5: 0.05, 6: 0.2, 8: 0.1, 12: 0.35}, [4, 5, 6]),
        ({9: 0.5}, [8, 9, 10]),  # of three equal choices, the one with the wind in its middle
        ({3: 0.1, 4: 0.1, 5: 0.099}, []),
    ],
)
def test_the_prevailing_sectors(shares, sectors):
    assert np.flatnonzero(rose_of(shares).prevailing_sectors).tolist() == sectors


def test_calms_end_at_0_2_m_s_and_a_rose_may_have_none():
    assert WindRose.from_records([90] * 4, [np.float32(0.2), 0.201, 0.6, 3]).calm == 0.25
    windy = WindRose.from_records([90, 270], [0.5, 3], [0.3, 0.1]).to_frame().set_index("direction")
    assert windy.loc["C", "frequency"] == 0 and np.isnan(windy.loc["C", "speed_m_s"])
    assert windy.loc["E", ["frequency", "speed_m_s"]].tolist() == pytest.approx([0.75, 0.5])
    overfull, still = rose_of({2: 0.6, 7: 0.41}), rose_of({2: 0.8})
    assert overfull.calm == 0 and still.to_frame()["speed_m_s"].iloc[-1] == 0  # no speed is negative


def test_eight_points_may_be_five_degrees_off_and_other_steps_not_at_all():
    assert recorded_step_deg([0, 50, 85, 140, 175]) == 45
    assert recorded_step_deg([1, 31, 61, 121, 151]) == 0
    assert recorded_step_deg([0, 30, 60, 120, 150] * 9 + [70]) == 10  # 97.8% are multiples of 30
    rose = WindRose.from_records([50, 33], [2, 2], step_deg=45)
    assert rose.frequency[:5] == pytest.approx([0, 0.625, 0.25, 0.125, 0])


def test_sources_add_up_across_tiles_and_have_a_strength_of_one_by_default():
    rose, places = rose_of({2: 0.3, 11: 0.06}), [(500_003, 1004), (500_260, 1371)]
    each_m2 = np.pi / 48 * (0.15 + 0.03 * 0.2**2) * np.array([900, 400]) ** 2
    assert diffusion(GRID, places, rose, [900, 400]).sum() * 100 == pytest.approx(each_m2.sum(), rel=1e-8)
    assert diffusion(GRID, places, rose, [900, 400], [2, 5]).sum() * 100 == pytest.approx(each_m2 @ [2, 5], rel=1e-8)


def test_a_sector_needs_both_wind_and_reach_however_short():
    first, second = np.eye(16)[:2]
    assert not list(plume(GRID, 500_003, 1004, 0.3 * first, 700 * second, 0))
    total = sum(mean.sum() for _, mean in plume(GRID, 500_003, 1004, 0.3 * first, 0.8 * first, 0))
    assert total * 100 == pytest.approx(0.3 * np.pi * 0.64 / 48)


def test_the_ground_downwind_of_a_site_is_the_site_swept_by_each_sector():
    site, reach_m = shapely.box(0, 0, 40, 20), np.r_[500, np.full(15, 30.0)]
    half_width_m = 500 * np.sin(np.radians(11.25))
    assert downwind_of(site, reach_m, 0).bounds == pytest.approx((-half_width_m, -500, 40 + half_width_m, 50))
    assert downwind_of(site, reach_m, 90).bounds == pytest.approx((-500, -half_width_m, 70, 20 + half_width_m))
    # A sector of a circle, and the site drawn along its length and its width.
    swept_m2 = np.pi * 500**2 / 16 + 40 * 500 + 20 * 2 * half_width_m + 800
    assert downwind_of(site, np.r_[500, np.zeros(15)], 0).area == pytest.approx(swept_m2, rel=5e-4)


@pytest.mark.parametrize(
    ("rise_m", "from_m", "range_m"),
    [(40, 810, 600), (40.5, 810, 3000), (100, 810, 825), (41, 3000, 3000), (100, 3010, 600)],
)
def test_a_scarp_counts_once_it_passes_the_stack_within_the_limit(rise_m, from_m, range_m):
    def ground(east, north):
        return 700 + rise_m * (-north >= from_m - 1e-6)

    assert ranges_on_terrain_m(DepositionRange(600, 3000, 2.5), 40, 0, ground)[0] == range_m


def test_a_slope_on_a_limit_keeps_the_lower_exponent_and_takes_the_steeper_line():
    sines, factors = np.sin(np.radians([1, 3, 5, 10])), np.array([[TAN_1, TAN_3, TAN_5, TAN_10]])
    _slope_factors(factors, np.full((1, 4), 3.0), np.array([20.0]), 300.0)
    steepness = sines * [10.8, 10.8, 16.8, 21.9] + [0.03, 0.03, -0.5, -0.96]
    assert factors[0] == pytest.approx((60 / 22.13) ** np.array([0.2, 0.3, 0.4, 0.5]) * steepness)


def test_every_length_in_every_row_has_its_own_factor():
    counts, factors = np.tile(np.arange(1.0, 121), (2, 1)), np.full((2, 120), 0.75)
    _slope_factors(factors, counts, np.array([3.0, 7]), 300.0)
    assert factors == pytest.approx((np.minimum(counts * [[3], [7]], 300) / 22.13) ** 0.5 * 12.18)


def test_each_row_of_a_dem_has_its_own_pixel_size():
    plane, sides_m = np.tile([9.0, 6, 3], (3, 1)), np.array([4, 7.2, 2.25])  # sines of 3/5, 5/13 and 4/5
    steepness = 21.9 * np.array([3 / 5, 5 / 13, 4 / 5]) - 0.96
    assert ls_factor(plane, sides_m)[:, 1] == pytest.approx((2 * sides_m / 22.13) ** 0.5 * steepness)
    # The middle pixels fall 3 m to the east; the first falls 2 m to the south, and the second 4 m.
    level = np.array([[20.0, 20, 20], [20, 10, 7], [20, 8, 5], [20, 4, 20]])
    level[2, 2], sizes_m = 7.5, (np.array([5.0, 0.5]), np.array([3.0, 9]))
    assert steepest(level, *sizes_m)[1:3, 1].tolist() == [1, 0]
    assert (steepest(level, *sizes_m)[[0, 3]] == OUTLET).all()


def test_horns_weights_are_shared_among_the_differences_that_remain():
    sizes_m = np.array([5.0]), np.array([4.0])
    window = np.array([[np.nan, np.nan, np.nan], [30, 33, 38], [np.nan, 21, 28]])
    assert gradient(window, *sizes_m).item() == pytest.approx(np.hypot((2 * 4 + 7) / 3 / 5, (2 * 12 + 10) / 3 / 4))
    corner = np.array([[np.nan, np.nan, np.nan], [np.nan, 33, np.nan], [15, 21, np.nan]])
    assert gradient(corner, *sizes_m).item() == pytest.approx(np.hypot(6 / 5, 12 / 4))
