"""Everything that a run found, in the one form that all writers take."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from rasterio.features import shapes

from soilgrid.grid.lattice import Cells
from soilgrid.messages import Journal, Words
from soilgrid.outputs.catalogue import Entry, look_up, order_of
from soilgrid.outputs.document import Block
from soilgrid.outputs.scales import Scale, automatic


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
    pollutants: dict[str, Words] = field(default_factory=dict)  # by how they end the names of layers
    subjects: dict[str, Words] = field(default_factory=dict)  # by layer, where its ending is worded otherwise
    scales: dict[str, Scale] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    vectors: dict[str, gpd.GeoDataFrame] = field(default_factory=dict)
    charts: dict[str, Chart] = field(default_factory=dict)
    summary: dict[str, Any] = field(default_factory=dict)
    mapped: list[str] = field(default_factory=list)  # the first is the main map
    marks: dict[str, list[str]] = field(default_factory=dict)  # the point layers on each map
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
        return look_up(name, dict.fromkeys(self.pollutants, own) if own else self.pollutants)

    def title(self, name: str) -> str:
        return str(self.charts[name].title if name in self.charts else self.entry(name).title)

    def scale(self, name: str) -> Scale:
        if name not in self.scales:
            self.scales[name] = automatic(self.layer(name), self.entry(name).ramp)
        return self.scales[name]

    def dissolved(self, name: str) -> gpd.GeoDataFrame:
        """One shape for each class of a layer, cut to the boundary."""
        classes = np.nan_to_num(self.cells.spread(self.values[name])).astype(np.uint8)
        parts: dict[int, list[shapely.Geometry]] = {}
        for shape, value in shapes(classes, classes > 0, transform=self.cells.grid.transform):
            parts.setdefault(int(value), []).append(shapely.geometry.shape(shape))
        whole = [shapely.make_valid(shapely.MultiPolygon(parts[value]), method="structure") for value in sorted(parts)]
        cut = shapely.buffer(shapely.intersection(whole, self.outline), 0)
        return gpd.GeoDataFrame({name: sorted(parts)}, geometry=cut, crs=self.cells.crs)
