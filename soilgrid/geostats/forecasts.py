"""A posterior on cells: what a sample taken in each would show, and how sure each cell's mean is."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from soilgrid.engine.cache import cached
from soilgrid.engine.workers import each_tile, one_blas_thread
from soilgrid.geostats.patches import Distances, Solved, patches_of
from soilgrid.geostats.posterior import Draw, Forecast, Posterior
from soilgrid.geostats.support import cell_support, points_per_side
from soilgrid.grid.lattice import Cells

POINT_DRAWS, FEWEST_DRAWS = 150_000, 3  # the first is draws times points
MOST_TIMES_MEDIAN = 4


@dataclass(frozen=True, eq=False)
class CellForecast(Forecast):
    block_deviation: np.ndarray  # (draws, cells), of the mean score

    def mapped_means(self, nearest_sample_mg_kg: np.ndarray) -> np.ndarray:
        """The mean, but at most four times the median, unless the cell's nearest sample is higher than that.

        The plain mean would spread a few hot samples over all the clean ground. A lognormal is not capped unless its
        standard deviation in logarithms is over 1.67.
        """
        cap = np.maximum(MOST_TIMES_MEDIAN * self.quantiles(0.5), nearest_sample_mg_kg[:, None])
        return np.minimum(self.means(), cap).mean(axis=1)


Patch = tuple[np.ndarray, np.ndarray, np.ndarray | None]  # support, samples, and the design of any drift


def _krige(draws: tuple[Draw, ...], xy: np.ndarray, patch: Patch) -> tuple[np.ndarray, ...]:
    support, samples, design = patch
    distances, parts = Distances.of(xy[samples], support), []
    for draw in draws:
        solved = Solved(distances, draw.covariance)
        centre, variance = (
            moment.reshape(support.shape[:2]) for moment in (solved.estimate(draw.scores[samples]), solved.variance())
        )
        block_variance = solved.block_variance(support[0])
        if draw.trend is not None and design is not None:
            kriged = solved.estimate(draw.trend.columns[samples]).reshape(*support.shape[:2], -1)
            loadings = draw.trend.loadings(design, kriged)
            centre, variance = centre + draw.trend.shift(design, kriged), variance + np.vecdot(loadings, loadings)
            block_variance += (loadings.mean(axis=1) ** 2).sum(axis=1)
        parts.append((centre, np.sqrt(variance), np.sqrt(block_variance)))
    return tuple(map(np.array, zip(*parts, strict=True)))


@cached
def forecast_cells(posterior: Posterior, cells: Cells, fewest_per_side: int = 1) -> CellForecast:
    drift, per_side = posterior.drift, max(points_per_side(posterior.xy, cells), fewest_per_side)
    draws = posterior.some(max(POINT_DRAWS // (len(cells) * per_side**2), FEWEST_DRAWS))
    points = cell_support(cells, max(per_side, drift.points_per_side(cells)) if drift else per_side)
    support, xy = posterior.stretched(points), posterior.stretched(posterior.xy)
    readings = drift.read(points) if drift else np.empty(0)
    centre = np.empty((len(draws), *support.shape[:2]), np.float32)
    deviation, block_deviation = np.empty_like(centre), np.empty_like(centre[..., 0])
    patches = patches_of(xy, support)
    tasks = (
        (support[targets], samples, drift.design(points[targets], readings[targets]) if drift else None)
        for targets, samples in patches
    )
    with one_blas_thread():
        for (targets, _), solved in zip(patches, each_tile(partial(_krige, draws, xy), tasks, local=True), strict=True):
            centre[:, targets], deviation[:, targets], block_deviation[:, targets] = solved
    return CellForecast(tuple(draw.warp for draw in draws), centre, deviation, block_deviation)
