"""Solving the ordinary kriging system, with all samples or with each target's neighbours.

With the samples' covariance C = L L', both solvers return the dot products of a = inv(L) 1, b = inv(L) z and
w = inv(L) c, where c is the covariance between the samples and a target point. Coordinates are in ranges.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.linalg import LinAlgError, cholesky
from scipy.linalg.lapack import dtrtri

from soilgrid.geostats.variogram import MODELS, Variogram
from soilgrid.messages import InputError, tr

LANES = 64  # systems solved side by side, which lets the compiler use vector instructions
INVERSES = tuple(1 / order for order in range(12, 0, -1))
BAND = 128
SAME_PLACE = 1e-12
SMALLEST_PIVOT = 1e-12  # of the sill


class Products(NamedTuple):
    aa: np.ndarray  # one per target
    ab: np.ndarray
    aw: np.ndarray  # one per target and support point
    bw: np.ndarray
    ww: np.ndarray
    mean_ww: np.ndarray  # one per target: of w averaged over its support
    # As ab and bw, for each column of a drift in place of the values.
    a_columns: np.ndarray | None = None
    columns_w: np.ndarray | None = None


def singular() -> InputError:
    return InputError(
        tr("the kriging system is singular: samples are too close for this variogram. Give it a nugget above 0.")
    )


class GlobalSystem:
    def __init__(
        self, places: np.ndarray, values: np.ndarray, variogram: Variogram, drift: np.ndarray | None = None
    ) -> None:
        self.places, self.variogram = places, variogram
        covariance = self._covariance(places, places, 0.0)
        covariance.flat[:: len(places) + 1] += variogram.nugget
        try:
            factor = cholesky(covariance.T, lower=True, overwrite_a=True)
        except LinAlgError:
            raise singular() from None
        if np.diag(factor).min() ** 2 < SMALLEST_PIVOT * variogram.sill:
            raise singular()
        self.inverse = dtrtri(factor, lower=True, overwrite_c=True)[0]
        self.a, self.b = self.inverse.sum(axis=1), self.inverse @ values
        self.white_drift = None if drift is None else self.inverse @ drift

    def _covariance(self, points: np.ndarray, places: np.ndarray, nugget: float) -> np.ndarray:
        model, (x, y) = MODELS.index(self.variogram.model), np.array(places.T, order="C")
        points, covariance = np.array(points, order="C"), np.empty((len(points), len(x)))
        _covariances(points, x, y, model, float(self.variogram.partial_sill), float(nugget), covariance)
        return covariance

    def products(self, support: np.ndarray) -> Products:
        (targets, points), flat = support.shape[:2], support.reshape(-1, 2)
        nugget, a, b = self.variogram.nugget if points == 1 else 0.0, self.a, self.b
        drift = self.white_drift
        gap = np.hypot(*(self.places - self.places.clip(flat.min(axis=0), flat.max(axis=0))).T)
        if self.variogram.model == "spherical" and (near := gap < 1).mean() < 0.4:
            # Samples out of range have no covariance with these targets, so their columns drop out exactly.
            c, columns = self._covariance(flat, self.places[near], nugget), self.inverse[:, near]
            w, a, b = c @ (columns.T @ columns), a @ columns, b @ columns
            drift = None if drift is None else columns.T @ drift
        else:
            c = w = self._covariance(flat, self.places, nugget)
            for start in reversed(range(0, len(self.places), BAND)):  # the inverse is triangular, which halves the work
                w[:, start : start + BAND] = w[:, : start + BAND] @ self.inverse[start : start + BAND, : start + BAND].T
        c, w = c.reshape(targets, points, len(a)), w.reshape(targets, points, len(a))
        aa, ab, ww = np.full(targets, self.a @ self.a), np.full(targets, self.a @ self.b), np.vecdot(c, w)
        mean_ww = np.vecdot(c.mean(axis=1), w.mean(axis=1)) if points > 1 else ww[:, 0]
        of_drift = () if self.white_drift is None else ((self.a @ self.white_drift)[None], c @ drift)
        return Products(aa, ab, c @ a, c @ b, ww, mean_ww, *of_drift)

    def leave_one_out(self) -> tuple[np.ndarray, np.ndarray]:
        """Each sample's value minus its estimate from the others, and that estimate's variance (Dubrule 1983).

        With several columns of values, the errors are (columns, samples).
        """
        ones, values = self.a @ self.inverse, self.b.T @ self.inverse
        precision = (self.inverse**2).sum(axis=0) - ones**2 / (self.a @ self.a)
        return (values - np.multiply.outer(self.a @ self.b, ones) / (self.a @ self.a)) / precision, 1 / precision


@njit(cache=True, nogil=True, fastmath={"contract"}, inline="always")
def _decay(h: float) -> float:
    """exp(-h) to 1e-14, as the 64th power of a series, because the compiler cannot vectorise the library's exp."""
    x, total = -min(h, 48.0) / 64, 1.0
    for inverse in INVERSES:
        total = 1.0 + total * (x * inverse)
    for _ in range(6):
        total *= total
    return total


