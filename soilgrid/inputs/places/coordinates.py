"""Coordinates in the columns of a table, and the repairs that coordinates of any file may need."""

import re
from typing import Any

import numpy as np
import pandas as pd
from pyproj import CRS

from soilgrid.grid.crs import Bounds, describe, project, transverse_mercator
from soilgrid.inputs.numbers import PAIR
from soilgrid.inputs.places.offsets import remove_offset
from soilgrid.inputs.places.strays import Rows, has_zones, into_one_zone, is_northing_first, swap_back
from soilgrid.inputs.places.systems import System, could_be_china, likely_crs, parse_system
from soilgrid.inputs.source import Source
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.units import METRES, factor, split_header, unit_key
from soilgrid.messages import InputError, about, concerning, listed, note, problem, tr, warn
from soilgrid.standards.pollutants import name_key

_AFFIX = (
    r"(?:gps|avg|average|mean|wgs84|高德|百度|gcj02|bd09|cgcs2000|decimal|dd|deg|[东北]经?纬?|中心|采样点?|点位|地理|坐标"
    r"|\(.*\))*"
)
LONGITUDE = re.compile(rf"{_AFFIX}(?:lon|long|lng|longitude|经度|东经)e?{_AFFIX}")
LATITUDE = re.compile(rf"{_AFFIX}(?:lat|latitude|纬度|北纬)n?{_AFFIX}")
EASTING = re.compile(
    r"(?:point|coord|utm|坐标)?x(?:坐标|coord|coordinate|loc|m|km)?|east|easting|[东横]坐标\(?[xy]?\)?|[xy](?:坐标)?\(东\)"
)
NORTHING = re.compile(
    r"(?:point|coord|utm|坐标)?y(?:坐标|coord|coordinate|loc|m|km)?|north|northing|[北纵]坐标\(?[xy]?\)?|[xy](?:坐标)?\(北\)"
)
BOTH = re.compile(r"(?:lon|lng|long|longitude|lat|latitude|[经纬]度|[xy]|[,/&]){2,3}|经纬度|坐标|location|coordinates?")
ANGLE = re.compile(
    r"(?P<before>[NSEW]|[东西]经|[南北]纬)?[:\s]*(?P<minus>-)?(?P<degrees>\d+(?:[.,]\d+)?)\s*(?:[°º˚度d: ]\s*"
    r"(?:(?P<minutes>\d+(?:[.,]\d+)?)\s*(?:['′’‘分m: ]\s*"
    r"(?:(?P<seconds>\d+(?:[.,]\d+)?)\s*(?:[\"″”“〃秒]|['′’]{2})?)?)?)?)?"
    r"\s*(?P<after>[NSEW])?"
)
TWO_NUMBERS = r"\d\.\d+\D{1,8}\d+\.\d|\d\s*[,;]\s*-?\d|[°度].*[°度]"


def _named(table: Table, pattern: re.Pattern[str], key: str) -> str | None:
    return table.matching(lambda column: bool(pattern.fullmatch(name_key(split_header(column)[0]))), key)


def has_coordinates(table: Table, source: Source) -> bool:
    if source.x:
        return table.find([source.x], "x") is not None
    keys = [name_key(split_header(column)[0]) for column in table.columns]
    return any(pattern.fullmatch(key) for pattern in (LONGITUDE, EASTING) for key in keys) or bool(_of_pairs(table))


def names_a_coordinate(header: str) -> bool:
    key = name_key(split_header(header)[0])
    return any(pattern.fullmatch(key) for pattern in (LONGITUDE, LATITUDE, EASTING, NORTHING))


def _of_pairs(table: Table) -> str | None:
    """A column called Location may as well hold the names of places."""

    def holds_pairs(column: str) -> bool:
        is_named = BOTH.fullmatch(name_key(split_header(column)[0])) and table.columns.count(column) == 1
        return bool(is_named and table.peek(column).head(500).str.contains(TWO_NUMBERS).any())

    return table.matching(holds_pairs, "x")


def coordinate_columns(table: Table, source: Source) -> tuple[str, str] | None:
    """East and north, or one column twice. None, if there are none or they are in doubt."""
    try:
        return _columns(table, source) if has_coordinates(table, source) else None
    except InputError:
        return None


def _columns(table: Table, source: Source) -> tuple[str, str]:
    if source.x or source.y:
        x = table.column(source.x, "x", ["x", "lon", "经度"])
        is_pair = not source.y and table.texts(x).str.fullmatch(PAIR).any()
        return x, x if is_pair else table.column(source.y, "y", ["y", "lat", "纬度"])
    with concerning(source):
        in_degrees = source.crs is None or parse_system(source.crs).crs.is_geographic
    for east, north in [(LONGITUDE, LATITUDE), (EASTING, NORTHING)][:: 1 if in_degrees else -1]:
        if (first := _named(table, east, "x")) and (second := _named(table, north, "y")):
            return first, second
    if both := _of_pairs(table):
        return both, both
    raise problem(
        table.place,
        "no columns of coordinates were found. Set x and y to two of {columns}.",
        columns=listed(table.columns, 30),
    )


