"""Which key of a release each column of the table holds."""

import re
import unicodedata
from difflib import get_close_matches

from soilgrid.inputs.numbers import is_value
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.units import WORDS
from soilgrid.messages import about, problem, tr, warn
from soilgrid.standards.pollutants import name_key
from soilgrid.studies.inventory.schema import PARAMETERS, Release

CHINESE = {
    "facility": ("设施", "设施名称"),
    "pathway": ("途径", "排放途径"),
    "pollutant": ("污染物", "污染物名称"),
    "start_year": ("起始年份",),
    "end_year": ("终止年份",),
    "date": ("事故日期",),
    "radius_m": ("影响半径",),
    "depth_m": ("埋深", "泄漏深度"),
    **{name: (chinese,) for name, (chinese, _) in PARAMETERS.items()},
}
FRACTIONS = ("deposition_share", "infiltration_share", "soil_share", "variation", "gradient")
ENDING = re.compile(r"(?:_(?:[mμuk]?g|t|l|[ck]?m|mm|m[23]|ha|s|min|h|d|a|y|yr|percent|pct))+$")
BRACKETS = re.compile(r"(?P<name>.+?)\s*[(\[](?P<unit>.*)")
SYMBOLS = {"平方米": "m2", "立方米": "m3", "小时": "h", "分钟": "min", "毫升": "ml", "升": "l", "吨": "t", "天": "d"}
SYMBOLS |= {"日": "d", "年": "a", "%": "percent", "pct": "percent", "year": "a", "yr": "a", "nm3": "m3", **WORDS}
SYMBOLS |= dict.fromkeys(("车次", "次", "个", "无量纲", "^"), "")
# Keys whose names leave out part of their unit, and the whole of it.
WHOLE_UNITS = {"hours_a": ["h", "a"], "days_a": ["d", "a"], "start_year": ["a"], "end_year": ["a"]}
HARMLESS = re.compile(r"(?i)(?:^|[\W_])(?:no|nr|id|number|code|serial|row|index|x|y)\W*$|号$|编码|代码|[经纬]度|^#$")


def _unit_parts(unit: str) -> list[str]:
    """
    >>> _unit_parts("L/(m2·d)"), _unit_parts("_l_m2_d"), _unit_parts("吨/年")
    (['l', 'm2', 'd'], ['l', 'm2', 'd'], ['t', 'a'])
    """
    unit = unit.lower()
    for word, symbol in SYMBOLS.items():
        unit = unit.replace(word, symbol)
    return re.findall(r"[^\W_]+|‰", re.sub(r"[-−]1\b", "", unit))


def _split(name: str) -> tuple[str, list[str]]:
    ending = ENDING.search(name)
    return (name[: ending.start()], _unit_parts(ending[0])) if ending else (name, [])


def _agrees(key: str, unit: list[str]) -> bool:
    whole = WHOLE_UNITS.get(key, [])
    return unit in (_split(key)[1], whole or None, whole[:1] or None) or (key in FRACTIONS and unit == ["percent"])


def _holds_numbers(table: Table, column: str) -> bool:
    if table.columns.count(column) > 1:
        return False
    texts = table.peek(column)
    texts = texts[~table.is_missing(texts)]
    return 2 * sum(is_value(text.split("~")[0].strip(" %")) for text in texts) > len(texts)


def _parsed(header: str) -> tuple[str, list[str]]:
    """Its name, and the unit in its brackets."""
    text = unicodedata.normalize("NFKC", header).lower()
    match = BRACKETS.fullmatch(text)
    return (match["name"], _unit_parts(match["unit"])) if match else (text, [])


def is_in_percent(header: str) -> bool:
    name, unit = _parsed(header)
    return (unit or _split(name)[1]) == ["percent"]


def _meanings(header: str) -> tuple[list[str], list[str]]:
    """The keys that a header names, and those of them whose unit it has."""
    name, unit = _parsed(header)
    for key in Release.model_fields:
        if name_key(name) == name_key(key):
            is_measured = key in PARAMETERS or key in ("radius_m", "depth_m")
            return [key], [key] if not (unit and is_measured) or _agrees(key, unit) else []
    stem, ending = _split(name)
    named = [
        key for key in Release.model_fields if name_key(stem) in map(name_key, (_split(key)[0], *CHINESE.get(key, ())))
    ]
    return named, [key for key in named if _agrees(key, unit or ending)]


def release_columns(table: Table) -> dict[str, str]:
    """The column of each key. Any other is left unread, with a warning if it may be a parameter."""
    meanings = {column: _meanings(column) for column in table.columns}
    columns: dict[str, str] = {}
    for column in table.columns:
        for key in meanings[column][1][:1]:
            if key in columns:
                raise problem(
                    table.place,
                    "the columns {columns} and {column} both mean {key}. Keep one, or list one under ignore.",
                    columns=columns[key],
                    column=column,
                    key=key,
                )
            columns[key] = column
    absent = [key for key in Release.model_fields if key not in columns]
    for column in table.columns:
        if column in columns.values():
            continue
        if not _holds_numbers(table, column):
            _warn_of_unread(table, column, absent, only_if_close=True)
        elif meant := next((key for key in meanings[column][0] if key in absent), None):
            raise problem(
                table.place,
                "the column {column} has no unit, or the wrong one. Did you mean {meant}? Give its values in the unit "
                "of that name and rename it, or list it under ignore.",
                column=column,
                meant=meant,
            )
        elif not HARMLESS.search(column):
            _warn_of_unread(table, column, absent, only_if_close=False)
    return columns


def _warn_of_unread(table: Table, column: str, absent: list[str], *, only_if_close: bool) -> None:
    if close := get_close_matches(column.lower(), absent, 1, 0.8 if only_if_close else 0.6):
        advice = tr("If it means {first}, rename it", first=close[0])
    elif only_if_close:
        return
    else:
        advice = tr("If it is a parameter, give it that parameter's name")
    warn(
        about(
            table.place,
            "the column {column} is not used. {advice}; if not, list it under ignore.",
            column=column,
            advice=advice,
        )
    )
