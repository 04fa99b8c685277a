"""Length of lines in each zone."""

import math

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from soilgrid.engine.compiled import kernel
from soilgrid.engine.workers import map_tiles
from soilgrid.grid.arguments import require_dimension
from soilgrid.grid.crs import crs_of, in_metres, project, to_crs
from soilgrid.grid.lattice import TILE_CELLS, Cells
from soilgrid.grid.outlines import parts_of
from soilgrid.grid.tiles import Window
from soilgrid.grid.zones import Zones, simplest, table_for, whole_area_km2


@kernel
def _walk(col: np.ndarray, row: np.ndarray, ends: np.ndarray, top: int, left: int, out: np.ndarray) -> None:
    """Add to a tile the length, in cell sides, of each segment between one grid line and the next."""
    bottom, right = top + out.shape[0], left + out.shape[1]
    for line in range(len(ends)):
        for vertex in range(ends[line - 1] if line else 0, ends[line] - 1):
            x, y, x1, y1 = col[vertex], row[vertex], col[vertex + 1], row[vertex + 1]
            dx, dy = x1 - x, y1 - y
            whole = math.sqrt(dx * dx + dy * dy)
            if max(x, x1) < left or min(x, x1) > right or max(y, y1) < top or min(y, y1) > bottom:
                continue
            if not 0.0 < whole < np.inf:
                continue
            next_x = math.floor(x) + 1 if dx > 0 else math.ceil(x) - 1
            next_y = math.floor(y) + 1 if dy > 0 else math.ceil(y) - 1
            done = 0.0
            while done < 1.0:
                at_x = (next_x - x) / dx if dx != 0 else np.inf
                at_y = (next_y - y) / dy if dy != 0 else np.inf
                reached = min(at_x, at_y, 1.0)
                middle = 0.5 * (done + reached)
                j, i = math.floor(x + middle * dx), math.ceil(y + middle * dy) - 1
                if top <= i < bottom and left <= j < right:
                    out[i - top, j - left] += (reached - done) * whole
                if at_x <= reached:
                    next_x += 1 if dx > 0 else -1
                if at_y <= reached:
                    next_y += 1 if dy > 0 else -1
                done = reached


def _metres_in_cells(cells: Cells, lines: gpd.GeoDataFrame) -> np.ndarray:
    grid, parts = cells.grid, parts_of(lines.geometry.to_numpy(), 1)[0]
    vertices, ends = shapely.get_coordinates(parts), np.cumsum(shapely.get_num_coordinates(parts), dtype=np.int64)
    x, y = project(vertices[:, 0], vertices[:, 1], crs_of(lines), grid.crs)
    col, row = (x - grid.west) / grid.cell_size, (grid.north - y) / grid.cell_size
    sides = np.zeros(grid.shape)

    def fill(tile: Window) -> None:
        part = np.zeros(tile.shape)
        _walk(col, row, ends, tile.top, tile.left, part)
        sides[tile.slices] = part

    map_tiles(fill, grid.window.tiles(TILE_CELLS, TILE_CELLS), local=True)
    return cells.pick(sides) * grid.cell_size


def _metres_in_polygons(zones: gpd.GeoDataFrame, lines: gpd.GeoDataFrame) -> np.ndarray:
    zones = in_metres(zones)
    polygons, parts = zones.geometry.to_numpy(), parts_of(to_crs(lines, zones.crs).geometry.to_numpy(), 1)[0]
    # Segment by segment, because an overlay would merge a stretch that a line runs along twice.
    vertices, line = shapely.get_coordinates(parts, return_index=True)
    joined = line[:-1] == line[1:]
    segments = shapely.linestrings(np.stack([vertices[:-1][joined], vertices[1:][joined]], axis=1))
    zone, segment = shapely.STRtree(segments).query(polygons, predicate="intersects")
    shapely.prepare(polygons)
    metres = shapely.length(segments[segment])
    cut = np.flatnonzero(~shapely.contains_properly(polygons[zone], segments[segment]))
    metres[cut] = shapely.length(shapely.intersection(polygons[zone[cut]], segments[segment[cut]]))
    along_edge = shapely.intersection(shapely.boundary(polygons)[zone[cut]], segments[segment[cut]])
    claimed: dict[int, shapely.Geometry] = {}
    runs = shapely.length(along_edge) > 0
    for pair, stretch in zip(cut[runs], along_edge[runs], strict=True):
        earlier = claimed.get(segment[pair], shapely.LineString())
        metres[pair] -= stretch.intersection(earlier).length
        claimed[segment[pair]] = earlier.union(stretch)
    return np.bincount(zone, metres, minlength=len(polygons))


def length(zones: Zones, lines: gpd.GeoDataFrame) -> pd.DataFrame:
    """The columns `length_km` and `density_km_km2`, the length over the whole zone's area.

    A line along an edge between zones counts once: in the cell to its north or east, or in the first of other zones.

    >>> zones = gpd.GeoDataFrame(geometry=[shapely.box(500_000, 0, 502_000, 2000)], crs=4547)
    >>> road = gpd.GeoDataFrame(geometry=[shapely.LineString([(500_500, 700), (509_000, 700)])], crs=4547)
    >>> length(zones, road).round(3).to_dict("list")
    {'length_km': [1.5], 'density_km_km2': [0.375]}
    """
    require_dimension(lines, 1, "lines")
    target = simplest(zones)
    if isinstance(target, Cells):
        length_km = _metres_in_cells(target, lines) / 1000
    else:
        length_km = _metres_in_polygons(target, lines) / 1000
    with np.errstate(invalid="ignore"):
        return table_for(zones, {"length_km": length_km, "density_km_km2": length_km / whole_area_km2(target)})
