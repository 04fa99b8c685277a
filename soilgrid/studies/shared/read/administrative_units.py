"""Administrative units, with their names."""

import geopandas as gpd

from soilgrid.inputs.vectors.layers import POLYGONS
from soilgrid.messages import problem
from soilgrid.studies.shared.compute.administrative_units import cut_to
from soilgrid.studies.shared.read.reader import InputReader, features
from soilgrid.studies.shared.schema import NamedAreas

NAME_COLUMNS = ("name", "名称", "XZQMC", "行政区名称", "行政区")


def read_units(source: NamedAreas, reader: InputReader, *, cut: bool = True) -> gpd.GeoDataFrame:
    table = reader.layer(source, POLYGONS)
    units = features(table, name=table.texts(table.column(source.name, "name", NAME_COLUMNS)))
    if reader.area is None or not cut:
        return units
    if not len(units := cut_to(units, reader.outline)):
        raise problem(source, "no unit overlaps the study area. Check the file and its crs.")
    return units
