"""Simulated fields of a depth layer's pollutants, at nodes that crowd where a target may be passed."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from soilgrid.geostats.depth.layers import simulate_layer
from soilgrid.geostats.simulation import spread_nodes
from soilgrid.grid.lattice import Cells
from soilgrid.studies.capacity.compute.targets import ConcentrationLayer

NODES = 3000


@dataclass(frozen=True, eq=False)
class Simulation:
    cell: np.ndarray  # of each node
    stands_for: np.ndarray  # how many such cells
    fields: Mapping[str, np.ndarray]  # (nodes, fields), by pollutant
    count: int

    def mg_kg(self, layer: ConcentrationLayer, scenario: str) -> np.ndarray:
        """(nodes, fields). What cannot be simulated is taken as mapped."""
        if layer.name not in self.fields:
            return layer.outlined_mg_kg(scenario)[self.cell, None].repeat(self.count, 1)
        chances = layer.chances[scenario]
        is_blank = np.isnan(chances.by_cell[self.cell, None])
        return np.where(is_blank, np.nan, self.fields[layer.name] / chances.limit_factor)


def simulate_layers(
    layers: list[ConcentrationLayer], scenarios: list[str], cells: Cells, count: int, seed: int
) -> Simulation:
    """Pollutants whose errors go together at the samples are simulated so, or their union would be too large."""
    chances = [layer.chances[name].by_cell for layer in layers for name in scenarios if name in layer.targets]
    chance, area_km2 = np.nan_to_num(np.fmax.reduce(chances)), cells.area_km2
    weights = area_km2 * (0.05 + chance)
    cell, xy = spread_nodes(cells, weights, NODES, np.random.default_rng(seed))
    # Ground of like chance is given its exact area, so that what is certain comes out exact.
    band, stands_for = (4 * chance).round().astype(int), 1 / weights[cell]
    drawn_km2 = np.bincount(band[cell], stands_for * area_km2[cell], 5)
    stands_for = stands_for * np.bincount(band, area_km2, 5)[band[cell]] / drawn_km2[band[cell]]
    posteriors = {layer.name: layer.estimate.posterior for layer in layers if layer.estimate.posterior}
    if not posteriors:  # equal samples have none
        return Simulation(cell, stands_for, {}, count)
    fields = simulate_layer(list(posteriors.values()), xy, count, seed)
    return Simulation(cell, stands_for, dict(zip(posteriors, fields, strict=True)), count)
