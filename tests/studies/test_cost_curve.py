"""The [cost] section. The town has nine cells, each with 200,000 m³ of topsoil."""

import numpy as np
import pandas as pd
import pytest
import synthetic_boreholes
import synthetic_sites
from builders import GK, at

import soilgrid

CELL_M3 = 200_000
CADMIUM = np.array([[0.1, 0.9, 3.3], [7.7, 15.5, 24.5], [31.5, 41.5, 90]])  # for housing: screening 20, intervention 47
VOLUMES = ["volume_m3", "volume_m3_p05", "volume_m3_p95"]


@pytest.fixture
def site(town):
    town.sections = {"study": town.sections["study"] | {"kind": "capacity"}}
    lines = [f"{x},{y},11" for x, y in (at(col + 0.5, row + 0.5) for row in range(3) for col in range(3))]
    town.use("samples", path=town.table("samples", "\n".join(["x,y,Ni", *lines])), crs=GK)
    town.use("pollutant.Cd", background=0.3, concentration=town.raster("cd", CADMIUM))
    town.use("soil", bulk_density=1.6, depth_cm=20)
    return town.use("capacity", risk_coefficient=0.25, buffer_coefficient=0.5, simulations=0)


def curve_of(town, pollutant="Cd"):
    curves = soilgrid.run(town.study, cache=False).tables["cost_curve"]
    return curves[curves["pollutant"] == pollutant]


def test_volumes_and_costs_by_counting_cells(site):
    curves = soilgrid.run(site.use("cost", price_cny_m3=[600, 900], fixed_cny=2.5e6).study).tables["cost_curve"]
    assert set(curves["pollutant"]) == {"Cd"}  # nickel is under its screening value
    named = curves[curves["basis"] != ""]
    assert named["basis"].tolist() == ["background", "screening", "in_use", "intervention"]
    assert named["target"].tolist() == pytest.approx([0.3, 20, 20 * 1.75 - 0.15, 47])
    assert curves["target"].iloc[[0, -1]].tolist() == [0.3, 47] and len(curves) >= 12
    volumes_m3 = np.array([(level < CADMIUM).sum() * CELL_M3 for level in curves["target"]])
    assert curves["volume_m3"].tolist() == pytest.approx(volumes_m3)
    for column, price in {"cost_cny": 750, "cost_cny_low": 600, "cost_cny_high": 900}.items():
        assert curves[column].tolist() == pytest.approx(price * volumes_m3 + 2.5e6)


def test_other_pollutants_keep_their_targets_and_soil_counts_once(site):
    lead = np.array([[950, 40, 40], [40, 40, 40], [40, 40, 950]])  # its target is about 690
    site.use("pollutant.Pb", background=25, concentration=site.raster("pb", lead)).use("cost", pollutants="镉")
    curve = curve_of(site)
    assert curve["volume_m3"].tolist() == pytest.approx(
        [((level < CADMIUM) | (lead > 700)).sum() * CELL_M3 for level in curve["target"]]
    )
    assert "cost_cny" not in curve


def test_a_technology_by_the_tonne_and_no_cost_without_soil(site):
    site.use("pollutant.Cd", intervention=120).use("cost", technology="热脱附", fixed_cny=7000)
    curve = curve_of(site).set_index("basis")
    # 600 to 2,000 CNY a tonne
    assert curve.loc["screening", "cost_cny"] == pytest.approx(4 * CELL_M3 * 1.6 * 1300 + 7000)
    assert curve.loc["screening", "cost_cny_high"] == pytest.approx(4 * CELL_M3 * 1.6 * 2000 + 7000)
    assert curve.loc["intervention", ["volume_m3", "cost_cny"]].tolist() == [0, 0]


