"""Where further samples would most reduce doubt about the outline."""

import numpy as np
import shapely

from soilgrid.geostats.infill import next_places
from soilgrid.geostats.posterior import Posterior
from soilgrid.geostats.simulation import spread_nodes
from soilgrid.studies.capacity.compute.open_ground import OpenGround, open_shape
from soilgrid.studies.capacity.compute.targets import ConcentrationLayer
from soilgrid.studies.capacity.inputs import Inputs, Stratum

CANDIDATES = 700

Doubt = tuple[Posterior, np.ndarray]


def doubts_of(ground: OpenGround, stratum: Stratum, layers: list[ConcentrationLayer], scenario: str) -> list[Doubt]:
    """By pollutant, each cell's volume times p (1 - p), as far as no other pollutant decides its fate."""
    layers = [layer for layer in layers if layer.estimate.has_chances and scenario in layer.targets]
    chances = [np.nan_to_num(layer.chances[scenario].by_cell) for layer in layers]
    thickness_cm = stratum.thickness_cm if stratum.has_depth else 1  # a lone layer's cancels out
    stake = ground.open_m2 * thickness_cm * np.prod([1 - chance for chance in chances], axis=0)
    return [
        (layer.estimate.posterior, (stake * chance).astype(np.float32))
        for layer, chance in zip(layers, chances, strict=True)
        if layer.estimate.posterior
    ]


def suggest_samples(inputs: Inputs, ground: OpenGround, doubts: list[Doubt]) -> tuple[np.ndarray, list[float]] | None:
    """Their places, and the share of the doubt that each removes."""
    largest = max((doubt.sum() for _, doubt in doubts), default=0)
    doubts = [(posterior, doubt) for posterior, doubt in doubts if doubt.sum() > 1e-3 * largest]
    total = np.sum([doubt for _, doubt in doubts], axis=0, dtype=float)
    if not inputs.next_samples or not total.sum() > 1e-4 * ground.open_m2.sum():
        return None
    cell, xy = spread_nodes(inputs.area.cells, total, CANDIDATES, np.random.default_rng(inputs.seed))
    usable = shapely.contains_xy(open_shape(inputs.area, ground.closed), *xy.T)
    if not usable.any():
        return None
    cell, xy = cell[usable], xy[usable]
    shares = [(posterior, doubt[cell] / total[cell]) for posterior, doubt in doubts]
    chosen, gains = next_places(shares, xy, inputs.next_samples)
    return xy[chosen], gains
