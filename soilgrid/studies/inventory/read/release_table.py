"""The rows of a table of releases, as the keys of a [[release]]."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from soilgrid.inputs.numbers import NON_DETECT
from soilgrid.inputs.source import Source
from soilgrid.inputs.tables.dates import read_dates
from soilgrid.inputs.tables.files import load_table
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.validation import validate
from soilgrid.messages import tr
from soilgrid.studies.inventory.read.release_columns import FRACTIONS, is_in_percent, release_columns
from soilgrid.studies.inventory.schema import PARAMETERS, Release
from soilgrid.studies.shared.read.reader import InputReader


def _parameters(table: Table, column: str, key: str) -> list[Any]:
    """Numbers, or ranges written 1~3. A share or a percentage may be written 20%."""
    texts = table.texts(column)
    table.refuse(texts.str.fullmatch(NON_DETECT).to_numpy(bool), column, tr("is a non-detect. Give the value to use."))
    is_percent = texts.str.endswith("%").to_numpy(bool) | is_in_percent(column)
    if key in FRACTIONS or key.endswith("_percent"):
        texts = texts.str.replace(r"%(?=\s*~.*%$|$)", "", regex=True)
    divisor = np.where(is_percent & (key in FRACTIONS), 100, 1)
    low, high = (table.numbers(column, texts.str.split("~", n=1).str[end].str.strip()) / divisor for end in (0, -1))
    return [a if a == b else [a, b] for a, b in zip(low.tolist(), high.tolist(), strict=True)]


def _values(table: Table, column: str, key: str) -> list[Any]:
    if key in PARAMETERS:
        return _parameters(table, column, key)
    if key in ("radius_m", "depth_m", "start_year", "end_year"):
        return [int(value) if value.is_integer() else value for value in table.numbers(column).tolist()]
    return read_dates(table, column) if key == "date" else table.texts(column).tolist()


def read_releases(source: Source, reader: InputReader) -> Iterator[tuple[str, Any]]:
    """Each row's place, and its keys."""
    table, rows = load_table(source), dict[int, dict[str, Any]]()
    columns = release_columns(table)
    for key, column in columns.items():
        filled, values = ~table.is_missing(table.texts(column, key)), _values(table, column, key)
        for index in np.flatnonzero(filled).tolist():
            rows.setdefault(index, {})[key] = values[index]
    for index in sorted(rows) if columns else [0]:  # a table without any known column is told what it lacks
        if keys := reader.collect_errors(validate, Release, rows.get(index, {}), table.at(index)):
            yield table.at(index), keys
