import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.special import erfc

from soilgrid.messages import InputError
from soilgrid.models.column import Column, Soil, Solute, Weather, leach, leach_many, solver
from soilgrid.standards.textures import TEXTURES

LOAM = Soil.of_texture("壤土")


def steady(flux, depth=100):
    """A column that already drains this flux, and its water content."""
    head = brentq(lambda head: LOAM.conductivity(head) - flux, -1000, -1)
    return Column.layered([(LOAM, depth)], head), float(LOAM.water_content(head))


@pytest.mark.parametrize("kd", [0, 1])
def test_a_front_matches_the_solution_for_a_flux_inlet(kd):
    column, water = steady(1, 200)
    retardation = 1 + 1.4 * kd / water
    days, speed = round(20 * retardation), 1 / water / retardation
    found = leach(column, Weather(np.ones(days)), [Solute(kd, 1.4, 5, rain_concentration=1)]).concentration[0, -1]
    x, spread = column.depth_cm, 2 * np.sqrt(5 * speed * days)
    ahead, mirrored = (x - speed * days) / spread, (x + speed * days) / spread
    expected = erfc(ahead) / 2 + np.sqrt(speed * days / 5 / np.pi) * np.exp(-(ahead**2))
    expected -= (1 + x / 5 + speed * days / 5) * np.exp(x / 5) * erfc(mirrored) / 2
    np.testing.assert_allclose(found, expected, atol=0.005)


def test_decay_in_water_and_solid_matches_the_steady_profile():
    column, water = steady(1, 300)
    solute = Solute(0.5, 1.4, 5, decay_water_per_d=0.02, decay_solid_per_d=0.01, rain_concentration=1)
    result = leach(column, Weather(np.ones(1500)), [solute])
    root = np.sqrt(1 + 4 * 5 * (0.02 * water + 0.01 * 0.7))
    expected = 2 / (1 + root) * np.exp((1 - root) * column.depth_cm / 10)
    np.testing.assert_allclose(result.concentration[0, -1][:100], expected[:100], rtol=0.02)
    assert result.solute_balance_errors[0] < 1e-9


def test_a_freundlich_front_moves_at_the_speed_of_its_shock():
    column, water = steady(1)
    result = leach(column, Weather(np.ones(60)), [Solute(2, 1.4, 0.5, freundlich_exponent=0.5, rain_concentration=4)])
    front_cm = np.interp(-2, -result.concentration[0, -1], column.depth_cm)
    assert front_cm == pytest.approx(60 / (water + 1.4 * 2 * 4**-0.5), abs=1)
    assert result.solute_balance_errors[0] < 1e-9


def test_water_rests_above_a_water_table_and_a_flood_runs_off():
    column = Column.layered([(LOAM, 100)], None, bottom_head_cm=0.0)
    np.testing.assert_allclose(leach(column, Weather([0] * 50)).head_cm[-1], column.depth_cm - 100, atol=0.01)
    result = leach(Column.layered([(LOAM, 100)]), Weather([40] * 10), [Solute(rain_concentration=1)])
    assert result.water.diff().iloc[-1][["drainage_cm", "runoff_cm"]].tolist() == pytest.approx(
        [24.96, 40 - 24.96], rel=1e-3
    )
    assert result.solutes[0]["runoff"].iloc[-1] == pytest.approx(result.water["runoff_cm"].iloc[-1])


def test_evaporation_from_a_water_table_matches_darcys_integral():
    flux = (
        leach(Column.layered([(LOAM, 60)], None, spacing_cm=0.1, bottom_head_cm=0.0), Weather(0, [2] * 200))
        .water.diff()
        .iloc[-1]
    )
    heads = -np.geomspace(1e-3, 15_000, 5000)
    expected = brentq(lambda rate: np.trapezoid(1 / (1 + rate / LOAM.conductivity(heads)), -heads) - 60, 0.01, 2)
    assert (flux["evaporation_cm"], -flux["drainage_cm"]) == pytest.approx((expected, expected), rel=0.03)


def test_each_flow_is_solved_once_and_a_failure_stays_a_failure(monkeypatch):
    calls, solve = [], solver.leach
    monkeypatch.setattr(solver, "leach", lambda *parts: calls.append(1) or solve(*parts))
    problems = [
        (steady(1)[0], Weather([rain] * 30), Solute(kd, rain_concentration=1))
        for rain, kd in [(1, 0), (np.nan, 0), (1, 2)]
    ]
    first, failed, third = leach_many(problems)
    assert len(calls) == 2
    assert isinstance(failed, InputError)
    np.testing.assert_array_equal(third.concentration, solve(*problems[2][:2], [problems[2][2]]).concentration)
    assert first.solutes[0]["out"].iloc[-1] > third.solutes[0]["out"].iloc[-1]


@pytest.mark.parametrize(
    ("case", "layers", "kd"),
    [("leach_loam", [("loam", 100)], 2), ("input_layered", [("silt loam", 40), ("sandy loam", 100)], 0.5)],
)
def test_agrees_with_hydrus(shared, case, layers, kd):
    weather, yearly = (
        pd.read_csv(shared / f"expected/hydrus_{case}/{name}.csv", index_col="day") for name in ("weather", "yearly")
    )
    column = Column.layered([(Soil.of_texture(name), bottom) for name, bottom in layers])
    solute = Solute(
        kd, 1.4, 5, diffusion_cm2_d=1, initial=column.share_above(20) * (kd == 2), rain_concentration=float(kd != 2)
    )
    result = leach(column, Weather(*weather.T.to_numpy()), [solute])
    np.testing.assert_allclose(
        result.water["drainage_cm"][yearly.index].diff(), yearly["drainage_cm"].diff(), rtol=0.02
    )
    masses, total = yearly.iloc[:, 3:], yearly[["solute_out", "solute_in_column"]].iloc[-1].sum()
    np.testing.assert_allclose(
        result.solutes[0].loc[yearly.index, ["out", "in_topsoil", "in_column"]], masses, atol=0.02 * total
    )


def test_every_pair_of_textures_finishes_five_years_and_a_monsoon(shared):
    dutch = pd.read_csv(shared / "expected/hydrus_leach_loam/weather.csv")[
        1461 : 1461 + 1826
    ]  # from 2014, where HYDRUS stops
    hours = pd.read_csv(shared / "data/beijing/PRSA_Data_Dongsi_20130301-20170228.csv")
    monsoon = hours.groupby(["year", "month", "day"])["RAIN"].sum()[2016] / 10
    weather = Weather(np.r_[dutch["rain_cm"], monsoon], np.r_[dutch["potential_evaporation_cm"], [0.3] * 366])
    soils = [Soil.of_texture(name) for name in TEXTURES]
    results = leach_many(
        [(Column.layered([(a, 30), (b, 100)]), weather, Solute(rain_concentration=1)) for a in soils for b in soils]
    )
    assert max(result.water_balance_error for result in results) < 1e-4
    assert max(result.solute_balance_errors[0] for result in results) < 1e-3
