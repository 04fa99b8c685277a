"""A pollutant in a depth layer, with the highest that it reaches there beside its mean."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import pandas as pd

from soilgrid.geostats.depth.layers import LayerPosterior
from soilgrid.geostats.depth.posterior import VolumePosterior
from soilgrid.geostats.depth.voxels import forecast_voxels, mapped_means, medians
from soilgrid.messages import Topic, recording, regarding
from soilgrid.studies.capacity.inputs import Boreholes, Inputs, Stratum
from soilgrid.studies.shared.compute.estimates import Estimate
from soilgrid.studies.shared.compute.interpolation import interpolate, warn_of_extrapolation


@dataclass(frozen=True, eq=False, kw_only=True)
class VoxelEstimate(Estimate):
    """`mg_kg` is the mean over the layer's depths. A limit is held against the highest voxel of each cell instead."""

    voxels_mg_kg: np.ndarray  # (cells, voxels from the top); layer by layer, there is one

    @cached_property
    def _peaks(self) -> Estimate:
        return Estimate(**_parts(self) | {"mg_kg": self.voxels_mg_kg.max(axis=1)})

    def against(self, limit_mg_kg: np.ndarray | float) -> np.ndarray:
        return self._peaks.against(limit_mg_kg)


def _parts(estimate: Estimate) -> dict:
    return {part.name: getattr(estimate, part.name) for part in fields(Estimate)}


def with_peaks(inputs: Inputs, boreholes: Boreholes, name: str, estimate: Estimate) -> VoxelEstimate:
    """Layer by layer. Where boreholes have several samples in the layer, the highest of each is mapped too."""
    sampled, peaks_mg_kg = estimate.sampled, estimate.mg_kg
    if sampled and len(sampled.rows) > estimate.places and sampled.is_detected.any():
        detected = pd.Series(np.where(sampled.is_detected, sampled.mg_kg, -sampled.limit_mg_kg), sampled.rows)
        highest = detected.groupby(boreholes.number[sampled.rows]).idxmax().to_numpy()
        with recording():  # the map of the means has said it all
            peaks = interpolate(inputs.pollution, name, inputs.area, inputs.statistic, highest)
        peaks_mg_kg = np.fmax(peaks_mg_kg, peaks.mg_kg)
    return VoxelEstimate(**_parts(estimate), voxels_mg_kg=peaks_mg_kg[:, None])


@regarding(Topic.CONCENTRATIONS)
def in_three_dimensions(
    inputs: Inputs,
    site: Mapping[str, VolumePosterior],
    name: str,
    stratum: Stratum,
    edges_cm: np.ndarray,
    flat: Estimate,
) -> VoxelEstimate:
    """In place of the layer's own map, `flat`."""
    assert flat.sampled is not None
    xy, depths_m = flat.cells.centres, (edges_cm[1:] + edges_cm[:-1]) / 200
    warn_of_extrapolation(flat.label, flat.sampled.by_place[0], flat.cells)
    forecast = forecast_voxels(site[name], xy, depths_m)
    mg_kg = medians(forecast) if inputs.statistic == "median" else mapped_means(site[name], forecast, xy, depths_m)
    posterior = LayerPosterior.of(site, name, flat.sampled.rows, stratum.top_cm / 100, stratum.bottom_cm / 100)
    estimate = Estimate(flat.label, flat.cells, mg_kg.mean(axis=1), None, flat.sampled, None, posterior, forecast)
    return VoxelEstimate(**_parts(estimate), voxels_mg_kg=mg_kg)
