"""What a [depth] section adds: the choice of a route, the depth to clean soil, and sections."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from soilgrid.messages import Topic, regarding
from soilgrid.studies.capacity.compute.boreholes.clean_depth import (
    CleanDepth,
    clean_depth,
    open_boreholes,
    warn_if_under_water,
)
from soilgrid.studies.capacity.compute.boreholes.routes import Route
from soilgrid.studies.capacity.compute.boreholes.sections import CrossSection, cut_sections
from soilgrid.studies.capacity.compute.boreholes.voxels import JudgedLayer, stack_layers
from soilgrid.studies.capacity.inputs import Boreholes, Inputs


@dataclass(frozen=True, eq=False)
class Subsurface:
    route: Route
    depth: CleanDepth
    open_boreholes: pd.DataFrame
    sections: list[CrossSection]


@regarding("depth_to_clean_m", Topic.VOLUMES)
def assess_subsurface(inputs: Inputs, boreholes: Boreholes, route: Route, layers: Sequence[JudgedLayer]) -> Subsurface:
    voxels = stack_layers(boreholes, layers)
    depth = clean_depth(voxels, boreholes, inputs.area.cells)
    if inputs.groundwater and inputs.groundwater.samples:
        warn_if_under_water(depth, inputs.groundwater.samples.measured_depths_m)
    return Subsurface(
        route,
        depth,
        open_boreholes(inputs, boreholes, voxels.samples),
        cut_sections(inputs.area, boreholes, voxels, depth),
    )
