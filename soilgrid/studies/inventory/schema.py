"""The sections of an inventory study."""

import datetime
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Discriminator, Field, Tag, create_model, field_validator

from soilgrid.inputs.source import OneOrMore, Section, Source, key
from soilgrid.inputs.weather.daily import WeatherSource
from soilgrid.inputs.weather.wind import WindSource
from soilgrid.messages import Bilingual, Words, in_language, listed, tr
from soilgrid.models.releases import PATHWAYS
from soilgrid.studies.shared.schema import Extent, Report, Samples, Study, Weight
from soilgrid.studies.shared.soil_column import SoilLayer, in_order


def _uncertain(most: float | None = None) -> Any:
    """A number, or a range [low, high]."""

    def rising(ends: list[float]) -> list[float]:
        if len(ends) != 2 or ends[0] >= ends[1]:
            raise ValueError(tr("a range is [low, high]"))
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
    facility: str = key(..., "Its name in [facilities].", "settling pool")
    pathway: str = key(
        ..., Words("One of {pathways}. The manual lists the parameters of each.", pathways=listed(PATHWAYS)), "pool"
    )
    pollutant: str = key(..., "By symbol or name.", "Cd")
    start_year: int | None = key(None, "Its first year.", 2005, ge=1800, le=2300)
    end_year: int | None = key(None, "And its last.", 2030, ge=1800, le=2300)
    date: datetime.date | None = key(None, "Of an accident.")
    radius_m: float | None = key(None, "How far it deposits, or an accident spreads.", gt=0, le=50_000)
    depth_m: float | None = key(None, "Where a buried source enters the soil.", ge=0, le=100)
    aermod: str | None = key(None, "The name of its [[aermod]] file.")
    pressure: bool | None = key(None, "Whether a channel is under pressure.")
    square_root: bool | None = key(None, "Whether a channel leaks by GB 50268's form.")


def _meaning(chinese_name: str) -> Words:
    """In English a parameter's key says it all."""
    return Bilingual(
        "", in_language("zh", Words("{chinese_name}: a number or [low, high].", chinese_name=chinese_name))
    )


EXAMPLES = {"concentration_mg_l": 0.5, "wetted_area_m2": 320, "leak_rate_l_m2_d": [1, 3]}
_fields: dict[str, Any] = {
    name: (_uncertain(most) | None, key(None, _meaning(chinese), EXAMPLES.get(name)))
    for name, (chinese, most) in PARAMETERS.items()
}
Release: Any = create_model("Release", __base__=_Release, **_fields)


class Facilities(Source):
    name: str | None = key(None, "The column of names.", "name")
    type: str | None = key(
        None, "The column of types: production, storage, solid_waste, wastewater, waste_gas or loading.", "type"
    )


class Aermod(Source):
    name: str = key(..., "What releases call it. unit is g/m2 or μg/m3, as the run was set up.", "main stack")
    origin: str | None = key(
        None, "For a file in metres from a stack, that facility; found by itself if only one uses the file."
    )
    hours: float | None = key(None, "The period of a deposition, if the file does not say.", 8760, gt=0)
    velocity_cm_s: float | None = key(None, "The deposition velocity, for concentrations.", 0.5, gt=0, le=100)
    modelled_kg_a: float | None = key(None, "The emission in that run, to scale it to the release's.", 100, gt=0)


class Surroundings(Section):
    industry: str | None = key(None, "Widens the grid by this industry's range of deposition.", "lead_acid_battery")
    age_years: Weight | None = key(None, "Years of production, for that range.", 20)
    size: float | str | None = key(None, "The size of the works, for that range.", "medium")
    rain_mm: Weight | None = key(None, "The yearly rain, for that range.", 1100)
    range_m: float | None = key(None, "Or the distance itself.", 300, ge=0, le=50_000)
    sanitary_distance_m: float | None = key(None, "The range is never less than this.", 100, ge=0, le=50_000)
    stack_height_m: float | None = key(None, "With dem, extends the range uphill.", 40, gt=0, le=500)
    dem: Source | None = key(None, "Elevation around the site.", "dem.tif")


class Behaviour(Section):
    kd_l_kg: Uncertain | None = key(None, "A number or a range; from Koc or pH if left out.", [20, 80])
    koc_l_kg: Weight | None = key(None, "With each layer's organic_carbon.")
    decay_per_d: Uncertain = key(0, "First-order, in water and solid alike.")
    background: Weight = key(0, "In mg/kg, for comparing with standards and samples.")
    screening: float | None = key(None, "In place of GB 36600's value.", 65, gt=0)
    aquifer_retardation: float = key(1, "In the aquifer.", ge=1)


