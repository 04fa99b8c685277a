"""Compiled loops for distances, covariances and small kriging systems. A model is its place in MODELS."""

import math

import numpy as np

from soilgrid.engine.compiled import kernel, multiply_add, unsigned

SERIES = tuple(1 / math.factorial(order) for order in range(14))
SAME_PLACE = 1e-12  # ranges
LANES = 64  # systems solved side by side, which lets the compiler use vector instructions
VECTOR = 16  # a loop is quickest over a multiple of this many numbers


def distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Between each of the points (n, 2) and each of the points (m, 2)."""
    matrix = np.empty((len(first), len(second)))
    _distances(*(np.array(points.T, float, order="C") for points in (first, second)), matrix)
    return matrix


@kernel
def _distances(first: np.ndarray, second: np.ndarray, out: np.ndarray) -> None:
    for i in range(out.shape[0]):
        east, north = first[0, i], first[1, i]
        for j in range(out.shape[1]):
            out[i, j] = math.sqrt((second[0, j] - east) ** 2 + (second[1, j] - north) ** 2)


@kernel
def _to_covariance(line: np.ndarray, count: int, model: int, partial_sill: float, nugget: float) -> None:
    """In place, from distances in ranges."""
    if model == 0:
        for index in range(count):
            h = min(line[index], 1.0)
            line[index] = partial_sill * (1.0 - h * (1.5 - 0.5 * h * h)) + nugget * (h < SAME_PLACE)
        return
    for index in range(count):
        h = line[index]
        # exp(-h) to 1e-14, as the 64th power of a series, because the compiler cannot vectorise the library's exp.
        x = -min(h if model == 1 else h * h, 48.0) / 64
        even, odd = SERIES[12], SERIES[13]
        for order in range(10, -1, -2):
            even, odd = multiply_add(even, x * x, SERIES[order]), multiply_add(odd, x * x, SERIES[order + 1])
        decay = multiply_add(odd, x, even)
        for _ in range(6):
            decay *= decay
        line[index] = partial_sill * decay + nugget * (h < SAME_PLACE)


def covariances(distances_m: np.ndarray, structures: np.ndarray, *, is_half: bool = False) -> np.ndarray:
    """The sum over rows of (model, partial sill, nugget, range). If `is_half`, only the upper triangle is filled."""
    total, line = np.empty(distances_m.shape), np.zeros(distances_m.shape[1] + VECTOR)
    _covariances(np.ascontiguousarray(distances_m, float), structures, is_half, line, total)
    return total


@kernel
def _covariances(
    distances_m: np.ndarray, structures: np.ndarray, is_half: bool, line: np.ndarray, out: np.ndarray
) -> None:
    for i in range(len(distances_m)):
        first = i if is_half else 0
        count = distances_m.shape[1] - first
        for j in range(out.shape[1]):
            out[i, j] = 0.0
        for part in range(len(structures)):
            per_m, padded = 1 / structures[part, 3], -(-count // VECTOR) * VECTOR
            for j in range(count):
                line[j] = distances_m[i, unsigned(first + j)] * per_m
            _to_covariance(line, padded, int(structures[part, 0]), structures[part, 1], structures[part, 2])
            for j in range(count):
                out[i, unsigned(first + j)] += line[j]


@kernel
def eliminate(
    x: np.ndarray,
    y: np.ndarray,
    model: int,
    partial_sill: float,
    nugget: float,
    exact: bool,
    line: np.ndarray,
    rows: np.ndarray,
) -> None:
    """Cholesky's method on LANES systems at once; the last axis of every array is the lane.

    x and y hold the neighbours, then the support points. `rows` holds the same, then a row of ones, one of values
    and any of a drift, and is left with L, each w, a, b and the drift's like of b. L's diagonal is inverted.
    """
    size = rows.shape[1]
    for i in range(len(rows)):
        width = min(i + 1, size)
        if i < len(x):
            for j in range(width):
                for lane in range(LANES):
                    line[j * LANES + lane] = math.sqrt((x[i, lane] - x[j, lane]) ** 2 + (y[i, lane] - y[j, lane]) ** 2)
            _to_covariance(line, width * LANES, model, partial_sill, nugget if exact and i >= size else 0.0)
        for j in range(width):
            for lane in range(LANES):
                rows[i, j, lane] = line[j * LANES + lane] + nugget * (i == j) if i < len(x) else rows[i, j, lane]
        for j in range(width):
            for k in range(0, j - 3, 4):  # four terms for each store
                for lane in range(LANES):
                    total = rows[i, j, lane]
                    for step in range(4):
                        total = multiply_add(-rows[i, k + step, lane], rows[j, k + step, lane], total)
                    rows[i, j, lane] = total
            for k in range(j - j % 4, j):
                for lane in range(LANES):
                    rows[i, j, lane] -= rows[i, k, lane] * rows[j, k, lane]
            for lane in range(LANES):
                rows[i, j, lane] = 1 / math.sqrt(rows[i, j, lane]) if i == j else rows[i, j, lane] * rows[j, j, lane]
