"""A map for print: cells, boundary, graticule, legend, scale bar and north arrow."""

import math
import unicodedata
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch, Polygon
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from pyproj import CRS

from soilgrid.grid.crs import describe, project, project_bounds, true_north_deg
from soilgrid.grid.outlines import parts_of
from soilgrid.messages import Journal, tr
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.figures.fonts import drawable
from soilgrid.outputs.figures.scales import NO_DATA_COLOUR
from soilgrid.outputs.findings import Findings

INK, FAINT = "#222222", "#666666"
FRAME_IN, LEGEND_IN = (5.6, 6.4), 2.35  # the largest map, and the column beside it
LEFT_IN, TOP_IN, BOTTOM_IN = 0.5, 0.75, 0.8
STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 18000, 36000)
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


def wrapped(text: str, width: int) -> str:
    """Lines of at most `width` Latin letters. A Chinese one counts as two, and may end a line."""
    lines = [""]
    for letter in text:
        lines[-1] += letter
        if sum(1 + (unicodedata.east_asian_width(each) in "WF") for each in lines[-1]) > width:
            head, space, tail = lines[-1].rpartition(" ")
            lines[-1:] = [head, tail] if space else [lines[-1][:-1], letter]
    return "\n".join(lines)


def rings_of(shape: Any, tolerance: float) -> list[np.ndarray]:
    polygons = shapely.orient_polygons(parts_of(np.atleast_1d(shapely.simplify(shape, tolerance)), 2)[0])
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygons)]


def _path(rings: list[np.ndarray]) -> Path:
    return Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))


def _degrees(seconds: int, step: int, sides: str) -> str:
    whole, minutes, rest = abs(seconds) // 3600, abs(seconds) // 60 % 60, abs(seconds) % 60
    parts = [f"{whole}°", f"{minutes:02d}′" if step < 3600 else "", f"{rest:02d}″" if step < 60 else ""]
    return "".join(parts) + sides[seconds < 0]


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


