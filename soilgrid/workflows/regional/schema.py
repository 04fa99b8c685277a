"""The sections of a regional study."""

from typing import Any, Literal

from pydantic import Field, field_validator

from soilgrid.inputs.source import OneOrMore, Section, Source, key
from soilgrid.inputs.weather import WeatherSource
from soilgrid.inputs.wind import WindSource
from soilgrid.messages import listed, tr
from soilgrid.standards.deposition import INDUSTRIES
from soilgrid.workflows.apportionment import FitOptions
from soilgrid.workflows.schema import (
    Extent,
    Interpolation,
    LandCover,
    LandPrices,
    Months,
    NamedAreas,
    NumberOrColumn,
    NumberOrFile,
    Population,
    Regulated,
    Samples,
    SensitiveSites,
    Soil,
    Study,
    Weight,
    known_covers,
    standard_name,
)
from soilgrid.workflows.soil_column import RootKeys

SOURCE_NAMES = {
    "industry": "工业源",
    "traffic": "交通源",
    "agriculture": "农业源",
    "domestic": "生活源",
    "natural": "自然源",
}


class SourceShares(Section):
    industry: NumberOrFile | None = None
    traffic: NumberOrFile | None = None
    agriculture: NumberOrFile | None = None
    domestic: NumberOrFile | None = None


class ReceptorWeights(Section):
    population: Weight | None = None
    sensitive_sites: Weight | None = None
    ecological_zones: Weight | None = None
    farmland: Weight | None = None


class RegionalSamples(Samples):
    ph: str | None = key(None, "The column of pH, for GB 15618.", "pH 列，用于 GB 15618。", "pH")


class StandardOptions(Section):
    name: Literal["GB36600", "GB15618"] | None = key(
        None,
        "GB36600 or GB15618 for all the land; by land use if left out.",
        "全区统一采用 GB36600 或 GB15618；不填则按用地类型分别采用。",
        "GB15618",
    )
    land_class: Literal[1, 2] = key(
        1,
        "Of built land: 1 is housing and other sensitive land; 2 is industrial.",
        "建设用地类别：1 为第一类，2 为第二类。",
    )
    land_type: Literal["paddy", "orchard", "other"] | None = key(
        None,
        "Of all farmland: paddy, orchard or other; else from [land_cover].",
        "农用地类型：paddy、orchard、other；不填则取自 [land_cover]。",
        "paddy",
    )

    _as_printed = field_validator("name", mode="before")(standard_name)


class RegionalPollutant(Regulated):
    background: Weight | None = key(
        None,
        "In mg/kg. GB 36600 excuses As, Co and V up to it.",
        "背景值（mg/kg）。GB 36600 规定砷、钴、钒不高于背景值时不纳入污染地块管理。",
        0.1,
    )
    toxicity_weight: float | None = key(
        None,
        "Its weight in the composite; the toxic response factor if left out.",
        "综合风险中的权重；不填则用毒性响应系数。",
        30,
        gt=0,
    )
    source_shares: SourceShares | None = key(
        None,
        "A number or raster for each source in the study; equal if left out.",
        "各污染源的贡献率（数值或栅格）；不填则等权。",
        {"industry": 50, "traffic": 10, "agriculture": 30, "domestic": 10},
    )
    soluble_share: float = key(
        0,
        "The share that runoff takes in solution (α in k1). It changes no zone.",
        "随径流溶出的比例（k1 中的 α），不影响分区。",
        ge=0,
        le=1,
    )
    kd_l_kg: NumberOrFile | None = key(
        None, "Kd for k2; from the soil's pH if left out.", "k2 所用的分配系数；不填则按 pH 估算。", 75
    )
    koc_l_kg: Weight | None = key(
        None, "Or Koc, with the soil's organic carbon.", "或给出 Koc，按土壤有机碳换算。", 500
    )
    leaching: Source | None = key(
        None, "A raster of k2 itself, as a share a year.", "直接给定的 k2 栅格（年淋失比例）。", "k2.tif"
    )
    uptake_factor: float | None = key(
        None,
        "Plant over soil concentration, for the layer k3. It changes no zone.",
        "植物富集系数，用于 k3 图层，不影响分区。",
        0.2,
        ge=0,
    )


