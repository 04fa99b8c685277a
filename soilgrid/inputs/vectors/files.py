"""The features of vector files, as they stand."""

import re
import shutil
import struct
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyogrio.util import vsi_path
from pyproj.exceptions import CRSError

from soilgrid.inputs.in_memory import InMemory
from soilgrid.inputs.source import Source, check_unpacked_size
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.text import detect_encoding, read_bytes, read_text
from soilgrid.inputs.vectors.drawings import in_ascii, model_space
from soilgrid.inputs.vectors.geometries import sound_parts
from soilgrid.inputs.vectors.long_ids import with_whole_ids
from soilgrid.inputs.vectors.shapefiles import readable
from soilgrid.messages import about, listed, note, problem

ARCHIVED = (".shp", ".gpkg", ".gdb", ".geojson", ".json", ".kml")
JSON = (".json", ".geojson")
SHAPE_WORDS = {0: "Point", 1: "Line", 2: "Polygon"}


class StoredLayer(NamedTuple):
    path: Path
    name: str
    encoding: str | None


def read_features(source: Source, dimension: int | None) -> Table:
    """`dimension` is that of the shapes wanted, and helps to choose among layers."""
    path = source.existing()
    if isinstance(path, InMemory):
        frame = path.features()
    else:
        with opened(source) as (path, source, scratch):
            if path.suffix.lower() == ".dxf":
                frame = model_space(_read(in_ascii(path, source, scratch), source, dimension, scratch))
            else:
                frame = _read(path, source, dimension, scratch)
    if not isinstance(frame, gpd.GeoDataFrame) or frame.empty:
        raise problem(source, "the layer has no shapes. Check the file and layer.")
    return table_of(pd.DataFrame(frame.drop(columns=frame.geometry.name)), frame.geometry, source)


@contextmanager
def opened(source: Source) -> Iterator[tuple[Path, Source, Path]]:
    """A path that GDAL can read, the keys that still apply, and a folder for copies. GDAL's errors are put in words."""
    path = source.path
    if path.suffix.lower() == ".dwg":
        raise problem(source, "DWG cannot be read. Save it as DXF in CAD.")
    try:
        if path.is_file():
            check_unpacked_size(path)
        with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL's remarks on rings and ids; what matters is checked later
            if path.suffix.lower() == ".zip":
                path, source = _unpack(source, Path(scratch))
            elif path.suffix.lower() in JSON and (source.encoding or detect_encoding(read_bytes(path)) != "utf-8"):
                text, path = read_text(path, source.encoding), Path(scratch) / "utf8.geojson"
                path.write_text(text, encoding="utf-8")
            yield _plainly_named(path, Path(scratch)), source, Path(scratch)
    except (DataSourceError, DataLayerError, CRSError, zipfile.BadZipFile, UnicodeError, struct.error) as error:
        reason = re.sub(r"'[^']*copy\.dxf' ", "", str(error)).split(";")[0][:200]
        raise problem(
            source,
            "it cannot be read as a vector layer ({reason}). Give a shapefile with its .shx and .dbf, a GeoPackage, "
            "GeoJSON, KML, DXF or a geodatabase; or a table with coordinates.",
            reason=reason,
        ) from None


def table_of(cells: pd.DataFrame, shapes: gpd.GeoSeries | None, source: Source) -> Table:
    texts = {name: "string" for name in cells if cells[name].dtype == object}  # so that codes stay text
    rows = pd.DataFrame({str(source): np.arange(1, len(cells) + 1)})
    return Table(str(source), cells.astype(texts), rows, shapes=shapes).select(source)


def _plainly_named(path: Path, scratch: Path) -> Path:
    """Or else a copy: pyogrio takes a path with ! or ; in it for a URL."""
    if not re.search("[!;]", str(path)) or vsi_path(str(path)) == str(path):
        return path
    (folder := scratch / "plain").mkdir()
    for sibling in path.parent.iterdir():
        if sibling == path or (sibling.is_file() and sibling.name.startswith((f"{path.stem}.", f"{path.name}-"))):
            (shutil.copytree if sibling.is_dir() else shutil.copyfile)(
                sibling, folder / re.sub("[!;]", "_", sibling.name)
            )
    return folder / re.sub("[!;]", "_", path.name)


