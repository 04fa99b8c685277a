"""Raster files, read a window at a time, with NaN for every kind of no-data."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from affine import Affine
from rasterio.enums import MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from soilgrid.grid.crs import same_crs
from soilgrid.grid.outlines import to_pixels
from soilgrid.grid.raster import Raster
from soilgrid.grid.tiles import Window
from soilgrid.inputs.coordinates import check_kind, prefix_shift
from soilgrid.inputs.source import Source
from soilgrid.inputs.systems import system_of
from soilgrid.messages import about, listed, note, problem, warn

SUFFIXES = (".tif", ".tiff", ".img", ".asc", ".nc", ".nc4", ".vrt", ".adf", ".bil", ".hgt", ".flt")
SENTINELS = (-9999, -99999, -999999, -32768, -32767, -2147483648, -2147483647)
HUGE = 1e20


def is_raster(source: Source) -> bool:
    path = source.existing()
    return bool(_tiles_in(path)) or (path / "hdr.adf").exists() if path.is_dir() else path.suffix.lower() in SUFFIXES


def _tiles_in(folder: Path) -> list[Path]:
    return sorted(file for file in folder.iterdir() if file.suffix.lower() in set(SUFFIXES) - {".adf", ".vrt"})


@contextmanager
def _opened(name: str | Path, source: Source) -> Iterator[Any]:
    try:
        with rasterio.open(name) as dataset:
            yield dataset
    except RasterioError as error:
        reason = str(error.__cause__ or error)[:200]
        raise problem(
            source,
            f"it cannot be read as a raster ({reason}). Check that the file is whole, or export it as GeoTIFF.",
            f"无法作为栅格读取（{reason}）。请确认文件完整，或导出为 GeoTIFF。",
        ) from None


def load_bands(source: Source) -> list[Raster]:
    """Every band of a file, or of a folder of tiles; only one if `layer` is a band's number."""
    path = source.existing()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        if not (path.is_dir() and (files := _tiles_in(path))):
            return _bands(path, source)
        tiles = [_bands(file, source.but(path=file)) for file in files]
    if len({len(bands) for bands in tiles}) > 1:
        raise problem(
            source, "the tiles differ in their number of bands. Make them alike.", "各分幅的波段数不同。请统一。"
        )
    note(about(source, f"{len(files)} tiles are read as one raster.", f"{len(files)} 个分幅按一幅栅格读取。"))
    return [_mosaic(list(band), files, source) for band in zip(*tiles, strict=True)]


def load_raster(source: Source) -> Raster:
    bands = load_bands(source)
    if len(bands) > 1:
        raise problem(
            source,
            f"it has {len(bands)} bands. Set layer to the number of the one to use, from 1.",
            f"共有 {len(bands)} 个波段。请用 layer 指定波段号（从 1 起）。",
        )
    return bands[0]


def _variable(path: Path, source: Source) -> str | Path:
    with _opened(path, source) as dataset:
        if dataset.count:
            return path
        variables = {name.rpartition(":")[2].strip("/"): name for name in dataset.subdatasets}
    variables = {short: name for short, name in variables.items() if not short.endswith(("_bnds", "_bounds"))}
    chosen = source.layer or (next(iter(variables)) if len(variables) == 1 else None)
    if chosen not in variables:
        raise problem(
            source, f"set layer to one of: {listed(variables)}.", f"请用 layer 指定变量，可选：{listed(variables)}。"
        )
    return f'NETCDF:"{path}":{chosen}' if variables[chosen].lower().startswith("netcdf") else variables[chosen]


