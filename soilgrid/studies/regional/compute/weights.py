"""Which layer stands for each receptor and source, and with what weight."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from soilgrid.grid.raster import Field, Raster
from soilgrid.grid.zonal import zone_means
from soilgrid.inputs.rasters.fields import FACTOR
from soilgrid.inputs.source import Section
from soilgrid.messages import about, listed, problem, tr, warn
from soilgrid.models.risk import Pollutant, Weights
from soilgrid.standards.pollutants import layer_suffix, toxic_response
from soilgrid.studies.regional.read.losses import UNIT_UPTAKE
from soilgrid.studies.regional.schema import RegionalPollutant, RegionalStudy
from soilgrid.studies.shared.area import Layers
from soilgrid.studies.shared.legacy_concentrations import Pollution
from soilgrid.studies.shared.read.reader import InputReader

# The first of the layers that a study has.
RECEPTORS = {
    "population": ["population_density"],
    "sensitive_sites": ["sensitive_sites"],
    "ecological_zones": ["ecological_zone"],
    "farmland": ["farmland_km2"],
}
SOURCES = {
    "industry": ["diffusion"],
    "traffic": ["road_km"],
    "agriculture": ["farmland_km2"],
    "domestic": ["settlement_km2", "settlement_count", "population_density"],
}


class Weighting:
    def __init__(self, study: RegionalStudy, pollution: Pollution, reader: InputReader) -> None:
        self.reader, farmland, pollutants = reader, study.farmland or study.land_cover, pollution.names
        receptors = [study.population, study.sensitive_sites, study.ecological_zones, farmland]
        sources = [study.factories, study.roads, farmland, study.settlements or study.population]
        self.receptors = reader.attempt(
            self._read, study.risk.receptor_weights, RECEPTORS, receptors, "[risk] receptor_weights"
        )
        self.shares, self.toxicity = {}, {}
        for name in pollutants:
            own, place = study.pollutant.get(name, RegionalPollutant()), f"[pollutant.{name}]"
            self.shares[name] = reader.attempt(
                self._read, own.source_shares, SOURCES, sources, f"{place} source_shares"
            )
            self.toxicity[name] = own.toxicity_weight or (toxic_response(name) if len(pollutants) > 1 else 1.0)
            if self.toxicity[name] is None and pollution.is_never_detected(name):
                self.toxicity[name] = float(all(map(pollution.is_never_detected, pollutants)))
            reader.require(self.toxicity[name], f"{place} toxicity_weight", tr("The composite risk"))
        if not any(receptors) and not reader.broken:
            warn(tr("The study has no receptor, so vulnerability is 1 everywhere and the zones show hazard alone."))

    def _read(
        self, given: Section | None, names: Mapping[str, Any], sections: list[Any], place: str
    ) -> dict[str, Field]:
        present = [name for name, section in zip(names, sections, strict=True) if section]
        if given is None:
            return dict.fromkeys(present, 1.0)
        if lacking := [name for name in present if getattr(given, name) is None]:
            raise problem(place, "give a value for {lacking} too; 0 leaves one out.", lacking=listed(lacking))
        if (absent := [name for name, value in given if value and name not in present]) and not self.reader.broken:
            warn(
                about(
                    place, "the study has no layer for {absent}; the other weights are rescaled.", absent=listed(absent)
                )
            )
        if present and not any(getattr(given, name) for name in present):
            raise problem(place, "{present} are all 0. Give one a value above 0.", present=listed(present))
        return {name: self.reader.field(getattr(given, name), FACTOR, f"{place} {name}") for name in present}

    def adopt(self, apportioned: Mapping[str, Mapping[str, Any]]) -> None:
        """What is natural, or has no layer, drops out, and the rest is rescaled."""
        for name, shares in apportioned.items():
            present = self.shares[name]
            if absent := listed(source for source in shares if source not in (*present, "natural")):
                warn(tr("The study has no layer for {absent}, so that share is left out.", absent=absent))
            kept = {source: shares[source] for source in present if np.any(shares.get(source, 0))}
            if not kept:
                warn(about(name, "none of it comes from a mapped source, so its load has no sources."))
            self.shares[name] = kept

    def _by_layer(self, weights: Mapping[str, Field], choices: Mapping[str, list[str]], layers: Layers) -> Weights:
        return {
            next(layer for layer in choices[name] if layer in layers): (
                zone_means(self.reader.cells, weight) if isinstance(weight, Raster) else weight
            )
            for name, weight in weights.items()
        }

    def receptor_weights(self, layers: Layers) -> Weights:
        return self._by_layer(self.receptors, RECEPTORS, layers)

    def pollutants(self, layers: Layers) -> list[Pollutant]:
        return [
            Pollutant(
                layer_suffix(name),
                float(self.toxicity[name] or 0),
                f"concentration_{layer_suffix(name)}",
                self._by_layer(shares, SOURCES, layers),
                _losses(layer_suffix(name), layers),
            )
            for name, shares in self.shares.items()
        ]


def _losses(short: str, layers: Layers) -> list[str]:
    uptake = f"k3_{short}" if f"k3_{short}" in layers else UNIT_UPTAKE
    return [layer for layer in (f"k1_{short}", f"k2_{short}", uptake) if layer in layers]
