"""The rising curve that turns concentrations into scores, which are normally distributed."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

PIECES = 16
AROUND_GAP = (-6, -3, -1, 0, 1)  # knots, in ranks from the value below a gap
ROUNDING = 0.05  # the most that is supposed, in logarithms
TAIL_REACH = np.log(5)  # no concentration is over five times the largest sample
FLOOR_DEPTH = np.log(100)  # nor under a hundredth of the least
SCORE_STEPS, SPREAD_STEPS = 200, 12  # of the table behind `mean`


@dataclass(frozen=True, eq=False)
class Warp:
    """Straight between knots, in the logarithm of the concentration, and level beyond them.

    Without knots, the score is the concentration itself or, if `log`, its logarithm.

    >>> Warp(np.log([1, 10, 1000]), np.array([0, 2, 3])).score(np.array([10, 100])).round(9)
    array([2. , 2.5])
    """

    log_knots: np.ndarray | None = None
    knot_scores: np.ndarray | None = None
    log: bool = True

    @classmethod
    def of_slopes(cls, log_knots: np.ndarray, slopes: np.ndarray) -> "Warp":
        """With tails. The upper one is no longer than the mean slope makes it, which a flat last piece would be."""
        scores = np.r_[0, np.cumsum(slopes * np.diff(log_knots))]
        top_slope = max(slopes[-1], scores[-1] / np.ptp(log_knots))
        return cls(
            np.r_[log_knots[0] - FLOOR_DEPTH, log_knots, log_knots[-1] + TAIL_REACH],
            np.r_[-slopes[0] * FLOOR_DEPTH, scores, scores[-1] + top_slope * TAIL_REACH],
        )

    def score(self, mg_kg: float | np.ndarray) -> np.ndarray:
        """Infinite for a concentration that is never reached, or always passed."""
        values = np.log(np.maximum(mg_kg, 1e-300)) if self.log else np.asarray(mg_kg)
        if self.log_knots is None or self.knot_scores is None:
            return values
        return np.interp(values, self.log_knots, self.knot_scores, -np.inf, np.inf)

    def mg_kg(self, scores: np.ndarray) -> np.ndarray:
        if self.log_knots is None or self.knot_scores is None:
            return np.exp(scores) if self.log else np.maximum(scores, 0)
        return np.exp(np.interp(scores, self.knot_scores, self.log_knots))

    def mean(self, centre: np.ndarray, deviation: np.ndarray) -> np.ndarray:
        """The mean concentration where the score is normal with this centre and standard deviation."""
        if self.knot_scores is None:
            return self.mg_kg(centre + deviation**2 / 2 if self.log else centre)
        centre, deviation = centre.astype(float), deviation.astype(float)
        centres = np.linspace(centre.min(), centre.max() + 1e-9, SCORE_STEPS)
        roots = np.linspace(0, deviation.max() ** 0.5 + 1e-9, SPREAD_STEPS)
        table = np.log([self._exact_mean(centres, max(root**2, 1e-12)) for root in roots])
        return np.exp(_bilinear(table, deviation**0.5 / roots[1], (centre - centres[0]) / (centres[1] - centres[0])))

    def _exact_mean(self, centres: np.ndarray, deviation: float) -> np.ndarray:
        """The least concentration, plus each small rise in it times the chance of passing that rise."""
        assert self.log_knots is not None and self.knot_scores is not None
        knots = np.arange(len(self.log_knots))
        edges = np.linspace(0, knots[-1], 5 * knots[-1] + 1)
        scores, mg_kg = np.interp(edges, knots, self.knot_scores), np.exp(np.interp(edges, knots, self.log_knots))
        blur = np.hypot(deviation, np.diff(scores) / 12**0.5)  # a rise is spread over its step
        return mg_kg[0] + ndtr((centres[:, None] - (scores[1:] + scores[:-1]) / 2) / blur) @ np.diff(mg_kg)


def _bilinear(table: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    row, column = np.minimum(rows.astype(int), len(table) - 2), np.minimum(columns.astype(int), table.shape[1] - 2)
    across = columns - column
    upper, lower = (table[edge, column] * (1 - across) + table[edge, column + 1] * across for edge in (row, row + 1))
    return upper + (lower - upper) * (rows - row)


def spread_ties(logs: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Equal values are spread over what they may have been rounded from, or the warp would count them as one."""
    distinct, which, counts = np.unique(logs, return_inverse=True, return_counts=True)
    gaps = np.diff(distinct, prepend=-np.inf, append=np.inf)
    widths = np.minimum(np.minimum(gaps[1:], gaps[:-1]), ROUNDING) * (counts > 1)
    return logs + widths[which] * (random.random(len(logs)) - 0.5)


def place_knots(logs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """At sampled values, half by rank and half by size, so that a narrow background and a long tail both get pieces.

    A wide gap between two values, as between clean and hot samples, is a piece of its own, and short pieces lead up
    to it. Also returns which knots belong to a gap: there the warp may bend freely.
    """
    distinct = np.unique(logs)
    progress = (np.linspace(0, 1, len(distinct)) + (distinct - distinct[0]) / np.ptp(distinct)) / 2
    pieces = min(PIECES, max(len(distinct) // 3, 1))
    regular = np.interp(np.linspace(0, 1, pieces + 1), progress, np.arange(len(distinct))).round().astype(int)
    gaps = np.flatnonzero(np.diff(progress) > 1 / pieces)
    around_gaps = np.add.outer(gaps, AROUND_GAP).ravel().clip(0, len(distinct) - 1)
    chosen = np.unique(np.r_[regular, around_gaps])
    return distinct[chosen], np.isin(chosen, around_gaps)


def count_in_pieces(logs: np.ndarray, log_knots: np.ndarray) -> np.ndarray:
    """A value on a knot counts half on either side."""
    last = len(log_knots) - 2
    sides = [(np.searchsorted(log_knots, logs, side) - 1).clip(0, last) for side in ("left", "right")]
    return np.bincount(np.concatenate(sides), minlength=last + 1) / 2
