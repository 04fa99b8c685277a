"""Where each release lands, with its mass conserved."""

from collections.abc import Mapping
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import Delaunay, QhullError

from soilgrid.grid.crs import project
from soilgrid.grid.lines import length
from soilgrid.grid.outlines import dissolve
from soilgrid.inputs.aermod import PlotFile, read_plot_file
from soilgrid.inputs.coordinates import repair
from soilgrid.inputs.systems import check_datum, system_of
from soilgrid.inputs.units import factor
from soilgrid.messages import about, listed, problem, tr, warn
from soilgrid.models.diffusion import diffusion
from soilgrid.models.releases import AIRBORNE
from soilgrid.models.wind import WindRose
from soilgrid.workflows.inventory.entries import Entry
from soilgrid.workflows.inventory.schema import Aermod
from soilgrid.workflows.survey import Survey

KG_M2 = {"g/m2": 1e-3, "mg/m2": 1e-6, "μg/m2": 1e-9}
KG_M3 = {"μg/m3": 1e-9, "mg/m3": 1e-6, "ng/m3": 1e-12}
YEAR_H = 8760
MOST_ROUNDING = 0.05  # of the whole deposition


def _hours(source: Aermod, plot: PlotFile) -> float:
    """That the file's values stand for. An ANNUAL file gives one year's, however many years were run."""
    stated = YEAR_H if plot.period == "ANNUAL" else plot.hours
    if stated and source.hours and abs(source.hours / stated - 1) > 0.01:
        raise problem(
            source,
            f"hours is {source.hours:g}, but its {plot.period} values stand for {stated}. Remove hours.",
            f"hours 为 {source.hours:g}，但其 {plot.period} 结果对应 {stated} 小时。请删除 hours。",
        )
    if not (hours := stated or source.hours):
        raise problem(source, "it does not state its period. Set hours.", "文件未注明时段长度。请填写 hours。")
    if hours < YEAR_H:
        warn(
            about(
                source,
                f"its {hours:g} hours are taken to be typical of a year.",
                f"仅 {hours:g} 小时的结果被用来代表全年。",
            )
        )
    return hours


class Deposition:
    """An AERMOD run's deposition, in kg/(m² a), linear between its receptors."""

    def __init__(self, source: Aermod, survey: Survey) -> None:
        self.source, plot = source, read_plot_file(source)
        if plot.period not in ("PERIOD", "ANNUAL"):
            raise problem(
                source,
                f"it holds {plot.period} peaks, which say nothing of a year. Give a PERIOD or ANNUAL file.",
                f"其中是 {plot.period} 峰值，不能代表全年。请提供 PERIOD 或 ANNUAL 结果。",
            )
        if not source.unit or not (plot.is_deposition or source.velocity_cm_s):
            wanted = 'unit = "g/m2"' if plot.is_deposition else 'unit = "μg/m3", velocity_cm_s'
            raise problem(
                source,
                f"the file does not state its unit. Set {wanted}, as the run had it.",
                f"文件未注明单位。请按模型设置填写 {wanted}。",
            )
        hours = _hours(source, plot)
        per_year = YEAR_H / hours if plot.is_deposition else (source.velocity_cm_s or 0) / 100 * YEAR_H * 3600
        scale = factor(source.unit, KG_M2 if plot.is_deposition else KG_M3, source) * per_year
        self.kg_m2 = plot.values * scale
        system = system_of(source, None, tuple(np.median(plot.xy, axis=0)))
        xy = repair(plot.xy, system, source, None)
        if survey.area:
            check_datum(source, system.crs, survey.cells.crs, tuple(xy[0]))
            try:
                self.mesh = Delaunay(np.column_stack(project(xy[:, 0], xy[:, 1], system.crs, survey.cells.crs)))
            except QhullError:
                raise problem(
                    source, "its receptors cover no area. Use a grid of them.", "受体点未覆盖任何面积。请使用网格受体。"
                ) from None
            self.by_cell = (
                LinearNDInterpolator(self.mesh, self.kg_m2)(survey.cells.centres) * survey.cells.grid.cell_size**2
            )
            if (blank := np.isnan(self.by_cell)).all():
                raise problem(
                    source, "its receptors miss the grid. Check its crs.", "受体点不在网格范围内。请核对 crs。"
                )
            if blank.any():
                warn(
                    about(
                        source,
                        f"{blank.sum():,} cells lie beyond its receptors, and get nothing from it.",
                        f"{blank.sum():,} 个网格在受体范围之外，未计其沉降。",
                    )
                )
            area_m2 = shapely.multipoints(self.mesh.points).convex_hull.area
            if plot.rounding * scale * area_m2 > MOST_ROUNDING * self.total_kg:
                warn(
                    about(
                        source,
                        "its values are too small for their five decimals. Run AERMOD again with OU FILEFORM EXP.",
                        "数值过小，五位小数不足以表示。请加上 OU FILEFORM EXP 重新运行 AERMOD。",
                    )
                )

    @property
    def total_kg(self) -> float:
        corners = self.mesh.simplices
        return max(
            float(shapely.area(shapely.polygons(self.mesh.points[corners])) @ self.kg_m2[corners].mean(axis=1)),
            np.nansum(self.by_cell),
        )


