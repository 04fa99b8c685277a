"""The usual pollution indices, and the statistics of a set of samples."""

import numpy as np
import pandas as pd
from scipy.special import kolmogorov, ndtr

from soilgrid.models.losses import Values

HAKANSON_RI_LIMITS = (150, 300, 600)  # a value on a limit is in the higher class


def nemerow(single_factor: pd.DataFrame) -> pd.Series:
    """sqrt((mean² + max²) / 2) of each row's concentrations over their standard values."""
    return np.sqrt((single_factor.mean(axis=1) ** 2 + single_factor.max(axis=1) ** 2) / 2)


def geo_accumulation(concentration: np.ndarray, background: Values) -> np.ndarray:
    """Müller's log2(C / (1.5 B)); NaN where C or B is 0."""
    with np.errstate(all="ignore"):
        index = np.log2(concentration / (1.5 * background))
    return np.where(np.isfinite(index), index, np.nan)


def ecological_risk(concentration: np.ndarray, background: float, toxic_response: float) -> np.ndarray:
    """Hakanson's Er = Tr C / B. Their sum over pollutants is RI."""
    return toxic_response * concentration / (background or np.nan)


def describe(values: np.ndarray) -> dict[str, float]:
    """Skewness and excess kurtosis are corrected for sample size, and the K-S test is asymptotic, all as in SPSS."""
    series = pd.Series(values).dropna().sort_values()
    count, mean, spread = len(series), series.mean(), series.std()
    distance = np.nan
    if spread > 0:
        normal, steps = ndtr((series.to_numpy() - mean) / spread), np.arange(count + 1) / count
        distance = max((steps[1:] - normal).max(), (normal - steps[:-1]).max())
    return {
        "samples": count,
        "min": series.min(),
        "max": series.max(),
        "mean": mean,
        "median": series.median(),
        "sd": spread,
        "cv": spread / mean if mean else np.nan,
        "skewness": series.skew(),
        "kurtosis": series.kurt(),
        "ks_p": kolmogorov(distance * count**0.5),
    }
