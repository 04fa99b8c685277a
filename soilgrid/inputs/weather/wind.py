"""A wind rose from a station's records or from a frequency table."""

import re
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from soilgrid.inputs.in_memory import InMemory
from soilgrid.inputs.numbers import text_of
from soilgrid.inputs.rasters.netcdf import engine_for, engine_of
from soilgrid.inputs.source import Source, key
from soilgrid.inputs.tables.files import load_table
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.text import read_bytes
from soilgrid.inputs.units import M_S, factor, split_header
from soilgrid.inputs.weather import isd
from soilgrid.inputs.weather.wind_netcdf import read_components
from soilgrid.messages import about, concerning, listed, note, problem, tr, warn
from soilgrid.models.wind import CALM_M_S, SECTOR_DEG, SECTORS, WindRose, recorded_step_deg

DIRECTIONS = ["direction", "wind_direction", "wind_dir", "wd", "dir", "风向", "平均风向", "风向角", "方位"]
DIRECTIONS += ["DDVEC", "DD", "WIN_D_Avg_10mi", "WIN_D_Avg_2mi", "WIN_D", "10分钟平均风向", "2分钟平均风向"]
SPEEDS = ["speed", "wind_speed", "speed_m_s", "mean_speed", "ws", "WSPM", "风速", "平均风速", "FG", "FH"]
SPEEDS += ["WIN_S_Avg_10mi", "WIN_S_Avg_2mi", "WIN_S", "10分钟平均风速", "2分钟平均风速"]
EASTWARD = ["u10", "u10m", "10u", "uas", "u", "uwnd", "u_wind", "wind_u", "ugrd", "WIU", "eastward_wind"]
EASTWARD += ["u_component_of_wind_10m", "10m_u_component_of_wind", "纬向风", "u分量"]
NORTHWARD = ["v10", "v10m", "10v", "vas", "v", "vwnd", "v_wind", "wind_v", "vgrd", "WIV", "northward_wind"]
NORTHWARD += ["v_component_of_wind_10m", "10m_v_component_of_wind", "经向风", "v分量"]
STATION = re.compile(r"station(?:_id(?:_[cd])?)?|stn|区站号|站号|台站号", re.IGNORECASE)
FREQUENCY = re.compile(r"(?:freq(?:uency)?|count|percent|hours)\b.*|.*(?:频率|风频|频次|次数).*", re.IGNORECASE)
CALM = re.compile(r"C|PPC|CALMS?|静风频率|静|静风|无风|静风\(?C\)?|C\(?静风\)?|999017")
VARIABLE = re.compile(r"VAR|VRB|VARIABLE|不定|风向不定|无持续风向|旋转风|990|999|9999|32744|32766|99999[089]|-9+")
MISSING_SPEEDS = [99.9, 999, 999.9, 9999, 32744, 32766, 999990, 999998, 999999, -99, -99.9, -999, -999.9, -9999]
MAX_SPEED_M_S, MAX_MEAN_M_S = 75, 12


class WindSource(Source):
    direction: str | None = key(
        None, "The column of where the wind comes from: degrees, N to NNW, Chinese names or station codes.", "direction"
    )
    speed: str | None = key(None, "The column of speeds, in m/s unless its header or unit says.", "speed")
    frequency: str | None = key(None, "In a frequency table, the column of counts or shares.")
    direction_unit: Literal["degrees", "tens", "sectors"] | None = key(
        None, "For numbers: degrees, tens (of degrees), or sectors (1 is north, 17 calm).", "degrees"
    )
    zero_is_calm: bool | None = key(None, "Whether direction 0 means calm, with 360 for north.")
    direction_step: float | None = key(
        None, "The degrees to which directions were rounded, if that is misjudged; 0 for exact ones.", 10, ge=0, le=90
    )
    u: str | None = key(None, "Or the column or NetCDF variable of the eastward wind.")
    v: str | None = key(None, "And that of the northward wind.")
    longitude: float | None = key(None, "In a NetCDF grid, the longitude of the place.", ge=-180, le=360)
    latitude: float | None = key(None, "And its latitude.", ge=-90, le=90)


def _labels() -> dict[str, float]:
    chinese = str.maketrans("NESW", "北东南西")
    words = str.maketrans({"N": "NORTH", "E": "EAST", "S": "SOUTH", "W": "WEST"})
    labels: dict[str, float] = {}
    for index, sector in enumerate(SECTORS):
        main, between = sector[: len(sector) % 2].translate(chinese), sector[len(sector) % 2 :][::-1].translate(chinese)
        names = [sector, sector.translate(words), main + between, sector.translate(chinese), str(999001 + index)]
        names += [f"{between}偏{main}"] if len(sector) == 3 else [f"正{main}", f"偏{main}"] if main else []
        labels |= dict.fromkeys(names, index * SECTOR_DEG)
    return labels


LABELS = _labels()


