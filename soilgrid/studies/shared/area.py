"""A study's area, and what a raster gives in its cells."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely

from soilgrid.grid.crs import LOCAL
from soilgrid.grid.lattice import Cells
from soilgrid.grid.raster import Field, Raster
from soilgrid.grid.zonal import Overlay
from soilgrid.messages import about, warn

THIN = 0.25  # of a cell

Layers = dict[str, np.ndarray]  # a value for each cell, by the layer's name
Progress = Callable[[str, float], None]  # what is being done, and the share of the run that is over


@dataclass(frozen=True, eq=False)
class Area:
    outline: shapely.Geometry
    cells: Cells

    @classmethod
    def nowhere(cls) -> "Area":
        """One empty cell, for results that have no places."""
        outline = shapely.box(0, 0, 1, 1)
        return cls(outline, Cells.overlapping(outline, 1, LOCAL))

    @cached_property
    def cut_cells(self) -> gpd.GeoDataFrame:
        """The parts inside the boundary of the cells that it crosses, by their index."""
        cut = np.flatnonzero(self.cells.area_km2 < self.cells.grid.cell_km2)
        return gpd.GeoDataFrame(geometry=self.cells.clipped(self.outline)[cut], index=cut, crs=self.cells.crs)

    def thinly_covered(self, share_with_data: np.ndarray, name: object) -> np.ndarray:
        """Which cells have some data, but none for much of their part in the study area."""
        inside = self.cells.area_km2 / self.cells.grid.cell_km2
        thin = (share_with_data > 0) & (inside - share_with_data > THIN)
        if thin.any():
            warn(
                about(
                    name,
                    "in {count:,} cells, over {thin:.0%} of the ground has no data, so their values are unreliable.",
                    count=thin.sum(),
                    thin=THIN,
                )
            )
        return thin

    def means(self, field: Field, name: object) -> np.ndarray:
        """Over the part of each cell that has data."""
        if not isinstance(field, Raster):
            return np.full(len(self.cells), field)
        overlay = Overlay(self.cells, field)
        self.thinly_covered(overlay.share_with_data, name)
        return overlay.statistic("mean")
