"""The rules that rank parcels, each on its limit and on both sides of it."""

from dataclasses import replace
from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from affine import Affine
from pyproj import CRS

from soilgrid.grid.raster import Raster
from soilgrid.messages import recording
from soilgrid.studies.shared.inputs import Census, PopulationGrid, Sales
from soilgrid.studies.sites.compute import _zoned, amenities, land_revenue, net_benefit, risk, splits, uplift
from soilgrid.studies.sites.inputs import (
    BENEFITS,
    Correction,
    Ecosystems,
    Estates,
    Indicators,
    LandMarket,
    Parcels,
    Questionnaire,
)
from soilgrid.studies.sites.schema import Ranking

GK, NAN = CRS(4547), np.nan


def parcels(count):
    """Points A, B and so on, 5 km apart."""
    return Parcels(np.array(list("ABCDEFGH"[:count])), shapely.points(5000 * np.arange(count), 0), GK)


def approx(values):
    return pytest.approx(values, nan_ok=True)


@pytest.mark.parametrize(
    ("values", "threshold", "set_by", "swayed"),
    [
        ([2, 3, 9, 100], 9, "D", "C"),  # a class by itself: one that moves is enough
        ([2, 6, 9, 13], 6, None, ""),  # otherwise it is not
        ([1, 2, 10, 11, 17, 30], 11, "F", "CD"),
        ([1, 2, 3, 10, 11, 17, 30], 11, "G", "DE"),  # a third of the others
        ([1, 2, 2.5, 3, 10, 11, 17, 30], 11, None, ""),  # less than a third
        ([-100, 2, 3, 8, 9], 0, "A", "BC"),
        ([-100, -9, -8, -2], 0, None, ""),
        ([0.4, 7], 0.4, "B", ""),
        ([0, 0, 0, 7], 0, None, ""),
        ([0, 0], 0, None, ""),
        ([-3, -3], 0, None, ""),
        ([0.4, 0.4], NAN, None, ""),
    ],
)
def test_whether_one_parcel_sets_the_split_of_benefit(values, threshold, set_by, swayed):
    table = pd.DataFrame({"name": parcels(len(values)).names, "net_benefit_cny": np.array(values, float)})
    split = splits.split(table, "net_benefit_cny", Ranking())
    assert (split.threshold, split.set_by, split.swayed) == (approx(threshold), set_by, set(swayed))


def test_risks_that_are_all_zero_have_no_split():
    assert np.isnan(splits.split(pd.DataFrame({"name": ["A", "B"], "risk": 0.0}), "risk", Ranking()).threshold)


def test_a_benefit_is_named_in_yuan_and_a_risk_is_not():
    table = pd.DataFrame({"name": ["A", "B"], "risk": [0.4, 0.7], "net_benefit_cny": [40.0, 70.0]})
    with recording() as journal:
        for name in ("risk", "net_benefit_cny"):
            splits.split(table, name, Ranking())
    assert [" CNY" in text for text in journal.warnings] == [False, True]


def test_a_parcel_on_a_threshold_is_low_and_each_zone_has_its_own_order():
    rows = {
        "both on the limit": (0.3, 50),
        "no benefit": (0.2, NAN),
        "no benefit, riskier": (0.6, NAN),
        "rewarding": (0.3, 60),
        "more rewarding": (0.1, 70),
        "risky": (0.4, 50),
        "as risky, poorer": (0.4, 20),
        "riskier": (0.5, 10),
        "both": (0.31, 51),
    }
    table = pd.DataFrame(rows, ["risk", "net_benefit_cny"]).T
    ranking = _zoned(table, 0.3, 50)
    assert ranking.index.tolist() == [list(rows)[row] for row in (8, 4, 3, 7, 5, 6, 0, 2, 1)]
    assert ranking["zone_class"].tolist() == approx([1, 2, 2, 3, 3, 3, 4, NAN, NAN])
    assert _zoned(table, NAN, 50)["zone_class"].isna().all()


