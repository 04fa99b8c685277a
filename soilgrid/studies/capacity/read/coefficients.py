"""What carrying capacity needs: the risk coefficient F1, the buffer coefficient F2, and the yearly input."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from soilgrid.inputs.tables.table import Table
from soilgrid.messages import problem, tr
from soilgrid.models.capacity import risk_coefficient
from soilgrid.studies.capacity.inputs import CapacityParameters
from soilgrid.studies.capacity.schema import CapacityOptions, CapacityStudy, SitePollutant, SiteSamples
from soilgrid.studies.shared.read.reader import InputReader
from soilgrid.studies.shared.read.soil_properties import PROPERTIES, read_property

HAZARD_SCORES = {"Hg": 0.3, "hexachlorobenzene": 0.3, "chlorobenzene": 0.1}  # all that the method's paper gives


def capacity_parameters(
    study: CapacityStudy,
    keys: Mapping[str, SitePollutant],
    risks: Mapping[str, float],
    properties: pd.DataFrame | None,
    reader: InputReader,
) -> CapacityParameters:
    for name, given in study.pollutant.items():
        if given.input_kg_a is not None and given.input_mg_m2_a is not None:
            reader.require(None, tr("only one of input_kg_a and input_mg_m2_a"), name)
    return CapacityParameters(
        risk_coefficients=risks,
        buffer_coefficient=study.capacity.buffer_coefficient,
        soil_properties=properties,
        input_kg_a={name: given.input_kg_a or 0 for name, given in keys.items()},
        input_mg_m2_a={name: given.input_mg_m2_a or 0 for name, given in keys.items()},
        residual_share=study.capacity.residual_share,
    )


def read_risk_coefficient(name: str, keys: SitePollutant, options: CapacityOptions, reader: InputReader) -> float:
    for given in (keys.risk_coefficient, options.risk_coefficient):
        if given is not None:
            return given
    if "capacity" in reader.broken:
        return np.nan
    hazard = keys.hazard_score or HAZARD_SCORES.get(name)
    vegetation, people = options.vegetation_percent, options.people_km2
    needer = tr("F1, unless given as risk_coefficient,")
    reader.require(hazard, f"[pollutant.{name}] hazard_score", needer)
    reader.require(vegetation, "[capacity] vegetation_percent", needer)
    reader.require(people, "[capacity] people_km2", needer)
    if hazard is None or vegetation is None or people is None:
        return np.nan
    land_use = 0.3 if options.standard == "GB15618" else 0.2 if options.land_class == 1 else 0.1
    return risk_coefficient(
        hazard,
        vegetation_percent=vegetation,
        land_use_score=land_use,
        people_km2=people,
        diverse_supply=options.diverse_supply,
    )


def read_buffer_properties(table: Table, samples: SiteSamples) -> pd.DataFrame:
    lacking = [name for name, usual in PROPERTIES.items() if not (getattr(samples, name) or table.find(usual, name))]
    if lacking:
        raise problem(
            table.place,
            "F2 needs columns of {lacking}. Name them under [samples], or set [capacity] buffer_coefficient to a "
            "number.",
            lacking=tr(", ").join(lacking),
        )
    properties = pd.DataFrame({name: read_property(table, name, getattr(samples, name)) for name in PROPERTIES})
    if len(properties.dropna()) < 3:
        raise problem(table.place, "F2 needs three samples with all four properties.")
    return properties
