"""Years and dates as people type them."""

import datetime
import re

import numpy as np

from soilgrid.inputs.tables.table import Table
from soilgrid.messages import about, note, tr

EXCEL_DAYS = range(20_000, 70_000)
MONTH_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTHS = {name: str(number) for number, name in enumerate(MONTH_NAMES, 1)}
YEAR_LAST = re.compile(r"(\d\d?|[a-z]{3,9})[-/. ]+(\d\d?|[a-z]{3,9})[-/., ]+(\d{4})(?!\d)")


def year_in(text: str) -> float:
    """
    >>> [year_in(text) for text in ("2019", "2019-03-05", "5/3/2019", "20190305", "2019年3月", "43529", "3", "spring")]
    [2019.0, 2019.0, 2019.0, 2019.0, 2019.0, 2019.0, 3.0, nan]
    """
    if text.isdecimal() and int(text) in EXCEL_DAYS:
        return float(str(np.datetime64("1899-12-30") + int(text))[:4])
    match = re.match(r"(?:19|20)\d\d|\d\d?$", text) or re.search(r"(?<!\d)(?:19|20)\d\d(?!\d)", text)
    return float(match[0]) if match else np.nan


def date_in(text: str) -> datetime.date | None:
    match = re.match(r"((?:1[89]|2[0-2])\d\d)(?:\D(\d\d?)\D(\d\d?)|(\d\d)(\d\d))(?!\d)", text)
    try:
        return datetime.date(*map(int, filter(None, match.groups()))) if match else None
    except ValueError:
        return None


def date_readings(text: str) -> dict[str, datetime.date]:
    """The date under each order that fits: "day" first, "month" first, or "any" if the text says which is which.

    >>> {order: str(date) for order, date in date_readings("3/4/2012").items()}
    {'day': '2012-04-03', 'month': '2012-03-04'}
    >>> [list(date_readings(text)) for text in ("6/14/2012", "14-Jun-2012", "June 14, 2012", "41074", "6/14/12")]
    [['month'], ['any'], ['any'], ['any'], []]
    """
    if date := date_in(text):
        return {"any": date}
    if text.isdecimal() and int(text) in EXCEL_DAYS:
        return {"any": datetime.date(1899, 12, 30) + datetime.timedelta(int(text))}
    if not (match := YEAR_LAST.match(text.lower())):
        return {}
    first, second, year = match.groups()
    orders = {"day": (first, second), "month": (second, first)}
    dates = {}
    for order, (day, month) in orders.items():
        if day.isdecimal() and (date := date_in(f"{year}-{MONTHS.get(month[:3], month)}-{day}")):
            dates[order] = date
    return dates if (first + second).isdecimal() else dict(zip(["any"], dates.values(), strict=False))


def read_dates(table: Table, column: str) -> list[datetime.date | None]:
    """Whether 3/4/2012 is in March or in April is settled by the column's other dates, or refused."""
    texts = table.texts(column)
    filled, fits = ~table.is_missing(texts), [date_readings(text) for text in texts]
    table.refuse(filled & np.array([not fit for fit in fits], bool), column, tr("is not a date such as 2012-06-14."))
    doubtful = filled & np.array([len(set(fit.values())) > 1 for fit in fits], bool)
    orders = {order for fit in fits if len(fit) == 1 for order in fit} - {"any"}
    table.refuse(
        doubtful & (len(orders) != 1),
        column,
        tr("may have the day or the month first. Write the year first, as in 2012-06-14."),
    )
    order = min(orders, default="any")
    if doubtful.any():
        first = tr("day") if order == "day" else tr("month")
        note(
            about(
                table.place,
                "{column} is read with the {first} first, as its other dates show.",
                column=column,
                first=first,
            )
        )
    return [
        fit.get(order) or next(iter(fit.values())) if is_filled else None
        for fit, is_filled in zip(fits, filled, strict=True)
    ]
