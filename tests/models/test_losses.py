import numpy as np
import pytest

from soilgrid.models import erodibility, erosion_loss, erosivity, leaching_loss, ls_factor, uptake_loss
from soilgrid.models.erosion import epic_erodibility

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
    [(0.5, 0.2, 10.8, 0.03), (2, 0.3, 10.8, 0.03), (4, 0.4, 10.8, 0.03), (7, 0.5, 16.8, -0.5), (20, 0.5, 21.9, -0.96)],
)
def test_ls_of_a_plane(degrees, exponent, gain, offset):
    plane = np.tile(-np.arange(20)[:, None] * 30 * np.tan(np.radians(degrees)), (1, 7))
    steepness = gain * np.sin(np.radians(degrees)) + offset
    assert ls_factor(plane, 30)[[3, 15], 3] == pytest.approx((np.array([120, 300]) / 22.13) ** exponent * steepness)
    assert ls_factor(plane, 30, as_printed=True)[15, 3] == pytest.approx((480 / 22.13) ** exponent * steepness)
