"""Physical quantities given as one number or as a raster: their units, and the values that they can take."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from soilgrid.grid.lattice import Cells
from soilgrid.grid.raster import Field, Raster
from soilgrid.grid.tiles import Window
from soilgrid.inputs.rasters import SUFFIXES, load_bands, load_raster
from soilgrid.inputs.source import Source
from soilgrid.inputs.systems import check_datum
from soilgrid.inputs.units import METRES, MG_KG, PERCENT, Units, factor
from soilgrid.messages import InputError, about, listed, note, problem, warn


@dataclass(frozen=True)
class Quantity:
    units: Units  # the first is the one used inside
    low: float
    high: float
    usual_high: float = np.inf  # a median above this points to another unit

    @property
    def unit(self) -> str:
        return next(iter(self.units))


MM: Units = {"mm": 1, "0.1mm": 0.1, "cm": 10, "m": 1000}
ELEVATION = Quantity(METRES, -500, 9000)
TEXTURE = Quantity(PERCENT, 0, 100.5)
ORGANIC = Quantity(PERCENT, 0, 100, usual_high=12)
BULK_DENSITY = Quantity({"g/cm3": 1, "t/m3": 1, "kg/dm3": 1, "kg/m3": 1e-3, "cg/cm3": 0.01}, 0.02, 2.65)
PH = Quantity({"ph": 1, "0.1ph": 0.1, "0.01ph": 0.01}, 2, 11.5)
SHARE = Quantity({"fraction": 1, "%": 0.01}, 0, 1)
MONTHLY_RAIN = Quantity(MM, 0, 30_000)
YEARLY_WATER = Quantity(MM, 0, 30_000, usual_high=4000)
BIOMASS = Quantity({"t/ha": 1, "kg/ha": 1e-3, "g/m2": 0.01, "kg/m2": 10, "kg/亩": 0.015}, 0, 1000, usual_high=100)
CONCENTRATION = Quantity(MG_KG, 0, 1e6)
PEOPLE = Quantity({"people": 1, "人": 1, "万人": 1e4}, 0, 1e8)
DENSITY = Quantity({"people/km2": 1, "people/ha": 100, "人/km2": 1, "人/平方km": 1, "人/公顷": 100}, 0, 1e7)
EROSION = Quantity({"t/ha": 1, "t/km2": 0.01, "t/hm2": 1}, 0, 1e7)
FACTOR = Quantity({"1": 1}, 0, 1e7)


def glimpse(raster: Raster, cells: Cells | None, source: Source) -> np.ndarray:
    """Some values from all over the study area, or from the middle. An error if the raster misses the area."""
    if cells is None:
        row, col = raster.shape[0] // 2, raster.shape[1] // 2
        middle = raster.read(Window(row - 256, row + 256, col - 256, col + 256).within(raster.window))
        return middle[~np.isnan(middle)]
    check_datum(source, raster.crs, cells.crs, raster.position(raster.shape[1] / 2, raster.shape[0] / 2))
    window = raster.window_around(cells.grid.bounds, cells.crs)
    parts = [window] if window.size else []
    if window.size > 2**21:
        spread = cells.centres[np.linspace(0, len(cells) - 1, 16).astype(int)]
        parts = [raster.window_around((x, y, x + 1, y + 1), cells.crs, margin_pixels=64) for x, y in spread]
    values = np.concatenate([[], *(raster.read(part).ravel() for part in parts if part.size)])
    if not window.size or (parts == [window] and np.isnan(values).all()):
        raise problem(
            source,
            "it has no data in the study area. Check that it is the right file, and its crs and nodata.",
            "在研究区内没有数据。请核对文件及其 crs 和 nodata。",
        )
    return values[~np.isnan(values)]


def _median(values: np.ndarray) -> float:
    return float(np.median(values)) if len(values) else np.nan


def _checked(raster: Raster, source: Source, quantity: Quantity) -> Raster:
    """Converted, and refusing an impossible value in whichever window it turns up."""
    scale = factor(source.unit, quantity.units, source) if source.unit else 1
    if scale != 1:
        note(
            about(
                source,
                f"converted from {source.unit} to {quantity.unit}.",
                f"已由 {source.unit} 换算为 {quantity.unit}。",
            )
        )

    def read(window: Window) -> np.ndarray:
        stored = raster.read(window)
        values = stored if scale == 1 else stored * scale
        if np.fmin.reduce(values, axis=None) < quantity.low or np.fmax.reduce(values, axis=None) > quantity.high:
            row, col = np.argwhere((values < quantity.low) | (values > quantity.high))[0]
            x, y = raster.position(window.left + col + 0.5, window.top + row + 0.5)
            value, span = f"{stored[row, col]:.7g}", f"{quantity.low:g}–{quantity.high:g} {quantity.unit}"
            units = listed(quantity.units)
            raise problem(
                source,
                f"{value} at {x:.8g}, {y:.8g} is outside the possible {span}. If it means no data, set nodata = "
                f"{value}." + f" If the unit is another, set unit: {units}." * (len(quantity.units) > 1),
                f"{x:.8g}, {y:.8g} 处的值 {value} 超出可能范围 {span}。若表示无数据，请设置 nodata = {value}。"
                + f"若单位不同，请设置 unit：{units}。" * (len(quantity.units) > 1),
            )
        return values

    return replace(raster, read=read)


def _check_usual(median: float, source: Source, quantity: Quantity) -> None:
    if median > quantity.usual_high and not source.unit:
        raise problem(
            source,
            f"a typical value of {median:.4g} {quantity.unit} is implausible. "
            f"Set unit to say what is meant: {listed(quantity.units)}.",
            f"典型值为 {median:.4g} {quantity.unit}，不合常理。请用 unit 注明单位：{listed(quantity.units)}。",
        )


def load_field(given: Source | float, quantity: Quantity, cells: Cells | None, key: str) -> Field:
    if not isinstance(given, Source):
        if not quantity.low <= given <= quantity.high:
            span = f"{quantity.low:g}–{quantity.high:g} {quantity.unit}"
            raise problem(
                key,
                f"{given:g} is outside the possible {span}. Correct it.",
                f"{given:g} 超出可能范围 {span}。请更正。",
            )
        return float(given)
    raster = _checked(load_raster(given), given, quantity)
    _check_usual(_median(glimpse(raster, cells, given)), given, quantity)
    return raster


def load_texture(fractions: Sequence[Source | float], cells: Cells | None) -> list[Field]:
    """Sand, silt and clay in %. Their sum shows whether rasters without a unit are in g/kg."""
    known, unknown = 0.0, 0.0
    for part in fractions:
        if not isinstance(part, Source):
            known += part
            continue
        values = glimpse(load_raster(part), cells, part)
        mean = values[values > 0].mean() if (values > 0).any() else 0.0
        known += mean * factor(part.unit, PERCENT, part) if part.unit else 0
        unknown += 0 if part.unit else mean
    unit = min(("%", "g/kg", "fraction"), key=lambda unit: abs(known + unknown * PERCENT[unit] - 100))
    total = known + unknown * PERCENT[unit]
    if abs(total - 100) > 2:
        text = about(
            "[soil]",
            f"sand, silt and clay add up to {total:.4g}%, not 100%. Give them as shares of the fine earth.",
            f"砂粒、粉粒、黏粒合计为 {total:.4g}%，不是 100%。请按其占细土的比例填写。",
        )
        if abs(total - 100) > 15:
            raise InputError(text)
        warn(text)
    stated = [part.but(unit=part.unit or unit) if isinstance(part, Source) else part for part in fractions]
    return [load_field(part, TEXTURE, cells, "[soil]") for part in stated]


def load_monthly_rain(given: Source | Sequence[Source | float], cells: Cells | None) -> list[Field]:
    """Twelve months in mm, from numbers, files, the bands of one file, or the files of a folder."""
    if isinstance(given, Source) and given.existing().is_dir():
        files = [file for file in given.path.iterdir() if file.suffix.lower() in SUFFIXES]
        files.sort(key=lambda file: [int(number) for number in re.findall(r"\d+", file.stem)])
        months = [(load_raster(given.but(path=file)), given.but(path=file)) for file in files]
    elif isinstance(given, Source):
        months = [(band, given) for band in load_bands(given)]
    else:
        months = [(load_raster(month), month) for month in given if isinstance(month, Source)]
    numbers = [] if isinstance(given, Source) else [month for month in given if not isinstance(month, Source)]
    if len(months) + len(numbers) != 12:
        raise problem(
            given if isinstance(given, Source) else "monthly_rain",
            f"there are {len(months) + len(numbers)} months. Give the 12 monthly means, as numbers, bands or files.",
            f"共有 {len(months) + len(numbers)} 个月。请提供 12 个月的多年平均值（数值、波段或文件）。",
        )
    rasters = [_checked(raster, source, MONTHLY_RAIN) for raster, source in months]
    yearly = sum(numbers) + sum(
        _median(glimpse(r, cells, source)) for r, (_, source) in zip(rasters, months, strict=True)
    )
    if months:
        _check_usual(yearly, months[0][1], YEARLY_WATER)
    if yearly < 50 or (yearly > YEARLY_WATER.usual_high and not months):
        warn(
            about(
                "monthly_rain",
                f"the months add up to {yearly:.4g} mm a year. Check that they are monthly totals in mm.",
                f"各月合计为 {yearly:.4g} 毫米/年。请确认其为以毫米计的月总量。",
            )
        )
    return [*rasters, *(load_field(month, MONTHLY_RAIN, cells, "monthly_rain") for month in numbers)]  # in any order
