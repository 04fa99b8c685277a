"""Depths of samples, as points or intervals such as 0-0.5 m."""

import re

import numpy as np
import pandas as pd

from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.units import METRES, factor, split_header
from soilgrid.messages import problem, tr


def _with_units(*names: str) -> tuple[str, ...]:
    return tuple(name + end for name in names for end in ("", "_m", "_cm", "/m", "/cm"))


DEPTH = _with_units(
    "depth", "深度", "采样深度", "取样深度", "土层深度", "采样深度范围", "sample_depth", "depth_interval", "样品深度"
)
TOP = _with_units(
    "top",
    "depth_top",
    "top_depth",
    "顶深",
    "起始深度",
    "start_depth",
    "depth_from",
    "sample_depth_interval_top",
    "上界深度",
    "samp_top",
    "samp_depth",
)
BOTTOM = _with_units(
    "bottom",
    "depth_bottom",
    "bottom_depth",
    "底深",
    "终止深度",
    "end_depth",
    "depth_to",
    "sample_depth_interval_bottom",
    "下界深度",
    "samp_base",
    "samp_depth_to",
)
DEPTH_UNITS = {**METRES, "feet": 0.3048, **dict.fromkeys(("in", "inch", "inches"), 0.0254)}
ID_DEPTH = "depth in id (m)"
ENDING = re.compile(r"[_/](cm|m)$", re.IGNORECASE)
UNIT = re.compile(r"\s*(cm|m|厘米|米|ft|feet|inch(?:es)?|in\b)\s*", re.IGNORECASE)
BETWEEN = r"\s*(?:-+|~|—|至|to)\s*"


def with_depth_units(table: Table, unit: str | None) -> Table:
    """With the unit of each column of depths in its cells, so that it can go under another header."""
    changed = {}
    for column in filter(None, (table.find(names, names[0]) for names in (DEPTH, TOP, BOTTOM))):
        texts = table.peek(column)
        changed[column] = texts.mask(texts.str.contains(r"\d$"), texts + " " + _stated_unit(column, unit))
    return table.with_cells(changed)


def _stated_unit(column: str, unit: str | None) -> str:
    ending = ENDING.search(column)
    return split_header(column)[1] or (ending and ending[1]) or unit or ""


def sample_depths_cm(
    table: Table,
    top: str | None,
    bottom: str | None,
    depth: str | None,
    unit: str | None,
    *,
    needed: bool = False,
    blanks: bool = False,
) -> tuple[np.ndarray, np.ndarray] | None:
    """Tops and bottoms, from the columns that are named or found. A column of words, such as "topsoil", is passed over.

    With `blanks`, a sample may lack a depth.
    """

    def numeric_column(names: tuple[str, ...], key: str) -> str | None:
        column = table.find(names, key)
        return column if column and table.peek(column).str.contains(r"\d").any() else None

    if top or bottom or (not depth and numeric_column(TOP, "top") and numeric_column(BOTTOM, "bottom")):
        upper, lower = table.column(top, "top", TOP), table.column(bottom, "bottom", BOTTOM)
        return interval_cm(table, upper, unit, blanks)[0], interval_cm(table, lower, unit, blanks)[1]
    if (
        not depth
        and ID_DEPTH in table.columns
        and (needed or blanks or not table.is_missing(table.peek(ID_DEPTH)).any())
    ):
        return interval_cm(table, ID_DEPTH, None, blanks)
    if depth or needed or numeric_column(DEPTH, "depth"):
        return interval_cm(table, table.column(depth, "depth", DEPTH), unit, blanks)
    return None


def interval_cm(table: Table, column: str, unit: str | None, blanks: bool = False) -> tuple[np.ndarray, np.ndarray]:
    texts = table.texts(column)
    units = texts.str.extract(UNIT)[0].fillna(_stated_unit(column, unit))
    blank = table.is_missing(texts)
    units = units.mask(blank, "m")
    table.refuse(blank & (not blanks), column, tr("is not a depth. Fill it in."))
    if (units == "").any():
        raise problem(table.place, "{column} has no unit. Add (m) or (cm) to its header.", column=column)
    parts = texts.str.split(BETWEEN, n=1, regex=True)

    def end_cm(part: pd.Series) -> np.ndarray:
        cell_units = part.str.extract(UNIT)[0].fillna(units)
        metres = cell_units.map(
            {name: factor(name.lower(), DEPTH_UNITS, table.place) for name in set(cell_units)}
        ).to_numpy(float)
        return np.round(table.numbers(column, part.str.replace(UNIT, "", regex=True)) * metres * 100, 6)

    top, bottom = end_cm(parts.str[0]), end_cm(parts.str[-1])
    table.refuse(~(top <= bottom) & ~blank, column, tr("is not a depth or an interval such as 0-0.5."))
    return top, bottom
