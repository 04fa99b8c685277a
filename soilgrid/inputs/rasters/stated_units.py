"""The units that rasters and NetCDF files state, in the many spellings of CF, GDAL and people."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np

DAY_S = 86400.0
YEAR_DAYS = 365.25

# Powers of length, mass, time, people and temperature.
Powers = tuple[int, ...]
NUMBER, LENGTH, AREA, VOLUME = (0, 0, 0, 0, 0), (1, 0, 0, 0, 0), (2, 0, 0, 0, 0), (3, 0, 0, 0, 0)
MASS, TIME, PEOPLE, TEMPERATURE = (0, 1, 0, 0, 0), (0, 0, 1, 0, 0), (0, 0, 0, 1, 0), (0, 0, 0, 0, 1)
SPEED, MASS_PER_AREA = (1, 0, -1, 0, 0), (-2, 1, 0, 0, 0)


class Unit(NamedTuple):
    size: float  # in metres, kilograms and seconds
    powers: Powers
    is_monthly: bool = False  # per month, however long that is


SYMBOLS = {
    "m|met(?:er|re)s?|gpm|米": Unit(1, LENGTH),
    "km|kilomet(?:er|re)s?|千米|公里": Unit(1e3, LENGTH),
    "dm|decimet(?:er|re)s?|分米": Unit(0.1, LENGTH),
    "cm|centimet(?:er|re)s?|厘米": Unit(0.01, LENGTH),
    "mm|millimet(?:er|re)s?|毫米": Unit(1e-3, LENGTH),
    "ft|foot|feet|英尺": Unit(0.3048, LENGTH),
    "ftus": Unit(1200 / 3937, LENGTH),
    "in|inch(?:es)?|英寸": Unit(0.0254, LENGTH),
    "ha|hectares?|公顷": Unit(1e4, AREA),
    "hm": Unit(100, LENGTH),
    "亩": Unit(1e4 / 15, AREA),
    "l|lit(?:er|re)s?": Unit(1e-3, VOLUME),
    "t|tonnes?|tons?|吨": Unit(1e3, MASS),
    "kg|kilograms?|千克|公斤": Unit(1, MASS),
    "g|grams?|克": Unit(1e-3, MASS),
    "dg": Unit(1e-4, MASS),
    "cg": Unit(1e-5, MASS),
    "mg|milligrams?|毫克": Unit(1e-6, MASS),
    "[uμ]g|micrograms?|微克": Unit(1e-9, MASS),
    "ng": Unit(1e-12, MASS),
    "s|sec|seconds?|秒": Unit(1, TIME),
    "h|hr|hours?|小时": Unit(3600, TIME),
    "d|days?|日|天": Unit(DAY_S, TIME),
    "mo|mon|months?|月": Unit(DAY_S * YEAR_DAYS / 12, TIME, is_monthly=True),
    "a|y|yr|years?|annum|年": Unit(DAY_S * YEAR_DAYS, TIME),
    "kn|kts?|knots?": Unit(1852 / 3600, SPEED),
    "mph": Unit(0.44704, SPEED),
    "people|persons?|inhabitants|人": Unit(1, PEOPLE),
    "万人": Unit(1e4, PEOPLE),
    "%|percent(?:age)?|pct": Unit(0.01, NUMBER),
    "‰": Unit(1e-3, NUMBER),
    "ppm": Unit(1e-6, NUMBER),
    "ppb": Unit(1e-9, NUMBER),
    "fraction|pixels?|cells?": Unit(1, NUMBER),
    "k|kelvin|°c|deg(?:rees?)?c|celsius": Unit(1, TEMPERATURE),
}
SPELLINGS = (
    (r"\bMg(?=[\s/.·]*ha)", "t"),  # megagrams, before case is lost
    (r"(?i)us[ _]survey[ _]f(?:oo|ee)t|foot_us|us-ft", "ftus"),
    (r"(?i)\bnumber of |\bof water(?: equivalent)?|\babove (?:mean )?sea level|\bof weight|\bwt\.?|\*\*|[\^{}]", ""),
    (r"(?i)(?<=[m\s])\s*(?:a\.?(?:m\.?)?s\.?l\.?|msl)$", ""),  # above sea level
    (r"(?i)(?<=degree)(s?)[ _](?=c\b)", r"\1"),
    (r"_", " "),
    (r"^ms-1$", "m/s"),
    (r"^(?:1 ?/ ?km2|km-2)$", "people/km2"),  # CF has no unit for people
    (r"(?i)\bper\b|每", "/"),
    (r"(?i)(?:\bsquare |\bsq\.? ?|平方)([a-z]+|千米|公里|米)", r"\g<1>2"),
    (r"(?i)(?:\bcubic |立方)([a-z]+|厘米|米)", r"\g<1>3"),
)
TERM = re.compile(r"[\s.·*×⋅()\[\]]*(/)?[\s(]*(\d+(?:\.\d+)?(?:e-?\d+)?)?\s*([^\W\d]+|[%‰]|°c)(-?\d)?[\s)\]]*")


def parse_unit(text: str) -> Unit | None:
    """None if it is not understood. Everything after a slash divides, as in t/ha/a and t/(ha·a).

    >>> [round(parse_unit(text).size * 86400, 9) for text in ("mm/day", "mm d-1", "0.1毫米/天", "m per day")]
    [0.001, 0.001, 0.0001, 1.0]
    """
    text = unicodedata.normalize("NFKC", text).replace("−", "-")
    for pattern, plain in SPELLINGS:
        text = re.sub(pattern, plain, text)
    text = text.strip().lower()
    size, powers, is_monthly, sign, position = 1.0, np.zeros(5, int), False, 1, 0
    while position < len(text):
        term = TERM.match(text, position)
        if term is None:
            return None
        symbol = next((unit for names, unit in SYMBOLS.items() if re.fullmatch(names, term[3])), None)
        if symbol is None:
            return None
        sign = -1 if term[1] else sign
        power = sign * int(term[4] or 1)
        size *= float(term[2] or 1) ** sign * symbol.size**power
        powers += power * np.array(symbol.powers)
        is_monthly |= symbol.is_monthly
        position = term.end()
    return Unit(size, tuple(powers.tolist()), is_monthly) if text else None


def is_rate(unit: Unit) -> bool:
    return unit.powers[2] == -1


def conversion(unit: Unit, target: Unit, days: float | None = None, *, is_water: bool = False) -> float | None:
    """The factor to the target, or None between unlike things. A rate is added up over `days`, if they are given."""
    size, powers = unit.size, unit.powers
    if days and is_rate(unit):
        size *= DAY_S * (YEAR_DAYS / 12 if unit.is_monthly and days <= 31 else days)
        powers = (*powers[:2], 0, *powers[3:])
    if is_water and powers == MASS_PER_AREA:
        size, powers = size / 1000, LENGTH
    return float(f"{size / target.size:.12g}") if powers == target.powers else None
