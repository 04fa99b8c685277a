"""Finding the table on a sheet, among its titles, units, legends, totals and notes."""

import re
from collections import Counter
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from soilgrid.inputs.numbers import MISSING, Percent, is_value, text_of
from soilgrid.inputs.places.coordinates import names_a_coordinate
from soilgrid.inputs.tables.headers import detection_limits, merge_headers, with_units_row
from soilgrid.inputs.tables.samples import pollutant_of
from soilgrid.inputs.tables.sheets import Row, Sheet
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.units import BARE, is_unit, split_header, units_in
from soilgrid.messages import about, listed, note, problem, warn
from soilgrid.standards.pollutants import is_known

SURVEYED_ROWS = 400
NEITHER = MISSING | {"静风", "calm"}  # a value nor a name
UNITS_LABEL = re.compile(r"(?:计量)?单位|units?", re.IGNORECASE)
LIMIT_LABEL = re.compile(r"(?:方法|最低)?检[出测]限.*|(?:lod|mdl|dl|detection limits?)(?:\W.*)?", re.IGNORECASE)
SUMMARY_LABEL = re.compile(
    r"(?:(?:算术|几何)?平均[值数]?|均值|[合总小]计|最[大小高低]值|中位?[值数]|标准偏?差|变异系数|.*(?:筛选|管制|标准|背景|限)值"
    r"|(?:检测|分析)方法|mean|average|avg|(?:grand |sub)?totals?|sum|max(?:imum)?|min(?:imum)?|median|sd|std|stdev|cv"
    r"|method)\s*(?:[(:].*)?",
    re.IGNORECASE,
)
REMARK = re.compile(
    r"#|\*|//|[备附]?注|说明|数据来源|以下空白|(?:检测|分析|采样|审核|校核|编制|制表|批准|填表)人|(?:notes?|sources?|remarks?)\b",
    re.IGNORECASE,
)
COMMENTED = re.compile(r"#(?!\d+ ?[^\W\d])")  # but "#1 boiler" is a name
NO_VALUE = re.compile(r"#?n/a|nan|null|#[a-z/0]+[!?]", re.IGNORECASE)  # such a cell marks a row of data
PROSE = re.compile(r"[A-Za-z]{2} [A-Za-z]|[^\d]:|[\u4e00-\u9fff]{6}")  # a short word alone may be data, such as a calm


def _filled(cell: Any) -> bool:
    return not isinstance(cell, str) or bool(cell.strip())


def _label(row: Row) -> str:
    return text_of(next(filter(_filled, row)))


class _Shape:
    """Which columns the body of a sheet fills, and which of them hold values."""

    def __init__(self, rows: list[Row]) -> None:
        rows = [row for row in rows if any(map(is_value, row))] or rows
        filled = Counter(col for row in rows for col, cell in enumerate(row) if text_of(cell).lower() not in MISSING)
        values = Counter(col for row in rows for col, cell in enumerate(row) if is_value(cell))
        self.body = [col for col in filled if filled[col] >= 0.3 * len(rows)]
        self.typed = [col for col in self.body if values[col] >= 0.5 * filled[col]]

    def tally(self, row: Row) -> tuple[int, int]:
        """Values and words in the columns of values."""
        cells = [row[col] for col in self.typed if col < len(row) and text_of(row[col]).lower() not in NEITHER]
        values = sum(map(is_value, cells))
        return values, len(cells) - values

    def is_data(self, row: Row) -> bool:
        values, words = self.tally(row)
        return values > words

    def has_entry(self, row: Row) -> bool:
        """A value, or the mark of a missing one. Such a row may be data, as that of CK among numbered sites."""
        texts = [text_of(row[col]) for col in self.typed if col < len(row)]
        is_marked = any(text.lower() in NEITHER for text in texts if text not in ("", "Na"))  # sodium
        return is_marked or self.tally(row)[0] > 0

    def names(self, row: Row) -> int:
        return sum(col < len(row) and _filled(row[col]) for col in self.body)


def _is_units_row(row: Row) -> bool:
    texts = [text for text in map(text_of, row) if text.lower() not in MISSING]
    if any(map(NO_VALUE.fullmatch, texts)):
        return False
    units = sum(is_unit(text) or bool(BARE.fullmatch(text.strip("()[] "))) for text in texts)
    if all(len(text) == 1 and not is_unit(text) for text in texts):  # single letters may be codes
        return False
    if texts == [text_of(row[0])] and re.fullmatch("[A-Z]", texts[0]):  # site A, with no result
        return False
    return units > 0 and not any(map(is_value, texts)) and (2 * units > len(texts) or bool(UNITS_LABEL.match(texts[0])))


