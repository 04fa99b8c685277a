"""Bringing indicators to one scale (zoning guideline, appendix B). NaN stays NaN."""

import numpy as np
from numpy.typing import ArrayLike

ROUNDING = 1e-9  # values that differ by less than this, relatively, are the same; stretching them would map noise
ROBUST_PERCENTILES = (2, 98)


def value_range(values: ArrayLike) -> tuple[float, float]:
    """The least and greatest value; twice the same if the layer is constant."""
    values = np.asarray(values, float)
    if np.isnan(values).all():
        return 0.0, 0.0
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    return (low, high) if high - low > ROUNDING * max(abs(low), abs(high)) else (low, low)


def robust_range(values: ArrayLike) -> tuple[float, float]:
    """The 2nd and 98th percentiles. Where they are equal, the top is that of the values above them.

    >>> robust_range(np.arange(101)), robust_range([0] * 999 + [7])
    ((2.0, 98.0), (0.0, 7.0))
    """
    values = np.asarray(values, float)
    if np.isnan(values).all():
        return 0.0, 0.0
    low, high = value_range(np.nanpercentile(values, ROBUST_PERCENTILES))
    if low < high:
        return low, high
    above = values[values > low + ROUNDING * abs(low)]
    return (low, float(np.percentile(above, ROBUST_PERCENTILES[1]))) if len(above) else value_range(values)


def screening_index(mg_kg: np.ndarray, screening_mg_kg: np.ndarray) -> np.ndarray:
    """In proportion up to 0.5 at the screening value, and by the logarithm from there to 1 at ten times it.

    >>> screening_index(np.array([0.06, 0.3, 3, 41]), np.array(0.3))
    array([0.1, 0.5, 1. , 1. ])
    """
    ratio = mg_kg / screening_mg_kg
    return (np.minimum(ratio, 1) + np.log10(np.clip(ratio, 1, 10))) / 2


def min_max(values: ArrayLike, *, negative: bool = False, limits: tuple[float, float] | None = None) -> np.ndarray:
    """(x - min) / (max - min), or (max - x) / (max - min) if `negative`. A constant layer gives 0.

    A value beyond given `limits` can pass 1, but not 0: two negatives would multiply to a risk.

    >>> min_max([2, 4, 10]), min_max([2, 4, 10], negative=True)
    (array([0.  , 0.25, 1.  ]), array([1.  , 0.75, 0.  ]))
    """
    values = np.asarray(values, float)
    low, high = limits or value_range(values)
    if low == high:
        return np.where(np.isnan(values), np.nan, 0.0)
    stretched = high - values if negative else values - low
    stretched /= high - low
    return np.maximum(stretched, 0, out=stretched if stretched.ndim else None)


def z_score(values: ArrayLike) -> np.ndarray:
    """(x - mean) / standard deviation of the population. Not for IRC, where two negatives would multiply to a risk.

    >>> z_score([2, 4, 4, 4, 5, 5, 7, 9])
    array([-1.5, -0.5, -0.5, -0.5,  0. ,  0. ,  1. ,  2. ])
    """
    values = np.asarray(values, float)
    low, high = value_range(values)
    return min_max(values) if low == high else (values - np.nanmean(values)) / np.nanstd(values)
