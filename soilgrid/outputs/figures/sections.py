"""A vertical section: a panel for each pollutant, in multiples of its target, with the boreholes beside the line."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from soilgrid.messages import figure_text, listed, tr
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.figures.charts import BLUE, INK
from soilgrid.outputs.figures.scales import CLEAN, NO_DATA_COLOUR, colours_of
from soilgrid.standards.limits import ON_THE_LIMIT
from soilgrid.standards.pollutants import display_name

TIMES_TARGET = (0.5, 1, 2, 5, 10)  # the inclusive top of each class but the last
COLOURS = (*CLEAN, *colours_of("risk", 4, 0.25, 0.92))
MOST_NAMES = 25
OPEN_END: dict[str, Any] = {"marker": "v", "markersize": 6, "color": BLUE, "markeredgecolor": "white", "linestyle": ""}


@dataclass(frozen=True, eq=False)
class SectionPanel:
    pollutant: str
    mg_kg: np.ndarray  # (steps along the line, depths)
    targets: np.ndarray
    samples: pd.DataFrame  # borehole, name, distance_m, top_cm, bottom_cm, times_target and is_open


def draw_section(
    name: str,
    panels: Sequence[SectionPanel],
    along_m: np.ndarray,
    down_m: np.ndarray,
    clean_depth_m: np.ndarray,
    is_open_ended: np.ndarray,
    figure: Any,
) -> None:
    """`along_m` and `down_m` are the edges of the voxels."""
    figure.set_size_inches(7.2, 1.3 + 2.1 * len(panels))
    for axes, panel in zip(figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0], panels, strict=True):
        times = panel.mg_kg / panel.targets
        classes = np.ma.masked_where(np.isnan(times), np.searchsorted(TIMES_TARGET, times))
        palette = ListedColormap(COLOURS).with_extremes(bad=NO_DATA_COLOUR)
        axes.pcolormesh(along_m, down_m, classes.T, cmap=palette, vmin=-0.5, vmax=len(COLOURS) - 0.5, rasterized=True)
        for is_drawn, style in ((~is_open_ended, "-"), (is_open_ended, ":")):
            depth_m = np.where(is_drawn & (clean_depth_m > 0), clean_depth_m, np.nan)
            axes.plot(along_m.repeat(2)[1:-1], depth_m.repeat(2), style, color=BLUE, linewidth=1.6)
        _draw_boreholes(axes, panel.samples, along_m[-1], down_m[-1])
        axes.set(xlim=(0, along_m[-1]), ylim=(1.07 * down_m[-1], 0), ylabel=tr("Depth (m)"))
        axes.set_title(_title(panel), size=9, loc="left", pad=16)
    axes.set_xlabel(tr("Distance from {name} to {name}′ (m)", name=name))
    spans = ["≤ 0.5", "0.5 – 1", "1 – 2", "2 – 5", "5 – 10", "> 10"]
    handles: list[Any] = [
        Patch(facecolor=colour, edgecolor="#888888", linewidth=0.3, label=span)
        for colour, span in zip(COLOURS, spans, strict=True)
    ]
    if any(np.isnan(panel.mg_kg).any() for panel in panels):
        handles.append(Patch(facecolor=NO_DATA_COLOUR, label=label("not_assessed")))
    handles += [
        Line2D([], [], color=BLUE, linewidth=1.6, label=tr("Depth to clean soil")),
        Line2D([], [], color=BLUE, linewidth=1.6, linestyle=":", label=label("open_ended")),
        Line2D([], [], label=tr("Ends over the target"), **OPEN_END),
    ]
    figure.legend(
        handles=handles, title=label("times_target"), loc="outside lower center", ncols=5, frameon=False, fontsize=8
    )


def _title(panel: SectionPanel) -> str:
    known = panel.targets[np.isfinite(panel.targets)]
    if not len(known):
        return display_name(panel.pollutant)
    target = "–".join(dict.fromkeys(figure_text(end) for end in (known.min(), known.max())))
    return tr("{pollutant}, whose target is {target} mg/kg", pollutant=display_name(panel.pollutant), target=target)


def _draw_boreholes(axes: Any, samples: pd.DataFrame, length_m: float, deepest_m: float) -> None:
    if samples.empty:
        return
    ends = samples.sort_values(["bottom_cm", "is_open"]).drop_duplicates("borehole", keep="last")
    axes.vlines(ends["distance_m"], 0, ends["bottom_cm"] / 100, color=INK, linewidth=0.7)
    samples = samples.sort_values("times_target")  # the highest on top
    middle_m = (samples["top_cm"] + samples["bottom_cm"]) / 200
    half_m = np.maximum((samples["bottom_cm"] - samples["top_cm"]) / 200, deepest_m / 100)  # or a point would not show
    colours = np.array(COLOURS)[np.searchsorted(TIMES_TARGET, samples["times_target"].fillna(0) / ON_THE_LIMIT)]
    box = 2 * half_m, length_m / 80, middle_m - half_m
    axes.bar(samples["distance_m"], *box, color=colours, edgecolor=INK, linewidth=0.6, zorder=3)
    open_ends = ends[ends["is_open"]]
    axes.plot(open_ends["distance_m"], open_ends["bottom_cm"] / 100 + deepest_m / 28, **OPEN_END)
    if len(ends) <= MOST_NAMES:
        ends, top = ends.sort_values("distance_m"), axes.secondary_xaxis("top")
        crowds = ends.groupby((ends["distance_m"].diff() > length_m / MOST_NAMES).cumsum())  # their names share a line
        top.set_ticks(crowds["distance_m"].mean(), crowds["name"].agg(lambda names: listed(names, 3)), size=6.5)
        top.tick_params(length=2, pad=1)
