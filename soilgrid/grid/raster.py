"""A raster that is read a window at a time, and arithmetic on such rasters."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from affine import Affine
from pyproj import CRS

from soilgrid.engine.workers import current_workers, each_tile
from soilgrid.grid.crs import Bounds, is_mercator, longitude_latitude, project, project_bounds, same_crs
from soilgrid.grid.outlines import to_pixels
from soilgrid.grid.resampling import average
from soilgrid.grid.tiles import Window
from soilgrid.messages import InputError, tr, warn

STRAIGHT_M = 1000.0  # an edge this long bends by about 2 cm in another CRS
UNEVEN_PIXELS = 0.05  # Gaussian latitudes pass


def even_step(centres: np.ndarray, name: object) -> float:
    """The distance between the pixels along an axis; an error if they are not evenly spaced."""
    exact = centres.astype(float)
    step = float(exact[-1] - exact[0]) / (len(exact) - 1)
    rounding = float(np.spacing(np.abs(centres).max())) if centres.dtype.kind == "f" else 0
    off = np.abs(exact - np.linspace(exact[0], exact[-1], len(exact)))
    if not step or not off.max() <= UNEVEN_PIXELS * abs(step) + rounding:
        near = f"{exact[off.argmax()]:.8g}"
        raise InputError(
            tr(
                "the axis {name} is not evenly spaced near {near}. Resample the raster to a regular grid.",
                name=name,
                near=near,
            )
        )
    return step


@dataclass(frozen=True)
class Raster:
    """`read` gives the floats of a window, NaN where there is no data. Callers must not change them."""

    shape: tuple[int, int]
    transform: Affine
    crs: CRS
    read: Callable[[Window], np.ndarray]
    block_shape: tuple[int, int] = (512, 512)

    @classmethod
    def of_array(cls, values: np.ndarray, transform: Affine, crs: CRS) -> "Raster":
        return cls((values.shape[0], values.shape[1]), transform, crs, lambda window: values[window.slices])

    @classmethod
    def of(cls, raster: Any) -> "Raster":
        """From a DataArray with a CRS. Its no-data, scale and offset are applied if they are still attributes."""
        if isinstance(raster, Raster):
            return raster
        import rioxarray  # noqa: F401  (adds .rio; slow to import)

        array = raster.squeeze([dim for dim in raster.dims[:-2] if raster.sizes[dim] == 1])
        if array.ndim > 2:
            array = array.squeeze([dim for dim in array.dims if array.sizes[dim] == 1 and dim not in ("x", "y")])
        if array.ndim != 2 or array.rio.crs is None:
            raise InputError(tr("the raster needs one band and a CRS. Select a band, and call .rio.write_crs."))
        for x, y in (("lon", "lat"), ("longitude", "latitude")):
            if set(array.dims) == {x, y}:
                array = array.rename({x: "x", y: "y"})
        array = array.transpose(array.rio.y_dim, array.rio.x_dim)
        for dim in array.dims:
            if array.sizes[dim] > 2:
                even_step(array[dim].to_numpy(), dim)
        scale, offset = array.attrs.get("scale_factor", 1), array.attrs.get("add_offset", 0)
        declared = [array.attrs[name] for name in ("_FillValue", "missing_value") if name in array.attrs]
        declared = declared or [value for value in [array.rio.nodata] if value is not None]
        nodata = np.hstack([[], *declared]).astype(array.dtype if array.dtype.kind == "f" else float)
        low, high = valid_range(array)

        def read(window: Window) -> np.ndarray:
            stored = array[window.slices].to_numpy()
            is_missing = np.isin(stored, nodata) | (stored < low) | (stored > high)
            return np.where(is_missing, np.nan, stored.astype(float) * scale + offset)

        return cls(array.shape, array.rio.transform(recalc=True), CRS(array.rio.crs), read).within_180()

    def within_180(self) -> "Raster":
        """With longitudes from -180 to 180, as zones have them, if they run on towards 360."""
        t, (rows, cols), read = self.transform, self.shape, self.read
        if not self.crs.is_geographic or t.b or t.d or t.a <= 0 or t.c + t.a * (cols - 1) <= 180:
            return self
        if t.c + t.a / 2 >= 180:
            return replace(self, transform=Affine(t.a, 0, t.c - 360, 0, t.e, t.f))
        turn = round(360 / t.a)
        if abs(360 / t.a - turn) > 2 * UNEVEN_PIXELS:
            warn(
                tr(
                    "a raster's part beyond 180°E is not used, since its pixels do not divide 360°. "
                    "If that part is needed, reproject the raster."
                )
            )
            return self
        first, end = math.floor((-180 - t.c) / t.a + 1e-3), math.ceil((180 - t.c) / t.a - 1e-3)

        def read_wrapped(window: Window) -> np.ndarray:
            values = np.full(window.shape, np.nan)
            for start in (-first - turn, -first):
                place = Window(0, rows, start, start + min(cols, turn))
                if (shared := window.within(place)).size:
                    values[shared.relative_to(window).slices] = read(shared.relative_to(place))
            return values

        moved = Affine(t.a, 0, t.c + first * t.a, 0, t.e, t.f)
        return replace(self, shape=(rows, end - first), transform=moved, read=read_wrapped)

    @property
    def window(self) -> Window:
        return Window(0, self.shape[0], 0, self.shape[1])

    @property
    def tile_shape(self) -> tuple[int, int]:
        """Whole blocks of the file, with about as many pixels as a square tile."""
        (height, width), size = self.block_shape, current_workers().tile_size
        if height * width > 16 * size**2:
            return size, size
        width = min(width * max(size // width, 1), self.shape[1])
        return height * max(size**2 // (width * height), 1), width

    def position(self, col: Any, row: Any) -> tuple[Any, Any]:
        t = self.transform
        return t.c + t.a * col + t.b * row, t.f + t.d * col + t.e * row

    def transform_of(self, window: Window) -> Affine:
        t = self.transform
        x, y = self.position(window.left, window.top)
        return Affine(t.a, t.b, x, t.d, t.e, y)

    def bounds_of(self, window: Window) -> Bounds:
        x, y = self.position(np.array([window.left, window.right] * 2), np.repeat([window.top, window.bottom], 2))
        return x.min(), y.min(), x.max(), y.max()

    def window_around(self, bounds: Bounds, crs: CRS, *, margin_pixels: int = 0) -> Window:
        """The pixels that cover bounds given in another CRS; empty if there are none."""
        west, south, east, north = project_bounds(bounds, crs, self.crs)
        pixels = to_pixels(np.array([west, east] * 2), np.repeat([south, north], 2), self.transform)
        if not np.isfinite(pixels).all():
            return Window(0, 0, 0, 0)
        left, top = np.floor(pixels.min(axis=0)) - margin_pixels
        right, bottom = np.ceil(pixels.max(axis=0)) + margin_pixels
        return Window(int(top), int(bottom), int(left), int(right)).within(self.window)

    def map(self, function: Callable[[np.ndarray], np.ndarray]) -> "Raster":
        return replace(self, read=lambda window: function(self.read(window)))

    def load(self, window: Window) -> np.ndarray:
        values, tiles = np.empty(window.shape), list(window.tiles(*self.tile_shape))
        for tile, part in zip(tiles, each_tile(self.read, tiles, local=True), strict=True):
            values[tile.relative_to(window).slices] = part
        return values

    def held(self, window: Window) -> "Raster":
        """The same raster, with a window of it read once and kept."""
        values, read = self.load(window), self.read
        return replace(
            self,
            read=lambda part: values[part.relative_to(window).slices] if part.within(window) == part else read(part),
        )

    def at(self, x: np.ndarray, y: np.ndarray, crs: CRS) -> np.ndarray:
        """The pixel under each of some points that lie near each other; NaN outside."""
        window = self.window_around((x.min(), y.min(), x.max(), y.max()), crs, margin_pixels=1)
        col, row = np.floor(to_pixels(*project(x.ravel(), y.ravel(), crs, self.crs), self.transform)).T
        inside = (row >= window.top) & (row < window.bottom) & (col >= window.left) & (col < window.right)
        values = np.full(x.size, np.nan)
        if inside.any():
            rows, cols = row[inside].astype(int) - window.top, col[inside].astype(int) - window.left
            values[inside] = self.read(window)[rows, cols]
        return values.reshape(x.shape)

    def pixel_size_m(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Width and height of the pixels in these rows: on the ground for degrees and Mercator, else on the map."""
        t = self.transform
        if not (self.crs.is_geographic or is_mercator(self.crs)):
            metres = np.full(len(rows), self.crs.axis_info[0].unit_conversion_factor)
            return math.hypot(t.a, t.d) * metres, math.hypot(t.b, t.e) * metres
        geod, middle = self.crs.get_geod(), np.full(len(rows), self.shape[1] / 2)
        assert geod is not None

        def across(cols: float, down: float) -> np.ndarray:
            start = longitude_latitude(*self.position(middle - cols, rows + 0.5 - down), self.crs)
            end = longitude_latitude(*self.position(middle + cols, rows + 0.5 + down), self.crs)
            return np.nan_to_num(geod.inv(*start, *end)[2])

        return across(0.5, 0), across(0, 0.5)

    @property
    def pixel_m2(self) -> float:
        width, height = self.pixel_size_m(np.array([self.shape[0] // 2]))
        return float(width[0] * height[0])

    def onto(self, base: "Raster") -> "Raster":
        """The mean of this raster over each pixel of another."""
        if self.shape == base.shape and self.transform == base.transform and same_crs(self.crs, base.crs):
            return self
        step = int(np.clip(STRAIGHT_M / base.pixel_m2**0.5, 1, 64))

        def read(window: Window) -> np.ndarray:
            # Corners are projected on a lattice that is fixed to the base, and interpolated in between.
            rows = np.arange(window.top // step, -(-window.bottom // step) + 1) * step
            cols = np.arange(window.left // step, -(-window.right // step) + 1) * step
            x, y = base.position(*np.meshgrid(cols, rows))
            pixels = to_pixels(*project(x.ravel(), y.ravel(), base.crs, self.crs), self.transform)
            values, placed = np.full(window.shape, np.nan), pixels[np.isfinite(pixels).all(axis=1)]
            if len(placed):
                (left, top), (right, bottom) = np.floor(placed.min(axis=0)), np.ceil(placed.max(axis=0))
                needed = Window(int(top), int(bottom), int(left), int(right)).grown(1).within(self.window)
                if needed.size:
                    u, v = (pixels - [needed.left, needed.top]).T.reshape(2, *x.shape).copy()
                    known = np.require(self.read(needed), float, ["C", "W"])
                    average(known, u, v, step, window.top % step, window.left % step, values)
            return values

        return replace(base, read=read)


def valid_range(array: Any) -> tuple[float, float]:
    """CF's, for the values that the array holds: xarray unpacks them, but leaves the range as it was stored."""
    attributes = array.attrs
    ends = np.ravel(attributes.get("valid_range", [attributes.get("valid_min", 0), attributes.get("valid_max", 0)]))
    if len(ends) != 2 or ends.dtype.kind not in "iuf":
        return -np.inf, np.inf
    is_stated = [name in attributes or "valid_range" in attributes for name in ("valid_min", "valid_max")]
    valid = np.where(is_stated, ends, [-np.inf, np.inf])
    if ends.dtype.kind != "f" and ("scale_factor" in array.encoding or "add_offset" in array.encoding):
        valid += np.array([-0.5, 0.5]) * (np.dtype(array.encoding.get("dtype", float)).kind != "f")
        valid = np.sort(valid * array.encoding.get("scale_factor", 1) + array.encoding.get("add_offset", 0))
    elif ends.dtype.kind == "f" and array.dtype.kind != "f":  # a range of unpacked values, on packed ones
        valid = np.sort((valid - attributes.get("add_offset", 0)) / attributes.get("scale_factor", 1))
    return float(valid[0]), float(valid[1])


Field: TypeAlias = Raster | float


def combine(function: Callable[..., Any], *fields: Field) -> Field:
    """Apply a function pixel by pixel, on the finest raster. Numbers alone give a number."""
    rasters = [field for field in fields if isinstance(field, Raster)]
    if not rasters:
        return float(function(*fields))
    base = min(rasters, key=lambda raster: raster.pixel_m2)
    aligned = [field.onto(base) if isinstance(field, Raster) else field for field in fields]

    def read(window: Window) -> np.ndarray:
        return function(*(field.read(window) if isinstance(field, Raster) else field for field in aligned))

    return replace(base, read=read)
