"""Tables for Excel, in which text stays text."""

import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from soilgrid.engine.side_processes import aside
from soilgrid.messages import about, listed, warn
from soilgrid.outputs.names import free_name, ids_as_text

FORMULA = re.compile(r"'*\s*[=+\-@\t\r]")
EXCEL_ROWS = 1_048_575
ROWS_AT_ONCE = 20_000
EXCEL_LETTERS = 32_767
NOT_IN_SHEET_NAME = re.compile(r"[\[\]:*?/\\'\x00-\x1f]")


def _escaped(value: Any) -> Any:
    return "'" + value if isinstance(value, str) and FORMULA.match(value) else value


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """With a byte-order mark, so that Excel shows Chinese, and an apostrophe before text that looks like a formula."""
    safe = pd.DataFrame(table).rename(columns=_escaped)
    if safe.shape[1] > 1 and all(kind in (np.int64, np.float64) for kind in safe.dtypes):
        return _write_numbers(safe, path)
    for name in safe.columns:
        if safe[name].dtype.kind not in "iufbM":
            safe[name] = safe[name].map(_escaped)
    safe.to_csv(path, index=False, encoding="utf-8-sig", lineterminator="\r\n")


def _write_numbers(table: pd.DataFrame, path: Path) -> None:
    """The same text as pandas writes, but sooner."""
    row = ",".join(["%r"] * table.shape[1]) + "\r\n"
    with path.open("w", encoding="utf-8-sig", newline="") as stream:
        table[:0].to_csv(stream, index=False, lineterminator="\r\n")
        for start in range(0, len(table), ROWS_AT_ONCE):
            columns = (column.tolist() for _, column in table[start : start + ROWS_AT_ONCE].items())
            stream.write("".join(map(row.__mod__, zip(*columns, strict=True))).replace("nan", ""))


def read_csv(path: Path, text_columns: Sequence[str]) -> pd.DataFrame:
    def unescaped(text: str) -> str:
        return text[1:] if text.startswith("'") and FORMULA.match(text) else text

    def numbers(texts: pd.Series) -> pd.Series:  # pandas' own parser may lose the last digit
        return texts.map(int if texts.str.fullmatch(r"-?\d+").all() else lambda text: float(text or "nan"))

    texts = pd.read_csv(path, encoding="utf-8-sig", dtype=str, keep_default_na=False)
    return pd.DataFrame(
        {name: texts[name].map(unescaped) if name in text_columns else numbers(texts[name]) for name in texts}
    )


def _write_text(sheet: Any, row: int, col: int, text: str, *style: Any) -> int:
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for its own XML
        return sheet.write_rich_string(row, col, text[0], text[1], text[2:], *filter(None, style))
    return sheet.write_string(row, col, text, *style)


def _excel_cells(column: pd.Series, place: str) -> list[Any]:
    """XlsxWriter would drop the rest of a column after a cell that is too long."""
    values = ids_as_text(column).astype(object)
    cells = values.where(values.notna(), None).tolist()
    long = [row for row, cell in enumerate(cells) if isinstance(cell, str) and len(cell) > EXCEL_LETTERS]
    for row in long:
        cells[row] = cells[row][:EXCEL_LETTERS]
    if rows := listed((row + 2 for row in long), 5):
        warn(
            about(
                place,
                "{name} is cut to Excel's {excel_letters:,} characters in rows {rows}. CSV keeps it whole.",
                name=column.name,
                excel_letters=EXCEL_LETTERS,
                rows=rows,
            )
        )
    return [None if isinstance(cell, str) and not cell else cell for cell in cells]


def write_xlsx(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    path.write_bytes(aside(_workbook, dict(tables), path.name))


def _workbook(tables: Mapping[str, pd.DataFrame], file_name: str) -> bytes:
    import xlsxwriter  # slow to load

    stream = io.BytesIO()
    options = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True, "nan_inf_to_errors": True}
    options |= {"remove_timezone": True}
    with xlsxwriter.Workbook(stream, {**options, "default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        for name, table in tables.items():
            if len(table) > EXCEL_ROWS:
                warn(about(file_name, "{name} is too long for Excel; see its CSV file.", name=name))
                continue
            sheet = book.add_worksheet(free_name(NOT_IN_SHEET_NAME.sub("_", name), book.sheetnames, 31))
            sheet.add_write_handler(str, _write_text)
            sheet.write_row(0, 0, [str(column)[:EXCEL_LETTERS] for column in table.columns], bold)
            for col, column in enumerate(table.columns):
                cells = _excel_cells(table.iloc[:, col], f"{file_name}, {sheet.name}")
                sheet.write_column(1, col, cells)
                texts = [str(column), *(cell for cell in cells[:200] if isinstance(cell, str))]
                sheet.set_column(col, col, min(max(10, *(len(text.encode("gb18030")) for text in texts)) + 2, 50))
            sheet.freeze_panes(1, 0)
    return stream.getvalue()
