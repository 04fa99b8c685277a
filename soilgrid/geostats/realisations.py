"""What the mean concentration of every cell might be, given the samples: many maps of it.

A cell's mean score is its block-kriged value plus an error, which from cell to cell is correlated as in a conditional
simulation. Given that error, the cell's mean concentration averages over all that still varies within the cell.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from soilgrid.engine.cache import cached
from soilgrid.engine.compiled import kernel, unsigned
from soilgrid.engine.workers import map_tiles
from soilgrid.geostats.forecasts import CellForecast
from soilgrid.geostats.posterior import Posterior
from soilgrid.geostats.simulation import standard_errors
from soilgrid.grid.lattice import Cells

ERRORS = np.arange(-4, 5, dtype=np.float32)  # in standard deviations
MOST_DRAWS = 20
CELLS_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class Realisations:
    posterior: Posterior
    means: np.ndarray  # (draws, cells, ERRORS); logarithms, if the warps take them
    errors: np.ndarray  # (cells, maps), with mean 0 and variance 1 in each cell

    def at(self, cells: Any) -> "Realisations":
        return replace(self, means=self.means[:, cells], errors=self.errors[cells])

    def maps(self) -> np.ndarray:
        """(maps, cells), in mg/kg."""
        values, position = np.empty(self.errors.shape[::-1]), self.errors.astype(np.float32) - ERRORS[0]
        _interpolate(np.array(self.means, np.float32, order="C"), np.ascontiguousarray(position), values)
        return np.exp(values, out=values) if self.posterior.draws[0].warp.log else values.clip(0)


@kernel
def _interpolate(means: np.ndarray, position: np.ndarray, out: np.ndarray) -> None:
    """Between the tabled errors, and straight on beyond them. The maps take the draws in turn."""
    for member in range(len(out)):
        draw = member % len(means)
        for cell in range(out.shape[1]):
            below = unsigned(min(max(int(position[cell, member]), 0), means.shape[2] - 2))
            low, high = means[draw, cell, below], means[draw, cell, below + unsigned(1)]
            out[member, cell] = low + (high - low) * (position[cell, member] - np.float64(below))


def _means_of(forecast: CellForecast, draw: int, start: int) -> np.ndarray:
    cells = slice(start, start + CELLS_AT_ONCE)
    block = forecast.block_deviation[draw, cells, None, None]
    within = np.sqrt(np.maximum(forecast.deviation[draw, cells, None] ** 2 - block**2, 0))
    centre = forecast.centre[draw, cells, None] + block * ERRORS[:, None]
    return forecast.warps[draw].mean(centre, within).mean(axis=2).astype(np.float32)


def means_by_error(forecast: CellForecast) -> np.ndarray:
    """(draws, cells, ERRORS): each cell's mean concentration, if its mean score is off by so much."""
    starts, draws = range(0, forecast.centre.shape[1], CELLS_AT_ONCE), range(len(forecast.warps))
    chosen = draws[:: -(-len(draws) // MOST_DRAWS)]
    return np.array([np.vstack(map_tiles(partial(_means_of, forecast, draw), starts, local=True)) for draw in chosen])


def deviation_of_means(forecast: CellForecast) -> np.ndarray:
    """The standard deviation of each cell's mean concentration."""
    means, weights = means_by_error(forecast).astype(float), np.exp(-(ERRORS.astype(float) ** 2) / 2)
    weights /= weights.sum()
    middle = (means @ weights).mean(axis=0)
    return np.sqrt(((means - middle[:, None]) ** 2 @ weights).mean(axis=0))


def realise(
    posteriors: Sequence[Posterior], forecasts: Sequence[CellForecast], cells: Cells, maps: int, seed: int
) -> list[Realisations]:
    """For several pollutants together, since errors that go together add up in their composite."""
    realised = _realise(posteriors, forecasts, cells, maps, seed)
    return [Realisations(posterior, *arrays) for posterior, arrays in zip(posteriors, realised, strict=True)]


@cached
def _realise(
    posteriors: Sequence[Posterior], forecasts: Sequence[CellForecast], cells: Cells, maps: int, seed: int
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Without the posteriors, whose covariates the cache cannot store."""
    realised = []
    for forecast, errors in zip(forecasts, standard_errors(posteriors, cells, maps, seed), strict=True):
        means = means_by_error(forecast)
        realised.append((np.log(means) if forecast.warps[0].log else means, errors))
    return realised
