"""A map for print: one layer, with its boundary, marks and legend."""

from typing import Any

import numpy as np
import shapely
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from soilgrid.messages import Journal, tr
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.figures.fonts import drawable
from soilgrid.outputs.figures.frame import BOTTOM_IN, INK, LEFT_IN, Frame, path_of, rings_of, wrapped
from soilgrid.outputs.figures.scales import NO_DATA_COLOUR
from soilgrid.outputs.findings import Findings

MOST_NAMES, CROWD, MOST_MARKS = 30, 500, 3000
OUTLINED = ("administrative_units", "works", "excluded")
HATCHES: dict[str, dict[str, Any]] = {  # by how the name of the polygons begins
    "excluded": {"edgecolor": "#555555", "hatch": "xxxx", "linewidth": 0.4},
    "extrapolated": {"edgecolor": "#555555", "hatch": "\\" * 4, "linewidth": 0},
    "open_ended": {"edgecolor": "#08306b", "hatch": "....", "linewidth": 0.6},
    "protected_exceeding": {"edgecolor": "#67000d", "hatch": "xxxxxx", "linewidth": 0.9},
}
MARKS: dict[str, dict[str, Any]] = {
    "samples_over": {
        "marker": "D",
        "markersize": 3.4,
        "markerfacecolor": "#7b2d8e",
        "markeredgecolor": "white",
        "markeredgewidth": 0.4,
    },
    "open_boreholes": {"marker": "v", "markersize": 7, "color": "#2b6ca3", "markeredgecolor": "white"},
    "facilities": {"marker": "+", "markersize": 3, "color": INK, "markeredgewidth": 0.5},
    "wells": {"marker": "o", "markersize": 4, "markerfacecolor": "white", "markeredgecolor": INK},
    "enterprises": {"marker": "^", "markersize": 3.5, "color": INK, "markeredgewidth": 0},
    "next_samples": {
        "marker": "P",
        "markersize": 6,
        "markerfacecolor": "white",
        "markeredgecolor": INK,
        "markeredgewidth": 0.7,
    },
    "factories": {
        "marker": "^",
        "markersize": 5,
        "markerfacecolor": INK,
        "markeredgecolor": "white",
        "markeredgewidth": 0.5,
    },
    "samples": {
        "marker": "o",
        "markersize": 1.8,
        "markerfacecolor": INK,
        "markeredgecolor": "white",
        "markeredgewidth": 0.25,
    },
}


def map_subject(findings: Findings, name: str) -> Findings:
    """Only what one layer's map shows, so that it need not be drawn again when something else changes."""
    marks = [shown for shown in findings.marks.get(name, ()) if len(findings.vectors.get(shown, ()))]
    marks = [shown for shown in marks if len(findings.vectors[shown]) <= MOST_MARKS or shown == "samples_over"]
    vectors = {shown: layer for shown, layer in findings.vectors.items() if shown in (*OUTLINED, *marks)}
    return Findings(
        name=findings.name,
        cells=findings.cells,
        outline=findings.outline,
        journal=Journal(),
        values={name: findings.values[name]} if name in findings.values else {},
        sites=findings.sites,
        is_bounded=findings.is_bounded,
        pollutants=findings.pollutants,
        subjects=findings.subjects,
        titles=findings.titles,
        scales={name: findings.scale(name)},
        vectors=vectors,
        mapped=[name],
        marks={name: marks},
        measurements={name: findings.measurements[name]} if name in findings.measurements else {},
        credit=findings.credit,
    )


class _CellImage(AxesImage):
    """matplotlib's own resampling is slower than picking the cell under each pixel."""

    def make_image(self, renderer: Any, magnification: float = 1.0, unsampled: bool = False) -> Any:
        if unsampled or magnification != 1:
            return super().make_image(renderer, magnification, unsampled)
        colours = np.asarray(self.get_array())[::-1].view(np.uint32)[..., 0]
        corners, starts = self.get_transform().transform(np.reshape(self.get_extent(), (2, 2)).T), []
        for axis, (low, high) in zip((1, 0), corners.T, strict=True):
            centres = np.arange(round(low), max(round(high), round(low) + 1)) + 0.5
            cells = (centres - low) / (high - low) * colours.shape[axis]
            colours = colours.take(cells.astype(int), axis, mode="clip")
            starts.append(round(low))
        return colours.view(np.uint8).reshape(*colours.shape, 4), *starts, None


