"""The health risk of HJ 25.3, in each cell and of 1 mg/kg."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from soilgrid.messages import about, note
from soilgrid.models.health import DIRECT, SUBSURFACE, unit_risks
from soilgrid.standards.pollutants import display_name
from soilgrid.studies.capacity.inputs import HealthModel, Inputs, Stratum
from soilgrid.studies.shared.compute.compliance import Layer


def per_mg_kg(inputs: Inputs, name: str, stratum: Stratum, *, subsurface: bool = True) -> pd.Series:
    """cr and hq of 1 mg/kg in a layer. NaN for an effect that is not assessed.

    A deeper layer is a source of vapour that reaches down to the bottom of the deepest.
    """
    if not stratum.is_first:
        return _vapour_from(inputs.health, name, stratum.top_cm, inputs.strata[-1].bottom_cm)
    risks = inputs.health.risks[name]
    return risks[subsurface | ~risks.index.isin(SUBSURFACE)].sum().where(risks.notna().any())


def _vapour_from(health: HealthModel, name: str, top_cm: float, bottom_cm: float) -> pd.Series:
    parameters = {**health.parameters, "Ls": top_cm, "dsub": bottom_cm - top_cm, **health.given_parameters}
    risks = unit_risks(name, health.land_class, **parameters, **health.given_toxicity[name]).loc[SUBSURFACE]
    return (risks.sum() * health.has_vapour).where(health.risks[name].notna().any())


def risks_by_cell(inputs: Inputs, layers: Sequence[Layer]) -> dict[str, dict[str, np.ndarray]]:
    """By pollutant and effect, for the pollutants of the top layer."""
    return {name: _risk_by_cell(inputs, name, layers) for name in inputs.health.risks if name in layers[0].estimates}


def _risk_by_cell(inputs: Inputs, name: str, layers: Sequence[Layer]) -> dict[str, np.ndarray]:
    mg_kg = {
        stratum: layer.estimates[name].mg_kg
        for stratum, layer in zip(inputs.strata, layers, strict=True)
        if name in layer.estimates
    }
    return risk_of_layers(inputs, name, mg_kg)


def risk_of_layers(inputs: Inputs, name: str, mg_kg: Mapping[Stratum, np.ndarray]) -> dict[str, np.ndarray]:
    """The vapour from below is that of the worst layer, but no more than the layers would give each on its own."""
    top, *deeper = mg_kg
    if not deeper and inputs.health.risks[name].loc[SUBSURFACE].sum(axis=None) > 0:
        note(about(display_name(name), "the soil below is taken to be as polluted as the top layer."))
    above = per_mg_kg(inputs, name, top, subsurface=not deeper).dropna()
    risks = {effect: risk * mg_kg[top] for effect, risk in above.items()}
    to_bottom = {layer: per_mg_kg(inputs, name, layer) for layer in deeper}
    alone = {layer: _vapour_from(inputs.health, name, layer.top_cm, layer.bottom_cm) for layer in deeper}
    for effect in risks if deeper else ():
        worst = np.max([to_bottom[layer][effect] * mg_kg[layer] for layer in deeper], axis=0)
        risks[effect] += np.minimum(worst, sum(alone[layer][effect] * mg_kg[layer] for layer in deeper))
    return risks


def control_values(health: HealthModel, unit_risk: pd.Series) -> pd.Series:
    """The concentrations at the acceptable cr and hq."""
    return pd.Series({"cr": health.parameters["ACR"], "hq": health.parameters["AHQ"]}) / unit_risk.where(unit_risk > 0)


def control_value(inputs: Inputs, name: str, stratum: Stratum) -> float:
    if name not in inputs.health.risks:
        return np.nan
    return float(control_values(inputs.health, per_mg_kg(inputs, name, stratum)).min())


def health_table(inputs: Inputs) -> pd.DataFrame:
    health, rows = inputs.health, []
    for name, risks in health.risks.items():
        total = per_mg_kg(inputs, name, inputs.strata[0])
        values, direct = control_values(health, total), control_values(health, risks.loc[DIRECT].sum())
        for effect in total.dropna().index:
            shares = (risks[effect] / total[effect]).add_suffix("_share")
            row = {"pollutant": name, "effect": effect, "per_mg_kg": total[effect], "control_value": values[effect]}
            row |= {"without_vapour": direct[effect], "saturation": health.saturation_mg_kg.get(name, np.nan)}
            rows.append(row | dict(shares))
    return pd.DataFrame(rows, columns=None if rows else ["pollutant", "effect", "per_mg_kg", "control_value"])
