"""Every number of a regional study, against by_hand/valley*.py; and what must not change them."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import shapely
from builders import GK, at, box
from by_hand import valley, valley_risk, valley_standards, valley_tables
from by_hand.comparing import (
    assert_columns,
    assert_layers,
    assert_same_numbers,
    assert_some_layers,
    assert_table,
    with_degrees,
)
from by_hand.valley import AREA_KM2, CENTRES, PLACES, VARIOGRAM
from by_hand.valley_risk import INPUTS, ensemble_classes, ensemble_irc, risk_class
from pyproj import CRS
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import erfc
from scipy.stats import spearmanr

import soilgrid
from soilgrid.grid.lattice import Cells
from soilgrid.studies.shared.compute.land_value import value_land

MEMBERS = 3000
FOUR_ERRORS = 4 * np.sqrt(1 / MEMBERS + 1 / valley_risk.MEMBERS)  # of a difference of means, in standard deviations
PROBABILITIES = [f"risk_class_probability_{number}" for number in (1, 2, 3, 4)]
ENSEMBLE_LAYERS = ["risk_class_confidence", *PROBABILITIES, "sampling_doubt", "irc_p05", "irc_p95"]


def with_every_section(study, sales):
    factors = {"weight_factor": valley_risk.WEIGHT_FACTOR, "share_factor": valley_risk.SHARE_FACTOR}
    study.use("confidence", members=MEMBERS, next_samples=3, seed=6, **factors)
    return valley.use_table(study, "land_prices", sales, date="year")


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    study = valley.build(tmp_path_factory.mktemp("valley") / "study")
    return soilgrid.run(with_every_section(study, valley.sales_table()).study)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return soilgrid.run(valley.build(tmp_path_factory.mktemp("valley") / "study").study)


@pytest.fixture
def study(tmp_path):
    return valley.build(tmp_path / "study")


def assert_mean_of(value, by_member, name):
    """To within sampling error; and 0.2% of the largest member, for what is too rare to have been drawn."""
    slack = FOUR_ERRORS * by_member.std(axis=0) + 0.002 * by_member.max()
    np.testing.assert_array_less(abs(value - by_member.mean(axis=0)), slack, name)


def assert_quantile_of(value, by_member, share, name):
    slack = FOUR_ERRORS * np.sqrt(share * (1 - share))
    low, high = np.quantile(by_member, [share - slack, share + slack], axis=0)
    assert np.all((low - 1e-9 <= value) & (value <= high + 1e-9)), (name, value, low, high)


def test_every_layer(result):
    expected = valley_risk.layers() | valley_risk.value_layers()
    assert set(result.summary["layers"]) == {*expected, *ENSEMBLE_LAYERS}
    assert_some_layers(result, expected)


@pytest.mark.parametrize("by_hand", valley_tables.TABLES, ids=lambda by_hand: by_hand.__name__)
def test_table(result, by_hand):
    assert_table(result.tables[by_hand.__name__], by_hand())


def test_no_table_is_left_out(result):
    below = {"zones", "priority_areas", "sensitivity", "next_samples"}
    assert set(result.tables) == {by_hand.__name__ for by_hand in valley_tables.TABLES} | below


def test_the_ensemble_layers_are_those_of_an_independent_one(result):
    cells, classes = result.cells, ensemble_classes(*INPUTS)
    assert_mean_of(cells["risk_class_confidence"], classes == risk_class(), "confidence")
    for number, name in enumerate(PROBABILITIES, 1):
        assert_mean_of(cells[name], classes == number, name)
    assert_mean_of(cells["sampling_doubt"], ensemble_classes(*INPUTS[:2]) != risk_class(), "doubt")
    assert_quantile_of(cells["irc_p05"], ensemble_irc(*INPUTS), 0.05, "irc_p05")
    assert_quantile_of(cells["irc_p95"], ensemble_irc(*INPUTS), 0.95, "irc_p95")


def test_zones(result):
    table, ranges = result.tables["zones"], {"area_km2_p05": 0.05, "area_km2_p95": 0.95}
    assert_table(table, valley_tables.zones(result.cells["risk_class_confidence"]), elsewhere=ranges)
    areas_km2 = np.column_stack([(ensemble_classes(*INPUTS) == number) @ AREA_KM2 for number in (1, 2, 3, 4)])
    for name, share in ranges.items():
        assert_quantile_of(table[name], areas_km2, share, name)


def test_priority_areas(result):
    assert_table(result.tables["priority_areas"], valley_tables.priority_areas(result.cells["risk_class_confidence"]))


def test_sensitivity(result):
    table = result.tables["sensitivity"]
    assert_table(table, pd.DataFrame({"area_share": table["changed_km2"] / (3.51 * 2.3)}), elsewhere=["changed_km2"])
    assert sorted(table["input"][:-1]) == sorted(INPUTS) and table["changed_km2"][:-1].is_monotonic_decreasing
    for name, changed_km2 in zip(table["input"], table["changed_km2"], strict=True):
        classes = ensemble_classes(*INPUTS) if name == "all" else ensemble_classes(name)
        assert_mean_of(changed_km2, (classes != risk_class()) @ AREA_KM2, name)


def test_each_suggested_sample_removes_the_most_doubt_that_is_left(result):
    doubt_km2 = result.cells["sampling_doubt"].to_numpy() * AREA_KM2
    inside, chosen, rows = ~valley.IS_SLIVER, [], []

    def removed(cells):
        before, after = (VARIOGRAM.solve(np.vstack([PLACES, CENTRES[own]]), CENTRES)[2] for own in ([], cells))
        return (doubt_km2 * inside) @ (1 - after / before) / doubt_km2.sum()

    for rank in (1, 2, 3):
        candidates = set(np.flatnonzero(inside & (doubt_km2 > 0))) - set(chosen)
        chosen.append(max(candidates, key=lambda cell: removed([*chosen, cell])))
        rows.append((rank, *CENTRES[chosen[-1]], removed(chosen)))
    expected = pd.DataFrame(rows, columns=["rank", "x", "y", "doubt_share"])
    assert_table(result.tables["next_samples"], with_degrees(expected))


@pytest.mark.parametrize("scale", ["robust", "standard"])
def test_the_other_scales(study, scale):
    result = soilgrid.run(study.use("risk", scale=scale).study)
    expected = valley_risk.risk(scale) | {"risk_class": risk_class(scale)}
    if scale == "standard":
        expected |= {f"screening_index_{name}": valley_risk.screening_index(name) for name in valley.MG_KG}
    assert_some_layers(result, expected)
    assert set(result.summary["layers"]) == {*expected, *valley_risk.layers()}


def test_the_layers_that_stand_in_for_others(study):
    hamlets = [shapely.Point(at(*place)) for place in [(0.1, 2.1), (0.2, 2.2), (0.3, 2.2), (1.2, 1.7), (1.3, 1.6)]]
    study.use("settlements", path=study.vector("hamlets", hamlets))
    study.use(
        "pollutant.PFOA", concentration=valley.by_cell(study, "pfoa", valley.DENSITY), toxicity_weight=3, kd_l_kg=2
    )
    result = soilgrid.run(study.study)
    unit_uptake = valley.indicators()["k3_Cd"] / valley.UPTAKE["Cd"]
    counts = np.bincount([0, 0, 0, 10, 10], minlength=40)
    assert_some_layers(result, {"settlement_count": counts, "unit_uptake": unit_uptake})


def test_kriged_logarithms_give_a_cells_mean_and_its_error(study):
    study.use("interpolation", transform="log")
    for name in valley.MG_KG:
        study.use(f"pollutant.{name}", variogram=VARIOGRAM.keys)
    weights, lagrange, variance = VARIOGRAM.solve(PLACES, valley.POINTS)
    mean = np.exp(np.log(valley.MG_KG["Pb"]) @ weights + variance / 2 - lagrange).reshape(40, 16).mean(axis=1)
    error = mean * np.sqrt(np.exp(np.diag(valley.block_error_covariance())) - 1)
    assert_some_layers(soilgrid.run(study.study), {"concentration_Pb": mean, "concentration_error_Pb": error})


def test_k2_under_steady_rain_is_the_closed_form(town):
    # Loam, by Carsel and Parrish, drains 0.2 cm a day at the water content where that is its conductivity.
    m = 1 - 1 / 1.56
    saturation = brentq(lambda own: 24.96 * own**0.5 * (1 - (1 - own ** (1 / m)) ** m) ** 2 - 0.2, 0.01, 1)
    travel_cm = 0.2 * 365 / (0.078 + (0.43 - 0.078) * saturation + 1.45 * 3.5)
    spread_cm = 2 * np.sqrt(3 * travel_cm)

    def front(depth_cm, start_cm):
        """Van Genuchten and Alves' solution under a flux boundary, for a step that began at that depth."""
        mirrored = (depth_cm + start_cm + travel_cm) / spread_cm
        reflection = np.sqrt(travel_cm / 3 / np.pi) * np.exp(-(mirrored**2))
        reflection -= (1 + (depth_cm + start_cm + travel_cm) / 3) * erfc(mirrored) / 2
        return erfc((depth_cm - start_cm - travel_cm) / spread_cm) / 2 + np.exp(depth_cm / 3) * reflection

    left = quad(lambda depth_cm: front(depth_cm, 25) - front(depth_cm, 0), 0, 25)[0] / 25
    town.use("leaching", weather=town.table("weather", "rain_cm,pet_cm\n" + "0.2,0\n" * 365), dispersivity_cm=3)
    town.use("soil", sand=42, silt=38, clay=20, bulk_density=1.45, depth_cm=25).use("pollutant.Cd", kd_l_kg=3.5)
    np.testing.assert_allclose(soilgrid.run(town.study).cells["k2_Cd"], 1 - left, rtol=0.01)  # nodes are discrete


