"""A quick look into every file of a folder. However large a file is, only a little of it is read."""

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import rasterio
import shapely

from soilgrid.grid.raster import Raster
from soilgrid.grid.tiles import Window
from soilgrid.inputs.places.coordinates import coordinate_columns, has_coordinates
from soilgrid.inputs.places.systems import standard_form
from soilgrid.inputs.rasters import files as raster_files
from soilgrid.inputs.source import Source
from soilgrid.inputs.tables import sheets
from soilgrid.inputs.tables.files import table_of
from soilgrid.inputs.tables.layout import find_table
from soilgrid.inputs.tables.samples import pollutants_in
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.text import read_bytes
from soilgrid.inputs.vectors.corners import join_corners
from soilgrid.inputs.vectors.files import JSON, read_features
from soilgrid.inputs.vectors.registry import is_registry, read_registry
from soilgrid.inputs.vectors.shapes import has_shapes, shapes_of
from soilgrid.messages import InputError, tr
from soilgrid.tools.drafting.clues import LayerLook, Look, RasterLook, Unused
from soilgrid.tools.drafting.features import POLYGON_NAMES, has_area

INDEXED = (".shp", ".gpkg", ".gdb", ".fgb")  # whose first rows can be read without the rest
VECTORS = (*INDEXED, *JSON, ".kml", ".kmz", ".dxf", ".dwg", ".zip")
SIDECAR = re.compile(r"(?i)\.(?:shx|dbf|prj|cpg|sbn|sbx|qix|qpj|qml|lyr|tfwx?|ovr|rrd|ige|hdr|aux|xml|lock)$")
WHOLE_FILE_BYTES, TABLE_START_BYTES = 8_000_000, 400_000
FIRST_ROWS, WHOLE_RASTER_PIXELS, PATCH_SIDE = 2000, 2**22, 96
MOST_LOOKS = 500
PER_LITRE = re.compile(r"(?i)g\s?(?:/\s?l|[·.]?\s?l[-⁻])|毫克/升|微克/升")
CORNERS = re.compile(r"(?i)拐点|界址点|角点|边界点|界桩|corner|vertex")


def look_into(folder: Path, scratch: Path) -> Iterator[Look | Unused]:
    looked_at = 0
    for path in _files_in(folder):
        name = path.relative_to(folder).as_posix()
        suffix = Path(path.stem).suffix.lower() if path.suffix.lower() == ".gz" else path.suffix.lower()
        is_raster = suffix in raster_files.SUFFIXES or (path / "hdr.adf").exists()
        if (printable := name.encode(errors="replace").decode()) != name:  # as after unzipping GBK names on Linux
            yield Unused(printable, tr("its name is in another encoding; rename it if it is an input"))
        elif not (is_raster or suffix in VECTORS or suffix in sheets.SUFFIXES):
            yield Unused(name, tr("not a raster, a vector layer or a table"))
        elif (looked_at := looked_at + 1) > MOST_LOOKS:
            yield Unused(name, tr("not looked into, since the folder has over {most} files", most=MOST_LOOKS))
        else:
            try:
                with warnings.catch_warnings(action="ignore"):
                    if is_raster:
                        yield from _raster_looks(path, name)
                    elif suffix in VECTORS:
                        yield from _vector_looks(path, name)
                    else:
                        yield _table_look(path, name, scratch / str(looked_at))
            except Exception as error:  # whatever a damaged file makes a library raise
                reason = str(error).splitlines()[0] if str(error) else type(error).__name__
                yield Unused(name, reason.removeprefix(str(path)).removeprefix(path.name).lstrip(":： ")[:200])


def _files_in(folder: Path) -> Iterator[Path]:
    """A geodatabase or an ESRI grid counts as a file. Hidden files, sidecars and soilgrid's results are passed over."""
    for parent, folders, files in os.walk(folder):
        here = Path(parent)
        if here.suffix.lower() == ".gdb" or "hdr.adf" in files or {"summary.json", "tables.xlsx"} <= set(files):
            folders.clear()
            yield here
            continue
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__")))
        for name in sorted(files):
            if not name.startswith((".", "~$")) and not SIDECAR.search(name) and (here / name).is_file():
                yield here / name


def _too_large(path: Path) -> InputError:
    megabytes = path.stat().st_size / 1e6
    return InputError(tr("too large to look into ({size:,.0f} MB); add it by hand if it is an input", size=megabytes))


