"""A raster that is read a window at a time, and arithmetic on such rasters."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from affine import Affine
from pyproj import CRS
from rasterio.enums import Resampling
from rasterio.warp import reproject

from soilgrid.grid.crs import Bounds, is_mercator, longitude_latitude, project, project_bounds, same_crs
from soilgrid.grid.outlines import to_pixels
from soilgrid.grid.tiles import Window, map_tiles
from soilgrid.messages import InputError, tr

WINDOW_PIXELS = 2**20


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
        if array.ndim != 2 or array.rio.crs is None:
            raise InputError(
                tr(
                    "the raster needs one band and a CRS. Select a band, and call .rio.write_crs.",
                    "栅格须为单波段且带坐标系。请先选定波段，并调用 .rio.write_crs。",
                )
            )
        array = array.transpose(array.rio.y_dim, array.rio.x_dim)
        nodata, scale, offset = array.rio.nodata, array.attrs.get("scale_factor", 1), array.attrs.get("add_offset", 0)

        def read(window: Window) -> np.ndarray:
            stored = array[window.slices].to_numpy()
            return np.where(stored == nodata, np.nan, stored.astype(float) * scale + offset)

        return cls(array.shape, array.rio.transform(recalc=True), CRS(array.rio.crs), read)

    @property
    def window(self) -> Window:
        return Window(0, self.shape[0], 0, self.shape[1])

    @property
    def tile_shape(self) -> tuple[int, int]:
        """Whole blocks of the file, about WINDOW_PIXELS in all."""
        height, width = self.block_shape
        width = min(width * max(math.isqrt(WINDOW_PIXELS) // width, 1), self.shape[1])
        return height * max(WINDOW_PIXELS // (width * height), 1), width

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
        values = np.empty(window.shape)

        def fill(tile: Window) -> None:
            values[tile.relative_to(window).slices] = self.read(tile)

        map_tiles(fill, window.tiles(*self.tile_shape))
        return values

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
        # GDAL cannot warp in local coordinates, and needs no CRS of substance when both are the same.
        source_crs, target_crs = ("EPSG:3857",) * 2 if same_crs(self.crs, base.crs) else (self.crs, base.crs)

        def read(window: Window) -> np.ndarray:
            values = np.full(window.shape, np.nan)
            needed = self.window_around(base.bounds_of(window), base.crs, margin_pixels=1)
            if needed.size:
                reproject(
                    self.read(needed).astype(float),
                    values,
                    src_transform=self.transform_of(needed),
                    src_crs=source_crs,
                    src_nodata=np.nan,
                    dst_transform=base.transform_of(window),
                    dst_crs=target_crs,
                    dst_nodata=np.nan,
                    resampling=Resampling.average,
                )
            return values

        return replace(base, read=read)


Field: TypeAlias = Raster | float


def combine(function: Callable[..., Any], *fields: Field, base: Raster | None = None) -> Field:
    """Apply a function pixel by pixel, on `base` or else on the finest raster. Numbers alone give a number."""
    rasters = [field for field in fields if isinstance(field, Raster)]
    if not rasters:
        return float(function(*fields))
    base = base or min(rasters, key=lambda raster: raster.pixel_m2)
    aligned = [field.onto(base) if isinstance(field, Raster) else field for field in fields]

    def read(window: Window) -> np.ndarray:
        return function(*(field.read(window) if isinstance(field, Raster) else field for field in aligned))

    return replace(base, read=read)