def load_wind(source: WindSource) -> WindRose:
    path = source.existing()
    start = b"" if isinstance(path, InMemory) else read_bytes(path, 200)
    eastward, northward = [source.u] if source.u else EASTWARD, [source.v] if source.v else NORTHWARD
    if engine_for(start):
        content = path if engine_of(path) else read_bytes(path)
        u, v = read_components(content, source, (eastward, northward), (source.longitude, source.latitude))
        return _rose_of_components(u, v, source, has_unit=bool(source.unit))

    def has_wind(table: Table) -> bool:
        return bool(table.find([source.direction or "", *DIRECTIONS, "WND", *eastward], "direction"))

    table = isd.read_isd_lines(start, source) or load_table(source, has_wind)
    _warn_of_stations(table)
    if "WND" in table.columns and source.direction in (None, "WND") and table.peek("WND").str.match(isd.WND).any():
        table = isd.unpack_wind(table)
        source = source.but(direction=isd.DIRECTION, speed=isd.SPEED)
    if isd.SPEED in table.columns and source.unit and factor(source.unit, M_S, source) != 0.1:
        raise problem(source, "its speeds are in 0.1 m/s, but unit says {unit}. Remove unit.", unit=source.unit)
    has_directions = source.direction or table.find(DIRECTIONS, "direction")
    if source.u or source.v or (not has_directions and table.find(eastward, "u") and table.find(northward, "v")):
        columns = table.column(source.u, "u", EASTWARD), table.column(source.v, "v", NORTHWARD)
        u, v = (_speeds(table, column, source, is_signed=True) for column in columns)
        return _rose_of_components(u, v, source, has_unit=bool(source.unit or split_header(columns[0])[1]))
    return _rose_of_table(table, source)


def _warn_of_stations(table: Table) -> None:
    for column in filter(STATION.fullmatch, table.columns):
        texts = table.peek(column)
        if len(stations := texts[~table.is_missing(texts)].unique()) > 1:
            warn(
                about(
                    table.place,
                    "the stations {stations} are pooled in one rose. Choose one with where, on {column}.",
                    stations=listed(stations, 5),
                    column=column,
                )
            )


def _rose_of_components(u: np.ndarray, v: np.ndarray, source: WindSource, *, has_unit: bool) -> WindRose:
    """u and v say where the air goes, and a direction where it comes from."""
    direction, speed = np.degrees(np.arctan2(-u, -v)) % 360, np.hypot(u, v)
    if (speed > MAX_SPEED_M_S).any():
        record, fastest = np.nanargmax(speed) + 1, np.nanmax(speed)
        raise problem(
            source,
            "record {record} has a speed of {fastest:.4g} m/s, which is not possible. Check unit and nodata.",
            record=record,
            fastest=fastest,
        )
    return _rose(direction, speed, None, source.but(direction_step=source.direction_step or 0), has_unit=has_unit)


def _rose_of_table(table: Table, source: WindSource) -> WindRose:
    if sum(name.upper() in LABELS for name in table.columns) >= 8:  # directions across the top
        cells = table.cells.set_index(table.columns[0]).T.rename(columns=text_of).rename_axis("direction").reset_index()
        cells = cells.rename(columns=lambda name: name or "?").astype(object)
        table = replace(
            table, cells=cells, rows=pd.DataFrame({table.place: np.full(len(cells), table.rows.iloc[0, 0])})
        )
    direction_column = table.column(source.direction, "direction", DIRECTIONS)
    speed_column = table.column(source.speed, "speed", SPEEDS)
    direction, calm = _directions(table, direction_column, source)
    speed = _speeds(table, speed_column, source)
    calm |= _zero_means_calm(table, direction_column, direction, speed, source)
    speed = np.where(calm, np.fmin(np.nan_to_num(speed), CALM_M_S), speed)
    weights = _frequencies(table, direction, speed, calm, source)
    return _rose(direction, speed, weights, source, has_unit=bool(source.unit or split_header(speed_column)[1]))


def _rose(
    direction: np.ndarray, speed: np.ndarray, weights: np.ndarray | None, source: WindSource, *, has_unit: bool
) -> WindRose:
    if unusable := int((np.isnan(speed) | (np.isnan(direction) & (speed > CALM_M_S + 1e-6))).sum()):
        (warn if unusable > 0.1 * len(speed) and weights is None else note)(
            about(
                source,
                "{unusable:,} of {count:,} records lack a direction or a speed, and count nowhere.",
                unusable=unusable,
                count=len(speed),
            )
        )
    step = source.direction_step
    if step is None:
        step = recorded_step_deg(direction[~(speed <= CALM_M_S + 1e-6)])
    if step:
        note(
            about(
                source,
                "directions are recorded to {step:g}°, so each is shared among the sectors that its arc covers.",
                step=step,
            )
        )
    with concerning(source):
        rose = WindRose.from_records(direction, speed, weights, step_deg=step)
    if rose.mean_speed_m_s > MAX_MEAN_M_S and not has_unit:
        raise problem(
            source,
            'the mean speed would be {mean_speed_m_s:.1f} m/s. Set unit, such as "0.1 m/s" or "km/h".',
            mean_speed_m_s=rose.mean_speed_m_s,
        )
    return rose


