"""Every number of an ecology study against a hand calculation, and what must not change it."""

import io

import numpy as np
import pandas as pd
import pytest
from builders import GK, Town, at
from ecology_studies import WEIGHED, as_ecology, columns, run_tables, run_weighed
from numpy.testing import assert_allclose
from pyproj import Transformer

from soilgrid.geostats.surface import OFF_SAMPLE_M


def p_of(difference, half_range):
    """Of two pairs with one scatter: Student's t with 2 degrees of freedom."""
    t = difference / (half_range * 2**0.5)
    return 1 - t / (2 + t**2) ** 0.5


def z_of(p):
    assert p > 0.06
    return 0.2 * p**-0.3275


Z_COCOONS_A, Z_CAT_A = z_of(p_of(8, 3)), z_of(p_of(5, 1))  # 0.339 and 0.474
NO = np.nan
EVIDENCE = [  # group, site, evidence, replicates, mean, control, rtr, p, z, weight, rtr_weighted, severe
    ("chemical", "A", "Cd", 1, 0.6, 0.4, 1.5, NO, 1, 0.9, 1.35, 0),
    ("chemical", "A", "Pb", 1, 20, 25, 0.8, NO, 1, 0.5, 0.4, 0),
    ("chemical", "B", "Cd", 1, 2, 0.4, 5, NO, 1, 0.9, 4.5, 0),
    ("chemical", "B", "Pb", 1, 100, 25, 4, NO, 1, 0.5, 2, 0),
    ("chemical", "C", "Cd", 1, 8, 0.4, 20, NO, 1, 0.9, 18, 1),
    ("chemical", "C", "Pb", 1, 200, 25, 8, NO, 1, 0.5, 4, 1),
    ("available", "A", "Cd", 1, 0.08, 0.05, 1.6, NO, 1, 1.2, 1.92, 0),
    ("available", "B", "Cd", 1, 0.45, 0.05, 9, NO, 1, 1.2, 10.8, 1),
    ("available", "C", "Cd", 1, 0.25, 0.05, 5, NO, 1, 1.2, 6, 0),
    ("bioaccumulation", "A", "Cd", 2, 12, 4, 2, p_of(8, 1), 1, 0.8, 1.6, 0),
    ("bioaccumulation", "B", "Cd", 2, 40, 4, 9, p_of(36, 1), 1, 0.8, 7.2, 1),
    ("bioaccumulation", "C", "Cd", 2, 20, 4, 4, p_of(16, 1), 1, 0.8, 3.2, 0),
    ("ecotoxicology", "A", "CAT", 2, 25, 20, 0.25, p_of(5, 1), Z_CAT_A, 0.9, 0.75 * Z_CAT_A, 0),
    ("ecotoxicology", "A", "cocoons", 2, 42, 50, 0.16, p_of(8, 3), Z_COCOONS_A, 1.5, 1.2 * Z_COCOONS_A, 0),
    ("ecotoxicology", "B", "CAT", 2, 29, 20, 0.45, p_of(9, 1), 1, 0.9, 1.35, 0),
    ("ecotoxicology", "B", "cocoons", 2, 30, 50, 0.4, p_of(20, 3), 1, 1.5, 3, 1),
    ("ecotoxicology", "C", "CAT", 2, 40, 20, 1, p_of(20, 1), 1, 0.9, 3, 1),
    ("ecotoxicology", "C", "cocoons", 2, 10, 50, 0.8, p_of(40, 3), 1, 1.5, 6, 1),
    ("ecosystem", "A", "species", 1, 34, 40, 0.15, NO, 1, 1.1, 0.825, 0),
    ("ecosystem", "B", "species", 1, 28, 40, 0.3, NO, 1, 1.1, 1.65, 0),
    ("ecosystem", "C", "species", 1, 22, 40, 0.45, NO, 1, 1.1, 2.475, 1),
]
LINES = {  # at A, B and C: hq, score, class; and the weight
    "chemical": ([(1.35 + 1.92) / 2, (6.5 + 10.8) / 2, (22 + 6) / 2], [250, 1650, 2700], [2, 4, 4], 2.6 / 3),
    "bioaccumulation": ([1.6, 7.2, 3.2], [300, 2700, 900], [2, 4, 3], 0.8),
    "ecotoxicology": ([0, 4.35, 9], [70, 500, 800], [1, 5, 5], 1.2),
    "ecosystem": ([0.825, 1.65, 2.475], [100, 200, 400], [2, 3, 4], 1.1),
}
NORMALISED = np.array([[0, 0, 0, 0], [7.015 / 12.365, 1, 4.35 / 9, 0.5], [1, 1.6 / 5.6, 1, 1]])
LINE_WEIGHTS = np.array([2.6 / 3, 0.8, 1.2, 1.1])


