"""How a study or a command names a laboratory's files."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, ClassVar, Literal

from pydantic import ValidationInfo, field_validator, model_validator

from soilgrid.inputs.in_memory import InMemory
from soilgrid.inputs.laboratory.media import SOIL, Medium
from soilgrid.inputs.source import Source, beside_study, key
from soilgrid.messages import Words, listed, tr

ROLES = ("sample", "location", "analyte", "cas", "result", "unit", "qualifier", "detected", "limit", "date", "type")


class SampleSource(Source):
    medium: ClassVar[Medium] = SOIL

    more_paths: list[Path] = key(
        [], "Further files to stack, such as later rounds. A list under path does the same.", ["round2.xlsx"]
    )
    locations: Source | None = key(
        None,
        "A file of coordinates, and perhaps depths, joined on the sample or borehole id.",
        {"path": "points.xlsx", "crs": "EPSG:4490"},
    )
    layout: Literal["auto", "wide", "long", "transposed"] = key(
        "auto", "wide: a row for each sample. long: a row for each result. transposed: a column for each sample."
    )
    columns: dict[str, str] = key(
        {}, Words("Columns that are not found: {roles}.", roles=listed(ROLES)), {"analyte": "Parameter", "limit": "RL"}
    )
    set_aside: bool = key(
        True, "Whether to leave out blanks, spikes, laboratory duplicates and samples of other media."
    )

    @model_validator(mode="before")
    @classmethod
    def _several_paths(cls, given: Any) -> Any:
        given = {"path": given} if isinstance(given, list | tuple) else given
        if isinstance(given, dict) and isinstance(given.get("path"), list | tuple) and given["path"]:
            first, *others = given["path"]
            return given | {"path": first, "more_paths": [*others, *given.get("more_paths", [])]}
        return given

    @field_validator("more_paths", mode="wrap")
    @classmethod
    def _all_beside_study(cls, given: Any, as_paths: Callable[[Any], list[Path]], info: ValidationInfo) -> list[Any]:
        paths = given if isinstance(given, list) else as_paths(given)
        return [path if isinstance(path, InMemory) else beside_study(as_paths([path])[0], info) for path in paths]

    @field_validator("columns")
    @classmethod
    def _known_roles(cls, given: dict[str, str]) -> dict[str, str]:
        if unknown := listed(role for role in given if role not in ROLES):
            raise ValueError(tr("{unknown} is not one of {roles}", unknown=unknown, roles=listed(ROLES)))
        return given

    def deliveries(self) -> list["SampleSource"]:
        return [self.but(path=path, more_paths=[]) for path in dict.fromkeys([self.path, *self.more_paths])]

    def parts(self) -> list[Source]:
        return [*self.deliveries(), *([self.locations] if self.locations else [])]

    def columns_of_places(self) -> list[Sequence[str]]:
        """The names of each column that samples take from their locations, however many share one."""
        return []

    def placing(self) -> Source:
        if self.locations is None:
            return self
        return self.locations.but(crs=self.locations.crs or self.crs)
