"""RUSLE on DataArrays."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import xarray as xr

from soilgrid.inputs.rasters import fields
from soilgrid.inputs.rasters.data_arrays import map_axes, months_along
from soilgrid.inputs.rasters.stated_units import conversion, parse_unit
from soilgrid.messages import InputError, about, listed, problem, require_known, tr, warn
from soilgrid.models import erosion
from soilgrid.tools.labelled.grids import CommonGrid, Layer, unfit_units

LAYERS = {
    "r": ("Rainfall erosivity (R)", "MJ mm ha-1 h-1 yr-1"),
    "k": ("Soil erodibility (K)", "t h MJ-1 mm-1"),
    "ls": ("Slope length and steepness (LS)", "1"),
    "c": ("Cover factor (C)", "1"),
    "p": ("Practice factor (P)", "1"),
    "erosion": ("Soil erosion", "t ha-1 yr-1"),
}
MADE_FROM = {"r": ["monthly_rain"], "k": ["sand", "silt", "clay", "organic_carbon"], "ls": ["dem"]}
PURE_NUMBER = fields.Quantity({"fraction": 1}, 0, fields.FACTOR.high)
DRIEST_YEAR_MM = 50


def rusle(
    *,
    c: Layer,
    p: Layer,
    dem: xr.DataArray | None = None,
    monthly_rain: xr.DataArray | Sequence[float] | None = None,
    sand: Layer | None = None,
    silt: Layer | None = None,
    clay: Layer | None = None,
    organic_carbon: Layer | None = None,
    r: Layer | None = None,
    k: Layer | None = None,
    ls: Layer | None = None,
    erosivity: Literal["wischmeier", "arnoldus"] = "wischmeier",
    as_printed: bool = False,
) -> xr.Dataset:
    """The yearly soil loss `erosion` in t/(ha a), with its factors `r`, `k`, `ls`, `c` and `p`, pixel by pixel.

        A = R K LS C P

    Each argument is a number or a DataArray, and the DataArrays lie on one grid. Give each factor or what makes it:

    - `r` in MJ mm/(ha h a); or `monthly_rain` in mm: 12 numbers from January, or a DataArray with a dimension of 12.
    - `k` in t h/(MJ mm); or `sand`, `silt`, `clay` and `organic_carbon` in %.
    - `ls`; or `dem`, elevations in m, in a CRS in metres. Slopes begin at its edge, so let it reach 300 m further.
    - `c` and `p`, from 0 to 1. Where either is 0, as on water, the loss is 0 even if the soil map is blank.

    `erosivity` is the form of R, and `as_printed` keeps the guideline's misprints. `erosivity`, `erodibility` and
    `ls_factor` in `soilgrid.models` have the equations of the factors.

    >>> cover = xr.DataArray([0.2, 0.006], dims="field")
    >>> rusle(r=2000, k=0.02, ls=1.5, c=cover, p=0.5)["erosion"].values.round(2)
    array([6.  , 0.18])
    """
    require_known("erosivity", [erosivity], ("wischmeier", "arnoldus"))
    soil: dict[str, Any] = {"sand": sand, "silt": silt, "clay": clay, "organic_carbon": organic_carbon}
    given: dict[str, Any] = {"dem": dem, "ls": ls, "c": c, "p": p, "r": r, "k": k, "monthly_rain": monthly_rain} | soil
    given = {name: value for name, value in given.items() if value is not None}
    _require_each_factor_once(given)
    months = {} if monthly_rain is None else _by_month(monthly_rain)
    grid = CommonGrid.of(given | ({"monthly_rain": months[0]} if months else {}))
    factors = {
        "r": _erosivity(grid, months, erosivity, as_printed) if r is None else _ready(grid, r, "r", fields.FACTOR),
        "k": _erodibility(grid, soil, as_printed) if k is None else _ready(grid, k, "k", fields.ERODIBILITY),
        "ls": grid.values(given["ls"], PURE_NUMBER, "ls") if dem is None else _ls_factor(grid, dem, as_printed),
        "c": grid.values(c, fields.SHARE, "c"),
        "p": grid.values(p, fields.SHARE, "p"),
    }
    cover = factors["c"] * factors["p"]
    loss = np.where(cover == 0, 0, factors["r"] * factors["k"] * factors["ls"] * cover)
    layers = factors | {"erosion": loss}
    return xr.Dataset({name: grid.labelled(values, name, *LAYERS[name]) for name, values in layers.items()})


def _require_each_factor_once(given: Mapping[str, object]) -> None:
    for factor, parts in MADE_FROM.items():
        if sum(part in given for part in parts) != (0 if factor in given else len(parts)):
            raise problem(factor, "give either this factor, or else {parts}.", parts=listed(parts))


def _ready(grid: CommonGrid, given: Layer, name: str, quantity: fields.Quantity) -> np.ndarray:
    """R or K. Customary US units, which are 17 and 7.6 times off, are refused."""
    stated = str(given.attrs.get("units", "")) if isinstance(given, xr.DataArray) else ""
    needed = LAYERS[name][1]
    factor: float | None = 1.0
    if stated:
        # The parser knows no energy. Temperature, which neither factor has, stands in for it.
        source, target = (parse_unit(re.sub("(?i)MJ", "kelvin", unit)) for unit in (stated, needed))
        factor = conversion(source, target) if source and target else None
    if factor is None:
        raise unfit_units(name, stated, needed)
    return factor * grid.values(given, replace(quantity, high=quantity.high / factor), name)


def _by_month(rain: xr.DataArray | Sequence[float]) -> dict[int, Layer]:
    """From 0. Without dates or the numbers of months, January comes first."""
    if not isinstance(rain, xr.DataArray):
        rain = xr.DataArray(np.asarray(rain) if np.ndim(rain) == 1 else np.nan)
    along = [name for name in rain.dims if rain.sizes[name] == 12 and name not in (map_axes(rain) or ())]
    calendar = (months_along(rain, along[0]) or range(12)) if len(along) == 1 else ()
    if len(set(calendar)) != 12:
        raise problem("monthly_rain", "give the 12 monthly means, as numbers or along one dimension of a DataArray.")
    return {month: rain.isel({along[0]: index}, drop=True) for index, month in enumerate(calendar)}


def _erosivity(
    grid: CommonGrid, months: Mapping[int, Layer], form: Literal["wischmeier", "arnoldus"], as_printed: bool
) -> np.ndarray:
    rain_mm = np.array(
        [
            grid.values(rain, replace(fields.MONTHLY_RAIN, days=fields.MONTH_DAYS[month]), "monthly_rain")
            for month, rain in months.items()
        ]
    )
    yearly_mm = _typical(rain_mm.sum(axis=0))
    if yearly_mm < DRIEST_YEAR_MM or yearly_mm > fields.YEARLY_WATER.usual_high:
        warn(
            about(
                "monthly_rain",
                "the months add up to {yearly:.4g} mm a year. Check that they are monthly totals in mm.",
                yearly=yearly_mm,
            )
        )
    return erosion.erosivity(rain_mm, form=form, as_printed=as_printed)


def _erodibility(grid: CommonGrid, soil: Mapping[str, Layer], as_printed: bool) -> np.ndarray:
    sand, silt, clay = (grid.values(soil[name], fields.TEXTURE, name) for name in ("sand", "silt", "clay"))
    carbon = grid.values(soil["organic_carbon"], fields.ORGANIC, "organic_carbon")
    total = sand + silt + clay
    typical = _typical(total[total > 0])
    if abs(typical - 100) > 2:
        text = tr(
            "sand, silt and clay add up to {total:.4g}%, not 100%. Give them as shares of the fine earth.",
            total=typical,
        )
        if abs(typical - 100) > 15:
            raise InputError(text)
        warn(text)
    factor = erosion.erodibility(sand, silt, clay, carbon, as_printed=as_printed)
    return np.where(total > 0, factor, np.nan)  # soil maps write 0 for towns and water


def _ls_factor(grid: CommonGrid, dem: xr.DataArray, as_printed: bool) -> np.ndarray:
    turned = grid.north_up()
    elevation_m = turned.turn(grid.values(dem, fields.ELEVATION, "dem"))
    width_m, height_m = abs(turned.transform.a), abs(turned.transform.e)
    return turned.turn_back(erosion.ls_factor(elevation_m, width_m, height_m, as_printed=as_printed))


def _typical(values: np.ndarray) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if known.size else np.nan
