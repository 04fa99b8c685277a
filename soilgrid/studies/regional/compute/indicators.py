"""Everything that comes before the layers are normalised, for a study or for a region of one."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import geopandas as gpd
import numpy as np
import shapely

from soilgrid.engine.session import require_room
from soilgrid.engine.workers import side_by_side
from soilgrid.grid.lattice import Cells
from soilgrid.messages import Topic, merge_like_warnings, regarding, tr
from soilgrid.models.risk import Formula
from soilgrid.standards.pollutants import layer_suffix
from soilgrid.studies.regional.compute.confidence import UncertaintyEnsemble
from soilgrid.studies.regional.compute.geography import geography_layers
from soilgrid.studies.regional.compute.legal import Judged, judge_soil
from soilgrid.studies.regional.compute.losses import LossParameters, loss_layers
from soilgrid.studies.regional.compute.plumes import Plumes, plumes_of
from soilgrid.studies.regional.compute.scaling import with_slivers
from soilgrid.studies.regional.compute.sources import FittedSources, factorise
from soilgrid.studies.regional.compute.weights import formula_of
from soilgrid.studies.regional.inputs import Factorisation, Inputs
from soilgrid.studies.shared.area import Area, Layers, Progress
from soilgrid.studies.shared.compute.administrative_units import cut_to
from soilgrid.studies.shared.compute.estimates import Estimate
from soilgrid.studies.shared.compute.interpolation import extrapolated, interpolate
from soilgrid.studies.shared.compute.land_value import Valuation


@dataclass(frozen=True, eq=False)
class Indicators:
    """In a region, the inputs, the estimates and the fits remain those of the whole study."""

    inputs: Inputs
    area: Area
    layers: Layers
    formula: Formula
    estimates: Mapping[str, Estimate]  # by pollutant
    judged: Judged
    ensemble: UncertaintyEnsemble | None
    plumes: Plumes | None
    loss_parameters: LossParameters
    fitted_sources: FittedSources | None
    units: gpd.GeoDataFrame | None
    region: str | None = None
    valuation: Valuation | None = None  # a region keeps the whole's

    @property
    def undetected(self) -> set[str]:
        """The pollutants that no sample shows, by layer suffix."""
        return {layer_suffix(name) for name, estimate in self.estimates.items() if estimate.is_never_detected}

    def samples(self, pollutant: str) -> np.ndarray:
        """Rows of x, y and mg/kg. A region has only those inside it."""
        sampled = self.estimates[pollutant].sampled
        rows = np.column_stack([sampled.xy, sampled.mg_kg]) if sampled else np.empty((0, 3))
        return rows[shapely.intersects_xy(self.area.outline, *rows[:, :2].T)] if self.region else rows

    def cut(
        self, region: str, outline: shapely.Geometry, valuation: Valuation | None
    ) -> tuple["Indicators", np.ndarray]:
        """A region, and which of the cells it has. It keeps their values, so neighbours agree along their border."""
        whole = self.area.cells
        cells = Cells.overlapping(outline, whole.grid.cell_size, whole.crs)
        index = whole.locate(*cells.centres.T)
        kept = index >= 0
        cells, index = Cells(cells.grid, cells.row[kept], cells.col[kept], cells.area_km2[kept]), index[kept]
        layers = {name: values[index] for name, values in self.layers.items()}
        if "people_inside" in layers:
            layers["people_inside"] *= cells.area_km2 / whole.area_km2[index]
        units = None if self.units is None else cut_to(self.units, outline)
        part = replace(
            self,
            area=Area(outline, cells),
            layers=layers,
            formula=self.formula.at(index),
            judged=self.judged.within(index, outline),
            ensemble=self.ensemble and self.ensemble.at(index),
            plumes=self.plumes and self.plumes.at(index),
            units=units if units is not None and len(units) else None,
            region=region,
            valuation=valuation and valuation.at(index),
        )
        return part, index


def measure(inputs: Inputs, progress: Progress) -> Indicators:
    area, cells, pollution = inputs.area, inputs.area.cells, inputs.pollution
    require_room(cells.grid.window.size * 16 * (20 + 10 * len(pollution.names)))  # each layer, twice

    progress(tr("Receptors and sources"), 0.15)
    layers, plumes = geography_layers(inputs.geography, area), None
    if inputs.factories and inputs.rose:
        plumes = plumes_of(inputs.factories, inputs.rose, inputs.losses.erosion, cells)
        layers["diffusion"] = plumes.diffusion

    def estimate_of(name: str) -> Estimate:
        with regarding(f"concentration_{layer_suffix(name)}", Topic.CONCENTRATIONS):
            estimate = interpolate(pollution, name, area, "block_mean")
        if estimate.posterior:
            _ = estimate.posterior.validation  # now, while the other steps run
        return estimate

    of_losses = partial(loss_layers, inputs.losses, inputs.geography.land_cover, area)
    with side_by_side([of_losses, *(partial(estimate_of, name) for name in pollution.names)]) as results:
        progress(tr("Erosion, leaching and uptake"), 0.25)
        losses, loss_parameters = next(results)
        progress(tr("Kriging"), 0.35)
        estimates: dict[str, Estimate] = dict(zip(pollution.names, results, strict=True))
    merge_like_warnings(pollution.names)
    judged, chances = judge_soil(inputs, estimates, layers)
    layers = with_slivers(layers | losses | _concentration_layers(estimates) | chances, cells)

    progress(tr("Conditional simulation"), 0.42)
    ensemble = UncertaintyEnsemble.of(inputs.confidence, estimates, cells)

    shares, fitted_sources = inputs.apportionment, None
    if shares is not None:
        progress(tr("Source apportionment"), 0.45)
    if isinstance(shares, Factorisation):
        shares, fitted_sources = factorise(shares, pollution.xy, layers, cells)
    formula = formula_of(inputs, shares or {}, layers)

    # The forecasts are large, and a pool holds the indicators of all its studies.
    estimates = {name: replace(estimate, forecast=None) for name, estimate in estimates.items()}
    return Indicators(
        inputs,
        area,
        layers,
        formula,
        estimates,
        judged,
        ensemble,
        plumes,
        loss_parameters,
        fitted_sources,
        inputs.units,
    )


def _concentration_layers(estimates: Mapping[str, Estimate]) -> Layers:
    layers = {}
    for name, estimate in estimates.items():
        layers[f"concentration_{layer_suffix(name)}"] = estimate.mg_kg
        if estimate.error_mg_kg is not None:
            layers[f"concentration_error_{layer_suffix(name)}"] = estimate.error_mg_kg
    flags = extrapolated(estimates.values())
    return layers if flags is None else layers | {"extrapolated": flags}
