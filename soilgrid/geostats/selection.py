"""Choosing a variogram by leave-one-out error, and telling whether there is any structure to model."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from soilgrid.geostats.kriging import leave_one_out
from soilgrid.geostats.variogram import (
    MODELS,
    Variogram,
    default_cutoff_m,
    empirical_variogram,
    fit_variogram,
    isotropic,
)

MOST_VALIDATED = 2000  # samples that score a candidate; more would only cost time
GAIN_TO_SWITCH = 0.01  # a later candidate must cut the error by this much, so that noise does not pick the model
GAIN_FOR_ANISOTROPY = 0.03
SIGNIFICANCE = 0.05
CLEAR_SKILL = 0.1


def choose_variogram(
    xy: np.ndarray, values: np.ndarray, neighbours: int | None, *, anisotropy: bool
) -> tuple[Variogram, pd.DataFrame]:
    """The best model and the empirical variogram it was fitted to. Without spatial structure, a pure nugget."""
    scored = slice(None, None, -(-len(xy) // MOST_VALIDATED))

    def best_for(angle_deg: float, ratio: float, models: tuple[str, ...]) -> tuple[float, Variogram, pd.DataFrame]:
        stretched = isotropic(xy, angle_deg, ratio)
        best = np.inf, nugget_only, overview
        for cutoff_m in _cutoffs_m(stretched):
            is_known = ratio == 1 and cutoff_m == nugget_only.range_m
            empirical = overview if is_known else empirical_variogram(stretched, values, cutoff_m=cutoff_m)
            for model in models if len(empirical) >= 3 and empirical["semivariance"].any() else ():
                variogram = replace(fit_variogram(empirical, model), angle_deg=angle_deg, ratio=ratio)
                estimate, _ = leave_one_out(xy, values, variogram, neighbours, scored)
                error = float(np.sqrt(np.mean((estimate - values[scored]) ** 2)))
                if error < best[0] * (1 - GAIN_TO_SWITCH):
                    best = error, variogram, empirical
        return best

    overview = empirical_variogram(xy, values)
    nugget_only = Variogram("spherical", float(values.var(ddof=1)), 0.0, default_cutoff_m(xy))
    error, variogram, empirical = best_for(0.0, 1.0, MODELS)
    if 1 - error**2 / values[scored].var() < CLEAR_SKILL and _autocorrelation_p(xy, values) > SIGNIFICANCE:
        return nugget_only, overview
    if anisotropy:
        trials = [best_for(angle, ratio, (variogram.model,)) for angle in range(0, 180, 15) for ratio in (0.6, 0.35)]
        best = min(trials, key=lambda trial: trial[0])
        if best[0] < error * (1 - GAIN_FOR_ANISOTROPY):
            return best[1:]
    return variogram, empirical


def _cutoffs_m(xy: np.ndarray) -> list[float]:
    """The usual cutoff; and in a dense survey a shorter one, which resolves the lags that kriging relies on."""
    usual = default_cutoff_m(xy)
    near = 2 * float(np.median(KDTree(xy).query(xy[:: -(-len(xy) // 500)], [min(33, len(xy))])[0]))
    return [usual, near] if near < usual / 1.5 else [usual]


def _autocorrelation_p(xy: np.ndarray, values: np.ndarray, shuffles: int = 499) -> float:
    """How often shuffled values are as alike between near neighbours as these: a permutation test on ranks."""
    nearest = KDTree(xy).query(xy, min(5, len(xy)))[1][:, 1:]
    ranks = pd.Series(values).rank().to_numpy() - (len(values) + 1) / 2
    random = np.random.default_rng(0)

    def autocorrelation(order: np.ndarray) -> float:
        return float(order @ order[nearest].sum(axis=1))

    observed = autocorrelation(ranks)
    return (1 + sum(autocorrelation(random.permutation(ranks)) >= observed for _ in range(shuffles))) / (shuffles + 1)
