"""A test report with samples across and analytes down, turned into a table with a row for each result."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby, islice
from typing import Any

import pandas as pd

from soilgrid.inputs.accounts import Account
from soilgrid.inputs.coordinates import names_a_coordinate
from soilgrid.inputs.laboratory import vocabulary as words
from soilgrid.inputs.numbers import MISSING, is_value, text_of
from soilgrid.inputs.samples import pollutant_of
from soilgrid.inputs.sheets import Row, Sheet
from soilgrid.inputs.table import Table
from soilgrid.inputs.units import is_unit, split_header, units_in
from soilgrid.messages import about, note, problem
from soilgrid.standards.pollutants import is_known

SURVEYED_ROWS, LABEL_COLUMNS = 400, 5
DESCRIBING = ("sample", "location", "date", "type", "control")  # what a row can say of the samples
OF_ANALYTES = ("cas", "unit", "limit", "method_limit")  # what a column can say of the analytes
DESCRIPTION = re.compile(r"(?i).*(?:日期|时间|性状|状态|描述|颜色|质地|date|time|description)")
CONTROL_HEADING = re.compile(r"(?i).*(?:质控|质量控制|替代物|加标|回收率|空白|surrogate|quality control|recover).*")
WATER_HEADING = re.compile(r"(?i).*(?:地下水|地表水|废水|水样|水质|浸出|water|leachate).*")
SOIL_HEADING = re.compile(r"(?i).*(?:土|沉积物|底泥|soil|sediment).*")


def _is_pollutant(cell: Any) -> bool:
    return isinstance(cell, str) and not is_value(cell) and is_known(pollutant_of(cell))


def analyte_column(sheet: Sheet, *, sure: bool = False) -> int | None:
    """The column that names the analytes, if more of them run down the sheet than across it."""
    rows = list(islice(sheet.rows.values(), SURVEYED_ROWS))
    named = {
        (col, pollutant_of(cell))
        for row in rows
        for col, cell in enumerate(row[:LABEL_COLUMNS])
        if _is_pollutant(cell) and any(map(is_value, row[col + 1 :]))
    }
    if not named:
        return None
    column, count = Counter(col for col, _ in named).most_common(1)[0]
    headers = (row for row in rows[:30] if not any(map(is_value, row)))
    across = max((sum(map(_is_pollutant, row[:column] + row[column + 1 :])) for row in headers), default=0)
    is_headed = any(
        words.role_of(text_of(cell)) in ("analyte", "sample", "location") for row in rows for cell in row[: column + 1]
    )
    return column if sure or (count > across and (count > 1 or is_headed)) else None


@dataclass(frozen=True)
class _Header:
    """What the rows above a block say of its columns."""

    roles: dict[str, tuple[int, str]]  # the column and header of the unit, the limits and the CAS number
    samples: dict[int, dict[str, Any]]  # by the column of results
    qualifiers: dict[int, int]  # likewise
    units: dict[int, str]  # likewise


def _describes(label: str) -> bool:
    is_known_row = words.role_of(label) in DESCRIBING or names_a_coordinate(label) or words.DEPTH_HEADER.search(label)
    return bool(is_known_row or DESCRIPTION.fullmatch(label))


def _label_of(row: list[str], end: int) -> str:
    """What a row of the header says of the samples. A corner cell may hold two labels, as in 检测项目\\样品编号."""
    parts = [part.strip() for text in row[:end] for part in (text, *re.split(r"[\\/\n]|\s{2,}", text))]
    return next((part for part in reversed(parts) if part and _describes(part) and part not in ("m", "cm")), "")


def _read_header(rows: list[Row], block: list[Row], analytes: int) -> _Header | None:
    width = max(map(len, [*rows, *block]))
    texts = [[text_of(cell) for cell in row] + [""] * (width - len(row)) for row in rows]
    texts = [row for row in texts if any(row[analytes + 1 :]) and (len(set(row) - {""}) > 1 or not row[0])]
    roles, results, qualifiers = {}, list[int](), {}
    for col in (col for col in range(width) if col != analytes):
        found = {words.role_of(row[col]): row[col] for row in texts}
        if "qualifier" in found and results:
            qualifiers[results[-1]] = col
        elif role := next((role for role in OF_ANALYTES if role in found), None):
            roles.setdefault(role, (col, found[role]))
        elif col > analytes and "other" not in found and any(is_value(row[col]) for row in block if col < len(row)):
            results.append(col)
    if not results:
        return None
    samples: dict[int, dict[str, Any]] = {col: {} for col in results}
    units, unlabelled = {}, []
    for row in texts:
        cells = {col: row[col] for col in results if row[col].lower() not in MISSING}
        units |= {
            col: unit
            for col, text in cells.items()
            if (unit := text if is_unit(text) else words.role_of(text) == "result" and split_header(text)[1])
        }
        cells = {col: text for col, text in cells.items() if not is_unit(text) and words.role_of(text) != "result"}
        if label := _label_of(row, results[0]):
            for col, text in cells.items():
                samples[col][label] = text
        elif cells:
            unlabelled.append(cells)
    if unlabelled and not any(words.role_of(label) == "sample" for own in samples.values() for label in own):
        ids = max(reversed(unlabelled), key=lambda cells: len(set(cells.values())))
        for col, text in ids.items():
            samples[col]["sample"] = text
    samples = {col: own for col, own in samples.items() if any(words.role_of(label) in DESCRIBING[:2] for label in own)}
    return _Header(roles, samples, qualifiers, units) if samples else None


def _is_result_row(row: Row, analytes: int) -> bool:
    label = text_of(row[analytes]) if analytes < len(row) else ""
    if not label or is_value(label) or not any(map(is_value, row[analytes + 1 :])):
        return _is_pollutant(label) and any(map(text_of, row[analytes + 1 :]))
    texts = [text_of(cell) for cell in row]
    first_value = next(col for col in range(analytes + 1, len(row)) if is_value(row[col]))
    return _is_pollutant(label) or not (words.role_of(label) == "analyte" or _label_of(texts, first_value))


def _results(sheet: Sheet, analytes: int) -> Iterator[tuple[int, dict[str, Any]]]:
    """A heading holds until the next, and a header until the next that names samples."""
    header, above, unit, medium, group = None, list[Row](), "", "", ""
    filled = [(number, row) for number, row in sheet.filled(across=True).items() if any(map(text_of, row))]
    for is_block, run in groupby(filled, lambda item: _is_result_row(item[1], analytes)):
        rows = dict(run)
        if not is_block:
            above = list(rows.values())
            continue
        new = _read_header(above, list(rows.values()), analytes) if above else None
        headings = [
            " ".join(dict.fromkeys(texts))
            for row in above
            if len(set(texts := [*filter(None, map(text_of, row))])) <= 2
        ]
        header, group = new or header, "" if headings or new else group
        unit = "" if new else unit
        for heading in headings:
            unit = stated[0] if len(stated := units_in(heading)) == 1 else unit
            medium = "" if SOIL_HEADING.fullmatch(heading) else "water" if WATER_HEADING.fullmatch(heading) else medium
        group = (
            "QC" if headings and CONTROL_HEADING.fullmatch(headings[-1]) and "以下空白" not in headings[-1] else group
        )
        for number, row in rows.items() if header else ():
            assert header is not None
            cells = dict(enumerate(row))
            facts = {name: cells.get(col, "") for role, (col, name) in header.roles.items() if role != "unit"}
            own_unit = text_of(cells.get(header.roles["unit"][0])) if "unit" in header.roles else ""
            own_unit = own_unit or split_header(text_of(row[analytes]))[1]
            for col, sample in header.samples.items():
                result = {"analyte": row[analytes], "result": cells.get(col, ""), "matrix": group or medium}
                result |= {"unit": own_unit or header.units.get(col) or unit}
                yield number, result | facts | {"qualifier": cells.get(header.qualifiers.get(col, -1), "")} | sample


def untranspose(sheet: Sheet, analytes: int) -> Table:
    found = list(_results(sheet, analytes))
    if not found:
        raise problem(
            sheet.place,
            "its analytes run down the sheet, but no row names the samples. Put their ids above their results.",
            "检测项目按行排列，但没有样品编号行。请在各列结果上方注明样品编号。",
        )
    note(about(sheet.place, "read with samples across and analytes down.", "按样品横排、项目竖排读取。"))
    numbers, records = zip(*found, strict=True)
    around = (row for number, row in sheet.rows.items() if not _is_result_row(row, analytes))
    text = "\n".join(" ".join(map(text_of, row)) for row in around)
    cells = pd.DataFrame(list(records), dtype=object).fillna("")
    table = Table(sheet.place, cells, pd.DataFrame({sheet.place: numbers}), titles=text)
    return replace(table, accounts=(Account(sheet.place, []),))  # these columns are not the sheet's
