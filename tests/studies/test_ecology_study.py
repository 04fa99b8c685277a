from functools import partial

import numpy as np
import pandas as pd
import pytest
from builders import GK, ROOT, at
from ecology_studies import as_ecology, run_tables
from scipy.stats import ttest_ind

import soilgrid
from soilgrid.models import evidence
from soilgrid.models.evidence import EFFECT, EXPOSURE, LINES

LAND_USES = ("natural", "agricultural", "residential", "industrial")

TABLES = {
    "chemical": "site,Cd,Pb\nCK,1,10\nA,1,10\nB,2,15\nC,13,30",
    "available": "site,有效态镉(μg/kg)\nCK,100\nA,100\nB,300\nC,700",
    "bioaccumulation": "site,evidence,value,unit\nCK,Cd,2,mg/kg\nA,Cd,1,mg/kg\nB,镉,6000,μg/kg\nC,Cd,10,mg/kg",
    "ecotoxicology": "site,CAT,cocoons\nCK,10,20\nA,10,20\nB,19,12\nC,13,17",
    "ecosystem": "site,species\nCK,10\nA,10\nB,9\nC,5",
}


@pytest.fixture
def run(town):
    return partial(run_tables, as_ecology(town))


def test_four_lines_by_hand(run, tmp_path):
    result = run(tmp_path / "out", **TABLES)
    sites = result.tables["sites"]
    by_hand = {
        "chemical_hq": [0, (1.75 + 3) / 2, (16 + 7) / 2],
        "chemical_score": [100, (300 + 900) / 2, (4500 + 2700) / 2],
        "bioaccumulation_hq": [0, 2, 4],
        "bioaccumulation_score": [100, 300, 900],
        "ecotoxicology_hq": [0, 0.9 / 0.3 + 0.4 / 0.2, 0.75 + 1],
        "ecotoxicology_score": [70, 600, 150],
        "ecosystem_hq": [0, 0, 2.5],
        "ecosystem_score": [70, 70, 400],
    }
    lines = np.array([[0, 0, 0, 0], [2.375 / 11.5, 0.5, 1, 0], [1, 1, 0.35, 1]])
    by_hand |= {"integrated_hq": lines.mean(axis=1), "deviation": lines.std(axis=1, ddof=1)}
    np.testing.assert_allclose(sites[list(by_hand)], pd.DataFrame(by_hand))
    assert sites["chemical_level"].tolist() == ["none", "moderate", "extreme"]
    assert sites["verdict"].tolist() == ["acceptable", "unacceptable", "unacceptable"]
    assert result.tables["tiers"]["go_on"].tolist() == [1, 1, 1, 0]
    assert "kept unscreened" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("classes", "limits", "scores"),
    [(EXPOSURE, (1.3, 2.6, 6.5, 13), (100, 300, 900, 2700, 8100)), (EFFECT, (0.7, 1, 2, 3), (70, 100, 200, 400, 800))],
)
def test_every_class_boundary(classes, limits, scores):
    for index, limit in enumerate(limits):
        assert (classes.score([limit - 1e-6] * 3), classes.score([limit] * 3)) == scores[index : index + 2]
        assert (classes.level(scores[index]), classes.level(scores[index] + 1e-6)) == (index, index + 1)


@pytest.mark.parametrize(
    ("p", "z"), [(np.nan, 1), (0, 1), (0.05, 1), (0.055, 0.75), (0.06, 0.5), (0.1, 0.42514), (1, 0.2)]
)
def test_each_branch_of_z(p, z):
    assert evidence.significance(p) == pytest.approx(z, abs=1e-5)


@pytest.mark.parametrize(
    ("deviation", "indices", "plain", "special", "sealed"),
    [
        (0.39, (0, 0.25), "NARI", "NARI", "NARI"),
        (0.39, (0.26, 0.5), "ARI", "RI", "ARI"),
        (0.39, (0.51, 0.75), "RI", "I", "RI"),
        (0.39, (0.76, 1), "", "", "I"),
        (0.4, (0, 0.25), "ARI", "RI", "ARI"),
        (0.4, (0.26, 0.5), "RI", "I", "RI"),
        (0.4, (0.51, 1), "RI", "I", "RI"),
    ],
)
def test_every_cell_of_table_3(deviation, indices, plain, special, sealed):
    cases = {}, {"protected": True, "strict": True, "sealed": True}, {"sealed": True}
    for index in indices:
        found = [
            "".join(use[0].upper() for use in LAND_USES if evidence.is_acceptable(index, deviation, use, **case))
            for case in cases
        ]
        assert found == [plain, special, sealed]


