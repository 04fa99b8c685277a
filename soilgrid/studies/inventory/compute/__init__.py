"""The source inventory guideline, from releases to the soil and the aquifer."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from soilgrid.messages import Topic, regarding, tr
from soilgrid.studies.inventory.compute.accumulation import Accumulation, accumulate
from soilgrid.studies.inventory.compute.calibration import calibrate, compare
from soilgrid.studies.inventory.compute.leaks import leak_table
from soilgrid.studies.inventory.compute.monte_carlo import Uncertainty, monte_carlo
from soilgrid.studies.inventory.compute.plume import Plume, plume_of
from soilgrid.studies.inventory.compute.simulation import Simulation
from soilgrid.studies.inventory.compute.sources import Load, footprint_of, loads_of, ranking, release_table
from soilgrid.studies.inventory.inputs import Choices, Inputs
from soilgrid.studies.shared.area import Progress


@dataclass(frozen=True, eq=False)
class Subsurface:
    leaks: pd.DataFrame
    soil: Mapping[str, Accumulation]
    plumes: Mapping[str, Plume]
    peaks: pd.DataFrame
    monitoring: pd.DataFrame | None


@dataclass(frozen=True, eq=False)
class Results:
    calibrated: Choices
    loads: list[Load]
    releases: pd.DataFrame
    ranking: pd.DataFrame
    subsurface: Subsurface | None
    uncertainty: Uncertainty | None


def compute(inputs: Inputs, progress: Progress) -> Results:
    progress(tr("Releases"), 0.1)
    footprints = [footprint_of(entry, inputs) for entry in inputs.entries]
    simulation = Simulation(inputs, inputs.vadose, footprints) if inputs.vadose else None
    calibrated: Choices = {}
    if simulation and inputs.observations and inputs.observations.calibrate:
        progress(tr("Calibration"), 0.15)
        calibrated = calibrate(simulation, inputs.observations, inputs.ranges)
    loads = loads_of(inputs.entries, footprints, calibrated)
    releases = release_table(loads)
    progress(tr("Soil columns"), 0.25)
    subsurface = _subsurface(inputs, simulation, calibrated) if simulation else None
    progress(tr("Monte Carlo"), 0.45)
    uncertainty = monte_carlo(inputs, footprints, simulation, calibrated)
    return Results(calibrated, loads, releases, ranking(releases, inputs.screening_mg_kg), subsurface, uncertainty)


@regarding(Topic.ACCUMULATION)
def _subsurface(inputs: Inputs, simulation: Simulation, choices: Choices) -> Subsurface:
    scenario, years = simulation.scenario(choices), simulation.vadose.years
    simulation.solve([scenario], inputs.pollutants)
    soil = {name: accumulate(simulation, scenario, name, limit) for name, limit in inputs.screening_mg_kg.items()}
    plumes = {}
    if inputs.saturated:
        plumes = {name: plume_of(soil[name], name, inputs.saturated, inputs.cells, years) for name in soil}
    peaks = [_peak_row(name, inputs, simulation, soil[name], plumes.get(name)) for name in soil]
    monitoring = compare(simulation, inputs.observations.samples, choices) if inputs.observations else None
    leaks = leak_table(scenario.outlets, scenario.loads, simulation.timeline)
    return Subsurface(leaks, soil, plumes, pd.DataFrame(peaks), monitoring)


def _peak_row(
    pollutant: str, inputs: Inputs, simulation: Simulation, soil: Accumulation, plume: Plume | None
) -> dict[str, str | float]:
    peaks, vadose, limit = soil.peaks, simulation.vadose, inputs.screening_mg_kg[pollutant]
    exceeded, is_there = peaks.exceedance_year[peaks.exceedance_year > 0], peaks.mg_kg.any()
    row: dict[str, str | float] = {
        "pollutant": pollutant,
        "peak_mg_kg": peaks.mg_kg.max(),
        "year": peaks.year if is_there else np.nan,
        "top_cm": vadose.edges_cm[peaks.depth_slice] if is_there else np.nan,
        "bottom_cm": vadose.edges_cm[peaks.depth_slice + 1] if is_there else np.nan,
        "screening": limit,
        "exceedance_year": exceeded.min() if len(exceeded) else np.nan,
        "exceeded_m2": peaks.exceeded_m2 if np.isfinite(limit) else np.nan,
    }
    if plume:
        by_year = plume.mg_l.max(axis=0)
        row["groundwater_mg_l"] = by_year.max()
        row["groundwater_year"] = vadose.years[by_year.argmax()] if by_year.any() else np.nan
    return row
