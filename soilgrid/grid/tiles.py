"""Cutting work into tiles and running them side by side."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import NamedTuple, TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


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

    def relative_to(self, other: "Window") -> "Window":
        return Window(self.top - other.top, self.bottom - other.top, self.left - other.left, self.right - other.left)

    def tiles(self, height: int, width: int) -> Iterator["Window"]:
        """Pieces cut at multiples of the tile shape, so that no block of a file is decoded twice."""
        if self.size:
            for top in range(self.top - self.top % height, self.bottom, height):
                for left in range(self.left - self.left % width, self.right, width):
                    yield Window(top, top + height, left, left + width).within(self)


def map_tiles(work: Callable[[Item], Outcome], tiles: Iterable[Item]) -> list[Outcome]:
    """Results in the order of the tiles, so that sums do not depend on which thread came first."""
    tiles = list(tiles)
    if len(tiles) < 2:
        return [work(tile) for tile in tiles]
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 16))
    try:
        futures = [pool.submit(copy_context().run, work, tile) for tile in tiles]
        return [future.result() for future in futures]
    finally:
        pool.shutdown(cancel_futures=True)
