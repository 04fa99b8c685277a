"""Daily rain and potential evaporation from a station's table."""

import re

import numpy as np
import pandas as pd

from soilgrid.inputs.source import Source, key
from soilgrid.inputs.tables.files import load_table
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.units import factor, split_header, unit_key
from soilgrid.messages import about, listed, note, problem, tr, warn
from soilgrid.models.evaporation import hargreaves_mm, oudin_mm, radiation_mj_m2

CM = {"cm": 1, "mm": 0.1, "0.1mm": 0.01, "m": 100}
USUAL = {
    "rain": ("rain", "precipitation", "prec", "降水量", "降雨量", "降水", "雨量"),
    "evaporation": ("potential_evaporation", "evaporation", "pet", "et0", "潜在蒸发量", "潜在蒸散量", "EV24"),
    "tmin": ("tmin", "最低气温"),
    "tmax": ("tmax", "最高气温"),
    "temperature": ("temperature", "temp", "tmean", "平均气温", "气温"),
    "date": ("date", "datetime", "YYYYMMDD", "日期", "时间", "观测时间", "day"),
}
DATE = r"\d{1,4}[-/.年]\d\d?[-/.月]\d|(?:19|20)\d\d[01]\d[0-3]\d"
READINGS_FOR_RANGE = 4  # a day
TRACE = ("T", "微量", "32700", "999990")
MOST_RAIN_CM, MOST_EVAPORATION_CM, MOST_MISSING = 150, 3, 0.05


class WeatherSource(Source):
    date: str | None = key(None, "The column of dates or day numbers, unless there are year, month and day.")
    rain: str | None = key(None, "The column of rain. Hours are added up into days.")
    evaporation: str | None = key(None, "The column of potential evaporation.")
    tmin: str | None = key(None, "Without evaporation: the column of lowest temperatures.")
    tmax: str | None = key(None, "And that of the highest.")
    temperature: str | None = key(None, "Or that of mean or hourly temperatures.")
    latitude: float | None = key(None, "For evaporation from temperature.", ge=-90, le=90)


def _find(table: Table, source: WeatherSource, name: str) -> str | None:
    if given := getattr(source, name):
        return table.column(given, name)
    is_knmi = name == "rain" and re.search(r"(?m)^RH\s*=.*precipitation", table.titles)  # elsewhere RH is humidity
    return table.find(["RH"] if is_knmi else [usual + end for usual in USUAL[name] for end in ("", "_cm", "_mm")], name)


def read_days(table: Table, source: WeatherSource) -> pd.Series:
    """Dates, or plain numbers of days."""
    parts = [table.find(names, "date") for names in (("year", "年"), ("month", "mon", "月"), ("day", "日"))]
    if all(parts) and not source.date:
        column, texts = (
            str(parts[2]),
            pd.Series(map("-".join, zip(*(table.texts(str(part)) for part in parts), strict=True))),
        )
    elif (column := _find(table, source, "date") or "") or (
        column := next((name for name in table.columns if table.texts(name).str.match(DATE).mean() > 0.5), "")
    ):
        texts = table.texts(column)
    elif parts[0] or parts[1]:
        raise problem(source, "there are years or months, but no days. Give a row for every day, with its date.")
    else:
        note(about(source, "there are no dates, so each row is the next day."))
        return pd.Series(np.arange(len(table)))
    if texts.str.fullmatch(r"\d{1,5}").all():
        return texts.astype(int)
    date_parts = texts.str.extract(r"^(\d{4})(?:[-/.年](\d\d?)[-/.月](\d\d?)|(\d\d)(\d\d))")
    dates = pd.to_datetime(
        date_parts[0] + "-" + date_parts[1].fillna(date_parts[3]) + "-" + date_parts[2].fillna(date_parts[4]),
        format="%Y-%m-%d",
        errors="coerce",
    )
    table.refuse(dates.isna().to_numpy(), column, tr("is not a date with the year first, such as 2020-03-01."))
    return dates


