"""From a study's indicators to its risk, zones and priorities: alone, or on one scale with others."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any, get_args

import geopandas as gpd
import numpy as np

from soilgrid.messages import InputError, Words, about, listed, recording, tr, use_language, warn
from soilgrid.models.breaks import Breaks, given_breaks, natural_breaks
from soilgrid.models.risk import Formula, Ranges, priority
from soilgrid.outputs.contents import Chart
from soilgrid.outputs.figures import charts
from soilgrid.outputs.figures.scales import categories, nested
from soilgrid.outputs.findings import Findings
from soilgrid.standards.pollutants import layer_suffix
from soilgrid.studies.regional.compute import diagnostics, zones
from soilgrid.studies.regional.compute.confidence import CONFIDENCE, DOUBT, UncertaintyEnsemble
from soilgrid.studies.regional.compute.diagnostics import PROTECTED_EXCEEDING
from soilgrid.studies.regional.compute.legal import Judged
from soilgrid.studies.regional.compute.scaling import INDEX_PREFIX, Scale, Scaled, common_ranges
from soilgrid.studies.regional.present.report import regional_report, zones_verdict
from soilgrid.studies.regional.reference_scale import ReferenceScale
from soilgrid.studies.regional.schema import RiskOptions
from soilgrid.studies.regional.terms import contributions, stored_terms
from soilgrid.studies.shared.area import Progress
from soilgrid.studies.shared.compute.administrative_units import pieces
from soilgrid.studies.shared.legacy_compliance import add_compliance, compliance_verdict
from soilgrid.studies.shared.legacy_maps import LIKELY_ENOUGH, outline_flags, scale_concentration
from soilgrid.studies.shared.legacy_prices import Sales, Valuation
from soilgrid.studies.shared.present.appendix import paragraphs

VALUE_MAPS = ("land_value", "land_value_controlled", "value_class")


@dataclass(eq=False)
class Zoning:
    """`found` holds the indicators, and gains the rest."""

    found: Findings
    formula: Formula
    options: RiskOptions
    reference: ReferenceScale | None
    units: gpd.GeoDataFrame | None
    sales: Sales | None
    doubt: UncertaintyEnsemble | None
    judged: Judged
    undetected: set[str]  # the pollutants that no sample shows, by layer suffix
    valuation: Valuation | None = None
    weightless: set[str] = field(default_factory=set)  # those that no member of its pool shows
    unindexed: set[str] = field(default_factory=set)  # those that some member cannot scale by a screening value
    other_zonings: dict[str, np.ndarray] = field(default_factory=dict)  # classes under other scales

    @contextmanager
    def voice(self) -> Iterator[None]:
        with use_language(self.found.summary["language"]), recording(self.found.journal):
            yield

    def scaled(self, scale: Scale | None = None) -> Scaled:
        formula = self.formula.without(self.weightless)
        return Scaled.of(scale or self.options.scale, formula, self.found.values, self.screening_mg_kg)

    @property
    def screening_mg_kg(self) -> dict[str, np.ndarray]:
        return {short: limits[0] for short, limits in self.judged.limits.items() if short not in self.unindexed}

    def trial(self) -> ReferenceScale:
        """Its own ranges. Raises what would stop it later, so that it cannot stop a whole pool."""
        scaled = replace(self, unindexed=set(self.judged.limits)).scaled()  # so that its layers are those of any pool
        cell_size = self.found.cells.grid.cell_size
        with recording():
            risk = scaled.formula.risk(scaled.indicators)
            _report_gaps(stored_terms(risk, {}), scaled.indicators, np.isnan(risk.layers["irc"]))
            if self.sales and not self.valuation:
                self.sales.usable(scaled.indicators | risk.layers)
        return ReferenceScale(self.found.name, cell_size, scaled.formula.weights(), risk.ranges, {}, scaled.scale)

    def weigh(self, ranges: Ranges) -> None:
        found, scaled = self.found, self.scaled()
        risk = scaled.formula.risk(scaled.indicators, ranges)
        found.values |= scaled.indicators | risk.layers
        terms = stored_terms(risk, found.values)
        gaps = _report_gaps(terms, found.values, np.isnan(found.values["irc"]))
        found.summary |= {"terms": terms, "weights": scaled.formula.weights(), "ranges": risk.ranges}
        found.summary |= {"capped": scaled.scale != "min_max", "no_data_cells": gaps, "breaks": {}}
        diagnostics.warn_of_negative_hazard(found)
        for name, used in found.summary["pollutants"].items():
            if layer_suffix(name) in self.weightless:
                used["toxicity_weight"] = 0.0
                warn(about(name, "it was never detected, and is left out of the risk."))
            elif scaled.scale == "standard" and layer_suffix(name) in self.unindexed:
                warn(about(name, "some cells have no screening value for it, so it is scaled by its percentiles."))

    def classify_risk(self, breaks: Breaks, everywhere: np.ndarray) -> None:
        found, irc, bounds = self.found, self.found.values["irc"], breaks.upper_bounds
        found.values["risk_class"], found.summary["breaks"]["irc"] = breaks.classify(irc), asdict(breaks)
        limits = everywhere, breaks.reaching(everywhere), lambda span: f"IRC {span}"
        found.scales["risk_class"] = categories(zones.zone_names(len(bounds)), "risk", limits=limits)
        found.scales["irc"] = nested(everywhere, bounds, "risk")
        found.charts["histogram_irc"] = Chart(
            Words("Integrated risk and its breaks"),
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
            Words("Land value: validation on spatial blocks"),
            partial(charts.validation, valuation.model.validation, Words("CNY/m²"), True),
        )

    def classify_value(self, breaks: Breaks, today: np.ndarray, controlled: np.ndarray) -> None:
        found, values, classes = self.found, self.found.values, len(breaks.upper_bounds)
        values["value_class"], found.summary["breaks"]["land_value"] = (
            breaks.classify(values["land_value"]),
            asdict(breaks),
        )
        values["priority"] = priority(values["risk_class"], values["value_class"], self.risk_classes, classes)
        found.scales |= dict.fromkeys(VALUE_MAPS[:2], nested(np.r_[today, controlled], breaks.upper_bounds, "value"))
        limits = today, breaks.reaching(today), lambda span: Words("{span} CNY/m²", span=span)
        found.scales["value_class"] = categories(zones.level_names(classes), "value", limits=limits)
        found.scales["priority"] = categories(zones.priority_names(self.risk_classes, classes), "risk", shades=classes)

    def describe(self, progress: Progress) -> None:
        """The confidence, the tables, and what to map and report."""
        found, top, area_ranges = self.found, self.risk_classes, None
        add_compliance(found, self.judged.compliance)
        if self.doubt:
            progress(tr("Confidence"), 0.58)
            area_ranges = self.doubt.assess(found, self.scaled().formula, self.screening_mg_kg)
        cells, values, names = found.cells, found.values, zones.zone_names(top)
        tables = {"zones": zones.zones_table(cells, values, names, area_ranges)}
        if top > 1 and (values["risk_class"] == top).any():
            terms = found.summary["terms"]
            shares = contributions(found.summary, values)[1]
            by_layer = shares.T.groupby([term["layer"] for term in terms], sort=False).sum().T
            tables["priority_areas"] = zones.priority_areas(cells, values, top, by_layer, self.units)
            tables["drivers"] = zones.drivers_table(cells, values, top, terms, shares)
        if self.units is not None:
            tables["zones_by_unit"] = zones.units_table(cells, values, names, self.units, pieces(self.units, cells))
            found.vectors["administrative_units"] = self.units
        found.tables = tables | {name: table for name, table in found.tables.items() if name not in tables}
        found.vectors["zones"] = found.dissolved("risk_class").merge(tables["zones"], on="risk_class")
        self._give_verdict()
        _choose_maps(found, top)
        found.report = regional_report

    def _give_verdict(self) -> None:
        found, compliance, top = self.found, self.judged.compliance, self.risk_classes
        is_protected = (found.values["risk_class"] == 1) & (top > 1)
        found.values[PROTECTED_EXCEEDING] = (is_protected & (found.values["standard_class"] > 1)).astype(float)
        outline_flags(found, [PROTECTED_EXCEEDING, "extrapolated"])
        found.summary["diagnostics"] = diagnostics.diagnose(found, self.other_zonings)
        if self.other_zonings:
            found.tables["scales"] = diagnostics.scales_table(found, self.other_zonings, self.options.scale, top)
        cautions = diagnostics.disagreements(found, compliance, top)
        if reasons := found.summary["diagnostics"]["reasons"]:
            cautions.append(diagnostics.says_little(reasons))
        found.summary["verdict"] = paragraphs(compliance_verdict(found, compliance), cautions, zones_verdict(found))


def _choose_maps(found: Findings, top: int) -> None:
    wanted = ["risk_class", "standard_class", "priority", CONFIDENCE, f"risk_class_probability_{top}", DOUBT]
    wanted += ["irc", "hazard", "vulnerability"]
    for short in found.pollutants:
        may_exceed = (found.values.get(f"exceedance_{short}", np.zeros(1)) > LIKELY_ENOUGH).any()
        wanted += [f"concentration_{short}", *[f"exceedance_{short}"] * bool(may_exceed)]
    found.mapped = [name for name in (*wanted, *VALUE_MAPS) if name in found.values]
    found.marks = {name: ["factories"] for name in found.values if found.entry(name).group != "value"}
    found.marks |= {name: ["extrapolated"] for name in found.values if name.startswith("concentration")}
    found.marks |= {name: ["extrapolated", "samples"] for name in found.values if name.startswith("exceedance")}
    found.marks |= {
        "risk_class": ["extrapolated", PROTECTED_EXCEEDING, "samples_over", "factories"],
        "standard_class": ["extrapolated", "samples_over"],
        CONFIDENCE: [PROTECTED_EXCEEDING, "factories"],
        "priority": [PROTECTED_EXCEEDING, "factories"],
        DOUBT: ["samples", "next_samples"],
    }


def zone_together(members: Sequence[Zoning], progress: Progress, yardstick: ReferenceScale | None = None) -> None:
    """Ranges and breaks are those of the yardstick, or else of all the members' cells."""

    def each(chosen: Sequence[Zoning], step: Callable[..., None], *arguments: Any) -> None:
        for member in chosen:
            with member.voice():
                step(member, *arguments)

    def breaks_of(name: str, values: np.ndarray, classes: int) -> Breaks:
        if yardstick and name in yardstick.breaks:
            return given_breaks(values, yardstick.breaks[name])
        return natural_breaks(values, classes)

    progress(tr("Risk and zones"), 0.5)
    first, weightless = members[0], weightless_pollutants(members, yardstick)
    unindexed = set.union(*(member.judged.lacking_screening for member in members))
    if yardstick:
        unindexed = {short for short in first.judged.limits if INDEX_PREFIX + short not in yardstick.ranges}
    for member in members:
        member.weightless, member.unindexed = weightless, unindexed
    ranges = yardstick.ranges if yardstick else common_ranges([member.scaled() for member in members])
    each(members, Zoning.weigh, ranges)
    for short in first.found.pollutants:
        screening, intervention = np.hstack([member.judged.limits[short] for member in members])
        scale_concentration([member.found for member in members], short, screening, intervention)
    if not yardstick:
        _compare_scales(members)
    irc = np.concatenate([member.found.values["irc"] for member in members])
    each(members, Zoning.classify_risk, breaks_of("irc", irc, members[0].options.classes), irc)
    if priced := [member for member in members if member.sales]:
        progress(tr("Land value"), 0.55)
        each(priced, Zoning.appraise)
        today, controlled = (np.concatenate([one.found.values[name] for one in priced]) for name in VALUE_MAPS[:2])
        if not np.isnan(today).all():
            breaks = breaks_of("land_value", today, members[0].options.value_classes)
            each(priced, Zoning.classify_value, breaks, today, controlled)