def test_control_gives_back_what_the_hazard_took_from_the_price(study):
    hazard = valley_risk.risk()["hazard"]
    price, clean = 3200 * np.exp(-0.9 * hazard), np.median(hazard[risk_class() == 1])
    result = soilgrid.run(valley.use_table(study, "land_prices", valley.sales_table(price), date="year").study)
    assert_some_layers(result, {"land_value": price})
    controlled = np.where(risk_class() == 4, 3200 * np.exp(-0.9 * np.minimum(hazard, clean)), price)
    np.testing.assert_allclose(result.cells["land_value_controlled"], controlled, rtol=0.01)  # the effect is estimated


def test_the_last_digits_of_the_hazard_do_not_move_land_values():
    random, cells = np.random.default_rng(4), Cells.overlapping(box(0, 0, 12, 12), 1000, CRS(GK))
    hazard, xy = random.random(144), np.array(at(*random.uniform(0, 12, (2, 300)))).T
    price = 900 * np.exp(-0.8 * hazard[cells.locate(*xy.T)] + random.normal(0, 0.2, 300))
    sales = SimpleNamespace(source="sales.csv", xy=xy, price_cny_m2=price, year=np.zeros(300))
    layers = {"risk_class": np.ceil(3 * hazard), "road_km": random.random(144)}
    first, second = (
        value_land(sales, layers | {"hazard": hazard + off}, cells) for off in (0, 1e-14 * random.random(144))
    )
    assert first.model.effect == pytest.approx(-0.8, abs=0.15)
    np.testing.assert_allclose(first.today, second.today, rtol=1e-12)


