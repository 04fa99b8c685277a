"""Mapping boreholes layer by layer and in three dimensions, and choosing by leaving out whole boreholes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from soilgrid.geostats.depth.posterior import Cores, VolumePosterior, infer_volume
from soilgrid.geostats.depth.validation import leave_out_boreholes, log_errors
from soilgrid.geostats.depth.voxels import medians
from soilgrid.geostats.posterior import can_infer
from soilgrid.messages import Journal, Topic, about, listed, note, problem, recording, regarding, replay, tr, warn
from soilgrid.standards.pollutants import display_name
from soilgrid.studies.capacity.compute.boreholes.estimates import VoxelEstimate, in_three_dimensions, with_peaks
from soilgrid.studies.capacity.compute.pollutants import map_pollutant
from soilgrid.studies.capacity.inputs import Boreholes, Inputs, Stratum
from soilgrid.studies.shared.compute.estimates import Estimate

MUCH_WORSE = 1.1  # times the error of the other route


@dataclass(frozen=True, eq=False)
class Route:
    is_3d: bool
    validation: pd.DataFrame  # a row for each pollutant that was sampled at enough boreholes


@dataclass(frozen=True, eq=False)
class DepthMaps:
    route: Route
    estimates: Mapping[Stratum, Mapping[str, VoxelEstimate]]


@regarding(Topic.VOLUMES)
def map_boreholes(inputs: Inputs, boreholes: Boreholes) -> DepthMaps:
    """All pollutants take one route, so that they can be simulated together."""
    flat: dict[str, dict[Stratum, Estimate]] = {name: {} for name in inputs.pollution.names}
    journals: dict[tuple[str, Stratum], Journal] = {}
    for stratum in inputs.strata:
        for name in flat:
            with recording() as journals[name, stratum]:
                if estimate := map_pollutant(inputs, name, stratum):
                    flat[name][stratum] = estimate
    cores = {name: _cores(inputs, boreholes, name) for name in inputs.pollution.measured}
    cores = {
        name: part for name, part in cores.items() if can_infer(part.borehole.max() + 1, part.mg_kg, part.censored)
    }
    site = _fit_volumes(inputs, boreholes, cores, flat)
    rows = [_validate(inputs, boreholes, name, cores[name], flat[name], site.get(name)) for name in cores]
    route = _choose(boreholes.method, site, pd.DataFrame(rows))
    if route.is_3d and inputs.pollution.covariates:
        warn(about("[[covariates]]", 'three dimensions do not use them. To use them, set [depth] method = "layers".'))
    estimates: dict[Stratum, dict[str, VoxelEstimate]] = {stratum: {} for stratum in inputs.strata}
    for name, by_stratum in flat.items():
        is_3d = route.is_3d and name in site
        for stratum in inputs.strata:
            if not (is_3d and stratum in by_stratum):
                replay(journals[name, stratum])
            if stratum in by_stratum:
                estimate = by_stratum.pop(stratum)
                estimates[stratum][name] = (
                    in_three_dimensions(inputs, site, name, stratum, boreholes.voxel_edges_cm(stratum), estimate)
                    if is_3d
                    else with_peaks(inputs, boreholes, name, estimate)
                )
    return DepthMaps(route, estimates)


def _cores(inputs: Inputs, boreholes: Boreholes, name: str) -> Cores:
    measured = inputs.pollution.measured[name]
    rows = np.flatnonzero(np.isfinite(measured.mg_kg))
    points = np.column_stack([inputs.pollution.xy, (boreholes.top_cm + boreholes.bottom_cm) / 200])
    censored = np.isfinite(measured.limit_mg_kg)
    return Cores.sorted(
        rows, points[rows], np.where(censored, measured.limit_mg_kg, measured.mg_kg)[rows], censored[rows]
    )


def _fit_volumes(
    inputs: Inputs, boreholes: Boreholes, cores: Mapping[str, Cores], flat: Mapping[str, Mapping[Stratum, Estimate]]
) -> dict[str, VolumePosterior]:
    pollution = inputs.pollution
    if boreholes.method == "layers" or pollution.options.method == "idw":
        return {}
    if not any(np.ptp(part.points[:, 2]) for part in cores.values()):
        reason = tr(
            "three dimensions need a pollutant that was detected, at several depths, and sampled in 8 boreholes."
        )
        if boreholes.method == "3d":
            raise problem("[depth] method", '{reason} Set it to "auto".', reason=reason)
        note(about("[depth]", "{reason} Each layer is mapped alone.", reason=reason))
        return {}
    site = {}
    for name, part in cores.items():
        if variogram := pollution.variograms.get(name):
            logs = np.log(pollution.measured[name].mg_kg[part.rows])
            posterior = VolumePosterior.given(part, logs, variogram, boreholes.vertical_ranges_m[name])
        else:  # with the horizontal anisotropy, if any, of its best sampled layer
            best = max(flat[name].values(), key=lambda estimate: estimate.places).posterior
            posterior = infer_volume(part, *((best.angle_deg, best.ratio) if best else ()))
        site[name] = replace(posterior, uses_all=pollution.options.neighbours == "all")
    return site


def _foreseen_in_layer(estimate: Estimate) -> pd.Series:
    """By row of the table: what the layer's map would show at a sample, without any of that borehole's samples."""
    sampled, kriged, posterior = estimate.sampled, estimate.kriged, estimate.posterior
    assert sampled is not None
    if kriged:  # it has one value for each place
        xy, predicted = kriged.xy, kriged.validation["predicted"].to_numpy()
        predicted = np.exp(predicted) if kriged.log else predicted
    else:
        assert posterior is not None
        xy = posterior.xy
        points = np.column_stack([posterior.stretched(xy), np.zeros(len(xy))])
        borehole = KDTree(sampled.by_place[0]).query(xy)[1]
        predicted = medians(leave_out_boreholes(points, borehole, posterior.draws, False))[:, 0]
    return pd.Series(predicted[KDTree(xy).query(sampled.xy)[1]], sampled.rows)


def _validate(
    inputs: Inputs,
    boreholes: Boreholes,
    name: str,
    cores: Cores,
    flat: Mapping[Stratum, Estimate],
    volume: VolumePosterior | None,
) -> dict[str, str | float]:
    """Both routes are scored on the same samples: all but those whose layer has no other borehole."""
    by_layers = np.full(len(inputs.pollution.xy), np.nan)
    for stratum, estimate in flat.items():
        foreseen = _foreseen_in_layer(estimate)
        foreseen = foreseen[boreholes.centred_in(stratum)[foreseen.index]]
        by_layers[foreseen.index] = foreseen
    scored, least_mg_kg = np.isfinite(by_layers[cores.rows]), cores.mg_kg[cores.mg_kg > 0].min()

    def rmse(predicted_mg_kg: np.ndarray) -> float:
        errors = pd.Series(log_errors(predicted_mg_kg, cores.mg_kg, cores.censored, least_mg_kg)[scored])
        return float(np.sqrt((errors**2).mean()))

    horizontal_m, vertical_m = volume.ranges_m() if volume else (np.nan, np.nan)
    screening = inputs.criteria.usual_limit(name, "screening") or np.inf
    return {
        "pollutant": name,
        "boreholes": int(cores.borehole.max()) + 1,
        "samples": int(scored.sum()),
        "rmse_layers": rmse(by_layers[cores.rows]),
        "rmse_3d": rmse(medians(volume.validation)[:, 0]) if volume else np.nan,
        "horizontal_range_m": horizontal_m,
        "vertical_range_m": vertical_m,
        "decides": int((cores.mg_kg[~cores.censored] > screening).any()),
    }


def _choose(method: str, site: Mapping[str, VolumePosterior], validation: pd.DataFrame) -> Route:
    """The pollutants that pass a screening value decide, or else all: by the geometric mean of their errors."""
    if not site:
        return Route(False, validation.assign(decides=0))
    if not validation["decides"].any():
        validation = validation.assign(decides=1)
    ratios = (validation["rmse_3d"] + 1e-12) / (validation["rmse_layers"] + 1e-12)
    is_deciding = validation["decides"] == 1
    is_3d = bool(method == "3d" or np.log(ratios[is_deciding]).mean() < 0)
    is_worse = is_deciding & (ratios > MUCH_WORSE if is_3d else ratios < 1 / MUCH_WORSE)
    if names := listed(map(display_name, validation["pollutant"][is_worse])):
        warn(about(names, "the other route validates better; see the table depth_validation. [depth] method sets it."))
    return Route(is_3d, validation)
