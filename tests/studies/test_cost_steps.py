"""The levels of a cost curve, its prices, and the corners of an outline, by hand."""

from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from strips import assert_close, sampled_at, strip

from soilgrid.messages import recording
from soilgrid.studies.capacity.compute.corners import setting_out
from soilgrid.studies.capacity.compute.cost_curve import (
    VOLUMES,
    _as_the_headline,
    _falling,
    _target_in_use,
    _with_costs,
)
from soilgrid.studies.capacity.compute.levels import _levels_between, levels_of
from soilgrid.studies.capacity.inputs import Costs, Criteria

NAN = np.nan
DOUBLING = [0.25, 0.5, 1, 2, 4, 8, 16, 32, 64, 130, 260, 512]  # twelve steps, the inner ones to two figures


@pytest.mark.parametrize(
    ("background", "screening", "intervention", "expected", "named"),
    [
        (0.25, [16.7], [512], [*DOUBLING[:6], 16.7, *DOUBLING[7:]], [0.25, 16.7, 512]),  # 4% from a step
        (0.25, [17], [512], sorted([*DOUBLING, 17]), [0.25, 17, 512]),  # 6%
        (0.25, [3, 102.4], [], DOUBLING, [0.25]),
        (NAN, [2.5, 7], [90, 512], DOUBLING, []),
        (0, [2.5, 7], [90, 512], DOUBLING, []),
        (0.25, [0.2], [512], DOUBLING, [0.25, 512]),
        (63.7, [20], [60], [63.7], [63.7]),
        (60, [20], [60], [60, 60], [60, 60]),
    ],
)
def test_levels_rise_in_equal_ratios_and_give_way_to_named_ones(background, screening, intervention, expected, named):
    levels = _levels_between("Cd", background, {"screening": screening, "intervention": intervention})
    assert_close([level.mg_kg for level in levels], expected)
    assert [level.mg_kg for level in levels if level.basis] == named


@pytest.mark.parametrize(
    ("mg_kg", "limit_mg_kg", "treat_to", "asked", "has_curve"),
    [
        (0.6, NAN, "general", [], False),
        (0.61, NAN, "general", [], True),
        (45, 90, "general", [], False),
        (0.3, NAN, "general", ["Cd"], True),
        (0.41, NAN, "general", [], False),
        (0.41, NAN, "health", [], True),
        (0.39, NAN, "health", [], False),
    ],
)
def test_a_curve_needs_a_detection_over_the_lowest_target(mg_kg, limit_mg_kg, treat_to, asked, has_curve):
    """The screening value is 0.6, and the health-based value 0.4."""
    inputs = SimpleNamespace(
        costs=SimpleNamespace(pollutants=asked),
        criteria=Criteria(False, 1, {"Cd": {"screening": 0.6, "intervention": 4}}, {"Cd": 0.2}),
        pollution=SimpleNamespace(names=["Cd"], measured={"Cd": sampled_at([5], [mg_kg], limit_mg_kg)}),
        health=SimpleNamespace(risks={}, limit_by=["saturation"], saturation_mg_kg={"Cd": 0.4}),
        treat_to=treat_to,
    )
    top = SimpleNamespace(ph=None, land_use=SimpleNamespace(commonest=None), stratum=None)
    with recording() as journal:
        levels = levels_of(inputs, top)
    assert (bool(levels), not journal.notes) == (has_curve, has_curve)


@pytest.mark.parametrize(("in_use", "expected"), [(30, [70, 50, 50, 20, 20]), (NAN, [70, 60, 50, 60, 25])])
def test_a_curve_falls_and_the_row_in_use_stays(in_use, expected):
    curve = pd.DataFrame({"target": [10, 20, in_use, 40, 50], "basis": ["", "", "in_use", "", ""]})
    volumes_m3 = [70, 40, 50, 20, 25] if in_use == 30 else [70, 40, 50, 60, 25]
    falling = _falling(curve.assign(**dict.fromkeys(VOLUMES, volumes_m3)))
    assert_close(falling[VOLUMES].T, [expected] * 5)


def test_without_a_row_in_use_the_loosest_level_stays():
    curve = pd.DataFrame({"target": [10, 20, 30], "basis": ""} | dict.fromkeys(VOLUMES, (15, 20, 25)))
    assert _falling(curve)["volume_m3"].tolist() == [25, 25, 25]


