"""A table with a row for each sample: its flags folded into its results, and several such tables stacked."""

import re
from collections.abc import Sequence
from dataclasses import replace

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
from soilgrid.inputs.laboratory.long import LOCATION, SAMPLE
from soilgrid.inputs.laboratory.media import SOIL, Medium
from soilgrid.inputs.laboratory.screening import column_for, set_aside, with_depth_unit
from soilgrid.inputs.laboratory.source import SampleSource
from soilgrid.inputs.numbers import is_value, readings
from soilgrid.inputs.places.coordinates import coordinate_columns
from soilgrid.inputs.tables.depths import BOTTOM, DEPTH, TOP, with_depth_units
from soilgrid.inputs.tables.samples import pollutant_of
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.units import MG_KG, MG_L, factor, split_header, unit_key
from soilgrid.messages import about, listed, note, warn
from soilgrid.standards.pollutants import is_known, name_key

COMPANIONS = ("qualifier", "detected", "censored", "limit", "method_limit")
FLAG_HEADER = re.compile(r"(?i)qual|flag|code|note|remark|rmk|comment|unnamed|^.?$|备注|标")


def read_wide(table: Table, source: SampleSource) -> Table:
    table = _with_distinct_flags(table)
    coordinates = coordinate_columns(table, source)
    is_placed = table.peek(coordinates[0]).map(is_value).to_numpy(bool) if coordinates else None
    table = with_depth_unit(set_aside(table, source, is_placed), source)
    changed = {}
    for column, companions in _companions(table, source).items():
        flags = read_flags(
            table, companions.get("qualifier", []), *(companions.get(role, [None])[0] for role in COMPANIONS[1:3])
        )
        named = [*companions.get("limit", []), *companions.get("method_limit", [])]
        limits = limit_numbers(table, named[0]) * _limit_scale(named[0], column, source.medium) if named else None
        values = read_values(table, column, "", flags, limits)
        warn_of_rejected(f"{table.place}, {column}", values.rejected)
        changed[column] = values.cells(table, column)
    return _without_other_media(table.with_cells(changed), source.medium)


def _limit_scale(limit: str, result: str, medium: Medium) -> float:
    limit_scale, result_scale = (medium.units.get(unit_key(split_header(name)[1] or "")) for name in (limit, result))
    return limit_scale / result_scale if limit_scale and result_scale else 1.0


def _is_result(header: str) -> bool:
    is_concentration = unit_key(split_header(header)[1] or "") in {*MG_KG, *MG_L} and words.role_of(header) is None
    return is_concentration or is_known(pollutant_of(header))


def _with_distinct_flags(table: Table) -> Table:
    """Several columns called Qual or RL each take the name of their result."""
    names = table.columns
    others = [place for place, name in enumerate(names) if words.role_of(name) not in COMPANIONS]
    for header in {name for name in names if names.count(name) > 1 and words.role_of(name) in COMPANIONS}:
        places = [place for place, name in enumerate(table.columns) if name == header]
        before = [next((names[other] for other in others[::-1] if other < place), "") for place in places]
        after = [next((names[other] for other in others if other > place), "") for place in places]
        is_prefix = words.PREFIX_HEADER.fullmatch(words.header_key(header)) or not _is_result(before[0])
        for place, owner in zip(places, after if is_prefix and all(map(_is_result, after)) else before, strict=True):
            names[place] = f"{split_header(owner)[0]} {header}"
    for account in table.accounts:
        account.renamed |= {new: old for new, old in zip(names, table.columns, strict=True) if new != old}
    return replace(table, cells=table.cells.set_axis(names, axis=1))


def _named_companion(header: str, owners: dict[str, str]) -> tuple[str, str] | None:
    """The result that a header such as Cd_flag, 镉检出限 or D_Cd belongs to, and as what."""
    name = split_header(header)[0]
    for cut in range(1, len(name)):
        first, last = name[:cut].strip(" _-.("), name[cut:].strip(" _-.()")
        for owner, word in (
            (first, last),
            (last, "detected" if first.lower() == "d" and not name[cut].isalnum() else first),
        ):
            role = words.role_of(word) if name_key(owner) in owners else None
            if role in COMPANIONS:
                return owners[name_key(owner)], str(role)
    return None


def _companions(table: Table, source: SampleSource) -> dict[str, dict[str, list[str]]]:
    """For each column of results, those of its flags and limits: by their names, or by standing beside it."""
    names = [name for name in table.columns if table.columns.count(name) == 1]
    results = list(filter(_is_result, names))
    owners = {name_key(spelling): name for name in results for spelling in (pollutant_of(name), split_header(name)[0])}
    candidates = {name: _named_companion(name, owners) for name in names if not is_known(pollutant_of(name))}
    named = {name: companion for name, companion in candidates.items() if companion}
    results = [name for name in results if name not in named]
    companions: dict[str, dict[str, list[str]]] = {}
    owner = None
    for position, name in enumerate(names):
        role = next((role for role in COMPANIONS if source.columns.get(role) == name), None) or words.role_of(name)
        if name in named:
            owner, role = named[name]
        elif name in results:
            owner, role = name, None
        elif role not in COMPANIONS:
            role = "qualifier" if results and _flags_its_neighbour(table, name, owner or results[0]) else None
        whose = results[0] if len(results) == 1 else owner
        following = next(iter(names[position + 1 :]), None)
        if role == "qualifier" and name not in named and following in results:
            is_signs = set(table.peek(name)) <= {"<", "=", ""}
            leads = owner is None or words.PREFIX_HEADER.fullmatch(words.header_key(name))
            whose = following if is_signs and leads else whose
        if whose and role in COMPANIONS and (not table.is_blank(name)):
            companions.setdefault(whose, {}).setdefault(str(role), []).append(name)
        elif name not in results and role not in COMPANIONS:
            owner = None
    return companions


