"""One pollutant in one depth layer: its map, its standard values, its capacity and its targets."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from soilgrid.geostats.thiessen import Thiessen
from soilgrid.messages import Topic, about, regarding, warn
from soilgrid.models.losses import Values
from soilgrid.standards.limits import LIMITS, Limit
from soilgrid.standards.pollutants import display_name, layer_suffix
from soilgrid.studies.capacity.compute.carrying_capacity import (
    SCENARIOS,
    Capacity,
    assess_capacity,
    capacity_mg_kg,
    target_rows,
)
from soilgrid.studies.capacity.compute.conditions import Conditions
from soilgrid.studies.capacity.compute.open_ground import OpenGround
from soilgrid.studies.capacity.compute.soil_limits import health_based_value
from soilgrid.studies.capacity.compute.targets import ConcentrationLayer, at_screening_value, hold_target
from soilgrid.studies.capacity.inputs import Criteria, Inputs, Stratum
from soilgrid.studies.shared.compute.estimates import Chances, Estimate, Sampled
from soilgrid.studies.shared.compute.interpolation import interpolate


@dataclass(frozen=True, eq=False)
class Assessment:
    estimate: Estimate
    screening: Values | None  # by the study's standard; NaN in the cells where that has none
    outline_limits: Mapping[Limit, Values]  # for all ground
    exceedance: Mapping[Limit, np.ndarray]
    capacities: Mapping[str, Capacity]  # by scenario; none if it lacks a coefficient or a background
    targets: list[pd.DataFrame]  # its rows of that table
    held: str | None  # what to say, if the outline's target was moved


def at_depth(name: str, stratum: Stratum, inputs: Inputs) -> str:
    return f"{name}, {stratum.text}" if len(inputs.strata) > 1 else name


@regarding(Topic.VOLUMES)
def map_pollutant(inputs: Inputs, name: str, stratum: Stratum) -> Estimate | None:
    pollution, label = inputs.pollution, at_depth(display_name(name), stratum, inputs)
    is_sampled = name in pollution.measured and np.isfinite(pollution.measured[name].mg_kg[stratum.rows]).any()
    if not (is_sampled or (name in pollution.rasters and stratum.is_first)):
        warn(about(label, "it was not measured in this layer, and is not assessed there."))
        return None
    with regarding(f"concentration_{layer_suffix(name)}{stratum.ending}", Topic.CONCENTRATIONS):
        estimate = interpolate(pollution, name, inputs.area, inputs.statistic, stratum.rows, label)
    if inputs.criteria.has_limit(name) and not estimate.has_chances:
        warn(about(label, "its probabilities and ranges are not assessed: they need samples from 8 places."))
    return estimate


def assess_pollutant(
    inputs: Inputs, ground: OpenGround, conditions: Conditions, name: str, estimate: Estimate
) -> tuple[Assessment, ConcentrationLayer]:
    """What is reported of it; and what the volumes are worked out from, which is too large to keep."""
    criteria, sampled, background = inputs.criteria, estimate.sampled, inputs.criteria.background_mg_kg[name]
    limits = _standard_values(criteria, conditions, name)
    outline_limits = _outline_limits(criteria, conditions, name, limits)
    targets: dict[str, Values] = {limit: outline_limits[limit] for limit in outline_limits}
    capacities = {}
    strictness: dict[str, np.ndarray] = {}
    chances: dict[str, Chances] = {}
    for scenario, limit in SCENARIOS.items():
        if limit not in limits:
            continue
        if name in inputs.capacity.risk_coefficients:
            capacities[scenario] = assess_capacity(inputs, ground, conditions, name, estimate.mg_kg, scenario, limits)
            targets[scenario] = capacity_mg_kg(inputs, conditions, name, outline_limits[limit], background)
        chances[limit] = estimate.chances(outline_limits[limit], limit)
        if sampled:
            strictness[scenario] = strictness[limit] = _strictness(inputs, conditions, name, limit, sampled)
    chances = estimate.in_order(targets, chances)
    exceedance = {limit: chances[limit].by_cell for limit in LIMITS if limit in chances}
    health_value = health_based_value(inputs, name, conditions.stratum)
    if np.isfinite(health_value):
        targets["health"] = health_value
    thiessen = Thiessen.of(sampled.xy, estimate.cells) if sampled and targets else None
    layer = ConcentrationLayer(name, estimate, thiessen, targets, chances, strictness)
    rows, stand_in = [capacity.targets for capacity in capacities.values()], None
    if limits and not capacities:
        rows = [target_rows(inputs, conditions.land_use.commonest, name, "screening", np.nan, limits)]
        if inputs.treat_to == "general":
            layer, stand_in = at_screening_value(layer, inputs.treat_to)
    layer, held = hold_target(layer, inputs.treat_to, background)
    return Assessment(
        estimate, limits.get("screening"), outline_limits, exceedance, capacities, rows, held or stand_in
    ), layer


def _standard_values(criteria: Criteria, conditions: Conditions, name: str) -> dict[Limit, Values]:
    """An intervention value counts only beside a screening value."""
    values = {limit: criteria.limit(name, limit, conditions.ph, conditions.land_use.commonest) for limit in LIMITS}
    return {limit: mg_kg for limit, mg_kg in values.items() if mg_kg is not None and criteria.has_limit(name)}


def _outline_limits(
    criteria: Criteria, conditions: Conditions, name: str, limits: Mapping[Limit, Values]
) -> dict[Limit, Values]:
    """The standard values, also for farmland without a pH, other land without a value, and borrowed values."""
    if criteria.is_farmland and criteria.standards.is_borrowed(name):
        limits = dict.fromkeys(LIMITS, np.nan)
    filled = dict(limits)
    for limit, mg_kg in limits.items():
        if np.isnan(mg_kg).any():
            by_use = _limit_by_use(criteria, name, limit, conditions.ph, conditions.land_use.commonest)
            filled[limit] = np.where(np.isnan(mg_kg), by_use, mg_kg)
    return filled


def _limit_by_use(criteria: Criteria, name: str, limit: Limit, ph: np.ndarray, uses: np.ndarray) -> np.ndarray:
    """Under GB 15618, a value for all ground, as `standard_class` has one. Infinite where there is none."""
    values = {use: criteria.standards.value(name, use, limit, ph) for use in pd.unique(uses)}
    return np.nan_to_num(np.select([uses == use for use in values], list(values.values())), nan=np.inf)


def _strictness(inputs: Inputs, conditions: Conditions, name: str, limit: Limit, sampled: Sampled) -> np.ndarray:
    """For each sample, its cell's value over that at its own pH; at least 1."""
    if conditions.sample_ph is None or not inputs.criteria.is_farmland:
        return np.ones(len(sampled.rows))
    cell = inputs.area.cells.nearest(sampled.xy)
    of_cell, of_sample = (
        _limit_by_use(inputs.criteria, name, limit, ph, conditions.land_use.commonest[cell])
        for ph in (conditions.ph[cell], conditions.sample_ph[sampled.rows])
    )
    return np.divide(of_cell, of_sample, np.ones(len(cell)), where=of_sample < of_cell)