def test_on_farmland_no_level_passes_a_cells_intervention_value(site):
    # GB 15618: the intervention value of cadmium is 1.5 at pH 5, and 4 at pH 8.
    site.use("capacity", standard="GB15618", land_type="other").use("cost")
    site.use("pollutant.Cd", background=0.15, concentration=site.raster("cd", np.full((3, 3), 2.2)))
    site.use("soil", ph=site.raster("ph", [[5, 8, 8]] * 3))
    curve = curve_of(site).dropna(subset="target")
    assert curve["target"].max() == 4
    assert curve["volume_m3"].tolist() == pytest.approx(np.where(curve["target"] < 2.2, 9, 3) * CELL_M3)


def test_soil_whose_detection_limit_is_above_the_level_is_not_called_clean(site):
    results = ["<0.5"] * 8 + ["30"]
    places = [at(col + 0.5, row + 0.5) for row in range(3) for col in range(3)]
    lines = [f"{x},{y},{result}" for (x, y), result in zip(places, results, strict=True)]
    site.use("samples", path=site.table("samples", "\n".join(["x,y,benzene", *lines]))).use("cost")
    curve = curve_of(site, "benzene")
    assert curve["target"].iloc[0] == 0.1  # a tenth of the screening value
    assert (curve["unassessed_m3"] >= 6 * CELL_M3).tolist() == (curve["target"] < 0.5).tolist()
    assert not curve["unassessed_m3"][curve["target"] >= 0.5].any()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"pollutants": ["Hg"]}, "Hg is not a pollutant of this study"),
        ({"technology": "magic"}, "use one of solidification"),
        ({"technology": "landfill", "price_cny_m3": 300}, "not both"),
        ({"price_cny_m3": -4}, "price_cny_m3"),
    ],
)
def test_mistakes_are_named(site, keys, words):
    (problem,) = soilgrid.check(site.use("cost", **keys).study).problems
    assert words in problem


def test_a_cost_needs_a_depth(site):
    del site.sections["soil"]
    (problem,) = soilgrid.check(site.use("cost", price_cny_m3=300).study).problems
    assert "[cost] needs [samples] depth" in problem


def assert_falls_through_the_headline(result):
    curve = result.tables["cost_curve"]
    assert (curve[VOLUMES].diff().dropna() <= 0).all(axis=None)
    in_use = curve[curve["basis"] == "in_use"]
    assert in_use[VOLUMES].to_numpy() == pytest.approx(result.tables["soil_to_treat"][VOLUMES].to_numpy())
    return curve


def test_the_band_follows_the_true_volume_of_a_site_with_spills(tmp_path):
    random = np.random.default_rng(11)
    field, target, _ = synthetic_sites.several_spills(random)
    taken = synthetic_sites.sampled(random)
    town = synthetic_sites.site(tmp_path / "site", synthetic_sites.XY[taken], field[taken], target, simulations=60)
    curve = assert_falls_through_the_headline(soilgrid.run(town.use("cost", price_cny_m3=850).study, cache=False))
    truth_m3 = pd.Series([(field > level).sum() * 4 for level in curve["target"]])
    assert truth_m3.max() > 5 * truth_m3.min()
    assert truth_m3.between(curve["volume_m3_p05"], curve["volume_m3_p95"]).mean() >= 0.75
    assert curve["cost_cny_high"].tolist() == pytest.approx((850 * curve["volume_m3_p95"]).tolist())


def test_in_three_dimensions_a_level_gives_what_the_same_target_does(tmp_path):
    random = np.random.default_rng(3)
    field, target, limit = synthetic_boreholes.stationary(random)
    table = synthetic_boreholes.logged(field, limit, synthetic_boreholes.drilled(random, field, target, 14))
    town = synthetic_boreholes.borehole_site(tmp_path / "site", table, target, cell_size=40, method="3d")
    town.use("capacity", depth_layers_m=[0, 3, 6], simulations=40).use("cost", pollutants="Zn")
    curve = assert_falls_through_the_headline(soilgrid.run(town.study, cache=False)).set_index("basis")
    # With F1 = 1 and no background, the target in use is the screening value.
    assert curve.loc["screening", VOLUMES].tolist() == pytest.approx(curve.loc["in_use", VOLUMES].tolist())
