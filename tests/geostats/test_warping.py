import numpy as np
import pytest
from scipy.stats import norm

from soilgrid.geostats.warping import Warp, count_in_pieces, place_knots, spread_ties

LN_10 = np.log(10)
BENT = Warp.of_slopes(np.log([2, 20, 2000]), np.array([1.5, 0.3]))


def test_the_tails_run_to_a_hundredth_of_the_least_and_five_times_the_largest():
    top = 2.1 * LN_10  # the mean slope is 0.7, which is more than the last piece's
    scores = np.array([-3 * LN_10, -1.5 * LN_10, 0, 1.5 * LN_10, 1.8 * LN_10, top, top + 0.7 * np.log(5)])
    assert BENT.mg_kg(scores) == pytest.approx([0.02, 0.2, 2, 20, 200, 2000, 10_000])
    assert BENT.score(np.array([0.2, 200, 4000])) == pytest.approx([scores[1], scores[4], top + 0.7 * np.log(2)])
    assert BENT.score(np.array([0, 0.019, 10_001])).tolist() == [-np.inf, -np.inf, np.inf]
    assert BENT.mg_kg(np.array([-99, 99])) == pytest.approx([0.02, 10_000])
    steep = Warp.of_slopes(np.log([2, 20, 200]), np.array([0.3, 1.5]))
    assert steep.score(400) == pytest.approx(1.8 * LN_10 + 1.5 * np.log(2))


def test_without_knots_a_score_is_the_concentration_or_its_logarithm():
    values, deviation = np.array([-0.5, 0.4, 3]), np.array([0.3, 0.7, 1.2])
    assert Warp(log=False).score(values).tolist() == values.tolist()
    assert Warp(log=False).mean(values, deviation).tolist() == [0, 0.4, 3]
    assert Warp().score(np.exp(values)) == pytest.approx(values)
    assert Warp().mean(values, deviation) == pytest.approx(
        [norm(*pair).expect(np.exp, lb=-9, ub=15) for pair in zip(values, deviation, strict=True)]
    )


def test_the_mean_under_a_bent_warp_is_the_integral():
    random, normal = np.random.default_rng(0), norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    warp = Warp.of_slopes(np.linspace(0, 5, 13), np.linspace(1.6, 0.7, 12))
    centre, deviation = random.uniform(0.5, 5, 40), random.uniform(0.1, 1.1, 40)
    expected = warp.mg_kg(centre[:, None] + deviation[:, None] * normal).mean(axis=1)
    assert warp.mean(centre, deviation) == pytest.approx(expected, rel=0.01)  # it is read from a table


def test_ties_are_spread_evenly_over_what_they_were_rounded_from():
    logs = np.repeat([1.0, 1.02, 2, 3], [900, 1, 900, 1])
    moved = spread_ties(logs, np.random.default_rng(0)) - logs
    assert moved[[900, -1]].tolist() == [0, 0]
    assert np.percentile(moved[:900], [0, 50, 100]) == pytest.approx([-0.01, 0, 0.01], abs=0.001)  # to its neighbour
    assert np.percentile(moved[901:-1], [0, 50, 100]) == pytest.approx([-0.025, 0, 0.025], abs=0.002)
    assert np.ptp(spread_ties(np.array([1.0, 1, 4]), np.random.default_rng(0))[:2]) > 0


@pytest.mark.parametrize(("count", "step"), [(13, 3), (65, 4), (2, 1)])
def test_even_values_get_even_knots_with_three_values_to_a_piece_and_at_most_16_pieces(count, step):
    logs = 2 + 0.3 * np.arange(count)
    knots, at_gap = place_knots(np.repeat(logs, 2)[::-1])
    assert knots.tolist() == logs[::step].tolist() and not at_gap.any()


def test_a_gap_is_a_piece_of_its_own_with_short_pieces_before_it():
    logs = np.r_[np.linspace(1, 2, 54), np.linspace(8, 9, 6)]
    knots, at_gap = place_knots(logs)
    assert knots[at_gap].tolist() == logs[[47, 50, 52, 53, 54]].tolist()
    # Rank and size each count half, so a sixteenth of the way is 6.5 ranks among the low values.
    assert knots[[0, 1, 2, -1]].tolist() == logs[[0, 6, 13, 59]].tolist()


def test_a_value_on_a_knot_counts_half_on_either_side():
    assert count_in_pieces(np.array([2, 2.5, 3, 3, 4, 5, 6.5]), np.array([2, 3, 5, 7, 9])).tolist() == [3, 2.5, 1.5, 0]
