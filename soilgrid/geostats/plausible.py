"""Variograms that the samples make plausible. Simulating with the best fit alone gives ranges that are too narrow."""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy.linalg import eigh
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from soilgrid.geostats.interpolator import Interpolator
from soilgrid.geostats.variogram import MODELS, Variogram, correlation, isotropic

NUGGET_SHARES = np.array([0.003, 0.03, 0.08, 0.15, 0.25, 0.35, 0.5, 0.65, 0.8, 0.95])
RANGES = 10
BLOCK_SAMPLES, MOST_BLOCKS = 200, 6


def _blocks(xy: np.ndarray) -> list[np.ndarray]:
    """Compact groups of samples, each small enough for an exact likelihood."""
    blocks = [np.arange(len(xy))]
    while len(blocks[0]) > BLOCK_SAMPLES:
        ordered = (block[np.argsort(xy[block, np.ptp(xy[block], axis=0).argmax()], kind="stable")] for block in blocks)
        blocks = [half for block in ordered for half in np.array_split(block, 2)]
    return blocks[:: -(-len(blocks) // MOST_BLOCKS)]


def _fit(correlations: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each nugget share: the log determinant and the sum of squares of the restricted likelihood."""
    sizes, axes = eigh(correlations)
    sizes = np.outer(1 - NUGGET_SHARES, sizes.clip(0)) + NUGGET_SHARES[:, None]
    ones, rotated = axes.sum(axis=0), (values - values.mean()) @ axes
    oo, ov, vv = (
        (first * second / sizes).sum(axis=1) for first, second in ((ones, ones), (ones, rotated), (rotated, rotated))
    )
    return np.array([np.log(sizes).sum(axis=1) + np.log(oo), vv - ov**2 / oo])


def plausible_variograms(fitted: Interpolator, count: int, random: np.random.Generator) -> list[Variogram]:
    """Draws from the posterior over model, range, nugget and sill. Anisotropy stays as fitted."""
    best = fitted.variogram or Variogram(MODELS[0], 0, 1, 1)
    xy = isotropic(fitted.xy, best.angle_deg, best.ratio)
    blocks, spacing_m = _blocks(xy), np.median(KDTree(xy).query(xy, 2)[0][:, 1])
    distances = [cdist(xy[block], xy[block]) for block in blocks]
    shapes = list(product(MODELS, np.geomspace(spacing_m, max(np.hypot(*np.ptp(xy, axis=0)), 2 * spacing_m), RANGES)))
    fits = [
        [_fit(correlation(model, distance / range_m), fitted.values[block]) for model, range_m in shapes]
        for block, distance in zip(blocks, distances, strict=True)
    ]
    determinant, squares = np.array(fits).sum(axis=0).transpose(1, 0, 2).reshape(2, -1)
    freedom = sum(len(block) - 1 for block in blocks)
    likelihood = -(determinant + freedom * np.log(squares.clip(1e-300))) / 2
    chances = np.cumsum(np.exp(likelihood - likelihood.max()))
    drawn = []
    for index in np.searchsorted(chances, (np.arange(count) + random.random()) / count * chances[-1]):
        (model, range_m), share = shapes[index // len(NUGGET_SHARES)], NUGGET_SHARES[index % len(NUGGET_SHARES)]
        sill = max(squares[index], 1e-300) / random.chisquare(freedom)
        drawn.append(replace(best, model=model, nugget=share * sill, partial_sill=(1 - share) * sill, range_m=range_m))
    return drawn
