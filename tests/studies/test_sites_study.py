import numpy as np
import pandas as pd
import pytest
import shapely
from affine import Affine
from builders import GK, ROOT, SOUTH, WEST, at, box
from scipy.integrate import quad

import soilgrid
from soilgrid.models import benefits, fit_hedonic
from soilgrid.models.regressions import fit_visits

HEADER = (
    "名称,x,y,面积(公顷),规划用途,土壤污染物数,地下水污染物数,管控成本(万元),地块收益(万元),就业人数,年访客量,生态系统"
)
ROWS = [
    (0, "A", "2,住宅,8,4,,,,,"),
    (10, "B", "1,公园,4,4,50,,10,1000,湿地 50%"),
    (20, "C", "1,住宅;公园,2,0,100,3000,5,2000,草原"),
    (30, "D", "3,工业,0,0,900,,,,"),
]


def table(town, name, header, rows):
    return {
        "path": town.table(name, "\n".join([header, *("{},{},".format(*at(x, y)) + rest for x, y, rest in rows)])),
        "crs": GK,
    }


def parcels(town, rows=ROWS):
    lines = ["{},{},{},{}".format(name, *at(x, 0), rest) for x, name, rest in rows]
    return town.use("sites", path=town.table("parcels", "\n".join([HEADER, *lines])), crs=GK)


@pytest.fixture
def city(town):
    town.sections = {"study": {"kind": "sites"}}
    people = town.raster(
        "people", [[40e3, 20e3, 10e3, 0]], transform=Affine(10_000, 0, WEST - 5000, 0, -10_000, SOUTH + 5000)
    )
    town.use("population", path=people, measure="count").use("ranking", salary_cny=60_000)
    town.use(
        "sensitive_sites",
        **table(town, "schools", "x,y,n", [(0, 1, "1"), (0.5, 0, "2"), (10, 0.9, "3"), (20, 1.01, "4")]),
    )
    town.use("ecological_zones", path=town.vector("zones", [box(10.9, 0, 15, 1), box(31.5, 0, 32, 1)]))
    town.use("enterprises", **table(town, "works", "x,y,n", [(0, 0.3, "1"), (20, 0.3, "2")]))
    town.use(
        "treatments",
        path=town.table("treatments", "名称,方量(m3),技术,单价(万元/m3)\nA,1000,异位固化/稳定化,\nA,500,,0.2"),
    )
    town.use(
        "housing",
        **table(
            town,
            "homes",
            "x,y,单价(万元/m2),建筑面积(m2)",
            [(0, 0.5, "2,10000"), (10, 0.5, "1,1000"), (30, 2, "1,1000")],
        ),
    )
    town.use(
        "land_prices",
        **table(town, "sales", "x,y,单价(万元/亩)", [(0, 2, "100"), (1, 2, "200"), (2, 2, "900"), (30, 2, "10")]),
    )
    answers = "月收入(元),单程交通费(元),单程自驾里程(km),园内花费(元),单程时间(min),游玩时间(h),游览次数\n"
    answers += "5220,5,,20,30,2,1\n0,,50,9,60,1,1"
    town.use("recreation", path=town.table("answers", answers)).use("plan.park", redevelopment_uplift=0.5)
    crops = [{"sown": 3, "price_cny_t": 2800, "yield_t_ha": 5}, {"sown": 1, "price_cny_t": 1400, "yield_t_ha": 10}]
    return parcels(town.use("ecosystem", crops=crops, ndvi=0.6, national_ndvi=0.4, rain_mm=1200, national_rain_mm=600))