def _raster_looks(path: Path, name: str) -> Iterator[RasterLook | Unused]:
    if path.suffix.lower() == ".vrt":  # it may name files on a slow or distant disk
        raise InputError(tr("a VRT is not looked into; add it by hand if it is an input"))
    if path.suffix.lower() == ".asc" and path.stat().st_size > 10 * WHOLE_FILE_BYTES:
        raise _too_large(path)
    variables = []
    if path.suffix.lower() in (".nc", ".nc4"):
        with rasterio.open(path) as dataset:
            variables = [text.rpartition(":")[2].strip("/") for text in dataset.subdatasets]
    variables = [variable for variable in variables if not variable.endswith(("_bnds", "_bounds"))]
    for variable in variables or [""]:
        try:
            yield _raster_look(Source(path=path, layer=variable or None), name)
        except InputError as error:
            if not variable:
                raise
            yield Unused(f"{name} [{variable}]", error.problems[0])


def _raster_look(source: Source, name: str) -> RasterLook:
    try:
        bands, has_crs = raster_files.load_bands(source), True
    except InputError:
        bands, has_crs = raster_files.load_bands(source.but(crs="local")), False
    raster, data_type, nodata, description = bands[0].raster, "", None, ""
    if raster.block_shape[0] * raster.block_shape[1] > 16 * WHOLE_RASTER_PIXELS:
        raise _too_large(source.path)
    if not source.layer:
        with suppress(UnicodeError), rasterio.open(source.path) as dataset:
            tags = dataset.tags() | dataset.tags(1)
            stated = [text for key, text in tags.items() if re.search("(?i)title|descr|_name|varname", key)]
            description = " ".join([dataset.descriptions[0] or "", *stated]).strip()
            data_type, nodata = dataset.dtypes[0], dataset.nodata
    patches = _patches(raster)
    values = np.concatenate([patch[~np.isnan(patch)] for patch in patches])
    steps = np.concatenate([np.abs(np.diff(patch)).ravel() for patch in patches])
    steps = steps[~np.isnan(steps)]
    if not len(steps):
        raise InputError(tr("no values were found in it"))
    xs, ys = raster.position(np.array([0, raster.shape[1]]), np.array([0, raster.shape[0]]))
    return RasterLook(
        path=source.path,
        name=name,
        layer=source.layer,
        crs=raster.crs if has_crs else None,
        bounds=(min(xs), min(ys), max(xs), max(ys)),
        description=description,
        bands=len(bands),
        pixels=raster.window.size,
        pixel_size=abs(raster.transform.a),
        pixel_m=raster.pixel_m2**0.5 * (111_000 if not has_crs and max(map(abs, [*xs, *ys])) <= 180 else 1),
        data_type=data_type,
        nodata=nodata,
        unit=bands[0].unit,
        values=values,
        roughness=float(steps.mean() / (values.std() or 1)),
        share_like_neighbour=float(np.mean(steps == 0)),
    )


def _patches(raster: Raster) -> list[np.ndarray]:
    if raster.window.size <= WHOLE_RASTER_PIXELS:
        return [raster.read(raster.window)]
    tops, lefts = (np.linspace(0, length, 7)[1:-1].astype(int).tolist() for length in raster.shape)
    windows = (Window(top, top + PATCH_SIDE, left, left + PATCH_SIDE) for top in tops for left in lefts)
    return [raster.read(window.within(raster.window)) for window in windows]


def _vector_looks(path: Path, name: str) -> Iterator[LayerLook | Unused]:
    size = sum(file.stat().st_size for file in Source(path=path).files())
    is_small, suffix = size <= WHOLE_FILE_BYTES, path.suffix.lower()
    if not is_small and suffix not in INDEXED:
        raise _too_large(path)
    layers = [layer for layer, shape in pyogrio.list_layers(path) if shape] if suffix in (".gpkg", ".gdb") else []
    for layer in layers if len(layers) > 1 else [None]:
        try:
            look = _vector_look(Source(path=path, layer=layer), name, is_small)
            yield from _drawn_boundaries(look) or [look]
        except InputError as error:
            if not layer:
                raise
            yield Unused(f"{name} [{layer}]", error.problems[0])


def _drawn_boundaries(look: LayerLook) -> list[LayerLook]:
    """The layers of a drawing that are named as a boundary, without its frame, buildings and labels."""
    if look.path.suffix.lower() != ".dxf" or "Layer" not in look.table.columns or look.table.shapes is None:
        return []
    layers, is_label = look.table.peek("Layer"), (look.table.shapes.geom_type == "Point").to_numpy()
    names = [name for name in layers.unique() if re.search(POLYGON_NAMES["boundary"] + "|^jzx$", name.lower())]
    drawn = []
    for name in names if layers.nunique() > 1 else []:
        table = look.table.take((layers == name).to_numpy() & ~is_label)
        drawn.append(replace(_layer_look(Source(path=look.path), look.name, table, look.path), drawing_layer=name))
    return list(filter(has_area, drawn))


