"""The readers for scripts. Their keywords are the keys of an input in a study file: crs, layer, sheet, where..."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, get_args

import geopandas as gpd
import pandas as pd

from soilgrid.grid.raster import Raster
from soilgrid.inputs.laboratory.source import SampleSource
from soilgrid.inputs.rasters.files import load_raster
from soilgrid.inputs.source import Source
from soilgrid.inputs.tables.files import load_table
from soilgrid.inputs.tables.samples import Rule, pollutant_column, pollutants_in, read_concentrations
from soilgrid.inputs.validation import validate
from soilgrid.inputs.vectors.layers import LINES, POINTS, POLYGONS, load_layer
from soilgrid.inputs.weather.wind import WindSource, load_wind
from soilgrid.messages import require_known
from soilgrid.models.wind import WindRose
from soilgrid.standards.pollutants import canonical


def _source(path: str | Path | Sequence[str | Path], keys: dict[str, Any], model: Any = Source) -> Any:
    crs = {} if keys.get("crs") is None else {"crs": str(keys["crs"])}
    return validate(model, {"path": path, **keys, **crs}, Path(path if isinstance(path, str | Path) else path[0]).name)


def read_table(path: str | Path, **keys: Any) -> pd.DataFrame:
    """The table in a text file or workbook, without its titles, totals and notes."""
    return load_table(_source(path, keys)).to_frame()


def read_layer(
    path: str | Path, *, shapes: Literal["lines", "polygons"] | None = None, **keys: Any
) -> gpd.GeoDataFrame:
    """A vector file, or a table with coordinates. With `shapes="polygons"`, closed lines become polygons."""
    dimensions = {None: None, "lines": LINES, "polygons": POLYGONS}
    require_known("shapes", [shapes], dimensions)
    return load_layer(_source(path, keys), dimensions[shapes]).to_frame()


def read_raster(path: str | Path, **keys: Any) -> Raster:
    """One band of a raster file or a folder of tiles, for `zonal` and `cover`. Nothing is read until it is needed."""
    return load_raster(_source(path, keys))


def read_samples(
    path: str | Path | Sequence[str | Path],
    pollutants: Sequence[str] | Mapping[str, str] | None = None,
    *,
    non_detects: Rule = "half",
    detection_limits: Mapping[str, float] | None = None,
    negative_is_non_detect: bool = False,
    **keys: Any,
) -> gpd.GeoDataFrame:
    """Points with a column in mg/kg for each pollutant: those listed, those mapped to columns, or all known ones.

    The keys are those of [samples], so `path` may be a list, and `locations` a second file.
    """
    require_known("non_detects", [non_detects], get_args(Rule))
    source = _source(path, keys, SampleSource)
    table = load_layer(source, POINTS)
    limits = {canonical(name): limit for name, limit in (detection_limits or {}).items()}
    columns = {}
    for name in [pollutants] if isinstance(pollutants, str) else pollutants or pollutants_in(table):
        given = pollutants[name] if isinstance(pollutants, Mapping) else None
        columns[canonical(name)] = read_concentrations(
            table,
            pollutant_column(table, name, given, "pollutants"),
            default_unit=source.unit,
            rule=non_detects,
            detection_limit=limits.get(canonical(name)),
            negative_is_non_detect=negative_is_non_detect,
        ).mg_kg
    return gpd.GeoDataFrame(columns, geometry=table.shapes)


def read_wind(path: str | Path, **keys: Any) -> WindRose:
    """The rose of a station's records or of a frequency table. The keys are those of [wind]."""
    return load_wind(_source(path, keys, WindSource))