@njit(cache=True, nogil=True, fastmath={"contract"}, inline="always")
def _to_covariance(distances: np.ndarray, count: int, model: int, partial_sill: float, nugget: float) -> None:
    if model == 0:
        for index in range(count):
            h = min(distances[index], 1.0)
            distances[index] = partial_sill * (1.0 - h * (1.5 - 0.5 * h * h)) + nugget * (h < SAME_PLACE)
    else:
        for index in range(count):
            h = distances[index]
            distances[index] = partial_sill * _decay(h if model == 1 else h * h) + nugget * (h < SAME_PLACE)


@njit(cache=True, nogil=True, fastmath={"contract"})
def _covariances(
    points: np.ndarray, x: np.ndarray, y: np.ndarray, model: int, partial_sill: float, nugget: float, out: np.ndarray
) -> None:
    for i in range(len(points)):
        line, east, north = out[i], points[i, 0], points[i, 1]
        for j in range(len(x)):
            line[j] = math.sqrt((x[j] - east) ** 2 + (y[j] - north) ** 2)
        _to_covariance(line, len(x), model, partial_sill, nugget)


@njit(cache=True, nogil=True, fastmath={"contract"})
def add_covariances(distances_m: np.ndarray, model: int, partial_sill: float, range_m: float, out: np.ndarray) -> None:
    """Of one structure, without its nugget. Both arrays are matrices."""
    line = np.empty(distances_m.shape[1])
    for i in range(len(distances_m)):
        for j in range(len(line)):
            line[j] = distances_m[i, j] * (1 / range_m)
        _to_covariance(line, len(line), model, partial_sill, 0.0)
        for j in range(len(line)):
            out[i, j] += line[j]


@njit(cache=True, nogil=True, fastmath={"contract"}, error_model="numpy")
def _eliminate(
    x: np.ndarray, y: np.ndarray, model: int, partial_sill: float, nugget: float, exact: bool, rows: np.ndarray
) -> None:
    """Cholesky's method on LANES systems at once; the last axis of every array is the lane.

    x and y hold the neighbours, then the support points. `rows` holds the same, then a row of ones, one of values
    and any of a drift, and is left with L, each w, a, b and the drift's like of b.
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
                _to_covariance(line, LANES, model, partial_sill, jump)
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
    places: np.ndarray,
    values: np.ndarray,
    variogram: Variogram,
    support: np.ndarray,
    neighbours: np.ndarray,
    drift: np.ndarray | None = None,
) -> Products:
    """`neighbours` lists the samples that each target uses."""
    (targets, points), size = support.shape[:2], neighbours.shape[1]
    padded = np.minimum(np.arange(-(-targets // LANES) * LANES), targets - 1).reshape(-1, LANES)
    chosen = neighbours[padded].transpose(0, 2, 1)
    x, y = (
        np.ascontiguousarray(np.hstack([places[:, axis][chosen], support[padded, :, axis].transpose(0, 2, 1)]))
        for axis in (0, 1)
    )
    width = 0 if drift is None else drift.shape[1]
    rows = np.zeros((size + points + 2 + width, size, LANES))
    solved, pivots = np.empty((len(padded), points + 2 + width, size, LANES)), np.empty((len(padded), size, LANES))
    model = MODELS.index(variogram.model), float(variogram.partial_sill), float(variogram.nugget)
    diagonal = rows.diagonal().T
    for batch, known in enumerate(values[chosen]):
        rows[size + points], rows[size + points + 1] = 1, known
        if drift is not None:
            rows[-width:] = drift[chosen[batch]].transpose(2, 0, 1)
        _eliminate(x[batch], y[batch], *model, points == 1, rows)
        solved[batch], pivots[batch] = rows[size:], diagonal
    if not pivots.min() ** 2 >= SMALLEST_PIVOT * variogram.sill:
        raise singular()
    w, a, b, white_drift = np.split(solved, [points, points + 1, points + 2], axis=1)

    def dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        product = np.einsum("bpkl,bpkl->blp", first, second)
        return product.reshape(-1, product.shape[-1])[:targets]

    mean_w = w.mean(axis=1, keepdims=True)
    products = Products(dot(a, a)[:, 0], dot(a, b)[:, 0], dot(a, w), dot(b, w), dot(w, w), dot(mean_w, mean_w)[:, 0])
    if drift is None:
        return products
    columns_w = np.stack([dot(white_drift[:, column, None], w) for column in range(width)], axis=-1)
    return products._replace(a_columns=dot(a, white_drift), columns_w=columns_w)
