"""The sections of a study of sites."""

from typing import Annotated, Literal

from pydantic import Field

from soilgrid.inputs.source import OneOrMore, Section, Source, key
from soilgrid.models.regressions import Form
from soilgrid.workflows.schema import (
    Extent,
    LandPrices,
    NamedAreas,
    NumberOrFile,
    Population,
    Prices,
    SensitiveSites,
    Study,
    Weight,
)

Benefit = Literal["uplift", "land_revenue", "jobs", "recreation", "ecosystem"]
Indicator = Literal[
    "enterprises",
    "soil_pollutants",
    "groundwater_pollutants",
    "population_density",
    "sensitive_sites",
    "ecological_zones",
]


class NamedColumns(Source):
    columns: dict[str, str] = key(
        {}, "Columns whose headers are not the usual ones.", "表头与默认名称不同的列。", {"name": "地块名称"}
    )


class Housing(Prices):
    floor_area: str | None = key(
        None, "The column of each estate's floor area.", "各小区总建筑面积列。", "floor_area_m2"
    )
    hedonic: Form | None = key(
        None,
        "linear, semi_log or log; the 8.18% rule if left out.",
        "特征价格模型形式：linear、semi_log 或 log；不填按 8.18% 计。",
        "semi_log",
    )
    features: list[str] = key([], "The model's other columns.", "模型的其他解释变量列。", ["age", "subway_m"])


class SiteSales(LandPrices):
    method: Literal["comparable", "model"] = key(
        "comparable",
        "The median of nearby sales, or the land-value model.",
        "comparable：邻近成交价的中位数；model：土地价值模型。",
    )
    use: str | None = key(
        None,
        "The column of land uses, if it is not found. A parcel is priced by sales of its planned use.",
        "土地用途列（未能自动识别时填写）。地块按与其规划用途相同的成交案例估价。",
        "use",
    )
    nearest: int = key(5, "How many sales are compared.", "参与比较的成交宗数。", ge=1)
    within_m: float = key(5000, "And how far away they may be.", "比较案例的最远距离（米）。", gt=0)


class Recreation(NamedColumns):
    covariates: list[str] = key([], "Further columns for the model of demand.", "需求模型的其他解释变量列。", ["age"])


class Crop(Section):
    sown: float = Field(gt=0)
    profit_cny_m2: float | None = None
    price_cny_t: Weight | None = None
    yield_t_ha: Weight | None = None


class Ecosystem(Section):
    unit_value_cny_m2: float | None = key(
        None, "The yearly value of one equivalent.", "1 个标准当量的年价值（元/m²）。", 0.34, gt=0, le=100
    )
    crops: list[Crop] = key(
        [],
        "Or from crops: each has sown (an area) and either profit_cny_m2, or price_cny_t and yield_t_ha.",
        "或由作物推算：每项填 sown（播种面积）及 profit_cny_m2，或 price_cny_t 和 yield_t_ha。",
        [{"sown": 120, "price_cny_t": 2700, "yield_t_ha": 7}],
    )
    ndvi: NumberOrFile | None = key(None, "The local NDVI: a number or a raster.", "当地 NDVI：数值或栅格。", 0.6)
    national_ndvi: float | None = key(None, "And the national mean.", "全国平均 NDVI。", 0.5, gt=0, le=1)
    rain_mm: NumberOrFile | None = key(None, "The local yearly rain.", "当地多年平均降水量。", 900)
    national_rain_mm: float | None = key(None, "And the national mean.", "全国平均降水量。", 640, gt=0)
    types: dict[str, Annotated[list[Weight], Field(min_length=7, max_length=7)]] = key(
        {},
        "Further types: gas, climate, purification, hydrology, soil, nutrients, biodiversity.",
        "补充的生态系统类型：气体调节、气候调节、净化环境、水文调节、土壤保持、养分循环、生物多样性。",
        {"lake": [1, 1, 1, 1, 1, 1, 1]},
    )


class Plan(Section):
    benefits: list[Benefit] | None = key(
        None,
        "Of uplift, land_revenue, jobs, recreation and ecosystem.",
        "计入的效益：uplift、land_revenue、jobs、recreation、ecosystem。",
        ["uplift", "jobs"],
    )
    redevelopment_uplift: float = key(
        0, "The further share that this use adds to the uplift.", "该用途对房产增值的叠加比例。", ge=-1, le=5
    )


