"""The land registry's text file of parcel corners (界址点坐标)."""

import re
from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from soilgrid.inputs.places.systems import gauss_kruger_code
from soilgrid.inputs.source import Source
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.text import detect_encoding, narrow, read_text
from soilgrid.inputs.vectors.corners import area_within
from soilgrid.messages import about, note, problem, tr, warn

FIELDS = ("界址点数", "地块面积", "地块编号", "地块名称", "图形属性", "图幅号", "地块用途", "地类编码")
DATUMS = {"2000": 4490, "(?:西安)?(?:19)?80(?:西安)?": 4610, "(?:北京)?(?:19)?54(?:北京)?": 4214}
AREA_UNITS_M2 = (1e4, 1.0, 1e4 / 15, 1e6)  # the file does not say whether it means ha, m², 亩 or km²


@dataclass
class Parcel:
    line: int
    place: str
    fields: dict[str, str]
    rings: dict[str, list[tuple[float, float]]] = field(default_factory=dict)  # east and north, by ring number


def is_registry(source: Source) -> bool:
    if source.path.suffix.lower() != ".txt" or not source.existing().is_file():
        return False
    try:
        with source.path.open("rb") as stream:
            start = b"".join(stream.readlines(2**16))
    except OSError:
        return False  # the reader of tables says why
    text = narrow(start.decode(source.encoding or detect_encoding(start), "replace"))
    return bool(re.search(r"(?m)^\s*\[\s*地块坐标\s*\]|,\s*@\s*\n[^,\n]*,\s*\d+\s*,\s*[\d.]+\s*,\s*[\d.]+", text))


def read_registry(source: Source) -> Table:
    """A row for each parcel, in the CRS that the file states, if it states one."""
    header, parcels = _parse(source)
    shapes = [area_within([np.array(ring) for ring in parcel.rings.values()], parcel.place) for parcel in parcels]
    points = shapely.get_coordinates(shapes)
    in_degrees = np.abs(points).max() <= 360
    for parcel, shape in zip(parcels, shapes, strict=True):
        _check_count(parcel)
        if not in_degrees:
            _check_area(parcel, shape.area)
    note(about(source, "read as land registry parcels: {count}.", count=len(parcels)))
    datum = _datum(header.get("坐标系", ""))
    crs = datum if in_degrees or datum is None else _projection(datum, header, points, source)
    cells = pd.DataFrame([parcel.fields for parcel in parcels], dtype="string")
    rows = pd.DataFrame({str(source): [parcel.line for parcel in parcels]})
    return Table(str(source), cells, rows, shapes=gpd.GeoSeries(shapes, crs=crs)).select(source)


def _parse(source: Source) -> tuple[dict[str, str], list[Parcel]]:
    header: dict[str, str] = {}
    parcels: list[Parcel] = []
    for number, line in enumerate(map(narrow, read_text(source.path, source.encoding).split("\n")), 1):
        place = tr("{source}, line {number}", source=source, number=number)
        cells = [cell.strip() for cell in line.rstrip("@").split(",")]
        if line.rstrip(", ").endswith("@"):
            parcels.append(Parcel(number, place, dict(zip(FIELDS, cells, strict=False))))
        elif not line or line.startswith("["):
            continue
        elif not parcels and ("=" in line or len(cells) < 4):
            name, _, value = line.partition("=")
            header[name.strip()] = value.strip()
        elif parcels and len(cells) > 3 and np.isfinite(point := (_number(cells[3]), _number(cells[2]))).all():
            parcels[-1].rings.setdefault(cells[1], []).append(point)
        else:
            raise problem(
                place,
                '"{line}" is not a parcel\'s line, which ends in @, nor one of its points, such as '
                "J1,1,3000000.0,38500000.0. Correct it.",
                line=line[:60],
            )
    if empty := [parcel.place for parcel in parcels if not parcel.rings] if parcels else [str(source)]:
        raise problem(empty[0], "no points follow. Export the file again.")
    return header, parcels


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan


def _check_count(parcel: Parcel) -> None:
    stated, counted = _number(parcel.fields["界址点数"]), sum(map(len, parcel.rings.values()))
    closed = sum(ring[0] == ring[-1] for ring in parcel.rings.values())  # programs differ on counting such points
    if stated > 0 and not counted - closed <= stated <= counted:
        warn(
            about(
                parcel.place,
                "the parcel is said to have {stated:g} points, but {found} follow. Check that the file is whole.",
                stated=stated,
                found=counted,
            )
        )


def _check_area(parcel: Parcel, area_m2: float) -> None:
    text = parcel.fields.get("地块面积", "")
    stated, rounding = _number(text), 0.5 * 10.0 ** -len(text.partition(".")[2])
    if stated > 0 and all(abs(area_m2 / unit - stated) > 0.01 * stated + rounding for unit in AREA_UNITS_M2):
        warn(
            about(
                parcel.place,
                "the parcel's area is given as {text}, but its points enclose {area_m2:.4f} ha. Check them.",
                text=text,
                area_m2=area_m2 / 10000.0,
            )
        )


def _datum(name: str) -> int | None:
    """None for a city's own system, such as 某市2000坐标系, which has a meridian and an origin of its own."""
    rest = re.sub(r"(?i)cgcs|国家|中国|大地|坐标系统?|年|[\s_]", "", name)
    return next((code for pattern, code in DATUMS.items() if re.fullmatch(pattern, rest)), None)


def _projection(datum: int, header: dict[str, str], points: np.ndarray, source: Source) -> int | None:
    prefixes = {int(prefix) for prefix in np.unique(points.max(axis=1) // 1e6) if prefix >= 13}
    stated = _number(header.get("带号", ""))
    if stated > 0 and prefixes and stated not in prefixes:
        if source.crs:
            return None
        raise problem(
            source,
            "带号 is {stated:g}, but the eastings begin with {lowest}. Correct it, or set crs.",
            stated=stated,
            lowest=min(prefixes),
        )
    return gauss_kruger_code(datum, int(stated) if 0 < stated < 99 else min(prefixes, default=0))
