"""The Gaussian likelihood of scores at the samples: exact for a site, and block by block for a large survey.

Each compact block is conditioned on the nearest samples of the blocks before it (Vecchia's approximation).
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri, dtrtrs
from scipy.sparse import csr_array

from soilgrid.engine.cache import shared
from soilgrid.geostats.covariance import Covariance
from soilgrid.geostats.kernels import distances
from soilgrid.geostats.neighbours import compact_groups

ONE_BLOCK, BLOCK_SAMPLES, RIM_SAMPLES = 170, 100, 45
# Of a drift's coefficients, in scores. It is weak, but keeps the mean of a class of non-detects from sinking for ever.
DRIFT_PRECISION = 1 / 10**2


@dataclass(frozen=True, eq=False)
class Block:
    samples: np.ndarray  # those that it is conditioned on, and then its own
    given: int  # how many it is conditioned on
    xy: np.ndarray

    def distances_m(self) -> np.ndarray:
        return distances(self.xy, self.xy)


@shared
def blocks_of(xy: np.ndarray) -> list[Block]:
    groups = compact_groups(xy, BLOCK_SAMPLES if len(xy) > ONE_BLOCK else ONE_BLOCK)
    order, blocks, start = np.concatenate(groups), [], 0
    places = xy[order]
    for group in groups:
        outside = places[:start] - places[:start].clip(xy[group].min(axis=0), xy[group].max(axis=0))
        rim = np.argpartition(np.vecdot(outside, outside), RIM_SAMPLES)[:RIM_SAMPLES] if start > RIM_SAMPLES else None
        samples = np.r_[order[:start] if rim is None else order[np.sort(rim)], group]
        blocks.append(Block(samples, len(samples) - len(group), xy[samples]))
        start += len(group)
    return blocks


def cholesky_factor(covariance: Covariance, distances_m: np.ndarray) -> np.ndarray:
    """Lower triangular, in Fortran's order."""
    return dpotrf(covariance.among(distances_m, is_half=True).T, lower=True, overwrite_a=True, clean=False)[0]


def log_likelihood(blocks: list[Block], factors: list[np.ndarray], scores: np.ndarray) -> float:
    """Up to a constant, with the scores' mean and their scale integrated out."""
    products, log_determinant, count = np.zeros((2, 2)), 0.0, 0
    for block, factor in zip(blocks, factors, strict=True):
        columns = np.array([np.ones(len(block.samples)), scores[block.samples]])
        white = dtrtrs(factor, columns.T, lower=True)[0][block.given :]
        products += white.T @ white
        log_determinant += 2 * np.log(factor.diagonal()[block.given :]).sum()
        count += len(white)
    squares = max(products[1, 1] - products[0, 1] ** 2 / products[0, 0], 1e-300)
    return float(-(log_determinant + np.log(products[0, 0]) + count * np.log(squares)) / 2)


def log_likelihood_with_drift(
    blocks: list[Block], factors: list[np.ndarray], scores: np.ndarray, drift: np.ndarray
) -> float:
    """With the coefficients of the drift's columns integrated out too."""
    table, width = np.column_stack([np.ones(len(scores)), drift, scores - scores.mean()]), drift.shape[1]
    products, log_determinant, count = np.diag([0, *[DRIFT_PRECISION] * width, 0]), 0.0, 0
    for block, factor in zip(blocks, factors, strict=True):
        white = dtrtrs(factor, table[block.samples], lower=True)[0][block.given :]
        products += white.T @ white
        log_determinant += 2 * np.log(factor.diagonal()[block.given :]).sum()
        count += len(white)
    log_pivots = 2 * np.log(np.linalg.cholesky(products).diagonal())  # the last is of the sum of squared residuals
    return float(-(log_determinant + log_pivots[:-1].sum() + (count - width) * log_pivots[-1]) / 2)


def factors_of(blocks: list[Block], covariance: Covariance) -> Iterator[np.ndarray]:
    return (cholesky_factor(covariance, block.distances_m()) for block in blocks)


def whitened(blocks: list[Block], factors: Iterable[np.ndarray], table: np.ndarray) -> np.ndarray:
    """The whitening matrix times the table, without making that matrix."""
    parts = zip(blocks, factors, strict=True)
    return np.vstack([dtrtrs(factor, table[block.samples], lower=True)[0][block.given :] for block, factor in parts])


def whitening(blocks: list[Block], covariance: Covariance) -> csr_array:
    """The matrix that turns scores, less their mean, into independent standard normal numbers."""
    return whitening_of(blocks, factors_of(blocks, covariance))


def whitening_of(blocks: list[Block], factors: Iterable[np.ndarray]) -> csr_array:
    rows = [dtrtri(factor, lower=True)[0][block.given :] for block, factor in zip(blocks, factors, strict=True)]
    widths = np.concatenate([np.full(len(block_rows), block_rows.shape[1]) for block_rows in rows])
    columns = np.concatenate(
        [np.tile(block.samples, len(block_rows)) for block, block_rows in zip(blocks, rows, strict=True)]
    )
    entries = np.concatenate([block_rows.ravel() for block_rows in rows])
    return csr_array((entries, columns, np.r_[0, np.cumsum(widths)]), shape=(len(widths), len(widths)))
