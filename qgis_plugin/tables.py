"""A layer that shows a text file or a sheet, as the keys with which soilgrid reads the same rows from that file.

QGIS does not know a laboratory's titles, rows of units and number formats. A copy of what it shows would lose them.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from qgis import core

from .origins import Keys, encoding_of, file_of, is_altered, origin_of, sublayer_of

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
TEXTS = (".csv", ".txt", ".tsv", ".dat")
PLACEHOLDER = re.compile(r"(?i)field_?\d+")  # QGIS's name for a column without a header
HEADER_ROWS = 20
MAX_WHERE_VALUES = 500

Row = Sequence[Any]


def table_file(layer: Any) -> Path | None:
    path = file_of(layer)
    return path if path and path.suffix.lower() in (*WORKBOOKS, *TEXTS) else None


def table_keys(layer: Any, part: Any, *, is_in_project: bool) -> tuple[Keys, dict[str, str]] | None:
    """With the file's header for each name in QGIS. None if keys cannot say what QGIS shows.

    `part` has the rows that count, unless all do.
    """
    path = table_file(layer)
    if path is None or is_altered(layer):
        return None
    whole = layer
    if layer.subsetString():
        whole = core.QgsVectorLayer(layer.source(), "", layer.providerType())
        if not whole.setSubsetString("") or whole.fields().names() != layer.fields().names():
            return None
    headers = _headers(whole)
    if headers is None:
        return None
    keys: Keys = {"path": str(path)}
    if layer.providerType() == "delimitedtext":
        options = dict(_options(layer.source()))
        if options.get("type") == "regexp" or (layer.isSpatial() and "xField" not in options):
            return None
        for key, option in (("x", "xField"), ("y", "yField")) if layer.isSpatial() else ():
            if options.get(option) not in headers:
                return None
            keys[key] = headers[options[option]]
        keys |= {"decimal": ","} if options.get("decimalPoint") == "," else {}
        keys |= encoding_of(options.get("encoding", ""))
    elif layer.isSpatial():
        return None
    elif path.suffix.lower() in TEXTS:
        keys |= encoding_of(layer.dataProvider().encoding())
    elif is_in_project or part is not None or origin_of(layer).get("layerName"):  # else the workbook as a whole
        keys["sheet"] = sublayer_of(layer)
    if part is not None:
        where = _where(_rows(whole), _rows(part), layer.fields().names(), layer.subsetString())
        if where is None:
            return None
        keys["where"] = {headers[where[0]]: where[1]}
    return keys, headers


def _options(uri: str) -> list[tuple[str, str]]:
    pairs = (option.partition("=") for option in uri.partition("?")[2].split("&"))
    return [(name, unquote(value)) for name, _, value in pairs]


def _rows(source: Any, limit: int = -1) -> list[Row]:
    return [feature.attributes() for feature in source.getFeatures(core.QgsFeatureRequest().setLimit(limit))]


def _is_filled(cell: Any) -> bool:
    return isinstance(cell, (int, float)) or bool(cell)


def _is_mostly_filled(row: Row) -> bool:
    return 2 * sum(map(_is_filled, row)) > len(row)


def _headers(layer: Any) -> dict[str, str] | None:
    """Under a title, QGIS shows Field1, Field2 and so on, and the headers as a row. None if there are none."""
    names = texts = layer.fields().names()
    if 2 * sum(bool(PLACEHOLDER.fullmatch(name)) for name in names) >= len(names):
        row = next(filter(_is_mostly_filled, _rows(layer, HEADER_ROWS)), None)
        if row is None or any(re.fullmatch(r"-?\d+[.,]\d+", str(cell)) for cell in row):
            return None
        texts = [str(cell) if _is_filled(cell) else name for name, cell in zip(names, row)]
    return {name: " ".join(text.split()) for name, text in zip(names, texts)}


def _compared(cell: Any) -> Any:
    """As `where` compares it; None for what it cannot compare exactly."""
    if isinstance(cell, str) and cell.isprintable():
        return " ".join(unicodedata.normalize("NFKC", cell).casefold().split()) or None
    return cell if type(cell) is int and abs(cell) < 1e15 else None


def _where(rows: list[Row], chosen: list[Row], names: list[str], expression: str) -> tuple[str, list[Any]] | None:
    """A column, and its values that the chosen rows have and no other. Those in the filter are tried first."""
    for index in sorted(range(len(names)), key=lambda index: names[index] not in expression):
        values = {_compared(row[index]): row[index] for row in chosen}
        if None in values or len(values) > MAX_WHERE_VALUES:
            continue
        is_kept = [_compared(row[index]) in values for row in rows]
        # QGIS shows a merged cell in its first row only, and soilgrid in all.
        may_be_merged = any(
            is_under_kept and not _is_filled(row[index]) and _is_mostly_filled(row)
            for is_under_kept, row in zip(is_kept, rows[1:])
        )
        if sum(is_kept) == len(chosen) and not may_be_merged:
            return names[index], list(values.values())
    return None
