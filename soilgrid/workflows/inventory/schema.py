"""The sections of an inventory study."""

import datetime
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Discriminator, Field, Tag, create_model, field_validator

from soilgrid.inputs.source import OneOrMore, Section, Source, key
from soilgrid.inputs.weather import WeatherSource
from soilgrid.inputs.wind import WindSource
from soilgrid.messages import listed, tr
from soilgrid.models.releases import PATHWAYS
from soilgrid.workflows.schema import Extent, Samples, Study, Weight
from soilgrid.workflows.soil_column import SoilLayer, in_order


def _uncertain(most: float | None = None) -> Any:
    """A number, or a range [low, high]."""

    def rising(ends: list[float]) -> list[float]:
        if len(ends) != 2 or ends[0] >= ends[1]:
            raise ValueError(tr("a range is [low, high]", "范围应写成 [下限, 上限]"))
        return ends

    number: Any = Annotated[float, Field(ge=0, le=most)]
    return Annotated[
        Annotated[number, Tag("<number>")] | Annotated[list[number], AfterValidator(rising), Tag("<range>")],
        Discriminator(lambda value: "<range>" if isinstance(value, list) else "<number>"),
    ]


Uncertain: Any = _uncertain()
# Each parameter's Chinese name, and its largest value.
PARAMETERS: dict[str, tuple[str, float | None]] = {
    "concentration_mg_l": ("废水或渗滤液浓度", 1e6),
    "flow_m3_h": ("排气量", None),
    "concentration_mg_m3": ("废气浓度", None),
    "hours_a": ("年排放小时数", 8784),
    "factor_kg_t": ("产污系数", None),
    "output_t_a": ("年产量", None),
    "removal_percent": ("去除效率", 100),
    "operating_percent": ("治理设施运行率", 100),
    "trips_a": ("年运载车次", None),
    "load_t": ("单车运载量", None),
    "loading_kg_t": ("装卸系数", None),
    "wind_erosion_kg_m2": ("风蚀系数", None),
    "area_m2": ("占地面积", None),
    "content_mg_kg": ("物料中的含量", 1e6),
    "control_percent": ("控制措施效率", 100),
    "cover_percent": ("堆场类型控制效率", 100),
    "deposition_share": ("沉降系数", 1),
    "length_km": ("长度", None),
    "leak_rate_l_min_km": ("有压管道单位渗漏量", None),
    "leak_rate_l_d_km": ("无压管道单位渗漏量", None),
    "variation": ("变差系数", 1),
    "days_a": ("年运行天数", 366),
    "diameter_mm": ("内径", None),
    "wetted_perimeter_mm": ("湿周", None),
    "wetted_area_m2": ("浸湿面积", None),
    "leak_rate_l_m2_d": ("池体单位渗漏量", None),
    "generated_m3_a": ("废水产生量", None),
    "treated_m3_a": ("废水处理量", None),
    "infiltration_share": ("降雨入渗系数", 1),
    "rain_mm_a": ("年降水量", 15_000),
    "failure_percent": ("防渗结构失效率", 100),
    "conductivity_m_d": ("等效渗透系数", None),
    "gradient": ("水力梯度", None),
    "working_kg_t": ("工作损失系数", None),
    "throughput_t_a": ("年周转量", None),
    "standing_kg_a": ("静置损失系数", None),
    "tanks": ("储罐个数", None),
    "soil_share": ("进入土壤的比例", 1),
    "mass_kg": ("事故泄漏量", None),
    "volume_m3": ("事故液体体积", None),
}


class _Release(Section):
    facility: str = key(..., "Its name in [facilities].", "设施名称。", "settling pool")
    pathway: str = key(
        ...,
        f"One of {listed(PATHWAYS)}. The manual lists the parameters of each.",
        f"排放途径：{listed(PATHWAYS)}。各自的参数见手册。",
        "pool",
    )
    pollutant: str = key(..., "By symbol or name.", "污染物。", "Cd")
    start_year: int | None = key(None, "Its first year.", "起始年份。", 2005, ge=1800, le=2300)
    end_year: int | None = key(None, "And its last.", "终止年份。", 2030, ge=1800, le=2300)
    date: datetime.date | None = key(None, "Of an accident.", "事故日期。")
    radius_m: float | None = key(
        None, "How far it deposits, or an accident spreads.", "沉降或事故影响半径（米）。", gt=0, le=50_000
    )
    depth_m: float | None = key(
        None, "Where a buried source enters the soil.", "地下污染源进入土壤的深度（米）。", ge=0, le=100
    )
    aermod: str | None = key(None, "The name of its [[aermod]] file.", "所用 [[aermod]] 文件的名称。")
    pressure: bool | None = key(None, "Whether a channel is under pressure.", "管渠是否有压。")
    square_root: bool | None = key(
        None, "Whether a channel leaks by GB 50268's form.", "管渠渗漏是否按 GB 50268 的平方根形式。"
    )