def _directions(table: Table, column: str, source: WindSource) -> tuple[np.ndarray, np.ndarray]:
    codes, distinct = pd.factorize(table.texts(column))  # years of hours have few
    words = distinct.str.upper().str.replace(r"[\s°度]|(?<=[A-Z])[-_]|(?<=[东南西北])风$|\.0+$", "", regex=True)

    def matches(pattern: str | re.Pattern[str]) -> np.ndarray:
        return np.asarray(words.str.fullmatch(pattern), bool)[codes]

    texts, named = pd.Series(words[codes], table.cells.index, object), words.map(LABELS).to_numpy(float)[codes]
    calm = matches(CALM)
    numeric = ~calm & np.isnan(named) & ~matches(VARIABLE) & ~table.is_missing(texts)
    advice = tr("is not a direction. Use 0 to 360, N to NNW, or C for calm.")
    table.refuse(numeric & ~matches(r"[\d.,E+\-]+"), column, advice)
    numbers = table.numbers(column, texts.where(numeric, ""))
    if source.direction_unit == "sectors":
        calm |= numbers == 17
        numbers = np.where(numbers == 17, np.nan, (numbers - 1) * SECTOR_DEG)
    elif source.direction_unit == "tens":
        numbers = numbers * 10
    elif source.direction_unit is None and numeric.sum() > 15 and 0 < np.nanmax(numbers) <= 36:
        raise problem(
            source,
            "no direction in {column} is above {numbers:g}, so they look like codes. "
            'Set direction_unit to "sectors", "tens" or "degrees".',
            column=column,
            numbers=np.nanmax(numbers),
        )
    table.refuse((numbers < 0) | (numbers > 360), column, advice)
    return np.where(numeric, numbers, np.where(named == 0, 360, named)), calm


def _speeds(table: Table, column: str, source: WindSource, *, is_signed: bool = False) -> np.ndarray:
    texts = table.texts(column)
    speed = table.numbers(column, texts.mask(texts.str.upper().str.fullmatch(CALM), "0"))
    speed[np.isin(speed, MISSING_SPEEDS)] = np.nan
    # Station files such as KNMI's explain each column in a line above the header.
    explained = re.search(rf"(?m)^\W*{re.escape(column)}\s*[=:].*?(0\.1 ?m/s)", table.titles)
    unit = source.unit or split_header(column)[1] or (explained[1] if explained else table.unit_of(column, M_S))
    if (scale := factor(unit, M_S, f"{table.place}, {column}")) != 1:
        note(about(source, "speeds are converted from {unit}.", unit=unit))
    table.refuse(
        ((speed < 0) & (not is_signed)) | (np.abs(speed) * scale > MAX_SPEED_M_S),
        column,
        tr('is not a possible speed in {unit}. Set unit, such as "0.1 m/s", or nodata.', unit=unit),
    )
    return speed * scale


def _zero_means_calm(
    table: Table, column: str, direction: np.ndarray, speed: np.ndarray, source: WindSource
) -> np.ndarray:
    zero = direction == 0
    stated = source.zero_is_calm
    if stated is None:
        stated = bool(re.search(r"(?i)0\s*=\s*(?:calm|静风)", table.titles))
        blowing = int((zero & (speed > CALM_M_S)).sum())
        if not stated and blowing and (table.texts(column) == "360").any():
            warn(
                about(
                    source,
                    "both 0 and 360 occur; {blowing} records of 0 with wind are read as north. "
                    "Set zero_is_calm to say which is meant.",
                    blowing=blowing,
                )
            )
    return zero & stated


def _frequencies(
    table: Table, direction: np.ndarray, speed: np.ndarray, calm: np.ndarray, source: WindSource
) -> np.ndarray | None:
    column = (
        table.column(source.frequency, "frequency")
        if source.frequency
        else table.matching(FREQUENCY.fullmatch, "frequency")
    )
    if column is None:
        if pd.Series(direction).value_counts().nunique() == 1 and len(set(direction[~np.isnan(direction)])) >= 4:
            warn(
                about(
                    source,
                    "all directions occur equally often, and each row is read as one record. "
                    "For a frequency table, set frequency.",
                )
            )
        return None
    texts = table.texts(column)
    weights = table.numbers(column, texts.str.rstrip("% "))
    table.refuse(weights < 0, column, tr("is negative. Correct it."))
    lacking = (weights > 0) & ~calm & (np.isnan(speed) | np.isnan(direction))
    table.refuse(lacking, column, tr("has no direction or no mean speed. Fill it in."))
    note(about(source, "read as a frequency table, by {column}.", column=column))
    total = np.nansum(weights)
    whole = 100 if "%" in column or texts.str.endswith("%").any() else 1 if total <= 1 else total
    if not calm.any() and total < 0.98 * whole:
        warn(
            about(
                source,
                "the frequencies add up to {total:.0%} and are rescaled. If the rest is calm, add a row C.",
                total=total / whole,
            )
        )
    return weights
