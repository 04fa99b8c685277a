"""People, sensitive sites and protected ground."""

from collections.abc import Sequence

import geopandas as gpd
import pandas as pd
import shapely

from soilgrid.grid.raster import Raster
from soilgrid.inputs.rasters.fields import DENSITY, PEOPLE, load_field
from soilgrid.inputs.rasters.files import is_raster
from soilgrid.inputs.vectors.layers import POINTS, POLYGONS
from soilgrid.messages import problem, tr
from soilgrid.studies.shared.inputs import Census, Coverage, PopulationGrid
from soilgrid.studies.shared.read.institutions import as_sites, institution_rows
from soilgrid.studies.shared.read.reader import InputReader, features
from soilgrid.studies.shared.schema import Extent, Population, SensitiveSites


def read_population(source: Population, reader: InputReader) -> PopulationGrid | Census:
    is_count = source.measure == "count"
    quantity = PEOPLE if is_count else DENSITY
    if is_raster(source):
        raster = reader.track(source, load_field(source, quantity, reader.known_cells, "[population]"))
        assert isinstance(raster, Raster)
        return PopulationGrid(str(source), raster, is_count)
    table = reader.layer(source, POLYGONS)
    column = table.column(source.column, "column", ["population", "人口", "人口数", "pop"])
    shapes, values = features(table).geometry.to_numpy(), table.measure(column, quantity.units, source.unit)
    table.refuse(values < 0, column, tr("is negative. Correct it, or set nodata."))
    return Census(str(source), shapes, values / (shapely.area(shapes) if is_count else 1e6))


def read_sites(sources: Sequence[SensitiveSites], reader: InputReader) -> gpd.GeoDataFrame | None:
    """A point for each institution, from several files together."""

    def read(source: SensitiveSites) -> gpd.GeoDataFrame | None:
        table = reader.layer(source, POINTS)
        # Without the study area, distances may be in degrees.
        return as_sites(institution_rows(table, source)).assign(file=str(source)) if reader.area else None

    parts = [reader.collect_errors(read, source) for source in sources]
    if not parts or any(part is None for part in parts):
        return None
    return pd.concat(parts, ignore_index=True)[["geometry", "file", "name", "rows"]]


def read_coverage(source: Extent, reader: InputReader) -> Coverage:
    if is_raster(source) != bool(source.classes):
        raise problem(source, "a raster needs classes, such as classes = [1]; polygons are chosen with where instead.")
    layer = reader.raster(source) if source.classes else features(reader.layer(source, POLYGONS))
    return Coverage(str(source), layer, source.classes)