@pytest.fixture(scope="module")
def weighed(tmp_path_factory):
    return run_weighed(Town(tmp_path_factory.mktemp("weighed") / "town"))


def test_the_evidence(weighed):
    names = ["group", "site", "evidence", "replicates", "mean", "control"]
    names += ["rtr", "p", "z", "weight", "rtr_weighted", "severe"]
    found = weighed.tables["evidence"]
    pd.testing.assert_frame_equal(found[names], pd.DataFrame(EVIDENCE, columns=names), check_dtype=False, rtol=1e-9)
    assert set(found["kept"]) == {1}


def test_the_sites_and_their_layers(weighed):
    by_hand = {
        "integrated_hq": NORMALISED @ LINE_WEIGHTS / LINE_WEIGHTS.sum(),
        "deviation": NORMALISED.std(axis=1, ddof=1),
        "verdict_class": [1, 2, 2],
    }
    for line, (hq, score, classes, _) in LINES.items():
        by_hand |= {f"{line}_hq": hq, f"{line}_score": score, f"{line}_class": classes}
    sites = weighed.tables["sites"]
    assert set(weighed.summary["layers"]) == set(by_hand)
    for name, expected in by_hand.items():
        assert_allclose(sites[name], expected, atol=1e-12, err_msg=name)
        assert_allclose(weighed.grid[name], expected, atol=1e-12, err_msg=name)
    assert_allclose(sites[[f"{line}_weight" for line in LINES]], [LINE_WEIGHTS] * 3)
    assert_allclose(sites[["x", "y"]], [at(0.2, 0.3), at(0.9, 0.4), at(0.5, 1.1)])
    assert sites[["protected_target", "special_requirement", "sealed"]].to_numpy().tolist() == [
        [0, 0, 0],
        [1, 0, 0],
        [0, 0, 0],
    ]
    assert sites["severe_evidence"].tolist()[:2] == ["", "cocoons -40%, tissue Cd ×10, DTPA-Cd ×9.0"]


def test_the_tiers_pollutants_and_bioassays(weighed):
    tiers = weighed.tables["tiers"]
    assert tiers["worst_level"].tolist() == ["", "severe", "severe", "extreme", "severe"]
    assert tiers["go_on"].tolist() == [1, 1, 1, 1, 0]
    pollutants = weighed.tables["pollutants"].set_index("pollutant")
    assert_allclose(pollutants.loc[["Cd", "Pb"]], [[0.7, 10.6 / 3, 8, 2 / 3], [150, 320 / 3, 200, 1 / 3]])
    bioassays = weighed.tables["bioassays"]
    assert bioassays["site"].tolist() == ["A", "C", "B"]
    assert_allclose(bioassays["chemical_hq"], [1.635, 14, 8.65])
    assert set(weighed.tables["receptors"]["land"]) == {"natural", "agricultural", "built"}


def test_the_terms_that_explain_a_site(weighed):
    terms = weighed.explain(site="B").terms
    weights = LINE_WEIGHTS / LINE_WEIGHTS.sum()
    parts = NORMALISED[1] * weights
    assert terms["role"].tolist() == list(LINES)
    assert_allclose(terms.iloc[:, 2:].T, [[8.65, 7.2, 4.35, 1.65], NORMALISED[1], weights, parts, parts / parts.sum()])


def test_nothing_above_its_background_stops_at_t0(town):
    as_ecology(town).use("pollutant.Cd", background=0.7)
    tiers = run_tables(town, chemical=columns(Cd=[0.9, 0.7, 0.3])).tables["tiers"]
    assert tiers["go_on"].tolist() == [0, 0]


def test_the_ordination_of_two_end_points(town):
    """Two standardised variables have their sum and their difference as components."""
    moss, worms = np.array([40, 41, 25, 26, 7, 9]), np.array([83, 80, 60, 66, 21, 20])
    table = run_tables(as_ecology(town), ecosystem=columns(moss=moss, worms=worms)).tables["ordination"]
    table = table.set_index("site").loc[["CK", *"ABCDE"]]
    first, second = ((values - values.mean()) / values.std(ddof=1) for values in (moss, worms))
    for name, expected in (("pc1", first + second), ("pc2", first - second)):
        assert_allclose(table[name] * np.sign(table[name].iloc[0] * expected[0]), expected / 2**0.5)
    assert table["cluster"].tolist() == [1, 1, 2, 2, 3, 3]


