"""Finding the optional columns of a table by their usual names, and reading them in the units used inside."""

from collections.abc import Mapping
from difflib import SequenceMatcher

import numpy as np
import pandas as pd

from soilgrid.inputs.tables.accounts import ALIKE
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.units import COUNTING_WORDS, Units, split_header
from soilgrid.messages import about, listed, problem, tr, warn
from soilgrid.standards.pollutants import name_key

CNY: Units = {"cny": 1, "元": 1, "yuan": 1, "万元": 1e4, "亿元": 1e8}
M2: Units = {"m2": 1, "平方m": 1, "ha": 1e4, "hm2": 1e4, "公顷": 1e4, "亩": 1e4 / 15, "km2": 1e6, "万m2": 1e4}
M3: Units = {"m3": 1, "立方m": 1, "万m3": 1e4}
HOURS: Units = {"h": 1, "小时": 1, "min": 1 / 60, "分钟": 1 / 60}
PLAIN: Units = {"1": 1, "人": 1, "个": 1, "次": 1, "人次": 1, "万人": 1e4, "万人次": 1e4} | dict.fromkeys(
    COUNTING_WORDS, 1
)
ENDINGS = ("_cny_m3", "_cny", "_m2", "_m3", "_km", "_hours")


class Columns:
    """`usual` gives, for each name, its other names.

    A name's ending is its unit; without that, a header must give one.
    """

    def __init__(
        self, table: Table, usual: Mapping[str, tuple[str, ...]], named: Mapping[str, str], unit: str | None = None
    ) -> None:
        if unknown := named.keys() - usual.keys():
            known = listed(usual, 30)
            raise problem(
                table.place, "columns has {unknown}. The names are {known}.", unknown=listed(unknown), known=known
            )
        self.table, self.usual, self.named, self.unit = table, usual, named, unit

    def find(self, name: str) -> str | None:
        if name in self.named:
            return self.table.column(self.named[name], f"columns.{name}")
        bare = next((name.removesuffix(ending) for ending in ENDINGS if name.endswith(ending)), name)
        column = self.table.find([name, bare, *self.usual[name]], f"columns.{name}")
        column = column or (name[:10] if name[:10] in self.table.columns else None)  # as a shapefile cuts it
        if not column:
            self._warn_of_longer(name)
        return column

    def _warn_of_longer(self, name: str) -> None:
        """Of a header such as 周边企业数(1km内), which holds a usual name but is too unlike it for a near miss."""
        known = {name_key(word) for key, words in self.usual.items() for word in (key, *words)}
        words = [name_key(word) for word in (name, *self.usual[name]) if len(word.encode()) > 8]
        for column in self.table.columns:
            header = name_key(split_header(column)[0])
            if header in known or column in self.named.values() or not any(word in header for word in words):
                continue
            if all(SequenceMatcher(None, header, word).ratio() < ALIKE for word in words):
                warn(
                    about(
                        self.table.place,
                        "the column {column} is not used. If it means {name}, name it with columns.{name}.",
                        column=column,
                        name=name,
                    )
                )

    def need(self, name: str) -> None:
        if not self.find(name):
            self.table.column(None, f"columns.{name}", [name])

    def texts(self, name: str) -> pd.Series:
        texts = self.table.texts(column) if (column := self.find(name)) else pd.Series("", range(len(self.table)))
        return texts.mask(self.table.is_missing(texts), "")

    def numbers(self, name: str, units: Units = PLAIN) -> np.ndarray:
        """NaN where blank, or if there is no such column."""
        table, column = self.table, self.find(name)
        if column is None:
            return np.full(len(table), np.nan)
        is_named = name_key(column) == name_key(name) or not name.endswith(ENDINGS)
        unit = split_header(column)[1] or (next(iter(units)) if is_named else self.unit if self.unit in units else None)
        if unit is None and np.isfinite(table.numbers(column)).any():
            choices = listed(units, 5)
            raise problem(
                table.place,
                "{column} has no unit. Add one to the header, in brackets: {choices}.",
                column=column,
                choices=choices,
            )
        values = table.measure(column, units, unit or next(iter(units)))
        table.refuse(values < 0, column, tr("is negative. Correct it, or leave it blank."))
        return values