EXAMPLES = {"concentration_mg_l": 0.5, "wetted_area_m2": 320, "leak_rate_l_m2_d": [1, 3]}
_fields: dict[str, Any] = {
    name: (_uncertain(most) | None, key(None, "", f"{chinese}：数值或 [下限, 上限]。", EXAMPLES.get(name)))
    for name, (chinese, most) in PARAMETERS.items()
}
Release: Any = create_model("Release", __base__=_Release, **_fields)


class Facilities(Source):
    name: str | None = key(None, "The column of names.", "名称列。", "name")
    type: str | None = key(
        None,
        "The column of types: production, storage, solid_waste, wastewater, waste_gas or loading.",
        "场所类型列：生产区、储存区、固废区、废水处理区、废气治理区、装卸区。",
        "type",
    )


class Aermod(Source):
    name: str = key(
        ...,
        "What releases call it. unit is g/m2 or μg/m3, as the run was set up.",
        "名称，供排放项引用；unit 按模型设置填 g/m2 或 μg/m3。",
        "main stack",
    )
    origin: str | None = key(
        None,
        "For a file in metres from a stack, that facility; found by itself if only one uses the file.",
        "文件坐标以排气筒为原点（米）时，该设施的名称；只有一个设施使用该文件时可不填。",
    )
    hours: float | None = key(
        None,
        "The period of a deposition, if the file does not say.",
        "沉降量对应的小时数（文件未注明时填写）。",
        8760,
        gt=0,
    )
    velocity_cm_s: float | None = key(
        None, "The deposition velocity, for concentrations.", "沉降速度，用于浓度文件。", 0.5, gt=0, le=100
    )
    modelled_kg_a: float | None = key(
        None,
        "The emission in that run, to scale it to the release's.",
        "模型所用的排放量，用于按实际排放量缩放。",
        100,
        gt=0,
    )


class Surroundings(Section):
    industry: str | None = key(
        None,
        "Widens the grid by this industry's range of deposition.",
        "按该行业的大气沉降影响范围扩大网格。",
        "lead_acid_battery",
    )
    age_years: Weight | None = key(None, "For that range.", "生产年限。", 20)
    size: float | str | None = key(None, "For that range.", "生产规模。", "medium")
    rain_mm: Weight | None = key(None, "For that range.", "年降水量。", 1100)
    range_m: float | None = key(None, "Or the distance itself.", "或直接给出距离（米）。", 300, ge=0, le=50_000)
    sanitary_distance_m: float | None = key(
        None, "The range is never less than this.", "卫生防护距离（米）；影响范围不小于该值。", 100, ge=0, le=50_000
    )
    stack_height_m: float | None = key(
        None, "With dem, extends the range uphill.", "排气筒高度（米）；与 dem 一起用于抬升地形修正。", 40, gt=0, le=500
    )
    dem: Source | None = key(None, "Elevation around the site.", "场地及周边的高程栅格。", "dem.tif")


class Behaviour(Section):
    kd_l_kg: Uncertain | None = key(
        None,
        "A number or a range; from Koc or pH if left out.",
        "分配系数：数值或范围；不填则由 Koc 或 pH 估算。",
        [20, 80],
    )
    koc_l_kg: Weight | None = key(None, "With each layer's organic_carbon.", "配合各层的 organic_carbon 使用。")
    decay_per_d: Uncertain = key(0, "First-order, in water and solid alike.", "一阶衰减系数（1/d）。")
    background: Weight = key(
        0, "In mg/kg, for comparing with standards and samples.", "背景值（mg/kg），用于与标准和实测值比较。"
    )
    screening: float | None = key(None, "In place of GB 36600's value.", "自定筛选值，代替 GB 36600。", 65, gt=0)
    aquifer_retardation: float = key(1, "In the aquifer.", "含水层中的阻滞系数。", ge=1)


class Layered(Section):
    layers: list[SoilLayer] = key(
        ...,
        "From the surface down to the water table.",
        "土层，自地表至潜水面。",
        [{"texture": "loam", "bottom_cm": 400, "bulk_density": 1.5}],
    )

    _in_order = field_validator("layers")(lambda layers: in_order(layers))


class SoilZone(Source, Layered):
    """Polygons with layers of their own."""


class Accumulation(Layered):
    start_year: int = key(..., "The first year.", "模拟起始年份。", 2005, ge=1800, le=2300)
    end_year: int = key(..., "And the last.", "模拟终止年份。", 2035, ge=1800, le=2300)
    infiltration_mm_a: Weight | None = key(
        None, "The net infiltration through open ground.", "裸露地面的净入渗量（mm/a）。", 200
    )
    weather: WeatherSource | None = key(
        None, "Or daily weather, repeated; far slower.", "或逐日气象数据（循环使用，计算慢得多）。", "weather.csv"
    )
    dispersivity_cm: Weight | None = key(
        None,
        "If left out, 10 cm down to 2 m, and a twentieth of the depth below that.",
        "弥散度；不填时 2 米以内取 10 厘米，其下取所在深度的 1/20。",
        20,
    )
    land_class: Literal[1, 2] = key(2, "Of GB 36600.", "GB 36600 的用地类别。")