def _vector_look(source: Source, name: str, is_small: bool) -> LayerLook:
    if is_small:
        return _layer_look(source, name, read_features(source, None), source.path)
    frame = pyogrio.read_dataframe(source.path, layer=source.layer, max_features=FIRST_ROWS, force_2d=True)
    cells = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    table = Table(name, cells, pd.DataFrame({name: frame.index + 1}), shapes=frame.geometry)
    stated = pyogrio.read_info(source.path, layer=source.layer)
    look = _layer_look(source, name, table, source.path)
    return replace(look, rows=stated["features"], bounds=stated["total_bounds"] or look.bounds)


def _table_look(path: Path, name: str, scratch: Path) -> LayerLook:
    source, start = Source(path=path), read_bytes(path, TABLE_START_BYTES)
    if start.startswith(sheets.WORKBOOK_MARKS):
        if path.stat().st_size > WHOLE_FILE_BYTES:
            raise _too_large(path)
    elif len(start) == TABLE_START_BYTES:
        scratch.mkdir()
        source = Source(path=scratch / path.name)
        is_wide_encoding = start.startswith((b"\xff\xfe", b"\xfe\xff"))
        source.path.write_bytes(start if is_wide_encoding else start.rpartition(b"\n")[0])
    all_sheets = [] if is_registry(source) else sheets.read_sheets(source)
    table = _main_table(all_sheets, source) if all_sheets else read_registry(source)
    if table.shapes is None and has_shapes(table, source):
        with suppress(InputError):  # such as two pairs of coordinates
            table = shapes_of(table, source)[0]
    if all_sheets and table.shapes is not None and _lists_corners(table, path):
        with suppress(InputError):  # such as points that are not in their order
            table = join_corners(table)
    look = _layer_look(Source(path=path), name, table, source.path)
    texts = {cell for sheet in all_sheets for row in sheet.rows.values() for cell in row if isinstance(cell, str)}
    return replace(
        look,
        rows=look.rows if source.path == path else None,
        coordinate_headers=" ".join(coordinate_columns(table, source) or ()),
        sheets=[sheet.name for sheet in all_sheets],
        is_per_litre=any(map(PER_LITRE.search, texts)),
    )


def _lists_corners(table: Table, path: Path) -> bool:
    assert table.shapes is not None
    is_so_named = CORNERS.search(" ".join([path.stem, table.titles, *table.columns]))
    is_boundary = re.search(POLYGON_NAMES["boundary"], path.stem.lower()) and len(table.columns) <= 4
    has_points = (table.shapes.dropna().geom_type == "Point").all()
    return bool((is_so_named or is_boundary) and has_points and not pollutants_in(table))


def _main_table(all_sheets: list[sheets.Sheet], source: Source) -> Table:
    try:
        return table_of(
            all_sheets, source, lambda table: has_coordinates(table, source), lambda table: bool(pollutants_in(table))
        )
    except InputError:  # several sheets could be meant, as in a laboratory's report
        tables = []
        for sheet in all_sheets:
            with suppress(InputError):
                tables.append(find_table(sheet))
        if not tables:
            raise
        return max(tables, key=lambda table: (has_coordinates(table, source), len(table)))


def _layer_look(source: Source, name: str, table: Table, readable_copy: Path) -> LayerLook:
    look = LayerLook(
        path=source.path,
        name=name,
        layer=source.layer,
        description=table.titles,
        table=table,
        rows=len(table),
        dimension=None,
        readable_copy=readable_copy,
        is_per_litre=any(map(PER_LITRE.search, table.columns)),
    )
    if table.shapes is None or not len(points := table.shapes.get_coordinates().to_numpy()):
        return look
    shapes = table.shapes.dropna().to_numpy()
    dimension = int(np.median(shapely.get_dimensions(shapes)))
    stated = table.shapes.crs
    # GeoJSON is in degrees only by default, and a stray row must not stretch a table's bounds.
    has_crs = stated and "Undefined" not in stated.name and not (stated.is_geographic and np.abs(points).min() > 360)
    low, high = np.percentile(points, [0, 100] if dimension else [2, 98], axis=0, method="nearest")
    is_closed = dimension == 1 and len(shapes) <= 50
    return replace(
        look,
        dimension=dimension,
        crs=standard_form(stated.to_wkt()) if has_crs else None,
        bounds=(*low, *high),
        is_closed=is_closed and bool(shapely.is_closed(shapely.line_merge(shapely.union_all(shapes)))),
    )
