"""The kinds of study, and reading a study file into one of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from pydantic import ValidationError

from soilgrid.inputs.source import Source
from soilgrid.inputs.validation import validate
from soilgrid.messages import InputError, Words, listed, problem, tr
from soilgrid.outputs.findings import Presentation
from soilgrid.studies.capacity import schema as capacity
from soilgrid.studies.capacity.compute import compute as compute_capacity
from soilgrid.studies.capacity.present import present as present_capacity
from soilgrid.studies.capacity.present.report import headline_shown
from soilgrid.studies.capacity.read import read as read_capacity
from soilgrid.studies.ecology import schema as ecology
from soilgrid.studies.ecology.compute import compute as compute_ecology
from soilgrid.studies.ecology.present import present as present_ecology
from soilgrid.studies.ecology.present.report import in_words
from soilgrid.studies.ecology.read import read as read_ecology
from soilgrid.studies.inventory import schema as inventory
from soilgrid.studies.inventory.compute import compute as compute_inventory
from soilgrid.studies.inventory.present import present as present_inventory
from soilgrid.studies.inventory.read import read as read_inventory
from soilgrid.studies.regional import schema as regional
from soilgrid.studies.regional.compute import compute as compute_regional
from soilgrid.studies.regional.present import present as present_regional
from soilgrid.studies.regional.read import auto_cell_size as regional_cell_size
from soilgrid.studies.regional.read import read as read_regional
from soilgrid.studies.shared.area import Progress
from soilgrid.studies.shared.read.cell_size import (
    GUIDELINE_M,
    CellSize,
    Outline,
    for_points,
    for_sampled_site,
    for_site,
)
from soilgrid.studies.shared.read.reader import InputReader
from soilgrid.studies.shared.schema import Study
from soilgrid.studies.sites import schema as sites
from soilgrid.studies.sites.compute import compute as compute_sites
from soilgrid.studies.sites.present import present as present_sites
from soilgrid.studies.sites.read import read as read_sites

Keys = TypeVar("Keys", bound=Study)
Inputs = TypeVar("Inputs")
Results = TypeVar("Results")


@dataclass(frozen=True)
class Kind(Generic[Keys, Inputs, Results]):
    schema: type[Keys]
    read: Callable[[Keys, InputReader], Inputs]
    compute: Callable[[Inputs, Progress], Results]
    present: Callable[[Keys, Inputs, Results], Presentation]
    blank_tables: Mapping[str, Words | str]  # their headers
    headline: Callable[[Mapping[str, Any]], Any]  # from the tables, the one that closes a run
    starter: Mapping[str, Sequence[str]]  # the keys that a blank study has switched on
    around: Callable[[Keys], Source | None] = lambda study: None  # the file whose hull stands in for a boundary
    auto_cell_size: Callable[[Keys, Outline], CellSize] = lambda study, outline: for_site(outline.shape)
    is_of_points: bool = False  # its results belong to sites, so that it needs no boundary
    needs_places: bool = True


KINDS: dict[str, Kind] = {
    "regional": Kind(
        regional.RegionalStudy,
        read_regional,
        compute_regional,
        present_regional,
        regional.BLANK_TABLES,
        lambda tables: tables["zones"].filter(
            ["zone", "irc_min", "irc_max", "area_km2", "area_share", "people", "confidence"]
        ),
        {"samples": ["crs", "pollutants"]},
        auto_cell_size=regional_cell_size,
    ),
    "capacity": Kind(
        capacity.CapacityStudy,
        read_capacity,
        compute_capacity,
        present_capacity,
        capacity.BLANK_TABLES,
        headline_shown,
        {
            "study": ["cell_size"],
            "samples": ["crs", "pollutants"],
            "soil": ["bulk_density"],
            "capacity": ["standard", "land_class"],
        },
        lambda study: study.samples,
        auto_cell_size=lambda study, outline: for_sampled_site(outline, study.samples),
    ),
    "sites": Kind(
        sites.SitesStudy,
        read_sites,
        compute_sites,
        present_sites,
        sites.BLANK_TABLES,
        lambda tables: tables["sites"].head(10)[["rank", "name", "plan", "risk", "net_benefit_cny", "zone"]],
        {"sites": ["crs"]},
        lambda study: study.sites,
        auto_cell_size=lambda study, outline: for_points(),
        is_of_points=True,
    ),
    "inventory": Kind(
        inventory.InventoryStudy,
        read_inventory,
        compute_inventory,
        present_inventory,
        inventory.BLANK_TABLES,
        lambda tables: tables["balance"],
        {"study": ["cell_size"], "releases": []},
    ),
    "ecology": Kind(
        ecology.EcologyStudy,
        read_ecology,
        compute_ecology,
        present_ecology,
        ecology.BLANK_TABLES,
        lambda tables: in_words(tables["tiers"]),
        {"ecology": ["control"], "sites": ["crs"], "chemical": []},
        lambda study: study.located or study.source,
        auto_cell_size=lambda study, outline: CellSize(GUIDELINE_M),  # until its sites are read
        is_of_points=True,
        needs_places=False,
    ),
}


def kind_named(name: Any, place: object) -> Kind:
    if not isinstance(name, str) or name not in KINDS:
        raise problem(
            place,
            "the kind of study is {name}. Under [study], set kind to one of: {kinds}.",
            name=name or tr("not given"),
            kinds=listed(KINDS),
        )
    return KINDS[name]


def stated(keys: dict[str, Any], name: str) -> Any:
    return keys["study"].get(name) if isinstance(keys.get("study"), dict) else None


def load_study(keys: dict[str, Any], path: Path, reader: InputReader) -> Study:
    """Sections with wrong keys are reported and left out, so that the files of the others can still be checked."""
    schema = kind_named(stated(keys, "kind"), path.name).schema
    with reader.problems.gather():
        return validate(schema, keys, path.name, path.parent)
    try:
        schema.model_validate(keys)
    except ValidationError as error:
        reader.broken = {str(details["loc"][0]) for details in error.errors()}
    if any(field.is_required() and name in reader.broken for name, field in schema.model_fields.items()):
        raise InputError(*reader.problems.messages)
    sound = {name: section for name, section in keys.items() if name not in reader.broken}
    if not reader.broken <= set(schema.model_fields):  # a misspelt section may be any that is missed
        reader.broken |= set(schema.model_fields) - set(sound)
    return validate(schema, sound, path.name, path.parent)