def demand(term, coefficient, p):
    return pd.DataFrame({"coefficient": [coefficient], "p": [p]}, [term])


@pytest.mark.parametrize(
    ("visits", "slope", "p", "surplus_cny"),
    [(2, -0.04, 0.049, 25), (2, -0.04, 0.05, 0), (2, 0.04, 0.01, 0), (2, 0, 0.01, 0), (1, -0.04, 0.01, 0)],
)
def test_a_surplus_needs_repeated_visits_that_clearly_fall_with_cost(monkeypatch, visits, slope, p, surplus_cny):
    fitted_terms = []

    def fit_visits(_, terms):
        fitted_terms.extend(terms)
        return demand("cost_cny", slope, p)

    monkeypatch.setattr(amenities, "fit_visits", fit_visits)
    terms = pd.DataFrame({"cost_cny": [30, 30, 90, 70], "is_local": [0, 1, 1, NAN], "age": 40})
    visit = amenities.value_visit(Questionnaire("answers", np.array([1, visits, NAN, 5]), np.full(4, NAN), terms))
    assert (visit.cost_cny, visit.surplus_cny, visit.respondents) == approx((30, surplus_cny, 2))
    assert fitted_terms == (["cost_cny", "is_local"] if visits > 1 else [])


def test_a_blank_correction_is_the_national_mean_and_flags_only_the_plans_that_are_valued():
    ndvi = Correction(np.array([0.6, NAN, NAN, NAN, 0.6, -0.2]), NAN, 0.4)
    rain = Correction(np.array([900, 900, 900, 900, NAN, 900]), NAN, 600)
    outlines = gpd.GeoSeries(parcels(6).shapes, crs=GK)
    ecosystems = Ecosystems(0.5, np.arange(6), outlines, np.full((6, 7), 2.0), {"ndvi": ndvi, "rain_mm": rain})
    area_m2, wanted = np.array([30, 30, 30, NAN, 30, 30]), np.array([True, True, False, True, True, True])
    cny, is_flagged = amenities.ecosystem_services_cny(ecosystems, area_m2, parcels(6).names, wanted)
    assert is_flagged.tolist() == [False, True, False, False, True, False]
    # Each service is worth 30 CNY. NDVI scales five of them, and rain one.
    assert cny[[0, 1, 4]] == pytest.approx([225 + 45 + 30, 150 + 45 + 30, 225 + 30 + 30])
    assert amenities._ratio(ndvi, outlines)[[0, 5]] == pytest.approx([1.5, 0])
    assert amenities._ratio(Correction(ndvi.given, NAN, None), outlines).tolist() == [1] * 6


def estates(x_m, price_cny_m2):
    count = len(x_m)
    shapes, features = shapely.points(x_m, 0), pd.DataFrame(index=range(count))
    rows, floor_m2 = np.arange(count), np.full(count, 50.0)
    return Estates("estates", rows + 2, shapes, rows, np.array(price_cny_m2), floor_m2, features, None)


@pytest.mark.parametrize(
    ("form", "effect", "p", "rate"),
    [
        ("linear", -400, 0.049, 0.05),
        ("semi_log", np.log(0.8), 0.049, 0.25),
        ("semi_log", np.log(0.8), 0.05, 0.0818),
        ("semi_log", 0.2, 0.01, 0.0818),
        ("semi_log", 0, 0.01, 0.0818),
    ],
)
def test_the_guidelines_uplift_holds_unless_prices_are_clearly_lower(form, effect, p, rate):
    hedonic = uplift.Hedonic(form, 30, demand("near_a_parcel", effect, p))
    assert uplift._rate(estates([0], [8000]), hedonic) == pytest.approx(rate)


