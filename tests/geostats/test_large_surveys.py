"""Where a large survey is thinned, split or refused."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import issparse
from scipy.spatial import KDTree

from soilgrid import InputError
from soilgrid.geostats import Variogram, external_drift, fit_interpolator, selection
from soilgrid.geostats.covariance import Covariance
from soilgrid.geostats.drift import Term
from soilgrid.geostats.drift_selection import Contest, whitening_by
from soilgrid.geostats.infill import _error_covariance
from soilgrid.geostats.interpolator import Interpolator
from soilgrid.geostats.kriging import leave_one_out
from soilgrid.geostats.neighbours import _neighbourhood_sizes
from soilgrid.geostats.patches import patches_of
from soilgrid.geostats.posterior import Draw, Posterior
from soilgrid.geostats.warping import Warp

MODEL, NUGGET_ONLY = Variogram("exponential", 0.1, 0.6, 12), Variogram("spherical", 0.6, 0, 50)


def row(count):
    return np.column_stack([np.arange(float(count)), np.zeros(count)])


@pytest.mark.parametrize(("samples", "validated"), [(2000, 2000), (2001, 1001)])
def test_up_to_2000_samples_validate_a_variogram_or_a_covariate(monkeypatch, samples, validated):
    xy, values, counts = row(samples), np.sin(np.arange(samples) / 9), set()

    def leave_one_out(xy, values, variogram, neighbours, chosen):
        counts.add(len(values[chosen]))
        return values[chosen] + 0.01, None

    monkeypatch.setattr(selection, "leave_one_out", leave_one_out)
    monkeypatch.setattr(selection, "fit_variogram", lambda *_: MODEL)
    selection.choose_variogram(xy, values, 4, anisotropy=False)
    contest = Contest(Interpolator(xy, values, False, MODEL, 4, None), {}, {"clay": ()})
    assert counts == {validated} == {len(contest.errors(()).left_out)}


def test_too_many_samples_are_refused_with_the_limit():
    with pytest.raises(InputError, match="all 10,001 samples at once is over the limit of 10,000"):
        leave_one_out(row(10_001), np.zeros(10_001), MODEL, None, slice(None))
    with pytest.raises(InputError, match="500,001 samples with a value; from 1 to 500,000"):
        fit_interpolator(row(500_001), np.zeros(500_001))


def test_over_300_samples_are_whitened_block_by_block_unless_kriging_uses_all():
    assert [issparse(whitening_by(MODEL, row(301), neighbours)) for neighbours in (299, 300)] == [True, False]


@pytest.mark.parametrize(
    ("samples", "variogram", "neighbours"),
    [(300, NUGGET_ONLY, None), (301, NUGGET_ONLY, 32), (301, replace(MODEL, partial_sill=1), None)],
)
def test_residuals_of_a_large_survey_without_structure_are_kriged_from_32_neighbours(
    monkeypatch, samples, variogram, neighbours
):
    entered = []

    class WithoutWinner:
        def __init__(self, plain, *_):
            entered.append(plain.neighbours)

        def select(self):
            return ()

        def best_addition(self, *_):
            return np.inf, ()

    monkeypatch.setattr(external_drift, "Contest", WithoutWinner)
    plain = Interpolator(row(samples), np.sin(np.arange(samples)), False, variogram, None, pd.DataFrame())
    fit = external_drift._select(plain, {}, {"clay": (Term("clay", "linear"),)})
    assert entered == [neighbours] and fit == (None, pytest.approx(plain.summary()["rmse"]), None, None)


@pytest.mark.parametrize(("samples", "neighbours", "size"), [(900, 40, 512), (90, 40, 90), (900, 600, 600)])
def test_a_large_areas_neighbourhood_stops_at_512_or_at_all_the_samples(samples, neighbours, size):
    support = np.array([[[0.0, 0], [samples, 0]]])
    assert _neighbourhood_sizes(KDTree(row(samples)), support, neighbours).tolist() == [size]


@pytest.mark.parametrize(("targets", "points", "patches"), [(1024, 1, 1), (1025, 1, 2), (65, 16, 2), (3, 1100, 3)])
def test_a_patch_has_up_to_1024_points_or_a_single_target(targets, points, patches):
    assert len(patches_of(row(5), row(targets)[:, None].repeat(points, axis=1))) == patches


def test_two_wide_cells_are_parted_and_each_keeps_all_its_samples():
    support = np.stack([np.column_stack([np.linspace(west, west + 270, 10), np.ones(10)]) for west in (15.5, 100.5)])
    assert [(len(targets), len(samples)) for targets, samples in patches_of(row(400), support)] == [(1, 302)] * 2


def test_next_samples_are_judged_by_the_1500_nearest():
    # Without structure, the only error is that of the mean.
    posterior = Posterior(row(1600), None, None, (Draw(Warp(), Covariance((NUGGET_ONLY,)), None),))
    assert _error_covariance(posterior, np.array([[-5.0, 3], [-9, 4]])) == pytest.approx(0.6 / 1500)
