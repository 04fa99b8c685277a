"""The area that classes of a raster, or polygons, cover in each zone."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from rasterio.features import rasterize

from soilgrid.engine.cache import cached
from soilgrid.grid.arguments import require_dimension
from soilgrid.grid.crs import in_metres, to_crs
from soilgrid.grid.lattice import Cells
from soilgrid.grid.outlines import dissolve, parts_of
from soilgrid.grid.raster import Raster
from soilgrid.grid.tiles import Window
from soilgrid.grid.zonal import Overlay
from soilgrid.grid.zones import Zones, simplest, table_for, whole_area_km2
from soilgrid.messages import InputError, tr


def cover(zones: Zones, layer: Any, classes: Sequence[float] | None = None) -> pd.DataFrame:
    """The columns `cover_km2` and `share`.

    For a raster, the area of the given classes, and its share of the area that has data; NaN where none has.
    For polygons, the area that any of them covers (overlaps count once), and its share of the zone.

    >>> zones = gpd.GeoDataFrame(geometry=[shapely.box(500_000, 0, 502_000, 2000)], crs=4547)
    >>> lake = gpd.GeoDataFrame(geometry=[shapely.box(501_000, 500, 503_000, 2500)], crs=4547)
    >>> cover(zones, lake).round(3).to_dict("list")
    {'cover_km2': [1.5], 'share': [0.375]}
    """
    target = simplest(zones)
    area_km2 = whole_area_km2(target)
    if isinstance(layer, gpd.GeoDataFrame) == (classes is not None):
        raise InputError(
            tr("give classes for a raster, such as 1,2. For polygons give none, and select the rows first.")
        )
    if classes is None:
        require_dimension(layer, 2, "layer")
        share = _polygon_share(target, layer)
        return table_for(zones, {"cover_km2": share * area_km2, "share": share})

    def is_chosen(codes: np.ndarray) -> np.ndarray:
        chosen = np.zeros(codes.shape, bool)
        for code in classes:
            chosen |= codes == code
        flags = chosen.astype(float)
        flags[np.isnan(codes)] = np.nan
        return flags

    overlay = Overlay(target, Raster.of(layer).map(is_chosen))
    share = overlay.statistic("mean").clip(0, 1)
    return table_for(zones, {"cover_km2": share * overlay.share_with_data * area_km2, "share": share})


def _polygon_share(zones: Zones, polygons: gpd.GeoDataFrame) -> np.ndarray:
    if isinstance(zones, Cells):
        near = to_crs(polygons, zones.crs).geometry.to_numpy()
        near = near[shapely.intersects(shapely.envelope(near), shapely.box(*zones.grid.bounds))]
        return zones.pick(zones.grid.shares(dissolve(near)))
    zones = in_metres(zones)
    shapes = zones.geometry.to_numpy()
    parts = parts_of(np.array([dissolve(to_crs(polygons, zones.crs).geometry.to_numpy())]), 2)[0]
    zone, part = shapely.STRtree(parts).query(shapes, predicate="intersects")
    covered = np.bincount(zone, shapely.area(shapely.intersection(shapes[zone], parts[part])), minlength=len(shapes))
    with np.errstate(invalid="ignore"):
        return covered / shapely.area(shapes)


@cached
def class_areas_km2(zones: Zones, raster: Raster) -> pd.DataFrame:
    """A row for each zone and a column for each value of the raster."""
    overlay = Overlay(zones, raster)
    weights = overlay.tallies.pivot(index="zone", columns="value", values="weight")
    weights = weights.reindex(range(len(zones))).fillna(0)
    shares = weights.div(overlay.whole_weights, axis=0).fillna(0).clip(upper=1).round(12)
    return shares.mul(whole_area_km2(zones), axis=0)


def burn(polygons: gpd.GeoDataFrame, values: np.ndarray, base: Raster) -> Raster:
    """The value of the polygon at the centre of each pixel of `base`."""
    shapes = to_crs(polygons, base.crs).geometry.to_numpy()
    tree = shapely.STRtree(shapes)

    def read(window: Window) -> np.ndarray:
        near = np.sort(tree.query(shapely.box(*base.bounds_of(window))))
        out = np.full(window.shape, np.nan)
        if len(near):
            rasterize(zip(shapes[near], values[near], strict=True), out=out, transform=base.transform_of(window))
        return out

    return replace(base, read=read)
