"""How much more of one pollutant a depth layer can take, and the target that follows from it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from soilgrid.messages import Topic, about, regarding, warn
from soilgrid.models.capacity import carrying_capacity, removal_ratio, soil_mass_t
from soilgrid.models.losses import Values
from soilgrid.standards.land_uses import FARM_USES
from soilgrid.standards.limits import LIMITS, Limit
from soilgrid.studies.capacity.compute.conditions import Conditions
from soilgrid.studies.capacity.compute.open_ground import OpenGround
from soilgrid.studies.capacity.compute.soil_limits import health_based_value
from soilgrid.studies.capacity.inputs import CapacityParameters, Inputs

SCENARIOS: dict[str, Limit] = {"general": "screening", "optimistic": "intervention"}


@dataclass(frozen=True, eq=False)
class Capacity:
    """In one scenario. Arrays have a value for each cell."""

    mg_kg: np.ndarray
    net_kg: np.ndarray | None  # less what stays of a year's input; None without a mass of soil
    removal: np.ndarray
    years: np.ndarray | None  # until the input has used it up
    totals: Mapping[str, str | float]
    targets: pd.DataFrame


def capacity_mg_kg(inputs: Inputs, conditions: Conditions, name: str, standard: Values, mg_kg: Values) -> Values:
    return carrying_capacity(standard, mg_kg, risk=inputs.capacity.risk_coefficients[name], buffer=conditions.buffer)


@regarding(Topic.TARGETS)
def assess_capacity(
    inputs: Inputs,
    ground: OpenGround,
    conditions: Conditions,
    name: str,
    mg_kg: np.ndarray,
    scenario: str,
    limits: Mapping[Limit, Values],
) -> Capacity:
    stratum, standard, background = (
        conditions.stratum,
        limits[SCENARIOS[scenario]],
        inputs.criteria.background_mg_kg[name],
    )
    soil_t = soil_mass_t(ground.open_m2, stratum.thickness_cm, ground.density)
    target = capacity_mg_kg(inputs, conditions, name, standard, background)
    if np.any(target < background):
        warn(
            about(
                name,
                "its {scenario} target is below the background, which no treatment should aim for.",
                scenario=scenario,
            )
        )
    capacity = np.asarray(capacity_mg_kg(inputs, conditions, name, standard, mg_kg))
    stock_kg = capacity * soil_t / 1000
    staying_kg = _staying_kg_a(inputs.capacity, name, ground.open_m2) if stratum.is_first else np.zeros(len(mg_kg))
    net_kg, years_by_cell, years = stock_kg - staying_kg, None, np.nan
    has_mass = not np.isnan(soil_t).all()
    if staying_kg.any() and has_mass:
        years_by_cell = stock_kg.clip(0) / np.where(staying_kg > 0, staying_kg, np.nan)
        years = max(np.nansum(stock_kg), 0) / staying_kg[np.isfinite(stock_kg)].sum()
    totals = {
        "pollutant": name,
        "scenario": scenario,
        **stratum.columns,
        "capacity_min": np.fmin.reduce(capacity),
        "capacity_max": np.fmax.reduce(capacity),
        "capacity_kg": pd.Series(net_kg).sum(min_count=1),
        "years": years,
        "overloaded_share": ground.share(capacity < 0, np.isfinite(capacity)),
        "over_standard_share": ground.share(mg_kg > standard, np.isfinite(capacity)),
    }
    targets = target_rows(inputs, conditions.land_use.commonest, name, scenario, target, limits)
    return Capacity(
        capacity, net_kg if has_mass else None, removal_ratio(mg_kg, target), years_by_cell, totals, targets
    )


def _staying_kg_a(parameters: CapacityParameters, name: str, open_m2: np.ndarray) -> np.ndarray:
    input_kg_m2 = parameters.input_mg_m2_a[name] / 1e6 + parameters.input_kg_a[name] / (open_m2.sum() or np.inf)
    return parameters.residual_share * (open_m2 * input_kg_m2)


def target_rows(
    inputs: Inputs, uses: np.ndarray, name: str, scenario: str, target: Values, limits: Mapping[Limit, Values]
) -> pd.DataFrame:
    """A row for each standard value that applies somewhere. Where F2 varies, so does the target: this is its mean."""
    criteria, limit = inputs.criteria, SCENARIOS.get(scenario, "screening")
    is_farmed = criteria.is_farmland & np.isin(uses, FARM_USES)
    source = "study" if criteria.given_limits[name][limit] else np.where(is_farmed, "GB15618", "GB36600")
    columns = {"standard": limits[limit], "target": target} | {key: limits.get(key, np.nan) for key in LIMITS}
    rows = pd.DataFrame(columns | {"source": source}, index=range(len(uses))).dropna(subset="standard")
    rows = rows.groupby(["standard", *LIMITS, "source"], as_index=False, dropna=False).mean()
    health_value, background = health_based_value(inputs, name, inputs.strata[0]), criteria.background_mg_kg[name]
    return rows.assign(pollutant=name, scenario=scenario, health_value=health_value, background=background)


def target_table(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """The mean over the depths."""
    rows = pd.concat(parts, ignore_index=True)
    keys = ["pollutant", "scenario", "standard", *LIMITS, "source"]
    means = rows.groupby(keys, sort=False, dropna=False, as_index=False).mean()
    return means[["pollutant", "scenario", "standard", "target", *LIMITS, "health_value", "background", "source"]]
