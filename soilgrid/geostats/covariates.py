"""What is known all over the map and may explain a pollutant: rasters, classes, and distances to features."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from scipy.spatial import KDTree

from soilgrid.engine.workers import map_tiles
from soilgrid.grid.crs import project
from soilgrid.grid.outlines import parts_of, to_pixels
from soilgrid.grid.raster import Raster
from soilgrid.messages import problem

Kind = Literal["auto", "number", "classes"]

MOST_CLASSES = 20
POINTS_AT_ONCE, PIXELS_AT_ONCE, SEGMENTS_TOGETHER = 2**16, 1024, 8
READINGS_KEPT = 4  # every pollutant asks for the same few sets of points


@dataclass(frozen=True, eq=False)
class Covariate:
    """`read` gives its values at points (n, 2), and NaN in a gap. A class with a name is its index in `labels`."""

    name: str
    read: Callable[[np.ndarray], np.ndarray]
    kind: Kind = "auto"
    labels: tuple[str, ...] = ()

    @cached_property
    def _readings(self) -> dict[bytes, np.ndarray]:
        return {}

    def at(self, points: np.ndarray) -> np.ndarray:
        """For points of any shape (..., 2)."""
        xy = np.ascontiguousarray(points, float).reshape(-1, 2)
        key, readings = hashlib.sha256(xy.data).digest(), self._readings
        values = readings.pop(key, None)
        if values is None:
            values = self.read(xy)
            values = np.where(np.isfinite(values), values, np.nan)
        readings[key] = values
        for oldest in list(readings)[:-READINGS_KEPT]:
            readings.pop(oldest, None)
        return values.reshape(points.shape[:-1])

    @classmethod
    def of_raster(cls, name: str, raster: Raster, crs: CRS, kind: Kind = "auto") -> "Covariate":
        """The pixel under each point. `crs` is that of the points."""
        return cls(name, partial(_pixels, raster, crs), kind)

    @classmethod
    def of_distance(cls, name: str, shapes: np.ndarray) -> "Covariate":
        """In metres to the nearest shape; 0 inside a polygon."""
        shapes = shapes[~shapely.is_missing(shapes) & ~shapely.is_empty(shapes)]
        if not len(shapes):
            raise problem(name, "it has no shapes to measure a distance to. Give points, lines or polygons.")
        areas = parts_of(shapes, 2)[0]
        lines = np.concatenate([parts_of(shapes, 1)[0], shapely.get_rings(areas)])
        pieces = shapely.STRtree(np.concatenate([parts_of(shapes, 0)[0], _short_pieces(lines)]))
        return cls(name, partial(_in_parts, partial(_distance_m, pieces, shapely.STRtree(areas))), "number")

    @classmethod
    def of_attribute(cls, name: str, shapes: np.ndarray, column: pd.Series, kind: Kind = "auto") -> "Covariate":
        """That of the polygon under each point; or, of a lattice of points, that of the nearest."""
        is_placed = ~shapely.is_missing(shapes) & ~shapely.is_empty(shapes)
        shapes, (values, kind, labels) = shapes[is_placed], coded(name, column[is_placed], kind)
        dimensions = set(shapely.get_dimensions(shapes).tolist())
        if dimensions == {2}:
            order = np.argsort(-shapely.area(shapes), kind="stable")
            read = partial(_of_polygon, shapely.STRtree(shapes[order]), values[order])
        elif dimensions == {0} and len(shapes) > 1:
            read = partial(_of_nearest, shapely.get_coordinates(shapely.centroid(shapes)), values)
        else:
            raise problem(name, "a column can be read from polygons or from a lattice of points. Give one of these.")
        return cls(name, partial(_in_parts, read) if dimensions == {2} else read, kind, labels)


def coded(name: str, column: pd.Series, kind: Kind) -> tuple[np.ndarray, Kind, tuple[str, ...]]:
    """A column's values as numbers, with its kind and the names of its classes.

    >>> coded("rock", pd.Series(["shale", "Granite ", None, "granite"]), "auto")
    (array([ 1.,  0., nan,  0.]), 'classes', ('granite', 'shale'))
    """
    if column.dtype.kind in "iufb":
        return column.to_numpy(float, na_value=np.nan), kind, ()
    texts = column.astype(object).where(column.notna(), "").astype(str).str.strip()
    numbers = pd.to_numeric(texts, errors="coerce").astype(float)
    words = texts[numbers.isna() & (texts != "")]
    if kind == "auto" and (isinstance(column.dtype, pd.CategoricalDtype) or texts.str.fullmatch(r"0\d+").any()):
        kind = "classes"
    if words.empty:
        return numbers.to_numpy(), kind, ()
    if kind == "number" or (kind == "auto" and numbers.nunique() > max(MOST_CLASSES, words.nunique())):
        raise problem(name, '"{text}" is not a number. Correct it, or empty it.', text=words.iloc[0])
    names = texts.str.casefold().where(numbers.isna(), numbers.map("{:.15g}".format))
    codes, labels = pd.factorize(names.mask(texts == ""), sort=True)
    return np.where(codes < 0, np.nan, codes), "classes", tuple(labels)


def _in_parts(read: Callable[[np.ndarray], np.ndarray], xy: np.ndarray) -> np.ndarray:
    parts = [xy[start : start + POINTS_AT_ONCE] for start in range(0, len(xy), POINTS_AT_ONCE)]
    return np.concatenate([[], *map_tiles(read, parts, local=True)])


def _pixels(raster: Raster, crs: CRS, xy: np.ndarray) -> np.ndarray:
    """A tile at a time, since the whole raster may not fit in memory."""
    x, y = project(xy[:, 0], xy[:, 1], crs, raster.crs)
    tiles = pd.DataFrame(np.nan_to_num(to_pixels(x, y, raster.transform), posinf=np.nan, neginf=np.nan))
    values = np.full(len(xy), np.nan)
    for rows in (tiles // PIXELS_AT_ONCE).groupby([0, 1]).indices.values():
        values[rows] = raster.at(x[rows], y[rows], raster.crs)
    return values


def _short_pieces(lines: np.ndarray) -> np.ndarray:
    """A tree cannot prune within one long river."""
    xy, line = shapely.get_coordinates(lines, return_index=True)
    starts = np.flatnonzero(np.diff(line) == 0)
    if not len(starts):
        return np.empty(0, object)
    is_first = (np.arange(len(starts)) % SEGMENTS_TOGETHER == 0) | (np.diff(starts, prepend=-2) > 1)
    return shapely.linestrings(xy[np.add.outer(starts, [0, 1]).ravel()], indices=(np.cumsum(is_first) - 1).repeat(2))


def _distance_m(pieces: shapely.STRtree, areas: shapely.STRtree, xy: np.ndarray) -> np.ndarray:
    points, distance_m = shapely.points(xy), np.full(len(xy), np.nan)
    (which, _), nearest_m = pieces.query_nearest(points, return_distance=True, all_matches=False)
    distance_m[which] = nearest_m
    distance_m[_polygon_under(areas, points) >= 0] = 0
    return distance_m


def _polygon_under(polygons: shapely.STRtree, points: np.ndarray) -> np.ndarray:
    """The index of the last one that holds each point, or -1."""
    near = polygons.query(shapely.box(*shapely.total_bounds(points)))
    # With the polygons as the query, each is prepared once. They are copies, since threads cannot share that.
    copies = shapely.from_wkb(shapely.to_wkb(polygons.geometries[near]))
    polygon, point = shapely.STRtree(points).query(copies, "intersects")
    under = np.full(len(points), -1)
    np.maximum.at(under, point, near[polygon])
    return under


def _of_polygon(polygons: shapely.STRtree, values: np.ndarray, xy: np.ndarray) -> np.ndarray:
    return np.append(values, np.nan)[_polygon_under(polygons, shapely.points(xy))]


def _of_nearest(lattice: np.ndarray, values: np.ndarray, xy: np.ndarray) -> np.ndarray:
    tree = KDTree(lattice)
    spacing_m = np.quantile(tree.query(lattice, 2)[0][:, 1], 0.9)
    return np.append(values, np.nan)[tree.query(xy, distance_upper_bound=1.5 * spacing_m)[1]]
