"""What is read from a posterior: chances, maps of cell means, checks, and where to sample next."""

import numpy as np
import pandas as pd
import pytest
from builders import GK, at, box
from kriging_by_hand import COVARIANCE, NUGGET, among, kriged
from pyproj import CRS
from scipy import stats

from soilgrid.geostats import Variogram
from soilgrid.geostats.covariance import Covariance
from soilgrid.geostats.forecasts import CellForecast, forecast_cells
from soilgrid.geostats.infill import next_places
from soilgrid.geostats.interpolator import Interpolator
from soilgrid.geostats.posterior import Draw, Forecast, Posterior, can_infer, infer
from soilgrid.geostats.realisations import Realisations, deviation_of_means, means_by_error
from soilgrid.geostats.simulation import error_mixing, simulate, spread_nodes
from soilgrid.geostats.verification import ExceedanceCheck, check_exceedances, fault_of_kriging
from soilgrid.geostats.warping import Warp
from soilgrid.grid.lattice import Cells

CELLS = Cells.overlapping(box(0, 0, 0.12, 0.08), 40, CRS(GK))


def posterior_of(xy, *scores, covariances=None):
    covariances = covariances or [COVARIANCE] * len(scores)
    draws = tuple(Draw(Warp(), *pair) for pair in zip(covariances, scores, strict=True))
    return Posterior(xy, np.exp(scores[0]), np.zeros(len(xy), bool), draws)


@pytest.fixture
def survey():
    random = np.random.default_rng(0)
    return np.column_stack(at(*random.uniform(0, 0.15, (2, 14)))), random.normal(2, 1, (2, 14))


def test_chances_means_and_quantiles_are_those_of_the_mixture_of_the_draws():
    centre, deviation = np.array([[1.0, 3], [2.2, 2.5]]), np.array([[0.4, 0.9], [0.7, 0.2]])
    forecast = Forecast((Warp(), Warp()), centre[..., None], deviation[..., None])
    draws = stats.lognorm(deviation, scale=np.exp(centre))
    assert forecast.exceedance(np.array([6, 14])) == pytest.approx(draws.sf([6, 14]).mean(axis=0))
    assert forecast.means()[:, 0] == pytest.approx(draws.mean().mean(axis=0))
    for share in (0.002, 0.3, 0.998):
        assert draws.cdf(forecast.quantiles(share)[:, 0]).mean(axis=0) == pytest.approx([share] * 2, rel=0.002)


def test_a_mapped_mean_is_capped_at_four_times_the_median_or_the_nearest_sample():
    deviation = np.array([[[0.5, 0.8], [2.5, 0.8], [2.5, 2.5]]])
    forecast = CellForecast((Warp(),), np.full((1, 3, 2), np.log(3)), deviation, deviation[..., 0])
    expected = [3 * np.mean(np.exp([0.125, 0.32])), (12 + 3 * np.exp(0.32)) / 2, 40]
    assert forecast.mapped_means(np.array([2, 2, 40])) == pytest.approx(expected, rel=0.002)


def test_cells_are_forecast_at_their_points_by_each_draw(survey):
    xy, scores = survey
    forecast = forecast_cells(posterior_of(xy, *scores), CELLS, 4)
    offsets = [(east, north) for north in (-15, -5, 5, 15) for east in (-15, -5, 5, 15)]
    for cell, centre in enumerate(CELLS.centres):
        weights, _, errors = kriged(xy, centre + offsets)
        assert forecast.centre[::-1, cell] == pytest.approx(scores @ weights.T, rel=1e-5)
        assert forecast.deviation[0, cell] == pytest.approx((errors.diagonal() + NUGGET) ** 0.5, rel=1e-5)
        assert forecast.block_deviation[1, cell] == pytest.approx(errors.mean() ** 0.5, rel=1e-5)


def test_cell_means_of_a_lognormal_field_are_lognormal():
    centre, block = np.array([[1.0, 2], [1.6, 0.5]]), np.array([[0.3, 0.2], [0.4, 0.25]])
    forecast = CellForecast((Warp(), Warp()), centre[..., None], np.full((2, 2, 1), 0.7), block)
    draws = stats.lognorm(block, scale=np.exp(centre + (0.49 - block**2) / 2))
    variance = draws.var().mean(axis=0) + draws.mean().var(axis=0)
    assert deviation_of_means(forecast) == pytest.approx(variance**0.5, rel=1e-3)

    errors = np.array([[-4.6, 0.3, 1.7], [3.9, -1.2, 4.4]])  # the third map is the first draw's again
    realised = Realisations(posterior_of(np.zeros((1, 2)), np.zeros(1)), np.log(means_by_error(forecast)), errors)
    expected = draws.median()[[0, 1, 0]] * np.exp(block[[0, 1, 0]] * errors.T)
    assert realised.maps() == pytest.approx(expected, rel=1e-5)
    assert realised.at([1]).maps() == pytest.approx(expected[:, [1]], rel=1e-5)


