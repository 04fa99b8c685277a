"""The sections of a study of sites."""

from typing import Annotated, Literal

from pydantic import Field

from soilgrid.inputs.source import OneOrMore, Section, Source, key
from soilgrid.messages import Words
from soilgrid.models.regressions import Form
from soilgrid.studies.shared.schema import (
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
    columns: dict[str, str] = key({}, "Columns whose headers are not the usual ones.", {"name": "地块名称"})


class Housing(Prices):
    floor_area: str | None = key(None, "The column of each estate's floor area.", "floor_area_m2")
    hedonic: Form | None = key(None, "linear, semi_log or log; the 8.18% rule if left out.", "semi_log")
    features: list[str] = key([], "The model's other columns.", ["age", "subway_m"])


class SiteSales(LandPrices):
    method: Literal["comparable", "model"] = key("comparable", "The median of nearby sales, or the land-value model.")
    use: str | None = key(
        None, "The column of land uses, if it is not found. A parcel is priced by sales of its planned use.", "use"
    )
    nearest: int = key(5, "How many sales are compared.", ge=1)
    within_m: float = key(5000, "And how far away they may be.", gt=0)


class Recreation(NamedColumns):
    covariates: list[str] = key([], "Further columns for the model of demand.", ["age"])


class Crop(Section):
    sown: float = Field(gt=0)
    profit_cny_m2: float | None = None
    price_cny_t: Weight | None = None
    yield_t_ha: Weight | None = None


class Ecosystem(Section):
    unit_value_cny_m2: float | None = key(None, "The yearly value of one equivalent.", 0.34, gt=0, le=100)
    crops: list[Crop] = key(
        [],
        "Or from crops: each has sown (an area) and either profit_cny_m2, or price_cny_t and yield_t_ha.",
        [{"sown": 120, "price_cny_t": 2700, "yield_t_ha": 7}],
    )
    ndvi: NumberOrFile | None = key(None, "The local NDVI: a number or a raster.", 0.6)
    national_ndvi: float | None = key(None, "And the national mean NDVI.", 0.5, gt=0, le=1)
    rain_mm: NumberOrFile | None = key(None, "The local yearly rain.", 900)
    national_rain_mm: float | None = key(None, "And the national mean rain.", 640, gt=0)
    types: dict[str, Annotated[list[Weight], Field(min_length=7, max_length=7)]] = key(
        {},
        "Further types: gas, climate, purification, hydrology, soil, nutrients, biodiversity.",
        {"lake": [1, 1, 1, 1, 1, 1, 1]},
    )


class Plan(Section):
    benefits: list[Benefit] | None = key(
        None, "Of uplift, land_revenue, jobs, recreation and ecosystem.", ["uplift", "jobs"]
    )
    redevelopment_uplift: float = key(0, "The further share that this use adds to the uplift.", ge=-1, le=5)


class Ranking(Section):
    buffer_m: float = key(1000, "The distance around each parcel's outline.", gt=0, le=50_000)
    salary_cny: float | None = key(None, "A year's pay, for jobs.", 80_000, ge=1000)
    bulk_density: float | None = key(None, "In t/m³, for technologies priced by the tonne.", 1.6, gt=0, le=3)
    horizon_years: int = key(1, "Yearly benefits count this many times; the guideline counts them once.", ge=1, le=200)
    discount_rate: float = key(0, "A share, such as 0.05.", ge=0, lt=0.5)
    risk_threshold: float | None = key(None, "Risk above this is high; natural breaks if left out.", 0.25, ge=0, le=1)
    benefit_threshold_cny: float | None = key(None, "And the same for net benefit. A loss is never high.", 0)
    scale: Literal["min_max", "max"] = key(
        "min_max", "min_max gives the least of the parcels 0; max divides by the greatest, so that only none is 0."
    )
    ranges: dict[Indicator, Annotated[list[float], Field(min_length=2, max_length=2)]] = key(
        {}, "Reference ranges to normalise against, in place of the parcels' own.", {"soil_pollutants": [0, 12]}
    )


class SitesStudy(Study):
    sites: NamedColumns = key(..., "The parcels: polygons or points, with what is known of each.", "parcels.csv")
    population: Population | None = key(None, "Receptor: a raster, or census polygons.", "population.tif")
    sensitive_sites: OneOrMore[SensitiveSites] = key(
        [], "Receptor: schools, hospitals and care homes.", "sensitive_sites.csv"
    )
    ecological_zones: Extent | None = key(None, "Receptor: ecological function zones.", "ecological_zones.shp")
    enterprises: Source | None = key(
        None, "Source: key enterprises, and those with a record of accidents.", "enterprises.csv"
    )
    treatments: NamedColumns | None = key(
        None, "For the cost: name, volume, and technology or price.", "treatments.csv"
    )
    housing: Housing | None = key(None, "Housing estates, for the uplift.", "housing.csv")
    land_prices: SiteSales | None = key(None, "Land sales, for the land revenue.", "land_prices.csv")
    recreation: Recreation | None = key(None, "Answers to the travel-cost questionnaire.", "questionnaire.xlsx")
    ecosystem: Ecosystem | None = key(None, "The value of ecosystem services.")
    plan: dict[str, Plan] = key(
        {}, "A planned use. residential, commercial, industrial and park are built in.", "sports"
    )
    administrative_units: NamedAreas | None = key(
        None, "Polygons for the maps, and to sum the zones by.", "districts.shp"
    )
    ranking: Ranking = key(Ranking(), "Sums and thresholds.")


BLANK_TABLES = {
    "parcels.csv": Words(
        "name,longitude,latitude,area "
        "(m2),plan,soil_pollutants,groundwater_pollutants,control_cost_cny,land_revenue_cny,jobs,visitors,ecosystem"
    ),
    "treatments.csv": Words("name,volume_m3,technology,price (CNY/m3)"),
    "housing.csv": Words("longitude,latitude,price (CNY/m2),floor_area_m2"),
    "questionnaire.xlsx": Words(
        "respondent,sex,age,education,occupation,monthly_income_cny,one_way_fare_cny,one_way_km,spending_cny,most_cny,one_way_hours,visit_hours,visits"
    ),
}
