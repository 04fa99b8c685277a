"""A capacity study's layers, tables and maps."""

from collections.abc import Mapping
from dataclasses import asdict, replace

import geopandas as gpd
import numpy as np
import shapely

from soilgrid.grid.classes import class_polygons
from soilgrid.outputs.contents import Contents
from soilgrid.outputs.findings import Presentation
from soilgrid.standards.pollutants import layer_suffix
from soilgrid.studies.capacity.compute import Results
from soilgrid.studies.capacity.inputs import Inputs, Stratum
from soilgrid.studies.capacity.present.boreholes import subsurface_part
from soilgrid.studies.capacity.present.corners import corners_part
from soilgrid.studies.capacity.present.cost_curve import cost_part
from soilgrid.studies.capacity.present.exposure import exposure_part
from soilgrid.studies.capacity.present.first_map import screening_legends
from soilgrid.studies.capacity.present.groundwater import groundwater_part
from soilgrid.studies.capacity.present.parts import capacity_part, concentration_part, health_part, treatment_part
from soilgrid.studies.capacity.present.report import capacity_report
from soilgrid.studies.capacity.present.soil_limits import soil_limits_part
from soilgrid.studies.capacity.present.verdict import verdict_of
from soilgrid.studies.capacity.schema import CapacityStudy
from soilgrid.studies.shared.present.compliance import compliance_contents
from soilgrid.studies.shared.present.concentrations import LIKELY_ENOUGH, flag_outlines, sample_points
from soilgrid.studies.shared.present.suggestions import next_samples

FIRST_TABLES = ("soil_to_treat", "targets", "treatment", "volumes", "capacities", "sample_results", "exceedance_checks")
MAPPED = ("concentration", "exceedance", "capacity_general", "removal_general", "hq", "cr")
POINTS = {"treatment": ["samples", "next_samples"], "standard": ["samples_over", "wells"], "exceedance": ["samples"]}


def present(study: CapacityStudy, inputs: Inputs, results: Results) -> Presentation:
    area = inputs.area
    contents = (
        concentration_part(inputs, results)
        | capacity_part(results)
        | treatment_part(results)
        | screening_legends(inputs, results)
        | health_part(inputs, results)
        | exposure_part(results.exposure)
        | soil_limits_part(inputs, results.soil_limits)
        | groundwater_part(inputs, results.groundwater)
        | cost_part(inputs.costs, results.cost_curves)
        | _sample_tables(results)
        | (next_samples(*results.next_samples, area.cells.crs) if results.next_samples else Contents())
    )
    contents |= _site(inputs, results, contents.values["treatment_class"])
    contents |= corners_part(contents.vectors.get("to_treat"))
    contents |= compliance_contents(results.compliance, area.cells, None)
    contents |= Contents(
        vectors=flag_outlines(contents.values, [f"extrapolated{stratum.ending}" for stratum in inputs.strata], area),
        summary={
            "verdict": verdict_of(inputs, results, contents, has_boundary=bool(study.study.boundary)),
            "treat_to": inputs.treat_to,
            "missing_inputs": list(map(asdict, inputs.missing)),
        },
        mapped=_mapped(contents.values, inputs.pollution.names),
        marks={name: _marks(name, inputs.strata) for name in contents.values},
    )
    if results.subsurface:
        contents |= subsurface_part(results.subsurface, area, contents)
    tables = {name: contents.tables[name] for name in FIRST_TABLES if name in contents.tables}
    return Presentation(replace(contents, tables={**tables, **contents.tables}), capacity_report)


def _sample_tables(results: Results) -> Contents:
    samples = results.samples
    if samples is None:
        return Contents()
    return Contents(
        tables={"sample_results": samples.results, "statistics": samples.statistics, "sample_indices": samples.indices}
    )


def _site(inputs: Inputs, results: Results, classes: np.ndarray) -> Contents:
    cells, outline, closed = inputs.area.cells, inputs.area.outline, results.ground.closed
    vectors = {"zones": class_polygons(classes, "treatment_class", cells, outline)}
    inside = shapely.intersection(closed, outline)
    if inside and inside.area:
        vectors["excluded"] = gpd.GeoDataFrame(geometry=[inside.buffer(0)], crs=cells.crs)
    vectors["samples"] = sample_points(inputs.pollution, cells.crs)
    return Contents(values={"open_ground_m2": results.ground.open_m2}, vectors=vectors)


def _mapped(layers: Mapping[str, np.ndarray], pollutants: list[str]) -> list[str]:
    """Of many pollutants, those that are unlikely to exceed get only a map of their concentration."""
    mapped = [*(name for name in layers if name.startswith("treatment_class")), "standard_class"]
    for suffix in map(layer_suffix, pollutants):
        matters = len(pollutants) <= 3 or (layers.get(f"exceedance_{suffix}", np.zeros(1)) > LIKELY_ENOUGH).any()
        wanted = [f"{kind}_{suffix}" for kind in (MAPPED if matters else MAPPED[:1])]
        mapped += [name for name in wanted if not np.isnan(layers.get(name, np.nan)).all()]
    return mapped


def _marks(layer: str, strata: list[Stratum]) -> list[str]:
    ending = next((stratum.ending for stratum in strata[1:] if layer.endswith(stratum.ending)), "")
    return [f"extrapolated{ending}", *POINTS.get(layer.split("_")[0], ())]
