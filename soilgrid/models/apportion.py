"""Positive matrix factorisation: concentrations = strengths × profiles, fitted by each value's uncertainty.

Q is the sum of squared scaled residuals. The robust Q that is minimised counts one beyond 4 linearly.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment

from soilgrid.engine.cache import remembered
from soilgrid.engine.workers import map_tiles
from soilgrid.messages import InputError, tr

OUTLIER = 4.0
MOST_SWEEPS = 4000
MATCHED = 0.6  # the correlation at which a bootstrap factor counts as the same factor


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


def uncertainties(
    values: np.ndarray, limits: np.ndarray, non_detect: np.ndarray, error_share: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """Values and uncertainties by the US EPA's rules.

    A detected value has sqrt((error share × value)² + (limit / 2)²). A non-detect is half its limit, with 5/6 of the
    limit. A missing value is the species' median, with four times that.
    """
    median = np.nanmedian(values, axis=0)
    filled = np.where(non_detect, limits / 2, np.where(np.isnan(values), median, values))
    spread = np.where(non_detect, 5 / 6 * limits, np.hypot(np.multiply(error_share, filled), limits / 2))
    return filled, np.where(np.isnan(values), 4 * np.maximum(median, limits), spread)


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def _descend(residual: np.ndarray, precision: np.ndarray, g: np.ndarray, f: np.ndarray) -> tuple[float, float, bool]:
    """Exact coordinate descent, in place. Species are rows and samples columns; g is (factors, samples)."""
    species, samples = residual.shape
    weight, top, bottom = precision.copy(), np.empty(samples), np.empty(samples)
    before = true = robust = np.inf
    for sweep in range(MOST_SWEEPS):
        for k in range(len(g)):
            for i in range(samples):
                top[i], bottom[i] = 0.0, 1e-300
            for j in range(species):
                for i in range(samples):
                    top[i] += weight[j, i] * f[k, j] * residual[j, i]
                    bottom[i] += weight[j, i] * f[k, j] * f[k, j]
            for i in range(samples):
                top[i] = max(top[i] / bottom[i], -g[k, i])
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


def _fit(values: np.ndarray, uncertainty: np.ndarray, strengths: np.ndarray, profiles: np.ndarray) -> Factors:
    scale = np.maximum(values.mean(axis=0), 1e-300)
    g, f = np.array(strengths.T, order="C"), profiles / scale
    residual, precision = (
        np.ascontiguousarray((values / scale - g.T @ f).T),
        np.ascontiguousarray((scale / uncertainty).T ** 2),
    )
    true, robust, converged = _descend(residual, precision, g, f)
    size = np.maximum(g.mean(axis=1), 1e-300)
    return Factors(g.T / size, f * size[:, None] * scale, true, robust, converged)


def check_size(samples: int, species: int, factors: int) -> None:
    if not 1 <= factors < species or samples * species <= factors * (samples + species):
        raise InputError(
            tr(
                f"{samples} samples of {species} species cannot support {factors} factors. Ask for fewer, or add data.",
                f"{samples} 个样品、{species} 种组分不足以解析 {factors} 个因子。请减少因子数或补充数据。",
            )
        )


@remembered
def apportion(values: ArrayLike, uncertainty: ArrayLike, factors: int, *, starts: int = 20, seed: int = 0) -> Factors:
    """The lowest robust Q of several random starts, for (samples, species). The largest factor comes first."""
    values, uncertainty = np.asarray(values, float), np.asarray(uncertainty, float)
    samples, species = values.shape
    check_size(samples, species, factors)
    if not (np.isfinite(values).all() and (uncertainty > 0).all()):
        raise InputError(
            tr("every value needs a number and an uncertainty above 0.", "每个数值都须有效，且不确定度大于 0。")
        )
    order = np.lexsort(values.T)  # so that the order of rows cannot change the result
    values, uncertainty = values[order], uncertainty[order]

    def attempt(start: int) -> Factors:
        random = np.random.default_rng([seed, start])
        profiles = random.dirichlet(np.ones(factors), species).T * values.mean(axis=0)
        return _fit(values, uncertainty, random.uniform(0.5, 1.5, (samples, factors)), profiles)

    best = min(map_tiles(attempt, range(starts)), key=lambda fit: fit.q_robust)
    ranked = np.argsort(-best.shares.sum(axis=1), kind="stable")
    return Factors(
        best.strengths[np.argsort(order)][:, ranked],
        best.profiles[ranked],
        best.q_true,
        best.q_robust,
        best.converged,
    )


@remembered
def bootstrap(values: np.ndarray, uncertainty: np.ndarray, base: Factors, runs: int, seed: int = 0) -> np.ndarray:
    """Shares (runs, factors, species) refitted to samples drawn with replacement. NaN where a factor found no match."""
    order = np.lexsort(values.T)

    def attempt(run: int) -> np.ndarray:
        rows = np.random.default_rng([seed, run, 1]).choice(order, len(order))
        known = base.strengths[rows]
        fit = _fit(values[rows], uncertainty[rows], known, base.profiles)
        with np.errstate(invalid="ignore", divide="ignore"):
            likeness = np.nan_to_num(np.corrcoef(known.T, fit.strengths.T)[: known.shape[1], known.shape[1] :])
        ours, theirs = linear_sum_assignment(likeness, maximize=True)
        return np.where(likeness[ours, theirs, None] >= MATCHED, fit.shares[theirs], np.nan)

    return np.array(map_tiles(attempt, range(runs)))
