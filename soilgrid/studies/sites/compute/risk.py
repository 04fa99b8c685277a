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
from soilgrid.inputs.rasters.fields import DENSITY
from soilgrid.inputs.rasters.files import is_raster
from soilgrid.inputs.source import Source
from soilgrid.inputs.tables.columns import PLAIN
from soilgrid.inputs.vectors.layers import POINTS, POLYGONS
from soilgrid.messages import about, listed, problem, tr, warn
from soilgrid.models.normalise import min_max, value_range
from soilgrid.outputs.reports.document import figure_text
from soilgrid.studies.shared.area import THIN
from soilgrid.studies.shared.legacy_receptors import COVERED, census_density, extent_of, people_in, population_raster
from soilgrid.studies.shared.read.institutions import as_sites, institution_rows, single_shapes
from soilgrid.studies.shared.read.reader import InputReader, features
from soilgrid.studies.shared.schema import Extent, Population, SensitiveSites
from soilgrid.studies.sites.read.parcels import Parcels
from soilgrid.studies.sites.schema import SitesStudy

GROUPS = {
    "source_strength": ("enterprises", "soil_pollutants", "groundwater_pollutants"),
    "vulnerability": ("population_density", "sensitive_sites", "ecological_zones"),
}


class SiteRisk:
    def __init__(self, study: SitesStudy, parcels: Parcels, reader: InputReader) -> None:
        self.parcels, self.reader, self.options = parcels, reader, study.ranking
        self.ranges: dict[str, Any] = {str(name): span for name, span in study.ranking.ranges.items()}
        self.typed = {
            name: reader.attempt(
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
        if study.sensitive_sites:
            readers["sensitive_sites"] = partial(self._institutions, study.sensitive_sites)
        if study.enterprises:
            readers["enterprises"] = partial(self._enterprises, study.enterprises)
        self.measures = {name: reader.attempt(read) for name, read in readers.items()}
        self.used = {
            group: [
                name
                for name in names
                if name in readers or self.typed[name] is None or np.isfinite(self.typed[name]).any()
            ]
            for group, names in GROUPS.items()
        }
        for group, names in self.used.items():
            if not names and not reader.broken:
                reader.require(None, tr("a layer or a column for one of {groups}", groups=listed(GROUPS[group])), group)
            for name in names if len(parcels) == 1 else ():
                reader.require(self.ranges.get(name), f"[ranking] ranges.{name}", tr("A lone parcel"))
        for name, (low, high) in self.options.ranges.items():
            reader.require(high > low or None, tr("a range that rises"), f"[ranking] ranges.{name}")

    def _buffers(self) -> gpd.GeoDataFrame:
        return gpd.GeoDataFrame(
            geometry=shapely.buffer(self.parcels.shapes, self.options.buffer_m, quad_segs=24), crs=self.reader.cells.crs
        )

    def _count(self, shapes: np.ndarray) -> np.ndarray:
        return np.bincount(self.parcels.near(shapes, self.options.buffer_m)[0], minlength=len(self.parcels)).astype(
            float
        )

    def _enterprises(self, source: Source) -> Callable[[], np.ndarray]:
        shapes = features(self.reader.layer(source, POINTS, 50 * self.options.buffer_m)).geometry.to_numpy()
        shapes = single_shapes(shapes)[0]
        if self.reader.area:
            points = shapely.point_on_surface(shapes)
            self.points["enterprises"] = gpd.GeoDataFrame(geometry=points, crs=self.reader.cells.crs)
        return lambda: self._count(shapes)

    def _institutions(self, sources: list[SensitiveSites]) -> Callable[[], np.ndarray]:
        """An institution counts, once, if any of its rows is in the buffer."""
        tables = [self.reader.layer(source, POINTS, 50 * self.options.buffer_m) for source in sources]
        files = []
        if self.reader.area:
            files = [institution_rows(table, source) for table, source in zip(tables, sources, strict=True)]
            self.points["sensitive_sites"] = pd.concat(map(as_sites, files), ignore_index=True)

        def count() -> np.ndarray:
            counts = np.zeros(len(self.parcels))
            for rows in files:
                parcel, row = self.parcels.near(rows.geometry.to_numpy(), self.options.buffer_m)
                pairs = pd.DataFrame({"parcel": parcel, "site": rows["site"].to_numpy()[row]}).drop_duplicates()
                counts += np.bincount(pairs["parcel"], minlength=len(counts))
            return counts

        return count

    def _zones(self, source: Extent) -> Callable[[], np.ndarray]:
        if is_raster(source):
            raster = self.reader.raster(source)
            self.reader.require(source.classes, "classes", str(source))
            return lambda: np.sign(cover(self._buffers(), raster, source.classes)["share"].to_numpy())
        shapes = features(self.reader.layer(source, POLYGONS, 50 * self.options.buffer_m)).geometry.to_numpy()
        return lambda: self._count(shapes)

    def _people(self, source: Population) -> Callable[[], np.ndarray]:
        if not is_raster(source):
            census = census_density(source, self.reader)

            def spread() -> np.ndarray:
                buffers = self._buffers().geometry.to_numpy()
                known_m2 = people_in(buffers, census[0], np.ones(len(census[0])))
                return np.where(
                    known_m2 > (1 - THIN) * shapely.area(buffers),
                    1e6 * people_in(buffers, *census) / shapely.area(buffers),
                    np.nan,
                )

            return spread
        raster = population_raster(source, self.reader)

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
                            "over {thin:.0%} of the buffer has no data, so the density is unreliable for {other_thin}.",
                            thin=THIN,
                            other_thin=thin,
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
                low, high = ranges[name] = self._range(name, values, self.options.scale)
                if low == high:
                    warn(about(name, "it is the same for every parcel, so it normalises to 0."))
                if blank := listed(self.parcels.names[np.isnan(values)], 6):
                    warn(about(name, "there is no value, and so no risk, for {blank}.", blank=blank))
                scaled.append(min_max(values, limits=(low, high)).clip(0, 1))
            table[group] = np.mean(scaled, axis=0)
        table["risk"] = table["source_strength"] * table["vulnerability"]
        if table["risk"].isna().all():
            raise problem(
                "[sites]", "no parcel has every indicator. Check the columns, and how the layers cover the buffers."
            )
        table["risk_zero_by_scaling"] = self._zero_by_scaling(table).astype(int)
        return table, ranges

    def _range(self, name: str, values: np.ndarray, scale: str) -> tuple[float, float]:
        low, high = self.ranges.get(name) or value_range(values)
        return (0.0, high) if scale == "max" and name not in self.ranges else (low, high)

    def _zero_by_scaling(self, table: pd.DataFrame) -> pd.Series:
        """Which parcels have both sources and receptors, yet a risk of 0, since min-max gives the least of them 0."""
        by_max = pd.Series(1.0, table.index)
        for names in self.used.values():
            scaled = [min_max(table[name], limits=self._range(name, table[name].to_numpy(), "max")) for name in names]
            by_max *= np.clip(scaled, 0, 1).mean(axis=0)
        flagged = (table["risk"] == 0) & (by_max > 0)
        if flagged.any():
            ranks, worst = by_max.round(12).rank(method="min", ascending=False), by_max[flagged].nlargest(7).index
            parcels = listed(self.parcels.names[worst], 6)
            instead = listed(
                (
                    f"{self.parcels.names[site]} {figure_text(by_max[site], 2)}"
                    + tr(" (rank {ranks:.0f} of {by_max})", ranks=ranks[site], by_max=by_max.count())
                    for site in worst
                ),
                6,
            )
            warn(
                about(
                    "risk",
                    "it is 0 for {parcels} only because no parcel has less source strength, or less vulnerability. "
                    'That does not mean safe. [ranking] scale = "max" would give {instead}.',
                    parcels=parcels,
                    instead=instead,
                )
            )
        return flagged
