"""Points, lines and polygons from any file: valid, flat, and in a known CRS."""

from dataclasses import replace
from functools import partial

import geopandas as gpd
import numpy as np
import shapely

from soilgrid.engine.workers import map_tiles
from soilgrid.grid.crs import METRES_PER_DEGREE, project
from soilgrid.grid.lattice import Grid
from soilgrid.grid.outlines import parts_of
from soilgrid.inputs.laboratory.delivery import load_samples
from soilgrid.inputs.laboratory.source import SampleSource
from soilgrid.inputs.places.coordinates import refuse_impossible, repair
from soilgrid.inputs.places.systems import check_datum, system_of
from soilgrid.inputs.source import Source
from soilgrid.inputs.tables import sheets
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.vectors.corners import join_corners
from soilgrid.inputs.vectors.drawings import drawn_areas, is_drawing, warn_of_layers
from soilgrid.inputs.vectors.enclosures import close_gaps, enclosed
from soilgrid.inputs.vectors.files import JSON
from soilgrid.inputs.vectors.shapes import read_shapes
from soilgrid.messages import about, note, problem, tr, warn

POINTS, LINES, POLYGONS = 0, 1, 2
TINY_SITE_M = 20
SHAPES_AT_ONCE = 20_000


def load_layer(source: Source, dimension: int | None = None, grid: Grid | None = None, *, whole: bool = False) -> Table:
    """A table with shapes, in the grid's CRS if there is a grid.

    LINES and POLYGONS keep only such shapes. With POINTS, any shape is welcome. Rows without a shape are left out with
    a warning, unless the table is wanted `whole`.
    """
    table, in_metres = load_samples(source) if isinstance(source, SampleSource) else read_shapes(source, dimension)
    table = placed(table, source.placing(), dimension, grid, in_metres=in_metres)
    assert table.shapes is not None
    warn_of_blanks(table, blank := is_blank(table.shapes.to_numpy()), dimension, source.placing())
    return table if whole else table.take(~blank)


def placed(table: Table, source: Source, dimension: int | None, grid: Grid | None, *, in_metres: bool = False) -> Table:
    """With its shapes put right. One of another dimension becomes None."""
    assert table.shapes is not None
    shapes = table.shapes.to_numpy().copy()
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    if not len(points):
        raise problem(source, "no row has coordinates. Fill them in.")
    typical = tuple(np.median(points, axis=0))
    file_wkt = table.shapes.crs.to_wkt() if table.shapes.crs else None
    system = system_of(source, file_wkt, typical, assumed=source.path.suffix.lower() in JSON)
    if system.crs.is_engineering and system.scale == 1 and not in_metres and len(points) > 9:
        _warn_if_tiny(points, source)
    system = replace(system, scale=1.0) if in_metres else system
    near, rows = (grid.bounds, grid.crs) if grid else None, partial(_row_numbers, table, owner)
    moved, crs = repair(points, system, source, near, rows), system.crs
    refuse_impossible(table, owner, moved, crs)
    if grid is not None:
        check_datum(source, crs, grid.crs, tuple(np.median(moved, axis=0)))
        moved, crs = np.column_stack(project(moved[:, 0], moved[:, 1], crs, grid.crs)), grid.crs
    if not np.array_equal(moved, points):
        # What is too far away to project is too far away to matter.
        shapes = shapely.set_coordinates(shapes, np.nan_to_num(moved, nan=1e9, posinf=1e9, neginf=-1e9))
    table = replace(table, shapes=gpd.GeoSeries(_valid(shapes, source), crs=crs))
    if dimension == POLYGONS:
        table = _as_areas(table, source)
    elif is_drawing(source):
        warn_of_layers(table, source)
    assert table.shapes is not None
    shapes = _of_dimension(table.shapes.to_numpy().copy(), dimension, source)
    return replace(table, shapes=gpd.GeoSeries(shapes, crs=crs))


