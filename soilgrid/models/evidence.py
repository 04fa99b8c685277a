"""Ecological risk by weight of evidence (ecological risk guideline, equations 1 to 18 and tables 1 to 3)."""

from dataclasses import dataclass
from functools import cache
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

LEVELS = ("none", "slight", "moderate", "severe", "extreme")
INHIBITION, INDUCTION = 0.2, 0.3
HIGH_DEVIATION = 0.4
SEVERE = LEVELS.index("severe")
HALVED = 0.5  # the loss that defines an LC50 or EC50
EXACT_UP_TO = 8  # pairs, whose 40,320 orders can all be tried
DIGITS = 10  # a ratio on a class boundary must not leave it by rounding error


@dataclass(frozen=True)
class Classes:
    """`limits` divide weighted ratios into five classes, and each class has its `points`."""

    limits: tuple[float, ...]
    points: tuple[float, ...]

    def _of(self, ratios: ArrayLike) -> np.ndarray:
        return np.searchsorted(self.limits, np.round(np.asarray(ratios, float), DIGITS), "right")

    def hazard_quotient(self, ratios: ArrayLike) -> float:
        values, classes = np.asarray(ratios, float), self._of(ratios)
        return float(values[classes == 1].sum() / max((classes == 1).sum(), 1) + values[classes > 1].sum())

    def score(self, ratios: ArrayLike) -> float:
        return round(100 * float(np.take(self.points, self._of(ratios)).mean()), DIGITS)

    def level(self, score: float) -> int:
        """An index of LEVELS. Each band holds its upper end."""
        return sum(round(score, DIGITS) > round(100 * points, DIGITS) for points in self.points[:-1])


EXPOSURE = Classes((1.3, 2.6, 6.5, 13), (1, 3, 9, 27, 81))
EFFECT = Classes((0.7, 1, 2, 3), (0.7, 1, 2, 4, 8))
LINES = {"chemical": EXPOSURE, "bioaccumulation": EXPOSURE, "ecotoxicology": EFFECT, "ecosystem": EFFECT}
EFFECT_LINES = ("ecotoxicology", "ecosystem")


def welch_p(sample: np.ndarray, control: np.ndarray) -> float:
    """NaN without replicates on both sides. With no scatter at all, any difference is certain."""
    if min(len(sample), len(control)) < 2:
        return np.nan
    if np.ptp(sample) == np.ptp(control) == 0:
        return float(sample[0] == control[0])
    from scipy.stats import ttest_ind_from_stats  # a second to load

    moments = (number for group in (sample, control) for number in (group.mean(), group.std(ddof=1), len(group)))
    return float(ttest_ind_from_stats(*moments, equal_var=False).pvalue)


def significance(p: float) -> float:
    """Z, which is 1 where there is no p."""
    return 0.2 * p**-0.3275 if p > 0.06 else 3.5 - 50 * p if p > 0.05 else 1.0


def ratio_to_reference(line: str, mean: float, control: float) -> tuple[float, float]:
    """RTR, and the threshold that divides it."""
    if line == "chemical":
        return mean / control, 1.0
    if line == "bioaccumulation":
        return max(mean / control - 1, 0.0), 1.0
    return abs(mean / control - 1), INHIBITION if mean < control else INDUCTION


def is_severe(evidence: pd.DataFrame) -> pd.Series:
    """Which results are severe by themselves. A low weight hides none, and scatter hides no loss of half or more.

    The only effect with a control of 0 is a mortality, whose `rtr` is the loss of survivors.
    """
    severe_from = evidence["line"].map({line: classes.limits[SEVERE - 1] for line, classes in LINES.items()})
    at_full_weight = evidence["rtr_weighted"] / evidence["weight"].clip(upper=1)
    is_loss = evidence["line"].isin(EFFECT_LINES) & (
        (evidence["mean"] < evidence["control"]) | (evidence["control"] == 0)
    )
    return (at_full_weight.round(DIGITS) >= severe_from) | (is_loss & (evidence["rtr"].round(DIGITS) >= HALVED))


@cache
def _orders(count: int) -> np.ndarray:
    return np.array(list(permutations(range(count))), np.int8)


def rank_correlation(stress: np.ndarray, response: np.ndarray) -> tuple[float, float]:
    """Spearman's rho and its two-sided p, which is exact for few pairs: there Student's t makes it far too small."""
    from scipy.stats import rankdata, spearmanr  # a second to load

    ranks = [rankdata(np.round(values, DIGITS)) - (len(values) + 1) / 2 for values in (stress, response)]
    if not (ranks[0].any() and ranks[1].any()):
        return 0.0, 1.0
    rho, p = spearmanr(*ranks)
    if len(stress) <= EXACT_UP_TO:
        shuffled = ranks[1][_orders(len(stress))] @ ranks[0]
        p = np.mean(np.abs(shuffled) >= abs(ranks[1] @ ranks[0]))  # sums of quarters, and so exact
    return float(rho), float(p)


def comparable_lines(hq: pd.DataFrame) -> pd.DataFrame:
    """Of sites by lines, what the index is made of: sites with every line, less lines stuck at one HQ above 0."""
    whole = hq.dropna()
    return whole.drop(columns=[line for line in flat_lines(whole) if whole[line].any()])


def flat_lines(hq: pd.DataFrame) -> list[str]:
    return [line for line in hq.columns if min(hq.shape) > 1 and np.ptp(hq[line]) < 1e-9]


def normalise_lines(hq: pd.DataFrame) -> pd.DataFrame:
    """Equation 17. A line that does not vary is normalised to 0."""
    span = hq.max() - hq.min()
    return (hq - hq.min()) / span.where(span > 10.0**-DIGITS, np.inf)


def integrate(hq: pd.DataFrame, weights: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """The index and D, from sites by lines."""
    normalised = normalise_lines(hq)
    return (normalised * weights).sum(axis=1) / weights.sum(axis=1), normalised.std(axis=1)


def is_acceptable(
    index: float,
    deviation: float,
    land_use: str,
    *,
    protected: bool = False,
    strict: bool = False,
    sealed: bool = False,
) -> bool:
    """Table 3. `protected` is for a protected target, and `strict` for special environmental requirements."""
    band = sum(round(index, DIGITS) > limit for limit in (0.25, 0.5, 0.75))
    band = min(band + 1, 2) if round(deviation, DIGITS) >= HIGH_DEVIATION else band
    by_band = {
        "natural": (True, False, False, False),
        "agricultural": (True, not protected, False, False),
        "residential": (True, True, not strict, False),
        "industrial": (True, True, True, sealed and not strict),
    }
    return by_band[land_use][band]


def choose_bioassays(hq: pd.Series) -> Any:
    """Of one level's sites: at least three and 30%, spread evenly from the highest HQ to the lowest."""
    count = min(len(hq), max(3, -(-3 * len(hq) // 10)))
    return hq.sort_values(ascending=False, kind="stable").index[np.linspace(0, len(hq) - 1, count).round().astype(int)]
