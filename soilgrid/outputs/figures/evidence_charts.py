"""Charts of an ecology study."""

from typing import Any

import numpy as np
import pandas as pd

from soilgrid.messages import tr
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.figures.charts import plain_axes
from soilgrid.outputs.figures.scales import Scale

MOST_SITES = 30


def lines(sites: pd.DataFrame, scale: Scale, figure: Any) -> None:
    """The worst sites: a bar for each line's HQ, coloured by its level."""
    from matplotlib.patches import Patch

    names = [name.removesuffix("_level") for name in sites if name.endswith("_level")]
    worst = sites.sort_values(["integrated_hq", *(f"{name}_hq" for name in names)], ascending=False).head(MOST_SITES)
    figure.set_size_inches(7, 1.8 + 0.17 * len(worst))
    for name, axes in zip(names, figure.subplots(1, len(names), sharey=True, squeeze=False)[0], strict=True):
        quotients, place = worst[f"{name}_hq"], np.arange(len(worst))
        colours = np.take(scale.colours, worst[f"{name}_class"].fillna(1).astype(int) - 1)
        axes.barh(place, quotients, 0.5, color=colours)
        axes.scatter(quotients, place, 22, colours, clip_on=False, zorder=3)
        axes.set_yticks(place, worst.index, fontsize=7)
        axes.set(xlabel=label(f"{name}_hq"), ylim=(len(worst) - 0.4, -0.6), xlim=(0, None))
        axes.spines[["top", "right"]].set_visible(False)
    handles = [Patch(color=colour, label=str(text)) for colour, text in zip(scale.colours, scale.labels, strict=True)]
    some = tr("The first {most_sites} of {count} sites", most_sites=MOST_SITES, count=len(sites))
    figure.legend(
        handles=handles, loc="outside lower center", ncols=5, frameon=False, title=some * (len(sites) > MOST_SITES)
    )


def ordination(table: pd.DataFrame, shares: np.ndarray, figure: Any) -> None:
    axes = plain_axes(figure)
    for (cluster, members), marker in zip(table.groupby("cluster"), "os^", strict=False):
        axes.scatter(members["pc1"], members["pc2"], 28, marker=marker, label=tr("Cluster {cluster}", cluster=cluster))
    for site, x, y in table[["site", "pc1", "pc2"]].to_numpy() if len(table) <= MOST_SITES else ():
        axes.annotate(site, (x, y), (4, 3), textcoords="offset points", fontsize=6.5)
    axes.set(xlabel=f"PC1 ({shares[0]:.0%})", ylabel=f"PC2 ({shares[1]:.0%})")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
