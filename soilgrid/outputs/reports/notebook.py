"""A result in a notebook: a quick map of one layer, and a page that sums it up."""

import base64
import io
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from soilgrid.outputs.catalogue import label
from soilgrid.outputs.figures import fonts
from soilgrid.outputs.figures.pictures import drawing
from soilgrid.outputs.figures.scales import NO_DATA_COLOUR, Scale, automatic
from soilgrid.outputs.gis.dataset import cells_of
from soilgrid.outputs.reports.document import Listing
from soilgrid.outputs.templating import render

SIZE_IN = 8, 4.5


def _scale(legend: dict[str, Any], values: np.ndarray) -> Scale:
    if "bounds" not in legend:
        return automatic(values, legend["ramp"])
    return Scale(tuple(legend["bounds"]), tuple(legend["colours"]), tuple(legend["labels"]))


def draw_layer(grid: xr.Dataset, summary: dict[str, Any], name: str, axes: Axes) -> None:
    layer, cells = grid[name], cells_of(grid)
    values = layer.to_numpy() if "site" in layer.dims else cells.pick(layer.to_numpy())
    scale = _scale(summary["legends"][name], values)
    colours = to_rgba_array([*scale.colours, NO_DATA_COLOUR])[scale.classify(values)]
    keys = list(zip(scale.colours, map(str, scale.labels), strict=True))
    with drawing():
        if "site" in layer.dims:
            axes.scatter(grid["site_x"] / 1000, grid["site_y"] / 1000, c=colours, edgecolors="#222222", linewidths=0.4)
        else:
            image, (west, south, east, north) = np.zeros((*cells.grid.shape, 4)), np.divide(cells.grid.bounds, 1000)
            image[cells.row, cells.col] = colours
            axes.imshow(image, extent=(west, east, south, north), interpolation="none")
        keys += [(NO_DATA_COLOUR, label("no_data"))] * bool(np.isnan(values).any())
        handles = [Patch(facecolor=colour, edgecolor="#888888", linewidth=0.3, label=text) for colour, text in keys]
        axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        axes.set_title(summary["layers"][name], fontfamily=fonts.families(), size=11)
        axes.set(xlabel="x (km)", ylabel="y (km)", aspect="equal")
        axes.ticklabel_format(useOffset=False, style="plain")


def overview(grid: xr.Dataset, summary: dict[str, Any], headline: pd.DataFrame) -> str:
    picture = io.BytesIO()
    if summary["maps"]:
        figure = Figure(SIZE_IN, dpi=80, layout="compressed")
        draw_layer(grid, summary, summary["maps"][0], figure.add_subplot())
        figure.savefig(picture, format="png", bbox_inches="tight")
    encoded = base64.b64encode(picture.getvalue()).decode()
    return render("overview.html", summary=summary, listing=Listing("", headline), picture=encoded)