def test_some_draws_span_the_chain_and_the_typical_one_has_the_middle_nugget():
    nuggets = (0.9, 0.1, 0.4, 0.2, 0.7, 0.3, 0.6)
    covariances = [
        Covariance((Variogram("exponential", sill * share, sill * (1 - share), 30),))
        for sill, share in enumerate(nuggets, 1)
    ]
    posterior = posterior_of(np.zeros((1, 2)), *np.arange(7.0)[:, None], covariances=covariances)
    chosen = [[draw.scores.item() for draw in posterior.some(count)] for count in (0, 1, 3, 4, 9)]
    assert chosen == [[6], [6], [6, 3, 0], [6, 4, 2, 0], [6, 5, 4, 3, 2, 1, 0]]
    assert posterior.typical is posterior.draws[2]


def test_surprises_are_standardised_leave_one_out_errors(survey):
    xy, scores = survey
    for index, found in enumerate(posterior_of(xy, *scores).surprises):
        weights, _, errors = kriged(np.delete(xy, index, 0), xy[[index]])
        misses = scores[:, index] - np.delete(scores, index, 1) @ weights[0]
        assert found == pytest.approx(misses.mean() / (errors.item() + NUGGET) ** 0.5)


def test_inference_needs_eight_places_a_detection_and_two_values():
    mg_kg, none = np.array([3.0, 5, 0]), np.zeros(3, bool)
    assert [can_infer(places, mg_kg, none) for places in (7, 8)] == [False, True]
    assert not can_infer(9, mg_kg, np.array([True, True, False]))
    assert not can_infer(9, np.array([3.0, 3, 40]), np.array([False, False, True]))  # the high limit counts as 3
    assert can_infer(9, np.array([0.3, 0.3, 0]), none)


def test_a_known_field_is_inferred_with_its_zero_and_its_repeated_place():
    random = np.random.default_rng(1)
    xy = random.uniform(0, 300, (70, 2))
    xy[1] = xy[0]
    mg_kg = np.exp(np.linalg.cholesky(among(xy)) @ random.normal(size=70))
    mg_kg[mg_kg.argmin()] = 0
    posterior = infer(xy, mg_kg, np.zeros(70, bool))
    assert np.sort(posterior.xy[np.isin(posterior.mg_kg, mg_kg[:2])] - xy[0], axis=None) == pytest.approx(
        [0, 0, 0, 1e-3]
    )
    assert len(posterior.draws) == 40
    for draw in posterior.draws:
        values, is_zero = draw.warp.mg_kg(draw.scores), posterior.mg_kg == 0
        assert values[~is_zero] == pytest.approx(posterior.mg_kg[~is_zero])
        assert values[is_zero] < np.sort(mg_kg)[1] / 100
    assert np.std(posterior.surprises) == pytest.approx(1, abs=0.15)


def test_each_draw_makes_its_own_share_of_the_fields(survey):
    xy, scores = survey
    nodes = CELLS.centres
    logs, (weights, _, errors) = np.log(simulate([posterior_of(xy, *scores)], nodes, 8000, 1)[0]), kriged(xy, nodes)
    for own, fields in zip(scores[::-1], (logs[:, ::2], logs[:, 1::2]), strict=True):
        assert fields.mean(axis=1) == pytest.approx(weights @ own, abs=0.04)
        assert np.cov(fields) == pytest.approx(errors + NUGGET * np.eye(6), abs=0.05)


def test_noise_is_mixed_by_the_correlation_of_the_surprises_at_ten_or_more_common_places(survey):
    xy, scores = survey
    posteriors = [posterior_of(xy, scores[0]), posterior_of(xy, scores.sum(axis=0))]
    mixing = error_mixing(posteriors)
    assert mixing @ mixing.T == pytest.approx(np.corrcoef([own.surprises for own in posteriors]), abs=1e-6)
    for count, is_mixed in ((9, False), (10, True)):
        mixing = error_mixing([posteriors[0], posterior_of(xy[:count], scores[0, :count])])
        assert (abs(mixing - np.eye(2)).max() > 1e-6) == is_mixed


def test_nodes_fill_cells_evenly_and_in_proportion_to_their_weights():
    cell, xy = spread_nodes(CELLS, np.array([1.0, 0, 4, 2, 0, 3]), 2000, np.random.default_rng(0))
    assert np.bincount(cell).tolist() == [200, 0, 800, 400, 0, 600]
    assert stats.kstest((xy - CELLS.centres[cell]).ravel(), stats.uniform(-20, 40).cdf).statistic < 0.03


