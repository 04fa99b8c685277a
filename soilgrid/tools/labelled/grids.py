"""Arguments on one grid and in a formula's units, and results back on that grid."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import xarray as xr
from affine import Affine
from numpy.typing import ArrayLike
from pyproj import CRS

from soilgrid.grid.crs import describe, require_metric, same_crs
from soilgrid.grid.lattice import Cells
from soilgrid.inputs.rasters.data_arrays import crs_of_array, map_axes, packing_of, require_map_axes, transform_of
from soilgrid.inputs.rasters.fields import NO_UNIT, Quantity, unit_factor
from soilgrid.messages import InputError, concerning, listed, problem, tr

Layer: TypeAlias = xr.DataArray | float

ALIGNED_STEPS = 1e-3  # coordinates this near, as a share of their spacing, are the same


@dataclass(frozen=True, eq=False)
class CommonGrid:
    """The dimensions, coordinates and CRS that some arrays share. `name` is that of the array it was taken from."""

    name: str
    template: xr.DataArray
    crs: CRS | None

    @classmethod
    def of(cls, given: Mapping[str, object]) -> "CommonGrid":
        """That of the array with most dimensions. Others may lack some, as a map does beside layers by depth."""
        arrays = {name: _without_band(array) for name, array in given.items() if isinstance(array, xr.DataArray)}
        if not any(array.ndim for array in arrays.values()):
            raise problem(listed(given), "give at least one as a DataArray. For plain arrays, see soilgrid.models.")
        widest = max(arrays, key=lambda name: arrays[name].ndim)
        return cls(widest, arrays[widest], crs_of_array(arrays[widest]))

    def _require_aligned(self, array: xr.DataArray, name: str) -> None:
        for dimension in array.dims:
            if dimension not in self.template.dims or not _same_axis(array[dimension], self.template[dimension]):
                raise problem(
                    name,
                    "it is not on the grid of {other}: they differ along {dimension}. Bring it onto that grid first, "
                    "as with .rio.reproject_match.",
                    other=self.name,
                    dimension=dimension,
                )
        array_crs, shared = crs_of_array(array), self.crs
        is_same = same_crs(array_crs, shared) if array_crs and shared else array_crs is shared
        if not is_same and (array_crs or map_axes(array)):
            first, second = (describe(crs) if crs else tr("no CRS") for crs in (array_crs, shared))
            raise problem(
                name,
                "it has {first}, but {other} has {second}. Use .rio.reproject_match, or .rio.write_crs if one is lost.",
                first=first,
                second=second,
                other=self.name,
            )

    def values(self, given: Layer, quantity: Quantity, name: str) -> np.ndarray:
        """In the quantity's unit and the grid's shape, with NaN for no-data. Nothing is resampled."""
        if isinstance(given, xr.DataArray):
            given = _without_band(given)
            self._require_aligned(given, name)
            spread = given.variable.copy(data=measured(given, quantity, name)).set_dims(self.template.sizes)
            return spread.to_numpy()
        if isinstance(given, bool) or not isinstance(given, int | float | np.number) or np.isnan(given):
            raise problem(name, "give a number or a DataArray.")
        return np.broadcast_to(measured(xr.DataArray(given), quantity, name), self.template.shape)

    def labelled(self, values: ArrayLike, name: str, long_name: str, units: str) -> xr.DataArray:
        described = {"long_name": long_name, "units": units}
        array = xr.DataArray(np.array(values, float), self.template.coords, self.template.dims, name, described)
        if self.crs and self.template.rio.grid_mapping in array.coords:
            return array.rio.write_grid_mapping(self.template.rio.grid_mapping)
        return array.rio.write_crs(self.crs) if self.crs else array

    def north_up(self) -> "NorthUp":
        """For a formula that measures lengths."""
        axes = require_map_axes(self.template, self.name)
        if self.template.ndim != 2:
            raise problem(self.name, "it has more dimensions than y and x. Select one map.")
        with concerning(self.name):
            crs = require_metric(self.crs)
        return NorthUp(transform_of(self.template, self.name), crs, is_transposed=self.template.dims != axes)


@dataclass(frozen=True)
class NorthUp:
    """Turns an array so that row 0 is in the north and column 0 in the west, and back."""

    transform: Affine  # of the array as it was given
    crs: CRS
    is_transposed: bool

    def _flipped(self, values: np.ndarray) -> np.ndarray:
        return values[:: 1 if self.transform.e < 0 else -1, :: 1 if self.transform.a > 0 else -1]

    def turn(self, values: np.ndarray) -> np.ndarray:
        return np.array(self._flipped(values.T if self.is_transposed else values), order="C")

    def turn_back(self, values: np.ndarray) -> np.ndarray:
        return self._flipped(values).T if self.is_transposed else self._flipped(values)


def _without_band(array: xr.DataArray) -> xr.DataArray:
    """rioxarray opens even a single band as a dimension."""
    array = array.squeeze("band") if array.sizes.get("band") == 1 else array
    return array if "band" in array.dims else array.drop_vars("band", errors="ignore")


def _same_axis(first: xr.DataArray, second: xr.DataArray) -> bool:
    if first.size != second.size:
        return False
    if first.dtype.kind != "f" or second.dtype.kind != "f":
        return np.array_equal(first, second)
    spacing = np.abs(np.diff(second)).min() if second.size > 1 else 0
    return np.allclose(first, second, rtol=1e-12, atol=ALIGNED_STEPS * spacing)


def measured(array: xr.DataArray, quantity: Quantity, name: str) -> np.ndarray:
    """Unpacked, and converted from its `units`. Without that attribute, it is taken to be in the quantity's unit."""
    if array.dtype.kind not in "biuf":
        raise problem(name, "it does not hold numbers.")
    packing, stored = packing_of(array), array.to_numpy().astype(float)
    is_missing = np.isin(stored, [packing.as_stored(value) for value in packing.nodata])
    is_missing |= (stored < packing.as_stored(packing.valid[0])) | (stored > packing.as_stored(packing.valid[1]))
    unit = str(array.attrs.get("units", "")).strip()
    values = np.where(is_missing, np.nan, stored * packing.scale + packing.offset) * _factor(unit, quantity, name)
    if (impossible := np.isinf(values) | (values < quantity.low) | (values > quantity.high)).any():
        span = f"{quantity.low:g}–{quantity.high:g} {quantity.unit}".removesuffix(" 1").removesuffix(" fraction")
        raise problem(
            name,
            "{value:.7g} is outside the possible {span}. Make no-data NaN, and state another unit in attrs['units'].",
            value=values[impossible].flat[0],
            span=span,
        )
    if not unit and np.mean(values > quantity.usual_high) > np.mean(values <= quantity.usual_high):
        raise problem(
            name,
            "most values are over {usual:g} {unit}, which is implausible. Give a DataArray with attrs['units'].",
            usual=quantity.usual_high,
            unit=quantity.unit,
        )
    return values