def _find_header(rows: dict[int, Row], shape: _Shape, place: str) -> int:
    start = dict(islice(rows.items(), SURVEYED_ROWS))
    data = [number for number, row in start.items() if shape.is_data(row)]
    scores = {
        number: shape.names(row)
        for number, row in start.items()
        if number not in data and number < max(data, default=number + 1) and not _is_units_row(row)
        if not (len(row) > 1 and SUMMARY_LABEL.fullmatch(_label(row)) and number > min(start) and data)
    }
    if not scores or 2 * max(scores.values()) < len(shape.body):
        raise problem(place, "no header row was found. Put the names of the columns above the data.")
    best = [number for number, score in scores.items() if score == max(scores.values())]
    best = [number for number in best if not _label(start[number]).startswith("#")] or best
    best = [number for number in best if not any(NO_VALUE.fullmatch(text_of(cell)) for cell in start[number])] or best
    first_data = next((number for number in data if number > best[0]), best[0] + 1)
    best = [number for number in best if number < first_data]
    header = max([number for number in best if not shape.has_entry(start[number])] or best)
    if (
        len(above := [number for number in data if number < header and shape.names(start[number]) >= scores[header]])
        > 1
    ):
        warn(
            about(
                place,
                "rows {above} look like data but stand above the header, row {header}; they are not read.",
                above=listed(above, 5),
                header=header,
            )
        )
    return header


def _is_upper_header(row: Row, shape: _Shape) -> bool:
    """As opposed to a title or a remark on units, which speaks of the whole table."""
    texts = [text for text in map(text_of, row) if text]
    is_title = (len(texts) == 1 and _filled(row[0])) or any(len(units_in(text)) > 1 or "单位" in text for text in texts)
    return bool(shape.tally(row)[1]) and not is_title and not REMARK.match(texts[0])


def find_table(sheet: Sheet) -> Table:
    place = sheet.place
    rows = {number: row for number, row in sheet.rows.items() if any(map(_filled, row))}
    if len(rows) < 2:
        raise problem(place, "there are no rows of data. Fill in the table.")
    shape = _Shape(list(islice(rows.values(), SURVEYED_ROWS)))
    header = _find_header(rows, shape, place)
    width = max(len(row) for number, row in rows.items() if number >= header - 1)

    def texts(row: Row) -> list[str]:
        return [" ".join(text_of(cell).split()) for cell in row] + [""] * (width - len(row))

    names = texts(rows[header])
    names[0] = names[0].lstrip("# ") or names[0]
    titles = {number: row for number, row in rows.items() if number < header}
    filled = sheet.filled(below_row=header)
    body = {number: filled[number] for number in rows if number > header}
    below, above, remarks = body.get(header + 1), titles.get(header - 1), list[str]()
    if below and not shape.tally(below)[0] and any(texts(below)[col] and not names[col] for col in shape.typed):
        names, remarks = merge_headers(names, texts(body.pop(header + 1)), place)
    elif (
        above
        and _is_units_row(above)
        and (sum(map(_filled, above)) > 1 or (not _filled(above[0]) and "单位" not in _label(above)))
    ):
        body = {header - 1: titles.pop(header - 1)} | body
    elif above and _is_upper_header(above, shape):
        names, remarks = merge_headers(texts(above), names, place)
        titles[header - 1] = above[:1] * (0 not in shape.typed)

    limits, skipped, doubtful = [], list[int](), list[int]()
    labels = {number: _label(row) for number, row in body.items()}
    repeats = Counter(labels.values())
    commented = sum(count for label, count in repeats.items() if label.startswith("#"))
    for position, (number, label) in enumerate(labels.items()):
        row = body[number]
        if position < 4 and _is_units_row(row) and not SUMMARY_LABEL.fullmatch(label):
            names = with_units_row(names, texts(row), place)
        elif LIMIT_LABEL.fullmatch(label):
            limits.append(texts(row))
        elif row == rows[header] or (repeats[label] == 1 and _is_summary(number, label, body, names)):
            skipped.append(number)
        elif _is_remark(row, label, shape) or (COMMENTED.match(label) and 2 * commented < len(labels)):
            remarks.append(" ".join(texts(row)))
            is_plainly_a_note = not (shape.is_data(row) or _is_record(row, label)) and (
                REMARK.match(label) or re.search(r"[:,.;]", label)
            )
            (skipped if is_plainly_a_note else doubtful).append(number)
        else:
            _check_width(row, rows[header], number, sheet)
            continue
        del body[number]
    if header > 1:
        note(about(place, "the header is on row {header}.", header=header))
    if skipped:
        note(
            about(
                place, "rows {skipped} are notes, totals or headers, and are not read as data.", skipped=listed(skipped)
            )
        )
    if doubtful:
        warn(about(place, "rows {doubtful} are taken for notes, and are not read as data.", doubtful=listed(doubtful)))
    padded = [row if len(row) == width else row + [""] * (width - len(row)) for row in body.values()]
    cells = pd.DataFrame(padded, index=list(body), columns=range(width), dtype=object)
    names = _name_flags(cells, names)
    _show_percentages(cells, names)
    is_filled = cells.to_numpy() != ""
    kept = _own_columns(is_filled.mean(axis=0) if len(cells) else np.zeros(width), names)
    cells = cells[kept].set_axis([names[col] for col in kept], axis=1)[is_filled[:, kept].any(axis=1)]
    if cells.empty:
        raise problem(place, "there are no rows of data. Fill in the table.")
    return Table(
        place,
        cells.reset_index(drop=True),
        pd.DataFrame({place: cells.index}),
        titles="\n".join(" ".join(map(text_of, row)) for row in titles.values()),
        remarks="\n".join(remarks),
        limits=detection_limits(limits, names),
    )


