"""Every number of a study of sites, against by_hand/brownfields.py; and what must not change them."""

import pandas as pd
import pytest
from builders import at, box
from by_hand import brownfields
from by_hand.brownfields import ANSWERS, ESTATES, SALES, TREATMENTS, north_of_parcels, use_parcels, use_table
from by_hand.comparing import assert_columns, assert_table, in_order, numeric_columns

import soilgrid


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return soilgrid.run(brownfields.build(tmp_path_factory.mktemp("brownfields") / "study").study)


@pytest.fixture
def study(tmp_path):
    return brownfields.build(tmp_path / "study")


def by_name(result):
    return result.tables["sites"].set_index("name").loc[brownfields.NAMES]


def assert_same_tables(result, other):
    assert result.tables.keys() == other.tables.keys()
    for name, table in result.tables.items():
        order = ["name", "plan"] if name == "plans" else []
        assert_table(in_order(table, *order), in_order(other.tables[name], *order))


@pytest.mark.parametrize("by_hand", brownfields.TABLES, ids=lambda by_hand: by_hand.__name__)
def test_table(result, by_hand):
    assert_table(result.tables[by_hand.__name__], by_hand())


def test_no_table_is_left_out(result):
    assert set(result.tables) == {by_hand.__name__ for by_hand in brownfields.TABLES}


def test_every_layer(result):
    layers, expected = pd.DataFrame({name: result.grid[name] for name in result.summary["layers"]}), brownfields.sites()
    assert set(layers) == numeric_columns(expected) - {"rank", "risk_zero_by_scaling"}
    assert_table(layers, expected[layers.columns])


def test_given_thresholds_move_the_zones_and_the_ranks(study):
    thresholds = {"risk_threshold": 0.005, "benefit_threshold_cny": 2e7}
    expected = brownfields.sites(**thresholds)
    assert expected["name"].tolist() != brownfields.sites()["name"].tolist()
    assert_table(soilgrid.run(study.use("ranking", **thresholds).study).tables["sites"], expected)


@pytest.mark.parametrize("scale", ["min_max", "max"])
def test_scales_and_reference_ranges(study, scale):
    ranges = {"soil_pollutants": [2, 10], "population_density": [5300, 12_000]}
    result = soilgrid.run(study.use("ranking", scale=scale, ranges=ranges).study)
    assert_columns(by_name(result), brownfields.risks(scale, **ranges))


@pytest.mark.parametrize("form", ["linear", "log"])
def test_the_other_hedonic_forms(study, form):
    result = soilgrid.run(study.use("housing", hedonic=form).study)
    assert_table(result.tables["hedonic"], brownfields.hedonic(form))
    assert by_name(result)["uplift_cny"]["Foundry"] == pytest.approx(brownfields.uplift_cny(form)[3])


def test_land_priced_by_the_model_is_at_the_latest_years_level(study):
    # Four sales at each place let the forest learn its price exactly. Prices rose by a quarter between the years.
    sales = [(2020, 0.8 * 1.1), (2020, 0.8 / 1.1), (2023, 1.3), (2023, 1 / 1.3)]
    rows = [(*at(x / 2, 0), year, (1200 + 35 * x) * times) for x in range(51) for year, times in sales]
    table = pd.DataFrame(rows, columns=["x", "y", "year", "price"])
    plans = soilgrid.run(use_table(study, "land_prices", table, method="model", date="year").study).tables["plans"]
    price_cny_m2 = 1200 + 350 * pd.Series(range(6), brownfields.NAMES)
    expected = (price_cny_m2 * brownfields.AREA_M2)[plans["name"]] * (plans["plan"] != "park").to_numpy()
    assert plans["land_revenue_cny"].tolist() == pytest.approx(expected.tolist())


def test_the_order_of_the_rows_changes_nothing(result, study):
    use_parcels(study, brownfields.parcel_table().iloc[[4, 2, 5, 0, 3, 1]])
    tables = {"treatments": TREATMENTS, "recreation": ANSWERS}
    tables |= {"housing": north_of_parcels(ESTATES), "land_prices": north_of_parcels(SALES)}
    for section, table in tables.items():
        use_table(study, section, table.sample(frac=1, random_state=2))
    assert_same_tables(soilgrid.run(study.study), result)


def test_units_change_nothing(result, study):
    def converted(table, column, header, factor):
        return table.drop(columns=column).assign(**{header: table[column] * factor})

    use_parcels(study, brownfields.parcel_table().assign(**{"area (亩)": brownfields.AREA_M2.to_numpy() * 0.0015}))
    use_table(study, "treatments", converted(TREATMENTS, "price (CNY/m3)", "price (万元/m3)", 1e-4))
    use_table(study, "housing", converted(north_of_parcels(ESTATES), "price", "price (万元/m2)", 1e-4))
    use_table(study, "land_prices", converted(north_of_parcels(SALES), "price", "price (万元/亩)", 1 / 15))
    use_table(study, "recreation", converted(ANSWERS, "one_way_hours", "单程时间(min)", 60))
    assert_same_tables(soilgrid.run(study.study), result)


def test_splitting_a_treatment_in_two_changes_nothing(result, study):
    parts = [TREATMENTS.assign(volume_m3=TREATMENTS["volume_m3"] * share) for share in (0.3, 0.7)]
    assert_same_tables(soilgrid.run(use_table(study, "treatments", pd.concat(parts)).study), result)


def test_another_parcel_or_plan_changes_no_amount_of_the_first(result, study):
    parcels = brownfields.parcel_table()
    parcels.loc[2, "plan"] = "park"
    shape = box(12.4, -0.1, 12.6, 0.1)
    other = parcels[:1].assign(name="Yard", shape=[shape], soil_pollutants=40, control_cost_cny=3e6)
    found = soilgrid.run(use_parcels(study, pd.concat([parcels, other])).study)
    assert_table(found.tables["plans"][:-1], result.tables["plans"].query("plan != 'commercial'"))
