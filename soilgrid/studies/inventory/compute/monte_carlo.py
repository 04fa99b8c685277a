"""How sure the inventory is: Monte Carlo over its ranges (guideline 6.3.3).

Every run is a real one, with its own water, mass, Kd and decay. So that runs can share their columns, each quantity
that needs a column solved again takes only nine values, among them its 5th, 50th and 95th percentiles.
"""

import zlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from soilgrid.studies.inventory.compute.accumulation import SLIVER_M2
from soilgrid.studies.inventory.compute.leaks import COVERED_AREA
from soilgrid.studies.inventory.compute.simulation import Fate, Scenario, Simulation
from soilgrid.studies.inventory.compute.sources import Footprint, loads_of
from soilgrid.studies.inventory.inputs import Choices, Entry, Inputs

STRATA = np.array([0, 0.1, 0.2, 0.3, 0.42, 0.58, 0.7, 0.8, 0.9, 1])  # each takes the value at its middle
MIDDLES = (STRATA[:-1] + STRATA[1:]) / 2
WATCHED_PATCHES = 20
SOIL_RESULTS = ("stored_kg", "leached_kg", "peak_mg_kg")


@dataclass(frozen=True, eq=False)
class Uncertainty:
    percentiles: pd.DataFrame
    sensitivity: pd.DataFrame


def monte_carlo(
    inputs: Inputs, footprints: Sequence[Footprint], simulation: Simulation | None, fixed: Choices
) -> Uncertainty | None:
    ranges = {name: span for name, span in inputs.ranges.items() if name not in fixed}
    if not ranges or not inputs.monte_carlo_runs:
        return None
    draws = pd.DataFrame({name: _draw(name, span, inputs) for name, span in ranges.items()}).assign(**fixed)
    runs = [loads_of(inputs.entries, footprints, choices) for choices in draws.to_dict("records")]
    input_kg = np.array([[load.input_kg for load in loads] for loads in runs])
    if simulation:
        scenarios = [simulation.scenario(row) for row in _levelled(draws, inputs.entries).to_dict("records")]
        simulation.solve(scenarios, inputs.pollutants)

    outcomes, causes = {}, {}
    for pollutant in inputs.pollutants:
        yearly = [
            index for index, entry in enumerate(inputs.entries) if entry.pollutant == pollutant and not entry.date
        ]
        outcomes[pollutant, "input_kg_a"] = input_kg[:, yearly].sum(axis=1)
        causes[pollutant, "input_kg_a"] = {
            name for index in yearly for name in inputs.entries[index].range_names.values()
        }
        if simulation:
            in_soil = np.array([_in_soil(list(simulation.fates(scenario, pollutant))) for scenario in scenarios])
            for result, values in zip(SOIL_RESULTS, in_soil.T, strict=True):
                outcomes[pollutant, result], causes[pollutant, result] = values, _causes(scenarios[0], pollutant)

    table = pd.DataFrame(outcomes).rename_axis(columns=["pollutant", "result"])
    links = [
        (*key, name, draws[name].rank().corr(values.rank()))
        for key, values in table.items()
        for name in ranges
        if name in causes[key] and values.std() > 1e-6 * values.mean()
    ]
    sensitivity = pd.DataFrame(links, columns=["pollutant", "result", "parameter", "correlation"])
    percentiles = np.quantile(table, [0.05, 0.5, 0.95], axis=0, method="hazen")
    return Uncertainty(
        pd.DataFrame(percentiles.T, table.columns, ["p05", "p50", "p95"]).reset_index(),
        sensitivity.astype({"correlation": float}).sort_values(
            "correlation", key=np.abs, ascending=False, ignore_index=True
        ),
    )


def _draw(name: str, span: list[float], inputs: Inputs) -> np.ndarray:
    """One axis of a Latin hypercube. It is seeded by its name, so that other ranges do not change it."""
    random, count = np.random.default_rng([inputs.seed, zlib.crc32(name.encode())]), inputs.monte_carlo_runs
    low, high = span
    return low + (high - low) * (random.permutation(count) + 0.5) / count


