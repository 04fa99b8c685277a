"""A point that somebody asks about: which cell, parcel or site it stands for."""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from soilgrid.grid.crs import describe, project
from soilgrid.grid.lattice import Cells
from soilgrid.inputs.places.offsets import remove_offset
from soilgrid.inputs.places.systems import parse_system
from soilgrid.messages import InputError, tr


class AskedPoint:
    """It is given in `crs`, or else in that of the cells. `cell_index` is negative outside them."""

    def __init__(self, x: float, y: float, crs: Any, cells: Cells) -> None:
        self.text, self.cells = f"{x:.10g}, {y:.10g}", cells
        point = np.array([[x, y]], float)
        system = None if crs is None else parse_system(crs.to_wkt() if isinstance(crs, CRS) else crs)
        if system:
            point = remove_offset(point, system.offset) if system.offset else point * system.scale
        self.east, self.north = project(point[:, 0], point[:, 1], system.crs if system else cells.crs, cells.crs)
        self.cell_index = int(cells.locate(self.east, self.north)[0])

    def cell(self) -> int:
        if self.cell_index < 0:
            raise self._astray(tr("is not in a cell of the study"))
        return self.cell_index

    def nearest(self, places: gpd.GeoSeries, *, within_m: float) -> tuple[str, float]:
        """The name of the nearest place, and its distance. Of parcels that overlap there, the smallest."""
        if np.isfinite([self.east, self.north]).all():
            shapes = places.to_numpy()
            away_m = shapely.distance(shapes, shapely.points(self.east, self.north))
            nearest = np.lexsort([shapely.area(shapes), away_m])[0]
            if away_m[nearest] <= within_m:
                return places.index[nearest], float(away_m[nearest])
        raise self._astray(tr("is over {within_m:g} m from every site", within_m=within_m))

    def _astray(self, fault: str) -> InputError:
        west, south, east, north = self.cells.grid.bounds
        span = f"x {west:.0f}–{east:.0f}, y {south:.0f}–{north:.0f}, {describe(self.cells.crs)}"
        return InputError(
            tr("{text} {fault}. Give east before north; the grid spans {span}.", text=self.text, fault=fault, span=span)
        )
