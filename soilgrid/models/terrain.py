"""The slope of a DEM. Pixel sizes may vary by row, as in degrees."""

import math

import numpy as np
from numba import njit


@njit(cache=True, nogil=True, inline="always")
def _rise(level: np.ndarray, pixel: int, along: int, aside: int) -> float:
    """Horn's weighted rise per pixel. Beside a gap the differences are one-sided, so a plane is exact everywhere."""
    total = weights = 0.0
    for middle, weight in ((pixel - aside, 1), (pixel, 2), (pixel + aside, 1)):
        behind, ahead = level[np.uint64(middle - along)], level[np.uint64(middle + along)]
        step = (ahead - behind) / 2
        if math.isnan(step):
            step = level[middle] - behind if math.isnan(ahead) else ahead - level[middle]
        if not math.isnan(step):
            total, weights = total + weight * step, weights + weight
    return total / max(weights, 1.0)


@njit(cache=True, nogil=True, error_model="numpy")
def gradient(bordered_m: np.ndarray, width_m: np.ndarray, height_m: np.ndarray) -> np.ndarray:
    """The tangent of the slope inside a border of one pixel, which may be NaN."""
    rows, cols = bordered_m.shape
    level, tangent = bordered_m.ravel(), np.empty((rows - 2, cols - 2))
    for row in range(rows - 2):
        for col in range(cols - 2):
            pixel = (row + 1) * cols + col + 1
            east, south = _rise(level, pixel, 1, cols) / width_m[row], _rise(level, pixel, cols, 1) / height_m[row]
            tangent[row, col] = np.nan if math.isnan(level[pixel]) else math.sqrt(east * east + south * south)
    return tangent