def _decimal_degrees(text: str) -> str:
    """
    >>> _decimal_degrees("116°30′36″E"), _decimal_degrees("S 11 45"), _decimal_degrees("116°75'")
    ('116.5100000000', '-11.7500000000', "116°75'")
    """
    angle = ANGLE.fullmatch(text)
    if not angle or not re.search(r"[^\d.,\- ]|^-?\d+ \d\d?(?:[ .]|$)", text):
        return text
    degrees, minutes, seconds = (
        float((angle[part] or "0").replace(",", ".")) for part in ("degrees", "minutes", "seconds")
    )
    if minutes >= 60 or seconds > 60 or (degrees % 1 and minutes) or (minutes % 1 and seconds):
        return text
    negative = angle["minus"] or (angle["before"] or angle["after"] or "N")[0] in "SW西南"
    return f"{'-' if negative else ''}{degrees + minutes / 60 + seconds / 3600:.10f}"


def _axis(table: Table, column: str, texts: pd.Series) -> tuple[np.ndarray, bool]:
    """The values, and whether the header gave their unit of length."""
    values = table.numbers(column, texts.map(_decimal_degrees))
    name = split_header(column)[0]
    for part, per_degree in (("分", 60), ("秒", 3600)):
        if other := table.find([name + part, f"{name}({part})"], "x"):
            values = values + np.copysign(table.numbers(other), values) / per_degree
    if re.search(r"(?i)d\.?mm\.?ss|度\.分秒", column):
        whole, rest = np.divmod(np.round(np.abs(values) * (1e4 if np.nanmax(np.abs(values)) < 400 else 1), 6), 1e4)
        table.refuse((rest >= 6000) | (rest % 100 >= 60), column, tr("is not DD.MMSS. Correct it."))
        values = np.copysign(whole + rest // 100 / 60 + rest % 100 / 3600, values)
    unit = split_header(column)[1] or ("km" if name_key(column) in ("xkm", "ykm") else "")
    if unit_key(unit) not in METRES:
        return values, False
    return values * factor(unit, METRES, table.place), True


def read_coordinates(table: Table, source: Source) -> tuple[np.ndarray, bool]:
    """Points (n, 2), NaN where blank, and whether they are known to be in metres."""
    x, y = _columns(table, source)
    first, second = table.texts(x), table.texts(y)
    if (
        (named := re.search(r"gcj|bd09|高德|百度|火星", name_key(x)))
        and source.crs
        and not parse_system(source.crs).offset
    ):
        warn(
            about(
                table.place,
                "the header {x} points to web-map coordinates ({first}), but crs is {crs}. "
                "They lie hundreds of metres off.",
                x=x,
                first=named[0],
                crs=source.crs,
            )
        )
    if x == y:
        parts = first.str.strip("()[] ").str.split(r"\s*[,;]\s*|(?<=\d)\s+(?=-?\d+\.)|(?<=[NSEW])\s+", n=1, regex=True)
        halves = (parts.str.len() != 2).to_numpy() & ~table.is_missing(first)
        table.refuse(halves, x, tr('is not a pair such as "116.4,39.9".'))
        first, second = parts.str[0], parts.str[-1]
        if re.match("lat|纬|y", name_key(x)):
            first, second = second, first
    (east, in_metres), (north, _) = _axis(table, x, first), _axis(table, y, second)
    note(about(table.place, "coordinates are from {x} and {y}.", x=x, y=y))
    points = np.column_stack([east, north])
    if not LONGITUDE.fullmatch(name_key(split_header(x)[0])):
        _warn_if_not_degrees(points, table, source)
    return points, in_metres


def _warn_if_not_degrees(points: np.ndarray, table: Table, source: Source) -> None:
    """A local grid starts near 0, and as degrees would be hundreds of kilometres wide."""
    points = points[~np.isnan(points).any(axis=1)]
    if not len(points) or np.abs(points).max() > 360 or could_be_china(*np.median(points, axis=0)):
        return
    with concerning(source):
        is_in_degrees = source.crs and parse_system(source.crs).crs.is_geographic
    span = np.ptp(points, axis=0).max()
    if is_in_degrees and span > 0.5 and np.abs(points).min(axis=0).max() < 2 * span:
        warn(
            about(
                table.place,
                "as degrees, the points lie outside China and span {span:.3g}°. "
                'If they are kilometres or metres, set crs = "local_km" or "local".',
                span=span,
            )
        )


def prefix_shift(typical: Any, crs: CRS, source: Source) -> float:
    """What to add to Gauss-Krüger eastings so that they have the zone prefix if, and only if, the CRS does."""
    (easting, northing), parameters = typical, transverse_mercator(crs)
    false_easting, meridian = parameters.get("False easting", 0), parameters.get("Longitude of natural origin", 0)
    if false_easting % 1e6 != 5e5 or abs(easting - false_easting) < 1.45e6 - 9.5e5 * (false_easting > 1e6):
        return 0.0
    zone = int(easting // 1e6)
    if zone and meridian not in (3 * zone, 6 * zone - 3):
        advice = likely_crs(easting, northing)
        raise problem(
            source,
            "eastings such as {easting:.0f} do not belong to {crs}. Correct crs. {advice}",
            easting=easting,
            crs=describe(crs),
            advice=advice,
        )
    note(
        about(
            source,
            "the zone prefix is {text} the eastings to fit {crs}.",
            text=tr("taken off") if zone else tr("added to"),
            crs=describe(crs),
        )
    )
    return false_easting - 5e5 - zone * 1e6


def check_kind(points: np.ndarray, crs: CRS, source: Source) -> None:
    """Degrees declared as metres, or metres as degrees."""
    x, y = np.median(points, axis=0)
    small = np.abs(points).max() <= 360
    if (crs.is_geographic and max(abs(x), abs(y)) > 360) or (crs.is_projected and small):
        raise problem(
            source,
            "coordinates such as {x:.8g}, {y:.8g} cannot be in {crs}. Correct crs. {likely_crs_x}",
            x=x,
            y=y,
            crs=describe(crs),
            likely_crs_x=likely_crs(x, y),
        )


def _is_swapped(points: np.ndarray, crs: CRS, near: tuple[Bounds, CRS] | None) -> bool:
    x, y = np.median(points, axis=0)
    if crs.is_geographic and abs(y) > 90 >= abs(x):
        return True
    if has_zones(crs):
        return bool(is_northing_first(*points.T).mean() > 0.5)
    if near is None or crs.is_engineering != near[1].is_engineering:
        return False
    (west, south, east, north), some = near[0], points[:: max(len(points) // 20_000, 1)]

    def share_inside(x: np.ndarray, y: np.ndarray) -> float:
        x, y = project(x, y, crs, near[1])
        return float(np.mean((x >= west) & (x <= east) & (y >= south) & (y <= north)))

    return share_inside(*some.T) == 0 and share_inside(*some.T[::-1]) > 0.5


def repair(
    points: np.ndarray, system: System, source: Source, near: tuple[Bounds, CRS] | None, rows: Rows | None = None
) -> np.ndarray:
    """Points (n, 2) as the system's CRS defines them, east first. `near` is where they are expected.

    With `rows` to name them, single points that are written otherwise than the rest are put right too.
    """
    points, crs = points * system.scale, system.crs
    check_kind(points, crs, source)
    if _is_swapped(points, crs, near):
        warn(
            about(
                source,
                "the first coordinate is evidently north and the second east, as surveyors write; they are swapped.",
            )
        )
        points = points[:, ::-1]
    if rows:
        points = into_one_zone(swap_back(points, crs, source, rows), crs, source, rows)
    points = points + np.array([prefix_shift(np.median(points, axis=0), crs, source), 0])
    if system.offset:
        note(about(source, "shifted back from {offset} to WGS 84.", offset=system.offset))
        points = remove_offset(points, system.offset)
    return points


def impossible(points: np.ndarray, crs: CRS) -> np.ndarray:
    """Points that the CRS cannot hold, such as one row swapped or in another zone."""
    if crs.is_geographic:
        return (np.abs(points) > [360, 90.000001]).any(axis=1)
    false_easting = transverse_mercator(crs).get("False easting", 0)
    if false_easting % 1e6 != 5e5:
        return np.zeros(len(points), bool)
    return np.abs(points[:, 0] - false_easting) > 3e6


def refuse_impossible(table: Table, owner: np.ndarray, points: np.ndarray, crs: CRS) -> None:
    bad = np.flatnonzero(impossible(points, crs))
    bad = bad[np.unique(owner[bad], return_index=True)[1]][:5]
    if len(bad):
        raise InputError(
            *(
                about(
                    table.at(owner[index]),
                    "{index_points:.10g}, {points:.10g} cannot be in {crs}. Correct the row.",
                    index_points=points[index, 0],
                    points=points[index, 1],
                    crs=describe(crs),
                )
                for index in bad
            )
        )
