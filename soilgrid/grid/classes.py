"""From a layer of classes to polygons."""

from itertools import chain

import geopandas as gpd
import numpy as np
import shapely
from rasterio.features import shapes

from soilgrid.grid.lattice import Cells
from soilgrid.grid.outlines import parts_of


def class_polygons(values: np.ndarray, name: str, cells: Cells, outline: shapely.Geometry) -> gpd.GeoDataFrame:
    """One shape for each class of a layer, cut to the boundary, with the class in the column `name`."""
    classes = np.nan_to_num(cells.spread(values)).astype(np.uint8)
    traced = list(shapes(classes, classes > 0, transform=cells.grid.transform))
    if not traced:
        return gpd.GeoDataFrame({name: np.empty(0, int)}, geometry=[], crs=cells.crs)
    rings = [ring for shape, _ in traced for ring in shape["coordinates"]]
    corners = np.fromiter(chain.from_iterable(rings), (float, 2))
    ring_ends = np.cumsum([0, *map(len, rings)])
    polygon_ends = np.cumsum([0, *(len(shape["coordinates"]) for shape, _ in traced)])
    patches = shapely.from_ragged_array(shapely.GeometryType.POLYGON, corners, (ring_ends, polygon_ends))
    shapely.prepare(outline)
    crossing = ~shapely.contains(outline, patches)  # patch by patch: a whole class would take minutes
    patches[crossing] = shapely.intersection(shapely.make_valid(patches[crossing], method="structure"), outline)
    parts, patch = parts_of(patches, 2)
    numbers, whose = np.unique(np.array([int(value) for _, value in traced])[patch], return_inverse=True)
    order = np.argsort(whose, kind="stable")
    whole = shapely.multipolygons(parts[order], indices=whose[order])
    return gpd.GeoDataFrame({name: numbers}, geometry=whole, crs=cells.crs)
