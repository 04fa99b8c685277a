"""The raw rows of text files and workbooks."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from soilgrid.inputs.numbers import is_value
from soilgrid.inputs.source import Source, check_unpacked_size
from soilgrid.inputs.text import read_bytes, read_text
from soilgrid.messages import about, listed, note, problem

SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".dat", ".xls", ".xlsx", ".xlsm", ".xlsb", ".ods", ".et")
DELIMITERS = ("\t", ";", "|", ",", "，", "；", " ")
WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

Row = list[Any]


@dataclass(frozen=True)
class Sheet:
    place: str
    rows: dict[int, Row]  # by the number that an editor shows
    delimiter: str | None = None


def read_sheets(source: Source) -> list[Sheet]:
    """The chosen sheets, or all visible ones. The content decides the format, as many an .xls is really text."""
    data = read_bytes(source.existing())
    if not data.startswith(WORKBOOK_MARKS):
        return [_delimited(read_text(source.path, source.encoding), str(source))]
    try:
        check_unpacked_size(source.path)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        visible = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
        names = [_sheet_name(name, book.sheet_names, source) for name in source.sheet] if source.sheet else visible
        grids = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except CalamineError as error:
        raise problem(
            source,
            f"it cannot be opened as a workbook ({error}). Save it again as .xlsx, without a password.",
            f"无法作为工作簿打开（{error}）。请另存为不带密码的 .xlsx。",
        ) from None
    named = len(book.sheet_names) > 1
    return [Sheet(f"{source} [{name}]" if named else str(source), dict(enumerate(grids[name], 1))) for name in grids]


def _sheet_name(wanted: str, names: list[str], source: Source) -> str:
    for name in [wanted] if wanted in names else names:
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    raise problem(
        source,
        f"there is no sheet {wanted}. Set sheet to one of {listed(names)}.",
        f"没有工作表 {wanted}。请将 sheet 设为：{listed(names)}。",
    )


def _reader(text: str, delimiter: str) -> Any:
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +$", "", text.replace("\t", " "))
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _fit(text: str, delimiter: str) -> tuple[bool, bool, int]:
    """A true delimiter gives most rows one width, and a header of that width too."""
    try:
        rows = [row for row in islice(_reader(text, delimiter), 400) if row]
    except csv.Error:
        return False, False, 0
    widths = Counter(len(row) for row in rows if len(row) > 1 and any(map(is_value, row)))
    widths = widths or Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return False, False, 0
    width = widths.most_common(1)[0][0]
    alike = [row for row in rows if len(row) == width]
    headed = any(2 * sum(map(is_value, row)) <= width for row in alike[:5]) and len(alike) > 1
    return headed and any(is_value(cell) for row in alike for cell in row), headed, len(alike)


def _delimited(text: str, place: str) -> Sheet:
    if stated := re.match(r'"?sep=(.)"?\n', text):
        text, delimiter = text[stated.end() - 1 :], stated[1]
    else:
        fits = {delimiter: _fit(text[:200_000], delimiter) for delimiter in DELIMITERS}
        marks = [mark for mark in DELIMITERS[:-1] if fits[mark][0]] or DELIMITERS
        delimiter = max(marks, key=lambda mark: fits[mark])
        lines = text[:10_000].split("\n")
        if not fits[delimiter][1] and not any(delimiter in line for line in lines if not is_value(line)):
            delimiter = "\x1f"  # one column, perhaps with decimal commas
        elif delimiter == " " and not fits[" "][0]:
            delimiter = ","
    if delimiter not in ",\x1f":
        note(about(place, f"columns are separated by {delimiter!r}.", f"列分隔符为 {delimiter!r}。"))
    reader, rows, line = _reader(text, delimiter), {}, 1
    try:
        for row in reader:
            if reader.line_num > line and any(_swallows_rows(cell, delimiter) for cell in row):
                raise csv.Error
            rows[line], line = row, reader.line_num + 1
    except csv.Error:
        raise problem(
            place,
            f"a quotation mark on line {line} is never closed, or this is not a table. Correct that line.",
            f"第 {line} 行的引号没有闭合，或该文件不是表格。请修改该行。",
        ) from None
    return Sheet(place, rows, delimiter)


def _swallows_rows(cell: str, delimiter: str) -> bool:
    return any(sum(map(is_value, line.split(delimiter))) > 1 for line in cell.split("\n")[1:])
