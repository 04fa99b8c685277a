"""Charts of a soil column. Each draws on a matplotlib figure, given last."""

from typing import Any

import numpy as np

from soilgrid.messages import tr
from soilgrid.models.column import Leaching
from soilgrid.outputs.figures.charts import BLUE, RED
from soilgrid.outputs.figures.scales import colours_of


def profiles(result: Leaching, depth_cm: np.ndarray, names: list[str], figure: Any) -> None:
    figure.set_size_inches(1.6 + 2.6 * (1 + len(names)), 4.4)
    titles = [tr("Water content"), *(tr("Dissolved {name}", name=name) for name in names)]
    panels = figure.subplots(1, len(titles), sharey=True, squeeze=False)[0]
    for axes, title, values in zip(panels, titles, [result.water_content, *result.concentration], strict=True):
        for day, line, colour in zip(result.profile_days, values, colours_of("viridis_r", len(values)), strict=True):
            axes.plot(line, depth_cm, color=colour, linewidth=1.1, label=f"{day:,.6g}")
        axes.set(xlabel=title, ylim=(depth_cm[-1], 0))
    panels[0].set_ylabel(tr("Depth (cm)"))
    panels[-1].legend(title=tr("Day"), frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def breakthrough(result: Leaching, names: list[str], figure: Any) -> None:
    figure.set_size_inches(6.6, 0.8 + 1.9 * (1 + len(names)))
    panels = figure.subplots(1 + len(names), sharex=True, squeeze=False)[:, 0]
    panels[0].plot(result.water["drainage_cm"], color=BLUE)
    panels[0].set_ylabel(tr("Drainage so far (cm)"))
    for axes, name, table in zip(panels[1:], names, result.solutes, strict=True):
        axes.plot(table["bottom_concentration"], color=RED, linewidth=1)
        axes.set(ylabel=tr("Dissolved {name}", name=name), ylim=0)
    panels[-1].set(xlabel=tr("Day"), xlim=(0, result.water.index[-1]))
