"""The keys of an ecology study."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from soilgrid.inputs.samples import Rule
from soilgrid.inputs.source import OneOrMore, Section, Source, key
from soilgrid.workflows.schema import Interpolation, Study

Positive = Annotated[float, Field(gt=0)]
Score = Annotated[float, Field(ge=1, le=5)]
BLANK_TABLES = {
    "sites.csv": ("site,longitude,latitude,land_use,habitat", "点位,经度,纬度,用地类型,生境"),
    "chemistry.csv": ("site,Cd (mg/kg),Pb (mg/kg)", "点位,镉 (mg/kg),铅 (mg/kg)"),
}


class Named(Source):
    site: str | None = key(None, "The column that names the site.", "点位名称列。")


class Evidence(Named):
    evidence: OneOrMore[str] | None = key(
        None, "What to use; all that is found if left out.", "采用的指标；不填则采用全部。"
    )
    control: str | dict[str, str] | None = key(None, "In place of [ecology] control.", "代替 [ecology] control。")
    reference: dict[str, Positive] = key(
        {}, "Values in place of the control's; mg/kg for metals.", "代替对照点的参考值；重金属以 mg/kg 计。"
    )
    weights: dict[str, Positive] = key({}, "By evidence; 1 if left out.", "各证据的权重；不填为 1。")
    scores: dict[str, tuple[Score, Score, Score]] = key(
        {},
        "Or, for each, its relevance, strength and reliability from 1 to 5.",
        "或各证据的相关性、强度、可靠性评分（1 至 5）。",
    )
    non_detects: Rule = key(
        "half", "A non-detect counts as half, zero, limit or sqrt2.", "未检出值的取值：half、zero、limit 或 sqrt2。"
    )
    detection_limit: Positive | dict[str, Positive] | None = key(
        None,
        "For non-detects that state none: one limit, or one for each evidence. In mg/kg for metals.",
        "检出限，用于未注明检出限的未检出值：统一给定或按指标分别给定；重金属以 mg/kg 计。",
    )


class Effects(Evidence):
    screen: bool = key(True, "Whether to keep only what follows the pollution.", "是否只保留与污染显著相关的指标。")


class Assessment(Section):
    control: str | dict[str, str] | None = key(
        None, "The control site, or one for each habitat.", "对照点；或按生境分别指定。", "CK"
    )
    land_use: Literal["natural", "agricultural", "residential", "industrial"] | None = key(
        None,
        "Where a site states none: natural, agricultural, residential or industrial.",
        "点位未注明时的用地类型：natural、agricultural、residential 或 industrial。",
        "agricultural",
    )
    protected_target: bool = key(
        False, "Likewise: whether there is a protected target.", "同上：是否存在特殊保护目标。"
    )
    special_requirement: bool = key(False, "Whether special requirements apply.", "是否有特殊环保要求。")
    sealed: bool = key(False, "Whether the ground is sealed.", "是否为不透水地表。")


class Design(Source):
    reach_m: float = key(1000, "How far from the source to sample.", "自污染源向外的采样范围（米）。", ge=200, le=2000)


class Background(Section):
    background: Positive | None = key(
        ...,
        "In mg/kg. Also T1's reference if there is no control. Not needed beside detection_limit.",
        "背景值（mg/kg）；没有对照点时兼作 T1 的参考值。只给 detection_limit 时可不填。",
        0.2,
    )
    detection_limit: Positive | None = key(
        None, "In mg/kg, for non-detects that state none.", "检出限（mg/kg），用于未注明检出限的未检出值。", 0.01
    )

    @model_validator(mode="before")
    @classmethod
    def _limit_alone(cls, keys: Any) -> Any:
        return {"background": None} | keys if isinstance(keys, dict) and "detection_limit" in keys else keys


class EcologyStudy(Study):
    ecology: Assessment = key(Assessment(), "The control and the land use.", "对照点与用地类型。")
    sites: Named | None = key(
        None, "Where the sites are; without it there are no maps.", "点位坐标；不填则不出图。", "sites.csv"
    )
    source: Design | None = key(
        None, "T0: the polluting plot, for a sampling design.", "T0：污染源地块，用于布点。", "source.shp"
    )
    pollutant: dict[str, Background] = key({}, "T0: a pollutant's background.", "T0：污染物的背景值。", "Cd")
    chemical: Evidence | None = key(None, "T1: total concentrations in soil.", "T1：土壤重金属总量。", "chemistry.csv")
    available: Evidence | None = key(
        None, "T1: DTPA-available concentrations.", "T1：DTPA 有效态含量。", "available.xlsx"
    )
    bioaccumulation: Evidence | None = key(None, "T2: concentrations in tissue.", "T2：生物组织累积量。", "tissue.xlsx")
    ecotoxicology: Effects | None = key(None, "T3: responses in bioassays.", "T3：毒理学测试结果。", "bioassays.xlsx")
    ecosystem: Effects | None = key(None, "T4: the field survey.", "T4：生态调查结果。", "survey.xlsx")
    interpolation: Interpolation = key(Interpolation(), "How HQs become surfaces.", "风险指数的插值方法。")

    @property
    def backgrounds_mg_kg(self) -> dict[str, float]:
        return {name: keys.background for name, keys in self.pollutant.items() if keys.background}

    @property
    def detection_limits_mg_kg(self) -> dict[str, float]:
        return {name: keys.detection_limit for name, keys in self.pollutant.items() if keys.detection_limit}

    @property
    def located(self) -> Named | None:
        """The file that says where the sites are."""
        return self.sites or (self.chemical if self.chemical and self.chemical.crs else None)
