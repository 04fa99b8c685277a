"""The factors of RUSLE, A = R K LS C P in t/(ha a) (zoning guideline, appendix D.1).

`as_printed` follows the guideline to the letter, misprints included; docs/regional.md gives the reasons not to.
"""

import math
from typing import Literal

import numpy as np
from affine import Affine
from numpy.typing import ArrayLike

from soilgrid.engine.compiled import kernel, unsigned
from soilgrid.engine.workers import current_workers
from soilgrid.grid.crs import LOCAL
from soilgrid.grid.raster import Raster
from soilgrid.messages import problem, require_known
from soilgrid.models.drainage import Drainage, Flow, Terrain
from soilgrid.models.terrain import gradient

LONGEST_SLOPE_M = 300.0
UNIT_PLOT_M = 22.13
TAN_1, TAN_3, TAN_5, TAN_10 = (math.tan(math.radians(degrees)) for degrees in (1, 3, 5, 10))
STEEPNESS = np.array([[10.8, 0.03], [16.8, -0.5], [21.9, -0.96]])  # S = a sin + b: below 5°, below 10°, and above
MOST_TABLED = 64  # pixels of slope length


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
    require_known("form", [form], ("wischmeier", "arnoldus"))
    if rain.shape[:1] != (12,):
        raise problem("monthly_rain_mm", "give 12 months along the first axis.")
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

    >>> round(float(erodibility(sand=40, silt=40, clay=20, organic_carbon=1.5)), 5)
    0.01587
    """
    epic = epic_erodibility(sand, silt, clay, organic_carbon)
    return np.maximum(-0.01383 + 0.515 * 0.1317 * epic if as_printed else 0.1317 * (-0.01383 + 0.51575 * epic), 0)


def _slope_factors(tangent: np.ndarray, count: np.ndarray, side_m: np.ndarray, longest_m: float) -> None:
    """Turn the slopes into L S: L = (length / 22.13)^m, and S linear in the sine, in three pieces."""
    # Powers are slow and few lengths occur, so the short ones are tabled.
    sides_m, side = np.unique(side_m, return_inverse=True)
    most = int(min(longest_m / sides_m[0] + 1, MOST_TABLED))
    lengths_m = np.minimum(np.outer(sides_m, np.arange(most + 1)), longest_m)
    powers = (lengths_m[:, None] / UNIT_PLOT_M) ** np.array([[0.2], [0.3], [0.4], [0.5]])
    _times_length_factor(tangent, count, side_m, longest_m, powers[side])


@kernel
def _times_length_factor(
    tangent: np.ndarray, count: np.ndarray, side_m: np.ndarray, longest_m: float, powers: np.ndarray
) -> None:
    most = powers.shape[2] - 1
    for row in range(tangent.shape[0]):
        is_all_tabled = most * side_m[row] >= longest_m
        for col in range(tangent.shape[1]):
            rise, pixels = tangent[row, col], count[row, col]
            band, piece = (rise > TAN_1) + (rise > TAN_3) + (rise > TAN_5), (rise >= TAN_5) + (rise >= TAN_10)
            factor = powers[row, unsigned(band), unsigned(min(int(pixels), most))]
            if not is_all_tabled and pixels > most:
                factor = (min(pixels * side_m[row], longest_m) / UNIT_PLOT_M) ** ((band + 2) / 10)
            sine = rise / math.sqrt(1 + rise * rise)
            tangent[row, col] = factor * (STEEPNESS[unsigned(piece), 0] * sine + STEEPNESS[unsigned(piece), 1])


def ls_of_tile(terrain: Terrain, flow: Flow, *, as_printed: bool) -> np.ndarray:
    width_m, height_m = terrain.sizes_m(flow.tile)
    factor = gradient(flow.elevation_m.astype(float), width_m, height_m)
    _slope_factors(factor, flow.counts(), np.sqrt(width_m * height_m), np.inf if as_printed else LONGEST_SLOPE_M)
    return factor


def terrain_of(elevation_m: np.ndarray, width_m: ArrayLike, height_m: ArrayLike) -> Terrain:
    dem = Raster.of_array(np.asarray(elevation_m), Affine.identity(), LOCAL)
    return Terrain(dem, dem.window, *(np.full(dem.shape[0], size, float) for size in (width_m, height_m)))


def ls_factor(
    elevation_m: np.ndarray,
    pixel_width_m: ArrayLike,
    pixel_height_m: ArrayLike | None = None,
    *,
    as_printed: bool = False,
) -> np.ndarray:
    """LS = (length / 22.13 m)^m S of each pixel, without unit. Pixel sizes are one number, or one for each row.

    The slope length is the D8 count on the filled DEM times the pixel's side, at most 300 m (as printed, unlimited).
    The slope is Horn's, on the DEM as given. m is 0.2, and 0.1 more above each of 1°, 3° and 5°.
    S is 10.8 sin + 0.03 below 5°, 16.8 sin - 0.5 below 10°, and else 21.9 sin - 0.96.

    >>> ls_factor(np.array([[6.0, 4.0, 2.0]]), 20).round(2)
    array([[1.11, 1.58, 1.93]])
    """
    terrain = terrain_of(elevation_m, pixel_width_m, pixel_width_m if pixel_height_m is None else pixel_height_m)
    factor = np.empty(terrain.window.shape)
    for flow in Drainage(terrain, current_workers().tile_size).flows():
        factor[flow.tile.slices] = ls_of_tile(terrain, flow, as_printed=as_printed)
    return factor
