"""Groundwater, leaching, saturation and lead in a capacity study."""

import numpy as np
import pandas as pd
import pytest
from builders import GK, at
from small_sites import samples, small_site

import soilgrid

W1, W2, W3 = ("{},{}".format(*at(*place)) for place in [(1, 1), (2, 1), (1, 2)])
WIDE = f"""well,x,y,water_depth (m),benzene (μg/L),As (mg/L),氨氮(以N计)(mg/L)
W1,{W1},3,150,0.008,0.7
W2,{W2},1.2,<0.4,0.0004,0.05
"""
# Of 1 mg/L on class 1 land, with the water at 3 m: from the worked control values, and for arsenic from its litres.
BENZENE = np.array([1e-6 / 0.0023638, 1 / 0.037637])
ARSENIC = np.array([350 * (0.7 * 6 / 19.2 + 24 / 61.8) / 27740 * 1.5, 350 * 0.7 * 6 / 19.2 / 2190 / 3e-4 / 0.5])


@pytest.fixture
def works(town):
    return samples(small_site(town), "Cd", [1, 2, 3, 4]).use("capacity", next_samples=0)


def with_wells(town, text, **keys):
    return town.use("groundwater", path=town.table("wells", text), crs=GK, **keys)


def run(town):
    return soilgrid.run(town.study)


def said(result):
    return " ".join([*result.warnings, *result.summary["notes"]])


def measured(result):
    table = result.tables["groundwater_results"].sort_values(["well", "pollutant"])
    return table[["well", "pollutant", "mg_l", "non_detect", "water_depth_m"]].round(9).to_numpy().tolist()


def test_wells_by_hand(works):
    result = run(with_wells(works, WIDE))
    results = result.tables["groundwater_results"].set_index(["well", "pollutant"])
    assert results["quality_class"].tolist() == [5, 3, 4, 1, 1, 2]
    np.testing.assert_allclose(results["times_limit"], [15, 0.8, 1.4, np.nan, 0.04, 0.1])
    risks = [0.15 * BENZENE, 0.008 * ARSENIC, *[[np.nan] * 2] * 2, 0.0004 * ARSENIC, [np.nan] * 2]
    np.testing.assert_allclose(results[["cr", "hq"]], risks, rtol=1e-4)
    assert results.loc[("W1", "benzene"), "control_mg_l"] == pytest.approx(0.0023638, rel=1e-4)
    wells = result.tables["groundwater_wells"]
    assert wells[["quality_class", "over_limit", "over_risk"]].to_numpy().tolist() == [
        [5, "benzene; ammonia nitrogen", "benzene; As"],
        [2, "", "As"],
    ]
    np.testing.assert_allclose(wells["cr_max"], [0.008 * ARSENIC[0], 0.0004 * ARSENIC[0]])
    arsenic = result.tables["groundwater_health"].query("pollutant == 'As'")
    np.testing.assert_allclose(arsenic["control_mg_l"], [1e-6, 1] / ARSENIC)
    assert arsenic[["water_depth_m", "drinking_share"]].to_numpy().tolist() == [[1.2, 1]] * 2
    verdict = " ".join(result.summary["verdict"])
    assert "over class III of GB/T 14848 in 1 of 2 wells" in verdict and "benzene in W1: 0.15 mg/L, 15 times" in verdict
    assert "no toxicity values for ammonia nitrogen" in said(result)


def test_water_that_nobody_drinks_goes_by_class_iv_and_vapour(works):
    result = run(with_wells(works, WIDE, drinking=False).use("capacity", land_class=2))
    first = result.tables["groundwater_results"][:3]
    breathed_l = (3.056e-5 * 62.5 + 3.036e-4 * 187.5) * 14.5 * 25 / 61.8 / 27740
    assert first["limit_mg_l"].tolist() == [0.12, 0.05, 1.5]
    assert first["cr"][:2].tolist() == pytest.approx([0.15 * breathed_l * 0.0078 * 61.8 / 14.5, 0], rel=1e-3)
    assert "nobody drinks it, the health risk of what has toxicity values is acceptable" in " ".join(
        result.summary["verdict"]
    )


