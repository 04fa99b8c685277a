"""The wind kernel on the grid of a DataArray."""

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr

from soilgrid.grid.crs import to_crs
from soilgrid.grid.lattice import Grid
from soilgrid.inputs.rasters.data_arrays import require_map_axes
from soilgrid.messages import about, concerning, listed, problem, require_known, warn
from soilgrid.models import WindRose
from soilgrid.models import diffusion as diffusion_on_grid
from soilgrid.tools.labelled.grids import CommonGrid


def diffusion(
    like: xr.DataArray | xr.Dataset,
    factories: gpd.GeoDataFrame,
    rose: WindRose,
    *,
    radius_m: float | str,
    strength: float | str = 1.0,
) -> xr.DataArray:
    """The industrial diffusion coefficient, as a mean over each cell, in s/m times the unit of strength.

        P_i = frequency_i / mean speed_i        R_i = radius * P_i / max P        for the 16 sectors i

    Downwind of each sector, the coefficient falls linearly from strength * P_i at the stack to 0 at R_i. Sources add
    up, and those outside the grid count where they reach in.

    - `like`: gives the grid, whose cells are square and in a CRS in metres. Its values are not read.
    - `factories`: points in any CRS. A polygon stands for a point inside it.
    - `rose`: from `read_wind` or `WindRose.from_records`, with speeds in m/s.
    - `radius_m`: the largest reach, in metres: a number, or the name of a column.
    - `strength`: the emission, in any one unit: a number, or the name of a column.

    A steady north wind of 2 m/s puts 0.5 pi 600² / 48 = 11,781 into the southern cell of 1,000,000 m²:

    >>> like = xr.DataArray(np.zeros((2, 2)), {"y": [3_001_500, 3_000_500], "x": [500_000, 501_000]})
    >>> import rioxarray
    >>> stack = gpd.GeoDataFrame(geometry=[shapely.Point(500_000, 3_001_000)], crs=4547)
    >>> diffusion(like.rio.write_crs(4547), stack, WindRose.from_records([0], [2]), radius_m=600).values.round(6)
    array([[0.      , 0.      ],
           [0.011781, 0.      ]])
    """
    common = CommonGrid.of({"like": _one_map(like)})
    turned = common.north_up()
    transform, (rows, cols) = turned.transform, turned.turn(common.template.to_numpy()).shape
    width_m, height_m = abs(transform.a), abs(transform.e)
    if not np.isclose(width_m, height_m, rtol=1e-7):
        raise problem(
            "like", "its cells are {width:g} by {height:g} m. Give square ones.", width=width_m, height=height_m
        )
    west = min(transform.c, transform.c + cols * transform.a)
    north = max(transform.f, transform.f + rows * transform.e)
    with concerning("factories"):
        stacks = shapely.point_on_surface(to_crs(factories, turned.crs).geometry.to_numpy())
    xy = shapely.get_coordinates(stacks)
    if len(xy) < len(factories) or not np.isfinite(xy).all():
        raise problem("factories", "some rows have no place on this grid. Correct their shapes, or drop them.")
    radii_m, strengths = _by_factory(factories, radius_m, "radius_m"), _by_factory(factories, strength, "strength")
    values = diffusion_on_grid(Grid(west, north, width_m, (rows, cols), turned.crs), xy, rose, radii_m, strengths)
    if not values.any():
        warn(about("factories", "none reaches the grid. Check their CRS, and that the radius is in metres."))
    return common.labelled(turned.turn_back(values), "diffusion", "Industrial diffusion", "s m-1")


def _one_map(like: xr.DataArray | xr.Dataset) -> xr.DataArray:
    axes = require_map_axes(like, "like")
    if isinstance(like, xr.Dataset):
        like = next((layer for layer in like.data_vars.values() if set(axes) <= set(layer.dims)), like[axes[0]])
    return like.isel({name: 0 for name in like.dims if name not in axes}, drop=True)


def _by_factory(factories: gpd.GeoDataFrame, given: float | str, name: str) -> np.ndarray:
    if isinstance(given, str):
        require_known(name, [given], list(factories.select_dtypes("number")))
        values = factories[given].to_numpy(float, na_value=np.nan)
    elif isinstance(given, int | float | np.number):
        values = np.full(len(factories), float(given))
    else:
        raise problem(name, "give a number, or the name of a column.")
    if (wrong := ~np.isfinite(values) | (values < 0)).any():
        raise problem(name, "give a number of 0 or more for the rows {rows}.", rows=listed(factories.index[wrong]))
    return values
