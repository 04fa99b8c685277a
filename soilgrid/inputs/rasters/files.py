"""Raster files, read a window at a time, with NaN for every kind of no-data."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
from affine import Affine
from pyproj import CRS
from rasterio.enums import MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import MemoryFile

from soilgrid.grid.crs import same_crs
from soilgrid.grid.outlines import to_pixels
from soilgrid.grid.raster import Raster
from soilgrid.grid.tiles import Window
from soilgrid.inputs.in_memory import InMemory
from soilgrid.inputs.places.coordinates import check_kind, prefix_shift
from soilgrid.inputs.places.systems import parse_system, system_of
from soilgrid.inputs.rasters.netcdf import read_variable
from soilgrid.inputs.rasters.nodata import Decoder, Packing
from soilgrid.inputs.rasters.stated_units import parse_unit
from soilgrid.inputs.source import Source, sidecar
from soilgrid.inputs.text import as_utf8
from soilgrid.messages import about, concerning, listed, note, problem, warn

SUFFIXES = (".tif", ".tiff", ".img", ".asc", ".nc", ".nc4", ".vrt", ".adf", ".bil", ".hgt", ".flt")
VERTICAL_UNITS = ("metre", "foot", "US survey foot")  # as GDAL copies them from a GeoTIFF's vertical CRS to its bands


@dataclass(frozen=True)
class Band:
    """A raster, and what its file says of the values."""

    raster: Raster
    unit: str = ""
    height_unit: str = ""  # of the vertical CRS, which speaks only for elevations
    month: int | None = None  # from 0
    scale: float = 1  # already applied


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
            "it cannot be read as a raster ({reason}). Check that the file is whole, or export it as GeoTIFF.",
            reason=reason,
        ) from None


def load_bands(source: Source) -> list[Band]:
    """Every band of a file, or of a folder of tiles; only one if `layer` is a band's number."""
    path = source.existing()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        files = _tiles_in(path) if path.is_dir() else []
        tiles = [_bands(file, source.but(path=file)) for file in files]
        bands = _joined(tiles, files, source) if files else _bands(path, source)
    return [replace(band, raster=band.raster.within_180()) for band in bands]


def _joined(tiles: list[list[Band]], files: list[Path], source: Source) -> list[Band]:
    if len({len(bands) for bands in tiles}) > 1:
        raise problem(source, "the tiles differ in their number of bands. Make them alike.")
    note(about(source, "{count} tiles are read as one raster.", count=len(files)))
    joined = []
    for parts in zip(*tiles, strict=True):
        units, heights = ({getattr(part, name) for part in parts} - {""} for name in ("unit", "height_unit"))
        if any(len({parse_unit(unit) or unit for unit in stated}) > 1 for stated in (units, heights)):
            both = listed(sorted(units | heights))
            raise problem(source, "the tiles state different units: {both}. Convert them to one.", both=both)
        raster = _mosaic([part.raster for part in parts], files, source)
        joined.append(
            replace(parts[0], raster=raster, unit=min(units, default=""), height_unit=min(heights, default=""))
        )
    return joined


def load_raster(source: Source) -> Raster:
    return load_band(source).raster


def load_band(source: Source) -> Band:
    bands = load_bands(source)
    if len(bands) > 1:
        example = f"{source.layer}:1" if source.layer else "1"
        raise problem(
            source,
            'it has {count} bands. Set layer to the number of the one to use, from 1, as in layer = "{example}".',
            count=len(bands),
            example=example,
        )
    return bands[0]


def _legible(path: Path, source: Source) -> str | Path:
    """The path; or a VRT of the file in UTF-8, if it has names in GBK, on which rasterio fails."""
    try:
        with _opened(path, source) as dataset:
            _ = dataset.crs, dataset.descriptions, dataset.units
        return path
    except UnicodeDecodeError:
        with MemoryFile(ext=".vrt") as memory:
            rasterio.shutil.copy(path.absolute(), memory.name, driver="VRT")
            return "\n".join(map(as_utf8, memory.read().splitlines()))


