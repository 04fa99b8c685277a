"""Compiled loops that measure polygons against one window of pixels.

Polygons arrive in pixel coordinates, holes wound against their shells. Each edge leaves signed steps in the rows
that it crosses, and a running sum along a row then gives the exact share of each pixel inside the polygon.
"""

import math

import numpy as np

from soilgrid.engine.compiled import kernel

SLIVER = 1e-10  # a share of a pixel below this is rounding noise
COUNT, SUM, WEIGHT, MEAN, SQUARES, MIN, MAX = range(7)


@kernel
def _step(steps: np.ndarray, start: int, width: int, xa: float, xb: float, rise: float) -> None:
    """Add a piece of edge that lies within one row, from xa to xb >= xa."""
    if xb <= 0.0:
        steps[start] += rise
    elif xa >= width:
        return
    elif xa >= 0.0 and xb <= int(xa) + 1.0:
        beyond = 0.5 * (xa + xb) - int(xa)
        steps[start + int(xa)] += rise * (1.0 - beyond)
        steps[start + int(xa) + 1] += rise * beyond
    else:
        slope = rise / (xb - xa)
        if xa < 0.0:
            steps[start] -= slope * xa
            xa = 0.0
        for col in range(int(xa), min(math.ceil(xb), width)):
            left, right = max(xa, float(col)), min(xb, col + 1.0)
            beyond = 0.5 * (left + right) - col
            steps[start + col] += slope * (right - left) * (1.0 - beyond)
            steps[start + col + 1] += slope * (right - left) * beyond


@kernel
def _trace(
    vertices: np.ndarray, rings: np.ndarray, patch: np.ndarray, centres: bool, steps: np.ndarray
) -> tuple[int, int]:
    """Fill `steps`, in rows of width + 1, for one polygon on its patch (top, bottom, left, right)."""
    top, left = patch[0], patch[2]
    height, width = patch[1] - top, patch[3] - left
    for index in range(height * (width + 1)):
        steps[index] = 0.0
    for ring in range(len(rings) - 1):
        for vertex in range(rings[ring], rings[ring + 1] - 1):
            x0, y0 = vertices[vertex, 0] - left, vertices[vertex, 1] - top
            x1, y1 = vertices[vertex + 1, 0] - left, vertices[vertex + 1, 1] - top
            sign = 1.0
            if y0 > y1:
                x0, y0, x1, y1, sign = x1, y1, x0, y0, -1.0
            if y0 == y1:
                continue
            run = (x1 - x0) / (y1 - y0)
            for row in range(max(math.floor(y0), 0), min(math.ceil(y1), height)):
                if centres:
                    if y0 < row + 0.5 <= y1:
                        col = math.ceil(x0 + run * (row + 0.5 - y0) - 0.5)
                        steps[row * (width + 1) + min(max(col, 0), width)] += sign
                else:
                    ya, yb = max(y0, float(row)), min(y1, row + 1.0)
                    xa, xb = x0 + run * (ya - y0), x0 + run * (yb - y0)
                    _step(steps, row * (width + 1), width, min(xa, xb), max(xa, xb), sign * (yb - ya))
    return height, width


@kernel
def shares(vertices: np.ndarray, rings: np.ndarray, patch: np.ndarray, centres: bool, steps: np.ndarray) -> None:
    """Leave in `steps` the signed share of each pixel of the patch that one polygon covers."""
    height, width = _trace(vertices, rings, patch, centres, steps)
    for row in range(height):
        running = 0.0
        for index in range(row * (width + 1), (row + 1) * (width + 1)):
            running += steps[index]
            steps[index] = running


@kernel
def moments(
    values: np.ndarray,
    row_weights: np.ndarray,
    origin: tuple[int, int],
    vertices: np.ndarray,
    rings: np.ndarray,
    ring_spans: np.ndarray,
    patches: np.ndarray,
    centres: bool,
    steps: np.ndarray,
    out: np.ndarray,
) -> None:
    """A row of COUNT to MAX for each polygon. MEAN and SQUARES (about the mean) are weighted by ground area."""
    for zone in range(len(patches)):
        patch = patches[zone]
        height, width = _trace(vertices, rings[ring_spans[zone, 0] : ring_spans[zone, 1] + 1], patch, centres, steps)
        count = total = weight = first = second = shift = 0.0
        low, high = np.inf, -np.inf
        for row in range(height):
            line = values[patch[0] - origin[0] + row, patch[2] - origin[1] :]
            line_steps = steps[row * (width + 1) :]
            running = line_count = line_total = line_first = line_second = 0.0
            for col in range(np.uint64(width)):  # unsigned, to spare the check for negative indices
                running += line_steps[col]
                share, value = abs(running), float(line[col])
                if share > SLIVER and not math.isnan(value):
                    if low == np.inf:
                        shift = value  # sums about a value of the zone keep the variance accurate
                    line_count += share
                    line_total += share * value
                    line_first += share * (value - shift)
                    line_second += share * (value - shift) * (value - shift)
                    low = value if value < low else low
                    high = value if value > high else high
            row_weight = row_weights[patch[0] - origin[0] + row]
            count += line_count
            total += line_total
            weight += row_weight * line_count
            first += row_weight * line_first
            second += row_weight * line_second
        out[zone, COUNT], out[zone, SUM], out[zone, WEIGHT] = count, total, weight
        out[zone, MEAN] = shift + first / weight if weight > 0 else 0.0
        out[zone, SQUARES] = max(second - first * first / weight, 0.0) if weight > 0 else 0.0
        out[zone, MIN], out[zone, MAX] = low, high


@kernel
def tally(
    values: np.ndarray,
    row_weights: np.ndarray,
    origin: tuple[int, int],
    vertices: np.ndarray,
    rings: np.ndarray,
    ring_spans: np.ndarray,
    patches: np.ndarray,
    centres: bool,
    steps: np.ndarray,
    out: np.ndarray,
) -> int:
    """Rows of (polygon, value, weight), and how many. A pair can recur where a polygon has many values."""
    used = 0
    for zone in range(len(patches)):
        patch = patches[zone]
        height, width = _trace(vertices, rings[ring_spans[zone, 0] : ring_spans[zone, 1] + 1], patch, centres, steps)
        first, slot = used, -1
        for row in range(height):
            running = 0.0
            for col in range(width):
                running += steps[row * (width + 1) + col]
                value = values[patch[0] - origin[0] + row, patch[2] - origin[1] + col]
                if abs(running) <= SLIVER or math.isnan(value):
                    continue
                if slot < 0 or out[slot, 1] != value:
                    slot = max(first, used - 32)
                    while slot < used and out[slot, 1] != value:
                        slot += 1
                    if slot == used:
                        out[slot, 0], out[slot, 1], out[slot, 2] = zone, value, 0.0
                        used += 1
                out[slot, 2] += abs(running) * row_weights[patch[0] - origin[0] + row]
    return used
