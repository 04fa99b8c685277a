"""Natural breaks: the exact Fisher-Jenks classes."""

from dataclasses import dataclass

import ckmeans
import numpy as np
from numpy.typing import ArrayLike

from soilgrid.messages import InputError, tr, warn
from soilgrid.models.normalise import ROUNDING

MAX_CLASSES = 255


@dataclass(frozen=True)
class Breaks:
    upper_bounds: tuple[float, ...]  # the largest value of each class
    gvf: float  # goodness of variance fit: 1 - variance within classes / variance of all

    def classify(self, values: ArrayLike) -> np.ndarray:
        """Classes from 1, the lowest. A value on a bound is in the lower class. NaN stays NaN."""
        values = np.asarray(values, float)
        return np.where(np.isnan(values), np.nan, 1 + np.searchsorted(self.upper_bounds[:-1], values))

    def reaching(self, values: np.ndarray) -> tuple[float, ...]:
        """The bounds, with the last raised to hold every value."""
        return *self.upper_bounds[:-1], max(self.upper_bounds[-1], float(np.nanmax(values)))


def given_breaks(values: np.ndarray, upper_bounds: tuple[float, ...]) -> Breaks:
    """Another run's bounds, and how well they fit these values."""
    known = values[np.isfinite(values)]
    classes = np.searchsorted(upper_bounds[:-1], known)
    within = sum(known[classes == number].var() * (classes == number).sum() for number in np.unique(classes))
    return Breaks(upper_bounds, float(1 - within / known.var() / len(known)) if known.var() > 0 else 1.0)


def natural_breaks(values: ArrayLike, classes: int = 3) -> Breaks:
    """The classes with the least sum of squares within them, over all values but NaN.

    There are fewer classes, with a warning, if there are fewer distinct values.

    >>> natural_breaks([1, 2, 3, 10, 11, 20], 3).upper_bounds
    (3.0, 11.0, 20.0)
    """
    values = np.asarray(values, float).ravel()
    values = np.sort(values[np.isfinite(values)])
    if not len(values) or not 1 <= classes <= MAX_CLASSES:
        raise InputError(
            tr(
                "{count} values cannot form {classes} classes. Give some values, and 1 to {max_classes} classes.",
                count=len(values),
                classes=classes,
                max_classes=MAX_CLASSES,
            )
        )
    distinct = 1 + int((np.diff(values) > ROUNDING * 1e-3 * np.abs(values).max()).sum())
    if distinct < classes:
        warn(
            tr(
                "There are only {distinct} distinct values, so there are {distinct} classes instead of {classes}.",
                distinct=distinct,
                classes=classes,
            )
        )
    if min(distinct, classes) == 1:
        return Breaks((float(values[-1]),), float(distinct == 1))
    scaled = (values - values.mean()) / values.std()
    groups = ckmeans.ckmeans(scaled, min(classes, distinct))
    ends = np.cumsum([len(group) for group in groups])
    within = sum(len(group) * np.var(group) for group in groups)
    return Breaks(tuple(values[ends - 1].tolist()), float(1 - within / len(values)))
