"""The formula of a study: each receptor and source as a layer, with its weight."""

from collections.abc import Mapping

import numpy as np

from soilgrid.grid.raster import Field, Raster
from soilgrid.grid.zonal import zone_means
from soilgrid.messages import Topic, about, listed, regarding, tr, warn
from soilgrid.models.risk import Formula, Pollutant, Weights
from soilgrid.standards.pollutants import layer_suffix
from soilgrid.studies.regional.compute.geography import RECEPTORS, SOURCES
from soilgrid.studies.regional.compute.losses import loss_names
from soilgrid.studies.regional.inputs import Inputs, Shares
from soilgrid.studies.shared.area import Layers


@regarding(Topic.RISK_TERMS)
def formula_of(inputs: Inputs, apportioned: Shares, layers: Layers) -> Formula:
    def by_layer(weights: Mapping[str, Field | np.ndarray], choices: Mapping[str, list[str]]) -> Weights:
        chosen = {}
        for name, weight in weights.items():
            layer = next(layer for layer in choices[name] if layer in layers)
            chosen[layer] = zone_means(inputs.area.cells, weight) if isinstance(weight, Raster) else weight
        return chosen

    weighting, pollutants = inputs.weighting, []
    for name, shares in _with_apportioned(weighting.source_shares, apportioned).items():
        suffix, toxicity = layer_suffix(name), float(weighting.toxicity[name])
        sources, losses = by_layer(shares, SOURCES), loss_names(suffix, layers)
        pollutants.append(Pollutant(suffix, toxicity, f"concentration_{suffix}", sources, losses))
    return Formula(by_layer(weighting.receptors, RECEPTORS), pollutants, inputs.risk.static_weight, inputs.risk.raw_pli)


def _with_apportioned(given: Shares, apportioned: Shares) -> Shares:
    """What is natural, or has no layer, drops out, and the rest is rescaled."""
    merged = dict(given)
    for name, shares in apportioned.items():
        if absent := listed(source for source in shares if source not in (*given[name], "natural")):
            warn(tr("The study has no layer for {absent}, so that share is left out.", absent=absent))
        merged[name] = {source: shares[source] for source in given[name] if np.any(np.asarray(shares.get(source, 0)))}
        if not merged[name]:
            warn(about(name, "none of it comes from a mapped source, so its load has no sources."))
    return merged
