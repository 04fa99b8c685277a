"""Numbers as people write them."""

import datetime
import math
import re
from collections.abc import Iterable
from typing import Any

from soilgrid.inputs.text import narrow

MISSING = {"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "-", "--", "---", "—", "——", "/", "\\", "."}
MISSING |= {"缺测", "缺失", "未测", "未检测", "未采样", "无数据"}
NOT_DETECTED = r"n\.?\s?d\.?|bdl|未检出|低于检出限|<\s*(?:lod|loq|mdl|dl|检出限)"
NON_DETECT = re.compile(
    rf"(?:{NOT_DETECTED})(?:\s*\(\s*<?\s*(?P<stated>[^()]+?)\s*\))?|(?:<=?|≤)\s*(?P<below>.+)|(?P<before>.*\d)\s*\(?[LU]\)?",
    re.IGNORECASE,
)
EXPONENT = r"(?:[eE][+-]?\d+)?"
POINT = re.compile(rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:,\d{{3}})+)(?:\.\d*)?|\.\d+){EXPONENT}", re.ASCII)
COMMA = re.compile(rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\.\d{{3}})+)(?:,\d+)?|,\d+){EXPONENT}", re.ASCII)
PLAIN = re.compile(r"-?\d{1,20}\.(?:\d\d?|\d{4,})", re.ASCII)
SPACED = re.compile(r"[+-]?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?")
POWER = re.compile(r"\s*[×x*]\s*10(?:\^|(?=[-⁻⁰¹²³⁴⁵⁶⁷⁸⁹]))([-+⁻]?[\d⁰¹²³⁴⁵⁶⁷⁸⁹]+)$")
RAISED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
DATE_OR_ANGLE = re.compile(r"\d{1,4}[-/.年]\d{1,2}[-/.月]\d{1,4}.*|[NSEW]?[:\s]*-?\d+(?:\.\d+)?\s*[°º度].*")
PAIR = re.compile(r"\(?\s*(-?\d+\.\d+)\s*[,; ]\s*(-?\d+\.\d+)\s*\)?")


def text_of(cell: Any) -> str:
    """
    >>> [text_of(cell) for cell in (7.0, " Ａ1 ", None, float("nan"))]
    ['7', 'A1', '', '']
    """
    if isinstance(cell, str):
        return narrow(cell)
    if isinstance(cell, float):
        return "" if math.isnan(cell) else str(int(cell)) if cell.is_integer() else repr(float(cell))
    return "" if cell is None or str(cell) in ("<NA>", "NaT") else str(cell)


def readings(text: str) -> dict[str, float]:
    """The number under each decimal mark that fits.

    >>> readings("1,234"), readings("0,234")
    ({'.': 1234.0, ',': 1.234}, {',': 0.234})
    """
    if PLAIN.fullmatch(text):  # nearly every cell, so it is worth a short cut
        return {".": float(text)}
    text = POWER.sub(lambda power: "e" + power[1].translate(RAISED), text.removeprefix("'"))
    if SPACED.fullmatch(text):
        text = re.sub("[ '’]", "", text)
    found = {}
    if POINT.fullmatch(text):
        found["."] = float(text.replace(",", ""))
    if COMMA.fullmatch(text):
        found[","] = float(text.replace(".", "").replace(",", "."))
    return {mark: number for mark, number in found.items() if math.isfinite(number)}


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """The marks that some text can only be using as decimal marks."""
    fits = (readings(narrow(cell).lstrip("< ")) for cell in cells if isinstance(cell, str))
    return {next(iter(marks)) for marks in fits if len(marks) == 1}


def is_value(cell: Any) -> bool:
    """Whether a cell holds a measurement, date or place, as opposed to a name."""
    if not isinstance(cell, str):
        return isinstance(cell, int | float | datetime.date | datetime.time)
    text = narrow(cell)
    if below := NON_DETECT.fullmatch(text):
        return not (limit := below["below"] or below["before"]) or bool(readings(limit))
    return bool(readings(text) or DATE_OR_ANGLE.fullmatch(text) or PAIR.fullmatch(text))
