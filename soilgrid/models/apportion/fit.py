"""Positive matrix factorisation: concentrations = strengths × profiles, fitted by each value's uncertainty.

Q is the sum of squared scaled residuals. The robust Q that is minimised counts one beyond 4 linearly.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from soilgrid.engine.cache import cached
from soilgrid.engine.workers import map_tiles
from soilgrid.messages import InputError, tr

OUTLIER = 4.0
MOST_SWEEPS = 4000
LOWEST_STRENGTH = -0.2  # as in EPA PMF, so that an absent source can have errors of both signs


@dataclass(frozen=True, eq=False)
class Factors:
    """`strengths` (samples, factors) have mean 1, so `profiles` (factors, species) are mean concentrations."""

    strengths: np.ndarray
    profiles: np.ndarray
    q_true: float
    q_robust: float
    converged: bool

    @property
    def shares(self) -> np.ndarray:
        """Of each species' fitted concentration, by factor."""
        return self.profiles / np.maximum(self.profiles.sum(axis=0), 1e-300)

    @property
    def q_expected(self) -> int:
        (samples, factors), species = self.strengths.shape, self.profiles.shape[1]
        return samples * species - factors * (samples + species)


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def _descend(
    residual: np.ndarray, precision: np.ndarray, g: np.ndarray, f: np.ndarray, lowest: float, sweeps: int
) -> tuple[float, float, bool]:
    """Exact coordinate descent, in place. Species are rows and samples columns; g is (factors, samples)."""
    species, samples = residual.shape
    weight, top, bottom = precision.copy(), np.empty(samples), np.empty(samples)
    before = true = robust = np.inf
    for sweep in range(sweeps):
        for k in range(len(g)):
            for i in range(samples):
                top[i], bottom[i] = 0.0, 1e-300
            for j in range(species):
                for i in range(samples):
                    top[i] += weight[j, i] * f[k, j] * residual[j, i]
                    bottom[i] += weight[j, i] * f[k, j] * f[k, j]
            floor = lowest * max(g[k].mean(), 0.0)
            for i in range(samples):
                top[i] = max(top[i] / bottom[i], floor - g[k, i])
                g[k, i] += top[i]
            for j in range(species):
                along, size = 0.0, 1e-300
                for i in range(samples):
                    residual[j, i] -= top[i] * f[k, j]
                    along += weight[j, i] * g[k, i] * residual[j, i]
                    size += weight[j, i] * g[k, i] * g[k, i]
                step = max(along / size, 1e-12 - f[k, j])
                f[k, j] += step
                for i in range(samples):
                    residual[j, i] -= step * g[k, i]
        if sweep % 5 == 4:
            true = robust = 0.0
            for j in range(species):
                for i in range(samples):
                    squared = precision[j, i] * residual[j, i] ** 2
                    eased = min(1.0, OUTLIER / np.sqrt(squared + 1e-300))
                    weight[j, i] = precision[j, i] * eased
                    true, robust = true + squared, robust + squared * eased
            if abs(before - robust) < 1e-6 * (robust + 1):
                return true, robust, True
            before = robust
    return true, robust, False


def refit(
    values: np.ndarray,
    uncertainty: np.ndarray,
    strengths: np.ndarray,
    profiles: np.ndarray,
    *,
    lowest: float = LOWEST_STRENGTH,
    sweeps: int = MOST_SWEEPS,
) -> Factors:
    """The nearest minimum of Q, with no strength under `lowest`. A value of infinite uncertainty is left out."""
    scale = np.abs(values).mean(axis=0)
    scale = np.where(scale > 0, scale, uncertainty.min(axis=0))  # a resampling may draw only zeros
    g, f = np.array(strengths.T, order="C"), profiles / scale
    residual, precision = (
        np.ascontiguousarray((values / scale - g.T @ f).T),
        np.ascontiguousarray((scale / uncertainty).T ** 2),
    )
    true, robust, converged = _descend(residual, precision, g, f, lowest, sweeps)
    size = np.maximum(g.mean(axis=1), 1e-300)
    return Factors(g.T / size, f * size[:, None] * scale, true, robust, converged)


def fit_from_random(
    values: np.ndarray, uncertainty: np.ndarray, factors: int, random: np.random.Generator, sweeps: int = MOST_SWEEPS
) -> Factors:
    samples, species = values.shape
    profiles = random.dirichlet(np.ones(factors), species).T * np.abs(values).mean(axis=0)
    # Held at 0 first, so that strengths turn negative only where that lowers Q, and not by chance.
    first = refit(values, uncertainty, random.uniform(0.5, 1.5, (samples, factors)), profiles, lowest=0, sweeps=sweeps)
    return refit(values, uncertainty, first.strengths, first.profiles, sweeps=sweeps)


def check_size(samples: int, species: int, factors: int) -> None:
    if not 1 <= factors < species or samples * species <= factors * (samples + species):
        raise InputError(
            tr(
                "{samples} samples of {species} species cannot support {factors} factors. Ask for fewer, or add data.",
                samples=samples,
                species=species,
                factors=factors,
            )
        )


@cached
def apportion(values: ArrayLike, uncertainty: ArrayLike, factors: int, *, starts: int = 20, seed: int = 0) -> Factors:
    """Minimise Q = sum(((values - strengths @ profiles) / uncertainty)²), in its robust form, from random starts.

    Both arrays are (samples, species), in one unit, which the profiles keep. The largest factor comes first.

    >>> values = np.outer([1, 2, 3, 6], [2, 5, 10])
    >>> apportion(values, 0.1 * values, 1, starts=2).profiles.round(2)
    array([[ 6., 15., 30.]])
    """
    values, uncertainty = np.asarray(values, float), np.asarray(uncertainty, float)
    samples, species = values.shape
    check_size(samples, species, factors)
    if not (np.isfinite(values).all() and (uncertainty > 0).all()):
        raise InputError(tr("every value needs a number and an uncertainty above 0."))
    order = np.lexsort(values.T)  # so that the order of rows cannot change the result
    values, uncertainty = values[order], uncertainty[order]

    def fit_start(start: int) -> Factors:
        return fit_from_random(values, uncertainty, factors, np.random.default_rng([seed, start]))

    best = min(map_tiles(fit_start, range(starts)), key=lambda fit: fit.q_robust)
    ranked = np.argsort(-best.shares.sum(axis=1), kind="stable")
    return Factors(
        best.strengths[np.argsort(order)][:, ranked],
        best.profiles[ranked],
        best.q_true,
        best.q_robust,
        best.converged,
    )
