"""Coordinate systems by the names that people and ArcGIS give them."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError, ProjError

from soilgrid.grid.crs import LOCAL, describe, same_crs, transformer
from soilgrid.inputs.source import Source
from soilgrid.inputs.text import narrow
from soilgrid.messages import InputError, about, note, placed, problem, tr, warn

DATUMS = {
    4490: r"cgcs2000|chinageodeticcoordinatesystem2000|china2000|(?:国家)?2000(?:国家大地)?(?:坐标系)?",
    4610: r"xian(?:19)?80|西安(?:19)?80(?:坐标系)?",
    4214: r"beijing(?:19)?54|北京(?:19)?54(?:坐标系)?",
    4326: r"wgs(?:19)?84",
}
# The first EPSG code of each datum's Gauss-Krüger series: 6° by zone, 6° by meridian, 3° by zone, 3° by meridian.
GAUSS_KRUGER = {4490: (4491, 4502, 4513, 4534), 4610: (2327, 2338, 2349, 2370), 4214: (21413, 21453, 2401, 2422)}
ZONE = re.compile(r"(?P<three>3degree)?(?:gk|gausskr[uü]e?ger)(?:zone(?P<zone>\d+)(?P<bare>n)?|cm(?P<meridian>\d+)e)")
OFFSET_NAMES = {
    "gcj02": "GCJ-02",
    "火星坐标": "GCJ-02",
    "高德": "GCJ-02",
    "bd09": "BD-09",
    "bd09ll": "BD-09",
    "百度": "BD-09",
}
LOCAL_UNITS = {"local": 1.0, "localm": 1.0, "localkm": 1000.0}
EXACT_ENOUGH_M = 2.0


@dataclass(frozen=True)
class System:
    crs: CRS
    offset: str | None = None  # GCJ-02 or BD-09
    scale: float = 1.0  # to metres, for local coordinates


def _squeezed(name: str) -> str:
    return re.sub(r"[\s_\-/'()]", "", narrow(name)).lower()


def _by_name(name: str) -> int | None:
    text = _squeezed(name).removeprefix("gcs")
    for code, pattern in DATUMS.items():
        if not (datum := re.match(pattern, text)):
            continue
        rest = text[datum.end() :]
        if not rest:
            return code
        if code == 4326 and (utm := re.fullmatch(r"utmzone(\d\d?)([ns])", rest)) and 1 <= int(utm[1]) <= 60:
            return (32600 if utm[2] == "n" else 32700) + int(utm[1])
        if code != 4326 and (zone := ZONE.fullmatch(rest)):
            step, first = (3, 25) if zone["three"] else (6, 13)
            index = int(zone["zone"]) - first if zone["zone"] else (int(zone["meridian"]) - 75) / step
            if index in range(60 // step + 1):
                return GAUSS_KRUGER[code][2 * (step == 3) + bool(zone["meridian"] or zone["bare"])] + int(index)
    return None


def parse_system(given: Any) -> System:
    text = narrow(str(given))
    if name := OFFSET_NAMES.get(_squeezed(text)):
        return System(CRS(4326), offset=name)
    if _squeezed(text) in LOCAL_UNITS:
        return System(LOCAL, scale=LOCAL_UNITS[_squeezed(text)])
    number = re.fullmatch(r"(?:epsg\W*)?(\d{4,6})(?:\.0)?", text, re.IGNORECASE)
    code = _by_name(text) or (number and int(number[1]))
    try:
        crs = CRS(code or text)
        # PROJ takes any word for the nearest name that it knows: "foo" is Amersfoort.
        if code or re.search(r"[:\[=]", text) or _squeezed(crs.name) == _squeezed(text):
            return System(standard_form(crs.to_wkt()))
    except CRSError:
        pass
    raise InputError(
        tr('the CRS "{text}" is not known. Give an EPSG code such as "EPSG:4490", GCJ-02, BD-09 or local.', text=text)
    )


@lru_cache(maxsize=64)
def standard_form(wkt: str) -> CRS:
    """The horizontal part of a CRS, as EPSG defines it if it does."""
    crs = CRS(wkt)
    crs = crs.sub_crs_list[0] if crs.is_compound else crs
    if crs.is_bound and crs.source_crs and (named := crs.source_crs.to_json_dict().get("id")):
        # Older GDAL added a datum shift of its own choice, which other layers will not have.
        crs = CRS.from_authority(named["authority"], named["code"])
    if crs.is_engineering:
        return LOCAL
    if not (crs.is_geographic or crs.is_projected):
        raise CRSError(wkt)
    code = crs.to_epsg(70) or (_by_name(crs.name) if crs.is_geographic else _code_but_for_axes(crs))
    return CRS(code).to_2d() if code and not crs.is_bound else crs


def _code_but_for_axes(crs: CRS) -> int | None:
    """EPSG puts Gauss-Krüger's northing first, and files put the easting first."""

    def essence(crs: CRS) -> tuple[Any, ...]:
        projection = crs.coordinate_operation
        values = projection and (projection.method_name, {part.name: part.value for part in projection.params})
        return crs.datum, values, crs.axis_info[0].unit_conversion_factor

    codes = (int(match.code) for match in crs.list_authority("EPSG", 50))
    return next((code for code in codes if essence(CRS(code)) == essence(crs)), None)


