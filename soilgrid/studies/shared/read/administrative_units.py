"""Results by administrative unit."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from soilgrid.engine.cache import cached
from soilgrid.grid.lattice import Cells
from soilgrid.inputs.vectors.layers import POLYGONS
from soilgrid.messages import problem
from soilgrid.studies.shared.read.reader import InputReader, features
from soilgrid.studies.shared.schema import NamedAreas

SLIVER_M2 = 1e-3  # what rounding leaves of a neighbour
NAME_COLUMNS = ("name", "名称", "XZQMC", "行政区名称", "行政区")


def read_units(source: NamedAreas, reader: InputReader, *, cut: bool = True) -> gpd.GeoDataFrame:
    table = reader.layer(source, POLYGONS)
    units = features(table, name=table.texts(table.column(source.name, "name", NAME_COLUMNS)))
    if reader.area is None or not cut:
        return units
    if not len(units := cut_to(units, reader.outline)):
        raise problem(source, "no unit overlaps the study area. Check the file and its crs.")
    return units


def cut_to(units: gpd.GeoDataFrame, outline: shapely.Geometry) -> gpd.GeoDataFrame:
    units = units[units.intersects(outline)]
    units = units.set_geometry(shapely.buffer(units.intersection(outline).to_numpy(), 0), crs=units.crs)
    return units[units.area > SLIVER_M2].reset_index(drop=True)


@cached
def pieces(units: gpd.GeoDataFrame, cells: Cells) -> pd.DataFrame:
    """Columns unit, cell and area_km2: the ground that each unit has in each cell."""
    parts = []
    for unit, shape in enumerate(units.geometry):
        share = cells.pick(cells.grid.shares(shape))
        cell = np.flatnonzero(share)
        parts.append(pd.DataFrame({"unit": unit, "cell": cell, "area_km2": share[cell] * cells.grid.cell_km2}))
    return pd.concat(parts, ignore_index=True)
