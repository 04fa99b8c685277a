"""From a study's indicators to its risk, zones and priorities: alone, or on one scale with others."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np

from soilgrid.messages import InputError, Words, listed, recording, speaking, tr, warn
from soilgrid.models.breaks import Breaks, given_breaks, natural_breaks
from soilgrid.models.normalise import value_range
from soilgrid.models.risk import Formula, Ranges, is_load, priority
from soilgrid.outputs import charts
from soilgrid.outputs.findings import Chart, Findings
from soilgrid.outputs.scales import categories, nested
from soilgrid.workflows.administrative_units import pieces
from soilgrid.workflows.explain import contributions, stored_terms
from soilgrid.workflows.prices import Sales, Valuation
from soilgrid.workflows.regional import zones
from soilgrid.workflows.regional.confidence import CONFIDENCE, DOUBT, Doubt
from soilgrid.workflows.regional.report import regional_report
from soilgrid.workflows.regional.schema import RiskOptions
from soilgrid.workflows.regional.yardstick import Yardstick
from soilgrid.workflows.survey import Progress

MAPPED = ("risk_class", "priority", "irc", "hazard", "vulnerability")
VALUE_MAPS = ("land_value", "land_value_controlled", "value_class")


@dataclass(eq=False)
class Zoning:
    """`found` holds the indicators, and gains the rest."""

    found: Findings
    formula: Formula
    options: RiskOptions
    reference: Yardstick | None
    units: gpd.GeoDataFrame | None
    sales: Sales | None
    doubt: Doubt | None
    valuation: Valuation | None = None

    @contextmanager
    def voice(self) -> Iterator[None]:
        with speaking(self.found.summary["language"]), recording(self.found.journal):
            yield

    def trial(self) -> Yardstick:
        """Its own ranges. Raises what would stop it later, so that it cannot stop a whole pool."""
        with recording():
            risk = self.formula.risk(self.found.values)
            _report_gaps(stored_terms(risk, {}), self.found.values, np.isnan(risk.layers["irc"]))
            if self.sales and not self.valuation:
                self.sales.usable(self.found.values | risk.layers)
        return Yardstick(self.found.name, self.found.cells.grid.cell_size, self.formula.weights(), risk.ranges, {})

    def weigh(self, ranges: Ranges) -> None:
        values, risk = self.found.values, self.formula.risk(self.found.values, ranges)
        values |= risk.layers
        terms = stored_terms(risk, values)
        gaps = _report_gaps(terms, values, np.isnan(values["irc"]))
        self.found.summary |= {"terms": terms, "weights": self.formula.weights(), "ranges": risk.ranges}
        self.found.summary |= {"no_data_cells": gaps, "breaks": {}}

    def classify_risk(self, breaks: Breaks, everywhere: np.ndarray) -> None:
        found, irc, bounds = self.found, self.found.values["irc"], breaks.upper_bounds
        found.values["risk_class"], found.summary["breaks"]["irc"] = breaks.classify(irc), asdict(breaks)
        limits = everywhere, breaks.reaching(everywhere), Words("IRC {}", "IRC {}")
        found.scales["risk_class"] = categories(zones.zone_names(len(bounds)), "risk", limits=limits)
        found.scales["irc"] = nested(everywhere, bounds, "risk")
        found.charts["histogram_irc"] = Chart(
            Words("Integrated risk and its breaks", "综合风险系数的分布与分级"),
            partial(charts.histogram, irc, bounds, found.scales["risk_class"], "IRC"),
        )

    @property
    def risk_classes(self) -> int:
        return len(self.found.summary["breaks"]["irc"]["upper_bounds"])

    def appraise(self) -> None:
        assert self.sales is not None
        found = self.found
        valuation = self.valuation = self.valuation or self.sales.value(found.values)
        found.values |= valuation.layers(found.values["risk_class"], self.risk_classes)
        found.values["priority"] = found.values["value_class"] = np.full(len(found.cells), np.nan)
        found.summary["land_value"] = {"features": valuation.features, **valuation.model.summary}
        found.charts["validation_land_value"] = Chart(
            Words("Land value: validation on spatial blocks", "土地价值：空间分块交叉验证"),
            partial(charts.validation, valuation.model.validation, Words("CNY/m²", "元/m²"), True),
        )

    def classify_value(self, breaks: Breaks, today: np.ndarray, controlled: np.ndarray) -> None:
        found, values, classes = self.found, self.found.values, len(breaks.upper_bounds)
        values["value_class"], found.summary["breaks"]["land_value"] = (
            breaks.classify(values["land_value"]),
            asdict(breaks),
        )
        values["priority"] = priority(values["risk_class"], values["value_class"], self.risk_classes, classes)
        found.scales |= dict.fromkeys(VALUE_MAPS[:2], nested(np.r_[today, controlled], breaks.upper_bounds, "value"))
        limits = today, breaks.reaching(today), Words("{} CNY/m²", "{} 元/m²")
        found.scales["value_class"] = categories(zones.level_names(classes), "value", limits=limits)
        found.scales["priority"] = categories(zones.priority_names(self.risk_classes, classes), "risk", shades=classes)

    def describe(self, progress: Progress) -> None:
        """The confidence, the tables, and what to map and report."""
        found, top, area_ranges = self.found, self.risk_classes, None
        if self.doubt:
            progress(tr("Confidence", "分区置信度"), 0.58)
            area_ranges = self.doubt.assess(found, self.formula)
        cells, values, names = found.cells, found.values, zones.zone_names(top)
        tables = {"zones": zones.zones_table(cells, values, names, area_ranges)}
        if top > 1 and (values["risk_class"] == top).any():
            terms = found.summary["terms"]
            shares = contributions(terms, found.summary["ranges"], values)[1]
            by_layer = shares.T.groupby([term["layer"] for term in terms], sort=False).sum().T
            tables["priority_areas"] = zones.priority_areas(cells, values, top, by_layer, self.units)
            tables["drivers"] = zones.drivers_table(cells, values, top, terms, shares)
        if self.units is not None:
            tables["zones_by_unit"] = zones.units_table(cells, values, names, self.units, pieces(self.units, cells))
            found.vectors["administrative_units"] = self.units
        found.tables = tables | {name: table for name, table in found.tables.items() if name not in tables}
        found.vectors["zones"] = found.dissolved("risk_class").merge(tables["zones"], on="risk_class")
        wanted = [*MAPPED[:2], CONFIDENCE, f"risk_class_probability_{top}", DOUBT, *MAPPED[2:]]
        wanted += [*(f"concentration_{name}" for name in found.pollutants), *VALUE_MAPS]
        found.mapped, found.report = [name for name in wanted if name in values], regional_report
        found.marks = {
            name: ["samples" if name.startswith("concentration") else "factories"]
            for name in values
            if found.entry(name).group != "value"
        } | {DOUBT: ["samples", "next_samples"]}


def zone_together(members: Sequence[Zoning], progress: Progress, yardstick: Yardstick | None = None) -> None:
    """Ranges and breaks are those of the yardstick, or else of all the members' cells."""

    def each(chosen: Sequence[Zoning], step: Callable[..., None], *arguments: Any) -> None:
        for member in chosen:
            with member.voice():
                step(member, *arguments)

    def breaks_of(name: str, values: np.ndarray, classes: int) -> Breaks:
        if yardstick and name in yardstick.breaks:
            return given_breaks(values, yardstick.breaks[name])
        return natural_breaks(values, classes)

    progress(tr("Risk and zones", "风险与分区"), 0.5)
    ranges = yardstick.ranges if yardstick else _pooled_ranges(members) if len(members) > 1 else {}
    each(members, Zoning.weigh, ranges)
    irc = np.concatenate([member.found.values["irc"] for member in members])
    each(members, Zoning.classify_risk, breaks_of("irc", irc, members[0].options.classes), irc)
    if priced := [member for member in members if member.sales]:
        progress(tr("Land value", "土地价值"), 0.55)
        each(priced, Zoning.appraise)
        today, controlled = (np.concatenate([one.found.values[name] for one in priced]) for name in VALUE_MAPS[:2])
        if not np.isnan(today).all():
            breaks = breaks_of("land_value", today, members[0].options.value_classes)
            each(priced, Zoning.classify_value, breaks, today, controlled)


def _pooled_ranges(members: Sequence[Zoning]) -> Ranges:
    """Those of the indicators first, because the range of each load follows from them."""
    ranges: dict[str, tuple[float, float]] = {}
    for of_loads in (False, True):
        with recording():
            own = [member.formula.risk(member.found.values, ranges).ranges for member in members]
        names = [name for name in own[0] if is_load(name) == of_loads]
        ranges |= {name: value_range([each[name] for each in own]) for name in names}
    return ranges


def _report_gaps(terms: list[dict[str, Any]], values: Mapping[str, np.ndarray], blank: np.ndarray) -> dict[str, int]:
    used = dict.fromkeys(name for term in terms for name in (term["layer"], term["weight"]) if name in values)
    gaps = {name: lacking for name in used if (lacking := int(np.isnan(values[name]).sum()))}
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
    return gaps
