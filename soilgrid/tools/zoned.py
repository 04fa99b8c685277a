"""The single steps that add columns to zones."""

from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from soilgrid.grid.cover import cover
from soilgrid.grid.crs import in_metres, is_metric
from soilgrid.grid.lattice import Grid
from soilgrid.grid.lines import length
from soilgrid.grid.points import count
from soilgrid.grid.raster import Raster
from soilgrid.grid.zonal import zonal
from soilgrid.inputs.places.systems import check_datum, parse_system
from soilgrid.inputs.rasters.files import is_raster, load_raster
from soilgrid.inputs.source import Argument, Source
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.vectors.layers import LINES, POINTS, POLYGONS, load_layer, share_inside
from soilgrid.messages import about, listed, note, problem, warn
from soilgrid.tools.arguments import Keys, Outcome, parse_argument


class Zoned:
    """Zones or points, to which a step adds columns."""

    def __init__(
        self, path: Path, layer: str | None, own_crs: str | None, crs: str | None, keys: Keys, *, polygons: bool = True
    ) -> None:
        self.crs, self.keys = crs, keys
        # An offset --crs is the data's. The zones may well be in a true CRS.
        in_doubt = bool(polygons and crs and not own_crs and parse_system(crs).offset)
        source = parse_argument(
            Source if own_crs else Argument, path, None, layer=layer, crs=own_crs or (None if in_doubt else crs)
        )
        self.table = load_layer(source, POLYGONS if polygons else POINTS, whole=True)
        self.zones = self.table.to_frame()
        if in_doubt and self.zones.crs.is_geographic:
            warn(
                about(
                    source,
                    "the zones are not shifted from {crs}. If they too come from a web map, add --zones-crs {crs}.",
                    crs=crs,
                )
            )

    def _source(self, path: Path) -> Argument:
        return parse_argument(Argument, path, self.keys, crs=self.crs)

    def layer(self, source: Source, dimension: int, reach_m: float = 0) -> Table:
        metric = self.zones if is_metric(self.zones.crs) else in_metres(self.zones)
        west, south, east, north = metric.total_bounds
        span_m = max(east - west, north - south, 1)
        table = load_layer(source, dimension, Grid(west, north, span_m, (1, 1), metric.crs))
        share_inside(table, shapely.box(west, south, east, north), source, reach_m)
        return table

    def raster(self, path: Path, source: Source | None = None) -> Raster:
        source = source or self._source(path)
        raster = load_raster(source)
        check_datum(source, raster.crs, self.zones.crs, raster.position(raster.shape[1] / 2, raster.shape[0] / 2))
        if not raster.window_around(tuple(self.zones.total_bounds), self.zones.crs).size:
            raise problem(source, "it does not overlap the zones. Check both files and their CRS.")
        return raster

    def outcome(self, columns: pd.DataFrame) -> Outcome:
        names = {}
        for name in columns:
            tries = [name, *(f"{name}_{number}" for number in range(2, 99))]
            names[name] = next(new for new in tries if new.lower() not in map(str.lower, self.zones.columns))
            if names[name] != name:
                note(about(name, "the zones have such a column; the new one is {names}.", names=names[name]))
        return Outcome(self.zones.join(columns.rename(columns=names)), list(names.values()), columns.attrs)

    def _shapes(self, path: Path, dimension: int) -> gpd.GeoDataFrame:
        return gpd.GeoDataFrame(geometry=self.layer(self._source(path), dimension).shapes)

    def zonal(self, path: Path, statistics: list[str], method: Any) -> Outcome:
        return self.outcome(zonal(self.zones, self.raster(path), statistics, method=method))

    def count(self, path: Path) -> Outcome:
        return self.outcome(count(self.zones, self._shapes(path, POINTS)))

    def length(self, path: Path) -> Outcome:
        return self.outcome(length(self.zones, self._shapes(path, LINES)))

    def cover(self, path: Path, classes: list[str] | None, column: str | None) -> Outcome:
        source = self._source(path)
        if is_raster(source):
            codes = pd.to_numeric(classes or ["none"], errors="coerce")
            if np.isnan(codes).any():
                raise problem(source, "give its classes as numbers, as in --classes 1,2.")
            covered = cover(self.zones, self.raster(path), codes.tolist())
            if not covered["cover_km2"].sum() > 0:
                warn(about(source, "no pixel in the zones is {classes}.", classes=listed(classes or ())))
            return self.outcome(covered)
        table = self.layer(source, POLYGONS)
        if classes:
            from soilgrid.studies.shared.read.land_cover import CODE_COLUMNS  # which loads a whole study's readers

            table = table.select(source.but(where={table.column(column, "--column", CODE_COLUMNS): classes}))
        return self.outcome(cover(self.zones, gpd.GeoDataFrame(geometry=table.shapes)))
