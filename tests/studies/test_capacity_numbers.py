"""Every number of a capacity study, against by_hand/works*.py; and what must not change them."""

import numpy as np
import pandas as pd
import pytest
from affine import Affine
from builders import SOUTH, WEST
from by_hand import industrial_risk, works, works_ranges, works_tables
from by_hand.comparing import (
    assert_columns,
    assert_layers,
    assert_same_numbers,
    assert_some_layers,
    assert_table,
    in_order,
    with_degrees,
)
from scipy.stats import norm

import soilgrid

PERCENTILES = {"p05": 5, "p50": 50, "p95": 95}
AMOUNTS = ["area_m2", "volume_m3", "soil_t", "pollutant_kg"]
SIMULATED = {"volumes": AMOUNTS, "treatment": [*AMOUNTS, "excluded_m3", "all_m3"]}
RANGES = {name: [f"{own}_{end}" for own in columns for end in PERCENTILES] for name, columns in SIMULATED.items()}
RANGES["soil_to_treat"] = ["volume_m3", "volume_m3_p05", "volume_m3_p95"]


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    study = works.build(tmp_path_factory.mktemp("works") / "study")
    return soilgrid.run(study.use("capacity", simulations=400, next_samples=3, seed=5).study)


@pytest.fixture(scope="module")
def unsimulated(tmp_path_factory):
    return soilgrid.run(works.build(tmp_path_factory.mktemp("works") / "study").study)


@pytest.fixture
def study(tmp_path):
    return works.build(tmp_path / "study")


def test_every_layer(result):
    assert_layers(result, works.layers())


@pytest.mark.parametrize("by_hand", works_tables.TABLES, ids=lambda by_hand: by_hand.__name__)
def test_table(result, by_hand):
    assert_table(result.tables[by_hand.__name__], by_hand(), elsewhere=RANGES.get(by_hand.__name__, ()))


def test_no_table_is_left_out(result):
    assert set(result.tables) == {by_hand.__name__ for by_hand in works_tables.TABLES} | {"next_samples"}


def sampling_interval(by_field, percent):
    """Where a percentile of 400 fields may lie among 500 others: four standard errors of its rank.

    The 3,000 points and the lattice both count ground in small lots, for which 3% of the highest values is allowed.
    """
    rank_error = 4 * np.sqrt(percent * (100 - percent) * (1 / 400 + 1 / works_ranges.FIELDS))
    low, high = np.percentile(by_field, np.clip([percent - rank_error, percent + rank_error], 0, 100))
    lots = 0.03 * np.percentile(by_field, 95)
    return low - lots, high + lots


@pytest.mark.parametrize("name", SIMULATED)
def test_ranges_are_those_of_an_independent_simulation(result, name):
    for _, row in result.tables[name].iterrows():
        place = row["pollutant"], row["scenario"], row["top_cm"], row.get("removal_class")
        by_field = works_ranges.amounts_by_field()[place]
        for amount in SIMULATED[name]:
            for end, percent in PERCENTILES.items():
                low, high = sampling_interval(by_field[amount], percent)
                value = row[f"{amount}_{end}"]
                assert np.isnan(value) if np.isnan(low) else low <= value <= high, (place, amount, end, low, high)


def test_the_headline_adds_the_percentiles_of_the_depths(result):
    depths = result.tables["treatment"].query("pollutant == 'any' and scenario == 'optimistic'")
    grounds = ["all_m3", "volume_m3", "excluded_m3"]
    expected = [[depths[f"{ground}_{end}"].sum() for end in ("p50", "p05", "p95")] for ground in grounds]
    np.testing.assert_allclose(result.tables["soil_to_treat"][RANGES["soil_to_treat"]], expected)


def test_without_simulation_the_headline_is_the_outline(unsimulated):
    expected = works_tables.soil_to_treat().assign(volume_m3_p05=np.nan, volume_m3_p95=np.nan)
    assert_table(unsimulated.tables["soil_to_treat"], expected.assign(volume_m3=expected["outline_m3"]))


