"""The voxels and the samples of each pollutant, as multiples of the target of the outline."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from soilgrid.standards.limits import ON_THE_LIMIT
from soilgrid.studies.capacity.compute.boreholes.estimates import VoxelEstimate
from soilgrid.studies.capacity.compute.targets import ConcentrationLayer
from soilgrid.studies.capacity.inputs import Boreholes, Stratum

SAMPLE_COLUMNS = ["row", "pollutant", "mg_kg", "screening", "target", "times_screening", "times_target"]


@dataclass(frozen=True, eq=False)
class JudgedLayer:
    """Mappings are by pollutant, and have those that were assessed in the layer."""

    edges_cm: np.ndarray
    mg_kg: Mapping[str, np.ndarray]  # (cells, voxels); NaN where it is not known whether the target is passed
    targets: Mapping[str, np.ndarray]  # by cell
    samples: list[pd.DataFrame]


@dataclass(frozen=True, eq=False)
class Voxels:
    """All the layers, one under the other."""

    layers: Sequence[JudgedLayer]
    samples: pd.DataFrame  # SAMPLE_COLUMNS, the borehole and the depths, and whether a sample is its deepest

    @property
    def edges_cm(self) -> np.ndarray:
        return np.concatenate([[0], *(layer.edges_cm[1:] for layer in self.layers)])

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for layer in self.layers for name in layer.mg_kg))

    def is_assessed(self, name: str) -> np.ndarray:
        """At each depth."""
        return np.concatenate([np.full(len(layer.edges_cm) - 1, name in layer.mg_kg) for layer in self.layers])

    def under(self, name: str, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Concentrations and targets (cells, depths); NaN in layers where the pollutant was not assessed."""
        mg_kg, targets = np.full((2, len(cells), len(self.edges_cm) - 1), np.nan)
        start = 0
        for layer in self.layers:
            depths = slice(start, start + len(layer.edges_cm) - 1)
            if name in layer.mg_kg:
                mg_kg[:, depths], targets[:, depths] = layer.mg_kg[name][cells], layer.targets[name][cells, None]
            start = depths.stop
        return mg_kg, targets


def judge_layer(
    boreholes: Boreholes, stratum: Stratum, is_3d: bool, layers: list[ConcentrationLayer], scenario: str
) -> JudgedLayer:
    edges_cm = boreholes.voxel_edges_cm(stratum) if is_3d else np.array([stratum.top_cm, stratum.bottom_cm])
    layers = [layer for layer in layers if layer.is_assessed(scenario)]
    return JudgedLayer(
        edges_cm,
        {layer.name: _with_hot_intervals(boreholes, edges_cm, layer, scenario) for layer in layers},
        {layer.name: layer.target_by_cell(scenario) for layer in layers},
        [_judge_samples(layer, scenario) for layer in layers if layer.estimate.sampled],
    )


def _with_hot_intervals(
    boreholes: Boreholes, edges_cm: np.ndarray, layer: ConcentrationLayer, scenario: str
) -> np.ndarray:
    """No sample over the target is left out at any depth that it spans. A cell has such a voxel if it is outlined."""
    estimate, target = layer.estimate, layer.target_by_cell(scenario)
    assert isinstance(estimate, VoxelEstimate)
    outlined_mg_kg = layer.outlined_mg_kg(scenario)[:, None]
    if estimate.voxels_mg_kg.shape[1] == 1:
        return np.broadcast_to(outlined_mg_kg, (len(target), len(edges_cm) - 1))
    assert layer.thiessen is not None and estimate.sampled is not None
    samples_mg_kg, mg_kg = layer.samples_mg_kg(scenario), estimate.voxels_mg_kg.copy()
    for index, ends_cm in enumerate(pairwise(edges_cm)):
        is_there = boreholes.overlapping(*ends_cm)[estimate.sampled.rows]
        mg_kg[:, index] = layer.thiessen.with_hot_samples(samples_mg_kg * is_there, mg_kg[:, index], target)
    return np.minimum(mg_kg, outlined_mg_kg)


def _judge_samples(layer: ConcentrationLayer, scenario: str) -> pd.DataFrame:
    """By the values of their cells, or of their own pH if those are stricter.

    A non-detect is 0 times any value. One whose limit is over the target shows nothing, and is left out.
    """
    sampled = layer.estimate.sampled
    assert sampled is not None
    cell = layer.estimate.cells.nearest(sampled.xy)
    table = pd.DataFrame({"row": sampled.rows, "pollutant": layer.name, "mg_kg": sampled.mg_kg})
    for column, name in (("screening", "screening"), ("target", scenario)):
        limit = layer.target_by_cell(name)[cell] / layer.strictness.get(name, 1) if name in layer.targets else np.nan
        table[column] = limit
        table[f"times_{column}"] = np.where(sampled.is_detected, sampled.mg_kg, 0) / limit
    return table.loc[~(sampled.limit_mg_kg > table["target"]), SAMPLE_COLUMNS]


def is_over(times_limit: pd.Series) -> pd.Series:
    return times_limit > ON_THE_LIMIT


def stack_layers(boreholes: Boreholes, layers: Sequence[JudgedLayer]) -> Voxels:
    """A sample that spans several layers is judged in the deepest."""
    parts = [part for layer in layers for part in layer.samples] or [pd.DataFrame(columns=SAMPLE_COLUMNS, dtype=float)]
    samples = pd.concat(parts).drop_duplicates(["row", "pollutant"], keep="last", ignore_index=True)
    rows = samples["row"].to_numpy(int)
    samples = samples.assign(
        row=rows, borehole=boreholes.number[rows], top_cm=boreholes.top_cm[rows], bottom_cm=boreholes.bottom_cm[rows]
    )
    ends_cm = samples.groupby(["borehole", "pollutant"])["bottom_cm"].transform("max")
    return Voxels(layers, samples.assign(is_deepest=samples["bottom_cm"] == ends_cm))
