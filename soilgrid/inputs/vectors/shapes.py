"""The shapes of a file's rows, as the file has them."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import shapely

from soilgrid.inputs.places.coordinates import has_coordinates, read_coordinates
from soilgrid.inputs.source import Source
from soilgrid.inputs.tables import sheets
from soilgrid.inputs.tables.files import load_table
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.vectors.files import read_features
from soilgrid.inputs.vectors.geometries import from_wkt
from soilgrid.inputs.vectors.registry import is_registry, read_registry
from soilgrid.messages import tr

WKT = ("wkt", "geometry", "geom")


def read_shapes(source: Source, dimension: int | None) -> tuple[Table, bool]:
    """Also whether the coordinates are known to be in metres."""
    if source.path.suffix.lower() not in sheets.SUFFIXES:
        return read_features(source, dimension), False
    if is_registry(source):
        return read_registry(source), False
    return shapes_of(load_table(source, lambda table: has_coordinates(table, source)), source)


def has_shapes(table: Table, source: Source) -> bool:
    return has_coordinates(table, source) or table.find(WKT, "x") is not None


def shapes_of(table: Table, source: Source) -> tuple[Table, bool]:
    if not has_coordinates(table, source) and (column := table.find(WKT, "x")):
        texts = table.texts(column, "shape")
        shapes = from_wkt(texts.to_numpy())
        table.refuse(shapely.is_missing(shapes) & ~table.is_missing(texts), column, tr("is not WKT."))
        return replace(table, shapes=gpd.GeoSeries(shapely.force_2d(shapes))), False
    points, in_metres = read_coordinates(table, source)
    blank = np.isnan(points).any(axis=1)
    if not blank.all() and np.abs(np.median(points[~blank], axis=0)).min() > 5 and "local" not in str(source.crs):
        blank |= (points == 0).all(axis=1)  # what a GPS or a geocoder leaves when it fails
    return replace(table, shapes=gpd.GeoSeries(shapely.points(points)).mask(blank)), in_metres