class Factories(Source):
    name: str | None = key(None, "The column of names.", "名称列。", "name")
    strength: str | None = key(
        None, "The column of emission strengths; equal if there is none.", "排放强度列；不填则等权。", "strength"
    )
    radius_m: NumberOrColumn | None = key(
        None,
        "The largest reach. This and the keys below are one value, or a column.",
        "最大影响半径（米）。此项及以下各项可填一个值或列名。",
        2000,
    )
    industry: str | None = key(
        None,
        f"Sets the reach where there is no radius: {listed(INDUSTRIES, 30)}; or their Chinese names.",
        f"没有半径时按行业确定：{listed(INDUSTRIES, 30)}；也可用中文行业名。",
        "industry",
    )
    age_years: NumberOrColumn | None = key(None, "Years in production.", "生产年限。", "age_years")
    size: NumberOrColumn | None = key(
        None, "The size that the industry's table asks for.", "行业表所要求的生产规模。", "size"
    )
    stack_height_m: NumberOrColumn | None = key(
        None, "With a DEM, extends the reach uphill.", "烟囱高度；有 DEM 时用于地形修正。", 60
    )
    sanitary_distance_m: NumberOrColumn | None = key(
        None, "The reach is never less than this.", "卫生防护距离；影响半径不小于此值。", 1000
    )
    rain_mm: NumberOrColumn | None = key(
        None, "Yearly rain; from [erosion] if left out.", "年降水量；不填则取自 [erosion]。", 1200
    )


class CoverFactors(Section):
    c: float | None = Field(None, ge=0, le=1)
    p: float | None = Field(None, ge=0, le=1)


class Erosion(Section):
    dem: Source | None = key(None, "Elevation in metres, for LS.", "高程栅格（米），用于 LS。", "dem.tif")
    monthly_rain: Months | None = key(
        None,
        "Twelve monthly means in mm, for R: numbers, files, a folder or a 12-band raster.",
        "12 个月的平均降水量（毫米），用于 R：数值、文件、文件夹或 12 波段栅格。",
        "rain.tif",
    )
    erosivity: Literal["wischmeier", "arnoldus"] = key(
        "wischmeier", "The form of R; or arnoldus.", "R 的算式；也可填 arnoldus。"
    )
    formulas: Literal["corrected", "as_printed"] = key(
        "corrected", "as_printed keeps the guideline's misprints.", "填 as_printed 则完全按指南原文（含印刷错误）计算。"
    )
    cover_factors: dict[str, CoverFactors] = key(
        {}, "C and P by cover.", "各地类的 C、P 值。", {"grass": {"c": 0.04, "p": 1}}
    )
    r: NumberOrFile | None = key(None, "A ready R, in MJ mm/(ha h a).", "现成的 R，单位 MJ·mm/(ha·h·a)。", "r.tif")
    k: NumberOrFile | None = key(None, "A ready K, in t h/(MJ mm).", "现成的 K，单位 t·h/(MJ·mm)。", "k.tif")
    ls: NumberOrFile | None = key(None, "A ready LS.", "现成的 LS。", "ls.tif")
    c: NumberOrFile | None = key(None, "A ready C.", "现成的 C。", "c.tif")
    p: NumberOrFile | None = key(None, "A ready P.", "现成的 P。", 1)
    soil_loss: NumberOrFile | None = key(
        None, "A ready A, in t/(ha a), in place of all.", "现成的侵蚀模数 A，单位 t/(ha·a)。", "a.tif"
    )

    _covers = field_validator("cover_factors")(lambda given: known_covers(given))


class Leaching(Section):
    drainage_mm: NumberOrFile | None = key(
        None, "The water that leaves the topsoil downward in a year.", "表层土的年下渗水量（毫米）。", 300
    )
    weather: WeatherSource | None = key(
        None,
        "Or daily weather, to solve a soil column for each texture.",
        "或逐日气象数据，按质地求解土柱模型。",
        "weather.csv",
    )
    depth_cm: float = key(100, "The depth of that column.", "土柱深度（厘米）。", ge=40, le=1000)
    dispersivity_cm: float = key(5, "Its dispersivity.", "弥散度（厘米）。", gt=0)
    roots: RootKeys | None = key(
        None, "Its plants; bare soil if left out.", "根系吸水；不填按裸土计。", {"depth_cm": 50, "share": 0.7}
    )


