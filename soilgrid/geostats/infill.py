"""Where further samples would remove the most doubt."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve
from scipy.spatial import KDTree

from soilgrid.engine.workers import map_tiles
from soilgrid.geostats.interpolator import Interpolator
from soilgrid.geostats.simulation import JITTER, covariance

MOST_SAMPLES = 1500  # those nearest to the candidates; the rest are screened by them


def _error_covariance(fitted: Interpolator, points: np.ndarray) -> np.ndarray:
    """Between the kriging errors at the points, without the nugget."""
    model = fitted.variogram
    assert model is not None
    nearest = np.argsort(KDTree(points).query(fitted.xy)[0], kind="stable")[:MOST_SAMPLES]
    samples, places = (model.in_ranges(xy - points.mean(axis=0)) for xy in (fitted.xy[nearest], points))
    among = covariance(model, samples, samples) + np.eye(len(samples)) * (model.nugget + JITTER * model.sill)
    between = np.column_stack([covariance(model, samples, places), np.ones(len(samples))])
    products = between.T @ solve(among, between, assume_a="pos")
    shortfall = 1 - products[-1, :-1]  # what the unknown mean adds
    return covariance(model, places, places) - products[:-1, :-1] + np.outer(shortfall, shortfall) / products[-1, -1]


def next_places(
    surfaces: Sequence[tuple[Interpolator, np.ndarray]], points: np.ndarray, count: int
) -> tuple[list[int], list[float]]:
    """Indices of the points to sample, in order, and the share of the doubt that each removes.

    Each surface comes with the doubt at every point. A sample removes the share of it that it removes of the kriging
    variance there; each choice allows for those before it.
    """
    errors = map_tiles(lambda surface: _error_covariance(surface[0], points), surfaces, local=True)
    nuggets = [fitted.variogram.nugget + JITTER * fitted.variogram.sill for fitted, _ in surfaces if fitted.variogram]
    stakes = [
        doubt / (np.diag(error) + nugget) for (_, doubt), error, nugget in zip(surfaces, errors, nuggets, strict=True)
    ]
    whole, chosen, gains = sum(doubt.sum() for _, doubt in surfaces), list[int](), []
    for _ in range(min(count, len(points))):
        gain = np.sum(
            [
                stake @ error**2 / (np.diag(error) + nugget)
                for stake, error, nugget in zip(stakes, errors, nuggets, strict=True)
            ],
            axis=0,
        )
        gain[chosen] = -1
        chosen.append(best := int(gain.argmax()))
        gains.append(float(gain[best] / whole))
        for error, nugget in zip(errors, nuggets, strict=True):
            error -= np.outer(error[best], error[best] / (error[best, best] + nugget))
    return chosen, gains