SOIL = [(f"S{n}", *at(x, y), n) for n, (x, y) in enumerate([(0.5, 2.5), (2.5, 2.5), (0.5, 0.5), (2.5, 0.5)], 1)]
EXPECTED = [
    ["W1", "As", 0.008, 0, 3],
    ["W1", "benzene", 0.15, 0, 3],
    ["W2", "As", 0.0004, 0, 1.2],
    ["W2", "benzene", 0.0004, 1, 1.2],
]


def long_without_types(town):
    rows = [
        f"{name},{x},{y},,{result}" for name, x, y, cd in SOIL for result in (f"镉,{cd},mg/kg,0.01", "pH,6,无量纲,")
    ]
    for well, place, depth, benzene, arsenic in (("W1", W1, 3, 150, 8), ("W2", W2, 1.2, "ND", 0.4)):
        results = f"苯,{benzene},µg/L,0.4", f"溶解态砷,{arsenic},ug/L,0.3", "pH,8.5,无量纲,"
        rows += [f"{well},{place},{depth},{result}" for result in results]
    return {"path": town.table("all", "\n".join(["样品编号,x,y,水位埋深(m),检测项目,检测结果,单位,检出限", *rows]))}


def long_with_types(town):
    rows = [
        f"{name},SO,{x},{y},{result}" for name, x, y, cd in SOIL for result in (f"Cadmium,{cd},ppm,", "Cadmium,9,mg/L,")
    ]
    rows += [f"R1,surface water,{W3},Benzene,999,ug/L,", f"Trip blank,WQ,{W3},Benzene,7,ug/L,"]
    rows += [f"W1,GW,{W1},{result}" for result in ("Benzene,0.15,mg/L,", "Arsenic,8,ug/L,", "Depth to water,300,cm,")]
    rows += [
        f"W2,GW,{W2},{result}" for result in ("Benzene,0.4,ug/L,U", "Arsenic,0.4,ug/L,J", "Depth to water,120,cm,")
    ]
    return {"path": town.table("all", "\n".join(["sample_id,matrix,x,y,analyte,result,unit,qualifier", *rows]))}


def wide_with_types(town):
    rows = [f"{name},土壤,{x},{y},{cd},,,," for name, x, y, cd in SOIL]
    rows += [f"W1,地下水,{W1},,150,8,12.5,9.5", f"W2,地下水,{W2},,0.4L,0.4,12.1,10.9"]
    header = "样品编号,样品类型,x,y,镉(mg/kg),苯(μg/L),砷(μg/L),地面高程(m),水位标高(m)"
    return {"path": town.table("all", "\n".join([header, *rows]))}


def workbook(town):
    """A wide sheet of soil, and a test report of water whose wells are listed apart."""
    report = [
        ["地下水检测结果"],
        ["检测项目", "单位", "检出限", "W1", "W2"],
        ["苯", "μg/L", 0.4, 150, "ND"],
        ["砷", "mg/L", 3e-4, 0.008, 4e-4],
    ]
    report += [["地表水检测结果"], ["检测项目", "单位", "检出限", "R1", "R2"], ["苯", "μg/L", 0.4, 900, 800]]
    with pd.ExcelWriter(town.folder / "all.xlsx") as book:
        pd.DataFrame(SOIL, columns=["编号", "x", "y", "镉(mg/kg)"]).to_excel(book, sheet_name="土壤", index=False)
        pd.DataFrame([row + [None] * (5 - len(row)) for row in report]).to_excel(
            book, sheet_name="地下水", index=False, header=False
        )
    return {
        "path": "all.xlsx",
        "locations": town.table("places", f"井号,x,y,井深(m),埋深(m)\nW1,{W1},9,3\nW2,{W2},9,1.2"),
    }


