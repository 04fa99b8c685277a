"""Variogram models, the empirical variogram, and the fit of one to the other."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar, nnls

from soilgrid.engine.compiled import kernel
from soilgrid.engine.workers import map_tiles
from soilgrid.messages import InputError, listed, tr

MODELS = ("spherical", "exponential", "gaussian")
TILE_SAMPLES = 1024


@dataclass(frozen=True)
class Variogram:
    """gamma(h) = nugget + partial_sill * (1 - rho(h / range_m)) for h > 0.

    rho(r) is 1 - 1.5 r + 0.5 r^3 up to r = 1 (spherical), exp(-r) (exponential) or exp(-r^2) (gaussian), as in gstat.
    The range holds along `angle_deg`, clockwise from north; across it the range is `ratio` times that.

    >>> float(Variogram("spherical", 0.1, 0.8, 1000)(500))
    0.65
    """

    model: str
    nugget: float
    partial_sill: float
    range_m: float
    angle_deg: float = 0.0
    ratio: float = 1.0

    def __post_init__(self) -> None:
        sound = min(self.nugget, self.partial_sill) >= 0 and 0 < self.sill < math.inf and 0 < self.range_m < math.inf
        if self.model not in MODELS or not sound or not 0 < self.ratio <= 1:
            raise InputError(
                tr(
                    "{source} is not valid. The model is one of {models}; nugget and partial sill are 0 or more, not "
                    "both 0; the range is above 0; the ratio is above 0 and at most 1.",
                    source=self,
                    models=listed(MODELS),
                )
            )

    @property
    def sill(self) -> float:
        return self.nugget + self.partial_sill

    def __call__(self, distance_m: np.ndarray) -> np.ndarray:
        """The semivariance along the major axis."""
        distance = np.asarray(distance_m) / self.range_m
        return np.where(distance > 0, self.sill - self.partial_sill * correlation(self.model, distance), 0.0)

    def in_ranges(self, xy: np.ndarray) -> np.ndarray:
        """Coordinates in which the model is isotropic with range 1."""
        return isotropic(xy, self.angle_deg, self.ratio) / self.range_m


def correlation(model: str, distance: np.ndarray) -> np.ndarray:
    if model == "spherical":
        distance = np.minimum(distance, 1)
        return 1 - distance * (1.5 - 0.5 * distance * distance)
    return np.exp(-distance if model == "exponential" else -distance * distance)


def isotropic(xy: np.ndarray, angle_deg: float, ratio: float) -> np.ndarray:
    if ratio == 1:
        return xy
    sine, cosine = math.sin(math.radians(angle_deg)), math.cos(math.radians(angle_deg))
    x, y = xy[..., 0], xy[..., 1]
    return np.stack([x * sine + y * cosine, (x * cosine - y * sine) / ratio], axis=-1)


@kernel
def _bin_pairs(x: np.ndarray, y: np.ndarray, values: np.ndarray, cutoff: float, lags: int, start: int) -> np.ndarray:
    """Sums by lag over the pairs of a tile of samples with those after them. x is sorted, so the search can stop."""
    sums, width = np.zeros((lags, 3)), cutoff / lags
    distance, near = np.empty(len(x)), np.empty(len(x) + 1, np.uint32)
    for i in range(start, min(start + TILE_SAMPLES, len(x))):
        east, north, pairs = x[i : np.searchsorted(x, x[i] + cutoff * 1.000001, "right")], y[i:], 0
        for j in range(len(east)):  # three plain loops are several times as fast as one that branches
            distance[j] = math.sqrt((east[j] - x[i]) ** 2 + (north[j] - y[i]) ** 2)
        for j in range(len(east)):
            near[np.uint64(pairs)] = j
            pairs += (distance[j] > 0) & (distance[j] <= cutoff)
        for j in near[:pairs]:
            lag = np.uint64(min(math.ceil(distance[j] / width), lags) - 1)
            sums[lag, 0] += 1
            sums[lag, 1] += distance[j]
            sums[lag, 2] += 0.5 * (values[i + j] - values[i]) ** 2
    return sums


def default_cutoff_m(xy: np.ndarray) -> float:
    return float(np.hypot(*np.ptp(xy, axis=0))) / 3


def empirical_variogram(
    xy: np.ndarray, values: np.ndarray, *, cutoff_m: float | None = None, lags: int = 15
) -> pd.DataFrame:
    """Columns `pairs`, `distance_m` and `semivariance` = mean((z_i - z_j)^2) / 2, in lags of equal width.

    `xy` has shape (n, 2), in metres. The cutoff is a third of the samples' diagonal unless given.

    >>> empirical_variogram([(0, 0), (100, 0), (200, 0)], [2, 4, 8], cutoff_m=200, lags=2)["semivariance"].tolist()
    [5.0, 18.0]
    """
    xy, values = np.asarray(xy, float), np.asarray(values, float)
    order, cutoff_m = np.argsort(xy[:, 0]), float(cutoff_m or default_cutoff_m(xy))
    tile = partial(_bin_pairs, xy[order, 0], xy[order, 1], values[order], cutoff_m, lags)
    sums = np.sum(map_tiles(tile, range(0, len(xy), TILE_SAMPLES), local=True), axis=0)
    pairs, distance, squares = sums[sums[:, 0] > 0].T
    return pd.DataFrame({"pairs": pairs.astype(int), "distance_m": distance / pairs, "semivariance": squares / pairs})


def fit_variogram(empirical: pd.DataFrame, model: str = "spherical") -> Variogram:
    """Least squares with weights pairs / distance^2. For a given range the fit is linear, so only that is searched.

    >>> lags = {"pairs": 30, "distance_m": [250, 500, 750, 1200], "semivariance": [0.39375, 0.65, 0.83125, 0.9]}
    >>> fit = fit_variogram(pd.DataFrame(lags))
    >>> round(fit.nugget, 3), round(fit.partial_sill, 3), round(fit.range_m)
    (0.1, 0.8, 1000)
    """
    distance, semivariance = empirical["distance_m"].to_numpy(), empirical["semivariance"].to_numpy()
    scale = semivariance.mean()
    weights = np.sqrt(empirical["pairs"].to_numpy()) * distance.mean() / distance

    def solve(log_range: float) -> tuple[np.ndarray, float]:
        rise = 1 - correlation(model, distance / math.exp(log_range))
        return nnls(np.column_stack([weights, weights * rise]), weights * semivariance / scale)

    candidates = np.linspace(math.log(distance.min() / 2), math.log(3 * distance.max()), 40)
    best = int(np.argmin([solve(candidate)[1] for candidate in candidates]))
    around = candidates[max(best - 1, 0)], candidates[min(best + 1, len(candidates) - 1)]
    log_range = minimize_scalar(lambda value: solve(value)[1], bounds=around, options={"xatol": 1e-8}).x
    nugget, partial_sill = solve(log_range)[0] * scale
    if model == "gaussian":  # without a nugget its system is nearly singular, and the map overshoots
        nugget = max(nugget, 0.01 * partial_sill)
    return Variogram(model, float(nugget), float(partial_sill), math.exp(log_range))
