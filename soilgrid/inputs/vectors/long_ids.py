"""Whole numbers of a vector file that are too long for a float, such as the 18 digits of a parcel's BSM."""

from pathlib import Path
from typing import Any

import pandas as pd
import pyogrio

EXACT_UP_TO = 2**53


def with_whole_ids(frame: pd.DataFrame, path: Path, layer: str, encoding: str | None) -> pd.DataFrame:
    """pyogrio reads integers as floats if one is blank, and GDAL does if a shapefile's field is wide."""
    long = [name for name in frame if frame[name].dtype == float and (frame[name].abs() >= EXACT_UP_TO).any()]
    if not long:
        return frame
    options: dict[str, Any] = {"layer": layer, "encoding": encoding}
    if (path.is_dir() and (path / f"{layer}.shp").exists()) or path.suffix.lower() == ".shp":
        options["ADJUST_TYPE"] = "YES"
    info = pyogrio.read_info(path, **options)
    options |= {"read_geometry": False, "fid_as_index": True}
    for name, kind in zip(info["fields"], info["dtypes"], strict=True):
        if name in long and kind == "int64":
            quoted = name.replace('"', '""')
            every = pyogrio.read_dataframe(path, columns=[name], **options)
            filled = pyogrio.read_dataframe(path, columns=[name], where=f'"{quoted}" IS NOT NULL', **options)
            if every.index.is_unique:
                frame[name] = filled[name].astype("Int64").reindex(every.index).array
    return frame
