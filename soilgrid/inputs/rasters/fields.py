"""Physical quantities given as one number or as a raster: their units, and the values that they can take."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from soilgrid.grid.lattice import Cells
from soilgrid.grid.raster import Field, Raster
from soilgrid.grid.tiles import Window
from soilgrid.inputs.places.systems import check_datum
from soilgrid.inputs.rasters.files import SUFFIXES, Band, load_band, load_bands
from soilgrid.inputs.rasters.stated_units import YEAR_DAYS, conversion, is_rate, parse_unit
from soilgrid.inputs.source import Source
from soilgrid.inputs.units import METRES, MG_KG, PERCENT, Units, factor, unit_key
from soilgrid.messages import InputError, about, listed, note, problem, tr, warn


@dataclass(frozen=True)
class Quantity:
    units: Units  # the first is the one used inside
    low: float
    high: float
    usual_high: float = np.inf  # a median above this points to another unit
    days: float | None = None  # over which a rate is added up
    has_unit: bool = True  # if not, what a file says of its unit is not looked at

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
MONTHLY_RAIN = Quantity(MM, 0, 30_000, days=YEAR_DAYS / 12)
YEARLY_WATER = Quantity(MM, 0, 30_000, usual_high=4000, days=YEAR_DAYS)
BIOMASS = Quantity(
    {"t/ha": 1, "kg/ha": 1e-3, "g/m2": 0.01, "kg/m2": 10, "kg/亩": 0.015}, 0, 1000, usual_high=100, days=YEAR_DAYS
)
CONCENTRATION = Quantity(MG_KG, 0, 1e6)
PEOPLE = Quantity({"people": 1, "人": 1, "万人": 1e4}, 0, 1e8)
DENSITY = Quantity({"people/km2": 1, "people/ha": 100, "人/km2": 1, "人/平方km": 1, "人/公顷": 100}, 0, 1e7)
EROSION = Quantity({"t/ha": 1, "t/km2": 0.01, "t/hm2": 1}, 0, 1e7, days=YEAR_DAYS)
FACTOR = Quantity({"1": 1}, 0, 1e7, has_unit=False)
ERODIBILITY = replace(SHARE, has_unit=False)
MONTH_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
NO_UNIT = ("", "1", "-", "none", "unitless", "dimensionless", "unknown", "n/a", "na", "ndvi", "无量纲")


def preview(raster: Raster, cells: Cells | None, source: Source) -> np.ndarray:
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
            source, "it has no data in the study area. Check that it is the right file, and its crs and nodata."
        )
    return values[~np.isnan(values)]


def _median(values: np.ndarray) -> float:
    return float(np.median(values)) if len(values) else np.nan


def unit_factor(unit: str, quantity: Quantity) -> float | None:
    if unit_key(unit) in quantity.units and not unit.startswith("Mg"):
        return quantity.units[unit_key(unit)]
    given, target = parse_unit(unit), parse_unit(quantity.unit)
    return conversion(given, target, quantity.days, is_water=quantity.unit == "mm") if given and target else None


def _agree(in_file: str, given: str, quantity: Quantity) -> bool:
    """`given` may add the period that a file leaves out, as ERA5's monthly means do: m for m/day."""
    first, second = unit_factor(in_file, quantity), unit_factor(given, quantity)
    if first is None or second is None:
        return False
    if np.isclose(first, second, rtol=1e-4, atol=0):
        return True
    amount, rate = parse_unit(in_file), parse_unit(given)
    if not amount or not rate or is_rate(amount) or not is_rate(rate) or "/" not in given:
        return False
    return _agree(in_file, given.rpartition("/")[0], quantity)


