"""What a run returns, and how a stored run is opened again."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from pyproj import CRS

from soilgrid.grid.crs import describe, project
from soilgrid.grid.lattice import Cells
from soilgrid.inputs.offsets import remove_offset
from soilgrid.inputs.systems import parse_system
from soilgrid.messages import InputError, listed, problem, speaking, tr
from soilgrid.outputs.dataset import cells_of, layer_names, read_dataset
from soilgrid.outputs.document import worded
from soilgrid.outputs.folder import recover
from soilgrid.outputs.tables import read_csv
from soilgrid.workflows.explain import Explanation, terms_of_cell
from soilgrid.workflows.kinds import KINDS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """`grid` has a variable for each layer; `tables` and `summary` are those of tables/ and summary.json."""

    grid: xr.Dataset
    tables: dict[str, pd.DataFrame]
    summary: dict[str, Any]

    def __repr__(self) -> str:
        return f"<Result {self.summary['name']!r}: {len(self.summary['layers'])} layers, {len(self.tables)} tables>"

    def _repr_html_(self) -> str:
        from soilgrid.outputs.notebook import overview  # plotting is slow to load

        with speaking(self.summary["language"]):
            return overview(self.grid, self.summary, worded(KINDS[self.summary["kind"]].headline(self.tables)))

    def plot(self, layer: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Draw a layer, by default the main one, in the colours of its map. Returns the matplotlib axes."""
        from soilgrid.outputs.notebook import SIZE_IN, draw_layer

        layers, layer = self.summary["layers"], layer or next(iter(self.summary["maps"]), "")
        if not self.summary["maps"]:
            raise InputError(
                tr("These results have no places to draw. See .tables.", "该结果没有位置信息。请查看 .tables。")
            )
        if layer not in layers:
            known = listed(layers, 200)
            raise problem(layer, f"there is no such layer. The layers are {known}.", f"没有该图层。现有：{known}。")
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.figure(figsize=SIZE_IN, layout="compressed").add_subplot()
        with speaking(self.summary["language"]):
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
        self, x: float | None = None, y: float | None = None, *, crs: Any = None, cell_id: int | None = None
    ) -> Explanation:
        """One cell, by its id or by a point in it: in the grid's CRS, or in `crs`."""
        cells = self._cells
        if not layer_names(self.grid):
            raise InputError(
                tr(
                    "These results have no cells. Each site's terms are in tables/sites.csv.",
                    "该结果没有网格。各点位的分项见 tables/sites.csv。",
                )
            )
        if (x is None or y is None) == (cell_id is None):
            raise InputError(tr("Give either a point or a cell id.", "请给出一个坐标或一个网格编号。"))
        index = cell_id - 1 if cell_id is not None else self._locate(np.array([[x, y]], float), crs)
        if not 0 <= index < len(cells):
            raise InputError(tr(f"Cell ids run from 1 to {len(cells)}.", f"网格编号范围为 1 至 {len(cells)}。"))
        values = {name: float(self.grid[name][cells.row[index], cells.col[index]]) for name in layer_names(self.grid)}
        reach = self.tables.get("factory_reach", pd.DataFrame(columns=["cell_id", "factory", "name", "diffusion"]))
        factories = reach[reach["cell_id"] == index + 1].drop(columns="cell_id")
        factories = factories.sort_values("diffusion", ascending=False, ignore_index=True)
        east, north = cells.centres[index].tolist()
        return Explanation(index + 1, east, north, values, terms_of_cell(self.summary, values), factories)

    def _locate(self, point: np.ndarray, crs: Any) -> int:
        cells, (x, y) = self._cells, point[0]
        system = None if crs is None else parse_system(crs.to_wkt() if isinstance(crs, CRS) else crs)
        if system:
            point = remove_offset(point, system.offset) if system.offset else point * system.scale
        index = int(cells.locate(*project(point[:, 0], point[:, 1], system.crs if system else cells.crs, cells.crs))[0])
        if index < 0:
            west, south, east, north = cells.grid.bounds
            span = f"x {west:.0f}–{east:.0f}, y {south:.0f}–{north:.0f}, {describe(cells.crs)}"
            raise InputError(
                tr(
                    f"{x:.10g}, {y:.10g} is not in a cell of the study. Give east before north; the grid spans {span}.",
                    f"{x:.10g}, {y:.10g} 不在研究区的网格内。请先写东坐标（经度）；网格范围：{span}。",
                )
            )
        return index


def open_result(folder: str | Path) -> Result:
    """The results that `run` wrote to a folder."""
    folder = Path(folder)
    recover(folder)
    try:
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8-sig"))
        if summary["format_version"] > FORMAT_VERSION:
            raise problem(
                folder,
                "these results are from a later soilgrid. Upgrade it.",
                "该结果由更新版本的 soilgrid 生成。请升级。",
            )
        tables = {name: read_csv(folder / "tables" / f"{name}.csv", texts) for name, texts in summary["tables"].items()}
        return Result(read_dataset(folder / "grid.nc"), tables, summary)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise problem(
            folder,
            f"it does not hold whole results ({error}). Give the folder that soilgrid run wrote, "
            "or run the study again.",
            f"其中没有完整的结果（{error}）。请指定 soilgrid run 的输出文件夹，或重新运行。",
        ) from None
