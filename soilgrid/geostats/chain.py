"""A Markov chain over all that is unknown about a pollutant: its warp, its covariance, and its non-detects.

The scores are a stationary Gaussian field, plus any drift. The likelihood of the concentrations includes the slope of
the warp at each detected value, so warps can be compared with each other. A non-detect is any score below that
of its limit.
"""

import math

import numpy as np

from soilgrid.engine.compiled import kernel
from soilgrid.geostats.covariance import Covariance
from soilgrid.geostats.likelihood import (
    DRIFT_PRECISION,
    blocks_of,
    cholesky_factor,
    factors_of,
    log_likelihood,
    log_likelihood_with_drift,
    whitened,
    whitening_of,
)
from soilgrid.geostats.trend import root_of_covariance
from soilgrid.geostats.variogram import Variogram
from soilgrid.geostats.warping import Warp, count_in_pieces, place_knots, spread_ties

MOST_BLOCKS = 10  # that judge a covariance; more would only cost time
BEND = 0.1  # the scale of the Cauchy prior on the change in the logarithm of the slope at a knot
SHARE_PRIOR = 0.5  # of the Dirichlet prior on the shares of nugget, rough and smooth structure
LEAST_NUGGET = 1e-3  # of the semivariance between neighbours
SHORTEST_RANGES = (0.15, 0.7)  # rough and smooth, in sample spacings
STEP_SIZES = np.array([0.9, 0.9, 0.9, 0.9, 0.35])
STEP_SCALES = (0.4, 1, 2)
LEAST_COUNT = 0.25  # of detected values in a piece, or its slope could drift to 0
SLOPE_STEPS = 400


@kernel
def _log_density(sizes: np.ndarray, counts: np.ndarray, stiffness: np.ndarray, products: np.ndarray) -> float:
    total = 0.0
    for i in range(len(sizes)):
        total += counts[i] * sizes[i]
        for j in range(len(sizes)):
            total -= products[i, j] * math.exp(sizes[i] + sizes[j]) / 2
    for i in range(len(stiffness)):
        total -= math.log1p((stiffness[i] * (sizes[i + 1] - sizes[i])) ** 2)
    return total


@kernel
def _move_slopes(
    sizes: np.ndarray, counts: np.ndarray, stiffness: np.ndarray, products: np.ndarray, dice: np.ndarray
) -> None:
    """Metropolis steps that each scale a run of slopes. `sizes` are logarithms; the last scales the non-detects."""
    current = _log_density(sizes, counts, stiffness, products)
    for step in range(len(dice)):
        first = int(dice[step, 0] * len(sizes))
        end = first + 1 + int(dice[step, 1] ** 2 * (len(sizes) - first))
        weight = 0.5
        for index in range(first, end):
            weight += counts[index]
        shift = (dice[step, 2] - 0.5) * 4 * dice[step, 3] / math.sqrt(weight)
        for index in range(first, end):
            sizes[index] += shift
        proposed = _log_density(sizes, counts, stiffness, products)
        if dice[step, 4] < math.exp(proposed - current):
            current = proposed
        else:
            for index in range(first, end):
                sizes[index] -= shift


@kernel
def _move_non_detects(
    starts: np.ndarray,
    rows: np.ndarray,
    entries: np.ndarray,
    white: np.ndarray,
    white_ones: np.ndarray,
    depths: np.ndarray,
    dice: np.ndarray,
) -> None:
    """Sweeps of slice sampling over how far each non-detect lies below its limit, and then over the mean.

    The first three arguments are the non-detects' columns of the whitening matrix; `white` is the whitened scores.
    """
    for sweep in range(len(dice)):
        for index in range(len(depths) + 1):
            precision, pull = 0.0, 0.0
            is_mean = index == len(depths)
            span = (0, len(white)) if is_mean else (int(starts[index]), int(starts[index + 1]))
            for at in range(span[0], span[1]):
                entry, row = (white_ones[at], at) if is_mean else (entries[at], int(rows[at]))
                precision += entry * entry
                pull += entry * white[row]
            best = pull / precision
            reach = math.sqrt(best * best - 2 * math.log(1 - dice[sweep, index, 0]) / precision)
            low = best - reach if is_mean else max(best - reach, -depths[index])
            step = low + (best + reach - low) * dice[sweep, index, 1]
            for at in range(span[0], span[1]):
                entry, row = (white_ones[at], at) if is_mean else (entries[at], int(rows[at]))
                white[row] -= step * entry
            if not is_mean:
                depths[index] += step


