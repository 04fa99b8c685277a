"""Giving samples the coordinates and depths of a second file, and reading depths out of their ids."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from soilgrid.inputs.laboratory import vocabulary as words
from soilgrid.inputs.laboratory.screening import columns_for
from soilgrid.inputs.laboratory.source import SampleSource
from soilgrid.inputs.places.coordinates import has_coordinates
from soilgrid.inputs.source import Source
from soilgrid.inputs.tables.depths import BOTTOM, DEPTH, ID_DEPTH, TOP
from soilgrid.inputs.tables.layout import find_table
from soilgrid.inputs.tables.sheets import SUFFIXES, read_sheets
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.vectors.shapes import read_shapes
from soilgrid.messages import InputError, about, listed, note, problem, recording, tr, warn

_NUMBER, _UNIT = r"\d+(?:\.\d+)?", r"(?:\s?(?:cm|m|ft|米|厘米))"
DEPTH_IN_ID = re.compile(
    rf"(?P<stem>.*?\d[a-z]?)(?:[\s_\-@/]+\(?|\()(?P<depth>{_NUMBER}{_UNIT}?(?:\s?[-~_]\s?{_NUMBER})?{_UNIT}?)\)?",
    re.IGNORECASE,
)
LAST_PART = re.compile(r"(?:[\s_\-@/]+[^\s_\-@/]+|\([^()]*\))$")


def id_key(text: str) -> str:
    """Without case, separators or leading zeros; but S1-1 is not S11.

    >>> id_key("s-01") == id_key("S1"), id_key("S1-1") == id_key("S11")
    (True, False)
    """
    return " ".join(re.findall(r"\d+\.\d+|[1-9]\d*|0(?!\d)|[^\W\d_]+", text.casefold()))


def _stems(text: str) -> list[str]:
    """The id, and then ever less of it: without its mark of a duplicate, its depth or its number in the borehole."""
    stems = [text, words.DUPLICATE_ENDING.sub("", text) if re.search(r"\d", text) else text]
    while (shorter := LAST_PART.sub("", stems[-1])) != stems[-1] and re.search(r"\d", shorter):
        stems.append(shorter)
    return stems


def _match(ids: pd.Series, places: pd.Series) -> np.ndarray:
    """For each id, the row of its place; -1 if there is none. Spelling is forgiven only where it leaves no doubt."""
    exact = {text: row for row, text in reversed(list(enumerate(places))) if text}
    keys = pd.Series({text: id_key(text) for text in exact}, dtype=object)
    loose = {key: exact[text] for text, key in keys[~keys.duplicated(keep=False)].items()}

    def row_of(text: str) -> int:
        rows = (exact.get(stem, loose.get(id_key(stem))) for stem in _stems(text) if stem)
        return next((row for row in rows if row is not None), -1)

    return ids.map({text: row_of(text) for text in ids.unique()}).to_numpy(int)


def _id_columns(table: Table, source: SampleSource) -> list[str]:
    return [*columns_for(table, "sample", source), *columns_for(table, "location", source)]


def _best_join(samples: Table, ours: list[str], places: Table, source: Source) -> tuple[int, str, str]:
    """How many samples are found, and by which columns. A serial number joins nothing."""
    theirs = [places.column(source.id, "id")] if source.id else _id_columns(places, SampleSource(path=source.path))
    theirs = (
        theirs
        or [name for name in places.columns if places.columns.count(name) == 1 and words.role_of(name) != "other"][:3]
    )
    joins = [
        (int((_match(samples.peek(our_id), places.peek(their_id)) >= 0).sum()), our_id, their_id)
        for our_id in ours
        for their_id in theirs
    ]
    return max(joins, key=lambda join: join[0], default=(0, "", ""))


def _choose_sheet(source: Source, found_by: Callable[[Table], int]) -> Source:
    """Of several sheets with coordinates, the one that has most of the samples."""
    if source.sheet or source.path.suffix.lower() not in SUFFIXES or len(sheets := read_sheets(source)) == 1:
        return source
    counts = {}
    for sheet in sheets:
        with recording():
            try:
                table = find_table(sheet)
                counts[sheet.name] = found_by(table) if has_coordinates(table, source) else 0
            except InputError:
                continue
    return source.but(sheet=[max(counts, key=lambda name: counts[name])]) if any(counts.values()) else source


def join_locations(samples: Table, source: SampleSource) -> tuple[Table, bool]:
    """The samples with shapes, and whether those are known to be in metres."""
    given, ours = source.placing(), _id_columns(samples, source)
    if not ours:
        samples.column(None, "id", ["sample"])
    given = _choose_sheet(given, lambda table: _best_join(samples, ours, table, given)[0])
    places, in_metres = read_shapes(given.but(id=None), None)
    joined, our_id, their_id = _best_join(samples, ours, places, given)
    if not joined:
        shown = listed(samples.peek(ours[0]).unique(), 4)
        raise problem(
            given,
            "none of the samples ({shown}) is in it. Set id, here and under locations, to the columns that join them.",
            shown=shown,
        )
    ids, place_ids = samples.texts(our_id, "id"), places.texts(their_id, "id")
    assert places.shapes is not None
    is_elsewhere = place_ids.duplicated() & ~pd.concat([place_ids, places.shapes.to_wkb()], axis=1).duplicated()
    row = _match(ids, place_ids)
    is_used = place_ids.isin(place_ids.iloc[row[row >= 0]]).to_numpy()
    places.refuse(is_elsewhere.to_numpy() & is_used, their_id, tr("has two different places. Keep one."))
    note(about(given, "joined to the samples: {their_id} to {our_id}.", their_id=their_id, our_id=our_id))
    _list_strays(given, ids[row < 0], place_ids[~is_used & (place_ids != "")])
    is_own_row = np.array(
        [index >= 0 and id_key(text) == id_key(place_ids[index]) for text, index in zip(ids, row, strict=True)]
    )
    has_one_each = is_own_row.any() and not (
        ids[is_own_row].duplicated().any() or place_ids[is_used].duplicated().any()
    )
    added = _depths_of(places, samples, source) if has_one_each else []
    lacking = [names for names in source.columns_of_places() if not samples.find(names, names[0])]
    added += filter(None, (places.find(names, names[0]) for names in lacking))
    cells = {name: np.append(places.texts(name).to_numpy(), "")[row] for name in added}
    shapes = places.shapes.reindex(row).reset_index(drop=True)
    return replace(samples.with_cells(cells), shapes=shapes), in_metres


def _depths_of(places: Table, samples: Table, source: SampleSource) -> list[str]:
    """Only for a file with a row for each sample: a borehole's depth is not that of its samples."""
    named = [getattr(source, key, None) for key in ("depth", "top", "bottom", "ph")]
    wanted = [[name] for name in named if name and not samples.find([name], name)]
    if not any(samples.find(names, names[0]) for names in (DEPTH, TOP)):
        wanted += [list(DEPTH), list(TOP), list(BOTTOM)]
    columns = [places.find(names, names[0]) for names in wanted]
    return list(dict.fromkeys(filter(None, columns)))


