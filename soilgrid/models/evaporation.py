"""Potential evaporation from temperature, in mm a day."""

import numpy as np

MM_PER_MJ_M2 = 0.408


def radiation_mj_m2(day_of_year: np.ndarray, latitude_deg: float) -> np.ndarray:
    """At the top of the atmosphere (FAO paper 56, equation 21), whose example this is:

    >>> round(float(radiation_mj_m2(246, -20)), 1)
    32.2
    """
    angle, latitude = 2 * np.pi * np.asarray(day_of_year) / 365, np.radians(latitude_deg)
    declination = 0.409 * np.sin(angle - 1.39)
    sunset = np.arccos(np.clip(-np.tan(latitude) * np.tan(declination), -1, 1))
    height = sunset * np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * np.sin(sunset)
    return 24 * 60 / np.pi * 0.082 * (1 + 0.033 * np.cos(angle)) * height


def hargreaves_mm(low_c: np.ndarray, high_c: np.ndarray, radiation: np.ndarray) -> np.ndarray:
    return np.maximum(
        0.0023 * ((low_c + high_c) / 2 + 17.8) * np.sqrt(np.abs(high_c - low_c)) * MM_PER_MJ_M2 * radiation, 0
    )


def oudin_mm(mean_c: np.ndarray, radiation: np.ndarray) -> np.ndarray:
    return MM_PER_MJ_M2 * radiation * np.maximum(mean_c + 5, 0) / 100