@pytest.mark.parametrize(("sites", "chosen"), [(2, 2), (3, 3), (4, 3), (10, 3), (11, 4), (20, 6)])
def test_samples_for_bioassay(sites, chosen):
    found = evidence.choose_bioassays(pd.Series(np.arange(sites)))
    assert (found.nunique(), found[0]) == (chosen, sites - 1)


@pytest.mark.parametrize("seed", range(3))
def test_properties(run, seed):
    random = np.random.default_rng(seed)
    table = pd.DataFrame(random.lognormal(0, 1, (9, 2)), pd.Index(["CK", "A", "B"] * 3, name="site"), ["Cd", "Pb"])
    table = pd.concat([table, table.loc[["CK"]].rename({"CK": "twin"})])

    def sites(table):
        return run(**dict.fromkeys(LINES, table.to_csv())).tables["sites"].set_index("site")

    first = sites(table)
    assert set(first.filter(like="_level").loc["twin"]) == {"none"}
    pd.testing.assert_frame_equal(sites(table.sample(frac=1, random_state=seed)), first, check_exact=True)
    single = table.groupby("site").first()
    before, after = (sites(single.mul(np.where(single.index == "CK", 1, times), axis=0)) for times in (1, 2.5))
    assert (after >= before)[["chemical_score", "bioaccumulation_score"]].all(axis=None)


def test_screening_keeps_what_follows_the_pollution(run):
    result = run(
        chemical="site,Cd\nCK,1\nA,2\nB,3\nC,4\nD,5",
        ecotoxicology="site,falls,wanders,flat\nCK,10,5,1\nA,9,9,1\nB,8,1,1\nC,7,9,1\nD,5,5,1",
    )
    assert result.tables["screening"].set_index("evidence")["kept"].to_dict() == {"falls": 1, "flat": 0, "wanders": 0}
    assert result.tables["sites"]["ecotoxicology_hq"].tolist() == pytest.approx([0, 1, 1.5, 2.5])


def test_controls_by_habitat_and_derived_weights(run, town):
    town.use("ecology", control={"wood": "CK1", "field": "CK2"}).use("sites", crs=GK)
    town.use("chemical", scores={"Cd": [4, 4, 4], "铅": [1, 2, 3]})
    places = "site,x,y,habitat\nA,{},{},wood\nB,{},{},field".format(*at(0, 0), *at(1, 1))
    result = run(sites=places, chemical="site,Cd,Pb\nCK1,1,1\nCK2,2,2\nA,8,8\nB,8,8")
    assert result.tables["evidence"]["rtr_weighted"].tolist() == [8, 4, 4, 2]


def test_awkward_lines_follow_stated_rules(run):
    result = run(chemical="site,Cd,Pb\nCK,1,0\nA,1,5\nB,1.2,5")
    assert "0 or missing for Pb" in " ".join(result.warnings)
    assert "no integrated index" in " ".join(result.summary["notes"])
    assert result.tables["tiers"]["next_step"].item().startswith("Not settled")
    assert run(chemical="site,Cd,Pb\nCK,1,0\nA,1,0\nB,1.2,0").tables["tiers"]["go_on"].tolist() == [0]
    result = run(chemical="site,Cd\nCK,1\nA,20\nB,20", bioaccumulation="site,Cd\nCK,1\nA,5\nB,9")
    assert "the same at all sites" in " ".join(result.warnings)
    assert result.tables["sites"]["verdict"].tolist() == ["", ""]
    with pytest.raises(soilgrid.InputError, match="the control CK has no rows"):
        run(chemical="site,Cd\nck1,1\nA,2")


def test_forms_in_one_long_table_are_kept_apart(run, town):
    town.use("available", path="chemical.csv")
    rows = "CK,镉,总量,1,mg/kg\nCK,镉,有效态,0.1,mg/kg\nA,镉,总量,5,mg/kg\nA,镉,有效态,0.7,mg/kg"
    assert run(chemical="点位,指标,形态,结果,单位\n" + rows).tables["sites"]["chemical_hq"].item() == pytest.approx(6)


