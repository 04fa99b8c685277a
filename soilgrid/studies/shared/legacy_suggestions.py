"""Places to go to, as a table and as points."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from soilgrid.grid.crs import coordinates
from soilgrid.outputs.findings import Findings


def add_next_samples(found: Findings, xy: np.ndarray, gains: ArrayLike) -> None:
    table = pd.DataFrame({"rank": np.arange(1, len(xy) + 1), **coordinates(xy[:, 0], xy[:, 1], found.cells.crs)})
    found.tables["next_samples"] = table.assign(doubt_share=np.cumsum(gains))
    found.vectors["next_samples"] = gpd.GeoDataFrame(table, geometry=shapely.points(xy), crs=found.cells.crs)
