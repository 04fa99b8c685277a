"""The lines of a large file, a batch at a time, so that memory does not grow with it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

from soilgrid.engine.side_processes import aside
from soilgrid.engine.workers import side_by_side
from soilgrid.grid.lattice import Grid
from soilgrid.inputs.in_memory import InMemory
from soilgrid.inputs.source import Source
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.vectors.files import StoredLayer, mend_lost_shapes, note_mended, opened, stored_layers, table_of
from soilgrid.inputs.vectors.layers import LINES, POLYGONS, is_blank, placed, warn_of_blanks
from soilgrid.inputs.vectors.long_ids import with_whole_ids
from soilgrid.messages import InputError, Journal, recording, replay

BATCH_BYTES = 2**23  # of the file; its shapes take about ten times as much
SEEKABLE = (".gpkg", ".shp", ".gdb")  # other formats are parsed from the start for each batch

Measure = Callable[[gpd.GeoSeries], np.ndarray]


class _Measured(NamedTuple):
    amounts: np.ndarray
    is_blank: np.ndarray
    mended: int
    journal: Journal


@dataclass(frozen=True, eq=False)
class _Batch:
    start: int
    ids: np.ndarray  # of its features
    is_kept: np.ndarray


def _bytes_of(path: Path) -> int:
    return sum(file.stat().st_size for file in (path.iterdir() if path.is_dir() else [path]))


def sum_over_lines(source: Source, grid: Grid, measure: Measure) -> tuple[np.ndarray, int] | None:
    """The sum of what `measure` gives for each batch, in the grid's CRS; and the number of lines.

    None if the file is to be read whole: it is small, or has a fault that can be judged only against all its rows.
    What was said on the way is then void.
    """
    path = source.existing()
    if isinstance(path, InMemory) or path.suffix.lower() not in (*SEEKABLE, ".zip"):
        return None
    if path.suffix.lower() != ".zip" and _bytes_of(path) <= BATCH_BYTES:
        return None
    try:
        with opened(source) as (path, source, scratch):
            if path.suffix.lower() not in SEEKABLE or (count := math.ceil(_bytes_of(path) / BATCH_BYTES)) < 2:
                return None
            (layer,) = stored_layers(path, source, LINES, scratch)
            return _sum(layer, source, count, partial(_measure, layer, source, grid, measure))
    except InputError:
        return None


def _sum(
    layer: StoredLayer, source: Source, count: int, measure: Callable[[_Batch], _Measured | None]
) -> tuple[np.ndarray, int] | None:
    table, ids = _selected_rows(layer, source)
    is_kept, step = np.zeros(len(ids), bool), math.ceil(len(ids) / count)
    is_kept[table.rows.iloc[:, 0] - 1] = True
    batches = [_Batch(at, ids[at : at + step], is_kept[at : at + step]) for at in range(0, len(ids), step)]
    total, blanks, mended, said = np.zeros(1), [], 0, None
    with side_by_side([partial(aside, measure, batch) for batch in batches if batch.is_kept.any()]) as parts:
        for part in parts:
            if part is None or (said and part.journal != said):  # they must all be put right in the same way
                return None
            total, mended, said = total + part.amounts, mended + part.mended, part.journal
            blanks.append(part.is_blank)
    note_mended(source, mended)
    replay(said or Journal())
    warn_of_blanks(table, blank := np.concatenate(blanks), LINES, source)
    return total, int((~blank).sum())


def _selected_rows(layer: StoredLayer, source: Source) -> tuple[Table, np.ndarray]:
    """Those that `where` and `id` keep, without shapes or other columns; and the ids of all the features."""
    options: dict[str, Any] = {"layer": layer.name, "encoding": layer.encoding}
    fields = pd.DataFrame(columns=pyogrio.read_info(layer.path, **options)["fields"])
    headers = Table(str(source), fields, pd.DataFrame()).select(source.but(where={}, id=None))
    columns = [headers.column(name, "where") for name in filter(None, [*source.where, source.id])]
    frame = pyogrio.read_dataframe(layer.path, columns=columns, read_geometry=False, fid_as_index=True, **options)
    if not len(frame):
        raise InputError
    cells = with_whole_ids(frame.reset_index(drop=True), layer.path, layer.name, layer.encoding)
    return table_of(cells, None, source.but(ignore=[])), frame.index.to_numpy()


def _measure(layer: StoredLayer, source: Source, grid: Grid, measure: Measure, batch: _Batch) -> _Measured | None:
    facts, ids, stored, _ = pyogrio.raw.read(
        layer.path,
        layer=layer.name,
        encoding=layer.encoding,
        columns=[],
        force_2d=True,
        skip_features=batch.start,
        max_features=len(batch.ids),
        return_fids=True,
    )
    if not np.array_equal(ids, batch.ids):  # skipping counts a shapefile's deleted records too
        return None
    shapes = shapely.from_wkb(stored, on_invalid="fix")
    mended = mend_lost_shapes(shapes, stored)
    if (shapely.get_dimensions(shapes) == POLYGONS).any():  # their repairs would be counted by the batch
        return None
    rows = pd.DataFrame({str(source): batch.start + 1 + np.flatnonzero(batch.is_kept)})
    table = Table(str(source), rows[[]], rows, shapes=gpd.GeoSeries(shapes[batch.is_kept], crs=facts["crs"]))
    with recording() as journal:
        lines = placed(table, source, LINES, grid).shapes
    assert lines is not None
    blank = is_blank(lines.to_numpy())
    return _Measured(measure(lines[~blank]), blank, mended, journal)
