"""Numbers as people write them."""

import datetime
import math
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from soilgrid.inputs.text import narrow

MISSING = {"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "-", "--", "---", "—", "——", "/", "\\", "."}
MISSING |= {"缺测", "缺失", "未测", "未检测", "未采样", "无数据"}
_LIMIT = (
    r"(?:lod|loq|lor|lld|[mp]?[dqr]l|(?:方法|最低)?(?:检[出测]|定量|报告)下?限|(?:the )?(?:detection|reporting) limit)"
)
NOT_DETECTED = (
    rf"n[./]?\s?d\.?|b[dqr]l|u|not? detect(?:ed)?|non-?\s?detect(?:ed)?|未检出|未检到|(?:<|低于|小于|below)\s*{_LIMIT}"
    r"|<\s*[a-z][a-z. ]*"
)
NON_DETECT = re.compile(
    rf"(?:{NOT_DETECTED})(?:\s*\(\s*<?\s*(?P<stated>[^()]+?)\s*\))?|(?:<=?|≤|n\.?d\.?\s*<|小于)\s*(?P<below>.+?)(?:\s*UJ?)?|(?P<before>.*\d)\s*\(?(?:L|UJ?)\)?",
    re.IGNORECASE,
)
NOT_MEASURED = re.compile(r"(?i)n\.?[stm]\.?|not (?:analy[sz]ed|sampled|tested|measured)|未分析")  # only among results
QUALIFIED = re.compile(r"(?P<number>[\d.,]*\d)\s*\(?(?P<code>[BDEJPR*]{1,3}[+-]?)\)?")  # as in 0.5 J
EXPONENT = r"(?:[eE][+-]?\d+)?"
POINT = re.compile(rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:,\d{{3}})+)(?:\.\d*)?|\.\d+){EXPONENT}", re.ASCII)
COMMA = re.compile(rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\.\d{{3}})+)(?:,\d+)?|,\d+){EXPONENT}", re.ASCII)
PLAIN = re.compile(r"-?\d{1,20}\.(?:\d\d?|\d{4,})", re.ASCII)
BARE_NUMBER = re.compile(r"-?\d{1,20}(?:\.\d+)?", re.ASCII)
SPACED = re.compile(r"[+-]?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?")
POWER = re.compile(r"\s*[×x*]\s*10(?:\^|(?=[-⁻⁰¹²³⁴⁵⁶⁷⁸⁹]))([-+⁻]?[\d⁰¹²³⁴⁵⁶⁷⁸⁹]+)$")
RAISED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
DATE_OR_ANGLE = re.compile(r"\d{1,4}[-/.年]\d{1,2}[-/.月]\d{1,4}.*|[NSEW]?[:\s]*-?\d+(?:\.\d+)?\s*[°º度].*")
PAIR = re.compile(r"\(?\s*(-?\d+\.\d+)\s*[,; ]\s*(-?\d+\.\d+)\s*\)?")


class Percent(float):
    """A fraction in a cell that shows it as a percentage."""


class Placed(str):
    """Text that was moved to another table, and remembers where it stood."""

    place = ""


def non_detect_text(limit: float) -> str:
    """Without a decimal mark, which another cell of the table could make doubtful.

    >>> non_detect_text(1.234)
    '<1234e-3'
    """
    _, digits, exponent = Decimal(f"{limit:.12g}").as_tuple()
    return f"<{''.join(map(str, digits))}e{exponent}"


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
    by_mark = {}
    if POINT.fullmatch(text):
        by_mark["."] = float(text.replace(",", ""))
    if COMMA.fullmatch(text):
        by_mark[","] = float(text.replace(".", "").replace(",", "."))
    return {mark: number for mark, number in by_mark.items() if math.isfinite(number)}


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """The marks that some text can only be using as decimal marks."""
    fits = (readings(narrow(cell).lstrip("< ")) for cell in cells if isinstance(cell, str))
    return {next(iter(marks)) for marks in fits if len(marks) == 1}


def is_value(cell: Any) -> bool:
    """Whether a cell holds a measurement, date or place, as opposed to a name."""
    if not isinstance(cell, str):
        return isinstance(cell, int | float | datetime.date | datetime.time)
    text = narrow(cell)
    if BARE_NUMBER.fullmatch(text):  # nearly every value
        return True
    if below := NON_DETECT.fullmatch(text):
        return bool(readings(limit)) if (limit := below["below"] or below["before"]) else text.upper() != "U"
    return bool(
        readings(text)
        or (QUALIFIED.fullmatch(text) and ("." in text or " " in text))  # 31B may be a name
        or DATE_OR_ANGLE.fullmatch(text)
        or PAIR.fullmatch(text)
    )
