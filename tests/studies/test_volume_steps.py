"""From a layer's map to its volumes, each step on a few cells of 100 m² by hand."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import shapely
from builders import SOUTH, WEST
from strips import assert_close, sampled_at, strip

from soilgrid.messages import recording
from soilgrid.studies.capacity.compute import infill
from soilgrid.studies.capacity.compute.carrying_capacity import assess_capacity
from soilgrid.studies.capacity.compute.conditions import Conditions, LandUse, land_use_of
from soilgrid.studies.capacity.compute.open_ground import OpenGround, open_ground_of
from soilgrid.studies.capacity.compute.outline import outline_of
from soilgrid.studies.capacity.compute.pollutants import _strictness
from soilgrid.studies.capacity.compute.simulation import Simulation, simulate_layers
from soilgrid.studies.capacity.compute.targets import ConcentrationLayer, hold_target
from soilgrid.studies.capacity.compute.treatment import headline_table
from soilgrid.studies.capacity.compute.volumes import Earthworks, _has_range, removal_class, worst_removal
from soilgrid.studies.capacity.inputs import Criteria, Stratum
from soilgrid.studies.shared.compute.estimates import Chances, Estimate

NAN = np.nan
AREA = strip(40)
GROUND = OpenGround(AREA, np.array([100, 80, 60, 99.75]), None, 1.5)
STRATUM = Stratum(20, 60, None)


def mapped(mg_kg, name="Zn", chances=None):
    """With a target of 30; and with probabilities, if they are given."""
    estimate = Estimate(name, AREA.cells, np.array(mg_kg, float), posterior=chances and "fitted")
    return ConcentrationLayer(name, estimate, None, {"general": 30}, {"general": chances}, {})


def test_a_removal_on_a_bound_is_in_the_lower_class():
    ratios = np.array([0, 0.01, 0.25, 0.26, 0.5, 0.51, 1, NAN])
    assert_close(removal_class(ratios), [1, 2, 2, 3, 3, 4, 4, NAN])
    assert_close(worst_removal([np.array([0, 0.3, 0, 0.2]), np.array([NAN, NAN, 0, 0.6])]), [NAN, 0.3, 0, 0.6])


def test_amounts_of_the_outline_by_class():
    by_class, totals = Earthworks(GROUND, STRATUM, None).tables([mapped([30, 36, 50, 130])], ["general"])
    amounts = ["area_m2", "volume_m3", "soil_t", "pollutant_kg"]
    assert_close(
        by_class[amounts], [[100, 40, 60, 0], [80, 32, 48, 0.288], [60, 24, 36, 0.72], [99.75, 39.9, 59.85, 5.985]]
    )
    assert_close(
        totals[[*amounts, "excluded_m2", "excluded_m3", "all_m3"]],
        [[239.75, 95.9, 143.85, kg, 60.25, 24.1, 120] for kg in (6.993, NAN)],
    )


def test_ranges_are_percentiles_over_the_fields_and_never_pass_the_site():
    """One node of the second cell stands for 2.5 such cells, and one of the third for 3. Their sum is too much."""
    fields = np.array([[30] * 2 + [50] * 19, [30] * 19 + [130] * 2], float)
    simulation = Simulation(np.array([1, 2]), np.array([2.5, 3]), {"Zn": fields}, 21)
    works, layer = Earthworks(GROUND, STRATUM, simulation), mapped([3] * 4, chances=Chances(np.full(4, 0.4)))
    by_class, totals = works.tables([layer], ["general"])
    assert_close(by_class.filter(like="area_m2_p"), [[0, 139.75, 339.75], [0, 0, 0], [0, 200, 200], [0, 0, 180]])
    ranges = [totals.filter(like=f"{name}_p").iloc[0] for name in ("volume_m3", "excluded_m3", "all_m3")]
    assert_close(ranges, [[0, 80, 135.9], [0, 20, 24.1], [0, 100, 160]])
    assert_close(totals.filter(like="pollutant_kg_p").iloc[0], [0, 2.4, 13.2])
    by_field = pd.DataFrame(works.by_field_m3([layer], "general"))
    assert_close(by_field.iloc[[0, 10, 20]], [[0, 0, 0], [80, 20, 100], [152, 68, 220]])


def test_percentiles_are_the_5th_the_50th_and_the_95th():
    fields = np.linspace(100, 200, 101)[None]  # 48 t of soil, with 70 to 170 mg/kg to remove
    works = Earthworks(GROUND, STRATUM, Simulation(np.array([1]), np.ones(1), {"Zn": fields}, 101))
    totals = works.tables([mapped([3] * 4, chances=Chances(np.full(4, 0.4)))], ["general"])[1]
    assert_close(totals.filter(like="pollutant_kg_p").iloc[0], [3.6, 5.76, 7.92])


def test_fields_are_corrected_as_the_chances_were_and_a_raster_is_taken_as_mapped():
    simulation = Simulation(np.array([3, 0]), np.ones(2), {"Zn": np.array([[50, 70], [20, 90]])}, 2)
    chances = Chances(np.array([NAN, 0.2, 0.2, 0.2]), SimpleNamespace(limit_factor=2.5))
    assert_close(simulation.mg_kg(mapped([3] * 4, chances=chances), "general"), [[20, 28], [NAN, NAN]])
    assert_close(simulation.mg_kg(mapped([5, 6, 7, 8], "Cd"), "general"), [[8, 8], [5, 5]])


def test_nodes_crowd_where_a_target_may_be_passed_and_stand_for_the_exact_area():
    area = strip(35)
    chances = {"general": Chances(np.array([NAN, 0.2, 0.45, 0.7]))}
    layer = ConcentrationLayer("Zn", Estimate("Zn", area.cells, None), None, {"general": 30}, chances, {})
    simulation = simulate_layers([layer], ["general"], area.cells, 7, 3)
    # 3,000 nodes, in proportion to the area times (0.05 + the chance)
    assert np.bincount(simulation.cell) == pytest.approx(3000 * np.array([5, 25, 50, 37.5]) / 117.5, abs=2)
    assert_close(np.bincount(simulation.cell, simulation.stands_for), [1] * 4, rtol=1e-10)


@pytest.mark.parametrize(("highest", "has_range"), [(30, True), (31, False)])
def test_a_raster_over_its_target_rules_out_a_range(highest, has_range):
    raster, kriged = mapped([3, 3, 3, highest], "Cd"), mapped([90] * 4, chances=Chances(np.ones(4)))
    assert (_has_range([raster, kriged], "general"), _has_range([raster], "general")) == (has_range, False)
    assert raster.thiessen_over("general")[:, 0].tolist() == [False, False, False, not has_range]


def test_the_outline_has_its_open_and_its_excluded_part():
    with recording() as journal:
        outline = outline_of(GROUND, STRATUM, [mapped([NAN, 36, 130, 30])], "general")
    assert_close(outline.classes, [NAN, 2, 4, 1])
    assert_close(outline.polygons[["area_m2", "volume_m3", "excluded_m2", "excluded_m3"]], [[140, 56, 60, 24]])
    assert "1 cells lack" in journal.warnings[0]
    assert Earthworks(GROUND, STRATUM, None).unassessed_m3(mapped([NAN, 36, NAN, 30]), "general") == pytest.approx(80)


def test_a_shape_without_a_cell_s_centre_takes_the_open_share_of_its_cell():
    shapes = np.array([shapely.box(WEST + 21, SOUTH + 1, WEST + 23, SOUTH + 4)])
    assert_close(GROUND.open_m2_of(shapes), [3.6])


def test_water_and_built_land_are_closed_and_unknown_cover_is_open():
    covers = pd.DataFrame({"water": [10, 0, NAN, 70], "built": [15, 0.4, NAN, 45]}) / 1e6
    land_cover = SimpleNamespace(weighted_km2=lambda weights: (covers @ pd.Series(weights)).to_numpy())
    with recording() as journal:
        ground = open_ground_of(SimpleNamespace(area=AREA, excluded=None, land_cover=land_cover, bulk_density=None))
    assert_close(ground.open_m2, [75, 99.6, 100, 0])
    assert [text[:21] for text in journal.warnings] == ["1 cells have no land "]


@pytest.mark.parametrize(
    ("target", "background", "held", "words"),
    [
        (47, 5, 47, None),
        (5, 5, 5, None),
        (48, 5, 47, "48 mg/kg is above the intervention value"),
        (4, 5, 5, "4 mg/kg is below the background"),
        (4, 47, 47, "4 mg/kg is below the background"),
        (4, 48, 48, "above its intervention value and is used"),
        (NAN, 5, 47, "For want of"),
        (np.array([47, 60]), 5, 47, "60 mg/kg is above the intervention value"),
    ],
)
def test_a_target_is_held_between_the_background_and_the_intervention_value(target, background, held, words):
    layer = replace(mapped([3] * 4), targets={"general": target, "intervention": 47})
    with recording():
        layer, warning = hold_target(layer, "general", background)
    assert np.all(layer.targets["general"] == held)
    assert words in warning if words else warning is None
    assert ("general" in layer.chances) == (words is None)


@pytest.mark.parametrize(
    ("mg_kg", "years", "overloaded_m2"), [([20, 60, 70, NAN], (1.2 - 0.18) / 0.48, 60), ([70, 60, 70, NAN], 0, 160)]
)
def test_capacity_and_the_years_until_it_is_used_up(mg_kg, years, overloaded_m2):
    """The capacity is 30 - C / 2, in 0.6 t of soil a m². Half stays of 1 g/m² and another 3 g/m² a year."""
    inputs = SimpleNamespace(
        capacity=SimpleNamespace(
            risk_coefficients={"Zn": 0.5},
            input_mg_m2_a={"Zn": 1000},
            input_kg_a={"Zn": 0.003 * 339.75},
            residual_share=0.5,
        ),
        criteria=Criteria(False, 1, {"Zn": {"screening": 20}}, {"Zn": 8}),
        health=SimpleNamespace(risks={}, limit_by=[]),
        strata=[STRATUM],
    )
    conditions = Conditions(STRATUM, LandUse(None, np.full(4, "built")), None, None, 0.5)
    capacity = assess_capacity(inputs, GROUND, conditions, "Zn", np.array(mg_kg), "general", {"screening": 20})
    first_kg = 0.06 * (30 - mg_kg[0] / 2)
    assert_close(capacity.net_kg, [first_kg - 0.2, -0.16, -0.3, NAN])
    assert_close(capacity.years, [max(first_kg, 0) / 0.2, 0, 0, NAN])
    assert_close([capacity.totals["years"], capacity.totals["overloaded_share"]], [years, overloaded_m2 / 240])
    assert capacity.targets[["standard", "target", "source"]].to_numpy().tolist() == [[20, 26, "study"]]


@pytest.mark.parametrize(
    ("deep_m3", "deep_thiessen_m3", "expected"), [(0, 7, [55, 30, 90, 50, 52]), (0.5, NAN, [50.5, NAN, NAN, 50.5, NAN])]
)
def test_a_depth_without_a_range_spoils_the_headline_s_only_if_it_has_soil(deep_m3, deep_thiessen_m3, expected):
    rows = [[50, 30, 55, 90, 45], [deep_m3, NAN, NAN, NAN, deep_thiessen_m3], [NAN] * 5]
    depths = pd.DataFrame(rows, columns=["all_m3", "all_m3_p05", "all_m3_p50", "all_m3_p95", "all_thiessen_m3"])
    headline = headline_table(depths.assign(scenario="general", pollutant="any"), "general", True)
    assert_close(headline.drop(columns="ground"), [expected])


@pytest.mark.parametrize(
    ("doubts", "expected"),
    [
        ({"Zn": 0.033}, None),  # a ten-thousandth of the open ground is 0.034
        ({"Zn": 0.035}, {"Zn": 1}),
        ({"Zn": 900, "Cd": 0.8}, {"Zn": 1}),
        ({"Zn": 998.9, "Cd": 1.1}, {"Zn": 0.9989, "Cd": 0.0011}),
        ({}, None),
    ],
)
def test_samples_are_suggested_only_for_doubts_that_matter(monkeypatch, doubts, expected):
    asked = {}

    def first_places(shares, xy, count):
        asked.update({name: share.mean() for name, share in shares})
        return list(range(count)), []

    monkeypatch.setattr(infill, "next_places", first_places)
    in_third_cell = [(name, np.array([0, 0, doubt, 0])) for name, doubt in doubts.items()]
    suggested = infill.suggest_samples(SimpleNamespace(next_samples=3, area=AREA, seed=4), GROUND, in_third_cell)
    assert (suggested is None, asked) == (expected is None, pytest.approx(expected or {}))
    if suggested:
        assert AREA.cells.nearest(suggested[0]).tolist() == [2, 2, 2]


def test_a_cell_is_farmland_if_its_kinds_together_are_the_most_of_it():
    covers = pd.DataFrame([[2, 3.5, 4.5, 0], [2, 1, 4, 3], [4, 1, 4, 1], [1, 1, 3, 5]])
    covers.columns = ["paddy", "cropland", "built", "forest"]
    inputs = SimpleNamespace(area=AREA, named_standard=None, land_cover=SimpleNamespace(areas_km2=covers / 1e5))
    inputs.has_planned_use, inputs.land_type, inputs.criteria = True, None, SimpleNamespace(is_farmland=False)
    assert land_use_of(inputs).commonest.tolist() == ["cropland", "built", "paddy", "development"]
    inputs.criteria.is_farmland = True
    assert land_use_of(inputs).commonest[3] == "other"


def test_a_sample_s_own_ph_can_only_make_its_target_stricter():
    """GB 15618 screens lead on cropland at 70, 90, 120 and 170 mg/kg, from acid to alkaline."""
    criteria = Criteria(True, 1, {"Pb": {"screening": None, "intervention": None}}, {"Pb": 25})
    conditions = Conditions(STRATUM, LandUse(None, np.full(4, "cropland")), np.full(4, 7), np.array([6, 7, 8]), 0.5)
    inputs, sampled = SimpleNamespace(area=AREA, criteria=criteria), sampled_at([5, 15, 25], [80] * 3)
    assert_close(_strictness(inputs, conditions, "Pb", "screening", sampled), [120 / 90, 1, 1])
