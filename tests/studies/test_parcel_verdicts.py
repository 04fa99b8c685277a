"""Zones and advice for parcels that the guideline's formulas alone would misjudge."""

import numpy as np
import pytest
from builders import GK, at

import soilgrid
from soilgrid.runs.delivery import findings_of
from soilgrid.runs.runner import Job, silent
from soilgrid.studies.sites.uses import use_of

MILLION = 1e6
RISKS = [(12, 6000), (3, 7000), (6, 9000), (9, 8000), (4, 10_000)]  # pollutants, and people per km²


def located(town, name, header, rows):
    lines = ["{},{},{}".format(*at(x, y), rest) for x, y, rest in rows]
    return {"path": town.table(name, "\n".join([f"x,y,{header}", *lines])), "crs": GK}


def study_of(town, header, rows):
    """Parcels A, B, ... 20 km apart, each with a row of RISKS."""
    town.sections = {"study": {"kind": "sites"}}
    lines = [(20 * i, 0, "{},{},{},{}".format("ABCDE"[i], *RISKS[i], row)) for i, row in enumerate(rows)]
    return town.use("sites", **located(town, "parcels", f"name,soil_pollutants,population_density,{header}", lines))


def with_net(town, millions):
    rows = [f"residential,{900 * MILLION},{(880 + net) * MILLION},{20 * MILLION}" for net in millions]
    return study_of(town, "plan,control_cost_cny,land_revenue_cny,uplift_cny", rows)


def outcome(town):
    """The parcels by name, the warnings, and the report's first paragraph."""
    job = Job(town.study, silent)
    with job.messages():
        shown = job.presentation(silent)
        found = findings_of(job.heading(), shown, job.study)
        lead = shown.report(found)[1].text
    return found.tables["sites"].set_index("name").sort_index(), "\n".join(job.journal.warnings), lead


def high_benefit(sites):
    return "".join(sites.index[sites["zone_class"] <= 2])


@pytest.mark.parametrize(
    ("millions", "ranking", "high"),
    [
        ([-800, -30, -120, -700, -60], {}, ""),
        ([-800, -30, 45, -700, 0], {}, "C"),
        ([-800, -30, 45, -700, 70], {"benefit_threshold_cny": -100 * MILLION}, "CE"),
        ([-40, -40, -40, -40, -40], {}, ""),
    ],
)
def test_a_loss_is_never_a_high_benefit(town, millions, ranking, high):
    sites, warnings, lead = outcome(with_net(town, millions).use("ranking", **ranking))
    assert high_benefit(sites) == high
    assert sites["zone_class"].notna().all()
    assert ("0 is used in place of -100,000,000" in warnings) == bool(ranking)
    assert f"loses money on {sum(net < 0 for net in millions)} of the 5" in lead
    assert "remove the risk although redevelopment will not pay" in sites.at["D", "advice"]
    assert "would lose money" not in sites.at["A", "advice"]


def test_a_loss_for_want_of_data_says_so(town):
    rows = ["residential,50,90,7", "residential,50,20,7", "residential,50,,7", "residential,50,300,7"]
    sites, _, _ = outcome(study_of(town, "plan,control_cost_cny,land_revenue_cny,uplift_cny", rows))
    assert sites["advice"].str.contains("incomplete data").tolist() == [False, False, True, False]


@pytest.mark.parametrize(
    ("millions", "decider", "swayed"),
    [
        ([200, 700, 30_000, 750, 800], "C", "DE"),
        ([-850, 20, 30, 300, 320], "A", "BC"),  # A takes the split down to 0; without it, it is at 30
        ([200, 250, 700, 750, 800], None, ""),
        ([-200, -250, -300, -350, 800], None, ""),  # the only gain is high with or without the others
    ],
)
def test_a_split_of_benefit_that_one_parcel_sets(town, millions, decider, swayed):
    sites, warnings, lead = outcome(with_net(town, millions).use("ranking", risk_threshold=0.2))
    assert (f"net_benefit_cny: one parcel, {decider}, sets" in warnings) == bool(decider)
    assert ("sets the split" in lead) == bool(decider)
    provisional = "".join(sites.index[sites["advice"].str.contains("Provisional")])
    assert provisional == swayed


def test_a_given_threshold_is_set_by_no_parcel(town):
    with_net(town, [200, 700, 30_000, 750, 800]).use("ranking", benefit_threshold_cny=720 * MILLION, risk_threshold=0.2)
    sites, warnings, _ = outcome(town)
    assert high_benefit(sites) == "CDE"
    assert "one parcel" not in warnings


