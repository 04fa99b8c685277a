"""What several kinds of study read: samples, land cover, people and sales."""

from collections.abc import Mapping
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from soilgrid.geostats.covariates import Covariate
from soilgrid.geostats.variogram import Variogram
from soilgrid.grid.raster import Field, Raster
from soilgrid.standards.concentrations import Concentrations
from soilgrid.standards.land_cover import Legend
from soilgrid.studies.shared.schema import Interpolation


@dataclass(frozen=True, eq=False)
class Pollution:
    """The pollutants of a study, and what was measured of each. Arrays have a value for each sample."""

    names: list[str]
    measured: Mapping[str, Concentrations]
    rasters: Mapping[str, Field]  # of those that are given as maps
    variograms: Mapping[str, Variogram]  # of those whose variogram is given
    options: Interpolation
    xy: np.ndarray
    sample_names: np.ndarray
    unnamed: frozenset[str] = frozenset()  # those that were found in the samples, and that the study does not mention
    covariates: tuple[Covariate, ...] = ()

    def is_never_detected(self, name: str) -> bool:
        measured = self.measured.get(name)
        return measured is not None and np.isfinite(measured.limit_mg_kg).sum() == np.isfinite(measured.mg_kg).sum()


@dataclass(frozen=True, eq=False)
class Acidity:
    """The pH that GB 15618 goes by: the samples', or else that of [soil]. NaN if there is neither."""

    by_sample: np.ndarray | None
    field: Field


@dataclass(frozen=True, eq=False)
class LandCoverMap:
    source: str
    layer: Raster | gpd.GeoDataFrame  # codes, or polygons with a column `cover`
    legend: Legend
    areas_km2: pd.DataFrame  # a row for each cell and a column for each cover found; NaN in cells without data

    def weighted_km2(self, values: Mapping[str, float]) -> np.ndarray:
        weights = [values.get(name, 0) for name in self.areas_km2.columns]
        return self.areas_km2.to_numpy() @ weights if weights else np.full(len(self.areas_km2), np.nan)


@dataclass(frozen=True, eq=False)
class Coverage:
    """The ground under some polygons, or under some classes of a raster."""

    source: str
    layer: Raster | gpd.GeoDataFrame
    classes: list[float] | None


@dataclass(frozen=True, eq=False)
class PopulationGrid:
    source: str
    raster: Raster
    is_count: bool  # people in each pixel; otherwise people per km²


@dataclass(frozen=True, eq=False)
class Census:
    """Polygons, each with its people spread evenly over it."""

    source: str
    shapes: np.ndarray
    people_m2: np.ndarray


@dataclass(frozen=True, eq=False)
class Sales:
    source: str
    xy: np.ndarray
    price_cny_m2: np.ndarray
    year: np.ndarray  # all 0 if they have no dates
