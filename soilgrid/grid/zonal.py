"""Statistics of a raster in each zone, exact by area. The raster stays in its own CRS and is read in windows."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from soilgrid.grid import kernels
from soilgrid.grid.kernels import COUNT, MAX, MEAN, MIN, SQUARES, SUM, WEIGHT
from soilgrid.grid.outlines import Outlines
from soilgrid.grid.raster import Field, Raster
from soilgrid.grid.tiles import Window, map_tiles
from soilgrid.grid.zones import Zones, outlines_in, simplest, table_for
from soilgrid.messages import InputError, listed, tr

STATISTICS = ("count", "sum", "mean", "min", "max", "std", "majority")


class Overlay:
    """Zones laid on a raster. Each measure is computed when first asked for."""

    def __init__(self, zones: Zones, raster: Raster, *, centres: bool = False, tile_size: int | None = None) -> None:
        self.raster, self.centres = raster, centres
        self.tile_shape = (tile_size, tile_size) if tile_size else raster.tile_shape
        self.outlines = outlines_in(simplest(zones), raster.crs).in_pixels(raster.transform)
        self.window = self.outlines.window
        self.row_weights = np.multiply(*raster.pixel_size_m(np.arange(self.window.top, self.window.bottom)))

    def _arguments(
        self, outlines: Outlines, window: Window, values: np.ndarray, patches: np.ndarray, zones: Any
    ) -> Any:
        largest = ((patches[:, 1] - patches[:, 0]) * (patches[:, 3] - patches[:, 2] + 1)).max(initial=0)
        return (
            np.require(values, float, ["C", "W"]),
            self.row_weights[window.top - self.window.top :],
            (window.top, window.left),
            outlines.vertices,
            outlines.rings,
            outlines.ring_spans[zones],
            patches,
            self.centres,
            np.empty(largest),
        )

    def _by_tile(self, measure: Callable[[Any, np.ndarray, np.ndarray], Any]) -> list[Any]:
        def visit(tile: Window) -> Any:
            zones, patches = self.outlines.patches(tile)
            if not len(zones):
                return None
            return measure(self._arguments(self.outlines, tile, self.raster.read(tile), patches, zones), zones, patches)

        tiles = self.window.within(self.raster.window).tiles(*self.tile_shape)
        return [part for part in map_tiles(visit, tiles) if part is not None]

    @cached_property
    def moments(self) -> np.ndarray:
        def measure(arguments: Any, zones: np.ndarray, _: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            part = np.empty((len(zones), 7))
            kernels.moments(*arguments, part)
            filled = part[:, WEIGHT] > 0
            return zones[filled], part[filled]

        whole = np.zeros((len(self.outlines), 7))
        whole[:, MIN], whole[:, MAX] = np.inf, -np.inf
        for zones, part in self._by_tile(measure):
            whole[zones] = _pooled(whole[zones], part)
        empty = whole[:, WEIGHT] == 0
        whole[np.ix_(empty, [SUM, MEAN, SQUARES, MIN, MAX])] = np.nan
        return whole

    @cached_property
    def tallies(self) -> pd.DataFrame:
        """Columns zone, value and weight: the ground that each value covers in each zone."""

        def measure(arguments: Any, zones: np.ndarray, patches: np.ndarray) -> np.ndarray:
            rows = np.empty((int(((patches[:, 1] - patches[:, 0]) * (patches[:, 3] - patches[:, 2])).sum()), 3))
            rows = rows[: kernels.tally(*arguments, rows)].copy()
            rows[:, 0] = zones[rows[:, 0].astype(int)]
            return rows

        rows = pd.DataFrame(np.vstack([np.empty((0, 3)), *self._by_tile(measure)]), columns=["zone", "value", "weight"])
        return rows.astype({"zone": int}).groupby(["zone", "value"], as_index=False).sum()

    @cached_property
    def whole_weights(self) -> np.ndarray:
        """What each zone would weigh if the raster had data all over it."""
        # Weights vary by row alone, so the zones can be squeezed into one column, however wide they are.
        width = max(self.window.shape[1], 1)
        ends = self.outlines.rings[self.outlines.ring_spans]
        lefts = np.repeat(self.outlines.boxes[:, 2], ends[:, 1] - ends[:, 0])
        widths = np.clip(self.outlines.boxes[:, 3] - self.outlines.boxes[:, 2], 1, width)
        vertices = self.outlines.vertices.copy()
        vertices[:, 0] = (vertices[:, 0] - lefts) / np.repeat(widths, ends[:, 1] - ends[:, 0])
        squeezed, column = replace(self.outlines, vertices=vertices), self.window._replace(left=0, right=1)
        zones, patches = squeezed.patches(column)
        part, weights = np.empty((len(zones), 7)), np.full(len(squeezed), np.nan)
        kernels.moments(*self._arguments(squeezed, column, np.ones(column.shape), patches, zones), part)
        weights[zones] = part[:, WEIGHT] * widths[zones]
        return weights

    @property
    def share_with_data(self) -> np.ndarray:
        share = np.nan_to_num(self.moments[:, WEIGHT] / self.whole_weights)
        return np.where(share > 1 - 1e-9, 1.0, share)

    def statistic(self, name: str) -> np.ndarray:
        if name == "majority":
            rows = self.tallies
            leading = rows[rows.weight >= rows.groupby("zone").weight.transform("max") * (1 - 1e-9)]
            return leading.groupby("zone").value.min().reindex(range(len(self.outlines))).to_numpy()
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
    tile_size: int | None = None,
) -> pd.DataFrame:
    """A column for each statistic and a row for each zone. `raster` is a DataArray with a CRS, or `read_raster`'s.

    With c the share of a pixel inside the zone, a its ground area and v its value, over pixels that have data:

    - count = sum(c) and sum = sum(c v), so that people per pixel are conserved;
    - mean = sum(c a v) / sum(c a), and std is the population standard deviation with the same weights;
    - min and max are over the pixels with c > 0;
    - majority is the value with the largest sum(c a); the smallest such value in a tie.

    A zone without data has count 0 and NaN for the rest. With `method="centre"`, c is 1 if the pixel's centre is in
    the zone and else 0, as in ArcGIS. `tile_size` is the side of a window in pixels; it changes only memory use.
    """
    names = [stats] if isinstance(stats, str) else list(stats)
    for given, known in ((names, STATISTICS), ([method], ("exact", "centre"))):
        if unknown := [name for name in given if name not in known]:
            raise InputError(
                tr(
                    f"{listed(unknown)} is not known. Choose from {listed(known)}.",
                    f"无法识别 {listed(unknown)}。可选：{listed(known)}。",
                )
            )
    overlay = Overlay(zones, Raster.of(raster), centres=method == "centre", tile_size=tile_size)
    return table_for(zones, {name: overlay.statistic(name) for name in names})


def zone_means(zones: Zones, field: Field) -> np.ndarray:
    return Overlay(zones, field).statistic("mean") if isinstance(field, Raster) else np.full(len(zones), float(field))
