"""The soil column's surface, bottom, roots and defaults, its Newton matrix, and its choice of time steps."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from soilgrid import InputError
from soilgrid.models.column import Column, Inflow, Roots, Soil, Solute, Weather, flow, leach, leach_many, solver
from soilgrid.models.column.problem import usual_dispersivity_cm

LOAM, SAND = Soil(0.078, 0.43, 0.036, 1.56, 24.96), Soil(0.045, 0.41, 0.075, 1.89, 106)
TABLES, LAYER = np.array([flow.tabulate(LOAM), flow.tabulate(SAND)]), np.array([0, 0, 1, 1])
THICKNESS_CM, GAP_CM = np.array([2.0, 3, 4, 2.5]), np.array([3.0, 3.5, 4.5])
GRID, FEDDES = np.column_stack([THICKNESS_CM, np.r_[1 / GAP_CM, 0]]), -np.array([1.0, 2, 5, 105])


def state_at(u):
    state = np.empty((4, 3))
    flow.look_up(u, TABLES, LAYER, state, np.empty((4, 3)))
    return state.T


def work_arrays():
    return np.zeros((4, 3)), np.zeros((4, 3)), np.zeros((4, 4)), np.zeros(5), np.zeros(4)


def test_newtons_matrix_is_the_slope_of_each_slices_imbalance():
    u, demand = flow.to_unknown(np.array([-40.0, -25, -18, -12])), np.array([0.6, 0.9, 0.3, 0])
    stored_cm, (state, slope, system, flux, uptake) = state_at(u)[1] * THICKNESS_CM, work_arrays()

    def imbalance(u):
        head_cm, water, conductivity = state_at(u)
        between = (conductivity[1:] + conductivity[:-1]) / 2 * (1 - np.diff(head_cm) / GAP_CM)
        loss = np.diff(np.r_[1.5, between, conductivity[-1]]) + demand * (105 + head_cm) / 100
        return water * THICKNESS_CM - stored_cm + 0.03 * loss

    forcing = 0.03, 1.5, np.zeros(4), demand, FEDDES, -9.0, False
    assert flow.flow_step(u, stored_cm, *forcing, GRID, TABLES, LAYER, state, slope, system, flux, uptake) > 0
    matrix = np.diag(system[1:, 0], -1) + np.diag(system[:, 1]) + np.diag(system[:-1, 2], 1)
    assert matrix == pytest.approx(approx_fprime(u, imbalance), rel=1e-5)
    assert abs(imbalance(u)).max() < 2e-6 and system[0, 0] == system[-1, 2] == 0


@pytest.mark.parametrize(("supply_cm_d", "surface_cm"), [(900.0, 0), (-900.0, -50)])
def test_a_surface_at_its_limit_passes_only_what_the_soil_can_take_or_give(supply_cm_d, surface_cm):
    u, driest = flow.to_unknown(np.array([-20.0, -25, -18, -12])), float(flow.to_unknown(np.array(-50.0)))
    stored_cm, (state, slope, system, flux, uptake) = state_at(u)[1] * THICKNESS_CM, work_arrays()
    forcing = 0.004, supply_cm_d, np.zeros(4), np.zeros(4), FEDDES, driest, True
    assert flow.flow_step(u, stored_cm, *forcing, GRID, TABLES, LAYER, state, slope, system, flux, uptake) > 0
    assert state[[0, 3], flow.HEAD] == pytest.approx([surface_cm, -12], rel=1e-4)
    assert state[:, flow.WATER] * THICKNESS_CM - stored_cm == pytest.approx(-0.004 * np.diff(flux), abs=2e-6)
    assert 0 < flux[0] / supply_cm_d < 0.5


def test_a_step_at_rest_needs_no_iteration_and_one_without_a_number_fails():
    u = flow.to_unknown(np.array([-7.5, -4.5, -1, 3.5]))
    for supply_cm_d, is_solved in ((0.0, True), (np.nan, False)):
        forcing = 1e-6, supply_cm_d, np.zeros(4), np.zeros(4), FEDDES, -9.0, True
        taken = flow.flow_step(u, state_at(u)[1] * THICKNESS_CM, *forcing, GRID, TABLES, LAYER, *work_arrays())
        assert taken == (0 if is_solved else -1)


def test_the_tables_store_a_trace_of_water_under_pressure_and_reach_oven_dryness():
    assert flow.to_unknown(np.array([0.6, -0.6, -14])) == pytest.approx([0.3, -np.log(1.3), -np.log(8)])
    head_cm, water, conductivity = state_at(flow.to_unknown(np.array([0.6, 300, -1e7, -3e7])))
    assert head_cm[:3] == pytest.approx([0.6, 300, -1e7], rel=2e-5) and -3e7 < head_cm[3] < -2.5e7
    assert water[:2] - 0.43 == pytest.approx([6e-8, 3e-5]) and conductivity[:2] == pytest.approx([24.96] * 2)
    assert water[2] - SAND.water_content(-1e7) == pytest.approx(-1e-5, rel=1e-4)


def test_roots_meet_the_whole_demand_at_both_ends_of_the_optimum():
    feddes = np.array([-10.0, -25, -300, -8300])
    assert [flow.stress(head, feddes) for head in feddes] == [(0, 0), (1, 0), (1, 0), (0, 0)]


@pytest.mark.parametrize(
    ("head_cm", "demand_cm_d", "roots", "share"),
    [
        (-16, 0.3, Roots(), 0.4),
        (-4100, 0.7, Roots(), 0.5),
        (-4250, 0.3, Roots(), 0.5),
        (-4400, 0.05, Roots(), 0.5),
        (-9, 0.3, Roots(-5, -21), 0.25),
        (-700, 0.35, Roots(-5, -21, -100, -500, -1000, 0.8, 0.2), 0.5),  # the limit is a quarter of the way: -400
        (-700, 0.35, Roots(-5, -21, -100, -500, -1000, 0.8, 0.2, compensation=0), 1),
        (-1200, 0.35, Roots(-5, -21, -100, -500, -1000, 0.8, 0.2, compensation=0), 0),
    ],
)
def test_the_first_uptake_follows_feddes_heads(head_cm, demand_cm_d, roots, share):
    column = Column.layered([(LOAM, 60)], head_cm, root_depth_cm=30, roots=roots)
    water = leach(column, Weather(0, 0, demand_cm_d, days=1e-7)).water.iloc[-1]
    assert water["transpiration_cm"] / 1e-7 == pytest.approx(share * demand_cm_d, rel=5e-5)


def test_the_heads_at_the_ends_start_within_their_bounds():
    column = Column.layered([(LOAM, 12)], spacing_cm=4, bottom_head_cm=-7)
    for surface_cm, held_cm in ((5, 0), (-0.5, -0.5), (-9e4, -15_000)):
        start = column.starting_at(np.array([surface_cm, -30, -20, -60]))
        assert leach(start, Weather(0, days=1e-6)).head_cm[0] == pytest.approx(
            [held_cm, -30, -20, -7], rel=2e-5, abs=4e-5
        )


def test_profiles_are_of_their_own_days_and_the_bottom_is_reported_on_every_day():
    # No water moves, and 10% decays in a day.
    column, days = Column.layered([(LOAM, 12)], None, spacing_cm=4, bottom_head_cm=-900), [0.5, 2, 1, 3]
    decay = {"decay_water_per_d": 0.1, "decay_solid_per_d": 0.1}
    solutes = [Solute(2, 1.5, 0, initial=[3, 5, 7, 9], **decay), Solute(4, initial=0.25, freundlich_exponent=0.5)]
    result = leach(column, Weather(0, days=days), [*solutes, Solute()], profile_days=[2.4])
    water, left = LOAM.water_content(column.head_cm), np.exp(-0.1 * np.array([0, 0.5, 2.5, 3.5, 6.5]))
    assert result.profile_days.tolist() == [0, 2.5, 6.5]
    assert result.concentration[0] == pytest.approx(np.outer(left[::2], [3, 5, 7, 9]), rel=1e-5)
    assert result.solutes[0]["bottom_concentration"].tolist() == pytest.approx(9 * left, rel=1e-5)
    start = (3 + water) * [3, 5, 7, 9] @ [2, 4, 4, 2]
    assert result.solutes[0]["decayed"].tolist() == pytest.approx(start * (1 - left), rel=1e-5)
    assert result.total[1, -1] == pytest.approx(0.25 * water + 1.4 * 4 * 0.5, rel=1e-5)
    assert result.concentration[1, -1] == pytest.approx([0.25] * 4, rel=1e-5)
    assert not result.total[2].any() and result.solute_balance_errors[2] == 0


def test_a_solute_is_by_default_a_tracer_with_five_centimetres_of_dispersivity():
    column, weather = Column.layered([(LOAM, 30)], -20, spacing_cm=3), Weather([1.5, 0.5])
    stated = Solute(0, 1.7, 5, diffusion_cm2_d=0, freundlich_exponent=1, decay_water_per_d=0, rain_concentration=3)
    result = leach(column, weather, [Solute(rain_concentration=3), stated])
    assert result.total[0] == pytest.approx(result.total[1], rel=1e-12)
    assert result.water.index.tolist() == [0, 1, 2] and not result.water["evaporation_cm"].round(12).any()
    sorbed = leach(column, Weather(0, days=0.01), [Solute(2, initial=3)]).solutes[0]
    assert sorbed["in_topsoil"].iloc[0] == pytest.approx(20 * 3 * (2.8 + LOAM.water_content(-20)), rel=1e-5)
    assert not sorbed["decayed"].any()


def test_runoff_takes_its_share_of_the_rains_solute_after_evaporation():
    # Saturated loam takes 24.96 of the 40 cm/d that are left, and 50 cm/d of rain bring the solute.
    column = Column.layered([(LOAM, 12)], 0, spacing_cm=4)
    result = leach(column, Weather(50, 10, days=0.02), [Solute(rain_concentration=3, deposition_ug_cm2_d=20)])
    assert result.water.iloc[-1].tolist() == pytest.approx([1, 0.4992, 0.2, 0, 0.3008, 12 * 0.43], rel=1e-5)
    assert result.solutes[0][["input", "runoff"]].iloc[-1].tolist() == pytest.approx([3.4, 3 * 15.04 / 40], rel=1e-5)


def test_rain_that_only_matches_evaporation_brings_nothing_and_deposition_lands_on_top():
    column = Column.layered([(LOAM, 12)], None, spacing_cm=4, bottom_head_cm=-300)
    solute = Solute(9e6, rain_concentration=3, deposition_ug_cm2_d=5)
    assert leach(column, Weather(0.4, 0.4, days=2), [solute]).total[0, -1] == pytest.approx([5, 0, 0, 0], abs=1e-6)


def test_inflows_add_up_at_their_own_depths():
    column = Column.layered([(LOAM, 12)], -5000, spacing_cm=2)
    inflows = [Inflow(2), Inflow([3, 1], 8), Inflow(4, 8)]
    gained = np.diff(leach(column, Weather(0, days=[1e-4, 2e-4]), inflows=inflows).water_content, axis=0)[0]
    assert gained * column.thickness_cm == pytest.approx([6e-4, 0, 0, 0, 1.7e-3, 0, 0], abs=5e-6)


def test_diffusion_across_a_change_of_soil_takes_the_mean_water_content_and_both_porosities():
    column = Column.layered([(LOAM, 6), (SAND, 12)], None, spacing_cm=4, bottom_head_cm=-20)
    result = leach(column, Weather(0, days=1e-3), [Solute(diffusion_cm2_d=1.6, initial=[3, 3, 0, 0])])
    water = (LOAM.water_content(-28) + SAND.water_content(-24)) / 2
    crossed = result.total[0, -1, 2:] @ [4, 2]
    assert crossed == pytest.approx(1.6 * water ** (10 / 3) / (0.43 * 0.41) * 3 / 4 * 1e-3, rel=5e-3)


def test_a_failure_names_the_end_of_its_record_even_if_that_is_the_first():
    column = Column.layered([(LOAM, 12)], spacing_cm=4)
    for rain, day in (([np.nan, 0.1, 0.1], 2), ([0.1, np.nan, 0.1], 5)):
        with pytest.raises(InputError, match=f"on day {day}\\."):
            leach(column, Weather(rain, days=[2, 3, 4]))


def test_problems_that_share_a_flow_keep_their_own_solutes():
    column, weather = Column.layered([(LOAM, 12)], spacing_cm=4), Weather([0.2], days=0.1)
    results = leach_many([(column, weather, Solute(2, 1.5, initial=mg_l)) for mg_l in (3, 7)], topsoil_cm=5)
    held = 3 + LOAM.water_content(-100)
    for result, mg_l in zip(results, (3, 7), strict=True):
        found = result.concentration[0, 0, 1], result.total[0, 0, 1], result.solutes[0]["in_topsoil"].iloc[0]
        assert found == pytest.approx((mg_l, mg_l * held, 5 * mg_l * held), rel=1e-5)


def test_slices_grow_by_three_percent_and_a_depth_on_an_edge_is_in_the_lower():
    thickness_cm = Column.layered([(LOAM, 900)]).thickness_cm
    assert thickness_cm[41] / thickness_cm[11] == pytest.approx(1.03**30, rel=2e-3)
    column = Column.layered([(SAND, 10), (LOAM, 20)], None, spacing_cm=4)
    assert [column.node_at(depth_cm) for depth_cm in (2, 10)] == [1, 3] and column.head_cm[-1] == 0
    assert Column.layered([(LOAM, 10), (SAND, 20)], spacing_cm=4).intake_cm_d(0) == pytest.approx(24.96)
    assert usual_dispersivity_cm([30, 170], 4).tolist() == [4, 8.5]
    assert -np.inf < LOAM.head_cm(0.05) < -1e20  # drier than the residual water


def steps_tried(monkeypatch, weather, outcomes):
    """The length of each step, where the flow answers with these iterations and losses of water content."""
    tried, outcomes = [], iter(outcomes)

    def scripted(u, stored_cm, days, *rest):
        tried.append(days)
        iterations, drying = next(outcomes)
        rest[-1][1] = drying * 4 / days  # the uptake from a slice of 4 cm
        return iterations

    monkeypatch.setattr(solver, "_march", solver._march.py_func)
    monkeypatch.setattr(solver, "flow_step", scripted)
    with pytest.raises(StopIteration):
        leach(Column.layered([(LOAM, 12)], -10, spacing_cm=4), weather)
    return tried


@pytest.mark.parametrize(
    ("outcome", "growth"),
    [
        ((0, 0), 2),
        ((5, 0), 2),
        ((6, 0), 1.1),
        ((-1, 0), 1 / 3),
        ((2, 0.01), 1.5),
        ((2, 0.04), 0.375),
        ((2, 0.05), 1 / 3),
    ],
)
def test_the_next_step_follows_from_the_work_and_the_change_of_the_last(monkeypatch, outcome, growth):
    assert steps_tried(monkeypatch, Weather(0, days=1e4), [outcome]) == pytest.approx([0.01, 0.01 * growth], rel=1e-4)


def test_a_record_takes_four_even_steps_or_more_and_new_weather_starts_with_a_millimetre(monkeypatch):
    tried = steps_tried(monkeypatch, Weather([3, 60], [1, 8], days=[0.1, 5]), [(2, 0)] * 5)
    assert tried == pytest.approx([0.01, 0.018, 0.024, 0.024, 0.024, 0.1 / 50])


@pytest.mark.parametrize(
    ("start", "wanted", "visited"),
    [
        (0.5, -40, [0.5, -0.02, *(-1.02 - np.arange(6)), *(-6.32 - 0.3 * np.arange(6))]),
        (-1.5, 40, [-1.5, -0.5, *(0.02 + 40 * np.arange(12))]),
    ],
)
def test_newtons_moves_are_limited_and_halt_just_past_saturation(monkeypatch, start, wanted, visited):
    u, seen = np.full(4, start), []

    def far_off(system):
        seen.append(u[1])
        system[:, 3] = wanted

    monkeypatch.setattr(flow, "solve_tridiagonal", far_off)
    forcing = 0.1, 1.5, np.zeros(4), np.zeros(4), FEDDES, -3.0, False
    assert flow.flow_step.py_func(u, 0.2 * THICKNESS_CM, *forcing, GRID, TABLES, LAYER, *work_arrays()) == -1
    assert seen == pytest.approx(visited) and u[0] == (0 if wanted > 0 else -3)
