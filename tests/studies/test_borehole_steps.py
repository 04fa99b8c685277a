"""The steps of a [depth] section, each on a few voxels by hand."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import shapely
from strips import CORNER, along, assert_close, sampled_at, strip

from soilgrid.geostats.thiessen import Thiessen
from soilgrid.messages import recording
from soilgrid.studies.capacity.compute.boreholes import routes
from soilgrid.studies.capacity.compute.boreholes.clean_depth import (
    CleanDepth,
    clean_depth,
    open_boreholes,
    warn_if_under_water,
)
from soilgrid.studies.capacity.compute.boreholes.estimates import VoxelEstimate
from soilgrid.studies.capacity.compute.boreholes.sections import cut_sections
from soilgrid.studies.capacity.compute.boreholes.totals import over_whole_fields, with_each_sample_once
from soilgrid.studies.capacity.compute.boreholes.voxels import (
    JudgedLayer,
    Voxels,
    _judge_samples,
    judge_layer,
    stack_layers,
)
from soilgrid.studies.capacity.compute.exposure import _by_length
from soilgrid.studies.capacity.compute.targets import ConcentrationLayer
from soilgrid.studies.capacity.inputs import Boreholes, Stratum
from soilgrid.studies.shared.compute.compliance import Compliance
from soilgrid.studies.shared.compute.estimates import Estimate

NAN = np.nan
EDGES_CM = np.array([0, 50, 120, 200, 300])


def judged(edges_cm, **mg_kg):
    """Every target is 40."""
    mg_kg = {name: np.array(cells, float) for name, cells in mg_kg.items()}
    return JudgedLayer(np.array(edges_cm), mg_kg, {name: np.full(len(mg_kg[name]), 40) for name in mg_kg}, [])


def drilled(number, top_cm, bottom_cm):
    """With voxels of 50 cm."""
    return Boreholes(*map(np.array, (number, top_cm, bottom_cm)), None, None, "auto", 50, {}, [])


def deepest(*ends):
    """From (borehole, bottom_cm, times_target)."""
    table = pd.DataFrame(ends, columns=["borehole", "bottom_cm", "times_target"])
    return table.assign(pollutant="Zn", is_deepest=np.ones(len(ends), bool))


def depth_of(layers, ends, x_m=(5,), length_m=10):
    with recording() as journal:
        depth = clean_depth(Voxels(layers, deepest(*ends)), SimpleNamespace(xy=along(*x_m)), strip(length_m).cells)
    return depth, journal.warnings


@pytest.mark.parametrize(
    ("mg_kg", "ends", "depth_m", "over_m", "is_open", "is_undrilled"),
    [
        ([90, 3, 90, 3], [(0, 300, 0.1)], 2, 1.3, False, False),
        ([90, 40, 3, 3], [(0, 300, 0.1)], 0.5, 0.5, False, False),
        ([3, 3, 3, 3], [(0, 300, 2)], 0, 0, False, False),
        ([90, 3, 3, 3], [(0, 50, 1)], 0.5, 0.5, False, False),
        ([90, 3, 3, 3], [(0, 50, 1.01), (0, 50, 0.1)], 0.5, 0.5, True, False),  # of duplicates, the higher
        ([3, 3, 3, 90], [(0, 300, 0.1)], 3, 1, False, False),
        ([3, 3, 3, 90], [(0, 200, 0.1)], 3, 1, True, False),
        ([3, 3, 3, 90], [(0, 199, 0.1)], 3, 1, True, True),
        ([3, 3, 3, 90], [(0, 199, 2)], 3, 1, True, False),
        ([3, 3, 90, 3], [(0, 100, 0.1)], 2, 0.8, False, True),
        ([90, 3, 3, 3], [(0, 0, 0.1)], 0.5, 0.5, False, False),
        ([3, 3, 3, 90], [], 3, 1, True, False),
        ([NAN, 90, 3, 3], [], 1.2, 0.7, False, False),
        ([90, 3, NAN, 3], [(0, 300, 0.1)], 0.5, 0.5, True, False),
        ([3, NAN, 3, 3], [], NAN, 0, False, False),
    ],
)
def test_the_depth_to_clean_soil_under_one_cell(mg_kg, ends, depth_m, over_m, is_open, is_undrilled):
    depth, warnings = depth_of([judged(EDGES_CM, Zn=[mg_kg])], ends)
    assert_close([depth.depth_m, depth.over_m], [[depth_m], [over_m]])
    assert (depth.is_open_ended.tolist(), bool(warnings)) == ([is_open], is_undrilled)


def test_a_gap_in_one_pollutant_matters_only_below_the_depth_of_another():
    layer = judged(EDGES_CM, Zn=[[3, 90, 3, 3]] * 2, Cd=[[3, NAN, 3, 3], [3, 3, NAN, 3]])
    depth, _ = depth_of([layer], [], length_m=20)
    assert (depth.depth_m.tolist(), depth.is_open_ended.tolist()) == ([1.2, 1.2], [False, True])


def test_a_pollutant_that_was_not_measured_below_is_open_only_where_it_is_over():
    layers = [judged([0, 50], Zn=[[3], [3]], Cd=[[90], [3]]), judged([50, 120, 200], Zn=[[3, 3]] * 2)]
    depth, _ = depth_of(layers, [], length_m=20)
    assert (depth.depth_m.tolist(), depth.is_open_ended.tolist()) == ([0.5, 0], [True, False])


def test_a_layer_with_nothing_assessed_leaves_the_depth_unknown():
    depth, _ = depth_of([judged([0, 50], Zn=[[90], [3]]), judged([50, 200])], [(0, 200, 0.1)], length_m=20)
    assert_close([depth.depth_m, depth.is_open_ended], [[0.5, NAN], [True, False]])


@pytest.mark.parametrize(("treated", "shares"), [(9, ["In 11%"]), (11, [])])
def test_undrilled_ground_is_warned_of_above_a_tenth_of_that_to_treat(treated, shares):
    mg_kg = [[3, 3, 90, 3]] * treated + [[3] * 4] * (13 - treated)
    _, warnings = depth_of([judged(EDGES_CM, Zn=mg_kg)], [(1, 300, 0.1), (0, 50, 0.2)], (5, 15), 130)
    assert [text[:6] for text in warnings] == shares


def test_samples_are_multiples_of_their_cell_s_values_or_their_own_stricter_ones():
    sampled = sampled_at([5, 15, 15, 15], [60, 45, 25, 26], [NAN, NAN, 50, 52])
    estimate = Estimate("Zn", strip(20).cells, np.zeros(2), None, sampled)
    targets = {"screening": 30, "general": np.array([80, 50])}
    layer = ConcentrationLayer("Zn", estimate, None, targets, {}, {"general": np.array([2.5, 1, 1, 1])})
    assert_close(
        _judge_samples(layer, "general").drop(columns="pollutant"),
        [[0, 60, 30, 32, 2, 1.875], [1, 45, 30, 50, 1.5, 0.9], [2, 25, 30, 50, 0, 0]],
    )


def test_a_sample_that_spans_layers_is_judged_in_the_deepest():
    boreholes = drilled([0, 0, 1], [0, 30, 10], [30, 150, 40])
    upper = pd.DataFrame({"row": [0, 1, 2], "pollutant": "Zn", "target": 40})
    lower = pd.DataFrame({"row": [1], "pollutant": "Zn", "target": 70})
    samples = stack_layers(boreholes, [SimpleNamespace(samples=[part]) for part in (upper, lower)]).samples
    assert samples.index.tolist() == [0, 1, 2]
    assert_close(samples[["row", "target", "top_cm", "is_deepest"]], [[0, 40, 0, 0], [2, 40, 10, 1], [1, 70, 30, 1]])


def test_a_sample_is_listed_once_with_its_worst_class_and_its_own_depths():
    samples = pd.DataFrame({"row": [1, 0, 1], "pollutant": "Zn", "standard_class": [3, 2, 1]})
    boreholes = drilled([0, 0], [5, 30], [20, 150])
    once = with_each_sample_once(Compliance(*[None] * 5, samples, 0), boreholes).samples
    assert_close(once.drop(columns="pollutant"), [[1, 3, 30, 150], [0, 2, 5, 20]])


def test_open_boreholes_are_listed_worst_first():
    area, names = strip(40), np.array(list("ABCD"))
    samples = deepest((0, 90, 0.8), (1, 90, 3), (2, 90, 0.4), (3, 90, 1.5), (2, 40, 7))
    samples = samples.assign(row=range(5), times_screening=[1.2, 4, 1, NAN, 9], is_deepest=samples["bottom_cm"] == 90)
    samples[["top_cm", "mg_kg", "screening", "target"]] = 20
    inputs = SimpleNamespace(area=area, pollution=SimpleNamespace(sample_names=np.array(list("abcde"))))
    with recording() as journal:
        table = open_boreholes(inputs, SimpleNamespace(xy=along(5, 15, 25, 35), names=names), samples)
    assert (table["borehole"] + table["sample"]).tolist() == ["Bb", "Dd", "Aa"]
    assert_close(table[["x", "y"]], along(15, 35, 5))
    assert "boreholes B, D, A." in journal.warnings[0]


def sections_of(lines=(), x_m=(4, 17, 26), **mg_kg):
    """Of three cells, with one voxel each. The second borehole is the worst."""
    boreholes = SimpleNamespace(xy=along(*x_m), names=np.array(list("PQR")), sections=list(lines))
    voxels = Voxels([judged([0, 50], **mg_kg)], deepest((0, 50, 2), (1, 50, 5), (2, 50, 0.3)))
    depth = CleanDepth(np.array([0.5, 0.7, 0.9]), np.array([True, False, True]), np.zeros(3))
    return cut_sections(strip(30), boreholes, voxels, depth)


@pytest.mark.parametrize(
    ("highest", "shown"),
    [({"Zn": 41, "Cd": 40, "Pb": 90}, ["Pb", "Zn"]), ({"Zn": 12, "Cd": 35, "Pb": 20}, ["Cd"])],
)
def test_sections_show_what_passes_its_target_or_else_what_comes_closest(highest, shown):
    sections = sections_of(**{name: [[3], [mg_kg], [NAN]] for name, mg_kg in highest.items()})
    assert [list(section.mg_kg) for section in sections] == [shown, shown]


@pytest.mark.parametrize(("x_m", "through_m"), [((4, 17, 26), 17), ((4, 50, 26), 4), ((40, 50, 60), 15)])
def test_sections_cross_at_the_worst_borehole_on_the_site(x_m, through_m):
    sections = sections_of(x_m=x_m, Zn=[[3], [90], [7]])
    ends = [shapely.get_coordinates(section.line) - CORNER for section in sections]
    assert_close(ends, [[(0, 5), (30, 5)], [(through_m, 0), (through_m, 10)]])


def test_a_section_is_blank_off_the_site_and_has_the_boreholes_of_its_corridor():
    (section,) = sections_of([shapely.LineString(along(-12, 24))], (4, 27.9, 28.1), Zn=[[3], [90], [7]])
    assert_close(section.edges_m, [0, 9, 18, 27, 36])
    assert_close(section.xy, along(-7.5, 1.5, 10.5, 19.5))
    assert_close(
        [section.mg_kg["Zn"][:, 0], section.targets["Zn"][:, 0], section.clean_depth_m, section.is_open_ended],
        [[NAN, 3, 90, 90], [NAN, 40, 40, 40], [NAN, 0.5, 0.7, 0.7], [False, True, False, False]],
    )
    assert section.corridor_m == 4  # 0.4 of the side of 100 m², which each borehole has
    assert section.samples[["name", "distance_m"]].to_numpy().tolist() == [["P", 16], ["Q", 36]]


@pytest.mark.parametrize(
    ("check", "thiessen_m3", "expected"),
    [
        (("general", 1), 900, [350, 215, 485]),
        (("screening", 0), 900, [350, 215, 485]),
        (("general", 0), 900, [350, 215, 900]),
        (("general", 0), 60, [350, 60, 485]),
    ],
)
def test_layers_are_added_field_by_field(check, thiessen_m3, expected):
    """The sums run evenly from 200 to 500 m³."""
    checks = [dict(zip(("scenario", "agrees"), check, strict=True))]
    layers = [{"all": np.linspace(0, 500, 11)}, {"all": np.linspace(200, 0, 11)}, {}]
    treatments = [SimpleNamespace(simulated_m3=volumes, exceedance_checks=checks) for volumes in layers]
    headline = pd.DataFrame({"ground": ["all"], "volume_m3": 7, "volume_m3_p05": 6, "volume_m3_p95": 8})
    headline["thiessen_m3"] = thiessen_m3
    assert_close(over_whole_fields(headline, treatments, "general").filter(like="volume"), [expected])
    assert over_whole_fields(headline.assign(volume_m3_p05=NAN), treatments, "general").at[0, "volume_m3"] == 7
    assert over_whole_fields(headline, treatments[2:], "general").at[0, "volume_m3"] == 7


@pytest.mark.parametrize(
    ("method", "rmse_3d", "decides", "is_3d", "warned"),
    [
        ("auto", [0.2, 0.79], [1, 1], True, ["Pb"]),  # half the error, and just under twice
        ("auto", [0.2, 0.81], [1, 1], False, ["Zn"]),
        ("auto", [0.2, 0.81], [0, 0], False, ["Zn"]),
        ("auto", [0.2, 0.81], [1, 0], True, []),
        ("auto", [0.4, 0.4], [1, 1], False, []),
        ("3d", [0.436, 0.444], [1, 1], True, ["Pb"]),
        ("auto", [0.366, 0.9], [1, 1], False, []),
        ("auto", [0.361, 0.9], [1, 1], False, ["Zn"]),
    ],
)
def test_the_route_goes_by_the_geometric_mean_and_a_tenth_worse_is_warned_of(method, rmse_3d, decides, is_3d, warned):
    table = pd.DataFrame({"pollutant": ["Zn", "Pb"], "rmse_layers": 0.4, "rmse_3d": rmse_3d, "decides": decides})
    with recording() as journal:
        route = routes._choose(method, {"Zn": "fitted"}, table)
    assert (route.is_3d, [text.partition(":")[0] for text in journal.warnings]) == (is_3d, warned)
    assert route.validation["decides"].tolist() == (decides if any(decides) else [1, 1])
    unfitted = routes._choose(method, {}, table)
    assert (unfitted.is_3d, unfitted.validation["decides"].tolist()) == (False, [0, 0])


@pytest.mark.parametrize(("screening", "decides"), [(7.9, 1), (8, 0), (None, 0)])
def test_the_error_of_the_layers_by_hand(screening, decides):
    """Predictions are 2, 1/4 and 8 times the results; nothing counts as under 0.5; a non-detect of 60 is foreseen."""
    sampled = sampled_at([5, 15, 25, 35, 45], [4, 8, 0.5, 0, 30], [NAN, NAN, NAN, NAN, 60])
    kriged = SimpleNamespace(xy=sampled.xy, log=False, validation=pd.DataFrame({"predicted": [8, 2, 4, 0.2, 9]}))
    estimate = Estimate("Zn", None, None, None, sampled, kriged)
    inputs = SimpleNamespace(
        pollution=SimpleNamespace(xy=sampled.xy, measured={"Zn": sampled}),
        criteria=SimpleNamespace(usual_limit=lambda name, limit: screening),
    )
    boreholes = drilled(range(5), [30] * 5, [80] * 5)
    cores = routes._cores(inputs, boreholes, "Zn")
    assert_close(cores.points[:, 2], [0.55] * 5)
    row = routes._validate(inputs, boreholes, "Zn", cores, {Stratum(0, 90, np.ones(5, bool)): estimate}, None)
    assert (row["boreholes"], row["samples"], row["decides"]) == (5, 5, decides)
    assert row["rmse_layers"] == pytest.approx(np.log(2) * np.sqrt((1 + 4 + 9) / 5))


@pytest.mark.parametrize(
    ("depth_m", "water_m", "words"),
    [
        (0.8, [0.8, 3], []),
        (0.8, [0.7, 3], ["0.8 m", "0.7 m"]),
        (0.8, [], []),
        (NAN, [-0.3], []),
        (0.8, [-0.3], [" 0 m"]),
    ],
)
def test_digging_below_the_shallowest_water_is_warned_of(depth_m, water_m, words):
    with recording() as journal:
        warn_if_under_water(CleanDepth(np.array([depth_m, 0]), None, None), np.array(water_m))
    assert len(journal.warnings) == bool(words) and all(word in journal.warnings[0] for word in words)


def test_a_hot_sample_raises_only_the_voxels_that_it_spans():
    cells, sampled = strip(20).cells, sampled_at([5, 5, 15], [3, 95, 4])
    voxels_mg_kg = np.array([[7.0, 20, 9], [5, 6, 8]])
    estimate = VoxelEstimate("Zn", cells, voxels_mg_kg.mean(axis=1), None, sampled, voxels_mg_kg=voxels_mg_kg)
    layer = ConcentrationLayer("Zn", estimate, Thiessen.of(sampled.xy, cells), {"general": 40}, {}, {})
    boreholes = drilled([0, 0, 1], [0, 60, 0], [50, 90, 150])
    result = judge_layer(boreholes, Stratum(0, 150, None), True, [layer], "general")
    assert result.edges_cm.tolist() == [0, 50, 100, 150]
    assert result.mg_kg["Zn"].tolist() == [[7, 95, 9], [5, 6, 8]]


def test_the_samples_of_a_borehole_share_its_ground_by_their_length_in_the_layer():
    boreholes = drilled([0, 0, 1], [0, 20, 10], [20, 300, 30])
    areas_m2 = _by_length(boreholes, np.arange(3), Stratum(0, 80, None), np.array([60, 60, 45]))
    assert_close(areas_m2, [30, 90, 45])
