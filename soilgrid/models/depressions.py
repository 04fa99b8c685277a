"""Filling the depressions of a DEM by tiles, with the same result as for the whole.

Each pixel belongs to the basin of the pit that it falls to. Joining basins across their lowest passes first, as in
Kruskal's method, gives the level at which each spills (Cordonnier, Bovy and Braun 2019). A tile cannot know where its
rim drains, so each rim pixel is a gate, and the passes between gates are solved for all tiles together (Barnes 2016).
"""

import numpy as np
from numba import njit

OUTSIDE = 0  # the basin and the gate of pixels without data, where water leaves
RIM = 2  # pixels: a tile's own outermost ring, and the ring around it that its neighbours own


@njit(cache=True, nogil=True)
def _basins(surface: np.ndarray, basin: np.ndarray, count: int) -> int:
    """Number the basins from `count` on, where `basin` is -1. Level ground falls towards the first pixel."""
    rows, cols = surface.shape
    level, label = surface.ravel(), basin.ravel()
    below = np.empty(len(label), np.int32)
    for row in range(RIM, rows - RIM):
        for pixel in range(row * cols + RIM, (row + 1) * cols - RIM):
            lowest, target = np.inf, pixel
            for line in (pixel - cols, pixel, pixel + cols):
                for other in (line - 1, line, line + 1):
                    height = level[np.uint64(other)]
                    target = other if height < lowest else target
                    lowest = height if height < lowest else lowest
            below[pixel] = target
            if target == pixel and label[pixel] < 0:
                label[pixel], count = count, count + 1
    for start in range(len(label)):
        end = start
        while label[end] < 0:
            end = below[end]
        while label[start] < 0:
            label[start], start = label[end], below[start]
    return count


@njit(cache=True, nogil=True)
def _passes(surface: np.ndarray, basin: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of basins that touch, and the height of the lowest pass between each. A pair may recur."""
    rows, cols = surface.shape
    pairs, heights = np.empty((4 * surface.size, 2), np.int32), np.empty(4 * surface.size)  # mostly never touched
    recent, used = np.full((count, 4), -1, np.int32), 0
    for row in range(rows):
        for col in range(cols):
            here = basin[row, col]
            for down, across in ((0, 1), (1, -1), (1, 0), (1, 1)):
                if row + down == rows or not 0 <= col + across < cols or basin[row + down, col + across] == here:
                    continue
                other = basin[row + down, col + across]
                first, second = min(here, other), max(here, other)
                height, known = max(surface[row, col], surface[row + down, col + across]), recent[second, first & 3]
                if known >= 0 and pairs[known, 0] == first:
                    heights[known] = min(heights[known], height)
                else:
                    pairs[used, 0], pairs[used, 1], heights[used] = first, second, height
                    recent[second, first & 3], used = used, used + 1
    return pairs[:used].copy(), heights[:used].copy()


@njit(cache=True, nogil=True)
def _join(
    pairs: np.ndarray, heights: np.ndarray, order: np.ndarray, count: int, gates: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each basin, its spill level and the gate that it reaches; and the passes that join two gates.

    The first basins are the gates. The rest wait in rings until the rising water joins them to one.
    """
    group, ring, gate = np.arange(count), np.arange(count), np.arange(count)
    spill, joins = np.full(count, -np.inf), np.zeros(len(heights), np.bool_)

    def root(basin: int) -> int:
        while group[basin] != basin:
            group[basin] = group[group[basin]]
            basin = group[basin]
        return basin

    for index in order:
        first, second = root(pairs[index, 0]), root(pairs[index, 1])
        if first == second:
            continue
        low, high = min(first, second), max(first, second)
        group[high] = low
        if high < gates:
            joins[index] = True
        elif low >= gates:
            ring[low], ring[high] = ring[high], ring[low]
        else:
            reached, member = gate[pairs[index, 0] if first == low else pairs[index, 1]], high
            while gate[member] >= gates:
                spill[member], gate[member] = heights[index], reached
                member = ring[member]
    return spill, gate, joins


def rim_of(shape: tuple[int, ...]) -> np.ndarray:
    """The flat indices of a tile's gates, which are numbered from 1 in this order."""
    is_rim = np.ones(shape, bool)
    is_rim[RIM:-RIM, RIM:-RIM] = False
    return np.flatnonzero(is_rim)


def fill_to_gates(elevation_m: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """A tile filled as if water could leave at any gate; each pixel's gate; pairs of gates, and the passes between.

    The true level of a pixel is the higher of this one and its gate's. Where there is no data it is minus infinity.
    """
    gap, rim = np.isnan(elevation_m), rim_of(elevation_m.shape)
    surface, basin = np.ascontiguousarray(np.where(gap, -np.inf, elevation_m)), np.full(gap.shape, -1, np.int32)
    basin.flat[rim] = np.arange(1, len(rim) + 1)
    basin[gap] = OUTSIDE
    count = _basins(surface, basin, len(rim) + 1)
    pairs, heights = _passes(surface, basin, count)
    spill, gate, joins = _join(pairs, heights, np.argsort(heights), count, len(rim) + 1)
    return (
        np.maximum(surface, spill[basin], out=surface),
        gate.astype(np.int32)[basin],
        gate[pairs[joins]],
        heights[joins],
    )


def gate_levels(pairs: np.ndarray, heights: np.ndarray, count: int) -> np.ndarray:
    """The level at which each gate of all the tiles spills to the outside."""
    return _join(pairs.astype(np.int32, copy=False), heights, np.argsort(heights), count, 1)[0]
