"""A fitted surface on cells: their means, and which of them lie beyond the samples' reach."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from soilgrid.engine.cache import cached
from soilgrid.geostats.interpolator import Interpolator
from soilgrid.geostats.support import cell_support
from soilgrid.grid.lattice import Cells

OFF_SAMPLE_M = 0.002  # exactly on a sample, kriging would return its nugget too
REACH_AMONG, REACH_BEYOND = 3.0, 1.5  # in sample spacings: within the samples' hull, and outside it


@cached
def cell_means(fitted: Interpolator, cells: Cells) -> tuple[np.ndarray, np.ndarray]:
    """The estimate of each cell's mean, and its variance."""
    predicted = fitted.predict(cell_support(cells))
    return predicted["estimate"].to_numpy(), predicted["variance"].to_numpy()


@dataclass(frozen=True, eq=False)
class Surface:
    """The median differs from the mean only where logarithms were kriged."""

    mean: np.ndarray
    median: np.ndarray

    @classmethod
    @cached
    def of(cls, fitted: Interpolator, cells: Cells) -> "Surface":
        support = cell_support(cells, fitted._points_per_side(cells))
        predicted = fitted.predict(support.reshape(-1, 2) + OFF_SAMPLE_M)

        def by_cell(name: str) -> np.ndarray:
            return predicted[name].to_numpy().reshape(len(cells), -1).mean(axis=1)

        mean = by_cell("estimate").clip(0)
        return cls(mean, np.exp(by_cell("log_estimate")) if "log_estimate" in predicted else mean)


@cached
def extrapolated_cells(xy: np.ndarray, cells: Cells) -> np.ndarray:
    """The spacing is the distance within which nine samples in ten have a neighbour, and at least a cell."""
    tree = KDTree(xy)
    spacing_m = max(np.quantile(tree.query(xy, 2)[0][:, 1], 0.9) if len(xy) > 1 else 0, cells.grid.cell_size)
    is_among = shapely.contains_xy(shapely.multipoints(xy).convex_hull, *cells.centres.T)
    return tree.query(cells.centres)[0] > spacing_m * np.where(is_among, REACH_AMONG, REACH_BEYOND)
