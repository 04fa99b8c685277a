"""Results by administrative unit."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from soilgrid.inputs.layers import POLYGONS
from soilgrid.messages import problem
from soilgrid.workflows.schema import Units
from soilgrid.workflows.survey import Survey, features

NAME_COLUMNS = ("name", "名称", "XZQMC", "行政区名称", "行政区")


def read_units(source: Units, survey: Survey, *, cut: bool = True) -> gpd.GeoDataFrame:
    table = survey.layer(source, POLYGONS)
    units = features(table, name=table.texts(table.column(source.name, "name", NAME_COLUMNS)))
    if survey.area is None or not cut:
        return units
    units = units[units.intersects(survey.outline)]
    units = units.set_geometry(shapely.buffer(units.intersection(survey.outline).to_numpy(), 0), crs=units.crs)
    if not (units.area > 0).any():
        raise problem(
            source,
            "no unit overlaps the study area. Check the file and its crs.",
            "没有任何行政区与研究区重叠。请核对文件及其 crs。",
        )
    return units[units.area > 0].reset_index(drop=True)


def pieces(units: gpd.GeoDataFrame, survey: Survey) -> pd.DataFrame:
    """Columns unit, cell and area_km2: the ground that each unit has in each cell."""
    cells, parts = survey.cells, []
    for unit, shape in enumerate(units.geometry):
        share = cells.pick(cells.grid.shares(shape))
        cell = np.flatnonzero(share)
        parts.append(pd.DataFrame({"unit": unit, "cell": cell, "area_km2": share[cell] * cells.grid.cell_km2}))
    return pd.concat(parts, ignore_index=True)
