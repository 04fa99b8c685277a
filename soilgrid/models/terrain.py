"""The slope of a DEM. Pixel sizes may vary by row, as in degrees."""

import math

import numpy as np

from soilgrid.engine.compiled import kernel, unsigned


def gradient(bordered_m: np.ndarray, width_m: np.ndarray, height_m: np.ndarray) -> np.ndarray:
    """The tangent of the slope inside a border of one pixel, which may be NaN."""
    (rows, cols), level = bordered_m.shape, bordered_m.ravel()
    tangent = np.empty((rows - 2, cols - 2))
    _horn(level, width_m, height_m, tangent)
    is_gap = np.isnan(bordered_m[1:-1, 1:-1])
    row, col = np.divmod(np.flatnonzero(np.isnan(tangent) & ~is_gap), cols - 2)
    pixel = (row + 1) * cols + col + 1
    east, south = _rise(level, pixel, 1, cols) / width_m[row], _rise(level, pixel, cols, 1) / height_m[row]
    tangent[row, col], tangent[is_gap] = np.sqrt(east * east + south * south), np.nan
    return tangent


@kernel
def _horn(level: np.ndarray, width_m: np.ndarray, height_m: np.ndarray, tangent: np.ndarray) -> None:
    """NaN beside a gap."""
    cols = tangent.shape[1] + 2
    for row in range(len(tangent)):
        across_m, down_m = 8 * width_m[row], 8 * height_m[row]
        for col in range(cols - 2):
            corner, east, south = row * cols + col, 0.0, 0.0
            for step in range(3):
                west, north, weight = corner + step * cols, corner + step, 1 + step % 2
                east += weight * (level[unsigned(west + 2)] - level[unsigned(west)])
                south += weight * (level[unsigned(north + 2 * cols)] - level[unsigned(north)])
            tangent[row, col] = math.sqrt((east / across_m) ** 2 + (south / down_m) ** 2)


def _rise(level: np.ndarray, pixel: np.ndarray, along: int, aside: int) -> np.ndarray:
    """Horn's weighted rise per pixel beside a gap. The differences there are one-sided, so a plane stays exact."""
    middle, weights = pixel[:, None] + [-aside, 0, aside], np.array([1, 2, 1])
    behind, here, ahead = level[middle - along], level[middle], level[middle + along]
    step = np.where(np.isnan(ahead), here - behind, np.where(np.isnan(behind), ahead - here, (ahead - behind) / 2))
    return np.nan_to_num(step) @ weights / np.maximum(~np.isnan(step) @ weights, 1)
