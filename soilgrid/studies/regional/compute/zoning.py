"""From indicators to zones and priorities: for one study, or on one scale for several."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
import shapely

from soilgrid.messages import recording, tr
from soilgrid.models.breaks import Breaks, given_breaks, natural_breaks
from soilgrid.models.risk import priority
from soilgrid.studies.regional.compute.indicators import Indicators
from soilgrid.studies.regional.compute.risk import Exceptions, RiskMap, risk_map
from soilgrid.studies.regional.compute.scaling import Scale, common_ranges, with_slivers
from soilgrid.studies.regional.reference_scale import ReferenceScale
from soilgrid.studies.shared.area import Layers, Progress
from soilgrid.studies.shared.compute.land_value import Valuation, value_land

NO_SOIL = "without_concentrations"

Messages = Callable[[], AbstractContextManager[None]]  # sets the language and the journal of one study


@dataclass(frozen=True, eq=False)
class Zoning:
    indicators: Indicators
    risk: RiskMap
    layers: Layers  # those of the risk, with the classes and the land value
    breaks: Mapping[str, Breaks]  # of irc, and of land_value
    other_zonings: Layers  # the classes under other scales
    valuation: Valuation | None

    @property
    def risk_classes(self) -> int:
        return len(self.breaks["irc"].upper_bounds)

    def as_reference(self, name: str) -> ReferenceScale:
        bounds = {layer: breaks.upper_bounds for layer, breaks in self.breaks.items()}
        risk, cell_size = self.risk, self.indicators.area.cells.grid.cell_size
        return ReferenceScale(name, cell_size, risk.formula.weights(), risk.ranges, bounds, risk.scale)


def zone(member: Indicators, reference: ReferenceScale | None, progress: Progress) -> Zoning:
    return zone_together([member], [nullcontext], reference, progress)[0]


def zone_together(
    members: Sequence[Indicators], messages: Sequence[Messages], reference: ReferenceScale | None, progress: Progress
) -> list[Zoning]:
    """Ranges and breaks are those of the reference, or else of all the members' cells."""
    progress(tr("Risk and zones"), 0.5)
    options, exceptions = members[0].inputs.risk, Exceptions.of(members, reference)
    ranges = (
        reference.ranges
        if reference
        else common_ranges([exceptions.scaled(member, options.scale) for member in members])
    )
    risks = []
    for member, its_messages in zip(members, messages, strict=True):
        with its_messages():
            risks.append(risk_map(member, exceptions, ranges))
    others: list[Layers] = [{} for _ in members] if reference else _other_zonings(members, exceptions)
    breaks = _breaks("irc", [risk.layers for risk in risks], options.classes, reference)
    zonings = []
    for member, risk, other_zonings in zip(members, risks, others, strict=True):
        layers = risk.layers | {"risk_class": breaks.classify(risk.layers["irc"])}
        zonings.append(Zoning(member, risk, layers, {"irc": breaks}, other_zonings, None))
    if not any(member.inputs.sales for member in members):
        return zonings

    progress(tr("Land value"), 0.55)
    for index, its_messages in enumerate(messages):
        with its_messages():
            zonings[index] = _with_land_value(zonings[index])
    priced = [zoning.layers for zoning in zonings if zoning.valuation]
    if all(np.isnan(layers["land_value"]).all() for layers in priced):
        return zonings
    value_breaks = _breaks("land_value", priced, options.value_classes, reference)
    return [_with_priority(zoning, value_breaks) if zoning.valuation else zoning for zoning in zonings]


def zone_region(whole: Zoning, name: str, outline: shapely.Geometry, progress: Progress, *, pooled: bool) -> Zoning:
    """By its own cells; or, if it is pooled, by the whole's ranges and breaks."""
    region, index = whole.indicators.cut(name, outline, whole.valuation)
    if not pooled:
        region = replace(region, layers=with_slivers(region.layers, region.area.cells))
        return zone(region, region.inputs.reference, progress)
    other_zonings = {scale: classes[index] for scale, classes in whole.other_zonings.items()}
    return replace(zone(region, whole.as_reference(name), progress), other_zonings=other_zonings)


def _breaks(name: str, members: Sequence[Layers], classes: int, reference: ReferenceScale | None) -> Breaks:
    values = np.concatenate([layers[name] for layers in members])
    if reference and name in reference.breaks:
        return given_breaks(values, reference.breaks[name])
    return natural_breaks(values, classes)


def _with_land_value(zoning: Zoning) -> Zoning:
    member, layers = zoning.indicators, zoning.layers
    if not member.inputs.sales:
        return zoning
    valuation = member.valuation or value_land(member.inputs.sales, layers, member.area.cells)
    unclassed = dict.fromkeys(("priority", "value_class"), np.full(len(member.area.cells), np.nan))
    layers = layers | valuation.layers(layers["risk_class"], zoning.risk_classes) | unclassed
    return replace(zoning, layers=layers, valuation=valuation)


def _with_priority(zoning: Zoning, breaks: Breaks) -> Zoning:
    value_class = breaks.classify(zoning.layers["land_value"])
    order = priority(zoning.layers["risk_class"], value_class, zoning.risk_classes, len(breaks.upper_bounds))
    layers = zoning.layers | {"value_class": value_class, "priority": order}
    return replace(zoning, layers=layers, breaks={**zoning.breaks, "land_value": breaks})


def _other_zonings(members: Sequence[Indicators], exceptions: Exceptions) -> list[Layers]:
    """For each member, its classes under the other scales, and if all its soil were alike."""
    options = members[0].inputs.risk
    variants = {scale: [exceptions.scaled(member, scale) for member in members] for scale in get_args(Scale)}
    variants[NO_SOIL] = [scaled.without_concentrations() for scaled in variants.pop(options.scale)]
    zonings: list[Layers] = [{} for _ in members]
    for name, variant in variants.items():
        ranges = dict(common_ranges(variant))
        if name == NO_SOIL:  # halfway up their ranges
            ranges |= {pollutant.concentration: (0.0, 2.0) for pollutant in variant[0].formula.pollutants}
        ircs = [scaled.formula.irc(scaled.indicators, ranges) for scaled in variant]
        with recording():
            breaks = natural_breaks(np.concatenate(ircs), options.classes)
        for zoning, irc in zip(zonings, ircs, strict=True):
            zoning[name] = breaks.classify(irc)
    return zonings