class Paving(Extent):
    infiltration_share: float = key(
        ..., "The share of water and deposition that gets through.", "水分和沉降物透过硬化地面的比例。", 0.1, ge=0, le=1
    )


class Groundwater(Section):
    thickness_m: float = key(..., "Over which the plume mixes.", "混合层厚度（米）。", 5, gt=0)
    porosity: float = key(..., "Effective.", "有效孔隙度。", 0.25, gt=0, le=1)
    velocity_m_a: float = key(..., "Of the water in the pores.", "实际流速（m/a）。", 15, gt=0, le=5000)
    bearing_deg: float = key(..., "Where it flows to, clockwise from north.", "流向，自北顺时针。", 135, ge=0, le=360)
    dispersivity_m: float = key(10, "Along the flow.", "纵向弥散度（米）。", gt=0)
    transverse_m: float = key(1, "Across it.", "横向弥散度（米）。", gt=0)
    wells: Source | None = key(None, "Points with names.", "监测井：带名称的点。", "wells.csv")


class Monitoring(Samples):
    calibrate: list[str] = key(
        [],
        "Ranges to fit to the samples, named as in the table sensitivity.",
        "用实测值率定的参数，名称同 sensitivity 表。",
        ["Cd.kd_l_kg"],
    )


class Uncertainty(Section):
    runs: int = key(
        500, "Monte Carlo runs over the ranges; 0 for none.", "蒙特卡洛模拟次数；0 为不模拟。", ge=0, le=20_000
    )
    seed: int = key(0, "Of those runs.", "随机种子。", ge=0)


class ReportText(Section):
    site: str | None = key(None, "The company, and the site's history.", "场地基本信息：企业概况、地块利用历史等。")
    geography: str | None = key(None, "Climate, rivers and geology.", "自然地理信息：气象、水文、地质。")
    sources: str | None = key(None, "Processes, materials, wastes and accidents.", "污染源：工艺、原辅料、三废和事故。")
    migration: str | None = key(None, "Paving, liners, buried tanks and pipes.", "迁移途径：硬化、防渗、地下设施。")
    receptors: str | None = key(
        None, "People and sensitive sites within 1 km.", "敏感受体：周边 1 km 的人群和敏感目标。"
    )
    history: str | None = key(None, "Earlier surveys and monitoring.", "历史调查监测情况。")
    conceptual_model: str | None = key(None, "Added to the model's own description.", "场地概念模型的补充说明。")
    advice: str | None = key(None, "Added to the advice that the ranking gives.", "补充的管控建议。")
    attachments: list[str] = key([], "The titles of documents that go with the report.", "其他附件的名称。")


class InventoryStudy(Study):
    facilities: Facilities = key(
        ..., "Points, lines or polygons with names.", "设施：带名称的点、线或面。", "facilities.gpkg"
    )
    release: OneOrMore[Release] = key(
        [], "One pollutant by one pathway. Repeat it for each.", "一个排放项（一种污染物、一条途径）；每项写一节。"
    )
    releases: Source | None = key(
        None, "Or a table of them, with those keys as columns.", "或以表格给出，列名即上述键名。", "releases.xlsx"
    )
    surroundings: Surroundings = key(
        Surroundings(), "How far the grid reaches beyond the boundary.", "网格超出厂界的范围。"
    )
    wind: WindSource | None = key(
        None, "For deposition without AERMOD.", "风的观测记录，用于没有 AERMOD 结果时估算沉降。", "wind.csv"
    )
    aermod: OneOrMore[Aermod] = key(
        [], "A plot file of a PERIOD or ANNUAL run.", "AERMOD 的 PERIOD 或 ANNUAL 输出文件。", "stack.plt"
    )
    accumulation: Accumulation | None = key(None, "What builds up in the soil.", "土壤累积模拟。")
    soil_zone: OneOrMore[SoilZone] = key([], "Polygons with other layers.", "土层结构不同的区域。", "fill.shp")
    paving: Paving | None = key(None, "Sealed ground.", "硬化地面。", "paving.shp")
    pollutant: dict[str, Behaviour] = key(
        {}, "How one pollutant behaves in the soil.", "某一污染物在土壤中的行为。", "Cd"
    )
    aquifer: Groundwater | None = key(None, "A screening plume.", "地下水污染羽（筛查）。")
    monitoring: Monitoring | None = key(
        None, "Soil samples with a year and a depth.", "带年份和深度的土壤监测样品。", "monitoring.csv"
    )
    uncertainty: Uncertainty = key(Uncertainty(), "Monte Carlo.", "不确定性分析。")
    report: ReportText = key(
        ReportText(), "Your own text for the sections of the guideline's appendix E.", "报告各节（指南附录 E）的文字。"
    )


_COLUMNS = ",".join([*_Release.model_fields, *PARAMETERS])
BLANK_TABLES = {"releases.xlsx": (_COLUMNS, _COLUMNS)}