@pytest.mark.parametrize(("targets", "expected"), [([[35], [35]], 35), ([[35], [36]], NAN), ([[35, 36]], NAN)])
def test_the_target_in_use_is_given_only_if_it_is_the_same_everywhere(targets, expected):
    assert_close(_target_in_use("Cd", [SimpleNamespace(targets_mg_kg={"Cd": mg_kg}) for mg_kg in targets]), expected)


@pytest.mark.parametrize(
    ("costs", "expected"),
    [
        (Costs([], 200, 600, False, 70), [[20070, 70 + 80, 48070], [12070, 6070, 18070], [0, 0, 3070]]),
        (Costs([], 300, 300, False, 70), [[15070, 70 + 120, 24070], [9070, NAN, NAN], [0, 0, 1570]]),
        (Costs([], 200, 600, True, 70), [[28070, 70 + 112, 67270], [16870, 8470, 25270], [0, 0, 4270]]),
    ],
)
def test_costs_by_hand(costs, expected):
    """A whole cell of 1.2 t/m³ and half a cell of 1.8 make 1.4."""
    curves = pd.DataFrame([[50, 0.4, 80], [30, NAN, NAN], [0, 0, 5]], columns=VOLUMES[:3])
    ground = SimpleNamespace(area=strip(15), density=np.array([1.2, 1.8]))
    assert_close(_with_costs(curves, costs, ground).filter(like="cost"), expected)


def set_out(shapes, top_cm=30):
    return setting_out(gpd.GeoDataFrame({"top_cm": top_cm, "bottom_cm": 180}, range(len(shapes)), geometry=shapes))


def test_parts_are_numbered_downwards_then_by_size_then_from_the_north_and_the_west():
    corners = [(0, 0, 9), (20, 0, 2), (10, 0, 2), (30, 10, 2), (40, 0, 3), (50, 0, 1)]
    shapes = [shapely.box(x, y, x + side, y + side) for x, y, side in corners]
    parts = set_out(shapes, [90, 0.5, 0.5, 0.5, 0.5, NAN]).parts
    assert parts["outline_part"].sort_index().tolist() == [6, 5, 4, 3, 2, 1]


def test_corners_run_clockwise_from_the_north_west_to_the_millimetre():
    outer = [(0, 0), (20, 0), (40.0004, 0), (40.0004, 0.0003), (40, 30), (0, 30)]  # one in line, and one doubled
    holes = [[(x, y), (x + 2, y), (x, y + 1)] for x, y in [(5, 5), (20, 15), (10.1234, 15)]]
    result = set_out([shapely.Polygon(outer, [*holes, [(30, 5), (35, 5), (35, 5.0002)]])])
    assert_close(result.parts[["corners", "holes", "outline_m2", "outline_m3"]], [[13, 3, 1197, 1795.5]])
    corners = result.corners
    assert corners.columns[2:5].tolist() == ["outline_part", "hole", "corner"]
    assert corners["hole"].tolist() == [0] * 4 + [1] * 3 + [2] * 3 + [3] * 3
    assert_close(corners["easting_m"], [0, 40, 40, 0, 10.123, 12.123, 10.123, 20, 22, 20, 5, 7, 5])
    assert_close(corners["northing_m"], [30, 30, 0, 0, 16, 15, 15, 16, 15, 15, 6, 5, 5])
    assert_close(corners["side_m"], [40, 30, 40, 30, *[2.236, 2, 1] * 3])


def test_a_sliver_under_a_millimetre_wide_is_not_set_out():
    assert set_out([shapely.Polygon([(0, 0), (9, 0), (4, 0.0003)]), shapely.box(0, 0, 5, 0.0002)]) is None


@pytest.mark.parametrize(
    ("low_m3", "expected"),
    [([20, NAN], [[50, 20, 90, 45], [30, NAN, 90, 35]]), ([NAN, 20], [[45, NAN, NAN, 45], [35, NAN, NAN, 35]])],
)
def test_a_curve_has_simulated_volumes_only_if_the_headline_has(low_m3, expected):
    curve = pd.DataFrame({"volume_m3": [50, 30], "volume_m3_p05": low_m3, "volume_m3_p95": 90, "outline_m3": [45, 35]})
    assert_close(_as_the_headline(curve), expected)
