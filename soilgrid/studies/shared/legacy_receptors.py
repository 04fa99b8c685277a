"""People, sensitive sites and protected ground in each cell."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from soilgrid.grid.cover import cover
from soilgrid.grid.raster import Raster
from soilgrid.grid.zonal import Overlay
from soilgrid.inputs.rasters.fields import DENSITY, PEOPLE, load_field
from soilgrid.inputs.rasters.files import is_raster
from soilgrid.inputs.vectors.layers import POINTS, POLYGONS
from soilgrid.messages import problem, tr
from soilgrid.studies.shared.area import Layers
from soilgrid.studies.shared.read.institutions import as_sites, institution_rows
from soilgrid.studies.shared.read.reader import InputReader, features
from soilgrid.studies.shared.schema import Extent, Population, SensitiveSites

COVERED = 0.98  # of a cell's part in the study area, for a count to be complete


def population_raster(source: Population, reader: InputReader) -> Raster:
    quantity = PEOPLE if source.measure == "count" else DENSITY
    return reader.track(source, load_field(source, quantity, reader.known_cells, "[population]"))


def extent_of(raster: Raster) -> Raster:
    """Data wherever it has pixels: within a count of people, no-data means nobody."""
    return replace(raster, read=lambda window: np.ones(window.shape))


def read_population(source: Population, reader: InputReader) -> Callable[[], Layers]:
    """`population_density` over the whole cell, and `people_inside` the boundary."""
    if not is_raster(source):
        return _census(source, reader)
    counts = source.measure == "count"
    raster = population_raster(source, reader)

    def compute() -> Layers:
        cells = reader.cells
        parts = reader.cut_cells

        def inside(whole: np.ndarray, field: Raster, measure: Callable[[Overlay], np.ndarray]) -> np.ndarray:
            values = whole.copy()
            values[parts.index] = measure(Overlay(parts, field)) if len(parts) else []
            return values

        if not counts:  # the totals count only ground that has data
            reader.thinly_covered((overlay := Overlay(cells, raster)).share_with_data, source)
            density = overlay.statistic("mean")
            known = inside(
                density * overlay.share_with_data, raster, lambda part: part.statistic("mean") * part.share_with_data
            )
            return {"population_density": density, "people_inside": known * cells.area_km2}
        extent = extent_of(raster)
        reached = inside(Overlay(cells, extent).share_with_data, extent, lambda part: part.share_with_data) >= COVERED
        people = np.nan_to_num(Overlay(cells, raster).statistic("sum"))
        within = np.nan_to_num(inside(people, raster, lambda part: part.statistic("sum")))
        return {
            "population_density": np.where(reached, people / cells.grid.cell_km2, np.nan),
            "people_inside": np.where(reached, within, np.nan),
        }

    return compute


def census_density(source: Population, reader: InputReader) -> tuple[np.ndarray, np.ndarray]:
    """Polygons, and their people per m²: each one's people are spread evenly over it."""
    table = reader.layer(source, POLYGONS)
    column, shapes = (
        table.column(source.column, "column", ["population", "人口", "人口数", "pop"]),
        features(table).geometry.to_numpy(),
    )
    values = table.measure(column, (PEOPLE if source.measure == "count" else DENSITY).units, source.unit)
    table.refuse(values < 0, column, tr("is negative. Correct it, or set nodata."))
    return shapes, values / (shapely.area(shapes) if source.measure == "count" else 1e6)


def people_in(zones: np.ndarray, shapes: np.ndarray, per_m2: np.ndarray) -> np.ndarray:
    shapely.prepare(shapes)
    unit, zone = shapely.STRtree(zones).query(shapes, predicate="intersects")
    area, cut = shapely.area(zones[zone]), ~shapely.contains_properly(shapes[unit], zones[zone])
    area[cut] = shapely.area(shapely.intersection(zones[zone[cut]], shapes[unit[cut]]))
    people = np.bincount(zone, np.where(area > 0, area * per_m2[unit], 0), len(zones))
    return np.where(np.bincount(zone, area, len(zones)) > 0, people, np.nan)


def _census(source: Population, reader: InputReader) -> Callable[[], Layers]:
    shapes, per_m2 = census_density(source, reader)

    def compute() -> Layers:
        cells = reader.cells
        whole, inside = (people_in(zones, shapes, per_m2) for zones in (cells.squares(), cells.clipped(reader.outline)))
        covered = cover(cells, gpd.GeoDataFrame(geometry=shapes, crs=cells.crs))["share"].to_numpy()
        whole[reader.thinly_covered(covered, source)] = np.nan
        return {"population_density": whole / cells.grid.cell_km2, "people_inside": inside}

    return compute


def read_sites(sources: Sequence[SensitiveSites], reader: InputReader) -> gpd.GeoDataFrame | None:
    """A point for each institution, from several files together."""

    def read(source: SensitiveSites) -> gpd.GeoDataFrame | None:
        table = reader.layer(source, POINTS)
        # Without the study area, distances may be in degrees.
        return as_sites(institution_rows(table, source)).assign(file=str(source)) if reader.area else None

    parts = [reader.attempt(read, source) for source in sources]
    if not parts or any(part is None for part in parts):
        return None
    return pd.concat(parts, ignore_index=True)[["geometry", "file", "name", "rows"]]


def read_extent(source: Extent, reader: InputReader) -> Callable[..., np.ndarray]:
    """The km² of each cell, or of other zones, that polygons, or some classes of a raster, cover."""
    if is_raster(source) != bool(source.classes):
        raise problem(source, "a raster needs classes, such as classes = [1]; polygons are chosen with where instead.")
    layer = reader.raster(source) if source.classes else features(reader.layer(source, POLYGONS))

    def compute(zones: gpd.GeoDataFrame | None = None) -> np.ndarray:
        if zones is not None:
            return cover(zones, layer, source.classes)["cover_km2"].to_numpy()
        if isinstance(layer, Raster):
            reader.thinly_covered(Overlay(reader.cells, layer).share_with_data, source)
        return cover(reader.cells, layer, source.classes)["cover_km2"].to_numpy()

    return compute
