"""What a study shows: its layers, tables, maps and charts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from soilgrid.messages import Bilingual, Words
from soilgrid.outputs.figures.scales import Scale


@dataclass(frozen=True)
class Chart:
    title: Words
    draw: Callable[[Any], None]  # on a matplotlib figure


@dataclass(frozen=True, eq=False, kw_only=True)
class Contents:
    """Each part of a study is presented by itself, and `|` joins the parts. Of equal names, the later stays.

    >>> (Contents(mapped=["irc"], summary={"a": 1}) | Contents(mapped=["hazard"], summary={"b": 2})).mapped
    ['irc', 'hazard']
    """

    values: Mapping[str, np.ndarray] = field(default_factory=dict)  # the layers
    pollutants: Mapping[str, Words | str] = field(default_factory=dict)  # by how they end the names of layers
    subjects: Mapping[str, Words | str] = field(default_factory=dict)  # by layer, to word its pollutant or class
    titles: Mapping[str, Bilingual] = field(default_factory=dict)  # by layer, in place of the catalogue's
    scales: Mapping[str, Scale] = field(default_factory=dict)  # other layers are classed by their values
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    vectors: Mapping[str, gpd.GeoDataFrame] = field(default_factory=dict)
    charts: Mapping[str, Chart] = field(default_factory=dict)
    summary: Mapping[str, Any] = field(default_factory=dict)  # for summary.json
    mapped: Sequence[str] = ()  # the first is the main map
    marks: Mapping[str, Sequence[str]] = field(default_factory=dict)  # the points and hatched areas on each map
    measurements: Mapping[str, np.ndarray] = field(default_factory=dict)  # x, y and value of a layer's samples

    def __or__(self, other: "Contents") -> "Contents":
        joined: dict[str, Any] = {}
        for part in fields(Contents):
            first, second = getattr(self, part.name), getattr(other, part.name)
            joined[part.name] = {**first, **second} if isinstance(first, Mapping) else [*first, *second]
        return Contents(**joined)
