"""From a pollutant's samples, or its raster, to a concentration in each cell."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from soilgrid.geostats.comparison import Comparison, verdict, warn_of_unsupported
from soilgrid.geostats.drift import Drift
from soilgrid.geostats.drift_selection import rmse
from soilgrid.geostats.external_drift import DriftInterpolator, add_covariates
from soilgrid.geostats.forecasts import forecast_cells
from soilgrid.geostats.interpolator import Interpolator, fit_interpolator, replay_fit
from soilgrid.geostats.posterior import Posterior, can_infer, infer
from soilgrid.geostats.realisations import deviation_of_means
from soilgrid.geostats.support import cell_support
from soilgrid.geostats.surface import Surface, cell_means, extrapolated_cells
from soilgrid.geostats.verification import Fault, fault_of_kriging
from soilgrid.grid.lattice import Cells
from soilgrid.messages import Words, about, note, placed, recording, warn
from soilgrid.studies.shared.area import Area
from soilgrid.studies.shared.compute.estimates import Estimate, Sampled
from soilgrid.studies.shared.inputs import Pollution

Statistic = Literal["mean", "median", "block_mean"]  # the last over 4 x 4 points, with its error

ALL = slice(None)
MUCH_EXTRAPOLATED = 0.02  # of the cells
FAULTS: dict[Fault, Words] = {
    "non_detects": Words("its non-detects are many, or have high limits"),
    "highest_values": Words("kriging does not foresee its highest samples"),
    "total": Words("kriging misjudges the sum of its samples"),
}


@dataclass(frozen=True, eq=False)
class _Model:
    kriged: Interpolator
    posterior: Posterior | None
    fault: Fault | None  # of the kriged map
    is_kriged: bool  # else the map is the posterior's
    comparison: Comparison | None = None

    @classmethod
    def of(cls, sampled: Sampled, kriged: Interpolator, *, is_given: bool, is_free: bool) -> "_Model":
        posterior = _posterior(sampled, kriged, is_given=is_given)
        fault = fault_of_kriging(kriged, *sampled.by_place[1:]) if posterior and kriged.variogram else None
        return cls(kriged, posterior, fault, fault is None or not is_free)

    @property
    def drift(self) -> Drift | None:
        return self.kriged.drift if isinstance(self.kriged, DriftInterpolator) else None


def interpolate(
    pollution: Pollution, name: str, area: Area, statistic: Statistic, rows: np.ndarray | slice = ALL, label: str = ""
) -> Estimate:
    """The map is kriged, unless the samples contradict that and the study leaves the choice open."""
    cells, label = area.cells, label or name
    if name in pollution.rasters:
        return Estimate(label, cells, area.means(pollution.rasters[name], name))
    measured = pollution.measured[name]
    chosen = np.arange(len(measured.mg_kg))[rows]
    chosen = chosen[np.isfinite(measured.mg_kg[chosen])]
    sampled = Sampled(chosen, pollution.xy[chosen], measured.mg_kg[chosen], measured.limit_mg_kg[chosen])
    variogram = pollution.variograms.get(name)
    with recording() as about_kriging:
        kriged = fit_interpolator(sampled.xy, sampled.mg_kg, variogram=variogram, name=label, **dict(pollution.options))
    warn_of_extrapolation(label, kriged.xy, cells)
    model = _choose_model(pollution, sampled, kriged, label, is_given=variogram is not None)
    kriged, posterior, fault = model.kriged, model.posterior, model.fault
    of_covariates = model.comparison, _unsupported_cells(model.drift, cells, label) if model.drift else None
    forecast = forecast_cells(posterior, cells, 2 if statistic == "block_mean" else 1) if posterior else None
    if forecast is None or fault is None or model.is_kriged:
        replay_fit(about_kriging, label, has_drift=model.drift is not None)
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
            label,
            cells,
            *_kriged_map(kriged, cells, statistic, label),
            sampled,
            kriged,
            posterior,
            forecast,
            *of_covariates,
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
    return Estimate(label, cells, mg_kg, error_mg_kg, sampled, None, posterior, forecast, *of_covariates)


def _choose_model(pollution: Pollution, sampled: Sampled, plain: Interpolator, label: str, *, is_given: bool) -> _Model:
    """With the covariates that help the map that is drawn."""
    model_of = partial(
        _Model.of, sampled, is_given=is_given, is_free=not is_given and pollution.options.transform == "auto"
    )
    if not pollution.covariates or not sampled.is_detected.any() or not np.ptp(plain.values):
        return model_of(plain)
    readings = [covariate.at(pollution.xy)[sampled.rows] for covariate in pollution.covariates]
    kriged, comparison = add_covariates(plain, pollution.covariates, sampled.xy, readings, label)
    model = model_of(kriged)
    if model.drift and not model.is_kriged:
        without = model_of(plain)
        rmse_without, rmse_with = _rmse_of_scores(without), _rmse_of_scores(model)
        comparison = Comparison(comparison.kept, comparison.dropped, True, rmse_without, rmse_with)
        if rmse_with >= rmse_without:
            model, comparison = without, replace(comparison, kept={}, dropped=[*comparison.kept, *comparison.dropped])
    note(placed(label, verdict(asdict(comparison))))
    return replace(model, comparison=comparison)


def _rmse_of_scores(model: _Model) -> float:
    assert model.posterior is not None
    validation = model.posterior.validation_in_logarithms()
    return rmse((validation["predicted"] - validation["observed"]).to_numpy())


def _unsupported_cells(drift: Drift, cells: Cells, label: str) -> np.ndarray:
    """For half of the cell or more."""
    readings = drift.read(cell_support(cells, drift.points_per_side(cells)))
    warn_of_unsupported(drift, readings, label)
    return drift.is_unsupported(readings).mean(axis=1) >= 0.5


def _kriged_map(
    kriged: Interpolator, cells: Cells, statistic: Statistic, label: str
) -> tuple[np.ndarray, np.ndarray | None]:
    if statistic != "block_mean":
        return getattr(Surface.of(kriged, cells), statistic), None
    mg_kg, variance = cell_means(kriged, cells)
    if below := int((mg_kg < 0).sum()):
        note(about(label, "{below} cells were kriged below 0 and are set to 0.", below=below))
    return mg_kg.clip(0), np.sqrt(variance.clip(0)) if kriged.variogram else None


def warn_of_extrapolation(label: str, xy: np.ndarray, cells: Cells) -> None:
    share = extrapolated_cells(xy, cells).mean()
    if share > MUCH_EXTRAPOLATED:
        warn(
            about(
                label,
                "{share:.0%} of the cells are far from any sample. Their values are extrapolated, and hatched on "
                "the maps.",
                share=share,
            )
        )


def _posterior(sampled: Sampled, kriged: Interpolator, *, is_given: bool) -> Posterior | None:
    if is_given and sampled.is_detected.any():
        return Posterior.given(kriged, *sampled.by_place[1:])
    mg_kg, censored = np.where(sampled.is_detected, sampled.mg_kg, sampled.limit_mg_kg), ~sampled.is_detected
    if not can_infer(len(kriged.xy), mg_kg, censored):
        return None
    angle_deg, ratio = (kriged.variogram.angle_deg, kriged.variogram.ratio) if kriged.variogram else (0.0, 1.0)
    drift = kriged.drift if isinstance(kriged, DriftInterpolator) else None
    return infer(sampled.xy, mg_kg, censored, angle_deg, ratio, drift)


def extrapolated(estimates: Iterable[Estimate]) -> np.ndarray | None:
    """1 in the cells that are beyond the samples of any pollutant, and else 0. None if nothing was sampled."""
    flags = []
    for estimate in estimates:
        if estimate.sampled:
            flags.append(extrapolated_cells(estimate.sampled.by_place[0], estimate.cells))
        if estimate.unsupported is not None:
            flags.append(estimate.unsupported)
    return np.any(flags, axis=0).astype(float) if flags else None
