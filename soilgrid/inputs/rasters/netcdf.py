"""NetCDF variables by their own axes. GDAL takes the last two dimensions for y and x, whatever they are."""

import io
import re
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from affine import Affine

from soilgrid.grid.raster import even_step
from soilgrid.grid.tiles import Window
from soilgrid.inputs.rasters.nodata import Packing
from soilgrid.inputs.source import Source
from soilgrid.inputs.text import as_utf8
from soilgrid.messages import concerning, problem

HDF5_MARK, CLASSIC_MARKS = b"\x89HDF", (b"CDF\x01", b"CDF\x02")
AXES = {
    "lon": r"lon|long|longitudes?|经度|degrees?_?e(?:ast)?",
    "lat": r"lat|latitudes?|纬度|degrees?_?n(?:orth)?",
    "x": r"x|easting|projection_x_coordinate",
    "y": r"y|northing|projection_y_coordinate",
}
DEFAULT_FILL = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295, "f4": 9.969209968386869e36}
DEFAULT_FILL["f8"] = DEFAULT_FILL["f4"]


def engine_for(start: bytes) -> str | None:
    return "h5netcdf" if start.startswith(HDF5_MARK) else "scipy" if start.startswith(CLASSIC_MARKS) else None


def engine_of(path: Path) -> str | None:
    try:
        with path.open("rb") as stream:
            return engine_for(stream.read(4))
    except OSError:
        return None  # the reader that is tried next says why


def open_netcdf(content: Path | bytes, source: Source, group: str | None = None) -> Any:
    """An xarray Dataset of the values as they are stored."""
    import xarray  # slow to import

    engine = engine_of(content) if isinstance(content, Path) else engine_for(content)
    options: dict[str, Any] = {"group": group, "phony_dims": "sort"} if engine == "h5netcdf" else {}
    try:
        file = content if isinstance(content, Path) else io.BytesIO(content)
        return xarray.open_dataset(file, engine=engine, decode_cf=False, **options)
    except (OSError, ValueError, TypeError, IndexError) as error:
        raise problem(
            source, "it cannot be read as NetCDF ({error}). Check that the file is whole.", error=str(error)[:200]
        ) from None


def text_attribute(variable: Any, *names: str) -> str:
    value = next((variable.attrs[name] for name in names if name in variable.attrs), "")
    return as_utf8(value if isinstance(value, bytes) else str(value).encode("utf-8", "surrogateescape")).strip()


def find_axes(dataset: Any, variable: Any) -> dict[str, Any]:
    """The coordinates along a variable's dimensions, as lon, lat, x and y."""
    axes: dict[str, Any] = {}
    for name in dataset.variables:
        axis = dataset[name]
        if axis.ndim != 1 or axis.dims[0] not in variable.dims or axis.dtype.kind not in "iuf":
            continue
        clues = [str(name), *(text_attribute(axis, key) for key in ("units", "standard_name", "long_name", "axis"))]
        for role, pattern in AXES.items():
            if any(re.fullmatch(pattern, clue, re.IGNORECASE) for clue in clues):
                axes.setdefault(role, axis)
                break
    return axes


def packing_of(variable: Any) -> Packing:
    stored, attributes = np.dtype(variable.dtype.str[1:]), dict(variable.attrs)
    kind, fill = stored, None if "_FillValue" in attributes else DEFAULT_FILL.get(stored.str[1:])
    if stored.kind == "i" and text_attribute(variable, "_Unsigned").lower() == "true":
        kind, fill = np.dtype(f"u{stored.itemsize}"), None
        for name in {"_FillValue", "missing_value", "valid_range", "valid_min", "valid_max"} & set(attributes):
            attributes[name] = np.asarray(attributes[name]).astype(int).astype(kind)
    scale, offset = (np.ravel(attributes.get(*given))[0] for given in (("scale_factor", 1), ("add_offset", 0)))
    return Packing.of(kind, float(scale), float(offset), fill, attributes)


def unpacked(axis: Any) -> np.ndarray:
    packing = packing_of(axis)
    values = axis.to_numpy()
    return values if (packing.scale, packing.offset) == (1, 0) else values * packing.scale + packing.offset


def days_of(axis: Any) -> np.ndarray | None:
    """The dates along a time axis, to the day; None for another axis, or a calendar that is not the real one."""
    units = re.match(r"(\w+?)s? since (\d+)-(\d+)-(\d+)", text_attribute(axis, "units").lower())
    lengths = {"second": 1 / 86400, "minute": 1 / 1440, "hour": 1 / 24, "day": 1, "month": 365.25 / 12}
    is_real = re.fullmatch(r"|standard|.*gregorian", text_attribute(axis, "calendar").lower())
    if not units or units[1] not in lengths or not is_real or int(units[2]) < 1583:
        return None
    month = np.datetime64(f"{int(units[2]):04d}-01") + np.timedelta64(int(units[3]) - 1, "M")
    start = month.astype("datetime64[D]") + np.timedelta64(14 if units[1] == "month" else int(units[4]) - 1, "D")
    return start + np.floor(axis.to_numpy() * float(lengths[units[1]])).astype("timedelta64[D]")


