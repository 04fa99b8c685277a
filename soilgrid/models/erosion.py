"""The factors of RUSLE, A = R K LS C P in t/(ha a) (zoning guideline, appendix D.1).

`as_printed` follows the guideline to the letter, misprints included; docs/methods.md gives the reasons not to.
"""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from soilgrid.models.terrain import drain, slope_deg

LONGEST_SLOPE_M = 300.0
UNIT_PLOT_M = 22.13


def erosivity(
    monthly_rain_mm: ArrayLike, *, form: Literal["wischmeier", "arnoldus"] = "wischmeier", as_printed: bool = False
) -> np.ndarray:
    """R in MJ mm/(ha h a) from twelve monthly means p along the first axis, with yearly total P.

    - Wischmeier: 9.81 * sum(1.735 * 10^(1.5 lg(p^2 / P) - 0.8188)); as printed, 1.51 for 1.5 and no 9.81.
    - Arnoldus: 17.02 * 10^(1.5 lg(sum(p^2) / P) - 0.8188).

    >>> round(float(erosivity([100] * 12, form="arnoldus")))
    2583
    """
    rain = np.asarray(monthly_rain_mm, float)
    index = rain**2 / np.maximum(rain.sum(axis=0), 1e-300)
    if form == "arnoldus":
        return 17.02 * 10**-0.8188 * index.sum(axis=0) ** 1.5
    return 1.735 * 10**-0.8188 * ((index**1.51).sum(axis=0) if as_printed else 9.81 * (index**1.5).sum(axis=0))


def epic_erodibility(sand: ArrayLike, silt: ArrayLike, clay: ArrayLike, organic_carbon: ArrayLike) -> np.ndarray:
    """The EPIC model's K in US units, from contents in %."""
    sand, silt, clay, carbon = (np.asarray(value, float) for value in (sand, silt, clay, organic_carbon))
    fines = 1 - sand / 100
    return (
        (0.2 + 0.3 * np.exp(-0.0256 * sand * (1 - silt / 100)))
        * (silt / np.maximum(clay + silt, 1e-300)) ** 0.3
        * (1 - 0.25 * carbon / (carbon + np.exp(3.72 - 2.95 * carbon)))
        * (1 - 0.7 * fines / (fines + np.exp(22.9 * fines - 5.51)))
    )


def erodibility(
    sand: ArrayLike, silt: ArrayLike, clay: ArrayLike, organic_carbon: ArrayLike, *, as_printed: bool = False
) -> np.ndarray:
    """K in t h/(MJ mm) from contents in %: 0.1317 (-0.01383 + 0.51575 Kepic), and never below 0.

    As printed, -0.01383 + 0.515 * 0.1317 Kepic.
    """
    epic = epic_erodibility(sand, silt, clay, organic_carbon)
    return np.maximum(-0.01383 + 0.515 * 0.1317 * epic if as_printed else 0.1317 * (-0.01383 + 0.51575 * epic), 0)


def slope_factors(slope: np.ndarray, length_m: np.ndarray) -> np.ndarray:
    """L S for slopes in degrees: L = (length / 22.13)^m, and S linear in the sine, in three pieces."""
    exponent = np.select([slope <= 1, slope <= 3, slope <= 5], [0.2, 0.3, 0.4], 0.5)
    sine = np.sin(np.radians(slope))
    steepness = np.select([slope < 5, slope < 10], [10.8 * sine + 0.03, 16.8 * sine - 0.5], 21.9 * sine - 0.96)
    return (length_m / UNIT_PLOT_M) ** exponent * steepness


def ls_factor(
    elevation_m: np.ndarray, width_m: ArrayLike, height_m: ArrayLike | None = None, *, as_printed: bool = False
) -> np.ndarray:
    """LS of each pixel. Pixel sizes are one number, or one for each row.

    The slope length is the D8 count on the filled DEM times the pixel's side, at most 300 m (as printed, unlimited).
    The slope is Horn's, on the DEM as given.
    """
    height_m = width_m if height_m is None else height_m
    length_m = drain(elevation_m, width_m, height_m)[1]
    length_m *= np.sqrt(np.multiply(width_m, height_m)).reshape(-1, 1)
    if not as_printed:
        np.minimum(length_m, LONGEST_SLOPE_M, out=length_m)
    rows = len(elevation_m)
    widths, heights = np.broadcast_to(width_m, rows), np.broadcast_to(height_m, rows)
    for top in range(0, rows, 256):  # in bands and in place, to spare memory
        start, band = max(top - 1, 0), slice(top, top + 256)
        wide = slice(start, top + 257)
        slope = slope_deg(elevation_m[wide], widths[wide], heights[wide])[top - start :][:256]
        length_m[band] = slope_factors(slope, length_m[band])
    return length_m
