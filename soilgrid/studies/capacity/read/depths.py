"""Sorting samples into depth layers."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from soilgrid.inputs.tables.depths import ID_DEPTH, sample_depths_cm
from soilgrid.inputs.tables.table import Table
from soilgrid.messages import Topic, about, listed, note, problem, regarding, warn
from soilgrid.studies.capacity.inputs import Stratum
from soilgrid.studies.capacity.schema import SiteSamples

MOST_DEPTHS = 8
MOSTLY = 0.5  # of another layer that a sample may cover without a warning


@regarding(Topic.VOLUMES)
def read_strata(table: Table, source: SiteSamples, edges_m: list[float], depth_cm: float) -> list[Stratum]:
    depths_cm = sample_depths_cm(
        table, source.top, source.bottom, source.depth, source.depth_unit, needed=bool(edges_m)
    )
    if depths_cm is None:
        if doubtful := listed(name for name in table.columns if re.search("depth|深|土层", name, re.IGNORECASE)):
            warn(
                about(
                    table.place,
                    "all samples are taken as one layer. If {doubtful} is their depth, set [samples] depth or "
                    "depth_layers_m.",
                    doubtful=doubtful,
                )
            )
        return [Stratum(0, depth_cm, np.ones(len(table), bool), is_assumed=True)]
    top, bottom = depths_cm
    edges_m = edges_m or edges_around(table, top, bottom)
    is_assumed = False
    if edges_m:
        edges = np.round(np.array(edges_m) * 100, 6)
        intervals = list(pairwise(edges.tolist()))
        layer = layer_numbers(top, bottom, edges)
        covered = (np.minimum(bottom[:, None], edges[1:]) - np.maximum(top[:, None], edges[:-1])) / np.diff(edges)
        if (spanning := ((covered > MOSTLY) & (np.arange(len(intervals)) != layer[:, None])).any(axis=1)).any():
            rows = table.row_numbers(spanning)
            warn(
                about(
                    table.place, "rows {rows} span several layers, and count only where their middle lies.", rows=rows
                )
            )
    else:
        layer, distinct = pd.factorize(pd.MultiIndex.from_arrays([top, bottom]), sort=True)
        intervals = list(distinct)
        if len(intervals) == 1 and top[0] == bottom[0] <= depth_cm:
            intervals, is_assumed = [(0, depth_cm)], True
        if any(low >= high for low, high in intervals) or any(
            above[1] > below[0] for above, below in pairwise(intervals)
        ):
            if ID_DEPTH in table.columns:  # nobody asked for them, so they must not stop the run
                return read_strata(
                    replace(table, cells=table.cells.rename(columns={ID_DEPTH: "the depth in the ids"})),
                    source,
                    [],
                    depth_cm,
                )
            depths = listed(dict.fromkeys(f"{low:g}–{high:g}" for low, high in intervals), 6)
            raise problem(
                table.place,
                "the depths ({found} cm) do not form layers. Give their edges, as in [capacity] depth_layers_m = [0, "
                "0.5, 2], or add a [depth] section for boreholes.",
                found=depths,
            )
    strata = [Stratum(low, high, layer == index, index == 0, is_assumed) for index, (low, high) in enumerate(intervals)]
    check_strata(strata, table)
    return strata


def layer_numbers(top_cm: np.ndarray, bottom_cm: np.ndarray, edges_cm: np.ndarray) -> np.ndarray:
    """Each sample goes by its middle. One on an edge belongs to the layer above."""
    middle_cm = (top_cm + bottom_cm) / 2
    return np.where(middle_cm == edges_cm[0], 0, np.searchsorted(edges_cm, middle_cm) - 1)


def edges_around(table: Table, top_cm: np.ndarray, bottom_cm: np.ndarray) -> list[float]:
    """In metres, halfway between the depths of samples that were all taken at a few of them."""
    depths_cm = np.unique(top_cm)
    if (top_cm != bottom_cm).any() or not 1 < len(depths_cm) <= MOST_DEPTHS:
        return []
    between_cm = (depths_cm[1:] + depths_cm[:-1]) / 2
    edges_m = (np.r_[0, between_cm, 2 * depths_cm[-1] - between_cm[-1]] / 100).tolist()
    shown = listed(f"{edge:g}" for edge in edges_m)
    warn(
        about(
            table.place,
            "the depths are points, so the layers are cut halfway between them, at {shown} m. "
            "depth_layers_m sets others.",
            shown=shown,
        )
    )
    return edges_m


def check_strata(strata: list[Stratum], table: Table) -> None:
    if empty := [stratum.text for stratum in strata if not stratum.rows.any()]:
        raise problem(table.place, "no sample lies at {empty}. Change depth_layers_m.", empty=listed(empty))
    if (outside := ~np.any([stratum.rows for stratum in strata], axis=0)).any():
        rows = table.row_numbers(outside)
        warn(about(table.place, "rows {rows} lie outside depth_layers_m and are left out.", rows=rows))
    edges = [0, *(edge for stratum in strata for edge in (stratum.top_cm, stratum.bottom_cm))]
    if gaps := listed(f"{low:g}–{high:g} cm" for low, high in zip(edges[::2], edges[1::2], strict=False) if high > low):
        warn(
            about(
                table.place,
                "nothing was sampled at {gaps}, so no volume counts that soil. depth_layers_m can close the gaps.",
                gaps=gaps,
            )
        )
    layers = listed(stratum.text for stratum in strata)
    if not strata[0].is_assumed:
        note(about(table.place, "the depth layers are {layers}.", layers=layers))