def test_cells_far_from_every_sale_have_no_value(study):
    sales = valley.sales_table().query(f"y < {at(0, 1.5)[1]}")
    result = soilgrid.run(valley.use_table(study, "land_prices", sales, date="year").study)
    cells, sold, far = result.cells, valley.ROW > 1, valley.ROW == 0
    np.testing.assert_allclose(cells["land_value"][sold], valley.PRICE_CNY_M2[sold])
    assert cells["land_value_extrapolated"][sold | far].tolist() == far[sold | far].tolist()
    assert cells[["land_value", "value_class", "priority"]][far].isna().all(axis=None)
    # The first priority area is cells 1, 9 and 17. The far one has no part in its mean, and the others are whole.
    assert result.tables["priority_areas"]["land_value"][0] == pytest.approx(cells["land_value"][[9, 17]].mean())


def test_hints_are_rank_correlations_with_the_true_strengths(study):
    random, sources = np.random.default_rng(1), valley.indicators()
    under = {"industry": "diffusion", "traffic": "road_km", "agriculture": "farmland_km2", "domestic": "settlement_km2"}
    under = pd.DataFrame({name: sources[layer][valley.OWN_CELL] for name, layer in under.items()})
    strengths = (4 * under[["traffic", "agriculture"]].to_numpy() + random.uniform(0, 1, (72, 2))) ** 2
    profiles = pd.DataFrame({"Cd": [0, 0.8], "Pb": [70, 0], "Zn": [40, 25], "Cu": [9, 30], "Ni": [12, 14]})
    valley.use_table(study, "samples", valley.sample_table().assign(**strengths @ profiles), pollutants=["Cd", "Pb"])
    hints = soilgrid.run(study.use("apportionment", factors=2, bootstraps=0).study).tables["source_hints"]
    assert list(hints.select_dtypes("number")) == ["factor", *under] and hints["factor"].tolist() == [1, 2]
    expected = spearmanr(strengths, under).statistic[:2, 2:]
    found = hints.sort_values("traffic", ascending=False)[list(under)]
    np.testing.assert_allclose(found, expected, atol=0.03)  # the strengths are fitted


