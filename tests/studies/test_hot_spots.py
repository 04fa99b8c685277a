"""Capacity studies of ground that no stationary lognormal field describes. Sites are 200 x 200 x 1 m."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from builders import SOUTH, WEST
from synthetic_sites import CELL_M, FAMILIES, XY, site, trial

import soilgrid

RANDOM = np.random.default_rng(11)
GRID = (np.mgrid[:11, :11].reshape(2, -1).T + 0.5 + RANDOM.uniform(-0.1, 0.1, (121, 2))) * 200 / 11
NOISE = np.exp(RANDOM.normal(0, 0.25, 121))


def bell(xy, x, y, across_m, along_m):
    return np.exp(-(((xy - [x, y]) / [across_m, along_m]) ** 2).sum(axis=1))


def test_a_spill_has_the_volume_of_its_circle(tmp_path):
    # 4 + 300 exp(-r² / 38²) is over 70 within r² = 38² ln(300 / 66).
    town = site(tmp_path / "site", GRID, (4 + 300 * bell(GRID, 118, 87, 38, 38)) * NOISE, 70)
    row, truth_m3 = soilgrid.run(town.study).tables["soil_to_treat"].iloc[0], np.pi * 38**2 * np.log(300 / 66)
    assert row["volume_m3_p05"] < truth_m3 < row["volume_m3_p95"] < 1.4 * row["volume_m3_p05"]
    assert row["volume_m3"] == pytest.approx(truth_m3, rel=0.08)


@pytest.fixture
def spotted(tmp_path):
    hot = np.isin(np.arange(121), [13, 30, 52, 69, 96, 104])
    return site(tmp_path / "site", GRID, np.where(hot, 650, 0.4 * NOISE), 45), hot


def test_isolated_hot_samples_are_outlined_and_get_their_share_of_the_ground(spotted, tmp_path):
    town, hot = spotted
    result, share_m3 = soilgrid.run(town.study, tmp_path / "out"), 40_000 * 6 / 121
    outline = gpd.read_file(tmp_path / "out/grid.gpkg", layer="to_treat").union_all()
    assert shapely.intersects_xy(outline, *(GRID + np.array([WEST, SOUTH])).T).tolist() == hot.tolist()
    row = result.tables["soil_to_treat"].iloc[0]
    assert row[["outline_m3", "thiessen_m3"]].tolist() == pytest.approx([share_m3] * 2, rel=0.08)
    assert row["volume_m3"] == pytest.approx(share_m3, rel=0.15)
    assert row["volume_m3_p05"] < 0.7 * share_m3 and row["volume_m3_p95"] > 1.4 * share_m3  # six is a small count
    assert result.cells["exceedance_Zn"].mean() == pytest.approx(6 / 121, rel=0.2)
    assert result.cells["concentration_Zn"].median() < 2  # clean ground looks clean
    assert result.tables["exceedance_checks"][["observed", "agrees"]].drop_duplicates().to_numpy().tolist() == [[6, 1]]


def test_a_model_that_the_samples_contradict_is_not_reported_as_it_stands(spotted):
    variogram = {"model": "spherical", "nugget": 0.3, "partial_sill": 0.1, "range_m": 30}
    town = spotted[0].use("interpolation", transform="log").use("pollutant.Zn", variogram=variogram)
    result = soilgrid.run(town.study)
    check, row = result.tables["exceedance_checks"].iloc[0], result.tables["soil_to_treat"].iloc[0]
    assert (check["observed"], check["agrees"]) == (6, 0) and check["expected"] < 0.01
    assert 0.5 < result.cells["exceedance_Zn"].mean() / (6 / 121) < 2
    assert row["volume_m3_p05"] <= row["thiessen_m3"] <= row["volume_m3_p95"]
    assert all(words in " ".join(result.warnings) for words in ("6 of 121 samples are over", "its map may mislead"))


def test_a_plume_among_non_detects_keeps_its_peak_and_its_mass(tmp_path):
    mg_kg = 800 * bell(GRID, 91, 108, 17, 28) * NOISE**0.4
    town = site(tmp_path / "site", GRID, [f"{value:.3g}" if value > 0.004 else "<0.004" for value in mg_kg], 6)
    result = soilgrid.run(town.study)
    assert result.summary["interpolation"]["Zn"]["non_detect_share"] > 0.55
    assert result.cells["concentration_Zn"].max() == pytest.approx(800, rel=0.2)
    assert result.cells["concentration_Zn"].sum() * 25 == pytest.approx(800 * np.pi * 17 * 28, rel=0.1)
    assert result.tables["soil_to_treat"]["volume_m3"][0] == pytest.approx(np.pi * 17 * 28 * np.log(800 / 6), rel=0.05)


def test_a_non_detect_with_a_high_limit_is_no_hot_spot(tmp_path):
    values = ["<400" if index in (40, 77) else f"{value:.3g}" for index, value in enumerate(3 * NOISE)]
    result = soilgrid.run(site(tmp_path / "site", GRID, values, 45).study)
    assert result.cells["concentration_Zn"].max() < 6
    assert not result.tables["soil_to_treat"].filter(like="m3").to_numpy().any()
    assert "2 non-detects have a limit above the screening value" in " ".join(result.warnings)


def test_a_dozen_samples_give_a_wide_range(tmp_path):
    taken = np.random.default_rng(3).choice(len(XY), 12, replace=False)
    field = 2 + 90 * bell(XY, 70, 120, 60, 45)
    row = soilgrid.run(site(tmp_path / "site", XY[taken], field[taken], 25).study).tables["soil_to_treat"].iloc[0]
    assert row["volume_m3_p05"] < (field > 25).sum() * CELL_M**2 < row["volume_m3_p95"]


def test_the_range_usually_holds_the_truth_in_every_family(tmp_path):
    # benchmarks/volumes.py runs 500 sites. Were the true rate 90%, fewer than 11 of 15 would happen 1% of the time.
    sites = [trial(tmp_path, family, seed) for family in FAMILIES for seed in range(3)]
    assert sum(own["volume_m3_p05"] <= own["truth_m3"] <= own["volume_m3_p95"] for own in sites) >= 11
    assert np.median([own["volume_m3"] / own["truth_m3"] for own in sites]) == pytest.approx(1, abs=0.1)
    assert np.median([own["volume_m3_p95"] / own["volume_m3_p05"] for own in sites]) < 1.6


def test_a_hot_interval_is_not_averaged_away_by_the_rest_of_its_borehole(tmp_path):
    # In the west, one of each borehole's three samples is over the target: a third of half the site.
    xy = np.mgrid[12.5:200:25, 12.5:200:25].reshape(2, -1).T
    values = np.r_[np.where(xy[:, 0] < 100, 70, 2), np.full(128, 2)] * np.resize(NOISE, 192) ** 0.5
    result = soilgrid.run(site(tmp_path / "site", np.tile(xy, (3, 1)), values, 45).study)
    row = result.tables["soil_to_treat"].iloc[0]
    assert row[["outline_m3", "thiessen_m3"]].tolist() == pytest.approx([20_000, 20_000 / 3], rel=0.02)
    assert row["volume_m3_p05"] < 20_000 / 3 < row["volume_m3_p95"] < 10_000
    assert "32 places have samples both over and under" in " ".join(result.warnings)


def test_ground_with_only_blind_non_detects_is_not_assessed_though_something_was_detected(tmp_path):
    values = np.where(GRID[:, 0] < 91, "<300", "<0.1").astype(object)
    values[-1] = 0.4
    result = soilgrid.run(site(tmp_path / "site", GRID, values, 45).study)
    is_west = result.cells["x"] < WEST + 91
    assert result.cells.loc[is_west, ["standard_class", "exceedance_Zn"]].isna().to_numpy().mean() > 0.95
    assert (result.cells.loc[~is_west, "standard_class"] == 1).mean() > 0.95
    assert result.summary["verdict"][0].startswith("As far as it is assessed")
    assert "The volume leaves out" in result.summary["verdict"][1]


@pytest.mark.parametrize(
    ("x_m", "outlined", "words"), [(200, True, "1 is over"), (203, False, "outside the study area")]
)
def test_a_hot_sample_on_or_just_beyond_the_east_boundary_is_not_lost(tmp_path, x_m, outlined, words):
    town = site(tmp_path / "site", np.vstack([GRID[::7], [x_m, 77]]), np.r_[2 * NOISE[::7], 60], 45, simulations=0)
    result = soilgrid.run(town.study)
    assert words in result.summary["verdict"][0]
    assert (
        not outlined or result.cells.query(f"x == {WEST + 197.5} and y == {SOUTH + 77.5}")["treatment_class"].item() > 1
    )
