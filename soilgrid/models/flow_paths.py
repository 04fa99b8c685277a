"""D8 directions and accumulation within one tile. Arrays have a border of one pixel, which the neighbours own.

Which way water turns cannot be foreseen, so the loops choose by arithmetic and not by branching.
"""

import numpy as np

from soilgrid.engine.compiled import kernel, unsigned

ROW_STEPS = (0, 1, 0, -1, 1, 1, -1, -1)  # straight before diagonal: the first wins a tie
COL_STEPS = (1, 0, -1, 0, 1, -1, -1, 1)
OUTLET = 8  # a code beside the directions 0 to 7
FLAT = 256  # plus a bit for each direction in which the ground is level
UNREACHED = 2**30
NODES_AT_ONCE = 2**13  # what stays in a core's cache


def steps_in(shape: tuple[int, ...]) -> np.ndarray:
    """From a pixel's flat index to that of its neighbour in each direction. From an outlet there is no step."""
    return np.array([*ROW_STEPS, 0]) * shape[1] + [*COL_STEPS, 0]


def steepest(filled_m: np.ndarray, width_m: np.ndarray, height_m: np.ndarray) -> np.ndarray:
    """The code of each pixel. One beside a gap is an outlet only if no ground is lower."""
    codes, diagonal_m = np.full(filled_m.shape, OUTLET, np.int16), np.sqrt(width_m**2 + height_m**2)
    per_m = 1 / np.column_stack([width_m, height_m, diagonal_m])
    _steepest(filled_m.ravel(), filled_m.shape[1], per_m, codes.ravel())
    return codes


@kernel
def _steepest(level: np.ndarray, cols: int, per_m: np.ndarray, codes: np.ndarray) -> None:
    for row in range(len(per_m)):
        across, down, aslant = per_m[row, 0], per_m[row, 1], per_m[row, 2]
        for pixel in range((row + 1) * cols + 1, (row + 2) * cols - 1):
            height, most, code, flat = level[unsigned(pixel)], 0.0, -1, FLAT
            is_open = height == -np.inf
            for way in range(8):
                other = level[unsigned(pixel + ROW_STEPS[way] * cols + COL_STEPS[way])]
                fall = (height - other) * (aslant if way > 3 else down if way % 2 else across)
                is_steeper = (fall > most) & (other > -np.inf)
                code, most = way if is_steeper else code, fall if is_steeper else most
                flat |= (other == height) << way
                is_open |= other == -np.inf
            codes[unsigned(pixel)] = code if code >= 0 else OUTLET if is_open else flat


def cross_flats(codes: np.ndarray, border: np.ndarray, at_border: np.ndarray) -> np.ndarray:
    """The fewest steps off each flat, given those of the pixels at the flat indices `border`; 0 on slopes."""
    distance, starts = np.multiply(codes.ravel() >= FLAT, UNREACHED, dtype=np.int32), np.zeros(codes.size, np.int32)
    distance[border] = at_border
    _from_shores(codes.ravel(), codes.shape[1], distance, starts)
    shore = np.flatnonzero(starts > 0)
    shore = shore[np.argsort(starts[shore], kind="stable")]
    distance[border] = 0  # which keeps the search inside
    _search(codes.shape[1], shore, starts[shore], np.empty(codes.size, np.int32), distance)
    distance[border] = at_border
    return distance.reshape(codes.shape)


@kernel
def _from_shores(codes: np.ndarray, cols: int, distance: np.ndarray, starts: np.ndarray) -> None:
    """For a flat pixel, one more than the least distance of its level neighbours, if any has one. Else 0."""
    for pixel in range(cols + 1, len(codes) - cols - 1):
        code, nearest = codes[unsigned(pixel)], UNREACHED
        for way in range(8):
            other = distance[unsigned(pixel + ROW_STEPS[way] * cols + COL_STEPS[way])]
            nearest = min(nearest, other if code >> way & 1 else UNREACHED)
        starts[unsigned(pixel)] = (nearest + 1) * ((code >= FLAT) & (nearest < UNREACHED))


