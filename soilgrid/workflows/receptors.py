"""People, sensitive sites and protected ground in each cell."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from soilgrid.grid.cover import cover
from soilgrid.grid.points import as_points
from soilgrid.grid.raster import Raster
from soilgrid.grid.zonal import Overlay
from soilgrid.inputs.fields import DENSITY, PEOPLE, load_field
from soilgrid.inputs.layers import POINTS, POLYGONS
from soilgrid.inputs.rasters import is_raster
from soilgrid.inputs.source import Source
from soilgrid.messages import problem
from soilgrid.workflows.schema import Extent, Population
from soilgrid.workflows.survey import Layers, Survey, features

COVERED = 0.98  # of a cell's part in the study area, for a count to be complete


def read_population(source: Population, survey: Survey) -> Callable[[], Layers]:
    """`population_density` over the whole cell, and `people_inside` the boundary."""
    if not is_raster(source):
        return _census(source, survey)
    counts = source.measure == "count"
    raster = survey.track(source, load_field(source, PEOPLE if counts else DENSITY, survey.known_cells, "[population]"))

    def compute() -> Layers:
        cells = survey.cells
        if not counts:
            density = Overlay(cells, raster).statistic("mean")
            return {"population_density": density, "people_inside": density * cells.area_km2}
        people, inside = np.nan_to_num(Overlay(cells, raster).statistic("sum")), cells.area_km2 / cells.grid.cell_km2
        people[_extent_share(raster, survey) < COVERED * inside] = np.nan
        within, edge = people.copy(), (inside < 1) & (people > 0)
        if edge.any():
            parts = gpd.GeoDataFrame(geometry=cells.clipped(survey.outline)[edge], crs=cells.crs)
            within[edge] = np.nan_to_num(Overlay(parts, raster).statistic("sum"))
        return {"population_density": people / cells.grid.cell_km2, "people_inside": within}

    return compute


def _extent_share(raster: Raster, survey: Survey) -> np.ndarray:
    return Overlay(survey.cells, replace(raster, read=lambda window: np.ones(window.shape))).share_with_data


def _census(source: Population, survey: Survey) -> Callable[[], Layers]:
    """Each polygon's people are spread evenly over it."""
    table = survey.layer(source, POLYGONS)
    column = table.column(source.column, "column", ["population", "人口", "人口数", "pop"])
    values = table.measure(column, (PEOPLE if source.measure == "count" else DENSITY).units, source.unit)
    table.refuse(values < 0, column, "is negative. Correct it, or set nodata.", "为负数。请更正，或设置 nodata。")

    def compute() -> Layers:
        cells, shapes = survey.cells, features(table).geometry.to_numpy()
        per_m2 = values / (shapely.area(shapes) if source.measure == "count" else 1e6)

        def people_in(zones: np.ndarray) -> np.ndarray:
            unit, zone = shapely.STRtree(zones).query(shapes, predicate="intersects")
            area = shapely.area(zones[zone])
            cut = ~shapely.contains_properly(shapes[unit], zones[zone])
            area[cut] = shapely.area(shapely.intersection(zones[zone[cut]], shapes[unit[cut]]))
            people = np.bincount(zone, np.where(area > 0, area * per_m2[unit], 0), len(zones))
            return np.where(np.bincount(zone, area, len(zones)) > 0, people, np.nan)

        shapely.prepare(shapes)
        whole, inside = people_in(cells.squares()), people_in(cells.clipped(survey.outline))
        return {"population_density": whole / cells.grid.cell_km2, "people_inside": inside}

    return compute


def read_sites(sources: Sequence[Source], survey: Survey) -> gpd.GeoDataFrame | None:
    """The points of several files together."""
    tables = [survey.attempt(survey.layer, source, POINTS) for source in sources]
    if not tables or None in tables or survey.area is None:
        return None
    parts = [gpd.GeoDataFrame(geometry=as_points(table.shapes.to_numpy()), crs=table.shapes.crs) for table in tables]
    return pd.concat(
        [part.assign(file=str(source)) for part, source in zip(parts, sources, strict=True)], ignore_index=True
    )


def read_extent(source: Extent, survey: Survey) -> Callable[[], np.ndarray]:
    """The km² of each cell that polygons, or some classes of a raster, cover."""
    if is_raster(source) != bool(source.classes):
        raise problem(
            source,
            "a raster needs classes, such as classes = [1]; polygons are chosen with where instead.",
            "栅格须指定 classes，如 classes = [1]；面图层则用 where 筛选。",
        )
    layer = survey.raster(source) if source.classes else features(survey.layer(source, POLYGONS))
    return lambda: cover(survey.cells, layer, source.classes)["cover_km2"].to_numpy()
