"""The rules that decide whether a covariate is kept, each on both sides of its threshold."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from soilgrid.geostats import Variogram, drift_selection, external_drift, fit_interpolator
from soilgrid.geostats.covariates import Covariate
from soilgrid.geostats.drift import Drift, Term
from soilgrid.geostats.drift_selection import (
    Contest,
    Errors,
    _rests_on_one_spot,
    residual_variogram,
    spots,
    whitening_by,
)
from soilgrid.geostats.external_drift import add_covariates
from soilgrid.geostats.interpolator import Interpolator

MODEL = Variogram("exponential", 0.1, 0.6, 120)
LINEAR, ROOT, LOG = (Term("river", form) for form in ("linear", "sqrt", "log"))
CLAY = Term("clay", "linear")


def survey(count):
    random = np.random.default_rng(count)
    xy, clay = random.uniform(0, 500, (count, 2)), random.uniform(5, 40, count)
    return Interpolator(xy, 0.1 * clay + random.normal(size=count), False, MODEL, None, None), clay


def among(xy):
    return 0.6 * np.exp(-cdist(xy, xy) / 120) + 0.1 * np.eye(len(xy))


def contest_with(errors, forms):
    """One whose validations are given: by terms, the errors of the samples."""
    contest = Contest(survey(12)[0], {}, forms)
    contest._errors = {frozenset(terms): Errors(values, values) for terms, values in errors.items()}
    return contest


@pytest.mark.parametrize(("samples", "size"), [(6, 5), (30, 8), (110, 16), (400, 40)])
def test_a_spot_is_15_percent_of_the_samples_from_8_to_40_and_never_all(samples, size):
    xy = np.column_stack([np.arange(samples), np.zeros(samples)])
    assert spots(xy, np.array([[-3, 2]])).tolist() == [list(range(size))]


@pytest.mark.parametrize(("samples", "neighbours"), [(25, None), (25, 8), (300, 8), (301, 300)])
def test_whitening_is_exact_up_to_300_samples_or_when_kriging_uses_all(samples, neighbours):
    xy = survey(samples)[0].xy
    matrix = whitening_by(replace(MODEL, angle_deg=90, ratio=0.4), xy, neighbours)
    assert np.abs(matrix @ among(xy / [1, 0.4]) @ matrix.T - np.eye(samples)).max() < 1e-6


def test_the_variogram_is_fitted_to_least_squares_residuals_in_the_values_own_anisotropy(monkeypatch):
    monkeypatch.setattr(drift_selection, "choose_variogram", lambda *given, anisotropy: (MODEL, (*given, anisotropy)))
    plain, clay = survey(20)
    plain, drift = replace(plain, variogram=replace(MODEL, angle_deg=90, ratio=0.4)), Drift((), plain.xy, clay[:, None])
    variogram, (places, residuals, _, anisotropy) = residual_variogram(plain, drift)
    assert variogram == plain.variogram and not anisotropy
    assert places == pytest.approx(plain.xy / [1, -0.4])
    expected = plain.values - np.polyval(np.polyfit(clay, plain.values, 1), clay)
    assert residuals == pytest.approx(expected + plain.values.mean())

    exact, empirical = residual_variogram(replace(plain, values=40 + 300 * clay + 1e-4 * expected), drift)
    assert empirical is None and exact.partial_sill == 0
    assert exact.nugget == pytest.approx(1e-12 * 300**2 * clay.var())


def test_errors_are_those_of_a_drift_fitted_without_the_sample_and_without_its_spot(monkeypatch):
    monkeypatch.setattr(drift_selection, "residual_variogram", lambda plain, drift: (MODEL, None))
    plain, clay = survey(24)
    term, table = Term.of_numbers("clay", "linear", clay), np.column_stack([plain.values, clay])
    contest = Contest(plain, {"clay": clay}, {"clay": (term,)})

    def slope(rows):
        design = np.column_stack([np.ones(len(rows)), clay[rows]])
        weighted = np.linalg.solve(among(plain.xy[rows]), design)
        return np.linalg.solve(design.T @ weighted, plain.values[rows] @ weighted)[1]

    for sample in (0, 9, 23):
        by_distance = cdist(plain.xy[[sample]], plain.xy)[0].argsort()
        others, matrix = by_distance[1:], among(plain.xy[by_distance])
        system = np.block([[matrix[1:, 1:], np.ones((23, 1))], [np.ones(23), 0]])
        error, clay_error = table[sample] - np.linalg.solve(system, np.r_[matrix[0, 1:], 1])[:-1] @ table[others]
        without, with_clay = contest.errors(()), contest.errors((term,))
        assert (without.left_out[sample], without.from_afar[sample]) == pytest.approx((error, error))
        assert with_clay.left_out[sample] == pytest.approx(error - slope(others) * clay_error)
        assert with_clay.from_afar[sample] == pytest.approx(error - slope(by_distance[8:]) * clay_error, abs=1e-4)


@pytest.mark.parametrize(
    ("samples", "covariates", "ratio"),
    [(50, 1, 0.9418), (50, 4, 0.9160), (1000, 1, 0.98)],  # exp(-6 / 100), exp(-(6 + 2 ln 4) / 100), and 2%
)
def test_a_covariate_must_lower_the_error_by_two_percent_and_by_more_than_chance(samples, covariates, ratio):
    old, forms = np.resize([1.7, -0.8], samples), dict.fromkeys(range(covariates))
    for margin, is_better in ((-0.001, True), (0.001, False)):
        contest = contest_with({(): old, (CLAY,): old * (ratio + margin)}, forms)
        assert contest._is_better((CLAY,), (), slice(None)) == is_better


@pytest.mark.parametrize(("helped", "harmed", "is_better"), [(3, 0, False), (4, 0, True), (4, 3, True), (4, 4, False)])
def test_the_highest_and_lowest_twentieth_of_the_gains_have_no_say(helped, harmed, is_better):
    old, new = np.full((2, 50), 0.3)
    old[:3], old[3:helped], new[50 - harmed :] = 20, 0.5, 0.9
    assert contest_with({(): old, (CLAY,): new}, {"clay": ()})._is_better((CLAY,), (), slice(None)) == is_better


@pytest.mark.parametrize(("root", "log", "best"), [(1.982, 1.981, LINEAR), (1.978, 1.96, ROOT), (1.978, 1.95, LOG)])
def test_a_later_form_must_be_one_percent_better(root, log, best):
    sizes = {LINEAR: 2.0, ROOT: root, LOG: log}
    contest = contest_with({(term,): np.full(9, size) for term, size in sizes.items()}, {"river": tuple(sizes)})
    assert contest.best_addition((), "river", slice(None)) == (pytest.approx(sizes[best]), (best,))


@pytest.mark.parametrize(("both", "chosen"), [(0.3, (CLAY, ROOT)), (0.49, (CLAY,))])
def test_the_best_covariate_is_added_first_and_the_next_only_if_it_adds_to_that(both, chosen):
    sizes = {(): 2.0, (ROOT,): 0.9, (CLAY,): 0.5, (CLAY, ROOT): both}
    errors = {terms: np.full(40, size) for terms, size in sizes.items()}
    assert contest_with(errors, {"river": (ROOT,), "clay": (CLAY,)}).select() == chosen


def test_in_nested_validation_each_tenth_is_judged_by_a_choice_made_without_it():
    contest, panels = contest_with({(): np.full(40, 2.0), (CLAY,): np.full(40, 0.5)}, {"clay": (CLAY,)}), []

    def select(judges):
        panels.append(judges)
        return (CLAY,) if judges[7] else ()

    contest.select = select
    assert contest.nested_ratio() == pytest.approx(np.sqrt(0.9 * 0.25 + 0.1 * 4) / 2)
    assert np.sum(panels, axis=0).tolist() == [9] * 40 and np.sum(panels, axis=1).tolist() == [36] * 10


@pytest.mark.parametrize(("share_left", "rests"), [(0.24, True), (0.26, False)])
def test_a_term_rests_on_one_spot_if_under_a_quarter_of_its_effect_is_left_without_it(share_left, rests):
    drift = Drift((CLAY, Term("rock", "classes", (4, 5, 6))), None, np.random.default_rng(0).normal(size=(20, 3)))
    coefficients = np.array([0.7, -1.8, 2.4])
    for shares in ([share_left, 1, 1], [1, share_left, share_left]):
        assert _rests_on_one_spot(drift, coefficients, coefficients * np.array([[1.1] * 3, shares])) == rests


@pytest.mark.parametrize(("nested_ratio", "is_kept"), [(0.01, True), (0.99, True), (1.0, False)])
def test_covariates_are_kept_if_they_still_help_with_their_choice_validated(monkeypatch, nested_ratio, is_kept):
    monkeypatch.setattr(Contest, "nested_ratio", lambda contest: nested_ratio)
    plain, clay = survey(40)
    plain = replace(plain, values=plain.values + 0.3 * clay, empirical="fitted")
    surface, comparison = add_covariates(plain, [Covariate("clay", None)], plain.xy, [clay], "Zn")
    assert (surface is not plain) == is_kept == bool(comparison.kept)
    assert comparison.rmse_without == pytest.approx(plain.summary()["rmse"])
    # The nested error is never put below the plain leave-one-out error.
    expected = comparison.rmse_with if nested_ratio < 0.5 else nested_ratio * comparison.rmse_without
    assert comparison.nested_rmse == pytest.approx(expected)


@pytest.mark.parametrize(("samples", "is_refitted"), [(29, False), (30, True)])
def test_from_30_samples_a_given_variogram_of_residuals_does_not_handicap_plain_kriging(
    monkeypatch, samples, is_refitted
):
    nugget_only = Variogram("spherical", 2, 0, 50)
    monkeypatch.setattr(
        external_drift, "choose_variogram", lambda *_, anisotropy: (None if anisotropy else nugget_only,)
    )
    plain, clay = survey(samples)
    plain = replace(plain, variogram=Variogram("gaussian", 0.01, 3, 90))
    comparison = add_covariates(plain, [Covariate("clay", None)], plain.xy, [clay], "Zn")[1]
    from_the_mean = plain.values.std() * samples / (samples - 1)
    assert comparison.rmse_without == pytest.approx(from_the_mean if is_refitted else plain.summary()["rmse"])


def test_effects_are_over_the_commonest_class_and_over_the_sampled_range():
    plain, clay = survey(20)
    use = np.resize([1.0, 0, 1, 2], 20)
    values = 7 + 0.25 * clay + np.array([1.5, 0, -0.8])[use.astype(int)]
    covariates = [Covariate("use", None, "classes", ("farm", "wood", "yard")), Covariate("clay", None)]
    fitted = fit_interpolator(plain.xy, values, variogram=MODEL)
    effects = add_covariates(fitted, covariates, plain.xy, [use, clay], "Zn")[1].effects
    assert effects["use"] == pytest.approx({"wood": 0, "farm": 1.5, "yard": -0.8})
    assert effects["clay"] == pytest.approx(0.25 * np.ptp(clay))
