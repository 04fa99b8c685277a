import numpy as np
import pytest

from soilgrid.models import erodibility, erosion_loss, erosivity, leaching_loss, ls_factor, uptake_loss
from soilgrid.models.erosion import epic_erodibility
from soilgrid.models.terrain import gradient

RAIN = [2.7, 4.9, 8.3, 21.2, 34.2, 78.1, 185.2, 159.7, 45.5, 21.8, 7.4, 2.8]


def test_worked_values():
    assert epic_erodibility(40, 40, 20, 1.2) == pytest.approx(0.280618, abs=5e-7)
    assert erodibility(40, 40, 20, 1.2) == pytest.approx(0.017239, abs=5e-7)
    assert erodibility(40, 40, 20, 1.2, as_printed=True) == pytest.approx(0.005203, abs=5e-7)
    assert erosivity(RAIN) == pytest.approx(2088.97, abs=5e-3)
    assert erosivity(RAIN, as_printed=True) == pytest.approx(221.339, abs=5e-4)
    assert uptake_loss(10, 1.3, uptake_factor=0.2) == pytest.approx(7.69e-4, abs=5e-7)


def test_losses_by_hand():
    assert erosion_loss(260, 1.3, soluble_share=0.2) == pytest.approx(0.2 + 0.8 * 0.1)
    assert erosion_loss(1e6, 1.3) == 1
    assert leaching_loss(300, 1.35, kd_l_kg=2, water_content=0.3) == pytest.approx(1 - np.exp(-0.5))
    assert erosivity([0] * 12) == 0
    assert erodibility(95, 3, 2, 0.1, as_printed=True) == 0


@pytest.mark.parametrize(
    ("degrees", "exponent", "gain", "offset"),
    [
        (0.5, 0.2, 10.8, 0.03),
        (1.5, 0.3, 10.8, 0.03),
        (2.5, 0.3, 10.8, 0.03),
        (3.5, 0.4, 10.8, 0.03),
        (4.5, 0.4, 10.8, 0.03),
        (5.5, 0.5, 16.8, -0.5),
        (9.5, 0.5, 16.8, -0.5),
        (10.5, 0.5, 21.9, -0.96),
    ],
)
def test_ls_of_a_plane(degrees, exponent, gain, offset):
    plane = np.tile(-np.arange(20)[:, None] * 30 * np.tan(np.radians(degrees)), (1, 7))
    steepness = gain * np.sin(np.radians(degrees)) + offset
    assert ls_factor(plane, 30)[[3, 15], 3] == pytest.approx((np.array([120, 300]) / 22.13) ** exponent * steepness)
    assert ls_factor(plane, 30, as_printed=True)[15, 3] == pytest.approx((480 / 22.13) ** exponent * steepness)


def test_options_of_the_losses_and_the_factors():
    assert erosion_loss(120, 1.2, depth_cm=25) == pytest.approx(0.04)
    assert uptake_loss(15, 1.2, uptake_factor=0.4, root_share=0.6, depth_cm=30) == pytest.approx(0.001)
    assert uptake_loss(1e5, 1.2, uptake_factor=0.4) == 1
    assert erosivity([0] * 10 + [300, 100], form="arnoldus") == pytest.approx(
        17.02 * 10 ** (1.5 * np.log10(250) - 0.8188)
    )
    # A sand, where the last factor bites: 0.3 exp(-2.0) + 0.2, (8/15)^0.3, 1 - 0.15/7.629, and 1 - 0.105/0.2756.
    assert epic_erodibility(85, 8, 7, 0.6) == pytest.approx(0.24052 * 0.82813 * 0.98034 * 0.61895, rel=2e-4)


def test_the_slope_is_horns_and_a_plane_keeps_it_beside_gaps():
    window, sizes_m = np.array([[50.0, 45, 50], [30, 30, 30], [8, 10, 10]]), (np.array([5.0]), np.array([4.0]))
    assert gradient(window, *sizes_m).item() == pytest.approx(np.hypot((120 - 118) / 40, (38 - 190) / 32))
    plane = np.pad(np.add.outer(np.arange(5) * 1.2, np.arange(6) * 2.0), 1, constant_values=np.nan)
    plane[3, 3] = np.nan
    expected = np.where(np.isnan(plane[1:-1, 1:-1]), np.nan, 0.5)
    assert gradient(plane, np.full(5, 5.0), np.full(5, 4.0)) == pytest.approx(expected, nan_ok=True)


def test_a_long_slope_of_small_oblong_pixels_grows_to_300_m():
    plane = np.tile(-np.arange(120)[:, None] * 4.5 * 0.75, (1, 5))  # its sine is 0.6, and a pixel's side 3 m
    lengths_m = np.minimum(3 * np.arange(1, 121), 300)
    assert ls_factor(plane, 2, 4.5)[:, 2] == pytest.approx((lengths_m / 22.13) ** 0.5 * (21.9 * 0.6 - 0.96))
    across = ls_factor(plane.T, 4.5, 2)[2]
    assert across == pytest.approx((lengths_m / 22.13) ** 0.5 * (21.9 * 0.6 - 0.96))