def _factor(unit: str, quantity: Quantity, name: str) -> float:
    if not unit or not quantity.has_unit:
        return 1.0
    is_pure_number = unit.lower() in NO_UNIT and unit.lower() not in ("unknown", "n/a", "na")
    factor = unit_factor("fraction" if is_pure_number else unit, quantity)
    if factor is None or (is_pure_number and "fraction" not in quantity.units):
        raise unfit_units(name, unit, quantity.unit)
    return factor


def unfit_units(name: str, unit: str, needed: str) -> InputError:
    return problem(
        name,
        "its units, {unit}, cannot be converted to {needed}. Convert it, or correct attrs['units'].",
        unit=unit,
        needed=needed,
    )


def to_dataset(cells: gpd.GeoDataFrame) -> xr.Dataset:
    """The columns of a fishnet as the variables of a Dataset, with its CRS; NaN where there is no cell.

    `x` and `y` become the coordinates, in metres. Every other column must hold numbers, and keeps its unit.

    >>> import shapely, soilgrid
    >>> cells = soilgrid.fishnet(gpd.GeoDataFrame(geometry=[shapely.box(5e5, 3e6, 501_500, 3_001_000)], crs=4547))
    >>> to_dataset(cells)["area_km2"].values
    array([[1. , 0.5]])
    """
    import rioxarray  # noqa: F401  (adds .rio; slow to import)

    squares = Cells.recognise(cells)
    if squares is None or len(set(zip(squares.row, squares.col, strict=True))) < len(squares):
        raise problem("cells", "give the squares of one fishnet, each once and in its own CRS.")
    columns = cells.drop(columns=[cells.geometry.name, "x", "y"], errors="ignore")
    if texts := listed(name for name in columns if columns[name].dtype.kind not in "biuf"):
        raise problem(texts, "it does not hold numbers.")
    variables: dict[str, Any] = {
        name: (("y", "x"), squares.spread(columns[name].to_numpy(float, na_value=np.nan))) for name in columns
    }
    grid = squares.grid
    axes = {"y": ("y", grid.y, {"units": "m"}), "x": ("x", grid.x, {"units": "m"})}
    return xr.Dataset(variables, axes).rio.write_crs(grid.crs).rio.write_transform(grid.transform)