def _water_ranges(entry: Entry) -> dict[str, str]:
    """The names of the ranges that set an entry's water, by parameter."""
    if "concentration_mg_l" not in entry.parameters and "volume_m3" not in entry.parameters:
        return {}
    return {key: name for key, name in entry.range_names.items() if key not in ("concentration_mg_l", "mass_kg")}


def _at_levels(parameters: np.ndarray, quantity: np.ndarray) -> np.ndarray:
    """Each run's `parameters` (runs, n), replaced by those at the middle of its stratum of the quantity they set."""
    order = np.argsort(quantity)
    stratum = np.digitize((np.argsort(order) + 0.5) / len(order), STRATA) - 1
    if parameters.shape[1] == 1:
        ordered = parameters[order, 0]
        return np.interp(MIDDLES * len(order) - 0.5, np.arange(len(order)), ordered)[stratum, None]
    return parameters[order[(MIDDLES * len(order)).astype(int)]][stratum]


def _levelled(draws: pd.DataFrame, entries: Sequence[Entry]) -> pd.DataFrame:
    """The draws, with each Kd, decay rate, covered area and leak's flow at one of its levels."""
    alone = [name for name in draws if name.endswith((".kd_l_kg", ".decay_per_d"))]
    leaks = defaultdict(list)
    for entry in entries:
        leaks[entry.facility, entry.pathway].append(entry)
        if area := entry.range_names.get(COVERED_AREA.get(entry.pathway, "")):
            alone.append(area)
    levelled = draws.copy()
    for name in alone:
        levelled[name] = _at_levels(draws[[name]].to_numpy(), draws[name].to_numpy())
    for rows in leaks.values():
        names = sorted({name for entry in rows for name in _water_ranges(entry).values()} - set(alone))
        if names:
            water_m3 = [
                sum(entry.amounts(row)[0].water_m3 for entry in rows) for row in draws[names].to_dict("records")
            ]
            levelled[names] = _at_levels(draws[names].to_numpy(), np.array(water_m3))
    return levelled


def _causes(scenario: Scenario, pollutant: str) -> set[str]:
    """The ranges that can change a pollutant in the soil: its own, and those of the water that it meets."""
    entries = [load.entry for load in scenario.loads]
    names = {f"{pollutant}.kd_l_kg", f"{pollutant}.decay_per_d"}
    for patches in scenario.patches:
        releases = [entries[index] for index in patches.loads if entries[index].pollutant == pollutant]
        names.update(name for entry in releases for name in entry.range_names.values())
        for leak in patches.leaks if releases else ():
            for index in scenario.outlets[leak].members:
                names.update(_water_ranges(entries[index]).values())
    return names


def _in_soil(fates: Sequence[Fate]) -> tuple[float, float, float]:
    """The kg stored and leached by the end, and the highest mg/kg at any time."""
    stored_kg = leached_kg = peak_mg_kg = 0.0
    for fate in fates:
        kg, responses = fate.patches.area_m2 @ fate.kg_m2, fate.stacked("mg_kg")
        stored_kg += kg @ fate.stacked("stored")[:, -1]
        leached_kg += kg @ fate.stacked("leached")[:, -1]
        # No patch can pass the sum of its loads' own peaks, so only the highest by that sum are followed.
        most_mg_kg = fate.kg_m2 @ responses.max(axis=(1, 2)) * (fate.patches.area_m2 >= SLIVER_M2)
        watched = np.flatnonzero(most_mg_kg > peak_mg_kg)
        watched = watched[np.argsort(most_mg_kg[watched])[-WATCHED_PATCHES:]]
        if len(watched):
            peak_mg_kg = max(peak_mg_kg, np.tensordot(fate.kg_m2[watched], responses, 1).max())
    return stored_kg, leached_kg, peak_mg_kg
