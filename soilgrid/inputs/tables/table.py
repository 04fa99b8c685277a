"""A table that can find its columns, read them as numbers, and say where a bad value stands."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from soilgrid.inputs.numbers import MISSING, NON_DETECT, Placed, decimal_marks, readings, text_of
from soilgrid.inputs.source import Source
from soilgrid.inputs.tables.accounts import Account, open_account, role_of_key
from soilgrid.inputs.units import Units, factor, mentions, split_header
from soilgrid.messages import InputError, about, listed, note, problem, tr, warn
from soilgrid.standards.pollutants import name_key

SHOWN_FAULTS = 5
ABOUT_UNITS = re.compile(r".*(?:单位|units?)|备注|说明|remarks?|notes?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Table:
    place: str
    cells: pd.DataFrame  # as they stand in the file
    rows: pd.DataFrame  # for each sheet, the number there of each row
    titles: str = ""
    remarks: str = ""
    limits: Mapping[str, str] = field(default_factory=dict)  # detection limits by column
    sheet_of: Mapping[str, str] = field(default_factory=dict)  # of the columns that were joined on
    texts_of: Mapping[str, tuple[str, str]] = field(default_factory=dict)  # the titles and remarks of their sheets
    shapes: gpd.GeoSeries | None = None
    decimal: str | None = None
    nodata: tuple[float | str, ...] = ()
    accounts: tuple[Account, ...] = ()  # of the files behind it

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    def take(self, chosen: np.ndarray) -> "Table":
        cells, rows = (part[chosen].reset_index(drop=True) for part in (self.cells, self.rows))
        shapes = None if self.shapes is None else self.shapes[chosen].reset_index(drop=True)
        return replace(self, cells=cells, rows=rows, shapes=shapes)

    def with_cells(self, columns: Mapping[str, Any]) -> "Table":
        cells = self.cells.copy()
        for name, values in columns.items():
            cells[name] = pd.Series(np.asarray(values, object), cells.index, object)
        return replace(self, cells=cells)

    def accounted(self, columns: Iterable[str] | None = None, *, is_quiet: bool = False) -> "Table":
        """With an account of those columns, or of all, in which their use is recorded."""
        if columns is None:
            columns = [name for name, cells in self.cells.items() if _holds_any(cells.iloc[:50]) or _holds_any(cells)]
        return replace(self, accounts=(*self.accounts, open_account(self.place, columns, is_quiet=is_quiet)))

    def placed(self, index: int, column: str) -> Placed:
        text = Placed(text_of(self.cells[column].iloc[index]))
        text.place = self.at(index, column)
        return text

    def at(self, index: Any, column: str | None = None) -> str:
        if column and isinstance(cell := self.cells[column].iloc[int(index)], Placed):
            return cell.place
        numbers = self.rows.iloc[int(index)].dropna()
        sheet = self.sheet_of.get(column or "", numbers.index[0])
        row = tr("{sheet}, row {numbers:.0f}", sheet=sheet, numbers=numbers.get(sheet, 0))
        return row if column is None else tr("{row}, column {column}", row=row, column=column)

    def row_numbers(self, chosen: np.ndarray) -> str:
        return listed(self.rows[chosen].head(9).bfill(axis=1).iloc[:, 0].astype(int), 8)

    def refuse(self, bad: np.ndarray, column: str, fault: str) -> None:
        """An error for the first few of the bad rows; `fault` follows the value."""
        bad_rows = np.flatnonzero(bad)
        shown = {index: text_of(self.cells[column].iloc[index]) for index in bad_rows[:SHOWN_FAULTS]}
        texts = [
            about(self.at(row, column), '"{value}" {fault}', value=value, fault=fault) for row, value in shown.items()
        ]
        if (more := len(bad_rows) - len(shown)) > 0:
            texts.append(about(self.place, "{more} more like this in {column}.", more=more, column=column))
        if texts:
            raise InputError(*texts)

    def matching(self, test: Callable[[str], object], key: str) -> str | None:
        """The one column that passes a test, if any. `key` is what settles a doubt."""
        matches = [column for column in self.columns if test(column)]
        if len(matches) > 1:
            raise problem(
                self.place,
                "the columns {found} could each be meant. Name one with {key}, or rename the others.",
                found=listed(matches),
                key=key,
            )
        for account in self.accounts if matches else ():
            account.found_as.setdefault(matches[0], role_of_key(key))
        return matches[0] if matches else None

    def find(self, names: Iterable[str], key: str) -> str | None:
        """The column with the first of these names that occurs, whatever its case, spacing and unit."""
        names = list(names)
        spellings: list[Callable[[str], str]] = [str, name_key, lambda header: name_key(split_header(header)[0])]
        for name in names:
            for spelling, wanted in zip(spellings, (name, name_key(name), name_key(name)), strict=True):
                if match := self.matching(lambda column: spelling(column) == wanted, key):  # noqa: B023
                    return match
        for account in self.accounts:
            account.missed |= dict.fromkeys(names, key)
        return None

    def column(self, given: str | None, key: str, usual: Iterable[str] = ()) -> str:
        """The column that a key names or, without the key, one with a usual name."""
        if column := self.find([given] if given else usual, key):
            return column
        wanted = given or next(iter(usual), key)
        if name_key(wanted) in {
            name_key(split_header(text_of(cell))[0]) for cell in self.cells.iloc[:50, :2].to_numpy().ravel()
        }:
            raise problem(self.place, "{wanted} is a row, not a column. Transpose the table.", wanted=wanted)
        close = get_close_matches(wanted, self.columns, 1)
        raise problem(
            self.place,
            "there is no column {wanted}. Set {key} to one of {close}.",
            wanted=wanted,
            key=key,
            close=listed(dict.fromkeys(close + self.columns), 30),
        )

    def peek(self, column: str) -> pd.Series:
        """Its texts, without counting it as used."""
        codes, distinct = pd.factorize(self.cells[column].astype(object), use_na_sentinel=False)
        return pd.Series(np.array([text_of(cell) for cell in distinct], object)[codes], self.cells.index, object)

    def use(self, column: str, role: str = "") -> None:
        for account in self.accounts:
            account.use(column, role)

    def texts(self, column: str, role: str = "") -> pd.Series:
        self.use(column, role)
        return self.peek(column)

    def is_missing(self, texts: pd.Series) -> np.ndarray:
        codes, distinct = pd.factorize(texts, use_na_sentinel=False)
        missing = MISSING | {text_of(value).lower() for value in self.nodata}
        return np.array([isinstance(text, str) and text.lower() in missing for text in distinct], bool)[codes]

    def is_blank(self, column: str) -> bool:
        return bool(self.is_missing(self.peek(column)).all())

    def numbers(self, column: str, texts: pd.Series | None = None) -> np.ndarray:
        """NaN where a value is missing; an error where it is anything else. `texts` stand in for the cells."""
        cells = self.cells[column]
        self.use(column)
        if texts is None and cells.dtype.kind in "iuf":
            values = cells.to_numpy(float, na_value=np.nan, copy=True)
        else:
            texts = self.texts(column) if texts is None else texts
            values = self._parse(column, texts.mask(self.is_missing(texts), ""))
        values[np.isin(values, [value for value in self.nodata if not isinstance(value, str)])] = np.nan
        self.refuse(np.isinf(values), column, tr("is not a number. Correct it."))
        return values

    def _parse(self, column: str, texts: pd.Series) -> np.ndarray:
        typed = np.array([not isinstance(cell, str) for cell in self.cells[column].tolist()], bool)
        codes, distinct = pd.factorize(texts)
        fits = [readings(text) if text else {".": np.nan, ",": np.nan} for text in distinct]
        self.refuse(
            np.array(
                [not fit and bool(NON_DETECT.fullmatch(text)) for fit, text in zip(fits, distinct, strict=True)], bool
            )[codes],
            column,
            tr("is a non-detect, where a plain number is needed. Give a number."),
        )
        self.refuse(
            np.array([not fit for fit in fits], bool)[codes],
            column,
            tr("is not a number. Correct it, empty it, or list it under nodata."),
        )
        points, commas = (np.array([fit.get(a, fit.get(b)) for fit in fits], float)[codes] for a, b in (".,", ",."))
        doubtful = ~typed & ~np.isnan(points) & (points != commas)
        if not doubtful.any():
            return points
        marks = {self.decimal} if self.decimal else decimal_marks(texts[~typed].unique())
        marks = marks or decimal_marks(self.cells.head(500).to_numpy().ravel())
        has_comma = texts.str.contains(",", regex=False).to_numpy(bool)
        grouped = any(re.search(r"\.\d{3},", text) for text in distinct)
        if marks == {","}:
            unsettled = doubtful & ~has_comma & (not (self.decimal or grouped))
        else:
            unsettled = doubtful & has_comma & (marks != {"."})
        self.refuse(
            unsettled, column, tr('may have a decimal or a thousands mark. Set decimal = "," or decimal = ".".')
        )
        return np.where(doubtful, commas, points) if marks == {","} else points

    def around(self, column: str) -> tuple[str, str]:
        """The titles above a column, and whatever else may speak of its unit."""
        titles, remarks = self.texts_of.get(column, (self.titles, self.remarks))
        for position, name in enumerate(self.columns):
            if ABOUT_UNITS.fullmatch(name) and self.sheet_of.get(name) == self.sheet_of.get(column):
                remarks += "\n" + " ".join(map(text_of, self.cells.iloc[:, position].unique()[:200]))
        return titles, remarks

    def unclear_unit(self, column: str, mentioned: Iterable[str]) -> InputError:
        units = listed(dict.fromkeys(mentioned))
        return problem(
            self.place,
            "{column} has no unit, and the text around the table mentions {units}. "
            "Put the unit in the header, or set unit.",
            column=column,
            units=units,
        )

    def row_labels(self) -> pd.Series:
        """For rows without a name: "#" and the row's number in its file."""
        return self.rows.bfill(axis=1).iloc[:, 0].map("#{:.0f}".format)

    def unit_of(self, column: str, units: Units) -> str:
        """The header's unit; else the first of `units`, unless the text around names another."""
        if header_unit := split_header(column)[1]:
            return header_unit
        if others := [unit for unit in mentions("\n".join(self.around(column)), units) if units[unit] != 1]:
            raise self.unclear_unit(column, others)
        usual = next(iter(units))
        note(about(self.place, "{column} has no unit; {usual} is assumed.", column=column, usual=usual))
        return usual

    def measure(self, column: str, units: Units, default: str | None = None) -> np.ndarray:
        """The numbers, converted from the header's unit or else from `default`."""
        unit = split_header(column)[1] or default or self.unit_of(column, units)
        scale = factor(unit, units, f"{self.place}, {column}")
        if scale != 1:
            note(about(self.place, "{column} is converted from {unit}.", column=column, unit=unit))
        return self.numbers(column) * scale

    def select(self, source: Source) -> "Table":
        """Apply the source's ignore, decimal, nodata, where and id, and open its account."""
        ignored = list(filter(None, [self.find([name], "ignore") for name in source.ignore]))
        table = replace(
            self, cells=self.cells.drop(columns=ignored), decimal=source.decimal, nodata=tuple(source.nodata)
        )
        table = table.accounted(is_quiet=self.shapes is not None) if not self.accounts else table
        for name, wanted in source.where.items():
            table = table._where(table.column(name, "where"), wanted)
        if source.id:
            ids = table.texts(table.column(source.id, "id"))
            repeated = ids.duplicated().to_numpy() & ~table.is_missing(ids)
            if count := repeated.sum():
                note(
                    about(
                        self.place,
                        "{count} rows repeat an earlier {id}; the first of each is used.",
                        count=count,
                        id=source.id,
                    )
                )
            table = table.take(~repeated)
        return table

    def _where(self, column: str, wanted: list[bool | float | str]) -> "Table":
        texts, chosen = self.texts(column).str.casefold(), np.zeros(len(self), bool)
        numbers = pd.to_numeric(texts, errors="coerce")
        absent = []
        for value in wanted:
            hits = (numbers == value if isinstance(value, float) else texts == text_of(value).casefold()).to_numpy()
            chosen |= hits
            absent += [] if hits.any() else [text_of(value)]
        present = listed(self.texts(column).value_counts().index)
        text = about(
            self.place,
            "no row has {column} = {absent}. Check where; the column holds {present}.",
            column=column,
            absent=listed(absent),
            present=present,
        )
        if not chosen.any():
            raise InputError(text)
        if absent:
            warn(text)
        kept = f"{chosen.sum():,}"
        note(about(self.place, "where keeps {kept} of {count:,} rows.", kept=kept, count=len(self)))
        return self.take(chosen)

    def to_frame(self) -> pd.DataFrame:
        """Columns of numbers as numbers and the rest as they are, with the shapes if there are any."""
        columns: dict[str, Any] = {}
        for position, name in enumerate(self.columns):
            cells = self.cells.iloc[:, position]
            alone = replace(self, cells=cells.to_frame(), decimal=self.decimal or self._sole_mark(cells))
            while name in columns or name == "geometry":
                name += "_"
            columns[name] = alone._typed(alone.columns[0]) if cells.dtype == object else cells
        frame = pd.DataFrame(columns, index=self.cells.index)
        return frame if self.shapes is None else gpd.GeoDataFrame(frame, geometry=self.shapes)

    def typed(self, column: str) -> pd.Series:
        """Numbers if it holds only numbers, and else texts. What is missing is NaN."""
        values = pd.Series(self._typed(column))
        return values if values.dtype.kind in "iuf" else self.peek(column).mask(self.is_missing(self.peek(column)))

    def _sole_mark(self, cells: pd.Series) -> str | None:
        marks = decimal_marks(cells.head(500)) or decimal_marks(self.cells.head(100).to_numpy().ravel())
        return marks.pop() if len(marks) == 1 else None

    def _typed(self, column: str) -> Any:
        texts = self.texts(column)
        if not texts.str.fullmatch(r"0\d+|\d{16,}").any():  # codes, not numbers
            try:
                values = self.numbers(column)
                return values.astype(int) if (values % 1 == 0).all() and np.abs(values).max() < 2**53 else values
            except InputError:
                pass
        return self.cells[column].map(lambda cell: cell if isinstance(cell, str) else text_of(cell))


def _holds_any(cells: pd.Series) -> bool:
    return any(
        not (cell in ("", " ", "NA") if isinstance(cell, str) else np.all(pd.isna(cell))) for cell in cells.array
    )
