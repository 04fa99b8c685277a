"""The sections that mean the same in every kind of study."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Discriminator, Field, Tag, field_validator

from soilgrid.inputs.laboratory.source import SampleSource
from soilgrid.inputs.source import OneOrMore, Section, Source, key
from soilgrid.inputs.tables.samples import Rule
from soilgrid.messages import Words, listed, tr
from soilgrid.standards.land_cover import COVERS, LEGENDS, NO_DATA
from soilgrid.standards.pollutants import canonical

Weight = Annotated[float, Field(ge=0)]
CARBON_IN_MATTER = 0.58


def _form(value: Any) -> str:
    return "<number>" if isinstance(value, int | float) else "<other>"


NumberOrFile = Annotated[Annotated[float, Tag("<number>")] | Annotated[Source, Tag("<other>")], Discriminator(_form)]
NumberOrColumn = Annotated[Annotated[Weight, Tag("<number>")] | Annotated[str, Tag("<other>")], Discriminator(_form)]
MetresOrAuto = Annotated[
    Annotated[float, Field(gt=0), Tag("<number>")] | Annotated[Literal["auto"], Tag("<word>")],
    Discriminator(lambda value: "<word>" if isinstance(value, str) and value.isalpha() else "<number>"),
]
Months = Annotated[
    Annotated[list[NumberOrFile], Tag("<list>")] | Annotated[Source, Tag("<other>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list) else "<other>"),
]


def known_covers(given: dict[str, Any], *others: str) -> dict[str, Any]:
    if unknown := [name for name in given if name not in (*COVERS, *others)]:
        known = listed([*COVERS, *others])
        raise ValueError(tr("{unknown} is not a cover. Use {known}", unknown=listed(unknown), known=known))
    return given


class Header(Section):
    name: str = key("", "The title of maps and reports.", "My county")
    kind: str = key(..., "The kind of study.")
    language: Literal["en", "zh"] = key("en", "The language of messages, maps and reports.")
    boundary: Source | None = key(None, "The study area: polygons or closed lines.", "boundary.shp")
    crs: str | None = key(None, "The metric CRS of the grid; chosen if left out.", "EPSG:4547")
    cell_size: MetresOrAuto = key(1000, 'The side of a cell, in metres; or "auto", to suit the area and its samples.')

    @property
    def has_cell_size(self) -> bool:
        return "cell_size" in self.model_fields_set


class Samples(SampleSource):
    pollutants: OneOrMore[str] | None = key(None, "By symbol or name; all known ones if left out.", ["Cd", "Pb"])
    non_detects: Rule = key("half", "A non-detect counts as half, zero, limit or sqrt2 (limit / √2).")
    negative_is_non_detect: bool = key(False, "Whether -5 means <5.")


class Interpolation(Section):
    method: Literal["auto", "kriging", "idw"] = key("auto", "auto kriges, or uses idw below 30 places.")
    transform: Literal["auto", "log", "none"] = key("auto", "auto takes logarithms of skewed values; or log, none.")
    neighbours: int | Literal["auto", "all"] = key(
        "auto", "A number, or all. auto uses all of up to 300 samples, else 32."
    )
    anisotropy: bool = key(False, "Whether to search for a direction of continuity.")


class CovariateSource(Source):
    name: str | None = key(None, "What messages and the report call it; else its column or file.", "river")
    kind: Literal["auto", "number", "classes", "distance"] = key(
        "auto", "number, classes or distance. auto takes text or a few whole numbers for classes."
    )
    column: str | None = key(None, "Of polygons or a lattice of points. Without it, the distance to the shapes counts.")

    @property
    def title(self) -> str:
        return self.name or self.column or Path(self.path.name).stem


class FitOptions(Section):
    error_share: float = key(0.1, "The relative error of a measurement.", gt=0, le=1)
    starts: int = key(20, "Random starts, of which the best is kept.", ge=1, le=500)
    bootstraps: int = key(100, "Resamplings behind the intervals; 0 for none.", ge=0, le=2000)
    seed: int = key(0, "Of both.", ge=0)
    weak: list[str] = key([], "Species whose uncertainties are tripled.", ["Hg"])


class GivenVariogram(Section):
    model: Literal["spherical", "exponential", "gaussian"]
    nugget: float
    partial_sill: float
    range_m: float
    angle_deg: float = 0
    ratio: float = 1


class Measured(Section):
    """What any study can say about a pollutant."""

    column: str | None = key(None, "Its column in the samples, if it is not found.")
    unit: str | None = key(None, "The unit of its column or raster, overriding the file.", "μg/kg")
    detection_limit: float | None = key(None, "In mg/kg, for non-detects that state none.", 0.01, gt=0)
    concentration: Source | None = key(None, "A raster in mg/kg, in place of samples.", "cd.tif")
    variogram: GivenVariogram | None = key(
        None,
        'A variogram in place of the fitted one; of logarithms if transform is "log".',
        {"model": "spherical", "nugget": 0.05, "partial_sill": 0.6, "range_m": 900},
    )


class Regulated(Measured):
    """And what a study that applies the standards can."""

    screening: float | None = key(None, "Its own screening value, in mg/kg.", 20, gt=0)
    intervention: float | None = key(None, "Its own intervention value, in mg/kg.", 47, gt=0)


def standard_name(name: Any) -> Any:
    """
    >>> standard_name("gb 15618-2018")
    'GB15618'
    """
    return name.upper().replace(" ", "").removesuffix("-2018").removesuffix("—2018") if isinstance(name, str) else name


class Population(Source):
    measure: Literal["count", "density"] = key(
        ..., "count: people per pixel or polygon. density: people per km².", "count"
    )
    column: str | None = key(None, "For polygons, the column of people.")


class SensitiveSites(Source):
    merge: bool = key(True, "Whether the rows of one institution, such as a hospital's wards, count as one site.")
    name: str | None = key(None, "The column of names, if it is not found.", "name")
    parent: str | None = key(None, "The column with the id of each row's institution, if it is not found.", "parent")
    merge_within_m: float = key(
        300, "Rows of one institution that are further apart than this are separate campuses.", gt=0, le=5000
    )


class Extent(Source):
    classes: OneOrMore[float] | None = key(None, "For a raster, the values that count.", [1])


class LandCover(Source):
    legend: str | None = key(None, Words("One of {legends}.", legends=listed(LEGENDS)), "CLCD")
    classes: dict[str, OneOrMore[float | str]] = key(
        {},
        Words(
            "Codes by cover, alone or amending the legend: {covers}, {no_data}.", covers=listed(COVERS), no_data=NO_DATA
        ),
        {"cropland": [1], "forest": [2, 3]},
    )
    column: str | None = key(None, "For polygons, the column of codes.", "DLBM")

    @field_validator("classes")
    @classmethod
    def _covers(cls, classes: dict[str, Any]) -> dict[str, Any]:
        return known_covers(classes, NO_DATA)


class Soil(Section):
    sand: NumberOrFile | None = key(None, "In %. Each key here is a number or a raster.", 40)
    silt: NumberOrFile | None = key(None, "Silt, in %.", 40)
    clay: NumberOrFile | None = key(None, "Clay, in %.", 20)
    organic_carbon: NumberOrFile | None = key(None, "Organic carbon, in %.", 1.2)
    organic_matter: NumberOrFile | None = key(None, "In %, in place of carbon (× 0.58).", 2.1)
    bulk_density: NumberOrFile | None = key(None, "In g/cm³.", 1.3)
    ph: NumberOrFile | None = key(None, "The pH.", 6.5)
    water_content: NumberOrFile = key(0.3, "Water as a share of the volume.")
    depth_cm: float = key(20, "The depth of the topsoil.", gt=0)

    @property
    def organic(self) -> tuple[Any, float]:
        """Organic carbon or else organic matter, and the share of it that is carbon."""
        return (self.organic_matter, CARBON_IN_MATTER) if self.organic_carbon is None else (self.organic_carbon, 1.0)


class Prices(Source):
    price: str | None = key(None, "The column of prices, in CNY/m² unless it or unit says.", "price")
    log_price: bool = key(False, "Whether the column holds natural logarithms.")


class LandPrices(Prices):
    date: str | None = key(None, "The column of years or dates.", "date")


class NamedAreas(Source):
    name: str | None = key(None, "The column of names.", "name")


class Maps(Section):
    layers: OneOrMore[str] = key([], 'Layers to map besides the main ones, or "all".', ["erosion", "diffusion"])
    formats: OneOrMore[Literal["png", "pdf", "svg"]] = key([], "pdf or svg, besides png.", ["pdf"])
    credit: str | None = key(None, "The line of sources under each map.", "Survey of 2024")


class Report(Section):
    template: Source | None = key(None, "A Word file whose styles, page, header and footer to use.", "template.docx")
    prepared_for: str | None = key(None, "The client, for the cover.")
    prepared_by: str | None = key(None, "Your organisation, for the cover.")


class Study(Section):
    study: Header = key(..., "The study and its grid.")
    maps: Maps = key(Maps(), "Maps.")
    report: Report = key(Report(), "The Word report.")

    @field_validator("pollutant", check_fields=False)
    @classmethod
    def _by_symbol(cls, given: dict[str, Any]) -> dict[str, Any]:
        named = {canonical(name): keys for name, keys in given.items()}
        if len(named) < len(given):
            raise ValueError(tr("{given} name one pollutant twice", given=listed(given)))
        return named

    def sources(self) -> Iterator[tuple[str, Source]]:
        return _sources("", self)


def _sources(name: str, value: Any) -> Iterator[tuple[str, Source]]:
    if isinstance(value, Source):
        yield from ((name.lstrip(".").removeprefix("study."), part) for part in value.parts())
    elif isinstance(value, BaseModel | dict):
        for part, inner in dict(value).items():
            yield from _sources(f"{name}.{part}", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from _sources(name, inner)
