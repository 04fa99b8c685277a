"""From a study's indicators to its integrated risk, on a scale that other studies may share."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from soilgrid.messages import InputError, Topic, about, listed, recording, regarding, tr, warn
from soilgrid.models.risk import Formula, Ranges
from soilgrid.standards.pollutants import layer_suffix
from soilgrid.studies.regional.compute.indicators import Indicators
from soilgrid.studies.regional.compute.scaling import Scale, Scaled
from soilgrid.studies.regional.reference_scale import INDEX_PREFIX, ReferenceScale
from soilgrid.studies.regional.terms import Terms, stored_terms
from soilgrid.studies.shared.area import Layers
from soilgrid.studies.shared.compute.land_value import usable_sales


@dataclass(frozen=True)
class Exceptions:
    """The pollutants that all the members of a pool treat otherwise, by layer suffix."""

    weightless: Collection[str]  # no member has detected them
    unindexed: Collection[str]  # some member cannot scale them by a screening value

    @classmethod
    def of(cls, members: Sequence[Indicators], reference: ReferenceScale | None) -> "Exceptions":
        """A pollutant keeps the weight that a reference gave it, and one must be left."""
        suffixes = list(members[0].judged.limits)
        undetected = set.intersection(*(member.undetected for member in members))
        unindexed = set.union(*(member.judged.lacking_screening for member in members))
        if reference:
            undetected -= set(reference.weights["toxicity"])
            unindexed = {suffix for suffix in suffixes if INDEX_PREFIX + suffix not in reference.ranges}
        return cls(undetected if len(undetected) < len(suffixes) else (), unindexed)

    def screening_mg_kg(self, member: Indicators) -> Layers:
        return {suffix: limits[0] for suffix, limits in member.judged.limits.items() if suffix not in self.unindexed}

    def scaled(self, member: Indicators, scale: Scale) -> Scaled:
        return Scaled.of(scale, member.formula.without(self.weightless), member.layers, self.screening_mg_kg(member))


@dataclass(frozen=True, eq=False)
class RiskMap:
    layers: Layers  # with the indicators
    formula: Formula
    ranges: Ranges
    terms: Terms
    no_data_cells: dict[str, int]  # by layer
    exceptions: Exceptions
    scale: Scale

    @property
    def summary(self) -> dict[str, Any]:
        """What is stored with a result, so that each of its cells can be explained."""
        stored = {"terms": self.terms, "weights": self.formula.weights(), "ranges": self.ranges}
        return stored | {"capped": self.scale != "min_max", "no_data_cells": self.no_data_cells}


@regarding(Topic.ZONES)
def risk_map(member: Indicators, exceptions: Exceptions, ranges: Ranges) -> RiskMap:
    scaled = exceptions.scaled(member, member.inputs.risk.scale)
    risk = scaled.formula.risk(scaled.indicators, ranges)
    terms, weight_layers = stored_terms(risk)
    layers = scaled.indicators | risk.layers | weight_layers
    gaps = _report_gaps(terms, layers, np.isnan(layers["irc"]))
    if negative := int((layers["hazard"] < 0).sum()):
        warn(
            about(
                "[risk] raw_pli",
                "hazard is negative in {negative:,} cells, where more receptors then mean less risk. Set it to false.",
                negative=negative,
            )
        )
    for name in member.estimates:
        if layer_suffix(name) in exceptions.weightless:
            warn(about(name, "it was never detected, and is left out of the risk."))
        elif scaled.scale == "standard" and layer_suffix(name) in exceptions.unindexed:
            warn(about(name, "some cells have no screening value for it, so it is scaled by its percentiles."))
    return RiskMap(layers, scaled.formula, risk.ranges, terms, gaps, exceptions, scaled.scale)


def trial_scale(member: Indicators, name: str) -> ReferenceScale:
    """A study's own ranges. Raises what would stop it later, so that it cannot stop a whole pool."""
    inputs, cells = member.inputs, member.area.cells
    weightless = Exceptions.of([member], inputs.reference).weightless if inputs.reference else ()
    scaled = Exceptions(weightless, member.judged.limits).scaled(member, inputs.risk.scale)  # the layers of any pool
    with recording():
        risk = scaled.formula.risk(scaled.indicators)
        _report_gaps(stored_terms(risk)[0], scaled.indicators, np.isnan(risk.layers["irc"]))
        if inputs.sales:
            usable_sales(inputs.sales, scaled.indicators | risk.layers, cells)
    return ReferenceScale(name, cells.grid.cell_size, scaled.formula.weights(), risk.ranges, {}, scaled.scale)


@regarding(Topic.ZONES)
def check_reference(member: Indicators) -> None:
    reference, options = member.inputs.reference, member.inputs.risk
    if reference:
        reference.check_fits(trial_scale(member, ""))
        if "classes" in options.model_fields_set and options.classes != len(reference.breaks["irc"]):
            warn(about("[risk] classes", "not used: the classes are the reference's."))


def _report_gaps(terms: Terms, layers: Layers, blank: np.ndarray) -> dict[str, int]:
    used = dict.fromkeys(name for term in terms for name in (term["layer"], term["weight"]) if name in layers)
    gaps = {name: int(np.isnan(layers[name]).sum()) for name in used if np.isnan(layers[name]).any()}
    warn_of_blank_cells(blank, gaps)
    return gaps


@regarding(Topic.ZONES)
def warn_of_blank_cells(blank: np.ndarray, gaps: Mapping[str, int]) -> None:
    """`gaps` counts the cells that each layer lacks."""
    counts = listed((f"{name} {lacking:,}" for name, lacking in gaps.items() if lacking), 40) or tr("a weight")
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
