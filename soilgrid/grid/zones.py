"""Zones are cells of a grid, which take the fast paths, or any polygons."""

import math
from dataclasses import replace
from typing import TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from soilgrid.grid.arguments import valid_zones
from soilgrid.grid.crs import METRES_PER_DEGREE, crs_of, in_metres, project, same_crs
from soilgrid.grid.lattice import Cells
from soilgrid.grid.outlines import Outlines
from soilgrid.grid.raster import STRAIGHT_M

Zones: TypeAlias = Cells | gpd.GeoDataFrame


def simplest(zones: Zones) -> Zones:
    return zones if isinstance(zones, Cells) else Cells.recognise(zones) or valid_zones(zones)


def table_for(zones: Zones, columns: dict[str, np.ndarray]) -> pd.DataFrame:
    return pd.DataFrame(columns, index=None if isinstance(zones, Cells) else zones.index)


def whole_area_km2(zones: Zones) -> np.ndarray:
    if isinstance(zones, Cells):
        return np.full(len(zones), zones.grid.cell_km2)
    return in_metres(zones).area.to_numpy() / 1e6


def outlines_in(zones: Zones, crs: CRS) -> Outlines:
    """The zones' outlines in another CRS, with long edges divided so that they can bend."""
    if isinstance(zones, Cells):
        return _cell_outlines(zones, crs)
    geometries = zones.geometry.to_numpy()
    if same_crs(crs_of(zones), crs):
        return Outlines.of(geometries)
    longest = 1.000001 * STRAIGHT_M / (METRES_PER_DEGREE if zones.crs.is_geographic else 1)
    outlines = Outlines.of(shapely.segmentize(geometries, longest))
    x, y = outlines.vertices.T
    return replace(outlines, vertices=np.column_stack(project(x, y, zones.crs, crs)))


def _cell_outlines(cells: Cells, crs: CRS) -> Outlines:
    grid = cells.grid
    pieces = 1 if same_crs(grid.crs, crs) else math.ceil(grid.cell_size / STRAIGHT_M)
    up, ends = np.arange(pieces), np.full(pieces, pieces)
    row = cells.row[:, None] * pieces + np.concatenate([up * 0, up, ends, ends - up, [0]])
    col = cells.col[:, None] * pieces + np.concatenate([up, ends, ends - up, up * 0, [0]])
    # Neighbours share vertices: project each once.
    stride = grid.shape[1] * pieces + 1
    which, nodes = pd.factorize((row * stride + col).ravel())
    step = grid.cell_size / pieces
    x, y = project(grid.west + nodes % stride * step, grid.north - nodes // stride * step, grid.crs, crs)
    starts = np.arange(len(cells) + 1)
    return Outlines(
        np.column_stack([x[which], y[which]]), starts * row.shape[1], np.column_stack([starts[:-1], starts[1:]])
    )
