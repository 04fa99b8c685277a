"""Single steps of solute transport, against the same scheme in dense matrices and against a pulse's moments."""

import numpy as np
import pytest

from soilgrid.models.column.transport import dissolved, transport_step

THICKNESS_CM, GAP_CM = np.array([0.8, 1.3, 1.7, 1.1]), np.array([1.2, 1.5, 1.4, 9])
GRID, TORTUOUS = np.column_stack([THICKNESS_CM, 1 / GAP_CM]), np.array([0.2, 0.15, 0.25, 0.3])
BEFORE_CM, AFTER_CM = np.array([0.24, 0.4, 0.6, 0.3]), np.array([0.3, 0.5, 0.45, 0.36])
MASS, SOURCE = np.array([5.0, 2, 7, 3]), np.array([0.4, 0, 0.7, 0])


def solute(sorption=0.5, exponent=1, dispersivity_cm=0, diffusion=0, in_water=0, in_solid=0, nodes=4):
    return np.tile(np.array([sorption, exponent, dispersivity_cm, diffusion, in_water, in_solid], float), (nodes, 1))


def scratch(nodes=4):
    return np.zeros((nodes, 4)), np.zeros((nodes, 5))


def rates_of(downward, upward, outflow):
    """The matrix that turns concentrations into gains, from what crosses each inner edge in either direction."""
    return np.diag(downward, -1) + np.diag(upward, 1) - np.diag(np.r_[downward, outflow] + np.r_[0, upward])


@pytest.mark.parametrize("bottom_flux", [0.25, -0.25])
def test_without_dispersion_water_carries_what_lies_upstream_and_groundwater_is_clean(bottom_flux):
    flux, mass, outflow = np.array([0.9, 0.3, -0.2, 0.4, bottom_flux]), MASS.copy(), max(bottom_flux, 0)
    rates, sorbed = rates_of([0.3, 0, 0.4], [0, 0.2, 0], outflow), 0.5 * THICKNESS_CM
    start = MASS / (BEFORE_CM + sorbed)
    end = np.linalg.solve(np.diag(AFTER_CM + sorbed) - 0.35 * rates, MASS + 0.35 * rates @ start + 0.7 * SOURCE)
    lost = transport_step(mass, solute(), BEFORE_CM, AFTER_CM, flux, TORTUOUS, GRID, 0.7, SOURCE, *scratch())
    assert mass == pytest.approx(end * (AFTER_CM + sorbed), rel=1e-12)
    assert lost == pytest.approx((0.7 * outflow * (start[-1] + end[-1]) / 2, 0), rel=1e-12)


@pytest.mark.parametrize(("turnovers", "implicit"), [(1.4, 0.5), (1.9, 0.5), (2.5, 0.6), (8, 0.875)])
def test_diffusion_is_crank_and_nicolsons_until_a_slice_would_give_more_than_it_holds(turnovers, implicit):
    exchange, capacity = 3 * TORTUOUS[:3] / GAP_CM[:3], BEFORE_CM + 0.5 * THICKNESS_CM
    rates, mass = rates_of(exchange, exchange, 0) / capacity, MASS.copy()
    days = turnovers / -rates.diagonal().min()
    expected = np.linalg.solve(np.eye(4) - implicit * days * rates, MASS + (1 - implicit) * days * rates @ MASS)
    still = BEFORE_CM, BEFORE_CM, np.zeros(5), TORTUOUS, GRID
    transport_step(mass, solute(diffusion=3), *still, days, np.zeros(4), *scratch())
    assert mass == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("flux_cm_d", [1.2, -1.2])
def test_a_stiff_step_spreads_a_spike_by_the_dispersivity_alone(flux_cm_d):
    # The speed is 1.2 / (0.3 + 0.5) cm/d, so the way is 1.8 cm and the variance 2 x 14 cm x 1.8 cm.
    depth_cm, mass, water_cm = 2.5 * np.arange(-80, 81), np.eye(161)[80].copy(), np.full(161, 0.75)
    flow = water_cm, water_cm, np.full(162, flux_cm_d), np.zeros(161), np.tile([2.5, 0.4], (161, 1))
    transport_step(mass, solute(dispersivity_cm=14, nodes=161), *flow, 1.2, np.zeros(161), *scratch(161))
    centre_cm = 1.5 * flux_cm_d
    assert (mass.sum(), mass @ depth_cm, mass @ (depth_cm - centre_cm) ** 2) == pytest.approx((1, centre_cm, 50.4))
    assert mass.min() >= 0


