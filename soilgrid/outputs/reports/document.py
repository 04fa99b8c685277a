"""A report as blocks, which the web page and the Word file both render."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import pandas as pd

from soilgrid.messages import Topic, figure_text
from soilgrid.outputs.catalogue import label
from soilgrid.standards.pollutants import display_name

COORDINATES = {
    "longitude": "{:.4f}",
    "latitude": "{:.4f}",
    "year": "{:.0f}",
    "x": "{:.0f}",
    "y": "{:.0f}",
    "people": "{:,.0f}",
    "northing_m": "{:.3f}",
    "easting_m": "{:.3f}",
    "side_m": "{:.2f}",
}


def cell_text(column: str, value: Any) -> str:
    """
    >>> cell_text("share", -0.0002), cell_text("first_year", 2005.0)
    ('0.0%', '2005')
    """
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return "–"
    if column.endswith("_year"):
        return f"{value:.0f}"
    if column.endswith(("share", "confidence")):
        return f"{value:z.1%}"
    return COORDINATES[column].format(value) if column in COORDINATES else figure_text(value)


def worded(table: pd.DataFrame) -> pd.DataFrame:
    """With the pollutants and the codes of a stored table in the reader's words."""
    coded = [name for name in ("scenario", "effect", "removal_class", "source") if name in table]
    words = {name: table[name].map(label) for name in coded}
    if "pollutant" in table:
        words["pollutant"] = table["pollutant"].map(lambda name: label(name) if name == "any" else display_name(name))
    return table.assign(**words)


@dataclass(frozen=True)
class Cover:
    """What the user gives for the Word report."""

    template: bytes | None = None  # a .docx
    prepared_for: str | None = None
    prepared_by: str | None = None


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 1


@dataclass(frozen=True)
class Paragraph:
    text: str
    lead: bool = False


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]
    warning: bool = False


@dataclass(frozen=True, eq=False)
class Listing:
    caption: str
    table: pd.DataFrame

    @property
    def headers(self) -> list[str]:
        return [label(column) for column in self.table.columns]

    @property
    def numeric(self) -> list[bool]:
        return [kind.kind in "iuf" for kind in self.table.dtypes]

    @property
    def rows(self) -> list[list[str]]:
        columns = self.table.columns
        return [list(map(cell_text, columns, row)) for row in self.table.itertuples(index=False)]


@dataclass(frozen=True)
class Figure:
    name: str  # of a mapped layer or a chart


@dataclass(frozen=True)
class Explorer:
    """The map to pan and click. Only the web page has it."""


class Cautions:
    """Where the warnings on these topics go, if there are any. Without topics, where all are listed again."""

    def __init__(self, *topics: Topic) -> None:
        self.topics = topics


Block: TypeAlias = Heading | Paragraph | Bullets | Listing | Figure | Explorer | Cautions
