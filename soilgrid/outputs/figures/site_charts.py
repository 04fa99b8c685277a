"""Charts of a ranking of parcels. Each draws on a matplotlib figure, given last."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from soilgrid.messages import tr
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.figures.charts import INK, plain_axes
from soilgrid.outputs.figures.scales import Scale

NAMED = 12
SAFE_COLOURS = ("#0072b2", "#56b4e9", "#e69f00", "#cc79a7", "#009e73", "#777777")  # Okabe and Ito's


def _money(axis: Any) -> str:
    axis.set_major_formatter(lambda value, _: f"{value / 1e4:,.10g}")
    return tr(" (10,000 CNY)")


def quadrants(sites: pd.DataFrame, thresholds: Mapping[str, float], scale: Scale, figure: Any) -> None:
    axes = plain_axes(figure, 6.6, 4.8)
    for number, colour, text in zip(scale.bounds, scale.colours, scale.labels, strict=True):
        in_zone = sites[sites["zone_class"] == number]
        axes.scatter(
            in_zone["risk"],
            in_zone["net_benefit_cny"],
            36 if len(sites) < 200 else 10,
            colour,
            edgecolors=INK,
            linewidths=0.3,
            label=str(text),
        )
    for _, site in sites.dropna(subset="zone_class").head(NAMED if len(sites) < 200 else 3).iterrows():
        axes.annotate(site["rank"], (site["risk"], site["net_benefit_cny"]), (4, 3), textcoords="offset points", size=7)
    axes.axvline(thresholds["risk"], color=INK, linewidth=0.7, linestyle="--", zorder=0)
    axes.axhline(thresholds["net_benefit_cny"], color=INK, linewidth=0.7, linestyle="--", zorder=0)
    axes.set(xlabel=tr("Risk (numbers are ranks)"), ylabel=tr("Net benefit") + _money(axes.yaxis))
    figure.legend(loc="outside lower center", ncols=2, frameon=False)


def breakdown(names: pd.Series, amounts: pd.DataFrame, figure: Any) -> None:
    shown = amounts.head(NAMED).dropna(axis=1, how="all").fillna(0)
    axes, reached = plain_axes(figure, 6.6, 1.7 + 0.26 * len(shown)), np.zeros(len(shown))
    for name, values in shown.items():
        colour, title = SAFE_COLOURS[amounts.columns.get_loc(name)], label(f"{name}_cny").rpartition(tr(" ("))[0]
        axes.barh(shown.index, values, left=np.where(values > 0, reached, 0), color=colour, label=title)
        reached += values.clip(0)
    axes.axvline(0, color=INK, linewidth=0.7)
    axes.set_yticks(shown.index, [name[:28] for name in names.head(NAMED)])
    axes.invert_yaxis()
    axes.set_xlabel(tr("Amount") + _money(axes.xaxis))
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