def test_suggested_samples_remove_the_doubt_that_they_claim_and_nearly_the_most(result):
    table = result.tables["next_samples"]
    assert_table(table, with_degrees(table[["x", "y"]]).assign(rank=[1, 2, 3]), elsewhere=["doubt_share"])
    places = table[["x", "y"]].to_numpy() - [WEST, SOUTH]
    for count in (1, 2, 3):
        removed = works_ranges.doubt_removed(places[:count])
        assert table["doubt_share"][count - 1] == pytest.approx(removed, rel=0.05)  # it is judged at 700 points
        best = max(works_ranges.doubt_removed([*places[: count - 1], centre]) for centre in works.CENTRES)
        assert removed > 0.95 * best


def test_treating_to_the_health_values(study):
    treatment = soilgrid.run(study.use("capacity", treat_to="health").study).tables["treatment"]
    parts = []
    for deposits in works.LAYERS:
        # Cadmium below the topsoil reaches nobody, and is outlined at its intervention value.
        values = {own: industrial_risk.control_values(own.risks.sum()).min() for own in deposits}
        held = {own: min(value, works.LIMITS[own.name]["intervention"]) for own, value in values.items()}
        parts.append(works_tables.treated({own: np.full(len(works.X), value) for own, value in held.items()}))
    assert_columns(treatment.query("scenario == 'health'"), pd.concat(parts))


@pytest.mark.parametrize(("buffer", "f2"), [("site", works.f2_by_sample().mean()), (0.64, 0.64)])
def test_class_1_land_has_its_own_limits_score_and_people(study, buffer, f2):
    del study.sections["health"]
    result = soilgrid.run(study.use("capacity", land_class=1, buffer_coefficient=buffer).study)
    f1 = works.F1["Cd"] + 0.5 * 0.4 * (0.2 - 0.1)
    expected = pd.DataFrame({"standard": [20, 47], "screening": 20, "intervention": 47})
    expected["target"] = expected["standard"] * (2 - f1) - 2.6 * (1 - f2)
    assert_columns(result.tables["targets"][:2], expected)
    # A child of 19.2 kg takes in, each day of 350 in a year: 200 mg by mouth, and more by the skin and as dust.
    skin_mg = 239 * 113.15**0.417 * 19.2**0.517 * 0.36 * 0.2 * 0.001
    dust_mg = 0.119 * 7.5 * 0.75 * (0.5 * 0.25 + 0.8 * 0.75)
    doses = 200 / 1e-3 + skin_mg / (1e-3 * 0.025) + dust_mg / (1e-5 * 14.5 / 61.8)
    assert_some_layers(result, {"hq_Cd": works.DEPOSITS[0].mg_kg * 1e-6 * doses * 350 / 365 / 19.2 / 0.5})


def test_farmland_goes_by_ph_and_kind_and_scores_its_use_highest(study):
    pixels, is_paddy = Affine(10, 0, WEST, 0, -10, SOUTH + 70), works.Y > 30
    ph = np.select([works.X < 40, works.X < 80, works.X < 120], [5.25, 6.25, 7.25], 8.25)
    samples = works.sample_table()[:12][["x", "y"]].assign(Cd=works.DEPOSITS[0].samples / 100)
    study.table("samples", samples.to_csv(index=False))
    study.use("soil", ph=study.raster("ph", ph.reshape(7, 17), transform=pixels), depth_cm=35)
    cover = study.raster("cover", (2 - is_paddy).reshape(7, 17), transform=pixels)
    study.use("land_cover", path=cover, classes={"paddy": [1], "cropland": [2]}).use("pollutant.Cd", background=0.12)
    del study.sections["pollutant.benzene"]
    result = soilgrid.run(study.use("capacity", standard="GB15618", buffer_coefficient=0.64).study)
    band, mg_kg = (ph - 5.25).astype(int), works.DEPOSITS[0].mg_kg / 100
    screening = np.where(is_paddy, np.take([0.3, 0.4, 0.6, 0.8], band), np.take([0.3, 0.3, 0.3, 0.6], band))
    intervention, f1 = np.take([1.5, 2, 3, 4], band), works.F1["Cd"] + 0.5 * 0.4 * (0.3 - 0.1)
    capacity = screening * (2 - f1) - mg_kg * 0.36
    expected = {
        "ph": ph,
        "screening_Cd": screening,
        "standard_class": 1 + (mg_kg > screening) + (mg_kg > intervention),
        "exceedance_Cd": works.DEPOSITS[0].chance(100 * screening),
        "capacity_general_Cd": capacity,
        "capacity_optimistic_Cd": intervention * (2 - f1) - mg_kg * 0.36,
        "capacity_mass_general_Cd": capacity * works.OPEN_M2 * 0.35 * works.DENSITY / 1000
        - works.DEPOSITS[0].staying_kg_a,
    }
    assert_some_layers(result, expected)
    assert set(result.summary["layers"]) <= {*expected, *works.layers()}