def test_four_parcels_by_hand(city):
    result = soilgrid.run(city.study)
    found = result.tables["sites"].set_index("name").sort_index()
    # A visit costs (60 + 100) / 2 = 80. One equivalent is 14,000 / 7 CNY a hectare, or 0.2 a square metre.
    wetland = 5000 * 0.2 * (1.5 * 17.15 + 2 * 24.23 + 2.31)
    expected = {
        "population_density": [400, 200, 100, 0],
        "sensitive_sites": [2, 1, 0, 0],
        "ecological_zones": [0, 1, 0, 0],
        "enterprises": [1, 0, 1, 0],
        "source_strength": [1, 1 / 2, 5 / 12, 0],
        "vulnerability": [2 / 3, 2 / 3, 1 / 12, 0],
        "risk": [2 / 3, 1 / 3, 5 / 144, 0],
        "control_cost_cny": [1000 * 1000 + 500 * 2000, 5e5, 1e6, 9e6],
        "uplift_cny": [0.0818 * 2e8, 0.0818 * 1e7 * 1.5, 0, 0],
        "land_revenue_cny": [3000 * 2e4, 0, 3e7, 150 * 3e4],
        "jobs_cny": [0, 6e5, 0, 0],
        "recreation_cny": [0, 8e4, 0, 0],
        "ecosystem_cny": [0, wetland, 0, 0],
        "net_benefit_cny": [74_360_000, 1_407_000 + wetland, 29e6, -4.5e6],
        "zone_class": [1, 3, 4, 4],
        "rank": [1, 2, 3, 4],
    }
    pd.testing.assert_frame_equal(
        found[list(expected)], pd.DataFrame(expected, found.index), check_dtype=False, rtol=1e-9, atol=1e-6
    )
    park = result.tables["plans"].query("name == 'C'")["net_benefit_cny"].iloc[1]
    assert park == pytest.approx(3e5 + 1.6e5 + 2000 * (1.5 * 2.9 + 2 * 0.98 + 0.62) - 1e6)
    discounted = (
        soilgrid.run(city.use("ranking", horizon_years=2, discount_rate=0.25).study).tables["sites"].set_index("name")
    )
    assert discounted.at["B", "net_benefit_cny"] == pytest.approx(727_000 + 1.44 * (6.8e5 + wetland))


def test_a_benefit_without_data_is_missing_not_zero(city, tmp_path):
    del city.sections["housing"], city.sections["treatments"]
    soilgrid.run(city.study, tmp_path / "out")
    found = soilgrid.open_result(tmp_path / "out").tables["sites"].set_index("name")
    assert found["uplift_cny"].isna().all()
    assert found.loc["A", ["missing", "zone"]].tolist() == ["uplift control_cost", ""]
    assert found.at["D", "net_benefit_cny"] == pytest.approx(-4.5e6)


@pytest.mark.parametrize(
    ("rows", "advice"),
    [
        ([*ROWS, (40, "E", "-1,住宅,1,1,1,1,,,")], "row 6, column 面积.*negative"),
        ([*ROWS, (40, "E", "1,住宅,1,1,-5,1,,,")], "管控成本.*negative"),
        ([*ROWS, (40, "E", "1,公园,1,1,5,,,,人工湖")], "not a known ecosystem"),
        ([*ROWS, (40, "E", "1,机场,1,1,5,,,,")], "use that is not known"),
        ([*ROWS, (40, "A", "1,公园,1,1,5,,,,")], "name of another parcel"),
        (ROWS[:1], "lone parcel.*ranges"),
    ],
)
def test_mistakes(city, rows, advice):
    with pytest.raises(soilgrid.InputError, match=advice):
        soilgrid.run(parcels(city, rows).study)


def test_a_journey_is_not_free_for_want_of_a_column(city):
    header = "月收入(元),交通费(元),园内花费(元),单程时间(min),游玩时间(h),游览次数"
    city.table("answers", f"{header}\n5220,5,20,30,2,1")
    with pytest.raises(soilgrid.InputError, match="one_way_fare_cny"):
        soilgrid.run(city.study)
    city.table("answers", f"{header},单程自驾里程(km)\n5220,5,20,30,2,1,0")
    assert any("no column one_way_fare_cny" in text for text in soilgrid.run(city.study).warnings)


def test_a_scaled_ndvi_is_refused(city):
    city.table("parcels", "名称,x,y,面积(公顷),ndvi\nA,{},{},1,0.6\nB,{},{},1,6500".format(*at(0, 0), *at(10, 0)))
    with pytest.raises(soilgrid.InputError, match=r"row 3, column ndvi.*above 1"):
        soilgrid.run(city.study)


