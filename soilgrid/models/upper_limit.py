"""The mean of weighted samples with non-detects, and its one-sided 95% upper confidence limit."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from soilgrid.messages import problem
from soilgrid.models.censored import Censored, Fit, fit_gamma, fit_lognormal

CONFIDENCE = 0.95
FEWEST_PLACES, FEWEST_EFFECTIVE = 8, 3
FEWEST_DETECTIONS, LEAST_DETECTED = 4, 0.3  # distinct values, and their share of the weight, to fit a distribution
GAMMA_EVIDENCE = 2  # a lognormal sample that has missed its tail looks like a gamma, so that must fit clearly better
WORST_GAP = 0.9  # over √n: about Lilliefors's 5% point


@dataclass(frozen=True)
class UpperLimit:
    mean: float  # NaN if nothing was detected
    ucl95: float  # NaN likewise, or if there are too few places
    method: str
    effective_places: float


def upper_confidence_limit(
    values: ArrayLike, detected: ArrayLike = True, weights: ArrayLike = 1, *, places: ArrayLike | None = None
) -> UpperLimit:
    """The Kaplan-Meier mean, and the limit that the true mean lies under with 95% confidence, in the values' unit.

    A non-detect's value is its detection limit. `weights` are the areas that the samples stand for, and count as
    n = (Σw)² / Σw² places. Samples with the same label in `places` count as one place. The `method` is `lognormal`,
    or `gamma` if that fits clearly better; if neither fits, `chebyshev`: mean + √19 × sd / √(n − 1).

    >>> limit = upper_confidence_limit([1, 1, 2, 3, 4, 6, 9, 14], detected=[False, False] + [True] * 6)
    >>> round(limit.mean, 2), round(limit.ucl95, 1), limit.method
    (5.0, 21.0, 'chebyshev_99')
    """
    sample = _checked(values, detected, weights)
    place = np.arange(len(sample.values)) if places is None else np.unique(places, return_inverse=True)[1]
    by_place = np.bincount(place, sample.weights)
    count = 1 / float(by_place @ by_place)
    if not sample.is_detected.any():
        return UpperLimit(math.nan, math.nan, "not_detected", count)
    mean = sample.mean_and_sd[0]
    if len(by_place) < FEWEST_PLACES or count < FEWEST_EFFECTIVE:
        return UpperLimit(mean, math.nan, "maximum", count)
    return UpperLimit(mean, *_by_rule(sample, count), count)


def _checked(values: ArrayLike, detected: ArrayLike, weights: ArrayLike) -> Censored:
    values, detected, weights = np.asarray(values, float), np.asarray(detected, bool), np.asarray(weights, float)
    if values.ndim != 1 or not len(values) or {detected.shape, weights.shape} - {(), values.shape}:
        raise problem("upper_confidence_limit", "give a list of values, and as many flags and weights.")
    if not (np.isfinite(values + weights).all() and (values >= 0).all() and (weights > 0).all()):
        raise problem("upper_confidence_limit", "values must be 0 or more, and weights above 0. Leave out the gaps.")
    values, detected, weights = np.broadcast_arrays(values, detected, weights)
    return Censored(values, detected, weights / weights.sum())


def _by_rule(sample: Censored, count: float) -> tuple[float, str]:
    mean, sd = sample.mean_and_sd
    error = sd / math.sqrt(count - 1)
    chebyshev = mean + math.sqrt(CONFIDENCE / (1 - CONFIDENCE)) * error, "chebyshev"
    if not _can_be_fitted(sample):
        return chebyshev
    lognormal, gamma = fit_lognormal(sample), fit_gamma(sample)
    is_gamma = count * (gamma.log_likelihood - lognormal.log_likelihood) > GAMMA_EVIDENCE
    if (gamma if is_gamma else lognormal).gap * math.sqrt(count) > WORST_GAP:
        return chebyshev
    fitted = (gamma_limit(gamma, count), "gamma") if is_gamma else (lognormal_limit(lognormal, count), "lognormal")
    # Of few and very skewed samples, a lognormal limit can be a thousand times the highest.
    held = min(fitted, (mean + math.sqrt(99) * error, "chebyshev_99"))
    if sample.is_detected.all():
        return max(held, (mean + _student(count) * error, "student"))
    return max(held[0], mean), held[1]


def _can_be_fitted(sample: Censored) -> bool:
    detections = np.unique(sample.values[sample.is_detected])
    is_enough = len(detections) >= FEWEST_DETECTIONS and sample.weights @ sample.is_detected >= LEAST_DETECTED
    return bool(is_enough and sample.values.min() > 0)


def _student(count: float) -> float:
    return float(special.stdtrit(count - 1, CONFIDENCE))


def _chi_square(freedom: float, share_below: float) -> float:
    return float(special.chdtri(freedom, 1 - share_below))


def lognormal_limit(fit: Fit, count: float) -> float:
    """From the limits of the logarithms' mean and of their variance: Zou and Donner's stand-in for Land's method."""
    variance = fit.shape**2 * count / (count - 1)
    of_mean = _student(count) * math.sqrt(variance / count)
    of_variance = variance / 2 * ((count - 1) / _chi_square(count - 1, 1 - CONFIDENCE) - 1)
    return fit.mean * math.exp(min((variance - fit.shape**2) / 2 + math.hypot(of_mean, of_variance), 100))


def gamma_limit(fit: Fit, count: float) -> float:
    """2nk × mean / χ², with the shape k corrected for bias, and the level for its having been estimated."""
    freedom = 2 * ((count - 3) * fit.shape + 2 / 3)
    return fit.mean * freedom / _chi_square(freedom, special.ndtr(-_student(count)))