class Ranking(Section):
    buffer_m: float = key(
        1000, "The distance around each parcel's outline.", "地块边界外的缓冲距离（米）。", gt=0, le=50_000
    )
    salary_cny: float | None = key(None, "A year's pay, for jobs.", "年平均工资（元），用于就业效益。", 80_000, ge=1000)
    bulk_density: float | None = key(
        None,
        "In t/m³, for technologies priced by the tonne.",
        "土壤容重（t/m³），用于按吨计价的技术。",
        1.6,
        gt=0,
        le=3,
    )
    horizon_years: int = key(
        1,
        "Yearly benefits count this many times; the guideline counts them once.",
        "年度效益计入的年数；指南只计 1 年。",
        ge=1,
        le=200,
    )
    discount_rate: float = key(0, "A share, such as 0.05.", "折现率，如 0.05。", ge=0, lt=0.5)
    risk_threshold: float | None = key(
        None,
        "Risk above this is high; natural breaks if left out.",
        "高于此值为高风险；不填用自然断点。",
        0.25,
        ge=0,
        le=1,
    )
    benefit_threshold_cny: float | None = key(
        None, "And the same for net benefit. A loss is never high.", "净效益的高低分界（元）。亏损一律不算高效益。", 0
    )
    scale: Literal["min_max", "max"] = key(
        "min_max",
        "min_max gives the least of the parcels 0; max divides by the greatest, so that only none is 0.",
        "指标的归一化方法。min_max：各地块中的最小值记为 0；max：除以最大值，只有取值为 0 才记为 0。",
    )
    ranges: dict[Indicator, Annotated[list[float], Field(min_length=2, max_length=2)]] = key(
        {},
        "Reference ranges to normalise against, in place of the parcels' own.",
        "归一化所用的参考范围，代替各地块自身的极值。",
        {"soil_pollutants": [0, 12]},
    )


class SitesStudy(Study):
    sites: NamedColumns = key(
        ...,
        "The parcels: polygons or points, with what is known of each.",
        "地块：面或点，及其已知信息。",
        "parcels.csv",
    )
    population: Population | None = key(
        None, "Receptor: a raster, or census polygons.", "受体：人口栅格或人口普查面图层。", "population.tif"
    )
    sensitive_sites: OneOrMore[SensitiveSites] = key(
        [], "Receptor: schools, hospitals and care homes.", "受体：学校、医院、福利设施。", "sensitive_sites.csv"
    )
    ecological_zones: Extent | None = key(
        None, "Receptor: ecological function zones.", "受体：生态功能区。", "ecological_zones.shp"
    )
    enterprises: Source | None = key(
        None,
        "Source: key enterprises, and those with a record of accidents.",
        "污染源：重点监管企业及发生过污染事故的企业。",
        "enterprises.csv",
    )
    treatments: NamedColumns | None = key(
        None,
        "For the cost: name, volume, and technology or price.",
        "管控成本：地块名称、方量、技术或单价。",
        "treatments.csv",
    )
    housing: Housing | None = key(
        None, "Housing estates, for the uplift.", "居住小区，用于房产增值效益。", "housing.csv"
    )
    land_prices: SiteSales | None = key(
        None, "Land sales, for the land revenue.", "土地成交记录，用于地块收益。", "land_prices.csv"
    )
    recreation: Recreation | None = key(
        None, "Answers to the travel-cost questionnaire.", "旅行费用法问卷。", "questionnaire.xlsx"
    )
    ecosystem: Ecosystem | None = key(None, "The value of ecosystem services.", "生态系统服务价值。")
    plan: dict[str, Plan] = key(
        {},
        "A planned use. residential, commercial, industrial and park are built in.",
        "规划用途；已内置住宅、商业、工业、公园。",
        "sports",
    )
    administrative_units: NamedAreas | None = key(
        None, "Polygons for the maps, and to sum the zones by.", "行政区，用于制图和分区统计。", "districts.shp"
    )
    ranking: Ranking = key(Ranking(), "Sums and thresholds.", "汇总方式与分界值。")


BLANK_TABLES = {
    "parcels.csv": (
        "name,longitude,latitude,area "
        "(m2),plan,soil_pollutants,groundwater_pollutants,control_cost_cny,land_revenue_cny,jobs,visitors,ecosystem",
        "名称,经度,纬度,面积(m2),规划用途,土壤污染物数,地下水污染物数,管控成本(万元),地块收益(万元),就业人数,年访客量,生态系统",
    ),
    "treatments.csv": ("name,volume_m3,technology,price (CNY/m3)", "名称,方量(m3),技术,单价(元/m3)"),
    "housing.csv": ("longitude,latitude,price (CNY/m2),floor_area_m2", "经度,纬度,price (元/m2),floor_area_m2"),
    "questionnaire.xlsx": (
        "respondent,sex,age,education,occupation,monthly_income_cny,one_way_fare_cny,one_way_km,spending_cny,most_cny,one_way_hours,visit_hours,visits",
        "受访者,性别,年龄,学历,职业,月收入(元),单程交通费(元),单程自驾里程(km),园内花费(元),最高愿付(元),单程时间(h),游玩时间(h),近半年游览次数",
    ),
}
