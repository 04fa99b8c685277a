"""The points that stand for a target: itself, or a lattice over its area."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from soilgrid.grid.lattice import Cells

POINTS_PER_SIDE = 4
POINTS_PER_POLYGON = 64


def points_per_side(xy: np.ndarray, cells: Cells) -> int:
    """Fewer where cells are small beside the spacing of the samples."""
    places = np.unique(xy.round(1), axis=0)
    spacing_m = np.median(KDTree(places).query(places, 2)[0][:, 1])
    return int(np.clip(np.ceil(2 * cells.grid.cell_size / spacing_m), 1, POINTS_PER_SIDE))


def cell_support(cells: Cells, per_side: int = POINTS_PER_SIDE) -> np.ndarray:
    steps = ((np.arange(per_side) + 0.5) / per_side - 0.5) * cells.grid.cell_size
    return cells.centres[:, None] + np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)


def polygon_support(polygon: shapely.Geometry) -> np.ndarray:
    """Points spread evenly over the polygon: those of a low-discrepancy sequence over its box that fall inside."""
    west, south, east, north = polygon.bounds
    tries = int(min(4 * POINTS_PER_POLYGON * polygon.envelope.area / polygon.area, 1e6))
    plastic = 1.324717957244746
    unit = (0.5 + np.arange(tries)[:, None] / [plastic, plastic**2]) % 1
    points = [west, south] + unit * [east - west, north - south]
    inside = points[shapely.contains_xy(polygon, *points.T)]
    if not len(inside):
        inside = shapely.get_coordinates(polygon.point_on_surface())
    return np.resize(inside, (POINTS_PER_POLYGON, 2))
