"""Properties that were measured on the samples, such as pH."""

import re

import numpy as np

from soilgrid.inputs.rasters.fields import PH
from soilgrid.inputs.source import Source
from soilgrid.inputs.tables.samples import SENTINELS, censored_numbers
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.units import split_header
from soilgrid.messages import InputError, Topic, about, problem, regarding, tr, warn
from soilgrid.standards.pollutants import name_key
from soilgrid.studies.shared.inputs import Acidity
from soilgrid.studies.shared.read.reader import InputReader

PROPERTIES = {
    "ph": ("pH", "pH值", "酸碱度", "土壤pH", "土壤pH值", "soil_pH", "pH(H2O)", "pH_H2O"),
    "clay": ("clay", "黏粒", "粘粒", "黏粒含量", "粘粒含量"),
    "cec": ("CEC", "阳离子交换量"),
    "organic_matter": ("organic_matter", "SOM", "OM", "有机质", "有机质含量"),
}


def read_property(table: Table, name: str, given_column: str | None) -> np.ndarray:
    column = table.column(given_column, f"[samples] {name}", PROPERTIES[name])
    values = censored_numbers(table, column)[0]
    impossible = (values < PH.low) | (values > PH.high) if name == "ph" else values <= 0
    table.refuse(impossible, column, tr("is not possible. Correct it, or set nodata."))
    if np.isnan(values).all():
        raise problem(table.place, "the column {column} has no values. Fill it in.", column=column)
    return values


def refuse_impossible_values(table: Table, column: str, values: np.ndarray) -> None:
    """For any quantity: a pH or a percentage out of its range, and the usual codes for no data, far from the rest."""
    name, unit = split_header(column)
    usual = np.nanmedian(np.abs(values)) if np.isfinite(values).any() else 0
    impossible = (
        np.isin(np.abs(values), (99, *SENTINELS)) & (np.abs(values) > 10 * usual) & ((values < 0) | (values > 999))
    )
    if name_key(name) in map(name_key, PROPERTIES["ph"]):
        impossible |= (values < PH.low) | (values > PH.high)
    elif unit == "%" and any(name_key(name) in map(name_key, names) for names in PROPERTIES.values()):
        impossible |= (values < 0) | (values > 100)
    table.refuse(impossible, column, tr("is not possible. Correct it, or set nodata."))


@regarding(Topic.STANDARDS)
def read_acidity(
    table: Table | None, column: str | None, given: Source | float | None, reader: InputReader, *, needed: bool
) -> Acidity:
    """A study that does not need a pH may lack one, or have a faulty one."""
    field, by_sample = reader.field(given, PH, "[soil] ph"), None
    if table is None:
        return Acidity(None, field)
    if needed or column:
        by_sample = reader.collect_errors(_read_ph, table, column)
    else:
        try:
            by_sample = _read_ph(table, column)
        except InputError as error:
            warn(tr("The samples' pH is not used: {error}", error=error))
    if needed and not (column or table.find(PROPERTIES["ph"], "ph")):
        reader.require(given, tr("a column of pH, or [soil] ph"), "GB15618")
    return Acidity(by_sample, field)


def _read_ph(table: Table, column: str | None) -> np.ndarray | None:
    if column or table.find(PROPERTIES["ph"], "ph"):
        return read_property(table, "ph", column)
    if doubtful := [name for name in table.columns if "pH" in name or "PH" in re.split(r"[^A-Z]", name)]:
        warn(
            about(table.place, "the column {first} is not used. If it is the pH, set [samples] ph.", first=doubtful[0])
        )
    return None
