"""The rules of an ecological study, each on its limit and on both sides of it."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import CRS

from soilgrid.grid.lattice import Cells
from soilgrid.messages import recording
from soilgrid.studies.ecology.compute import screening, severe, spatial, tiers, verdicts
from soilgrid.studies.ecology.inputs import Group


def group(line, controls, references=None, **by_evidence):
    """Sites S0, S1 and so on, and the control CK."""
    means = pd.DataFrame(by_evidence, dtype=float).rename(index="S{}".format).rename_axis("site")
    scored = means.reset_index().melt("site", var_name="evidence", value_name="mean")
    scored = scored.assign(control=scored["evidence"].map(controls | (references or {})), rtr=0.35, severe=0)
    measured = scored.rename(columns={"mean": "value"})
    means.loc["CK"] = pd.Series(controls)
    return Group(line, measured, means, frozenset({"CK"}), references or {}, scored, pd.DataFrame(), True)


def test_ratios_to_a_control_that_is_negative_or_zero_or_replaced_by_a_reference():
    controls = {"mass": 8, "potential": -4, "dead": 0, "length": 6}
    effects = group("ecotoxicology", controls, {"length": 8}, mass=[6], potential=[-3], dead=[35], length=[12])
    assert screening._ratios(effects).to_dict("index") == {
        "S0": pytest.approx({"mass": 0.75, "potential": 1.25, "dead": 1.35, "length": 1.5}),
        "CK": pytest.approx({"mass": 1, "potential": 1, "dead": 1, "length": 0.75}),
    }


def test_the_stresses_are_the_leading_pollutant_and_the_mean_of_several():
    totals = group("chemical", {"Cd": 0.2, "Pb": 20}, Cd=[0.4, 0.6], Pb=[80, 140])
    stresses = screening._stresses({"chemical": totals, "available": group("chemical", {"Cd": 0.1}, Cd=[0.3, 0.5])})
    assert {name: ratios.tolist() for name, ratios in stresses.items()} == {
        "Pb": pytest.approx([4, 7, 1]),
        "pollution_index": pytest.approx([3, 5, 1]),
        "DTPA-Cd": pytest.approx([3, 5, 1]),
    }


def trend(response, **stress):
    return screening._closest_trend(pd.Series(response), {name: pd.Series(doses) for name, doses in stress.items()})


def test_a_trend_needs_five_sites_that_differ():
    assert trend([9, 8, 7, 6], Cd=[2, 3, 4, 5]) is None
    assert trend([9, 8, 7, 6, 5], Cd=[3, 3, 3, 3, 3 + 1e-13]) is None
    slight = trend([9, 8, 7, 6, 5], Cd=[2.1, 2.2, 2.3, 2.4, 2.5])
    assert (slight.pearson_r, slight.spearman_rho, slight.p, slight.pairs) == pytest.approx((-1, -1, 2 / 120, 5))
    assert trend([7] * 5, Cd=[2, 3, 4, 5, 6]) == screening.Trend("Cd", 0, 0, 1, 5)


def test_of_stresses_that_rank_alike_the_straightest_is_named():
    assert trend([9, 8, 7, 6, 5], Cd=[2, 3, 4, 5, 60], Pb=[2, 3, 4, 5, 6], Zn=[2, 4, 8, 16, 32]).stress == "Pb"


@pytest.mark.parametrize(
    ("p", "severe_at", "kept", "reason"),
    [(0.049, "", 1, "trend"), (0.05, "", 0, "unrelated"), (0.3, "S4", 1, "step"), (0.3, "S3", 0, "unrelated")],
)
def test_evidence_is_kept_below_five_percent_or_if_severe_at_the_worst_site(monkeypatch, p, severe_at, kept, reason):
    monkeypatch.setattr(screening, "rank_correlation", lambda *_: (-0.8, p))
    effects = group("ecotoxicology", {"mass": 9}, mass=[8, 7, 9, 5, 6])
    effects.scored["severe"] = (effects.scored["site"] == severe_at).astype(int)
    totals = group("chemical", {"Cd": 2}, Cd=[3, 4, 5, 6, 7])
    evidence, table = screening.screened({"chemical": totals, "ecotoxicology": effects})
    assert table[["kept", "reason"]].to_numpy().tolist() == [[kept, reason]]
    assert evidence["kept"].tolist() == [1] * 5 + [kept] * 5


def test_evidence_that_cannot_be_tested_is_kept_and_has_no_pairs():
    table = screening._screen(group("ecosystem", {"species": 9}, species=[8, 7]), {})
    assert table[["kept", "reason", "pairs"]].to_numpy().tolist() == [[1, "untested", 0]]


def test_an_ordination_needs_five_different_sites_and_two_end_points_that_vary():
    def ordination(**end_points):
        return screening.ordination_of(group("ecosystem", dict.fromkeys(end_points, 5), **end_points))

    assert ordination(worms=[2, 2, 30, 31, 70], mites=[4, 4, 9, 9, 4]) is None
    assert ordination(worms=[2, 3, 30, 31, 70], mites=[4] * 5) is None
    fitted = ordination(worms=[2, 3, 30, 31, 70], mites=[4, 4, 9, 9, 4])
    assert fitted.sites["cluster"].tolist() == [1, 1, 2, 2, 3]


@pytest.mark.parametrize(
    ("line", "control", "mean", "rtr", "text"),
    [
        ("ecotoxicology", 0, 45, 0.45, "45% dead"),
        ("ecotoxicology", 4, 12, 2, "+200%"),
        ("ecotoxicology", 4.126, 12.84, 2.11, "4.13 → 12.8"),
        ("ecosystem", -8, -6, 0.25, "+25%"),
        ("chemical", 4, 37.6, 9.4, "×9.4"),
        ("chemical", 4, 40, 10, "×10"),
        ("bioaccumulation", 4, 41.6, 9.4, "×10"),
    ],
)
def test_how_a_change_is_written(line, control, mean, rtr, text):
    assert severe.change_text(SimpleNamespace(line=line, control=control, mean=mean, rtr=rtr)) == text


def test_losses_come_first_then_rises_then_exposure_by_its_multiple():
    rows = [
        ("Cd", "chemical", 0.2, 3, 15, 1),
        ("tissue", "bioaccumulation", 2, 31, 14.5, 1),  # 15.5 times its control
        ("Pb", "chemical", 30, 420, 14, 1),
        ("Zn", "chemical", 30, 20, 0.67, 1),
        ("level", "ecotoxicology", 5, 5, 0.1, 1),
        ("enzyme", "ecotoxicology", 1, 7, 6, 1),
        ("mass", "ecotoxicology", 10, 4, 0.6, 1),
        ("dead", "ecotoxicology", 0, 80, 0.8, 1),
        ("length", "ecotoxicology", 10, 9, 0.1, 0),
    ]
    evidence = pd.DataFrame(rows, columns=["evidence", "line", "control", "mean", "rtr", "severe"])
    assert " ".join(severe.worst_first(evidence)["evidence"]) == "dead mass enzyme level tissue Cd Pb Zn"


def test_a_site_at_its_background_is_not_over_it():
    totals = group("chemical", {"Cd": 9}, Cd=[0.1 + 0.2, 0.3, 0.301, 0.099, np.nan])
    table = tiers.against_backgrounds(totals, {"Cd": 0.3})
    assert table.iloc[0].tolist() == pytest.approx(["Cd", 0.3, 0.25, 0.301, 0.25])
    assert tiers.against_backgrounds(totals, {"Pb": 30}) is None


@pytest.mark.parametrize(
    ("line", "worst_class", "is_severe", "has_gap", "expected"),
    [
        ("chemical", 1, 0, False, (1, "none", False, False)),
        ("chemical", 1, 0, True, (1, "none", False, True)),
        ("chemical", 2, 0, True, (1, "slight", True, False)),
        ("chemical", None, 0, False, (1, "", False, False)),
        ("bioaccumulation", 1, 0, False, (2, "none", True, False)),
        ("bioaccumulation", None, 0, False, (2, "", True, False)),
        ("ecotoxicology", 3, 0, False, (3, "moderate", False, False)),
        ("ecotoxicology", 3, 1, False, (3, "moderate", True, False)),
        ("ecotoxicology", 4, 0, False, (3, "severe", True, False)),
        ("ecosystem", 5, 1, True, (4, "extreme", False, False)),
    ],
)
def test_the_level_from_which_each_tier_calls_for_the_next(line, worst_class, is_severe, has_gap, expected):
    sites = pd.DataFrame({f"{line}_class": [1, worst_class]} if worst_class else {})
    unscored = pd.DataFrame({"evidence": ["own", "other"], "line": [line, "another"], "may_differ": [has_gap, True]})
    (tier,) = tiers.tiers_of(sites, pd.DataFrame({"line": [line], "severe": [is_severe]}), unscored)
    assert (tier.number, tier.worst_level, tier.calls_for_next, tier.is_unsettled) == expected
    assert tier.unscored == (["own"] if has_gap else [])


@pytest.mark.parametrize(
    ("changes", "verdict_class", "warned"),
    [
        ({}, 1, None),
        ({"chemical_class": 4}, 1, "at odds"),
        ({"integrated_hq": 0.9}, 2, None),
        ({"integrated_hq": 0.9, "chemical_class": 2}, 2, "at odds"),
        ({"deviation": 0.7 - 0.3, "land_use": "industrial"}, 1, "disagree"),
        ({"severe_evidence": "Cd ×20"}, 1, "despite"),
        ({"severe_evidence": "Cd ×20", "integrated_hq": 0.9}, 2, None),
        ({"land_use": ""}, np.nan, "no land use"),
        ({"integrated_hq": np.nan}, np.nan, None),
    ],
)
def test_when_a_verdict_is_warned_of(changes, verdict_class, warned):
    site = {"integrated_hq": 0.1, "deviation": 0.39, "land_use": "natural", "chemical_class": 3, "severe_evidence": ""}
    site |= dict.fromkeys(["protected_target", "special_requirement", "sealed"], False)
    with recording() as journal:
        judged = verdicts._judged(pd.DataFrame([site | changes], ["A"]))
    assert judged["verdict_class"].item() == pytest.approx(verdict_class, nan_ok=True)
    assert [warned in text for text in journal.warnings] == ([True] if warned else [])


def test_two_lines_at_two_sites_are_enough_for_an_index():
    hq = {"chemical_hq": [2, 7, 4], "ecosystem_hq": [5, 3, np.nan]}
    sites = pd.DataFrame(hq).assign(chemical_weight=1.5, ecosystem_weight=0.5)
    with recording() as journal:
        index = verdicts._integrated(sites)["integrated_hq"]
    assert index.tolist() == pytest.approx([0.25, 0.75, np.nan], nan_ok=True)
    assert journal.notes[0].startswith("1 sites lack a line")
    assert verdicts._integrated(sites[1:]).isna().all(axis=None)


def test_bioassays_are_chosen_only_if_some_site_has_a_chemical_risk():
    sites = pd.DataFrame({"chemical_class": [1, 2], "chemical_level": ["none", "slight"], "chemical_hq": [0, 1.7]})
    assert verdicts.bioassays_of(sites[:1]) is None
    assert verdicts.bioassays_of(sites)["chemical_hq"].tolist() == [0, 1.7]


@pytest.mark.parametrize(("half_width_m", "reach_m"), [(20, 380), (100, 500), (19.5, 379.5), (99.5, 300)])
def test_the_fine_lattice_ends_100_m_from_the_source_and_the_coarse_one_at_the_reach(half_width_m, reach_m):
    x, y = 500_030, 3_400_070
    source = shapely.box(x - half_width_m, y - 10, x + half_width_m, y + 10)
    design = spatial.sampling_design(source, reach_m, CRS(4547))
    on_axis = design[design["y"] == y]
    fine = [east for east in range(-800, 801, 40) if abs(east) - half_width_m <= 100]
    coarse = [east for east in range(-800, 801, 200) if 100 < abs(east) - half_width_m <= reach_m]
    assert (on_axis["x"] - x).tolist() == fine + coarse
    assert on_axis["spacing_m"].tolist() == [40] * len(fine) + [200] * len(coarse)
    assert design["name"][0] == "P001" and design["y"][0] == y + 80


def test_a_surface_needs_thirty_sites_that_differ():
    cells = Cells.overlapping(shapely.box(0, 0, 600, 500), 100, CRS(4547))
    sites = pd.DataFrame(cells.centres, columns=["x", "y"])
    sites = sites.assign(two_hq=[0.5, 3] * 15, flat_hq=2.5, few_hq=[np.nan, *range(29)])
    surfaces = spatial.hq_surfaces(sites, SimpleNamespace(cells=cells, interpolation={"method": "idw"}))
    assert list(surfaces) == ["two_hq"]
