"""Ordinary kriging of scores, a compact patch of targets at a time. A patch shares one set of samples."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dtrtri
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from soilgrid.geostats.covariance import Covariance
from soilgrid.geostats.interpolator import LOCAL_NEIGHBOURS, MOST_FOR_GLOBAL
from soilgrid.geostats.likelihood import cholesky_factor, compact_groups

PATCH_POINTS, MOST_SHARED = 1024, 250


def patches_of(xy: np.ndarray, support: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Pairs of indices: of some targets (targets, points, 2), and of the samples that they use, the nearest to each."""
    centres = support.mean(axis=1)
    groups = compact_groups(centres, max(PATCH_POINTS // support.shape[1], 1))
    if len(xy) <= MOST_FOR_GLOBAL:
        return [(group, np.arange(len(xy))) for group in groups]
    tree, patches = KDTree(xy), []
    probes = support if support.shape[1] > 4 else centres[:, None]  # large cells may hold many samples
    while groups:
        group = groups.pop()
        samples = np.flatnonzero(np.bincount(tree.query(probes[group], LOCAL_NEIGHBOURS)[1].ravel()))
        if len(samples) > MOST_SHARED and len(group) > 1:
            groups += [group[half] for half in compact_groups(centres[group], len(group) - 1)]
        else:
            patches.append((group, samples))
    return patches


@dataclass(eq=False)
class Distances:
    among_m: np.ndarray  # the samples
    toward_m: np.ndarray  # (points, samples)

    @classmethod
    def of(cls, xy: np.ndarray, points: np.ndarray) -> "Distances":
        return cls(cdist(xy, xy), cdist(points.reshape(-1, 2), xy))


class Solved:
    """The kriging system of a patch. A point is a new sample: even on an old one, it has a nugget of its own."""

    def __init__(self, distances: Distances, covariance: Covariance) -> None:
        self.covariance, self._toward_m = covariance, distances.toward_m
        self._inverse = dtrtri(cholesky_factor(covariance, distances.among_m), lower=True)[0]
        self._ones = self._inverse.sum(axis=1)

    @cached_property
    def _toward(self) -> np.ndarray:
        return self.covariance.between(self._toward_m) @ self._inverse.T

    @cached_property
    def _shortfall(self) -> np.ndarray:
        """The weight that goes to the mean."""
        return 1 - self._toward @ self._ones

    def estimate(self, scores: np.ndarray) -> np.ndarray:
        """At each point, from the samples' scores: one column of them, or several."""
        white = self._inverse @ scores
        return self._toward @ white + np.multiply.outer(self._shortfall, self._ones @ white / (self._ones @ self._ones))

    def variance(self) -> np.ndarray:
        explained = self._explained(self._toward, self._shortfall)
        return np.maximum(self.covariance.partial_sill - explained, 0) + self.covariance.nugget

    def block_variance(self, offsets_m: np.ndarray) -> np.ndarray:
        """Of the mean over each run of points that lie at these offsets. The nugget averages out."""
        within = self.covariance.between(cdist(offsets_m, offsets_m)).mean()
        toward = self._toward.reshape(-1, len(offsets_m), len(self._ones)).mean(axis=1)
        return np.maximum(within - self._explained(toward, 1 - toward @ self._ones), 0)

    def _explained(self, toward: np.ndarray, shortfall: np.ndarray) -> np.ndarray:
        return np.vecdot(toward, toward) - shortfall**2 / (self._ones @ self._ones)

    def leave_one_out(self, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each sample's estimate from the others, and its variance (Dubrule 1983). Scores may be several rows."""
        white, total = self._inverse @ scores.T, self._ones @ self._ones
        ones = self._ones @ self._inverse
        precision = (self._inverse**2).sum(axis=0) - ones**2 / total
        of_mean = np.multiply.outer(self._ones @ white, ones) / total
        return scores - (white.T @ self._inverse - of_mean) / precision, 1 / precision
