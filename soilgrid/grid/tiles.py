"""Cutting a raster into tiles."""

from collections.abc import Iterator
from typing import NamedTuple


class Window(NamedTuple):
    """Rows top to bottom and columns left to right, ends excluded."""

    top: int
    bottom: int
    left: int
    right: int

    @property
    def shape(self) -> tuple[int, int]:
        return max(self.bottom - self.top, 0), max(self.right - self.left, 0)

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    def within(self, other: "Window") -> "Window":
        return Window(
            max(self.top, other.top),
            min(self.bottom, other.bottom),
            max(self.left, other.left),
            min(self.right, other.right),
        )

    def grown(self, pixels: int) -> "Window":
        return Window(self.top - pixels, self.bottom + pixels, self.left - pixels, self.right + pixels)

    def relative_to(self, other: "Window") -> "Window":
        return Window(self.top - other.top, self.bottom - other.top, self.left - other.left, self.right - other.left)

    def tiles(self, height: int, width: int) -> Iterator["Window"]:
        """Pieces cut at multiples of the tile shape, so that no block of a file is decoded twice."""
        if self.size:
            for top in range(self.top - self.top % height, self.bottom, height):
                for left in range(self.left - self.left % width, self.right, width):
                    yield Window(top, top + height, left, left + width).within(self)
