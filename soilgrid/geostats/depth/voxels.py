"""Ordinary kriging of the scores at the centres of voxels, and the concentrations that follow."""

from functools import partial

import numpy as np
from scipy.spatial import KDTree

from soilgrid.engine.cache import cached
from soilgrid.engine.workers import each_tile, one_blas_thread
from soilgrid.geostats.depth.covariance import squared_lags
from soilgrid.geostats.depth.neighbours import borehole_patches
from soilgrid.geostats.depth.posterior import VolumePosterior
from soilgrid.geostats.forecasts import FEWEST_DRAWS, MOST_TIMES_MEDIAN, POINT_DRAWS
from soilgrid.geostats.patches import PATCH_POINTS, Distances, Solved
from soilgrid.geostats.posterior import Draw, Forecast


def columns_at(xy: np.ndarray, depths_m: np.ndarray) -> np.ndarray:
    """(places times depths, 3): every depth under the first place, then under the next."""
    return np.column_stack([xy.repeat(len(depths_m), axis=0), np.tile(depths_m, len(xy))])


def lags_of(samples: np.ndarray, targets: np.ndarray) -> Distances:
    return Distances(squared_lags(samples, samples), squared_lags(targets, samples))


def _krige(draws: tuple[Draw, ...], points: np.ndarray, patch: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    targets, samples = patch
    lags, moments = lags_of(points[samples], targets), np.empty((2, len(draws), len(targets)))
    for index, draw in enumerate(draws):
        solved = Solved(lags, draw.covariance)
        moments[:, index] = solved.estimate(draw.scores[samples]), np.sqrt(solved.variance())
    return moments


@cached
def forecast_voxels(posterior: VolumePosterior, xy: np.ndarray, depths_m: np.ndarray) -> Forecast:
    """What a sample would show at each depth under each place. Its arrays are (draws, places, depths)."""
    draws = posterior.some(max(POINT_DRAWS // (len(xy) * len(depths_m)), FEWEST_DRAWS))
    points, places = (
        posterior.stretched(posterior.cores.points),
        posterior.stretched(columns_at(xy, np.zeros(1)))[:, :2],
    )
    # A given variogram has one draw, and its results are held against other programs' to many digits.
    moments = np.empty((2, len(draws), len(xy), len(depths_m)), np.float32 if len(draws) > 1 else float)
    patches = borehole_patches(points, places, max(PATCH_POINTS // len(depths_m), 1), uses_all=posterior.uses_all)
    tasks = ((columns_at(places[targets], depths_m), samples) for targets, samples in patches)
    with one_blas_thread():
        solved = each_tile(partial(_krige, draws, points), tasks, local=True)
        for (targets, _), part in zip(patches, solved, strict=True):
            moments[:, :, targets] = part.reshape(2, len(draws), len(targets), -1)
    return Forecast(tuple(draw.warp for draw in draws), *moments)


def medians(forecast: Forecast) -> np.ndarray:
    """(places, points). That of a single draw needs no search."""
    return forecast.warps[0].mg_kg(forecast.centre[0]) if len(forecast.warps) == 1 else forecast.quantiles(0.5)


def mapped_means(posterior: VolumePosterior, forecast: Forecast, xy: np.ndarray, depths_m: np.ndarray) -> np.ndarray:
    """(places, depths), capped as the flat map of normal scores is. Distances to the nearest sample are in ranges."""
    if forecast.warps[0].knot_scores is None:
        return forecast.means()
    cores, (horizontal_m, vertical_m) = posterior.cores, posterior.ranges_m()
    scale = np.array([horizontal_m, horizontal_m, vertical_m])
    tree = KDTree(posterior.stretched(cores.points) / scale)
    nearest = tree.query(posterior.stretched(columns_at(xy, depths_m)) / scale)[1].reshape(len(xy), -1)
    cap = np.maximum(MOST_TIMES_MEDIAN * medians(forecast), np.where(cores.censored, 0, cores.mg_kg)[nearest])
    return np.minimum(forecast.means(), cap)
