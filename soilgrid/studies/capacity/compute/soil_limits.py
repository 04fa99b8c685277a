"""Limits on soil besides its control value: saturation, lead in blood, and the protection of groundwater."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from soilgrid.messages import Topic, about, figure_text, regarding, warn
from soilgrid.models.groundwater import leaching_factor_kg_l
from soilgrid.models.health import default_parameters, with_defaults
from soilgrid.models.lead import foetal_lead_ug_dl, lead_soil_value_mg_kg
from soilgrid.standards.groundwater import total_of
from soilgrid.standards.pollutants import display_name
from soilgrid.studies.capacity.compute.groundwater import risks_per_mg_l, shallowest_m, water_limit_mg_l
from soilgrid.studies.capacity.compute.health import control_value, control_values
from soilgrid.studies.capacity.inputs import GroundwaterModel, HealthModel, Inputs, Stratum
from soilgrid.studies.shared.compute.compliance import Layer


@dataclass(frozen=True, eq=False)
class SoilLimits:
    saturated: Mapping[str, int]  # how many samples are over saturation, of the pollutants that have any
    lead: pd.DataFrame | None  # one row
    protection: pd.DataFrame | None  # of groundwater, by pollutant


def health_based_value(inputs: Inputs, name: str, stratum: Stratum) -> float:
    """The control value, or a lower limit that the study asks for. Lead is swallowed only from the top layer."""
    health, values = inputs.health, [control_value(inputs, name, stratum)]
    if "saturation" in health.limit_by:
        values.append(health.saturation_mg_kg.get(name, np.nan))
    if "lead" in health.limit_by and health.lead and name == "Pb" and stratum.is_first:
        values.append(lead_soil_value_mg_kg(health.lead))
    if "groundwater" in health.limit_by and inputs.groundwater:
        values.append(_protection(name, inputs.groundwater, health)["soil_value_mg_kg"])
    return float(np.fmin.reduce(values))


def assess_soil_limits(inputs: Inputs, layers: list[Layer]) -> SoilLimits:
    return SoilLimits(_saturated(inputs), _lead(inputs, layers[0]), _protection_table(inputs, layers))


def _detected_mg_kg(inputs: Inputs, name: str, strata: list[Stratum]) -> np.ndarray:
    if (measured := inputs.pollution.measured.get(name)) is None:
        return np.empty(0)
    is_used = np.any([stratum.rows for stratum in strata], axis=0)
    return measured.mg_kg[is_used & np.isfinite(measured.mg_kg) & np.isnan(measured.limit_mg_kg)]


def _highest_mg_kg(inputs: Inputs, name: str, strata: list[Stratum], top: Layer) -> float:
    """Of the detections, or of a raster's cells."""
    mg_kg = top.estimates[name].mg_kg if name in inputs.pollution.rasters else _detected_mg_kg(inputs, name, strata)
    return float(np.fmax.reduce(mg_kg, initial=np.nan))


@regarding(Topic.HEALTH)
def _saturated(inputs: Inputs) -> dict[str, int]:
    counts = {}
    for name, limit in inputs.health.saturation_mg_kg.items():
        if count := int((_detected_mg_kg(inputs, name, inputs.strata) > limit).sum()):
            counts[name] = count
            warn(
                about(
                    display_name(name),
                    "{count} samples are over its saturation limit of {limit} mg/kg, so there may be free product. "
                    "The models of vapour and leaching do not hold there.",
                    count=count,
                    limit=figure_text(limit),
                )
            )
    return counts


def _lead(inputs: Inputs, top: Layer) -> pd.DataFrame | None:
    parameters = inputs.health.lead
    if parameters is None or "Pb" not in top.estimates:
        return None
    by_cell = pd.Series(top.estimates["Pb"].mg_kg).dropna()
    mean = np.average(by_cell, weights=inputs.area.cells.area_km2[by_cell.index]) if len(by_cell) else np.nan
    highest = _highest_mg_kg(inputs, "Pb", inputs.strata[:1], top)
    row = {"soil_value_mg_kg": lead_soil_value_mg_kg(parameters), "acceptable_ug_dl": parameters["PbB95"]}
    row |= {"mean_mg_kg": mean, "at_mean_ug_dl": foetal_lead_ug_dl(mean, parameters)}
    return pd.DataFrame([row | {"highest_mg_kg": highest, "at_highest_ug_dl": foetal_lead_ug_dl(highest, parameters)}])


def _water_limit(name: str, water: GroundwaterModel, health: HealthModel) -> tuple[float, str]:
    """mg/L, and its source. An isomer has the limit of its total; what the standard lacks, its control value."""
    for limited in filter(None, (name, total_of(name))):
        if np.isfinite(limit := water_limit_mg_l(limited, water)):
            return limit, "study" if limited in water.given_limits_mg_l else f"GBT14848_{water.quality}"
    if name in water.substances:
        risks = risks_per_mg_l(name, shallowest_m(water, health), water, health).sum()
        if np.isfinite(limit := control_values(health, risks).min()):
            return limit, "health"
    return np.nan, "not_assessed"


def _leached_thickness_cm(health: HealthModel) -> float:
    """The top layer leaches too, and a thin layer under it must not make the source seem soon spent."""
    if "dsub" in health.given_parameters:
        return health.parameters["dsub"]
    return max(health.parameters["dsub"], health.parameters["d"], default_parameters(health.land_class)["dsub"])


def _protection(name: str, water: GroundwaterModel, health: HealthModel) -> dict:
    limit_mg_l, source = _water_limit(name, water, health)
    substance = with_defaults(name, health.land_class, health.given_toxicity[name])[1] | {"Kd": water.kd_l_kg[name]}
    leaching = leaching_factor_kg_l({**health.parameters, "dsub": _leached_thickness_cm(health)}, substance)
    row = {"pollutant": name, "limit_mg_l": limit_mg_l, "source": source, "kd_l_kg": water.kd_l_kg[name]}
    return row | {"leaching_kg_l": leaching, "soil_value_mg_kg": limit_mg_l / leaching}


def _protection_table(inputs: Inputs, layers: list[Layer]) -> pd.DataFrame | None:
    if inputs.groundwater is None:
        return None
    rows = []
    for name in inputs.pollution.names:
        row = _protection(name, inputs.groundwater, inputs.health)
        highest = _highest_mg_kg(inputs, name, inputs.strata, layers[0])
        rows.append(row | {"highest_mg_kg": highest, "background": inputs.criteria.background_mg_kg[name]})
    return pd.DataFrame(rows)
