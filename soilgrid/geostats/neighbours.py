"""The samples that each target is kriged from. They depend on places alone, so pollutants can share one search."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from soilgrid.engine.cache import shared
from soilgrid.engine.workers import each_tile

MAX_NEIGHBOURS = 512
TILE_TARGETS = 4096


class Neighbourhood(NamedTuple):
    """Some targets that lie close together and use as many samples."""

    targets: np.ndarray
    nearest: np.ndarray  # (targets, samples)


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
        centres, sizes, found = support[tile].mean(axis=1), _neighbourhood_sizes(tree, support[tile], neighbours), []
        for size in np.unique(sizes).tolist():
            nearest = tree.query(centres[sizes == size], size)[1].reshape(-1, size)
            found.append(Neighbourhood(tile[sizes == size], nearest.astype(np.min_scalar_type(len(places)))))
        return found

    tiles = compact_groups(support[:, 0], TILE_TARGETS)
    return [part for parts in each_tile(search, tiles, local=True) for part in parts]


@shared
def nearest_others(places: np.ndarray, rows: np.ndarray, neighbours: int) -> np.ndarray:
    """(rows, neighbours): for some of the samples, the nearest but themselves."""
    tree, kind = KDTree(places), np.min_scalar_type(len(places))

    def search(tile: np.ndarray) -> np.ndarray:
        return tree.query(places[tile], neighbours + 1)[1][:, 1:].astype(kind)

    return np.vstack(list(each_tile(search, np.array_split(rows, len(rows) // TILE_TARGETS + 1), local=True)))


def _neighbourhood_sizes(tree: KDTree, support: np.ndarray, neighbours: int) -> np.ndarray:
    """An area that holds many samples gets a larger neighbourhood, or its mean would reflect only its middle."""
    if support.shape[1] == 1:
        return np.full(len(support), neighbours)
    centres = support.mean(axis=1)
    within = tree.query_ball_point(centres, 1.35 * _reach_of(support, centres), return_length=True)
    doublings = np.ceil(np.log2(np.maximum(within / neighbours, 1)))
    return np.minimum(neighbours * 2**doublings, min(max(MAX_NEIGHBOURS, neighbours), tree.n)).astype(int)