def is_blank(shapes: np.ndarray) -> np.ndarray:
    return shapely.is_missing(shapes) | shapely.is_empty(shapes)


def warn_of_blanks(table: Table, blank: np.ndarray, dimension: int | None, source: Source) -> None:
    if blank.any():
        kind = {LINES: tr("line"), POLYGONS: tr("polygon")}.get(dimension or 0, tr("place"))
        warn(
            about(
                source,
                "{blank_count} of {count} rows have no {kind} and do not count: rows {rows}.",
                blank_count=blank.sum(),
                count=len(blank),
                kind=kind,
                rows=table.row_numbers(blank),
            )
        )


def _row_numbers(table: Table, owner: np.ndarray, chosen: np.ndarray) -> str:
    return table.row_numbers(np.isin(np.arange(len(table)), owner[chosen]))


def _as_areas(table: Table, source: Source) -> Table:
    """Polygons from a drawing, from lines, or from a table of corners."""
    assert table.shapes is not None
    shapes, crs = table.shapes.to_numpy(), table.shapes.crs
    highest = shapely.get_dimensions(shapes).max()
    if highest == POINTS and source.path.suffix.lower() in sheets.SUFFIXES:
        return join_corners(table) if shapely.get_num_coordinates(shapes).max() == 1 else table
    if highest == POINTS or (highest == POLYGONS and not is_drawing(source)):
        return table
    shapes = close_gaps(shapes, METRES_PER_DEGREE if crs.is_geographic else 1, source)
    if not is_drawing(source):
        return replace(table, shapes=gpd.GeoSeries(enclosed(shapes, source), crs=crs))
    areas = drawn_areas(table, shapes, source)
    return replace(table, shapes=gpd.GeoSeries(areas, crs=crs)).take(~shapely.is_missing(areas))


def _warn_if_tiny(points: np.ndarray, source: Source) -> None:
    if (span := np.ptp(points, axis=0).max()) < TINY_SITE_M:
        warn(
            about(source, 'the coordinates span only {span:.3g} m. If they are in km, set crs = "local_km".', span=span)
        )


def _valid(shapes: np.ndarray, source: Source) -> np.ndarray:
    areas = np.flatnonzero(shapely.get_dimensions(shapes) == POLYGONS)
    is_valid = map_tiles(shapely.is_valid, np.array_split(shapes[areas], len(areas) // SHAPES_AT_ONCE + 1), local=True)
    if len(invalid := areas[~np.concatenate(is_valid)]):
        shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
        note(about(source, "{count} invalid polygons are repaired.", count=len(invalid)))
    return shapes


def _of_dimension(shapes: np.ndarray, dimension: int | None, source: Source) -> np.ndarray:
    if not dimension:
        return shapes
    for index in np.flatnonzero(shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION):
        shapes[index] = shapely.union_all(parts_of(shapes[index : index + 1], dimension)[0])
    fits = (shapely.get_dimensions(shapes) == dimension) & ~shapely.is_empty(shapes)
    if not fits.any():
        raise problem(
            source,
            "there are no {text} in it. Give such a layer.",
            text=tr("lines") if dimension == LINES else tr("polygons or closed lines"),
        )
    shapes[~fits] = None
    return shapes


def share_inside(table: Table, area: shapely.Geometry, source: Source, reach_m: float = 0) -> float:
    """The share of the rows that touch the area, or come within reach of it. An error if there are none."""
    assert table.shapes is not None
    shapes = table.shapes.to_numpy()
    shapely.prepare(area)
    inside = shapely.intersects(area, shapes)
    if not inside.any() and not (reach_m and shapely.dwithin(area, shapes, reach_m).any()):
        gap_km = shapely.distance(area.envelope, shapes).min() / 1000
        raise problem(
            source,
            "nothing in it lies in the study area; the nearest is {gap_km:,.1f} km or more away. "
            "Check that it is the right file, and its crs, x and y.",
            gap_km=gap_km,
        )
    return float(inside.mean())