def test_a_split_of_risk_that_one_parcel_sets(town):
    town.sections = {"study": {"kind": "sites", "language": "zh"}}
    rows = [(9 * i, 0, f"{'甲乙丙丁戊'[i]},{n},{n * 100},{i + 2}") for i, n in enumerate([0, 2, 5, 6, 20])]
    town.use("sites", **located(town, "parcels", "name,soil_pollutants,population_density,uplift_cny", rows))
    _, warnings, lead = outcome(town)
    # Risks are (n / 20)²: 0, 0.01, 0.0625, 0.09 and 1.
    assert "若不计该地块，分界为 0.01，丙, 丁 的高低类别将改变" in warnings
    assert "风险的高低分界由 戊 一个地块决定，不超过 0.09 即算低风险" in lead


def test_a_risk_of_0_by_scaling_is_flagged_and_the_maximum_removes_it(town):
    sites, warnings, lead = outcome(with_net(town, [-800, -30, -120, -700, -60]))
    assert sites["risk"].tolist() == pytest.approx([0, 0, 3 / 9 * 3 / 4, 6 / 9 * 2 / 4, 1 / 9])
    assert sites["risk_zero_by_scaling"].tolist() == [1, 1, 0, 0, 0]
    assert "A 0.6 (rank 1 of 5)" in warnings
    assert "The risk of A, B is 0 only because" in lead
    assert sites.at["A", "advice"].startswith("Assess the risk")
    sites, warnings, lead = outcome(town.use("ranking", scale="max", ranges={"soil_pollutants": [2, 22]}))
    assert sites["risk"].tolist() == pytest.approx([0.5 * 0.6, 0.05 * 0.7, 0.2 * 0.9, 0.35 * 0.8, 0.1])
    assert "safe" not in warnings + lead


def test_a_true_0_is_not_flagged(town):
    town.sections = {"study": {"kind": "sites"}}
    rows = [(0, 0, "A,0,900,5"), (9, 0, "B,4,300,6"), (18, 0, "C,7,600,9")]
    town.use("sites", **located(town, "parcels", "name,soil_pollutants,population_density,uplift_cny", rows))
    assert outcome(town)[0]["risk_zero_by_scaling"].tolist() == [0, 1, 0]


@pytest.mark.parametrize(
    ("use", "texts"),
    [
        ("residential", ["城镇住宅用地", "二类居住用地", "其他普通商品住房用地", "R2", "Residential"]),
        ("commercial", ["商服用地", "商务金融用地", "零售商业用地", "B1", "office"]),
        ("industrial", ["工业用地", "工矿仓储用地", "M2", "Light Industry"]),
        ("商住", ["商住", "商住用地"]),
    ],
)
def test_names_of_uses(use, texts):
    assert {use_of(text) for text in texts} == {use}


def test_a_described_plan_holds_under_every_name_of_its_use(town):
    names = ["住宅", "住宅用地", "居住", "residential", "R2"]
    study_of(town, "plan,land_revenue_cny,uplift_cny", [f"{name},7000,300" for name in names])
    town.sections["plan"] = {"住宅": {"benefits": ["uplift"]}}
    assert outcome(town)[0]["net_benefit_cny"].tolist() == [300] * 5


def test_two_described_plans_of_one_use_each_keep_their_uplift(town):
    study_of(town, "plan", ["公园", "绿地"])
    estates = [(0, 0.5, "5000,200"), (20, 0.5, "5000,200")]
    town.use("housing", **located(town, "homes", "price (CNY/m2),floor_area_m2", estates))
    town.sections["plan"] = {"公园": {"redevelopment_uplift": 0.5}, "绿地": {"redevelopment_uplift": 0.2}}
    assert outcome(town)[0]["uplift_cny"].tolist() == pytest.approx([81_800 * 1.5, 81_800 * 1.2])


def market(town, header="土地用途"):
    study_of(town, "plan,area_m2,control_cost_cny", ["住宅;工业,200,5", "工业,300,5", "商业,400,5", "商业,500,5"])
    sales = [(0, 1, "9000,城镇住宅用地"), (0, 2, "8000,二类居住用地"), (0, 3, "7000,住宅")]
    sales += [(0, 0.1, "600,工业用地"), (0, 0.2, "700,工业用地"), (0, 0.3, "900,工矿仓储用地"), (0, 0.4, ",工业用地")]
    sales += [
        (20, 1, "500,工业用地"),
        (20, 0.1, "9500,住宅"),
        (40, 1, "6000,住宅"),
        (60, 1, "4000,"),
        (60, 2, "50,工业"),
    ]
    return town.use("land_prices", **located(town, "sales", f"price (CNY/m2),{header}", sales))