class Mapper:
    """Draws any layer of a run in its frame."""

    def __init__(self, findings: Findings, frame: Frame) -> None:
        self.findings, self.frame = findings, frame

    def draw(self, name: str, axes: Axes, page: Axes) -> None:
        findings, frame = self.findings, self.frame
        handles = (self._cells if name in findings.values else self._sites)(name, axes) + self._overlays(name, axes)
        lines = Path.make_compound_path(*(Path(line.points.T) for line in frame.grid_lines))
        axes.add_artist(PathPatch(lines, fill=False, edgecolor="#000000", alpha=0.16, linewidth=0.3, zorder=2))
        page.text(LEFT_IN, page.get_ylim()[1] - 0.36, findings.title(name), size=14, weight="bold", color=INK)
        unit = str(findings.entry(name).unit)
        page.legend(
            handles=handles,
            title=tr("Legend") + (tr(" ({unit})", unit=unit) if unit else ""),
            loc="upper left",
            bbox_to_anchor=(frame.legend_left_in, BOTTOM_IN + frame.height_in),
            bbox_transform=page.transData,
            frameon=False,
            alignment="left",
            borderpad=0,
            borderaxespad=0,
            handleheight=1.3,
            labelspacing=0.55 if len(handles) < 16 else 0.1,
            fontsize=min(8, (frame.height_in - 1.3) * 72 / len(handles) / (1.85 if len(handles) < 16 else 1.4)),
            title_fontproperties={"size": 9, "weight": "bold"},
        )

    def _cells(self, name: str, axes: Axes) -> list[Any]:
        cells, scale, values = self.findings.cells, self.findings.scale(name), self.findings.values[name]
        image = np.zeros((*cells.grid.shape, 4), np.uint8)
        palette = (to_rgba_array([*scale.colours, "none"]) * 255).round()
        image[cells.row, cells.col] = palette[scale.classify(values)]
        blank: dict[str, Any] = {"facecolor": NO_DATA_COLOUR, "edgecolor": "white", "hatch": "//////", "linewidth": 0}
        if has_gaps := np.isnan(values).any():
            axes.add_artist(PathPatch(self.frame.outline, zorder=0, **blank))
        axes.add_artist(
            border := PathPatch(self.frame.outline, facecolor="none", edgecolor=INK, linewidth=0.8, zorder=4)
        )
        west, south, east, north = cells.grid.bounds
        shown = _CellImage(axes, extent=(west, east, south, north), interpolation="none", zorder=1)
        shown.set_data(image)
        axes.add_image(shown).set_clip_path(border)
        texts = [str(text).replace(" (", "\n(").replace("（", "\n（").split("\n") for text in scale.labels]
        handles = [
            Patch(
                facecolor=colour,
                edgecolor="#888888",
                linewidth=0.3,
                label="\n".join(wrapped(line, 31) for line in lines),
            )
            for colour, lines in zip(scale.colours, texts, strict=True)
        ]
        handles = handles if name == "priority" else handles[::-1]
        return [*handles, Patch(label=label("no_data"), **blank)] if has_gaps else handles

    def _sites(self, name: str, axes: Axes) -> list[Any]:
        """Outlines, and a dot on each, since most parcels are too small to see."""
        sites, scale, values = self.findings.sites, self.findings.scale(name), self.findings.layer(name)
        assert sites is not None
        colours = np.array([*scale.colours, NO_DATA_COLOUR])[scale.classify(values)]
        points = sites.representative_point()
        if self.findings.is_bounded:
            axes.add_artist(PathPatch(self.frame.outline, facecolor="#f7f7f4", edgecolor=INK, linewidth=0.8, zorder=1))
        for shape, colour in zip(sites.geometry, colours, strict=True):
            if shape.area > (0.04 * self.frame.m_per_in) ** 2:
                axes.add_artist(
                    PathPatch(path_of(rings_of(shape, 0)), facecolor=colour, edgecolor=INK, linewidth=0.3, zorder=4)
                )
        size = float(np.clip(3000 / len(sites), 7, 42))
        axes.scatter(points.x[::-1], points.y[::-1], size, colours[::-1], edgecolors=INK, linewidths=0.35, zorder=8)
        halo = [patheffects.withStroke(linewidth=1.6, foreground="white")]
        for text, point in zip(sites["name"], points, strict=True):
            if len(sites) <= MOST_NAMES:
                axes.annotate(
                    text[:20],
                    (point.x, point.y),
                    (0, 5),
                    textcoords="offset points",
                    size=6,
                    ha="center",
                    path_effects=halo,
                    zorder=9,
                )
        keys = list(zip(scale.colours, map(str, scale.labels), strict=True))[:: 1 if name == "zone_class" else -1]
        keys += [(NO_DATA_COLOUR, label("no_data"))] * bool(np.isnan(values).any())
        return [
            Line2D(
                [],
                [],
                linestyle="",
                marker="o",
                color=colour,
                markeredgecolor=INK,
                markeredgewidth=0.35,
                label=wrapped(text, 31),
            )
            for colour, text in keys
        ]

    def _overlays(self, name: str, axes: Axes) -> list[Any]:
        handles: list[Any] = [Line2D([], [], color=INK, linewidth=0.8, label=label("boundary"))] * (
            self.findings.is_bounded or name in self.findings.values
        )
        units = self.findings.vectors.get("administrative_units")
        if units is not None and self.frame.borders is not None:
            axes.add_artist(
                PathPatch(self.frame.borders, facecolor="none", edgecolor="#555555", linewidth=0.35, zorder=3)
            )
            handles.append(Line2D([], [], color="#555555", linewidth=0.35, label=label("administrative_units")))
            halo = [patheffects.withStroke(linewidth=1.6, foreground="white")]
            named = units if len(units) <= MOST_NAMES else units[:0]
            for text, point in zip(named["name"], named.representative_point(), strict=True):
                if drawable(text):
                    axes.text(
                        point.x,
                        point.y,
                        text[:24],
                        size=6.5,
                        clip_on=True,
                        ha="center",
                        va="center",
                        color=INK,
                        path_effects=halo,
                        zorder=6,
                    )
        if (works := self.findings.vectors.get("works")) is not None:
            axes.add_artist(
                PathPatch(
                    path_of(rings_of(works.geometry.to_numpy(), 0)),
                    facecolor="none",
                    linestyle="--",
                    linewidth=0.6,
                    zorder=3,
                )
            )
            handles.append(Line2D([], [], color=INK, linestyle="--", linewidth=0.6, label=label("works")))
        handles += self._hatches(name, axes) + self._sections(axes)
        return handles + self._points(name, axes) + self._measurements(name, axes)

    def _sections(self, axes: Axes) -> list[Any]:
        if (sections := self.findings.vectors.get("sections")) is None:
            return []
        style: dict[str, Any] = {"color": INK, "linestyle": "-.", "linewidth": 0.8}
        halo = [patheffects.withStroke(linewidth=2.5, foreground="white")]
        for letter, line in zip(sections["section"], sections.geometry, strict=True):
            xy = shapely.get_coordinates(line)
            axes.plot(*xy.T, zorder=6, **style)
            for text, (x, y) in ((letter, xy[0]), (f"{letter}′", xy[-1])):
                axes.text(x, y, text, size=9, ha="center", va="center", clip_on=True, path_effects=halo, zorder=8)
        return [Line2D([], [], label=label("sections"), **style)]

    def _hatches(self, name: str, axes: Axes) -> list[Any]:
        handles = []
        for shown in ("excluded", *self.findings.marks.get(name, ())):
            kind = next((kind for kind in HATCHES if shown.startswith(kind)), None)
            if kind and shown in self.findings.vectors:
                rings = rings_of(self.findings.vectors[shown].geometry.to_numpy(), 0)
                axes.add_artist(PathPatch(path_of(rings), zorder=3, facecolor="none", **HATCHES[kind]))
                handles.append(Patch(label=wrapped(label(kind), 31), facecolor="none", **HATCHES[kind]))
        return handles

    def _points(self, name: str, axes: Axes) -> list[Any]:
        handles = []
        for shown in (shown for shown in self.findings.marks.get(name, ()) if shown in MARKS):
            points, style = self.findings.vectors[shown].geometry, dict(MARKS[shown])
            if len(points) > CROWD:  # or they would hide the map
                style |= {"markersize": min(style["markersize"], 2), "markeredgewidth": 0.15}
            handles += axes.plot(points.x, points.y, linestyle="", label=wrapped(label(shown), 31), zorder=7, **style)
        return handles

    def _measurements(self, name: str, axes: Axes) -> list[Any]:
        """The samples in the colours of their values, the highest on top."""
        if not len(samples := self.findings.measurements.get(name, np.empty((0, 3)))):
            return []
        scale, shown = self.findings.scale(name), samples[np.argsort(samples[:, 2], kind="stable")[-MOST_MARKS:]]
        colours, size = np.array(scale.colours)[scale.classify(shown[:, 2])], np.clip(2500 / len(shown), 4, 18)
        axes.scatter(
            shown[:, 0], shown[:, 1], size, colours, edgecolors=INK, linewidths=0.35 if size > 6 else 0.15, zorder=7
        )
        text = label("samples_by_value" if len(shown) == len(samples) else "highest_samples")
        style: dict[str, Any] = MARKS["wells"] | {"markeredgewidth": 0.35}
        return [Line2D([], [], linestyle="", label=wrapped(text, 31), **style)]