@kernel
def _search(cols: int, shore: np.ndarray, starts: np.ndarray, queue: np.ndarray, distance: np.ndarray) -> None:
    """Breadth first, from pixels that join in at their own distances. Flats that touch are level with each other."""
    head = tail = taken = 0
    while head < tail or taken < len(shore):
        if taken < len(shore) and (head == tail or starts[taken] <= distance[queue[head]]):
            pixel, start, taken = shore[taken], starts[taken], taken + 1
            if distance[pixel] <= start:
                continue
            distance[pixel] = start
        else:
            pixel, head = queue[head], head + 1
        further = distance[unsigned(pixel)] + 1
        for way in range(8):
            other = unsigned(pixel + ROW_STEPS[way] * cols + COL_STEPS[way])
            if distance[other] > further:
                distance[other], queue[unsigned(tail)], tail = further, other, tail + 1


def directions(codes: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """On a flat, the first way that leads nearer to its shore."""
    direction = np.full(codes.shape, OUTLET, np.int8)
    _directions(codes.ravel(), codes.shape[1], distance.ravel(), direction.ravel())
    return direction


@kernel
def _directions(codes: np.ndarray, cols: int, distance: np.ndarray, direction: np.ndarray) -> None:
    for pixel in range(cols + 1, len(codes) - cols - 1):
        code, here, chosen = codes[unsigned(pixel)], distance[unsigned(pixel)], OUTLET
        for way in range(7, -1, -1):
            is_nearer = distance[unsigned(pixel + ROW_STEPS[way] * cols + COL_STEPS[way])] < here
            chosen = way if code >> way & is_nearer else chosen
        direction[unsigned(pixel)] = chosen if code >= FLAT else code


def accumulate(direction: np.ndarray, steps: np.ndarray, count: np.ndarray) -> None:
    """Add each pixel's count to all below it. What leaves the tile gathers in the border."""
    below = np.empty(direction.size, np.int32)
    _follow(direction.ravel(), steps, below)
    pass_down(below, count.ravel())


@kernel
def _follow(direction: np.ndarray, steps: np.ndarray, below: np.ndarray) -> None:
    for pixel in range(len(direction)):
        below[pixel] = pixel + steps[unsigned(direction[pixel])]


def pass_down(below: np.ndarray, amount: np.ndarray) -> None:
    """Accumulate over a forest in which each node has one `below` it. A root is below itself."""
    _pass_down(below, np.zeros(len(below), np.int32), np.empty(len(below) + 1, np.int32), amount)


@kernel
def _pass_down(below: np.ndarray, inflows: np.ndarray, queue: np.ndarray, amount: np.ndarray) -> None:
    """A node joins the queue when all above it are done, which a root never is."""
    for node in range(len(below)):
        inflows[unsigned(below[node])] += 1
    for start in range(0, len(below), NODES_AT_ONCE):
        head = tail = 0
        for node in range(start, min(start + NODES_AT_ONCE, len(below))):
            queue[unsigned(tail)] = node
            tail += inflows[unsigned(node)] == 0
        while head < tail:
            source = unsigned(queue[unsigned(head)])
            target, head = unsigned(below[source]), head + 1
            amount[target] += amount[source]
            inflows[source], inflows[target] = -1, inflows[target] - 1
            queue[unsigned(tail)] = target
            tail += inflows[target] == 0


def ends_of(direction: np.ndarray, steps: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The outlet or border pixel that the water from each start reaches."""
    end = np.full(direction.size, -1, np.int32)
    _mark_ends(direction.ravel(), steps, starts, end)
    return end[starts]


@kernel
def _mark_ends(direction: np.ndarray, steps: np.ndarray, starts: np.ndarray, end: np.ndarray) -> None:
    for start in starts:
        pixel = start
        while direction[pixel] != OUTLET and end[pixel] < 0:
            pixel += steps[direction[pixel]]
        last = pixel if end[pixel] < 0 else end[pixel]
        while start != pixel:
            end[start], start = last, start + steps[direction[start]]
        end[pixel] = last
