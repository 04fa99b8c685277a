"""Everything that a run found, in the one form that all writers take."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from soilgrid.grid.classes import class_polygons
from soilgrid.grid.lattice import Cells
from soilgrid.messages import Journal, Words
from soilgrid.outputs.catalogue import Entry, look_up, order_of
from soilgrid.outputs.contents import Chart, Contents
from soilgrid.outputs.figures.scales import Scale, automatic
from soilgrid.outputs.reports.document import Block


@dataclass(frozen=True, eq=False)
class Cubes:
    """Concentrations through time and depth."""

    mg_kg: Mapping[str, np.ndarray]  # (cells, years, depths)
    years: np.ndarray
    depth_edges_cm: np.ndarray


@dataclass(frozen=True, eq=False)
class Presentation:
    """What the last stage of a study returns. Its report is written later, once all warnings are known."""

    contents: Contents
    report: Callable[["Findings"], list[Block]]
    sites: gpd.GeoDataFrame | None = None  # with names, where results belong to places and not to cells
    site_layers: Sequence[str] = ()  # its columns that can be mapped
    cubes: Cubes | None = None


@dataclass(eq=False)
class Findings:
    name: str
    cells: Cells
    outline: shapely.Geometry
    journal: Journal
    values: dict[str, np.ndarray] = field(default_factory=dict)  # the layers
    sites: Any = None  # a GeoDataFrame with names, where results belong to places and not to cells
    site_layers: list[str] = field(default_factory=list)  # its columns that can be mapped
    cubes: dict[str, np.ndarray] = field(default_factory=dict)  # (cells, years, depths), in mg/kg
    years: Any = None
    depth_edges_cm: Any = None
    is_bounded: bool = True  # whether the outline is worth drawing
    pollutants: dict[str, Words | str] = field(default_factory=dict)  # by how they end the names of layers
    subjects: dict[str, Words | str] = field(default_factory=dict)  # by layer, to word its pollutant or class
    scales: dict[str, Scale] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    vectors: dict[str, gpd.GeoDataFrame] = field(default_factory=dict)
    charts: dict[str, Chart] = field(default_factory=dict)
    summary: dict[str, Any] = field(default_factory=dict)
    mapped: list[str] = field(default_factory=list)  # the first is the main map
    marks: dict[str, list[str]] = field(default_factory=dict)  # the points and hatched areas on each map
    measurements: dict[str, np.ndarray] = field(default_factory=dict)  # x, y and value of the samples behind a layer
    credit: str = ""
    report: Callable[["Findings"], list[Block]] = field(default=lambda found: [])

    @property
    def names(self) -> list[str]:
        """Of the layers, in the catalogue's order."""
        return sorted([*self.values, *self.site_layers], key=lambda name: order_of(name, self.pollutants))

    @property
    def grid_names(self) -> list[str]:
        return [name for name in self.names if name in self.values]

    def layer(self, name: str) -> np.ndarray:
        return self.values[name] if name in self.values else self.sites[name].to_numpy(float)

    def entry(self, name: str) -> Entry:
        own = self.subjects.get(name)
        return look_up(name, dict.fromkeys([*self.pollutants, name[-1]], own) if own else self.pollutants)

    def title(self, name: str) -> str:
        return str(self.charts[name].title if name in self.charts else self.entry(name).title)

    def scale(self, name: str) -> Scale:
        if name not in self.scales:
            self.scales[name] = automatic(self.layer(name), self.entry(name).ramp)
        return self.scales[name]

    def dissolved(self, name: str) -> gpd.GeoDataFrame:
        return class_polygons(self.values[name], name, self.cells, self.outline)
