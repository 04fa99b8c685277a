"""Shapes that shapely will not read as they stand: arcs, and parts with too few points."""

import io
import re
import struct
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pyogrio
import shapely

CURVED = re.compile(r"(?i)CURVE|CIRCULAR|SURFACE")
LINE, POLYGON, MULTILINE, MULTIPOLYGON = 2, 3, 5, 6


def from_wkt(texts: np.ndarray) -> np.ndarray:
    """None where a text is not WKT. GDAL turns arcs into short straight lines."""
    curved = np.array([bool(CURVED.search(text)) for text in texts], bool)
    shapes = shapely.from_wkt(np.where(curved, "", texts), on_invalid="ignore")
    if curved.any():
        rows = "".join('0,"{}"\n'.format(text.replace('"', "")) for text in texts[curved])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the caller names the rows that are not WKT
            shapes[curved] = _read_csv(f"id,WKT\n{rows}")
    return shapes


def _read_csv(text: str) -> np.ndarray:
    with tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch) / "curves.csv").write_text(text, encoding="utf-8")
        return pyogrio.read_dataframe(path, force_2d=True, on_invalid="ignore").geometry.to_numpy()


def sound_parts(wkb: bytes) -> shapely.Geometry | None:
    """Flat lines or polygons, without the parts that have too few points to have a length or an area."""
    stream = io.BytesIO(wkb)

    def count(order: str) -> int:
        return int(struct.unpack(f"{order}I", stream.read(4))[0])

    def points(order: str) -> np.ndarray:
        return np.frombuffer(stream.read(16 * count(order)), f"{order}f8").reshape(-1, 2).astype(float)

    def shape() -> shapely.Geometry | None:
        order = "<" if stream.read(1) == b"\1" else ">"
        kind = count(order)
        if kind == LINE:
            return shapely.LineString(line) if len(line := points(order)) > 1 else None
        if kind == POLYGON:
            rings = [ring for ring in [points(order) for _ in range(count(order))] if len(ring) > 2]
            return shapely.Polygon(rings[0], rings[1:]) if rings else None
        if kind in (MULTILINE, MULTIPOLYGON):
            parts = [part for part in [shape() for _ in range(count(order))] if part is not None]
            return (shapely.MultiLineString if kind == MULTILINE else shapely.MultiPolygon)(parts) if parts else None
        return None

    return shape()
