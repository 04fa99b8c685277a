"""IRC on four cells, and its ensemble."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from soilgrid.messages import recording
from soilgrid.models.ensemble import Ensemble
from soilgrid.models.risk import Formula, Pollutant, integrated_risk, priority

CD, PB, ROADS, FARMS, K1, K2, PEOPLE, SCHOOLS = SCALED = np.array(
    [
        [0, 0.2, 1, 0.6],
        [1, 0.5, 0.1, 0],
        [0.3, 0, 1, 0.5],
        [1, 0.4, 0, 0.8],
        [0, 1, 0.7, 0.2],
        [0.5, 0.9, 0, 1],
        [0.4, 1, 0.6, 0],
        [0, 0.3, 0.8, 1],
    ]
)
NAMES = ("cd", "pb", "roads", "farms", "k1", "k2", "people", "schools")
INDICATORS = dict(zip(NAMES, 3 + 5 * SCALED, strict=True))
POLLUTANTS = [Pollutant("Cd", 30, "cd", {"roads": 2, "farms": 6}, ("k1", "k2")), Pollutant("Pb", 5, "pb")]
FORMULA = Formula({"people": 3, "schools": 2}, POLLUTANTS, 0.7, raw_pli=False)
LOAD = 0.25 * ROADS + 0.75 * FARMS - (K1 + K2) / 2  # from -0.65 to 0.575
VULNERABILITY = 0.6 * PEOPLE + 0.4 * SCHOOLS


@pytest.mark.parametrize(
    ("options", "ranges", "cd", "pli"),
    [
        ({}, None, CD, (LOAD + 0.65) / 1.225),
        ({"raw_pli": True}, None, CD, LOAD),
        ({}, {"cd": (4.5, 7), "pli_raw_Cd": (-0.3, 0.2)}, [0, 0, 1.4, 0.6], [1.75, 0, 0.4, 0.85]),
        (
            {"capped": np.array([1, 0, 1, 0], bool)},
            {"cd": (3, 5), "pli_raw_Cd": (-0.3, 0.1)},
            [0, 0.5, 1, 1.5],
            [1, 0, 0.5, 1.0625],
        ),
    ],
)
def test_layers_by_hand_and_terms_that_add_up_to_them(options, ranges, cd, pli):
    formula = replace(FORMULA, **options)
    risk, hazard_cd = formula.risk(INDICATORS, ranges), 0.7 * np.array(cd) + 0.3 * np.array(pli)
    hazard = (6 * hazard_cd + PB) / 7
    expected = {"pli_raw_Cd": LOAD, "pli_Cd": pli, "hazard_Cd": hazard_cd, "irc_Cd": hazard_cd * VULNERABILITY}
    expected |= {"hazard_Pb": PB, "irc_Pb": PB * VULNERABILITY, "hazard": hazard, "vulnerability": VULNERABILITY}
    assert risk.layers.keys() == {*expected, "irc"}
    for name, values in expected.items():
        assert risk.layers[name] == pytest.approx(values), name
    scaled = dict(zip(NAMES, SCALED, strict=True)) | {"cd": np.array(cd), None: 1}
    assert sum(term.weight * scaled[term.layer] for term in risk.terms) == pytest.approx(hazard + VULNERABILITY)
    part = {name: values[2:] for name, values in INDICATORS.items()}
    assert formula.at(slice(2, 4)).irc(part, risk.ranges) == pytest.approx((hazard * VULNERABILITY)[2:])


def test_losses_alone_are_a_load_and_the_defaults_are_the_guidelines():
    risk = integrated_risk(INDICATORS, {}, [Pollutant("Cd", 30, "cd", losses=["k1"])])
    assert risk.layers["irc"] == pytest.approx((CD + 1 - K1) / 2)
    assert [(term.role, term.weight) for term in risk.terms] == [
        ("concentration", 0.5),
        ("loss", -0.5),
        ("offset", 0.5),
    ]


def test_weights_are_reported_as_shares_and_a_pollutant_can_be_left_out():
    assert FORMULA.weights()["toxicity"] == pytest.approx({"Cd": 6 / 7, "Pb": 1 / 7})
    assert FORMULA.weights()["sources"] == {"Cd": {"roads": 0.25, "farms": 0.75}, "Pb": {}}
    with recording() as journal:
        risk = FORMULA.without(["Cd"]).risk(INDICATORS | {"cd": np.full(4, 0.3)})
    assert risk.layers["hazard"] == pytest.approx(PB) and not journal.warnings


def test_priority_goes_by_risk_and_then_by_value():
    risk, value = np.mgrid[4:0:-1, 2:0:-1].reshape(2, -1)
    assert priority(risk, value, 4, 2).tolist() == list(range(1, 9))


def ensemble_of(formula=FORMULA, weight_factor=1.5, share_factor=3):
    ranges = formula.risk(INDICATORS).ranges
    return Ensemble(formula, INDICATORS, ranges, (0.2, 0.5, 0.9), {}, {}, 4000, weight_factor, share_factor, seed=2)


def test_only_weights_that_matter_are_varied():
    weights = ["static_weight", "receptor_weights", "toxicity_weights"]
    assert ensemble_of().inputs == [*weights, "source_shares"]
    assert (ensemble_of(weight_factor=1, share_factor=1.2).inputs, ensemble_of(share_factor=1).inputs) == (
        ["source_shares"],
        weights,
    )
    assert ensemble_of(Formula({"people": 3, "schools": 0}, POLLUTANTS[1:], 0.7, False)).inputs == []
    assert ensemble_of(Formula({}, [Pollutant("Cd", 30, "cd", losses=["k1"])], 0.7, False)).inputs == ["static_weight"]
    for static_weight in (0, 1):
        assert "static_weight" not in ensemble_of(replace(FORMULA, static_weight=static_weight)).inputs


@pytest.mark.parametrize(
    ("group", "ratio_of", "median", "factor"),
    [
        ("static_weight", lambda drawn: drawn.static_weight / (1 - drawn.static_weight), 7 / 3, 1.5),
        ("receptor_weights", lambda drawn: drawn.receptors["people"] / drawn.receptors["schools"], 1.5, 1.5),
        ("toxicity_weights", lambda drawn: drawn.pollutants[0].toxicity / drawn.pollutants[1].toxicity, 6, 1.5),
        ("source_shares", lambda drawn: np.divide(*drawn.pollutants[0].sources.values()), 1 / 3, 3),
    ],
)
def test_the_ratio_of_two_drawn_weights_is_lognormal(group, ratio_of, median, factor):
    logs = np.log(ratio_of(ensemble_of()._formula([group])))
    assert logs.mean() == pytest.approx(np.log(median))
    assert logs.std() == pytest.approx(2**0.5 * np.log(factor) / stats.norm.ppf(0.95), rel=0.03)


def test_only_the_varying_maps_count_and_a_cell_on_a_break_stays_below_it():
    ensemble, maps = ensemble_of(), {"pb": np.full((4000, 4), 8.0), "cd": np.full((4000, 4), 99.0)}
    as_run = FORMULA.risk(INDICATORS).layers["irc"]
    assert ensemble.irc(["pb"], maps)[7] == pytest.approx(as_run + (1 - PB) / 7 * VULNERABILITY)
    assert ensemble.at([1, 3]).irc([], {})[7] == pytest.approx(as_run[[1, 3]])
    assert ensemble.classes(np.array([np.nan, 0.1, 0.2 + 1e-15, 0.2 + 1e-11, 0.6, 4])).tolist() == [0, 1, 1, 2, 3, 3]
