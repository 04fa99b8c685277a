"""Volume and cost against the clean-up level. It draws on a matplotlib figure, given last."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.ticker import LogLocator, NullFormatter

from soilgrid.messages import figure_text, tr
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.figures.charts import INK

COLOUR = "#0072b2"
LINE_STYLES = ("-", "--", "-.", ":")


def cost_curve(curve: pd.DataFrame, marks: Mapping[str, float], figure: Any) -> None:
    """`marks` are levels to name, by their catalogue names."""
    panels = [(label("volume_m3"), curve[["volume_m3", "volume_m3_p05", "volume_m3_p95"]])]
    if "cost_cny" in curve:
        panels.append((tr("Cost") + tr(" (10,000 CNY)"), curve[["cost_cny", "cost_cny_low", "cost_cny_high"]] / 1e4))
    figure.set_size_inches(6.6, 1.2 + 2.1 * len(panels))
    column = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axes, (title, values) in zip(column, panels, strict=True):
        middle, low, high = values.to_numpy(float).T
        axes.fill_between(curve["target"], low, high, color=COLOUR, alpha=0.2, linewidth=0)
        axes.plot(curve["target"], middle, color=COLOUR, marker="o", markersize=3)
        for (name, mg_kg), style in zip(marks.items(), LINE_STYLES, strict=False):
            axes.axvline(mg_kg, color=INK, linewidth=0.8, linestyle=style, label=f"{label(name)} {figure_text(mg_kg)}")
        axes.set(xscale="log", ylabel=title, ylim=(0, None))
        axes.spines[["top", "right"]].set_visible(False)
        axes.yaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    axes.set_xlabel(tr("Clean-up level (mg/kg)"))
    axes.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