def _variable(path: Path, source: Source) -> tuple[str | Path, str, str | None]:
    """What GDAL opens, the name of the NetCDF variable if it is one, and the band that `layer` asks for."""
    name, layer = _legible(path, source), source.layer
    with _opened(name, source) as dataset:
        if dataset.count:
            tagged = dataset.tags(1).get("NETCDF_VARNAME", "")
            band = None if layer == tagged else layer and layer.removeprefix(f"{tagged}:")
            return name, tagged if dataset.driver == "netCDF" else "", band
        variables = {name.rpartition(":")[2].strip("/"): name for name in dataset.subdatasets}
    variables = {variable: name for variable, name in variables.items() if not variable.endswith(("_bnds", "_bounds"))}
    chosen, _, band = (layer or "").partition(":")
    if len(variables) == 1 and (not chosen or chosen.isdigit()):
        chosen, band = next(iter(variables)), chosen
    if chosen not in variables:
        raise problem(source, "set layer to one of: {variables}.", variables=listed(variables))
    if variables[chosen].lower().startswith("netcdf"):
        return f'NETCDF:"{path}":{chosen}', chosen, band
    return variables[chosen], "", band


def _bands_in_memory(given: InMemory, source: Source) -> list[Band]:
    import xarray as xr  # slow to load

    from soilgrid.inputs.rasters import data_arrays

    array = given.content
    if not isinstance(array, xr.DataArray):
        raise given.unfit()
    bands, own_crs = data_arrays.bands_of(array, source), data_arrays.crs_of_array(array)
    is_degrees = data_arrays.map_axes(array) != ("y", "x")
    wkt = own_crs.to_wkt() if own_crs else _implied_by_degrees(source) if is_degrees else None
    shape, packing = bands[0][0].values.shape, data_arrays.packing_of(array)
    transform, crs = _placed(data_arrays.transform_of(array, source), shape, wkt, source)
    unit, chosen = str(array.attrs.get("units", array.attrs.get("unit", ""))), []
    for number in _chosen(dict.fromkeys(range(1, len(bands) + 1)), source.layer, source):
        stored, month = bands[number - 1]
        raster = Raster(shape, transform, crs, Decoder(stored, shape, packing, source))
        chosen.append(Band(raster, unit, _height_unit(wkt), month, packing.scale))
    return chosen


def _bands(path: Path, source: Source) -> list[Band]:
    if isinstance(path, InMemory):
        return _bands_in_memory(path, source)
    name, variable_name, wanted = _variable(path, source)
    variable = read_variable(path, variable_name, source) if variable_name else None
    _warn_of_world_file(path, source)
    with _opened(name, source) as dataset:
        wkt = dataset.crs.to_wkt() if dataset.crs else None
        height_unit = _height_unit(wkt)
        if variable is None:
            transform, crs = _placed(dataset.transform, dataset.shape, wkt, source)
            numbers = [band for band in dataset.indexes if dataset.colorinterp[band - 1].name != "alpha"]
            numbers = _chosen({band: dataset.descriptions[band - 1] for band in numbers}, wanted, source)
            return [_band(name, number, dataset, transform, crs, height_unit, source) for number in numbers]
    shape, packing = variable.slices[0].shape, variable.packing
    wkt = wkt or (_implied_by_degrees(source) if variable.is_degrees else None)
    transform, crs = _placed(variable.transform, shape, wkt, source)
    return [
        Band(
            Raster(
                shape,
                transform,
                crs,
                Decoder(variable.slices[number - 1], shape, packing, source),
                variable.block_shape,
            ),
            variable.unit,
            height_unit,
            variable.months[number - 1],
            packing.scale,
        )
        for number in _chosen(dict.fromkeys(range(1, len(variable.slices) + 1)), wanted, source)
    ]


def _chosen(descriptions: dict[int, str | None], wanted: str | None, source: Source) -> list[int]:
    numbers = [number for number, text in descriptions.items() if not wanted or wanted in (str(number), text)]
    if not numbers:
        raise problem(
            source,
            "there is no band {wanted}. Set layer to a number from 1 to {count}.",
            wanted=wanted,
            count=len(descriptions),
        )
    return numbers


