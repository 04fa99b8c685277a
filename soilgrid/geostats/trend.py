"""The coefficients of a drift, and what they add to ordinary kriging.

With k the ordinary kriging of the drift's columns and f their values at the target, kriging with external drift adds
(f - k)' b to the ordinary estimate and (f - k)' V (f - k) to its variance. Here b is the generalised least squares fit
and V its covariance. That is exact when all samples are used. With the nearest samples, b still comes from all of
them, so a class may be constant or absent in a neighbourhood.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from soilgrid.geostats.drift import Drift

MOST_LEVERAGE = 0.999


@dataclass(frozen=True, eq=False)
class Trend:
    """In its methods, `design` is that of `Drift.design` and `kriged` is the columns by ordinary kriging."""

    columns: np.ndarray  # at the samples
    means: np.ndarray  # of the columns, by generalised least squares
    coefficients: np.ndarray
    root: np.ndarray  # times its transpose, the covariance of the coefficients
    gap_deviations: np.ndarray  # of each term's effect over the samples: the doubt where it is unknown

    @classmethod
    def fit(cls, drift: Drift, values: np.ndarray, whitening: Any, prior_precision: float = 0.0) -> "Trend":
        """`whitening` is a matrix that makes the samples' residuals independent, with variance 1."""
        white = whitening @ np.column_stack([np.ones(len(values)), drift.columns, values])
        ones = white[:, 0]
        means = ones @ white[:, 1:] / (ones @ ones)
        centred = white[:, 1:] - np.outer(ones, means)
        columns, white_values = centred[:, :-1], centred[:, -1]
        root = root_of_covariance(columns, prior_precision)
        coefficients = root @ (root.T @ (columns.T @ white_values))
        deviations = [(drift.columns[:, span] @ coefficients[span]).std() for span in drift.spans]
        return cls(drift.columns, means[:-1], coefficients, root, np.array(deviations))

    @property
    def width(self) -> int:
        return len(self.coefficients)

    def shift(self, design: np.ndarray, kriged: np.ndarray) -> np.ndarray:
        return (design[..., : self.width] - kriged) @ self.coefficients

    def loadings(self, design: np.ndarray, kriged: np.ndarray) -> np.ndarray:
        """The error that the drift adds is these times standard normal numbers, which all targets share."""
        of_coefficients = (design[..., : self.width] - kriged) @ self.root
        return np.concatenate([of_coefficients, design[..., self.width :] * self.gap_deviations], axis=-1)

    def lognormal_shift(self, design: np.ndarray, kriged: np.ndarray) -> np.ndarray:
        """What keeps exp(estimate) unbiased: half the variance that a gap hides, less half of what b's error adds."""
        at_target, at_samples = ((part - self.means) @ self.root for part in (design[..., : self.width], kriged))
        hidden = design[..., self.width :] @ self.gap_deviations**2
        return (hidden - np.vecdot(at_target, at_target) + np.vecdot(at_samples, at_samples)) / 2

    def leave_one_out(
        self, errors: np.ndarray, column_errors: np.ndarray, variance: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """From the errors and variance of ordinary kriging, those with a drift that is fitted without the sample."""
        loadings = column_errors @ self.root
        remainder = 1 - np.minimum(np.vecdot(loadings, loadings) / np.maximum(variance, 1e-300), MOST_LEVERAGE)
        return (errors - column_errors @ self.coefficients) / remainder, variance / remainder


def root_of_covariance(white_columns: np.ndarray, prior_precision: float) -> np.ndarray:
    precision = white_columns.T @ white_columns + prior_precision * np.eye(white_columns.shape[1])
    return np.linalg.inv(np.linalg.cholesky(precision)).T
