"""Weighted samples with non-detects: their Kaplan-Meier distribution, and the lognormal and gamma that fit them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, special


@dataclass(frozen=True, eq=False)
class Censored:
    values: np.ndarray  # a non-detect's is its limit
    is_detected: np.ndarray
    weights: np.ndarray  # they add up to 1

    @cached_property
    def kaplan_meier(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct values, rising, and the share of the ground that is at or below each.

        Whatever lies under the lowest value is counted at it, so the mean errs on the high side.
        """
        levels, level = np.unique(self.values, return_inverse=True)
        detected = np.bincount(level, self.weights * self.is_detected)
        at_or_below = np.bincount(level, self.weights).cumsum()
        share_below = 1 - detected / at_or_below
        return levels, np.append(np.cumprod(share_below[:0:-1])[::-1], 1)

    @cached_property
    def mean_and_sd(self) -> tuple[float, float]:
        levels, cumulative = self.kaplan_meier
        shares = np.diff(cumulative, prepend=0)
        mean = float(shares @ levels)
        return mean, float(np.sqrt(shares @ (levels - mean) ** 2))


@dataclass(frozen=True)
class Fit:
    shape: float  # a lognormal's standard deviation of logarithms, or a gamma's shape
    mean: float
    log_likelihood: float  # the weighted mean over the samples
    gap: float  # the largest between its cumulative shares and Kaplan-Meier's


def _maximise(log_likelihood: Callable[[np.ndarray], float], start: list[float]) -> tuple[np.ndarray, float]:
    simplex = start + np.array([[0, 0], [0.2, 0], [0, 0.2]])
    options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-8}
    best = optimize.minimize(lambda point: -log_likelihood(point), start, method="Nelder-Mead", options=options)
    return best.x, -float(best.fun)


def _gap(sample: Censored, share_below: Callable[[np.ndarray], np.ndarray]) -> float:
    """Kolmogorov's distance, at the detected values."""
    levels, cumulative = sample.kaplan_meier
    fitted, before = share_below(levels), np.append(0, cumulative[:-1])
    return float(
        np.maximum(cumulative - fitted, fitted - before)[np.isin(levels, sample.values[sample.is_detected])].max()
    )


def _parts(sample: Censored, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The detections and their weights; the distinct limits and theirs."""
    is_detected = sample.is_detected
    limits, limit = np.unique(values[~is_detected], return_inverse=True)
    return values[is_detected], sample.weights[is_detected], limits, np.bincount(limit, sample.weights[~is_detected])


def fit_lognormal(sample: Censored) -> Fit:
    """By maximum likelihood."""
    all_logs = np.log(sample.values)
    logs, weights, limits, limit_weights = _parts(sample, all_logs)
    share = float(weights.sum())
    centre = float(weights @ logs) / share
    squares = float(weights @ (logs - centre) ** 2)

    def log_likelihood(point: np.ndarray) -> float:
        location, spread = point[0], math.exp(point[1])
        detected = -(squares + share * (centre - location) ** 2) / (2 * spread**2) - share * math.log(spread)
        return detected + limit_weights @ special.log_ndtr((limits - location) / spread)

    (location, log_spread), best = _maximise(log_likelihood, [sample.weights @ all_logs, math.log(all_logs.std())])
    spread, constant = math.exp(log_spread), -share * (centre + math.log(2 * math.pi) / 2)
    gap = _gap(sample, lambda values: special.ndtr((np.log(values) - location) / spread))
    return Fit(spread, math.exp(min(location + spread**2 / 2, 700)), best + constant, gap)


def fit_gamma(sample: Censored) -> Fit:
    """By maximum likelihood."""
    values, weights, limits, limit_weights = _parts(sample, sample.values)
    share, total, total_log = float(weights.sum()), float(weights @ values), float(weights @ np.log(values))

    def log_likelihood(point: np.ndarray) -> float:
        shape, rate = math.exp(point[1]), math.exp(point[1] - point[0])
        detected = share * (shape * math.log(rate) - math.lgamma(shape)) + (shape - 1) * total_log - rate * total
        return detected + limit_weights @ np.log(special.gammainc(shape, rate * limits) + 1e-300)

    mean, sd = sample.mean_and_sd
    best_point, best = _maximise(log_likelihood, [math.log(mean), 2 * math.log(mean / sd)])
    mean, shape = np.exp(best_point).tolist()
    return Fit(shape, mean, best, _gap(sample, lambda values: special.gammainc(shape, values * shape / mean)))
