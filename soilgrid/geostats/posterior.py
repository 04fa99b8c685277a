"""Many models of a pollutant that its samples make plausible. Probabilities and ranges are averages over them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtr

from soilgrid.engine.cache import cached
from soilgrid.engine.side_processes import aside
from soilgrid.engine.workers import one_blas_thread
from soilgrid.geostats.chain import Chain
from soilgrid.geostats.covariance import Covariance
from soilgrid.geostats.drift import Drift
from soilgrid.geostats.external_drift import DriftInterpolator
from soilgrid.geostats.interpolator import Interpolator
from soilgrid.geostats.likelihood import DRIFT_PRECISION, whitening
from soilgrid.geostats.patches import Distances, Solved, patches_of
from soilgrid.geostats.trend import Trend
from soilgrid.geostats.variogram import isotropic
from soilgrid.geostats.warping import Warp

FEWEST_PLACES = 8
ZERO = 0.01  # of the least other value: the limit that a value of 0 is taken to be under
MOST_DRAWS = 40
MOST_ROUNDS, FEWEST_ROUNDS, SAMPLE_ROUNDS = 160, 8, 40_000  # the last is rounds times samples
COVARIANCE_STEPS = 800
SWEEPS = 30  # over the non-detects, in each round
SAMPLE_DRAWS = 6000  # draws times samples: a large survey leaves little doubt about the model


@dataclass(frozen=True, eq=False)
class Draw:
    warp: Warp
    covariance: Covariance
    scores: np.ndarray  # of the samples
    trend: Trend | None = None  # if there is a drift; the covariance is then that of the residuals


@dataclass(frozen=True, eq=False)
class Forecast:
    """What a sample would show at some places: by each draw, a normal score. Arrays are (draws, places, points)."""

    warps: tuple[Warp, ...]
    centre: np.ndarray
    deviation: np.ndarray

    def exceedance(self, limit_mg_kg: float | np.ndarray) -> np.ndarray:
        """The chance of a concentration over the limit, which may differ from place to place."""
        return self._over(np.reshape(limit_mg_kg, (-1, 1))).mean(axis=1)

    def _over(self, mg_kg: np.ndarray) -> np.ndarray:
        total = np.zeros(self.centre.shape[1:])
        for warp, centre, deviation in zip(self.warps, self.centre, self.deviation, strict=True):
            total += ndtr((centre - warp.score(mg_kg)) / deviation)
        return total / len(self.warps)

    def means(self) -> np.ndarray:
        """(places, points)"""
        parts = zip(self.warps, self.centre, self.deviation, strict=True)
        return np.mean([warp.mean(centre, deviation) for warp, centre, deviation in parts], axis=0)

    def quantiles(self, share: float) -> np.ndarray:
        """(places, points): the concentration that this share of samples stays under, by bisection in logarithms."""
        ends = [
            (warp.mg_kg(centre - 4 * deviation), warp.mg_kg(centre + 4 * deviation))
            for warp, centre, deviation in zip(self.warps, self.centre, self.deviation, strict=True)
        ]
        low, high = np.min(ends, axis=(0, 1)), np.max(ends, axis=(0, 1))
        for _ in range(13):
            middle = np.sqrt(low * high)
            is_low = self._over(middle) > 1 - share
            low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
        return np.sqrt(low * high)


@dataclass(frozen=True, eq=False)
class Posterior:
    xy: np.ndarray
    mg_kg: np.ndarray  # of the samples; where `censored`, their limits
    censored: np.ndarray
    draws: tuple[Draw, ...]
    angle_deg: float = 0.0
    ratio: float = 1.0
    drift: Drift | None = None

    @classmethod
    def given(
        cls, fitted: Interpolator, mg_kg: np.ndarray | None = None, censored: np.ndarray | None = None
    ) -> "Posterior":
        """A study's own variogram and transform, taken as certain."""
        assert fitted.variogram is not None
        drift, trend = (fitted.drift, fitted.trend) if isinstance(fitted, DriftInterpolator) else (None, None)
        draw = Draw(Warp(log=fitted.log), Covariance((fitted.variogram,)), fitted.values, trend)
        mg_kg = draw.warp.mg_kg(fitted.values) if mg_kg is None else mg_kg
        censored = np.zeros(len(mg_kg), bool) if censored is None else censored
        return cls(fitted.xy, mg_kg, censored, (draw,), fitted.variogram.angle_deg, fitted.variogram.ratio, drift)

    def design_at(self, points: np.ndarray) -> np.ndarray | None:
        """Of the drift, if there is one."""
        return self.drift.design(points, self.drift.read(points)) if self.drift else None

    def stretched(self, xy: np.ndarray) -> np.ndarray:
        """Coordinates in which the covariances are the same in every direction."""
        return isotropic(xy, self.angle_deg, self.ratio)

    def some(self, count: int) -> tuple[Draw, ...]:
        """At most so many draws, from all along the chain."""
        return self.draws[::-1][:: -(-len(self.draws) // max(count, 1))]

    @property
    def typical(self) -> Draw:
        """The draw with the middle share of nugget."""
        shares = [draw.covariance.partial_sill / draw.covariance.nugget for draw in self.draws]
        return self.draws[np.argsort(shares, kind="stable")[len(shares) // 2]]

    @cached_property
    @cached
    def validation(self) -> Forecast:
        """Each sample, as the others foresee it."""
        places = self.stretched(self.xy)
        centre, variance = np.empty((2, len(self.draws), len(places), 1))
        with one_blas_thread():
            for targets, samples in patches_of(places, places[:, None]):
                distances, at = Distances.of(places[samples], places[:0]), np.searchsorted(samples, targets)
                for index, draw in enumerate(self.draws):
                    estimates, variances = _leave_one_out(Solved(distances, draw.covariance), draw, samples)
                    centre[index, targets, 0], variance[index, targets, 0] = estimates[at], variances[at]
        return Forecast(tuple(draw.warp for draw in self.draws), centre, np.sqrt(variance))

    def validation_in_logarithms(self) -> pd.DataFrame:
        """Each detected value beside the median that is foreseen from the other samples."""
        table = pd.DataFrame({"observed": self.mg_kg, "predicted": self.validation.quantiles(0.5)[:, 0]})
        return np.log(table[~self.censored & (self.mg_kg > 0)])

    @property
    def surprises(self) -> np.ndarray:
        """Each sample's standardised error when it is left out."""
        scores = np.array([draw.scores for draw in self.draws])
        return ((scores - self.validation.centre[..., 0]) / self.validation.deviation[..., 0]).mean(axis=0)


def _leave_one_out(solved: Solved, draw: Draw, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    scores = draw.scores[samples]
    estimates, variances = solved.leave_one_out(scores)
    if draw.trend is None:
        return estimates, variances
    columns = draw.trend.columns[samples].T
    column_errors = (columns - solved.leave_one_out(columns)[0]).T
    errors, variances = draw.trend.leave_one_out(scores - estimates, column_errors, variances)
    return scores - errors, variances


def bounded_logs(mg_kg: np.ndarray, censored: np.ndarray) -> np.ndarray:
    """A limit above every detected value counts as the highest of them, since no sample shapes the warp up there."""
    return np.log(np.where(mg_kg > 0, mg_kg, ZERO * mg_kg[mg_kg > 0].min()).clip(max=mg_kg[~censored].max()))


def _set_apart(xy: np.ndarray, mg_kg: np.ndarray, censored: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sorted, and with the samples of one place a millimetre apart: their mean would hide a hot one."""
    millimetres = np.round(xy * 1000)
    order = np.lexsort((censored, mg_kg, *millimetres.T[::-1]))
    repeat = pd.DataFrame(millimetres[order]).groupby([0, 1]).cumcount().to_numpy()
    return xy[order] + np.outer(repeat, [1e-3, 0]), mg_kg[order], censored[order]


def can_infer(places: int, mg_kg: np.ndarray, censored: np.ndarray) -> bool:
    has_detection = (mg_kg[~censored] > 0).any()
    return bool(places >= FEWEST_PLACES and has_detection and np.ptp(bounded_logs(mg_kg, censored)) > 1e-9)


def infer(
    xy: np.ndarray,
    mg_kg: np.ndarray,
    censored: np.ndarray,
    angle_deg: float = 0.0,
    ratio: float = 1.0,
    drift: Drift | None = None,
) -> Posterior:
    """Where `censored`, `mg_kg` is the limit."""
    posterior = _infer(xy, mg_kg, censored, angle_deg, ratio, replace(drift, covariates=()) if drift else None)
    return replace(posterior, drift=drift)


@cached
def _infer(
    xy: np.ndarray, mg_kg: np.ndarray, censored: np.ndarray, angle_deg: float, ratio: float, drift: Drift | None
) -> Posterior:
    xy, mg_kg, censored = _set_apart(xy, mg_kg, censored)
    drift = drift.at_samples(xy) if drift else None
    logs, is_below = bounded_logs(mg_kg, censored), censored | (mg_kg <= 0)
    with one_blas_thread():
        places = isotropic(xy - xy.mean(axis=0), angle_deg, ratio)
        chain = Chain(places, logs, is_below, np.random.default_rng(0), drift.columns if drift else None)
        return Posterior(xy, mg_kg, censored, aside(draws_of, chain, is_below, drift), angle_deg, ratio)


def draws_of(chain: Chain, is_below: np.ndarray, drift: Drift | None = None) -> tuple[Draw, ...]:
    """Runs the chain, for as long as its samples call for."""
    fewest_rounds = FEWEST_ROUNDS * (1 + int(5 * is_below.mean()))  # non-detects settle slowly
    rounds = int(np.clip(SAMPLE_ROUNDS // len(is_below), fewest_rounds, MOST_ROUNDS))
    count = int(np.clip(SAMPLE_DRAWS // len(is_below), 1, MOST_DRAWS))
    kept = np.linspace(rounds - 1, rounds // 4, count).round().astype(int)
    draws = []
    chain.move_scores(SWEEPS)
    for number in range(rounds):
        chain.move_covariance(COVARIANCE_STEPS // (rounds + len(chain.judges) * rounds // 10))
        chain.move_scores(SWEEPS)
        if number in kept:
            draws.append(Draw(chain.warp, chain.covariance, chain.scores, _trend(chain, drift)))
    return tuple(draws)


def _trend(chain: Chain, drift: Drift | None) -> Trend | None:
    if drift is None:
        return None
    return Trend.fit(drift, chain.scores, whitening(chain.blocks, chain.covariance), DRIFT_PRECISION)
