"""The rules of the weight of evidence, on each side of their limits."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from soilgrid.models import evidence


def test_a_hazard_quotient_is_the_mean_of_the_slight_ratios_and_the_sum_of_the_higher():
    assert evidence.EXPOSURE.hazard_quotient([0.4, 1.29, 1.3, 2.5, 2.6, 7, 20]) == pytest.approx(1.9 + 29.6)
    assert [evidence.EFFECT.hazard_quotient(ratios) for ratios in ([0.6, 0.8], [0.6, 1.5], [0.6])] == [0.8, 1.5, 0]
    assert evidence.EXPOSURE.score([0.4, 2, 3, 7]) == 1000
    assert evidence.EFFECT.score([0.3 / 0.1]) == 800  # 2.9999999999999996


def test_welchs_test_needs_two_replicates_on_each_side():
    sample, control, level = np.array([3.0, 4.5]), np.array([6.0, 9, 7.5]), np.array([5.0, 5])
    assert evidence.welch_p(sample, control) == pytest.approx(stats.ttest_ind(sample, control, equal_var=False).pvalue)
    assert evidence.welch_p(level, control) == pytest.approx(stats.ttest_1samp(control, 5).pvalue)
    assert (evidence.welch_p(level, level), evidence.welch_p(level, level + 2)) == (1, 0)
    assert np.isnan([evidence.welch_p(sample[:1], control), evidence.welch_p(sample, control[:1])]).all()


@pytest.mark.parametrize(
    ("line", "mean", "expected"),
    [
        ("chemical", 3, (0.75, 1)),
        ("bioaccumulation", 3, (0, 1)),
        ("bioaccumulation", 5, (0.25, 1)),
        ("ecotoxicology", 3, (0.25, 0.2)),
        ("ecosystem", 4, (0, 0.3)),
        ("ecosystem", 7, (0.75, 0.3)),
    ],
)
def test_the_ratio_to_a_control_of_four_and_its_threshold(line, mean, expected):
    assert evidence.ratio_to_reference(line, mean, 4) == expected


@pytest.mark.parametrize(
    ("line", "mean", "control", "rtr", "weighted", "weight", "is_severe"),
    [
        ("chemical", 9, 4, 0.3, 6.5, 1.4, True),
        ("chemical", 9, 4, 0.3, 6.4, 1, False),
        ("chemical", 9, 4, 0.3, 2.6, 0.4, True),
        ("chemical", 3, 4, 0.75, 0.75, 1, False),
        ("ecotoxicology", 9, 4, 0.3, 2, 1, True),
        ("ecotoxicology", 9, 4, 1.25, 1.9, 1, False),
        ("ecotoxicology", 2, 4, 0.5, 0.6, 1, True),
        ("ecosystem", 2.04, 4, 0.49, 0.6, 1, False),
        ("ecosystem", 60, 0, 0.6, 0.6, 1, True),
        ("ecosystem", 4, 4, 0.6, 0.6, 1, False),
    ],
)
def test_what_is_severe_by_itself(line, mean, control, rtr, weighted, weight, is_severe):
    row = {"line": line, "mean": mean, "control": control, "rtr": rtr, "rtr_weighted": weighted, "weight": weight}
    assert evidence.is_severe(pd.DataFrame([row])).tolist() == [is_severe]


def test_a_rank_correlation_is_exact_up_to_eight_pairs():
    # Of the orders of 8, one is perfect and seven have one swap of neighbours; and as many are their reverses.
    swapped = np.array([2.0, 1, 3, 4, 5, 6, 7, 8, 9])
    assert evidence.rank_correlation(np.arange(8.0), -swapped[:8]) == pytest.approx((12 / 504 - 1, 16 / 40_320))
    assert evidence.rank_correlation(np.arange(9.0), swapped) == pytest.approx(
        tuple(stats.spearmanr(range(9), swapped))
    )
    level, rising = np.array([0.3, 0.1 * 3, 0.3]), np.array([2.0, 5, 7])
    assert evidence.rank_correlation(level, rising) == evidence.rank_correlation(rising, level) == (0, 1)


def test_the_index_is_made_of_whole_sites_and_of_lines_that_vary_or_are_clean():
    hq = pd.DataFrame({"varies": [2, 2.001, 9], "stuck": [3, 3, 5], "clean": [0, 0, np.nan]})
    assert evidence.comparable_lines(hq).to_dict("list") == {"varies": [2, 2.001], "clean": [0, 0]}
    assert evidence.flat_lines(hq[:2]) == ["stuck", "clean"]
    assert evidence.flat_lines(hq[:1]) == evidence.flat_lines(hq[:2][["stuck"]]) == []
    assert evidence.flat_lines(hq[:2][["varies", "stuck"]]) == ["stuck"]


def test_the_index_and_its_deviation_by_hand():
    hq = pd.DataFrame({"a": [2, 3, 6], "b": [0.9, 0.5, 0.4], "c": [0.3, 0.1 * 3, 0.3]})
    index, deviation = evidence.integrate(hq, pd.DataFrame({"a": [2] * 3, "b": [5] * 3, "c": [3] * 3}))
    assert index.tolist() == pytest.approx([0.5, 0.15, 0.2])
    assert (deviation**2).tolist() == pytest.approx([1 / 3, 0.0175, 1 / 3])


def test_each_condition_of_table_3_acts_alone():
    assert not evidence.is_acceptable(0.4, 0.1, "agricultural", protected=True)
    assert evidence.is_acceptable(0.4, 0.1, "agricultural", strict=True)
    assert not evidence.is_acceptable(0.6, 0.1, "residential", strict=True)
    assert evidence.is_acceptable(0.6, 0.1, "residential", protected=True)
    assert [evidence.is_acceptable(0.2, deviation, "natural") for deviation in (0.399, 0.4)] == [True, False]


def test_bioassays_are_spread_from_the_highest_site_to_the_lowest():
    assert evidence.choose_bioassays(pd.Series(np.arange(13.0))).tolist() == [12, 8, 4, 0]
    assert len(evidence.choose_bioassays(pd.Series(np.arange(100.0)))) == 30
