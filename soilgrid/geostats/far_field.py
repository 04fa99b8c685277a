"""Far samples as a compact tile of targets sees them, as in the fast multipole method.

Across the tile, the exponential covariance with a far sample is smooth, and a polynomial follows it closely. All
far samples then act through the polynomial's terms, which are fewer. Their kriging weights are small, so the kriging
variance is off by about 1e-11 of the sill.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

DEGREE = 16
FAR = 1.5  # half-widths of the tile, from its edge
_ORDERS = np.nonzero(np.add.outer(np.arange(DEGREE + 1), np.arange(DEGREE + 1)) <= DEGREE)  # in x and in y
TERMS = len(_ORDERS[0])


@dataclass(frozen=True, eq=False)
class Box:
    centre: np.ndarray
    half_widths: np.ndarray

    @classmethod
    def around(cls, points: np.ndarray) -> "Box":
        low, high = points.min(axis=0), points.max(axis=0)
        return cls((low + high) / 2, (high - low) / 2)

    def gaps(self, places: np.ndarray) -> np.ndarray:
        """From the box to each place."""
        return np.hypot(*(np.abs(places - self.centre) - self.half_widths).clip(0).T)

    def is_far(self, places: np.ndarray) -> np.ndarray:
        return self.gaps(places) > FAR * self.half_widths.max()

    def nodes(self) -> np.ndarray:
        """The points at which a function is needed for its coefficients."""
        steps = chebpts1(DEGREE + 1)
        return self.centre + self.half_widths * np.stack(np.meshgrid(steps, steps, indexing="ij"), -1).reshape(-1, 2)

    def terms(self, points: np.ndarray) -> np.ndarray:
        """(points, TERMS): products of Chebyshev polynomials."""
        inside = (points - self.centre) / np.where(self.half_widths > 0, self.half_widths, 1)
        return (chebvander(inside[:, 0], DEGREE).T[_ORDERS[0]] * chebvander(inside[:, 1], DEGREE).T[_ORDERS[1]]).T


def coefficients(at_nodes: np.ndarray) -> np.ndarray:
    """(TERMS, functions), from their values (nodes, functions)."""
    fit = np.linalg.inv(chebvander(chebpts1(DEGREE + 1), DEGREE))
    along_x = (fit @ at_nodes.reshape(DEGREE + 1, -1)).reshape(DEGREE + 1, DEGREE + 1, -1)
    return (fit @ along_x)[_ORDERS]
