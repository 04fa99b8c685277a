"""From a study's samples, or its rasters, to a concentration in each cell."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from scipy.spatial import KDTree

from soilgrid.engine.cache import remembered
from soilgrid.geostats.interpolator import Interpolator, fit_interpolator
from soilgrid.geostats.surface import cell_means
from soilgrid.geostats.variogram import Variogram
from soilgrid.grid.lattice import Cells
from soilgrid.grid.raster import Field
from soilgrid.inputs.fields import CONCENTRATION
from soilgrid.inputs.layers import POINTS
from soilgrid.inputs.samples import Concentrations, pollutant_column, pollutants_in, read_concentrations
from soilgrid.inputs.table import Table
from soilgrid.messages import InputError, about, concerning, listed, note, problem, tr, warn
from soilgrid.standards.pollutants import canonical
from soilgrid.workflows.schema import Interpolation, Measured, Samples
from soilgrid.workflows.survey import Survey, features, places

ALL = slice(None)
FAR_M = 50_000.0
SPARSE = 5  # times the usual distance between neighbouring samples


def suffix(pollutant: str) -> str:
    """How a pollutant ends the name of a layer.

    >>> suffix("Cr(VI)"), suffix("1,2-dichloroethane")
    ('Cr_VI', '1_2_dichloroethane')
    """
    return re.sub(r"\W+", "_", pollutant).strip("_")


@dataclass(frozen=True, eq=False)
class CellMeans:
    mg_kg: np.ndarray
    error_mg_kg: np.ndarray | None = None  # the kriging standard deviation
    interpolator: Interpolator | None = None


@remembered
def _remoteness(xy: np.ndarray, cells: Cells) -> tuple[float, float]:
    """The distance beyond which a cell is far from the samples, and the share of such cells."""
    tree = KDTree(xy)
    far_m = SPARSE * max(np.quantile(tree.query(xy, 2)[0][:, 1], 0.9), cells.grid.cell_size)
    return far_m, np.mean(tree.query(cells.centres)[0] > far_m)


class Pollution:
    """The pollutants of a study, and what was measured of each."""

    def __init__(
        self, samples: Samples | None, keys: Mapping[str, Measured], options: Interpolation, survey: Survey
    ) -> None:
        self.survey, self.options, self.keys = survey, options, keys
        self.measured: dict[str, Concentrations] = {}
        self.variograms: dict[str, Variogram] = {}
        self.rasters: dict[str, Field] = {
            name: survey.field(own.concentration.but(unit=own.unit or own.concentration.unit), CONCENTRATION, name)
            for name, own in keys.items()
            if own.concentration
        }
        self.table: Table | None = survey.attempt(self._read_table, samples) if samples else None
        sampled = [canonical(name) for name in samples.pollutants or ()] if samples else []
        if samples and self.table and not samples.pollutants:
            sampled = [*pollutants_in(self.table), *(name for name, own in keys.items() if own.column)]
            note(
                about(
                    samples,
                    f"the pollutants found are {listed(sampled, 50)}.",
                    f"识别到的污染物：{listed(sampled, 50)}。",
                )
            )
        self.names = list(dict.fromkeys([*sampled, *self.rasters]))
        for name in self.names:
            if samples and self.table and name not in self.rasters:
                survey.attempt(self._read_pollutant, name, self.table, samples)
        if (self.table or not samples) and not survey.broken & {"samples", "pollutant"}:
            survey.attempt(self._check_names)

    def _read_table(self, samples: Samples) -> Table:
        table = self.survey.layer(samples, POINTS, FAR_M)
        if self.survey.area is None:
            return table
        west, south, east, north = self.survey.cells.grid.bounds
        gap_m = shapely.distance(shapely.box(west, south, east, north), shapely.points(places(table)))
        far = gap_m > max(FAR_M, east - west, north - south)
        if far.any():
            warn(
                about(
                    samples,
                    f"{far.sum()} samples lie {gap_m[far].min() / 1000:,.0f} km or more from the study area and are "
                    f"left out. Check the coordinates of rows {table.row_numbers(far)}.",
                    f"{far.sum()} 个样点距研究区 {gap_m[far].min() / 1000:,.0f} 千米以上，未采用。"
                    f"请核对第 {table.row_numbers(far)} 行的坐标。",
                )
            )
        if gap_m.min() > self.survey.cells.grid.cell_size:
            raise problem(
                samples,
                f"no sample lies in the study area; the nearest is {gap_m.min() / 1000:,.1f} km away. Check crs, "
                "x and y.",
                f"没有样点位于研究区内，最近的相距 {gap_m.min() / 1000:,.1f} 千米。请核对 crs、x、y。",
            )
        return table.take(~far)

    def _read_pollutant(self, name: str, table: Table, samples: Samples) -> None:
        own = self.keys.get(name, Measured())
        self.measured[name] = read_concentrations(
            table,
            pollutant_column(table, name, own.column, f"[pollutant.{name}] column"),
            unit=own.unit,
            default_unit=samples.unit,
            rule=samples.non_detects,
            detection_limit=own.detection_limit,
            negative_is_non_detect=samples.negative_is_non_detect,
        )
        if own.variogram:
            with concerning(f"[pollutant.{name}]"):
                self.variograms[name] = Variogram(**dict(own.variogram))

    def _check_names(self) -> None:
        if not self.names:
            raise InputError(
                tr(
                    "The study has no pollutant. Give [samples] with pollutants, or a [pollutant.NAME] concentration.",
                    "研究中没有污染物。请提供 [samples] 及 pollutants，或 [pollutant.名称] concentration。",
                )
            )
        if strays := [name for name in self.keys if name not in self.names]:
            raise problem(
                f"[pollutant.{strays[0]}]",
                f"this is not among the study's pollutants, {listed(self.names)}. Add it to pollutants, or remove it.",
                f"它不在本研究的污染物（{listed(self.names)}）之列。请加入 pollutants，或删除该节。",
            )
        if len({suffix(name).casefold() for name in self.names} - {""}) < len(self.names):
            raise problem(
                listed(self.names),
                "two names differ only in case or signs. Rename one.",
                "有名称仅大小写或符号不同。请重命名。",
            )

    @property
    def xy(self) -> np.ndarray:
        assert self.table is not None
        return places(self.table)

    def points(self) -> gpd.GeoDataFrame | None:
        if self.table is None:
            return None
        layer = features(self.table, **{suffix(name): found.mg_kg for name, found in self.measured.items()})
        return layer.set_geometry(shapely.points(self.xy), crs=layer.crs)

    def fit(self, name: str, rows: Any = ALL, label: str = "") -> Interpolator:
        values, variogram = self.measured[name].mg_kg[rows], self.variograms.get(name)
        return fit_interpolator(self.xy[rows], values, variogram=variogram, name=label or name, **dict(self.options))

    def surface(self, name: str) -> CellMeans:
        cells = self.survey.cells
        if name in self.rasters:
            return CellMeans(self.survey.means(self.rasters[name], name))
        fitted = self.fit(name)
        estimate, variance = cell_means(fitted, cells)
        self.warn_of_gaps(name, fitted)
        if below := int((estimate < 0).sum()):
            note(
                about(
                    name,
                    f"{below} cells were kriged below 0 and are set to 0.",
                    f"{below} 个网格的插值结果小于 0，已取 0。",
                )
            )
        error = np.sqrt(variance.clip(0)) if fitted.variogram else None
        return CellMeans(estimate.clip(0), error, fitted)

    def warn_of_gaps(self, name: str, fitted: Interpolator) -> None:
        if len(fitted.xy) < 3:
            return
        far_m, share = _remoteness(fitted.xy, self.survey.cells)
        if share > 0.02:
            distance = f"{far_m / 1000:.3g}"
            warn(
                about(
                    name,
                    f"{share:.0%} of the cells are over {distance} km from any sample; their values are extrapolated.",
                    f"{share:.0%} 的网格距最近样点超过 {distance} 千米，其浓度属于外推。",
                )
            )

    def summary(self, name: str, fitted: Interpolator | None, rows: Any = ALL) -> dict[str, Any]:
        if fitted is None:
            return {"method": "raster"}
        found = self.measured[name]
        below = int(np.isfinite(found.limit_mg_kg[rows]).sum())
        share = below / int(np.isfinite(found.mg_kg[rows]).sum())
        return {"column": found.column, "non_detects": below, "non_detect_share": share, **fitted.summary()}
