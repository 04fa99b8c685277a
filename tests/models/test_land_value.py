import numpy as np
import pytest

from soilgrid import InputError
from soilgrid.models import land_value
from soilgrid.models.land_value import (
    _design,
    _hazard_effect,
    _periods,
    check_sales,
    fit_land_value,
    spatial_blocks,
    value_after_control,
)


@pytest.fixture(scope="module")
def market():
    """Later sales lie farther east, where land is dearer, and so is land with a high feature."""
    random = np.random.default_rng(3)
    xy, feature, hazard = random.uniform(0, 10_000, (300, 2)), random.uniform(20, 60, (300, 1)), random.random(300)
    year = np.where(xy[:, 0] + random.normal(0, 6000, 300) > 5000, 2023, 2021)
    log_price = 7 + xy[:, 0] / 1e4 + feature[:, 0] / 80 - 0.4 * hazard + 0.15 * (year - 2023)
    return fit_land_value(xy, np.exp(log_price + random.normal(0, 0.02, 300)), feature, hazard, year)


def test_the_years_level_is_told_from_place_and_hazard(market):
    assert market.summary["price_index"] == pytest.approx({"2021": np.exp(-0.3), "2023": 1}, rel=0.05)
    assert market.effect == pytest.approx(-0.4, abs=0.05)
    prices = market.predict(np.array([[4000, 5000]] * 2), np.array([[40], [np.nan]]), np.array([0.7, 0.7]))
    assert prices.tolist() == pytest.approx([np.exp(7.9 - 0.28), np.nan], rel=0.06, nan_ok=True)


def test_the_summary_is_that_of_the_validation_and_no_block_is_in_two_folds(market):
    table, summary = market.validation, market.summary
    others = [table["observed"][table["fold"] != fold].mean() for fold in table["fold"]]
    squares = [np.mean((guess - table["observed"]) ** 2) for guess in (table["predicted"], np.array(others))]
    assert table["baseline"].tolist() == pytest.approx(others)
    assert [summary["rmse_log"] ** 2, summary["baseline_rmse_log"] ** 2] == pytest.approx(squares)
    assert summary["skill"] == pytest.approx(1 - squares[0] / squares[1]) and summary["rmse_log"] < 0.1
    assert (summary["sales"], summary["blocks"], summary["folds"], table["fold"].nunique()) == (300, 32, 5, 5)
    assert (
        np.corrcoef(table["x"], table["observed"])[0, 1] > 0.7 > abs(np.corrcoef(table["y"], table["observed"])[0, 1])
    )
    assert (table.groupby(spatial_blocks(table[["x", "y"]].to_numpy()))["fold"].nunique() == 1).all()


def test_far_places_and_unseen_features_are_extrapolations(market):
    xy = np.array([[5000, 5000], [13_000, 5000], [5000, -3000], [5000, 5000], [5000, 5000]])
    features = np.array([[40], [40], [40], [65], [np.nan]])
    assert market.extrapolates(xy, features).tolist() == [False, True, True, True, False]


def test_blocks_halve_the_fullest_across_its_longer_side_and_keep_a_place_whole():
    xy = np.array([[0, 0], [0, 30], [10, 1], [10, 31], [70, 2], [70, 32], [80, 3], [80, 33], [80, 33]])
    assert spatial_blocks(xy, 3).tolist() == [0, 2, 0, 2, 1, 1, 1, 1, 1]
    assert _design(np.array([[7, 3]]), np.array([[5]])).tolist() == [[7, 3, 10, 4, 5]]


def test_the_effects_error_is_the_jackknifes_over_blocks():
    random, block = np.random.default_rng(0), np.repeat(np.arange(6), [3, 9, 4, 5, 2, 7])
    hazard = random.uniform(0, 0.6, 30)
    price = 2 - 0.8 * hazard + random.normal(0, 0.2, 30)
    slope, x, y = np.polyfit(hazard, price, 1)[0], hazard - hazard.mean(), price - price.mean()
    without = [np.linalg.lstsq(x[block != left, None], y[block != left])[0].item() for left in range(6)]
    assert _hazard_effect(price, hazard, block) == pytest.approx((slope, np.linalg.norm(without - slope)))
    assert _hazard_effect(price, np.full(30, 0.4), block) == (0, np.inf)


def test_thirty_sales_at_ten_places_are_needed_and_thirty_make_a_period():
    xy = np.column_stack([np.arange(30) % 10, np.full(30, 4)])
    check_sales(xy)
    for few in (xy[:29], xy % 9):
        with pytest.raises(InputError, match="too few"):
            check_sales(few)
    names, period = _periods(np.repeat([2018, 2019, 2020, 2021, 2022], [31, 1, 29, 29, 1]))
    assert (names, np.bincount(period).tolist()) == (["2018", "2019-2020", "2021-2022"], [31, 30, 30])


def test_control_does_not_change_land_that_is_already_cleaner():
    found = value_after_control(np.array([200, 200]), np.array([0.1, 0.7]), np.ones(2, bool), 0.3, -0.5)
    assert found.tolist() == pytest.approx([200, 200 * np.exp(0.2)])


@pytest.mark.parametrize(("errors", "is_shown"), [(2.25, False), (2.28, True)])
def test_an_effect_counts_only_beyond_students_t_over_the_blocks(monkeypatch, errors, is_shown):
    # Ten places make ten blocks, and t at 97.5% with 9 degrees of freedom is 2.262.
    monkeypatch.setattr(land_value, "_hazard_effect", lambda *_: (-0.3 * errors, 0.3))
    monkeypatch.setattr(land_value, "_held_out", lambda place, target, fold: np.full(len(target), target.mean()))
    xy = np.column_stack([np.arange(30) % 10, np.full(30, 4)])
    model = fit_land_value(xy, np.linspace(500, 900, 30), np.empty((30, 0)), np.linspace(0.9, 0.2, 30))
    assert model.effect == pytest.approx(-0.3 * errors * is_shown)
