"""Depths of samples, as points or intervals such as 0-0.5 m."""

import re

import numpy as np
import pandas as pd

from soilgrid.inputs.table import Table
from soilgrid.inputs.units import METRES, factor, split_header
from soilgrid.messages import problem


def _with_units(*names: str) -> tuple[str, ...]:
    return tuple(name + end for name in names for end in ("", "_m", "_cm", "/m", "/cm"))


DEPTH = _with_units("depth", "深度", "采样深度", "取样深度", "土层深度", "采样深度范围", "sample_depth")
TOP = _with_units("top", "depth_top", "top_depth", "顶深", "起始深度")
BOTTOM = _with_units("bottom", "depth_bottom", "bottom_depth", "底深", "终止深度")
ENDING = re.compile(r"[_/](cm|m)$", re.IGNORECASE)
UNIT = re.compile(r"\s*(cm|m|厘米|米)\s*", re.IGNORECASE)
BETWEEN = r"\s*(?:-+|~|—|至|to)\s*"


def interval_cm(table: Table, column: str, unit: str | None) -> tuple[np.ndarray, np.ndarray]:
    texts = table.texts(column)
    ending = ENDING.search(column)
    stated = split_header(column)[1] or (ending and ending[1]) or unit or ""
    units = texts.str.extract(UNIT)[0].fillna(stated)
    blank = table.is_missing(texts)
    table.refuse(blank, column, "is not a depth. Fill it in.", "不是深度。请补充。")
    if (units == "").any():
        raise problem(
            table.place,
            f"{column} has no unit. Add (m) or (cm) to its header.",
            f"{column} 列未注明单位。请在表头注明 (m) 或 (cm)。",
        )
    parts = texts.str.split(BETWEEN, n=1, regex=True)

    def end_cm(part: pd.Series) -> np.ndarray:
        own = part.str.extract(UNIT)[0].fillna(units)
        metres = own.map({name: factor(name, METRES, table.place) for name in set(own)}).to_numpy(float)
        return np.round(table.numbers(column, part.str.replace(UNIT, "", regex=True)) * metres * 100, 6)

    top, bottom = end_cm(parts.str[0]), end_cm(parts.str[-1])
    table.refuse(
        ~(top <= bottom), column, "is not a depth or an interval such as 0-0.5.", "不是深度或“0-0.5”这样的区间。"
    )
    return top, bottom
