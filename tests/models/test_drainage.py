from collections import deque

import numpy as np
import pyflwdir
import pytest
from scipy.ndimage import gaussian_filter

from soilgrid.models.drainage import Drainage
from soilgrid.models.erosion import terrain_of

WAYS = [(0, 1), (1, 0), (0, -1), (-1, 0), (1, 1), (1, -1), (-1, -1), (-1, 1)]


def drained(elevation, tile_size, width_m=30, height_m=30):
    drainage = Drainage(terrain_of(elevation, width_m, height_m), tile_size)
    filled, count = np.empty((2, *elevation.shape))
    for tile, part in drainage.filled_m():
        filled[tile.slices] = part
    for flow in drainage.flows():
        count[flow.tile.slices] = flow.counts()
    return filled, count


def by_definition(elevation, width_m, height_m):
    """Slowly and whole: lower the water until it is at rest, then walk down from every pixel."""
    ground = dict(item for item in np.ndenumerate(elevation) if not np.isnan(item[1]))
    around = {(row, col): [(row + down, col + across) for down, across in WAYS] for row, col in ground}
    level, before = dict.fromkeys(ground, np.inf), None
    while level != before:
        before = dict(level)
        for pixel in ground:
            level[pixel] = max(ground[pixel], min(level.get(other, -np.inf) for other in around[pixel]))
    below, runs = {}, [np.hypot(down * height_m, across * width_m) for down, across in WAYS]
    for pixel in ground:
        falls = [
            (level[pixel] - level.get(other, np.inf)) / run for other, run in zip(around[pixel], runs, strict=True)
        ]
        if max(falls) > 0:
            below[pixel] = around[pixel][np.argmax(falls)]
    steps = {pixel: 0 for pixel in ground if pixel in below or any(other not in ground for other in around[pixel])}
    queue = deque(steps)
    while queue:
        pixel = queue.popleft()
        for other in around[pixel]:
            if other not in steps and level.get(other) == level[pixel]:
                steps[other] = steps[pixel] + 1
                queue.append(other)
    for pixel in filter(steps.get, steps):
        below[pixel] = next(o for o in around[pixel] if level[o] == level[pixel] and steps[o] < steps[pixel])
    filled, count = np.full(elevation.shape, np.nan), np.where(np.isnan(elevation), 1, 0)
    for pixel in ground:
        filled[pixel] = level[pixel]
        while pixel:
            count[pixel] += 1
            pixel = below.get(pixel)
    return filled, count


@pytest.mark.parametrize("seed", range(12))
def test_any_tiles_give_the_drainage_of_the_whole(seed):
    random = np.random.default_rng(seed)
    elevation = gaussian_filter(random.normal(size=(31, 37)), seed % 3) * 8
    elevation = elevation.round() if seed % 4 else elevation  # whole metres make wide flats
    elevation[random.random(elevation.shape) < 0.02 * (seed % 2)] = np.nan
    expected = by_definition(elevation, 24, 31)
    for tile_size in (3, 8, 15, 36, 64):
        np.testing.assert_array_equal(drained(elevation, tile_size, 24, 31), expected)


def test_a_level_channel_that_winds_through_many_tiles_drains_to_its_one_mouth():
    elevation = np.full((21, 21), 9.0)
    elevation[1:-1:2, 1:-1] = elevation[2:-1:4, -2] = elevation[4:-1:4, 1] = 1
    elevation[1, 0] = 2
    filled, count = drained(elevation, 4)
    assert (filled[elevation < 9] == 2).all()
    assert count[1, 0] == 21 * 21
    np.testing.assert_array_equal(count, by_definition(elevation, 30, 30)[1])


@pytest.mark.parametrize("tile_size", [16, 1024])
def test_filling_agrees_with_pyflwdir(tile_size):
    elevation = np.random.default_rng(1).integers(0, 50, (90, 70)).astype(np.float32)
    np.testing.assert_array_equal(drained(elevation, tile_size)[0], pyflwdir.dem.fill_depressions(elevation)[0])


def test_a_valley_with_a_pit_drains_through_its_outlet():
    row, col = np.indices((9, 7))
    elevation = 100.0 - row + 10 * np.abs(col - 3)
    elevation[4, 3] -= 50
    assert drained(elevation, 2)[1][8, 3] == 63
