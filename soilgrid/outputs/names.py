"""Names and ids in the forms that file formats can hold."""

import re
from collections.abc import Collection, Iterable
from itertools import count

import pandas as pd

CONTROL = re.compile("[\x00-\x1f\x7f]")
LONG_ID = 10**15  # Excel, and ArcGIS in a shapefile, keep 15 digits of a number


def free_name(wanted: str, taken: Collection[str], longest: int | None = None) -> str:
    """One that differs from all those taken by more than its case.

    >>> free_name("geom", ["Geom", "geom_2"]), free_name("balance", ["BALAN"], 5)
    ('geom_3', 'bal_2')
    """
    lowered = {name.lower() for name in taken}
    endings = (f"_{number}" if number > 1 else "" for number in count(1))
    tries = (wanted[: longest - len(ending) if longest else None] + ending for ending in endings)
    return next(name for name in tries if name.lower() not in lowered)


def column_names(names: Iterable[object]) -> list[str]:
    """For a GeoPackage, which takes names that differ in case for one.

    >>> column_names(["NAME", "name", "name_2", "a\\nb", ""])
    ['NAME', 'name_3', 'name_2', 'a b', 'field']
    """
    wanted, chosen = [CONTROL.sub(" ", str(name)) or "field" for name in names], list[str]()
    for name in wanted:
        chosen.append(name if free_name(name, chosen) == name else free_name(name, chosen + wanted))
    return chosen


def layer_name(stem: str) -> str:
    """
    >>> [layer_name(stem) for stem in ("结果", "(1)结果", "gpkg_zones")]
    ['结果', 'layer_(1)结果', 'layer_gpkg_zones']
    """
    is_refused = re.match(r"\W|gpkg|sqlite_|rtree_|$", stem, re.IGNORECASE)
    return ("layer_" if is_refused else "") + CONTROL.sub(" ", stem)


def ids_as_text(column: pd.Series) -> pd.Series:
    """A column of whole numbers becomes text if any is too long to survive as a number."""
    if column.dtype.kind in "iu" and ((column >= LONG_ID) | (column <= -LONG_ID)).any():
        return column.astype("string")
    return column
