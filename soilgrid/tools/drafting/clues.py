"""What a look into a file shows, and what is proposed from it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from soilgrid.grid.crs import Bounds
from soilgrid.inputs.laboratory.locations import id_key
from soilgrid.inputs.numbers import text_of
from soilgrid.inputs.tables.table import Table
from soilgrid.messages import Words, as_paragraph, tr

Keys = Mapping[str, Any]
TO_FILL = ...  # a value that only the user knows; it is written as ?
SURFACES = ("dem", "population", "land_cover", "sand", "silt", "clay", "organic_carbon", "bulk_density", "ph")
NEIGHBOUR = re.compile(r".*(?:周边|周围|附近)|[\W_](?:near|around)[\W_].*")  # 企业周边村庄 are villages
ROLES = {
    "boundary": Words("the boundary"),
    "samples": Words("soil samples"),
    "groundwater": Words("groundwater"),
    "population": Words("population"),
    "sensitive_sites": Words("sensitive sites"),
    "ecological_zones": Words("ecological zones"),
    "land_cover": Words("land cover"),
    "farmland": Words("farmland"),
    "settlements": Words("settlements"),
    "roads": Words("roads"),
    "factories": Words("factories"),
    "wind": Words("wind"),
    "dem": Words("elevation"),
    "monthly_rain": Words("monthly rain"),
    "sand": Words("sand"),
    "silt": Words("silt"),
    "clay": Words("clay"),
    "organic_carbon": Words("organic carbon"),
    "organic_matter": Words("organic matter"),
    "bulk_density": Words("bulk density"),
    "ph": Words("pH"),
    "land_prices": Words("land prices"),
    "housing": Words("housing prices"),
    "administrative_units": Words("administrative units"),
    "excluded": Words("sealed ground"),
    "parcels": Words("parcels"),
    "facilities": Words("facilities"),
    "releases": Words("releases"),
    "treatments": Words("treatments"),
    "recreation": Words("a questionnaire"),
    "places": Words("the places of the sites"),
    "available": Words("available concentrations"),
    "bioaccumulation": Words("concentrations in tissue"),
    "ecotoxicology": Words("bioassays"),
    "ecosystem": Words("the field survey"),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Look:
    """At a file, or at one layer of it."""

    path: Path
    name: str  # from the folder that was searched
    layer: str | None = None
    crs: CRS | None = None  # as the file states it
    bounds: Bounds | None = None  # in its own coordinates
    description: str = ""  # what the file says of itself
    drawing_layer: str | None = None  # of a DXF, all of whose layers are one to GDAL

    def __str__(self) -> str:
        layer = self.layer or self.drawing_layer
        return f"{self.name} [{layer}]" if layer else self.name

    def names_one_of(self, patterns: Mapping[str, str]) -> list[str]:
        """The keys of the patterns that its name matches; or else its description, or its folder's name."""
        name = Path(self.name)
        # A file of several layers is named for them all, but a NetCDF variable may be just Band1.
        is_named_by_layer = self.layer and name.suffix.lower() not in (".nc", ".nc4")
        layer = self.layer or self.drawing_layer or ""
        for text in (layer, "" if is_named_by_layer else name.stem, self.description, name.parent.name):
            subject = NEIGHBOUR.sub("", text.lower())
            if matches := [key for key, pattern in patterns.items() if re.search(pattern, subject)]:
                return matches
        return []

    def mentions(self, pattern: str) -> bool:
        return bool(re.search(pattern, f"{self} {self.description}".lower()))

    @property
    def is_in_degrees(self) -> bool:
        if self.crs is not None:
            return self.crs.is_geographic
        return self.bounds is not None and max(map(abs, self.bounds)) <= 180


@dataclass(frozen=True, eq=False, kw_only=True)
class RasterLook(Look):
    bands: int
    pixels: int
    pixel_size: float  # in its own coordinates
    pixel_m: float
    data_type: str
    nodata: float | None
    unit: str
    values: np.ndarray  # of its first band: all of a small raster, and patches of a large one
    roughness: float  # the mean step between neighbours, over the spread of the values
    share_like_neighbour: float


@dataclass(frozen=True, eq=False, kw_only=True)
class LayerLook(Look):
    """A vector layer or a table."""

    table: Table  # its first rows
    rows: int | None  # None if there are more than were read
    dimension: int | None  # of its shapes; None without any
    readable_copy: Path  # the file, or the start of a long one
    is_closed: bool = False  # whether its lines are rings
    coordinate_headers: str = ""
    sheets: Sequence[str] = ()
    is_per_litre: bool = False  # whether any sheet names such a unit

    @property
    def is_large_layer(self) -> bool:
        """Such a file must not be given to a reader, which would read it all."""
        return self.rows is not None and self.rows > len(self.table)

    @cached_property
    def possible_ids(self) -> set[str]:
        return {id_key(text_of(cell)) for cell in self.table.cells.to_numpy().ravel()}


@dataclass(frozen=True)
class Unused:
    name: str
    reason: str


@dataclass(frozen=True, eq=False)
class Question:
    text: str
    answers: Sequence[Keys] = ()  # of which the user takes one
    is_optional: bool = False  # the study is sound as it stands


@dataclass(frozen=True, eq=False)
class Proposal:
    """A file for a role in the study. Unless it `is_sure`, it is written as a comment."""

    role: str
    look: Look
    evidence: str
    keys: Keys = field(default_factory=dict)
    questions: Sequence[Question] = ()
    is_sure: bool = True
    companions: Sequence[Look] = ()  # further files that it takes in
    results: Table | None = None  # of a laboratory, with a row for each sample

    @property
    def locations(self) -> Look | None:
        return self.companions[0] if self.results is not None and self.companions else None

    @property
    def placing(self) -> Look:
        """The file that has its coordinates."""
        return self.locations or self.look

    @classmethod
    def by_name(cls, role: str, look: Look) -> "Proposal":
        return cls(role, look, tr("Its name says {role}.", role=ROLES[role]))

    def in_doubt(self, question: str | None = None) -> "Proposal":
        asked = Question(question or tr("Should it be used as {role}? If so, switch it on.", role=ROLES[self.role]))
        return replace(self, is_sure=False, questions=[asked, *self.questions]) if self.is_sure else self

    def asking(self, *questions: Question) -> "Proposal":
        return replace(self, questions=[*self.questions, *questions])

    def with_keys(self, evidence: str = "", /, **keys: Any) -> "Proposal":
        return replace(self, keys={**self.keys, **keys}, evidence=as_paragraph(filter(None, [self.evidence, evidence])))


def share_within(inner: Bounds, outer: Bounds) -> float:
    """Of the first rectangle; along an axis on which it has no length, all or nothing.

    >>> share_within((0, 0, 4, 2), (3, -5, 9, 9)), share_within((5, 5, 5, 5), (3, -5, 9, 9))
    (0.25, 1.0)
    """
    share = 1.0
    for low, high in ((0, 2), (1, 3)):
        shared, length = min(inner[high], outer[high]) - max(inner[low], outer[low]), inner[high] - inner[low]
        share *= max(shared, 0) / length if length else float(shared >= 0)
    return share