class Apportionment(FitOptions):
    factors: int | None = key(None, "The number of factors to fit to the samples.", "由样点解析的因子数。", 4, ge=1)
    sources: list[Literal["industry", "traffic", "agriculture", "domestic", "natural"]] = key(
        [],
        "What each factor is: industry, traffic, agriculture, domestic or natural.",
        "各因子对应的源：industry、traffic、agriculture、domestic 或 natural。",
        ["natural", "industry", "traffic", "agriculture"],
    )
    species: list[str] | None = key(
        None,
        "Further columns to fit; all pollutants if left out.",
        "另外参与解析的组分；不填取全部可识别的污染物。",
        ["Zn", "Cr"],
    )
    by: Literal["region", "cell"] = key(
        "region", "Shares for the whole region, or for each cell.", "贡献率按全区（region）或按网格（cell）计。"
    )
    shares: Source | None = key(
        None,
        "Or a ready table: a row for each source, a column for each pollutant.",
        "或现成的贡献率表：每个源一行，每种污染物一列。",
        "shares.csv",
    )


class Uptake(Section):
    biomass_t_ha: NumberOrFile | None = key(None, "The yearly dry biomass.", "年生物量（干重，t/ha）。", 10)
    cover_biomass_t_ha: dict[str, Weight] = key(
        {},
        "Or that biomass by cover; 0 for the rest.",
        "或按地类给出生物量，其余地类为 0。",
        {"paddy": 12, "cropland": 9},
    )
    root_share: float = key(1, "The share of the roots that is in the topsoil.", "表层土中的根系比例。", ge=0, le=1)

    _covers = field_validator("cover_biomass_t_ha")(lambda given: known_covers(given))


class RiskOptions(Section):
    static_weight: float = key(
        0.5, "The weight of concentration; the load takes the rest.", "污染现状的权重，其余为污染负荷。", ge=0, le=1
    )
    receptor_weights: ReceptorWeights | None = key(
        None,
        "A weight for each receptor in the study; equal if left out.",
        "各受体的权重；不填则等权。",
        {"population": 2, "sensitive_sites": 1, "ecological_zones": 1, "farmland": 1},
    )
    raw_pli: bool = key(False, "Whether to use PLI without normalising it again.", "是否直接使用未再归一化的 PLI。")
    normalisation: Literal["min_max"] = key("min_max", "Only min_max suits IRC.", "IRC 只能使用 min_max。")
    scale: Literal["min_max", "robust", "standard"] = key(
        "min_max",
        "min_max is the guideline's. robust takes ranges from percentiles; standard also measures concentration "
        "against its screening value.",
        "min_max 为指南方法；robust 按百分位数确定范围；standard 在此基础上以筛选值衡量浓度。",
    )
    classes: int = key(3, "The number of risk classes.", "风险分级数。", ge=2, le=9)
    value_classes: int = key(3, "The number of land-value classes.", "土地价值分级数。", ge=2, le=5)
    reference: Source | None = key(
        None,
        "An earlier run's results, whose ranges and breaks are used, so that the two compare.",
        "以往的结果文件夹：沿用其归一化范围和分级断点，以便比较。",
        "results-2020",
    )

    @field_validator("reference")
    @classmethod
    def _its_summary(cls, given: Source | None) -> Source | None:
        return given.but(path=given.path / "summary.json") if given and given.path.is_dir() else given

    @field_validator("normalisation", mode="before")
    @classmethod
    def _not_z_scores(cls, name: Any) -> Any:
        if str(name).lower().startswith("z"):
            raise ValueError(
                tr(
                    "Z-scores cannot be used for IRC, where two negatives would multiply to a high risk. Use min_max",
                    "IRC 不能使用 Z 分数：两个负值相乘会得到高风险。请使用 min_max",
                )
            )
        return name


class ConfidenceOptions(Section):
    members: int | None = key(
        None,
        "The size of the ensemble, or 0 for none. If left out, 200; fewer in a large study.",
        "集合成员数，填 0 表示不评估。不填为 200，大型研究自动减少。",
        200,
        ge=0,
        le=5000,
    )
    weight_factor: float = key(
        1.5,
        "A weight is, nine times in ten, within this factor of the one given. 1 holds the weights fixed.",
        "权重有九成把握落在给定值的该倍数范围内；填 1 表示权重固定。",
        ge=1,
        le=100,
    )
    share_factor: float = key(2, "The same for source shares.", "源贡献率的倍数范围，含义同上。", ge=1, le=100)
    next_samples: int = key(10, "How many further samples to suggest.", "建议补充的样点数。", ge=0, le=200)
    seed: int = key(0, "Of the ensemble.", "集合的随机种子。", ge=0)

    @field_validator("members")
    @classmethod
    def _enough(cls, members: int | None) -> int | None:
        if members and members < 20:
            raise ValueError(
                tr(
                    "a 5–95% range needs 20 members or more; 0 turns the ensemble off",
                    "至少需要 20 个成员；填 0 表示不评估",
                )
            )
        return members


