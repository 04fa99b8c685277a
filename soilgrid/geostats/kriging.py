"""Ordinary kriging with a given variogram, at points or as means over areas.

A target is described by its support: an array (targets, points, 2) of the places that it averages over.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from threadpoolctl import threadpool_limits

from soilgrid.engine.workers import each_tile, map_tiles
from soilgrid.geostats.systems import LANES, GlobalSystem, Products, local_products
from soilgrid.geostats.trend import Trend
from soilgrid.geostats.variogram import Variogram, correlation
from soilgrid.messages import InputError, tr

MAX_GLOBAL_SAMPLES = 10_000
MAX_NEIGHBOURS = 512
BATCH_NUMBERS = 2**18
TILE_TARGETS = 4096


class Targets(NamedTuple):
    support: np.ndarray  # in ranges
    design: np.ndarray | None = None  # of a drift, at each of those points

    def take(self, rows: np.ndarray) -> "Targets":
        return Targets(self.support[rows], None if self.design is None else self.design[rows])


class Kriged(NamedTuple):
    estimate: np.ndarray
    variance: np.ndarray
    lognormal_mean: np.ndarray  # meaningful if the values were logarithms


def ordinary_kriging(
    xy: np.ndarray,
    values: np.ndarray,
    variogram: Variogram,
    support: np.ndarray,
    neighbours: int | None,
    external: tuple[Trend, Callable[[np.ndarray], np.ndarray | None]] | None = None,
) -> Kriged:
    """Samples must lie at distinct places. `neighbours` None uses them all.

    `external` adds a drift: its trend, and a function from the indices of some targets to their design.
    """
    trend, design_of = external or (None, lambda tile: None)
    origin = xy.mean(axis=0)
    places = variogram.in_ranges(xy - origin)
    if neighbours is None or neighbours >= len(xy):
        system = _global_system(places, values, variogram, trend.columns if trend else None)
        solve, step = partial(_with_all, system, trend), TILE_TARGETS // support.shape[1]
    else:
        solve, step = partial(_with_nearest, KDTree(places), values, variogram, neighbours, trend), TILE_TARGETS
    # In the order of a k-d tree, so that each batch of targets is compact.
    order, result = KDTree(np.nan_to_num(support[:, 0]), leafsize=LANES).indices, np.empty((3, len(support)))
    tiles = [order[start : start + max(step, LANES)] for start in range(0, len(order), max(step, LANES))]
    with threadpool_limits(1):  # the tiles already use every core
        solved = each_tile(
            solve, (Targets(variogram.in_ranges(support[tile] - origin), design_of(tile)) for tile in tiles)
        )
        for tile, part in zip(tiles, solved, strict=True):
            result[:, tile] = part
    return Kriged(*result)


def _with_all(system: GlobalSystem, trend: Trend | None, targets: Targets) -> np.ndarray:
    count, points = targets.support.shape[:2]
    batches = map(targets.take, _batches(np.arange(count), points * len(system.places) // 2))
    return np.hstack([_finish(system.products(batch.support), batch, system.variogram, trend) for batch in batches])


def _with_nearest(
    tree: KDTree, values: np.ndarray, variogram: Variogram, neighbours: int, trend: Trend | None, targets: Targets
) -> np.ndarray:
    support, drift = targets.support, trend.columns if trend else None
    result, sizes = np.empty((3, len(support))), _neighbourhood_sizes(tree, support, neighbours)
    for size in np.unique(sizes).tolist():
        for batch in _batches(np.flatnonzero(sizes == size), support.shape[1] * size):
            nearest = tree.query(support[batch].mean(axis=1), size)[1].reshape(len(batch), size)
            products = local_products(tree.data, values, variogram, support[batch], nearest, drift)
            result[:, batch] = _finish(products, targets.take(batch), variogram, trend)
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
        return _finish(local_products(places, values, variogram, support, others), Targets(support), variogram)

    batches = _batches(np.arange(len(xy))[chosen], 8 * neighbours)
    estimate, variance, _ = np.hstack(map_tiles(solve, batches, local=True))
    return estimate, variance


def leave_one_out_errors(
    xy: np.ndarray, table: np.ndarray, variogram: Variogram, neighbours: int | None
) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's row of a table, less its estimate from the other samples; and the variance."""
    places = variogram.in_ranges(xy - xy.mean(axis=0))
    if neighbours is None or neighbours >= len(xy) - 1:
        errors, variance = _global_system(places, table, variogram).leave_one_out()
        return errors.T, variance
    tree = KDTree(places)

    def solve(batch: np.ndarray) -> np.ndarray:
        support, others = places[batch, None], tree.query(places[batch], neighbours + 1)[1][:, 1:]
        products = local_products(places, table[:, 0], variogram, support, others, table)
        return np.column_stack([_kriged_columns(products)[:, 0], _finish(products, Targets(support), variogram)[1]])

    solved = np.vstack(map_tiles(solve, _batches(np.arange(len(xy)), 8 * neighbours), local=True))
    return table - solved[:, :-1], solved[:, -1]


def _global_system(
    places: np.ndarray, values: np.ndarray, variogram: Variogram, drift: np.ndarray | None = None
) -> GlobalSystem:
    if len(places) > MAX_GLOBAL_SAMPLES:
        raise InputError(
            tr(
                "kriging with all {count:,} samples at once is over the limit of {max_global_samples:,}. "
                "Set neighbours to a number, such as 32.",
                count=len(places),
                max_global_samples=MAX_GLOBAL_SAMPLES,
            )
        )
    return GlobalSystem(places, values, variogram, drift)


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


def _kriged_columns(products: Products) -> np.ndarray:
    """(targets, points, columns)"""
    assert products.a_columns is not None and products.columns_w is not None
    lagrange = (products.aw - 1) / products.aa[:, None]
    return products.columns_w - lagrange[..., None] * products.a_columns[:, None]


def _finish(products: Products, targets: Targets, variogram: Variogram, trend: Trend | None = None) -> np.ndarray:
    """From C weights + lagrange = c and sum(weights) = 1, for each support point and for their mean."""
    (aa, ab, aw, bw, ww, mean_ww), (support, design) = products[:6], targets
    lagrange = (aw - 1) / aa[:, None]
    estimate = bw - lagrange * ab[:, None]
    point_variance = np.maximum(variogram.sill - ww + lagrange * (aw - 1), 0)
    log_mean = estimate + point_variance / 2 + lagrange
    if support.shape[1] == 1:
        variance = point_variance[:, 0]
    else:
        variance = np.maximum(_block_covariance(support, variogram) - mean_ww + aa * lagrange.mean(axis=1) ** 2, 0)
    if trend is not None and design is not None:
        kriged = _kriged_columns(products)
        shift, loadings = trend.shift(design, kriged), trend.loadings(design, kriged).mean(axis=1)
        estimate, variance = estimate + shift, variance + np.vecdot(loadings, loadings)
        log_mean += shift + trend.lognormal_shift(design, kriged)
    with np.errstate(over="ignore"):
        lognormal_mean = np.exp(log_mean).mean(axis=1)
    return np.stack([estimate.mean(axis=1), variance, lognormal_mean])


def _block_covariance(support: np.ndarray, variogram: Variogram) -> np.ndarray:
    """The mean covariance within each target. The nugget averages out over an area."""
    offsets = support - support[:, :1]
    if np.allclose(offsets, offsets[0], rtol=0, atol=1e-9):
        offsets = offsets[:1]
    distance = np.linalg.norm(offsets[:, :, None] - offsets[:, None], axis=3)
    return variogram.partial_sill * correlation(variogram.model, distance).mean(axis=(1, 2))
