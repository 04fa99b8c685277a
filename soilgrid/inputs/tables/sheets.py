"""The raw rows of text files and workbooks."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from soilgrid.inputs.in_memory import InMemory
from soilgrid.inputs.numbers import is_value
from soilgrid.inputs.source import Source, check_unpacked_size
from soilgrid.inputs.tables.number_formats import formatted_cells
from soilgrid.inputs.text import read_bytes, read_text
from soilgrid.messages import about, listed, note, problem, warn

SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".dat", ".xls", ".xlsx", ".xlsm", ".xlsb", ".ods", ".et")
DELIMITERS = ("\t", ";", "|", ",", "，", "；", " ")
WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

Row = list[Any]


@dataclass(frozen=True)
class Sheet:
    place: str
    rows: dict[int, Row]  # by the number that an editor shows
    delimiter: str | None = None
    name: str = ""
    merged: tuple[tuple[tuple[int, int], tuple[int, int]], ...] = ()  # first and last row and column, from 0

    def filled(self, *, across: bool = False, below_row: int = 0) -> dict[int, Row]:
        """With the value of each merged cell in all of its rows, and in all of its columns too if `across`."""
        rows = dict(self.rows)
        for (top, left), (bottom, right) in (area for area in self.merged if area[0][0] >= below_row):
            first = self.rows.get(top + 1, [])
            for number in range(top + 1, bottom + 2) if left < len(first) else ():
                if number in rows:
                    end = min(right + 1 if across else left + 1, len(rows[number]))
                    rows[number] = [*rows[number][:left], *[first[left]] * (end - left), *rows[number][end:]]
        return rows


def read_sheets(source: Source) -> list[Sheet]:
    """The chosen sheets, or all visible ones. The content decides the format, as many an .xls is really text."""
    if isinstance(source.path, InMemory):
        return [Sheet(str(source), source.path.rows())]
    data = read_bytes(source.existing())
    if not data.startswith(WORKBOOK_MARKS):
        return [_delimited(read_text(source.path, source.encoding), str(source))]
    try:
        check_unpacked_size(source.path)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        visible = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
        names = [_sheet_name(name, book.sheet_names, source) for name in source.sheet] if source.sheet else visible
        opened = {name: book.get_sheet_by_name(name) for name in names}
        grids = {name: sheet.to_python(skip_empty_area=False) for name, sheet in opened.items()}
    except CalamineError as error:
        raise problem(
            source,
            "it cannot be opened as a workbook ({error}). Save it again as .xlsx, without a password.",
            error=error,
        ) from None
    _apply_formats(data, grids, source)
    return [
        Sheet(
            f"{source} [{name}]" if len(book.sheet_names) > 1 else str(source),
            dict(enumerate(grid, 1)),
            name=name,
            merged=tuple(opened[name].merged_cell_ranges or ()),
        )
        for name, grid in grids.items()
    ]


def _apply_formats(data: bytes, grids: dict[str, list[Row]], source: Source) -> None:
    try:
        for name, row, col, shown in formatted_cells(data, list(grids)):
            grids[name][row][col] = shown
    except Exception as error:  # two libraries, which are stricter than the one that has read the values
        warn(
            about(
                source,
                "its number formats cannot be read ({error}). Check cells that show a percentage or a < sign.",
                error=error,
            )
        )


def _sheet_name(wanted: str, names: list[str], source: Source) -> str:
    for name in [wanted] if wanted in names else names:
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    raise problem(
        source, "there is no sheet {wanted}. Set sheet to one of {names}.", wanted=wanted, names=listed(names)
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
        note(about(place, "columns are separated by {delimiter!r}.", delimiter=delimiter))
    reader, rows, line = _reader(text, delimiter), {}, 1
    try:
        for row in reader:
            if reader.line_num > line and any(_swallows_rows(cell, delimiter) for cell in row):
                raise csv.Error
            rows[line], line = row, reader.line_num + 1
    except csv.Error:
        raise problem(
            place,
            "a quotation mark on line {line} is never closed, or this is not a table. Correct that line.",
            line=line,
        ) from None
    return Sheet(place, rows, delimiter)


def _swallows_rows(cell: str, delimiter: str) -> bool:
    return any(sum(map(is_value, line.split(delimiter))) > 1 for line in cell.split("\n")[1:])
