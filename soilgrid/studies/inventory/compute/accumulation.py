"""The accumulation inventory: a pollutant in the soil of every cell, through the years (guideline 6.3)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from soilgrid.messages import about, warn
from soilgrid.studies.inventory.compute.simulation import Fate, Scenario, Simulation

ARRIVED = 0.01  # the share of a cell's input that has reached the water table
SLIVER_M2 = 0.05  # a patch this small comes of imprecise drawing, and sets no peak
VALUES_AT_ONCE = 4_000_000


@dataclass(frozen=True, eq=False)
class Peaks:
    """Over the whole time, in the worst patch of each cell and at its worst depth."""

    mg_kg: np.ndarray
    exceedance_year: np.ndarray  # 0 for never
    exceeded_m2: float
    year: int  # of the highest of all
    depth_slice: int


@dataclass(frozen=True, eq=False)
class Accumulation:
    mg_kg: np.ndarray  # (cells, years, depth slices): the cell's mean at the year's end; NaN below the water table
    stored_kg: np.ndarray  # by cell, in the last year
    leached_kg_a: np.ndarray  # (cells, years)
    leached_times_mg_l: np.ndarray  # the same, with each kg multiplied by the concentration of its water
    arrival_year: np.ndarray  # 0 for never
    peaks: Peaks
    ledger: pd.DataFrame


def accumulate(simulation: Simulation, scenario: Scenario, pollutant: str, screening_mg_kg: float) -> Accumulation:
    vadose, timeline = simulation.vadose, simulation.timeline
    fates = list(simulation.fates(scenario, pollutant))
    shape = len(vadose.profile), len(vadose.years)
    mg_kg = np.zeros((*shape, len(vadose.edges_cm) - 1), np.float32)
    stored_kg, leached_kg, decayed_kg, leached_times_mg_l = np.zeros((4, *shape))
    for fate in fates:
        cells, which = np.unique(fate.patches.cell, return_inverse=True)
        kg = np.zeros((len(cells), len(fate.loads)))
        np.add.at(kg, which, fate.kg_m2 * fate.patches.area_m2[:, None])
        at_year_ends = fate.stacked("mg_kg")[:, timeline.year_ends]
        mg_kg[cells] += np.tensordot((kg / simulation.cell_m2).astype(np.float32), at_year_ends, 1)
        stored_kg[cells] += kg @ fate.stacked("stored")
        leached_kg[cells] += kg @ fate.stacked("leached")
        decayed_kg[cells] += kg @ fate.stacked("decayed")
        flux_kg_m2 = fate.kg_m2 @ np.diff(fate.stacked("leached"), axis=1, prepend=0)
        leachate_mg_l = 1e5 * flux_kg_m2 / np.maximum(fate.responses[0].recharge_cm, 1e-6)
        np.add.at(leached_times_mg_l, fate.patches.cell, flux_kg_m2 * leachate_mg_l * fate.patches.area_m2[:, None])
    is_unsaturated = vadose.edges_cm[:-1] < vadose.water_table_cm[:, None]
    has_arrived = leached_kg > ARRIVED * (stored_kg + leached_kg + decayed_kg)
    totals = {
        "stored_kg": stored_kg.sum(axis=0),
        "decayed_kg": decayed_kg.sum(axis=0),
        "leached_kg": leached_kg.sum(axis=0),
    }
    return Accumulation(
        mg_kg=np.where(is_unsaturated[:, None], mg_kg, np.float32("nan")),
        stored_kg=stored_kg[:, -1],
        leached_kg_a=np.diff(leached_kg, axis=1, prepend=0).clip(0),
        leached_times_mg_l=leached_times_mg_l,
        arrival_year=np.where(has_arrived.any(axis=1), vadose.years[has_arrived.argmax(axis=1)], 0).astype(float),
        peaks=_peaks(simulation, fates, screening_mg_kg - vadose.background_mg_kg[pollutant]),
        ledger=_ledger(simulation, scenario, pollutant, fates, totals),
    )


def _histories(fates: Sequence[Fate]) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Some patches at a time: their cells, their areas, and mg/kg (patches, depth slices, days)."""
    for fate in fates:
        responses = np.ascontiguousarray(fate.stacked("mg_kg").transpose(0, 2, 1))
        counted = np.flatnonzero(fate.patches.area_m2 >= SLIVER_M2)
        step = max(VALUES_AT_ONCE // responses[0].size, 1)
        for first in range(0, len(counted), step):
            rows = counted[first : first + step]
            mg_kg = np.tensordot(fate.kg_m2[rows].astype(np.float32), responses, 1)
            yield fate.patches.cell[rows], fate.patches.area_m2[rows], mg_kg


def _peaks(simulation: Simulation, fates: Sequence[Fate], headroom_mg_kg: float) -> Peaks:
    count, year = len(simulation.vadose.profile), simulation.timeline.year
    peak_mg_kg, first_year = np.zeros(count), np.full(count, np.inf)
    exceeded_m2, depth_slice, day = 0.0, 0, 0
    for cell, area_m2, mg_kg in _histories(fates):
        worst_depth = mg_kg.max(axis=1)
        if worst_depth.max() > peak_mg_kg.max():
            _, depth_slice, day = map(int, np.unravel_index(mg_kg.argmax(), mg_kg.shape))
        np.maximum.at(peak_mg_kg, cell, worst_depth.max(axis=1))
        is_over = worst_depth > headroom_mg_kg
        ever = is_over.any(axis=1)
        np.minimum.at(first_year, cell[ever], year[is_over[ever].argmax(axis=1)])
        exceeded_m2 += area_m2[ever].sum()
    if headroom_mg_kg < 0:  # the background alone is over
        first_year[:], exceeded_m2 = year[0], count * simulation.cell_m2
    return Peaks(peak_mg_kg, np.nan_to_num(first_year, posinf=0), exceeded_m2, int(year[day]), depth_slice)


def _ledger(
    simulation: Simulation, scenario: Scenario, pollutant: str, fates: Sequence[Fate], totals: dict[str, np.ndarray]
) -> pd.DataFrame:
    """Running totals by year."""
    input_kg, runoff_kg, outside_kg = np.zeros((3, len(simulation.vadose.years)))
    for load in scenario.loads:
        if load.entry.pollutant == pollutant:
            times = simulation.timeline.times_released(load.entry)
            input_kg += times * load.input_kg
            outside_kg += times * load.outside_kg
            if load.entry.is_airborne:
                runoff_kg += times * (load.by_cell_kg @ (1 - simulation.vadose.open_share))
    for fate in fates:
        overflowed_kg = (fate.patches.area_m2 @ fate.kg_m2)[:, None] * fate.stacked("overflowed")
        runoff_kg += overflowed_kg.sum(axis=0)
        for index in fate.loads[overflowed_kg[:, -1] > 0]:
            warn(
                about(
                    scenario.loads[index].entry.facility,
                    "it leaks more than the soil under it can take in. The rest is counted as runoff. "
                    "Check the rate and the soil, or widen the wetted ground with radius_m.",
                )
            )
    parts = totals | {"runoff_kg": runoff_kg, "outside_kg": outside_kg}
    ledger = pd.DataFrame({"pollutant": pollutant, "year": simulation.vadose.years, "input_kg": input_kg, **parts})
    return ledger.assign(error_share=(sum(parts.values()) / ledger["input_kg"] - 1).abs().fillna(0))
