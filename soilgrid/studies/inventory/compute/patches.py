"""Cells divided into patches, by the outlets that lie on them.

The part of a cell under a pool is one column, and the rest is another. Mixing the two would let rain dilute the leak
and the sun dry it, and would make concentrations depend on the size of a cell.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from soilgrid.studies.inventory.compute.leaks import Outlet
from soilgrid.studies.inventory.compute.sources import Load
from soilgrid.studies.inventory.inputs import VadoseZone

ROUNDING = 1e-9  # of a cell
DRAWING_ERROR = 1.01  # facilities that fill a cell this nearly lie side by side


@dataclass(frozen=True, eq=False)
class Patches:
    """All patches with the same soil, paving and leaks, and so with the same flow."""

    profile: int
    open_share: float
    leaks: tuple[int, ...]  # places among the outlets
    cell: np.ndarray
    area_m2: np.ndarray
    loads: np.ndarray  # the places of those that enter here
    per_m2: np.ndarray  # (patches, those loads): the share of each load's input that enters a square metre


def _divide(outlets: Sequence[Outlet], count: int, cell_m2: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each patch's cell and its share of that, and whether each outlet lies on it (patches, outlets).

    A cell is pictured as a ring, with its facilities laid end to end, so that they overlap only when they cannot all
    fit. The outlets of one facility start at the same point.
    """
    is_touched = np.zeros(count, bool)
    for outlet in outlets:
        is_touched |= outlet.shares > 0
    touched, untouched = np.flatnonzero(is_touched), np.flatnonzero(~is_touched)
    if not len(touched):
        return untouched, np.ones(count), np.zeros((count, len(outlets)), bool)
    sizes = np.column_stack([outlet.shares[touched] * outlet.area_m2 / cell_m2 for outlet in outlets]).clip(max=1)
    names, facility = np.unique([outlet.facility for outlet in outlets], return_inverse=True)
    extents = np.column_stack([sizes[:, facility == number].max(axis=1) for number in range(len(names))])
    filled = extents.sum(axis=1, keepdims=True)
    squeeze = np.where((filled > 1) & (filled < DRAWING_ERROR), filled, 1)
    starts, sizes = (np.cumsum(extents, axis=1) - extents)[:, facility] / squeeze, sizes / squeeze
    cuts = np.sort(np.hstack([starts % 1, (starts + sizes) % 1, np.tile([0, 1], (len(touched), 1))]), axis=1)
    row, cut = np.nonzero(np.diff(cuts) > ROUNDING)
    low, high = cuts[row, cut], cuts[row, cut + 1]
    under = ((low + high)[:, None] / 2 - starts[row]) % 1 < sizes[row]
    return (
        np.r_[touched[row], untouched],
        np.r_[high - low, np.ones(len(untouched))],
        np.vstack([under, np.zeros((len(untouched), len(outlets)), bool)]),
    )


def patches_of(loads: Sequence[Load], outlets: Sequence[Outlet], vadose: VadoseZone, cell_m2: float) -> list[Patches]:
    count = len(vadose.profile)
    cell, share, under = _divide(outlets, count, cell_m2)
    per_m2 = np.zeros((len(cell), len(loads)))
    for index, load in enumerate(loads):
        if load.entry.is_airborne:
            per_m2[:, index] = (load.footprint.shares * vadose.open_share)[cell] / cell_m2
    for outlet, is_under in zip(outlets, under.T, strict=True):
        cells = cell[is_under]
        wetted_m2 = np.bincount(cells, share[is_under], count) * cell_m2
        per_m2[np.ix_(is_under, outlet.members)] = (outlet.shares[cells] / wetted_m2[cells])[:, None]

    leaking = under & np.array([outlet.seepage is not None for outlet in outlets], bool)
    traits = np.column_stack([vadose.profile[cell], vadose.open_share[cell], np.packbits(leaking, axis=1)])
    _, examples, kind = np.unique(traits, axis=0, return_index=True, return_inverse=True)
    groups = []
    for number, example in enumerate(examples):
        members = np.flatnonzero(kind.ravel() == number)
        entering = np.flatnonzero(per_m2[members].any(axis=0))
        if len(entering):
            groups.append(
                Patches(
                    profile=int(vadose.profile[cell[example]]),
                    open_share=float(vadose.open_share[cell[example]]),
                    leaks=tuple(np.flatnonzero(leaking[example]).tolist()),
                    cell=cell[members],
                    area_m2=share[members] * cell_m2,
                    loads=entering,
                    per_m2=per_m2[np.ix_(members, entering)],
                )
            )
    return groups
