"""GCJ-02 and BD-09, the offset coordinates of Chinese web maps, by their commonly published formulas."""

from collections.abc import Callable

import numpy as np

KRASSOVSKY_M = 6378245.0
ECCENTRICITY_SQUARED = 0.006693421622965943
BAIDU = np.pi * 3000 / 180


def _waves(angle: np.ndarray, *terms: tuple[float, float]) -> np.ndarray:
    return 2 / 3 * np.sum([height * np.sin(np.pi * angle * rate) for height, rate in terms], axis=0)


def to_gcj02(points: np.ndarray) -> np.ndarray:
    longitude, latitude = points.T
    x, y = longitude - 105, latitude - 35
    ripple, root = _waves(x, (20, 6), (20, 2)), np.sqrt(np.abs(x))
    east_m = 300 + x + 2 * y + 0.1 * (x * x + x * y + root) + ripple
    east_m += _waves(x, (20, 1), (40, 1 / 3), (150, 1 / 12), (300, 1 / 30))
    north_m = -100 + 2 * x + 3 * y + 0.2 * (y * y + root) + 0.1 * x * y + ripple
    north_m += _waves(y, (20, 1), (40, 1 / 3), (160, 1 / 12), (320, 1 / 30))
    squeeze = 1 - ECCENTRICITY_SQUARED * np.sin(np.radians(latitude)) ** 2
    parallel_m = KRASSOVSKY_M / np.sqrt(squeeze) * np.cos(np.radians(latitude))
    meridian_m = KRASSOVSKY_M * (1 - ECCENTRICITY_SQUARED) / squeeze**1.5
    in_china = (longitude > 72.004) & (longitude < 137.8347) & (latitude > 0.8293) & (latitude < 55.8271)
    return points + np.degrees(np.column_stack([east_m / parallel_m, north_m / meridian_m])) * in_china[:, None]


def to_bd09(points: np.ndarray) -> np.ndarray:
    x, y = to_gcj02(points).T
    radius = np.hypot(x, y) + 0.00002 * np.sin(y * BAIDU)
    angle = np.arctan2(y, x) + 0.000003 * np.cos(x * BAIDU)
    return np.column_stack([radius * np.cos(angle) + 0.0065, radius * np.sin(angle) + 0.006])


OFFSETS: dict[str, Callable[[np.ndarray], np.ndarray]] = {"GCJ-02": to_gcj02, "BD-09": to_bd09}


def remove_offset(points: np.ndarray, system: str) -> np.ndarray:
    """Longitude and latitude (n, 2) in WGS 84. The offset varies slowly, so each pass gains over a digit."""
    true = points
    for _ in range(6):
        true = true + points - OFFSETS[system](true)
    return true