def _is_summary(number: int, label: str, body: dict[int, Row], names: list[str]) -> bool:
    """Not if it has a place of its own, as opposed to the mean or the extremes of the others' places."""
    if not SUMMARY_LABEL.fullmatch(label):
        return False
    for col in (col for col, name in enumerate(names) if names_a_coordinate(name)):
        texts = {key: text_of(row[col]) for key, row in body.items() if col < len(row) and is_value(row[col])}
        if number not in texts:
            continue
        numbers = pd.to_numeric(pd.Series(texts), errors="coerce")
        others = numbers[[key != number and not SUMMARY_LABEL.fullmatch(_label(body[key])) for key in texts]]
        statistics = [*others.agg(["mean", "median", "min", "max", "sum", "std"]), others.std(ddof=0)]
        rounding = 0.51 * 10.0 ** -min(len(texts[number].partition(".")[2]), 6)
        is_nowhere_near = abs(numbers[number] - others.median()) > max(
            100 * (others.max() - others.min()), 0.1 * abs(others.median())
        )
        if not (is_nowhere_near or any(abs(numbers[number] - statistic) <= rounding for statistic in statistics)):
            return False
    return True


def _name_flags(cells: pd.DataFrame, names: list[str]) -> list[str]:
    """A column without a header is kept if it flags the non-detects of the one before it."""
    named = list(names)
    for col in range(1, len(names)):
        if not names[col] and names[col - 1] and cells[col].isin(["U", "UJ", "ND", "R"]).any():
            named[col] = f"{split_header(names[col - 1])[0]} qualifier"
        elif not names[col] and cells[col].isin(["<"]).any():
            is_prefix = col + 1 < len(names) and names[col + 1] and (cells[col + 1][cells[col] == "<"] != "").all()
            named[col] = "sign" if is_prefix else f"{split_header(names[col - 1])[0]} qualifier"
    return named


def _show_percentages(cells: pd.DataFrame, names: list[str]) -> None:
    """Under a header in %, a cell that shows 0.4% is 0.4. Elsewhere it is the share 0.004."""
    for col, name in enumerate(names):
        unit = split_header(name)[1]
        is_content = unit is None and is_known(pollutant_of(name))
        if (unit == "%" or is_content or name.lower().endswith(("percent", "pct"))) and any(
            isinstance(cell, Percent) for cell in cells[col]
        ):
            cells[col] = pd.Series(
                [round(100 * cell, 12) if isinstance(cell, Percent) else cell for cell in cells[col]],
                cells.index,
                object,
            )
            names[col] = f"{name} (%)" if is_content else name


def _is_record(row: Row, label: str) -> bool:
    """In a sparse table a record may fill none of the usual columns; a note has no numbers in cells of their own."""
    return sum(cell != "" for cell in row) >= 4 and any(map(is_value, row)) and not re.search("[:：人]", label)


def _is_remark(row: Row, label: str, shape: _Shape) -> bool:
    if not shape.typed:
        return bool(REMARK.match(label)) and shape.names(row) < len(shape.body)
    if any(col < len(row) and is_value(row[col]) for col in shape.typed) or _is_record(row, label):
        return False
    return bool(REMARK.match(label)) or (bool(PROSE.search(label)) and 2 * shape.names(row) <= max(len(shape.body), 2))


def _check_width(row: Row, header: Row, number: int, sheet: Sheet) -> None:
    """A field too many or too few moves every later value into the wrong column."""
    if len(row) == len(header) or sheet.delimiter is None:
        return
    if sheet.delimiter == " " or (len(row) > len(header) and _filled(row[len(header)])):
        raise problem(
            sheet.place,
            "row {number} has {row_count} fields, but the header has {header_count}. "
            "Look for a gap, a stray {delimiter!r} or a decimal comma, and put such values in quotes.",
            number=number,
            row_count=len(row),
            header_count=len(header),
            delimiter=sheet.delimiter,
        )


def _own_columns(share: np.ndarray, names: list[str]) -> list[int]:
    """Those with a name, but for a short legend beyond an empty column. `share` of each column is filled."""
    kept: list[int] = []
    beyond = False
    for col, name in enumerate(names):
        beyond |= bool(kept) and not name and not share[col] > 0
        if name and not (beyond and share[col] < 0.5 and name in names[:col]):
            kept.append(col)
    return kept
