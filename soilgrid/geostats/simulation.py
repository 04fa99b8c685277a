"""Conditional simulation: many fields that honour the samples and are as rough as the real one."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numba import njit
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from soilgrid.geostats.interpolator import Interpolator
from soilgrid.geostats.variogram import MODELS, Variogram, correlation, isotropic
from soilgrid.grid.lattice import Cells

NEIGHBOURS = 24
JITTER = 1e-9  # of the sill


def spread_nodes(
    cells: Cells, weights: np.ndarray, count: int, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The cells and places of points drawn in proportion to the weights, one from each stratum, in random order."""
    total = np.cumsum(weights)
    cell = random.permutation(np.searchsorted(total, (np.arange(count) + random.random(count)) / count * total[-1]))
    return cell, cells.centres[cell] + (random.random((count, 2)) - 0.5) * cells.grid.cell_size


def covariance(variogram: Variogram, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Without the nugget, between points given in ranges."""
    return variogram.partial_sill * correlation(variogram.model, cdist(first, second))


def error_mixing(fits: Sequence[Interpolator]) -> np.ndarray:
    """The matrix that makes independent noise go together as the surfaces' errors do at the samples."""
    checks = [fit.validation.set_index(["x", "y"]) for fit in fits]
    errors = [(own["observed"] - own["predicted"]) / own["variance"].fillna(1) ** 0.5 for own in checks]
    likeness = pd.DataFrame(dict(enumerate(errors))).corr(min_periods=10).fillna(0).to_numpy(copy=True)
    np.fill_diagonal(likeness, 1)
    sizes, axes = np.linalg.eigh(likeness)
    mixing = axes * np.sqrt(sizes.clip(0)) @ axes.T
    return (mixing / np.linalg.norm(mixing, axis=1, keepdims=True)).astype(np.float32)


def _earlier_neighbours(places: np.ndarray, start: int, count: int) -> np.ndarray:
    """For each place from `start` on, the nearest of those before it."""
    found = []
    while start < len(places):
        end = min(start + max(start // 4, 1), len(places))
        near = KDTree(places[:end]).query(places[start:end], min(3 * count, end))[1]
        is_later = near >= np.arange(start, end)[:, None]
        order = np.argsort(is_later, axis=1, kind="stable")[:, :count]
        chosen = np.where(np.take_along_axis(is_later, order, 1), -1, np.take_along_axis(near, order, 1))
        found.append(np.pad(chosen, ((0, 0), (0, count - chosen.shape[1])), constant_values=-1))
        start = end
    return np.vstack(found)


@njit(cache=True, nogil=True, fastmath={"contract"}, error_model="numpy")
def _sweep(
    places: np.ndarray, near: np.ndarray, model: int, partial_sill: float, nuggets: np.ndarray, fields: np.ndarray
) -> None:
    """Each node in turn becomes its ordinary kriging estimate, plus its noise times the kriging deviation.

    Cholesky's method runs over the neighbours' rows and two more: the covariances toward the node, and ones.
    """
    known, count = len(places) - len(near), near.shape[1]
    rows, used = np.empty((count + 2, count)), np.empty(count + 1, np.int64)
    for node in range(known, len(places)):
        size = 0
        for other in near[node - known]:
            used[size] = other
            size += other >= 0
        used[size] = node
        for i in range(size + 2):
            for j in range(min(i + 1, size)):
                total = 1.0
                if i <= size:
                    first, second = used[i], used[j]
                    east, north = places[first, 0] - places[second, 0], places[first, 1] - places[second, 1]
                    h = math.sqrt(east * east + north * north)
                    if model == 0:
                        total = 1 - h * (1.5 - 0.5 * h * h) if h < 1 else 0.0
                    else:
                        total = math.exp(-h if model == 1 else -h * h)
                    total = total * partial_sill + nuggets[first] * (i == j)
                for k in range(j):
                    total -= rows[i, k] * rows[j, k]
                rows[i, j] = math.sqrt(total) if i == j else total / rows[j, j]
        toward, ones, tt, to, oo = rows[size], rows[size + 1], 0.0, 0.0, 0.0
        for j in range(size):
            tt, to, oo = tt + toward[j] ** 2, to + toward[j] * ones[j], oo + ones[j] ** 2
        lagrange, own = (1 - to) / oo, fields[node]
        deviation = math.sqrt(max(partial_sill + nuggets[node] - tt + lagrange * (1 - to), 0.0))
        for field in range(len(own)):
            own[field] *= deviation
        for j in range(size - 1, -1, -1):
            weight = toward[j] + lagrange * ones[j]
            for k in range(j + 1, size):
                weight -= rows[k, j] * toward[k]
            toward[j] = weight = weight / rows[j, j]
            neighbour = fields[used[j]]
            for field in range(len(own)):
                own[field] += weight * neighbour[field]


class Walk:
    """The samples, then the nodes in the order given, which should be random; and each node's nearest before it."""

    def __init__(self, xy: np.ndarray, nodes: np.ndarray, like: Variogram, neighbours: int = NEIGHBOURS) -> None:
        self.known = len(xy)
        self.places = isotropic(np.vstack([xy, nodes]) - xy.mean(axis=0), like.angle_deg, like.ratio)
        self.near = _earlier_neighbours(self.places, self.known, neighbours)

    def fields(self, values: np.ndarray, noise: np.ndarray, model: Variogram, node_nugget: float) -> np.ndarray:
        """(nodes, fields) from standard normal noise of that shape, by sequential Gaussian simulation."""
        fields = np.empty((len(self.places), noise.shape[1]))
        fields[: self.known], fields[self.known :] = values[:, None], noise
        nuggets = np.repeat([model.nugget, node_nugget], [self.known, len(noise)]) + JITTER * model.sill
        kind, partial_sill = MODELS.index(model.model), float(model.partial_sill)
        _sweep(self.places / model.range_m, self.near, kind, partial_sill, nuggets, fields)
        return fields[self.known :]


def simulate(fitted: Interpolator, nodes: np.ndarray, noise: np.ndarray, variograms: Sequence[Variogram]) -> np.ndarray:
    """What samples at the nodes might show. The fields are shared among the variograms, which have one anisotropy."""
    walk, fields = Walk(fitted.xy, nodes, variograms[0]), np.empty(noise.shape)
    for index, model in enumerate(variograms):
        own = slice(index, None, len(variograms))
        fields[:, own] = walk.fields(fitted.values, noise[:, own], model, model.nugget)
    return np.exp(fields) if fitted.log else fields
