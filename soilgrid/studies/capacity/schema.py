"""The sections of a capacity study."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, field_validator

from soilgrid.inputs.laboratory.media import GROUNDWATER, Medium
from soilgrid.inputs.laboratory.source import SampleSource
from soilgrid.inputs.source import OneOrMore, Section, Source, key
from soilgrid.messages import Words, listed, tr
from soilgrid.models.health import SUBSTANCE_KEYS, default_parameters
from soilgrid.models.lead import default_lead_parameters
from soilgrid.standards.groundwater import Quality
from soilgrid.studies.shared.schema import (
    CovariateSource,
    Extent,
    Interpolation,
    LandCover,
    NamedAreas,
    NumberOrColumn,
    Regulated,
    Samples,
    Soil,
    Study,
    Weight,
    standard_name,
)

Scenario = Literal["general", "optimistic", "screening", "intervention", "health"]
FurtherLimit = Literal["saturation", "lead", "groundwater"]

WATER_DEPTH = (
    *("water_depth", "water_depth_m", "depth_to_water", "depth_to_groundwater", "water_table_depth", "DTW"),
    *("水位埋深", "地下水埋深", "地下水位埋深", "地下水水位埋深", "稳定水位埋深", "埋深"),
)
GROUND_LEVEL = ("ground_elevation", "ground_level", "surface_elevation", "地面高程", "地面标高", "地表高程")
WATER_LEVEL = ("water_elevation", "groundwater_elevation", "水位高程", "水位标高", "地下水位高程", "地下水位标高")


def _known_symbols(given: dict[str, Any], known: Any) -> dict[str, Any]:
    if unknown := [name for name in given if name not in known]:
        names = listed(known, 80)
        raise ValueError(tr("{unknown} is not a symbol here. Use {names}", unknown=listed(unknown), names=names))
    return given


class SiteSamples(Samples):
    depth: str | None = key(None, 'The column of depths or intervals, such as "0-0.5".', "depth")
    top: str | None = key(None, "Or the column of each interval's top.", "top")
    bottom: str | None = key(None, "And that of its bottom.", "bottom")
    depth_unit: Literal["m", "cm"] | None = key(None, "m or cm, if the table does not say.", "m")
    ph: str | None = key(None, "The column of pH, for GB 15618 and F2.", "pH")
    clay: str | None = key(None, "The column of clay, for F2.", "clay")
    cec: str | None = key(None, "The column of cation exchange capacity, for F2.", "CEC")
    organic_matter: str | None = key(None, "The column of organic matter, for F2.", "SOM")


class SitePollutant(Regulated):
    background: Weight | None = key(None, "In mg/kg; 0 for organics, else the region's if left out.", 0.1)
    risk_coefficient: float | None = key(None, "Its F1, in place of scoring.", 0.21, ge=0, le=1)
    hazard_score: float | None = key(
        None, "For scoring F1: 0.1, 0.2 or 0.3, by toxicity and mobility.", 0.3, ge=0.1, le=0.3
    )
    input_kg_a: Weight | None = key(None, "The yearly input to all the open ground.", 0.5)
    input_mg_m2_a: Weight | None = key(None, "Or that input as a deposition rate.", 0.4)
    toxicity_weight: float | None = key(None, "Its toxic response factor, for Hakanson's index.", 30, gt=0)
    groundwater_limit: float | None = key(None, "Its own limit in groundwater, in mg/L.", 0.005, gt=0)
    vertical_range_m: float | None = key(None, "With [depth], the range of its variogram downwards.", 1.5, gt=0)
    toxicity: dict[str, Weight] = key(
        {}, Words("Values for HJ 25.3: {substance_keys}.", substance_keys=listed(SUBSTANCE_KEYS)), {"RfDo": 0.001}
    )

    _symbols = field_validator("toxicity")(lambda given: _known_symbols(given, SUBSTANCE_KEYS))


class CapacityOptions(Section):
    standard: Literal["GB36600", "GB15618"] = key("GB36600", "GB36600 (development land) or GB15618 (farmland).")
    land_class: Literal[1, 2] = key(1, "1 is housing and other sensitive land; 2 is industrial.")
    land_type: Literal["paddy", "orchard", "other"] | None = key(
        None, "For GB15618: paddy, orchard or other; else from [land_cover].", "paddy"
    )
    background_region: str = key("China", "The province whose backgrounds are the fallback.")
    risk_coefficient: float | None = key(None, "F1 for all pollutants, in place of scoring.", 0.2, ge=0, le=1)
    vegetation_percent: float | None = key(None, "For scoring F1: the vegetation cover.", 40, ge=0, le=100)
    people_km2: Weight | None = key(None, "For scoring F1: the population density around.", 4000)
    diverse_supply: bool = key(True, "For scoring F1: food and water come from many sources.")
    buffer_coefficient: NumberOrColumn = key(
        "site", 'F2: a number; or from the samples, as one value ("site") or a "surface".', 0.64
    )
    residual_share: float = key(0.9, "The share of the yearly input that stays (K).", gt=0, le=1)
    treat_to: Scenario = key(
        "general",
        "The value that outlines the ground to treat: general, optimistic, screening, intervention or health. "
        "If it is left out and there are no targets, screening.",
    )
    estimate: Literal["mean", "median"] = key("mean", "What kriged logarithms are turned back into; or median.")
    depth_layers_m: list[Weight] = key([], "The edges of the depth layers, if intervals vary.", [0, 0.5, 2])
    simulations: int = key(200, "Simulated fields behind the ranges; 0 for none.", ge=0, le=2000)
    next_samples: int = key(10, "How many further samples to suggest.", ge=0, le=200)
    seed: int = key(0, "Of the simulation.", ge=0)

    _as_printed = field_validator("standard", mode="before")(standard_name)

    @field_validator("buffer_coefficient")
    @classmethod
    def _a_share(cls, value: Any) -> Any:
        if value not in ("site", "surface") and (isinstance(value, str) or value > 1):
            raise ValueError(tr('give a number from 0 to 1, "site" or "surface"'))
        return value

    @field_validator("depth_layers_m")
    @classmethod
    def _rising(cls, edges: list[float]) -> list[float]:
        if len(edges) == 1 or edges != sorted(set(edges)):
            raise ValueError(tr("give two or more depths, from the top down"))
        return edges

    @field_validator("simulations")
    @classmethod
    def _enough(cls, count: int) -> int:
        if 0 < count < 40:
            raise ValueError(tr("a 5-95% range needs at least 40"))
        return count


class DepthOptions(Section):
    method: Literal["auto", "3d", "layers"] = key(
        "auto", "3d kriges in three dimensions, and layers maps each layer alone. auto takes what validates better."
    )
    voxel_m: float = key(0.25, "The most that a voxel is thick, in metres.", ge=0.02)
    sections: Source | None = key(
        None, "Lines to cut sections along; else two through the worst borehole.", "lines.shp"
    )


class Health(Section):
    vapour: bool = key(True, "Whether to include the three vapour pathways.")
    parameters: dict[str, Weight] = key({}, "Parameters of HJ 25.3 table G.1, by symbol.", {"PM10": 0.07, "rho_b": 1.4})
    crack_porosity: Literal["cracks", "soil"] = key(
        "cracks", "Whose porosity divides the diffusivity of a floor's cracks. cracks is stricter; soil gives GB 36600."
    )
    limit_by: OneOrMore[FurtherLimit] = key(
        [], "What else may lower the health-based value: saturation, lead, groundwater.", ["saturation", "groundwater"]
    )
    lead: dict[str, Weight] = key(
        {}, "Parameters of the adult lead model, by symbol. For class 2 land.", {"GSD": 2.1, "PbB0": 1.5}
    )

    _symbols = field_validator("parameters")(lambda given: _known_symbols(given, default_parameters(1)))
    _lead_symbols = field_validator("lead")(lambda given: _known_symbols(given, default_lead_parameters()))


class Groundwater(SampleSource):
    medium: ClassVar[Medium] = GROUNDWATER

    pollutants: OneOrMore[str] | None = key(None, "By symbol or name; all known ones if left out.", ["As", "benzene"])
    negative_is_non_detect: bool = key(False, "Whether -5 means <5.")
    water_depth: str | None = key(None, "The column of depths from the ground to the water.", "water_depth")
    drinking: bool = key(True, "Whether people may drink the water.")
    quality: Quality | None = key(None, "The class of GB/T 14848 to meet; III if the water is drunk, else IV.", "III")

    def columns_of_places(self) -> list[Sequence[str]]:
        return [[self.water_depth]] if self.water_depth else [WATER_DEPTH, GROUND_LEVEL, WATER_LEVEL]


class Cost(Section):
    price_cny_m3: OneOrMore[Annotated[float, Field(gt=0)]] = key(
        [], "The price of treating 1 m³, or its low and high ends.", [600, 900], max_length=2
    )
    technology: str | None = key(None, "Or a technology, for its reference prices of 2014.", "solidification")
    fixed_cny: Weight = key(0, "What any treatment costs, whatever its volume.")
    pollutants: OneOrMore[str] = key([], "Whose level to vary; else those over a screening value.", ["Cd"])


class BackgroundSource(SampleSource):
    negative_is_non_detect: bool = key(False, "Whether -5 means <5.")


class Exposure(Section):
    units: NamedAreas | None = key(None, "Exposure units, as polygons; the whole site if left out.", "units.shp")
    background: BackgroundSource | None = key(None, "Samples of the background, to compare with.", "background.csv")


class CapacityStudy(Study):
    samples: SiteSamples = key(..., "Soil samples: coordinates and a column for each pollutant.", "samples.csv")
    pollutant: dict[str, SitePollutant] = key({}, "What is particular to one pollutant.", "Cd")
    interpolation: Interpolation = key(Interpolation(), "From samples to cells.")
    covariates: list[CovariateSource] = key(
        [], "A map that may explain the pollutants; kept where cross-validation says so.", "river.shp"
    )
    soil: Soil = key(Soil(), "The soil. Its bulk density gives masses.")
    capacity: CapacityOptions = key(CapacityOptions(), "The standard, the coefficients and the outline.")
    depth: DepthOptions | None = key(None, "For boreholes: three dimensions, sections and the depth to clean soil.")
    health: Health = key(Health(), "Health risk, for the land class above.")
    groundwater: Groundwater | None = key(None, "Samples from wells, per litre. The soil's file will do.", "wells.csv")
    cost: Cost | None = key(None, "Volume and cost against the clean-up level.")
    exposure: Exposure | None = key(None, "Means, their upper confidence limits, and the risk there. It may be empty.")
    excluded: Extent | None = key(None, "Water and sealed ground.", "sealed.shp")
    land_cover: LandCover | None = key(
        None, "Gives water and built ground, and paddies and orchards.", "land_cover.tif"
    )


BLANK_TABLES = {
    "samples.csv": Words("id,longitude,latitude,depth (m),Cd (mg/kg),Pb (mg/kg),pH,clay (%),CEC,SOM (g/kg)")
}
