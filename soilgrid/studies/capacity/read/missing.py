"""What a study lacks, and what it gives without."""

from dataclasses import replace

import numpy as np

from soilgrid.messages import note, problem, tr
from soilgrid.studies.capacity.inputs import CapacityParameters, MissingInput, Stratum
from soilgrid.studies.capacity.schema import CapacityStudy


def outlined_scenario(study: CapacityStudy, capacity: CapacityParameters, missing: list[MissingInput]) -> str:
    """Without targets, the outline is at the screening value, unless the study asks for another."""
    treat_to = study.capacity.treat_to
    if capacity.risk_coefficients or treat_to not in ("general", "optimistic") or not missing:
        return treat_to
    if "treat_to" in study.capacity.model_fields_set:
        raise problem(
            "[capacity] treat_to",
            'the {treat_to} target needs {what}. Give {keys}. Or set treat_to to "screening".',
            treat_to=treat_to,
            what=missing[0].what,
            keys=missing[0].keys,
        )
    return "screening"


def without_assumed_depth(study: CapacityStudy, strata: list[Stratum], capacity: CapacityParameters) -> list[Stratum]:
    """The default depth belongs to the whole method, with its coefficients and bulk density. No other study has it."""
    is_whole_method = capacity.risk_coefficients and study.soil.bulk_density is not None
    if is_whole_method or "depth_cm" in study.soil.model_fields_set:
        return strata
    return [replace(layer, top_cm=np.nan, bottom_cm=np.nan) if layer.is_assumed else layer for layer in strata]


def missing_inputs(study: CapacityStudy, strata: list[Stratum], of_capacity: list[MissingInput]) -> list[MissingInput]:
    """Each is noted too. Those that only refine a result are listed beside those that a result waits for."""
    missing = []
    if not strata[0].has_depth:
        keys = tr("[samples] depth; or [soil] depth_cm, for one layer")
        missing.append(MissingInput(tr("the depth of the samples"), tr("volumes"), keys))
    if study.soil.bulk_density is None:
        adds = tr("masses, in tonnes of soil and kg of pollutant or capacity")
        missing.append(MissingInput(tr("the bulk density"), adds, "[soil] bulk_density"))
    missing += of_capacity
    if missing:
        missing = [*_missing_of_site(study), *missing]
    for gap in missing:
        note(str(gap))
    return missing


def _missing_of_site(study: CapacityStudy) -> list[MissingInput]:
    missing = []
    if not study.study.boundary:
        adds = tr("the site's own areas, in place of those in the hull of the samples")
        missing.append(MissingInput(tr("the boundary"), adds, "[study] boundary"))
    if not ({"standard", "land_class"} & study.capacity.model_fields_set or study.land_cover):
        adds = tr("the standard values for that use, in place of those for housing")
        keys = tr('[capacity] land_class, or standard = "GB15618" for farmland')
        missing.append(MissingInput(tr("the use of the land"), adds, keys))
    return missing
