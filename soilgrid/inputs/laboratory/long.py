"""A table with a row for each sample and analyte, turned into one with a row for each sample."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import repeat

import numpy as np
import pandas as pd

from soilgrid.inputs.laboratory import vocabulary as words
from soilgrid.inputs.laboratory.flags import (
    holds_qualifiers,
    limit_numbers,
    matches,
    read_flags,
    read_values,
    warn_of_rejected,
    warn_of_unused_flags,
)
from soilgrid.inputs.laboratory.media import SOIL, Medium
from soilgrid.inputs.laboratory.screening import column_for, columns_for, of_medium, set_aside, with_depth_unit
from soilgrid.inputs.laboratory.source import SampleSource
from soilgrid.inputs.places.coordinates import coordinate_columns
from soilgrid.inputs.tables.accounts import Account
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.units import METRES, MG_KG, split_header, unit_key
from soilgrid.messages import about, listed, note, problem, tr, warn
from soilgrid.standards.pollutants import canonical, is_known

SAMPLE, LOCATION, DATE = "sample", "location", "date"  # the columns that every layout's ids and dates get
MANY_REPEATS = 0.25  # more than dilutions and reruns explain
PROPERTY = re.compile(r"(?i)ph(?:值|\W.*)?")


@dataclass(frozen=True, eq=False)
class Results:
    """Two frames with a row for each result: the `samples` that they belong to, and what was `measured`."""

    samples: pd.DataFrame
    measured: pd.DataFrame  # header, cell, and preference among repeats
    rows: pd.DataFrame  # for each sheet, the number there of each row
    keys: list[str]  # the columns of `samples` that tell one from another
    accounts: tuple[Account, ...]


def is_long(table: Table, source: SampleSource) -> bool:
    analyte = column_for(table, "analyte", source) or column_for(table, "cas", source)
    if not (analyte and _result_column(table, source)):
        return False
    return "analyte" in source.columns or any(map(source.medium.names_a_pollutant, table.peek(analyte).unique()[:2000]))


def _result_column(table: Table, source: SampleSource) -> str | None:
    return column_for(table, "result", source) or next(
        (name for name in table.columns if words.role_of(name) == "result"), None
    )


@cache
def _analyte(name: str, cas: str, medium: Medium) -> str:
    """By its name if that is known, since a laboratory gives a metal's CAS number to all of its forms."""
    if medium.names_a_pollutant(name):
        return medium.pollutant_of(name)
    return canonical(cas) if is_known(cas) and not medium.extracts.search(name) else split_header(name)[0] or cas


def reports_below_its_limit(table: Table, source: SampleSource) -> bool:
    """Whether estimates below the reporting limit are given. Non-detects are then below the method's limit."""
    result, limit = _result_column(table, source), column_for(table, "limit", source)
    if not (result and limit and column_for(table, "method_limit", source)) or column_for(table, "limit_unit", source):
        return False
    numbers, limits = (pd.to_numeric(table.peek(column), errors="coerce") for column in (result, limit))
    is_estimate = [table.peek(column).str.fullmatch(r"J\W*") for column in columns_for(table, "qualifier", source)]
    return bool(((numbers < limits) & np.any(is_estimate, axis=0)).any())


