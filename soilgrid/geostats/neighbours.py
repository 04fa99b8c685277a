"""The samples that each target is kriged from. They depend on places alone, so pollutants can share one search."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from soilgrid.engine.cache import shared
from soilgrid.engine.workers import each_tile

MAX_NEIGHBOURS = 512
TILE_TARGETS = 4096
TIE = 1e-7  # of a distance


class Neighbourhood(NamedTuple):
    """Some targets that lie close together and use as many samples."""

    targets: np.ndarray
    nearest: np.ndarray  # (targets, samples)
    is_tied: np.ndarray  # where the last of them is no nearer than the next sample, as on a regular grid

    def untied(self, tree: Callable[[], KDTree], centres: np.ndarray, skipped: int = 0) -> np.ndarray:
        """`nearest`, with ties left to a search in a variogram's own ranges, whether or not the rest is shared."""
        nearest = self.nearest.copy()
        if self.is_tied.any():
            ranks = list(range(skipped + 1, skipped + nearest.shape[1] + 1))
            nearest[self.is_tied] = tree().query(centres[self.is_tied], ranks)[1]
        return nearest


def _search(tree: KDTree, targets: np.ndarray, centres: np.ndarray, size: int, skipped: int = 0) -> Neighbourhood:
    distances, nearest = tree.query(centres, skipped + size + 1)
    is_tied = distances[:, -2] >= distances[:, -1] * (1 - TIE)
    return Neighbourhood(targets, nearest[:, skipped:-1].astype(np.min_scalar_type(tree.n)), is_tied)


def compact_groups(xy: np.ndarray, most: int) -> list[np.ndarray]:
    """Indices of the points, halved across their longer side until no group has more than `most`."""
    groups, axes = [np.arange(len(xy))], np.array(xy.T, order="C")

    def halves(group: np.ndarray) -> list[np.ndarray]:
        places = axes.take(group, axis=1)
        ordered, middle = group[np.argsort(places[np.ptp(places, axis=1).argmax()], kind="stable")], -(-len(group) // 2)
        return [half for half in (ordered[:middle], ordered[middle:]) if len(half)]

    while len(groups[0]) > most:
        groups = [half for group in groups for half in halves(group)]
    return groups


def _reach_of(support: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """From each target's centre to its farthest point."""
    east, north = (support[..., axis] - centres[:, axis, None] for axis in (0, 1))
    return np.sqrt((east * east + north * north).max(axis=1))


@shared
def neighbourhoods(places: np.ndarray, support: np.ndarray, neighbours: int) -> list[Neighbourhood]:
    """In coordinates without anisotropy."""
    tree = KDTree(places)

    def search(tile: np.ndarray) -> list[Neighbourhood]:
        centres, sizes = support[tile].mean(axis=1), _neighbourhood_sizes(tree, support[tile], neighbours)
        return [_search(tree, tile[sizes == size], centres[sizes == size], size) for size in np.unique(sizes).tolist()]

    tiles = compact_groups(support[:, 0], TILE_TARGETS)
    return [part for parts in each_tile(search, tiles, local=True) for part in parts]


@shared
def nearest_others(places: np.ndarray, rows: np.ndarray, neighbours: int) -> Neighbourhood:
    """For some of the samples, the nearest but themselves."""
    tree, tiles = KDTree(places), np.array_split(rows, len(rows) // TILE_TARGETS + 1)
    parts = each_tile(lambda tile: _search(tree, tile, places[tile], neighbours, skipped=1), tiles, local=True)
    return Neighbourhood(*map(np.concatenate, zip(*parts, strict=True)))


def _neighbourhood_sizes(tree: KDTree, support: np.ndarray, neighbours: int) -> np.ndarray:
    """An area that holds many samples gets a larger neighbourhood, or its mean would reflect only its middle."""
    if support.shape[1] == 1:
        return np.full(len(support), neighbours)
    centres = support.mean(axis=1)
    within = tree.query_ball_point(centres, 1.35 * _reach_of(support, centres), return_length=True)
    doublings = np.ceil(np.log2(np.maximum(within / neighbours, 1)))
    return np.minimum(neighbours * 2**doublings, min(max(MAX_NEIGHBOURS, neighbours), tree.n)).astype(int)