def test_a_model_that_the_samples_contradict_is_rescaled_to_their_count(study):
    # Without structure, each sample is foreseen by the mean logarithm of the 11 others, and a cell by that of all 12.
    study.use("pollutant.Cd", variogram=works.Spherical(0.04, 0, 1).keys)
    result = soilgrid.run(study.study)
    check = result.tables["exceedance_checks"].query("pollutant == 'Cd' and scenario == 'intervention'").iloc[0]
    logs = np.log(works.DEPOSITS[0].samples)
    others = norm((logs.sum() - logs) / 11, np.sqrt(0.04 * 12 / 11))
    assert check[["observed", "agrees"]].tolist() == [4, 0]
    assert check["expected"] == pytest.approx(others.sf(np.log(172)).sum())
    assert others.sf(np.log(172 * check["limit_factor"])).sum() == pytest.approx(4)
    chance = norm.sf(np.log(172 * check["limit_factor"]), logs.mean(), np.sqrt(0.04 * 13 / 12))
    assert_some_layers(result, {"exceedance_intervention_Cd": chance})


def test_the_order_of_the_rows_changes_nothing(result, tmp_path):
    study = works.build(tmp_path / "study", works.reported_samples().sample(frac=1, random_state=2))
    shuffled = soilgrid.run(study.use("capacity", simulations=400, next_samples=3, seed=5).study)
    by_sample = ["sample_results", "sample_indices"]
    assert_same_numbers(shuffled, result, but=by_sample)
    for name in by_sample:
        assert_columns(*(in_order(own.tables[name], "sample", "hq") for own in (shuffled, result)))


def test_units_change_nothing(unsimulated, tmp_path):
    samples = works.reported_samples()
    samples["Cd (μg/kg)"] = samples.pop("Cd") * 1000
    samples["benzene (μg/g)"] = samples.pop("benzene")
    samples["top (m)"], samples["bottom (m)"] = samples.pop("top_cm") / 100, samples.pop("bottom_cm") / 100
    study = works.build(tmp_path / "study", samples)
    del study.sections["pollutant.Cd"]["input_kg_a"]
    study.use("pollutant.Cd", input_mg_m2_a=4.5e6 / works.OPEN_M2.sum())
    assert_same_numbers(soilgrid.run(study.study), unsimulated)


def test_another_pollutant_changes_nothing_of_the_first(unsimulated, tmp_path):
    study = works.build(tmp_path / "study", works.sample_table().drop(columns="benzene"))
    del study.sections["pollutant.benzene"]
    alone = soilgrid.run(study.study)
    assert_some_layers(unsimulated, {name: alone.cells[name] for name in alone.summary["layers"] if "_Cd" in name})
    for name, table in alone.tables.items():
        if "pollutant" in table:
            assert_columns(unsimulated.tables[name].query("pollutant == 'Cd'"), table.query("pollutant == 'Cd'"))
