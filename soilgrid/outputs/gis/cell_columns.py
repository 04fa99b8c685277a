"""The cells as one Arrow table, which GDAL writes about twice as fast as a GeoDataFrame, and from the same memory."""

from collections.abc import Mapping
from typing import Any

import nanoarrow as na
import numpy as np

from soilgrid.grid.lattice import Cells

SQUARE_WKB = np.dtype([("byte_order", "u1"), ("kind_rings_points", "<u4", 3), ("corners", "<f8", (5, 2))])
COL_STEPS, ROW_STEPS = (1, 1, 0, 0, 1), (1, 0, 0, 1, 1)  # from the south-east corner, anticlockwise


def _squares(cells: Cells) -> Any:
    grid, squares = cells.grid, np.empty(len(cells), SQUARE_WKB)
    squares["byte_order"], squares["kind_rings_points"] = 1, (3, 1, 5)
    squares["corners"][..., 0] = grid.west + np.add.outer(cells.col, COL_STEPS) * grid.cell_size
    squares["corners"][..., 1] = grid.north - np.add.outer(cells.row, ROW_STEPS) * grid.cell_size
    starts = np.arange(len(cells) + 1, dtype=np.int64) * SQUARE_WKB.itemsize
    return na.c_array_from_buffers(na.large_binary(), len(cells), [None, starts, squares.view(np.uint8)])


def numbers(values: np.ndarray, *, as_classes: bool = False) -> Any:
    """NaN is null."""
    is_known = ~np.isnan(values)
    stored = np.where(is_known, values, 0).astype(np.int32) if as_classes else np.ascontiguousarray(values)
    kind = na.c_array(stored).schema
    return na.c_array_from_buffers(kind, len(values), [np.packbits(is_known, bitorder="little"), stored])


def cells_table(cells: Cells, columns: Mapping[str, Any], geometry_name: str) -> Any:
    columns = {**columns, geometry_name: _squares(cells)}
    schema = na.struct({name: column.schema for name, column in columns.items()})
    return na.Array(na.c_array_from_buffers(schema, len(cells), [None], children=list(columns.values())))
