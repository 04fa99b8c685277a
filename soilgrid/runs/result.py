"""What a run returns, and how a stored run is opened again."""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from pyogrio.errors import DataLayerError, DataSourceError

from soilgrid.grid.lattice import Cells
from soilgrid.messages import InputError, listed, problem, tr, use_language
from soilgrid.outputs.folder import recover
from soilgrid.outputs.gis.dataset import cells_of, layer_names, read_dataset
from soilgrid.outputs.reports.document import worded
from soilgrid.outputs.tables import read_csv
from soilgrid.runs.explain.asked_point import AskedPoint
from soilgrid.runs.explain.cells import NAME_COLUMN, Explanation, terms_of_cell
from soilgrid.runs.kinds import KINDS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMAT_VERSION = 1
NEAREST_SITE_M = 1000  # a point farther from every site is taken for a mistake


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """`grid` has a variable for each layer; `tables` and `summary` are those of tables/ and summary.json.

    >>> result = Result(xr.Dataset(), {}, {"name": "Valley", "layers": {}, "warnings": ["Few samples."]})
    >>> result, result.warnings
    (<Result 'Valley': 0 layers, 0 tables>, ['Few samples.'])
    """

    grid: xr.Dataset
    tables: dict[str, pd.DataFrame]
    summary: dict[str, Any]
    outlines: gpd.GeoSeries | None = None  # of the parcels of a study of sites, by name

    def __repr__(self) -> str:
        return f"<Result {self.summary['name']!r}: {len(self.summary['layers'])} layers, {len(self.tables)} tables>"

    def _repr_html_(self) -> str:
        from soilgrid.outputs.reports.notebook import overview  # plotting is slow to load

        with use_language(self.summary["language"]):
            return overview(self.grid, self.summary, worded(KINDS[self.summary["kind"]].headline(self.tables)))

    def plot(self, layer: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Draw a layer, by default the main one, in the colours of its map. Returns the matplotlib axes."""
        from soilgrid.outputs.reports.notebook import SIZE_IN, draw_layer

        layers, layer = self.summary["layers"], layer or next(iter(self.summary["maps"]), "")
        if not self.summary["maps"]:
            raise InputError(tr("These results have no places to draw. See .tables."))
        if layer not in layers:
            known = listed(layers, 200)
            raise problem(layer, "there is no such layer. The layers are {known}.", known=known)
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.figure(figsize=SIZE_IN, layout="compressed").add_subplot()
        with use_language(self.summary["language"]):
            draw_layer(self.grid, self.summary, layer, ax)
        return ax

    @property
    def warnings(self) -> list[str]:
        return self.summary["warnings"]

    @cached_property
    def _cells(self) -> Cells:
        return cells_of(self.grid)

    @cached_property
    def cells(self) -> gpd.GeoDataFrame:
        """A square and a row for each cell, with a column for each layer."""
        values = {name: self._cells.pick(self.grid[name].to_numpy()) for name in layer_names(self.grid)}
        return self._cells.to_frame().join(pd.DataFrame(values))

    def explain(
        self,
        x: float | None = None,
        y: float | None = None,
        *,
        crs: Any = None,
        cell_id: int | None = None,
        site: str | int | None = None,
    ) -> Explanation:
        """One cell by its id, or a site or parcel by its name; or what is at a point, in the grid's CRS or in `crs`.

        A point stands for the parcel that holds it, or else for the nearest parcel or site.
        """
        has_sites = self.summary["kind"] in NAME_COLUMN and "sites" in self.tables
        has_cells = bool(layer_names(self.grid))
        if [x is not None and y is not None, cell_id is not None, site is not None].count(True) != 1:
            raise InputError(tr("Give one of a point, a cell id and a site."))
        if not (has_sites or has_cells):
            raise InputError(tr("These results have no cells or scored sites."))
        if site is not None:
            if not has_sites:
                raise InputError(tr("These results have no sites. Give a point or a cell id."))
            return self._explain_site(site)
        if cell_id is not None:
            if not has_cells:
                raise InputError(tr("These results have no cells. Give a site or a point."))
            return self._explain_cell(cell_id - 1)
        assert x is not None and y is not None
        if has_sites:
            return self._explain_nearest(x, y, crs, has_cells)
        return self._explain_cell(AskedPoint(x, y, crs, self._cells).cell())

    @cached_property
    def _site_points(self) -> gpd.GeoSeries:
        """By name. Empty for a study without places."""
        if "site_x" not in self.grid.coords:
            return gpd.GeoSeries([])
        names = self.tables["sites"][NAME_COLUMN[self.summary["kind"]]]
        return gpd.GeoSeries.from_xy(self.grid["site_x"].to_numpy(), self.grid["site_y"].to_numpy(), index=names)

    def _explain_site(self, wanted: str | int) -> Explanation:
        from soilgrid.runs.explain.sites import explain_site, site_named  # which loads two kinds of study

        name = site_named(wanted, self.tables["sites"][NAME_COLUMN[self.summary["kind"]]].tolist())
        point = self._site_points.get(name)
        x, y = (np.nan, np.nan) if point is None else (point.x, point.y)
        with use_language(self.summary["language"]):
            return explain_site(self.summary, self.tables, name, x, y)

    def _explain_nearest(self, x: float, y: float, crs: Any, has_cells: bool) -> Explanation:
        """With the cell at the point too, where the study has kriged surfaces."""
        places = self._site_points if self.outlines is None else self.outlines
        if places.empty:
            raise InputError(tr("These results have no coordinates. Give the site's name."))
        point = AskedPoint(x, y, crs, self._cells)
        index = point.cell_index if has_cells else -1
        name, distance_m = point.nearest(places, within_m=np.inf if index >= 0 else NEAREST_SITE_M)
        explanation = replace(self._explain_site(name), distance_m=distance_m)
        if self.summary["kind"] == "sites" and self.outlines is None:
            with use_language(self.summary["language"]):
                explanation.remarks.append(
                    tr("Without the outlines in grid.gpkg, this is the parcel whose middle is nearest.")
                )
        if index < 0:
            return explanation
        cell = self._explain_cell(index)
        return replace(explanation, cell_id=cell.cell_id, x=cell.x, y=cell.y, values=explanation.values | cell.values)

    def _explain_cell(self, index: int) -> Explanation:
        cells = self._cells
        if not 0 <= index < len(cells):
            raise InputError(tr("Cell ids run from 1 to {count}.", count=len(cells)))
        values = {name: float(self.grid[name][cells.row[index], cells.col[index]]) for name in layer_names(self.grid)}
        reach = self.tables.get("factory_reach", pd.DataFrame(columns=["cell_id", "factory", "name", "diffusion"]))
        factories = reach[reach["cell_id"] == index + 1].drop(columns="cell_id")
        factories = factories.sort_values("diffusion", ascending=False, ignore_index=True)
        east, north = cells.centres[index].tolist()
        return Explanation(index + 1, east, north, values, terms_of_cell(self.summary, values), factories)


def _stored_outlines(folder: Path, summary: dict[str, Any]) -> gpd.GeoSeries | None:
    """Results open without them, since a GIS may have moved or changed the GeoPackage."""
    if summary["kind"] != "sites":
        return None
    try:
        return gpd.read_file(folder / "grid.gpkg", layer="sites", columns=["name"]).set_index("name").geometry
    except (DataSourceError, DataLayerError, KeyError):
        return None


def open_result(folder: str | Path) -> Result:
    r"""The results that `run` wrote to a folder.

    >>> import soilgrid
    >>> _ = Path("soil.csv").write_text("site,Cd\nCK,0.4\nA,2\n")
    >>> _ = Path("study.toml").write_text('study.kind = "ecology"\necology.control = "CK"\nchemical.path = "soil.csv"')
    >>> _ = soilgrid.run("study.toml", "results")
    >>> open_result("results").tables["sites"]["chemical_hq"].tolist()
    [5.0]
    """
    folder = Path(folder)
    recover(folder)
    try:
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8-sig"))
        if summary["format_version"] > FORMAT_VERSION:
            raise problem(folder, "these results are from a later soilgrid. Upgrade it.")
        tables = {name: read_csv(folder / "tables" / f"{name}.csv", texts) for name, texts in summary["tables"].items()}
        return Result(read_dataset(folder / "grid.nc"), tables, summary, _stored_outlines(folder, summary))
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise problem(
            folder,
            "it does not hold whole results ({error}). Give the folder that soilgrid run wrote, or run the study "
            "again.",
            error=error,
        ) from None