@pytest.mark.parametrize("delivery", [long_without_types, long_with_types, wide_with_types, workbook])
def test_one_delivery_gives_the_soil_and_the_water(works, delivery):
    keys = delivery(works)
    result = run(works.use("samples", path=keys["path"]).use("groundwater", crs=GK, **keys))
    assert measured(result) == EXPECTED
    assert result.tables["sample_results"]["mg_kg"].tolist() == [1, 2, 3, 4]
    assert "have no value" not in said(result)


def test_rounds_are_stacked_and_a_well_is_as_bad_as_its_worst(works):
    first = works.table("first", "监测井编号,采样日期,砷(μg/L),溶解态砷(μg/L),埋深(m)\nW1,2023-04-01,12,9,2.5")
    second = works.table("second", "well,date,As (mg/L)\nW1,2023-10-01,0.002")
    result = run(works.use("groundwater", path=[first, second]))
    assert measured(result) == [["W1", "As", 0.012, 0, 2.5], ["W1", "As", 0.002, 0, 2.5]]
    assert result.tables["groundwater_wells"][["samples", "quality_class"]].to_numpy().tolist() == [[2, 4]]


@pytest.mark.parametrize(
    ("depths", "parameters", "used", "message"),
    [
        (("", ""), {}, [3, 3], "in W1, W2, so 3 m is used: the default of HJ 25.3"),
        ((1.7, ""), {}, [1.7, 1.7], "in W2, so 1.7 m is used: the shallowest of the other wells"),
        ((1.7, ""), {"Lgw": 450}, [1.7, 4.5], "the study's Lgw"),
        ((-0.3, 2), {}, [-0.3, 2], "in W1 the water is at or above the ground"),
    ],
)
def test_wells_without_depths_or_under_water(works, depths, parameters, used, message):
    text = "well,DTW (m),benzene (mg/L)\nW1,{},2\nW2,{},2".format(*depths)
    result = run(with_wells(works, text, drinking=False).use("health", parameters=parameters))
    results = result.tables["groundwater_results"]
    assert results["water_depth_m"].tolist() == used and message in said(result)
    assert np.sign(results["cr"][0] - results["cr"][1]) == np.sign(used[1] - used[0])


def test_isomers_are_added_and_a_high_detection_limit_is_not_clean(works):
    text = "well,间/对-二甲苯(μg/L),邻二甲苯(μg/L),BaP (μg/L),Hg (μg/L)\nW1,300,250,<0.1,ND\nW2,<2,<1,<0.004,ND"
    result = run(with_wells(works, text))
    results = result.tables["groundwater_results"].set_index("pollutant")
    xylenes = results.loc["xylenes", ["mg_l", "non_detect", "quality_class", "hq"]]
    np.testing.assert_allclose(xylenes, [[0.55, 0, 4, np.nan], [0.002, 1, 1, np.nan]])
    np.testing.assert_allclose(results.loc["benzo[a]pyrene", "quality_class"], [np.nan, 1])
    assert "too high to judge benzo[a]pyrene" in " ".join(result.summary["verdict"])
    assert "non-detects of Hg state no limit" in said(result)


def test_a_pollutant_of_the_water_alone_takes_its_own_keys(works):
    works.use("pollutant.MTBE", groundwater_limit=0.02, toxicity={"RfDo": 0.01}).use(
        "pollutant.fluoride", toxicity={"RfDo": 0.04}
    )
    result = run(with_wells(works, "well,MTBE (μg/L),氟化物(mg/L)\nW1,50,0.6", pollutants=["MTBE", "氟化物"]))
    results, litres = result.tables["groundwater_results"], 350 * 0.7 * 6 / 19.2 / 2190 / 0.5
    np.testing.assert_allclose(results[["times_limit", "hq"]], [[2.5, 5 * litres], [0.6, 15 * litres]])


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("well,benzene\nW1,3", "benzene has no unit"),
        ("well,benzene (mg/kg)\nW1,3", "no results of groundwater"),
        ("well,benzene (mg/L)\nW1,-3", "is negative"),
        ("id,analyte,result,unit\nS1,Cd,3,mg/kg", "not groundwater"),
    ],
)
def test_bad_wells_are_refused(works, text, advice):
    assert advice in " ".join(soilgrid.check(with_wells(works, text).study).problems)


