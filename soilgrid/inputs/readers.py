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
    r"""The table in a text file or workbook, without its titles, totals and notes.

    >>> _ = Path("wells.csv").write_text("Wells in May\nwell,depth\nW1,12\nW2,7\n")
    >>> read_table("wells.csv")["well"].tolist()
    ['W1', 'W2']
    """
    return load_table(_source(path, keys)).to_frame()


def read_layer(
    path: str | Path, *, shapes: Literal["lines", "polygons"] | None = None, **keys: Any
) -> gpd.GeoDataFrame:
    r"""A vector file, or a table with coordinates. With `shapes="polygons"`, closed lines become polygons.

    >>> _ = Path("schools.csv").write_text("name,lon,lat\nEast,114.25,30.5\n")
    >>> read_layer("schools.csv", crs="EPSG:4490").geometry[0].wkt
    'POINT (114.25 30.5)'
    """
    dimensions = {None: None, "lines": LINES, "polygons": POLYGONS}
    require_known("shapes", [shapes], dimensions)
    return load_layer(_source(path, keys), dimensions[shapes]).to_frame()


def read_raster(path: str | Path, **keys: Any) -> Raster:
    r"""One band of a raster file or a folder of tiles, for `zonal` and `cover`. Nothing is read until it is needed.

    >>> _ = Path("dem.asc").write_text("ncols 3\nnrows 2\nxllcorner 5e5\nyllcorner 3e6\ncellsize 30\n4 5 6\n7 8 9\n")
    >>> read_raster("dem.asc", crs="EPSG:4547").shape
    (2, 3)
    """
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
    r"""Points with a column in mg/kg for each pollutant: those listed, those mapped to columns, or all known ones.

    The keys are those of [samples], so `path` may be a list, and `locations` a second file.

    >>> _ = Path("lab.csv").write_text("lon,lat,Cd (ug/kg)\n114.2,30.5,450\n114.3,30.6,<60\n")
    >>> read_samples("lab.csv", crs="EPSG:4490")["Cd"].round(6).tolist()
    [0.45, 0.03]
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
    r"""The rose of a station's records or of a frequency table. The keys are those of [wind].

    >>> _ = Path("wind.csv").write_text("direction,speed (m/s)\n90,2\n90,4\n90,3\n180,5\n")
    >>> float(read_wind("wind.csv").coefficient[4])  # from the east: 3/4 of the records, over 3 m/s
    0.25
    """
    return load_wind(_source(path, keys, WindSource))
