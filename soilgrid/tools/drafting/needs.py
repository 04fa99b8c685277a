"""Where each role goes in each kind of study, and what a study still needs once the files are chosen."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from soilgrid.messages import InputError, listed, tr
from soilgrid.studies.capacity.read.depths import read_strata
from soilgrid.studies.capacity.schema import SiteSamples
from soilgrid.studies.shared.schema import Soil
from soilgrid.tools.drafting.clues import ROLES, TO_FILL, Keys, LayerLook, Proposal, Question

RECEPTORS = ("population", "sensitive_sites", "ecological_zones")
SOIL = ("sand", "silt", "clay", "organic_carbon", "organic_matter", "bulk_density", "ph")


def _sections(*roles: str) -> dict[str, str]:
    return {role: role for role in roles}


# A place is a section, or "section.key".
PLACES: Mapping[str, Mapping[str, str]] = {
    "regional": {
        "boundary": "study.boundary",
        **_sections("samples", *RECEPTORS, "land_cover", "farmland", "settlements", "roads", "factories", "wind"),
        **{role: f"soil.{role}" for role in SOIL},
        "dem": "erosion.dem",
        "monthly_rain": "erosion.monthly_rain",
        **_sections("land_prices", "administrative_units"),
    },
    "capacity": {
        "boundary": "study.boundary",
        "samples": "samples",
        "bulk_density": "soil.bulk_density",
        "ph": "soil.ph",
        **_sections("groundwater", "excluded", "land_cover"),
    },
    "sites": {
        "parcels": "sites",
        **_sections(*RECEPTORS, "treatments", "housing", "land_prices", "recreation", "administrative_units"),
        "factories": "enterprises",
    },
    "inventory": {"boundary": "study.boundary", **_sections("facilities", "releases", "wind")},
    "ecology": {
        "samples": "chemical",
        "places": "sites",
        **_sections("available", "bioaccumulation", "ecotoxicology", "ecosystem"),
    },
}
REQUIRED = {
    "regional": ("boundary", "samples"),
    "capacity": ("samples",),
    "sites": ("parcels",),
    "inventory": ("boundary", "facilities", "releases"),
    "ecology": ("samples",),
}


@dataclass(frozen=True, eq=False)
class Gap:
    """Something to ask that no file answers. With `holds_back`, those sections stay comments until it is answered."""

    section: str
    question: Question
    holds_back: Sequence[str] = ()


def gaps(kind: str, proposals: Sequence[Proposal]) -> list[Gap]:
    offered = {proposal.role for proposal in proposals}
    sure = {proposal.role for proposal in proposals if proposal.is_sure}
    needs = [_missing_file(role, PLACES[kind][role]) for role in REQUIRED[kind] if role not in offered]
    if kind == "regional":
        needs += _regional_gaps(offered, sure)
    if kind == "capacity":
        needs += _capacity_gaps(proposals)
    if kind == "sites" and any(map(_counts_jobs, proposals)):
        text = tr("The parcels have a column of jobs. What is a year's pay, in CNY?")
        needs.append(Gap("ranking", Question(text, [{"salary_cny": TO_FILL}])))
    if kind == "inventory":
        text = tr(
            "How far beyond the boundary should the grid reach? Stacks and dust need it. Give the distance in metres, "
            "or the plant's industry, by name or GB/T 4754 code, to take it from the guideline's table."
        )
        needs.append(Gap("surroundings", Question(text, [{"range_m": TO_FILL}, {"industry": TO_FILL}])))
    if kind == "ecology":
        text = tr("Which site is the control, and what is the land used for?")
        needs.append(Gap("ecology", Question(text, [{"control": TO_FILL, "land_use": TO_FILL}])))
    return needs


def _capacity_gaps(proposals: Sequence[Proposal]) -> list[Gap]:
    text = tr(
        "What is the land to be used for? Unless this is answered, it is held against the values for housing "
        "(GB 36600, class 1), except where land cover shows farmland."
    )
    uses: list[Keys] = [{"land_class": 2}, {"standard": "GB15618"}]
    needs = [Gap("capacity", Question(text, uses, is_optional=True))]
    samples = [proposal for proposal in proposals if proposal.role == "samples"]
    samples = [proposal for proposal in samples if proposal.is_sure] or samples
    needs += list(filter(None, map(_depth_gap, samples)))[:1]
    if not any(proposal.role == "bulk_density" for proposal in proposals):
        text = tr("What is the soil's bulk density, in g/cm³? With a depth, it adds masses to the first map.")
        needs.append(Gap("soil", Question(text, [{"bulk_density": TO_FILL}], is_optional=True)))
    return needs


def _depth_gap(samples: Proposal) -> Gap | None:
    if samples.results is None:
        return None
    is_unit_asked = any("depth_unit" in answer for question in samples.questions for answer in question.answers)
    source = SiteSamples(path=samples.look.path, depth_unit="m" if is_unit_asked else None)
    try:
        strata = read_strata(samples.results, source, [], Soil().depth_cm)
    except InputError as error:
        return Gap("capacity", Question(error.problems[0], [{"depth_layers_m": [0, TO_FILL, TO_FILL]}]))
    if not strata[0].is_assumed:
        return None
    text = tr("The samples state no depths. How thick is the layer that they stand for, in cm? That adds volumes.")
    return Gap("soil", Question(text, [{"depth_cm": TO_FILL}], is_optional=True))


def _counts_jobs(proposal: Proposal) -> bool:
    look = proposal.look
    if proposal.role != "parcels" or not isinstance(look, LayerLook):
        return False
    return any(re.search(r"(?i)jobs(?!_cny)|就业人数", name) for name in look.table.columns)


def _missing_file(role: str, place: str) -> Gap:
    section, _, key = place.partition(".")
    text = tr("No file here seems to have {role}, which the study needs. Which has?", role=ROLES[role])
    return Gap(section, Question(text, [{key or "path": TO_FILL}]))


def _regional_gaps(offered: set[str], sure: set[str]) -> list[Gap]:
    needs = []
    if not offered & {*RECEPTORS, "land_cover", "farmland"}:
        text = tr("Risk needs a receptor: people, sensitive sites, ecological zones or farmland. Which file has one?")
        needs.append(Gap("population", Question(text, [{"path": TO_FILL, "measure": TO_FILL}]), ["population"]))
    if "factories" in offered and "wind" not in sure:
        text = tr("[factories] needs the records or the rose of a weather station. Switch on both, or neither.")
        needs.append(
            Gap(
                "wind",
                Question(text, [] if "wind" in offered else [{"path": TO_FILL}], is_optional=True),
                ["factories", "wind"],
            )
        )
    if not offered & {"dem", "monthly_rain"}:
        return needs
    organic = "organic_matter" if "organic_matter" in offered else "organic_carbon"
    needed = ["dem", "monthly_rain", "land_cover", "sand", "silt", "clay", organic, "bulk_density"]
    if lacking := [role for role in needed if role not in sure]:
        text = tr(
            "Erosion also needs {lacking}. Rain may be twelve monthly means in mm, and each property of the soil one "
            "number. Give them and switch [erosion] on; or leave it off, and the study runs without that loss.",
            lacking=listed(lacking),
        )
        keys = {role: TO_FILL for role in ("dem", "monthly_rain") if role not in offered}
        needs.append(Gap("erosion", Question(text, [keys] if keys else [], is_optional=True), ["erosion"]))
        if keys := {role: TO_FILL for role in needed if role in SOIL and role not in offered}:
            text = tr("For erosion: what are these, in % and g/cm³?")
            needs.append(Gap("soil", Question(text, [keys], is_optional=True)))
    return needs
