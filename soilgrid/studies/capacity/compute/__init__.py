"""From the samples of a site to the soil to treat."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from soilgrid.messages import problem, tr
from soilgrid.studies.capacity.compute.conditions import (
    Buffer,
    Conditions,
    LandUse,
    buffer_of,
    conditions_at,
    land_use_of,
)
from soilgrid.studies.capacity.compute.groundwater import WaterAssessment, assess_groundwater
from soilgrid.studies.capacity.compute.health import health_table, risks_by_cell
from soilgrid.studies.capacity.compute.infill import suggest_samples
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
    samples: SampleTables | None
    next_samples: tuple[np.ndarray, list[float]] | None
    compliance: Compliance


def compute(inputs: Inputs, progress: Progress) -> Results:
    ground, land_use, buffer = open_ground_of(inputs), land_use_of(inputs), buffer_of(inputs.capacity)
    depths = []
    for number, stratum in enumerate(inputs.strata):
        progress(tr("Kriging and simulating {text}", text=stratum.text), 0.1 + 0.5 * number / len(inputs.strata))
        depths.append(_assess_depth(inputs, ground, conditions_at(inputs, stratum, land_use, buffer)))
    if not (depths[0].treatment and depths[0].treatment.outline):
        raise problem(
            "[capacity] treat_to",
            "no pollutant in the top layer has a value for {treat_to}. Choose another.",
            treat_to=inputs.treat_to,
        )
    pollution, layers = inputs.pollution, [depth.layer for depth in depths]
    treatments = [depth.treatment for depth in depths if depth.treatment]
    totals = pd.concat([treatment.totals for treatment in treatments], ignore_index=True)
    return Results(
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
        samples=assess_samples(inputs, [depth.conditions for depth in depths]) if pollution.measured else None,
        next_samples=suggest_samples(inputs, ground, [doubt for treatment in treatments for doubt in treatment.doubts]),
        compliance=judge(inputs.criteria.standards, land_use.shares, layers, pollution.sample_names, inputs.area.cells),
    )


def _assess_depth(inputs: Inputs, ground: OpenGround, conditions: Conditions) -> Depth:
    pollutants, layers = {}, []
    for name in inputs.pollution.names:
        if estimate := map_pollutant(inputs, name, conditions.stratum):
            pollutants[name], layer = assess_pollutant(inputs, ground, conditions, name, estimate)
            if layer.targets:
                layers.append(layer)
    return Depth(conditions, pollutants, plan_treatment(inputs, ground, conditions.stratum, layers) if layers else None)
