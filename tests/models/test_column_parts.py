"""The curves, grids and kernels of the soil column, each by itself."""

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.optimize import fsolve
from scipy.stats import norm

from soilgrid.models.column import Column, Soil, Solute, Weather, flow, leach
from soilgrid.models.column.problem import Inflow, Roots
from soilgrid.models.column.transport import dissolved, transport_step

LOAM, SAND = Soil(0.078, 0.43, 0.036, 1.56, 24.96), Soil(0.045, 0.41, 0.075, 1.89, 106, connectivity=0.8)


@pytest.mark.parametrize("head_cm", [-0.7, -35, -900])
def test_retention_is_van_genuchtens_and_conductivity_is_mualems_integral(head_cm):
    m = 1 - 1 / 1.89
    saturation = (1 + abs(0.075 * head_cm) ** 1.89) ** -m
    filled, whole = (quad(lambda s: (s ** (-1 / m) - 1) ** (-1 / 1.89), 0, end)[0] for end in (saturation, 1))
    assert SAND.water_content(head_cm) == pytest.approx(0.045 + 0.365 * saturation)
    assert SAND.conductivity(head_cm) == pytest.approx(106 * saturation**0.8 * (filled / whole) ** 2, rel=1e-4)
    assert SAND.head_cm(0.045 + 0.365 * saturation) == pytest.approx(head_cm)
    assert (SAND.water_content(3), SAND.conductivity(3), SAND.head_cm(0.5)) == pytest.approx((0.41, 106, 0))


def test_the_tables_give_the_curves_and_their_slopes():
    head_cm, layer = np.array([6.0, -0.4, -3, -70, -4000, -9e5]), np.ones(6, np.int64)
    tables, u = np.array([flow.tabulate(SAND), flow.tabulate(LOAM)]), flow.to_unknown(head_cm)
    state, nudged, slope = np.empty((3, 6, 3))
    flow.look_up(u + 1e-6, tables, layer, nudged, slope)
    flow.look_up(u, tables, layer, state, slope)
    conductivity = LOAM.conductivity(head_cm)
    conductivity[1] = 0.6 * 24.96 + 0.4 * LOAM.conductivity(-1)
    expected = np.column_stack([head_cm, LOAM.water_content(head_cm), conductivity])
    assert state == pytest.approx(expected, rel=3e-4, abs=0)
    assert slope == pytest.approx((nudged - state) / 1e-6, rel=1e-3)


def test_roots_follow_feddes_trapezium():
    heads, feddes = [-4, -10, -16, -25, -90, -300, -2300, -8300, -9000], np.array([-10.0, -25, -300, -8300])
    shares, slopes = zip(*(flow.stress(float(head), feddes) for head in heads), strict=True)
    assert shares == pytest.approx([0, 0, 0.4, 1, 1, 1, 0.75, 0, 0])
    assert slopes[::2] == pytest.approx([0, -1 / 15, 0, 1 / 8000, 0])


def test_the_tridiagonal_solver_is_numpys():
    system = np.random.default_rng(0).uniform(1, 2, (6, 4)) * [-1, 5, -1, 3]
    matrix = np.diag(system[1:, 0], -1) + np.diag(system[:, 1]) + np.diag(system[:-1, 2], 1)
    expected = np.linalg.solve(matrix, system[:, 3])
    flow.solve_tridiagonal(system)
    assert system[:, 3] == pytest.approx(expected)


def test_an_even_grid_by_hand():
    column = Column.layered([(SAND, 10), (LOAM, 20)], None, spacing_cm=4, root_depth_cm=7, bottom_head_cm=-30)
    assert column.depth_cm.tolist() == pytest.approx([0, 4, 8, 12, 16, 20])
    assert column.edges_cm.tolist() == pytest.approx([0, 2, 6, 10, 14, 18, 20])
    assert column.layer.tolist() == [0, 0, 0, 1, 1, 1]
    assert column.head_cm.tolist() == pytest.approx([-50, -46, -42, -38, -34, -30])
    assert column.root_density.tolist() == column.share_above(7).tolist() == pytest.approx([1, 1, 0.25, 0, 0, 0])
    assert [column.node_at(depth_cm) for depth_cm in (0, 5.9, 6.1, 20, 99)] == [0, 1, 2, 5, 5]
    assert [column.intake_cm_d(depth_cm) for depth_cm in (0, 11)] == pytest.approx(
        [20 / (10 / 106 + 10 / 24.96), 24.96]
    )


def test_the_usual_grid_grows_from_half_a_centimetre_to_two_and_has_an_edge_at_each_layer():
    column = Column.layered([(LOAM, 33), (SAND, 33.4), (LOAM, 300)])
    assert column.thickness_cm[[0, 1, -1]] == pytest.approx([0.25, 0.515, 2], rel=0.03)
    assert column.thickness_cm[column.layer == 1] == pytest.approx([0.2, 0.2], rel=0.02)
    assert np.bincount(column.layer, column.thickness_cm) == pytest.approx([33, 0.4, 266.6])
    assert (column.head_cm == -100).all() and not column.root_density.any()