def _units_in_file(band: Band, source: Source, quantity: Quantity) -> list[str]:
    """Those that the file states, and that are understood."""
    if not quantity.has_unit:
        return []
    if band.unit == "1" and "fraction" in quantity.units and quantity is not TEXTURE and not source.unit:
        return ["fraction"]
    units = []
    for unit in (band.unit.strip(), band.height_unit if quantity is ELEVATION else ""):
        if unit.lower() in NO_UNIT:
            continue
        if unit_factor(unit, quantity) is not None:
            units.append(unit)
        elif parse_unit(unit):
            raise problem(
                source,
                "the file says that its values are in {unit}, which cannot be converted to {quantity_unit}. "
                "Check that it is the right file and layer, and for people the right measure; or correct its unit.",
                unit=unit,
                quantity_unit=quantity.unit,
            )
        elif not source.unit:
            warn(
                about(
                    source,
                    'its unit "{unit}" is not understood, and is not used. Set unit: {units}.',
                    unit=unit,
                    units=listed(quantity.units),
                )
            )
    return units


def _unit_of(band: Band, source: Source, quantity: Quantity) -> str | None:
    """The key's or the file's, unless they contradict each other."""
    file_units = _units_in_file(band, source, quantity)
    if source.unit:
        if unit_factor(source.unit, quantity) is None:
            factor(source.unit, quantity.units, source)  # raises, with the units that may be used
        if file_units and not any(_agree(unit, source.unit, quantity) for unit in file_units):
            raise problem(
                source,
                "the file says that its values are in {first}, but unit says {unit}. "
                "Remove unit; or, if the file is wrong, correct it (gdal_edit -units, or its units attribute).",
                first=file_units[0],
                unit=source.unit,
            )
        return source.unit
    if len(file_units) > 1 and not _agree(file_units[0], file_units[1], quantity):
        raise problem(
            source,
            "its band is in {first}, but its vertical CRS in {own}. Set unit to the right one.",
            first=file_units[0],
            own=file_units[1],
        )
    if file_units and band.scale != 1 and file_units[0].startswith(f"{band.scale:.6g}"):
        raise problem(
            source,
            "both its scale and its unit, {first}, have the factor {scale:.6g}, which may be meant once. "
            'If so, remove one from the file; if it is meant twice, set unit = "{first}".',
            first=file_units[0],
            scale=band.scale,
        )
    return file_units[0] if file_units else None


def _checked(raster: Raster, unit: str | None, source: Source, quantity: Quantity) -> Raster:
    """Converted, and refusing an impossible value in whichever window it turns up."""
    scale = (unit_factor(unit, quantity) if unit else None) or 1
    if scale != 1:
        note(about(source, "converted from {unit} to {quantity_unit}.", unit=unit, quantity_unit=quantity.unit))

    def read(window: Window) -> np.ndarray:
        stored = raster.read(window)
        values = stored if scale == 1 else stored * scale
        if np.fmin.reduce(values, axis=None) < quantity.low or np.fmax.reduce(values, axis=None) > quantity.high:
            row, col = np.argwhere((values < quantity.low) | (values > quantity.high))[0]
            x, y = raster.position(window.left + col + 0.5, window.top + row + 0.5)
            value, span = f"{stored[row, col]:.7g}", f"{quantity.low:g}–{quantity.high:g} {quantity.unit}"
            units = listed(quantity.units)
            text = about(
                source,
                "{value} at {x:.8g}, {y:.8g} is outside the possible {span}. "
                "If it means no data, set nodata = {value}.",
                value=value,
                x=x,
                y=y,
                span=span,
            )
            if len(quantity.units) > 1:
                text += tr(" If the unit is another, set unit: {units}.", units=units)
            raise InputError(text)
        return values

    return replace(raster, read=read)


def _check_usual(median: float, unit: str | None, source: Source, quantity: Quantity) -> None:
    if median > quantity.usual_high and unit and not source.unit:
        warn(
            about(
                source,
                "a typical value of {median:.4g} {quantity_unit} is unusual. Check the file's unit, {unit}.",
                median=median,
                quantity_unit=quantity.unit,
                unit=unit,
            )
        )
    elif median > quantity.usual_high and not unit:
        raise problem(
            source,
            "a typical value of {median:.4g} {unit} is implausible. Set unit to say what is meant: {units}.",
            median=median,
            unit=quantity.unit,
            units=listed(quantity.units),
        )


