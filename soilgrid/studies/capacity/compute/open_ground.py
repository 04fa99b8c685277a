"""The open ground of a site: what is neither water nor sealed."""

from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely

from soilgrid.grid.outlines import dissolve, parts_of
from soilgrid.grid.zonal import zone_means
from soilgrid.inputs.rasters.fields import BULK_DENSITY
from soilgrid.inputs.rasters.files import is_raster
from soilgrid.inputs.vectors.layers import POLYGONS
from soilgrid.messages import note, tr, warn
from soilgrid.studies.capacity.schema import CapacityStudy, SitePollutant
from soilgrid.studies.shared.legacy_land_cover import Ground
from soilgrid.studies.shared.legacy_receptors import read_extent
from soilgrid.studies.shared.read.reader import InputReader

FEW_CELLS = 50


class Site:
    def __init__(self, study: CapacityStudy, reader: InputReader) -> None:
        self.reader, excluded = reader, study.excluded
        self.ground: Ground | None = reader.attempt(Ground, study.land_cover, reader) if study.land_cover else None
        reader.require(study.soil.bulk_density, "[soil] bulk_density", tr("The mass of soil"))
        self._density = reader.field(study.soil.bulk_density, BULK_DENSITY, "[soil] bulk_density")
        self._closed_km2 = self.closed = None
        if excluded and (excluded.classes or reader.attempt(is_raster, excluded)):
            self._closed_km2 = reader.attempt(read_extent, excluded, reader)
        elif excluded and (table := reader.attempt(reader.layer, excluded, POLYGONS)):
            self.closed = dissolve(gpd.GeoSeries(table.shapes).to_numpy())
        elif not study.land_cover:
            note(tr("No water or sealed ground is given, so all ground counts."))
        if reader.area and len(reader.cells) < FEW_CELLS:
            warn(tr("There are only {count} cells. Set a smaller cell_size.", count=len(reader.cells)))

    @cached_property
    def open_m2(self) -> np.ndarray:
        """Polygons are cut out exactly.

        A raster's share of a cell is taken to hold for its part inside the boundary.
        """
        cells = self.reader.cells
        area_km2, closed_km2 = cells.area_km2, np.zeros(len(cells))
        if self.closed is not None:
            area_km2 = (
                cells.pick(cells.grid.shares(shapely.multipolygons(self.open_parts(self.reader.outline))))
                * cells.grid.cell_km2
            )
        elif self._closed_km2:
            closed_km2 = self._closed_km2()
        elif self.ground:
            closed_km2 = self.ground.weighted_km2({"water": 1, "built": 1})
        if unknown := int(np.isnan(closed_km2).sum()):
            warn(tr("{unknown:,} cells have no land cover, and count as open ground.", unknown=unknown))
        open_m2 = 1e6 * area_km2 * (1 - np.nan_to_num(closed_km2) / cells.grid.cell_km2).clip(0).round(9)
        if not open_m2.any():
            warn(tr("All the ground is water or sealed, so it has no capacity. Check [excluded] and [land_cover]."))
        return open_m2

    @cached_property
    def density(self) -> np.ndarray:
        density = zone_means(self.reader.cells, self._density)
        if gaps := int(np.isnan(density).sum()):
            warn(tr("{gaps:,} cells have no bulk density, and take the mean.", gaps=gaps))
        return np.nan_to_num(density, nan=float(np.nanmean(density)))

    def open_parts(self, area: shapely.Geometry) -> np.ndarray:
        return parts_of(np.array([area if self.closed is None else area.difference(self.closed)]), POLYGONS)[0]

    def open_m2_of(self, shapes: np.ndarray) -> np.ndarray:
        """For shapes that are made of cells."""
        if self.closed is not None:
            return shapely.area(shapely.difference(shapes, self.closed))
        cells = self.reader.cells
        shape, cell = shapely.STRtree(shapely.points(cells.centres)).query(shapes, predicate="intersects")
        open_m2, whole_m2 = (np.bincount(shape, own[cell], len(shapes)) for own in (self.open_m2, cells.area_km2 * 1e6))
        around = cells.nearest(shapely.get_coordinates(shapely.point_on_surface(shapes)))  # for one without a centre
        share = np.divide(open_m2, whole_m2, self.open_m2[around] / cells.area_km2[around] / 1e6, where=whole_m2 > 0)
        return shapely.area(shapes) * share

    def share(self, chosen: np.ndarray, assessed: np.ndarray) -> float:
        return float(self.open_m2[chosen].sum() / (self.open_m2[assessed].sum() or np.nan))

    def input_kg_a(self, own: SitePollutant) -> np.ndarray:
        """To each cell."""
        return self.open_m2 * ((own.input_mg_m2_a or 0) / 1e6 + (own.input_kg_a or 0) / (self.open_m2.sum() or np.inf))
