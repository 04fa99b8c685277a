"""The uncertainty of each value, and how the residuals bear it out."""

import numpy as np
from numpy.typing import ArrayLike

WEAK = 3.0  # what a weak species' uncertainties are multiplied by


def equation_uncertainty(
    values: np.ndarray, limits: ArrayLike, non_detect: np.ndarray, error_share: ArrayLike
) -> np.ndarray:
    """sqrt((error share × value)² + (limit / 2)²), and 5/6 of the limit for a non-detect."""
    limits = np.asarray(limits)
    return np.where(non_detect, 5 / 6 * limits, np.hypot(np.multiply(error_share, values), limits / 2))


def uncertainties(
    values: np.ndarray, limits: np.ndarray, non_detect: np.ndarray, error_share: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """Values and uncertainties by the US EPA's rules.

    A non-detect is half its limit. A missing value is the species' median, with four times that as its uncertainty.
    """
    median = np.nanmedian(values, axis=0)
    filled = np.where(non_detect, limits / 2, np.where(np.isnan(values), median, values))
    spread = equation_uncertainty(filled, limits, non_detect, error_share)
    return filled, np.where(np.isnan(values), 4 * np.maximum(median, limits), spread)


def signal_to_noise(values: np.ndarray, uncertainty: np.ndarray) -> np.ndarray:
    """Of each species, as in EPA PMF 5: the mean of (value - uncertainty) / uncertainty, counting none below 0."""
    return np.maximum(values / uncertainty - 1, 0).mean(axis=0)


def noise_ratio(scaled_residual: np.ndarray, degrees_of_freedom: int) -> float:
    """The real errors over the stated ones: √(Q / expected Q), with each residual cut at 3 times the answer."""
    ratio = 1e-6 + np.abs(scaled_residual).mean()
    for _ in range(20):
        ratio = max(np.sqrt(np.minimum(scaled_residual**2, 9 * ratio**2).sum() / scaled_residual.size), 1e-6)
    return float(ratio * np.sqrt(scaled_residual.size / degrees_of_freedom))
