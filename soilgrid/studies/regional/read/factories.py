"""The industrial source: how far each factory reaches, and its plume in the cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from soilgrid.grid.crs import true_north_deg
from soilgrid.grid.raster import Field, Raster
from soilgrid.grid.zonal import zone_means
from soilgrid.inputs.numbers import readings
from soilgrid.inputs.rasters.fields import MM
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.units import METRES, Units
from soilgrid.inputs.vectors.layers import POINTS, share_inside
from soilgrid.messages import about, concerning, listed, note, problem, tr, warn
from soilgrid.models.diffusion import plume, ranges_on_terrain_m
from soilgrid.models.wind import WindRose
from soilgrid.standards.deposition import DepositionRange, deposition_range
from soilgrid.studies.regional.schema import Factories
from soilgrid.studies.shared.read.reader import InputReader, places

FARTHEST_M = 100_000
NEAREST_M = 30
TABLED_M = 5000  # no industry table goes farther
CHINESE = {
    "name": ["名称", "企业名称"],
    "industry": ["行业"],
    "strength": ["排放强度"],
    "radius_m": ["影响半径"],
    "age_years": ["生产年限"],
    "size": ["规模"],
    "stack_height_m": ["烟囱高度"],
    "sanitary_distance_m": ["卫生防护距离"],
}


@dataclass(frozen=True, eq=False)
class Plumes:
    diffusion: np.ndarray
    factories: gpd.GeoDataFrame
    reach: pd.DataFrame  # what each factory adds to each cell


def _elevation_near(dem: Raster, stack: np.ndarray, crs: CRS, east_m: np.ndarray, north_m: np.ndarray) -> np.ndarray:
    return dem.at(stack[0] + east_m, stack[1] + north_m, crs)


class Industry:
    def __init__(self, source: Factories, reader: InputReader) -> None:
        self.source, self.reader = source, reader
        self.table: Table = reader.layer(source, POINTS, FARTHEST_M)
        table = self.table
        self.xy = places(table)
        rows = table.row_labels()
        self.names = (texts := self._texts("name", literal=False)).where(texts != "", rows)
        self.strength = np.ones(len(table))
        if column := self._column("strength"):
            self.strength = table.numbers(column)
            table.refuse(~(self.strength >= 0), column, tr("is not a strength of 0 or more. Fill it in."))
        else:
            note(about(source, "all factories count equally; strength names a column of weights."))
        self.industry, self.size = self._texts("industry"), self._texts("size")
        self.radius_m, self.stack_m, self.sanitary_m = (
            self._numbers(name, METRES) for name in ("radius_m", "stack_height_m", "sanitary_distance_m")
        )
        self.age_years, self.rain_mm = self._numbers("age_years", {"a": 1, "年": 1}), self._numbers("rain_mm", MM)
        for index in range(len(table)):
            reader.attempt(self._check, index)
            if len(reader.problems.found) > 30:
                break
        if reader.area:
            reach_m = np.fmax(np.nan_to_num(self.radius_m, nan=TABLED_M), self.sanitary_m)
            share_inside(table, reader.outline, source, reach_m.max() + 1.5 * reader.cells.grid.cell_size)

    def _column(self, key: str) -> str | None:
        """The column that a key names or, without the key, one of the key's own name."""
        if given := getattr(self.source, key):
            return self.table.column(given, key)
        if found := self.table.find([key, *CHINESE.get(key, [])], key):
            note(about(self.source, "{key} is from the column {found}.", key=key, found=found))
        return found

    def _texts(self, key: str, *, literal: bool = True) -> pd.Series:
        given = getattr(self.source, key)
        if literal and given is not None and not self.table.find([str(given)], key):
            return pd.Series(str(given), index=range(len(self.table)))
        column = self._column(key)
        texts = self.table.texts(column) if column else pd.Series("", index=range(len(self.table)))
        return texts.mask(self.table.is_missing(texts), "")

    def _numbers(self, key: str, units: Units) -> np.ndarray:
        if isinstance(given := getattr(self.source, key), float):
            return np.full(len(self.table), given)
        if not (column := self._column(key)):
            return np.full(len(self.table), np.nan)
        values = self.table.measure(column, units)
        self.table.refuse(values < 0, column, tr("is negative. Correct it."))
        return values

    def _check(self, index: int) -> None:
        place, radius_m = self.table.at(index), self.radius_m[index]
        if np.isnan(radius_m) and not self.industry[index]:
            raise problem(
                self.source if np.isnan(self.radius_m).all() and not self.industry.any() else place,
                "the reach is not known. Give radius_m, or an industry.",
            )
        if np.isnan(radius_m):
            self._tabled(index, None, np.nan)
        elif not NEAREST_M <= radius_m <= FARTHEST_M:
            raise problem(
                self.source if isinstance(self.source.radius_m, float) else place,
                "a radius of {radius_m:g} m is implausible. Give it in metres, from {nearest_m} to {farthest_m}.",
                radius_m=radius_m,
                nearest_m=NEAREST_M,
                farthest_m=FARTHEST_M,
            )

    def _tabled(self, index: int, rose: WindRose | None, rain_mm: float) -> DepositionRange:
        size = self.size[index]
        with concerning(self.table.at(index)):
            return deposition_range(
                self.industry[index],
                age_years=None if np.isnan(self.age_years[index]) else self.age_years[index],
                size=readings(size).get(".", size) if size else None,
                wind_m_s=rose.mean_speed_m_s if rose else None,
                rain_mm=None if np.isnan(rain_mm) else rain_mm,
                prevailing_wind=bool(rose and rose.has_prevailing_wind),
            )

    def _reaches_m(self, rose: WindRose, north_deg: np.ndarray, rain: Sequence[Field], dem: Field) -> np.ndarray:
        """Rmax (factories, sectors)."""
        cells, reaches = self.reader.cells, np.repeat(self.radius_m[:, None], 16, axis=1)
        by_table, rain_mm = np.flatnonzero(np.isnan(self.radius_m)), self.rain_mm
        if rain and len(by_table):
            yearly, cell = sum(zone_means(cells, month) for month in rain), cells.locate(*self.xy.T)
            local = np.nan_to_num(np.where(cell >= 0, np.asarray(yearly)[cell], np.nan), nan=float(np.nanmean(yearly)))
            rain_mm = np.where(np.isnan(rain_mm), local, rain_mm)
        if not isinstance(dem, Raster) and (self.stack_m > 0).any():
            warn(about(self.source, "stack_height_m is not used, because there is no DEM."))
        unknown: dict[str, list[str]] = {}
        for index in by_table.tolist():
            tabled = self._tabled(index, rose, rain_mm[index])
            reaches[index] = tabled.range_m
            if isinstance(dem, Raster) and self.stack_m[index] > 0:
                ground = partial(_elevation_near, dem, self.xy[index], cells.crs)
                reaches[index] = ranges_on_terrain_m(tabled, self.stack_m[index], north_deg[index], ground)
            for factor in tabled.unknown:
                unknown.setdefault(factor, []).append(self.names[index])
        for factor, names in unknown.items():
            warn(
                about(
                    self.source,
                    "{factor} is not given for {names}, so it does not adjust their reach.",
                    factor=factor,
                    names=listed(names, 5),
                )
            )
        return np.fmax(reaches, self.sanitary_m[:, None])

    def plumes(self, rose: WindRose, rain: Sequence[Field], dem: Field) -> Plumes:
        cells = self.reader.cells
        north_deg = true_north_deg(self.xy[:, 0], self.xy[:, 1], cells.crs)
        reaches = self._reaches_m(rose, north_deg, rain, dem)
        position, rows = cells.spread(np.arange(len(cells))), [np.empty((0, 3))]
        for index, (x, y) in enumerate(self.xy):
            for tile, mean in plume(cells.grid, x, y, rose.coefficient, rose.radii_m(reaches[index]), north_deg[index]):
                hit = (mean * self.strength[index] > 0) & ~np.isnan(position[tile.slices])
                rows.append(
                    np.column_stack(
                        [position[tile.slices][hit], np.full(hit.sum(), index), self.strength[index] * mean[hit]]
                    )
                )
        cell, factory, added = np.vstack(rows).T
        cell, factory = cell.astype(int), factory.astype(int)
        if not len(cell):
            raise problem(
                self.source,
                "no factory reaches the study area. Check the file, its crs and the radii, or leave out [factories].",
            )
        columns = {
            "name": self.names,
            "industry": self.industry,
            "strength": self.strength,
            "radius_m": reaches.max(axis=1),
        }
        factories = gpd.GeoDataFrame(columns, geometry=shapely.points(self.xy), crs=cells.crs)
        reach = {
            "cell_id": cell + 1,
            "factory": factory + 1,
            "name": self.names.to_numpy()[factory],
            "diffusion": added,
        }
        factories.insert(0, "factory", factories.index + 1)
        factories["cells"] = np.bincount(factory, minlength=len(factories))
        return Plumes(np.bincount(cell, added, len(cells)), factories, pd.DataFrame(reach))