class Chain:
    """`logs` are the logarithms of the concentrations, or of the limits where `censored`. `drift` is columns."""

    shares = 3  # the state begins with their weights, and goes on with the ranges
    step_sizes = STEP_SIZES

    def __init__(
        self,
        xy: np.ndarray,
        logs: np.ndarray,
        censored: np.ndarray,
        random: np.random.Generator,
        drift: np.ndarray | None = None,
    ) -> None:
        self.random, self.censored, self.drift = random, np.flatnonzero(censored), drift
        self.degrees_of_freedom = len(logs) - (0 if drift is None else drift.shape[1])
        logs = logs.copy()
        logs[~censored] = spread_ties(logs[~censored], random)
        self.knots, at_gap = place_knots(logs)
        # Tied to a gap's flat slope, the hot samples beyond it would lose much of their share of the ground.
        self.stiffness = ~at_gap[1:-1] / BEND
        self.pieces = (logs[:, None] - self.knots[:-1]).clip(0, np.diff(self.knots))
        self.counts = np.r_[count_in_pieces(logs[~censored], self.knots).clip(LEAST_COUNT), len(self.censored)]
        self.counts *= self.degrees_of_freedom / len(logs)
        self.slopes = np.full(len(self.knots) - 1, 1 / logs.std())
        self.depths = np.where(censored, random.exponential(0.5, len(logs)), 0)  # below the score of the limit
        self._start_covariance(xy)
        self.factors = self._factors(self.state)

    def _start_covariance(self, xy: np.ndarray) -> None:
        self.blocks = blocks_of(xy)
        self.judges = self.blocks[:: -(-len(self.blocks) // MOST_BLOCKS)]
        self.distances_m = [block.distances_m() for block in self.judges]
        extent_m = float(np.hypot(*np.ptp(xy, axis=0)))
        self.spacing_m = max((np.prod(np.ptp(xy, axis=0)) / len(xy)) ** 0.5, extent_m / len(xy))
        self.range_limits = np.log([SHORTEST_RANGES, [max(extent_m / self.spacing_m / 2, 2)] * 2])
        # Logarithms of the three shares' weights, and of the two ranges in spacings.
        self.state = np.r_[-1.0, -1.0, -1.0, np.log([1.5, 1.9])]

    @property
    def scores(self) -> np.ndarray:
        return self.pieces @ self.slopes - self.depths

    @property
    def warp(self) -> Warp:
        return Warp.of_slopes(self.knots, self.slopes)

    @property
    def covariance(self) -> Covariance:
        return self._covariance(self.state)

    def _covariance(self, state: np.ndarray) -> Covariance:
        """Scaled to a semivariance of 1 at the sample spacing, which the samples show better than a sill."""
        nugget, rough, smooth = np.exp(state[:3]) / np.exp(state[:3]).sum()
        rough_range, smooth_range = np.exp(state[3:])
        rough_sill, smooth_sill = rough / -math.expm1(-1 / rough_range), smooth / -math.expm1(-1 / smooth_range**2)
        return Covariance(
            (
                Variogram("exponential", nugget + LEAST_NUGGET, rough_sill, rough_range * self.spacing_m),
                Variogram("gaussian", 0, smooth_sill, smooth_range * self.spacing_m),
            )
        )

    def _factors(self, state: np.ndarray) -> list[np.ndarray]:
        covariance = self._covariance(state)
        return [cholesky_factor(covariance, distances_m) for distances_m in self.distances_m]

    def _log_posterior(self, state: np.ndarray, factors: list[np.ndarray], scores: np.ndarray) -> float:
        prior = (SHARE_PRIOR * state[: self.shares] - np.exp(state[: self.shares])).sum()
        if self.drift is not None:
            return prior + log_likelihood_with_drift(self.judges, factors, scores, self.drift)
        return prior + log_likelihood(self.judges, factors, scores)

    def move_covariance(self, steps: int) -> None:
        scores, size = self.scores, len(self.state)
        current = self._log_posterior(self.state, self.factors, scores)
        for _ in range(steps):
            is_moved = self.random.random(size) < 2 / size
            is_moved[self.random.integers(size)] = True
            step = is_moved * self.step_sizes * self.random.normal(size=size)
            state = self.state + step * STEP_SCALES[self.random.integers(len(STEP_SCALES))]
            ranges = state[self.shares :]
            if (ranges < self.range_limits[0]).any() or (ranges > self.range_limits[1]).any():
                continue
            factors = self._factors(state)
            proposed = self._log_posterior(state, factors, scores)
            if self.random.exponential() > current - proposed:
                self.state, self.factors, current = state, factors, proposed

    def move_scores(self, sweeps: int) -> None:
        """Must follow each move of the covariance, since that leaves the scale of the scores open."""
        random, is_all_judged = self.random, len(self.judges) == len(self.blocks)
        factors = self.factors if is_all_judged else factors_of(self.blocks, self.covariance)
        table = np.column_stack([self.pieces, -self.depths, np.ones(len(self.depths))])
        if len(self.censored) or self.drift is not None:
            matrix = whitening_of(self.blocks, factors)
            white = matrix @ table
        else:
            white = whitened(self.blocks, factors, table)
        ones = white[:, -1].copy()
        white = white[:, :-1] - np.outer(ones, ones @ white[:, :-1]) / (ones @ ones)
        sizes, products = np.r_[self.slopes, 1], white.T @ white
        if self.drift is not None:
            directions = matrix @ self.drift
            directions -= np.outer(ones, ones @ directions) / (ones @ ones)
            directions = directions @ root_of_covariance(directions, DRIFT_PRECISION)
            explained = directions.T @ white
            products -= explained.T @ explained
        sizes = np.log(sizes * (random.chisquare(self.degrees_of_freedom) / (sizes @ products @ sizes)) ** 0.5)
        _move_slopes(sizes, self.counts, self.stiffness, products, random.random((SLOPE_STEPS, 5)))
        self.slopes = np.exp(sizes[:-1])
        if len(self.censored):
            columns, depths = matrix[:, self.censored].tocsc(), self.depths[self.censored] * np.exp(sizes[-1])
            residuals = white @ np.exp(sizes) + ones * random.normal() / (ones @ ones) ** 0.5
            if self.drift is not None:  # less a draw of the drift
                residuals -= directions @ (explained @ np.exp(sizes) + random.normal(size=len(explained)))
            dice = random.random((sweeps, len(depths) + 1, 2))
            starts, rows = columns.indptr.astype(np.int64), columns.indices.astype(np.int64)
            _move_non_detects(starts, rows, columns.data, residuals, ones, depths, dice)
            self.depths[self.censored] = depths
