"""Filling the depressions of a DEM by tiles, with the same result as for the whole.

Each pixel belongs to the basin of the pit that it falls to. Joining basins across their lowest passes first, as in
Kruskal's method, gives the level at which each spills (Cordonnier, Bovy and Braun 2019). A tile cannot know where its
rim drains, so each rim pixel is a gate, and the passes between gates are solved for all tiles together (Barnes 2016).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from soilgrid.engine.compiled import kernel, unsigned

OUTSIDE = 0  # the basin and the gate of pixels without data, where water leaves
RIM = 2  # pixels: a tile's own outermost ring, and the ring around it that its neighbours own


class Ponds(NamedTuple):
    """A tile filled as if water could leave at any gate. It is far smaller than the tile, so it can be kept."""

    ends: np.ndarray  # of the runs of pixels that share a basin
    basin: np.ndarray  # of each run
    spill_m: np.ndarray  # of each basin
    gate: np.ndarray

    def filled_m(self, elevation_m: np.ndarray, gate_levels_m: np.ndarray) -> np.ndarray:
        """Water stands as high as its own spill or its gate's. Where there is no data it is minus infinity."""
        filled_m, levels_m = elevation_m.astype(float), np.maximum(self.spill_m, gate_levels_m[self.gate])
        _raise(self.ends, levels_m[self.basin], filled_m.ravel())
        return filled_m


@kernel
def _raise(ends: np.ndarray, levels_m: np.ndarray, filled_m: np.ndarray) -> None:
    run = 0
    for pixel in range(len(filled_m)):
        run += pixel == ends[unsigned(run)]
        ground_m, water_m = filled_m[pixel], levels_m[unsigned(run)]
        filled_m[pixel] = ground_m if ground_m > water_m else water_m


@kernel
def _fall(level: np.ndarray, cols: int, below: np.ndarray) -> None:
    """The lowest of each pixel and its neighbours. Level ground falls towards the first pixel."""
    for pixel in range(cols + 1, len(level) - cols - 1):
        lowest, target = np.inf, pixel
        for down in range(-1, 2):
            for across in range(-1, 2):
                other = pixel + down * cols + across
                height = level[unsigned(other)]
                target, lowest = other if height < lowest else target, height if height < lowest else lowest
        below[unsigned(pixel)] = target


@kernel
def _number_basins(below: np.ndarray, count: int, basin: np.ndarray) -> int:
    """From `count` on, where `basin` is -1. Returns the new count."""
    for pixel in range(len(below)):
        if below[pixel] == pixel and basin[pixel] < 0:
            basin[pixel], count = count, count + 1
    for _ in range(2):  # jumps down and up the tile shorten nearly every path to one step
        for pixel in range(len(below)):
            below[pixel] = below[unsigned(below[pixel])]
        for pixel in range(len(below) - 1, -1, -1):
            below[unsigned(pixel)] = below[unsigned(below[unsigned(pixel)])]
    for pixel in range(len(below)):
        end = below[pixel]
        while basin[unsigned(end)] < 0:
            end = below[unsigned(end)]
        basin[pixel] = basin[unsigned(end)]
    return count


@kernel
def _passes(surface: np.ndarray, basin: np.ndarray, recent: np.ndarray, pairs: np.ndarray, heights: np.ndarray) -> int:
    """The pairs of basins that touch, and the height of the lowest pass between each. Returns how many.

    A pair may recur, since only the four `recent` ones of each basin are looked up.
    """
    (rows, cols), used = surface.shape, 0
    for row in range(rows):
        next_row = min(row + 1, rows - 1)
        for col in range(cols):
            here, left, right = basin[row, col], unsigned(max(col - 1, 0)), unsigned(min(col + 1, cols - 1))
            beside = (basin[row, right] ^ here) | (basin[next_row, left] ^ here)
            if not beside | (basin[next_row, col] ^ here) | (basin[next_row, right] ^ here):
                continue
            for way in range(4):
                down, across = next_row if way else row, left if way == 1 else unsigned(col) if way == 2 else right
                other = basin[down, across]
                if other == here:
                    continue
                first, second = min(here, other), max(here, other)
                height, known = max(surface[row, col], surface[down, across]), recent[second, first & 3]
                if known >= 0 and pairs[known, 0] == first:
                    heights[known] = min(heights[known], height)
                else:
                    pairs[used, 0], pairs[used, 1], heights[used] = first, second, height
                    recent[second, first & 3], used = used, used + 1
    return used


def _join(pairs: np.ndarray, heights: np.ndarray, count: int, gates: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each basin, its spill level and the gate that it reaches; and the passes that join two gates."""
    group, ring, gate = np.tile(np.arange(count), (3, 1))
    spill, joins = np.full(count, -np.inf), np.zeros(len(heights), bool)
    _flood(pairs, heights, np.argsort(heights), gates, group, ring, gate, spill, joins)
    return spill, gate, joins


@kernel
def _flood(
    pairs: np.ndarray,
    heights: np.ndarray,
    order: np.ndarray,
    gates: int,
    group: np.ndarray,
    ring: np.ndarray,
    gate: np.ndarray,
    spill: np.ndarray,
    joins: np.ndarray,
) -> None:
    """The first basins are the gates. The rest wait in rings until the rising water joins them to one."""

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


@lru_cache(maxsize=16)
def rim_of(shape: tuple[int, ...]) -> np.ndarray:
    """The flat indices of a tile's gates, which are numbered from 1 in this order. Callers must not change them."""
    is_rim = np.ones(shape, bool)
    is_rim[RIM:-RIM, RIM:-RIM] = False
    return np.flatnonzero(is_rim)


def fill_to_gates(elevation_m: np.ndarray) -> tuple[Ponds, np.ndarray, np.ndarray]:
    """Also pairs of gates, and the heights of the passes between them."""
    surface, rim = np.fmax(elevation_m, -np.inf, order="C"), rim_of(elevation_m.shape)
    below, basin = np.empty(surface.size, np.int32), np.full(surface.size, -1, np.int32)
    _fall(surface.ravel(), surface.shape[1], below)
    below[rim], basin[rim] = rim, np.arange(1, len(rim) + 1)
    basin[np.isnan(elevation_m).ravel()] = OUTSIDE
    count = _number_basins(below, len(rim) + 1, basin)
    pairs, heights = np.empty((4 * surface.size, 2), np.int32), np.empty(4 * surface.size)  # mostly never touched
    used = _passes(surface, basin.reshape(surface.shape), np.full((count, 4), -1, np.int32), pairs, heights)
    pairs, heights = pairs[:used], heights[:used]
    spill_m, gate, joins = _join(pairs, heights, count, len(rim) + 1)
    ends = np.flatnonzero(np.r_[False, basin[1:] != basin[:-1], True]).astype(np.int32)
    ponds = Ponds(ends, basin[ends - 1], spill_m, gate.astype(np.int32))
    return ponds, gate[pairs[joins]], heights[joins]


def gate_levels(pairs: np.ndarray, heights: np.ndarray, count: int) -> np.ndarray:
    """The level at which each gate of all the tiles spills to the outside."""
    return _join(pairs.astype(np.int32, copy=False), heights, count, 1)[0]
