"""How many factors the data support, by cross-validation.

Q falls with every factor that is added, and its expected value holds only if the uncertainties are right.
But a factor that fits noise cannot predict values that were hidden from the fit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from soilgrid.engine.cache import cached
from soilgrid.engine.workers import map_tiles
from soilgrid.models.apportion.fit import Factors, refit

MOST_FOLDS = 12
MOST_SAMPLES = 1000
SWEEPS = 150
STANDARD_ERRORS = 2.0  # by which more factors must predict better


@dataclass(frozen=True, eq=False)
class FactorCount:
    """`errors` are those of hidden values, for each fit, over the least of them."""

    errors: np.ndarray
    supported: int


def _hidden_residuals(values: np.ndarray, uncertainty: np.ndarray, folds: np.ndarray, fit: Factors) -> np.ndarray:
    """Each value's scaled residual when its fold is left out."""
    residuals = np.zeros_like(values)
    for fold in np.unique(folds):
        hidden = folds == fold
        visible = np.where(hidden, np.inf, uncertainty)
        # The fit's own strengths have seen the hidden values, so each sample starts as an even mixture.
        trained = refit(
            values, visible, np.ones((len(values), len(fit.profiles))), fit.profiles, lowest=0, sweeps=SWEEPS
        )
        residuals[hidden] = ((values - trained.strengths @ trained.profiles) / uncertainty)[hidden]
    return residuals


@cached
def count_factors(values: np.ndarray, uncertainty: np.ndarray, fits: Sequence[Factors], seed: int = 0) -> FactorCount:
    """The fewest factors that predict about as well as the best of `fits`, which are in rising order."""
    random = np.random.default_rng([seed, 2])
    order = random.permutation(np.lexsort(values.T))[:MOST_SAMPLES]
    values, uncertainty = values[order], uncertainty[order]
    samples, species = values.shape
    folds = random.permuted(np.tile(np.arange(species), (samples, 1)), axis=1) % MOST_FOLDS
    for _ in range(2):  # the second time, each species' uncertainties are as large as its errors proved to be
        residuals = np.array(map_tiles(partial(_hidden_residuals, values, uncertainty, folds), fits))
        size = np.maximum(np.quantile(np.abs(residuals), 0.8, axis=1).min(axis=0) / 1.28, 1e-6)
        uncertainty = uncertainty * size
    squared = (residuals / size) ** 2
    losses = (squared / (4 + squared)).mean(axis=2)  # Geman and McClure's, which no outlier can dominate
    errors = losses.mean(axis=1)
    excess = losses - losses[errors.argmin()]
    as_good = excess.mean(axis=1) <= STANDARD_ERRORS * excess.std(axis=1) / np.sqrt(samples)
    return FactorCount(errors / max(errors.min(), 1e-300), len(fits[as_good.argmax()].profiles))