def _bands(path: Path, source: Source) -> list[Raster]:
    name = _variable(path, source)
    with _opened(name, source) as dataset:
        if dataset.transform.is_identity or dataset.transform.is_degenerate:
            raise problem(
                source,
                "it has no georeference. Put its world file beside it, or export it again with coordinates.",
                "没有地理参考。请附上坐标文件（如 .tfw），或重新导出带坐标的栅格。",
            )
        centre = dataset.xy(dataset.height // 2, dataset.width // 2)
        system = system_of(source, dataset.crs.to_wkt() if dataset.crs else None, centre)
        if system.offset:
            raise problem(
                source,
                f"a raster cannot be shifted back from {system.offset}. Give one in a real CRS.",
                f"栅格无法由 {system.offset} 纠偏。请提供真实坐标系下的栅格。",
            )
        check_kind(np.array([dataset.xy(0, 0), centre]), system.crs, source)
        a, b, c, d, e, f = (system.scale * term for term in dataset.transform[:6])
        transform = Affine(a, b, c + prefix_shift(centre, system.crs, source), d, e, f)
        bands = [band for band in dataset.indexes if dataset.colorinterp[band - 1].name != "alpha"]
        if source.layer and name == path and source.layer != dataset.tags(1).get("NETCDF_VARNAME"):
            bands = [band for band in bands if source.layer in (str(band), dataset.descriptions[band - 1])]
            if not bands:
                raise problem(
                    source,
                    f"there is no band {source.layer}. Set layer to a number from 1 to {dataset.count}.",
                    f"没有波段 {source.layer}。layer 应为 1 至 {dataset.count}。",
                )
        return [
            Raster(dataset.shape, transform, system.crs, _Band(name, band, dataset, source), dataset.block_shapes[0])
            for band in bands
        ]


class _Band:
    """Opens the file for each window: threads cannot share a dataset, and Windows would keep the file locked."""

    def __init__(self, name: str | Path, band: int, dataset: Any, source: Source) -> None:
        self.name, self.band, self.source = name, band, source
        self.scale, self.offset = dataset.scales[band - 1], dataset.offsets[band - 1]
        self.has_mask = MaskFlags.per_dataset in dataset.mask_flag_enums[band - 1]
        self.kind = np.dtype(dataset.dtypes[band - 1])
        declared = [dataset.nodatavals[band - 1], *source.nodata]
        self.nodata = [float(value) for value in declared if isinstance(value, int | float) and not np.isnan(value)]
        if (self.scale, self.offset) != (1, 0):
            rule = f"× {self.scale:g} + {self.offset:g}"
            note(about(source, f"stored values are unpacked as {rule}.", f"存储值已按 {rule} 还原。"))

    def __call__(self, window: Window) -> np.ndarray:
        extent = ((window.top, window.bottom), (window.left, window.right))
        with _opened(self.name, self.source) as dataset:
            stored = dataset.read(self.band, window=extent)
            values = stored.astype(float)
            if self.has_mask:
                values[dataset.read_masks(self.band, window=extent) == 0] = np.nan
        low, high = float(np.fmin.reduce(stored, axis=None)), float(np.fmax.reduce(stored, axis=None))
        for nodata in self.nodata:
            if self.kind.kind == "f":
                with np.errstate(over="ignore"):
                    nodata = float(self.kind.type(nodata))
            if low <= nodata <= high:
                np.putmask(values, stored == nodata, np.nan)
        if low <= max(SENTINELS) or high >= HUGE:
            self._mask_undeclared(values)
        return values if (self.scale, self.offset) == (1, 0) else values * self.scale + self.offset

    def _mask_undeclared(self, values: np.ndarray) -> None:
        if np.fmin.reduce(values, axis=None) > max(SENTINELS) and np.fmax.reduce(values, axis=None) < HUGE:
            return
        # Packed integers use their whole range, so only the very ends of it can be sentinels.
        packed = self.kind.kind == "i" and self.scale != 1 and self.offset != 0
        odd = np.isin(values, [-32768] if packed else SENTINELS) | (np.abs(values) >= HUGE)
        for value in np.unique(values[odd])[:3]:
            warn(
                about(
                    self.source,
                    f"{value:.6g} is not declared as no-data, but is read as such. Set nodata to confirm it.",
                    f"{value:.6g} 未声明为无数据值，已按无数据处理。请设置 nodata 加以确认。",
                )
            )
        values[odd] = np.nan


def _mosaic(tiles: list[Raster], files: list[Path], source: Source) -> Raster:
    first, places = tiles[0], []
    for tile, file in zip(tiles, files, strict=True):
        rows, cols = tile.shape
        corners = to_pixels(*tile.position(np.array([0, cols]), np.array([0, rows])), first.transform)
        (left, top), (right, bottom) = corners.round().astype(int).tolist()
        place = Window(top, bottom, left, right)
        if (
            not same_crs(tile.crs, first.crs)
            or np.abs(corners - corners.round()).max() > 0.02
            or place.shape != tile.shape
        ):
            raise problem(
                source,
                f"{file.name} is not on the same grid as {files[0].name}. Mosaic the tiles first, or build a VRT.",
                f"{file.name} 与 {files[0].name} 的网格不一致。请先镶嵌，或建立 VRT。",
            )
        if place in places:
            raise problem(
                source,
                f"{file.name} covers the same ground as another file, so these are not tiles. Name one file.",
                f"{file.name} 与另一文件范围相同，不是分幅。请指定单个文件。",
            )
        places.append(place)
    edges = np.array(places)
    whole = Window(int(edges[:, 0].min()), int(edges[:, 1].max()), int(edges[:, 2].min()), int(edges[:, 3].max()))
    places = [place.relative_to(whole) for place in places]

    def read(window: Window) -> np.ndarray:
        values = np.full(window.shape, np.nan)
        for tile, place in zip(tiles, places, strict=True):
            if (shared := window.within(place)).size:
                part = values[shared.relative_to(window).slices]
                np.copyto(part, tile.read(shared.relative_to(place)), where=np.isnan(part))
        return values

    return replace(first, shape=whole.shape, transform=first.transform_of(whole), read=read)
