"""GeoTIFF, GeoPackage and shapefile."""

import re
from collections.abc import Iterable
from pathlib import Path
from xml.sax.saxutils import escape

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
from rasterio.io import MemoryFile

from soilgrid.engine.cache import remembered
from soilgrid.grid.lattice import Cells
from soilgrid.outputs.findings import Findings
from soilgrid.outputs.scales import Scale
from soilgrid.outputs.tables import write_csv

CLASS_NO_DATA = 255
CELLS_AT_ONCE = 100_000  # a square takes far more memory than its values


@remembered
def _geotiff(cells: Cells, bands: dict[str, np.ndarray], unit: str, classes: Scale | None) -> bytes:
    """Through memory, because GDAL may not report a full disk."""
    grid, values = cells.grid, np.stack([cells.spread(band) for band in bands.values()])
    if classes:
        values = np.nan_to_num(values, nan=CLASS_NO_DATA).astype(np.uint8)
    profile = {"height": grid.shape[0], "width": grid.shape[1], "count": len(bands), "dtype": values.dtype}
    profile |= {"crs": grid.crs.to_wkt(), "transform": grid.transform, "nodata": CLASS_NO_DATA if classes else np.nan}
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
    cells: Cells, bands: dict[str, np.ndarray], path: Path, unit: str = "", classes: Scale | None = None
) -> None:
    """Cloud-optimised, in double precision, so that a value on a break stays on it. Classes are bytes with colours."""
    path.write_bytes(_geotiff(cells, bands, unit, classes))
    if classes:
        names = [""] * int(classes.bounds[0]) + [str(name) for name in classes.labels]
        listing = "".join(f"<Category>{escape(name)}</Category>" for name in names)
        text = (
            f'<PAMDataset><PAMRasterBand band="1"><CategoryNames>{listing}</CategoryNames></PAMRasterBand></PAMDataset>'
        )
        path.with_name(f"{path.name}.aux.xml").write_text(text, encoding="utf-8")


def write_layer(layer: gpd.GeoDataFrame, path: Path, name: str, *, append: bool = False) -> None:
    taken = {str(column).lower() for column in layer.columns}
    own = {
        "FID": next(fid for fid in ("fid", *(f"gpkg_fid_{number}" for number in range(len(taken)))) if fid not in taken)
    }
    # Version 1.2 opens without a warning in older QGIS and ArcGIS.
    pyogrio.write_dataframe(
        layer, path, layer=name, driver="GPKG", dataset_options={"VERSION": "1.2"}, layer_options=own, append=append
    )


def write_geopackage(found: Findings, path: Path) -> None:
    cells = found.cells
    for start in range(0, len(cells) * bool(found.values), CELLS_AT_ONCE):
        part = slice(start, start + CELLS_AT_ONCE)
        frame = Cells(cells.grid, cells.row[part], cells.col[part], cells.area_km2[part]).to_frame()
        frame["cell_id"] += start
        columns = {name: found.values[name][part] for name in found.grid_names}
        whole = {name: "Int32" for name in columns if found.scale(name).categorical}
        write_layer(frame.join(pd.DataFrame(columns).astype(whole)), path, "cells", append=start > 0)
    write_layer(
        gpd.GeoDataFrame({"name": [found.name]}, geometry=[found.outline], crs=found.cells.crs), path, "boundary"
    )
    if found.sites is not None:
        write_layer(found.sites, path, "sites")
        write_layer(found.sites.set_geometry(found.sites.representative_point()), path, "site_points")
    for name, layer in found.vectors.items():
        write_layer(layer, path, name)


def short_names(names: Iterable[str]) -> dict[str, str]:
    """Field names that a shapefile can hold. Those that already fit are kept.

    >>> short_names(["density_km_km2", "density_km", "名称", "2020 pop"])
    {'density_km_km2': 'density__2', 'density_km': 'density_km', '名称': 'field', '2020 pop': 'f2020_pop'}
    """
    wanted = {
        name: re.sub(r"^(?=\d)", "f", re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")) or "field" for name in names
    }
    short: dict[str, str] = {}
    for name in sorted(wanted, key=lambda name: wanted[name][:10] != name):
        tries = (wanted[name][: 10 - len(end)] + end for end in ["", *(f"_{number}" for number in range(2, 999))])
        short[name] = next(text for text in tries if text.lower() not in map(str.lower, short.values()))
    return {name: short[name] for name in wanted}


def write_shapefile(layer: gpd.GeoDataFrame, path: Path) -> None:
    """With NAME.fields.csv, the key to the field names, if any had to change."""
    short = short_names(name for name in layer.columns if name != layer.geometry.name)
    pyogrio.write_dataframe(layer.rename(columns=short), path, driver="ESRI Shapefile", encoding="UTF-8")
    if any(name != field for name, field in short.items()):
        write_csv(pd.DataFrame({"field": short.values(), "name": list(short)}), path.with_suffix(".fields.csv"))
