"""From a study's samples, or its rasters, to a concentration in each cell."""

from collections.abc import Mapping
from typing import Any, Literal

import geopandas as gpd
import numpy as np
import shapely

from soilgrid.geostats.forecasts import forecast_cells
from soilgrid.geostats.interpolator import Interpolator, fit_interpolator
from soilgrid.geostats.posterior import Posterior, can_infer, infer
from soilgrid.geostats.realisations import deviation_of_means
from soilgrid.geostats.surface import Surface, cell_means, extrapolated_cells
from soilgrid.geostats.variogram import Variogram
from soilgrid.geostats.verification import Fault, fault_of_kriging
from soilgrid.grid.raster import Field
from soilgrid.inputs.laboratory.screening import sample_names
from soilgrid.inputs.rasters.fields import CONCENTRATION
from soilgrid.inputs.tables.samples import (
    Concentrations,
    pollutant_column,
    pollutants_in,
    read_concentrations,
    warn_of_unknown_concentrations,
)
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.vectors.layers import POINTS
from soilgrid.messages import InputError, Words, about, concerning, listed, note, problem, recording, replay, tr, warn
from soilgrid.standards.pollutants import canonical, layer_suffix
from soilgrid.studies.shared.compute.estimates import Estimate, Sampled
from soilgrid.studies.shared.legacy_maps import validation_in_logarithms
from soilgrid.studies.shared.read.reader import InputReader, features, places
from soilgrid.studies.shared.schema import Interpolation, Measured, Samples

Statistic = Literal["mean", "median", "block_mean"]  # the last over 4 x 4 points, with its error

ALL = slice(None)
FAR_M = 50_000.0
MUCH_EXTRAPOLATED = 0.02  # of the cells
FAULTS: dict[Fault, Words] = {
    "non_detects": Words("its non-detects are many, or have high limits"),
    "highest_values": Words("kriging does not foresee its highest samples"),
    "total": Words("kriging misjudges the sum of its samples"),
}