def read_long(table: Table, source: SampleSource, *, to_method_limit: bool = False) -> Results:
    table, medium = set_aside(table, source), source.medium
    result = _result_column(table, source) or table.column(None, "columns.result", ["result"])
    table = of_medium(table, result, source)

    def texts_or_blanks(role: str) -> pd.Series:
        column = column_for(table, role, source)
        return table.texts(column, role) if column else pd.Series("", range(len(table)))

    names, cas = texts_or_blanks("analyte"), texts_or_blanks("cas")
    if not (names + cas != "").any():
        table.column(None, "columns.analyte", ["analyte"])
    analytes = pd.Series(list(map(_analyte, names, cas, repeat(medium))), dtype=object)
    is_pollutant = analytes.isin([name for name in analytes.unique() if medium.knows(name)]).to_numpy()
    flags = read_flags(
        table,
        _qualifier_columns(table, result, source),
        *(column_for(table, role, source) for role in ("detected", "censored")),
    )
    is_reported = flags.not_detected | ~table.is_missing(table.peek(result))
    units = _units(table, result, names, is_pollutant & is_reported, source)
    scale = units.map({unit: medium.units.get(unit_key(unit), np.nan) for unit in units.unique()}).to_numpy(float)
    is_mass = np.isfinite(scale) & ~matches(analytes, PROPERTY)
    values = read_values(table, result, "result", flags, _limits(table, scale, source, to_method_limit))
    has_number = np.isfinite(values.numbers) & ~values.rejected
    table.refuse(
        is_pollutant & has_number & ~is_mass,
        column_for(table, "unit", source) or result,
        tr("is not in a unit of concentration. Use one of {mg_kg}.", mg_kg=listed(medium.units, 8)),
    )
    warn_of_rejected(table.place, values.rejected)
    _warn_of_wet_weight(table, is_pollutant, source)
    # A property such as clay or organic matter stays in %, and is not taken for a trace substance.
    is_major = pd.Series(scale).groupby(analytes).transform("min").ge(MG_KG["g/kg"]).to_numpy()
    is_share = is_mass & ~is_pollutant & is_major & (medium is SOIL)
    is_length = units.isin(list(METRES)) & (medium is not SOIL)  # the depth to the water
    endings = [" (%)", f" ({medium.unit})", " (" + units + ")"]
    scale = np.select([is_share, is_mass], [scale / MG_KG["%"], scale], 1)
    size = np.nan_to_num(values.numbers * scale)
    measured = pd.DataFrame(
        {
            "header": analytes + np.select([is_share, is_mass | is_pollutant, is_length], endings, "").astype(object),
            "cell": values.cells(table, result, scale),
            "rank": np.select([values.unreadable, values.not_detected, flags.over_range], [3, 0, 1], 2),
            "size": np.where(values.not_detected, -np.where(size > 0, size, np.inf), size),
        }
    )
    samples, keys = _samples(with_depth_unit(table, source), result, source)
    kept = ((measured["cell"] != "") & (analytes != "")).to_numpy()
    return Results(samples[kept], measured[kept], table.rows[kept], keys, table.accounts)


def _qualifier_columns(table: Table, result: str, source: SampleSource) -> list[str]:
    """Also those that only their codes give away, if these differ within a sample as no fact about it would."""
    headed = columns_for(table, "qualifier", source)
    if "qualifier" in source.columns:
        return headed
    sample = column_for(table, SAMPLE, source) or column_for(table, LOCATION, source)
    for name in table.columns:
        is_free = table.columns.count(name) == 1 and name not in (result, *source.columns.values())
        if is_free and words.role_of(name) in (None, "other") and holds_qualifiers(table, name):
            if sample and table.peek(name).groupby(table.peek(sample)).nunique().max() > 1:
                headed.append(name)
            else:
                warn_of_unused_flags(table, name, "qualifier")
    return headed


def _units(table: Table, result: str, names: pd.Series, needs_unit: np.ndarray, source: SampleSource) -> pd.Series:
    """From the column of units, the analyte's name, or what holds for the whole table."""
    column = column_for(table, "unit", source)
    units = table.texts(column, "unit") if column else pd.Series("", range(len(table)), dtype=object)
    units = units.mask(
        table.is_missing(units), names.map({name: split_header(name)[1] or "" for name in names.unique()})
    )
    if (lacking := (units == "").to_numpy() & needs_unit).any():
        units = units.mask(lacking, source.medium.unit_of(table, result, None, source.unit))
    return units


def _limits(table: Table, scale: np.ndarray, source: SampleSource, to_method_limit: bool) -> np.ndarray | None:
    """The reporting limit or the method's, and the other where that is blank."""
    roles = ["limit"] if "limit" in source.columns else ["limit", "method_limit"][:: -1 if to_method_limit else 1]
    columns = list(filter(None, [column_for(table, role, source) for role in roles]))
    limits = [limit_numbers(table, column) * _limit_scale(table, column, scale, source) for column in columns]
    if len(limits) < 2:
        return next(iter(limits), None)
    note(about(table.place, "a non-detect has the limit in {first}.", first=columns[0]))
    return np.where(np.isnan(limits[0]), limits[1], limits[0])


def _limit_scale(table: Table, column: str, result_scale: np.ndarray, source: SampleSource) -> np.ndarray:
    """From a limit's own unit, if it has one, to that of its result."""
    named = column_for(table, "limit_unit", source)
    units = table.texts(named, "unit") if named else pd.Series(split_header(column)[1] or "", range(len(table)))
    scale = units.map({unit: source.medium.units.get(unit_key(unit), np.nan) for unit in units.unique()})
    return np.nan_to_num(scale.to_numpy(float) / result_scale, nan=1)


