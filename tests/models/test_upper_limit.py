"""Kaplan-Meier, censored fits and tests against scipy; the upper limit against closed forms and true means."""

import numpy as np
import pytest
import shapely
from scipy import stats
from synthetic_means import independent_trial

from soilgrid import InputError
from soilgrid.geostats.declustering import thiessen_areas_m2
from soilgrid.models import upper_confidence_limit
from soilgrid.models.background import gehan_p, slippage
from soilgrid.models.censored import Censored, fit_gamma, fit_lognormal


def censored(values, limits, weights=None):
    weights = np.ones(len(values)) if weights is None else weights
    return Censored(np.maximum(values, limits), values >= limits, weights / weights.sum())


def weighted_sample(seed):
    """With ties and three limits; and the same with each weight as so many repeats."""
    random = np.random.default_rng(seed)
    repeats = random.integers(1, 5, 30)
    sample = censored(random.lognormal(1, 0.9, 30).round(1), random.choice([1.1, 2, 4.5], 30), repeats)
    return sample, sample.values.repeat(repeats), sample.is_detected.repeat(repeats)


@pytest.mark.parametrize("seed", range(5))
def test_kaplan_meier_is_scipys_of_the_flipped_values(seed):
    sample, values, is_detected = weighted_sample(seed)
    flipped = stats.ecdf(stats.CensoredData.right_censored(100 - values, ~is_detected)).sf
    levels, cumulative = sample.kaplan_meier
    assert cumulative == pytest.approx(flipped.evaluate(100 - levels - 1e-6), abs=1e-12)
    area = flipped.quantiles[0] + np.diff(flipped.quantiles) @ flipped.probabilities[:-1]
    assert upper_confidence_limit(sample.values, sample.is_detected, sample.weights).mean == pytest.approx(100 - area)


@pytest.mark.parametrize(("fit", "family"), [(fit_lognormal, stats.lognorm), (fit_gamma, stats.gamma)])
def test_fits_are_scipys(fit, family):
    sample, values, is_detected = weighted_sample(7)
    shape, _, scale = family.fit(stats.CensoredData.left_censored(values, ~is_detected), floc=0)
    peer, ours = family(shape, scale=scale), fit(sample)
    likelihood = np.where(is_detected, peer.logpdf(values), peer.logcdf(values)).mean()
    assert [ours.shape, ours.mean, ours.log_likelihood] == pytest.approx([shape, peer.mean(), likelihood], rel=1e-3)
    whole = censored(np.unique(values), 0)
    fitted = fit(whole)
    peer = family(fitted.shape, scale=fitted.mean / family(fitted.shape).mean())
    assert fitted.gap == pytest.approx(stats.kstest(whole.values, peer.cdf).statistic)


def quantiles(distribution, count):
    return distribution.ppf((np.arange(count) + 0.5) / count)


def test_the_lognormal_limit_is_near_the_exact_one():
    values, random = quantiles(stats.lognorm(1.1, scale=7), 24), np.random.default_rng(3)
    variance = np.log(values).var(ddof=1) * 23 / random.chisquare(23, 200_000)
    pivot = np.log(values).mean() + random.normal(size=200_000) * np.sqrt(variance / 24) + variance / 2
    limit = upper_confidence_limit(values)
    assert (limit.method, limit.ucl95) == ("lognormal", pytest.approx(np.exp(np.quantile(pivot, 0.95)), rel=0.03))


def test_the_gamma_limit_by_hand():
    values = quantiles(stats.gamma(0.6, scale=9), 50)
    freedom = 2 * 50 * (47 / 50 * stats.gamma.fit(values, floc=0)[0] + 2 / 150)
    by_hand = values.mean() * freedom / stats.chi2.ppf(stats.norm.sf(stats.t.ppf(0.95, 49)), freedom)
    limit = upper_confidence_limit(values)
    assert (limit.method, limit.ucl95) == ("gamma", pytest.approx(by_hand, rel=1e-3))


