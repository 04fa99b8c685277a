"""Statistics of a raster in each zone, exact by area. The raster stays in its own CRS and is read in windows."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from soilgrid.engine.cache import cached
from soilgrid.engine.workers import each_tile
from soilgrid.grid import kernels
from soilgrid.grid.kernels import COUNT, MAX, MEAN, MIN, SQUARES, SUM, WEIGHT
from soilgrid.grid.outlines import Outlines
from soilgrid.grid.raster import Field, Raster
from soilgrid.grid.tiles import Window
from soilgrid.grid.zones import Zones, outlines_in, simplest, table_for
from soilgrid.messages import require_known

STATISTICS = ("count", "sum", "mean", "min", "max", "std", "majority")


@dataclass(frozen=True, eq=False)
class Stencil:
    """Zones in the pixels of a raster: all that a tile needs to measure them."""

    outlines: Outlines
    row_weights: np.ndarray  # the ground under a pixel, in each row of the outlines' window
    centres: bool

    def _arguments(self, tile: Window, values: np.ndarray, zones: np.ndarray, patches: np.ndarray) -> Any:
        largest = ((patches[:, 1] - patches[:, 0]) * (patches[:, 3] - patches[:, 2] + 1)).max(initial=0)
        part = tile.within(self.outlines.window)
        return (
            np.require(values[part.relative_to(tile).slices], float, ["C", "W"]),
            self.row_weights[part.top - self.outlines.window.top :],
            (part.top, part.left),
            self.outlines.vertices,
            self.outlines.rings,
            self.outlines.ring_spans[zones],
            patches,
            self.centres,
            np.empty(largest),
        )

    def reaches(self, tile: Window) -> bool:
        return bool(len(self.outlines.patches(tile)[0]))

    def moments(self, tile: Window, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The zones that have data in the tile, and their moments there."""
        zones, patches = self.outlines.patches(tile)
        part = np.empty((len(zones), 7))
        kernels.moments(*self._arguments(tile, values, zones, patches), part)
        filled = part[:, WEIGHT] > 0
        return zones[filled], part[filled]

    def tally(self, tile: Window, values: np.ndarray) -> np.ndarray:
        zones, patches = self.outlines.patches(tile)
        rows = np.empty((int(((patches[:, 1] - patches[:, 0]) * (patches[:, 3] - patches[:, 2])).sum()), 3))
        rows = rows[: kernels.tally(*self._arguments(tile, values, zones, patches), rows)].copy()
        rows[:, 0] = zones[rows[:, 0].astype(int)]
        return rows

    def pooled(self, parts: Iterable[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
        """The moments of every zone, from those of the tiles."""
        whole = np.zeros((len(self.outlines), 7))
        whole[:, MIN], whole[:, MAX] = np.inf, -np.inf
        for zones, part in parts:
            whole[zones] = _pooled(whole[zones], part)
        whole[np.ix_(whole[:, WEIGHT] == 0, [SUM, MEAN, SQUARES, MIN, MAX])] = np.nan
        return whole


@dataclass(frozen=True, eq=False)
class Overlay:
    """Zones laid on a raster. Each measure is computed when first asked for."""

    zones: Zones
    raster: Raster
    centres: bool = False

    @cached_property
    def stencil(self) -> Stencil:
        outlines = outlines_in(simplest(self.zones), self.raster.crs).in_pixels(self.raster.transform)
        top, bottom, _, _ = outlines.window
        return Stencil(outlines, np.multiply(*self.raster.pixel_size_m(np.arange(top, bottom))), self.centres)

    @property
    def window(self) -> Window:
        return self.stencil.outlines.window

    def tiles(self) -> Iterator[Window]:
        """Those of the raster that some zone reaches."""
        return filter(self.stencil.reaches, self.window.within(self.raster.window).tiles(*self.raster.tile_shape))

    def _by_tile(self, measure: Callable[[Window, np.ndarray], Any]) -> Iterator[Any]:
        read = self.raster.read
        return each_tile(lambda tile: measure(tile, read(tile)), self.tiles())

    @cached_property
    @cached
    def moments(self) -> np.ndarray:
        return self.stencil.pooled(self._by_tile(self.stencil.moments))

    @cached_property
    def tallies(self) -> pd.DataFrame:
        """Columns zone, value and weight: the ground that each value covers in each zone."""
        parts = [np.empty((0, 3)), *self._by_tile(self.stencil.tally)]
        rows = pd.DataFrame(np.vstack(parts), columns=["zone", "value", "weight"])
        return rows.astype({"zone": int}).groupby(["zone", "value"], as_index=False).sum()

    @cached_property
    @cached
    def whole_weights(self) -> np.ndarray:
        """What each zone would weigh if the raster had data all over it."""
        # Weights vary by row alone, so the zones can be squeezed into one column, however wide they are.
        outlines = self.stencil.outlines
        ends = outlines.rings[outlines.ring_spans]
        lefts = np.repeat(outlines.boxes[:, 2], ends[:, 1] - ends[:, 0])
        widths = np.clip(outlines.boxes[:, 3] - outlines.boxes[:, 2], 1, max(self.window.shape[1], 1))
        vertices = outlines.vertices.copy()
        vertices[:, 0] = (vertices[:, 0] - lefts) / np.repeat(widths, ends[:, 1] - ends[:, 0])
        squeezed = replace(self.stencil, outlines=replace(outlines, vertices=vertices))
        column, weights = self.window._replace(left=0, right=1), np.full(len(outlines), np.nan)
        zones, part = squeezed.moments(column, np.ones(column.shape))
        weights[zones] = part[:, WEIGHT] * widths[zones]
        return weights

    @property
    def share_with_data(self) -> np.ndarray:
        return self.share_of(self.moments)

    def share_of(self, moments: np.ndarray) -> np.ndarray:
        share = np.nan_to_num(moments[:, WEIGHT] / self.whole_weights)
        return np.where(share > 1 - 1e-9, 1.0, share)

    def statistic(self, name: str) -> np.ndarray:
        if name == "majority":
            rows = self.tallies
            leading = rows[rows.weight >= rows.groupby("zone").weight.transform("max") * (1 - 1e-9)]
            return leading.groupby("zone").value.min().reindex(range(len(self.zones))).to_numpy()
        if name == "std":
            return np.sqrt(self.moments[:, SQUARES] / self.moments[:, WEIGHT])
        return self.moments[:, {"count": COUNT, "sum": SUM, "mean": MEAN, "min": MIN, "max": MAX}[name]]


def _pooled(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    both = first + second
    gap, share = second[:, MEAN] - first[:, MEAN], second[:, WEIGHT] / both[:, WEIGHT]
    both[:, MEAN] = first[:, MEAN] + gap * share
    both[:, SQUARES] += gap**2 * first[:, WEIGHT] * share
    both[:, MIN], both[:, MAX] = np.minimum(first[:, MIN], second[:, MIN]), np.maximum(first[:, MAX], second[:, MAX])
    return both


def zonal(
    zones: Zones,
    raster: Any,
    stats: str | Sequence[str] = "mean",
    *,
    method: Literal["exact", "centre"] = "exact",
) -> pd.DataFrame:
    """A column for each statistic and a row for each zone. `raster` is a DataArray with a CRS, or `read_raster`'s.

    With c the share of a pixel inside the zone, a its ground area and v its value, over pixels that have data:

    - count = sum(c) and sum = sum(c v), so that people per pixel are conserved;
    - mean = sum(c a v) / sum(c a), and std is the population standard deviation with the same weights;
    - min and max are over the pixels with c > 0;
    - majority is the value with the largest sum(c a); the smallest such value in a tie.

    A zone without data has count 0 and NaN for the rest. With `method="centre"`, c is 1 if the pixel's centre is in
    the zone and else 0, as in ArcGIS.

    >>> import geopandas as gpd, rioxarray, shapely, xarray as xr
    >>> people = xr.DataArray([[10, 40], [30, 80]], {"y": [150, 50], "x": [500_050, 500_150]}).rio.write_crs(4547)
    >>> zones = gpd.GeoDataFrame(geometry=[shapely.box(500_000, 100, 500_150, 200)], crs=4547)  # 10, and half of 40
    >>> zonal(zones, people, ["sum", "mean"]).round(3).to_dict("list")
    {'sum': [30.0], 'mean': [20.0]}
    """
    names = [stats] if isinstance(stats, str) else list(stats)
    require_known("stats", names, STATISTICS)
    require_known("method", [method], ("exact", "centre"))
    overlay = Overlay(zones, Raster.of(raster), centres=method == "centre")
    return table_for(zones, {name: overlay.statistic(name) for name in names})


def zone_means(zones: Zones, field: Field) -> np.ndarray:
    return Overlay(zones, field).statistic("mean") if isinstance(field, Raster) else np.full(len(zones), float(field))