def _unpack(source: Source, folder: Path) -> tuple[Path, Source]:
    for names_in in ("utf-8", "gbk", "cp437"):
        try:
            with zipfile.ZipFile(source.path, metadata_encoding=names_in) as archive:
                archive.extractall(folder)
            break
        except UnicodeDecodeError:
            continue
        except (RuntimeError, NotImplementedError) as error:  # a password, or an unusual compression
            raise zipfile.BadZipFile(error) from None
    members = [path for path in sorted(folder.rglob("*")) if path.suffix.lower() in ARCHIVED and path.name[0] != "."]
    named = [path for path in members if source.layer in (path.stem, path.name)]
    if len(named) == 1:
        return named[0], source.but(layer=None)
    if len(members) != 1:
        names = listed(path.stem for path in members) or "-"
        raise problem(
            source, "the archive must hold one vector file, or layer must name one. It holds: {names}.", names=names
        )
    return members[0], source


def stored_layers(path: Path, source: Source, dimension: int | None, scratch: Path) -> list[StoredLayer]:
    """Those that are meant: one, or the folders of a KML file."""
    layers = {name: str(shape) for name, shape in pyogrio.list_layers(path) if shape}
    if source.layer:
        names = [name for name in layers if name.casefold() == source.layer.casefold()]
    elif len(layers) == 1 or path.suffix.lower() in (".kml", ".kmz"):  # the folders of a KML file are one layer
        names = list(layers)
    else:
        # Not for points: any shape can stand for a point, so the kind of shape settles nothing.
        names = [name for name in layers if dimension and re.search(f"{SHAPE_WORDS[dimension]}|Geom|Unk", layers[name])]
        names = names if len(names) == 1 else []
        if names:
            note(about(source, "the layer {first} is read.", first=names[0]))
    if not names:
        raise problem(source, "set layer to one of: {layers}.", layers=listed(layers, 30))
    shapefile, encoding = path / f"{names[0]}.shp" if path.is_dir() else path, None
    if shapefile.suffix.lower() == ".shp" and shapefile.is_file():
        path, encoding = readable(shapefile, source, scratch)
    return [StoredLayer(path, name, encoding) for name in names]


def _read(path: Path, source: Source, dimension: int | None, scratch: Path) -> pd.DataFrame:
    parts = [_read_layer(*layer, source) for layer in stored_layers(path, source, dimension, scratch)]
    return pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)


def _read_layer(path: Path, name: str, encoding: str | None, source: Source) -> pd.DataFrame:
    frame = pyogrio.read_dataframe(path, layer=name, encoding=encoding, force_2d=True, on_invalid="fix")
    frame = with_whole_ids(frame, path, name, encoding)
    if isinstance(frame, gpd.GeoDataFrame) and frame.geometry.isna().any():
        stored = pyogrio.raw.read(path, layer=name, encoding=encoding, columns=[], force_2d=True)[2]
        shapes = frame.geometry.to_numpy().copy()
        note_mended(source, mend_lost_shapes(shapes, stored))
        frame = frame.set_geometry(shapes, crs=frame.crs)
    return frame


def mend_lost_shapes(shapes: np.ndarray, stored_wkb: np.ndarray) -> int:
    """One part with too few points costs a feature all its parts. Returns how many features are put back."""
    lost = np.flatnonzero(shapely.is_missing(shapes))
    for index in lost:
        shapes[index] = sound_parts(stored_wkb[index]) if stored_wkb[index] else None
    return int((~shapely.is_missing(shapes[lost])).sum())


def note_mended(source: Source, count: int) -> None:
    if count:
        note(about(source, "parts with too few points are dropped from {count} shapes.", count=count))
