"""The charts. Each draws on a matplotlib figure, given last."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from soilgrid.geostats.external_drift import DriftInterpolator
from soilgrid.geostats.interpolator import Interpolator
from soilgrid.messages import Words, tr
from soilgrid.models.wind import WindRose
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.contents import Chart
from soilgrid.outputs.figures.scales import Scale
from soilgrid.outputs.reports.document import figure_text
from soilgrid.standards.pollutants import display_name

BLUE, RED, INK = "#2b6ca3", "#c81e28", "#222222"
COMPASS = (Words("N"), Words("NE"), Words("E"), Words("SE"), Words("S"), Words("SW"), Words("W"), Words("NW"))


def plain_axes(figure: Any, width_in: float = 5.2, height_in: float = 3.8) -> Any:
    figure.set_size_inches(width_in, height_in)
    axes = figure.add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def wind_rose(rose: WindRose, figure: Any) -> None:
    figure.set_size_inches(7.2, 4.1)
    calm = tr("calm {calm:.1%}", calm=rose.calm)
    panels = (
        (100 * rose.frequency, BLUE, 0, tr("Where the wind comes from (%; {calm})", calm=calm)),
        (
            100 * rose.radii_m(1),
            RED,
            np.pi,
            tr("Where it carries to (% of the radius)"),
        ),
    )
    for axes, (lengths, colour, turn, title) in zip(
        figure.subplots(1, 2, subplot_kw={"polar": True}), panels, strict=True
    ):
        axes.set(theta_zero_location="N", theta_direction=-1, axisbelow=True)
        axes.bar(np.arange(16) * np.pi / 8 + turn, lengths, np.pi / 8, color=colour, edgecolor="white", alpha=0.85)
        axes.set_thetagrids(range(0, 360, 45), [str(point) for point in COMPASS])
        axes.set_rlabel_position(22.5 * lengths.argmin() + np.degrees(turn))
        axes.set_rticks([tick for tick in MaxNLocator(4).tick_values(0, lengths.max()) if tick > 0])
        axes.tick_params(axis="y", labelsize=7)
        axes.set_title(title, size=9, pad=12)


def variogram(fitted: Interpolator, figure: Any) -> None:
    assert fitted.variogram is not None and fitted.empirical is not None
    axes, model, bins = plain_axes(figure), fitted.variogram, fitted.empirical
    per, unit = (1000, "km") if bins["distance_m"].max() > 3000 else (1, "m")
    distance = np.linspace(1e-6, 1.05 * bins["distance_m"].max(), 200)
    sizes = 10 + 50 * bins["pairs"] / bins["pairs"].max()
    axes.scatter(bins["distance_m"] / per, bins["semivariance"], sizes, BLUE, label=tr("samples, sized by pairs"))
    nugget, sill, reach = (figure_text(value, 3) for value in (model.nugget, model.sill, model.range_m / per))
    text = tr("\nnugget {nugget}, sill {sill}, range {reach} {unit}", nugget=nugget, sill=sill, reach=reach, unit=unit)
    axes.plot(distance / per, model(distance), color=RED, label=label(model.model) + text)
    if model.ratio < 1:
        across = replace(model, range_m=model.range_m * model.ratio)
        text = tr("across the bearing {angle_deg:.0f}°", angle_deg=model.angle_deg)
        axes.plot(distance / per, across(distance), "--", color=RED, label=text)
    of = tr(" of ln(mg/kg)") if fitted.log else " (mg/kg)²"
    axes.set(xlim=0, ylim=0, xlabel=tr("Distance ({unit})", unit=unit), ylabel=tr("Semivariance") + of)
    axes.legend(loc="lower right", frameon=False)


def validation(table: pd.DataFrame, unit: Words | str, log: bool, figure: Any) -> None:
    axes, both = plain_axes(figure), table[["observed", "predicted"]].to_numpy()
    rmse = figure_text(np.sqrt(np.mean(np.diff(both) ** 2)), 3)
    shown = np.exp(both) if log else both
    axes.scatter(
        *shown.T, 10, BLUE, alpha=float(np.clip(150 / len(both), 0.12, 0.8)), linewidths=0, rasterized=len(both) > 5000
    )
    ends = [np.nanmin(shown), np.nanmax(shown)]
    axes.plot(ends, ends, color=INK, linewidth=0.8)
    if log:
        axes.set(xscale="log", yscale="log")
        for axis in (axes.xaxis, axes.yaxis):
            axis.get_major_locator().set_params(subs=(1, 2, 5) if ends[1] / ends[0] < 300 else (1,))
            axis.set_major_formatter(lambda value, _: figure_text(value))
            axis.set_minor_formatter("")
    text = f"n = {len(both):,}\nRMSE = {rmse}" + tr(" in logarithms") * log
    axes.text(0.03, 0.97, text, transform=axes.transAxes, va="top")
    axes.set(xlabel=tr("Observed ({unit})", unit=unit), ylabel=tr("Predicted ({unit})", unit=unit))


def histogram(values: np.ndarray, breaks: Sequence[float], scale: Scale, name: str, figure: Any) -> None:
    axes, known = plain_axes(figure, 6.6), values[np.isfinite(values)]
    classes = np.searchsorted(breaks[:-1], known)
    edges, below = np.histogram_bin_edges(known, 60), np.zeros(60)
    for number, (colour, text) in enumerate(zip(scale.colours, scale.labels, strict=True)):
        stacked = below + np.histogram(known[classes == number], edges)[0]
        axes.stairs(stacked, edges, baseline=below, fill=True, color=colour, linewidth=0, label=str(text))
        below = stacked
    for bound in breaks[:-1]:
        axes.axvline(bound, color=INK, linewidth=0.7, linestyle="--")
    axes.set(xlabel=name, ylabel=tr("Cells"))
    axes.legend(framealpha=1, edgecolor="white")


def of_interpolation(fitted: Interpolator, name: Words | str, layer_suffix: str) -> dict[str, Chart]:
    charts = {}
    if fitted.empirical is not None:
        title = Words("Variogram of {name}", name=name)
        if isinstance(fitted, DriftInterpolator):
            title = Words("Variogram of {name}, less its drift", name=name)
        charts[f"variogram_{layer_suffix}"] = Chart(title, partial(variogram, fitted))
    if len(fitted.xy) > 2:
        title = Words("Cross-validation of {name}", name=name)
        charts[f"validation_{layer_suffix}"] = Chart(title, partial(validation, fitted.validation, "mg/kg", fitted.log))
    return charts


def source_profiles(shares: np.ndarray, bounds: np.ndarray | None, species: list[str], figure: Any) -> None:
    figure.set_size_inches(6.6, 0.9 + 1.05 * len(shares))
    names = [display_name(name)[:14] for name in species]
    for index, axes in enumerate(figure.subplots(len(shares), sharex=True, squeeze=False)[:, 0]):
        axes.bar(range(len(names)), 100 * shares[index], color=BLUE, tick_label=names)
        if bounds is not None:
            axes.vlines(range(len(names)), *100 * bounds[:, index], color=INK, linewidth=1)
        axes.set(ylim=(0, 100), ylabel=tr("Factor {index} (%)", index=index + 1))
        axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(axis="x", rotation=60 * (len(names) > 14 or max(map(len, names)) > 6))
    if bounds is not None:
        axes.set_xlabel(tr("Lines are 5–95% intervals, for sampling and rotation"))


def source_fit(table: pd.DataFrame, chosen: int, figure: Any) -> None:
    figure.set_size_inches(6.6, 3.2)
    titles = {
        "q_ratio": tr("Robust Q / expected Q"),
        "prediction_error": tr("Error on hidden values / the least"),
    }
    for axes, (column, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        axes.plot(table["factors"], table[column], "o-", color=BLUE)
        axes.plot(chosen, table[column][chosen - 1], "o", color=RED, markersize=9, label=tr("fitted"))
        axes.axhline(1, color=INK, linewidth=0.7, linestyle="--")
        axes.axvline(table["supported"].sum(), color=INK, linestyle=":", label=tr("supported"))
        axes.set(xticks=table["factors"], ylim=0, xlabel=tr("Factors"), ylabel=title)
        axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="lower right")
