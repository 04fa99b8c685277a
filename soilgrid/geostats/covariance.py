"""A covariance made of several variogram structures, and how its variance is spread over wavelengths."""

from dataclasses import dataclass

import numpy as np
from scipy.special import j1

from soilgrid.geostats.kernels import covariances
from soilgrid.geostats.variogram import MODELS, Variogram, correlation

JITTER = 1e-9  # of the sill, so that a smooth model without a nugget can be factorised


@dataclass(frozen=True)
class Covariance:
    """The sum of the structures. Distances are in metres, with any anisotropy already taken out."""

    structures: tuple[Variogram, ...]

    @property
    def nugget(self) -> float:
        return sum(structure.nugget + JITTER * structure.sill for structure in self.structures)

    @property
    def partial_sill(self) -> float:
        return sum(structure.partial_sill for structure in self.structures)

    def between(self, distance_m: np.ndarray, *, is_half: bool = False) -> np.ndarray:
        """For a matrix of distances, without the nugget. If `is_half`, only the upper triangle."""
        return covariances(distance_m, self._table(), is_half=is_half)

    def _table(self) -> np.ndarray:
        return np.array([(MODELS.index(part.model), part.partial_sill, 0.0, part.range_m) for part in self.structures])

    def among(self, distance_m: np.ndarray, *, is_half: bool = False) -> np.ndarray:
        """The matrix of samples at these distances from each other, with the nugget."""
        matrix = self.between(distance_m, is_half=is_half)
        matrix.flat[:: len(matrix) + 1] += self.nugget
        return matrix

    def variance_below(self, radians_per_m: np.ndarray) -> np.ndarray:
        """The variance that waves up to each wave number carry: k times the integral of C(r) J1(k r) dr."""
        shares = [_spectral_share(structure.model, radians_per_m * structure.range_m) for structure in self.structures]
        return np.array([structure.partial_sill for structure in self.structures]) @ np.array(shares)


def _spectral_share(model: str, radians_per_range: np.ndarray) -> np.ndarray:
    if model == "exponential":
        return 1 - (1 + radians_per_range**2) ** -0.5
    if model == "gaussian":
        return -np.expm1(-(radians_per_range**2) / 4)
    steps = (np.arange(2000) + 0.5) / 2000
    integral = radians_per_range * (j1(np.outer(radians_per_range, steps)) @ correlation(model, steps)) / len(steps)
    return np.where(radians_per_range < 30, integral, 1 - 1.5 / np.maximum(radians_per_range, 30))
