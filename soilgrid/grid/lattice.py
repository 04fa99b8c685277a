"""The square grid, the cells of it that a study uses, and the fishnet."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from affine import Affine
from pyproj import CRS

from soilgrid.engine.files import Digests
from soilgrid.engine.fingerprint import Digested, fingerprint
from soilgrid.engine.workers import map_tiles
from soilgrid.grid.crs import LOCAL, Bounds, grid_crs, is_metric, require_metric, to_crs
from soilgrid.grid.outlines import Outlines, dissolve, to_pixels
from soilgrid.grid.tiles import Window
from soilgrid.messages import InputError, tr

MAX_CELLS = 25_000_000  # of the bounding box; all of China at 1 km is 20 million
TILE_CELLS = 1024


@dataclass(frozen=True)
class Grid:
    """Square cells in a metric CRS, row 0 in the north. A cell owns its west and south edges.

    >>> grid = Grid(west=2000, north=5000, cell_size=500, shape=(2, 3), crs=CRS(4547))
    >>> grid.x.tolist(), grid.y.tolist()
    ([2250.0, 2750.0, 3250.0], [4750.0, 4250.0])
    """

    west: float
    north: float
    cell_size: float
    shape: tuple[int, int]
    crs: CRS

    @classmethod
    def covering(cls, bounds: Bounds, cell_size: float, crs: Any) -> "Grid":
        """The smallest grid around the bounds whose edges lie on multiples of the cell size, in metres.

        >>> grid = Grid.covering((1200, 300, 3100, 1000), 1000, "EPSG:32650")
        >>> grid.bounds, grid.shape
        ((1000.0, 0.0, 4000.0, 1000.0), (1, 3))
        """
        if not 0 < cell_size < math.inf:
            raise InputError(tr("the cell size is {cell_size}; it must be above 0 m.", cell_size=cell_size))
        west, south, east, north = (round(edge / cell_size, 7) for edge in bounds)
        rows, cols = max(math.ceil(north) - math.floor(south), 1), max(math.ceil(east) - math.floor(west), 1)
        if rows * cols > MAX_CELLS:
            enough = math.ceil(1.05 * cell_size * math.sqrt(rows * cols / MAX_CELLS))
            raise InputError(
                tr(
                    "a cell size of {cell_size:g} m needs {rows:,} cells; the limit is {max_cells:,}. "
                    "Set cell_size (in metres) to {enough} or more.",
                    cell_size=cell_size,
                    rows=rows * cols,
                    max_cells=MAX_CELLS,
                    enough=enough,
                )
            )
        size = float(cell_size)
        return cls(math.floor(west) * size, math.ceil(north) * size, size, (rows, cols), require_metric(crs))

    @property
    def transform(self) -> Affine:
        return Affine(self.cell_size, 0, self.west, 0, -self.cell_size, self.north)

    @property
    def bounds(self) -> Bounds:
        rows, cols = self.shape
        return self.west, self.north - rows * self.cell_size, self.west + cols * self.cell_size, self.north

    @property
    def window(self) -> Window:
        return Window(0, self.shape[0], 0, self.shape[1])

    @property
    def cell_km2(self) -> float:
        return self.cell_size**2 / 1e6

    @property
    def x(self) -> np.ndarray:
        return self.west + (np.arange(self.shape[1]) + 0.5) * self.cell_size

    @property
    def y(self) -> np.ndarray:
        return self.north - (np.arange(self.shape[0]) + 0.5) * self.cell_size

    def locate(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The flat index of the cell that holds each point, or -1."""
        col, row = to_pixels(np.asarray(x, float), np.asarray(y, float), self.transform).T
        col, row = np.floor(col), np.ceil(row) - 1
        inside = (col >= 0) & (col < self.shape[1]) & (row >= 0) & (row < self.shape[0])
        index = np.full(len(col), -1)
        index[inside] = row[inside] * self.shape[1] + col[inside]
        return index

    def shares(self, area: shapely.Geometry) -> np.ndarray:
        """The share of each cell that a valid area covers."""
        outlines = Outlines.of(np.array([area])).in_pixels(self.transform)
        covered = np.zeros(self.shape)

        def fill(tile: Window) -> None:
            covered[tile.slices] = outlines.shares(tile)

        map_tiles(fill, outlines.window.within(self.window).tiles(TILE_CELLS, TILE_CELLS), local=True)
        return covered


