"""The sections that mean the same in every kind of study."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Discriminator, Field, Tag, field_validator

from soilgrid.inputs.laboratory.source import SampleSource
from soilgrid.inputs.samples import Rule
from soilgrid.inputs.source import OneOrMore, Section, Source, key
from soilgrid.messages import listed, tr
from soilgrid.standards.land_cover import COVERS, LEGENDS, NO_DATA
from soilgrid.standards.pollutants import canonical

Weight = Annotated[float, Field(ge=0)]
CARBON_IN_MATTER = 0.58


def _form(value: Any) -> str:
    return "<number>" if isinstance(value, int | float) else "<other>"


NumberOrFile = Annotated[Annotated[float, Tag("<number>")] | Annotated[Source, Tag("<other>")], Discriminator(_form)]
NumberOrColumn = Annotated[Annotated[Weight, Tag("<number>")] | Annotated[str, Tag("<other>")], Discriminator(_form)]
Months = Annotated[
    Annotated[list[NumberOrFile], Tag("<list>")] | Annotated[Source, Tag("<other>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list) else "<other>"),
]


def known_covers(given: dict[str, Any], *others: str) -> dict[str, Any]:
    if unknown := [name for name in given if name not in (*COVERS, *others)]:
        known = listed([*COVERS, *others])
        raise ValueError(
            tr(f"{listed(unknown)} is not a cover. Use {known}", f"{listed(unknown)} 不是地类名。可用：{known}")
        )
    return given


class Header(Section):
    name: str = key("", "The title of maps and reports.", "图件和报告的标题。", "My county")
    kind: str = key(..., "The kind of study.", "研究类型。")
    language: Literal["en", "zh"] = key("en", "The language of messages, maps and reports.", "提示、图件和报告的语言。")
    boundary: Source | None = key(
        None, "The study area: polygons or closed lines.", "研究区范围：面或闭合线。", "boundary.shp"
    )
    crs: str | None = key(
        None, "The metric CRS of the grid; chosen if left out.", "网格的投影坐标系；不填则自动选择。", "EPSG:4547"
    )
    cell_size: float = key(1000, "The side of a cell, in metres.", "网格边长（米）。", gt=0)


class Samples(SampleSource):
    pollutants: OneOrMore[str] | None = key(
        None,
        "By symbol or name; all known ones if left out.",
        "污染物符号或名称；不填则取全部可识别的列。",
        ["Cd", "Pb"],
    )
    non_detects: Rule = key(
        "half",
        "A non-detect counts as half, zero, limit or sqrt2 (limit / √2).",
        "未检出的取值：half（检出限一半）、zero、limit 或 sqrt2。",
    )
    negative_is_non_detect: bool = key(False, "Whether -5 means <5.", "是否以 -5 表示“<5”。")


class Interpolation(Section):
    method: Literal["auto", "kriging", "idw"] = key(
        "auto", "auto kriges, or uses idw below 30 places.", "auto：克里金；少于 30 个点位时用 idw（反距离加权）。"
    )
    transform: Literal["auto", "log", "none"] = key(
        "auto", "auto takes logarithms of skewed values; or log, none.", "auto：偏态数据取对数；也可填 log 或 none。"
    )
    neighbours: int | Literal["auto", "all"] = key(
        "auto",
        "A number, or all. auto uses all of up to 300 samples, else 32.",
        "邻点数或 all。auto：不超过 300 个样点时全用，否则取 32 个。",
    )
    anisotropy: bool = key(False, "Whether to search for a direction of continuity.", "是否拟合各向异性。")


class GivenVariogram(Section):
    model: Literal["spherical", "exponential", "gaussian"]
    nugget: float
    partial_sill: float
    range_m: float
    angle_deg: float = 0
    ratio: float = 1


class Measured(Section):
    """What any study can say about a pollutant."""

    column: str | None = key(
        None, "Its column in the samples, if it is not found.", "样点表中的列名（未能自动识别时填写）。"
    )
    unit: str | None = key(
        None,
        "The unit of its column or raster, overriding the file.",
        "该列或浓度栅格的单位，优先于文件中的标注。",
        "μg/kg",
    )
    detection_limit: float | None = key(
        None, "In mg/kg, for non-detects that state none.", "检出限（mg/kg），用于未注明检出限的未检出值。", 0.01, gt=0
    )
    concentration: Source | None = key(
        None, "A raster in mg/kg, in place of samples.", "浓度栅格（mg/kg），代替样点插值。", "cd.tif"
    )
    variogram: GivenVariogram | None = key(
        None,
        'A variogram in place of the fitted one; of logarithms if transform is "log".',
        '指定变异函数，代替自动拟合；transform 为 "log" 时针对对数值。',
        {"model": "spherical", "nugget": 0.05, "partial_sill": 0.6, "range_m": 900},
    )


class Regulated(Measured):
    """And what a study that applies the standards can."""

    screening: float | None = key(None, "Its own screening value, in mg/kg.", "自定筛选值（mg/kg）。", 20, gt=0)
    intervention: float | None = key(None, "Its own intervention value, in mg/kg.", "自定管制值（mg/kg）。", 47, gt=0)


def standard_name(name: Any) -> Any:
    """
    >>> standard_name("gb 15618-2018")
    'GB15618'
    """
    return name.upper().replace(" ", "").removesuffix("-2018").removesuffix("—2018") if isinstance(name, str) else name


class Population(Source):
    measure: Literal["count", "density"] = key(
        ...,
        "count: people per pixel or polygon. density: people per km².",
        "count：每个像元或面的人数；density：人/km²。",
        "count",
    )
    column: str | None = key(None, "For polygons, the column of people.", "面图层的人口字段。")


class SensitiveSites(Source):
    merge: bool = key(
        True,
        "Whether the rows of one institution, such as a hospital's wards, count as one site.",
        "同一机构的多行（如医院的各科室、学校的各校门）是否合并为一处。",
    )
    name: str | None = key(None, "The column of names, if it is not found.", "名称列（未能自动识别时填写）。", "name")
    parent: str | None = key(
        None,
        "The column with the id of each row's institution, if it is not found.",
        "所属机构的编号列，即父 POI 编号（未能自动识别时填写）。",
        "parent",
    )
    merge_within_m: float = key(
        300,
        "Rows of one institution that are further apart than this are separate campuses.",
        "同一机构的各行相距超过此距离（米）时，视为不同院区或校区。",
        gt=0,
        le=5000,
    )


class Extent(Source):
    classes: OneOrMore[float] | None = key(None, "For a raster, the values that count.", "栅格中计入的取值。", [1])


class LandCover(Source):
    legend: str | None = key(None, f"One of {listed(LEGENDS)}.", f"内置图例：{listed(LEGENDS)}。", "CLCD")
    classes: dict[str, OneOrMore[float | str]] = key(
        {},
        f"Codes by cover, alone or amending the legend: {listed(COVERS)}, {NO_DATA}.",
        f"各地类的代码，可单独使用或补充图例：{listed(COVERS)}、{NO_DATA}。",
        {"cropland": [1], "forest": [2, 3]},
    )
    column: str | None = key(None, "For polygons, the column of codes.", "面图层的地类代码字段。", "DLBM")

    @field_validator("classes")
    @classmethod
    def _covers(cls, classes: dict[str, Any]) -> dict[str, Any]:
        return known_covers(classes, NO_DATA)


class Soil(Section):
    sand: NumberOrFile | None = key(
        None, "In %. Each key here is a number or a raster.", "砂粒含量（%）。本节各项均可为数值或栅格。", 40
    )
    silt: NumberOrFile | None = key(None, "In %.", "粉粒含量（%）。", 40)
    clay: NumberOrFile | None = key(None, "In %.", "黏粒含量（%）。", 20)
    organic_carbon: NumberOrFile | None = key(None, "In %.", "有机碳含量（%）。", 1.2)
    organic_matter: NumberOrFile | None = key(
        None, "In %, in place of carbon (× 0.58).", "有机质含量（%），可代替有机碳（× 0.58）。", 2.1
    )
    bulk_density: NumberOrFile | None = key(None, "In g/cm³.", "容重（g/cm³）。", 1.3)
    ph: NumberOrFile | None = key(None, "The pH.", "pH 值。", 6.5)
    water_content: NumberOrFile = key(0.3, "Water as a share of the volume.", "体积含水率。")
    depth_cm: float = key(20, "The depth of the topsoil.", "表层土厚度（厘米）。", gt=0)

    @property
    def organic(self) -> tuple[Any, float]:
        """Organic carbon or else organic matter, and the share of it that is carbon."""
        return (self.organic_matter, CARBON_IN_MATTER) if self.organic_carbon is None else (self.organic_carbon, 1.0)


class Prices(Source):
    price: str | None = key(
        None, "The column of prices, in CNY/m² unless it or unit says.", "单价列，默认单位为元/m²。", "price"
    )
    log_price: bool = key(False, "Whether the column holds natural logarithms.", "该列是否为自然对数。")


class LandPrices(Prices):
    date: str | None = key(None, "The column of years or dates.", "成交年份或日期列。", "date")


class NamedAreas(Source):
    name: str | None = key(None, "The column of names.", "名称字段。", "name")


class Maps(Section):
    layers: OneOrMore[str] = key(
        [],
        'Layers to map besides the main ones, or "all".',
        '除主要图层外还要出图的图层，或 "all"。',
        ["erosion", "diffusion"],
    )
    formats: OneOrMore[Literal["png", "pdf", "svg"]] = key(
        [], "pdf or svg, besides png.", "除 png 外另存的格式：pdf、svg。", ["pdf"]
    )
    credit: str | None = key(None, "The line of sources under each map.", "图件下方的数据来源说明。", "Survey of 2024")


class Study(Section):
    study: Header = key(..., "The study and its grid.", "研究概况与网格。")
    maps: Maps = key(Maps(), "Maps.", "图件。")

    @field_validator("pollutant", check_fields=False)
    @classmethod
    def _by_symbol(cls, given: dict[str, Any]) -> dict[str, Any]:
        named = {canonical(name): keys for name, keys in given.items()}
        if len(named) < len(given):
            raise ValueError(tr(f"{listed(given)} name one pollutant twice", f"{listed(given)} 中有重复的污染物"))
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
