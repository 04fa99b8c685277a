"""The outline to treat as a surveyor sets it out: numbered parts, and the corners of each."""

from collections.abc import Iterator
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

DECIMALS = 3  # of a metre, as in a table of boundary points
STRAIGHT_M = 1e-6  # a point that is nearer than this to the line between its neighbours is no corner


@dataclass(frozen=True, eq=False)
class SettingOut:
    parts: pd.DataFrame  # indexed as the polygons were
    corners: pd.DataFrame


def setting_out(polygons: gpd.GeoDataFrame) -> SettingOut | None:
    """Parts are numbered downwards, by size, and then from the north. Areas are those of the listed coordinates."""
    bounds, depths_cm = polygons.bounds, polygons["top_cm"].fillna(0)
    ordered = polygons.iloc[np.lexsort([bounds["minx"], -bounds["maxy"], -polygons.area.round(DECIMALS), depths_cm])]
    parts: dict[int, dict[str, float]] = {}
    tables = []
    for index, polygon in ordered.iterrows():
        if not (rings := list(_rings(polygon.geometry))):
            continue
        place = {"top_cm": polygon["top_cm"], "bottom_cm": polygon["bottom_cm"], "outline_part": len(parts) + 1}
        area_m2 = shapely.Polygon(rings[0], rings[1:]).area
        parts[index] = place | {
            "corners": sum(map(len, rings)),
            "holes": len(rings) - 1,
            "outline_m2": area_m2,
            "outline_m3": area_m2 * (polygon["bottom_cm"] - polygon["top_cm"]) / 100,
        }
        for hole, ring in enumerate(rings):
            sides_m = np.hypot(*(np.roll(ring, -1, axis=0) - ring).T).round(DECIMALS)
            columns = {"hole": hole, "northing_m": ring[:, 1], "easting_m": ring[:, 0], "side_m": sides_m}
            tables.append(pd.DataFrame(place | columns))
    if not parts:
        return None
    corners = pd.concat(tables, ignore_index=True)
    corners.insert(4, "corner", [f"J{number}" for number in range(1, len(corners) + 1)])
    return SettingOut(pd.DataFrame.from_dict(parts, orient="index"), corners)


def _rings(polygon: shapely.Polygon) -> Iterator[np.ndarray]:
    """The outer ring and then the holes, from north to south. A sliver under a millimetre wide has none."""
    outer = _corners(polygon.exterior)
    if len(outer):
        yield outer
        holes = filter(len, map(_corners, polygon.interiors))
        yield from sorted(holes, key=lambda ring: (-ring[0, 1], ring[0, 0]))


def _corners(ring: shapely.LinearRing) -> np.ndarray:
    """Rows of easting and northing: clockwise, from the westernmost of the northernmost corners."""
    points = shapely.get_coordinates(shapely.simplify(ring, STRAIGHT_M))[:-1].round(DECIMALS)
    points = points[(points != np.roll(points, 1, axis=0)).any(axis=1)]
    if len(points) < 3 or shapely.Polygon(points).area == 0:
        return np.empty((0, 2))
    if shapely.LinearRing(points).is_ccw:
        points = points[::-1]
    return np.roll(points, -np.lexsort([points[:, 0], -points[:, 1]])[0], axis=0)
