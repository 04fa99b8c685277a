"""What a capacity study has read and checked. Mappings are by pollutant."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
import shapely

from soilgrid.grid.raster import Field
from soilgrid.messages import tr
from soilgrid.models.losses import Values
from soilgrid.standards.concentrations import Concentrations
from soilgrid.standards.groundwater import Quality
from soilgrid.standards.land_uses import Standards
from soilgrid.standards.limits import Limit, gb15618, gb36600
from soilgrid.studies.shared.area import Area
from soilgrid.studies.shared.inputs import Acidity, Coverage, LandCoverMap, Pollution

WHOLE_SITE = "whole site"  # the exposure unit of a study that gives none


@dataclass(frozen=True, eq=False)
class Stratum:
    top_cm: float  # both are NaN if the depth is unknown, so that there are areas but no volumes
    bottom_cm: float
    rows: np.ndarray  # which samples lie in it; of boreholes, all that reach into it
    is_first: bool = True
    is_assumed: bool = False  # whether its depth is that of [soil], and not the samples'

    @property
    def has_depth(self) -> bool:
        return not np.isnan(self.bottom_cm)

    @property
    def thickness_cm(self) -> float:
        return self.bottom_cm - self.top_cm

    @property
    def text(self) -> str:
        return f"{self.top_cm:g}–{self.bottom_cm:g} cm" if self.has_depth else tr("the sampled depth")

    @property
    def columns(self) -> dict[str, float]:
        return {"top_cm": self.top_cm, "bottom_cm": self.bottom_cm}

    @property
    def ending(self) -> str:
        """Of the names of its layers."""
        return "" if self.is_first else f"_{self.top_cm:g}_{self.bottom_cm:g}cm".replace(".", "p")


@dataclass(frozen=True, eq=False)
class Boreholes:
    number: np.ndarray  # of each sample's borehole
    top_cm: np.ndarray  # of each sample
    bottom_cm: np.ndarray
    names: np.ndarray  # by borehole
    xy: np.ndarray
    method: str
    voxel_cm: float
    vertical_ranges_m: Mapping[str, float]  # of the variograms that are given
    sections: list[shapely.LineString]

    def overlapping(self, top_cm: float, bottom_cm: float) -> np.ndarray:
        """The samples with a part between these depths. One at a single depth on an edge belongs above it."""
        reaches_in = (self.bottom_cm > top_cm) | (top_cm == 0)
        return reaches_in & ((self.top_cm < bottom_cm) | (self.bottom_cm == bottom_cm))

    def centred_in(self, stratum: Stratum) -> np.ndarray:
        """Each sample has its middle in one layer. One on an edge belongs above it."""
        middle_cm = (self.top_cm + self.bottom_cm) / 2
        return ((middle_cm > stratum.top_cm) | stratum.is_first) & (middle_cm <= stratum.bottom_cm)

    def shares_of_borehole(self, rows: np.ndarray, stratum: Stratum) -> np.ndarray:
        """By the length that each of these samples has in the layer; or evenly, where one is at a single depth."""
        ends_cm = np.clip([self.top_cm[rows], self.bottom_cm[rows]], stratum.top_cm, stratum.bottom_cm)
        length_cm, number = ends_cm[1] - ends_cm[0], self.number[rows]
        length_cm = np.where(np.isin(number, number[length_cm == 0]), 1, length_cm)
        return length_cm / np.bincount(number, length_cm)[number]

    def voxel_edges_cm(self, stratum: Stratum) -> np.ndarray:
        count = int(np.ceil(stratum.thickness_cm / self.voxel_cm - 1e-9))
        return np.linspace(stratum.top_cm, stratum.bottom_cm, count + 1).round(6)


@dataclass(frozen=True, eq=False)
class Criteria:
    """What the pollutants are judged against."""

    is_farmland: bool  # whether targets follow GB 15618
    land_class: int
    given_limits: Mapping[str, Mapping[Limit, float | None]]
    background_mg_kg: Mapping[str, float]  # NaN if unknown

    @property
    def standards(self) -> Standards:
        return Standards(self.land_class, self.given_limits, self.background_mg_kg)

    def limit(self, name: str, limit: Limit, ph: np.ndarray, uses: np.ndarray) -> Values | None:
        """One number, or a value for each pH and use. GB 15618 gives way to GB 36600 off farmland."""
        if given := self.given_limits[name][limit]:
            return given
        if not self.is_farmland:
            return gb36600(name, self.land_class, limit)
        values = gb15618(name, ph, np.where(np.isin(uses, ("paddy", "orchard")), uses, "other"), limit)
        if values is None:
            return None
        for use, land_class in (("built", self.land_class), ("other", 2)):
            values = np.where(uses == use, gb36600(name, land_class, limit) or np.nan, values)
        return values

    def usual_limit(self, name: str, limit: Limit) -> float | None:
        """Under GB 15618, that of neutral cropland."""
        value = self.limit(name, limit, np.array([7.0]), np.array(["cropland"]))
        return None if value is None else np.asarray(value).item()

    def has_limit(self, name: str) -> bool:
        return self.usual_limit(name, "screening") is not None


@dataclass(frozen=True, eq=False)
class CapacityParameters:
    risk_coefficients: Mapping[str, float]  # F1, of the pollutants that have all that a capacity needs; maybe none
    buffer_coefficient: float | str  # F2; or "site" or "surface", from the soil's properties; NaN if unused
    soil_properties: pd.DataFrame | None  # a row for each sample
    input_kg_a: Mapping[str, float]
    input_mg_m2_a: Mapping[str, float]
    residual_share: float


@dataclass(frozen=True)
class MissingInput:
    """In the study's language."""

    what: str
    adds: str
    keys: str

    def __str__(self) -> str:
        return tr("Giving {what} would add {adds}: {keys}.", what=self.what, adds=self.adds, keys=self.keys)