def test_money_needs_its_unit_and_a_lone_polygon_runs_on_reference_ranges(town):
    town.sections = {"study": {"kind": "sites"}}
    town.use("sensitive_sites", path=town.vector("schools", [shapely.Point(at(2.95, 1))]))
    town.use(
        "ranking",
        ranges={"soil_pollutants": [0, 10], "sensitive_sites": [0, 4]},
        risk_threshold=0.1,
        benefit_threshold_cny=0,
    )
    with pytest.raises(soilgrid.InputError, match="land_revenue has no unit"):
        soilgrid.run(
            town.use("sites", path=town.vector("a", [box(0, 0, 2, 2)], soil_pollutants=[5], land_revenue=[70])).study
        )
    found = soilgrid.run(
        town.use("sites", path=town.vector("b", [box(0, 0, 2, 2)], soil_pollutants=[5], land_revenue_cny=[70])).study
    )
    assert found.tables["sites"].loc[0, ["risk", "zone_class"]].tolist() == [0.125, 1]


@pytest.mark.parametrize("form", ["linear", "semi_log", "log"])
def test_the_hedonic_model_recovers_its_coefficients(form):
    random = np.random.default_rng(0)
    size, near = random.uniform(1, 4, 4000), random.integers(0, 2, 4000)
    index = 9 + 0.3 * (np.log(size) if form == "log" else size) - 0.1 * near + random.normal(0, 0.05 * size)
    fit = fit_hedonic(index if form == "linear" else np.exp(index), pd.DataFrame({"size": size, "near": near}), form)
    assert (np.abs(fit["coefficient"] - [9, 0.3, -0.1]) < 3 * fit["error"]).all()
    assert fit.at["near", "error"] == pytest.approx(2 * 0.05 * 7**0.5 / 4000**0.5, rel=0.05)


def test_consumer_surplus_of_a_known_demand():
    random = np.random.default_rng(1)
    cost = random.uniform(10, 150, 40_000)
    visits = random.poisson(np.exp(2 - 0.02 * cost))
    asked = random.choice(len(cost), 5000, p=visits / visits.sum())  # in the park, frequent visitors are met more often
    slope = fit_visits(visits[asked], pd.DataFrame({"cost": cost[asked]})).at["cost", "coefficient"]
    assert benefits.consumer_surplus(slope, 50) == pytest.approx(1 / 0.02, rel=0.06)
    assert benefits.consumer_surplus(-0.02, 50, 120) == pytest.approx(
        quad(lambda x: np.exp(2 - 0.02 * x), 50, 120)[0] / np.e
    )
    assert benefits.unit_value_from_profit([50, 30, 20], [0.4, 0.2, 0.1]) == pytest.approx(0.28)


def test_the_sample_city_shows_its_stigma():
    result = soilgrid.run(ROOT / "sample_data/sites/study.toml")
    assert result.tables["hedonic"]["coefficient"].iloc[-1] == pytest.approx(-0.06, abs=0.02)
    assert result.summary["recreation"]["consumer_surplus_cny"] == pytest.approx(1 / 0.022, rel=0.15)


def test_the_hedonic_model_on_wuhan_prices(shared):
    flats = soilgrid.read_table(shared / "data/wuhan_house_prices/wuhan_hp.csv")
    features = flats[["BuildingArea", "Fee", *flats.filter(regex=r"^d\.")]]
    fit = fit_hedonic(np.exp(flats["Price"].to_numpy()), features, places=flats.groupby(["x", "y"]).ngroup().to_numpy())
    np.testing.assert_allclose(
        fit["coefficient"], np.linalg.lstsq(np.c_[np.ones(4900), features], flats["Price"])[0], atol=1e-8
    )
    assert fit.at["Fee", "p"] < 0.01


def test_the_beijing_leases_as_parcels(shared, town):
    data = shared / "data/beijing"
    leases = pd.read_csv(data / "land_parcels_2003_2009.csv").eval("area_m2 = exp(lnarea)")
    town.sections = {"study": {"kind": "sites"}}
    town.use("sites", path=town.table("leases", leases[["x", "y", "area_m2"]].to_csv(index=False)), crs="EPSG:2436")
    town.use("sensitive_sites", path=str(data / "高德POI_医院.xlsx"), crs="GCJ-02", id="id")
    town.use("enterprises", path=str(data / "power_plants.csv"), crs="EPSG:4326")
    town.use(
        "land_prices",
        path=str(data / "land_parcels_2003_2009.csv"),
        crs="EPSG:2436",
        price="lnprice",
        log_price=True,
        method="model",
        date="year",
    )
    sites = soilgrid.run(town.study).tables["sites"]
    assert len(sites) == 1117
    assert sites["zone_class"].notna().all()
    assert 3 < sites["sensitive_sites"].mean() < 30
