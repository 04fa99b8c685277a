"""Conditional simulation: many fields that honour the samples and are as rough as the real one."""

import numpy as np
from scipy.spatial import KDTree

from soilgrid.geostats.interpolator import Interpolator
from soilgrid.geostats.variogram import Variogram, correlation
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
    distance = np.hypot(*(first[..., :, None, axis] - second[..., None, :, axis] for axis in (0, 1)))
    return variogram.partial_sill * correlation(variogram.model, distance)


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


def simulate(fitted: Interpolator, nodes: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Values (nodes, fields) from standard normal noise of that shape, by sequential Gaussian simulation.

    All fields visit the nodes in the order given, which should be random, so the kriging weights are found once.
    """
    model, known = fitted.variogram, len(fitted.xy)
    assert model is not None
    places = model.in_ranges(np.vstack([fitted.xy, nodes]) - fitted.xy.mean(axis=0))
    near = _earlier_neighbours(places, known, NEIGHBOURS)
    used, around = near >= 0, places[near]
    system = np.zeros((len(nodes), NEIGHBOURS + 1, NEIGHBOURS + 1))
    system[:, :-1, :-1] = covariance(model, around, around) * (used[:, :, None] & used[:, None])
    system[:, :-1, :-1] += np.eye(NEIGHBOURS) * (model.nugget + JITTER * model.sill)
    system[:, -1, :-1] = system[:, :-1, -1] = used
    wanted = np.column_stack([covariance(model, places[known:, None], around)[:, 0] * used, np.ones(len(nodes))])
    weights = np.linalg.solve(system, wanted[..., None])[..., 0]
    deviation = np.sqrt(np.maximum(model.sill - (weights * wanted).sum(axis=1), 0))
    fields = np.vstack([np.repeat(fitted.values[:, None], noise.shape[1], axis=1), deviation[:, None] * noise])
    for node, (others, weight) in enumerate(zip(near, weights[:, :-1], strict=True), known):
        fields[node] += weight @ fields[others]
    return np.exp(fields[known:]) if fitted.log else fields[known:]
