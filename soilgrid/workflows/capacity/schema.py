"""The sections of a capacity study."""

from typing import Any, Literal

from pydantic import field_validator

from soilgrid.inputs.source import Section, key
from soilgrid.messages import listed, tr
from soilgrid.models.health import SUBSTANCE_KEYS, default_parameters
from soilgrid.workflows.schema import (
    Extent,
    Interpolation,
    LandCover,
    NumberOrColumn,
    Regulated,
    Samples,
    Soil,
    Study,
    Weight,
    standard_name,
)

Scenario = Literal["general", "optimistic", "screening", "intervention", "health"]


def _known_symbols(given: dict[str, Any], known: Any) -> dict[str, Any]:
    if unknown := [name for name in given if name not in known]:
        names = listed(known, 80)
        raise ValueError(
            tr(f"{listed(unknown)} is not a symbol here. Use {names}", f"无法识别符号 {listed(unknown)}。可用：{names}")
        )
    return given


class SiteSamples(Samples):
    depth: str | None = key(
        None, 'The column of depths or intervals, such as "0-0.5".', "深度或深度区间列，如“0-0.5”。", "depth"
    )
    top: str | None = key(None, "Or the column of each interval's top.", "或：区间顶深列。", "top")
    bottom: str | None = key(None, "And that of its bottom.", "及区间底深列。", "bottom")
    depth_unit: Literal["m", "cm"] | None = key(
        None, "m or cm, if the table does not say.", "深度单位 m 或 cm（表中未注明时填写）。", "m"
    )
    ph: str | None = key(None, "The column of pH, for GB 15618 and F2.", "pH 列，用于 GB 15618 和 F2。", "pH")
    clay: str | None = key(None, "The column of clay, for F2.", "黏粒含量列，用于 F2。", "clay")
    cec: str | None = key(None, "The column of cation exchange capacity, for F2.", "阳离子交换量列，用于 F2。", "CEC")
    organic_matter: str | None = key(None, "The column of organic matter, for F2.", "有机质列，用于 F2。", "SOM")


class SitePollutant(Regulated):
    background: Weight | None = key(
        None,
        "In mg/kg; 0 for organics, else the region's if left out.",
        "背景值（mg/kg）；不填时有机物取 0，其余取区域值。",
        0.1,
    )
    risk_coefficient: float | None = key(
        None, "Its F1, in place of scoring.", "风险系数 F1，代替打分。", 0.21, ge=0, le=1
    )
    hazard_score: float | None = key(
        None,
        "For scoring F1: 0.1, 0.2 or 0.3, by toxicity and mobility.",
        "F1 打分中的污染物性质：0.1、0.2 或 0.3。",
        0.3,
        ge=0.1,
        le=0.3,
    )
    input_kg_a: Weight | None = key(
        None, "The yearly input to all the open ground.", "裸露土地的年输入总量（kg/a）。", 0.5
    )
    input_mg_m2_a: Weight | None = key(
        None, "Or that input as a deposition rate.", "或以沉降通量给出（mg/(m²·a)）。", 0.4
    )
    toxicity_weight: float | None = key(
        None, "Its toxic response factor, for Hakanson's index.", "毒性响应系数，用于 Hakanson 指数。", 30, gt=0
    )
    toxicity: dict[str, Weight] = key(
        {},
        f"Values for HJ 25.3: {listed(SUBSTANCE_KEYS)}.",
        f"HJ 25.3 的毒性与理化参数：{listed(SUBSTANCE_KEYS)}。",
        {"RfDo": 0.001},
    )

    _symbols = field_validator("toxicity")(lambda given: _known_symbols(given, SUBSTANCE_KEYS))


