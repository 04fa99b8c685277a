"""What a regional study has read and checked. Mappings are by pollutant, unless they say otherwise."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from soilgrid.grid.raster import Field
from soilgrid.grid.tiles import Window
from soilgrid.messages import concerning
from soilgrid.models.wind import WindRose
from soilgrid.standards.concentrations import Concentrations
from soilgrid.standards.deposition import DepositionRange, deposition_range
from soilgrid.standards.land_uses import Standards
from soilgrid.studies.regional import schema
from soilgrid.studies.regional.reference_scale import ReferenceScale
from soilgrid.studies.shared.area import Area, Layers
from soilgrid.studies.shared.inputs import Acidity, Census, Coverage, LandCoverMap, Pollution, PopulationGrid, Sales

YEAR_D = 365

Shares = Mapping[str, Mapping[str, Field | np.ndarray]]  # by pollutant and source; an array has one for each cell


@dataclass(frozen=True, eq=False)
class Geography:
    """The receptors and the diffuse sources. The mappings are by the name of the layer that each will give."""

    population: PopulationGrid | Census | None
    land_cover: LandCoverMap | None
    points: Mapping[str, gpd.GeoDataFrame]  # to be counted in each cell
    coverages: Mapping[str, Coverage]  # to be measured in km²
    lengths_km: Layers


@dataclass(frozen=True, eq=False)
class Factories:
    """A value for each factory: NaN or blank where none is given."""

    source: str
    rows: Sequence[str]  # for messages
    xy: np.ndarray
    names: pd.Series
    strength: np.ndarray
    industry: pd.Series
    size: Sequence[float | str | None]
    radius_m: np.ndarray
    stack_m: np.ndarray
    sanitary_m: np.ndarray
    age_years: np.ndarray
    rain_mm: np.ndarray

    def tabled_range(self, index: int, rose: WindRose | None, rain_mm: float) -> DepositionRange:
        with concerning(self.rows[index]):
            return deposition_range(
                self.industry[index],
                age_years=None if np.isnan(self.age_years[index]) else self.age_years[index],
                size=self.size[index],
                wind_m_s=rose.mean_speed_m_s if rose else None,
                rain_mm=None if np.isnan(rain_mm) else rain_mm,
                prevailing_wind=bool(rose and rose.has_prevailing_wind),
            )


@dataclass(frozen=True, eq=False)
class Erosion:
    options: schema.Erosion
    ready: Mapping[str, Field]  # the factors of RUSLE that are given, or the soil loss itself
    dem: Field
    window: Window | None  # of the DEM, whose drainage gives LS
    monthly_rain_mm: Sequence[Field]
    texture: Sequence[Field]  # sand, silt and clay, in %
    organic_percent: Field
    carbon_share: float  # of that


@dataclass(frozen=True, eq=False)
class Leaching:
    options: schema.Leaching
    kd_l_kg: Mapping[str, Field]
    drainage_mm: Field
    water_content: Field
    weather: pd.DataFrame | None  # in place of those two, with the texture
    texture: Sequence[Field]


@dataclass(frozen=True, eq=False)
class Uptake:
    options: schema.Uptake
    biomass_t_ha: Field
    factors: Mapping[str, float]  # NaN if unknown


@dataclass(frozen=True, eq=False)
class Losses:
    depth_cm: float
    bulk_density: Field
    soluble_shares: Mapping[str, float]
    erosion: Erosion | None
    given_k2: Mapping[str, Field]
    leaching: Leaching | None
    uptake: Uptake | None


@dataclass(frozen=True, eq=False)
class Weighting:
    receptors: Mapping[str, Field]  # by receptor
    source_shares: Shares
    toxicity: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Factorisation:
    """Source shares that are yet to be fitted to the samples."""

    options: schema.Apportionment
    factors: int
    species: Mapping[str, Concentrations]
    detection_limits: Mapping[str, float | None]
    pollutants: Sequence[str]  # those that have no shares of their own


@dataclass(frozen=True, eq=False)
class LegalValues:
    options: schema.StandardOptions
    standards: Standards
    acidity: Acidity | None  # if there may be farmland


@dataclass(frozen=True, eq=False)
class Inputs:
    area: Area
    pollution: Pollution
    geography: Geography
    factories: Factories | None
    rose: WindRose | None
    losses: Losses
    legal_values: LegalValues
    weighting: Weighting
    apportionment: Shares | Factorisation | None
    sales: Sales | None
    units: gpd.GeoDataFrame | None
    reference: ReferenceScale | None
    risk: schema.RiskOptions
    confidence: schema.ConfidenceOptions
