"""Vertical sections through the voxels, along given lines or through the worst borehole."""

from collections.abc import Mapping
from dataclasses import dataclass
from string import ascii_uppercase

import numpy as np
import pandas as pd
import shapely

from soilgrid.studies.capacity.compute.boreholes.clean_depth import CleanDepth
from soilgrid.studies.capacity.compute.boreholes.voxels import Voxels
from soilgrid.studies.capacity.inputs import Boreholes
from soilgrid.studies.shared.area import Area

CORRIDOR = 0.4  # of the boreholes' spacing, on either side


@dataclass(frozen=True, eq=False)
class CrossSection:
    """Arrays have a value for each step along the line, and are NaN outside the cells."""

    name: str
    line: shapely.LineString
    edges_m: np.ndarray  # of the steps
    edges_cm: np.ndarray  # of the voxels
    xy: np.ndarray
    mg_kg: Mapping[str, np.ndarray]  # (steps, depths), by pollutant, the worst first
    targets: Mapping[str, np.ndarray]
    clean_depth_m: np.ndarray
    is_open_ended: np.ndarray
    corridor_m: float
    samples: pd.DataFrame  # those in the corridor, with the borehole's `name` and `distance_m`


def cut_sections(area: Area, boreholes: Boreholes, voxels: Voxels, depth: CleanDepth) -> list[CrossSection]:
    """Of the pollutants that pass their targets anywhere, or else of the one that comes closest."""
    cells, highest = area.cells, {}
    for name in voxels.names:
        highest[name] = np.nanmax(np.divide(*voxels.under(name, np.arange(len(cells)))))
    ranked = sorted(highest, key=lambda name: -highest[name])
    names = [name for name in ranked if highest[name] > 1] or ranked[:1]
    corridor_m = float(f"{CORRIDOR * (area.outline.area / len(boreholes.xy)) ** 0.5:.2g}")
    lines, sections = boreholes.sections or _through_worst(area, boreholes, voxels.samples), []
    for letter, line in zip(ascii_uppercase, lines if names else [], strict=False):
        edges_m = np.linspace(0, line.length, int(np.ceil(line.length / cells.grid.cell_size - 1e-9)) + 1)
        xy = shapely.get_coordinates(shapely.line_interpolate_point(line, (edges_m[1:] + edges_m[:-1]) / 2))
        cell = cells.touching(xy)
        inside = np.where(cell < 0, np.nan, 1)
        cut = {name: np.array(voxels.under(name, cell)) * inside[:, None] for name in names}
        borehole = voxels.samples["borehole"].to_numpy(int)
        places = shapely.points(boreholes.xy)[borehole]
        samples = voxels.samples.assign(
            name=boreholes.names[borehole], distance_m=shapely.line_locate_point(line, places)
        )
        sections.append(
            CrossSection(
                name=letter,
                line=line,
                edges_m=edges_m,
                edges_cm=voxels.edges_cm,
                xy=xy,
                mg_kg={name: both[0] for name, both in cut.items()},
                targets={name: both[1] for name, both in cut.items()},
                clean_depth_m=depth.depth_m[cell] * inside,
                is_open_ended=depth.is_open_ended[cell] & (cell >= 0),
                corridor_m=corridor_m,
                samples=samples[shapely.dwithin(line, places, corridor_m)],
            )
        )
    return sections


def _through_worst(area: Area, boreholes: Boreholes, samples: pd.DataFrame) -> list[shapely.LineString]:
    """From west to east and from south to north, across the study area."""
    places = boreholes.xy[samples.sort_values("times_target", ascending=False, kind="stable")["borehole"]]
    inside = places[shapely.intersects_xy(area.outline, *places.T)]
    x, y = inside[0] if len(inside) else shapely.get_coordinates(area.outline.point_on_surface())[0]
    west, south, east, north = area.outline.bounds
    across = shapely.intersection(shapely.linestrings([[(west, y), (east, y)], [(x, south), (x, north)]]), area.outline)
    return [shapely.LineString(np.reshape(cut.bounds, (2, 2))) for cut in across if cut.length]
