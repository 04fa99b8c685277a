"""Land cover by kind, whether it comes as a raster or as polygons."""

from dataclasses import replace

import geopandas as gpd
import pandas as pd

from soilgrid.inputs.rasters.files import is_raster
from soilgrid.inputs.vectors.layers import POLYGONS
from soilgrid.messages import concerning, listed, problem
from soilgrid.standards.land_cover import LEGENDS, NO_DATA, Legend
from soilgrid.studies.shared.compute.land_cover import cover_areas_km2
from soilgrid.studies.shared.inputs import LandCoverMap
from soilgrid.studies.shared.read.reader import InputReader, features
from soilgrid.studies.shared.schema import LandCover

CODE_COLUMNS = ("DLBM", "地类编码", "code", "gridcode", "class")


def read_land_cover(source: LandCover, reader: InputReader) -> LandCoverMap:
    raster = reader.raster(source) if is_raster(source) else None
    if not source.legend and not source.classes:
        raise problem(
            source, "say what its codes mean: set legend to one of {legends}, or give classes.", legends=listed(LEGENDS)
        )
    with concerning(source):
        legend = Legend.build(source.legend, source.classes)
        layer = _read_polygons(source, legend, reader) if raster is None else raster
    unmeasured = LandCoverMap(str(source), layer, legend, pd.DataFrame())
    if reader.area is None:
        return unmeasured
    areas_km2 = cover_areas_km2(unmeasured, reader.cells)  # now, because only this finds every unknown code
    known_km2 = areas_km2.sum(axis=1)
    reader.area.thinly_covered(known_km2.to_numpy() / reader.cells.grid.cell_km2, source)
    return replace(unmeasured, areas_km2=areas_km2.where(known_km2 > 0, axis=0))


def _read_polygons(source: LandCover, legend: Legend, reader: InputReader) -> gpd.GeoDataFrame:
    table = reader.layer(source, POLYGONS)
    column = table.column(source.column, "column", CODE_COLUMNS)
    is_numeric = table.cells[column].dtype.kind in "iuf"  # and so has lost its leading zeros
    codes = pd.Series(table.numbers(column)) if is_numeric else table.texts(column)
    covers = codes.map(legend.classify(set(codes.dropna()) - {""}))
    return features(table, cover=covers.fillna(NO_DATA))