def test_an_uplift_is_whole_partial_unknown_or_none_by_the_estates_nearby():
    housing = estates([100, 5100, 5200, 10_100], [2000, 4000, NAN, NAN])
    with recording() as journal:
        result = uplift.estimate_uplift(housing, parcels(4), np.array([0, 1]), 300)
    assert result.cny == approx([8180, 16_360, NAN, 0])
    assert result.lacks_estates.tolist() == [False, True, False, False]
    (warning,) = journal.warnings
    assert "(rows 4)" in warning and warning.endswith(": B (1/2).") and not journal.notes
    with recording() as journal:
        uplift.estimate_uplift(estates([2500], [2000]), parcels(2), np.array([0, 1]), 2600)
    assert "1 estates count for more than one" in journal.notes[0]


def test_land_is_priced_by_its_own_use_and_failing_that_by_sales_that_state_none():
    sold = [(0, 900, "residential"), (10, 700, "residential"), (20, 200, "residential"), (30, 5, "residential")]
    sold += [(40, 77, ""), (5000, 600, "residential"), (5010, 88, ""), (10_000, 300, ""), (10_010, 50, "industrial")]
    sold += [(15_000, 60, "industrial")]
    x_m, price, uses = (np.array(column) for column in zip(*sold, strict=True))
    sales = Sales("sales", np.column_stack([x_m, np.zeros(10)]), price, np.zeros(10))
    market = LandMarket(sales, np.ones(10, bool), uses, "use", False, 3, 500)
    plans = SimpleNamespace(parcel=np.array([0, 1, 2, 3, 2, 0]), use=pd.Series(["residential"] * 4 + ["", "park"]))
    with recording() as journal:
        prices = land_revenue.price_land(market, parcels(4), plans, np.arange(6) < 5)
    assert prices.cny_m2 == approx([700, 600, 300, NAN, 175, NAN])
    bases = [basis and (basis.use, basis.compared) for basis in prices.basis]
    assert bases == [("residential", 3), ("residential", 1), (None, 1), None, ("", 2), None]
    said = " ".join(journal.warnings)
    assert "pooled for C," in said and "fewer than 3 sales (residential) lie within 500 m of B, C." in said
    assert "of C. Sales that state no use" in said and "of D. Other uses do not compare" in said


def test_a_plan_without_benefits_costs_its_control_and_one_without_data_has_no_net_benefit():
    amounts = pd.DataFrame(NAN, range(4), [*BENEFITS, "control_cost"])
    amounts = amounts.assign(uplift=[70, 70, NAN, 70], jobs=[11, 11, NAN, NAN], control_cost=[20, 20, 20, NAN])
    applies = pd.DataFrame(False, range(4), amounts.columns)
    applies = applies.assign(uplift=[True, False, True, True], jobs=[True, False, False, True], control_cost=True)
    options, names = Ranking(horizon_years=3), parcels(4).names
    with recording() as journal:
        balance = net_benefit._balance(amounts, applies, names, options)
    assert balance["net_benefit_cny"].tolist() == approx([83, -20, NAN, NAN])
    assert balance["jobs_cny"].tolist() == approx([11, 0, 0, NAN])
    assert balance["missing"].tolist() == ["", "", "uplift", "jobs control_cost"]
    assert ["no net benefit" in text for text in journal.warnings] == [False, False, True]
    with recording() as journal:
        free = net_benefit._balance(amounts.assign(control_cost=NAN)[:2], applies[:2], names[:2], options)
    assert free["net_benefit_cny"].tolist() == [103, 0]
    assert journal.warnings == ["No parcel has data for control_cost_cny; the net benefit leaves that out."]


def test_values_beyond_a_reference_range_count_as_its_ends():
    given = {"soil_pollutants": np.array([1.0, 4, 30]), "sensitive_sites": np.array([4.0, 2, 8])}
    options = Ranking(scale="max", ranges={"soil_pollutants": [2, 10]})
    table, ranges = risk.assess_risk(parcels(3), Indicators(given, None, None, [], None, None), options)
    assert ranges == {"soil_pollutants": (2, 10), "sensitive_sites": (0, 8)}
    assert table["risk"].tolist() == pytest.approx([0, 0.25 * 0.25, 1])
    assert not table["risk_zero_by_scaling"].any()


