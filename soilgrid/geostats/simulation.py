"""Conditional simulation: many fields that honour the samples and are as rough as the real one."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from soilgrid.geostats.interpolator import Interpolator
from soilgrid.geostats.variogram import Variogram, correlation, isotropic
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


def _distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.hypot(*(first[..., :, None, axis] - second[..., None, :, axis] for axis in (0, 1)))


def covariance(variogram: Variogram, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Without the nugget, between points given in ranges."""
    return variogram.partial_sill * correlation(variogram.model, _distances(first, second))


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


def _weights(
    model: Variogram, among: np.ndarray, toward: np.ndarray, used: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Ordinary kriging weights and standard deviations, from the distances among each node's neighbours and to it."""
    system = np.zeros((len(used), NEIGHBOURS + 1, NEIGHBOURS + 1))
    system[:, :-1, :-1] = (
        model.partial_sill * correlation(model.model, among / model.range_m) * (used[:, :, None] & used[:, None])
    )
    system[:, :-1, :-1] += np.eye(NEIGHBOURS) * (model.nugget + JITTER * model.sill)
    system[:, -1, :-1] = system[:, :-1, -1] = used
    wanted = np.column_stack(
        [model.partial_sill * correlation(model.model, toward / model.range_m) * used, np.ones(len(used))]
    )
    weights = np.linalg.solve(system, wanted[..., None])[..., 0]
    return weights[:, :-1], np.sqrt(np.maximum(model.sill - (weights * wanted).sum(axis=1), 0))


def simulate(fitted: Interpolator, nodes: np.ndarray, noise: np.ndarray, variograms: Sequence[Variogram]) -> np.ndarray:
    """Values (nodes, fields) from standard normal noise of that shape, by sequential Gaussian simulation.

    The fields are shared among the variograms, which have one anisotropy. All visit the nodes in the order given,
    which should be random, so that the kriging weights are found once for each variogram.
    """
    known = len(fitted.xy)
    places = isotropic(
        np.vstack([fitted.xy, nodes]) - fitted.xy.mean(axis=0), variograms[0].angle_deg, variograms[0].ratio
    )
    near = _earlier_neighbours(places, known, NEIGHBOURS)
    among, toward = _distances(places[near], places[near]), _distances(places[known:, None], places[near])[:, 0]
    weights, deviations = map(
        np.array, zip(*(_weights(model, among, toward, near >= 0) for model in variograms), strict=True)
    )
    whose = np.arange(noise.shape[1]) % len(variograms)
    fields = np.vstack([np.repeat(fitted.values[:, None], noise.shape[1], axis=1), deviations[whose].T * noise])
    for node, others in enumerate(near):
        fields[known + node] += np.einsum("fk,kf->f", weights[whose, node], fields[others])
    return np.exp(fields[known:]) if fitted.log else fields[known:]
