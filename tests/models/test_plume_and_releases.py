"""The groundwater plume against integrals of the normal curve, and each release with all or none of its options."""

import numpy as np
import pytest
from scipy.special import ndtr

from soilgrid.models import releases
from soilgrid.models.aquifer import Aquifer, _dispersed, _normal_share, diluted_mg_l

STATED_ERROR = 0.002  # of the bell curve that stands for a well-spread square
SQUARE = np.array([[-3.0, 3, 3, -3], [-3, -3, 3, 3]])


def strip(offset_m, spread_m, side_m=6):
    return (ndtr((offset_m + side_m / 2) / spread_m) - ndtr((offset_m - side_m / 2) / spread_m)) / side_m


@pytest.mark.parametrize("velocity_m_a", [12, 900])
@pytest.mark.parametrize("age", [0, 1, 3])
def test_a_years_input_is_the_mean_of_its_moments(velocity_m_a, age):
    years = age + (np.arange(4000)[:, None] + 0.5) / 4000
    way_m, east_m = velocity_m_a / 1.5 * years, velocity_m_a / 1.5 * (age + np.array([0.2, 0.45, 0.8]))
    share = strip(east_m - way_m, (2 * 0.7 * way_m) ** 0.5) * strip(2, (2 * 0.02 * way_m) ** 0.5)
    found = Aquifer(8, 0.3, velocity_m_a, 90, 0.7, 0.02, 1.5).response_mg_l(east_m, np.full(3, 2.0), age, 6)
    assert found == pytest.approx(1000 * share.mean(axis=0) / (8 * 0.3 * 1.5), rel=STATED_ERROR)


def test_the_plume_turns_with_its_bearing_and_is_not_retarded_unless_asked():
    # The bearing's sine is 0.6 and its cosine -0.8; the places are 40 m down the flow, and 5 m to either side.
    turned = Aquifer(8, 0.3, 12, 180 - np.degrees(np.arcsin(0.6)), 4, 0.5)
    eastward = Aquifer(8, 0.3, 12, 90, 4, 0.5, retardation=1).response_mg_l(np.array([40.0]), np.array([5.0]), 3, 0.1)
    assert turned.response_mg_l(np.array([28.0, 20]), np.array([-29.0, -35]), 3, 0.1) == pytest.approx(
        [eastward[0]] * 2
    )


def test_a_dispersed_square_is_the_product_of_two_strips_far_into_its_tails():
    along, across = np.array([0, 3, -4.5, 1, 3 + 6 * 20, 0, 300]), np.array([0, 3, 1, -7, 0, 3 + 6 * 5, 0.0])
    expected = strip(-abs(along), 20) * strip(-abs(across), 5)
    assert _dispersed(along, across, 20, 5, SQUARE, 6)[:6] == pytest.approx(expected[:6], rel=1e-5, abs=0)
    assert _dispersed(along, across, 20, 5, SQUARE, 6)[6] == 0
    wide = _dispersed(along[:4], across[:4], 9, 6.5, SQUARE, 6)
    assert wide == pytest.approx(strip(along[:4], 9) * strip(across[:4], 6.5), rel=STATED_ERROR)


def test_a_triangle_with_a_corner_on_the_mean_holds_a_quarter_of_its_turned_square():
    assert _normal_share(np.array([[0, 1.7, 1.7j]])) == pytest.approx([(2 * ndtr(1.7 / 2**0.5) - 1) ** 2 / 4])


def test_the_leachates_own_water_dilutes_the_plume():
    # 0.06 g/d in 3 m³/d of groundwater and 2 m³/d of leachate, which has 0.03 mg/L.
    assert diluted_mg_l(np.array([0.02, 0]), np.array([0.02 * 0.03, 0])) == pytest.approx([0.012, 0])


WATER, TREATED = {"concentration_mg_l": 4}, {"removal_percent": 80, "operating_percent": 75}
PILE = {
    "trips_a": 50,
    "load_t": 20,
    "loading_kg_t": 0.3,
    "wind_erosion_kg_m2": 0.7,
    "area_m2": 500,
    "content_mg_kg": 3000,
}
TANK = {"working_kg_t": 0.2, "throughput_t_a": 900, "standing_kg_a": 70}
LINER = {"failure_percent": 3, "conductivity_m_d": 0.02, "area_m2": 5000, **WATER}


@pytest.mark.parametrize(
    ("pathway", "needed", "options", "plain_kg", "with_options_kg"),
    [
        ("stack_factor", {"factor_kg_t": 0.3, "output_t_a": 700}, TREATED, 210, 84),
        ("stack_factor", {"factor_kg_t": 0.3, "output_t_a": 700}, {"removal_percent": 80}, 210, 42),
        ("stockpile", PILE, {"control_percent": 40, "cover_percent": 75}, 3, 0.45),
        ("tank", TANK, {"tanks": 3, **TREATED}, 250, 156),
        ("tank", TANK, {"removal_percent": 80}, 250, 50),
        ("loading", {"loading_kg_t": 0.3, "throughput_t_a": 700}, TREATED, 210, 84),
        ("loading", {"loading_kg_t": 0.3, "throughput_t_a": 700}, {"removal_percent": 80}, 210, 42),
        ("pipe", {"length_km": 3, "leak_rate_l_d_km": 500, **WATER}, {"variation": 1.5, "days_a": 200}, 2.19, 1.8),
        ("pool", {"wetted_area_m2": 500, "leak_rate_l_m2_d": 3, **WATER}, {"variation": 1.5, "days_a": 200}, 2.19, 1.8),
        ("lined_waste", LINER, {"gradient": 2.5, "days_a": 200}, 4.38, 6),
        # 1.25 x 900 m³ a day and km; and 0.14 x 30 L a minute and km, which is 6.048 m³ a day.
        (
            "channel",
            {"length_km": 2, "diameter_mm": 900, **WATER},
            {"pressure": True, "square_root": True},
            3285,
            17.66016,
        ),
    ],
)
def test_a_release_with_and_without_its_options(pathway, needed, options, plain_kg, with_options_kg):
    release = releases.PATHWAYS[pathway]
    assert (release(**needed).kg, release(**needed, **options).kg) == pytest.approx((plain_kg, with_options_kg))


def test_a_spill_is_dry_unless_it_has_a_volume():
    assert (releases.accident(mass_kg=35), releases.accident(mass_kg=35, volume_m3=6)) == ((35, 0), (35, 6))
