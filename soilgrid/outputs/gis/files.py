"""GeoTIFF, GeoPackage and shapefile."""

import re
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.sax.saxutils import escape

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError
from pyogrio.util import vsi_path
from rasterio.io import MemoryFile

from soilgrid.engine.cache import cached
from soilgrid.grid.lattice import Cells
from soilgrid.messages import about, listed, warn
from soilgrid.outputs.names import CONTROL, column_names, free_name, ids_as_text, layer_name
from soilgrid.outputs.tables import write_csv

if TYPE_CHECKING:  # a single step needs neither, and they load matplotlib
    from soilgrid.outputs.figures.scales import Scale
    from soilgrid.outputs.findings import Findings

CLASS_NO_DATA = 255
DBF_TEXT_BYTES = 254


@cached
def _geotiff(cells: Cells, bands: dict[str, np.ndarray], unit: str, classes: "Scale | None") -> bytes:
    """Through memory, because GDAL may not report a full disk."""
    grid, values = cells.grid, np.stack([cells.spread(band) for band in bands.values()])
    if classes:
        values = np.nan_to_num(values, nan=CLASS_NO_DATA).astype(np.uint8)
    profile = {"height": grid.shape[0], "width": grid.shape[1], "count": len(bands), "dtype": values.dtype}
    profile |= {"crs": grid.crs.to_wkt(), "transform": grid.transform, "nodata": CLASS_NO_DATA if classes else np.nan}
    profile["blocksize"] = 512 if max(grid.shape) > 128 else 128  # a block is compressed whole, however empty
    with MemoryFile() as memory:
        with memory.open(
            driver="COG", compress="deflate", level=1, overview_resampling="nearest", **profile
        ) as dataset:
            dataset.write(values)
            dataset.descriptions, dataset.units = tuple(bands), (unit,) * len(bands)
            if classes:
                colours = [(*bytes.fromhex(colour[1:]), 255) for colour in classes.colours]
                dataset.write_colormap(1, dict(zip(map(int, classes.bounds), colours, strict=True)))
                dataset.update_tags(
                    1, **{f"CLASS_{v:g}": str(name) for v, name in zip(classes.bounds, classes.labels, strict=True)}
                )
        return memory.read()


def write_geotiff(
    cells: Cells, bands: dict[str, np.ndarray], path: Path, unit: str = "", classes: "Scale | None" = None
) -> None:
    """Cloud-optimised, in double precision, so that a value on a break stays on it. Classes are bytes with colours."""
    path.write_bytes(_geotiff(cells, bands, unit, classes))
    if classes:
        names = [""] * int(classes.bounds[0]) + [str(name) for name in classes.labels]
        listing = "".join(f"<Category>{escape(CONTROL.sub(' ', name))}</Category>" for name in names)
        text = (
            f'<PAMDataset><PAMRasterBand band="1"><CategoryNames>{listing}</CategoryNames></PAMRasterBand></PAMDataset>'
        )
        path.with_name(f"{path.name}.aux.xml").write_text(text, encoding="utf-8")


@contextmanager
def _for_gdal(path: Path) -> Iterator[Path]:
    """Where to write it. pyogrio takes a path with ! or ; in it for a URL, and would write somewhere else."""
    path = path.absolute()
    try:
        if vsi_path(str(path)) == str(path) and str(path).isprintable():
            yield path
            return
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            yield Path(scratch) / f"draft{path.suffix}"
            for draft in Path(scratch).iterdir():
                shutil.copyfile(draft, path.with_suffix(draft.suffix))
    except (DataSourceError, DataLayerError) as error:
        raise OSError(str(error)) from None


def _stored_names(given: list[Any], name: str) -> dict[Any, str]:
    names = dict(zip(given, column_names(given), strict=True))
    if pairs := listed(f"{old!r} → {new}" for old, new in names.items() if old != new):
        warn(
            about(
                name,
                "a GeoPackage cannot hold these column names as they are, so they are changed: {pairs}.",
                pairs=pairs,
            )
        )
    return names


def _options(name: str, columns: Collection[str]) -> dict[str, Any]:
    reserved = {"FID": free_name("fid", columns), "GEOMETRY_NAME": free_name("geom", columns)}
    # Version 1.2 opens without a warning in older QGIS and ArcGIS.
    return {"layer": name, "driver": "GPKG", "dataset_options": {"VERSION": "1.2"}, "layer_options": reserved}