def _warn_of_wet_weight(table: Table, is_pollutant: np.ndarray, source: SampleSource) -> None:
    column = column_for(table, "basis", source)
    if (
        column
        and (wet := matches(table.texts(column, "basis"), re.compile(r"(?i)wet.*|ww|as rec.*")) & is_pollutant).any()
    ):
        warn(
            about(
                table.place,
                "{count} results are by wet weight, and are used as they are. The standards go by dry weight.",
                count=wet.sum(),
            )
        )


def _samples(table: Table, result: str, source: SampleSource) -> tuple[pd.DataFrame, list[str]]:
    """What the rows say of their samples, and which of it tells samples apart."""
    by_role = {role: column_for(table, role, source) for role in (SAMPLE, LOCATION, DATE)}
    named = {role: column for role, column in by_role.items() if column}
    coordinates = coordinate_columns(table, source) or ()
    if not (named.keys() - {DATE} or coordinates):
        raise problem(
            table.place, "no column names the samples. Set id to one of {columns}.", columns=listed(table.columns, 30)
        )
    descriptive = [
        name
        for name in table.columns
        if table.columns.count(name) == 1 and name not in (result, *source.columns.values(), *named)
        if name in coordinates or (words.role_of(name) is None and not table.is_blank(name))
    ]
    samples = pd.DataFrame({role: table.texts(column, role) for role, column in named.items()}, index=range(len(table)))
    for name in descriptive:  # so that a sample's rows agree, however they were typed
        texts, cells = table.peek(name), table.cells[name].astype(object)
        samples[name] = cells.mask(cells.map(lambda cell: isinstance(cell, str)), texts).mask(
            table.is_missing(texts), ""
        )
    depths = [name for name in descriptive if words.DEPTH_HEADER.search(name)]
    return samples, [*named, *depths, *dict.fromkeys(coordinates)]


def tabulate(parts: Sequence[Results], source: SampleSource, place: str) -> Table:
    """Of repeated results a detection is taken before a non-detect, one in range before one over it, then the highest;
    of non-detects, the lowest limit.
    """
    samples, measured, rows = (
        pd.concat([getattr(part, name) for part in parts], ignore_index=True)
        for name in ("samples", "measured", "rows")
    )
    if measured.empty:
        raise problem(place, "there are no results in it.")
    samples = samples.mask(samples == "")
    measured["sample"] = number = _numbered(samples, list(dict.fromkeys(key for part in parts for key in part.keys)))
    chosen = measured.sort_values(["rank", "size"], kind="stable").drop_duplicates(["sample", "header"], keep="last")
    if repeats := len(measured) - len(chosen):
        (warn if repeats > MANY_REPEATS * len(chosen) else note)(
            about(
                place,
                "{repeats:,} results repeat a sample and analyte. The highest detection is used, or else the lowest "
                "limit. If they are different samples, set id to the column that tells them apart.",
                repeats=repeats,
            )
        )
    wide = chosen.pivot(index="sample", columns="header", values="cell")[measured["header"].unique()]
    groups = samples.groupby(number)
    described = groups.first()[[name for name in samples if name not in wide and groups[name].nunique().max() <= 1]]
    cells = described.join(wide).astype(object).fillna("").reset_index(drop=True).rename_axis(columns=None)
    note(
        about(
            place,
            "{chosen_count:,} results of {shape} analytes make {wide_count:,} samples.",
            chosen_count=len(chosen),
            shape=wide.shape[1],
            wide_count=len(wide),
        )
    )
    first_rows = rows[~pd.Series(number).duplicated().to_numpy()].reset_index(drop=True)
    accounts = tuple(account for part in parts for account in part.accounts)
    table = Table(place, cells, first_rows, decimal=source.decimal, nodata=tuple(source.nodata), accounts=accounts)
    return table.accounted(wide.columns)


def _numbered(samples: pd.DataFrame, keys: list[str]) -> np.ndarray:
    """In order of appearance. A sheet that leaves out a sample's depth or date still means the same sample."""
    filled = samples[keys].astype(str).mask(samples[keys].isna())
    if SAMPLE in keys:
        for name in (name for name in keys if name != SAMPLE):
            by_id = filled.groupby(SAMPLE)[name]
            filled[name] = filled[name].fillna(by_id.transform("first").where(by_id.transform("nunique") == 1))
    return filled.groupby(keys, dropna=False, sort=False).ngroup().to_numpy()
