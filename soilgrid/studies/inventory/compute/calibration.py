"""The model beside monitoring of the soil, and calibrating it to that (guideline 6.3.4)."""

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from soilgrid.messages import Topic, about, note, regarding, warn
from soilgrid.studies.inventory.compute.simulation import Simulation
from soilgrid.studies.inventory.inputs import Choices, Observations, Ranges, VadoseZone


def _slice_shares(vadose: VadoseZone, cell: int, top_cm: float, bottom_cm: float) -> np.ndarray:
    """Each depth slice's share of the soil in a sample. A depth on an edge belongs to the slice above."""
    if top_cm == bottom_cm:
        top_cm, bottom_cm = top_cm - 0.01, max(bottom_cm, 0.01)
    layers = vadose.profiles[vadose.profile[cell]]
    depths_cm = np.array([0, *layers.bottoms_cm])
    above_g_cm2 = np.r_[0, np.cumsum(np.diff(depths_cm) * layers.bulk_densities)]
    soil_g_cm2 = np.diff(np.interp(vadose.edges_cm.clip(top_cm, bottom_cm), depths_cm, above_g_cm2))
    return soil_g_cm2 / soil_g_cm2.sum()


def compare(simulation: Simulation, samples: pd.DataFrame, choices: Choices) -> pd.DataFrame:
    """The samples, with their cell's mean at the end of their year as `predicted`."""
    vadose, scenario = simulation.vadose, simulation.scenario(choices)
    cell = samples["cell_id"].to_numpy() - 1
    day = simulation.timeline.year_ends[samples["year"] - vadose.years[0]]
    shares = np.array(
        [_slice_shares(vadose, row.cell_id - 1, row.top_cm, row.bottom_cm) for row in samples.itertuples()]
    )
    predicted = samples["pollutant"].map(vadose.background_mg_kg).to_numpy(float, copy=True)
    simulation.solve([scenario], list(samples["pollutant"].unique()), cell)
    for pollutant, rows in samples.groupby("pollutant").indices.items():
        for fate in simulation.fates(scenario, pollutant, cell):
            cell_shares = (cell[rows, None] == fate.patches.cell) * fate.patches.area_m2 / simulation.cell_m2
            per_kg_m2 = (fate.stacked("mg_kg")[:, day[rows]] * shares[rows]).sum(axis=2)
            predicted[rows] += (cell_shares @ fate.kg_m2 * per_kg_m2.T).sum(axis=1)
    return samples.assign(predicted=predicted)


@regarding(Topic.MONITORING, Topic.ACCUMULATION)
def calibrate(simulation: Simulation, observations: Observations, ranges: Ranges) -> dict[str, float]:
    """Least squares on logarithms, within each range."""
    names = observations.calibrate
    low, high = np.array([ranges[name] for name in names]).T

    def choices(positions: np.ndarray) -> dict[str, float]:
        """Positions run from 1 to 2, because the optimiser's steps are shares of them."""
        return dict(zip(names, (low + (positions - 1) * (high - low)).tolist(), strict=True))

    def misses(positions: np.ndarray) -> np.ndarray:
        both = compare(simulation, observations.samples, choices(positions))
        floor = 1e-3 * both.groupby("pollutant")["observed"].transform("max") + 1e-12
        return np.log((both["predicted"] + floor) / (both["observed"] + floor)).to_numpy()

    fit = least_squares(
        misses, np.full(len(names), 1.5), bounds=(1, 2), diff_step=3e-3, xtol=1e-3, ftol=1e-4, max_nfev=25
    )
    for (name, value), position, slopes in zip(choices(fit.x).items(), fit.x, fit.jac.T, strict=True):
        note(about(name, "calibrated to {value:.4g}.", value=value))
        if not 1.01 < position < 1.99 or np.abs(slopes).max() < 0.02:
            warn(about(name, "the samples do not settle it within its range."))
    return choices(fit.x)