@dataclass(frozen=True)
class Slice:
    """Reads windows of one band, north up. The file is opened each time, or Windows would keep it locked."""

    path: Path
    variable: str
    index: tuple[int | str, ...]  # "y" and "x" stand for those axes
    shape: tuple[int, int]
    is_reversed: tuple[bool, bool]
    kind: np.dtype
    source: Source

    def __call__(self, window: Window) -> np.ndarray:
        spans: dict[int | str, slice] = {}
        for axis, span, size, is_reversed in zip("yx", window.slices, self.shape, self.is_reversed, strict=True):
            spans[axis] = slice(size - span.stop, size - span.start) if is_reversed else span
        try:
            values = self._stored(tuple(spans.get(place, place) for place in self.index))
        except (OSError, ValueError) as error:
            raise problem(
                self.source,
                "it cannot be read as NetCDF ({error}). Check that the file is whole.",
                error=str(error)[:200],
            ) from None
        values = values.T if self.index.index("x") < self.index.index("y") else values
        values = np.flip(values, tuple(np.flatnonzero(self.is_reversed).tolist()))
        return values.astype(self.kind, copy=False).astype(float, order="C")

    def _stored(self, index: tuple[Any, ...]) -> np.ndarray:
        if engine_of(self.path) == "h5netcdf":
            import h5py

            with h5py.File(self.path, "r") as file:
                return file[self.variable][index]
        from scipy.io import netcdf_file

        with netcdf_file(self.path, mmap=True) as file:
            return file.variables[self.variable].data[index].copy()


@dataclass(frozen=True)
class Variable:
    transform: Affine
    is_degrees: bool
    packing: Packing
    unit: str
    slices: list[Slice]
    block_shape: tuple[int, int]
    months: list[int | None]  # of each slice, from 0


def read_variable(path: Path, name: str, source: Source) -> Variable | None:
    """None where GDAL does as well or better: with projected axes in the usual order, or with none to be found."""
    if not engine_of(path):
        return None
    group, _, leaf = name.rpartition("/")
    with open_netcdf(path, source, group or None) as dataset:
        if leaf not in dataset.variables:
            return None
        variable = dataset[leaf]
        axes = find_axes(dataset, variable)
        is_degrees = "lon" in axes and "lat" in axes
        y, x = (axes.get(role) for role in (("lat", "lon") if is_degrees else "yx"))
        if x is None or y is None or x.dims == y.dims or min(x.size, y.size) < 2:
            return None
        if not is_degrees and variable.dims[-2:] == (*y.dims, *x.dims):
            return None
        xs, ys = unpacked(x), unpacked(y)
        if is_degrees and np.abs(xs).max() > 720:  # metres, under the names of degrees
            is_degrees = False
        elif is_degrees and np.abs(np.diff(xs.astype(float))).max() > 180:
            xs = np.unwrap(xs, period=360)
        with concerning(source):
            width, height = even_step(xs, x.name), even_step(ys, y.name)
        west, north = float(xs.min()) - abs(width) / 2, float(ys.max()) + abs(height) / 2
        metres = 1000 if text_attribute(x, "units").lower().startswith(("km", "kilomet")) else 1
        transform = Affine(*(metres * term for term in (abs(width), 0, west, 0, -abs(height), north)))
        packing, roles = packing_of(variable), {y.dims[0]: "y", x.dims[0]: "x"}
        indexes: list[Any] = list(product(*(roles.get(dim) or range(size) for dim, size in variable.sizes.items())))
        slices = [
            Slice(path, name, index, (y.size, x.size), (height > 0, width < 0), packing.kind, source)
            for index in indexes
        ]
        months: list[int | None] = [None] * len(slices)
        for position, dim in enumerate(variable.dims):
            if (days := days_of(dataset[dim])) is not None:
                numbers = days.astype("datetime64[M]").astype(int) % 12
                months = [int(numbers[index[position]]) for index in indexes]
        chunks = dict(zip(variable.dims, variable.encoding.get("chunksizes") or (), strict=False))
        block_shape = chunks.get(y.dims[0], 512), chunks.get(x.dims[0], 512)
        unit = text_attribute(variable, "units", "unit")
        return Variable(transform, is_degrees, packing, unit, slices, block_shape, months)