def _list_strays(source: Source, unplaced: pd.Series, unsampled: pd.Series) -> None:
    if len(unplaced):
        ids = listed(unplaced.unique(), 40)
        warn(about(source, "{count} samples are not in it, and have no place: {ids}.", count=len(unplaced), ids=ids))
    if len(unsampled):
        ids = listed(unsampled.unique(), 40)
        warn(about(source, "{count} of its places have no sample: {ids}.", count=len(unsampled), ids=ids))


def with_depths_from_ids(table: Table, source: SampleSource) -> Table:
    """S01-0.5 and S01(0-0.5m) state a depth, in metres unless they say. S01-1 and S01-2 only count samples."""
    if any(table.find(names, names[0]) for names in (DEPTH, TOP)):
        return table
    for column in _id_columns(table, source):
        ids = table.peek(column).str.replace(words.DUPLICATE_ENDING, "", regex=True)
        depths = ids.str.extract(rf"(?i)^{DEPTH_IN_ID.pattern}$")["depth"].fillna("").astype(object)
        if (depths != "").mean() > 0.5 and depths.str.contains(r"[.m米t]", case=False).any():
            note(about(table.place, "depths are read out of the ids in {column}.", column=column))
            unit = getattr(source, "depth_unit", None) or ""
            return table.with_cells({ID_DEPTH: depths.str.replace("_", "-").str.replace(r"(?<=\d)$", unit, regex=True)})
    return table
