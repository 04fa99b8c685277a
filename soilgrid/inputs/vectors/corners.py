"""Polygons from their corner points, in the order in which they are listed."""

import re
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from soilgrid.inputs.tables.table import Table
from soilgrid.messages import about, note, problem, tr, warn
from soilgrid.standards.pollutants import name_key

CORNER = re.compile(
    r"(?:拐点|界址点|角点|边界点|界桩)(?:编?号|序号|名称?)?|点号|点名|(?:corner|vertex|point)(?:id|no\.?|name)?"
)
PARCEL = (
    "地块编号",
    "地块号",
    "地块名称",
    "地块",
    "宗地号",
    "宗地代码",
    "区块",
    "区域",
    "分区",
    "parcel",
    "parcel_id",
    "polygon",
)
RING = ("圈号", "地块圈号", "环号", "ring", "part")


def area_within(rings: list[np.ndarray], place: object) -> shapely.Geometry:
    """A ring inside a larger one is a hole, and a ring beside it is another part."""
    polygons = [_polygon(ring, place) for points in rings for ring in _closed_runs(points)]
    area, *others = sorted(dict.fromkeys(polygons), key=lambda polygon: -polygon.area)
    for polygon in others:
        is_hole = area.intersection(polygon).area > 0.5 * polygon.area
        area = area.difference(polygon) if is_hole else area.union(polygon)
    return area


def _closed_runs(points: np.ndarray) -> list[np.ndarray]:
    """A ring ends where it returns to its first point."""
    points = points[np.r_[True, np.diff(points, axis=0).any(axis=1)]]
    runs, start = [], 0
    while start < len(points):
        returns = np.flatnonzero((points[start + 1 :] == points[start]).all(axis=1))
        end = start + returns[0] + 2 if len(returns) else len(points)
        runs.append(points[start:end])
        start = end
    return runs


def _polygon(ring: np.ndarray, place: object) -> shapely.Geometry:
    drawn = shapely.Polygon(ring) if len(ring) > 2 else shapely.Polygon()
    valid = shapely.make_valid(drawn, method="structure", keep_collapsed=False)
    if valid.is_empty:
        raise problem(place, "the points enclose no area. Give polygons, or at least three corners of each ring.")
    if abs(valid.area - drawn.area) > 1e-4 * valid.area:  # a ring that merely touches itself is harmless
        at = shapely.is_valid_reason(drawn).partition("[")[2].rstrip("]")
        raise problem(
            place,
            "joined in their order, the points make an outline that crosses itself at {at}. "
            "List the corners in order around it, with a column parcel if there are several; or give polygons.",
            at=at,
        )
    return valid


def join_corners(table: Table) -> Table:
    """From a row for each corner to a row for each parcel, which keeps the cells of its first corner."""
    assert table.shapes is not None
    corner = next((column for column in table.columns if CORNER.fullmatch(name_key(column))), None)
    parcel, ring = table.find(PARCEL, "ignore"), table.find(RING, "ignore")
    blank = table.shapes.isna().to_numpy()
    names = table.texts(corner, "corner") if corner else pd.Series("", table.cells.index)
    if corner:
        table.refuse(blank & (names != "").to_numpy(), corner, tr("has no coordinates. Fill them in."))
    parcels, rings = _filled_down(table, parcel, "parcel")[~blank], _filled_down(table, ring, "ring")[~blank]
    table, names = table.take(~blank), names.to_numpy()[~blank]
    points = shapely.get_coordinates(table.shapes)
    firsts, shapes = [], []
    for rows in pd.Series(parcels).groupby(parcels, sort=False).indices.values():
        ring_rows = [rows[rings[rows] == name] for name in dict.fromkeys(rings[rows])]
        runs = [points[run] for part in ring_rows for run in np.split(part, _restarts(names[part], points[part]))]
        firsts.append(rows[0])
        shapes.append(area_within(runs, table.at(rows[0])))
    (note if corner else warn)(
        about(
            table.place,
            "its {table_count} points are joined in their order, as the corners of polygons: {shapes_count}.",
            table_count=len(table),
            shapes_count=len(shapes),
        )
    )
    if not (parcel or ring) and shapely.get_num_geometries(shapes[0]) == 1:
        _warn_of_groups(table)
    joined = table.take(np.isin(np.arange(len(table)), firsts))
    assert table.shapes is not None
    return replace(joined, shapes=gpd.GeoSeries(np.array(shapes)[np.argsort(firsts)], crs=table.shapes.crs))


def _filled_down(table: Table, column: str | None, role: str) -> np.ndarray:
    if column is None:
        return np.full(len(table), "")
    texts = table.texts(column, role)
    return texts.mask(texts == "").ffill().fillna("").to_numpy()


def _restarts(names: np.ndarray, points: np.ndarray) -> list[int]:
    """Where the first corner's name comes again at another place, and so begins another ring."""
    starts = [0]
    for index in np.flatnonzero(names == names[0]) if names[0] else ():
        if np.abs(points[index] - points[starts[-1]]).max() > 1e-3 * np.ptp(points, axis=0).max():
            starts.append(int(index))
    return starts[1:]


def _warn_of_groups(table: Table) -> None:
    for column in dict.fromkeys(table.columns):
        if table.columns.count(column) > 1:
            continue
        texts = table.peek(column)
        sizes = texts.mask(texts == "").ffill().value_counts()
        if len(sizes) > 1 and sizes.min() > 2 and pd.to_numeric(sizes.index, errors="coerce").isna().all():
            warn(
                about(
                    table.place,
                    "all corners make one polygon. If the column {column} tells parcels apart, rename it parcel.",
                    column=column,
                )
            )
