"""How deep the soil is over its target, and where nobody has drilled deep enough to know."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from soilgrid.grid.crs import coordinates
from soilgrid.grid.lattice import Cells
from soilgrid.messages import listed, tr, warn
from soilgrid.studies.capacity.compute.boreholes.voxels import Voxels, is_over
from soilgrid.studies.capacity.inputs import Boreholes, Inputs

MUCH_UNDRILLED = 0.1  # of the ground to treat


@dataclass(frozen=True, eq=False)
class CleanDepth:
    """Arrays have a value for each cell."""

    depth_m: np.ndarray  # the bottom of the deepest voxel over a target; 0 if there is none, NaN if that is unknown
    is_open_ended: np.ndarray  # no borehole shows where it ends
    over_m: np.ndarray  # the thickness that is over a target


def clean_depth(voxels: Voxels, boreholes: Boreholes, cells: Cells) -> CleanDepth:
    edges_cm, every_cell = voxels.edges_cm, np.arange(len(cells))
    is_any_over = np.zeros((len(cells), len(edges_cm) - 1), bool)
    is_open_ended, is_undrilled = np.zeros((2, len(cells)), bool)
    blind_cm = np.full(len(cells), max((layer.edges_cm[-1] for layer in voxels.layers if not layer.mg_kg), default=0.0))
    for name in voxels.names:
        mg_kg, targets = voxels.under(name, every_cell)
        over, is_unknown = mg_kg > targets, np.isnan(mg_kg + targets)
        is_any_over |= over
        has_nothing_known_below = np.column_stack([is_unknown[:, 1:], np.ones(len(cells), bool)])
        depth_cm = _bottom_cm(over, edges_cm)
        is_open = depth_cm == _bottom_cm(over & has_nothing_known_below, edges_cm)
        blind_cm = np.maximum(blind_cm, _bottom_cm(is_unknown & voxels.is_assessed(name), edges_cm))
        if len(ends := _ends(voxels.samples, name)):
            nearest = ends.iloc[KDTree(boreholes.xy[ends["borehole"]]).query(cells.centres)[1]]
            ends_hot, end_cm = is_over(nearest["times_target"]).to_numpy(), nearest["bottom_cm"].to_numpy()
            is_open = ends_hot | (is_open & (depth_cm > end_cm))
            is_undrilled |= ~ends_hot & (_bottom_cm(over, np.r_[0, edges_cm[:-1]]) > end_cm)
        is_open_ended |= is_open & (depth_cm > 0)
    depth_cm = _bottom_cm(is_any_over, edges_cm)
    _warn_if_undrilled(is_undrilled, depth_cm > 0, cells)
    return CleanDepth(
        np.where((depth_cm == 0) & (blind_cm > 0), np.nan, depth_cm / 100),
        is_open_ended | ((depth_cm > 0) & (blind_cm > depth_cm)),
        is_any_over @ np.diff(edges_cm) / 100,
    )


def _bottom_cm(chosen: np.ndarray, edges_cm: np.ndarray) -> np.ndarray:
    """Of the deepest chosen voxel under each cell, or 0."""
    return (chosen * edges_cm[1:]).max(axis=1)


def _ends(samples: pd.DataFrame, name: str) -> pd.DataFrame:
    """The deepest sample of each borehole; of two, the higher."""
    deepest = samples[samples["is_deepest"] & (samples["pollutant"] == name)]
    return deepest.sort_values("times_target").drop_duplicates("borehole", keep="last").sort_values("borehole")


def _warn_if_undrilled(is_undrilled: np.ndarray, is_treated: np.ndarray, cells: Cells) -> None:
    if cells.area_km2[is_undrilled].sum() > MUCH_UNDRILLED * cells.area_km2[is_treated].sum():
        warn(
            tr(
                "In {share:.0%} of the ground to treat, the depth to clean soil lies below where the nearest borehole "
                "ended in clean soil. There it rests on deeper boreholes further away, and may be much too deep.",
                share=cells.area_km2[is_undrilled].sum() / cells.area_km2[is_treated].sum(),
            )
        )


def warn_if_under_water(depth: CleanDepth, water_depths_m: np.ndarray) -> None:
    deepest_m, water_m = np.nanmax(depth.depth_m, initial=0), max(water_depths_m.min(initial=np.inf), 0)
    if deepest_m > water_m:
        warn(
            tr(
                "The soil over the target reaches {deepest_m:.3g} m, and the wells have water from {water_m:.3g} m. "
                "Digging below the water needs dewatering, which no volume or cost here includes. The models of "
                "vapour and leaching from soil are for the ground above it.",
                deepest_m=deepest_m,
                water_m=water_m,
            )
        )


def open_boreholes(inputs: Inputs, boreholes: Boreholes, samples: pd.DataFrame) -> pd.DataFrame:
    """Each deepest sample that is over the target or the screening value, the worst first."""
    exceeds = is_over(samples["times_target"]) | is_over(samples["times_screening"])
    ends = samples[samples["is_deepest"] & exceeds].sort_values("times_target", ascending=False, kind="stable")
    x, y = boreholes.xy[ends["borehole"]].T
    table = pd.DataFrame(
        {
            "borehole": boreholes.names[ends["borehole"]],
            "sample": inputs.pollution.sample_names[ends["row"]],
            **coordinates(x, y, inputs.area.cells.crs),
            **{
                name: ends[name].to_numpy()
                for name in ("top_cm", "bottom_cm", "pollutant", "mg_kg", "screening", "target", "times_target")
            },
        }
    )
    if len(table):
        warn(
            tr(
                "The deepest sample still exceeds in the boreholes {names}. The pollution may go deeper there.",
                names=listed(table.drop_duplicates(["x", "y"])["borehole"]),
            )
        )
    return table
