import numpy as np
import pytest

from soilgrid.models.evaporation import hargreaves_mm, oudin_mm, radiation_mj_m2


@pytest.mark.parametrize(("day", "latitude_deg"), [(246, -20), (100, 39.9), (172, 75), (355, 75)])
def test_radiation_is_the_sum_of_the_suns_height_over_the_minutes_of_the_day(day, latitude_deg):
    season, latitude = 2 * np.pi * day / 365, np.radians(latitude_deg)
    declination, hours = 0.409 * np.sin(season - 1.39), np.linspace(-np.pi, np.pi, 1440, endpoint=False)
    sine = np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * np.cos(hours)
    expected = 0.082 * (1 + 0.033 * np.cos(season)) * sine.clip(0).sum()
    assert radiation_mj_m2(day, latitude_deg) == pytest.approx(expected, rel=1e-4)


def test_evaporation_by_hand_and_none_in_deep_frost():
    # 25 MJ/m² would evaporate 10.2 mm.
    found = hargreaves_mm(np.array([14.2, -35]), np.array([30.2, -20]), 25)
    assert found.tolist() == pytest.approx([0.0023 * 40 * 4 * 10.2, 0])
    assert oudin_mm(np.array([15, -4.5, -8]), 25).tolist() == pytest.approx([2.04, 0.051, 0])
