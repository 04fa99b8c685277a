"""Layers from a script, which no reader has checked."""

import geopandas as gpd
import numpy as np
import shapely

from soilgrid.grid.outlines import dissolve, parts_of
from soilgrid.messages import problem


def require_dimension(layer: gpd.GeoDataFrame, dimension: int, name: str) -> None:
    """Shapes of another kind would measure 0 everywhere."""
    shapes = layer.geometry.to_numpy()
    shapes = shapes[~shapely.is_missing(shapes) & ~shapely.is_empty(shapes)]
    is_plain = shapely.get_type_id(shapes) != shapely.GeometryType.GEOMETRYCOLLECTION
    if not len(shapes) or (shapely.get_dimensions(shapes[is_plain]) == dimension).any():
        return
    if len(parts_of(shapes, dimension)[0]):
        return
    if dimension == 1:
        raise problem(name, "there are no lines in it. Give such a layer.")
    raise problem(
        name, 'there are no polygons in it. For closed lines or corner points, use read_layer(..., shapes="polygons").'
    )


def valid_zones(zones: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Ground that two parts of a zone share counts once, and both loops of a crossed outline count."""
    require_dimension(zones, 2, "zones")
    shapes = zones.geometry.to_numpy().copy()
    is_collection = shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    faulty = np.flatnonzero(is_collection | (~shapely.is_missing(shapes) & ~shapely.is_valid(shapes)))
    for index in faulty:
        shapes[index] = dissolve(shapes[index : index + 1])
    return gpd.GeoDataFrame(geometry=shapes, index=zones.index, crs=zones.crs) if len(faulty) else zones