class RegionalStudy(Study):
    samples: RegionalSamples | None = key(
        None,
        "Soil samples: coordinates and a column for each pollutant.",
        "土壤样点：坐标及各污染物浓度。",
        "samples.csv",
    )
    pollutant: dict[str, RegionalPollutant] = key(
        {}, "What is particular to one pollutant.", "某一污染物的专门设置。", "Cd"
    )
    interpolation: Interpolation = key(Interpolation(), "From samples to cells.", "空间插值。")
    population: Population | None = key(
        None, "Receptor: a raster, or census polygons.", "受体：人口栅格或人口普查面图层。", "population.tif"
    )
    sensitive_sites: OneOrMore[SensitiveSites] = key(
        [],
        "Receptor: schools, hospitals and care homes. Repeat it for each file.",
        "受体：学校、医院、福利设施。每个文件写一节。",
        "sensitive_sites.csv",
    )
    ecological_zones: Extent | None = key(
        None, "Receptor: ecological function zones.", "受体：生态功能区。", "ecological_zones.shp"
    )
    land_cover: LandCover | None = key(
        None, "Gives farmland, and C and P for erosion.", "土地覆盖：用于耕地面积及侵蚀的 C、P。", "land_cover.tif"
    )
    farmland: Extent | None = key(
        None,
        "Receptor and source, if not from the land cover.",
        "耕地（受体和农业源）；不填则取自土地覆盖。",
        "farmland.shp",
    )
    settlements: Extent | None = key(
        None,
        "Domestic source: rural settlements; population if left out.",
        "生活源：农村居民点；不填则用人口密度。",
        "settlements.shp",
    )
    roads: Source | None = key(None, "Traffic source: lines.", "交通源：道路线图层。", "roads.shp")
    factories: Factories | None = key(
        None, "Industrial source; needs [wind].", "工业源；需要 [wind]。", "factories.csv"
    )
    wind: WindSource | None = key(
        None, "A station's records, or a frequency table.", "风的观测记录或风频表。", "wind.csv"
    )
    soil: Soil = key(Soil(), "The topsoil, for the losses.", "表层土性质，用于计算损失率。")
    erosion: Erosion | None = key(None, "Loss k1, by RUSLE.", "损失率 k1：RUSLE 土壤侵蚀。")
    leaching: Leaching | None = key(None, "Loss k2.", "损失率 k2：淋溶。")
    uptake: Uptake | None = key(None, "Loss k3, to plants.", "损失率 k3：植物吸收。")
    apportionment: Apportionment | None = key(
        None, "Source shares by positive matrix factorisation.", "用正定矩阵因子分解（PMF）确定源贡献率。"
    )
    land_prices: LandPrices | None = key(
        None, "Land sales, for land value and priority.", "土地交易记录，用于土地价值和优先级。", "land_prices.csv"
    )
    administrative_units: NamedAreas | None = key(
        None, "Polygons by which to sum the zones.", "行政区，用于分区统计。", "townships.shp"
    )
    standard: StandardOptions = key(
        StandardOptions(), "The standards that the soil is held against.", "评价所用的标准。"
    )
    risk: RiskOptions = key(RiskOptions(), "Weights and classes.", "权重与分级。")
    confidence: ConfidenceOptions = key(ConfidenceOptions(), "How sure the zones are.", "分区的置信度。")


BLANK_TABLES = {
    "samples.csv": ("id,longitude,latitude,Cd (mg/kg),Pb (mg/kg)", "编号,经度,纬度,镉(mg/kg),铅(mg/kg)"),
    "sensitive_sites.csv": ("name,longitude,latitude", "名称,经度,纬度"),
    "factories.csv": (
        "name,longitude,latitude,strength,radius_m,industry,age_years,size",
        "name,经度,纬度,strength,radius_m,industry,age_years,size",
    ),
    "wind.csv": ("time,direction,speed (m/s)", "时间,direction,speed (m/s)"),
    "land_prices.csv": ("longitude,latitude,price (CNY/m2),date", "经度,纬度,price (元/m2),date"),
}
