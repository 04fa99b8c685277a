"""Ordinary kriging of scores, a compact patch of targets at a time. A patch shares one set of samples."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dtrtri
from scipy.spatial import KDTree

from soilgrid.engine.cache import shared
from soilgrid.engine.workers import each_tile
from soilgrid.geostats.covariance import Covariance
from soilgrid.geostats.interpolator import LOCAL_NEIGHBOURS, MOST_FOR_GLOBAL
from soilgrid.geostats.kernels import distances
from soilgrid.geostats.likelihood import cholesky_factor
from soilgrid.geostats.neighbours import compact_groups

PATCH_POINTS, MOST_SHARED = 1024, 250


@shared
def patches_of(xy: np.ndarray, support: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Pairs of indices: of some targets (targets, points, 2), and of the samples that they use, the nearest to each."""
    centres = support.mean(axis=1)
    groups = compact_groups(centres, max(PATCH_POINTS // support.shape[1], 1))
    if len(xy) <= MOST_FOR_GLOBAL:
        return [(group, np.arange(len(xy))) for group in groups]
    tree = KDTree(xy)
    probes = support if support.shape[1] > 4 else centres[:, None]  # large cells may hold many samples

    def divided(group: np.ndarray, nearest: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        samples = np.flatnonzero(np.bincount(nearest.ravel()))
        if len(samples) <= MOST_SHARED or len(group) == 1:
            return [(group, samples)]
        halves = compact_groups(centres[group], len(group) - 1)
        return [patch for half in halves for patch in divided(group[half], nearest[half])]

    parts = each_tile(lambda group: divided(group, tree.query(probes[group], LOCAL_NEIGHBOURS)[1]), groups, local=True)
    return [patch for part in parts for patch in part]


@dataclass(eq=False)
class Distances:
    among_m: np.ndarray  # the samples
    toward_m: np.ndarray  # (points, samples)

    @classmethod
    def of(cls, xy: np.ndarray, points: np.ndarray) -> "Distances":
        return cls(distances(xy, xy), distances(points.reshape(-1, 2), xy))


class Solved:
    """The kriging system of a patch. A point is a new sample: even on an old one, it has a nugget of its own."""

    def __init__(self, lags: Distances, covariance: Covariance) -> None:
        self.covariance, self._between = covariance, covariance.between(lags.toward_m)
        self._inverse = dtrtri(cholesky_factor(covariance, lags.among_m), lower=True, overwrite_c=True)[0]
        self._ones = self._inverse.sum(axis=1)

    def estimate(self, scores: np.ndarray) -> np.ndarray:
        """At each point, from the samples' scores: one column of them, or several. This is kriging's dual form."""
        white = self._inverse @ scores
        mean = self._ones @ white / (self._ones @ self._ones)
        estimates = self._between @ (self._inverse.T @ (white - np.multiply.outer(self._ones, mean)))
        estimates += mean
        return estimates

    def variance(self) -> np.ndarray:
        return np.maximum(self.covariance.partial_sill - self._explained(self._between), 0) + self.covariance.nugget

    def block_variance(self, offsets_m: np.ndarray) -> np.ndarray:
        """Of the mean over each run of points that lie at these offsets. The nugget averages out."""
        within = self.covariance.between(distances(offsets_m, offsets_m)).mean()
        shares = np.full(len(offsets_m), 1 / len(offsets_m))
        between = shares @ self._between.reshape(-1, len(offsets_m), len(self._ones))
        return np.maximum(within - self._explained(between), 0)

    def _explained(self, between: np.ndarray) -> np.ndarray:
        half = len(self._ones) // 2  # a quarter of the triangular inverse is left out
        first, second = between[:, :half] @ self._inverse[:half, :half].T, between @ self._inverse[half:].T
        shortfall = 1 - between @ (self._ones @ self._inverse)  # the weight that goes to the mean
        return np.vecdot(first, first) + np.vecdot(second, second) - shortfall**2 / (self._ones @ self._ones)

    def leave_one_out(self, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each sample's estimate from the others, and its variance (Dubrule 1983). Scores may be several rows."""
        white, total = self._inverse @ scores.T, self._ones @ self._ones
        ones = self._ones @ self._inverse
        precision = (self._inverse**2).sum(axis=0) - ones**2 / total
        of_mean = np.multiply.outer(self._ones @ white, ones) / total
        return scores - (white.T @ self._inverse - of_mean) / precision, 1 / precision
