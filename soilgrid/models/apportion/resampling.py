"""The bootstrap: the factors of samples drawn with replacement."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from soilgrid.engine.cache import cached
from soilgrid.engine.workers import map_tiles
from soilgrid.models.apportion.fit import Factors, fit_from_random, refit

MATCHED = 0.6  # the correlation at which a bootstrap factor counts as the same factor, as in EPA PMF
STUCK = 1.05  # a fresh fit whose Q is this many times the continued fit's is in a poor local minimum
SWEEPS = 500


@dataclass(frozen=True, eq=False)
class Bootstrap:
    shares: np.ndarray  # (runs, factors, species)
    recurred: np.ndarray  # (runs, factors)

    @property
    def bounds(self) -> np.ndarray:
        """The 5th and 95th percentiles of the shares."""
        return np.quantile(self.shares, [0.05, 0.95], axis=0)


def _unique_variation(strengths: np.ndarray) -> np.ndarray:
    """What the other factors do not explain of each one's strengths, scaled to a length of 1.

    The pieces of a source that is split in several rise and fall together, so their strengths would match anything.
    """
    weighted = strengths / np.sqrt(np.maximum(np.abs(strengths).mean(axis=1, keepdims=True), 1e-9))
    residuals = np.linalg.pinv(weighted).T
    return residuals / np.maximum(np.linalg.norm(residuals, axis=0), 1e-300)


def _match(base_strengths: np.ndarray, strengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each base factor, its counterpart and their correlation."""
    correlation = _unique_variation(base_strengths).T @ _unique_variation(strengths)
    factors, counterparts = linear_sum_assignment(correlation, maximize=True)
    return counterparts, correlation[factors, counterparts]


@cached
def bootstrap(values: np.ndarray, uncertainty: np.ndarray, base: Factors, runs: int, seed: int = 0) -> Bootstrap:
    """Shares come from continuing the base fit. A factor recurs if a fit from a random start finds it too."""
    order = np.lexsort(values.T)

    def resample(run: int) -> tuple[np.ndarray, np.ndarray]:
        random = np.random.default_rng([seed, run, 1])
        rows = random.choice(order, len(order))
        drawn, known = (values[rows], uncertainty[rows]), base.strengths[rows]
        continued = refit(*drawn, known, base.profiles, sweeps=SWEEPS)
        fresh = fit_from_random(*drawn, len(base.profiles), random, SWEEPS)
        judged = continued if fresh.q_robust > STUCK * continued.q_robust + 1 else fresh
        return continued.shares[_match(known, continued.strengths)[0]], _match(known, judged.strengths)[1] >= MATCHED

    shares, recurred = zip(*map_tiles(resample, range(runs)), strict=True)
    return Bootstrap(np.array(shares), np.array(recurred))


def intervals(resampled: np.ndarray, displaced: np.ndarray) -> np.ndarray:
    """Bounds (2, factors, species) that span both the bootstrap's and the displacement's."""
    return np.array([np.minimum(resampled[0], displaced[0]), np.maximum(resampled[1], displaced[1])])