def test_land_use_needs_no_places_and_row_numbers_are_no_effect(run):
    chemical = "site,Cd,land_use\nCK,1,\nA,1,\nB,6,工业用地\nC,9,"
    result = run(chemical=chemical, ecotoxicology="序号,点位,CAT,CAT SD\n1,CK,10,1\n2,A,10,2\n3,B,5,3\n4,C,2,4")
    assert set(result.tables["evidence"]["evidence"]) == {"Cd", "CAT"}
    assert result.tables["sites"]["verdict"].tolist() == ["acceptable", "acceptable", "unacceptable"]


def test_a_control_needs_no_place(run, town):
    town.use("sites", crs=GK)
    result = run(sites="site,x,y\nCK,,\nA,{},{}".format(*at(1, 1)), chemical="site,Cd\nCK,1\nA,3")
    assert result.tables["sites"][["x", "chemical_hq"]].to_numpy().tolist() == [[at(1, 1)[0], 3]]


@pytest.mark.parametrize(
    ("tables", "advice"),
    [
        ({"bioaccumulation": "site,tissue,Cd\nCK,root,9\nCK,grain,1\nA,root,90\nA,grain,10"}, "differ in tissue"),
        ({"chemical": "site,Cd\nCK,1\nC,2", "ecosystem": "site,moss\nCK,1\nc,2"}, "C and c differ only in case"),
        ({"chemical": "site,Cd\nCK,1\nC,2"}, "no values of available"),
    ],
)
def test_what_cannot_be_told_apart_is_refused(run, town, tables, advice):
    if "available" in advice:
        town.use("available", path="chemical.csv")
    with pytest.raises(soilgrid.InputError, match=advice):
        run(**tables)


def test_a_sampling_design_alone(run, town, tmp_path):
    town.use("source", crs=GK)
    design = run(tmp_path / "out", source="x,y\n{},{}".format(*at(1, 1))).tables["sampling_design"]
    # Gauss's circle problem: 21 points within 2.5 steps, and 81 within 5, less the middle one.
    assert design["spacing_m"].value_counts().to_dict() == {40: 21, 200: 80}


@pytest.mark.usefixtures("common_cache")
def test_the_sample_smelter(tmp_path):
    result = soilgrid.run(ROOT / "sample_data/ecology/study.toml", tmp_path / "out")
    assert result.tables["screening"].query("kept == 0")["evidence"].tolist() == ["body mass"]
    assert result.cells["chemical_hq_surface"].max() > 10
    assert (tmp_path / "out/maps/ordination.png").exists()


def test_cumcm_against_its_backgrounds(shared, run, town):
    path = shared / "data/cumcm2011_urban_soil/cumcm2011A附件_数据.xls"
    for _, (name, mean) in soilgrid.read_table(path, sheet="附件3").iloc[:, :2].iterrows():
        town.use(f"pollutant.{name[:2]}", background=mean / 1000 if "ng" in name else mean)
    del town.use("chemical", path=str(path), crs="local").sections["ecology"]
    result = run()
    assert result.tables["evidence"].query("site == '1' and evidence == 'Hg'")["rtr"].item() == pytest.approx(266 / 35)
    assert result.tables["sites"]["chemical_score"].count() == 319
    surface = result.cells["chemical_hq_surface"]
    assert surface.max() > 10 * surface.min()  # a few outliers must not flatten it


def test_earthworms_with_their_replicates(shared, run, town):
    path = shared / "data/earthworm_biomarkers/ros.csv"
    town.use("ecotoxicology", path=str(path), site="treatment", evidence=["CAT", "GST", "LPO"], control="control__0")
    groups, found = pd.read_csv(path, sep=";", decimal=",").groupby("treatment"), run().tables["evidence"]
    assert len(found) == 27
    for row in found.itertuples():
        own, control = (groups.get_group(name)[row.evidence].dropna() for name in (row.site, "control__0"))
        assert (row.rtr, row.p) == pytest.approx(
            (abs(own.mean() / control.mean() - 1), ttest_ind(own, control, equal_var=False).pvalue)
        )