@pytest.mark.parametrize("exponent", [0.45, 1, 1.3])
def test_dissolved_inverts_the_isotherm(exponent):
    for c, sorption in ((3e-7, 5.0), (0.6, 0.0), (0.6, 5.0), (800, 0.2)):
        assert dissolved(0.3 * c + sorption * c**exponent, 0.3, sorption, float(exponent)) / c == pytest.approx(
            1, rel=1e-9
        )


@pytest.mark.parametrize("exponent", [1, 0.7])
def test_short_steps_of_transport_follow_the_finite_volume_equations(exponent):
    random = np.random.default_rng(0)
    thickness, gap, tortuous = random.uniform(0.8, 1.6, 6), random.uniform(0.8, 1.6, 6), random.uniform(0.1, 0.3, 6)
    sorption, dispersivity, flux = (
        random.uniform(0.5, 2, 6),
        random.uniform(2, 4, 6),
        np.array([0.5, 0.45, 0.4, 0.1, -0.1, -0.05, 0.02]) / 4,
    )
    water, wetting, source = 0.3 * thickness, -np.diff(flux), np.array([0.4, 0, 0, 0.1, 0, 0])
    properties = np.column_stack(np.broadcast_arrays(sorption, exponent, dispersivity, 1.7, 0.3, 0.05))
    mixing = ((dispersivity[1:] + dispersivity[:-1]) / 2 * abs(flux[1:-1]) + 1.7 * tortuous[:-1]) / gap[:-1]

    def rates(day, state):
        held = water + wetting * day
        c = np.array([dissolved(state[i], held[i], sorption[i] * thickness[i], float(exponent)) for i in range(6)])
        carried = np.r_[0, flux[1:-1] * (c[1:] + c[:-1]) / 2 - mixing * np.diff(c), flux[-1] * c[-1]]
        decay = 0.3 * held * c + 0.05 * (state[:6] - held * c)
        return np.r_[source - np.diff(carried) - decay, carried[-1], decay.sum()]

    mass, totals, grid = random.uniform(1, 9, 6), np.zeros(2), np.column_stack([thickness, 1 / gap])
    expected = solve_ivp(rates, (0, 2), np.r_[mass, totals], rtol=1e-8).y[:, -1]
    for day in np.arange(40) * 0.05:
        waters, scratch = (water + wetting * day, water + wetting * (day + 0.05)), (np.zeros((6, 4)), np.zeros((6, 5)))
        totals += transport_step(mass, properties, *waters, flux, tortuous, grid, 0.05, source, *scratch)
    assert np.r_[mass, totals] == pytest.approx(expected, rel=1e-3)


def test_one_long_step_moves_and_spreads_a_pulse_as_the_equation_says():
    # At a Courant number of 6. The speed is 1.2 / (0.3 + 0.5) cm/d, and the variance grows by 2 x 3 cm x the way.
    depth_cm, properties, water = np.arange(150.0), np.tile([0.5, 1, 3, 0, 0, 0], (150, 1)), np.full(150, 0.3)
    mass = norm.pdf(depth_cm, 60, 4)
    rest = np.zeros(150), np.ones((150, 2)), 4.0, np.zeros(150), np.zeros((150, 4)), np.zeros((150, 5))
    transport_step(mass, properties, water, water, np.full(151, 1.2), *rest)
    assert (mass.sum(), mass @ depth_cm, mass @ (depth_cm - 66) ** 2) == pytest.approx((1, 66, 16 + 36))
    assert mass == pytest.approx(norm.pdf(depth_cm, 66, 52**0.5), abs=0.005) and mass.min() >= 0


def test_diffusion_in_still_water_has_millington_and_quirks_tortuosity():
    column = Column.layered([(LOAM, 40)], None, spacing_cm=1, bottom_head_cm=-900)
    theta, start = LOAM.water_content(-920), np.exp(-((column.depth_cm - 20) ** 2) / 8)
    found = leach(column, Weather(np.zeros(20), days=5), [Solute(0.2, 1.5, diffusion_cm2_d=1.6, initial=start)])
    spreads = [np.average((column.depth_cm - 20) ** 2, weights=total) for total in found.total[0]]
    assert spreads[1] - spreads[0] == pytest.approx(
        2 * 100 * 1.6 * theta ** (10 / 3) / 0.43**2 / (theta + 0.3), rel=0.01
    )


