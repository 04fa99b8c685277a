"""Finding a delivery's columns, and setting aside the rows that are not results of its medium."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from soilgrid.inputs.laboratory import vocabulary as words
from soilgrid.inputs.laboratory.flags import matches
from soilgrid.inputs.laboratory.media import SOIL
from soilgrid.inputs.laboratory.source import SampleSource
from soilgrid.inputs.tables.files import ID_NAME
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.units import split_header, unit_key
from soilgrid.messages import InputError, about, listed, note, tr, warn
from soilgrid.standards.pollutants import name_key


def columns_for(table: Table, role: str, source: SampleSource) -> list[str]:
    """Those that the study names, or else that have a usual header and hold something; the likeliest first."""
    if named := source.columns.get(role) or (source.id if role == "sample" else None):
        column = table.find([named], f"columns.{role}") or (role if role in table.columns else None)  # once tabulated
        return [column or table.column(named, f"columns.{role}")]
    taken = set(source.columns.values())
    usual = (
        name for pattern in words.HEADERS[role] for name in table.columns if pattern.fullmatch(words.header_key(name))
    )
    candidates = [name for name in dict.fromkeys(usual) if name not in taken and table.columns.count(name) == 1]
    return [name for name in candidates if not table.is_blank(name)]


def column_for(table: Table, role: str, source: SampleSource) -> str | None:
    return next(iter(columns_for(table, role, source)), None)


def sample_names(table: Table, source: SampleSource) -> np.ndarray:
    """Their ids, or else the numbers of their rows."""
    usual = [name for name in table.columns if ID_NAME.fullmatch(name_key(name)) and table.columns.count(name) == 1]
    column = column_for(table, "sample", source) or column_for(table, "location", source) or next(iter(usual), None)
    return (table.texts(column, "id") if column else table.row_labels()).to_numpy()


def set_aside(table: Table, source: SampleSource, is_placed: np.ndarray | None = None) -> Table:
    """Without quality control and other media. A name alone does not condemn a row that `is_placed`."""
    if not source.set_aside:
        return table
    reasons = pd.Series("", range(len(table)), dtype=object)

    def mark(chosen: np.ndarray, labels: pd.Series) -> None:
        reasons[chosen & (reasons == "")] = labels

    for column in columns_for(table, "control", source):
        texts = table.texts(column, "type")
        mark(~matches(texts, words.NORMAL_TYPE), texts)
    for column in [*columns_for(table, "type", source), *_loosely_named_types(table)]:
        texts = table.texts(column, "type")
        is_spike_duplicate = (texts == "SD") & (texts == "N").any()  # elsewhere SD is sediment
        mark(
            matches(texts, words.CONTROL_TYPE)
            | matches(texts, source.medium.other_types)
            | is_spike_duplicate.to_numpy(),
            texts,
        )
    for column in columns_for(table, "reportable", source):
        mark(matches(table.texts(column, "reportable"), words.NO), pd.Series(tr("not reportable"), reasons.index))
    for column in columns_for(table, "sample", source)[:2]:
        texts = table.peek(column)
        mark(matches(texts, words.CONTROL_NAME) & (True if is_placed is None else ~is_placed), texts)
    return without(table, reasons, source)


def _loosely_named_types(table: Table) -> list[str]:
    """A column called only "type" may be about anything, unless some of its rows name a medium."""
    named = (name for name in table.columns if name_key(name) in ("type", "类型", "类别"))
    return [name for name in named if table.columns.count(name) == 1 and matches(table.peek(name), words.MEDIUM).any()]


def of_medium(table: Table, result: str, source: SampleSource) -> Table:
    """The unit tells soil from water, whatever the sample is called. Nor is an extract the total."""
    column, medium = column_for(table, "unit", source), source.medium
    units = table.peek(column) if column else pd.Series(split_header(result)[1] or "", range(len(table)))
    if analyte := column_for(table, "analyte", source):
        names = table.peek(analyte)
        in_names = names.map({name: split_header(name)[1] or "" for name in names.unique()})
        units = units.mask(table.is_missing(units) & (medium is not SOIL), in_names)
    is_other = units.isin(medium.other_units(units.unique()))
    reasons = units.where(is_other, "")
    is_own = units.isin([unit for unit in units.unique() if unit_key(unit) in medium.units]) & ~is_other
    if is_other.any() and is_own.any() and (sample := column_for(table, "sample", source)):
        ids = table.peek(sample)  # the pH of a water sample has no unit to give it away
        reasons = reasons.mask(~is_other & ids.isin(ids[is_other]) & ~ids.isin(ids[is_own]), tr("their other results"))
        if medium is not SOIL and not column_for(table, "type", source):
            _warn_of_leachates(table, ids[is_own & ids.isin(ids[is_other])])
    if source.set_aside and (column := column_for(table, "fraction", source)):
        fractions = table.texts(column, "fraction")
        parts = [text for text in fractions.unique() if medium.extracts.search(text) and "total" not in text.lower()]
        reasons = reasons.mask(fractions.isin(parts), fractions)
    return without(table, reasons, source)


def _warn_of_leachates(table: Table, ids: pd.Series) -> None:
    if shown := listed(ids.unique(), 8):
        warn(
            about(
                table.place,
                "{ids} also have results of soil. If those per litre are of leachates, leave them out with where.",
                ids=shown,
            )
        )


def without(table: Table, reasons: pd.Series, source: SampleSource) -> Table:
    """The rows that have no reason to be set aside. The others are counted."""
    if not (is_aside := (reasons != "").to_numpy()).any():
        return table
    counts = listed(f"{reason} {count:,}" for reason, count in Counter(reasons[is_aside]).most_common())
    if is_aside.all():
        raise OtherMedium(
            about(
                table.place,
                "every row is quality control or not {medium} ({counts}). If that is wrong, set set_aside = false.",
                medium=source.medium.name,
                counts=counts,
            )
        )
    note(
        about(
            table.place,
            "{count:,} rows of quality control or other media are set aside: {counts}.",
            count=is_aside.sum(),
            counts=counts,
        )
    )
    return table.take(~is_aside)


class OtherMedium(InputError):
    """A sheet or file that may be passed over if others have results."""


def with_depth_unit(table: Table, source: SampleSource) -> Table:
    """A column of depth units is folded into the depths."""
    if not (column := column_for(table, "depth_unit", source)):
        return table
    units, changed = table.texts(column, "depth_unit"), {}
    for name in table.columns:
        if words.DEPTH_HEADER.search(name) and words.role_of(name) is None and table.columns.count(name) == 1:
            texts = table.peek(name)
            changed[name] = texts.mask(matches(texts, re.compile(r".*\d")), texts + " " + units)
    return table.with_cells(changed)
