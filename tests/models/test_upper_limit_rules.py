"""The formulas of the upper limit from printed tables, and the rule that picks one, on each side of its limits."""

import numpy as np
import pytest
from scipy import stats

from soilgrid.models import upper_confidence_limit, upper_limit
from soilgrid.models.background import gehan_p, slippage
from soilgrid.models.censored import Censored, Fit, _gap, fit_gamma, fit_lognormal

VALUES = np.arange(2.0, 18)  # 16 of them, with a mean of 9.5 and a standard error of 1.19024


def sample_of(values, detected=True):
    return Censored(np.array(values, float), np.resize(detected, len(values)), np.full(len(values), 1 / len(values)))


def test_zou_and_donners_limit_from_the_tables():
    # Ten logarithms with a mean of 2 and a variance of 0.9. At 9 degrees, t is 1.833113 and chi-squared 3.325113.
    expected = np.exp(2.45 + np.hypot(1.833113 * 0.3, 0.45 * 9 / 3.325113 - 0.45))
    assert upper_limit.lognormal_limit(Fit(0.9, np.exp(2.405), 0, 0), 10) == pytest.approx(expected)


def test_the_gamma_limit_of_few_samples():
    # A shape of 4/3 among 10 samples is 1 without its bias, which makes 20 degrees of freedom.
    expected = 7 * 20 / stats.chi2.ppf(stats.norm.cdf(-1.833113), 20)
    assert upper_limit.gamma_limit(Fit(4 / 3, 7, 0, 0), 10) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("advantage", "gaps", "method"),
    [
        (0.125, (0.225, 0.5), "lognormal"),  # over 16 samples, 2 in log-likelihood and a gap of 0.9 / 4
        (0.126, (0.5, 0.225), "gamma"),
        (0.125, (0.226, 0.1), "chebyshev"),
        (0.126, (0.1, 0.226), "chebyshev"),
    ],
)
def test_a_gamma_must_fit_clearly_better_and_the_winner_well_enough(monkeypatch, advantage, gaps, method):
    monkeypatch.setattr(upper_limit, "fit_lognormal", lambda _: Fit(0.6, 9.5, -3, gaps[0]))
    monkeypatch.setattr(upper_limit, "fit_gamma", lambda _: Fit(3, 9.5, -3 + advantage, gaps[1]))
    assert upper_confidence_limit(VALUES).method == method


def test_a_fitted_limit_is_raised_to_students_or_with_non_detects_to_the_mean(monkeypatch):
    for name in ("fit_lognormal", "fit_gamma"):
        monkeypatch.setattr(upper_limit, name, lambda _: Fit(0.1, 5, -3, 0.1))
    limit = upper_confidence_limit(VALUES)
    assert (limit.method, limit.ucl95) == ("student", pytest.approx(9.5 + 1.753050 * 1.190238))
    limit = upper_confidence_limit(VALUES, VALUES > 2)
    assert (limit.method, limit.ucl95) == ("lognormal", pytest.approx(9.5))


def test_a_limit_needs_eight_places_that_count_as_three():
    assert [np.isnan(upper_confidence_limit(VALUES[:count]).ucl95) for count in (7, 8)] == [True, False]
    for heaviest, effective in ((8.6, 15.6**2 / 80.96), (8.7, 15.7**2 / 82.69)):  # 3.006 and 2.981
        limit = upper_confidence_limit(VALUES[:8], weights=[heaviest] + [1] * 7)
        assert (limit.effective_places, limit.method == "maximum") == (pytest.approx(effective), effective < 3)


@pytest.mark.parametrize(
    ("values", "share_detected", "can_be_fitted"),
    [
        ([0.1, 0.2, 0.3, 0.4, 0.5], 0.3, True),
        ([0.1, 0.2, 0.3, 0.4, 0.5], 0.29, False),
        ([0.1, 0.2, 0.3, 0.4, 0.4], 0.8, False),
        ([0, 0.2, 0.3, 0.4, 0.5], 0.8, False),
    ],
)
def test_a_fit_needs_four_distinct_detections_in_30_percent_of_the_ground(values, share_detected, can_be_fitted):
    weights = np.array([1 - share_detected, *[share_detected / 4] * 4])
    assert upper_limit._can_be_fitted(Censored(np.array(values), np.arange(5) > 0, weights)) == can_be_fitted


def test_kaplan_meiers_moments_and_kolmogorovs_gap_by_hand():
    # The share of <5 goes to 2 and 4, so 2, 4 and 10 hold 3/8, 3/8 and 1/4.
    sample = sample_of([2, 4, 5, 10], [True, True, False, True])
    assert sample.mean_and_sd == pytest.approx((4.75, (32.5 - 4.75**2) ** 0.5))
    assert _gap(sample, lambda _: np.array([0.3, 0.5, 0.55, 0.9])) == pytest.approx(0.3)
    assert _gap(sample, lambda _: np.array([0.2, 0.5, 0.3, 0.9])) == pytest.approx(0.25)  # a limit is no detection


def test_fits_without_non_detects_are_the_closed_forms():
    values = np.array([0.4, 0.9, 1.3, 2.2, 3.1, 7.5, 16])
    lognormal, gamma, logs = fit_lognormal(sample_of(values)), fit_gamma(sample_of(values)), np.log(values)
    assert (lognormal.shape, lognormal.mean) == pytest.approx(
        (logs.std(), np.exp(logs.mean() + logs.var() / 2)), rel=2e-4
    )
    assert (gamma.shape, gamma.mean) == pytest.approx((stats.gamma.fit(values, floc=0)[0], values.mean()), rel=2e-4)


def test_a_detection_on_a_limit_is_above_it_and_a_tie_does_not_slip():
    site, background = sample_of([3, 6, 8], [True, True, False]), sample_of([3, 6], [False, True])
    # The scores of 3, 6, <8, <3 and 6 are -1, 2, 0, -3 and 2.
    assert gehan_p(site, background) == pytest.approx(stats.norm.sf(1 / np.sqrt(3 * 2 * 18 / 20)))
    assert slippage(site, background) == (0, 1)
    assert gehan_p(sample_of([3, 5], False), sample_of([4, 4], False)) == 1
