"""Whether a site's samples are higher than those of the background. Both tests are one-sided, and allow non-detects."""

import math

import numpy as np
from scipy import special

from soilgrid.models.censored import Censored


def gehan_p(site: Censored, background: Censored) -> float:
    """Gehan's rank test, for a rise in all the ground. With one detection limit, it is Mann and Whitney's."""
    values = np.r_[site.values, background.values]
    is_detected = np.r_[site.is_detected, background.is_detected]
    detections, limits = np.sort(values[is_detected]), np.sort(values[~is_detected])
    surely_lower = np.searchsorted(detections, values) + np.searchsorted(limits, values, "right")
    surely_higher = len(detections) - np.where(
        is_detected, np.searchsorted(detections, values, "right"), np.searchsorted(detections, values)
    )
    scores = (np.where(is_detected, surely_lower, 0) - surely_higher).astype(float)
    count, total = len(site.values), len(values)
    variance = count * (total - count) * (scores @ scores) / (total * (total - 1))
    return float(special.ndtr(-scores[:count].sum() / np.sqrt(variance))) if variance else 1.0


def slippage(site: Censored, background: Censored) -> tuple[int, float]:
    """For a rise in part of it: how many detections pass the whole background, and the chance of so many."""
    over = int((site.is_detected & (site.values > background.values.max())).sum())
    count, total = len(site.values), len(site.values) + len(background.values)
    return over, math.comb(count, over) / math.comb(total, over)
