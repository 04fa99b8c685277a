"""The layers and tables of each step."""

import numpy as np
import pandas as pd

from soilgrid.messages import Words
from soilgrid.outputs.catalogue import pollutant_words
from soilgrid.outputs.contents import Contents
from soilgrid.outputs.figures.scales import categories, fixed
from soilgrid.standards.limits import LIMITS
from soilgrid.standards.pollutants import layer_suffix
from soilgrid.studies.capacity.compute import Depth, Results
from soilgrid.studies.capacity.compute.carrying_capacity import target_table
from soilgrid.studies.capacity.compute.pollutants import Assessment, at_depth
from soilgrid.studies.capacity.inputs import Inputs
from soilgrid.studies.shared.compute.interpolation import extrapolated
from soilgrid.studies.shared.present.concentrations import (
    chance_scale,
    concentration_contents,
    concentration_scale,
    interpolation_summary,
)

TREATMENT = [Words("No removal"), *(Words("Remove {span}", span=span) for span in ("0–25%", "25–50%", "50–100%"))]
EXCEEDANCE = {"screening": "exceedance", "intervention": "exceedance_intervention"}
RISK_BOUNDS = {"hq": (0.1, 0.5, 1, 3, 10, np.inf), "cr": (1e-7, 1e-6, 1e-5, 1e-4, np.inf)}


def concentration_part(inputs: Inputs, results: Results) -> Contents:
    backgrounds, risks = inputs.criteria.background_mg_kg, inputs.capacity.risk_coefficients
    used = {
        name: {"background": backgrounds[name], "risk_coefficient": risks.get(name, np.nan)} for name in backgrounds
    }
    edges_cm = [(stratum.top_cm, stratum.bottom_cm) for stratum in inputs.strata if stratum.has_depth]
    contents, fits = Contents(summary={"pollutants": used, "depth_layers_cm": edges_cm}), {}
    for depth in results.depths:
        stratum = depth.conditions.stratum
        contents |= _depth(depth, inputs.criteria.is_farmland)
        for name, pollutant in depth.pollutants.items():
            title = pollutant_words(name)
            if len(inputs.strata) > 1:
                title = Words("{title} at {text}", title=title, text=stratum.text)
            contents |= _pollutant(pollutant, layer_suffix(name) + stratum.ending, title)
            fits[at_depth(name, stratum, inputs)] = interpolation_summary(inputs.pollution, name, pollutant.estimate)
    return contents | Contents(summary={"interpolation": fits})


def _depth(depth: Depth, is_farmland: bool) -> Contents:
    stratum, ph, layers = depth.conditions.stratum, depth.conditions.ph, {}
    if is_farmland or not np.isnan(ph).all():
        layers[f"ph{stratum.ending}"] = ph
    flags = extrapolated(pollutant.estimate for pollutant in depth.pollutants.values())
    if flags is not None:
        layers[f"extrapolated{stratum.ending}"] = flags
    return Contents(values=layers, pollutants={} if stratum.is_first else {stratum.ending[1:]: stratum.text})


def _pollutant(pollutant: Assessment, suffix: str, title: Words) -> Contents:
    estimate = pollutant.estimate
    layers = {f"{EXCEEDANCE[limit]}_{suffix}": chances for limit, chances in pollutant.exceedance.items()}
    scales = {name: chance_scale(chances) for name, chances in layers.items()}
    mg_kg = np.concatenate([estimate.mg_kg, estimate.sampled.mg_kg if estimate.sampled else []])
    limits = (np.atleast_1d(pollutant.outline_limits.get(limit, np.nan)) for limit in LIMITS)
    scales[f"concentration_{suffix}"] = concentration_scale(mg_kg, *limits)
    if isinstance(pollutant.screening, np.ndarray):
        layers[f"screening_{suffix}"] = pollutant.screening
    return concentration_contents(estimate, suffix, title) | Contents(
        values=layers, scales=scales, pollutants={suffix: title}
    )


def capacity_part(results: Results) -> Contents:
    layers, scales, capacities, targets = {}, {}, [], []
    for depth in results.depths:
        ending = depth.conditions.stratum.ending
        if isinstance(depth.conditions.buffer, np.ndarray):
            layers[f"buffer_coefficient{ending}"] = depth.conditions.buffer
        for name, pollutant in depth.pollutants.items():
            targets += pollutant.targets
            for scenario, capacity in pollutant.capacities.items():
                suffix = f"{scenario}_{layer_suffix(name)}{ending}"
                layers[f"capacity_{suffix}"] = capacity.mg_kg
                if capacity.net_kg is not None:
                    layers[f"capacity_mass_{suffix}"] = capacity.net_kg
                layers[f"removal_{suffix}"] = capacity.removal
                scales[f"removal_{suffix}"] = fixed(capacity.removal, (0, 0.25, 0.5, 1), "risk")
                if capacity.years is not None:
                    layers[f"years_{suffix}"] = capacity.years
                capacities.append(capacity)
    tables = {"targets": target_table(targets)}
    if capacities:
        tables["capacities"] = pd.DataFrame([capacity.totals for capacity in capacities])
    weights = {"entropy_weights": results.buffer.entropy_weights} if results.buffer.entropy_weights else {}
    return Contents(
        values=layers, scales=scales, tables=tables, summary={"buffer_coefficient": results.buffer.mean, **weights}
    )


def treatment_part(results: Results) -> Contents:
    treatments = {depth.conditions.stratum.ending: depth.treatment for depth in results.depths if depth.treatment}
    outlines = {f"treatment_class{ending}": plan.outline for ending, plan in treatments.items() if plan.outline}
    polygons = pd.concat([outline.polygons for outline in outlines.values()], ignore_index=True)
    volumes = pd.concat([plan.by_class for plan in treatments.values()], ignore_index=True)
    tables = {"soil_to_treat": results.soil_to_treat, "treatment": results.treatment, "volumes": volumes}
    if checks := [row for plan in treatments.values() for row in plan.exceedance_checks]:
        tables["exceedance_checks"] = pd.DataFrame(checks)
    return Contents(
        values={name: outline.classes for name, outline in outlines.items()},
        scales=dict.fromkeys(outlines, categories(TREATMENT, "risk")),
        tables=tables,
        vectors={"to_treat": polygons} if len(polygons) else {},
    )


def health_part(inputs: Inputs, results: Results) -> Contents:
    summary = {"health": {"parameters": inputs.health.parameters, "substances": inputs.health.substances}}
    contents = Contents(tables={"health": results.control_values}, summary=summary)
    for name, by_effect in results.risks.items():
        for effect, risk in by_effect.items():
            layer, scale = f"{effect}_{layer_suffix(name)}", fixed(risk, RISK_BOUNDS[effect], "risk")
            title = pollutant_words(name)  # of all depths
            contents |= Contents(values={layer: risk}, scales={layer: scale}, subjects={layer: title})
    return contents