def _warn_of_world_file(path: Path, source: Source) -> None:
    """ArcGIS keeps later georeferencing in a .tfwx, which GDAL does not read."""
    if path.suffix and (file := sidecar(path, f".{path.suffix[1]}{path.suffix[-1]}wx".lower())):
        warn(
            about(
                source,
                "the georeferencing in {name} is not applied, so the raster may lie elsewhere than in ArcGIS. "
                "Export it there with Rectify or Copy Raster, and use the copy.",
                name=file.name,
            )
        )


def _implied_by_degrees(source: Source) -> str | None:
    """WGS 84 for bare longitudes and latitudes, unless `crs` is meant for this file."""
    with concerning(source):
        if source.crs and (source.crs_overrides or parse_system(source.crs).crs.is_geographic):
            return None
    note(about(source, "its longitudes and latitudes are taken as WGS 84."))
    return CRS(4326).to_wkt()


def _height_unit(wkt: str | None) -> str:
    crs = CRS(wkt) if wkt and "VERT" in wkt else None
    return next((axis.unit_name for axis in crs.axis_info if axis.direction == "up"), "") if crs else ""


def _placed(file_transform: Affine, shape: tuple[int, int], wkt: str | None, source: Source) -> tuple[Affine, CRS]:
    if file_transform.is_identity or file_transform.is_degenerate:
        raise problem(
            source, "it has no georeference. Put its world file beside it, or export it again with coordinates."
        )
    corner, centre = (
        rasterio.transform.xy(file_transform, 0, 0),
        rasterio.transform.xy(file_transform, shape[0] // 2, shape[1] // 2),
    )
    system = system_of(source, wkt, centre)
    if system.offset:
        raise problem(
            source, "a raster cannot be shifted back from {offset}. Give one in a real CRS.", offset=system.offset
        )
    check_kind(np.array([corner, centre]), system.crs, source)
    a, b, c, d, e, f = (system.scale * term for term in file_transform[:6])
    return Affine(a, b, c + prefix_shift(centre, system.crs, source), d, e, f), system.crs


def _band(
    name: str | Path, number: int, dataset: Any, transform: Affine, crs: CRS, height_unit: str, source: Source
) -> Band:
    index, tags = number - 1, dataset.tags() | dataset.tags(number)
    kind, scale = np.dtype(dataset.dtypes[index]), dataset.scales[index]
    packing = Packing.of(kind, scale, dataset.offsets[index], dataset.nodatavals[index], tags)
    stored = _Stored(name, number, MaskFlags.per_dataset in dataset.mask_flag_enums[index], source)
    unit = dataset.units[index] or ""
    if unit in VERTICAL_UNITS and dataset.driver == "GTiff" and height_unit in ("", unit):
        unit, height_unit = "", unit
    unit = unit or next((text for key, text in tags.items() if key.lower() in ("units", "unit")), "")
    read = Decoder(stored, dataset.shape, packing, source)
    return Band(Raster(dataset.shape, transform, crs, read, dataset.block_shapes[0]), unit, height_unit, None, scale)


@dataclass(frozen=True)
class _Stored:
    """Opens the file for each window: threads cannot share a dataset, and Windows would keep the file locked."""

    name: str | Path
    band: int
    has_mask: bool
    source: Source

    def __call__(self, window: Window) -> np.ndarray:
        extent = ((window.top, window.bottom), (window.left, window.right))
        with _opened(self.name, self.source) as dataset:
            values = dataset.read(self.band, window=extent).astype(float, copy=False)
            if self.has_mask:
                values[dataset.read_masks(self.band, window=extent) == 0] = np.nan
        return values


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
                "{file_name} is not on the same grid as {files_name}. Mosaic the tiles first, or build a VRT.",
                file_name=file.name,
                files_name=files[0].name,
            )
        if place in places:
            raise problem(
                source,
                "{name} covers the same ground as another file, so these are not tiles. Name one file.",
                name=file.name,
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
