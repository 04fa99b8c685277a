"""Solving the ordinary kriging system, with all samples or with each target's neighbours.

With the samples' covariance C = L L', both solvers return the dot products of a = inv(L) 1, b = inv(L) z and
w = inv(L) c, where c is the covariance between the samples and a target point. Coordinates are in ranges.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, cholesky
from scipy.linalg.lapack import dtrtri

from soilgrid.geostats.far_field import TERMS, Box, coefficients
from soilgrid.geostats.kernels import LANES, covariances, distances, eliminate
from soilgrid.geostats.variogram import MODELS, Variogram
from soilgrid.messages import InputError, tr

BAND = 128
BATCH_NUMBERS = 2**18
MOST_COLUMNS = 2000  # that a tile keeps of the inverse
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
        self._duals = self.inverse.T @ np.column_stack([self.a, self.b, *(() if drift is None else [self.white_drift])])

    def _covariance(self, points: np.ndarray, places: np.ndarray, nugget: float) -> np.ndarray:
        structure = MODELS.index(self.variogram.model), self.variogram.partial_sill, nugget, 1.0
        return covariances(distances(points, places), np.array([structure]))

    def products(self, support: np.ndarray) -> Products:
        """For a compact tile of targets."""
        (targets, points), flat = support.shape[:2], support.reshape(-1, 2)
        near, box, columns = self._acting_on(flat)
        gram, nugget = None if columns is None else columns.T @ columns, self.variogram.nugget * (points == 1)
        reaching = slice(None) if box else near  # a polynomial serves the variance alone; the estimate is exact
        places, dual = self.places[reaching], self._duals[reaching]
        parts, step = [], max(BATCH_NUMBERS // max(points * len(places), 1), 1)
        for start in range(0, targets, step):
            batch = support[start : start + step]
            c = self._covariance(batch.reshape(-1, 2), places, nugget)
            sides_w = (c @ dual).reshape(len(batch), points, -1)
            c = np.hstack([c[:, near], box.terms(batch.reshape(-1, 2))]) if box else c
            w = self._whiten(c) if gram is None else c @ gram
            c, w = (values.reshape(len(batch), points, values.shape[1]) for values in (c, w))
            ww = np.vecdot(c, w)
            parts.append((sides_w, ww, np.vecdot(c.mean(axis=1), w.mean(axis=1)) if points > 1 else ww[:, 0]))
        sides_w, ww, mean_ww = map(np.concatenate, zip(*parts, strict=True))
        aa, ab = np.full(targets, self.a @ self.a), np.full(targets, self.a @ self.b)
        of_drift = () if self.white_drift is None else ((self.a @ self.white_drift)[None], sides_w[..., 2:])
        return Products(aa, ab, sides_w[..., 0], sides_w[..., 1], ww, mean_ww, *of_drift)

    def _acting_on(self, points: np.ndarray) -> tuple[np.ndarray | slice, Box | None, np.ndarray | None]:
        """The samples that count one by one, and the box whose terms stand for the rest; and inv(L)'s columns for both.

        Without columns, all samples count, and c is whitened in place.
        """
        box, targets, samples = Box.around(points), len(points), len(self.places)

        def saves_work(columns: int) -> bool:
            return columns <= MOST_COLUMNS and columns**2 * (samples + 2 * targets) < 0.7 * targets * samples**2

        # Samples out of a spherical model's range have no covariance with these targets, and drop out exactly.
        if self.variogram.model == "spherical" and saves_work((near := box.gaps(self.places) < 1).sum()):
            return near, None, self.inverse[:, near]
        near = ~box.is_far(self.places)
        if self.variogram.model == "exponential" and targets > 4 * TERMS and saves_work(near.sum() + TERMS):
            of_far = coefficients(self._covariance(box.nodes(), self.places, 0.0) * ~near)
            return near, box, np.hstack([self.inverse[:, near], self._whiten(np.ascontiguousarray(of_far)).T])
        return slice(None), None, None

    def _whiten(self, rows: np.ndarray) -> np.ndarray:
        """In place. The inverse is triangular, which halves the work."""
        for start in reversed(range(0, len(self.places), BAND)):
            end = start + BAND
            rows[:, start:end] = rows[:, :end] @ self.inverse[start:end, :end].T
        return rows

    def leave_one_out(self) -> tuple[np.ndarray, np.ndarray]:
        """Each sample's value minus its estimate from the others, and that estimate's variance (Dubrule 1983).

        With several columns of values, the errors are (columns, samples).
        """
        ones, values = self.a @ self.inverse, self.b.T @ self.inverse
        precision = (self.inverse**2).sum(axis=0) - ones**2 / (self.a @ self.a)
        return (values - np.multiply.outer(self.a @ self.b, ones) / (self.a @ self.a)) / precision, 1 / precision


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
    diagonal, line = rows.diagonal().T, np.empty(size * LANES)
    for batch, known in enumerate(values[chosen]):
        rows[size + points], rows[size + points + 1] = 1, known
        if drift is not None:
            rows[-width:] = drift[chosen[batch]].transpose(2, 0, 1)
        eliminate(x[batch], y[batch], *model, points == 1, line, rows)
        solved[batch], pivots[batch] = rows[size:], diagonal
    if not pivots.max() ** -2 >= SMALLEST_PIVOT * variogram.sill:
        raise singular()
    w, a, b, white_drift = np.split(solved, [points, points + 1, points + 2], axis=1)

    def dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        product = np.einsum("bpkl,bpkl->bpl", first, second).transpose(0, 2, 1)
        return product.reshape(-1, product.shape[-1])[:targets]

    mean_w = w.mean(axis=1, keepdims=True)
    products = Products(dot(a, a)[:, 0], dot(a, b)[:, 0], dot(a, w), dot(b, w), dot(w, w), dot(mean_w, mean_w)[:, 0])
    if drift is None:
        return products
    columns_w = np.stack([dot(white_drift[:, column, None], w) for column in range(width)], axis=-1)
    return products._replace(a_columns=dot(a, white_drift), columns_w=columns_w)
