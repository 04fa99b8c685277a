"""The ecological risk guideline, from each site's ratios to its verdict."""

from collections.abc import Mapping
from dataclasses import dataclass

import geopandas as gpd
import pandas as pd

from soilgrid.messages import note, tr
from soilgrid.studies.ecology.compute.screening import Ordination, ordination_of, screened
from soilgrid.studies.ecology.compute.spatial import HqSurface, hq_surfaces, sampling_design
from soilgrid.studies.ecology.compute.tiers import Tier, against_backgrounds, tiers_of
from soilgrid.studies.ecology.compute.verdicts import assess_sites, bioassays_of
from soilgrid.studies.ecology.inputs import Inputs
from soilgrid.studies.shared.area import Progress


@dataclass(frozen=True, eq=False)
class Assessment:
    """T1 to T4."""

    evidence: pd.DataFrame  # a row for each site and evidence
    screening: pd.DataFrame | None
    sites: pd.DataFrame  # by name: each line's scores, the integrated index and the verdict
    tiers: list[Tier]
    bioassays: pd.DataFrame | None
    ordination: Ordination | None
    is_mappable: bool
    surfaces: Mapping[str, HqSurface]


@dataclass(frozen=True, eq=False)
class Results:
    design: gpd.GeoDataFrame | None
    pollutants: pd.DataFrame | None  # against their backgrounds
    assessment: Assessment | None


def compute(inputs: Inputs, progress: Progress) -> Results:
    progress(tr("Lines of evidence"), 0.2)
    design = None if inputs.source is None else sampling_design(inputs.source, inputs.reach_m, inputs.cells.crs)
    pollutants = against_backgrounds(inputs.groups.get("chemical"), inputs.backgrounds_mg_kg)
    assessment = _assess(inputs) if inputs.groups else None
    if design is None and not (assessment and assessment.is_mappable):
        note(tr("There are no maps without scored sites and their places in [sites]."))
    return Results(design, pollutants, assessment)


def _assess(inputs: Inputs) -> Assessment:
    evidence, screening = screened(inputs.groups)
    sites = assess_sites(evidence, inputs)
    tiers = tiers_of(sites, evidence, pd.concat(group.unscored for group in inputs.groups.values()))
    ordination = ordination_of(inputs.groups["ecosystem"]) if "ecosystem" in inputs.groups else None
    is_mappable = inputs.has_places and bool(sites.filter(like="_class").notna().any(axis=None))
    surfaces = hq_surfaces(sites, inputs) if is_mappable else {}
    return Assessment(evidence, screening, sites, tiers, bioassays_of(sites), ordination, is_mappable, surfaces)
