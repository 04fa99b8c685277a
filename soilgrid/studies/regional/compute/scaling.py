"""The ranges by which layers are scaled from 0 to 1, for one study or several together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from soilgrid.grid.lattice import Cells
from soilgrid.messages import recording
from soilgrid.models.normalise import robust_range, screening_index, value_range
from soilgrid.models.risk import Formula, Ranges, is_load
from soilgrid.studies.regional.reference_scale import INDEX_PREFIX
from soilgrid.studies.shared.area import Layers

Scale = Literal["min_max", "robust", "standard"]

SLIVER_LAYER = "boundary_sliver"
SLIVER_SHARE = 0.05  # of a cell, inside the boundary


def with_slivers(layers: Layers, cells: Cells) -> Layers:
    """No cell is flagged if most would be: the area is then narrow beside its cells."""
    others = {name: values for name, values in layers.items() if name != SLIVER_LAYER}
    is_sliver = cells.area_km2 < SLIVER_SHARE * cells.grid.cell_km2
    return others | {SLIVER_LAYER: is_sliver.astype(float)} if 0 < is_sliver.mean() < 0.5 else others


@dataclass(frozen=True, eq=False)
class Scaled:
    """A study's formula and indicators under one scale."""

    scale: Scale
    formula: Formula
    indicators: Layers

    @classmethod
    def of(cls, scale: Scale, formula: Formula, values: Layers, screening_mg_kg: Mapping[str, np.ndarray]) -> "Scaled":
        """`screening_mg_kg` has the pollutants with a value in every cell. The others are scaled robustly."""
        indicators, pollutants = dict(values), list(formula.pollutants)
        for number, pollutant in enumerate(pollutants):
            if scale == "standard" and pollutant.name in screening_mg_kg:
                layer = INDEX_PREFIX + pollutant.name
                indicators[layer] = screening_index(values[pollutant.concentration], screening_mg_kg[pollutant.name])
                pollutants[number] = replace(pollutant, concentration=layer)
        capped = scale != "min_max" or (values[SLIVER_LAYER] == 1 if SLIVER_LAYER in values else False)
        return cls(scale, replace(formula, pollutants=pollutants, capped=capped), indicators)

    def without_concentrations(self) -> "Scaled":
        ones = np.ones(len(self.indicators[self.formula.pollutants[0].concentration]))
        level = {pollutant.concentration: ones for pollutant in self.formula.pollutants}
        return replace(self, indicators=self.indicators | level)

    def range_setters(self, values: np.ndarray) -> np.ndarray:
        return values[self.indicators[SLIVER_LAYER] == 0] if SLIVER_LAYER in self.indicators else values


def common_ranges(members: Sequence[Scaled]) -> Ranges:
    """Those of the indicators first, because the range of each load follows from them."""
    ranges: dict[str, tuple[float, float]] = {}
    range_of = value_range if members[0].scale == "min_max" else robust_range
    for of_loads in (False, True):
        with recording():
            risks = [member.formula.risk(member.indicators, ranges, with_terms=False) for member in members]
        for name in (name for name in risks[0].ranges if is_load(name) == of_loads):
            layers = [(member.indicators | risk.layers)[name] for member, risk in zip(members, risks, strict=True)]
            setters = [member.range_setters(layer) for member, layer in zip(members, layers, strict=True)]
            ranges[name] = (0.0, 1.0) if name.startswith(INDEX_PREFIX) else range_of(np.concatenate(setters))
            if ranges[name][0] == ranges[name][1]:  # only slivers tell the cells apart
                ranges[name] = range_of(np.concatenate(layers))
    return ranges
