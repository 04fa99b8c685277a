"""D8 directions and accumulation within one tile. Arrays have a border of one pixel, which the neighbours own."""

import math

import numpy as np
from numba import njit

ROW_STEPS = (0, 1, 0, -1, 1, 1, -1, -1)  # straight before diagonal: the first wins a tie
COL_STEPS = (1, 0, -1, 0, 1, -1, -1, 1)
OUTLET = 8  # a code beside the directions 0 to 7
FLAT = 256  # plus a bit for each direction in which the ground is level
UNREACHED = 2**30


def steps_in(shape: tuple[int, ...]) -> np.ndarray:
    return np.array(ROW_STEPS) * shape[1] + COL_STEPS


@njit(cache=True, nogil=True)
def steepest(filled_m: np.ndarray, steps: np.ndarray, width_m: np.ndarray, height_m: np.ndarray) -> np.ndarray:
    """The code of each pixel. One beside a gap is an outlet only if no ground is lower."""
    rows, cols = filled_m.shape
    level, codes = filled_m.ravel(), np.full(filled_m.size, OUTLET, np.int16)
    per_m = np.empty(8)
    for row in range(1, rows - 1):
        across, down = width_m[row - 1], height_m[row - 1]
        per_m[:] = 1 / math.sqrt(across**2 + down**2)
        per_m[0], per_m[1], per_m[2], per_m[3] = 1 / across, 1 / down, 1 / across, 1 / down
        for pixel in range(row * cols + 1, (row + 1) * cols - 1):
            height, steepest, code, flat, is_open = level[pixel], 0.0, -1, FLAT, False
            for way in range(8):
                other = level[np.uint64(pixel + steps[way])]
                fall = (height - other) * per_m[way] if other > -np.inf else 0.0
                code = way if fall > steepest else code
                steepest = fall if fall > steepest else steepest
                flat |= (other == height) << way
                is_open |= other == -np.inf
            codes[pixel] = code if code >= 0 else OUTLET if is_open or height == -np.inf else flat
    return codes.reshape(rows, cols)


@njit(cache=True, nogil=True)
def cross_flats(codes: np.ndarray, steps: np.ndarray, distance: np.ndarray) -> None:
    """Leave in `distance` the fewest steps off each flat, by a search from the shores, breadth first.

    It comes with the border's values, and 0 inside.
    """
    code, far = codes.ravel(), distance.ravel()
    flats = np.flatnonzero(code >= FLAT)
    far[flats] = UNREACHED
    shore, starts, used = np.empty(len(flats), np.int32), np.empty(len(flats), np.int32), 0
    for pixel in flats:
        nearest = UNREACHED
        for way in range(8):
            nearest = min(nearest, far[np.uint64(pixel + steps[way])] + 1 if code[pixel] >> way & 1 else UNREACHED)
        if nearest < UNREACHED:
            shore[used], starts[used], used = pixel, nearest, used + 1
    later = np.flatnonzero(starts[:used] > 1)
    order = np.concatenate((np.flatnonzero(starts[:used] == 1), later[np.argsort(starts[later], kind="mergesort")]))
    queue, head, tail, taken = np.empty(len(flats), np.int32), 0, 0, 0
    while head < tail or taken < used:
        if taken < used and (head == tail or starts[order[taken]] <= far[queue[head]]):
            pixel, start, taken = shore[order[taken]], starts[order[taken]], taken + 1
            if far[pixel] <= start:
                continue
            far[pixel] = start
        else:
            pixel, head = queue[head], head + 1
        further = far[pixel] + 1
        for way in range(8):
            other = np.uint64(pixel + steps[way])
            if far[other] > further and code[other] >= FLAT:  # flats that touch are level with each other
                far[other], queue[tail], tail = further, other, tail + 1


@njit(cache=True, nogil=True)
def directions(codes: np.ndarray, steps: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """On a flat, the first way that leads nearer to its shore."""
    code, far, direction = codes.ravel(), distance.ravel(), codes.ravel().astype(np.int8)
    for pixel in np.flatnonzero(code >= FLAT):
        chosen = OUTLET
        for way in range(7, -1, -1):
            chosen = way if code[pixel] >> way & (far[np.uint64(pixel + steps[way])] < far[pixel]) else chosen
        direction[pixel] = chosen
    return direction.reshape(codes.shape)


@njit(cache=True, nogil=True)
def accumulate(direction: np.ndarray, steps: np.ndarray, count: np.ndarray) -> None:
    """Add each pixel's count to all below it. What leaves the tile gathers in the border."""
    way, total, inflows = direction.ravel(), count.ravel(), np.zeros(direction.size, np.int8)
    for pixel in range(len(way)):
        if way[pixel] != OUTLET:
            inflows[pixel + steps[way[pixel]]] += 1
    for pixel in range(len(way)):
        while inflows[pixel] == 0 and way[pixel] != OUTLET:
            inflows[pixel] = -1
            below = pixel + steps[way[pixel]]
            total[below] += total[pixel]
            inflows[below] -= 1
            pixel = below


@njit(cache=True, nogil=True)
def ends_of(direction: np.ndarray, steps: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The outlet or border pixel that the water from each start reaches."""
    way, end = direction.ravel(), np.full(direction.size, -1, np.int32)
    for start in starts:
        pixel = start
        while way[pixel] != OUTLET and end[pixel] < 0:
            pixel += steps[way[pixel]]
        last = pixel if end[pixel] < 0 else end[pixel]
        while start != pixel:
            end[start], start = last, start + steps[way[start]]
        end[pixel] = last
    return end[starts]


@njit(cache=True, nogil=True)
def pass_down(below: np.ndarray, amount: np.ndarray) -> None:
    """Accumulate over a forest in which each node has one `below` it, or -1."""
    inflows = np.zeros(len(below), np.int32)
    for target in below:
        if target >= 0:
            inflows[target] += 1
    for node in range(len(below)):
        while inflows[node] == 0 and below[node] >= 0:
            inflows[node] = -1
            amount[below[node]] += amount[node]
            node = below[node]
            inflows[node] -= 1
