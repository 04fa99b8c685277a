"""A fitted surface on cells: their means, and what a sample taken anywhere in each would show."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtr

from soilgrid.engine.cache import remembered
from soilgrid.geostats.interpolator import Interpolator
from soilgrid.geostats.support import POINTS_PER_SIDE, cell_support
from soilgrid.grid.lattice import Cells

OFF_SAMPLE_M = 0.002  # exactly on a sample, kriging would return its nugget too


@remembered
def cell_means(fitted: Interpolator, cells: Cells) -> tuple[np.ndarray, np.ndarray]:
    """The estimate of each cell's mean, and its variance."""
    predicted = fitted.predict(cell_support(cells))
    return predicted["estimate"].to_numpy(), predicted["variance"].to_numpy()


@dataclass(frozen=True, eq=False)
class Surface:
    """`centre` and `deviation` are (cells, points in each), in logarithms if `log`. Inverse distance has neither."""

    mean: np.ndarray
    centre: np.ndarray | None = None
    deviation: np.ndarray | None = None
    log: bool = False

    @classmethod
    @remembered
    def of(cls, fitted: Interpolator, cells: Cells) -> "Surface":
        spacing_m = np.median(KDTree(fitted.xy).query(fitted.xy, 2)[0][:, 1])
        per_side = int(np.clip(np.ceil(2 * cells.grid.cell_size / spacing_m), 1, POINTS_PER_SIDE))
        found = fitted.predict(cell_support(cells, per_side).reshape(-1, 2) + OFF_SAMPLE_M)

        def column(name: str) -> np.ndarray:
            return found[name].to_numpy().reshape(len(cells), -1)

        mean, prefix = column("estimate").mean(axis=1).clip(0), "log_" * fitted.log
        if fitted.variogram is None:
            return cls(mean)
        deviation = np.sqrt(column(f"{prefix}variance")).astype(np.float32)
        return cls(mean, column(f"{prefix}estimate").copy(), deviation, fitted.log)

    @property
    def median(self) -> np.ndarray:
        return np.exp(self.centre.mean(axis=1)) if self.log and self.centre is not None else self.mean

    def exceedance(self, limit: float | np.ndarray) -> np.ndarray:
        if self.centre is None or self.deviation is None:
            return np.full(len(self.mean), np.nan)
        level = np.log(np.maximum(limit, 1e-300)) if self.log else limit
        return ndtr((self.centre - np.reshape(level, (-1, 1))) / np.maximum(self.deviation, 1e-30)).mean(axis=1)