def test_each_next_sample_removes_the_most_doubt_by_kriging_again(survey):
    (xy, scores), random = survey, np.random.default_rng(1)
    points, doubts = np.column_stack(at(*random.uniform(-0.1, 0.3, (2, 9)))), random.uniform(0.5, 3, (2, 9))
    surveys = xy, xy[:5]

    def doubt_left(taken):
        left = 0
        for known, doubt in zip(surveys, doubts, strict=True):
            before, after = (kriged(own, points)[2].diagonal() for own in (known, np.vstack([known, points[taken]])))
            left += doubt @ ((after + NUGGET) / (before + NUGGET))
        return left / doubts.sum()

    surfaces = [
        (posterior_of(known, scores[0, : len(known)]), doubt) for known, doubt in zip(surveys, doubts, strict=True)
    ]
    chosen, gains = next_places(surfaces, points, 12)
    assert sorted(chosen) == list(range(9))
    for step in range(9):
        left = {place: doubt_left([*chosen[:step], place]) for place in chosen[step:]}
        assert chosen[step] == min(left, key=left.get)
        assert gains[step] == pytest.approx(doubt_left(chosen[:step]) - left[chosen[step]])


@pytest.mark.parametrize(("samples", "expected"), [(300, 6.3), (300, 140), (300, 291.5), (40_000, 3000)])
def test_a_count_agrees_within_poissons_one_percent_tails_or_a_quarter(samples, expected):
    counts = np.arange(min(samples + 1, 5000))
    rare, rate = (counts, expected) if expected < samples / 2 else (samples - counts, samples - expected)
    is_likely = (stats.poisson.cdf(rare, rate) >= 0.01) & (stats.poisson.sf(rare - 1, rate) >= 0.01)
    is_near = (rare >= 0.8 * rate) & (rare <= 1.25 * rate)
    assert [ExceedanceCheck(samples, count, expected).agrees for count in counts] == (is_likely | is_near).tolist()


@pytest.mark.parametrize(("mg_kg", "observed", "wanted"), [(2.3, 0, 0.5), (9, 99, 98.5)])
def test_none_or_all_over_the_limit_is_corrected_to_half_a_sample(mg_kg, observed, wanted):
    validation = Forecast((Warp(),), np.full((1, 100, 1), np.log(2)), np.full((1, 100, 1), 0.5))
    check = check_exceedances(validation, np.full(100, mg_kg), np.zeros(100, bool), np.r_[np.nan, [2.3] * 99])
    assert (check.samples, check.observed) == (99, observed)
    assert check.expected == pytest.approx(99 * stats.lognorm.sf(2.3, 0.5, scale=2))
    assert 2.3 * check.limit_factor == pytest.approx(stats.lognorm.isf(wanted / 99, 0.5, scale=2))


def fault(observed, predicted, variance, *, log=True, censored=()):
    fitted = Interpolator(np.zeros((len(observed), 2)), observed, log, None, None, None)
    vars(fitted)["validation"] = pd.DataFrame({"observed": observed, "predicted": predicted, "variance": variance})
    return fault_of_kriging(fitted, np.exp(observed), np.isin(np.arange(len(observed)), censored))


def test_kriging_is_distrusted_for_many_non_detects_or_a_high_limit():
    logs = 2 + 0.6 * stats.norm.ppf((np.arange(100) + 0.5) / 100)
    cases = (range(15), range(16), [88], [91])
    assert [fault(logs, 2, 0.36, censored=list(own)) for own in cases] == [None, "non_detects"] * 2


@pytest.mark.parametrize(("samples", "highest"), [(60, 3), (400, 8)])
def test_kriging_is_distrusted_if_it_does_not_foresee_the_highest_two_percent(samples, highest):
    observed = np.r_[np.linspace(1, 4, samples - highest), np.linspace(6, 7, highest)]
    least_rate = stats.gamma.ppf(0.01, highest)  # at which so many have a chance of 1%
    for times, verdict in ((0.95, "highest_values"), (1.05, None)):
        deviation = (5 - 2.5) / stats.norm.isf(times * least_rate / samples)
        assert fault(observed, 2.5, deviation**2, log=False) == verdict


@pytest.mark.parametrize(("times", "verdict"), [(0.65, "total"), (0.68, None), (1.48, None), (1.52, "total")])
def test_kriged_logarithms_are_distrusted_if_their_total_is_off_by_half(times, verdict):
    logs = np.linspace(0, 3, 50)
    assert fault(logs, logs + np.log(times) - 0.15, 0.3) == verdict
    assert fault(logs, logs + np.log(times) - 0.15, 0.3, log=False) is None
