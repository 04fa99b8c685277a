"""Slope and drainage of a DEM. Row 0 is the first row of the array; pixel sizes may vary by row, as in degrees."""

import math

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

OUTLET = 8  # a direction code beside 0 to 7
UNSEEN = 9
ROW_STEPS = (0, 1, 1, 1, 0, -1, -1, -1)
COL_STEPS = (1, 1, 0, -1, -1, -1, 0, 1)


def _by_row(size_m: ArrayLike, rows: int) -> np.ndarray:
    return np.array(np.broadcast_to(np.asarray(size_m, float), rows))


def slope_deg(elevation_m: np.ndarray, width_m: ArrayLike, height_m: ArrayLike) -> np.ndarray:
    """Horn's slope. Beside an edge or a gap the differences are one-sided, so a plane is exact everywhere."""
    padded = np.pad(np.asarray(elevation_m, float), 1, constant_values=np.nan)

    def rise(surface: np.ndarray) -> np.ndarray:
        ahead, behind = surface[:, 2:] - surface[:, 1:-1], surface[:, 1:-1] - surface[:, :-2]
        step = (surface[:, 2:] - surface[:, :-2]) / 2
        step = np.where(np.isnan(step), np.fmax(ahead, behind), step)
        known = (~np.isnan(step)).astype(np.int8)
        step[known == 0] = 0
        return (step[:-2] + 2 * step[1:-1] + step[2:]) / np.maximum(known[:-2] + 2 * known[1:-1] + known[2:], 1)

    rows = len(elevation_m)
    gradient = np.hypot(
        rise(padded) / _by_row(width_m, rows)[:, None], rise(padded.T).T / _by_row(height_m, rows)[:, None]
    )
    return np.where(np.isnan(elevation_m), np.nan, np.degrees(np.arctan(gradient)))


@njit(cache=True, nogil=True)
def _flood(surface: np.ndarray, steps: np.ndarray, direction: np.ndarray, heap: np.ndarray, queue: np.ndarray) -> None:
    """Priority flood: fill `surface` from its rim inwards, and point each pixel at the one that flooded it.

    `queue` opens with the rim. Pixels at the water level go through it in order, so that flats drain by short paths.
    """
    size = head = tail = rim = 0
    while queue[rim] >= 0:
        rim += 1
    waiting = np.empty(max(rim, 8), queue.dtype)
    for index in range(rim):
        waiting[index] = queue[index]
    while True:
        for index in range(rim):  # push; ties go to the lower index, so the result is defined
            pixel, slot = waiting[index], size
            size += 1
            while slot > 0:
                above = heap[(slot - 1) // 2]
                if surface[above] < surface[pixel] or (surface[above] == surface[pixel] and above < pixel):
                    break
                heap[slot], slot = above, (slot - 1) // 2
            heap[slot] = pixel
        if head < tail:
            pixel, head = queue[head], head + 1
        elif size:
            pixel, size, slot, head, tail = heap[0], size - 1, 0, 0, 0
            last = heap[size]
            while 2 * slot + 1 < size:
                child = 2 * slot + 1
                left, right = heap[child], heap[min(child + 1, size - 1)]
                if surface[right] < surface[left] or (surface[right] == surface[left] and right < left):
                    child, left = child + 1, right
                if surface[last] < surface[left] or (surface[last] == surface[left] and last < left):
                    break
                heap[slot], slot = left, child
            heap[slot] = last
        else:
            return
        rim = 0
        for way in (0, 2, 4, 6, 1, 3, 5, 7):
            neighbour = pixel + steps[way]
            if direction[neighbour] == UNSEEN:
                direction[neighbour] = (way + 4) % 8
                if surface[neighbour] <= surface[pixel]:
                    surface[neighbour] = surface[pixel]
                    queue[tail], tail = neighbour, tail + 1
                else:
                    waiting[rim], rim = neighbour, rim + 1


@njit(cache=True, nogil=True)
def _accumulate(
    surface: np.ndarray,
    steps: np.ndarray,
    width_m: np.ndarray,
    height_m: np.ndarray,
    direction: np.ndarray,
    inflows: np.ndarray,
    count: np.ndarray,
) -> None:
    stride = steps[2]
    for row in range(len(width_m)):
        diagonal = math.sqrt(width_m[row] ** 2 + height_m[row] ** 2)
        for pixel in range((row + 1) * stride + 1, (row + 2) * stride - 1):
            steepest = 0.0
            for way in range(8):
                run = diagonal if way % 2 else height_m[row] if way % 4 else width_m[row]
                fall = (surface[pixel] - surface[pixel + steps[way]]) / run
                if fall > steepest:
                    steepest, direction[pixel] = fall, way
            if direction[pixel] != OUTLET:
                inflows[pixel + steps[direction[pixel]]] += 1
    for start in range(len(surface)):
        pixel = start
        while inflows[pixel] == 0 and direction[pixel] != OUTLET:
            inflows[pixel] = -1
            below = pixel + steps[direction[pixel]]
            count[below] += count[pixel]
            inflows[below] -= 1
            pixel = below


def drain(elevation_m: np.ndarray, width_m: ArrayLike, height_m: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The DEM with its depressions filled, and the D8 count of pixels that drain through each, itself included.

    Water leaves at the edge of the array and of its gaps.

    >>> drain(np.array([[3.0, 2, 1]]), 30, 30)[1]
    array([[1., 2., 3.]])
    """
    surface = np.pad(np.asarray(elevation_m, float), 1, constant_values=np.nan)
    surface, rows = np.ascontiguousarray(surface), len(elevation_m)
    gap = np.isnan(surface)
    near = gap[:-2] | gap[1:-1] | gap[2:]
    open_to_gap = np.pad(near[:, :-2] | near[:, 1:-1] | near[:, 2:], 1, constant_values=True)
    direction = np.where(open_to_gap, np.int8(OUTLET), np.int8(UNSEEN)).ravel()
    steps = np.array(ROW_STEPS) * surface.shape[1] + COL_STEPS
    rim = np.flatnonzero(open_to_gap & ~gap)
    queue = np.empty(surface.size, np.int32)
    queue[: len(rim)], queue[len(rim)] = rim, -1
    _flood(surface.ravel(), steps, direction, np.empty(surface.size, np.int32), queue)
    count = np.ones(surface.size, np.int32)
    inflows = np.zeros(surface.size, np.int8)
    _accumulate(surface.ravel(), steps, _by_row(width_m, rows), _by_row(height_m, rows), direction, inflows, count)
    return surface[1:-1, 1:-1], np.where(gap, np.nan, count.reshape(surface.shape))[1:-1, 1:-1]
