"""The open ground of a site: what is neither water nor sealed."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely

from soilgrid.grid.outlines import dissolve, parts_of
from soilgrid.grid.raster import Field
from soilgrid.grid.zonal import zone_means
from soilgrid.messages import Topic, regarding, tr, warn
from soilgrid.studies.capacity.inputs import Inputs
from soilgrid.studies.shared.area import Area
from soilgrid.studies.shared.compute.land_cover import covered_km2


@dataclass(frozen=True, eq=False)
class OpenGround:
    area: Area
    open_m2: np.ndarray  # of each cell
    closed: shapely.Geometry | None  # the rest, if it was given as polygons
    bulk_density: Field | None

    @cached_property
    @regarding(Topic.VOLUMES)
    def density(self) -> np.ndarray:
        """NaN if it is not given, and so are all masses."""
        if self.bulk_density is None:
            return np.full(len(self.open_m2), np.nan)
        density = zone_means(self.area.cells, self.bulk_density)
        if gaps := int(np.isnan(density).sum()):
            warn(tr("{gaps:,} cells have no bulk density, and take the mean.", gaps=gaps))
        return np.nan_to_num(density, nan=float(np.nanmean(density)))

    @property
    def is_all_open(self) -> bool:
        return np.allclose(self.open_m2, self.area.cells.area_km2 * 1e6)

    def open_m2_of(self, shapes: np.ndarray) -> np.ndarray:
        """For shapes that are made of cells."""
        if self.closed is not None:
            return shapely.area(shapely.difference(shapes, self.closed))
        cells = self.area.cells
        shape, cell = shapely.STRtree(shapely.points(cells.centres)).query(shapes, predicate="intersects")
        open_m2, whole_m2 = (np.bincount(shape, m2[cell], len(shapes)) for m2 in (self.open_m2, cells.area_km2 * 1e6))
        around = cells.nearest(shapely.get_coordinates(shapely.point_on_surface(shapes)))  # for one without a centre
        share = np.divide(open_m2, whole_m2, self.open_m2[around] / cells.area_km2[around] / 1e6, where=whole_m2 > 0)
        return shapely.area(shapes) * share

    def share(self, chosen: np.ndarray, assessed: np.ndarray) -> float:
        return float(self.open_m2[chosen].sum() / (self.open_m2[assessed].sum() or np.nan))


@regarding(Topic.VOLUMES)
def open_ground_of(inputs: Inputs) -> OpenGround:
    """Polygons are cut out exactly. A raster's share of a cell is taken to hold for its part inside the boundary."""
    area, cells, excluded = inputs.area, inputs.area.cells, inputs.excluded
    area_km2, closed_km2, closed = cells.area_km2, np.zeros(len(cells)), None
    if excluded and isinstance(excluded.layer, gpd.GeoDataFrame):
        closed = dissolve(excluded.layer.geometry.to_numpy())
        area_km2 = cells.pick(cells.grid.shares(open_shape(area, closed))) * cells.grid.cell_km2
    elif excluded:
        closed_km2 = covered_km2(excluded, area)
    elif inputs.land_cover:
        closed_km2 = inputs.land_cover.weighted_km2({"water": 1, "built": 1})
    if unknown := int(np.isnan(closed_km2).sum()):
        warn(tr("{unknown:,} cells have no land cover, and count as open ground.", unknown=unknown))
    open_m2 = 1e6 * area_km2 * (1 - np.nan_to_num(closed_km2) / cells.grid.cell_km2).clip(0).round(9)
    if not open_m2.any():
        warn(tr("All the ground is water or sealed, so it has no capacity. Check [excluded] and [land_cover]."))
    return OpenGround(area, open_m2, closed, inputs.bulk_density)


def open_shape(area: Area, closed: shapely.Geometry | None) -> shapely.MultiPolygon:
    return shapely.multipolygons(polygons_of(area.outline if closed is None else area.outline.difference(closed)))


def polygons_of(shape: shapely.Geometry) -> np.ndarray:
    return parts_of(np.array([shape]), 2)[0]
