"""Ordinary kriging with a given variogram, at points or as means over areas.

A target is described by its support: an array (targets, points, 2) of the places that it averages over.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from threadpoolctl import threadpool_limits

from soilgrid.engine.workers import each_tile, map_tiles
from soilgrid.geostats.systems import LANES, GlobalSystem, Products, local_products
from soilgrid.geostats.variogram import Variogram, correlation
from soilgrid.messages import InputError, tr

MAX_GLOBAL_SAMPLES = 10_000
MAX_NEIGHBOURS = 512
BATCH_NUMBERS = 2**18
TILE_TARGETS = 4096


class Kriged(NamedTuple):
    estimate: np.ndarray
    variance: np.ndarray
    lognormal_mean: np.ndarray  # meaningful if the values were logarithms


def ordinary_kriging(
    xy: np.ndarray, values: np.ndarray, variogram: Variogram, support: np.ndarray, neighbours: int | None
) -> Kriged:
    """Samples must lie at distinct places. `neighbours` None uses them all."""
    origin = xy.mean(axis=0)
    places = variogram.in_ranges(xy - origin)
    if neighbours is None or neighbours >= len(xy):
        solve, step = partial(_with_all, _global_system(places, values, variogram)), TILE_TARGETS // support.shape[1]
    else:
        solve, step = partial(_with_nearest, KDTree(places), values, variogram, neighbours), TILE_TARGETS
    # In the order of a k-d tree, so that each batch of targets is compact.
    order, result = KDTree(np.nan_to_num(support[:, 0]), leafsize=LANES).indices, np.empty((3, len(support)))
    tiles = [order[start : start + max(step, LANES)] for start in range(0, len(order), max(step, LANES))]
    with threadpool_limits(1):  # the tiles already use every core
        solved = each_tile(solve, (variogram.in_ranges(support[tile] - origin) for tile in tiles))
        for tile, part in zip(tiles, solved, strict=True):
            result[:, tile] = part
    return Kriged(*result)


def _with_all(system: GlobalSystem, support: np.ndarray) -> np.ndarray:
    batches = _batches(np.arange(len(support)), support.shape[1] * len(system.places) // 2)
    return np.hstack([_finish(system.products(support[batch]), support[batch], system.variogram) for batch in batches])


def _with_nearest(
    tree: KDTree, values: np.ndarray, variogram: Variogram, neighbours: int, support: np.ndarray
) -> np.ndarray:
    result, sizes = np.empty((3, len(support))), _neighbourhood_sizes(tree, support, neighbours)
    for size in np.unique(sizes).tolist():
        for batch in _batches(np.flatnonzero(sizes == size), support.shape[1] * size):
            nearest = tree.query(support[batch].mean(axis=1), size)[1].reshape(len(batch), size)
            products = local_products(tree.data, values, variogram, support[batch], nearest)
            result[:, batch] = _finish(products, support[batch], variogram)
    return result


def leave_one_out(
    xy: np.ndarray, values: np.ndarray, variogram: Variogram, neighbours: int | None, chosen: np.ndarray | slice
) -> tuple[np.ndarray, np.ndarray]:
    """The estimate of each chosen sample from the others, and its variance."""
    places = variogram.in_ranges(xy - xy.mean(axis=0))
    if neighbours is None or neighbours >= len(xy) - 1:
        error, variance = _global_system(places, values, variogram).leave_one_out()
        return (values - error)[chosen], variance[chosen]
    tree = KDTree(places)

    def solve(batch: np.ndarray) -> np.ndarray:
        support, others = places[batch, None], tree.query(places[batch], neighbours + 1)[1][:, 1:]
        return _finish(local_products(places, values, variogram, support, others), support, variogram)

    batches = _batches(np.arange(len(xy))[chosen], 8 * neighbours)
    estimate, variance, _ = np.hstack(map_tiles(solve, batches, local=True))
    return estimate, variance


def _global_system(places: np.ndarray, values: np.ndarray, variogram: Variogram) -> GlobalSystem:
    if len(places) > MAX_GLOBAL_SAMPLES:
        raise InputError(
            tr(
                "kriging with all {count:,} samples at once is over the limit of {max_global_samples:,}. "
                "Set neighbours to a number, such as 32.",
                count=len(places),
                max_global_samples=MAX_GLOBAL_SAMPLES,
            )
        )
    return GlobalSystem(places, values, variogram)


def _batches(targets: np.ndarray, numbers_each: int) -> list[np.ndarray]:
    step = max(BATCH_NUMBERS // max(numbers_each, 1) // 64, 1) * 64
    return [targets[start : start + step] for start in range(0, len(targets), step)]


def _neighbourhood_sizes(tree: KDTree, support: np.ndarray, neighbours: int) -> np.ndarray:
    """An area that holds many samples gets a larger neighbourhood, or its mean would reflect only its middle."""
    if support.shape[1] == 1:
        return np.full(len(support), neighbours)
    centres = support.mean(axis=1)
    reach = 1.35 * np.linalg.norm(support - centres[:, None], axis=2).max(axis=1)
    within = tree.query_ball_point(centres, reach, return_length=True)
    doublings = np.ceil(np.log2(np.maximum(within / neighbours, 1)))
    return np.minimum(neighbours * 2**doublings, min(max(MAX_NEIGHBOURS, neighbours), tree.n)).astype(int)


def _finish(products: Products, support: np.ndarray, variogram: Variogram) -> np.ndarray:
    """From C weights + lagrange = c and sum(weights) = 1, for each support point and for their mean."""
    aa, ab, aw, bw, ww, mean_ww = products
    lagrange = (aw - 1) / aa[:, None]
    estimate = bw - lagrange * ab[:, None]
    point_variance = np.maximum(variogram.sill - ww + lagrange * (aw - 1), 0)
    with np.errstate(over="ignore"):
        lognormal_mean = np.exp(estimate + point_variance / 2 + lagrange).mean(axis=1)
    if support.shape[1] == 1:
        variance = point_variance[:, 0]
    else:
        variance = np.maximum(_block_covariance(support, variogram) - mean_ww + aa * lagrange.mean(axis=1) ** 2, 0)
    return np.stack([estimate.mean(axis=1), variance, lognormal_mean])


def _block_covariance(support: np.ndarray, variogram: Variogram) -> np.ndarray:
    """The mean covariance within each target. The nugget averages out over an area."""
    offsets = support - support[:, :1]
    if np.allclose(offsets, offsets[0], rtol=0, atol=1e-9):
        offsets = offsets[:1]
    distance = np.linalg.norm(offsets[:, :, None] - offsets[:, None], axis=3)
    return variogram.partial_sill * correlation(variogram.model, distance).mean(axis=(1, 2))
