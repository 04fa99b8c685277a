"""What is kept as evidence, what counts as a replicate, and what a verdict must name."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from builders import GK, at
from ecology_studies import as_ecology, columns, run_tables
from scipy.stats import spearmanr

import soilgrid
from soilgrid.models.evidence import rank_correlation

RISING_CD = columns(Cd=[0.3, 0.9, 3, 12, 45, 600])


@pytest.fixture
def run(town):
    return partial(run_tables, as_ecology(town))


def last_tier(result):
    return result.tables["tiers"].iloc[-1]


def test_rank_correlation():
    # Of 720 orders of six, one is perfect and five have one swap of neighbours; and as many run backwards.
    assert rank_correlation(np.arange(6), np.array([9, 7, 8, 5, 3, 2])) == pytest.approx((-1 + 12 / 210, 12 / 720))
    stress, response = np.random.default_rng(5).lognormal(0, 2, (2, 14))
    assert rank_correlation(stress, response) == pytest.approx(tuple(spearmanr(stress, response)))


def test_screening_keeps_noise_one_time_in_twenty_at_most():
    random = np.random.default_rng(8)
    p = [rank_correlation(*random.lognormal(0, 3, (2, 5)))[1] for _ in range(400)]
    assert 0 < np.mean(np.less(p, 0.05)) <= 0.05


def test_a_response_that_levels_off_is_kept(run):
    growth = [80, 71, 62, 57, 56, 55]
    screening = run(chemical=RISING_CD, ecotoxicology=columns(growth=growth)).tables["screening"].iloc[0]
    pearson_r = np.corrcoef([0.3, 0.9, 3, 12, 45, 600], growth)[0, 1]
    assert screening[["pearson_r", "spearman_rho", "p", "pairs", "kept"]].tolist() == pytest.approx(
        [pearson_r, -1, 2 / 720, 6, 1]
    )


@pytest.mark.parametrize(("section", "stress"), [("available", "DTPA-"), ("bioaccumulation", "tissue ")])
def test_a_response_may_follow_available_or_tissue_metals(run, section, stress):
    metals = columns(Cd=[2, 9, 30, 6, 50, 20], Pb=[5, 40, 6, 30, 7, 8])
    effects = columns(growth=[90, 81, 70, 85, 64, 77], length=[60, 47, 51, 55, 44, 57])
    screening = run(chemical=columns(Cd=[0.3, 9, 7, 8, 5, 6]), ecotoxicology=effects, **{section: metals}).tables[
        "screening"
    ]
    index = "available_index" if section == "available" else "tissue_index"  # 1, 6.25, 8.1, 4.5, 13.2, 5.8
    assert screening[["stress", "kept"]].to_numpy().tolist() == [[f"{stress}Cd", 1], [index, 1]]
    assert screening["spearman_rho"].tolist() == pytest.approx([-1, -1 + 6 * 4 / 210])  # two swaps of neighbours


def test_each_habitat_is_screened_against_its_own_control(run, town):
    town.use("ecology", control={"wood": "W0", "field": "F0"}).use("sites", crs=GK)
    names = ["W1", "W2", "W3", "F1", "F2", "F3"]
    places = (f"{name},{at(i, i)[0]},{at(i, i)[1]},{'wood' if i < 3 else 'field'}" for i, name in enumerate(names))
    result = run(
        sites="\n".join(["site,x,y,habitat", *places]),
        chemical="site,Cd\nW0,3\nW1,6\nW2,12\nW3,18\nF0,0.2\nF1,0.6\nF2,1\nF3,1.4",
        ecosystem="site,species\nW0,200\nW1,190\nW2,170\nW3,150\nF0,20\nF1,18\nF2,16\nF3,14",
    )
    assert result.tables["screening"][["pearson_r", "spearman_rho", "pairs"]].iloc[0].tolist() == pytest.approx(
        [-1, -1, 8]
    )
    assert result.tables["sites"]["ecosystem_hq"].tolist() == pytest.approx([0, 1, 1.5, 0, 0.75, 1.25])


@pytest.mark.parametrize("survival", [[96, 0, 0, 0, 0, 0], [96, 3, 0, 4, 1, 2], [96, 94, 98, 95, 99, 0]])
def test_a_step_that_ranks_cannot_see_is_kept(run, survival):
    result = run(chemical=RISING_CD, ecotoxicology=columns(survival=survival))
    assert result.tables["screening"]["p"].item() > 0.05
    assert last_tier(result)[["tier", "worst_level", "go_on"]].tolist() == ["T3", "extreme", 1]


def test_a_lethal_response_that_is_dropped_still_forbids_a_stop(run):
    result = run(chemical=RISING_CD, ecotoxicology=columns(survival=[96, 95, 0, 98, 94, 97]))
    assert last_tier(result)[["tier", "worst_level", "go_on"]].tolist() == ["T3", "", 1]
    assert "survival (screened out) at B (-100%)" in last_tier(result)["next_step"]
    assert result.explain(site="B").remarks[:2] == [
        "Severe by itself: survival -100%, Cd ×10.",
        "Screened out, and not in the scores: survival.",
    ]


def test_a_stop_names_what_was_dropped(run):
    result = run(chemical=RISING_CD, ecotoxicology=columns(growth=[80, 79, 77, 76, 74, 70], mass=[5, 6, 4, 6, 4, 5]))
    assert last_tier(result)["next_step"] == "Stop: no effect is severe. Screened out: mass."
    assert "pollution: mass." in " ".join(result.warnings)


@pytest.mark.parametrize("seed", range(6))
def test_no_study_with_a_lethal_result_stops(run, town, seed):
    """Whatever its weight, its scatter, and the end points beside it."""
    random = np.random.default_rng(seed)
    sites = np.repeat(["CK", *"ABCDE"], 2)
    effects = pd.DataFrame(random.uniform(50, 53, (12, 7)), pd.Index(sites, name="site"), [*"abcdef", "survival"])
    effects.loc["CK", "survival"] = [30, 75]
    effects.loc[dead := random.choice([*"ABCDE"]), "survival"] = 0
    town.use("ecotoxicology", weights={"survival": 0.3}, screen=bool(seed % 2))
    tier = last_tier(run(chemical=RISING_CD, ecotoxicology=effects.to_csv()))
    assert tier["go_on"] == 1
    assert f"at {dead} (-100%)" in tier["next_step"]


@pytest.mark.parametrize(("header", "dead"), [("mortality (%)", 90), ("死亡率", 90), ("mortality", 0.9)])
def test_mortality_against_a_control_without_deaths(run, header, dead):
    result = run(ecotoxicology=columns(**{header: [0, dead / 9, dead]}))
    assert result.tables["evidence"]["rtr_weighted"].tolist() == pytest.approx([0.1 / 0.2, 0.9 / 0.2])
    assert "at B (90% dead)" in last_tier(result)["next_step"]


def test_a_steep_rise_is_named_by_its_values(run):
    assert "mortality at A (5 → 95)" in last_tier(run(ecotoxicology=columns(mortality=[5, 95])))["next_step"]


def test_an_effect_without_a_control_forbids_a_stop(run):
    tier = last_tier(run(ecotoxicology=columns(growth=[80, 78], dead=[0, 10])))
    assert tier["go_on"] == 1
    assert "Without a usable control: dead" in tier["next_step"]


@pytest.mark.parametrize(
    ("header", "top", "middle", "deep"),
    [
        ("depth (cm)", 10, 50, 150),
        ("采样深度（m）", "0-0.2", "0.2-0.6", "0.6-1"),
        ("土层", "0~20cm", "20~40cm", "100~120cm"),
        ("Soil depth", 5, 30, 100),
        ("top_cm", 0, 20, 100),
        ("layer", 1, 2, 3),
    ],
)
def test_depths_are_not_replicates(run, town, header, top, middle, deep):
    town.use("pollutant.Cd", background=0.6)
    rows = f"CK,{deep},0.1\nCK,{top},0.3\nCK,{middle},0.2\nA,{middle},0.3\nA,{top},2.7\nA,{deep},1.5"
    result = run(chemical=f"site,{header},Cd\n{rows}")
    assert result.tables["evidence"][["replicates", "control", "rtr_weighted"]].to_numpy().tolist() == [
        pytest.approx([1, 0.3, 9])
    ]
    assert result.tables["pollutants"]["mean"].item() == 2.7
    assert "deeper soil has a higher ratio: A Cd" in " ".join(result.warnings)


def test_the_worst_layer_of_the_topsoil_meets_the_nearest_of_the_control(run):
    rows = "CK,0-5,0.5\nCK,8-20,0.25\nA,0-10,0.6\nA,10-20,2"
    evidence = run(chemical=f"site,depth (cm),Cd\n{rows}").tables["evidence"]
    assert evidence[["condition", "rtr"]].to_numpy().tolist() == [["depth (cm) = 10-20", 8]]


@pytest.mark.parametrize("is_long", [False, True])
@pytest.mark.parametrize(
    ("header", "early", "late"),
    [
        ("exposure time (d)", 7, 28),
        ("day", 7, 28),
        ("time", "48 h", "14 d"),
        ("duration_days", 7, 28),
        ("暴露时间(天)", 7, 28),
        ("培养天数", "第7天", "第28天"),
        ("采样日期", "2024年5月1日", "2024年5月29日"),
    ],
)
def test_exposure_times_are_not_replicates(run, header, early, late, is_long):
    values = {("CK", early): (97, 99), ("CK", late): (79, 81), ("A", early): (95, 97), ("A", late): (19, 21)}
    rows = [(site, time, value) for (site, time), pair in values.items() for value in pair]
    table = pd.DataFrame(rows, columns=["site", header, "survival"])
    table = table.melt(["site", header], var_name="evidence") if is_long else table
    evidence = run(ecotoxicology=table.to_csv(index=False)).tables["evidence"]
    assert evidence[["replicates", "mean", "control", "rtr_weighted"]].to_numpy().tolist() == [
        pytest.approx([2, 20, 80, 3.75])
    ]


def test_replicates_of_one_visit_are_pooled_and_an_unknown_factor_is_named(run):
    rows = "CK,2024-05-01,15,0.2\nCK,2024-05-02,25,0.4\nA,2024-05-02,15,2\nA,2024-05-03,25,4"
    result = run(chemical=f"site,采样时间,temperature,Cd\n{rows}")
    assert result.tables["evidence"][["replicates", "rtr"]].iloc[0].tolist() == pytest.approx([2, 10])
    assert "differ in temperature, and are pooled" in " ".join(result.warnings)


def test_a_control_from_another_time_is_named(run):
    result = run(ecotoxicology="site,day,mass\nCK,0,50\nA,7,45\nA,28,35")
    assert result.tables["evidence"]["rtr"].item() == pytest.approx(0.3)
    assert "no rows with day = 28; those with day = 0 stand in" in " ".join(result.warnings)


def test_detection_limits(run, town):
    tables = {
        "chemical": "site,Cd (μg/kg),Pb\nCK,ND,未检出\nA,90,<8\nB,<20,30",
        "available": "site,Cd\nCK,ND\nA,0.05",
        "bioaccumulation": "site,Cd\nCK,ND\nA,0.6",
        "ecotoxicology": "site,MT\nCK,ND\nA,9",
    }
    with pytest.raises(soilgrid.InputError, match="detection_limit"):
        run(**tables)
    town.use("pollutant.镉", detection_limit=0.06).use("chemical", detection_limit={"铅": 5})
    town.use("available", detection_limit=0.008, non_detects="limit").use("ecotoxicology", detection_limit=4)
    result = run()
    assert result.tables["evidence"]["rtr"].tolist() == pytest.approx([3, 1.6, 1 / 3, 12, 6.25, 19, 3.5])
    assert [text[:17] for text in result.warnings if "take the limit of [pollutant.Cd]" in text] == [
        "[bioaccumulation]"
    ]
    assert "pollutants" not in result.tables


@pytest.mark.parametrize(
    ("case", "level", "named"),
    [
        ("saturating_response", "extreme", "survival at E (-100%)"),
        ("follows_available", "extreme", "survival at C (-80%)"),
        ("two_habitats", "extreme", "species at F3 (-70%), W3 (-70%)"),
        ("depths_as_replicates", "severe", "Cd at A (×12)"),
        ("lethal_among_many", "moderate", "survival at A (-100%)"),
    ],
)
def test_the_shared_cases(shared, case, level, named):
    result = soilgrid.run(shared / "cases/ecology" / case)
    assert set(result.tables["evidence"]["kept"]) == {1}
    assert last_tier(result)["worst_level"] == level
    assert named in last_tier(result)["next_step"]