def weightless_pollutants(members: Sequence[Zoning], yardstick: ReferenceScale | None) -> set[str]:
    """What was never detected; but a pollutant keeps the weight that a yardstick gave it, and one must be left."""
    undetected = set.intersection(*(member.undetected for member in members))
    undetected -= set(yardstick.weights["toxicity"]) if yardstick else set()
    return undetected if len(undetected) < len(members[0].formula.pollutants) else set()


def _compare_scales(members: Sequence[Zoning]) -> None:
    options = members[0].options
    by_scale = {scale: [member.scaled(scale) for member in members] for scale in get_args(Scale)}
    for member, zonings in zip(
        members, diagnostics.other_zonings(by_scale, options.scale, options.classes), strict=True
    ):
        member.other_zonings = zonings


def _report_gaps(terms: list[dict[str, Any]], values: Mapping[str, np.ndarray], blank: np.ndarray) -> dict[str, int]:
    used = dict.fromkeys(name for term in terms for name in (term["layer"], term["weight"]) if name in values)
    gaps = {name: lacking for name in used if (lacking := int(np.isnan(values[name]).sum()))}
    counts = listed((f"{name} {lacking:,}" for name, lacking in gaps.items()), 40)
    if blank.all():
        raise InputError(
            tr(
                "No cell has data in every layer. Cells lacking each: {counts}. Check how the layers cover the area.",
                counts=counts,
            )
        )
    if blank.any():
        warn(
            tr(
                "{blank_count:,} of {count:,} cells have no risk because a layer has no data there: {counts}.",
                blank_count=blank.sum(),
                count=len(blank),
                counts=counts,
            )
        )
    return gaps
