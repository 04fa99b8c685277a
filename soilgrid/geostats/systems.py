"""Solving the ordinary kriging system, with all samples or with each target's neighbours.

With the samples' covariance C = L L', both solvers return the dot products of a = inv(L) 1, b = inv(L) z and
w = inv(L) c, where c is the covariance between the samples and a target point. Coordinates are in ranges.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.linalg import LinAlgError, cholesky, solve_triangular
from scipy.spatial.distance import cdist

from soilgrid.geostats.variogram import MODELS, Variogram, correlation
from soilgrid.messages import InputError, tr

LANES = 64  # systems solved side by side, which lets the compiler use vector instructions
SAME_PLACE = 1e-12
SMALLEST_PIVOT = 1e-12  # of the sill


class Products(NamedTuple):
    aa: np.ndarray  # one per target
    ab: np.ndarray
    aw: np.ndarray  # one per target and support point
    bw: np.ndarray
    ww: np.ndarray
    mean_ww: np.ndarray  # one per target: of w averaged over its support


def singular() -> InputError:
    return InputError(
        tr(
            "the kriging system is singular: samples are too close for this variogram. Give it a nugget above 0.",
            "克里金方程组奇异：对该变异函数而言样点过近。请设置大于 0 的块金值。",
        )
    )


class GlobalSystem:
    def __init__(self, places: np.ndarray, values: np.ndarray, variogram: Variogram) -> None:
        self.places, self.variogram = places, variogram
        covariance = self._covariance(places, 0.0) + variogram.nugget * np.eye(len(places))
        try:
            factor = cholesky(covariance, lower=True)
        except LinAlgError:
            raise singular() from None
        if np.diag(factor).min() ** 2 < SMALLEST_PIVOT * variogram.sill:
            raise singular()
        self.inverse = solve_triangular(factor, np.eye(len(places)), lower=True)
        self.a, self.b = self.inverse.sum(axis=1), self.inverse @ values

    def _covariance(self, points: np.ndarray, nugget: float) -> np.ndarray:
        distance = cdist(points, self.places)
        covariance = self.variogram.partial_sill * correlation(self.variogram.model, distance)
        if nugget:
            covariance[distance < SAME_PLACE] += nugget
        return covariance

    def products(self, support: np.ndarray) -> Products:
        targets, points = support.shape[:2]
        w = self._covariance(support.reshape(-1, 2), self.variogram.nugget if points == 1 else 0.0) @ self.inverse.T
        w = w.reshape(targets, points, -1)
        aa, ab = np.full(targets, self.a @ self.a), np.full(targets, self.a @ self.b)
        return Products(aa, ab, w @ self.a, w @ self.b, np.einsum("ijk,ijk->ij", w, w), (w.mean(axis=1) ** 2).sum(1))

    def leave_one_out(self) -> tuple[np.ndarray, np.ndarray]:
        """Each sample's value minus its estimate from the others, and that estimate's variance (Dubrule 1983)."""
        ones, values = self.a @ self.inverse, self.b @ self.inverse
        precision = (self.inverse**2).sum(axis=0) - ones**2 / (self.a @ self.a)
        return (values - ones * (self.a @ self.b) / (self.a @ self.a)) / precision, 1 / precision


@njit(cache=True, nogil=True, fastmath={"contract"}, error_model="numpy")
def _eliminate(
    x: np.ndarray, y: np.ndarray, model: int, partial_sill: float, nugget: float, exact: bool, rows: np.ndarray
) -> None:
    """Cholesky's method on LANES systems at once; the last axis of every array is the lane.

    x and y hold the neighbours, then the support points. `rows` holds the same, then a row of ones and one of values,
    and is left with L, each w, a and b.
    """
    size = rows.shape[1]
    line = np.empty(LANES)
    for i in range(len(rows)):
        for j in range(min(i + 1, size)):
            if i >= len(x):
                for lane in range(LANES):
                    line[lane] = rows[i, j, lane]
            else:
                for lane in range(LANES):
                    line[lane] = math.sqrt((x[i, lane] - x[j, lane]) ** 2 + (y[i, lane] - y[j, lane]) ** 2)
                jump = nugget if i == j or (exact and i >= size) else 0.0
                if model == 0:
                    for lane in range(LANES):
                        h = min(line[lane], 1.0)
                        line[lane] = partial_sill * (1.0 - h * (1.5 - 0.5 * h * h)) + jump * (h < SAME_PLACE)
                else:
                    for lane in range(LANES):
                        h = line[lane]
                        line[lane] = partial_sill * math.exp(-h if model == 1 else -h * h) + jump * (h < SAME_PLACE)
            for k in range(j):
                for lane in range(LANES):
                    line[lane] -= rows[i, k, lane] * rows[j, k, lane]
            if i == j:
                for lane in range(LANES):
                    rows[i, j, lane] = math.sqrt(line[lane])
            else:
                for lane in range(LANES):
                    rows[i, j, lane] = line[lane] / rows[j, j, lane]


def local_products(
    places: np.ndarray, values: np.ndarray, variogram: Variogram, support: np.ndarray, neighbours: np.ndarray
) -> Products:
    """`neighbours` lists the samples that each target uses."""
    (targets, points), size = support.shape[:2], neighbours.shape[1]
    padded = np.minimum(np.arange(-(-targets // LANES) * LANES), targets - 1).reshape(-1, LANES)
    chosen = neighbours[padded].transpose(0, 2, 1)
    x, y = (
        np.ascontiguousarray(np.hstack([places[:, axis][chosen], support[padded, :, axis].transpose(0, 2, 1)]))
        for axis in (0, 1)
    )
    rows = np.zeros((size + points + 2, size, LANES))
    solved, pivots = np.empty((len(padded), points + 2, size, LANES)), np.empty((len(padded), size, LANES))
    model = MODELS.index(variogram.model), float(variogram.partial_sill), float(variogram.nugget)
    diagonal = rows.diagonal().T
    for batch, known in enumerate(values[chosen]):
        rows[-2], rows[-1] = 1, known
        _eliminate(x[batch], y[batch], *model, points == 1, rows)
        solved[batch], pivots[batch] = rows[size:], diagonal
    if not pivots.min() ** 2 >= SMALLEST_PIVOT * variogram.sill:
        raise singular()
    w, a, b = solved[:, :-2], solved[:, -2:-1], solved[:, -1:]

    def dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        product = np.einsum("bpkl,bpkl->blp", first, second)
        return product.reshape(-1, product.shape[-1])[:targets]

    mean_w = w.mean(axis=1, keepdims=True)
    return Products(dot(a, a)[:, 0], dot(a, b)[:, 0], dot(a, w), dot(b, w), dot(w, w), dot(mean_w, mean_w)[:, 0])