class Layered(Section):
    layers: list[SoilLayer] = key(
        ..., "From the surface down to the water table.", [{"texture": "loam", "bottom_cm": 400, "bulk_density": 1.5}]
    )

    _in_order = field_validator("layers")(lambda layers: in_order(layers))


class SoilZone(Source, Layered):
    """Polygons with layers of their own."""


class Accumulation(Layered):
    start_year: int = key(..., "The first year.", 2005, ge=1800, le=2300)
    end_year: int = key(..., "And the last.", 2035, ge=1800, le=2300)
    infiltration_mm_a: Weight | None = key(None, "The net infiltration through open ground.", 200)
    weather: WeatherSource | None = key(None, "Or daily weather, repeated; far slower.", "weather.csv")
    dispersivity_cm: Weight | None = key(
        None, "If left out, 10 cm down to 2 m, and a twentieth of the depth below that.", 20
    )
    land_class: Literal[1, 2] = key(2, "Of GB 36600.")


class Paving(Extent):
    infiltration_share: float = key(..., "The share of water and deposition that gets through.", 0.1, ge=0, le=1)


class Groundwater(Section):
    thickness_m: float = key(..., "Over which the plume mixes.", 5, gt=0)
    porosity: float = key(..., "Effective.", 0.25, gt=0, le=1)
    velocity_m_a: float = key(..., "Of the water in the pores.", 15, gt=0, le=5000)
    bearing_deg: float = key(..., "Where it flows to, clockwise from north.", 135, ge=0, le=360)
    dispersivity_m: float = key(10, "Along the flow.", gt=0)
    transverse_m: float = key(1, "Across it.", gt=0)
    wells: Source | None = key(None, "Points with names.", "wells.csv")


class Monitoring(Samples):
    calibrate: list[str] = key([], "Ranges to fit to the samples, named as in the table sensitivity.", ["Cd.kd_l_kg"])


class Uncertainty(Section):
    runs: int = key(500, "Monte Carlo runs over the ranges; 0 for none.", ge=0, le=20_000)
    seed: int = key(0, "Of those runs.", ge=0)


class ReportText(Report):
    site: str | None = key(None, "The company, and the site's history.")
    geography: str | None = key(None, "Climate, rivers and geology.")
    sources: str | None = key(None, "Processes, materials, wastes and accidents.")
    migration: str | None = key(None, "Paving, liners, buried tanks and pipes.")
    receptors: str | None = key(None, "People and sensitive sites within 1 km.")
    history: str | None = key(None, "Earlier surveys and monitoring.")
    conceptual_model: str | None = key(None, "Added to the model's own description.")
    advice: str | None = key(None, "Added to the advice that the ranking gives.")
    attachments: list[str] = key([], "The titles of documents that go with the report.")


class InventoryStudy(Study):
    facilities: Facilities = key(..., "Points, lines or polygons with names.", "facilities.gpkg")
    release: OneOrMore[Release] = key([], "One pollutant by one pathway. Repeat it for each.")
    releases: Source | None = key(None, "Or a table of them, with those keys as columns.", "releases.xlsx")
    surroundings: Surroundings = key(Surroundings(), "How far the grid reaches beyond the boundary.")
    wind: WindSource | None = key(None, "For deposition without AERMOD.", "wind.csv")
    aermod: OneOrMore[Aermod] = key([], "A plot file of a PERIOD or ANNUAL run.", "stack.plt")
    accumulation: Accumulation | None = key(None, "What builds up in the soil.")
    soil_zone: OneOrMore[SoilZone] = key([], "Polygons with other layers.", "fill.shp")
    paving: Paving | None = key(None, "Sealed ground.", "paving.shp")
    pollutant: dict[str, Behaviour] = key({}, "How one pollutant behaves in the soil.", "Cd")
    aquifer: Groundwater | None = key(None, "A screening plume.")
    monitoring: Monitoring | None = key(None, "Soil samples with a year and a depth.", "monitoring.csv")
    uncertainty: Uncertainty = key(Uncertainty(), "Monte Carlo.")
    report: ReportText = key(
        ReportText(), "The Word report, and your own text for the sections of the guideline's appendix E."
    )


_COLUMNS = ",".join([*_Release.model_fields, *PARAMETERS])
BLANK_TABLES = {"releases.xlsx": _COLUMNS}
