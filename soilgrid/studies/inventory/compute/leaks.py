"""The water budget of a plant, in which each drop is counted once.

The rows of one facility and pathway are one outlet, with one flow, on one piece of ground. A pool or a heap covers its
ground, so that its seepage takes the place of rain and evaporation. Any other leak adds to the water of open ground.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from soilgrid.messages import about, warn
from soilgrid.studies.inventory.compute.sources import Load
from soilgrid.studies.inventory.compute.timeline import Timeline, days_of
from soilgrid.studies.inventory.inputs import Choices

COVERED_AREA = {"pool": "wetted_area_m2", "waste": "area_m2", "lined_waste": "area_m2"}  # by pathway
SMALLEST_M2 = 1.0

Spell = tuple[int, int, float]  # the days on which it starts and stops, and an amount


@dataclass(frozen=True)
class Seepage:
    """The water that an outlet puts into its ground."""

    spells_cm_d: tuple[Spell, ...]
    depth_cm: float
    covers: bool
    is_sudden: bool


@dataclass(frozen=True, eq=False)
class Outlet:
    """Where releases enter the ground, with or without water."""

    facility: str
    pathway: str
    members: tuple[int, ...]  # its places among the loads
    shares: np.ndarray  # by cell
    area_m2: float
    seepage: Seepage | None


def outlets_of(loads: Sequence[Load], choices: Choices, timeline: Timeline, cell_m2: float) -> list[Outlet]:
    members = defaultdict(list)
    for index, load in enumerate(loads):
        if not load.entry.is_airborne:
            members[load.entry.outlet].append(index)
    return [_outlet(loads, tuple(members[key]), choices, timeline, cell_m2) for key in sorted(members)]


def _outlet(
    loads: Sequence[Load], members: tuple[int, ...], choices: Choices, timeline: Timeline, cell_m2: float
) -> Outlet:
    rows = [loads[index] for index in members]
    entry, footprint = rows[0].entry, rows[0].footprint
    area_m2 = footprint.area_m2
    if covers := entry.pathway in COVERED_AREA:
        stated_m2 = [load.entry.values(choices)[COVERED_AREA[entry.pathway]] for load in rows]
        area_m2 = min(area_m2, max((most for _, _, most in _largest(rows, stated_m2, timeline)), default=area_m2))
    # A point wets its cell, and a line a strip that just fills the cell which holds most of it.
    area_m2 = min(max(area_m2, SMALLEST_M2), cell_m2 / (footprint.shares.max() or 1))
    cm_d = [100 * load.released.water_m3 / area_m2 / days_of(entry) for load in rows]
    spells = tuple((start, stop, float(f"{rate:.9g}")) for start, stop, rate in _largest(rows, cm_d, timeline))
    seepage = Seepage(spells, 100 * (entry.depth_m or 0), covers, bool(entry.date)) if spells else None
    return Outlet(entry.facility, entry.pathway, members, footprint.shares, area_m2, seepage)


def _by_pollutant(
    rows: Sequence[Load], amounts: Sequence[float], timeline: Timeline
) -> list[tuple[int, int, list[float]]]:
    """For each spell in which no row starts or stops, each pollutant's sum over the rows that are running."""
    spans = [timeline.span(load.entry) for load in rows]
    spells = []
    for start, stop in pairwise(sorted({day for span in spans for day in span})):
        sums: dict[str, float] = defaultdict(float)
        for load, amount, span in zip(rows, amounts, spans, strict=True):
            if amount > 0 and span[0] <= start < span[1]:
                sums[load.entry.pollutant] += amount
        if sums:
            spells.append((start, stop, list(sums.values())))
    return spells


def _largest(rows: Sequence[Load], amounts: Sequence[float], timeline: Timeline) -> list[Spell]:
    """Rows for one pollutant are parts of an outlet, and add up. Rows for different ones describe the same water."""
    return [(start, stop, max(sums)) for start, stop, sums in _by_pollutant(rows, amounts, timeline)]


def leak_table(outlets: Sequence[Outlet], loads: Sequence[Load], timeline: Timeline) -> pd.DataFrame:
    """A row for each outlet with water, at its largest flow: in a year, or in the accident."""
    table = []
    for outlet in outlets:
        if outlet.seepage is None:
            continue
        rows = [loads[index] for index in outlet.members]
        spells = _by_pollutant(rows, [load.released.water_m3 for load in rows], timeline)
        if any(max(water_m3) > 1.01 * min(water_m3) for _, _, water_m3 in spells):
            warn(
                about(
                    outlet.facility,
                    "its {pathway} rows give different flows for different pollutants. A leak has one flow, so the "
                    "largest is used, which dilutes the others. If they are separate, name a facility for each.",
                    pathway=outlet.pathway,
                )
            )
        water_m3 = max(max(by_pollutant) for _, _, by_pollutant in spells)
        seepage_mm = 1000 * water_m3 / outlet.area_m2
        table.append((outlet.facility, outlet.pathway, water_m3, outlet.area_m2, seepage_mm, outlet.seepage.depth_cm))
    return pd.DataFrame(table, columns=["facility", "pathway", "water_m3", "area_m2", "seepage_mm", "depth_cm"])
