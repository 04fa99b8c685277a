"""People in each cell."""

from collections.abc import Callable
from dataclasses import replace

import geopandas as gpd
import numpy as np
import shapely

from soilgrid.grid.cover import cover
from soilgrid.grid.raster import Raster
from soilgrid.grid.zonal import Overlay
from soilgrid.studies.shared.area import Area, Layers
from soilgrid.studies.shared.inputs import Census, PopulationGrid

COVERED = 0.98  # of a cell's part in the study area, for a count to be complete


def population_layers(population: PopulationGrid | Census, area: Area) -> Layers:
    """`population_density` over the whole cell, and `people_inside` the boundary."""
    if isinstance(population, Census):
        density, inside = _of_census(population, area)
    else:
        density, inside = (_of_counts if population.is_count else _of_densities)(population, area)
    return {"population_density": density, "people_inside": inside}


def _inside(whole: np.ndarray, raster: Raster, area: Area, measure: Callable[[Overlay], np.ndarray]) -> np.ndarray:
    """The values of whole cells, with those that the boundary crosses measured again."""
    values, parts = whole.copy(), area.cut_cells
    values[parts.index] = measure(Overlay(parts, raster)) if len(parts) else []
    return values


def _of_densities(population: PopulationGrid, area: Area) -> tuple[np.ndarray, np.ndarray]:
    """The totals count only ground that has data."""
    overlay = Overlay(area.cells, population.raster)
    area.thinly_covered(overlay.share_with_data, population.source)
    density = overlay.statistic("mean")
    whole = density * overlay.share_with_data
    known = _inside(whole, population.raster, area, lambda part: part.statistic("mean") * part.share_with_data)
    return density, known * area.cells.area_km2


def _of_counts(population: PopulationGrid, area: Area) -> tuple[np.ndarray, np.ndarray]:
    cells, extent = area.cells, extent_of(population.raster)
    reached = (
        _inside(Overlay(cells, extent).share_with_data, extent, area, lambda part: part.share_with_data) >= COVERED
    )
    people = np.nan_to_num(Overlay(cells, population.raster).statistic("sum"))
    within = np.nan_to_num(_inside(people, population.raster, area, lambda part: part.statistic("sum")))
    return np.where(reached, people / cells.grid.cell_km2, np.nan), np.where(reached, within, np.nan)


def _of_census(census: Census, area: Area) -> tuple[np.ndarray, np.ndarray]:
    cells = area.cells
    whole, inside = people_in(cells.squares(), census), people_in(cells.clipped(area.outline), census)
    covered = cover(cells, gpd.GeoDataFrame(geometry=census.shapes, crs=cells.crs))["share"].to_numpy()
    whole[area.thinly_covered(covered, census.source)] = np.nan
    return whole / cells.grid.cell_km2, inside


def extent_of(raster: Raster) -> Raster:
    """Data wherever it has pixels: within a count of people, no-data means nobody."""
    return replace(raster, read=lambda window: np.ones(window.shape))


def people_in(zones: np.ndarray, census: Census) -> np.ndarray:
    shapes, per_m2 = census.shapes, census.people_m2
    shapely.prepare(shapes)
    unit, zone = shapely.STRtree(zones).query(shapes, predicate="intersects")
    area, cut = shapely.area(zones[zone]), ~shapely.contains_properly(shapes[unit], zones[zone])
    area[cut] = shapely.area(shapely.intersection(zones[zone[cut]], shapes[unit[cut]]))
    people = np.bincount(zone, np.where(area > 0, area * per_m2[unit], 0), len(zones))
    return np.where(np.bincount(zone, area, len(zones)) > 0, people, np.nan)
