"""The samples as boreholes, for a study with a [depth] section."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import shapely
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from soilgrid.inputs.laboratory.screening import column_for
from soilgrid.inputs.source import Source
from soilgrid.inputs.tables.depths import sample_depths_cm
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.vectors.layers import LINES
from soilgrid.messages import Topic, about, listed, note, problem, regarding, tr
from soilgrid.studies.capacity.inputs import Boreholes, Stratum
from soilgrid.studies.capacity.read.depths import MOST_DEPTHS, check_strata, edges_around, layer_numbers
from soilgrid.studies.capacity.schema import CapacityStudy, DepthOptions, SitePollutant
from soilgrid.studies.shared.inputs import Pollution
from soilgrid.studies.shared.read.reader import InputReader

SAME_BOREHOLE_M = 0.3
USUAL_EDGES_CM = (50, 150, 300, 450, 600, 800, 1000, 1500, 2000, 3000, 5000)
MOST_VOXELS, MOST_SECTIONS = 20_000_000, 12


@regarding(Topic.VOLUMES)
def read_boreholes(
    study: CapacityStudy, options: DepthOptions, table: Table, pollution: Pollution, reader: InputReader
) -> tuple[Boreholes, list[Stratum]]:
    source = study.samples
    depths_cm = sample_depths_cm(table, source.top, source.bottom, source.depth, source.depth_unit, needed=True)
    assert depths_cm is not None
    top_cm, bottom_cm = depths_cm
    if (is_reversed := top_cm > bottom_cm).any():
        raise problem(
            table.place,
            "rows {rows} have their top below their bottom. Swap them.",
            rows=table.row_numbers(is_reversed),
        )
    if not bottom_cm.any():
        raise problem(table.place, "every depth is 0. Give the depths, or remove [depth].")
    edges_m = study.capacity.depth_layers_m or edges_around(table, top_cm, bottom_cm)
    edges_cm = _edges_cm(table, top_cm, bottom_cm, edges_m)
    layer = layer_numbers(top_cm, bottom_cm, np.array(edges_cm))
    strata = [Stratum(*ends, layer == index, index == 0) for index, ends in enumerate(pairwise(edges_cm))]
    check_strata(strata, table)
    number, xy = _join_places(table, pollution.xy)
    location = column_for(table, "location", source)
    names = pd.Series(table.texts(location, "id").to_numpy() if location else pollution.sample_names)
    boreholes = Boreholes(
        number=number,
        names=names.groupby(number).agg(borehole_name).to_numpy(),
        xy=xy,
        top_cm=top_cm,
        bottom_cm=bottom_cm,
        method=options.method,
        voxel_cm=options.voxel_m * 100,
        vertical_ranges_m={
            name: keys.vertical_range_m for name, keys in study.pollutant.items() if keys.vertical_range_m
        },
        sections=(reader.collect_errors(_read_sections, options.sections, reader) or []) if options.sections else [],
    )
    voxels = len(reader.known_cells or ()) * sum(len(boreholes.voxel_edges_cm(stratum)) - 1 for stratum in strata)
    if voxels > MOST_VOXELS and options.method != "layers":
        raise problem(
            "[depth] voxel_m",
            "there would be {voxels:,} voxels, over the limit of {most:,}. Set a larger voxel_m or cell_size.",
            voxels=voxels,
            most=MOST_VOXELS,
        )
    return boreholes, [replace(layer, rows=boreholes.overlapping(layer.top_cm, layer.bottom_cm)) for layer in strata]


def check_depth_keys(study: CapacityStudy, keys: Mapping[str, SitePollutant], reader: InputReader) -> None:
    method = study.depth.method if study.depth else "layers"
    if method == "3d" and study.interpolation.method == "idw":
        reader.require(None, '[interpolation] method = "kriging"', '[depth] method = "3d"')
    for name, given in keys.items():
        if given.vertical_range_m:
            reader.require(study.depth, "[depth]", f"[pollutant.{name}] vertical_range_m")
            reader.require(given.variogram, "variogram", f"[pollutant.{name}] vertical_range_m")
        if given.variogram and method != "layers":
            needer = tr("In three dimensions, the variogram of {name}", name=name)
            reader.require(given.vertical_range_m, f"[pollutant.{name}] vertical_range_m", needer)
            if study.interpolation.transform != "log":
                reader.require(None, '[interpolation] transform = "log"', needer)


def borehole_name(ids: pd.Series) -> str:
    """What its samples' ids share before their depths or numbers; or else the first of them.

    >>> [borehole_name(pd.Series(ids)) for ids in (["S-12-1", "S-12-2"], ["B3 0-0.5", "B3 1-1.5"], ["S10", "S11"])]
    ['S-12', 'B3', 'S10']
    """
    first = str(ids.iloc[0])
    ends = [match.start() for match in re.finditer(r"[-_ (（/]", first)] if ids.nunique() > 1 else []
    stems = [first[:end] for end in ends if ids.astype(str).str.startswith(first[: end + 1]).all()]
    return stems[-1] if stems and re.search(r"\d", stems[-1]) else first


def _edges_cm(table: Table, top_cm: np.ndarray, bottom_cm: np.ndarray, given_m: list[float]) -> list[float]:
    """From the surface to the deepest sample, or the depth to clean soil would pass over some of them."""
    deepest_cm = float(bottom_cm.max())
    if given_m:
        given_cm = np.round(np.array(given_m) * 100, 6).tolist()
        if given_cm[0] == 0 and given_cm[-1] >= deepest_cm:
            return given_cm
        note(
            about(
                table.place,
                "with [depth], the layers reach from the surface to the deepest sample, at {deepest_m:g} m.",
                deepest_m=deepest_cm / 100,
            )
        )
        inner_cm = [edge for edge in given_cm if 0 < edge < deepest_cm]
    else:
        tops, bottoms = np.unique(np.column_stack([top_cm, bottom_cm]), axis=0).T
        if len(tops) <= MOST_DEPTHS and (tops < bottoms).all() and np.array_equal(tops, np.r_[0, bottoms[:-1]]):
            return [0.0, *bottoms.tolist()]
        inner_cm = [float(edge) for edge in USUAL_EDGES_CM if edge < deepest_cm]
    edges_cm = [0.0, *inner_cm, deepest_cm]
    sampled = np.unique(layer_numbers(top_cm, bottom_cm, np.array(edges_cm)))  # an empty layer joins its neighbour
    return [0.0, *(edges_cm[layer + 1] for layer in sampled[:-1]), deepest_cm]


def _join_places(table: Table, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's borehole, and the place of each borehole."""
    places, place_of = np.unique(xy, axis=0, return_inverse=True)
    tree = KDTree(places)
    _, borehole = connected_components(tree.sparse_distance_matrix(tree, SAME_BOREHOLE_M), directed=False)
    number, first = borehole[place_of.ravel()], np.unique(borehole, return_index=True)[1]
    if (is_moved := np.hypot(*(places[first][number] - xy).T) > 1e-3).any():
        note(
            about(
                table.place,
                "rows {rows} lie within {reach_m:g} m of another sample, and are taken to be of its borehole.",
                rows=table.row_numbers(is_moved),
                reach_m=SAME_BOREHOLE_M,
            )
        )
    return number, places[first]


def _read_sections(source: Source, reader: InputReader) -> list[shapely.LineString]:
    table = reader.layer(source, LINES)
    assert table.shapes is not None
    lines = shapely.get_parts(shapely.line_merge(table.shapes.to_numpy(), directed=True))
    if len(lines) > MOST_SECTIONS:
        raise problem(source, "it has {count} lines. Give at most {most}.", count=len(lines), most=MOST_SECTIONS)
    if (
        reader.area
        and (outside := np.flatnonzero(shapely.length(shapely.intersection(lines, reader.outline)) == 0)).size
    ):
        raise problem(source, "lines {lines} do not cross the study area. Remove them.", lines=listed(outside + 1))
    return list(lines)
