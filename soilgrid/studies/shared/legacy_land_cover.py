"""Land cover by kind, whether it comes as a raster or as polygons."""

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
from soilgrid.inputs.rasters.files import is_raster
from soilgrid.inputs.vectors.layers import POLYGONS
from soilgrid.messages import concerning, listed, problem
from soilgrid.standards.land_cover import LEGENDS, NO_DATA, Legend
from soilgrid.studies.shared.read.reader import InputReader, features
from soilgrid.studies.shared.schema import LandCover

FINE_M = 25
CODE_COLUMNS = ("DLBM", "地类编码", "code", "gridcode", "class")


class Ground:
    def __init__(self, source: LandCover, reader: InputReader) -> None:
        self.source, self.reader = source, reader
        self.raster = reader.raster(source) if is_raster(source) else None
        if not source.legend and not source.classes:
            raise problem(
                source,
                "say what its codes mean: set legend to one of {legends}, or give classes.",
                legends=listed(LEGENDS),
            )
        with concerning(source):
            self.legend = Legend.build(source.legend, source.classes)
            if self.raster is None:
                table = reader.layer(source, POLYGONS)
                column = table.column(source.column, "column", CODE_COLUMNS)
                is_numeric = table.cells[column].dtype.kind in "iuf"  # and so has lost its leading zeros
                codes = pd.Series(table.numbers(column)) if is_numeric else table.texts(column)
                covers = codes.map(self.legend.classify(set(codes.dropna()) - {""}))
                self.polygons = features(table, cover=covers.fillna(NO_DATA))
        if reader.area:
            self.areas_km2 = self._measure()  # now, because only this finds every unknown code

    def _measure(self) -> pd.DataFrame:
        """A row for each cell and a column for each cover found. NaN in cells without data."""
        cells = self.reader.cells
        areas = self.areas_in(cells)
        self.reader.thinly_covered(areas.sum(axis=1).to_numpy() / cells.grid.cell_km2, self.source)
        return areas.where(areas.sum(axis=1) > 0, axis=0)

    def areas_in(self, zones: Cells | gpd.GeoDataFrame) -> pd.DataFrame:
        """In km², with a column for each cover."""
        if self.raster is None:
            groups = self.polygons.groupby("cover")
            areas = pd.DataFrame({name: cover(zones, group)["cover_km2"] for name, group in groups})
        else:
            by_code = class_areas_km2(zones, self.raster)
            with concerning(self.source):
                areas = by_code.T.groupby(self.legend.classify(by_code.columns)).sum().T
        return areas.drop(columns=NO_DATA, errors="ignore")

    def weighted_km2(self, values: Mapping[str, float]) -> np.ndarray:
        weights = [values.get(name, 0) for name in self.areas_km2.columns]
        return self.areas_km2.to_numpy() @ weights if weights else np.full(len(self.areas_km2), np.nan)

    def as_raster(self, values: Mapping[str, float], base: Raster) -> Raster:
        """A value for each cover. Polygons are drawn on the pixels of `base`, divided if they are coarse."""
        if self.raster is None:
            parts = max(round(base.pixel_m2**0.5 / FINE_M), 1)
            a, b, c, d, e, f = base.transform[:6]
            shape, transform = (
                (base.shape[0] * parts, base.shape[1] * parts),
                Affine(a / parts, b / parts, c, d / parts, e / parts, f),
            )
            fine = replace(base, shape=shape, transform=transform, block_shape=(512, 512))
            return burn(self.polygons, self.polygons["cover"].map(values).to_numpy(float), fine)

        return self.raster.map(partial(_look_up, self.legend, values))


def _look_up(legend: Legend, values: Mapping[str, float], codes: np.ndarray) -> np.ndarray:
    flat = codes.ravel()
    starts = np.flatnonzero(np.r_[True, flat[1:] != flat[:-1]])  # a run of one code is looked up once
    index, found = pd.factorize(flat[starts])
    covers = [legend.covers.get(legend.find(code) or "", NO_DATA) for code in found]
    table = np.array([*(values.get(name, np.nan) for name in covers), np.nan])
    return table[index].repeat(np.diff(starts, append=len(flat))).reshape(codes.shape)


def use_shares(reader: InputReader, ground: Ground | None, farmland_km2: np.ndarray | None, rest: str) -> pd.DataFrame:
    from soilgrid.studies.shared.compute import compliance
    from soilgrid.studies.shared.inputs import LandCoverMap

    assert reader.area
    cover = ground and LandCoverMap(
        str(ground.source), ground.raster or ground.polygons, ground.legend, ground.areas_km2
    )
    return compliance.use_shares(reader.area, cover or None, farmland_km2, rest)
