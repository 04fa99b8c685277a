"""The clean-up levels that a cost curve tries, one pollutant at a time."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from soilgrid.messages import note, recording, tr
from soilgrid.standards.limits import LIMITS, Limit
from soilgrid.studies.capacity.compute.conditions import Conditions
from soilgrid.studies.capacity.compute.soil_limits import health_based_value
from soilgrid.studies.capacity.compute.targets import ConcentrationLayer
from soilgrid.studies.capacity.inputs import Inputs

STEPS = 12
APART = 0.05  # in the logarithm: a step closer than this to a named level is left out


@dataclass(frozen=True)
class Level:
    pollutant: str
    mg_kg: float
    basis: str = ""  # background, screening or intervention; blank between them

    def applied_to(self, layer: ConcentrationLayer, scenario: str) -> ConcentrationLayer:
        """Like every target, it is held to each cell's intervention value. Other pollutants keep their targets."""
        if layer.name != self.pollutant:
            return layer
        target = np.fmin(self.mg_kg, layer.targets.get("intervention", np.nan))
        with recording():  # a model that the samples contradict is corrected, and widens the range
            chances = layer.estimate.chances(target, scenario)
        return replace(layer, targets={scenario: target}, chances={scenario: chances}, strictness={})


def levels_of(inputs: Inputs, top: Conditions) -> list[Level]:
    if inputs.costs is None:
        return []
    levels = []
    for name in filter(inputs.criteria.has_limit, inputs.costs.pollutants or inputs.pollution.names):
        limits = {limit: _values_on_site(inputs, top, name, limit) for limit in LIMITS}
        lowest_target = min(limits["screening"], default=np.inf)
        if inputs.treat_to == "health":
            lowest_target = np.fmin(lowest_target, health_based_value(inputs, name, top.stratum))
        if inputs.costs.pollutants or _highest_mg_kg(inputs, name) > lowest_target:
            levels += _levels_between(name, inputs.criteria.background_mg_kg[name], limits)
    if not levels:
        note(tr("No sample is over a screening value, so there is no cost curve. [cost] pollutants asks for one."))
    return levels


def _values_on_site(inputs: Inputs, top: Conditions, name: str, limit: Limit) -> list[float]:
    """Under GB 15618 they differ with the pH and the land."""
    by_cell = inputs.criteria.limit(name, limit, top.ph, top.land_use.commonest)
    for values in (by_cell, inputs.criteria.usual_limit(name, limit)):
        if values is not None and np.isfinite(values).any():
            return np.unique(np.extract(np.isfinite(values), values)).tolist()
    return []


def _highest_mg_kg(inputs: Inputs, name: str) -> float:
    """Of the detected samples. A raster is taken to matter."""
    if (measured := inputs.pollution.measured.get(name)) is None:
        return np.inf
    return float(np.nanmax(measured.mg_kg[np.isnan(measured.limit_mg_kg)], initial=0))


def _levels_between(name: str, background_mg_kg: float, limits: Mapping[Limit, list[float]]) -> list[Level]:
    """In equal ratios. Without a background they start at a tenth of the screening value, and without an intervention
    value they end at five times it.

    >>> levels = _levels_between("benzene", 0, {"screening": [1], "intervention": [10]})
    >>> [level.mg_kg for level in levels if level.basis], levels[0].mg_kg, levels[1].mg_kg
    ([1, 10], 0.1, 0.15)
    """
    lowest = background_mg_kg if background_mg_kg > 0 else min(limits["screening"]) / 10
    highest = max(lowest, max(limits["intervention"], default=5 * max(limits["screening"])))
    named = [Level(name, values[0], limit) for limit, values in limits.items() if len(values) == 1]
    named = [level for level in named if level.mg_kg >= lowest]
    if background_mg_kg > 0:
        named.append(Level(name, background_mg_kg, "background"))
    inner = [float(f"{step:.2g}") for step in np.geomspace(lowest, highest, STEPS)[1:-1]]
    steps = {lowest, highest, *(step for step in inner if lowest < step < highest)}
    apart = [step for step in steps if all(abs(np.log(step / level.mg_kg)) > APART for level in named)]
    return sorted([*named, *(Level(name, step) for step in apart)], key=lambda level: level.mg_kg)
