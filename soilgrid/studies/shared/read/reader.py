"""Reading a study's inputs against its area, and gathering every problem on the way."""

from collections.abc import Callable
from functools import partial
from typing import Any, ParamSpec, TypeVar

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from soilgrid.engine.cache import cached
from soilgrid.grid.crs import describe, grid_crs, to_crs
from soilgrid.grid.lattice import Cells
from soilgrid.grid.lines import length
from soilgrid.grid.outlines import dissolve
from soilgrid.grid.raster import Field, Raster
from soilgrid.grid.zonal import Overlay
from soilgrid.inputs.places.systems import check_datum, parse_system
from soilgrid.inputs.places.whereabouts import say_where
from soilgrid.inputs.rasters.fields import Quantity, load_field, preview
from soilgrid.inputs.rasters.files import load_raster
from soilgrid.inputs.source import Source
from soilgrid.inputs.tables.accounts import accounting
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.vectors.batches import sum_over_lines
from soilgrid.inputs.vectors.layers import LINES, POINTS, POLYGONS, load_layer, share_inside
from soilgrid.messages import InputError, Problems, concerning, note, recording, replay, tr
from soilgrid.studies.shared.area import Area
from soilgrid.studies.shared.read.cell_size import Outline

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")


def read_area(boundary: Source, cell_size: float, crs: str | None) -> Area:
    outline = read_outline(boundary, crs)
    with concerning(boundary):
        return outline.divided(cell_size)


def read_outline(boundary: Source, crs: str | None, *, hull: bool = False) -> Outline:
    """With `hull`, the convex hull of the file's shapes."""
    layer = gpd.GeoDataFrame(geometry=load_layer(boundary, POINTS if hull else POLYGONS).shapes)
    say_where(tuple(layer.total_bounds), layer.crs, boundary)
    with concerning(boundary):
        target = grid_crs(layer, parse_system(crs).crs if crs else None)
        check_datum(boundary, layer.crs, target, tuple(layer.total_bounds[:2]))
        shapes = to_crs(layer, target)
    if not crs:
        note(tr("The grid is in {target_crs}; crs sets another.", target_crs=describe(target)))
    if hull:
        return Outline(shapely.multipoints(shapes.get_coordinates()).convex_hull, target, is_hull=True)
    return Outline(dissolve(shapes.geometry.to_numpy()), target)


def _layer_in(area: Area, source: Source, dimension: int, reach_m: float = 0) -> tuple[Table, float]:
    table = load_layer(source, dimension, area.cells.grid)
    return table, share_inside(table, area.outline, source, max(reach_m, area.cells.grid.cell_size))


def _km_and_lines_inside(cells: Cells, outline_wkb: bytes, lines: gpd.GeoSeries) -> np.ndarray:
    """The length in each cell, and then one more number. Each batch has its own outline: threads cannot share one."""
    shapely.prepare(outline := shapely.from_wkb(outline_wkb))
    inside = shapely.intersects(outline, lines.to_numpy()).sum()
    return np.append(length(cells, gpd.GeoDataFrame(geometry=lines))["length_km"], inside)


@cached
def _length_km(area: Area, source: Source) -> tuple[np.ndarray, int, float]:
    with accounting():  # none is kept, or a rerun from the cache would say less
        with recording() as journal:
            summed = sum_over_lines(
                source, area.cells.grid, partial(_km_and_lines_inside, area.cells, area.outline.wkb)
            )
        if summed is not None and summed[0][-1]:
            replay(journal)
            return summed[0][:-1], summed[1], float(summed[0][-1] / summed[1])
        table, share = _layer_in(area, source, LINES)
    return length(area.cells, features(table))["length_km"].to_numpy(), len(table), share


class InputReader:
    """Reads a study's files against its area. A problem with one file does not stop the others from being read."""

    def __init__(self, problems: Problems) -> None:
        self.problems = problems
        self.area: Area | None = None
        self.cell_size_reason = ""  # why the cells have their size, if it was chosen for the user
        self.broken: set[str] = set()  # sections left out because their keys are wrong
        self._rasters: list[tuple[object, Raster]] = []
        self._layers: list[tuple[Source, int, float]] = []

    @property
    def cells(self) -> Cells:
        assert self.area is not None
        return self.area.cells

    @property
    def outline(self) -> shapely.Geometry:
        assert self.area is not None
        return self.area.outline

    @property
    def known_cells(self) -> Cells | None:
        return self.area.cells if self.area else None

    def collect_errors(
        self, read: Callable[Arguments, Value], *arguments: Arguments.args, **options: Arguments.kwargs
    ) -> Value | None:
        """What `read` returns; or None if it found a problem, which is kept to be reported with all the others."""
        with self.problems.gather():
            return read(*arguments, **options)
        return None

    def sound(self, value: Value | None) -> Value:
        """A value that the study cannot do without. Reading ends here if any problem has been found."""
        if self.problems.messages or value is None:
            raise InputError(*self.problems.messages)
        return value

    def require(self, given: object, needed: str, needer: str) -> None:
        if given is None and not any(f"[{section}" in needed for section in self.broken):
            self.problems.messages.append(tr("{needer} needs {needed}. Add it.", needer=needer, needed=needed))

    def layer(self, source: Source, dimension: int, reach_m: float = 0) -> Table:
        if self.area is None:
            return load_layer(source, dimension)
        table, share = _layer_in(self.area, source, dimension, reach_m)
        self._layers.append((source, len(table), share))
        return table

    def length_km(self, source: Source) -> np.ndarray | None:
        """Of a file's lines in each cell. Measured as it is read, because a province's roads fill a gigabyte."""
        if self.area is None:
            load_layer(source, LINES)
            return None
        km, rows, share = _length_km(self.area, source)
        self._layers.append((source, rows, share))
        return km

    def raster(self, source: Source) -> Raster:
        raster = load_raster(source)
        preview(raster, self.known_cells, source)
        return self.track(source, raster)

    def track(self, source: object, field: Value) -> Value:
        """Keeps a raster for the table of coverage, under the name of its source."""
        if isinstance(field, Raster):
            self._rasters.append((source, field))
        return field

    def field(self, given: Source | float | None, quantity: Quantity, key: str) -> Field:
        """NaN stands in for what is not given or has a problem."""
        field = None if given is None else self.collect_errors(load_field, given, quantity, self.known_cells, key)
        return np.nan if field is None else self.track(given, field)

    def coverage(self) -> pd.DataFrame:
        """For a raster, the share of the area with data; for a layer, the share of its rows inside.

        Reads every pixel.
        """
        rows = [(str(source), rows, share) for source, rows, share in self._layers]
        for source, raster in self._rasters if self.area else ():
            with self.problems.gather():
                inside = self.cells.area_km2 / self.cells.grid.cell_km2
                share = np.minimum(Overlay(self.cells, raster).share_with_data, inside).sum() / inside.sum()
                rows.append((str(source), 0, share))
                if share == 0:
                    raise InputError(tr("{source}: it has no data in the study area.", source=source))
        frame = pd.DataFrame(rows, columns=["file", "rows", "share"])
        return frame.groupby(["file", "rows"], as_index=False, sort=False).min()


def features(table: Table, **columns: Any) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(columns, geometry=table.shapes)


def places(table: Table) -> np.ndarray:
    """One point (n, 2) for each row."""
    assert table.shapes is not None
    return shapely.get_coordinates(shapely.point_on_surface(table.shapes.to_numpy()))
