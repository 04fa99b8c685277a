"""Which samples krige a patch of ground: those of whole boreholes, the nearest and the nearest deep ones."""

import numpy as np
from scipy.spatial import KDTree

from soilgrid.geostats.interpolator import MOST_FOR_GLOBAL
from soilgrid.geostats.neighbours import compact_groups

# A quantile of the boreholes' depths, and how many are taken of those that go as deep.
NEAREST_BOREHOLES = ((0.0, 12), (0.75, 5), (0.95, 3))
MOST_SHARED, FEWEST_TARGETS = 300, 16
SHARED_BOREHOLES = 25  # if they have more samples than that: smaller patches would use nearly as many


def borehole_numbers(xy: np.ndarray) -> np.ndarray:
    """From 0, for each sample. Those that share a millimetre are of one borehole."""
    return np.unique(xy.round(3), axis=0, return_inverse=True)[1].ravel()


def borehole_patches(
    points: np.ndarray, targets_xy: np.ndarray, most_targets: int, *, uses_all: bool = False
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Pairs of indices: of some targets that lie together, and of the samples that they use."""
    groups = compact_groups(targets_xy, most_targets)
    if uses_all or len(points) <= MOST_FOR_GLOBAL:
        return [(group, np.arange(len(points))) for group in groups]
    borehole = borehole_numbers(points[:, :2])
    nearest, patches = _nearest_boreholes(points, borehole, targets_xy), []
    most_shared = max(MOST_SHARED, SHARED_BOREHOLES * np.bincount(borehole).mean())
    while groups:
        group = groups.pop()
        samples = np.flatnonzero(np.isin(borehole, nearest[group]))
        if len(samples) > most_shared and len(group) > FEWEST_TARGETS:
            groups += [group[half] for half in compact_groups(targets_xy[group], len(group) - 1)]
        else:
            patches.append((group, samples))
    return patches


def _nearest_boreholes(points: np.ndarray, borehole: np.ndarray, targets_xy: np.ndarray) -> np.ndarray:
    places, end_m = np.empty((borehole.max() + 1, 2)), np.full(borehole.max() + 1, -np.inf)
    places[borehole] = points[:, :2]
    np.maximum.at(end_m, borehole, points[:, 2])
    parts = []
    for quantile, count in NEAREST_BOREHOLES:
        deep = np.flatnonzero(end_m >= np.quantile(end_m, quantile))
        ranks = list(range(1, min(count, len(deep)) + 1))
        parts.append(deep[KDTree(places[deep]).query(targets_xy, ranks)[1]].astype(np.int32))
    return np.hstack(parts)
