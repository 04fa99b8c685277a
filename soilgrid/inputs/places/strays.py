"""Rows whose coordinates are written otherwise than the rest: swapped, or in another Gauss-Krüger zone."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pyproj import CRS, Proj

from soilgrid.grid.crs import METRES_PER_DEGREE, describe, transverse_mercator
from soilgrid.inputs.source import Source
from soilgrid.messages import about, listed, problem, warn

CHINA_NORTHINGS = (1.95e6, 6.1e6)
PREFIXED = 13e6  # China's first zone
NEAR_M = 500e3
FARTHEST_ZONE_DEG = 9

Rows = Callable[[np.ndarray], str]  # the numbers of the rows that own the chosen points


def has_zones(crs: CRS) -> bool:
    return transverse_mercator(crs).get("False easting", 0) % 1e6 == 5e5


def is_northing_first(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    is_easting = ((y > 0) & (y < 1e6)) | ((y > PREFIXED) & (y < 46e6))
    return (x > CHINA_NORTHINGS[0]) & (x < CHINA_NORTHINGS[1]) & is_easting


def _swapped(points: np.ndarray, crs: CRS) -> np.ndarray:
    x, y = points.T
    some = points[:: max(len(points) // 20_000, 1)]
    if has_zones(crs):
        others = some[~is_northing_first(*some.T), 1]
        return is_northing_first(x, y) & (np.abs(x - (np.median(others) if len(others) else np.inf)) < 2 * NEAR_M)
    near = NEAR_M / (METRES_PER_DEGREE if crs.is_geographic else 1)
    if crs.is_engineering or (crs.is_geographic and np.abs(y).max() > 90):  # such a latitude is refused by its row
        return np.zeros(len(points), bool)
    middle = some[np.argsort(some[:, 0])[len(some) // 2]]

    def within(places: np.ndarray, reach: float) -> np.ndarray:
        return (np.abs(places - middle) < reach).all(axis=1)

    # In a layer of a whole continent, a far point is no sign of anything.
    if np.mean(within(some, near) | within(some[:, ::-1], near)) < 0.9 or np.mean(within(some, near)) <= 0.5:
        return np.zeros(len(points), bool)
    return within(points[:, ::-1], near) & ~within(points, 4 * near)


def swap_back(points: np.ndarray, crs: CRS, source: Source, rows: Rows) -> np.ndarray:
    """Swap the points that lie far from the rest as they stand, and among them the other way round."""
    if not (swapped := _swapped(points, crs)).any():
        return points
    warn(
        about(
            source,
            "rows {rows} have their two coordinates the other way round from the rest; they are swapped.",
            rows=rows(swapped),
        )
    )
    return np.where(swapped[:, None], points[:, ::-1], points)


def _meridian(zone: np.ndarray) -> np.ndarray:
    """China's 6° zones are 13 to 23, and its 3° zones 24 to 45."""
    return np.where(zone < 24, 6 * zone - 3, 3 * zone)


def into_one_zone(points: np.ndarray, crs: CRS, source: Source, rows: Rows) -> np.ndarray:
    """Where eastings have different zone prefixes, read each in the zone that it names."""
    x = points[:, 0]
    if not has_zones(crs) or x.max() < PREFIXED or x.min() // 1e6 == x.max() // 1e6:
        return points
    parameters, zone = transverse_mercator(crs), x // 1e6
    meridian = parameters["Longitude of natural origin"]
    is_bare, is_own = zone == 0, _meridian(zone) == meridian
    is_other = ~is_bare & ~is_own
    # One zone that is stretched over a province runs on through the eastings that no zone uses.
    is_between = np.abs(x % 1e6 - 5e5) > np.where(zone < 24, 380e3, 250e3)
    if not (is_own | is_bare).any() or (is_between.mean() > 0.02 and not is_bare.any()):
        return points
    unfit = is_other & (is_between | (np.abs(_meridian(zone) - meridian) > FARTHEST_ZONE_DEG))
    if (unfit := unfit if unfit.any() else is_bare & is_other.any()).any():
        raise problem(
            source,
            "eastings such as {first:.0f}, in rows {rows}, cannot be placed in a zone beside the other rows and {crs}. "
            "Correct them, and give each its zone prefix.",
            first=x[unfit][0],
            rows=rows(unfit),
            crs=describe(crs),
        )
    assert crs.ellipsoid is not None
    shape: dict[str, Any] = {"a": crs.ellipsoid.semi_major_metre, "b": crs.ellipsoid.semi_minor_metre}
    shape |= {"k": parameters["Scale factor at natural origin"], "x_0": 5e5}
    placed = np.column_stack([x % 1e6, points[:, 1]])
    for number in np.unique(zone[is_other]):
        origin, target = (Proj(proj="tmerc", lon_0=float(middle), **shape) for middle in (_meridian(number), meridian))
        east, north = placed[zone == number].T
        placed[zone == number] = np.column_stack(target(*origin(east, north, inverse=True)))
    placed[:, 0] += parameters["False easting"] - 5e5
    if is_other.any():
        zones = listed(np.unique(zone[is_other]).astype(int))
        warn(
            about(
                source,
                "rows {rows} are in Gauss-Krüger zone {zones}; they are converted to {crs}.",
                rows=rows(is_other),
                zones=zones,
                crs=describe(crs),
            )
        )
    else:
        warn(
            about(
                source,
                "the eastings have different zone prefixes, or none; all are taken to be in {crs}.",
                crs=describe(crs),
            )
        )
    return placed