@pytest.mark.parametrize(
    ("head_cm", "demand_cm_d", "compensation", "share"),
    [
        (-100, 0.3, 1, 1),
        (-4100, 0.7, 1, 0.5),
        (-4250, 0.3, 1, 0.5),
        (-4400, 0.05, 1, 0.5),
        (-4100, 0.7, 0.8, 0.625),
        (-4100, 0.7, 0.2, 1),
    ],
)
def test_grass_takes_its_share_of_the_demand(head_cm, demand_cm_d, compensation, share):
    column = Column.layered([(LOAM, 60)], head_cm, root_depth_cm=30, roots=Roots(compensation=compensation))
    water = leach(column, Weather(0, 0, demand_cm_d, days=1e-3)).water.iloc[-1]
    assert water["transpiration_cm"] == pytest.approx(share * demand_cm_d * 1e-3, rel=2e-3)


def test_the_books_of_a_flood_a_buried_leak_and_a_dry_spell():
    column = Column.layered([(LOAM, 80)], -60, spacing_cm=2)
    solutes = [
        Solute(40, rain_concentration=[3, 7], initial=0.2),
        Solute(400, deposition_ug_cm2_d=[5, 2], entry_depth_cm=50),
    ]
    weather, inflows = Weather([60, 0.1], [0, 0.4], days=[0.5, 3]), [Inflow([0.2, 0.6], 50)]
    found = leach(column, weather, solutes, inflows=inflows, topsoil_cm=30, profile_days=[0.6])
    water, (rained, buried) = found.water.iloc[-1], found.solutes
    assert (water["rain_cm"], water["evaporation_cm"]) == pytest.approx((30.3 + 1.9, 1.2))
    assert rained["in_column"].iloc[0] == pytest.approx(80 * 0.2 * (56 + LOAM.water_content(-60)), rel=1e-5)
    assert rained["in_topsoil"].iloc[0] == pytest.approx(rained["in_column"].iloc[0] * 3 / 8)
    assert rained[["input", "runoff"]].iloc[-1].tolist() == pytest.approx([90, 3 * water["runoff_cm"]])
    assert 10 < water["runoff_cm"] < 30 - 24.96 / 2
    assert buried["in_column"].tolist() == pytest.approx([0, 2.5, 8.5]) and buried["in_topsoil"].max() < 1e-6
    assert found.profile_days.tolist() == [0, 0.5, 3.5] and column.depth_cm[found.total[1, -1].argmax()] == 50
    assert found.total[0] == pytest.approx(found.concentration[0] * (56 + found.water_content), rel=1e-5)
    assert found.water_balance_error < 1e-5 and max(found.solute_balance_errors) < 1e-9
    found.water.loc[3.5, "drainage_cm"] += 2
    rained.loc[3.5, "out"] += 9
    assert found.water_balance_error == pytest.approx(2 / (80 * LOAM.water_content(-60) + 32.2), rel=1e-3)
    assert found.solute_balance_errors[0] == pytest.approx(9 / (rained["in_column"].iloc[0] + 90))


@pytest.mark.parametrize("fixed_bottom", [False, True])
def test_a_step_of_flow_solves_richards_equation_at_the_pace_of_newtons_method(fixed_bottom):
    thickness, gap, start_cm = np.array([2.0, 3, 4, 3, 2]), np.array([3.0, 3.5, 3.5, 3]), -np.linspace(40, 80, 5)
    demand, inflow, feddes = np.array([0.6, 0.9, 0, 0, 0]), np.array([0, 0, 0.5, 0, 0]), -np.array([1.0, 2, 5, 105])

    def imbalance(head_cm):
        conductivity = LOAM.conductivity(head_cm)
        between = (conductivity[1:] + conductivity[:-1]) / 2 * (1 - np.diff(head_cm) / gap)
        gain = -np.diff(np.r_[1.5, between, conductivity[-1]]) + inflow - demand * (105 + head_cm) / 100
        excess = (LOAM.water_content(head_cm) - LOAM.water_content(start_cm)) * thickness - 0.2 * gain
        return np.r_[excess[:-1], head_cm[-1] + 80] if fixed_bottom else excess

    u, grid = flow.to_unknown(start_cm), np.column_stack([thickness, np.r_[1 / gap, 0]])
    state, slope, system, flux, uptake = np.zeros((5, 3)), np.zeros((5, 3)), np.zeros((5, 4)), np.zeros(6), np.zeros(5)
    stored_cm, soil = LOAM.water_content(start_cm) * thickness, (np.array([flow.tabulate(LOAM)]), np.zeros(5, np.int64))
    forcing = (0.2, 1.5, inflow, demand, feddes, -9.0, fixed_bottom)
    iterations = flow.flow_step(u, stored_cm, *forcing, grid, *soil, state, slope, system, flux, uptake)
    assert state[:, flow.HEAD] == pytest.approx(fsolve(imbalance, start_cm), rel=1e-3)
    assert state[:, flow.WATER] * thickness - stored_cm == pytest.approx(
        0.2 * (inflow - uptake - np.diff(flux)), abs=3e-6
    )
    assert 0 < iterations <= 3  # a wrong slope still converges, but slowly