@dataclass(frozen=True, eq=False)
class Cells(Digested):
    """Some cells of a grid. A layer is an array with one value for each."""

    name = "cells"

    grid: Grid
    row: np.ndarray
    col: np.ndarray
    area_km2: np.ndarray  # the part inside the boundary

    @classmethod
    def overlapping(cls, area: shapely.Geometry, cell_size: float, crs: CRS) -> "Cells":
        if area.is_empty:
            raise InputError(tr("the boundary has no area. Give polygons."))
        grid = Grid.covering(area.bounds, cell_size, crs)
        shares = grid.shares(area)
        row, col = np.nonzero(shares)
        return cls(grid, row, col, shares[row, col] * grid.cell_km2)

    @classmethod
    def recognise(cls, zones: gpd.GeoDataFrame) -> "Cells | None":
        """The cells that the zones are, if they are whole squares of one grid in a metric CRS."""
        if zones.crs is None or zones.empty or not is_metric(zones.crs):
            return None
        geometries = zones.geometry.to_numpy()
        west, south, east, north = shapely.bounds(geometries).T
        size = round(east[0] - west[0], 6)
        if not size > 0:
            return None
        row, col = (north.max() - north) / size, (west - west.min()) / size
        errors = [(east - west) / size - 1, (north - south) / size - 1, row - row.round(), col - col.round()]
        errors.append(shapely.area(geometries) / size**2 - 1)
        if not np.abs(errors).max() < 1e-7 or (row.max() + 1) * (col.max() + 1) > MAX_CELLS:
            return None
        shape = round(row.max()) + 1, round(col.max()) + 1
        grid = Grid(float(west.min()), float(north.max()), float(size), shape, zones.crs)
        return cls(grid, row.round().astype(int), col.round().astype(int), np.full(len(zones), grid.cell_km2))

    def __len__(self) -> int:
        return len(self.row)

    @property
    def crs(self) -> CRS:
        return self.grid.crs

    @cached_property
    def sha256(self) -> str:  # type: ignore[override]
        return fingerprint((self.grid, self.row, self.col, self.area_km2), Digests())

    @cached_property
    def centres(self) -> np.ndarray:
        return np.column_stack([self.grid.x[self.col], self.grid.y[self.row]])

    def pick(self, values: np.ndarray) -> np.ndarray:
        return values[self.row, self.col]

    def spread(self, layer: np.ndarray) -> np.ndarray:
        """The layer on the whole grid, NaN elsewhere."""
        values = np.full(self.grid.shape, np.nan)
        values[self.row, self.col] = layer
        return values

    def locate(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The position among these cells of the one that holds each point, or -1."""
        positions = np.full(self.grid.window.size + 1, -1)
        positions[self.row * self.grid.shape[1] + self.col] = np.arange(len(self))
        return positions[self.grid.locate(x, y)]

    def touching(self, xy: np.ndarray) -> np.ndarray:
        """As `locate`, but a point on the outer edge of the cells belongs to them too."""
        cell = self.locate(*xy.T)
        for step_m in ((-1e-3, 0), (0, -1e-3), (-1e-3, -1e-3), (1e-3, 1e-3)):
            cell = np.where(cell < 0, self.locate(*(xy + step_m).T), cell)
        return cell

    def nearest(self, xy: np.ndarray) -> np.ndarray:
        """The cell that holds each point, or else the nearest."""
        from scipy.spatial import KDTree  # slow to load

        cell = self.locate(*xy.T)
        if (outside := cell < 0).any():
            cell[outside] = KDTree(self.centres).query(xy[outside])[1]
        return cell

    def squares(self) -> np.ndarray:
        size, west, north = self.grid.cell_size, self.grid.west, self.grid.north
        return shapely.box(
            west + self.col * size, north - (self.row + 1) * size, west + (self.col + 1) * size, north - self.row * size
        )

    def clipped(self, area: shapely.Geometry) -> np.ndarray:
        """The squares, with those on the boundary cut to it."""
        shapes = self.squares()
        for index in np.flatnonzero(self.area_km2 < self.grid.cell_km2):
            # The rough cut is quick on a long boundary, but may be invalid.
            near = shapely.clip_by_rect(area, *shapes[index].buffer(self.grid.cell_size / 7).bounds)
            shapes[index] = shapes[index].intersection(near if near.is_valid else area)
        return shapes

    def to_frame(self) -> gpd.GeoDataFrame:
        x, y = self.centres.T
        columns = {"cell_id": np.arange(1, len(self) + 1), "x": x, "y": y, "area_km2": self.area_km2}
        return gpd.GeoDataFrame(columns, geometry=self.squares(), crs=self.crs)


def fishnet(boundary: gpd.GeoDataFrame, cell_size: float = 1000, *, crs: Any = None) -> gpd.GeoDataFrame:
    """The square cells that overlap the boundary, from north-west to south-east.

    Columns: `cell_id`, the centre `x` and `y`, and `area_km2`, the part inside the boundary. `cell_size` is in metres.
    Without `crs`, a suitable metric one is chosen.

    >>> county = gpd.GeoDataFrame(geometry=[shapely.box(500_000, 0, 500_750, 500)], crs=4547)
    >>> fishnet(county, 500)["area_km2"].round(3).tolist()
    [0.25, 0.125]
    """
    crs = grid_crs(boundary, LOCAL if isinstance(crs, str) and crs == "local" else crs)
    return Cells.overlapping(dissolve(to_crs(boundary, crs).geometry.to_numpy()), cell_size, crs).to_frame()
