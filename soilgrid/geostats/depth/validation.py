"""Leaving out whole boreholes. One sample alone would be foreseen by those just above and below it."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist

from soilgrid.engine.cache import cached
from soilgrid.engine.workers import one_blas_thread
from soilgrid.geostats.depth.covariance import VolumeCovariance, squared_lags
from soilgrid.geostats.depth.neighbours import borehole_patches
from soilgrid.geostats.likelihood import DRIFT_PRECISION
from soilgrid.geostats.posterior import Draw, Forecast

BOREHOLES_AT_ONCE = 300


def leave_out_groups(
    covariances: np.ndarray, scores: np.ndarray, groups: Sequence[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Each group's estimates by ordinary kriging from all other samples, and their variances; NaN for the rest.

    With Q the samples' block of the inverse kriging matrix, a group's errors are inv(Q_gg) (Q z)_g.
    """
    precision = cho_solve(cho_factor(covariances), np.eye(len(scores)))
    ones = precision.sum(axis=1)
    precision -= np.outer(ones, ones / ones.sum())
    pull, (estimates, variances) = precision @ scores, np.full((2, len(scores)), np.nan)
    for size in {len(group) for group in groups}:
        members = np.array([group for group in groups if len(group) == size])
        errors = np.linalg.inv(precision[members[:, :, None], members[:, None]])
        estimates[members] = scores[members] - np.vecdot(errors, pull[members][:, None])
        variances[members] = errors.diagonal(axis1=1, axis2=2)
    return estimates, variances


@cached
def leave_out_boreholes(points: np.ndarray, borehole: np.ndarray, draws: tuple[Draw, ...], uses_all: bool) -> Forecast:
    """Each sample, as the other boreholes foresee it. The draws may be flat ones, which pay no heed to depth."""
    numbers, first = np.unique(borehole, return_index=True)
    centre, variance = np.empty((2, len(draws), len(points), 1))
    is_flat = not isinstance(draws[0].covariance, VolumeCovariance)
    with one_blas_thread():
        for targets, samples in borehole_patches(points, points[first, :2], BOREHOLES_AT_ONCE, uses_all=uses_all):
            near = points[samples]
            lags = cdist(near[:, :2], near[:, :2]) if is_flat else squared_lags(near, near)
            groups = [np.flatnonzero(borehole[samples] == number) for number in numbers[targets]]
            at = np.concatenate(groups)
            for index, draw in enumerate(draws):
                covariances = draw.covariance.among(lags)
                if draw.trend is not None:  # the prior of its coefficients, as a covariance
                    covariances += draw.trend.columns[samples] @ draw.trend.columns[samples].T / DRIFT_PRECISION
                estimates, variances = leave_out_groups(covariances, draw.scores[samples], groups)
                centre[index, samples[at], 0], variance[index, samples[at], 0] = estimates[at], variances[at]
    return Forecast(tuple(draw.warp for draw in draws), centre, np.sqrt(variance))


def log_errors(predicted_mg_kg: np.ndarray, mg_kg: np.ndarray, censored: np.ndarray, least_mg_kg: float) -> np.ndarray:
    """ln(predicted / measured). Where `censored`, `mg_kg` is a limit, and any prediction under it is right.

    Nothing counts as lower than `least_mg_kg`, which no sample could tell from less.

    >>> log_errors(np.array([4, 1, 8, -3]), np.full(4, 2), np.array([False, True, True, False]), 1) / np.log(2)
    array([ 1.,  0.,  2., -1.])
    """
    errors = np.log(np.maximum(predicted_mg_kg, least_mg_kg) / np.maximum(mg_kg, least_mg_kg))
    return np.where(censored, errors.clip(0), errors)
