"""The sections of a regional study."""

from typing import Any, Literal

from pydantic import Field, field_validator

from soilgrid.inputs.source import OneOrMore, Section, Source, key
from soilgrid.inputs.weather.daily import WeatherSource
from soilgrid.inputs.weather.wind import WindSource
from soilgrid.messages import Words, listed, tr
from soilgrid.standards.deposition import INDUSTRIES
from soilgrid.studies.shared.schema import (
    CovariateSource,
    Extent,
    FitOptions,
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
from soilgrid.studies.shared.soil_column import RootKeys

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
    # Each has the name of its section in the study.
    population: Weight | None = None
    sensitive_sites: Weight | None = None
    ecological_zones: Weight | None = None
    farmland: Weight | None = None


class RegionalSamples(Samples):
    ph: str | None = key(None, "The column of pH, for GB 15618.", "pH")


class StandardOptions(Section):
    name: Literal["GB36600", "GB15618"] | None = key(
        None, "GB36600 or GB15618 for all the land; by land use if left out.", "GB15618"
    )
    land_class: Literal[1, 2] = key(1, "Of built land: 1 is housing and other sensitive land; 2 is industrial.")
    land_type: Literal["paddy", "orchard", "other"] | None = key(
        None, "Of all farmland: paddy, orchard or other; else from [land_cover].", "paddy"
    )

    _as_printed = field_validator("name", mode="before")(standard_name)


class RegionalPollutant(Regulated):
    background: Weight | None = key(None, "In mg/kg. GB 36600 excuses As, Co and V up to it.", 0.1)
    toxicity_weight: float | None = key(
        None, "Its weight in the composite; the toxic response factor if left out.", 30, gt=0
    )
    source_shares: SourceShares | None = key(
        None,
        "A number or raster for each source in the study; equal if left out.",
        {"industry": 50, "traffic": 10, "agriculture": 30, "domestic": 10},
    )
    soluble_share: float = key(0, "The share that runoff takes in solution (α in k1). It changes no zone.", ge=0, le=1)
    kd_l_kg: NumberOrFile | None = key(None, "Kd for k2; from the soil's pH if left out.", 75)
    koc_l_kg: Weight | None = key(None, "Or Koc, with the soil's organic carbon.", 500)
    leaching: Source | None = key(None, "A raster of k2 itself, as a share a year.", "k2.tif")
    uptake_factor: float | None = key(
        None, "Plant over soil concentration, for the layer k3. It changes no zone.", 0.2, ge=0
    )


class Factories(Source):
    name: str | None = key(None, "The column of names.", "name")
    strength: str | None = key(None, "The column of emission strengths; equal if there is none.", "strength")
    radius_m: NumberOrColumn | None = key(
        None, "The largest reach. This and the keys below are one value, or a column.", 2000
    )
    industry: str | None = key(
        None,
        Words(
            "Sets the reach where there is no radius: {industries}; or their Chinese names.",
            industries=listed(INDUSTRIES, 30),
        ),
        "industry",
    )
    age_years: NumberOrColumn | None = key(None, "Years in production.", "age_years")
    size: NumberOrColumn | None = key(None, "The size that the industry's table asks for.", "size")
    stack_height_m: NumberOrColumn | None = key(None, "With a DEM, extends the reach uphill.", 60)
    sanitary_distance_m: NumberOrColumn | None = key(None, "The reach is never less than this.", 1000)
    rain_mm: NumberOrColumn | None = key(None, "Yearly rain; from [erosion] if left out.", 1200)


class CoverFactors(Section):
    c: float | None = Field(None, ge=0, le=1)
    p: float | None = Field(None, ge=0, le=1)


class Erosion(Section):
    dem: Source | None = key(None, "Elevation in metres, for LS.", "dem.tif")
    monthly_rain: Months | None = key(
        None, "Twelve monthly means in mm, for R: numbers, files, a folder or a 12-band raster.", "rain.tif"
    )
    erosivity: Literal["wischmeier", "arnoldus"] = key("wischmeier", "The form of R; or arnoldus.")
    formulas: Literal["corrected", "as_printed"] = key("corrected", "as_printed keeps the guideline's misprints.")
    cover_factors: dict[str, CoverFactors] = key({}, "C and P by cover.", {"grass": {"c": 0.04, "p": 1}})
    r: NumberOrFile | None = key(None, "A ready R, in MJ mm/(ha h a).", "r.tif")
    k: NumberOrFile | None = key(None, "A ready K, in t h/(MJ mm).", "k.tif")
    ls: NumberOrFile | None = key(None, "A ready LS.", "ls.tif")
    c: NumberOrFile | None = key(None, "A ready C.", "c.tif")
    p: NumberOrFile | None = key(None, "A ready P.", 1)
    soil_loss: NumberOrFile | None = key(None, "A ready A, in t/(ha a), in place of all.", "a.tif")

    _covers = field_validator("cover_factors")(lambda given: known_covers(given))


class Leaching(Section):
    drainage_mm: NumberOrFile | None = key(None, "The water that leaves the topsoil downward in a year.", 300)
    weather: WeatherSource | None = key(
        None, "Or daily weather, to solve a soil column for each texture.", "weather.csv"
    )
    depth_cm: float = key(100, "The depth of that column.", ge=40, le=1000)
    dispersivity_cm: float = key(5, "Its dispersivity.", gt=0)
    roots: RootKeys | None = key(None, "Its plants; bare soil if left out.", {"depth_cm": 50, "share": 0.7})


class Apportionment(FitOptions):
    factors: int | None = key(None, "The number of factors to fit to the samples.", 4, ge=1)
    sources: list[Literal["industry", "traffic", "agriculture", "domestic", "natural"]] = key(
        [],
        "What each factor is: industry, traffic, agriculture, domestic or natural.",
        ["natural", "industry", "traffic", "agriculture"],
    )
    species: list[str] | None = key(None, "Further columns to fit; all pollutants if left out.", ["Zn", "Cr"])
    by: Literal["region", "cell"] = key("region", "Shares for the whole region, or for each cell.")
    shares: Source | None = key(
        None, "Or a ready table: a row for each source, a column for each pollutant.", "shares.csv"
    )


class Uptake(Section):
    biomass_t_ha: NumberOrFile | None = key(None, "The yearly dry biomass.", 10)
    cover_biomass_t_ha: dict[str, Weight] = key(
        {}, "Or that biomass by cover; 0 for the rest.", {"paddy": 12, "cropland": 9}
    )
    root_share: float = key(1, "The share of the roots that is in the topsoil.", ge=0, le=1)

    _covers = field_validator("cover_biomass_t_ha")(lambda given: known_covers(given))


class RiskOptions(Section):
    static_weight: float = key(0.5, "The weight of concentration; the load takes the rest.", ge=0, le=1)
    receptor_weights: ReceptorWeights | None = key(
        None,
        "A weight for each receptor in the study; equal if left out.",
        {"population": 2, "sensitive_sites": 1, "ecological_zones": 1, "farmland": 1},
    )
    raw_pli: bool = key(False, "Whether to use PLI without normalising it again.")
    normalisation: Literal["min_max"] = key("min_max", "Only min_max suits IRC.")
    scale: Literal["min_max", "robust", "standard"] = key(
        "min_max",
        "min_max is the guideline's. robust takes ranges from percentiles; standard also measures concentration "
        "against its screening value.",
    )
    classes: int = key(3, "The number of risk classes.", ge=2, le=9)
    value_classes: int = key(3, "The number of land-value classes.", ge=2, le=5)
    reference: Source | None = key(
        None, "An earlier run's results, whose ranges and breaks are used, so that the two compare.", "results-2020"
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
                tr("Z-scores cannot be used for IRC, where two negatives would multiply to a high risk. Use min_max")
            )
        return name


class ConfidenceOptions(Section):
    members: int | None = key(
        None, "The size of the ensemble, or 0 for none. If left out, 200; fewer in a large study.", 200, ge=0, le=5000
    )
    weight_factor: float = key(
        1.5,
        "A weight is, nine times in ten, within this factor of the one given. 1 holds the weights fixed.",
        ge=1,
        le=100,
    )
    share_factor: float = key(2, "The same for source shares.", ge=1, le=100)
    next_samples: int = key(10, "How many further samples to suggest.", ge=0, le=200)
    seed: int = key(0, "Of the ensemble.", ge=0)

    @field_validator("members")
    @classmethod
    def _enough(cls, members: int | None) -> int | None:
        if members and members < 20:
            raise ValueError(tr("a 5–95% range needs 20 members or more; 0 turns the ensemble off"))
        return members


class RegionalStudy(Study):
    samples: RegionalSamples | None = key(
        None, "Soil samples: coordinates and a column for each pollutant.", "samples.csv"
    )
    pollutant: dict[str, RegionalPollutant] = key({}, "What is particular to one pollutant.", "Cd")
    interpolation: Interpolation = key(Interpolation(), "From samples to cells.")
    covariates: list[CovariateSource] = key(
        [], "A map that may explain the pollutants; kept where cross-validation says so.", "river.shp"
    )
    population: Population | None = key(None, "Receptor: a raster, or census polygons.", "population.tif")
    sensitive_sites: OneOrMore[SensitiveSites] = key(
        [], "Receptor: schools, hospitals and care homes. Repeat it for each file.", "sensitive_sites.csv"
    )
    ecological_zones: Extent | None = key(None, "Receptor: ecological function zones.", "ecological_zones.shp")
    land_cover: LandCover | None = key(None, "Gives farmland, and C and P for erosion.", "land_cover.tif")
    farmland: Extent | None = key(None, "Receptor and source, if not from the land cover.", "farmland.shp")
    settlements: Extent | None = key(
        None, "Domestic source: rural settlements; population if left out.", "settlements.shp"
    )
    roads: Source | None = key(None, "Traffic source: lines.", "roads.shp")
    factories: Factories | None = key(None, "Industrial source; needs [wind].", "factories.csv")
    wind: WindSource | None = key(None, "A station's records, or a frequency table.", "wind.csv")
    soil: Soil = key(Soil(), "The topsoil, for the losses.")
    erosion: Erosion | None = key(None, "Loss k1, by RUSLE.")
    leaching: Leaching | None = key(None, "Loss k2.")
    uptake: Uptake | None = key(None, "Loss k3, to plants.")
    apportionment: Apportionment | None = key(None, "Source shares by positive matrix factorisation.")
    land_prices: LandPrices | None = key(None, "Land sales, for land value and priority.", "land_prices.csv")
    administrative_units: NamedAreas | None = key(None, "Polygons by which to sum the zones.", "townships.shp")
    standard: StandardOptions = key(StandardOptions(), "The standards that the soil is held against.")
    risk: RiskOptions = key(RiskOptions(), "Weights and classes.")
    confidence: ConfidenceOptions = key(ConfidenceOptions(), "How sure the zones are.")

    def keys_of(self, pollutant: str) -> RegionalPollutant:
        return self.pollutant.get(pollutant, RegionalPollutant())

    @property
    def soil_fractions(self) -> list[Source | float] | None:
        """Sand, silt and clay, if all three are given."""
        given = [part for part in (self.soil.sand, self.soil.silt, self.soil.clay) if part is not None]
        return given if len(given) == 3 else None


BLANK_TABLES = {
    "samples.csv": Words("id,longitude,latitude,Cd (mg/kg),Pb (mg/kg)"),
    "sensitive_sites.csv": Words("name,longitude,latitude"),
    "factories.csv": Words("name,longitude,latitude,strength,radius_m,industry,age_years,size"),
    "wind.csv": Words("time,direction,speed (m/s)"),
    "land_prices.csv": Words("longitude,latitude,price (CNY/m2),date"),
}
