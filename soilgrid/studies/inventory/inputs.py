"""What an inventory has read and checked."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from soilgrid.grid.lattice import Cells
from soilgrid.models.aquifer import Aquifer
from soilgrid.models.column import Soil
from soilgrid.models.releases import AIRBORNE, PATHWAYS, Released
from soilgrid.models.wind import WindRose

Ranges = Mapping[str, list[float]]  # [low, high], by names such as Cd.kd_l_kg
Choices = Mapping[str, float]  # values for some of the ranges; the others take their middles


def middle(value: float | list[float]) -> float:
    return sum(value) / 2 if isinstance(value, list) else value


@dataclass(frozen=True, eq=False)
class Entry:
    """One pollutant by one pathway from one facility."""

    place: str  # in the study file or the table
    facility: str
    pathway: str
    pollutant: str
    shape: shapely.Geometry
    parameters: Mapping[str, float]  # a range stands at its middle
    range_names: Mapping[str, str]  # of the parameters that are ranges
    start_year: int | None
    end_year: int | None
    date: datetime.date | None  # of an accident, and of nothing else
    radius_m: float | None
    depth_m: float | None
    aermod: str | None

    @property
    def is_airborne(self) -> bool:
        return self.pathway in AIRBORNE

    @property
    def outlet(self) -> tuple[str, str, float, str]:
        """Equal for the rows that describe one leak."""
        return self.facility, self.pathway, self.radius_m or 0, str(self.date or "")

    def values(self, choices: Choices) -> dict[str, float]:
        chosen = {parameter: choices[name] for parameter, name in self.range_names.items() if name in choices}
        return {**self.parameters, **chosen}

    def amounts(self, choices: Choices) -> tuple[Released, float]:
        """What is released, and the share of it that reaches soil."""
        values = self.values(choices)
        share = values.pop("deposition_share", 1) * values.pop("soil_share", 1)
        kg, water_m3 = PATHWAYS[self.pathway](**values)
        return Released(max(kg, 0), max(water_m3, 0)), share


@dataclass(frozen=True, eq=False)
class Deposition:
    """An AERMOD run's yearly deposition."""

    by_cell_kg: np.ndarray
    total_kg: float  # as far as its receptors reach
    modelled_kg_a: float | None  # the emission in that run


@dataclass(frozen=True, eq=False)
class Profile:
    """Layers from the surface down to the water table."""

    soils: tuple[Soil, ...]
    bottoms_cm: tuple[float, ...]
    bulk_densities: tuple[float, ...]
    kd_l_kg: Mapping[str, list[float]]  # by pollutant and layer


@dataclass(frozen=True, eq=False)
class VadoseZone:
    years: np.ndarray
    edges_cm: np.ndarray  # of the depth slices that are reported
    profiles: tuple[Profile, ...]
    profile: np.ndarray  # each cell's index into those
    open_share: np.ndarray  # by cell: of rain and deposition, what gets past the paving
    infiltration_mm_a: float | None
    weather_cm_d: np.ndarray | None  # or rain and potential evaporation (days, 2), for whole years
    dispersivity_cm: float | None
    decay_per_d: Mapping[str, float]
    background_mg_kg: Mapping[str, float]

    @property
    def water_table_cm(self) -> np.ndarray:
        return np.array([profile.bottoms_cm[-1] for profile in self.profiles])[self.profile]


@dataclass(frozen=True, eq=False)
class SaturatedZone:
    aquifer: Aquifer  # with its bearing from grid north
    retardation: Mapping[str, float]
    wells: gpd.GeoDataFrame | None


@dataclass(frozen=True, eq=False)
class Observations:
    samples: pd.DataFrame  # cell_id, year, depth_cm, top_cm, bottom_cm, pollutant, observed
    calibrate: list[str]


@dataclass(frozen=True, eq=False)
class Inputs:
    cells: Cells
    site: shapely.Geometry
    facilities: gpd.GeoDataFrame
    entries: list[Entry]
    ranges: Ranges
    screening_mg_kg: Mapping[str, float]  # for every pollutant; NaN if it has none
    rose: WindRose | None
    reach_m: np.ndarray  # beyond the boundary, downwind of each sector
    sanitary_distance_m: float
    depositions: Mapping[str, Deposition]
    vadose: VadoseZone | None
    saturated: SaturatedZone | None
    observations: Observations | None
    monte_carlo_runs: int
    seed: int

    @property
    def pollutants(self) -> list[str]:
        return list(self.screening_mg_kg)
