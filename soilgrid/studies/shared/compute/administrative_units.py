"""The ground that each administrative unit has in the study area."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from soilgrid.engine.cache import cached
from soilgrid.grid.lattice import Cells

SLIVER_M2 = 1e-3  # what rounding leaves of a neighbour


def cut_to(units: gpd.GeoDataFrame, outline: shapely.Geometry) -> gpd.GeoDataFrame:
    units = units[units.intersects(outline)]
    units = units.set_geometry(shapely.buffer(units.intersection(outline).to_numpy(), 0), crs=units.crs)
    return units[units.area > SLIVER_M2].reset_index(drop=True)


@cached
def pieces(units: gpd.GeoDataFrame, cells: Cells) -> pd.DataFrame:
    """Columns unit, cell and area_km2: the ground that each unit has in each cell."""
    parts = []
    for unit, shape in enumerate(units.geometry):
        share = cells.pick(cells.grid.shares(shape))
        cell = np.flatnonzero(share)
        parts.append(pd.DataFrame({"unit": unit, "cell": cell, "area_km2": share[cell] * cells.grid.cell_km2}))
    return pd.concat(parts, ignore_index=True)
