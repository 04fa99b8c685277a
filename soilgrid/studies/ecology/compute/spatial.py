"""Where to sample, and hazard quotients between the sites."""

from collections.abc import Mapping
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from soilgrid.geostats.interpolator import fit_interpolator
from soilgrid.geostats.surface import Surface
from soilgrid.grid.crs import coordinates
from soilgrid.messages import Topic, regarding
from soilgrid.studies.ecology.inputs import Inputs

NEAR_M, FINE_M, COARSE_M = 100, 40, 200
FEWEST_KRIGED = 30


@dataclass(frozen=True, eq=False)
class HqSurface:
    hq: np.ndarray
    fit: Mapping[str, object]


def sampling_design(source: shapely.Geometry, reach_m: float, crs: CRS) -> gpd.GeoDataFrame:
    """Two square lattices through the middle of the source. Distances are from its edge."""
    centre, parts = shapely.get_coordinates(source.centroid)[0], []
    for spacing_m, nearest_m, farthest_m in ((FINE_M, -1, NEAR_M), (COARSE_M, NEAR_M, reach_m)):
        steps = int((np.abs(np.reshape(source.bounds, (2, 2)) - centre).max() + farthest_m) // spacing_m) + 1
        offsets = spacing_m * np.arange(-steps, steps + 1)
        x, y = (axis.ravel() for axis in np.meshgrid(centre[0] + offsets, centre[1] - offsets))
        away_m = shapely.distance(source, shapely.points(x, y)).round(6)
        parts.append(
            pd.DataFrame({"spacing_m": float(spacing_m), "x": x, "y": y})[(away_m > nearest_m) & (away_m <= farthest_m)]
        )
    table = pd.concat(parts, ignore_index=True)
    table.insert(0, "name", [f"P{number + 1:03}" for number in table.index])
    table = table.assign(**coordinates(table["x"], table["y"], crs))
    return gpd.GeoDataFrame(table, geometry=shapely.points(table["x"], table["y"]), crs=crs)


@regarding(Topic.MAPS)
def hq_surfaces(sites: pd.DataFrame, inputs: Inputs) -> dict[str, HqSurface]:
    """Of each line and of the integrated index, if enough sites have it."""
    surfaces = {}
    for name in sites.filter(regex="_hq$").columns:
        scored = sites.dropna(subset=name)
        if len(scored) >= FEWEST_KRIGED and scored[name].nunique() > 1:
            xy, hq = scored[["x", "y"]].to_numpy(), scored[name].to_numpy()
            fitted = fit_interpolator(xy, 1 + hq, name=name, **dict(inputs.interpolation))  # 0 has no logarithm
            by_cell = Surface.of(fitted, inputs.cells).mean - 1
            surfaces[name] = HqSurface(by_cell.clip(hq.min(), hq.max()), fitted.summary())
    return surfaces