def _flags_its_neighbour(table: Table, column: str, result: str) -> bool:
    """Under an unrelated header U may mean urban, so that is only a warning."""
    is_named_after = name_key(column).startswith(name_key(split_header(result)[0]))
    if is_named_after and not words.NOT_A_FLAG.search(column):
        texts = table.peek(column)
        return bool(matches(texts, words.NOT_DETECTED_CODE).any() and not texts.map(readings).any())
    if not holds_qualifiers(table, column):
        return False
    if FLAG_HEADER.search(column):
        return True
    warn_of_unused_flags(table, column, f"{pollutant_of(result)}_flag")
    return False


def _without_other_media(table: Table, medium: Medium) -> Table:
    """A pollutant's only column stays even if it is per litre: in soil that may be a slip, and its unit is refused."""
    units = {name: split_header(name)[1] or "" for name in table.columns if medium.names_a_pollutant(name)}
    foreign = medium.other_units(units.values())
    others = [name for name, unit in units.items() if unit in foreign]
    if medium is SOIL:
        in_soil = {pollutant_of(name) for name in units if name not in others}
        is_sole = {name: pollutant_of(name) not in in_soil for name in others}
        others = [
            name for name in others if not is_sole[name] or (in_soil and table.cells[[name]].isin([""]).all(axis=None))
        ]
    if not others:
        return table
    note(
        about(
            table.place, "{others} are not of {medium}, and are set aside.", others=listed(others), medium=medium.name
        )
    )
    return replace(table, cells=table.cells.drop(columns=others))


def stack(tables: Sequence[Table], source: SampleSource, place: str) -> Table:
    """Rounds may differ in their analytes, units and headers."""
    if len(tables) == 1:
        return tables[0]
    spellings: dict[str, str] = {}
    parts = [_in_common_terms(table, source, spellings) for table in tables]
    cells = pd.concat(parts, ignore_index=True).astype(object).fillna("")
    is_repeat = cells.astype(str).duplicated().to_numpy() & ~np.concatenate(
        [part.astype(str).duplicated() for part in parts]
    )
    if is_repeat.any():
        warn(about(place, "{count} rows stand in an earlier file too, and count once.", count=is_repeat.sum()))
    rows = pd.concat([table.rows for table in tables], ignore_index=True)
    accounts = tuple(account for table in tables for account in table.accounts)
    return Table(place, cells, rows, decimal=source.decimal, nodata=tuple(source.nodata), accounts=accounts).take(
        ~is_repeat
    )


def _in_common_terms(table: Table, source: SampleSource, spellings: dict[str, str]) -> pd.DataFrame:
    """`spellings` has the first header that was met for each thing, and gains this table's."""
    cells: dict[str, object] = {}
    meanings = {name: name_key(name) for name in table.columns if table.columns.count(name) == 1}
    medium = source.medium
    for pollutant, column in medium.columns_in(table):
        scale = factor(medium.unit_of(table, column, None, source.unit), medium.units, f"{table.place}, {column}")
        stated = table.limits.get(column)
        limits = (
            table.numbers(column, pd.Series(stated.lstrip("<"), range(len(table)), dtype=object)) if stated else None
        )
        header = f"{pollutant} ({medium.unit})"
        if header in cells:  # water may have a total and a dissolved result
            header = f"dissolved {header}"
        cells[header] = read_values(table, column, pollutant, None, limits).cells(table, column, scale)
        del meanings[column]
    table = with_depth_units(table, getattr(source, "depth_unit", None))
    x, y = coordinate_columns(table, source) or (None, None)
    by_role = {role: column_for(table, role, source) for role in (SAMPLE, LOCATION)}
    by_role |= {names[0]: table.find(names, names[0]) for names in (DEPTH, TOP, BOTTOM)}
    if x != y and x and y:
        by_role |= {
            f"{axis} {unit_key(split_header(name)[1] or 'm').replace('°', 'm')}": name
            for axis, name in (("x", x), ("y", y))
        }
    meanings |= {column: role for role, column in by_role.items() if column}
    for column, meaning in meanings.items():
        header = spellings.setdefault(meaning, column)
        cells[header] = table.cells[column]
        for account in table.accounts:
            account.renamed[header] = column
    return pd.DataFrame(cells)