@pytest.mark.parametrize(
    ("properties", "flux", "parts"),
    [
        (solute(dispersivity_cm=0.9), [9, 2.5, 1.3, 0.2, 2.5], 3),  # 2.6 cm pass the second slice, which holds 1.15
        (solute(dispersivity_cm=0.9), [0.1, 0.1, 0.2, -2.2, 0.1], 4),  # 4.4 cm pass the third, which holds 1.3
        (solute(in_water=0.23, in_solid=0.04), [0.1] * 5, 3),  # decay takes at most 0.2 a part
        (solute(in_water=0.04, in_solid=0.37), [0.1] * 5, 4),
        # At about 2 mg/L the isotherm's slope is 0.23, so the second slice holds 0.5 + 0.3 cm.
        (solute(exponent=0.6, dispersivity_cm=0.9), [1, 1, 0.85, 0.2, 0.2], 3),
    ],
)
def test_a_long_step_is_cut_into_equal_parts_while_the_water_changes_evenly(properties, flux, parts):
    whole, pieces, losses = MASS.copy(), MASS.copy(), np.zeros(2)
    flow, water_cm = (np.array(flux, float), TORTUOUS, GRID), np.linspace(BEFORE_CM, AFTER_CM, parts + 1)
    for part in range(parts):
        losses += transport_step(pieces, properties, *water_cm[part : part + 2], *flow, 2 / parts, SOURCE, *scratch())
    lost = transport_step(whole, properties, BEFORE_CM, AFTER_CM, *flow, 2.0, SOURCE, *scratch())
    assert [*whole, *lost] == pytest.approx([*pieces, *losses], rel=1e-12)
    assert whole.sum() + sum(lost) == pytest.approx(17 + 2 * 1.1, rel=1e-12)


def test_decay_acts_for_half_a_step_on_either_side_of_what_enters():
    def surviving(water_cm):
        return np.exp(-0.25 * (0.3 * water_cm + 0.1 * 0.5 * THICKNESS_CM) / (water_cm + 0.5 * THICKNESS_CM))

    start = np.array([0.04, 0, 0, 0.3])
    mass, still = start.copy(), (BEFORE_CM, AFTER_CM, np.zeros(5), TORTUOUS, GRID)
    lost = transport_step(mass, solute(in_water=0.3, in_solid=0.1), *still, 0.5, SOURCE, *scratch())
    expected = (start * surviving(BEFORE_CM) + 0.5 * SOURCE) * surviving(AFTER_CM)
    assert mass == pytest.approx(expected, rel=1e-12)
    assert lost == pytest.approx((0, 0.89 - expected.sum()), rel=1e-12)


@pytest.mark.parametrize("exponent", [0.6, 1.4])
@pytest.mark.parametrize("start", [[0.5, 0.2, 0.7, 0.3], [4, 0, 0, 6]])
def test_a_freundlich_step_ends_on_the_isotherm(exponent, start):
    def held(water_cm, concentration):
        return water_cm * concentration + 0.5 * THICKNESS_CM * concentration**exponent

    start, exchange = np.array(start, float), 0.8 * TORTUOUS[:3] / GAP_CM[:3]
    mass, still = held(BEFORE_CM, start), (BEFORE_CM, AFTER_CM, np.zeros(5), TORTUOUS, GRID)
    transport_step(mass, solute(exponent=exponent, diffusion=0.8), *still, 0.9, SOURCE, *scratch())
    end = np.array([dissolved(mass[i], AFTER_CM[i], 0.5 * THICKNESS_CM[i], exponent) for i in range(4)])
    gain = 0.9 * (rates_of(exchange, exchange, 0) @ (start + end) / 2 + SOURCE)
    assert mass == pytest.approx(held(BEFORE_CM, start) + gain, abs=1e-4)


def test_the_isotherm_is_a_straight_line_under_a_trace():
    # At 1e-30 a square root's chord has a slope of 1e15.
    assert dissolved(6e-40, 0.3, 2.0, 0.5) == pytest.approx(3e-55, rel=1e-9, abs=0)
    assert dissolved(6e-40, 0.3, 2.0, 1.5) == pytest.approx(2e-39, rel=1e-9, abs=0)
    assert dissolved(6e-20, 0.3, 2.0, 0.5) == pytest.approx(9e-40, rel=1e-9, abs=0)