def health_values(result):
    return result.tables["targets"].groupby("pollutant")["health_value"].first()


def test_the_soil_value_that_protects_groundwater(works):
    samples(works, "Cd,benzene,Sb,o-xylene,pH", [f"{cd},0.5,2,1,4.9" for cd in (1, 2, 3, 4)]).use(
        "pollutant.Sb", background=1
    )
    before = health_values(run(works))
    result = run(works.use("health", limit_by="groundwater").use("capacity", treat_to="health"))
    values = result.tables["groundwater_protection"].set_index("pollutant")["soil_value_mg_kg"]
    xylene_ksw = 641 / 178
    np.testing.assert_allclose(
        values, [0.005 * (15 + 0.2) * 31 / 6, 0.07794, np.nan, 0.5 * xylene_ksw * 31 / 6], rtol=1e-3
    )
    np.testing.assert_allclose(health_values(result), np.fmin(before, values[before.index]))
    assert result.tables["soil_to_treat"]["outline_m3"][0] == pytest.approx(9e6 * 0.2)  # all of it, for its benzene
    assert "Leaching is not assessed for Sb" in " ".join(result.summary["verdict"])
    works.use("pollutant.Cd", toxicity={"Kd": 0})
    assert "Kd cannot be 0" in soilgrid.check(works.study).problems[0]


def test_saturation_is_flagged_and_lowers_the_value_only_if_asked(works):
    samples(works, "Cd,toluene,chrysene", ["1,1500,90", *["1,10,1"] * 3])
    result = run(works)
    assert health_values(result)["toluene"] > 1300
    assert "toluene: 1 samples are over its saturation limit of 1,204" in said(result) and "chrysene: 1" not in said(
        result
    )
    limited = health_values(run(works.use("health", limit_by="saturation")))
    assert limited[["toluene", "chrysene"]].tolist() == pytest.approx([1204, 490], rel=2e-3)


def test_a_mistake_in_the_capacity_section_is_not_blamed_on_lead(works):
    samples(works, "Pb", ["200", "200", "1000", "1000"]).use("health", lead={"GSD": 2.1})
    problems = soilgrid.check(works.use("capacity", land_class=2, simulations=7).study).problems
    assert "simulations" in problems[0] and "lead model" not in " ".join(problems)


def test_lead_is_assessed_on_class_2_land_only(works):
    samples(works, "Cd,Pb", ["1,200", "1,200", "1,1000", "1,1000"]).use("pollutant.Pb", background=30)
    assert "blood_lead" not in run(works).tables
    assert "class 2 land only" in soilgrid.check(works.use("health", lead={"GSD": 2.1, "PbB0": 1.5}).study).problems[0]
    result = run(works.use("capacity", land_class=2))
    blood = 0.9 * 2.1**1.645 * (1.5 + 0.00144 * np.array([600, 1000]))
    np.testing.assert_allclose(
        result.tables["blood_lead"].iloc[0], [1235, 10, 600, blood[0], 1000, blood[1]], rtol=3e-4
    )
    assert np.isnan(health_values(result)["Pb"]) and "health risk is not assessed" not in said(result)
    assert health_values(run(works.use("health", limit_by="lead")))["Pb"] == pytest.approx(1235, rel=3e-4)


def test_the_warning_of_vapour_names_only_what_it_changes(works):
    samples(works, "Cd,benzene,BaP", ["1,2,3"] * 4)
    assert "The indoor vapour of benzene uses the stricter" in said(run(works))
    result = run(works.use("health", crack_porosity="soil"))
    assert health_values(result)["benzene"] == pytest.approx(0.97, abs=0.005)