def _amounts_cm(table: Table, column: str, source: WeatherSource) -> np.ndarray:
    explained = re.search(rf"(?m)^\W*{re.escape(column)}\s*[=:].*?(0\.1 ?mm)(.*)", table.titles)
    ending = re.search(r"_([cm]m)(?:_d)?$", column)
    unit = split_header(column)[1] or (ending and ending[1]) or (explained and explained[1]) or source.unit
    if not unit:
        raise problem(table.place, '{column} has no unit. Put it in the header, or set unit = "mm".', column=column)
    texts = table.texts(column)
    traces = [*TRACE, "-1"] if explained and "-1" in explained[2] else list(TRACE)
    values = table.numbers(column, texts.mask(texts.isin(traces), "0"))
    table.refuse(values < 0, column, tr("is negative. Correct it, or set nodata."))
    return values * factor(re.sub(r"/(?:d|day|日|天)$", "", unit_key(unit)), CM, f"{table.place}, {column}")


def _from_temperature(table: Table, source: WeatherSource, days: pd.Series, latitude: float | None) -> pd.Series:
    low, high, mean = (_find(table, source, name) for name in ("tmin", "tmax", "temperature"))
    if not ((low and high) or mean) or latitude is None or days.dtype.kind != "M":
        raise problem(
            source,
            "give a column of potential evaporation; or dates, temperatures and latitude. The columns are {columns}.",
            columns=listed(table.columns, 30),
        )

    def celsius(column: str) -> pd.Series:
        values = table.numbers(column) * (0.1 if "0.1" in column else 1)
        table.refuse(np.abs(values) > 60, column, tr("is not in °C. Correct it, or set nodata."))
        return pd.Series(values)

    spans = pd.concat(
        [celsius(str(column)) for column in ((low, high) if low and high else (mean, mean))], axis=1
    ).groupby(days)
    lowest, highest = spans[0].min(), spans[1].max()
    radiation = radiation_mj_m2(lowest.index.day_of_year.to_numpy(), latitude)
    has_range = bool(low and high) or spans[0].count().median() >= READINGS_FOR_RANGE
    method = "Hargreaves" if has_range else "Oudin"
    note(about(source, "potential evaporation is from temperature, after {method}.", method=method))
    return (
        pd.Series(hargreaves_mm(lowest, highest, radiation) if has_range else oudin_mm(spans[0].mean(), radiation)) / 10
    )


def load_weather(source: WeatherSource, latitude: float | None = None) -> pd.DataFrame:
    """Columns `rain` and `evaporation` in cm, with a row for each day."""
    table = load_table(source, lambda table: bool(_find(table, source, "rain")))
    days, rain = read_days(table, source), _find(table, source, "rain") or table.column(None, "rain")
    hours = [name for name in table.columns if re.fullmatch("(?i)hour|hh|时|时次|time|时间", name)]
    moments = table.cells[list({*hours, *(name for name in table.columns if table.texts(name).str.match(DATE).any())})]
    if (repeated := days.duplicated() & moments.assign(day=days).duplicated()).any():
        raise problem(table.at(repeated.argmax()), "this day occurs twice. Choose one station with where.")

    def daily(column: str) -> pd.Series:
        amounts = pd.Series(_amounts_cm(table, column, source)).groupby(days)
        is_rate = re.search(r"(?:[/_](?:d|day|日|天))$", unit_key(split_header(column)[1] or source.unit or column))
        return (amounts.mean() if is_rate else amounts.sum()).where(amounts.count() == amounts.size())

    column, latitude = _find(table, source, "evaporation"), latitude if source.latitude is None else source.latitude
    weather = pd.DataFrame(
        {
            "rain": daily(rain),
            "evaporation": daily(column) if column else _from_temperature(table, source, days, latitude),
        }
    )
    first, last = weather.index[[0, -1]]
    weather = weather.reindex(pd.date_range(first, last) if days.dtype.kind == "M" else range(first, last + 1))
    for name, most in (("rain", MOST_RAIN_CM), ("evaporation", MOST_EVAPORATION_CM)):
        if weather[name].max() > most:
            when, value = weather[name].idxmax(), 10 * weather[name].max()
            raise problem(
                source,
                "{name} of {value:g} mm on day {when} is not possible. Check unit and nodata.",
                name=name,
                value=value,
                when=when,
            )
    if missing := int(weather.isna().any(axis=1).sum()):
        if missing > MOST_MISSING * len(weather):
            raise problem(
                source,
                "{missing} of {count} days have no data. Give a row for every day.",
                missing=missing,
                count=len(weather),
            )
        warn(
            about(
                source,
                "{missing} days lack data; they are taken as dry, with the evaporation of the days around.",
                missing=missing,
            )
        )
    return weather.fillna({"rain": 0}).interpolate(limit_direction="both")
