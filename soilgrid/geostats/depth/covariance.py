"""A covariance whose structures each reach a distance of their own downwards."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import spherical_jn

from soilgrid.geostats.covariance import Covariance
from soilgrid.geostats.kernels import covariances
from soilgrid.geostats.variogram import MODELS

RADIANS_PER_RANGE = np.geomspace(0.01, 3000, 200)


def squared_lags(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """(2, first, second): the squares of the horizontal and of the vertical distances between points."""
    lags_m2 = np.empty((2, len(first), len(second)))
    cdist(first[:, :2], second[:, :2], "sqeuclidean", out=lags_m2[0])
    cdist(first[:, 2:], second[:, 2:], "sqeuclidean", out=lags_m2[1])
    return lags_m2


@dataclass(frozen=True)
class VolumeCovariance(Covariance):
    """Each structure is taken at sqrt((h / range)² + (v / vertical range)²). Its methods take `squared_lags`.

    >>> from soilgrid.geostats.variogram import Variogram
    >>> covariance = VolumeCovariance((Variogram("spherical", 0.1, 0.8, 100),), (2.0,))
    >>> covariance.between(squared_lags(np.zeros((1, 3)), np.array([[50, 0, 0], [0, 0, 1], [30, 0, 0.8]]))).round(9)
    array([[0.25, 0.25, 0.25]])
    """

    vertical_ranges_m: tuple[float, ...]

    def between(self, distance_m: np.ndarray, *, is_half: bool = False) -> np.ndarray:
        total, in_ranges = np.zeros(distance_m.shape[1:]), np.empty(distance_m.shape[1:])
        for structure, vertical_m in zip(self.structures, self.vertical_ranges_m, strict=True):
            np.dot([structure.range_m**-2.0, vertical_m**-2.0], distance_m.reshape(2, -1), out=in_ranges.reshape(-1))
            np.sqrt(in_ranges, out=in_ranges)
            row = MODELS.index(structure.model), structure.partial_sill, 0.0, 1.0
            total += covariances(in_ranges, np.array([row]), is_half=is_half)
        return total

    def variance_within(self, across_per_m: np.ndarray, down_per_m: np.ndarray) -> np.ndarray:
        """(across, down): the variance of the waves up to each horizontal and each vertical wave number.

        In ranges, a wave's direction is uniform on the sphere, so the cosine of its angle to the vertical is uniform.
        """
        total = np.zeros((len(across_per_m), len(down_per_m)))
        for structure, vertical_m in zip(self.structures, self.vertical_ranges_m, strict=True):
            least_cosine = np.sqrt((1 - (across_per_m[:, None] * structure.range_m / RADIANS_PER_RANGE) ** 2).clip(0))
            most_cosine = (down_per_m[:, None] * vertical_m / RADIANS_PER_RANGE).clip(max=1)
            shares = (most_cosine - least_cosine[:, None]).clip(0) @ _spectrum(structure.model)
            total += structure.partial_sill * shares
        return total


def _spectrum(model: str) -> np.ndarray:
    """The share of the variance at each of RADIANS_PER_RANGE, from the model's Fourier transform in space."""
    radians = RADIANS_PER_RANGE
    if model == "exponential":
        density = (radians / (1 + radians**2)) ** 2
    elif model == "gaussian":
        density = radians**2 * np.exp(-(radians**2) / 4)
    else:  # further out the grid is too coarse for the ripples, so their mean stands in
        density = np.where(radians < 40, spherical_jn(1, radians / 2) ** 2, 2 / radians**2)
    return density * radians / (density @ radians)
