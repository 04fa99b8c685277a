"""Tables, layers and rasters that a script gives in place of files."""

import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NoReturn, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import rasterio.crs

from soilgrid.engine.files import Digests
from soilgrid.engine.fingerprint import Digested, fingerprint
from soilgrid.messages import InputError, problem

if TYPE_CHECKING:
    import xarray as xr

Content: TypeAlias = "pd.DataFrame | xr.DataArray | xr.Dataset"

PACKING = ("scale_factor", "add_offset", "dtype", "grid_mapping")  # what counts of a DataArray's encoding


class InMemory(Digested):
    """Stands where an input's path does, and answers what the readers ask of a path. Its `name` is its key.

    It is no dataclass, since pydantic would take one apart when it dumps a study.
    """

    def __init__(self, name: str, content: Content) -> None:
        self.name, self.content = name, content
        self.sha256 = fingerprint(_identity(content), Digests())

    def __repr__(self) -> str:
        return f"<{type(self.content).__name__}>"

    def __str__(self) -> str:
        return self.name

    @property
    def suffix(self) -> str:
        """Of the files that are read as it is."""
        if isinstance(self.content, gpd.GeoDataFrame):
            return ".gpkg"
        return ".csv" if isinstance(self.content, pd.DataFrame) else ".tif"

    def exists(self) -> bool:
        return True

    def is_dir(self) -> bool:
        return False

    def open(self, *arguments: object, **options: object) -> NoReturn:
        raise self.unfit()

    read_bytes = read_text = resolve = open

    def unfit(self) -> InputError:
        return problem(
            self.name,
            "a {kind} cannot be used here. Give a GeoDataFrame for shapes, a DataFrame for a table, a DataArray for a "
            "raster, and a path for any other file.",
            kind=type(self.content).__name__,
        )

    def frame(self) -> pd.DataFrame:
        """With a named index as a column, and text for the names of columns."""
        frame = self.content
        if not isinstance(frame, pd.DataFrame):
            raise self.unfit()
        if frame.columns.nlevels > 1 or frame.columns.map(str).has_duplicates:
            raise problem(self.name, "give each column one name of its own.")
        if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
            frame = frame.rename_axis("date")
        if levels := [name for name in frame.index.names if name is not None and name not in frame.columns]:
            frame = frame.reset_index(levels)
        return frame.reset_index(drop=True).rename(columns=str)

    def rows(self) -> dict[int, list[Any]]:
        """As a workbook has them. The header is row 0, so that rows count from 1 like the features of a layer."""
        frame = self.frame()
        cells = pd.DataFrame(frame).select_dtypes(exclude="geometry") if self.suffix == ".gpkg" else pd.DataFrame(frame)
        body = cells.astype(object).where(cells.notna(), "").to_numpy().tolist()
        return dict(enumerate([list(cells.columns), *body]))

    def features(self) -> gpd.GeoDataFrame:
        frame = self.frame()
        if not isinstance(frame, gpd.GeoDataFrame) or frame.active_geometry_name not in frame.columns:
            raise self.unfit()
        categories = dict.fromkeys(frame.select_dtypes("category"), object)
        return frame.astype(categories).set_geometry(frame.geometry.force_2d())


def study_keys(given: Any, keys: tuple[str | int, ...] = ()) -> Any:
    """A script's mapping as a study file would give it, with each table, layer and raster as an `InMemory`."""
    match given:
        case gpd.GeoSeries():
            return study_keys(given.to_frame("geometry"), keys)
        case _ if isinstance(given, pd.DataFrame) or _is_of_xarray(given):
            return InMemory(_place(keys), given)
        case pyproj.CRS() | rasterio.crs.CRS():
            return given.to_string()
        case Mapping():
            return {name: study_keys(value, (*keys, str(name))) for name, value in given.items()}
        case list() | tuple():
            return [study_keys(value, (*keys, number)) for number, value in enumerate(given, 1)]
        case np.ndarray() | np.generic():
            return given.tolist()
    return given


def _is_of_xarray(given: object) -> bool:
    """Without loading xarray, which is slow: a script that has such an array has loaded it."""
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(given, xarray.DataArray | xarray.Dataset)


def _place(keys: tuple[str | int, ...]) -> str:
    """
    >>> _place(("pollutant", "Cd", "concentration")), _place(("sensitive_sites", 2, "path"))
    ('[pollutant.Cd] concentration', '[sensitive_sites] #2')
    """
    steps = [f"#{key}" if isinstance(key, int) else key for key in keys if key != "path"]
    depth = 2 if steps[:1] == ["pollutant"] else 1
    return " ".join([f"[{'.'.join(steps[:depth])}]", *steps[depth:]])


def _identity(content: Content) -> object:
    """All that decides how it is read, and nothing of where it came from."""
    if isinstance(content, pd.DataFrame):
        geometry = content.active_geometry_name if isinstance(content, gpd.GeoDataFrame) else None
        return content, list(content.index.names), geometry
    import xarray as xr

    if isinstance(content, xr.Dataset):
        return None  # no reader takes one
    coordinates = {str(name): (axis.dims, axis.to_numpy(), axis.attrs) for name, axis in content.coords.items()}
    packing = [content.encoding.get(name) for name in PACKING]
    return content.to_numpy(), content.dims, sorted(coordinates.items()), content.attrs, packing
