"""The industrial source: how far each factory reaches, and its plume in the cells."""

from dataclasses import dataclass
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from soilgrid.grid.crs import true_north_deg
from soilgrid.grid.lattice import Cells
from soilgrid.grid.raster import Raster
from soilgrid.grid.zonal import zone_means
from soilgrid.messages import Topic, about, listed, problem, regarding, warn
from soilgrid.models.diffusion import plume, ranges_on_terrain_m
from soilgrid.models.wind import WindRose
from soilgrid.studies.regional.inputs import Erosion, Factories


@dataclass(frozen=True, eq=False)
class Plumes:
    diffusion: np.ndarray
    factories: gpd.GeoDataFrame
    reach: pd.DataFrame  # what each factory adds to each cell

    def at(self, cells: np.ndarray) -> "Plumes":
        """For a region, which has these of the cells."""
        reach = self.reach[np.isin(self.reach["cell_id"] - 1, cells)].reset_index(drop=True)
        reach = reach.assign(cell_id=np.searchsorted(cells, reach["cell_id"] - 1) + 1)
        factories = self.factories.assign(cells=np.bincount(reach["factory"] - 1, minlength=len(self.factories)))
        return Plumes(self.diffusion[cells], factories, reach)


@regarding(Topic.RISK_TERMS)
def plumes_of(factories: Factories, rose: WindRose, erosion: Erosion | None, cells: Cells) -> Plumes:
    """The inputs of erosion lend their rain and terrain."""
    north_deg = true_north_deg(factories.xy[:, 0], factories.xy[:, 1], cells.crs)
    reaches_m = _reaches_m(factories, rose, north_deg, erosion, cells)
    position, rows = cells.spread(np.arange(len(cells))), [np.empty((0, 3))]
    for index, (x, y) in enumerate(factories.xy):
        for tile, mean in plume(cells.grid, x, y, rose.coefficient, rose.radii_m(reaches_m[index]), north_deg[index]):
            diffusion = factories.strength[index] * mean
            hit = (diffusion > 0) & ~np.isnan(position[tile.slices])
            rows.append(np.column_stack([position[tile.slices][hit], np.full(hit.sum(), index), diffusion[hit]]))
    cell, factory, added = np.vstack(rows).T
    cell, factory = cell.astype(int), factory.astype(int)
    if not len(cell):
        raise problem(
            factories.source,
            "no factory reaches the study area. Check the file, its crs and the radii, or leave out [factories].",
        )
    columns = {"name": factories.names, "industry": factories.industry, "strength": factories.strength}
    points = gpd.GeoDataFrame(
        columns | {"radius_m": reaches_m.max(axis=1)}, geometry=shapely.points(factories.xy), crs=cells.crs
    )
    points.insert(0, "factory", points.index + 1)
    points["cells"] = np.bincount(factory, minlength=len(points))
    names = factories.names.to_numpy()[factory]
    reach = pd.DataFrame({"cell_id": cell + 1, "factory": factory + 1, "name": names, "diffusion": added})
    return Plumes(np.bincount(cell, added, len(cells)), points, reach)


def _reaches_m(
    factories: Factories, rose: WindRose, north_deg: np.ndarray, erosion: Erosion | None, cells: Cells
) -> np.ndarray:
    """Rmax (factories, sectors)."""
    rain, dem = (erosion.monthly_rain_mm, erosion.dem) if erosion else ([], np.nan)
    reaches = np.repeat(factories.radius_m[:, None], 16, axis=1)
    by_table, rain_mm = np.flatnonzero(np.isnan(factories.radius_m)), factories.rain_mm
    if rain and len(by_table):
        yearly, cell = sum(zone_means(cells, month) for month in rain), cells.locate(*factories.xy.T)
        local = np.nan_to_num(np.where(cell >= 0, np.asarray(yearly)[cell], np.nan), nan=float(np.nanmean(yearly)))
        rain_mm = np.where(np.isnan(rain_mm), local, rain_mm)
    if not isinstance(dem, Raster) and (factories.stack_m > 0).any():
        warn(about(factories.source, "stack_height_m is not used, because there is no DEM."))
    unknown: dict[str, list[str]] = {}
    for index in by_table.tolist():
        tabled = factories.tabled_range(index, rose, rain_mm[index])
        reaches[index] = tabled.range_m
        if isinstance(dem, Raster) and factories.stack_m[index] > 0:
            elevation = partial(_elevation_near, dem, factories.xy[index], cells.crs)
            reaches[index] = ranges_on_terrain_m(tabled, factories.stack_m[index], north_deg[index], elevation)
        for factor in tabled.unknown:
            unknown.setdefault(factor, []).append(factories.names[index])
    for factor, names in unknown.items():
        warn(
            about(
                factories.source,
                "{factor} is not given for {names}, so it does not adjust their reach.",
                factor=factor,
                names=listed(names, 5),
            )
        )
    return np.fmax(reaches, factories.sanitary_m[:, None])


def _elevation_near(dem: Raster, stack: np.ndarray, crs: CRS, east_m: np.ndarray, north_m: np.ndarray) -> np.ndarray:
    return dem.at(stack[0] + east_m, stack[1] + north_m, crs)