@dataclass(frozen=True, eq=False)
class Footprint:
    shares: np.ndarray  # by cell; the rest falls outside the grid
    method: str
    modelled_kg: float | None = None  # an AERMOD run's whole deposition
    per_kg_emitted: float | None = None

    def input_kg(self, emitted_kg: float, share: float) -> float:
        return self.modelled_kg or emitted_kg * (self.per_kg_emitted or share)


class Footprints:
    def __init__(
        self, entries: list[Entry], plots: Mapping[str, Deposition | None], wind: object, range_m: float, survey: Survey
    ) -> None:
        self.plots, self.range_m, self.survey = plots, range_m, survey
        for entry in entries:
            name = entry.keys.aermod
            if name and name not in plots and "aermod" not in survey.broken:
                survey.require(
                    None,
                    tr(f"an [[aermod]] named {name} (there are: {listed(plots)})", f"名为 {name} 的 [[aermod]]"),
                    entry.place,
                )
            elif (
                name
                and (plot := plots.get(name))
                and not plot.source.modelled_kg_a
                and sum(other.keys.aermod == name for other in entries) > 1
            ):
                survey.require(
                    None,
                    "modelled_kg_a",
                    tr(f"[[aermod]] {name}, which serves several releases,", f"多个排放项共用的 [[aermod]] {name}"),
                )
            elif entry.pathway in AIRBORNE and not name:
                survey.require(wind, tr("[wind], or aermod", "[wind] 或 aermod"), entry.place)
                survey.require(
                    entry.keys.radius_m or range_m or None,
                    tr("radius_m, or [surroundings]", "radius_m 或 [surroundings]"),
                    entry.place,
                )

    def of(self, entry: Entry, rose: WindRose | None) -> Footprint:
        cells, keys, shape = self.survey.cells, entry.keys, entry.shape
        if plot := self.plots.get(keys.aermod):
            total, modelled = plot.total_kg or 1e-300, plot.source.modelled_kg_a
            return Footprint(
                np.nan_to_num(plot.by_cell) / total,
                "aermod",
                None if modelled else total,
                total / modelled if modelled else None,
            )
        if entry.pathway in AIRBORNE and rose:
            warn(
                tr(
                    "Deposition without AERMOD is a screening estimate, from the wind rose and a given share.",
                    "未用 AERMOD 的沉降量只是依据风玫瑰和给定沉降系数的筛查性估算。",
                )
            )
            radius_m = keys.radius_m or self.range_m
            whole = np.sum(rose.coefficient * np.pi * rose.radii_m(radius_m) ** 2 / 48)
            mean = diffusion(cells.grid, shapely.get_coordinates(shape.centroid), rose, radius_m)
            return Footprint(cells.pick(mean) * cells.grid.cell_size**2 / whole, "wind_screening")
        shape = shape.buffer(keys.radius_m, quad_segs=32) if keys.radius_m else shape
        if shape.area:
            area = dissolve(np.array([shape]))
            return Footprint(cells.pick(cells.grid.shares(area)) * cells.grid.cell_size**2 / area.area, "by_area")
        if shape.length:
            return Footprint(
                1000
                * length(cells, gpd.GeoDataFrame(geometry=[shape], crs=cells.crs))["length_km"].to_numpy()
                / shape.length,
                "by_length",
            )
        cell = cells.locate(*shapely.get_coordinates(shape).T)
        return Footprint(np.bincount(cell[cell >= 0], minlength=len(cells)) / len(cell), "at_point")