class Mapper:
    """Draws any layer of a run on the same frame."""

    def __init__(self, findings: Findings) -> None:
        self.findings, self.crs = findings, findings.cells.crs
        west, south, east, north = findings.outline.bounds
        span_m = max(east - west, north - south)
        width_m, height_m = (max(side + 0.08 * span_m, 0.6 * span_m) for side in (east - west, north - south))
        self.m_per_in = max(width_m / FRAME_IN[0], height_m / FRAME_IN[1])
        self.width_in, self.height_in = width_m / self.m_per_in, max(height_m / self.m_per_in, 4.4)
        x, y, half_m = (west + east) / 2, (south + north) / 2, self.height_in * self.m_per_in / 2
        self.bounds = x - width_m / 2, y - half_m, x + width_m / 2, y + half_m
        self.outline = _path(rings_of(findings.outline, span_m / 4000))
        self.units = findings.vectors.get("administrative_units")
        self.borders = None if self.units is None else _path(rings_of(self.units.geometry.to_numpy(), span_m / 4000))
        self.north_deg = float(true_north_deg(np.array([x]), np.array([y]), self.crs)[0])
        self.graticule = [] if self.crs.is_engineering else list(self._graticule())

    def _graticule(self) -> Iterator[tuple[int, np.ndarray, float, str]]:
        """For each line: the axis that it crosses, its points, where it meets the frame, and its label."""
        west, south, east, north = project_bounds(self.bounds, self.crs, CRS(4326))
        spans = (west, east + 360 * (east < west)), (south, north)
        for axis, (low, high) in enumerate(spans):
            step = next((step for step in STEPS_S if (high - low) * 3600 / step <= 5.5), STEPS_S[-1])
            for seconds in range(math.ceil(low * 3600 / step) * step, math.ceil(high * 3600), step):
                ends = spans[1 - axis]
                along = np.linspace(ends[0] - 0.05 * np.ptp(ends), ends[1] + 0.05 * np.ptp(ends), 60)
                fixed = np.full(60, seconds / 3600)
                longitude, latitude = (along, fixed) if axis else (fixed, along)
                line = np.array(project(longitude, latitude, CRS(4326), self.crs))
                meets = float(np.interp(self.bounds[1 - axis], line[1 - axis], line[axis]))
                yield axis, line, meets, _degrees(seconds, step, "NS" if axis else "EW")

    def draw(self, name: str, figure: Figure) -> None:
        findings = self.findings
        width_in, height_in = LEFT_IN + self.width_in + LEGEND_IN, TOP_IN + self.height_in + BOTTOM_IN
        figure.set_size_inches(width_in, height_in)
        frame = LEFT_IN / width_in, BOTTOM_IN / height_in, self.width_in / width_in, self.height_in / height_in
        axes, page = figure.add_axes(frame), figure.add_axes((0, 0, 1, 1), xlim=(0, width_in), ylim=(0, height_in))
        page.set_axis_off()
        handles = (self._cells if name in findings.values else self._sites)(name, axes) + self._overlays(name, axes)
        self._frame(axes)
        page.text(LEFT_IN, height_in - 0.36, findings.title(name), size=14, weight="bold", color=INK)
        page.text(LEFT_IN, height_in - 0.6, findings.name[:90], size=9.5, color=FAINT)
        left_in, unit = LEFT_IN + self.width_in + 0.22, str(findings.entry(name).unit)
        page.legend(
            handles=handles,
            title=tr("Legend") + (tr(" ({unit})", unit=unit) if unit else ""),
            loc="upper left",
            bbox_to_anchor=(left_in, BOTTOM_IN + self.height_in),
            bbox_transform=page.transData,
            frameon=False,
            alignment="left",
            borderpad=0,
            borderaxespad=0,
            handleheight=1.3,
            labelspacing=0.55 if len(handles) < 16 else 0.1,
            fontsize=min(8, (self.height_in - 1.3) * 72 / len(handles) / (1.85 if len(handles) < 16 else 1.4)),
            title_fontproperties={"size": 9, "weight": "bold"},
        )
        self._north_and_scale(page, left_in)
        size = findings.cells.grid.cell_size
        lines = [
            tr("{crs}", context="under a map", crs=describe(self.crs))
            + tr("; cells of {size:g} m", size=size) * (name in findings.values),
            tr("Sources: ") + findings.credit,
        ]
        text = "\n".join(wrapped(line, int((width_in - LEFT_IN) * 21)) for line in lines)
        page.text(
            LEFT_IN, BOTTOM_IN - 0.3, "\n".join(text.split("\n")[:4]), size=5.8, color=FAINT, va="top", linespacing=1.4
        )

    def _cells(self, name: str, axes: Axes) -> list[Any]:
        cells, scale, values = self.findings.cells, self.findings.scale(name), self.findings.values[name]
        image = np.zeros((*cells.grid.shape, 4), np.uint8)
        palette = (to_rgba_array([*scale.colours, "none"]) * 255).round()
        image[cells.row, cells.col] = palette[scale.classify(values)]
        blank: dict[str, Any] = {"facecolor": NO_DATA_COLOUR, "edgecolor": "white", "hatch": "//////", "linewidth": 0}
        if has_gaps := np.isnan(values).any():
            axes.add_patch(PathPatch(self.outline, zorder=0, **blank))
        border = axes.add_patch(PathPatch(self.outline, facecolor="none", edgecolor=INK, linewidth=0.8, zorder=4))
        west, south, east, north = cells.grid.bounds
        axes.imshow(image, extent=(west, east, south, north), interpolation="none", zorder=1).set_clip_path(border)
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
            axes.add_patch(PathPatch(self.outline, facecolor="#f7f7f4", edgecolor=INK, linewidth=0.8, zorder=1))
        for shape, colour in zip(sites.geometry, colours, strict=True):
            if shape.area > (0.04 * self.m_per_in) ** 2:
                axes.add_patch(
                    PathPatch(_path(rings_of(shape, 0)), facecolor=colour, edgecolor=INK, linewidth=0.3, zorder=4)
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
        if self.units is not None and self.borders is not None:
            axes.add_patch(PathPatch(self.borders, facecolor="none", edgecolor="#555555", linewidth=0.35, zorder=3))
            handles.append(Line2D([], [], color="#555555", linewidth=0.35, label=label("administrative_units")))
            halo = [patheffects.withStroke(linewidth=1.6, foreground="white")]
            for text, point in zip(self.units["name"], self.units.representative_point(), strict=True):
                if len(self.units) <= MOST_NAMES and drawable(text):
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
            axes.add_patch(
                PathPatch(
                    _path(rings_of(works.geometry.to_numpy(), 0)),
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
                axes.add_patch(PathPatch(_path(rings), zorder=3, facecolor="none", **HATCHES[kind]))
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

    def _frame(self, axes: Axes) -> None:
        west, south, east, north = self.bounds
        for index, axis in enumerate((axes.xaxis, axes.yaxis)):
            lines = [line for line in self.graticule if line[0] == index]
            if self.graticule:
                axis.set_ticks([line[2] for line in lines], [line[3] for line in lines])
            else:
                axis.set_major_locator(MaxNLocator(5))
                axis.set_major_formatter("{x:,.0f} m")
                axis.grid(color="#000000", alpha=0.16, linewidth=0.3)
        for _, points, _, _ in self.graticule:
            axes.plot(*points, color="#000000", alpha=0.16, linewidth=0.3, zorder=2)
        axes.set(xlim=(west, east), ylim=(south, north))
        axes.tick_params(labelsize=7, length=2.5, width=0.5, colors=INK)
        for text in axes.get_yticklabels():
            text.set(rotation=90, va="center")

    def _north_and_scale(self, page: Axes, left_in: float) -> None:
        most_m = 1.5 * self.m_per_in
        power = 10 ** math.floor(math.log10(most_m))
        bar_m = max(step * power for step in (1, 2, 4, 5) if step * power <= most_m)
        per, unit = (1000, "km") if bar_m >= 2000 else (1, "m")
        half_in = bar_m / self.m_per_in / 2
        for part, colour in enumerate((INK, "white")):
            page.bar(
                left_in + part * half_in,
                0.06,
                half_in,
                BOTTOM_IN,
                align="edge",
                color=colour,
                edgecolor=INK,
                linewidth=0.5,
            )
        for part in range(3):
            page.text(
                left_in + part * half_in, BOTTOM_IN + 0.1, f"{part * bar_m / 2 / per:g}", size=7, ha="center", color=INK
            )
        page.text(left_in + 2 * half_in + 0.07, BOTTOM_IN, unit, size=7, color=INK)
        angle, foot = math.radians(self.north_deg), np.array([left_in + 0.12, BOTTOM_IN + 0.5])
        turn = np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])
        for side, colour in ((-1, INK), (1, "white")):
            corners = np.array([[0, 0.36], [0.09 * side, -0.06], [0, 0.03]]) @ turn + foot
            page.add_patch(Polygon(corners, facecolor=colour, edgecolor=INK, linewidth=0.5))
        x, y = np.array([0, 0.41]) @ turn + foot
        page.text(x, y, "Y" if self.crs.is_engineering else "N", size=9, ha="center", color=INK)