def test_land_class_changes_the_judgement_of_built_land_and_no_zone(study):
    result = soilgrid.run(study.use("standard", land_class=1).study)
    expected = valley_risk.layers() | valley_standards.layers(land_class=1)
    assert (expected["standard_class"] != valley_standards.layers()["standard_class"]).any()
    assert_layers(result, expected | {"protected_exceeding": (risk_class() == 1) & (expected["standard_class"] > 1)})


def test_the_order_of_the_rows_changes_nothing(result, study):
    valley.use_table(study, "samples", valley.sample_table().sample(frac=1, random_state=2))
    study.vector("sensitive_sites", valley.SCHOOLS[::-1])
    shuffled = with_every_section(study, valley.sales_table().sample(frac=1, random_state=3))
    assert_same_numbers(soilgrid.run(shuffled.study), result)


def test_units_change_nothing(plain, study):
    samples = valley.sample_table()
    samples["Cd (μg/kg)"], samples["Pb (g/kg)"] = samples.pop("Cd") * 1000, samples.pop("Pb") / 1000
    valley.use_table(study, "samples", samples)
    study.use("population", path=valley.by_cell(study, "people_km2", valley.PEOPLE * 4), measure="density")
    study.use("soil", bulk_density={"path": valley.by_cell(study, "kg", valley.DENSITY * 1000), "unit": "kg/m3"})
    study.use("leaching", drainage_mm={"path": valley.by_cell(study, "cm", valley.DRAINAGE_MM / 10), "unit": "cm"})
    wind = pd.DataFrame(np.array(valley.WIND) * [1, 3.6], columns=["direction", "speed (km/h)"])
    study.table("wind", wind.to_csv(index=False))
    assert_same_numbers(soilgrid.run(study.study), plain)


def test_another_pollutant_changes_nothing_of_the_first(plain, study):
    del study.sections["pollutant.Pb"]
    alone = soilgrid.run(valley.use_table(study, "samples", valley.sample_table().drop(columns="Pb")).study)
    own = [name for name in alone.summary["layers"] if name.endswith("_Cd")]
    assert_some_layers(plain, {name: alone.cells[name] for name in [*own, "vulnerability"]})
    for name in ("samples_over", "exceedance_checks"):
        assert_columns(plain.tables[name].query("pollutant == 'Cd'"), alone.tables[name])
