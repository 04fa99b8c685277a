"""Places to go to, as a table and as points."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike
from pyproj import CRS

from soilgrid.grid.crs import coordinates
from soilgrid.outputs.contents import Contents


def next_samples(xy: np.ndarray, gains: ArrayLike, crs: CRS) -> Contents:
    table = pd.DataFrame({"rank": np.arange(1, len(xy) + 1), **coordinates(xy[:, 0], xy[:, 1], crs)})
    points = gpd.GeoDataFrame(table, geometry=shapely.points(xy), crs=crs)
    return Contents(
        tables={"next_samples": table.assign(doubt_share=np.cumsum(gains))}, vectors={"next_samples": points}
    )
