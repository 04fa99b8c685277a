"""Years and dates as people type them."""

import datetime
import re

import numpy as np

EXCEL_DAYS = range(20_000, 70_000)


def year_in(text: str) -> float:
    """
    >>> [year_in(text) for text in ("2019", "2019-03-05", "5/3/2019", "20190305", "2019年3月", "43529", "3", "spring")]
    [2019.0, 2019.0, 2019.0, 2019.0, 2019.0, 2019.0, 3.0, nan]
    """
    if text.isdecimal() and int(text) in EXCEL_DAYS:
        return float(str(np.datetime64("1899-12-30") + int(text))[:4])
    found = re.match(r"(?:19|20)\d\d|\d\d?$", text) or re.search(r"(?<!\d)(?:19|20)\d\d(?!\d)", text)
    return float(found[0]) if found else np.nan


def date_in(text: str) -> datetime.date | None:
    found = re.match(r"((?:1[89]|2[0-2])\d\d)(?:\D(\d\d?)\D(\d\d?)|(\d\d)(\d\d))(?!\d)", text)
    try:
        return datetime.date(*map(int, filter(None, found.groups()))) if found else None
    except ValueError:
        return None
