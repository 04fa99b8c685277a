"""Where further samples would remove the most doubt."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from soilgrid.engine.workers import map_tiles
from soilgrid.geostats.posterior import Posterior

MOST_SAMPLES = 1500  # those nearest to the candidates; the rest are screened by them


def _error_covariance(posterior: Posterior, points: np.ndarray) -> np.ndarray:
    """Between the kriging errors at the points, without the nugget."""
    covariance = posterior.typical.covariance
    nearest = np.argsort(KDTree(points).query(posterior.xy)[0], kind="stable")[:MOST_SAMPLES]
    samples, places = posterior.stretched(posterior.xy[nearest]), posterior.stretched(points)
    between = np.column_stack([covariance.between(cdist(samples, places)), np.ones(len(samples))])
    weights = cho_solve(cho_factor(covariance.among(cdist(samples, samples))), between, check_finite=False)
    products = between.T @ weights
    shortfall = 1 - products[-1, :-1]  # what the unknown mean adds
    unknown_mean = np.outer(shortfall, shortfall) / products[-1, -1]
    errors = covariance.between(cdist(places, places)) - products[:-1, :-1] + unknown_mean
    trend, design = posterior.typical.trend, posterior.design_at(points)
    if trend is None or design is None:
        return errors
    ordinary_weights = weights[:, :-1] + np.outer(weights[:, -1], shortfall) / products[-1, -1]
    loadings = trend.loadings(design, ordinary_weights.T @ trend.columns[nearest])
    return errors + loadings @ loadings.T


def next_places(
    surfaces: Sequence[tuple[Posterior, np.ndarray]], points: np.ndarray, count: int
) -> tuple[list[int], list[float]]:
    """Indices of the points to sample, in order, and the share of the uncertainty that each removes.

    Each surface comes with the uncertainty at every point. A sample removes the share of it that it removes of the
    kriging variance there; each choice allows for those before it.
    """
    errors = map_tiles(lambda surface: _error_covariance(surface[0], points), surfaces, local=True)
    nuggets = [posterior.typical.covariance.nugget for posterior, _ in surfaces]
    stakes = [
        uncertainty / (np.diag(error) + nugget)
        for (_, uncertainty), error, nugget in zip(surfaces, errors, nuggets, strict=True)
    ]
    total, chosen, gains = sum(uncertainty.sum() for _, uncertainty in surfaces), list[int](), []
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
        gains.append(float(gain[best] / total))
        for error, nugget in zip(errors, nuggets, strict=True):
            error -= np.outer(error[best], error[best] / (error[best, best] + nugget))
    return chosen, gains
