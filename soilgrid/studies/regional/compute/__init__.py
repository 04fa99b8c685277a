"""A regional study from its inputs to its findings."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import shapely

from soilgrid.engine.session import require_room
from soilgrid.grid.points import count
from soilgrid.inputs.rasters.files import is_raster
from soilgrid.inputs.vectors.layers import POINTS, load_layer
from soilgrid.inputs.weather.wind import load_wind
from soilgrid.messages import Words, about, recording, tr, warn
from soilgrid.models.risk import Formula
from soilgrid.outputs.catalogue import pollutant_words
from soilgrid.outputs.contents import Chart
from soilgrid.outputs.figures import charts
from soilgrid.outputs.findings import Findings
from soilgrid.standards.land_cover import FARMLAND
from soilgrid.standards.pollutants import layer_suffix
from soilgrid.studies.regional.compute.confidence import UncertaintyEnsemble
from soilgrid.studies.regional.compute.legal import LegalValues
from soilgrid.studies.regional.compute.scaling import flag_slivers
from soilgrid.studies.regional.compute.sources import ApportionedShares
from soilgrid.studies.regional.compute.weights import Weighting
from soilgrid.studies.regional.compute.zoning import Zoning, weightless_pollutants, zone_together
from soilgrid.studies.regional.read.factories import Industry
from soilgrid.studies.regional.read.losses import Losses
from soilgrid.studies.regional.reference_scale import read_reference_scale
from soilgrid.studies.regional.schema import RegionalStudy
from soilgrid.studies.shared.area import Layers, Progress
from soilgrid.studies.shared.compute.compliance import SLIVER
from soilgrid.studies.shared.compute.estimates import Estimate
from soilgrid.studies.shared.legacy_concentrations import Pollution
from soilgrid.studies.shared.legacy_land_cover import Ground
from soilgrid.studies.shared.legacy_maps import add_concentration, flag_extrapolated
from soilgrid.studies.shared.legacy_prices import Sales
from soilgrid.studies.shared.legacy_receptors import read_extent, read_population, read_sites
from soilgrid.studies.shared.read.administrative_units import read_units
from soilgrid.studies.shared.read.reader import InputReader, features
from soilgrid.studies.shared.schema import Extent


class Regional:
    """Making one reads and checks the inputs; `compute` does the rest."""

    def __init__(self, study: RegionalStudy, reader: InputReader) -> None:
        self.study, self.reader = study, reader

        def read(load: Callable[..., Any], source: Any) -> Any:
            return reader.attempt(load, source, reader) if source else None

        self.pollution = Pollution(study.samples, study.pollutant, study.interpolation, reader)
        self.population = read(read_population, study.population)
        self.sites = read_sites(study.sensitive_sites, reader)
        self.protected_km2 = read(read_extent, study.ecological_zones)
        self.ground = read(Ground, study.land_cover)
        self.farmland_km2 = read(read_extent, study.farmland)
        self.settlements = read(_read_settlements, study.settlements)
        self.road_km = reader.attempt(reader.length_km, study.roads) if study.roads else None
        self.industry = read(Industry, study.factories)
        self.rose = reader.attempt(load_wind, study.wind) if study.wind else None
        if study.factories:
            reader.require(study.wind, "[wind]", "[factories]")
        self.losses = Losses(study, self.pollution.names, reader, self.ground)
        self.legal_values = LegalValues(study, self.pollution, self.ground)
        self.weighting = Weighting(study, self.pollution, reader)
        self.sources = (
            reader.attempt(ApportionedShares, study.apportionment, study, self.pollution)
            if study.apportionment
            else None
        )
        self.sales = read(Sales, study.land_prices)
        self.units = read(read_units, study.administrative_units)
        self.reference = reader.attempt(read_reference_scale, study.risk.reference) if study.risk.reference else None

    def compute(self, found: Findings, progress: Progress) -> None:
        zoning = self.measure(found, progress)
        zone_together([zoning], progress, self.reference)
        zoning.describe(progress)

    def measure(self, found: Findings, progress: Progress) -> Zoning:
        """Everything that comes before the layers are normalised."""
        require_room(found.cells.grid.window.size * 16 * (20 + 10 * len(self.pollution.names)))  # each layer, twice
        found.pollutants = {layer_suffix(name): pollutant_words(name) for name in self.pollution.names}
        progress(tr("Receptors and sources"), 0.15)
        self._indicators(found)
        progress(tr("Erosion, leaching and uptake"), 0.25)
        found.values |= self.losses.compute()
        progress(tr("Kriging"), 0.35)
        estimates = self._concentrations(found)
        judged = self.legal_values.judge(found, estimates, self._farmland_inside_km2(found))
        progress(tr("Conditional simulation"), 0.42)
        by_layer = {f"concentration_{layer_suffix(name)}": estimate for name, estimate in estimates.items()}
        doubt = UncertaintyEnsemble.of(self.study.confidence, by_layer, found.cells)
        if self.sources:
            progress(tr("Source apportionment"), 0.45)
            self.weighting.adopt(self.sources.compute(found))
        if self.losses.columns:
            found.summary["drainage_mm"] = dict(sorted(self.losses.columns.drainage_mm.items()))
        if self.losses.soil_loss:
            found.summary["cover_factors"] = self.losses.soil_loss.factors_used
        options, weighting, values = self.study.risk, self.weighting, found.values
        formula = Formula(
            weighting.receptor_weights(values), weighting.pollutants(values), options.static_weight, options.raw_pli
        )
        flag_slivers(found.cells, values)
        undetected = {layer_suffix(name) for name, estimate in estimates.items() if estimate.is_never_detected}
        zoning = Zoning(found, formula, options, self.reference, self.units, self.sales, doubt, judged, undetected)
        found.summary["scale"] = {"reference": self.reference.origin} if self.reference else {}
        if self.reference:
            zoning.weightless = weightless_pollutants([zoning], self.reference)
            self.reference.check_fits(zoning.trial())
            if "classes" in options.model_fields_set and options.classes != len(self.reference.breaks["irc"]):
                warn(about("[risk] classes", "not used: the classes are the reference's."))
        return zoning

    def _indicators(self, found: Findings) -> None:
        cells, values = self.reader.cells, found.values
        if self.population:
            values |= self.population()
        if self.sites is not None:
            values["sensitive_sites"] = count(cells, self.sites)["count"].to_numpy(float)
            found.vectors["sensitive_sites"] = self.sites
        if self.protected_km2:
            values["ecological_zone"] = np.sign(np.floor(self.protected_km2() / cells.grid.cell_km2 / SLIVER))
        if self.farmland_km2:
            values["farmland_km2"] = self.farmland_km2()
        elif self.ground:
            values["farmland_km2"] = self.ground.weighted_km2(dict.fromkeys(FARMLAND, 1))
        if self.settlements:
            values |= self.settlements()
        if self.road_km is not None:
            values["road_km"] = self.road_km
        if self.rose:
            found.tables["wind_rose"] = self.rose.to_frame()
            found.charts["wind_rose"] = Chart(Words("Wind rose"), partial(charts.wind_rose, self.rose))
        if self.industry:
            erosion = self.losses.soil_loss
            plumes = self.industry.plumes(
                self.rose, erosion.rain if erosion else [], erosion.dem if erosion else np.nan
            )
            values["diffusion"], found.vectors["factories"] = plumes.diffusion, plumes.factories
            found.tables |= {"factories": plumes.factories.drop(columns="geometry"), "factory_reach": plumes.reach}

    def _farmland_inside_km2(self, found: Findings) -> np.ndarray | None:
        if not self.farmland_km2:
            return None
        km2, cut = found.values["farmland_km2"].copy(), self.reader.cut_cells
        km2[cut.index] = self.farmland_km2(cut) if len(cut) else []
        return km2

    def _concentrations(self, found: Findings) -> dict[str, Estimate]:
        estimates = {name: self.pollution.estimate(name, "block_mean") for name in self.pollution.names}
        used = found.summary["pollutants"] = {}
        fits = found.summary["interpolation"] = {}
        for name, estimate in estimates.items():
            add_concentration(found, estimate, layer_suffix(name))
            if estimate.error_mg_kg is not None:
                found.values[f"concentration_error_{layer_suffix(name)}"] = estimate.error_mg_kg
            used[name] = {"toxicity_weight": self.weighting.toxicity[name], **self.losses.used[name]}
            fits[name] = self.pollution.summary(name, estimate)
        flag_extrapolated(found, estimates.values(), "extrapolated")
        if (samples := self.pollution.points()) is not None:
            found.vectors["samples"] = samples
        return estimates


def _read_settlements(source: Extent, reader: InputReader) -> Callable[[], Layers]:
    with recording():
        as_points = not is_raster(source) and shapely.area(features(load_layer(source)).geometry.to_numpy()).sum() == 0
    if as_points:
        points = features(reader.layer(source, POINTS))
        return lambda: {"settlement_count": count(reader.cells, points)["count"].to_numpy(float)}
    area_km2 = read_extent(source, reader)
    return lambda: {"settlement_km2": area_km2()}
