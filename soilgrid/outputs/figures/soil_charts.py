"""Concentrations by depth. Each chart draws on a matplotlib figure, given last."""

from typing import Any

import numpy as np
from matplotlib.colors import LogNorm

from soilgrid.grid.lattice import Cells
from soilgrid.messages import tr
from soilgrid.outputs.reports.document import figure_text

DECADES = 4


def _style(mg_kg: np.ndarray) -> dict[str, Any]:
    highest = max(float(np.nanmax(mg_kg)), 1e-30)
    return {"cmap": "YlOrBr", "norm": LogNorm(highest / 10**DECADES, highest, clip=True)}


def _key(figure: Any, image: Any, panels: Any) -> None:
    bar = figure.colorbar(image, ax=panels, shrink=0.7, extend="min", label="mg/kg")
    bar.ax.yaxis.set_major_formatter(lambda value, _: figure_text(value))


def slices(cells: Cells, mg_kg: np.ndarray, years: np.ndarray, edges_cm: np.ndarray, figure: Any) -> None:
    """`mg_kg` is (cells, years, depths)."""
    when = np.unique(np.linspace(0, len(years) - 1, 4).round().astype(int)[1:])
    deep, style = np.unique(np.linspace(0, len(edges_cm) - 2, 3).round().astype(int)), _style(mg_kg)
    figure.set_size_inches(6.8, 0.7 + 1.65 * len(deep))
    panels = figure.subplots(len(deep), len(when), squeeze=False, subplot_kw={"xticks": [], "yticks": []})
    for row, depth in zip(panels, deep, strict=True):
        row[0].set_ylabel(f"{edges_cm[depth]:g}–{edges_cm[depth + 1]:g} cm")
        for axes, top, year in zip(row, panels[0], when, strict=True):
            image = axes.imshow(cells.spread(mg_kg[:, year, depth].clip(1e-37)), interpolation="none", **style)
            top.set_title(str(years[year]), size=9)
    _key(figure, image, panels)


def sections(cells: Cells, mg_kg: np.ndarray, edges_cm: np.ndarray, figure: Any) -> None:
    """Through the highest value of `mg_kg` (cells, depths)."""
    figure.set_size_inches(6.8, 4.6)
    peak, size, style = np.nanmax(mg_kg, axis=1).argmax(), cells.grid.cell_size, _style(mg_kg)
    cube, (x, y) = np.array([cells.spread(layer.clip(1e-37)) for layer in mg_kg.T]), cells.centres[peak]
    cuts = (
        (cube[:, cells.row[peak]], tr("West to east along y = {y:.0f} (m)", y=y)),
        (cube[:, :, cells.col[peak]], tr("North to south along x = {x:.0f} (m)", x=x)),
    )
    panels = figure.subplots(2)
    for axes, (cut, title) in zip(panels, cuts, strict=True):
        image = axes.pcolormesh(size * np.arange(cut.shape[1] + 1), edges_cm, cut, **style)
        axes.set(ylim=(edges_cm[-1], 0), xlabel=title, ylabel=tr("Depth (cm)"))
    _key(figure, image, panels)