@dataclass(frozen=True, eq=False)
class HealthModel:
    """HJ 25.3's values, by their symbols."""

    land_class: int
    has_vapour: bool
    parameters: Mapping[str, float]
    given_parameters: Mapping[str, float]
    given_toxicity: Mapping[str, Mapping[str, float]]
    substances: Mapping[str, Mapping[str, float]]  # of the pollutants that have toxicity values
    risks: Mapping[str, pd.DataFrame]  # of 1 mg/kg of each of those, by pathway
    saturation_mg_kg: Mapping[str, float]  # of the liquids
    lead: Mapping[str, float] | None  # the adult lead model's parameters, on class 2 land
    limit_by: Sequence[str]  # what else may lower the health-based value


@dataclass(frozen=True, eq=False)
class BackgroundSamples:
    measured: Mapping[str, Concentrations]
    middle_cm: np.ndarray  # of each sample's depth; NaN if it has none


@dataclass(frozen=True, eq=False)
class ExposureUnits:
    units: Mapping[str, shapely.Geometry]  # by name, cut to the site
    background: BackgroundSamples | None


def unit_name(unit: str) -> str:
    return tr("the whole site") if unit == WHOLE_SITE else unit


@dataclass(frozen=True, eq=False)
class WaterSamples:
    source: str
    samples: pd.DataFrame  # well, sample, date, x, y and water_depth_m
    results: pd.DataFrame  # row (of the samples), pollutant, non_detect, and mg_l, which is a non-detect's limit
    measured_depths_m: np.ndarray  # to the water, without those that are assumed

    @property
    def pollutants(self) -> list[str]:
        return list(self.results["pollutant"].unique())

    @property
    def detected(self) -> list[str]:
        return list(self.results.loc[self.results["non_detect"] == 0, "pollutant"].unique())


@dataclass(frozen=True, eq=False)
class GroundwaterModel:
    samples: WaterSamples | None
    is_drunk: bool
    quality: Quality  # the class to meet
    given_limits_mg_l: Mapping[str, float]
    substances: Mapping[str, Mapping[str, float]]  # of the pollutants of soil or water that have toxicity values
    kd_l_kg: Mapping[str, float]  # of those of the soil; NaN if unknown


@dataclass(frozen=True)
class Costs:
    pollutants: Sequence[str]  # whose level is varied; if empty, those that exceed
    low_cny: float  # of a cubic metre or a tonne; NaN if no price is given
    high_cny: float
    is_per_tonne: bool
    fixed_cny: float


@dataclass(frozen=True, eq=False)
class Inputs:
    area: Area
    pollution: Pollution
    strata: list[Stratum]
    boreholes: Boreholes | None  # if the study has a [depth] section
    criteria: Criteria
    named_standard: str | None
    has_planned_use: bool  # whether the study gives the land class
    land_type: str | None
    land_cover: LandCoverMap | None
    excluded: Coverage | None
    acidity: Acidity | None
    bulk_density: Field | None
    capacity: CapacityParameters
    health: HealthModel
    groundwater: GroundwaterModel | None
    costs: Costs | None
    exposure: ExposureUnits | None
    toxic_responses: Mapping[str, float]  # Hakanson's; NaN if there is none
    statistic: Literal["mean", "median"]
    treat_to: str
    simulations: int
    next_samples: int
    seed: int
    missing: list[MissingInput]