def _write_layer(layer: gpd.GeoDataFrame, path: Path, name: str) -> None:
    names = _stored_names([column for column in layer.columns if column != layer.geometry.name], name)
    pyogrio.write_dataframe(layer.rename(columns=names), path, **_options(name, names.values()))


def _write_cells(findings: "Findings", path: Path) -> None:
    from soilgrid.outputs.gis.cell_columns import cells_table, numbers  # a single step does not need Arrow

    cells, (x, y) = findings.cells, findings.cells.centres.T
    columns = {"cell_id": np.arange(1, len(cells) + 1), "x": x, "y": y, "area_km2": cells.area_km2}
    columns = {name: numbers(values) for name, values in columns.items()}
    for name in findings.grid_names:
        columns[name] = numbers(findings.values[name], as_classes=findings.scale(name).categorical)
    names = _stored_names(list(columns), "cells")
    options, code = _options("cells", names.values()), cells.crs.to_epsg()
    geometry_name = options["layer_options"]["GEOMETRY_NAME"]
    table = cells_table(cells, {names[name]: column for name, column in columns.items()}, geometry_name)
    crs = f"EPSG:{code}" if code else cells.crs.to_wkt("WKT1_GDAL")
    pyogrio.write_arrow(table, path, geometry_name=geometry_name, geometry_type="Polygon", crs=crs, **options)


def write_lone_layer(layer: gpd.GeoDataFrame, path: Path) -> None:
    """A GeoPackage with one layer, named after the file."""
    with _for_gdal(path) as draft:
        _write_layer(layer, draft, layer_name(path.stem))


def write_geopackage(findings: "Findings", path: Path) -> None:
    with _for_gdal(path) as draft:
        _write_layers(findings, draft)


def _write_layers(findings: "Findings", path: Path) -> None:
    if findings.values:
        _write_cells(findings, path)
    _write_layer(
        gpd.GeoDataFrame({"name": [findings.name]}, geometry=[findings.outline], crs=findings.cells.crs),
        path,
        "boundary",
    )
    if findings.sites is not None:
        _write_layer(findings.sites, path, "sites")
        _write_layer(findings.sites.set_geometry(findings.sites.representative_point()), path, "site_points")
    for name, layer in findings.vectors.items():
        _write_layer(layer, path, name)


def short_names(names: Iterable[str]) -> dict[str, str]:
    """Field names that a shapefile can hold. Those that already fit are kept.

    >>> short_names(["density_km_km2", "density_km", "名称", "2020 pop"])
    {'density_km_km2': 'density__2', 'density_km': 'density_km', '名称': 'field', '2020 pop': 'f2020_pop'}
    """
    wanted = {
        name: re.sub(r"^(?=\d)", "f", re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")) or "field" for name in names
    }
    shortened: dict[str, str] = {}
    for name in sorted(wanted, key=lambda name: wanted[name][:10] != name):
        shortened[name] = free_name(wanted[name], shortened.values(), 10)
    return {name: shortened[name] for name in wanted}


def _for_dbf(column: pd.Series, place: str) -> pd.Series:
    """Long ids as text, and long text cut between characters."""
    column = ids_as_text(column)
    if column.dtype.kind != "O":
        return column
    is_long = column.map(lambda cell: isinstance(cell, str) and len(cell.encode()) > DBF_TEXT_BYTES).to_numpy(bool)
    if not is_long.any():
        return column
    rows = listed(np.flatnonzero(is_long) + 1, 5)
    warn(
        about(
            place,
            "{name} is cut to a shapefile's {dbf_text_bytes} bytes in rows {rows}. A .gpkg keeps it whole.",
            name=column.name,
            dbf_text_bytes=DBF_TEXT_BYTES,
            rows=rows,
        )
    )
    column = column.astype(object)
    column[is_long] = [text.encode()[:DBF_TEXT_BYTES].decode(errors="ignore") for text in column[is_long]]
    return column


def write_shapefile(layer: gpd.GeoDataFrame, path: Path) -> None:
    """With NAME.fields.csv, the key to the field names, if any had to change."""
    shortened = short_names(name for name in layer.columns if name != layer.geometry.name)
    layer = layer.copy()
    for name in shortened:
        layer[name] = _for_dbf(layer[name], path.name)
    with _for_gdal(path) as draft:
        pyogrio.write_dataframe(layer.rename(columns=shortened), draft, driver="ESRI Shapefile", encoding="UTF-8")
    if any(name != field for name, field in shortened.items()):
        write_csv(pd.DataFrame({"field": shortened.values(), "name": list(shortened)}), path.with_suffix(".fields.csv"))
