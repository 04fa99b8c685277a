"""The steps from a region's indicators to its zones, on cases that a whole study seldom meets."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import CRS

from soilgrid.grid.lattice import Cells
from soilgrid.messages import recording
from soilgrid.models.risk import Formula, Pollutant
from soilgrid.studies.regional import compute
from soilgrid.studies.regional.compute import (
    confidence,
    diagnostics,
    geography,
    legal,
    risk,
    scaling,
    sources,
    weights,
    zones,
)
from soilgrid.studies.regional.compute.indicators import Indicators
from soilgrid.studies.regional.schema import ConfidenceOptions
from soilgrid.studies.shared.area import Area

NAN = np.nan


def area_of(width_m, height_m, cell_m=500):
    outline = shapely.box(500_000, 3_400_000, 500_000 + width_m, 3_400_000 + height_m)
    return Area(outline, Cells.overlapping(outline, cell_m, CRS(4547)))


def approx(values):
    return pytest.approx(values, nan_ok=True)


class KnownEnsemble:
    """Its IRC is its class. `by_input` has it (members, cells) for each input that varies."""

    upper_bounds = (1, 2)

    def __init__(self, **by_input):
        self.by_input, self.inputs = by_input, list(by_input)
        self.members = len(by_input[self.inputs[0]])
        self.concentrations = {name: SimpleNamespace(posterior=name) for name in by_input}

    def at(self, cells):
        return KnownEnsemble(**{name: irc[:, cells] for name, irc in self.by_input.items()})

    def maps(self):
        return {}

    def irc(self, varying, _):
        return self.by_input[varying[0]]

    def classes(self, irc):
        return irc


@pytest.mark.parametrize(("cells", "members"), [(20_000, 200), (20_001, 100), (400_000, 100), (400_001, 50)])
def test_a_larger_study_has_fewer_members(cells, members):
    assert confidence.UncertaintyEnsemble.of(ConfidenceOptions(), {}, range(cells)).members == members


def test_the_range_of_a_cell_leaves_out_a_twentieth_of_the_members_at_each_end():
    irc = np.random.default_rng(3).permutation(np.arange(1, 61))[:, None]
    layers, areas_km2 = confidence._tally((KnownEnsemble(Cd=irc), np.array([2]), np.array([0.25])))
    assert (layers["irc_p05"].item(), layers["irc_p95"].item()) == (4, 57)
    assert areas_km2.sum(axis=0).tolist() == [0.25, 0.25]


@pytest.mark.parametrize(("count", "tolerance"), [(2000, 1e-9), (10_000, 0.03)])
def test_a_few_doubtful_cells_among_many_are_not_missed_by_the_sensitivity(count, tolerance):
    classes, mapped, area_km2 = np.ones((2, count)), np.ones(count), np.resize([0.25, 0.1], count)
    classes[0, [3, 118, 407, 1000, 1501, 1774, 1999]] = 2
    table = confidence._sensitivity(KnownEnsemble(Cd=classes), mapped, (classes == 1).mean(axis=0), area_km2)
    changed_km2 = (3 * 0.25 + 4 * 0.1) / 2
    assert table["changed_km2"].tolist() == pytest.approx([changed_km2] * 2, rel=tolerance)
    assert table["area_share"][1] == pytest.approx(changed_km2 / (0.175 * count))


@pytest.mark.parametrize(("count", "candidates"), [(5, 600), (210, 630), (300, 699)])
def test_samples_are_sought_where_doubt_is_greatest_and_shared_by_what_causes_it(monkeypatch, count, candidates):
    stakes = {}

    def next_places(surfaces, *_):
        stakes.update(surfaces)
        return np.array([0]), [0.4]

    monkeypatch.setattr(confidence, "next_places", next_places)
    area, doubt = area_of(350_000, 500), np.arange(700) / 1000
    cadmium, lead = (np.tile(np.array(classes)[:, None], 700) for classes in ([2, 2, 2, 1], [2, 1, 1, 1]))
    ensemble = KnownEnsemble(Cd=cadmium, Pb=lead)
    places, gains = confidence._suggest_samples(ensemble, np.ones(700), doubt, area, count)
    doubt_km2 = 0.25 * doubt[::-1][:candidates]
    assert stakes["Cd"] == pytest.approx(0.75 * doubt_km2, rel=1e-5)
    assert stakes["Pb"] == pytest.approx(0.25 * doubt_km2, rel=1e-5)
    assert places.tolist() == [[849_750, 3_400_250]]
    assert gains == pytest.approx([0.4 * doubt_km2.sum() / (0.25 * doubt.sum())])
    assert confidence._suggest_samples(ensemble, np.ones(700), 0 * doubt, area, count) is None


@pytest.mark.parametrize(
    ("bounds", "factor", "is_assessed"), [((0.2, 1), 2, True), ((1,), 2, False), ((0.2, 1), 1, False)]
)
def test_confidence_needs_two_classes_and_something_that_varies(bounds, factor, is_assessed):
    formula = Formula({"people": 2, "farms": 3}, [Pollutant("Cd", 30, "concentration_Cd")], 0.5, False)
    layers = {name: np.array([2.0, 8]) for name in ("people", "farms", "concentration_Cd")}
    ranges = dict.fromkeys(layers, (0, 10))
    ensemble = confidence.UncertaintyEnsemble(ConfidenceOptions(weight_factor=factor), 20, {})
    result = ensemble.assess(
        area_of(1000, 500), layers | {"risk_class": np.array([1.0, 2])}, formula, ranges, bounds, {}
    )
    assert (result is not None) == is_assessed
    if is_assessed:
        assert (result.varied, result.held, result.next_samples) == (["receptor_weights"], ["concentration_Cd"], None)
        assert result.area_ranges.to_dict("list") == {"area_km2_p05": [0.25, 0.25], "area_km2_p95": [0.25, 0.25]}


@pytest.mark.parametrize(
    ("bulk", "top", "is_squeezed"),
    [(29.9, [90], True), (30, [90], False), (29.9, [89], False), (10, [90], False), (29.9, [90] * 3, False)],
)
def test_a_few_cells_set_a_range_if_99_percent_lie_in_its_lowest_quarter(bulk, top, is_squeezed):
    assert diagnostics._is_set_by_few(np.array([10, NAN, *[bulk] * 150, *top]), (10, 90)) is is_squeezed


@pytest.fixture
def zoning():
    """Six cells, of which the last has no data."""
    layers = {
        "risk_class": np.array([1, 1, 2, 2, 3, NAN]),
        "vulnerability": np.array([0.019, 0.02, 0.5, 0.001, 0.7, 0]),
    }
    indicators = SimpleNamespace(
        area=SimpleNamespace(cells=SimpleNamespace(area_km2=np.array([2, 3, 5, 7, 11, 13]))),
        judged=SimpleNamespace(compliance=SimpleNamespace(levels=np.array([1, 2, 3, 2, 1, 2]))),
        ensemble=None,
    )
    others = {"without_concentrations": np.array([1, 2, 1, 2, 3, NAN])}
    risk_map = SimpleNamespace(terms=[], scale="robust")
    return SimpleNamespace(layers=layers, indicators=indicators, other_zonings=others, risk=risk_map, risk_classes=3)


def test_what_changes_without_concentrations(zoning):
    assert diagnostics.diagnose(zoning) == diagnostics.Diagnostics(2 / 5, [], 8 / 26)
    assert diagnostics.scales_table(zoning).to_numpy().tolist() == [
        ["robust", 0, 0, 11, 3],
        ["without_concentrations", 8, 8 / 28, 11, 5],
    ]


@pytest.mark.parametrize(("classes", "flags"), [(1, [0] * 6), (2, [0, 1, 0, 0, 0, 0])])
def test_a_single_class_is_no_protected_zone(zoning, monkeypatch, classes, flags):
    monkeypatch.setattr(compute, "_zone_tables", lambda *_: {})
    zoning.risk_classes = classes
    assert compute.assess(zoning, None).layers["protected_exceeding"].tolist() == flags


@pytest.mark.parametrize(
    ("areas_km2", "flags"),
    [([0.199, 0.2, 4], [1, 0, 0]), ([0.1, 0.1, 4, 4], None), ([0.1, 0.1, 4, 4, 4], [1, 1, 0, 0, 0]), ([4, 3], None)],
)
def test_a_sliver_is_under_a_twentieth_of_a_cell_and_slivers_are_under_half_of_the_cells(areas_km2, flags):
    cells = SimpleNamespace(area_km2=np.array(areas_km2), grid=SimpleNamespace(cell_km2=4))
    layers = scaling.with_slivers({"boundary_sliver": np.ones(9)}, cells)
    assert [layer.tolist() for layer in layers.values()] == ([flags] if flags else [])


def test_slivers_set_a_range_only_if_nothing_else_varies():
    formula = Formula({"people": 2}, [Pollutant("Cd", 30, "concentration_Cd")], 0.5, False)
    layers = {"people": [7, 7, 9], "concentration_Cd": [2, 5, 40], "boundary_sliver": [0, 0, 1]}
    scaled = scaling.Scaled.of("min_max", formula, {name: np.array(row, float) for name, row in layers.items()}, {})
    assert scaling.common_ranges([scaled]) == {"people": (7, 9), "concentration_Cd": (2, 5)}
    assert scaled.formula.capped.tolist() == [False, False, True]
    assert not scaling.Scaled.of("min_max", formula, {}, {}).formula.capped


def test_a_pollutant_loses_its_weight_if_no_member_detects_it_and_another_is_left():
    def member(undetected, lacking=()):
        judged = SimpleNamespace(limits=dict.fromkeys(["Cd", "Hg"]), lacking_screening=set(lacking))
        return SimpleNamespace(undetected=set(undetected), judged=judged)

    assert risk.Exceptions.of([member(["Hg"], ["Cd"]), member(["Cd", "Hg"])], None) == risk.Exceptions({"Hg"}, {"Cd"})
    assert not risk.Exceptions.of([member(["Cd", "Hg"])], None).weightless
    reference = SimpleNamespace(weights={"toxicity": {"Cd": 30}}, ranges={"screening_index_Cd": (0, 1)})
    assert risk.Exceptions.of([member(["Cd", "Hg"])], reference) == risk.Exceptions({"Hg"}, {"Hg"})


def test_a_region_has_the_samples_inside_it_or_on_its_edge():
    xy = np.array([[500_100, 3_400_100], [500_500, 3_400_200], [500_600, 3_400_100]])
    estimates = {
        "Cd": SimpleNamespace(sampled=SimpleNamespace(xy=xy, mg_kg=[2, 3, 4])),
        "Pb": SimpleNamespace(sampled=None),
    }
    region = SimpleNamespace(estimates=estimates, area=area_of(500, 500), region="east")
    assert Indicators.samples(region, "Cd")[:, 2].tolist() == [2, 3]
    assert Indicators.samples(region, "Pb").shape == (0, 3)


def test_an_ecological_zone_needs_a_ten_thousandth_of_a_cell(monkeypatch):
    monkeypatch.setattr(geography, "covered_km2", lambda covered_km2, _: covered_km2)
    coverages = {"ecological_zone": np.array([0, 24e-6, 26e-6, 0.2])}
    given = SimpleNamespace(population=None, points={}, coverages=coverages, land_cover=None, lengths_km={})
    assert geography.geography_layers(given, area_of(2000, 500))["ecological_zone"].tolist() == [0, 0, 1, 1]


@pytest.mark.parametrize(("by", "traffic", "industry"), [("study", 2 + 5, 3), ("cell", [8 + 30, 30], [1.5, 1.5])])
def test_factors_of_one_name_add_up_and_a_kriged_strength_is_never_negative(monkeypatch, by, traffic, industry):
    monkeypatch.setattr(sources, "fit_interpolator", lambda xy, at_samples, **_: at_samples)
    monkeypatch.setattr(sources.Surface, "of", lambda kriged, cells: SimpleNamespace(mean=kriged))
    options = SimpleNamespace(sources=["traffic", "industry", "traffic"], by=by)
    factorisation = SimpleNamespace(options=options, factors=3, species=["Zn", "Cd"], pollutants=["Cd", "Hg"])
    fit = SimpleNamespace(profiles=np.array([[9, 2], [9, 3], [9, 5]]), strengths=np.array([[4, 0.5, 6], [-2, 0.5, 6]]))
    shares = sources._shares(factorisation, SimpleNamespace(fit=fit), None, None)
    assert shares == {"Cd": {"traffic": pytest.approx(traffic), "industry": pytest.approx(industry)}}


def test_a_source_without_a_share_or_without_a_layer_drops_out():
    given = {name: {"traffic": 1, "industry": 1, "domestic": 1} for name in ("Cd", "Pb")}
    with recording() as journal:
        merged = weights._with_apportioned(
            given, {"Cd": {"traffic": 0.3, "industry": 0, "agriculture": 2, "natural": 5}}
        )
    assert merged == {"Cd": {"traffic": 0.3}, "Pb": given["Pb"]}
    assert journal.warnings == ["The study has no layer for agriculture, so that share is left out."]


def test_an_empty_class_has_a_row_of_zeros_and_cells_without_data_come_last():
    layers = {"risk_class": [NAN, 1, 1, 3], "irc": [NAN, 0.1, 0.2, 0.7], "people_inside": [10, 20, 30, NAN]}
    table = zones.zones_table(area_of(1750, 500).cells, {name: np.array(row) for name, row in layers.items()}, 4, None)
    assert table["risk_class"].tolist() == [1, 2, 3, 4, 0]
    assert table["cells"].tolist() == [2, 0, 1, 0, 1]
    assert table["area_share"].tolist() == approx([4 / 7, 0, 1 / 7, 0, 2 / 7])
    assert table["people"].tolist() == approx([50, 0, NAN, 0, 10])
    assert table["people_share"].tolist() == approx([5 / 6, 0, NAN, 0, 1 / 6])


def test_a_unit_without_a_value_has_no_mean():
    layers = {"risk_class": np.array([NAN, 2]), "irc": np.array([NAN, 0.6]), "people_inside": np.array([NAN, 50])}
    pieces = pd.DataFrame({"cell": [0, 1, 1], "unit": [0, 0, 1], "area_km2": [0.25, 0.05, 0.2]})
    table = zones.units_table(area_of(1000, 500).cells, layers, pd.DataFrame({"name": ["west", "east"]}), pieces)
    assert table["name"].tolist() == ["west", "west", "east"]
    assert table["irc_mean"].tolist() == approx([NAN, 0.6, 0.6])
    assert table["people"].tolist() == approx([NAN, 10, 40])


def test_cells_that_touch_at_a_corner_are_one_area_and_its_three_main_drivers_go_by_area():
    irc = np.array([0.85, 0, 0.5, 0, 0, 0, 0, 0.8])  # the last cell of each row is a half
    layers = {"irc": irc, "risk_class": 1 + (irc > 0), "land_value": np.array([NAN, 0, 300, 0, 0, 0, 0, 600])}
    shares = pd.DataFrame(0.0, range(8), list("abcd"))
    shares.loc[[0, 2, 7]] = [[1, 2, 3, 4], [5, 0, 1, 2], [0, 8, 1, 2]]
    table = zones.priority_areas(area_of(1750, 1000).cells, layers | {"priority": np.arange(8)}, 2, shares, None)
    assert table[["rank", "cell_id", "priority", "drivers"]].to_numpy().tolist() == [
        [1, 8, 2, "a b d"],
        [2, 1, 0, "d c b"],
    ]
    assert table["irc_mean"].tolist() == approx([0.6, 0.85])
    assert table["land_value"].tolist() == approx([400, NAN])


def test_hints_use_every_sample_in_a_cell_and_a_layer_of_two_values(monkeypatch):
    fit = SimpleNamespace(strengths=np.array([[2.0], [5], [9], [3]]))
    monkeypatch.setattr(sources, "fit_sources", lambda *_: SimpleNamespace(fit=fit, rows=np.arange(4)))
    factorisation = SimpleNamespace(species={}, detection_limits={}, factors=1, options=SimpleNamespace(sources=[]))
    cells = area_of(1500, 500).cells
    layers = {"road_km": np.array([0.2, 0.2, 0.7]), "diffusion": np.array([3.0, 1, 2]), "farmland_km2": np.full(3, 0.1)}
    _, fitted = sources.factorise(factorisation, np.vstack([cells.centres, [0, 0]]), layers, cells)
    assert fitted.hints[["traffic", "industry", "agriculture"]].iloc[0].tolist() == approx([3**0.5 / 2, -0.5, NAN])


def test_only_a_layer_with_a_weight_and_a_range_of_its_own_can_be_squeezed(zoning):
    by_layer = {"people": 0.4, "farms": 0, "screening_index_Cd": 0.6, None: 0.5}
    zoning.risk.terms = [{"layer": layer, "weight": weight} for layer, weight in by_layer.items()]
    zoning.risk.ranges = dict.fromkeys(by_layer, (10, 90))
    zoning.layers |= dict.fromkeys(by_layer, np.array([10, 12, 14, 90]))
    assert diagnostics.diagnose(zoning).ranges_set_by_few == ["people"]


@pytest.mark.parametrize(
    ("is_sampled", "is_never_detected", "warnings", "notes"),
    [(True, False, 1, 0), (False, False, 0, 1), (True, True, 0, 0)],
)
def test_an_unknown_error_is_a_warning_for_samples_and_a_note_for_a_map(is_sampled, is_never_detected, warnings, notes):
    estimate = SimpleNamespace(posterior=None, forecast=None, sampled=is_sampled, is_never_detected=is_never_detected)
    with recording() as journal:
        confidence.UncertaintyEnsemble.of(ConfidenceOptions(), {"Cd": estimate}, range(6))
    assert (len(journal.warnings), len(journal.notes)) == (warnings, notes)


@pytest.mark.parametrize(
    ("standard", "land_type", "shares"),
    [
        (None, None, {"paddy": 0.2, "built": 0.3, "other": 0.5}),
        ("GB36600", None, {"development": 1}),
        ("GB15618", None, {"paddy": 0.2, "cropland": 0.8}),
        ("GB15618", "paddy", {"paddy": 1}),
    ],
)
def test_a_named_standard_decides_the_uses_of_land(standard, land_type, shares):
    land_cover = SimpleNamespace(areas_km2=pd.DataFrame({"paddy": [0.05], "built": [0.075], "forest": [0.125]}))
    inputs = SimpleNamespace(
        legal_values=SimpleNamespace(options=SimpleNamespace(name=standard, land_type=land_type)),
        area=area_of(500, 500),
        geography=SimpleNamespace(coverages={}, land_cover=land_cover),
    )
    assert legal._use_shares(inputs, {}).iloc[0].to_dict() == pytest.approx(shares)
