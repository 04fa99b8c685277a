import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from soilgrid.models import apportion
from soilgrid.models.apportion import bootstrap, uncertainties


def mixture(seed):
    """Three sources with marker species, on scales a thousand times apart, with 8% noise."""
    random = np.random.default_rng(seed)
    shares, scale = random.dirichlet([0.3] * 3, 12).T, 10 ** random.uniform(-1, 2, 12)
    clean = random.gamma(0.7, 1 / 0.7, (200, 3)) @ (shares * scale)
    spread = 0.08 * clean + 0.01 * scale
    return shares, np.maximum(clean + random.normal(0, spread), 0), spread


def likeness(fit, shares):
    correlation = np.corrcoef(shares, fit.shares)[:3, 3:]
    return correlation[linear_sum_assignment(correlation, maximize=True)].min()


@pytest.mark.parametrize("seed", range(5))
def test_profiles_of_a_mixture_are_recovered(seed):
    shares, values, spread = mixture(seed)
    fit = apportion(values, spread, 3, starts=6)
    assert likeness(fit, shares) > 0.95
    assert fit.q_true / fit.q_expected == pytest.approx(1, abs=0.15)
    assert fit.q_true == pytest.approx((((values - fit.strengths @ fit.profiles) / spread) ** 2).sum())


def test_uncertain_values_and_outliers_do_not_pull_the_fit():
    shares, values, spread = mixture(5)
    values[::4, 0] *= 30
    spread[::4, 0] = 1e6
    values[1::40, 5] += 40 * spread[1::40, 5]
    fit = apportion(values, spread, 3, starts=6)
    assert likeness(fit, shares) > 0.95
    assert fit.q_robust < fit.q_true / 2


def test_order_changes_nothing_and_intervals_hold_the_fit():
    _, values, spread = mixture(6)
    fit = apportion(values, spread, 3, starts=3)
    np.testing.assert_allclose(apportion(values[::-1], spread[::-1], 3, starts=3).strengths[::-1], fit.strengths)
    low, high = np.percentile(bootstrap(values, spread, fit, 40), [5, 95], axis=0)
    assert ((low - 1e-9 <= fit.shares) & (fit.shares <= high + 1e-9)).mean() > 0.8


def test_uncertainties_by_hand():
    values, spread = uncertainties(
        np.array([[40], [3], [np.nan], [9]]), np.full((4, 1), 6), np.array([[0], [1], [0], [0]], bool), 0.1
    )
    assert (values[:3, 0].tolist(), spread[:3, 0].tolist()) == ([40, 3, 9], [5, 5, 36])