def load_field(given: Source | float, quantity: Quantity, cells: Cells | None, key: str) -> Field:
    if not isinstance(given, Source):
        if not quantity.low <= given <= quantity.high:
            span = f"{quantity.low:g}–{quantity.high:g} {quantity.unit}"
            raise problem(key, "{given:g} is outside the possible {span}. Correct it.", given=given, span=span)
        return float(given)
    band = load_band(given)
    unit = _unit_of(band, given, quantity)
    raster = _checked(band.raster, unit, given, quantity)
    _check_usual(_median(preview(raster, cells, given)), unit, given, quantity)
    return raster


def load_texture(fractions: Sequence[Source | float], cells: Cells | None) -> list[Field]:
    """Sand, silt and clay in %. Their sum shows whether rasters without a unit are in g/kg."""
    known, unknown = 0.0, 0.0
    units: list[str | None] = [None] * len(fractions)
    for index, part in enumerate(fractions):
        if not isinstance(part, Source):
            known += part
            continue
        band = load_band(part)
        values = preview(band.raster, cells, part)
        mean = values[values > 0].mean() if (values > 0).any() else 0.0
        units[index] = part_unit = _unit_of(band, part, TEXTURE)
        known += mean * (unit_factor(part_unit, TEXTURE) or 1) if part_unit else 0
        unknown += 0 if part_unit else mean
    unit = min(("%", "g/kg", "fraction"), key=lambda unit: abs(known + unknown * PERCENT[unit] - 100))
    total = known + unknown * PERCENT[unit]
    if abs(total - 100) > 2:
        text = about(
            "[soil]",
            "sand, silt and clay add up to {total:.4g}%, not 100%. Give them as shares of the fine earth.",
            total=total,
        )
        if abs(total - 100) > 15:
            raise InputError(text)
        warn(text)
    stated = [
        part.but(unit=part_unit or unit) if isinstance(part, Source) else part
        for part, part_unit in zip(fractions, units, strict=True)
    ]
    return [load_field(part, TEXTURE, cells, "[soil]") for part in stated]


def load_monthly_rain(given: Source | Sequence[Source | float], cells: Cells | None) -> list[Field]:
    """Twelve months in mm, from numbers, files, the bands of one file, or the files of a folder."""
    if isinstance(given, Source) and given.existing().is_dir():
        files = [file for file in given.path.iterdir() if file.suffix.lower() in SUFFIXES]
        files.sort(key=lambda file: [int(number) for number in re.findall(r"\d+", file.stem)])
        months = [(load_band(given.but(path=file)), given.but(path=file)) for file in files]
    elif isinstance(given, Source):
        months = [(band, given) for band in load_bands(given)]
    else:
        months = [(load_band(month), month) for month in given if isinstance(month, Source)]
    numbers = [] if isinstance(given, Source) else [month for month in given if not isinstance(month, Source)]
    if len(months) + len(numbers) != 12:
        raise problem(
            given if isinstance(given, Source) else "monthly_rain",
            "there are {count} months. Give the 12 monthly means, as numbers, bands or files.",
            count=len(months) + len(numbers),
        )
    calendar = [band.month for band, _ in months if band.month is not None]
    if len(set(calendar)) != 12:  # without dates, January comes first
        places = range(12) if isinstance(given, Source) else np.flatnonzero([isinstance(m, Source) for m in given])
        calendar = list(places)
    rasters, yearly, units = [], float(sum(numbers)), []
    for (band, source), month in zip(months, calendar, strict=True):
        quantity = replace(MONTHLY_RAIN, days=MONTH_DAYS[month])
        units.append(_unit_of(band, source, quantity))
        rasters.append(_checked(band.raster, units[-1], source, quantity))
        yearly += _median(preview(rasters[-1], cells, source))
    if months:
        _check_usual(yearly, units[0], months[0][1], YEARLY_WATER)
    if yearly < 50 or (yearly > YEARLY_WATER.usual_high and not months):
        warn(
            about(
                "monthly_rain",
                "the months add up to {yearly:.4g} mm a year. Check that they are monthly totals in mm.",
                yearly=yearly,
            )
        )
    return [*rasters, *(load_field(month, MONTHLY_RAIN, cells, "monthly_rain") for month in numbers)]  # in any order
