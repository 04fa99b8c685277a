"""Thiessen polygons on cells: each place takes the value of its nearest sample, as a reviewer would do by hand."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from soilgrid.geostats.support import cell_support
from soilgrid.grid.lattice import Cells
from soilgrid.standards.limits import ON_THE_LIMIT

POINTS, MOST_PER_SIDE = 200_000, 25  # that measure the polygons
NEIGHBOURS = 4  # a hot place is isolated if none of these is hot too


@dataclass(frozen=True, eq=False)
class Thiessen:
    """Methods take a concentration for each sample, and a target for each cell."""

    place: np.ndarray  # of each sample
    own_cell: np.ndarray  # of each place; -1 outside
    neighbours: np.ndarray  # (places, NEIGHBOURS)
    nearest: np.ndarray  # (cells, points in each): the nearest place. The middle point is the cell's centre

    @classmethod
    def of(cls, xy: np.ndarray, cells: Cells) -> "Thiessen":
        _, first, place = np.unique(xy.round(3), axis=0, return_index=True, return_inverse=True)
        tree, per_side = KDTree(xy[first]), min(int((POINTS / len(cells)) ** 0.5), MOST_PER_SIDE) // 2 * 2 + 1
        nearest = tree.query(cell_support(cells, per_side))[1].astype(np.int32)
        neighbours = tree.query(xy[first], list(range(1, min(NEIGHBOURS + 1, len(first)) + 1)))[1][:, 1:]
        return cls(place.ravel(), cells.touching(xy[first]), neighbours, nearest)

    def share_over(self, mg_kg: np.ndarray, target_mg_kg: np.ndarray) -> np.ndarray:
        """(cells, points): the share of the nearest place's samples that are over the target."""
        counts, ordered = np.bincount(self.place), mg_kg[np.argsort(self.place, kind="stable")]
        starts, over = np.cumsum(counts) - counts, np.zeros(self.nearest.shape)
        for repeat in range(counts.max()):
            values = np.where(repeat < counts, ordered[np.minimum(starts + repeat, len(ordered) - 1)], 0)
            over += values[self.nearest] > target_mg_kg[:, None] * ON_THE_LIMIT
        return over / counts[self.nearest]

    def mixed_places(self, mg_kg: np.ndarray, target_mg_kg: np.ndarray) -> int:
        """How many have samples on both sides of the target."""
        is_over = mg_kg > target_mg_kg[self.own_cell[self.place]] * ON_THE_LIMIT
        shares = np.bincount(self.place, is_over) / np.bincount(self.place)
        return int(((shares > 0) & (shares < 1) & (self.own_cell >= 0)).sum())

    def with_hot_samples(self, mg_kg: np.ndarray, mapped_mg_kg: np.ndarray, target_mg_kg: np.ndarray) -> np.ndarray:
        """The map, with the polygon of each sample that is over the target but isolated or smoothed away."""
        highest = np.zeros(len(self.own_cell))
        np.maximum.at(highest, self.place, mg_kg)
        is_hot = (self.own_cell >= 0) & (highest > target_mg_kg[self.own_cell] * ON_THE_LIMIT)
        is_mapped = mapped_mg_kg[self.own_cell] > target_mg_kg[self.own_cell]
        is_added = is_hot & ~(is_mapped & is_hot[self.neighbours].any(axis=1))
        owner = self.nearest[:, self.nearest.shape[1] // 2]
        raised = np.where(is_added[owner], np.fmax(mapped_mg_kg, highest[owner]), mapped_mg_kg)
        np.fmax.at(raised, self.own_cell[is_added], highest[is_added])
        return raised
