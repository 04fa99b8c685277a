"""What all the maps of a run share: the frame with its graticule, the scale bar, the north arrow and the credits."""

import math
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from pyproj import CRS

from soilgrid.grid.crs import Bounds, describe, project, project_bounds, true_north_deg
from soilgrid.grid.outlines import parts_of
from soilgrid.messages import tr
from soilgrid.outputs.findings import Findings

INK, FAINT = "#222222", "#666666"
FRAME_IN, LEGEND_IN = (5.6, 6.4), 2.35  # the largest map, and the column beside it
LEFT_IN, TOP_IN, BOTTOM_IN = 0.5, 0.75, 0.8
STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 18000, 36000)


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


def path_of(rings: list[np.ndarray]) -> Path:
    return Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))


def _degrees(seconds: int, step: int, sides: str) -> str:
    whole, minutes, rest = abs(seconds) // 3600, abs(seconds) // 60 % 60, abs(seconds) % 60
    parts = [f"{whole}°", f"{minutes:02d}′" if step < 3600 else "", f"{rest:02d}″" if step < 60 else ""]
    return "".join(parts) + sides[seconds < 0]


class GridLine(NamedTuple):
    axis: int  # that it crosses
    points: np.ndarray
    meets: float  # the frame
    label: str


def _graticule(bounds: Bounds, crs: CRS) -> Iterator[GridLine]:
    west, south, east, north = project_bounds(bounds, crs, CRS(4326))
    spans = (west, east + 360 * (east < west)), (south, north)
    for axis, (low, high) in enumerate(spans):
        step = next((step for step in STEPS_S if (high - low) * 3600 / step <= 5.5), STEPS_S[-1])
        for seconds in range(math.ceil(low * 3600 / step) * step, math.ceil(high * 3600), step):
            ends = spans[1 - axis]
            along = np.linspace(ends[0] - 0.05 * np.ptp(ends), ends[1] + 0.05 * np.ptp(ends), 60)
            fixed = np.full(60, seconds / 3600)
            longitude, latitude = (along, fixed) if axis else (fixed, along)
            line = np.array(project(longitude, latitude, CRS(4326), crs))
            meets = float(np.interp(bounds[1 - axis], line[1 - axis], line[axis]))
            yield GridLine(axis, line, meets, _degrees(seconds, step, "NS" if axis else "EW"))


def _local_grid(bounds: Bounds) -> Iterator[GridLine]:
    for axis in (0, 1):
        (low, high), ends = bounds[axis::2], bounds[1 - axis :: 2]
        for metres in MaxNLocator(5).tick_values(low, high):
            if low <= metres <= high:
                points = [ends, (metres, metres)] if axis else [(metres, metres), ends]
                yield GridLine(axis, np.array(points), metres, f"{metres:,.0f} m".replace("-", "−"))


@dataclass(frozen=True, eq=False)
class Frame:
    bounds: Bounds
    m_per_in: float
    outline: Path
    borders: Path | None  # of the administrative units
    grid_lines: tuple[GridLine, ...]
    north_deg: float
    is_local: bool
    subtitle: str
    credits: tuple[str, ...]

    @classmethod
    def of(cls, findings: Findings, *, has_cells: bool) -> "Frame":
        (west, south, east, north), crs = findings.outline.bounds, findings.cells.crs
        span_m = max(east - west, north - south)
        width_m, height_m = (max(side + 0.08 * span_m, 0.6 * span_m) for side in (east - west, north - south))
        m_per_in = max(width_m / FRAME_IN[0], height_m / FRAME_IN[1])
        x, y, half_m = (west + east) / 2, (south + north) / 2, max(height_m, 4.4 * m_per_in) / 2
        bounds = x - width_m / 2, y - half_m, x + width_m / 2, y + half_m
        units, system = (
            findings.vectors.get("administrative_units"),
            tr("{crs}", context="under a map", crs=describe(crs)),
        )
        if has_cells:
            system += tr("; cells of {size:g} m", size=findings.cells.grid.cell_size)
        return cls(
            bounds,
            m_per_in,
            path_of(rings_of(findings.outline, span_m / 4000)),
            None if units is None else path_of(rings_of(units.geometry.to_numpy(), span_m / 4000)),
            tuple(_local_grid(bounds) if crs.is_engineering else _graticule(bounds, crs)),
            float(true_north_deg(np.array([x]), np.array([y]), crs)[0]),
            crs.is_engineering,
            findings.name[:90],
            (system, tr("Sources: ") + findings.credit),
        )

    @property
    def width_in(self) -> float:
        return (self.bounds[2] - self.bounds[0]) / self.m_per_in

    @property
    def height_in(self) -> float:
        return (self.bounds[3] - self.bounds[1]) / self.m_per_in

    @property
    def legend_left_in(self) -> float:
        return LEFT_IN + self.width_in + 0.22

    def draw(self, figure: Figure) -> tuple[Axes, Axes]:
        """All that lies around the map. Returns the map's axes, in metres, and the page's, in inches."""
        width_in, height_in = LEFT_IN + self.width_in + LEGEND_IN, TOP_IN + self.height_in + BOTTOM_IN
        figure.set_size_inches(width_in, height_in)
        place = LEFT_IN / width_in, BOTTOM_IN / height_in, self.width_in / width_in, self.height_in / height_in
        axes, page = figure.add_axes(place), figure.add_axes((0, 0, 1, 1), xlim=(0, width_in), ylim=(0, height_in))
        page.set_axis_off()
        self._ticks(axes)
        page.text(LEFT_IN, height_in - 0.6, self.subtitle, size=9.5, color=FAINT)
        self._north_and_scale(page, self.legend_left_in)
        lines = "\n".join(wrapped(line, int((width_in - LEFT_IN) * 21)) for line in self.credits).split("\n")
        page.text(LEFT_IN, BOTTOM_IN - 0.3, "\n".join(lines[:4]), size=5.8, color=FAINT, va="top", linespacing=1.4)
        return axes, page

    def _ticks(self, axes: Axes) -> None:
        for index, axis in enumerate((axes.xaxis, axes.yaxis)):
            lines = [line for line in self.grid_lines if line.axis == index]
            axis.set_ticks([line.meets for line in lines], [line.label for line in lines])
        axes.set(xlim=self.bounds[::2], ylim=self.bounds[1::2])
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
        page.text(x, y, "Y" if self.is_local else "N", size=9, ha="center", color=INK)
