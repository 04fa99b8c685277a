import threading
import time

import numpy as np
import psutil
import pytest
from affine import Affine
from builders import SOUTH, WEST, assert_same_results, raster
from small_demos import small_county

import soilgrid
from soilgrid.engine.workers import Workers, each_tile, working
from soilgrid.grid.tiles import Window
from soilgrid.messages import recording, warn


def most_at_once(workers):
    running, counts = set(), []

    def work(tile):
        running.add(tile)
        counts.append(len(running))
        time.sleep(0.03)
        running.remove(tile)

    with working(workers):
        list(each_tile(work, range(9)))
    return max(counts)


def test_workers_and_memory_limit_the_tiles_at_once():
    used, tile = psutil.Process().memory_info().rss, Workers().tile_bytes
    assert most_at_once(Workers(1)) == 1
    assert most_at_once(Workers(3)) in (2, 3)
    assert most_at_once(Workers(8, used + 2.5 * tile)) == 2
    assert most_at_once(Workers(8, used + 0.1 * tile)) == 1


def test_results_and_messages_keep_the_order_of_the_tiles():
    last_is_done = threading.Event()

    def work(tile):
        last_is_done.wait(5) if tile == 0 else None
        warn(str(tile))
        last_is_done.set() if tile == 2 else None
        return tile

    with working(Workers(3)), recording() as journal:
        assert list(each_tile(work, range(3))) == [0, 1, 2]
    assert journal.warnings == ["0", "1", "2"]


def test_the_county_does_not_depend_on_workers_or_tiles(tmp_path):
    study = small_county(tmp_path / "county")
    alone = soilgrid.run(study, workers=1, tile_size=100, cache=False)
    assert_same_results(alone, soilgrid.run(study, workers=5, memory="20GB", tile_size=100, cache=False))
    whole = soilgrid.run(study, tile_size=4096, cache=False)
    for name in whole.summary["layers"]:
        np.testing.assert_allclose(alone.cells[name], whole.cells[name], rtol=1e-9, atol=1e-12, err_msg=name)


def test_a_dem_wider_than_the_area_gives_one_erosion_in_any_tiles(town):
    elevation = np.random.default_rng(0).integers(100, 140, (160, 170))
    dem = town.raster("dem", elevation, transform=Affine(50, 0, WEST - 2530, 0, -50, SOUTH + 5510))
    town.use("erosion", dem=dem, r=town.raster("r", np.arange(9).reshape(3, 3) + 900), k=0.03, c=0.2, p=1)
    town.use("soil", bulk_density=1.3)
    small, large = (soilgrid.run(town.study, tile_size=size, cache=False).cells["erosion"] for size in (17, 512))
    assert small.tolist() == pytest.approx(large.tolist(), rel=1e-12)


def test_resampling_is_the_mean_by_area_in_any_window():
    coarse = raster([[1, 2, np.nan], [3, 4, np.nan], [5, 6, 7]])
    shifted = raster(np.zeros((3, 3)), Affine(1000, 0, WEST + 250, 0, -1000, SOUTH + 2500))
    expected = [[2.25, 3, np.nan], [4.25, (0.375 * 10 + 0.125 * 7) / 0.875, 7], [5.25, 6.25, 7]]
    np.testing.assert_allclose(coarse.onto(shifted).read(shifted.window), expected)
    degrees = raster(np.zeros((90, 90)), Affine(3e-4, 0, 113.991, 0, -3e-4, 27.137), "EPSG:4326")
    whole, part = coarse.onto(degrees).read(degrees.window), Window(13, 70, 37, 81)
    assert set(range(1, 8)) <= set(whole.ravel())
    np.testing.assert_allclose(coarse.onto(degrees).read(part), whole[part.slices], rtol=1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"memory": "200MB"}, "needs about 1.0 GB, more than 0.2 GB"),
        ({"memory": "lots"}, "not a size"),
        ({"memory": 4000}, "give 4000 a unit"),
        ({"workers": 0}, "1 or more"),
        ({"tile_size": 2}, "not within 16–8192"),
    ],
)
def test_impossible_options_are_refused(town, options, message):
    with pytest.raises(soilgrid.InputError, match=message):
        soilgrid.run(town.study, **options)
