"""Where a DataArray lies, and how its values are stored."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from affine import Affine
from pyproj import CRS

from soilgrid.grid.raster import even_step, valid_range
from soilgrid.grid.tiles import Window
from soilgrid.inputs.rasters.nodata import Packing
from soilgrid.messages import concerning, problem

AXES = (("y", "x"), ("lat", "lon"), ("latitude", "longitude"))
SAME_PLACE_PIXELS = 1e-6


def map_axes(array: xr.DataArray | xr.Dataset) -> tuple[str, str] | None:
    """The names of its y and x, if it has both with their coordinates."""
    return next((axes for axes in AXES if set(axes) <= set(array.indexes) & set(array.dims)), None)


def require_map_axes(array: xr.DataArray | xr.Dataset, place: object) -> tuple[str, str]:
    if axes := map_axes(array):
        return axes
    raise problem(place, "a raster needs the dimensions y and x, or lat and lon, with their coordinates. Give it them.")


def crs_of_array(array: xr.DataArray | xr.Dataset) -> CRS | None:
    import rioxarray  # noqa: F401  (adds .rio; slow to import)

    return CRS(array.rio.crs.to_wkt()) if array.rio.crs else None


def transform_of(array: xr.DataArray | xr.Dataset, place: object) -> Affine:
    """From the coordinates, since slicing leaves the stored transform stale. Where that still fits, it is exact."""
    import rioxarray  # noqa: F401

    y, x = require_map_axes(array, place)
    mapping = array.coords.get(array.rio.grid_mapping)
    stored = [float(term) for term in mapping.attrs.get("GeoTransform", "").split()] if mapping is not None else []
    west, width, _, north, _, height = stored or [np.nan] * 6
    with concerning(place):
        (west, width), (north, height) = _edge_and_step(array[x], west, width), _edge_and_step(array[y], north, height)
    if np.isnan(width + height):
        raise problem(place, "one row or column does not show the size of a pixel. Call .rio.write_transform.")
    return Affine(width, 0, west, 0, height, north)


def _edge_and_step(axis: xr.DataArray, stored_edge: float, stored_step: float) -> tuple[float, float]:
    centres = axis.to_numpy()
    pixels = (centres - stored_edge) / stored_step - 0.5
    first = np.round(pixels[0])
    if np.abs(pixels - first - np.arange(len(centres))).max() < SAME_PLACE_PIXELS:
        return float(stored_edge + first * stored_step), stored_step
    step = even_step(centres, axis.name) if len(centres) > 1 else stored_step
    return float(centres[0]) - step / 2, step


def packing_of(array: xr.DataArray) -> Packing:
    """What is still to be applied. What xarray has applied is in the encoding, and no longer in the attributes."""
    scale, offset = float(array.attrs.get("scale_factor", 1)), float(array.attrs.get("add_offset", 0))
    packing = Packing.of(array.dtype, scale, offset, array.attrs.get("nodata"), array.attrs)
    return replace(packing, valid=valid_range(array))


def months_along(array: xr.DataArray, dimension: Hashable) -> list[int] | None:
    """From 0, if the coordinates are dates or the numbers of months."""
    axis = array[dimension]
    if axis.dtype.kind == "M":
        return (axis.dt.month.to_numpy() - 1).tolist()
    return [int(month) - 1 for month in axis] if dimension == "month" and set(axis.values) == {*range(1, 13)} else None


@dataclass(frozen=True, eq=False)
class StoredValues:
    """Gives a copy of each window, which the decoder may change."""

    values: np.ndarray

    def __call__(self, window: Window) -> np.ndarray:
        return self.values[window.slices].astype(float, order="C")


def bands_of(array: xr.DataArray, place: object) -> list[tuple[StoredValues, int | None]]:
    """Each band, with its month if it has one."""
    axes = require_map_axes(array, place)
    array = array.squeeze([name for name in array.dims if name not in axes and array.sizes[name] == 1])
    if array.ndim > 3 or array.dtype.kind not in "biuf" or not array.size:
        raise problem(place, "a raster holds numbers, along y, x and at most one more dimension. Select from it.")
    array = array.transpose(..., *axes)
    stack = array.to_numpy().reshape(-1, *array.shape[-2:])
    months = months_along(array, array.dims[0]) if array.ndim == 3 else None
    return [(StoredValues(band), months[number] if months else None) for number, band in enumerate(stack)]
