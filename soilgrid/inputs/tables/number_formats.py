"""Cells whose format changes what they say: a percentage, a non-detect, or an angle."""

import io
import operator
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from soilgrid.inputs.numbers import NON_DETECT, Percent, non_detect_text

TELLING = re.compile(r"[%<＜≤°度]|未检出|ND|L\"|\\L")
LITERAL = re.compile(r'"([^"]*)"|\\(.)')
CONDITION = re.compile(r"\[(<=|>=|<|>|=)(-?[\d.]+)\]")
TESTS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq}
DIGITS = re.compile(r"General|[#0?][#0?,]*(?:\.[#0?]+)?(?:E[+-]0+)?", re.IGNORECASE)


def _section(code: str, number: float) -> str:
    sections = re.split(r';(?=(?:[^"]*"[^"]*")*[^"]*$)', code)
    if CONDITION.search(code):
        for section in sections:
            if not (condition := CONDITION.search(section)) or TESTS[condition[1]](number, float(condition[2])):
                return CONDITION.sub("", section)
        return "General"
    return sections[1 if number < 0 and len(sections) > 1 else 2 if number == 0 and len(sections) > 2 else 0]


def as_shown(number: float, code: str) -> Any:
    """What a reader of the sheet takes the cell for; None if that is just the number.

    >>> as_shown(0.01, '"<"0.00'), as_shown(0.004, '[<0.01]"<0.01";0.00'), as_shown(0.3, '[<0.01]"<0.01";0.00')
    ('<1e-2', '<0.01', None)
    >>> as_shown(4.75, '[h]"°"mm"′"ss"″"'), as_shown(1163036.5, '0"°"00"′"00.0"″"')
    (114.0, '116°30′36.5″')
    """
    section = _section(code, number)
    bare = re.sub(r"\[(?![hH]+\])[^\]]*\]|[_*].", "", LITERAL.sub("", section))
    if "%" in bare:
        return Percent(number)
    if re.search("[°度]", section) and "h" in bare.lower():
        return number * 24
    if re.search("[°度].*['′分]", section):
        degrees, rest = divmod(abs(number), 10_000)
        sign = "-" if number < 0 else ""
        return f"{sign}{degrees:.0f}°{rest // 100:.0f}′{rest % 100:.6g}″"
    literals = "".join(quoted or escaped for quoted, escaped in LITERAL.findall(section))
    text = (DIGITS.sub("", bare) + literals).strip().replace("＜", "<")
    if not DIGITS.search(bare):
        return text if NON_DETECT.fullmatch(text) else None
    return non_detect_text(abs(number)) if text in ("<", "≤", "<=", "L", "U") and number else None


def formatted_cells(data: bytes, sheets: list[str]) -> Iterator[tuple[str, int, int, Any]]:
    """The sheet, row and column (from 0) of each such cell in an .xlsx or .xls file, and what it shows."""
    for name, row, col, number, code in (
        _of_xlsx if zipfile.is_zipfile(io.BytesIO(data)) and data[:2] == b"PK" else _of_xls
    )(data, sheets):
        if (shown := as_shown(float(number), code)) is not None:
            yield name, row, col, shown


def _of_xlsx(data: bytes, sheets: list[str]) -> Iterator[tuple[str, int, int, float, str]]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        styles = archive.read("xl/styles.xml").decode(errors="replace") if "xl/styles.xml" in archive.namelist() else ""
    codes = " ".join(re.findall(r'formatCode="([^"]*)"', styles)).replace("&lt;", "<").replace("&quot;", '"')
    cell_styles = styles.partition("cellXfs")[2].rpartition("cellXfs")[0]
    if not (TELLING.search(codes) or re.search(r'numFmtId="(?:9|10)"', cell_styles) or "&#" in codes):
        return  # reading formats takes ten times as long as reading values
    import openpyxl
    from openpyxl.utils.datetime import to_excel

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    for name in (name for name in sheets if hasattr(book[name], "reset_dimensions")):
        book[name].reset_dimensions()
        for cell in (cell for row in book[name].iter_rows() for cell in row if cell.data_type in ("n", "d")):
            if cell.value is not None and TELLING.search(cell.number_format):
                number = to_excel(cell.value) if cell.data_type == "d" else cell.value
                yield name, cell.row - 1, cell.column - 1, number, cell.number_format


def _of_xls(data: bytes, sheets: list[str]) -> Iterator[tuple[str, int, int, float, str]]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, on_demand=True, logfile=io.StringIO())
    codes = [getattr(book.format_map.get(style.format_key), "format_str", None) or "" for style in book.xf_list]
    telling = {index for index, code in enumerate(codes) if TELLING.search(code)}
    for sheet in map(book.sheet_by_name, sheets if telling else ()):
        for row in range(sheet.nrows):
            for col, cell in enumerate(sheet.row(row)):
                if cell.xf_index in telling and cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
                    yield sheet.name, row, col, cell.value, codes[cell.xf_index]
