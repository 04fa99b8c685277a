"""What a study of sites has read and checked. NaN stands for what is not given."""

from collections.abc import Mapping
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from soilgrid.grid.raster import Field
from soilgrid.models.regressions import Form
from soilgrid.studies.shared.inputs import Census, Coverage, PopulationGrid, Sales
from soilgrid.studies.sites.schema import Ranking

INDICATORS = {
    "source_strength": ("enterprises", "soil_pollutants", "groundwater_pollutants"),
    "vulnerability": ("population_density", "sensitive_sites", "ecological_zones"),
}
BENEFITS = ("uplift", "land_revenue", "jobs", "recreation", "ecosystem")


@dataclass(frozen=True, eq=False)
class Parcels:
    names: np.ndarray
    shapes: np.ndarray
    crs: CRS

    def __len__(self) -> int:
        return len(self.names)

    def near(self, shapes: np.ndarray, distance_m: float) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of a parcel and a shape within this distance of its outline."""
        parcel, shape = shapely.STRtree(shapes).query(self.shapes, predicate="dwithin", distance=distance_m)
        return parcel, shape


@dataclass(frozen=True, eq=False)
class Plans:
    """Each field has an item for every plan of every parcel."""

    parcel: np.ndarray  # its index among the parcels
    title: pd.Series  # as the table writes it
    use: pd.Series  # blank for no plan
    area_m2: np.ndarray
    applies: pd.DataFrame  # a column for each benefit, and for control_cost
    given_cny: pd.DataFrame  # likewise
    redevelopment_uplift: np.ndarray
    jobs: np.ndarray
    yearly_visitors: np.ndarray


@dataclass(frozen=True, eq=False)
class Indicators:
    """The sources and receptors of risk."""

    given: Mapping[str, np.ndarray]  # by parcel, for each indicator that has a column or a layer
    population: PopulationGrid | Census | None
    ecological_zones: Coverage | None
    sensitive_sites: list[gpd.GeoDataFrame]  # of each file: its rows, with the `site` that each belongs to
    sensitive_points: gpd.GeoDataFrame | None  # one for each of those sites
    enterprises: np.ndarray | None


@dataclass(frozen=True, eq=False)
class Estates:
    source: str
    row_numbers: np.ndarray
    shapes: np.ndarray
    place: np.ndarray  # equal for estates at one point
    price_cny_m2: np.ndarray
    floor_area_m2: np.ndarray
    features: pd.DataFrame
    hedonic_form: Form | None


@dataclass(frozen=True, eq=False)
class LandMarket:
    sales: Sales
    is_usable: np.ndarray
    uses: np.ndarray  # blank where a sale states none
    use_column: str | None
    is_modelled: bool  # otherwise the `nearest` sales `within_m` are compared
    nearest: int
    within_m: float


@dataclass(frozen=True, eq=False)
class Questionnaire:
    source: str
    visits: np.ndarray
    most_cny: np.ndarray  # that each respondent would pay
    terms: pd.DataFrame  # of the demand for visits: cost_cny, monthly_income_cny and the covariates


@dataclass(frozen=True, eq=False)
class Correction:
    """A local value, which scales ecosystem services by its ratio to the national mean."""

    given: np.ndarray  # by row of the table of parcels
    field: Field
    national_mean: float | None


@dataclass(frozen=True, eq=False)
class Ecosystems:
    unit_value_cny_m2: float
    row: np.ndarray  # of each plan, in the table of parcels
    outlines: gpd.GeoSeries  # by row
    equivalents: np.ndarray  # (rows, services)
    corrections: Mapping[str, Correction]  # ndvi and rain_mm


@dataclass(frozen=True, eq=False)
class Inputs:
    options: Ranking
    parcels: Parcels
    plans: Plans
    indicators: Indicators
    treatments: pd.DataFrame | None  # parcel, volume_m3, price_cny_m3
    estates: Estates | None
    land_market: LandMarket | None
    questionnaire: Questionnaire | None
    ecosystems: Ecosystems | None
    administrative_units: gpd.GeoDataFrame | None
