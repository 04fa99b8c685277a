"""What a kind of study must provide."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from soilgrid.inputs.source import Source
from soilgrid.messages import Words
from soilgrid.outputs.findings import Presentation
from soilgrid.studies.shared.area import Progress
from soilgrid.studies.shared.read.cell_size import (
    CellSize,
    Outline,
    for_site,
)
from soilgrid.studies.shared.read.reader import InputReader
from soilgrid.studies.shared.schema import Study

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
