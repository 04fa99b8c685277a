"""The depth and the time of each row of a laboratory's table. Only rows that share both are replicates."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from soilgrid.inputs.tables.depths import BOTTOM, TOP, UNIT, interval_cm
from soilgrid.inputs.tables.table import Table
from soilgrid.messages import about, warn
from soilgrid.standards.pollutants import name_key

TOPSOIL_CM = 20  # guideline 7.2.1
DEPTH = re.compile(
    r"(?:soil|sampl(?:e|ing))?(?:depth|layer)s?(?:range|interval)?(?:/?c?m)?"
    r"|(?:采样|取样|样品|土壤|土层|剖面)?(?:深度|土层|层次|层位)(?:范围)?(?:/?(?:c?m|厘?米))?"
)
TIME = re.compile(
    r"(?:expos(?:ure|ed)|incubation|culture|treatment|test|sampling|observation)?"
    r"(?:time(?:point)?|duration|period|days?|hours?|weeks?|months?)(?:(?:of|after|post)[a-z]+)?"
    r"(?:/?(?:[dh]|days?|hours?|weeks?))?|(?:exposure|incubation)(?:/?[dh])?|year|season"
    r"|(?:暴露|染毒|培养|处理|胁迫|试验|实验|测试|观察|取样|采样|调查)?(?:时间点?|时长|[天周]数|周期|历时)(?:/?[dh天周])?"
    r"|暴露期|培养期|年份|月份|季节"
)
DATE_HEADER = re.compile(r"(?:sampl(?:e|ing)|survey)?date|(?:采样|取样|调查)?日期")
CALENDAR = r"\d{1,4}[-/.年]\d{1,2}[-/.月]\d{1,4}.*|\d{1,2}:\d\d.*|(?:19|20)\d{6}"
ONE_VISIT = pd.Timedelta(days=6)


@dataclass(frozen=True, eq=False)
class Conditions:
    """`rows` has depth and time as text, top_cm, and is_topsoil. `columns` are those that they were read from."""

    columns: list[str]
    rows: pd.DataFrame


def _bare(header: str) -> str:
    return re.sub(r"[(\[].*", "", name_key(header))


def is_condition(header: str) -> bool:
    bare = _bare(header)
    return bool(DEPTH.fullmatch(bare) or TIME.fullmatch(bare)) or bare in map(name_key, (*TOP, *BOTTOM))


def _varies_at_a_site(values: pd.Series, sites: pd.Series) -> bool:
    return bool((values.groupby(sites).nunique() > 1).any())


def _labels(table: Table, columns: list[str]) -> list[str]:
    """Such as "time (d) = 14", for each row."""
    labels: list[list[str]] = [[] for _ in range(len(table))]
    for column in columns:
        for label, text in zip(labels, table.texts(column), strict=True):
            if text:
                label.append(f"{column} = {text.replace(' ', '').lower()}")
    return [", ".join(label) for label in labels]


def _depth_columns(table: Table, free: list[str], sites: pd.Series) -> list[str]:
    """The first has the top of the layer. Layers that are named in words have no order, and are not taken."""
    tops = [column for column in free if _bare(column) in map(name_key, TOP)]
    bottoms = [column for column in free if _bare(column) in map(name_key, BOTTOM)]
    depths = [column for column in free if DEPTH.fullmatch(_bare(column))]
    depths.sort(key=lambda column: not UNIT.search(column))  # a depth before a layer's number
    columns = []
    for column in (*tops, *depths, *bottoms):
        texts = table.peek(column)
        if (texts.str.match(r"\.?\d") | table.is_missing(texts)).all():
            columns.append(column)
    return columns if any(_varies_at_a_site(table.peek(column), sites) for column in columns) else []


def _time_columns(table: Table, free: list[str], sites: pd.Series) -> list[str]:
    """Calendar dates count only if a site's are a week or more apart: replicates may take a few days to collect."""
    columns = []
    for column in free:
        texts = table.peek(column)
        is_time = TIME.fullmatch(_bare(column))
        if not (is_time or DATE_HEADER.fullmatch(_bare(column))) or texts.nunique() < 2:
            continue
        if is_time and not texts.str.fullmatch(CALENDAR).any():
            columns.append(column)
            continue
        dates = pd.to_datetime(
            texts.str.replace("[年月]", "-", regex=True).str.rstrip("日"), errors="coerce", format="mixed"
        )
        if (dates.groupby(sites).max() - dates.groupby(sites).min() > ONE_VISIT).any():
            columns.append(column)
    return columns


def read_conditions(table: Table, sites: pd.Series, taken: Collection[str]) -> Conditions:
    """`taken` are the columns that have another job."""
    free = [column for column in table.columns if column not in taken]
    depths, times = _depth_columns(table, free, sites), _time_columns(table, free, sites)
    rows = pd.DataFrame(
        {"depth": _labels(table, depths), "time": _labels(table, times), "top_cm": 0.0, "is_topsoil": True}
    )
    if depths:
        # Without a unit only the order is known. As metres, little but each site's shallowest layer is topsoil.
        top_cm, bottom_cm = np.nan_to_num(interval_cm(table, depths[0], "m", blanks=True))
        is_point = (top_cm == bottom_cm) & (_bare(depths[0]) not in map(name_key, TOP))
        rows["top_cm"] = top_cm
        is_shallowest = rows["top_cm"] == rows["top_cm"].groupby(sites).transform("min")
        rows["is_topsoil"] = is_shallowest | (top_cm < TOPSOIL_CM) | (is_point & (top_cm == TOPSOIL_CM))
    return Conditions([*depths, *times], rows)


def warn_of_factor(table: Table, column: str, sites: pd.Series) -> None:
    """An unused column that runs through the same values at every site is a dose or the like, and no measurement."""
    levels = table.peek(column).groupby(sites).agg(frozenset)
    if len(levels) > 1 and levels.nunique() == 1 and len(levels.iloc[0]) > 1:
        warn(
            about(
                table.place,
                "the rows of each site differ in {column}, and are pooled as replicates. "
                "If they are not, call that column depth or time, or choose with where.",
                column=column,
            )
        )
