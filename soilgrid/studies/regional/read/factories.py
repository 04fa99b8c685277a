"""A table of factories, with what sets the reach of each."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from soilgrid.inputs.numbers import readings
from soilgrid.inputs.rasters.fields import MM
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.units import METRES, Units
from soilgrid.inputs.vectors.layers import POINTS, share_inside
from soilgrid.messages import Topic, about, note, problem, regarding, tr
from soilgrid.studies.regional import schema
from soilgrid.studies.regional.inputs import Factories
from soilgrid.studies.shared.read.reader import InputReader, places

FARTHEST_M = 100_000
NEAREST_M = 30
TABLED_M = 5000  # no industry table goes farther
CHINESE = {
    "name": ["名称", "企业名称"],
    "industry": ["行业"],
    "strength": ["排放强度"],
    "radius_m": ["影响半径"],
    "age_years": ["生产年限"],
    "size": ["规模"],
    "stack_height_m": ["烟囱高度"],
    "sanitary_distance_m": ["卫生防护距离"],
}


@regarding(Topic.RISK_TERMS)
def read_factories(source: schema.Factories, reader: InputReader) -> Factories:
    table = reader.layer(source, POINTS, FARTHEST_M)
    columns = _Columns(source, table)
    names = columns.texts("name", literal=False)
    factories = Factories(
        source=str(source),
        rows=[table.at(index) for index in range(len(table))],
        xy=places(table),
        names=names.where(names != "", table.row_labels()),
        strength=columns.strengths(),
        industry=columns.texts("industry"),
        size=[readings(size).get(".", size) if size else None for size in columns.texts("size")],
        radius_m=columns.numbers("radius_m", METRES),
        stack_m=columns.numbers("stack_height_m", METRES),
        sanitary_m=columns.numbers("sanitary_distance_m", METRES),
        age_years=columns.numbers("age_years", {"a": 1, "年": 1}),
        rain_mm=columns.numbers("rain_mm", MM),
    )
    for index in range(len(table)):
        reader.collect_errors(_check_reach, factories, index, source)
        if len(reader.problems.messages) > 30:
            break
    if reader.area:
        reach_m = np.fmax(np.nan_to_num(factories.radius_m, nan=TABLED_M), factories.sanitary_m)
        share_inside(table, reader.outline, source, reach_m.max() + 1.5 * reader.cells.grid.cell_size)
    return factories


@dataclass(frozen=True, eq=False)
class _Columns:
    source: schema.Factories
    table: Table

    def _column(self, key: str) -> str | None:
        """The column that a key names or, without the key, one of the key's own name."""
        if given := getattr(self.source, key):
            return self.table.column(given, key)
        if column := self.table.find([key, *CHINESE.get(key, [])], key):
            note(about(self.source, "{key} is from the column {found}.", key=key, found=column))
        return column

    def texts(self, key: str, *, literal: bool = True) -> pd.Series:
        given = getattr(self.source, key)
        if literal and given is not None and not self.table.find([str(given)], key):
            return pd.Series(str(given), index=range(len(self.table)))
        column = self._column(key)
        texts = self.table.texts(column) if column else pd.Series("", index=range(len(self.table)))
        return texts.mask(self.table.is_missing(texts), "")

    def numbers(self, key: str, units: Units) -> np.ndarray:
        if isinstance(given := getattr(self.source, key), float):
            return np.full(len(self.table), given)
        if not (column := self._column(key)):
            return np.full(len(self.table), np.nan)
        values = self.table.measure(column, units)
        self.table.refuse(values < 0, column, tr("is negative. Correct it."))
        return values

    def strengths(self) -> np.ndarray:
        if not (column := self._column("strength")):
            note(about(self.source, "all factories count equally; strength names a column of weights."))
            return np.ones(len(self.table))
        strength = self.table.numbers(column)
        self.table.refuse(~(strength >= 0), column, tr("is not a strength of 0 or more. Fill it in."))
        return strength


def _check_reach(factories: Factories, index: int, source: schema.Factories) -> None:
    place, radius_m = factories.rows[index], factories.radius_m[index]
    if np.isnan(radius_m) and not factories.industry[index]:
        raise problem(
            source if np.isnan(factories.radius_m).all() and not factories.industry.any() else place,
            "the reach is not known. Give radius_m, or an industry.",
        )
    if np.isnan(radius_m):
        factories.tabled_range(index, None, np.nan)
    elif not NEAREST_M <= radius_m <= FARTHEST_M:
        raise problem(
            source if isinstance(source.radius_m, float) else place,
            "a radius of {radius_m:g} m is implausible. Give it in metres, from {nearest_m} to {farthest_m}.",
            radius_m=radius_m,
            nearest_m=NEAREST_M,
            farthest_m=FARTHEST_M,
        )