class Pollution:
    """The pollutants of a study, and what was measured of each."""

    def __init__(
        self, samples: Samples | None, keys: Mapping[str, Measured], options: Interpolation, reader: InputReader
    ) -> None:
        self.reader, self.options, self.keys = reader, options, keys
        self.measured: dict[str, Concentrations] = {}
        self.variograms: dict[str, Variogram] = {}
        self.rasters: dict[str, Field] = {
            name: reader.field(own.concentration.but(unit=own.unit or own.concentration.unit), CONCENTRATION, name)
            for name, own in keys.items()
            if own.concentration
        }
        self.table: Table | None = reader.attempt(self._read_table, samples) if samples else None
        self.sample_names = sample_names(self.table, samples) if samples and self.table else np.empty(0, object)
        sampled = [canonical(name) for name in samples.pollutants or ()] if samples else []
        if samples and self.table and not samples.pollutants:
            sampled = [*pollutants_in(self.table), *(name for name, own in keys.items() if own.column)]
            note(about(samples, "the pollutants found are {sampled}.", sampled=listed(sampled, 50)))
            warn_of_unknown_concentrations(self.table, [own.column for own in keys.values() if own.column])
        self.names = list(dict.fromkeys([*sampled, *self.rasters]))
        for name in self.names:
            if samples and self.table and name not in self.rasters:
                reader.attempt(self._read_pollutant, name, self.table, samples)
        if (self.table or not samples) and not reader.broken & {"samples", "pollutant"}:
            reader.attempt(self._check_names)

    def _read_table(self, samples: Samples) -> Table:
        table = self.reader.layer(samples, POINTS, FAR_M)
        if self.reader.area is None:
            return table
        west, south, east, north = self.reader.cells.grid.bounds
        gap_m = shapely.distance(shapely.box(west, south, east, north), shapely.points(places(table)))
        far = gap_m > max(FAR_M, east - west, north - south)
        if far.any():
            warn(
                about(
                    samples,
                    "{count} samples lie {lowest:,.0f} km or more from the study area and are left out. "
                    "Check the coordinates of rows {rows}.",
                    count=far.sum(),
                    lowest=gap_m[far].min() / 1000,
                    rows=table.row_numbers(far),
                )
            )
        if gap_m.min() > self.reader.cells.grid.cell_size:
            raise problem(
                samples,
                "no sample lies in the study area; the nearest is {lowest:,.1f} km away. Check crs, x and y.",
                lowest=gap_m.min() / 1000,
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
                tr("The study has no pollutant. Give [samples] with pollutants, or a [pollutant.NAME] concentration.")
            )
        if strays := [name for name in self.keys if name not in self.names]:
            raise problem(
                f"[pollutant.{strays[0]}]",
                "this is not among the study's pollutants, {names}. Add it to pollutants, or remove it.",
                names=listed(self.names),
            )
        if len({layer_suffix(name).casefold() for name in self.names} - {""}) < len(self.names):
            raise problem(listed(self.names), "two names differ only in case or signs. Rename one.")

    @property
    def xy(self) -> np.ndarray:
        assert self.table is not None
        return places(self.table)

    def points(self) -> gpd.GeoDataFrame | None:
        if self.table is None:
            return None
        layer = features(self.table, **{layer_suffix(name): found.mg_kg for name, found in self.measured.items()})
        return layer.set_geometry(shapely.points(self.xy), crs=layer.crs)

    def is_never_detected(self, name: str) -> bool:
        measured = self.measured.get(name)
        return measured is not None and np.isfinite(measured.limit_mg_kg).sum() == np.isfinite(measured.mg_kg).sum()

    def estimate(self, name: str, statistic: Statistic, rows: Any = ALL, label: str = "") -> Estimate:
        """The map is ordinary kriging, unless the samples contradict that and the study leaves the choice open."""
        cells, label = self.reader.cells, label or name
        if name in self.rasters:
            return Estimate(label, cells, self.reader.means(self.rasters[name], name))
        measured = self.measured[name]
        chosen = np.arange(len(measured.mg_kg))[rows]
        chosen = chosen[np.isfinite(measured.mg_kg[chosen])]
        sampled = Sampled(chosen, self.xy[chosen], measured.mg_kg[chosen], measured.limit_mg_kg[chosen])
        variogram = self.variograms.get(name)
        with recording() as about_kriging:
            kriged = fit_interpolator(sampled.xy, sampled.mg_kg, variogram=variogram, name=label, **dict(self.options))
        self._warn_of_extrapolation(label, kriged.xy)
        posterior = _posterior(sampled, kriged, is_given=variogram is not None)
        fault = fault_of_kriging(kriged, *sampled.by_place[1:]) if posterior and kriged.variogram else None
        forecast = forecast_cells(posterior, cells, 2 if statistic == "block_mean" else 1) if posterior else None
        if forecast is None or fault is None or variogram or self.options.transform != "auto":
            replay(about_kriging)
            if fault:
                warn(
                    about(
                        label,
                        "{faults}, so its map may mislead. Leave out the transform and the variogram to have a better "
                        "one chosen.",
                        faults=FAULTS[fault],
                    )
                )
            return Estimate(
                label, cells, *self._kriged_map(kriged, statistic, label), sampled, kriged, posterior, forecast
            )
        for text in about_kriging.notes:
            note(text)
        note(
            about(
                label,
                "{faults}, so it is mapped by kriging its normal scores, in which a non-detect is any value below its "
                "limit.",
                faults=FAULTS[fault],
            )
        )
        if statistic == "median":
            mg_kg = forecast.quantiles(0.5).mean(axis=1)
        else:
            mg_kg = forecast.mapped_means(np.where(sampled.is_detected, sampled.mg_kg, 0)[sampled.nearest(cells)])
        error_mg_kg = deviation_of_means(forecast) if statistic == "block_mean" else None
        return Estimate(label, cells, mg_kg, error_mg_kg, sampled, None, posterior, forecast)

    def _kriged_map(
        self, kriged: Interpolator, statistic: Statistic, label: str
    ) -> tuple[np.ndarray, np.ndarray | None]:
        if statistic != "block_mean":
            return getattr(Surface.of(kriged, self.reader.cells), statistic), None
        mg_kg, variance = cell_means(kriged, self.reader.cells)
        if below := int((mg_kg < 0).sum()):
            note(about(label, "{below} cells were kriged below 0 and are set to 0.", below=below))
        return mg_kg.clip(0), np.sqrt(variance.clip(0)) if kriged.variogram else None

    def _warn_of_extrapolation(self, label: str, xy: np.ndarray) -> None:
        share = extrapolated_cells(xy, self.reader.cells).mean()
        if share > MUCH_EXTRAPOLATED:
            warn(
                about(
                    label,
                    "{share:.0%} of the cells are far from any sample. Their values are extrapolated, and hatched on "
                    "the maps.",
                    share=share,
                )
            )

    def summary(self, name: str, estimate: Estimate) -> dict[str, Any]:
        if estimate.sampled is None:
            return {"method": "raster"}
        below = ~estimate.sampled.is_detected
        read = {"column": self.measured[name].column, "non_detects": int(below.sum()), "non_detect_share": below.mean()}
        return read | (estimate.kriged.summary() if estimate.kriged else _summary_of_scores(estimate))


def _posterior(sampled: Sampled, kriged: Interpolator, *, is_given: bool) -> Posterior | None:
    if is_given and sampled.is_detected.any():
        return Posterior.given(kriged, *sampled.by_place[1:])
    mg_kg, censored = np.where(sampled.is_detected, sampled.mg_kg, sampled.limit_mg_kg), ~sampled.is_detected
    if not can_infer(len(kriged.xy), mg_kg, censored):
        return None
    anisotropy = (kriged.variogram.angle_deg, kriged.variogram.ratio) if kriged.variogram else ()
    return infer(sampled.xy, mg_kg, censored, *anisotropy)


def _summary_of_scores(estimate: Estimate) -> dict[str, Any]:
    """Like that of kriging. The errors are those of the detected values, in logarithms."""
    assert estimate.posterior is not None
    validation = validation_in_logarithms(estimate)
    error = validation["predicted"] - validation["observed"]
    return {
        "method": "kriging",
        "samples": len(estimate.posterior.xy),
        "transform": "normal_scores",
        "neighbours": "auto",
        "variogram": None,
        "spatial_structure": None,
        "mean_error": float(error.mean()),
        "rmse": float(np.sqrt((error**2).mean())),
        "standardised_rmse": float(np.sqrt((estimate.posterior.surprises**2).mean())),
        "baseline_rmse": float(validation["observed"].std()),
    }
