import numpy as np
import pandas as pd
import pytest
import synthetic_mixtures as synthetic
from scipy.optimize import linear_sum_assignment

from soilgrid.models import apportion
from soilgrid.models.apportion import Factors, bootstrap, count_factors, displace, intervals, uncertainties
from soilgrid.models.apportion.uncertainty import noise_ratio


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
    low, high = bootstrap(values, spread, fit, 40).bounds
    assert ((low - 1e-9 <= fit.shares) & (fit.shares <= high + 1e-9)).mean() > 0.8


def test_uncertainties_by_hand():
    values, spread = uncertainties(
        np.array([[40], [3], [np.nan], [9]]), np.full((4, 1), 6), np.array([[0], [1], [0], [0]], bool), 0.1
    )
    assert (values[:3, 0].tolist(), spread[:3, 0].tolist()) == ([40, 3, 9], [5, 5, 36])


@pytest.mark.parametrize("seed", [0, 1])
def test_q_is_that_of_epa_pmf_on_its_example(shared, seed):
    values, spread = (
        pd.read_csv(shared / f"data/baton_rouge_pmf/Dataset-BatonRouge-{part}.csv", index_col=0).to_numpy()
        for part in ("con", "unc")
    )
    fit = apportion(values, spread, 4, seed=seed)
    assert (((values - fit.strengths @ fit.profiles) / spread) ** 2).sum() == pytest.approx(86_896, rel=0.01)
    assert fit.strengths.min() == pytest.approx(-0.2, abs=1e-3)


@pytest.mark.parametrize("sources", [1, 3])
@pytest.mark.parametrize("family", synthetic.FAMILIES[-5:])
def test_the_number_of_sources_is_found_whatever_the_errors(family, sources):
    _, values, spread = synthetic.mixture(family, sources, 0)
    fits = [apportion(values, spread, factors, starts=2) for factors in range(1, 5)]
    assert count_factors(values, spread, fits).supported == sources


@pytest.mark.parametrize("family", ["sources never absent", "7 species", "uncertainties 3 times too small"])
def test_real_sources_recur_and_the_pieces_of_one_do_not(family):
    def recurring(sources, factors):
        _, values, spread = synthetic.mixture(family, sources, 1)
        return bootstrap(values, spread, apportion(values, spread, factors, starts=3), 20).recurred.mean(axis=0) >= 0.8

    assert recurring(3, 3).all()
    assert recurring(1, 5).sum() <= 2


def test_intervals_hold_the_true_shares_and_say_something():
    held, widths = [], []
    for family in ("sources often near 0", "sources and species absent", *synthetic.FAMILIES[-5:]):
        shares, values, spread = synthetic.mixture(family, 3, 2)
        fit = apportion(values, spread, 3, starts=3)
        bounds = intervals(bootstrap(values, spread, fit, 20).bounds, displace(values, spread, fit))
        held.append(synthetic.coverage(synthetic.in_order_of(shares, fit.shares), bounds))
        widths.append(np.ptp(bounds, axis=0).mean())
    assert np.mean(held) >= 0.85
    assert np.mean(widths) < 0.15


def test_displacement_of_two_exact_sources_has_a_closed_form():
    """Lawton and Sylvestre's bounds. A profile lies between the purest sample and the first zero of a species."""
    first = np.linspace(0.2, 0.8, 25)
    strengths = 2 * np.column_stack([first, 1 - first]) * np.resize([0.5, 1.5], 25)[:, None]
    strengths /= strengths.mean(axis=0)
    shares = np.array([[0.9, 0.6, 0.45, 0.25], [0.1, 0.4, 0.55, 0.75]])
    profiles = shares * [3, 40, 0.7, 12]
    values = strengths @ profiles * np.random.default_rng(0).normal(1, 1e-5, (25, 4))
    # Mixing a × source 1 + (1 - a) × source 2. Species reach 0 at a = 0.75 / 0.5 and -0.1 / 0.8.
    corners = []
    for a in (0.8, 1.5):
        for b in (0.2, -0.125):
            corners.append((0.5 - b) / (a - b) * (a * shares[0] + (1 - a) * shares[1]) * 2)
    low, high = displace(values, 0.1 * values, Factors(strengths, profiles, 0, 0, True))
    np.testing.assert_allclose([low[0], high[0]], [np.min(corners, axis=0), np.max(corners, axis=0)], atol=0.01)


def test_displacement_rests_on_the_real_errors_not_the_stated():
    _, values, spread = synthetic.mixture("sources often near 0", 3, 3)
    fit = apportion(values, spread, 3, starts=3)
    np.testing.assert_allclose(displace(values, 7 * spread, fit), displace(values, spread, fit), atol=1e-3)
    residuals = np.random.default_rng(0).normal(0, 2.5, 20_000)
    residuals[:20] = 1e4
    assert noise_ratio(residuals, 5_000) == pytest.approx(2.5 * 2, rel=0.02)


def test_a_resampling_may_miss_the_only_sample_of_a_species():
    _, values, spread = synthetic.mixture("50 samples", 2, 0)
    values[1:, 3] = 0
    shares = bootstrap(values, spread, apportion(values, spread, 2, starts=2), 10).shares
    np.testing.assert_allclose(shares.sum(axis=1), 1)