def gauss_kruger_code(datum: int, zone: int) -> int | None:
    """The EPSG code of a zone with its prefix. In China, the numbers of 6° and 3° zones do not overlap."""
    if 13 <= zone <= 23:
        return GAUSS_KRUGER[datum][0] + zone - 13
    return GAUSS_KRUGER[datum][2] + zone - 25 if 25 <= zone <= 45 else None


def could_be_china(x: float, y: float) -> bool:
    """As degrees, in either order."""
    return 73 <= max(x, y) <= 136 and 15 <= min(x, y) <= 54


def likely_crs(x: float, y: float) -> str:
    """Advice for coordinates without a CRS, from a typical point."""
    if max(abs(x), abs(y)) <= 180 and not could_be_china(x, y):
        return tr(
            'They may be kilometres or metres on a local grid: crs = "local_km" or "local". '
            'As degrees they lie outside China: crs = "EPSG:4326".'
        )
    if could_be_china(x, y):
        return tr(
            'They look like degrees: crs = "EPSG:4490" (CGCS2000) or "EPSG:4326" (GPS); from Amap or Tencent "GCJ-02", '
            'from Baidu "BD-09".'
        )
    zone, northing = int(max(x, y) // 1e6), min(x, y)
    if gauss_kruger_code(4490, zone) and 2e5 < northing < 6.1e6:
        codes = [gauss_kruger_code(datum, zone) for datum in GAUSS_KRUGER]
        return tr(
            'They look like Gauss-Krüger zone {zone}: crs = "EPSG:{first}" on CGCS2000, EPSG:{codes} on Xian 1980, '
            "EPSG:{other_codes} on Beijing 1954.",
            zone=zone,
            first=codes[0],
            codes=codes[1],
            other_codes=codes[2],
        )
    if 1e5 < min(x, y) < 9e5 and 1e6 < max(x, y) < 1e7:
        return tr('They look like Gauss-Krüger or UTM without the zone, such as crs = "CGCS2000_3_Degree_GK_CM_117E".')
    return tr('For site coordinates in metres, crs = "local"; in kilometres, "local_km".')


def system_of(source: Source, file_wkt: str | None, typical: tuple[float, float], *, assumed: bool = False) -> System:
    """The CRS that the source states, or the file's own. `assumed` marks one that the format merely implies."""
    try:
        file_crs = standard_form(file_wkt) if file_wkt and "Undefined" not in file_wkt[:40] else None
    except CRSError:
        file_crs = None
    assumed = assumed and file_crs is not None and file_crs.is_geographic
    if source.crs is None:
        if file_crs is None or (assumed and max(map(abs, typical)) > 360):
            advice = likely_crs(*typical)
            raise problem(
                source,
                "the coordinates have no CRS. State it with crs (--crs on the command line). {advice}",
                advice=advice,
            )
        return System(file_crs)
    try:
        stated = parse_system(source.crs)
    except InputError as error:
        raise InputError(placed(source, error)) from None
    if file_crs is None or same_crs(file_crs, stated.crs) or (stated.offset and file_crs.is_geographic):
        return stated
    if assumed and (source.crs_overrides or max(map(abs, typical)) > 360):
        return stated
    if not source.crs_overrides:
        return System(file_crs)
    warn(
        about(
            source,
            "the file says {own_crs}, but crs says {crs}, which is used. crs does not reproject.",
            own_crs=describe(file_crs),
            crs=source.crs,
        )
    )
    return stated


def check_datum(source: Source, crs: CRS, target: CRS, typical: tuple[float, float]) -> None:
    """Say how a layer is brought into the study's CRS, and warn if the shift between datums is only approximate."""
    if same_crs(crs, target):
        return
    try:
        change = transformer(crs, target)
    except InputError as error:
        raise InputError(placed(source, error)) from None
    note(about(source, "its CRS is {crs}.", crs=describe(crs)))
    radii = [side.ellipsoid.semi_major_metre if side.ellipsoid else 0 for side in (crs, target)]
    if crs.datum == target.datum or np.allclose(radii, 6378137, rtol=0, atol=0.5):  # geocentric datums agree to ~1 m
        return
    try:
        change.transform(*typical)
        accuracy_m = change.get_last_used_operation().accuracy
    except ProjError:
        accuracy_m = change.accuracy
    if not 0 <= accuracy_m <= EXACT_ENOUGH_M:
        error_m = f"{accuracy_m:g}" if accuracy_m > 0 else "100"
        warn(
            about(
                source,
                "the datum shift from {crs} to {target_crs} is only approximate: positions may be off by about "
                "{error_m} m. If that matters, convert the file with local parameters first.",
                crs=describe(crs),
                target_crs=describe(target),
                error_m=error_m,
            )
        )
