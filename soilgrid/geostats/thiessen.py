"""Thiessen polygons on cells: each place takes the value of its nearest sample, as a reviewer would do by hand."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from soilgrid.geostats.support import cell_support
from soilgrid.grid.lattice import Cells

POINTS, MOST_PER_SIDE = 200_000, 25  # that measure the polygons
NEIGHBOURS = 4  # a hot sample is isolated if none of these is hot too


@dataclass(frozen=True, eq=False)
class Thiessen:
    mg_kg: np.ndarray  # the highest at each place
    own_cell: np.ndarray  # of each place; -1 outside
    neighbours: np.ndarray  # (places, NEIGHBOURS)
    nearest: np.ndarray  # (cells, points in each): the nearest place. The middle point is the cell's centre

    @classmethod
    def of(cls, xy: np.ndarray, mg_kg: np.ndarray, cells: Cells) -> "Thiessen":
        highest = pd.Series(mg_kg).groupby([xy[:, 0].round(3), xy[:, 1].round(3)])
        places, tree = xy[highest.idxmax()], KDTree(xy[highest.idxmax()])
        per_side = min(int((POINTS / len(cells)) ** 0.5), MOST_PER_SIDE) // 2 * 2 + 1
        nearest = tree.query(cell_support(cells, per_side))[1].astype(np.int32)
        neighbours = tree.query(places, list(range(1, min(NEIGHBOURS + 1, len(places)) + 1)))[1][:, 1:]
        return cls(highest.max().to_numpy(), cells.locate(*places.T), neighbours, nearest)

    def is_over(self, target_mg_kg: np.ndarray) -> np.ndarray:
        """(cells, points), for a target in each cell."""
        return self.mg_kg[self.nearest] > target_mg_kg[:, None] * (1 + 1e-12)

    def with_hot_samples(self, mapped_mg_kg: np.ndarray, target_mg_kg: np.ndarray) -> np.ndarray:
        """The map, with the polygon of each sample that is over the target but isolated or smoothed away."""
        is_hot = (self.own_cell >= 0) & (self.mg_kg > target_mg_kg[self.own_cell] * (1 + 1e-12))
        is_mapped = mapped_mg_kg[self.own_cell] > target_mg_kg[self.own_cell]
        is_added = is_hot & ~(is_mapped & is_hot[self.neighbours].any(axis=1))
        owner = self.nearest[:, self.nearest.shape[1] // 2]
        raised = np.where(is_added[owner], np.fmax(mapped_mg_kg, self.mg_kg[owner]), mapped_mg_kg)
        np.fmax.at(raised, self.own_cell[is_added], self.mg_kg[is_added])
        return raised
