"""Everything that a run findings, in the one form that all writers take."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import geopandas as gpd
import numpy as np
import shapely

from soilgrid.grid.classes import class_polygons
from soilgrid.grid.lattice import Cells
from soilgrid.messages import Journal
from soilgrid.outputs.catalogue import Entry, look_up, order_of
from soilgrid.outputs.contents import Contents
from soilgrid.outputs.figures.scales import Scale, automatic
from soilgrid.outputs.reports.document import Block, Cover
from soilgrid.outputs.what_if import WhatIf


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
    what_if: WhatIf | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Findings(Contents):
    """A study's contents, with where they lie and what was said on the way."""

    name: str
    cells: Cells
    outline: shapely.Geometry
    journal: Journal
    is_bounded: bool = True  # whether the outline is worth drawing
    sites: gpd.GeoDataFrame | None = None
    site_layers: Sequence[str] = ()
    cubes: Cubes | None = None
    what_if: WhatIf | None = None
    credit: str = ""
    cover: Cover = field(default_factory=Cover)

    @property
    def names(self) -> list[str]:
        """Of the layers, in the catalogue's order."""
        return sorted([*self.values, *self.site_layers], key=lambda name: order_of(name, self.pollutants))

    @property
    def grid_names(self) -> list[str]:
        return [name for name in self.names if name in self.values]

    def layer(self, name: str) -> np.ndarray:
        if name in self.values or self.sites is None:
            return self.values[name]
        return self.sites[name].to_numpy(float)

    def entry(self, name: str) -> Entry:
        subject = self.subjects.get(name)
        entry = look_up(name, dict.fromkeys([*self.pollutants, name[-1]], subject) if subject else self.pollutants)
        return replace(entry, title=self.titles.get(name, entry.title))

    def title(self, name: str) -> str:
        return str(self.charts[name].title if name in self.charts else self.entry(name).title)

    def scale(self, name: str) -> Scale:
        return self.scales.get(name) or automatic(self.layer(name), self.entry(name).ramp)

    def dissolved(self, name: str) -> gpd.GeoDataFrame:
        return class_polygons(self.values[name], name, self.cells, self.outline)
