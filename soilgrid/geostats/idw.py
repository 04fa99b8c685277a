"""Inverse distance weighting, for when samples are too few to fit a variogram."""

import numpy as np
from scipy.spatial import KDTree

NEIGHBOURS = 32


def inverse_distance(
    xy: np.ndarray, values: np.ndarray, points: np.ndarray, *, skip_nearest: bool = False
) -> np.ndarray:
    """sum(z / d^2) / sum(1 / d^2) over the nearest samples. `skip_nearest` leaves each sample out of its own estimate.

    >>> inverse_distance(np.array([[0.0, 0], [3, 0]]), np.array([10.0, 20]), np.array([[1.0, 0], [3, 0]]))
    array([12., 20.])
    """
    tree, estimates = KDTree(xy), np.empty(len(points))
    ranks = list(range(1 + skip_nearest, min(NEIGHBOURS + skip_nearest, len(xy)) + 1))
    for start in range(0, len(points), 2**16):
        distance, nearest = tree.query(points[start : start + 2**16], ranks)
        weights = np.maximum(distance, 1e-30) ** -2.0
        estimates[start : start + 2**16] = (weights * values[nearest]).sum(axis=1) / weights.sum(axis=1)
    return estimates