@pytest.mark.parametrize(("header", "keys"), [("土地用途", {}), ("class", {"use": "class"})])
def test_land_is_priced_by_sales_of_its_use(town, header, keys):
    result = soilgrid.run(market(town, header).use("land_prices", **keys).study)
    plans, warnings = result.tables["plans"], "\n".join(result.warnings)
    np.testing.assert_allclose(plans["land_revenue_cny"], [8000 * 200, 700 * 200, 500 * 300, np.nan, 4000 * 500])
    assert plans["land_price_basis"].tolist()[2:] == ["1 sale(s): industrial", "", "1 sale(s): use not stated"]
    assert "fewer than 3 sales (industrial) lie within 5000 m of B." in warnings
    assert "no commercial sale lies within 5000 m of C. Other uses do not compare" in warnings
    assert "1 of 12 sales lack a price" in warnings


def test_sales_without_uses_are_pooled_and_need_no_date(town):
    sales = [(0, 1, "900,2021"), (0, 2, "500,"), (0, 3, "300,2021"), (20, 1, "700,2021")]
    study_of(town, "plan,area_m2", ["住宅,200", "工业,300"])
    town.use("land_prices", date="year", **located(town, "sales", "price (CNY/m2),year", sales))
    assert outcome(town)[0]["land_revenue_cny"].tolist() == [500 * 200, 700 * 300]


def test_each_use_has_its_own_model_or_else_its_nearest_sales(town):
    random = np.random.default_rng(3)
    sales = [(x, y, f"{random.normal(8000, 80)},住宅") for x, y in random.uniform(-3, 3, (60, 2))]
    sales += [(x, 1, f"{price},工业") for x, price in [(0, 400), (1, 600), (2, 650)]]
    study_of(town, "plan,area_m2", ["住宅;工业,200", "工业,300"])
    town.use("land_prices", method="model", **located(town, "sales", "price (CNY/m2),use", sales))
    result = soilgrid.run(town.study)
    assert result.tables["plans"]["land_revenue_cny"][:2].tolist() == pytest.approx([8000 * 200, 600 * 200], rel=0.02)
    assert any("3 industrial sales are too few for a model" in text for text in result.warnings)


def test_a_blank_in_one_estate_leaves_out_that_estate_only(town):
    homes = [(0, 0.2, "20000,3000"), (0, 0.4, "15000,"), (0, 0.6, ",800"), (20, 0.5, "9000,"), (40, 0.5, "7000,500")]
    study_of(town, "plan,land_revenue_cny", ["住宅,40", "住宅,50", "住宅,60"])
    sites, warnings, _ = outcome(town.use("housing", **located(town, "homes", "price (CNY/m2),floor_area_m2", homes)))
    np.testing.assert_allclose(sites["uplift_cny"], [0.0818 * 6e7, np.nan, 0.0818 * 3.5e6])
    assert sites["incomplete"].tolist() == ["uplift", "", ""]
    assert "(rows 3, 4, 5)" in warnings
    assert "A (2/3), B (1/1)" in warnings


def test_a_blank_ndvi_or_area_does_not_erase_ecosystem_services(town):
    town.sections = {"study": {"kind": "sites"}}
    rows = [(0, 0, "A,5,300,住宅,2000,,0.75"), (0, 0, "A,,,公园,,pond,"), (9, 0, "B,2,700,公园,3000,pond,")]
    header = "name,soil_pollutants,population_density,plan,area_m2,ecosystem,ndvi"
    town.use("sites", **located(town, "parcels", header, rows))
    town.use("ecosystem", unit_value_cny_m2=0.4, national_ndvi=0.5, types={"pond": [2, 0, 0, 3, 0, 0, 0]})
    sites, warnings, _ = outcome(town)
    assert sites["ecosystem_cny"].tolist() == pytest.approx([2000 * 0.4 * (2 * 1.5 + 3), 3000 * 0.4 * 5])
    assert sites["incomplete"].tolist() == ["", "ecosystem"]
    assert "no value for B, so the national mean" in warnings