def test_a_risk_of_zero_by_scaling_is_told_its_rank_by_the_maximum():
    given = {"soil_pollutants": np.array([4.0, 5, 8]), "sensitive_sites": np.array([9.0, 3, 12])}
    with recording() as journal:
        table, _ = risk.assess_risk(parcels(3), Indicators(given, None, None, [], None, None), Ranking())
    assert table["risk_zero_by_scaling"].tolist() == [1, 1, 0]
    assert "A 0.38 (rank 2 of 3), B 0.16 (rank 3 of 3)" in journal.warnings[0]


def density(population, east_m):
    """In a square of 1 km² whose east edge is given."""
    buffers = gpd.GeoDataFrame(geometry=[shapely.box(east_m - 1000, 0, east_m, 1000)], crs=GK)
    return risk._people_km2(population, buffers, np.array(["A"])).item()


@pytest.mark.parametrize(("east_m", "people_km2"), [(2000, 400), (2240, 304), (2250, NAN)])
def test_a_census_must_cover_over_three_quarters_of_a_buffer(east_m, people_km2):
    census = Census("census", np.array([shapely.box(0, 0, 2000, 1000)]), np.array([4e-4]))
    assert density(census, east_m) == approx(people_km2)


@pytest.mark.parametrize(
    ("is_count", "east_m", "people_km2"), [(True, 2000, 400), (True, 2010, 396), (False, 2010, 100), (True, 2030, NAN)]
)
def test_a_population_raster_must_reach_over_nearly_all_of_a_buffer(is_count, east_m, people_km2):
    raster = Raster.of_array(np.full((2, 4), 100.0), Affine(500, 0, 0, 0, -500, 1000), GK)
    assert density(PopulationGrid("people", raster, is_count), east_m) == approx(people_km2)


def test_the_hedonic_model_takes_complete_estates_and_marks_those_near_any_parcel(monkeypatch):
    fitted = []

    def fit_hedonic(price, terms, *_):
        fitted.extend(zip(price, terms["near_a_parcel"], strict=True))
        return demand("near_a_parcel", -500, 0.01)

    monkeypatch.setattr(uplift, "fit_hedonic", fit_hedonic)
    housing = estates([100, 2000, 2100, 2200], [2000, 4000, NAN, 3000])
    housing = replace(housing, features=pd.DataFrame({"age": [5, 6, 7, NAN]}), hedonic_form="linear")
    result = uplift.estimate_uplift(housing, parcels(2), np.arange(2), 300)
    assert fitted == [(2000, True), (4000, False)] and result.hedonic.rows == 2
    assert result.cny == approx([500 * 50, 0])


@pytest.mark.parametrize(
    ("sold", "plan", "use"),
    [
        ("industrial", "park", "park"),
        ("hotel", "hotel", "hotel"),
        ("hotel", "park", ""),
        ("", "", ""),
        ("", "park", ""),
    ],
)
def test_sales_are_matched_by_use_if_any_of_their_uses_is_known_or_planned(sold, plan, use):
    market = LandMarket(SimpleNamespace(source="sales"), np.array([True]), np.array([sold]), "use", False, 3, 500)
    plans = SimpleNamespace(use=pd.Series([plan]))
    assert land_revenue._planned_uses(market, plans, np.array(["A"]), np.array([True])).tolist() == [use]


def test_a_raster_of_ecological_zones_counts_as_one_or_none():
    codes = Raster.of_array(np.array([[7.0, 3, 3, 3]]), Affine(2500, 0, -2400, 0, -2500, 1250), GK)
    indicators = Indicators({}, None, SimpleNamespace(layer=codes, classes=[7]), [], None, None)
    assert risk._measure("ecological_zones", indicators, parcels(2), 400).tolist() == [1, 0]
    assert np.isnan(risk._measure("enterprises", indicators, parcels(2), 400)).all()