class CapacityOptions(Section):
    standard: Literal["GB36600", "GB15618"] = key(
        "GB36600", "GB36600 (development land) or GB15618 (farmland).", "GB36600（建设用地）或 GB15618（农用地）。"
    )
    land_class: Literal[1, 2] = key(
        1, "1 is housing and other sensitive land; 2 is industrial.", "用地类别：1 为第一类，2 为第二类。"
    )
    land_type: Literal["paddy", "orchard", "other"] | None = key(
        None,
        "For GB15618: paddy, orchard or other; else from [land_cover].",
        "GB15618 的用地类型：paddy、orchard、other；不填则取自 [land_cover]。",
        "paddy",
    )
    background_region: str = key(
        "China", "The province whose backgrounds are the fallback.", "未给出背景值时采用哪个省份的值。"
    )
    risk_coefficient: float | None = key(
        None, "F1 for all pollutants, in place of scoring.", "所有污染物的 F1，代替打分。", 0.2, ge=0, le=1
    )
    vegetation_percent: float | None = key(
        None, "For scoring F1: the vegetation cover.", "F1 打分：植被覆盖率（%）。", 40, ge=0, le=100
    )
    people_km2: Weight | None = key(
        None, "For scoring F1: the population density around.", "F1 打分：周边人口密度（人/km²）。", 4000
    )
    diverse_supply: bool = key(
        True, "For scoring F1: food and water come from many sources.", "F1 打分：食物和饮用水来源是否多样。"
    )
    buffer_coefficient: NumberOrColumn = key(
        "site",
        'F2: a number; or from the samples, as one value ("site") or a "surface".',
        'F2：数值；或由样点计算，取单一值（"site"）或插值面（"surface"）。',
        0.64,
    )
    residual_share: float = key(
        0.9, "The share of the yearly input that stays (K).", "年输入量的残留率 K。", gt=0, le=1
    )
    treat_to: Scenario = key(
        "general",
        "The value that outlines the ground to treat: general, optimistic, screening, intervention or health.",
        "圈定修复范围所用的值：general、optimistic、screening、intervention 或 health。",
    )
    estimate: Literal["mean", "median"] = key(
        "mean",
        "What kriged logarithms are turned back into; or median.",
        "对数克里金还原为 mean（均值）或 median（中位数）。",
    )
    depth_layers_m: list[Weight] = key(
        [],
        "The edges of the depth layers, if intervals vary.",
        "分层界线（米），各样品深度区间不一致时填写。",
        [0, 0.5, 2],
    )
    simulations: int = key(
        200,
        "Simulated fields behind the ranges; 0 for none.",
        "用于估计区间的条件模拟次数；0 为不模拟。",
        ge=0,
        le=2000,
    )
    next_samples: int = key(10, "How many further samples to suggest.", "建议补充的样点数。", ge=0, le=200)
    seed: int = key(0, "Of the simulation.", "模拟的随机种子。", ge=0)

    _as_printed = field_validator("standard", mode="before")(standard_name)

    @field_validator("buffer_coefficient")
    @classmethod
    def _a_share(cls, value: Any) -> Any:
        if value not in ("site", "surface") and (isinstance(value, str) or value > 1):
            raise ValueError(
                tr('give a number from 0 to 1, "site" or "surface"', '请填 0 至 1 的数值、"site" 或 "surface"')
            )
        return value

    @field_validator("depth_layers_m")
    @classmethod
    def _rising(cls, edges: list[float]) -> list[float]:
        if len(edges) == 1 or edges != sorted(set(edges)):
            raise ValueError(tr("give two or more depths, from the top down", "请自上而下给出至少两个深度"))
        return edges

    @field_validator("simulations")
    @classmethod
    def _enough(cls, count: int) -> int:
        if 0 < count < 40:
            raise ValueError(tr("a 5-95% range needs at least 40", "估计 5–95% 区间至少需要 40 次"))
        return count


class Health(Section):
    vapour: bool = key(True, "Whether to include the three vapour pathways.", "是否计入三条气态途径。")
    parameters: dict[str, Weight] = key(
        {},
        "Parameters of HJ 25.3 table G.1, by symbol.",
        "HJ 25.3 表 G.1 的参数，按符号填写。",
        {"PM10": 0.07, "rho_b": 1.4},
    )

    _symbols = field_validator("parameters")(lambda given: _known_symbols(given, default_parameters(1)))


class CapacityStudy(Study):
    samples: SiteSamples = key(
        ...,
        "Soil samples: coordinates and a column for each pollutant.",
        "土壤样点：坐标及各污染物浓度。",
        "samples.csv",
    )
    pollutant: dict[str, SitePollutant] = key(
        {}, "What is particular to one pollutant.", "某一污染物的专门设置。", "Cd"
    )
    interpolation: Interpolation = key(Interpolation(), "From samples to cells.", "空间插值。")
    soil: Soil = key(Soil(), "The soil. Its bulk density is needed.", "土壤性质；须给出容重。")
    capacity: CapacityOptions = key(
        CapacityOptions(), "The standard, the coefficients and the outline.", "标准、系数与修复范围。"
    )
    health: Health = key(Health(), "Health risk, for the land class above.", "健康风险（用地类别同上）。")
    excluded: Extent | None = key(None, "Water and sealed ground.", "水体和硬化地面。", "sealed.shp")
    land_cover: LandCover | None = key(
        None,
        "Gives water and built ground, and paddies and orchards.",
        "土地覆盖：用于扣除水体和建设用地，并区分水田、果园。",
        "land_cover.tif",
    )


BLANK_TABLES = {
    "samples.csv": (
        "id,longitude,latitude,depth (m),Cd (mg/kg),Pb (mg/kg),pH,clay (%),CEC,SOM (g/kg)",
        "编号,经度,纬度,深度(m),镉(mg/kg),铅(mg/kg),pH,黏粒(%),阳离子交换量,有机质(g/kg)",
    )
}
