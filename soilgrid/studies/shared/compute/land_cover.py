"""Land cover, and other kinds of ground, measured in cells or drawn on pixels."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
from affine import Affine

from soilgrid.grid.cover import burn, class_areas_km2, cover
from soilgrid.grid.lattice import Cells
from soilgrid.grid.raster import Raster
from soilgrid.grid.zonal import Overlay
from soilgrid.messages import concerning
from soilgrid.standards.land_cover import NO_DATA, Legend
from soilgrid.studies.shared.area import Area
from soilgrid.studies.shared.inputs import Coverage, LandCoverMap

FINE_M = 25


def cover_areas_km2(land_cover: LandCoverMap, zones: Cells | gpd.GeoDataFrame) -> pd.DataFrame:
    """With a column for each cover."""
    if isinstance(land_cover.layer, Raster):
        by_code = class_areas_km2(zones, land_cover.layer)
        with concerning(land_cover.source):
            areas = by_code.T.groupby(land_cover.legend.classify(by_code.columns)).sum().T
    else:
        groups = land_cover.layer.groupby("cover")
        areas = pd.DataFrame({name: cover(zones, group)["cover_km2"] for name, group in groups})
    return areas.drop(columns=NO_DATA, errors="ignore")


def cover_raster(land_cover: LandCoverMap, values: Mapping[str, float], base: Raster) -> Raster:
    """A value for each cover. Polygons are drawn on the pixels of `base`, divided if they are coarse."""
    layer = land_cover.layer
    if isinstance(layer, Raster):
        return layer.map(partial(_look_up, land_cover.legend, values))
    parts = max(round(base.pixel_m2**0.5 / FINE_M), 1)
    a, b, c, d, e, f = base.transform[:6]
    transform = Affine(a / parts, b / parts, c, d / parts, e / parts, f)
    fine = replace(
        base, shape=(base.shape[0] * parts, base.shape[1] * parts), transform=transform, block_shape=(512, 512)
    )
    return burn(layer, layer["cover"].map(values).to_numpy(float), fine)


def _look_up(legend: Legend, values: Mapping[str, float], codes: np.ndarray) -> np.ndarray:
    flat = codes.ravel()
    starts = np.flatnonzero(np.r_[True, flat[1:] != flat[:-1]])  # a run of one code is looked up once
    index, distinct = pd.factorize(flat[starts])
    covers = [legend.covers.get(legend.find(code) or "", NO_DATA) for code in distinct]
    table = np.array([*(values.get(name, np.nan) for name in covers), np.nan])
    return table[index].repeat(np.diff(starts, append=len(flat))).reshape(codes.shape)


def covered_km2(coverage: Coverage, area: Area) -> np.ndarray:
    """Of each cell."""
    if isinstance(coverage.layer, Raster):
        area.thinly_covered(Overlay(area.cells, coverage.layer).share_with_data, coverage.source)
    return covered_in_km2(coverage, area.cells)


def covered_in_km2(coverage: Coverage, zones: Cells | gpd.GeoDataFrame) -> np.ndarray:
    return cover(zones, coverage.layer, coverage.classes)["cover_km2"].to_numpy()
