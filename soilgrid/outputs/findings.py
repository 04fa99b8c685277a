"""Everything that a run found, in the one form that all writers take."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from rasterio.features import shapes

from soilgrid.grid.lattice import Cells
from soilgrid.grid.outlines import parts_of
from soilgrid.messages import Journal, Words
from soilgrid.outputs.catalogue import Entry, look_up, order_of
from soilgrid.outputs.figures.scales import Scale, automatic
from soilgrid.outputs.reports.document import Block


@dataclass(frozen=True)
class Chart:
    title: Words
    draw: Callable[[Any], None]  # on a matplotlib figure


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
        """One shape for each class of a layer, cut to the boundary."""
        classes = np.nan_to_num(self.cells.spread(self.values[name])).astype(np.uint8)
        traced = list(shapes(classes, classes > 0, transform=self.cells.grid.transform))
        if not traced:
            return gpd.GeoDataFrame({name: np.empty(0, int)}, geometry=[], crs=self.cells.crs)
        rings = [ring for shape, _ in traced for ring in shape["coordinates"]]
        corners = np.fromiter(chain.from_iterable(rings), (float, 2))
        ring_ends = np.cumsum([0, *map(len, rings)])
        polygon_ends = np.cumsum([0, *(len(shape["coordinates"]) for shape, _ in traced)])
        patches = shapely.from_ragged_array(shapely.GeometryType.POLYGON, corners, (ring_ends, polygon_ends))
        shapely.prepare(self.outline)
        crossing = ~shapely.contains(self.outline, patches)  # patch by patch: a whole class would take minutes
        patches[crossing] = shapely.intersection(
            shapely.make_valid(patches[crossing], method="structure"), self.outline
        )
        parts, patch = parts_of(patches, 2)
        numbers, whose = np.unique(np.array([int(value) for _, value in traced])[patch], return_inverse=True)
        order = np.argsort(whose, kind="stable")
        whole = shapely.multipolygons(parts[order], indices=whose[order])
        return gpd.GeoDataFrame({name: numbers}, geometry=whole, crs=self.cells.crs)