@pytest.mark.parametrize(
    ("values", "method", "errors"),
    [
        ([*np.linspace(4, 6, 27), 300, 500, 900], "chebyshev", 19**0.5),  # a spill on an even background
        ([0, *range(3, 14)], "chebyshev", 19**0.5),
        ([7] * 9, "chebyshev", 0),
        (quantiles(stats.lognorm(2.5), 10), "chebyshev_99", 99**0.5),
    ],
)
def test_what_no_distribution_describes_gets_chebyshevs_limit(values, method, errors):
    limit = upper_confidence_limit(values)
    assert (limit.method, limit.ucl95) == (method, pytest.approx(np.mean(values) + errors * stats.sem(values)))


def test_the_limit_is_never_under_students_or_the_mean():
    values = quantiles(stats.norm(50, 5), 8).round()
    assert upper_confidence_limit(values).ucl95 >= stats.t.interval(0.9, 7, values.mean(), stats.sem(values))[1]
    values = quantiles(stats.lognorm(0.4), 200)
    limit = upper_confidence_limit(np.maximum(values, 1.1), values > 1.1)
    assert limit.ucl95 == pytest.approx(np.maximum(values, 1.1).mean())


def test_too_few_places_or_detections_give_no_limit():
    values = np.arange(2.0, 14)
    few = [upper_confidence_limit(values, places=values // 2), upper_confidence_limit(values, weights=[99] + [1] * 11)]
    assert [(limit.method, np.isnan(limit.ucl95)) for limit in few] == [("maximum", True)] * 2
    assert few[0].effective_places == pytest.approx(6)
    assert upper_confidence_limit(values, False).method == "not_detected"
    assert upper_confidence_limit(values, values > 10).method == "chebyshev"
    for arguments in ([[]], [[1, np.nan]], [[1, -2]], [[1, 2], [True]], [[1, 2], True, 0]):
        with pytest.raises(InputError):
            upper_confidence_limit(*arguments)


def test_the_unit_changes_nothing():
    sample = weighted_sample(2)[0]
    first, second = (upper_confidence_limit(sample.values * k, sample.is_detected, sample.weights) for k in (1, 1e-6))
    assert second.ucl95 * 1e6 == pytest.approx(first.ucl95, rel=1e-3)


@pytest.mark.parametrize(("distribution", "share"), [(stats.lognorm(1.2), 0.4), (stats.gamma(0.8), 0.2)])
def test_the_limit_covers_the_mean_without_being_far_above_it(distribution, share):
    random = np.random.default_rng(11)
    ratios = np.array([independent_trial(random, distribution, 30, share) for _ in range(150)])
    assert (ratios >= 1).mean() > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 150) and np.median(ratios) < 2


def test_thiessen_areas_are_those_of_the_nearest_points():
    corner, random = np.array([38_512_000, 3_460_000]), np.random.default_rng(5)
    area = shapely.box(0, 0, 60, 40).difference(shapely.box(20, 15, 70, 25))
    xy, lattice = random.uniform(0, 40, (12, 2)).round(2), np.mgrid[0.1:60:0.2, 0.1:40:0.2].reshape(2, -1).T
    lattice = lattice[shapely.contains_xy(area, *lattice.T)]
    counted = np.bincount(np.linalg.norm(lattice[:, None] - xy, axis=2).argmin(axis=1), minlength=12) * 0.04
    assert thiessen_areas_m2(xy + corner, shapely.transform(area, lambda points: points + corner)) == pytest.approx(
        counted, abs=1
    )


def test_gehans_test_is_mann_and_whitneys_with_one_limit():
    random = np.random.default_rng(9)
    site, background = (random.lognormal(centre, 1, count).round(1) for centre, count in ((0.6, 25), (0, 12)))
    tied = (np.where(values < 0.8, 0, values) for values in (site, background))
    peer = stats.mannwhitneyu(*tied, alternative="greater", use_continuity=False, method="asymptotic")
    assert gehan_p(censored(site, 0.8), censored(background, 0.8)) == pytest.approx(peer.pvalue)


def test_background_tests_with_several_limits_by_hand():
    site, background = censored(np.array([0, 6, 9]), np.array([5, 1, 1])), censored(np.array([3, 0]), np.array([1, 2]))
    # The scores of <5, 6, 9, 3 and <2 are -2, 2, 4, -1 and -3.
    assert gehan_p(site, background) == pytest.approx(stats.norm.sf(4 / np.sqrt(3 * 2 * 34 / 20)))
    assert slippage(site, background) == (2, pytest.approx(3 / 5 * 2 / 4))
