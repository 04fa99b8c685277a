"""Ordinary kriging with a given variogram, at points or as means over areas.

A target is described by its support: an array (targets, points, 2) of the places that it averages over.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import starmap
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from soilgrid.engine.workers import each_tile, map_tiles, one_blas_thread
from soilgrid.geostats.kernels import LANES
from soilgrid.geostats.neighbours import TILE_TARGETS, Neighbourhood, compact_groups, nearest_others, neighbourhoods
from soilgrid.geostats.systems import BATCH_NUMBERS, GlobalSystem, Products, local_products
from soilgrid.geostats.trend import Trend
from soilgrid.geostats.variogram import Variogram, correlation, isotropic
from soilgrid.messages import InputError, tr

MAX_GLOBAL_SAMPLES = 10_000
SEARCHED_NUMBERS = 2**24


class Targets(NamedTuple):
    support: np.ndarray  # in ranges
    design: np.ndarray | None = None  # of a drift, at each of those points
    nearest: np.ndarray | None = None  # the samples that each target uses, unless it uses all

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
    origin, result = xy.mean(axis=0), np.full((3, len(support)), np.nan)
    places, drift = variogram.in_ranges(xy - origin), trend.columns if trend else None
    placed, tree = np.flatnonzero(np.isfinite(support).all(axis=(1, 2))), cache(partial(KDTree, places))

    def task(tile: np.ndarray, neighbourhood: Neighbourhood | None) -> Targets:
        in_ranges = variogram.in_ranges(support[tile] - origin)
        return Targets(in_ranges, design_of(tile), neighbourhood and neighbourhood.untied(tree, in_ranges.mean(axis=1)))

    solve: Callable[[Targets], np.ndarray]
    rounds: Iterable[Sequence[tuple[np.ndarray, Neighbourhood | None]]]
    if neighbours is None or neighbours >= len(xy):
        solve = partial(_with_all, _global_system(places, values, variogram, drift), trend)
        compact = compact_groups(support[placed, 0], max(TILE_TARGETS // support.shape[1], LANES))
        rounds = [[(placed[tile], None) for tile in compact if len(tile)]]
    else:
        solve = partial(_with_nearest, places, values, variogram, trend)
        rounds = _searched(xy, support, placed, variogram, neighbours)
    with one_blas_thread():
        for tiles in rounds:
            for (tile, _), part in zip(tiles, each_tile(solve, starmap(task, tiles)), strict=True):
                result[:, tile] = part
    return Kriged(*result)


def _searched(
    xy: np.ndarray, support: np.ndarray, placed: np.ndarray, variogram: Variogram, neighbours: int
) -> Iterator[list[tuple[np.ndarray, Neighbourhood]]]:
    """Of the `placed` targets, as many at a time as memory allows."""
    step, stretch = max(SEARCHED_NUMBERS // neighbours, 1), (variogram.angle_deg, variogram.ratio)
    for start in range(0, len(placed), step):
        some = placed[start : start + step]
        found = neighbourhoods(isotropic(xy, *stretch), isotropic(support[some], *stretch), neighbours)
        yield [(some[neighbourhood.targets], neighbourhood) for neighbourhood in found]


def _others(xy: np.ndarray, places: np.ndarray, variogram: Variogram, rows: np.ndarray, neighbours: int) -> np.ndarray:
    found = nearest_others(isotropic(xy, variogram.angle_deg, variogram.ratio), rows, neighbours)
    return found.untied(partial(KDTree, places), places[rows], skipped=1)


def _with_all(system: GlobalSystem, trend: Trend | None, targets: Targets) -> np.ndarray:
    return _finish(system.products(targets.support), targets, system.variogram, trend)


def _with_nearest(
    places: np.ndarray, values: np.ndarray, variogram: Variogram, trend: Trend | None, targets: Targets
) -> np.ndarray:
    assert targets.nearest is not None
    (count, size), drift, parts = targets.nearest.shape, trend.columns if trend else None, []
    for batch in _batches(np.arange(count), targets.support.shape[1] * size):
        products = local_products(places, values, variogram, targets.support[batch], targets.nearest[batch], drift)
        parts.append(_finish(products, targets.take(batch), variogram, trend))
    return np.hstack(parts)


def leave_one_out(
    xy: np.ndarray, values: np.ndarray, variogram: Variogram, neighbours: int | None, chosen: np.ndarray | slice
) -> tuple[np.ndarray, np.ndarray]:
    """The estimate of each chosen sample from the others, and its variance."""
    places = variogram.in_ranges(xy - xy.mean(axis=0))
    if neighbours is None or neighbours >= len(xy) - 1:
        error, variance = _global_system(places, values, variogram).leave_one_out()
        return (values - error)[chosen], variance[chosen]
    rows = np.arange(len(xy))[chosen]
    others = _others(xy, places, variogram, rows, neighbours)

    def solve(batch: np.ndarray) -> np.ndarray:
        support = places[rows[batch], None]
        return _finish(local_products(places, values, variogram, support, others[batch]), Targets(support), variogram)

    batches = _batches(np.arange(len(rows)), 8 * neighbours)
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
    others = _others(xy, places, variogram, np.arange(len(xy)), neighbours)

    def solve(batch: np.ndarray) -> np.ndarray:
        support = places[batch, None]
        products = local_products(places, table[:, 0], variogram, support, others[batch], table)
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


def _kriged_columns(products: Products) -> np.ndarray:
    """(targets, points, columns)"""
    assert products.a_columns is not None and products.columns_w is not None
    lagrange = (products.aw - 1) / products.aa[:, None]
    return products.columns_w - lagrange[..., None] * products.a_columns[:, None]


def _finish(products: Products, targets: Targets, variogram: Variogram, trend: Trend | None = None) -> np.ndarray:
    """From C weights + lagrange = c and sum(weights) = 1, for each support point and for their mean."""
    (aa, ab, aw, bw, ww, mean_ww), (support, design, _) = products[:6], targets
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
    if np.abs(offsets - offsets[0]).max() <= 1e-9:
        offsets = offsets[:1]
    distance = np.linalg.norm(offsets[:, :, None] - offsets[:, None], axis=3)
    return variogram.partial_sill * correlation(variogram.model, distance).mean(axis=(1, 2))
