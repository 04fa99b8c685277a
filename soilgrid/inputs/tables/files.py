"""One table from a file of one sheet or several."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import reduce

import pandas as pd

from soilgrid.inputs.source import Source
from soilgrid.inputs.tables.layout import find_table
from soilgrid.inputs.tables.sheets import Sheet, read_sheets
from soilgrid.inputs.tables.table import Table
from soilgrid.messages import InputError, about, listed, note, problem, recording, tr, warn
from soilgrid.standards.pollutants import name_key

# Not 序号 or "no.": two sheets may number different samples alike.
ID_NAME = re.compile(r".*(?:编号|编码|点号|样号)|点位|样点|(?:sample|site|point|station)(?:id|name|code|no\.?)?|id")


def load_table(source: Source, is_main: Callable[[Table], bool] = lambda table: True) -> Table:
    return table_of(read_sheets(source), source, is_main)


def table_of(sheets: list[Sheet], source: Source, *tests: Callable[[Table], bool]) -> Table:
    """Unless sheets are named, the main one is read, joined to those that share an id with it.

    It is found by the first of the `tests` that any sheet passes.
    """
    is_main = tests[0]
    if source.sheet or len(sheets) == 1:
        tables = [find_table(sheet) for sheet in sheets]
        if all(table.columns == tables[0].columns for table in tables):
            return _stack(tables, source).select(source)
        tables.sort(key=lambda table: not is_main(table))
        return reduce(lambda left, right: _join(left, right, source), tables).select(source)
    readable, errors = [], list[str]()
    for sheet in sheets:
        try:
            with recording():  # nothing is said of sheets that turn out not to matter
                readable.append((sheet, find_table(sheet)))
        except InputError as error:
            errors += error.problems
    if not readable:
        raise InputError(*errors)
    passing = ([(sheet, table) for sheet, table in readable if test(table)] for test in tests)
    mains = next(filter(None, passing), readable[:1])
    if len(mains) > 1:
        names = listed(table.place.removeprefix(f"{source} ") for _, table in mains)
        raise problem(
            source, "the sheets {names} could each be meant. Set sheet to one of them, or to a list.", names=names
        )
    table = find_table(mains[0][0])
    for sheet, other in readable:
        if sheet is not mains[0][0] and _shared_id(table, other, source):
            table = _join(table, find_table(sheet), source)
    note(about(source, "read from {columns}.", columns=listed(table.rows.columns)))
    return table.select(source)


def _stack(tables: list[Table], source: Source) -> Table:
    if len(tables) == 1:
        return tables[0]
    return Table(
        str(source),
        pd.concat([table.cells for table in tables], ignore_index=True),
        pd.concat([table.rows for table in tables], ignore_index=True),
        # One sheet's title does not speak for the others.
        remarks="\n".join(table.titles + table.remarks for table in tables),
        limits=tables[0].limits if all(table.limits == tables[0].limits for table in tables) else {},
    )


def _shared_id(left: Table, right: Table, source: Source) -> tuple[str, str] | None:
    names = [source.id] if source.id else [name for name in left.columns if ID_NAME.fullmatch(name_key(name))]
    for name in names:
        ours, theirs = left.find([name], "id"), right.find([name], "id")
        if ours and theirs and left.texts(ours).isin(right.texts(theirs)).any():
            return ours, theirs
    return None


def _join(left: Table, right: Table, source: Source) -> Table:
    if not (shared := _shared_id(left, right, source)):
        raise problem(
            source,
            "{left_place} and {right_place} share no id. Set id to the column that joins them.",
            left_place=left.place,
            right_place=right.place,
        )
    ours, theirs = left.texts(shared[0]), right.texts(shared[1])
    repeated = ours.duplicated().to_numpy() & (ours != "") & ours.isin(theirs)
    left.refuse(repeated, shared[0], tr("occurs twice, so sheets cannot be joined on it."))
    if len(strays := theirs[~theirs.isin(ours[ours != ""])]):
        warn(
            about(
                right.place,
                "{count} rows have an id that is not in {place}, and are left out: {strays}.",
                count=len(strays),
                place=left.place,
                strays=listed(strays),
            )
        )
    pairs = pd.merge(
        ours.rename("id").reset_index(), theirs[theirs != ""].rename("id").reset_index(), on="id", how="left"
    )

    def beside(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
        parts = first.reindex(pairs["index_x"]), second.reindex(pairs["index_y"])
        return pd.concat([part.reset_index(drop=True) for part in parts], axis=1)

    added = right.cells.drop(columns=shared[1])
    note(about(right.place, "joined on {first}.", first=shared[0]))
    return replace(
        left,
        cells=beside(left.cells, added).fillna(""),
        rows=beside(left.rows, right.rows),
        texts_of={**left.texts_of, **dict.fromkeys(added.columns, (right.titles, right.remarks))},
        limits={**left.limits, **right.limits},
        sheet_of={**left.sheet_of, **dict.fromkeys(added.columns, right.place)},
    )
