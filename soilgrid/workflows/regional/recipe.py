"""A regional study from its inputs to its findings."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
import shapely

from soilgrid.grid.lines import length
from soilgrid.grid.points import count
from soilgrid.inputs.layers import LINES, POINTS, load_layer
from soilgrid.inputs.rasters import is_raster
from soilgrid.inputs.wind import load_wind
from soilgrid.messages import InputError, Words, listed, recording, tr, warn
from soilgrid.models.breaks import natural_breaks
from soilgrid.models.risk import integrated_risk, priority
from soilgrid.outputs import charts
from soilgrid.outputs.catalogue import pollutant_words
from soilgrid.outputs.findings import Chart, Findings
from soilgrid.outputs.scales import categories, nested
from soilgrid.standards.land_cover import FARMLAND
from soilgrid.workflows.concentrations import Pollution, suffix
from soilgrid.workflows.explain import contributions, stored_terms
from soilgrid.workflows.ground import Ground
from soilgrid.workflows.prices import Sales
from soilgrid.workflows.receptors import read_extent, read_population, read_sites
from soilgrid.workflows.regional import zones
from soilgrid.workflows.regional.factories import Industry
from soilgrid.workflows.regional.losses import Losses
from soilgrid.workflows.regional.report import regional_report
from soilgrid.workflows.regional.schema import RegionalStudy
from soilgrid.workflows.regional.sources import SourceShares
from soilgrid.workflows.regional.weights import Weighting
from soilgrid.workflows.schema import Extent
from soilgrid.workflows.survey import Layers, Progress, Survey, features
from soilgrid.workflows.units import pieces, read_units

SLIVER = 1e-4  # of a cell: what rounded coordinates leave along an edge


class Regional:
    """Making one reads and checks the inputs; `compute` does the rest."""

    def __init__(self, study: RegionalStudy, survey: Survey) -> None:
        self.study, self.survey = study, survey

        def read(reader: Callable[..., Any], source: Any) -> Any:
            return survey.attempt(reader, source, survey) if source else None

        self.pollution = Pollution(study.samples, study.pollutant, study.interpolation, survey)
        self.population = read(read_population, study.population)
        self.sites = read_sites(study.sensitive_sites, survey)
        self.protected_km2 = read(read_extent, study.ecological_zones)
        self.ground = read(Ground, study.land_cover)
        self.farmland_km2 = read(read_extent, study.farmland)
        self.settlements = read(_read_settlements, study.settlements)
        self.roads = survey.attempt(survey.layer, study.roads, LINES) if study.roads else None
        self.industry = read(Industry, study.factories)
        self.rose = survey.attempt(load_wind, study.wind) if study.wind else None
        if study.factories:
            survey.require(study.wind, "[wind]", "[factories]")
        self.losses = Losses(study, self.pollution.names, survey, self.ground)
        self.weighting = Weighting(study, self.pollution.names, survey)
        self.sources = (
            survey.attempt(SourceShares, study.apportionment, study, self.pollution) if study.apportionment else None
        )
        self.sales = read(Sales, study.land_prices)
        self.units = read(read_units, study.administrative_units)

    def compute(self, found: Findings, progress: Progress) -> None:
        found.pollutants = {suffix(name): pollutant_words(name) for name in self.pollution.names}
        progress(tr("Receptors and sources", "受体与污染源"), 0.15)
        self._indicators(found)
        progress(tr("Erosion, leaching and uptake", "侵蚀、淋溶与植物吸收"), 0.25)
        found.values |= self.losses.compute()
        progress(tr("Kriging", "克里金插值"), 0.35)
        self._concentrations(found)
        if self.sources:
            progress(tr("Source apportionment", "源解析"), 0.45)
            self.weighting.adopt(self.sources.compute(found))
        progress(tr("Risk and zones", "风险与分区"), 0.5)
        classes = self._risk(found)
        if self.sales:
            progress(tr("Land value", "土地价值"), 0.55)
            self._value(found, classes)
        self._tables(found, classes)
        wanted = ["risk_class", "priority", "irc", "hazard", "vulnerability"]
        wanted += [f"concentration_{name}" for name in found.pollutants]
        found.mapped = [
            name for name in [*wanted, "land_value", "land_value_controlled", "value_class"] if name in found.values
        ]
        found.marks = {
            name: ["samples" if name.startswith("concentration") else "factories"]
            for name in found.values
            if found.entry(name).group != "value"
        }
        found.report = regional_report

    def _indicators(self, found: Findings) -> None:
        cells, values = self.survey.cells, found.values
        if self.population:
            values |= self.population()
        if self.sites is not None:
            values["sensitive_sites"] = count(cells, self.sites)["count"].to_numpy(float)
            found.vectors["sensitive_sites"] = self.sites
        if self.protected_km2:
            values["ecological_zone"] = np.sign(np.floor(self.protected_km2() / cells.grid.cell_km2 / SLIVER))
        if self.farmland_km2:
            values["farmland_km2"] = self.farmland_km2()
        elif self.ground:
            values["farmland_km2"] = self.ground.weighted_km2(dict.fromkeys(FARMLAND, 1))
        if self.settlements:
            values |= self.settlements()
        if self.roads:
            values["road_km"] = length(cells, features(self.roads))["length_km"].to_numpy()
        if self.rose:
            found.tables["wind_rose"] = self.rose.to_frame()
            found.charts["wind_rose"] = Chart(Words("Wind rose", "风玫瑰图"), partial(charts.wind_rose, self.rose))
        if self.industry:
            erosion = self.losses.soil_loss
            plumes = self.industry.plumes(
                self.rose, erosion.rain if erosion else [], erosion.dem if erosion else np.nan
            )
            values["diffusion"], found.vectors["factories"] = plumes.diffusion, plumes.factories
            found.tables |= {"factories": plumes.factories.drop(columns="geometry"), "factory_reach": plumes.reach}

    def _concentrations(self, found: Findings) -> None:
        used = found.summary["pollutants"] = {}
        fits = found.summary["interpolation"] = {}
        for name in self.pollution.names:
            short, surface = suffix(name), self.pollution.surface(name)
            found.values[f"concentration_{short}"] = surface.mg_kg
            if surface.error_mg_kg is not None:
                found.values[f"concentration_error_{short}"] = surface.error_mg_kg
            if surface.interpolator:
                found.charts |= charts.of_interpolation(surface.interpolator, found.pollutants[short], short)
            used[name] = {"toxicity_weight": self.weighting.toxicity[name], **self.losses.used[name]}
            fits[name] = self.pollution.summary(name, surface.interpolator)
        if (samples := self.pollution.points()) is not None:
            found.vectors["samples"] = samples

    def _risk(self, found: Findings) -> int:
        values, options, weighting = found.values, self.study.risk, self.weighting
        risk = integrated_risk(
            values,
            weighting.receptor_weights(values),
            weighting.pollutants(values),
            static_weight=options.static_weight,
            raw_pli=options.raw_pli,
        )
        values |= risk.layers
        terms = stored_terms(risk, values)
        used = dict.fromkeys(
            name for term in terms for name in (term["layer"], term["weight"]) if isinstance(name, str)
        )
        gaps = {name: lacking for name in used if (lacking := int(np.isnan(values[name]).sum()))}
        _report_gaps(gaps, np.isnan(values["irc"]))
        breaks = natural_breaks(values["irc"], options.classes)
        values["risk_class"], names = breaks.classify(values["irc"]), zones.zone_names(len(breaks.upper_bounds))
        found.scales["risk_class"] = categories(
            names, "risk", limits=(values["irc"], breaks.upper_bounds, Words("IRC {}", "IRC {}"))
        )
        found.scales["irc"] = nested(values["irc"], breaks.upper_bounds, "risk")
        found.charts["histogram_irc"] = Chart(
            Words("Integrated risk and its breaks", "综合风险系数的分布与分级"),
            partial(charts.histogram, values["irc"], breaks.upper_bounds, found.scales["risk_class"], "IRC"),
        )
        found.summary |= {
            "terms": terms,
            "ranges": risk.ranges,
            "no_data_cells": gaps,
            "breaks": {"irc": asdict(breaks)},
        }
        if self.losses.columns:
            found.summary["drainage_mm"] = dict(sorted(self.losses.columns.drainage_mm.items()))
        if self.losses.soil_loss:
            found.summary["cover_factors"] = self.losses.soil_loss.factors_used
        return len(names)

    def _value(self, found: Findings, risk_classes: int) -> None:
        values, valuation = found.values, self.sales.value(found.values, risk_classes)
        values |= valuation.layers
        found.summary["land_value"] = {"features": valuation.features, **valuation.model.summary}
        found.charts["validation_land_value"] = Chart(
            Words("Land value: validation on spatial blocks", "土地价值：空间分块交叉验证"),
            partial(charts.validation, valuation.model.validation, Words("CNY/m²", "元/m²"), True),
        )
        if np.isnan(values["land_value"]).all():
            values["priority"] = values["value_class"] = values["land_value"]
            return
        breaks = natural_breaks(values["land_value"], self.study.risk.value_classes)
        value_classes = len(breaks.upper_bounds)
        values["value_class"] = breaks.classify(values["land_value"])
        values["priority"] = priority(values["risk_class"], values["value_class"], risk_classes, value_classes)
        both = np.concatenate([values["land_value"], values["land_value_controlled"]])
        found.scales |= dict.fromkeys(
            ("land_value", "land_value_controlled"), nested(both, breaks.upper_bounds, "value")
        )
        limits = values["land_value"], breaks.upper_bounds, Words("{} CNY/m²", "{} 元/m²")
        found.scales["value_class"] = categories(zones.level_names(value_classes), "value", limits=limits)
        found.scales["priority"] = categories(
            zones.priority_names(risk_classes, value_classes), "risk", shades=value_classes
        )
        found.summary["breaks"]["land_value"] = asdict(breaks)

    def _tables(self, found: Findings, classes: int) -> None:
        cells, values, names = self.survey.cells, found.values, zones.zone_names(classes)
        tables = {"zones": zones.zones_table(cells, values, names)}
        if classes > 1:
            terms = found.summary["terms"]
            shares = contributions(terms, found.summary["ranges"], values)[1]
            by_layer = shares.T.groupby([term["layer"] for term in terms], sort=False).sum().T
            tables["priority_areas"] = zones.priority_areas(cells, values, classes, by_layer, self.units)
            tables["drivers"] = zones.drivers_table(cells, values, classes, terms, shares)
        if self.units is not None:
            tables["zones_by_unit"] = zones.units_table(
                cells, values, names, self.units, pieces(self.units, self.survey)
            )
            found.vectors["administrative_units"] = self.units
        found.tables = tables | found.tables
        found.vectors["zones"] = found.dissolved("risk_class").merge(tables["zones"], on="risk_class")


def _read_settlements(source: Extent, survey: Survey) -> Callable[[], Layers]:
    with recording():
        as_points = not is_raster(source) and shapely.area(features(load_layer(source)).geometry.to_numpy()).sum() == 0
    if as_points:
        points = features(survey.layer(source, POINTS))
        return lambda: {"settlement_count": count(survey.cells, points)["count"].to_numpy(float)}
    area_km2 = read_extent(source, survey)
    return lambda: {"settlement_km2": area_km2()}


def _report_gaps(gaps: dict[str, int], blank: np.ndarray) -> None:
    counts = listed((f"{name} {lacking:,}" for name, lacking in gaps.items()), 40)
    if blank.all():
        raise InputError(
            tr(
                f"No cell has data in every layer. Cells lacking each: {counts}. Check how the layers cover the area.",
                f"没有任何网格在所有图层中都有数据。各图层缺数据的网格数：{counts}。请检查图层的覆盖范围。",
            )
        )
    if blank.any():
        warn(
            tr(
                f"{blank.sum():,} of {len(blank):,} cells have no risk because a layer has no data there: {counts}.",
                f"{len(blank):,} 个网格中有 {blank.sum():,} 个因图层缺数据而没有风险值：{counts}。",
            )
        )
