"""From the samples of a site to the soil to treat."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from soilgrid.messages import merge_like_warnings, problem, tr
from soilgrid.studies.capacity.compute.boreholes import Subsurface, assess_subsurface
from soilgrid.studies.capacity.compute.boreholes.routes import DepthMaps, map_boreholes
from soilgrid.studies.capacity.compute.boreholes.totals import over_whole_fields, with_each_sample_once
from soilgrid.studies.capacity.compute.boreholes.voxels import JudgedLayer, judge_layer
from soilgrid.studies.capacity.compute.conditions import (
    Buffer,
    Conditions,
    LandUse,
    buffer_of,
    conditions_at,
    land_use_of,
)
from soilgrid.studies.capacity.compute.cost_curve import cost_curves
from soilgrid.studies.capacity.compute.exposure import ExposureAssessment, assess_exposure
from soilgrid.studies.capacity.compute.groundwater import WaterAssessment, assess_groundwater
from soilgrid.studies.capacity.compute.health import health_table, risks_by_cell
from soilgrid.studies.capacity.compute.infill import suggest_samples
from soilgrid.studies.capacity.compute.levels import Level, levels_of
from soilgrid.studies.capacity.compute.open_ground import OpenGround, open_ground_of
from soilgrid.studies.capacity.compute.pollutants import Assessment, assess_pollutant, map_pollutant
from soilgrid.studies.capacity.compute.samples import SampleTables, assess_samples
from soilgrid.studies.capacity.compute.soil_limits import SoilLimits, assess_soil_limits
from soilgrid.studies.capacity.compute.treatment import Treatment, headline_table, plan_treatment
from soilgrid.studies.capacity.inputs import Inputs
from soilgrid.studies.shared.area import Progress
from soilgrid.studies.shared.compute.compliance import Compliance, Layer, judge


@dataclass(frozen=True, eq=False)
class Depth:
    """What was found in one depth layer."""

    conditions: Conditions
    pollutants: Mapping[str, Assessment]  # those that were measured there
    treatment: Treatment | None  # if any of them has a target
    voxels: JudgedLayer | None  # of boreholes

    @property
    def layer(self) -> Layer:
        estimates = {name: pollutant.estimate for name, pollutant in self.pollutants.items()}
        return Layer(estimates, self.conditions.ph, self.conditions.sample_ph, **self.conditions.stratum.columns)


@dataclass(frozen=True, eq=False)
class Results:
    ground: OpenGround
    land_use: LandUse
    buffer: Buffer
    depths: list[Depth]
    treatment: pd.DataFrame  # by depth, scenario and pollutant
    soil_to_treat: pd.DataFrame
    risks: Mapping[str, Mapping[str, np.ndarray]]  # by pollutant and effect
    control_values: pd.DataFrame
    soil_limits: SoilLimits
    groundwater: WaterAssessment | None
    exposure: ExposureAssessment | None
    samples: SampleTables | None
    next_samples: tuple[np.ndarray, list[float]] | None
    compliance: Compliance
    cost_curves: pd.DataFrame | None
    subsurface: Subsurface | None = None


def compute(inputs: Inputs, progress: Progress) -> Results:
    ground, land_use, buffer = open_ground_of(inputs), land_use_of(inputs), buffer_of(inputs.capacity)
    depths, maps = [], None
    if inputs.boreholes:
        progress(tr("Kriging and validating the boreholes"), 0.05)
        maps = map_boreholes(inputs, inputs.boreholes)
    conditions = [conditions_at(inputs, stratum, land_use, buffer) for stratum in inputs.strata]
    levels = levels_of(inputs, conditions[0])
    for number, stratum in enumerate(inputs.strata):
        progress(tr("Kriging and simulating {text}", text=stratum.text), 0.1 + 0.5 * number / len(inputs.strata))
        depths.append(_assess_depth(inputs, ground, conditions[number], maps, levels))
    merge_like_warnings(inputs.pollution.names)
    if not (depths[0].treatment and depths[0].treatment.outline):
        raise problem(
            "[capacity] treat_to",
            "no pollutant in the top layer has a value for {treat_to}. Choose another.",
            treat_to=inputs.treat_to,
        )
    pollution, layers = inputs.pollution, [depth.layer for depth in depths]
    treatments = [depth.treatment for depth in depths if depth.treatment]
    totals = pd.concat([treatment.totals for treatment in treatments], ignore_index=True)
    results = Results(
        ground=ground,
        land_use=land_use,
        buffer=buffer,
        depths=depths,
        treatment=totals,
        soil_to_treat=headline_table(totals, inputs.treat_to, ground.is_all_open),
        risks=risks_by_cell(inputs, layers),
        control_values=health_table(inputs),
        soil_limits=assess_soil_limits(inputs, layers),
        groundwater=assess_groundwater(inputs.groundwater, inputs.health),
        exposure=assess_exposure(inputs),
        samples=assess_samples(inputs, [depth.conditions for depth in depths]) if pollution.measured else None,
        next_samples=suggest_samples(inputs, ground, [doubt for treatment in treatments for doubt in treatment.doubts]),
        compliance=judge(inputs.criteria.standards, land_use.shares, layers, pollution.sample_names, inputs.area.cells),
        cost_curves=cost_curves(inputs, levels, treatments, ground, is_3d=bool(maps and maps.route.is_3d)),
    )
    return _with_boreholes(inputs, results, maps) if maps else results


def _with_boreholes(inputs: Inputs, results: Results, maps: DepthMaps) -> Results:
    assert inputs.boreholes is not None
    if maps.route.is_3d:
        treatments = [depth.treatment for depth in results.depths if depth.treatment]
        results = replace(results, soil_to_treat=over_whole_fields(results.soil_to_treat, treatments, inputs.treat_to))
    layers = [depth.voxels for depth in results.depths if depth.voxels]
    return replace(
        results,
        compliance=with_each_sample_once(results.compliance, inputs.boreholes),
        subsurface=assess_subsurface(inputs, inputs.boreholes, maps.route, layers),
    )


def _assess_depth(
    inputs: Inputs, ground: OpenGround, conditions: Conditions, maps: DepthMaps | None, levels: list[Level]
) -> Depth:
    stratum, pollutants, layers = conditions.stratum, {}, []
    for name in inputs.pollution.names:
        if estimate := maps.estimates[stratum].get(name) if maps else map_pollutant(inputs, name, stratum):
            pollutants[name], layer = assess_pollutant(inputs, ground, conditions, name, estimate)
            if layer.targets:
                layers.append(layer)
    treatment, voxels = plan_treatment(inputs, ground, stratum, layers, levels) if layers else None, None
    if maps and inputs.boreholes:
        voxels = judge_layer(inputs.boreholes, stratum, maps.route.is_3d, layers, inputs.treat_to)
    return Depth(conditions, pollutants, treatment, voxels)