def test_the_places_of_a_sampling_design(town):
    as_ecology(town).use("source", crs=GK, reach_m=300)
    result = run_tables(town, source="x,y\n{},{}".format(*at(1.25, 1.5)))
    design = result.tables["sampling_design"]
    fine = {(40 * i, 40 * j, 40) for i in range(-2, 3) for j in range(-2, 3) if abs(i * j) < 4}
    coarse = {(200 * i, 200 * j, 200) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j}
    offsets = design[["x", "y", "spacing_m"]].to_numpy() - [*at(1.25, 1.5), 0]
    assert sorted(map(tuple, offsets.round(6))) == sorted(fine | coarse)
    degrees = Transformer.from_crs(GK, 4490, always_xy=True).transform(design["x"], design["y"])
    assert_allclose(design[["longitude", "latitude"]].T, degrees, atol=1e-6, rtol=0)
    assert_allclose(result.grid["spacing_m"], design["spacing_m"])


def test_each_surface_is_the_inverse_distance_mean_of_its_hq(town):
    random = np.random.default_rng(3)
    xy, load = np.array(at(0, 0)) + random.uniform(0, 900, (30, 2)).round(), random.uniform(0.3, 0.9, 30).round(3)
    names = [f"S{number:02}" for number in range(30)]

    def table(name, control, values):
        return pd.DataFrame({"site": ["CK", *names], name: [control, *values]}).to_csv(index=False)

    as_ecology(town).use("study", cell_size=25).use("sites", crs=GK)
    town.use("interpolation", method="idw", transform="none", neighbours="all")
    result = run_tables(
        town,
        sites=pd.DataFrame({"site": names, "x": xy[:, 0], "y": xy[:, 1]}).to_csv(index=False),
        chemical=table("Cd", 0.5, 10 * load),
        bioaccumulation=table("Cd", 2, 2 + 30 * load),
        ecotoxicology=table("cocoons", 50, 50 * (1 - load)),
        ecosystem=table("nematodes", 30, 30 * (1 + 3 * load)),
    )
    hq = {"chemical": 20 * load, "bioaccumulation": 15 * load, "ecotoxicology": 5 * load, "ecosystem": 10 * load}
    hq["integrated"] = (load - load.min()) / np.ptp(load)
    centres = result.cells.centroid.get_coordinates().to_numpy() + OFF_SAMPLE_M
    nearness = 1 / ((centres[:, None] - xy) ** 2).sum(axis=2)
    for name, values in hq.items():
        assert_allclose(result.cells[f"{name}_hq_surface"], nearness @ values / nearness.sum(axis=1), rtol=1e-6)
    found = result.explain(*xy[7] + [3, 4])
    assert (found.site, found.distance_m) == ("S07", pytest.approx(5))
    assert found.values["chemical_hq_surface"] == result.cells["chemical_hq_surface"].iloc[found.cell_id - 1]
    assert result.explain(cell_id=found.cell_id).site is None


def test_row_order_and_units_change_nothing(town, weighed):
    tables = {name: pd.read_csv(io.StringIO(text)).sample(frac=1, random_state=4) for name, text in WEIGHED.items()}
    tables["chemical"] = (
        tables["chemical"].assign(Pb=tables["chemical"]["Pb"] * 1000).rename(columns={"Pb": "铅(μg/kg)"})
    )
    tables["bioaccumulation"] = tables["bioaccumulation"].rename(columns={"Cd": "Cd (ppm)"})
    tables["ecotoxicology"] = tables["ecotoxicology"].melt("site", var_name="evidence")
    tables["ecosystem"]["species"] *= 7.5
    result = run_weighed(town, **{name: table.to_csv(index=False) for name, table in tables.items()})
    for name in ("sites", "tiers", "pollutants", "bioassays", "screening"):
        pd.testing.assert_frame_equal(result.tables[name], weighed.tables[name], rtol=1e-12)


def test_another_site_or_pollutant_changes_only_its_own(town, weighed):
    sites = WEIGHED["sites"] + "\nD,{},{},natural,".format(*at(0.7, 0.7))
    result = run_weighed(town, sites=sites, chemical=WEIGHED["chemical"] + "\nD,90,3000")
    pd.testing.assert_frame_equal(result.tables["sites"].iloc[:3], weighed.tables["sites"])
    result = run_weighed(town, chemical=columns(Cd=[0.4, 0.6, 2, 8], Pb=[25, 20, 100, 200], Zn=[70, 700, 90, 80]))
    others = result.tables["evidence"].query("evidence != 'Zn'").reset_index(drop=True)
    pd.testing.assert_frame_equal(others, weighed.tables["evidence"])
