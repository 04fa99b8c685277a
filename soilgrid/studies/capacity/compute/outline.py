"""The outline of the ground to treat in one depth layer."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely

from soilgrid.grid.classes import class_polygons
from soilgrid.messages import Topic, about, listed, regarding, tr, warn
from soilgrid.standards.pollutants import display_name
from soilgrid.studies.capacity.compute.open_ground import OpenGround, polygons_of
from soilgrid.studies.capacity.compute.targets import ConcentrationLayer
from soilgrid.studies.capacity.compute.volumes import outlined_removal, removal_class
from soilgrid.studies.capacity.inputs import Stratum


@dataclass(frozen=True, eq=False)
class Outline:
    classes: np.ndarray  # of removal, by cell
    polygons: gpd.GeoDataFrame


@regarding(Topic.VOLUMES)
def outline_of(ground: OpenGround, stratum: Stratum, layers: list[ConcentrationLayer], scenario: str) -> Outline | None:
    if lacking := listed(display_name(layer.name) for layer in layers if not layer.is_assessed(scenario)):
        warn(
            tr(
                "{lacking}: not assessed for {scenario} at {text}, so not part of the outline. "
                "It has no such value, or was never detected with a limit above it.",
                lacking=lacking,
                scenario=scenario,
                text=stratum.text,
            )
        )
    layers = [layer for layer in layers if scenario in layer.targets]
    if not layers:
        return None
    for layer in layers:
        if mixed := layer.mixed_places(scenario):
            warn(
                about(
                    layer.estimate.label,
                    "{mixed} places have samples both over and under the target. The outline takes the whole layer "
                    "there, and the other volumes its share. Thinner depth_layers_m may tell them apart.",
                    mixed=mixed,
                )
            )
    cells, assessed = ground.area.cells, [layer for layer in layers if layer.is_assessed(scenario)]
    classes = removal_class(outlined_removal(assessed, scenario) if assessed else np.full(len(cells), np.nan))
    if blank := int(np.isnan(classes).sum()):
        warn(about(stratum.text, "{blank:,} cells lack a concentration or a pH, and count in no volume.", blank=blank))
    zones = class_polygons(classes, "removal", cells, ground.area.outline)
    shapes = polygons_of(shapely.union_all(zones.geometry[zones["removal"] > 1].to_numpy()))
    open_m2, thickness_m = ground.open_m2_of(shapes), stratum.thickness_cm / 100
    closed_m2 = (shapely.area(shapes) - open_m2).round(6).clip(0)
    columns = {**stratum.columns, "area_m2": open_m2, "volume_m3": open_m2 * thickness_m}
    columns |= {"excluded_m2": closed_m2, "excluded_m3": closed_m2 * thickness_m}
    return Outline(classes, gpd.GeoDataFrame(columns, geometry=shapes, crs=cells.crs))
