"""Points in each zone."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from soilgrid.grid.crs import crs_of, to_crs
from soilgrid.grid.lattice import Cells
from soilgrid.grid.zones import Zones, simplest, table_for


def as_points(geometries: np.ndarray) -> np.ndarray:
    """Each member of a multipoint, and one point on each other feature."""
    geometries = geometries[~shapely.is_missing(geometries) & ~shapely.is_empty(geometries)]
    kind = shapely.get_type_id(geometries)
    several, shapes = geometries[kind == 4], geometries[(kind != 0) & (kind != 4)]
    return np.concatenate([geometries[kind == 0], shapely.get_parts(several), shapely.point_on_surface(shapes)])


def count(zones: Zones, points: gpd.GeoDataFrame) -> pd.DataFrame:
    """The column `count`: points in each zone. A polygon, such as a school's grounds, counts once.

    A point on an edge between zones counts once: in the cell to its north or east, or in the first of other zones.

    >>> zones = gpd.GeoDataFrame(geometry=[shapely.box(500_000, 0, 502_000, 2000)], crs=4547)
    >>> schools = gpd.GeoDataFrame(geometry=gpd.points_from_xy([500_300, 501_900, 502_400], [700] * 3), crs=4547)
    >>> count(zones, schools)["count"].tolist()
    [2]
    """
    target = simplest(zones)
    places = as_points(to_crs(points, crs_of(target)).geometry.to_numpy())
    if isinstance(target, Cells):
        index = target.grid.locate(*shapely.get_coordinates(places).T)
        counts = np.bincount(index[index >= 0], minlength=target.grid.window.size)
        return table_for(zones, {"count": target.pick(counts.reshape(target.grid.shape))})
    polygons = target.geometry.to_numpy()
    zone, point = shapely.STRtree(places).query(polygons, predicate="intersects")
    counted = shapely.contains_xy(polygons[zone], *shapely.get_coordinates(places[point]).T)
    on_edge = np.flatnonzero(~counted)
    counted[on_edge[np.unique(point[on_edge], return_index=True)[1]]] = True
    return table_for(zones, {"count": np.bincount(zone[counted], minlength=len(polygons))})
