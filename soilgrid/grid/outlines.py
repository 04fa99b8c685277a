"""Polygons as flat arrays, the form that the compiled kernels take."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from affine import Affine

from soilgrid.grid import kernels
from soilgrid.grid.tiles import Window

SNAP_PIXELS = 1e-7  # a vertex this near a pixel edge is on it; rounding must not pull in the neighbour


def parts_of(geometries: np.ndarray, dimension: int) -> tuple[np.ndarray, np.ndarray]:
    """The single points (0), lines (1) or polygons (2) in the geometries, and which geometry each came from."""
    parts, owner = np.asarray(geometries), np.arange(len(geometries))
    while (shapely.get_type_id(parts) > 3).any():
        parts, index = shapely.get_parts(parts, return_index=True)
        owner = owner[index]
    wanted = (shapely.get_dimensions(parts) == dimension) & ~shapely.is_empty(parts)
    return parts[wanted], owner[wanted]


def dissolve(geometries: np.ndarray) -> shapely.Geometry:
    """One area from polygons that may overlap or be invalid."""
    polygons = parts_of(geometries, 2)[0]
    invalid = ~shapely.is_valid(polygons)
    polygons[invalid] = shapely.make_valid(polygons[invalid], method="structure", keep_collapsed=False)
    return shapely.disjoint_subset_union_all(polygons)


@dataclass(frozen=True)
class Outlines:
    vertices: np.ndarray  # x, y; every ring is closed
    rings: np.ndarray  # where each ring starts in vertices, and where the last ends
    ring_spans: np.ndarray  # for each zone, its first ring and the one after its last

    @classmethod
    def of(cls, geometries: np.ndarray) -> "Outlines":
        polygons, owner = parts_of(geometries, 2)
        rings, polygon = shapely.get_rings(shapely.orient_polygons(polygons), return_index=True)
        starts = np.searchsorted(owner[polygon], np.arange(len(geometries) + 1))
        return cls(
            shapely.get_coordinates(rings),
            np.concatenate([[0], np.cumsum(shapely.get_num_coordinates(rings), dtype=np.int64)]),
            np.column_stack([starts[:-1], starts[1:]]),
        )

    def __len__(self) -> int:
        return len(self.ring_spans)

    def in_pixels(self, transform: Affine) -> "Outlines":
        return replace(self, vertices=to_pixels(self.vertices[:, 0], self.vertices[:, 1], transform))

    @cached_property
    def boxes(self) -> np.ndarray:
        """Top, bottom, left and right of the pixels around each zone. Empty for a zone that cannot be placed."""
        starts, ends = self.rings[self.ring_spans.T]
        filled = ends > starts
        boxes = np.zeros((len(self), 4))
        if filled.any():
            boxes[filled, ::2] = np.floor(np.minimum.reduceat(self.vertices, starts[filled]))[:, ::-1]
            boxes[filled, 1::2] = np.ceil(np.maximum.reduceat(self.vertices, starts[filled]))[:, ::-1]
        boxes[~np.isfinite(boxes).all(axis=1)] = 0
        return np.asfortranarray(boxes, dtype=np.int64)

    @cached_property
    def window(self) -> Window:
        top, bottom, left, right = self.boxes[self.boxes[:, 1] > self.boxes[:, 0]].T
        if not len(top):
            return Window(0, 0, 0, 0)
        return Window(int(top.min()), int(bottom.max()), int(left.min()), int(right.max()))

    def patches(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """The zones that reach into the window, and their boxes cut to it."""
        top, bottom, left, right = self.boxes.T
        zones = np.flatnonzero(
            (top < window.bottom) & (bottom > window.top) & (left < window.right) & (right > window.left)
        )
        lowest = [window.top, window.top, window.left, window.left]
        highest = [window.bottom, window.bottom, window.right, window.right]
        return zones, np.ascontiguousarray(np.clip(self.boxes[zones], lowest, highest))

    def shares(self, window: Window) -> np.ndarray:
        """The share of each pixel of the window that these polygons, which must not overlap, cover."""
        height, width = window.shape
        steps = np.empty(height * (width + 1))
        kernels.shares(self.vertices, self.rings, np.array(window, dtype=np.int64), False, steps)
        covered = np.abs(steps.reshape(height, width + 1)[:, :width])
        covered[covered < kernels.SLIVER] = 0
        covered[covered > 1 - kernels.SLIVER] = 1
        return covered


def to_pixels(x: np.ndarray, y: np.ndarray, transform: Affine) -> np.ndarray:
    """Column and row, as fractions, in an array of shape (n, 2)."""
    east, north = x - transform.c, y - transform.f
    with np.errstate(invalid="ignore"):  # places that the CRS cannot hold are infinite
        pixels = np.column_stack([transform.e * east - transform.b * north, transform.a * north - transform.d * east])
        pixels /= transform.determinant
        halves = np.rint(pixels * 2) / 2
        return np.where(np.abs(pixels - halves) < SNAP_PIXELS, halves, pixels)
