"""EPA PMF's uncertainty file, in both forms: a value for each sample, or a detection limit and a percent error."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from soilgrid.inputs.numbers import readings, text_of
from soilgrid.inputs.source import Source
from soilgrid.inputs.tables.files import ID_NAME, table_of
from soilgrid.inputs.tables.samples import pollutant_column, pollutant_of
from soilgrid.inputs.tables.sheets import Sheet, read_sheets
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.units import MG_KG, factor, split_header
from soilgrid.messages import about, listed, problem, tr, warn
from soilgrid.models.apportion.uncertainty import equation_uncertainty
from soilgrid.standards.pollutants import is_known, name_key

LABEL = re.compile(
    r"(?:sample)?(?:date|time|datetime)|.*(?:日期|时间)|sample|site|no\.?|序号|x|y|lon\w*|lat\w*|[经纬]度"
)
LIMIT = re.compile(r"mdl|lod|limit|检出限", re.IGNORECASE)
LONGEST_EQUATION_FILE = 20  # rows, with titles and notes


def _has_number(texts: Iterable[str]) -> bool:
    return any(readings(text.rstrip("% ")) for text in texts)


def _equation_table(sheet: Sheet, source: Source, species: Collection[str]) -> Table | None:
    """A header, perhaps a row of units, and two rows of numbers.

    It is read as it stands, since a row of limits is otherwise part of the header.
    """
    width = max(map(len, sheet.rows.values()), default=0)
    padded = [[*row, *[""] * (width - len(row))] for row in sheet.rows.values()]
    cells = pd.DataFrame(padded, index=list(sheet.rows), dtype=object).fillna("")
    texts = cells.head(LONGEST_EQUATION_FILE).map(text_of)
    species_named = texts.map(lambda text: bool(text) and name_key(pollutant_of(text)) in species).sum(axis=1)
    if not species_named.any() or cells.iloc[LONGEST_EQUATION_FILE:].map(text_of).to_numpy().any():
        return None
    header = int(species_named.idxmax())
    below = texts.loc[header + 1 :]
    numbers = [number for number, row in below.iterrows() if _has_number(row)]
    if len(numbers) != 2:
        return None
    names = texts.loc[header]
    for _, row in below.loc[: numbers[0] - 1].iterrows():
        names = names.where(row == "", names + " (" + row.str.strip("()（）") + ")")
    if LIMIT.search(texts.loc[numbers[1]].iloc[0]):
        numbers.reverse()
    cells.columns = pd.Index(names)
    if repeated := listed(name for name in cells.columns[cells.columns.duplicated()] if name):
        raise problem(sheet.place, "{repeated} occurs twice. Keep one.", repeated=repeated)
    cells = cells.loc[numbers, cells.columns != ""].reset_index(drop=True)
    return Table(sheet.place, cells, pd.DataFrame({sheet.place: numbers}), decimal=source.decimal)


class UncertaintyFile:
    """Its numbers are in the unit of the samples' column, unless its own header names one."""

    def __init__(self, source: Source, samples: Table) -> None:
        sheets = read_sheets(source)
        by_name = {name_key(pollutant_of(column)): column for column in samples.columns}
        equation = _equation_table(sheets[0], source, by_name) if len(sheets) == 1 else None
        self.is_equation = equation is not None
        self.table = table_of(sheets, source, lambda table: True) if equation is None else equation
        self.species, labels = list[str](), {}
        for column in self.table.columns:
            twin = column if column in samples.columns else by_name.get(name_key(pollutant_of(column)))
            if twin and self._is_label(column, samples.peek(twin)):
                labels[column] = twin
            elif twin:
                self.species.append(pollutant_of(twin))
        if self.is_equation:
            self.percent_scale = self._percent_scale()
        else:
            self.table = self._in_order_of(samples, labels)

    def _is_label(self, column: str, in_samples: pd.Series) -> bool:
        """An id, a date, a place, or anything else that was copied from the samples."""
        texts = self.table.peek(column)
        if texts.equals(in_samples):
            return True
        if is_known(pollutant_of(column)) and column.strip().lower() != "y":
            return False
        name = name_key(split_header(column)[0])
        is_yttrium = column.strip() == "Y" and not {"x", "X"} & set(self.table.columns)
        return not _has_number(texts) or (bool(ID_NAME.fullmatch(name) or LABEL.fullmatch(name)) and not is_yttrium)

    def _percent_scale(self) -> float:
        """EPA's row is in percent, but is often filled in with fractions."""
        texts = [self.table.peek(self._column(name)).iloc[1] for name in self.species]
        errors = [min(readings(text).values()) for text in texts if readings(text)]
        if not errors or max(errors) >= 1:
            return 0.01
        warn(
            about(
                self.table.place,
                "every error is under 1, so they are read as fractions: 0.1 is 10%. Write 0.1% if that is meant.",
            )
        )
        return 1.0

    def _in_order_of(self, samples: Table, labels: dict[str, str]) -> Table:
        """A row for each sample: by their labels if those are distinct, or else by position."""
        if labels:
            ours = pd.MultiIndex.from_arrays([self.table.texts(column) for column in labels])
            theirs = pd.MultiIndex.from_arrays([samples.peek(column) for column in labels.values()])
            if ours.equals(theirs):
                return self.table
            if not ours.is_unique:
                raise problem(
                    self.table.place,
                    "its {labels} repeat, and differ from those of {place}. List the same samples in order.",
                    labels=listed(labels),
                    place=samples.place,
                )
            positions = ours.get_indexer(theirs)
            samples.refuse(
                positions < 0,
                next(iter(labels.values())),
                tr(
                    "has no row in {place}. Add one with the same {labels}.",
                    place=self.table.place,
                    labels=listed(labels),
                ),
            )
            cells, rows = (part.iloc[positions].reset_index(drop=True) for part in (self.table.cells, self.table.rows))
            return replace(self.table, cells=cells, rows=rows)
        if len(self.table) != len(samples):
            raise problem(
                self.table.place,
                "it has {table_count} rows for {samples_count} samples. "
                "Give a row for each sample, or two rows: the detection limits and the percent errors.",
                table_count=len(self.table),
                samples_count=len(samples),
            )
        return self.table

    def _column(self, species: str) -> str:
        return pollutant_column(self.table, species, None, "--species")

    def _positive(self, column: str, needed: np.ndarray, texts: pd.Series | None = None) -> np.ndarray:
        numbers = self.table.numbers(column, texts)
        self.table.refuse(needed & ~(numbers > 0), column, tr("is not a number above 0. Correct it."))
        return numbers

    def _to_mg_kg(self, column: str, samples_unit: str) -> float:
        return factor(split_header(column)[1] or samples_unit, MG_KG, f"{self.table.place}, {column}")

    def equation(self, species: str, samples_unit: str) -> tuple[float, float]:
        """The detection limit in mg/kg, and the error as a fraction."""
        column = self._column(species)
        texts = self.table.texts(column)
        limit, error = self._positive(column, np.ones(2, bool), texts.str.rstrip("% "))
        scale = 0.01 if texts.iloc[1].endswith("%") else self.percent_scale
        return limit * self._to_mg_kg(column, samples_unit), error * scale

    def uncertainty_mg_kg(self, species: str, samples_unit: str, mg_kg: np.ndarray) -> np.ndarray:
        """For each sample that has a value."""
        if self.is_equation:
            limit, error_share = self.equation(species, samples_unit)
            return equation_uncertainty(mg_kg, limit, mg_kg <= limit, error_share)
        column = self._column(species)
        return self._positive(column, np.isfinite(mg_kg)) * self._to_mg_kg(column, samples_unit)
