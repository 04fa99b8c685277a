"""A test report with samples across and analytes down, turned into a table with a row for each result."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby, islice
from typing import Any

import pandas as pd

from soilgrid.inputs.laboratory import vocabulary as words
from soilgrid.inputs.laboratory.vocabulary import SOIL_HEADING, WATER_HEADING
from soilgrid.inputs.numbers import MISSING, is_value, text_of
from soilgrid.inputs.places.coordinates import names_a_coordinate
from soilgrid.inputs.tables.accounts import Account
from soilgrid.inputs.tables.layout import REMARK
from soilgrid.inputs.tables.samples import pollutant_of
from soilgrid.inputs.tables.sheets import Row, Sheet
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.units import is_unit, split_header, unit_key, units_in
from soilgrid.messages import about, listed, note, problem
from soilgrid.standards.pollutants import is_known

SURVEYED_ROWS, LABEL_COLUMNS = 400, 5
DESCRIBING = ("sample", "location", "date", "type", "control")  # what a row can say of the samples
OF_ANALYTES = ("cas", "unit", "limit", "method_limit")  # what a column can say of the analytes
DESCRIPTION = re.compile(r"(?i).*(?:日期|时间|性状|状态|描述|颜色|质地|date|time|description)")
CONTROL_HEADING = re.compile(r"(?i).*(?:质控|质量控制|替代物|加标|回收率|空白|surrogate|quality control|recover).*")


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
    beside: dict[int, dict[str, int]]  # likewise, the columns of its own qualifier and limits, by header
    units: dict[int, str]  # likewise
    passed_over: list[str]  # columns of numbers that are no samples, such as a standard's values


def _describes(label: str) -> bool:
    is_known_row = words.role_of(label) in DESCRIBING or names_a_coordinate(label) or words.DEPTH_HEADER.search(label)
    return bool(is_known_row or DESCRIPTION.fullmatch(label))


def _label_of(row: list[str], end: int) -> str:
    """What a row of the header says of the samples. A corner cell may hold two labels, as in 检测项目\\样品编号."""
    parts = [part.strip(" :") for text in row[:end] for part in (text, *re.split(r"[\\/\n]|\s{2,}", text))]
    return next((part for part in reversed(parts) if part and _describes(part) and part not in ("m", "cm")), "")


def _read_header(rows: list[Row], block: list[Row], analytes: int) -> _Header | None:
    width = max(map(len, [*rows, *block]))
    texts = [[text_of(cell) for cell in row] + [""] * (width - len(row)) for row in rows]
    texts = [row for row in texts if any(row[analytes + 1 :]) and (len(set(row) - {""}) > 1 or not row[0])]
    roles: dict[str, tuple[int, str]] = {}
    results, beside, passed_over = list[int](), dict[int, dict[str, int]](), list[str]()
    labels = {col: {words.role_of(row[col]): row[col] for row in texts} for col in range(width) if col != analytes}
    counts = Counter(role for by_role in labels.values() for role in by_role)
    for col, by_role in labels.items():
        role = next((role for role in ("qualifier", *OF_ANALYTES) if role in by_role), None)
        if results and (role == "qualifier" or (role in ("limit", "method_limit") and counts[role] > 1)):
            beside.setdefault(results[-1], {})["qualifier" if role == "qualifier" else by_role[role]] = col
        elif role in OF_ANALYTES:
            roles.setdefault(role, (col, by_role[role]))
        elif col > analytes and any(is_value(row[col]) for row in block if col < len(row)):
            if "other" in by_role:
                passed_over.append(by_role["other"])
            else:
                results.append(col)
    samples = _describe_samples(texts, results) if results else {}
    stated = [(col, _unit_in(row[col])) for row in texts for col in results]
    units = {col: unit for col, unit in stated if unit}
    return _Header(roles, samples, beside, units, passed_over) if samples else None


def _unit_in(text: str) -> str | None:
    if is_unit(text) and not is_value(text):  # a date has slashes too
        return text
    return split_header(text)[1] if words.role_of(text) == "result" else None


def _describe_samples(texts: list[list[str]], results: list[int]) -> dict[int, dict[str, Any]]:
    """By the labels of the rows. Without one for the ids, they are the lowest row that tells most columns apart."""
    samples: dict[int, dict[str, Any]] = {col: {} for col in results}
    unlabelled = []
    for row in texts:
        cells = {col: row[col] for col in results if row[col].lower() not in MISSING}
        cells = {col: text for col, text in cells.items() if not _unit_in(text) and words.role_of(text) != "result"}
        if label := _label_of(row, results[0]):
            for col, text in cells.items():
                samples[col][label] = text
        elif cells:
            unlabelled.append(cells)
    if unlabelled and not any(words.role_of(label) == "sample" for labels in samples.values() for label in labels):
        for col, text in max(reversed(unlabelled), key=lambda cells: len(set(cells.values()))).items():
            samples[col]["sample"] = text
    return {
        col: labels
        for col, labels in samples.items()
        if any(words.role_of(label) in DESCRIBING[:2] for label in labels)
    }


def _is_result_row(row: Row, analytes: int) -> bool:
    label = text_of(row[analytes]) if analytes < len(row) else ""
    if not label or is_value(label) or not any(map(is_value, row[analytes + 1 :])):
        return _is_pollutant(label) and any(map(text_of, row[analytes + 1 :]))
    texts = [text_of(cell) for cell in row]
    first_value = next(col for col in range(analytes + 1, len(row)) if is_value(row[col]))
    return _is_pollutant(label) or not (words.role_of(label) == "analyte" or _label_of(texts, first_value))


@dataclass(frozen=True)
class _Section:
    """What holds for a block of results. A header lasts until the next, and so does a heading."""

    header: _Header | None = None
    unit: str = ""
    medium: str = ""  # water, or blank for soil
    control: str = ""  # QC, or blank

    def after(self, above: list[Row], block: list[Row], analytes: int) -> "_Section":
        header = _read_header(above, block, analytes)
        texts = [list(dict.fromkeys(filter(None, map(text_of, row)))) for row in above]
        headings = [" ".join(cells) for cells in texts if len(cells) == 1 or (len(cells) == 2 and units_in(cells[1]))]
        if not (header or headings):
            return self
        unit, medium = "", self.medium
        for heading in headings:
            unit = _sole_unit(heading) or unit
            medium = "" if SOIL_HEADING.fullmatch(heading) else _water_in(heading) or medium
        is_control = any(CONTROL_HEADING.fullmatch(heading) and not REMARK.match(heading) for heading in headings[-1:])
        return _Section(header or self.header, unit, medium, "QC" if is_control else "")

    def records(self, row: Row, analytes: int) -> Iterator[dict[str, Any]]:
        if self.header is None:
            return
        cells, roles = dict(enumerate(row)), self.header.roles
        facts = {name: cells.get(col, "") for role, (col, name) in roles.items() if role != "unit"}
        unit = text_of(cells.get(roles["unit"][0])) if "unit" in roles else ""
        unit = unit or split_header(text_of(row[analytes]))[1] or ""
        for col, sample in self.header.samples.items():
            yield (
                facts
                | sample
                | {name: cells.get(beside_col, "") for name, beside_col in self.header.beside.get(col, {}).items()}
                | {
                    "analyte": row[analytes],
                    "result": cells.get(col, ""),
                    "unit": unit or self.header.units.get(col) or self.unit,
                    "matrix": self.control or self.medium,
                }
            )


def _water_in(heading: str) -> str:
    if not WATER_HEADING.fullmatch(heading):
        return ""
    return "surface or waste water" if words.NOT_GROUNDWATER.fullmatch(heading) else "water"


def _sole_unit(text: str) -> str:
    """Unless the text gives it for some pollutants only."""
    units = units_in(text)
    names = re.findall(r"[A-Za-z]{3,}|\b[A-Z][a-z]\b|[\u4e00-\u9fff]", text)
    return units[0] if len({unit_key(unit) for unit in units}) == 1 and not any(map(is_known, names)) else ""


def _results(sheet: Sheet, analytes: int) -> Iterator[tuple[int, dict[str, Any]]]:
    section, above = _Section(), list[Row]()
    filled = [(number, row) for number, row in sheet.filled(across=True).items() if any(map(text_of, row))]
    for is_block, run in groupby(filled, lambda item: _is_result_row(item[1], analytes)):
        rows = dict(run)
        if is_block:
            section = section.after(above, list(rows.values()), analytes)
            if names := listed(section.header.passed_over if section.header else []):
                note(about(sheet.place, "these columns are not samples: {names}.", names=names))
            yield from ((number, record) for number, row in rows.items() for record in section.records(row, analytes))
        above = list(rows.values())


def untranspose(sheet: Sheet, analytes: int) -> Table:
    numbered = list(_results(sheet, analytes))
    if not numbered:
        raise problem(
            sheet.place,
            "its analytes run down the sheet, but no row names the samples. Put their ids above their results.",
        )
    note(about(sheet.place, "read with samples across and analytes down."))
    numbers, records = zip(*numbered, strict=True)
    lines = {
        number: " ".join(map(text_of, row)) for number, row in sheet.rows.items() if not _is_result_row(row, analytes)
    }
    cells = pd.DataFrame(list(records), dtype=object).fillna("")
    notes_and_title = (line for number, line in lines.items() if number > max(numbers) or number == min(sheet.rows))
    cells["unit"] = cells["unit"].replace("", _sole_unit(" ".join(line for line in notes_and_title if units_in(line))))
    table = Table(sheet.place, cells, pd.DataFrame({sheet.place: numbers}), remarks="\n".join(lines.values()))
    return replace(table, accounts=(Account(sheet.place, []),))  # these columns are not the sheet's
