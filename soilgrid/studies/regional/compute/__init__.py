"""The zoning guideline: indicators, then risk, zones and priorities, then how sure those are."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from soilgrid.messages import tr
from soilgrid.studies.regional.compute import zones
from soilgrid.studies.regional.compute.confidence import Confidence
from soilgrid.studies.regional.compute.diagnostics import Diagnostics, diagnose, scales_table
from soilgrid.studies.regional.compute.indicators import measure
from soilgrid.studies.regional.compute.risk import check_reference
from soilgrid.studies.regional.compute.zoning import Zoning, zone
from soilgrid.studies.regional.inputs import Inputs
from soilgrid.studies.regional.terms import contributions
from soilgrid.studies.shared.area import Layers, Progress
from soilgrid.studies.shared.compute.administrative_units import pieces

PROTECTED_EXCEEDING = "protected_exceeding"


@dataclass(frozen=True, eq=False)
class Results:
    zoning: Zoning
    layers: Layers  # all of them
    confidence: Confidence | None
    zone_tables: Mapping[str, pd.DataFrame]
    scales: pd.DataFrame | None  # the zones under each
    diagnostics: Diagnostics


def compute(inputs: Inputs, progress: Progress) -> Results:
    """A batch takes the same steps, but zones several studies together, or the regions of one."""
    indicators = measure(inputs, progress)
    check_reference(indicators)
    zoning = zone(indicators, inputs.reference, progress)
    return assess(zoning, progress)


def assess(zoning: Zoning, progress: Progress) -> Results:
    """How sure the zones are, what lies in them, and how they stand against the standards."""
    indicators, risk, confidence = zoning.indicators, zoning.risk, None
    if indicators.ensemble:
        progress(tr("Confidence"), 0.58)
        bounds, screening_mg_kg = zoning.breaks["irc"].upper_bounds, risk.exceptions.screening_mg_kg(indicators)
        confidence = indicators.ensemble.assess(
            indicators.area, zoning.layers, risk.formula, risk.ranges, bounds, screening_mg_kg
        )
    levels = indicators.judged.compliance.levels
    is_protected = (zoning.layers["risk_class"] == 1) & (zoning.risk_classes > 1)
    layers = zoning.layers | {"standard_class": levels} | (confidence.layers if confidence else {})
    layers[PROTECTED_EXCEEDING] = (is_protected & (levels > 1)).astype(float)
    scales = scales_table(zoning) if zoning.other_zonings else None
    return Results(zoning, layers, confidence, _zone_tables(zoning, layers, confidence), scales, diagnose(zoning))


def _zone_tables(zoning: Zoning, layers: Layers, confidence: Confidence | None) -> dict[str, pd.DataFrame]:
    cells, units = zoning.indicators.area.cells, zoning.indicators.units
    top, terms = zoning.risk_classes, zoning.risk.terms
    tables = {"zones": zones.zones_table(cells, layers, top, confidence.area_ranges if confidence else None)}
    if top > 1 and (layers["risk_class"] == top).any():
        shares = contributions(zoning.risk.summary, layers)[1]
        by_layer = shares.T.groupby([term["layer"] for term in terms], sort=False).sum().T
        tables["priority_areas"] = zones.priority_areas(cells, layers, top, by_layer, units)
        tables["drivers"] = zones.drivers_table(cells, layers, top, terms, shares)
    if units is not None:
        tables["zones_by_unit"] = zones.units_table(cells, layers, units, pieces(units, cells))
    return tables
