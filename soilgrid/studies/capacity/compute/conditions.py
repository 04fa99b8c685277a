"""What the targets of a depth layer depend on: the land use, the pH and the buffer coefficient F2."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from soilgrid.models.capacity import buffer_coefficient, entropy_weights
from soilgrid.models.losses import Values
from soilgrid.standards.land_uses import FARM_USES
from soilgrid.studies.capacity.inputs import CapacityParameters, Inputs, Stratum
from soilgrid.studies.shared.compute.compliance import UNNAMED, of_one_kind, use_shares
from soilgrid.studies.shared.compute.soil_properties import map_property, ph_by_cell


@dataclass(frozen=True, eq=False)
class LandUse:
    shares: pd.DataFrame  # of each cell, by the use that it is judged as
    commonest: np.ndarray  # with all farmland counted together; it gives the cell its target


@dataclass(frozen=True, eq=False)
class Buffer:
    mean: float
    by_sample: np.ndarray | None = None  # if it is to be mapped
    entropy_weights: Mapping[str, float] | None = None


@dataclass(frozen=True, eq=False)
class Conditions:
    stratum: Stratum
    land_use: LandUse
    ph: np.ndarray  # of each cell; NaN where it is unknown or not needed
    sample_ph: np.ndarray | None
    buffer: Values


def land_use_of(inputs: Inputs) -> LandUse:
    land_cover = None if inputs.named_standard == "GB36600" else inputs.land_cover
    shares = use_shares(inputs.area, land_cover, None, UNNAMED[inputs.named_standard])
    if inputs.has_planned_use and not inputs.criteria.is_farmland:  # a cleared site is for that use
        shares = shares.rename(columns={"other": "development"})
    shares = of_one_kind(shares, inputs.land_type)
    farmland, pooled = shares.filter(FARM_USES), shares.copy()
    pooled[farmland.columns] = farmland.eq(farmland.max(axis=1), axis=0).mul(farmland.sum(axis=1), axis=0)
    return LandUse(shares, shares.columns.to_numpy(str)[pooled.to_numpy().argmax(axis=1)])


def buffer_of(parameters: CapacityParameters) -> Buffer:
    if parameters.soil_properties is None:
        return Buffer(float(parameters.buffer_coefficient))
    complete = parameters.soil_properties.dropna()
    values, by_sample = np.ascontiguousarray(complete), np.full(len(parameters.soil_properties), np.nan)
    by_sample[complete.index] = buffer_coefficient(values)
    weights = dict(zip(complete.columns, entropy_weights(values), strict=True))
    return Buffer(float(np.nanmean(by_sample)), None if parameters.buffer_coefficient == "site" else by_sample, weights)


def conditions_at(inputs: Inputs, stratum: Stratum, land_use: LandUse, buffer: Buffer) -> Conditions:
    cells, xy, acidity = inputs.area.cells, inputs.pollution.xy, inputs.acidity
    ph = np.full(len(cells), np.nan)
    if acidity and (inputs.criteria.is_farmland or land_use.shares.columns.isin(FARM_USES).any()):
        ph = ph_by_cell(acidity, xy, cells, stratum.rows)
    f2 = buffer.mean if buffer.by_sample is None else map_property(xy, buffer.by_sample, stratum.rows, cells, "F2")
    return Conditions(stratum, land_use, ph, acidity.by_sample if acidity else None, f2)
