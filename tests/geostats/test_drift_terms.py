"""Covariates as columns: their forms, their gaps, and the rules for which may be candidates."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import shapely
from builders import GK, WEST, box
from pyproj import CRS

from soilgrid import InputError
from soilgrid.geostats.candidates import _is_one_spot, by_place, candidate_terms, class_name
from soilgrid.geostats.comparison import warn_of_unsupported
from soilgrid.geostats.covariates import Covariate, _short_pieces, coded
from soilgrid.geostats.drift import Drift, Term
from soilgrid.geostats.trend import Trend
from soilgrid.grid.lattice import Cells
from soilgrid.messages import recording

CLAY = Covariate("clay", None)


def row(count):
    return np.column_stack([10.0 * np.arange(count), np.full(count, 3.0)])


def test_a_root_is_standardised_and_followed_a_quarter_of_its_range_beyond_the_samples():
    term = Term.of_numbers("river", "sqrt", np.array([0.25, np.nan, 20.25]))  # roots of 0.5 and 4.5
    values = np.array([-3, 0.16, 12.25, 29.16, 36])
    assert term.columns(values)[:, 0] == pytest.approx([-1.25, -1.05, 0.5, 1.45, 1.5])
    assert term.is_held(values).tolist() == [False, False, False, False, True]
    assert term.offset == 0


def test_a_number_is_held_on_the_low_side_too():
    term, values = Term.of_numbers("height", "linear", np.array([12.0, 20])), np.array([9.9, 10.1, np.nan])
    assert term.columns(values[:2])[:, 0] == pytest.approx([-1.5, -1.475])
    assert term.is_held(values).tolist() == [True, False, False]


def test_a_logarithm_is_taken_after_adding_a_tenth_of_the_median_positive_value():
    term = Term.of_numbers("river", "log", np.array([0, 0, 0.5, 4, 9.6]))
    logs = np.log([0.4, 0.4, 0.9, 4.4, 10])
    assert term.columns(np.array([-2, 0, 0.5, 4, 9.6]))[:, 0] == pytest.approx((logs - logs.mean()) / logs.std())


def test_gaps_at_samples_and_targets_are_filled_by_inverse_squared_distance():
    xy, heights, rocks = np.array([[0.0, 0], [10, 0], [30, 0]]), np.array([12, np.nan, 20]), np.array([7.0, 4, 5])
    terms = Term("rock", "classes", (7, 4, 5)), Term.of_numbers("height", "linear", heights)
    drift = Drift.of(terms, xy, [rocks, heights])
    assert drift.columns == pytest.approx(np.array([[0, 0, -1], [1, 0, -0.6], [0, 1, 1]]))  # weights of 4 to 1
    readings = np.array([[9, 18], [5, np.nan], [4, 90], [4, 13]])
    design = drift.design(np.array([[20.0, 0], [10, 0], [50, 0], [50, 0]]), readings)
    expected = [[4 / 9, 4 / 9, 0.5, 1, 0], [0, 1, -0.6, 0, 1], [1, 0, 1.5, 0, 0], [1, 0, -0.75, 0, 0]]
    assert design == pytest.approx(np.array(expected))
    assert drift.is_unsupported(readings).tolist() == [True, True, True, False]
    assert drift.at_samples(xy[[2, 2, 0]] + 0.001).columns[:, 2] == pytest.approx([1, 1, -1])


@pytest.mark.parametrize(("correlation", "is_collinear"), [(0.9989995, False), (0.9990005, True)])
def test_columns_are_collinear_when_their_least_eigenvalue_is_under_a_thousandth(correlation, is_collinear):
    first, other = np.array([1.0, 1, -1, -1, 0]), np.array([1.0, -1, 1, -1, 0])
    second = correlation * first + np.sqrt(1 - correlation**2) * other
    assert Drift((), row(5), np.column_stack([first, second])).is_collinear == is_collinear


def test_a_drift_needs_three_more_samples_than_columns_and_no_constant_column():
    columns = np.random.default_rng(0).normal(size=(5, 2))
    assert [Drift((), row(count), columns[:count]).is_collinear for count in (4, 5)] == [True, False]
    assert Drift((), row(5), columns * [1, 0]).is_collinear


@pytest.mark.parametrize(("share", "points"), [(0.0099, 1), (0.0101, 2), (0.0495, 2), (0.0505, 4)])
def test_a_covariate_that_varies_within_cells_gets_more_points(share, points):
    # Points at 5 and 15 m either side of a cell's centre have a variance of 125 m².
    eastings = 60 + np.array([-1, 1]) * np.sqrt(125 / share)
    terms = [Term("east", "linear", low=-900, high=900), Term("flat", "linear", low=2, high=8)]
    covariates = Covariate("east", lambda xy: xy[:, 0] - WEST), Covariate("flat", lambda xy: np.full(len(xy), 5.0))
    drift = Drift(tuple(terms), row(2), np.column_stack([eastings, [2, 8]]), covariates)
    assert drift.points_per_side(Cells.overlapping(box(0, 0, 0.12, 0.08), 40, CRS(GK))) == points


def test_a_gap_adds_half_its_hidden_variance_to_the_logarithm_of_the_mean():
    trend = Trend(None, np.array([0.2]), np.array([1.7]), np.array([[0.5]]), np.array([0.6]))
    design, kriged = np.array([[1.4, 1], [1.4, 0]]), np.full((2, 1), 0.6)
    assert trend.lognormal_shift(design, kriged) == pytest.approx([(0.36 - 0.36 + 0.04) / 2, (0.04 - 0.36) / 2])


def test_a_sample_that_alone_fixes_a_coefficient_has_its_error_raised_a_thousandfold_at_most():
    trend = Trend(None, np.zeros(1), np.array([1.7]), np.array([[0.5]]), np.zeros(1))
    errors, variance = trend.leave_one_out(np.array([3.7, 3.7]), np.full((2, 1), 2.0), np.array([4, 0.8]))
    assert errors == pytest.approx([0.4, 300]) and variance == pytest.approx([16 / 3, 800])


def test_a_prior_shrinks_the_coefficient_as_in_ridge_regression():
    drift = SimpleNamespace(columns=np.array([[1.0], [3], [5]]), spans=[slice(0, 1)])
    trend = Trend.fit(drift, np.array([2.0, 9, 10]), np.eye(3), 2.0)  # Sxy = 16 and Sxx = 8
    assert (trend.coefficients[0], trend.root[0, 0] ** 2, trend.means[0]) == pytest.approx((1.6, 0.1, 3))


@pytest.mark.parametrize(
    ("kind", "distinct", "places", "shift", "is_classes"),
    [
        ("auto", 20, 150, 0, True),
        ("auto", 21, 150, 0, False),
        ("auto", 6, 30, 0, True),
        ("auto", 6, 29, 0, False),
        ("auto", 3, 30, 0.5, False),
        ("number", 3, 30, 0, False),
        ("classes", 25, 30, 0.5, True),
    ],
)
def test_up_to_20_whole_numbers_with_five_places_each_are_classes(kind, distinct, places, shift, is_classes):
    values = np.arange(places) % distinct + shift
    assert by_place(Covariate("code", None, kind), values, row(places), row(places))[1] == is_classes


def test_a_place_has_the_mean_number_or_the_lowest_class_of_its_samples():
    xy, values = row(3)[[0, 0, 1, 2, 2]], np.array([3, 8, np.nan, 4, np.nan])
    for kind, first in (("number", 5.5), ("classes", 3)):
        merged = by_place(Covariate("code", None, kind), values, xy, row(3))[0]
        assert merged == pytest.approx([first, np.nan, 4], nan_ok=True)
    assert (class_name(CLAY, 12.0), class_name(Covariate("use", None, labels=("farm", "yard")), 1.0)) == ("12", "yard")


def forms(values, is_given=False):
    terms = candidate_terms(CLAY, np.array(values, float), row(len(values)), "Zn", is_classes=False, is_given=is_given)
    return [term.form for term in terms]


def test_a_number_is_tried_in_three_forms_unless_it_is_negative_or_the_variogram_is_given():
    assert forms([0, 3, 7]) == ["linear", "sqrt", "log"]
    assert forms([-0.2, 3, 7]) == forms([2, 3, 7], is_given=True) == ["linear"]


def test_a_number_may_lack_a_fifth_of_its_values_and_must_vary_by_more_than_rounding():
    assert forms([2, 3, 7, 9, np.nan]) and not forms([2, 3, 7, np.nan])
    assert forms([4e6, 4e6 + 1e-4]) and not forms([4e6, 4e6 + 1e-7]) and not forms([0, 0])


def classes(values, is_given):
    terms = candidate_terms(CLAY, values, row(len(values)), "Zn", is_classes=True, is_given=is_given)
    return [term.classes for term in terms]


def test_a_class_needs_five_samples_or_two_with_a_given_variogram_and_the_commonest_comes_first():
    values = np.full(50, 8.0)
    values[0::10], values[[1, 13, 25, 47]], values[[3, 4]], values[7] = 3, 5, 6, 2
    assert classes(values, is_given=False) == [(8, 3)]
    assert classes(values, is_given=True) == [(8, 3, 5, 6)]
    assert classes(np.where(values == 3, 8, values), is_given=False) == []
    assert classes(np.where(np.arange(50) < 6, 3.0, 8), is_given=False) == []  # all in one spot
    assert classes(np.arange(50.0) // 2, is_given=True) == [tuple(range(20))]


@pytest.mark.parametrize(
    ("in_spot", "beyond", "is_one_spot"), [(6, 2, True), (6, 3, False), (40, 2, True), (40, 3, False)]
)
def test_a_class_is_one_spot_unless_three_of_its_samples_lie_elsewhere(in_spot, beyond, is_one_spot):
    is_member = np.isin(np.arange(300), [*range(in_spot), *[120, 200, 280][:beyond]])
    assert _is_one_spot(is_member, row(300)) == is_one_spot


@pytest.mark.parametrize(("odd_value", "words"), [(np.nan, "has a gap"), (90, "is far outside")])
def test_a_hundredth_of_the_map_without_support_is_a_warning_and_less_is_a_note(odd_value, words):
    drift = Drift((Term.of_numbers("clay", "linear", np.array([12.0, 20])),), row(2), np.zeros((2, 1)))
    with recording() as said:
        for targets in (100, 125):
            warn_of_unsupported(drift, np.r_[odd_value, np.full(targets - 1, 15)][:, None], "Zn")
    ((warning,), (note,)) = said.warnings, said.notes
    assert "on 1% of" in warning.replace("1.0%", "1%") and words in warning and "on 0.8" in note and words in note


def test_the_last_four_sets_of_points_are_not_read_again_and_infinity_is_a_gap():
    asked = []

    def read(xy):
        asked.append(xy[0, 0])
        return np.array([np.inf])

    covariate = Covariate("clay", read)
    for x in (2, 3, 4, 5, 2, 6, 2, 3):
        assert np.isnan(covariate.at(np.array([[x, 7]]))).all()
    assert asked == [2, 3, 4, 5, 6, 3]


@pytest.mark.parametrize(
    ("column", "kind", "values", "new_kind", "labels"),
    [
        (pd.Series(["3", " 4.5", ""]), "auto", [3, 4.5, np.nan], "auto", ()),
        (pd.Series(["011", "12"]), "auto", [11, 12], "classes", ()),
        (pd.Series(["011", "12"]), "number", [11, 12], "number", ()),
        (pd.Series([7, 3], dtype="category"), "auto", [7, 3], "classes", ()),
        (pd.Series(["3.0", "Peat", "3", " "]), "auto", [0, 1, 0, np.nan], "classes", ("3", "peat")),
    ],
)
def test_texts_are_read_as_numbers_codes_or_names(column, kind, values, new_kind, labels):
    numbers, *rest = coded("soil", column, kind)
    assert numbers == pytest.approx(values, nan_ok=True) and rest == [new_kind, labels]


def test_a_word_is_a_typing_error_among_over_20_numbers_that_outnumber_the_words():
    def column(numbers, words):
        return pd.Series([*map(str, range(numbers)), *(f"word {index}" for index in range(words))])

    for numbers, words, kind in ((20, 2, "auto"), (22, 22, "auto"), (30, 2, "classes")):
        assert len(coded("soil", column(numbers, words), kind)[2]) == numbers + words
    for numbers, words, kind in ((21, 2, "auto"), (23, 22, "auto"), (3, 2, "number")):
        with pytest.raises(InputError, match='"word 0" is not a number'):
            coded("soil", column(numbers, words), kind)


def test_a_lattice_reaches_one_and_a_half_times_the_spacing_of_nine_nodes_in_ten():
    x = np.r_[np.arange(10.0) * 40, 460]  # the last node is 100 m from its neighbour
    clay = Covariate.of_attribute("clay", np.array([None, *shapely.points(x, np.zeros(11))]), pd.Series(range(20, 32)))
    assert clay.at(np.array([[80, 59], [80, 61]])) == pytest.approx([23, np.nan], nan_ok=True)
    pair = Covariate.of_attribute("clay", shapely.points([(0, 0), (40, 0)]), pd.Series([12, 17]))
    assert pair.at(np.array([[30, 5]])).tolist() == [17]


@pytest.mark.parametrize(
    "shapes",
    [[shapely.Point(3, 4)], [shapely.LineString([(0, 0), (3, 4)])] * 2, [shapely.Point(3, 4), box(0, 0, 1, 1)]],
)
def test_a_column_is_not_read_from_one_point_from_lines_or_from_a_mixture(shapes):
    with pytest.raises(InputError, match="polygons or from a lattice"):
        Covariate.of_attribute("clay", np.array(shapes), pd.Series(range(len(shapes))))


def test_lines_are_cut_into_pieces_of_eight_segments_that_never_join_two_lines():
    lines = np.array([shapely.LineString(row(12)), shapely.LineString(row(8) + 500)])
    assert shapely.length(_short_pieces(lines)).tolist() == [80, 30, 50, 20]
