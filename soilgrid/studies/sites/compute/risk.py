"""A parcel's risk: source strength times vulnerability, each the mean of its normalised indicators."""

from collections.abc import Mapping
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from soilgrid.grid.cover import cover
from soilgrid.grid.raster import Raster
from soilgrid.grid.zonal import Overlay
from soilgrid.messages import Topic, about, figure_text, listed, problem, regarding, tr, warn
from soilgrid.models.normalise import min_max, value_range
from soilgrid.studies.shared.area import THIN
from soilgrid.studies.shared.compute.population import COVERED, extent_of, people_in
from soilgrid.studies.shared.inputs import Census, PopulationGrid
from soilgrid.studies.sites.inputs import INDICATORS, Indicators, Parcels
from soilgrid.studies.sites.schema import Ranking

Ranges = Mapping[str, tuple[float, float]]  # that each indicator is normalised over


@regarding(Topic.RISK_TERMS)
def assess_risk(parcels: Parcels, indicators: Indicators, options: Ranking) -> tuple[pd.DataFrame, Ranges]:
    """A value that the table of parcels gives comes before a layer's."""
    references: Ranges = {name: (low, high) for name, (low, high) in options.ranges.items()}
    table, ranges, ranges_by_max = pd.DataFrame(index=range(len(parcels))), {}, {}
    for group, names in INDICATORS.items():
        for name in names:
            if name not in indicators.given:
                continue
            given = indicators.given[name]
            values = np.where(np.isnan(given), _measure(name, indicators, parcels, options.buffer_m), given)
            low, high = references.get(name) or value_range(values)
            ranges_by_max[name] = (low if name in references else 0.0, high)
            table[name], ranges[name] = values, ranges_by_max[name] if options.scale == "max" else (low, high)
            if ranges[name][0] == high:
                warn(about(name, "it is the same for every parcel, so it normalises to 0."))
            if blank := listed(parcels.names[np.isnan(values)], 6):
                warn(about(name, "there is no value, and so no risk, for {blank}.", blank=blank))
        table[group] = _normalised_mean(table, group, ranges)
    table["risk"] = table["source_strength"] * table["vulnerability"]
    if table["risk"].isna().all():
        raise problem(
            "[sites]", "no parcel has every indicator. Check the columns, and how the layers cover the buffers."
        )
    table["risk_zero_by_scaling"] = _zero_by_scaling(table, ranges_by_max, parcels.names).astype(int)
    return table, ranges


def _normalised_mean(table: pd.DataFrame, group: str, ranges: Ranges) -> np.ndarray:
    normalised = [min_max(table[name], limits=ranges[name]) for name in INDICATORS[group] if name in ranges]
    return np.clip(normalised, 0, 1).mean(axis=0)


def _measure(name: str, indicators: Indicators, parcels: Parcels, buffer_m: float) -> np.ndarray:
    """An indicator within each parcel's buffer; NaN if it has no layer."""
    if name == "enterprises" and indicators.enterprises is not None:
        return _count(indicators.enterprises, parcels, buffer_m)
    if name == "population_density" and indicators.population:
        return _people_km2(indicators.population, _buffers(parcels, buffer_m), parcels.names)
    if name == "sensitive_sites" and indicators.sensitive_sites:
        return np.sum([_count_institutions(rows, parcels, buffer_m) for rows in indicators.sensitive_sites], axis=0)
    if name == "ecological_zones" and (zones := indicators.ecological_zones):
        if isinstance(zones.layer, Raster):
            return np.sign(cover(_buffers(parcels, buffer_m), zones.layer, zones.classes)["share"].to_numpy())
        return _count(zones.layer.geometry.to_numpy(), parcels, buffer_m)
    return np.full(len(parcels), np.nan)


def _buffers(parcels: Parcels, buffer_m: float) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(geometry=shapely.buffer(parcels.shapes, buffer_m, quad_segs=24), crs=parcels.crs)


def _count(shapes: np.ndarray, parcels: Parcels, buffer_m: float) -> np.ndarray:
    return np.bincount(parcels.near(shapes, buffer_m)[0], minlength=len(parcels))


def _count_institutions(rows: gpd.GeoDataFrame, parcels: Parcels, buffer_m: float) -> np.ndarray:
    """An institution counts, once, if any of its rows is in the buffer."""
    parcel, row = parcels.near(rows.geometry.to_numpy(), buffer_m)
    pairs = pd.DataFrame({"parcel": parcel, "site": rows["site"].to_numpy()[row]}).drop_duplicates()
    return np.bincount(pairs["parcel"], minlength=len(parcels))


def _people_km2(population: PopulationGrid | Census, buffers: gpd.GeoDataFrame, names: np.ndarray) -> np.ndarray:
    shapes, area_m2 = buffers.geometry.to_numpy(), buffers.area.to_numpy()
    if isinstance(population, Census):
        known_m2 = people_in(shapes, replace(population, people_m2=np.ones(len(population.shapes))))
        return np.where(known_m2 > (1 - THIN) * area_m2, 1e6 * people_in(shapes, population) / area_m2, np.nan)
    overlay = Overlay(buffers, population.raster)
    if population.is_count:
        density = np.nan_to_num(overlay.statistic("sum")) / area_m2 * 1e6
    else:
        density = overlay.statistic("mean")
        if thin := listed(names[(overlay.share_with_data < 1 - THIN) & np.isfinite(density)], 6):
            warn(
                about(
                    population.source,
                    "over {thin:.0%} of the buffer has no data, so the density is unreliable for {other_thin}.",
                    thin=THIN,
                    other_thin=thin,
                )
            )
    return np.where(Overlay(buffers, extent_of(population.raster)).share_with_data >= COVERED, density, np.nan)


def _zero_by_scaling(table: pd.DataFrame, ranges_by_max: Ranges, names: np.ndarray) -> pd.Series:
    """Which parcels have both sources and receptors, yet a risk of 0, since min-max gives the least of them 0."""
    by_max = pd.Series(np.prod([_normalised_mean(table, group, ranges_by_max) for group in INDICATORS], axis=0))
    flagged = (table["risk"] == 0) & (by_max > 0)
    if flagged.any():
        ranks, worst = by_max.round(12).rank(method="min", ascending=False), by_max[flagged].nlargest(7).index
        instead = (
            f"{names[parcel]} {figure_text(by_max[parcel], 2)}"
            + tr(" (rank {ranks:.0f} of {by_max})", ranks=ranks[parcel], by_max=by_max.count())
            for parcel in worst
        )
        warn(
            about(
                "risk",
                "it is 0 for {parcels} only because no parcel has less source strength, or less vulnerability. "
                'That does not mean safe. [ranking] scale = "max" would give {instead}.',
                parcels=listed(names[worst], 6),
                instead=listed(instead, 6),
            )
        )
    return flagged
