"""A parcel's risk: source strength times vulnerability, each the mean of its normalised indicators."""

from collections.abc import Callable
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from soilgrid.grid.cover import cover
from soilgrid.grid.zonal import Overlay
from soilgrid.inputs.columns import PLAIN
from soilgrid.inputs.fields import DENSITY
from soilgrid.inputs.layers import POINTS, POLYGONS
from soilgrid.inputs.rasters import is_raster
from soilgrid.inputs.source import Source
from soilgrid.messages import about, listed, problem, tr, warn
from soilgrid.models.normalise import min_max, value_range
from soilgrid.workflows.receptors import COVERED, census_density, extent_of, people_in, population_raster
from soilgrid.workflows.schema import Extent, Population
from soilgrid.workflows.sites.parcels import Parcels
from soilgrid.workflows.sites.schema import SitesStudy
from soilgrid.workflows.survey import THIN, Survey, features

GROUPS = {
    "source_strength": ("enterprises", "soil_pollutants", "groundwater_pollutants"),
    "vulnerability": ("population_density", "sensitive_sites", "ecological_zones"),
}


class SiteRisk:
    def __init__(self, study: SitesStudy, parcels: Parcels, survey: Survey) -> None:
        self.parcels, self.survey, self.options = parcels, survey, study.ranking
        self.ranges: dict[str, Any] = {str(name): span for name, span in study.ranking.ranges.items()}
        self.typed = {
            name: survey.attempt(
                parcels.columns.numbers, name, DENSITY.units if name == "population_density" else PLAIN
            )
            for names in GROUPS.values()
            for name in names
        }
        self.points: dict[str, gpd.GeoDataFrame] = {}
        readers: dict[str, Callable[[], Callable[[], np.ndarray]]] = {}
        if study.population:
            readers["population_density"] = partial(self._people, study.population)
        if study.ecological_zones:
            readers["ecological_zones"] = partial(self._zones, study.ecological_zones)
        for name, sources in (
            ("sensitive_sites", study.sensitive_sites),
            ("enterprises", [study.enterprises] if study.enterprises else []),
        ):
            if sources:
                readers[name] = partial(self._counts, name, sources)
        self.measures = {name: survey.attempt(read) for name, read in readers.items()}
        self.used = {
            group: [
                name
                for name in names
                if name in readers or self.typed[name] is None or np.isfinite(self.typed[name]).any()
            ]
            for group, names in GROUPS.items()
        }
        for group, names in self.used.items():
            if not names and not survey.broken:
                survey.require(
                    None,
                    tr(
                        f"a layer or a column for one of {listed(GROUPS[group])}",
                        f"{listed(GROUPS[group])} 中至少一项的图层或列",
                    ),
                    group,
                )
            for name in names if len(parcels) == 1 else ():
                survey.require(self.ranges.get(name), f"[ranking] ranges.{name}", tr("A lone parcel", "只有一个地块时"))
        for name, (low, high) in self.options.ranges.items():
            survey.require(high > low or None, tr("a range that rises", "递增的范围"), f"[ranking] ranges.{name}")

    def _buffers(self) -> gpd.GeoDataFrame:
        return gpd.GeoDataFrame(
            geometry=shapely.buffer(self.parcels.shapes, self.options.buffer_m, quad_segs=24), crs=self.survey.cells.crs
        )

    def _count(self, shapes: np.ndarray) -> np.ndarray:
        return np.bincount(self.parcels.near(shapes, self.options.buffer_m)[0], minlength=len(self.parcels)).astype(
            float
        )

    def _counts(self, name: str, sources: list[Source]) -> Callable[[], np.ndarray]:
        layers = [
            features(self.survey.layer(source, POINTS, 50 * self.options.buffer_m)).geometry.to_numpy()
            for source in sources
        ]
        shapes = np.concatenate(layers)
        several = shapely.get_type_id(shapes) == shapely.GeometryType.MULTIPOINT
        shapes = np.concatenate([shapes[~several], shapely.get_parts(shapes[several])])
        if self.survey.area:
            self.points[name] = gpd.GeoDataFrame(geometry=shapely.point_on_surface(shapes), crs=self.survey.cells.crs)
        return lambda: self._count(shapes)

    def _zones(self, source: Extent) -> Callable[[], np.ndarray]:
        if is_raster(source):
            raster = self.survey.raster(source)
            self.survey.require(source.classes, "classes", str(source))
            return lambda: np.sign(cover(self._buffers(), raster, source.classes)["share"].to_numpy())
        shapes = features(self.survey.layer(source, POLYGONS, 50 * self.options.buffer_m)).geometry.to_numpy()
        return lambda: self._count(shapes)

    def _people(self, source: Population) -> Callable[[], np.ndarray]:
        if not is_raster(source):
            census = census_density(source, self.survey)

            def spread() -> np.ndarray:
                buffers = self._buffers().geometry.to_numpy()
                known_m2 = people_in(buffers, census[0], np.ones(len(census[0])))
                return np.where(
                    known_m2 > (1 - THIN) * shapely.area(buffers),
                    1e6 * people_in(buffers, *census) / shapely.area(buffers),
                    np.nan,
                )

            return spread
        raster = population_raster(source, self.survey)

        def density() -> np.ndarray:
            overlay = Overlay(buffers := self._buffers(), raster)
            if source.measure == "count":
                values = np.nan_to_num(overlay.statistic("sum")) / buffers.area.to_numpy() * 1e6
            else:
                values = overlay.statistic("mean")
                if thin := listed(self.parcels.names[(overlay.share_with_data < 1 - THIN) & np.isfinite(values)], 6):
                    warn(
                        about(
                            source,
                            f"over {THIN:.0%} of the buffer has no data, so the density is unreliable for {thin}.",
                            f"{thin} 的缓冲区内超过 {THIN:.0%} 的面积没有数据，人口密度不可靠。",
                        )
                    )
            return np.where(Overlay(buffers, extent_of(raster)).share_with_data >= COVERED, values, np.nan)

        return density

    def compute(self) -> tuple[pd.DataFrame, dict[str, Any]]:
        """With the range that each indicator was normalised over. A typed value comes before a layer's."""
        table, ranges = pd.DataFrame(index=range(len(self.parcels))), {}
        for group, names in self.used.items():
            scaled = []
            for name in names:
                typed = self.parcels.of_sites(self.typed[name])
                values = table[name] = (
                    np.where(np.isnan(typed), self.measures[name](), typed) if name in self.measures else typed
                )
                low, high = ranges[name] = tuple(self.ranges.get(name) or value_range(values))
                if low == high:
                    warn(
                        about(
                            name,
                            "it is the same for every parcel, so it normalises to 0.",
                            "各地块取值相同，归一化后为 0。",
                        )
                    )
                if blank := listed(self.parcels.names[np.isnan(values)], 6):
                    warn(
                        about(
                            name,
                            f"there is no value, and so no risk, for {blank}.",
                            f"{blank} 缺少此项，因此没有风险值。",
                        )
                    )
                scaled.append(min_max(values, limits=(low, high)).clip(0, 1))
            table[group] = np.mean(scaled, axis=0)
        table["risk"] = table["source_strength"] * table["vulnerability"]
        if table["risk"].isna().all():
            raise problem(
                "[sites]",
                "no parcel has every indicator. Check the columns, and how the layers cover the buffers.",
                "没有任何地块具备全部指标。请检查各列及图层的覆盖范围。",
            )
        return table, ranges
