"""The weights that the web page offers as sliders, and the scale on which it zones the cells again."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from soilgrid.messages import tr
from soilgrid.models.risk import Pollutant, Weights
from soilgrid.outputs.catalogue import label, look_up
from soilgrid.outputs.what_if import Slider, WeightedPollutant, WhatIf
from soilgrid.standards.pollutants import display_name, layer_suffix
from soilgrid.studies.regional.compute.geography import RECEPTORS, SOURCES
from soilgrid.studies.regional.compute.zoning import Zoning
from soilgrid.studies.regional.present.legends import zone_names
from soilgrid.studies.regional.reference_scale import INDEX_PREFIX


def what_if(zoning: Zoning, pool_names: Sequence[str]) -> WhatIf | None:
    """None if no weight could change a zone."""
    inputs, risk, formula = zoning.indicators.inputs, zoning.risk, zoning.risk.formula
    names = {layer_suffix(name): name for name in zoning.indicators.estimates}
    pollutants = [_weighted(names[pollutant.name], pollutant, zoning) for pollutant in formula.pollutants]
    receptors = [
        replace(slider, title=str(look_up(slider.layer, {}).title))
        for slider in _sliders({key: RECEPTORS[key] for key in inputs.weighting.receptors}, formula.receptors, zoning)
    ]
    counted = [pollutant for pollutant in pollutants if pollutant.toxicity]
    if len(receptors) < 2 and len(counted) < 2 and not (counted[0].sources or counted[0].losses):
        return None
    indexed = {name: limits for name, limits in risk.ranges.items() if name.startswith(INDEX_PREFIX)}
    return WhatIf(
        receptors=receptors,
        pollutants=pollutants,
        static_weight=inputs.risk.static_weight,
        raw_pli=formula.raw_pli,
        is_robust=risk.scale != "min_max",
        classes=inputs.risk.classes,
        fixed_ranges=inputs.reference.ranges if inputs.reference else indexed,
        reference_bounds=inputs.reference.breaks["irc"] if inputs.reference else None,
        zone_names=[str(name) for name in zone_names(zoning.risk_classes)],
        obstacle=_obstacle(zoning, pool_names),
    )


def _sliders(choices: Mapping[str, list[str]], weights: Weights, zoning: Zoning) -> list[Slider]:
    sliders = []
    for key, candidates in choices.items():
        layer = next(layer for layer in candidates if layer in zoning.layers)
        weight = float(np.nanmean(weights.get(layer, 0.0)))
        sliders.append(Slider(key, label(key).capitalize(), layer, weight, weight))
    return sliders


def _weighted(name: str, pollutant: Pollutant, zoning: Zoning) -> WeightedPollutant:
    given = zoning.indicators.inputs.weighting.source_shares[name]
    sources = _sliders({key: SOURCES[key] for key in given}, pollutant.sources, zoning)
    shares: Literal["given", "apportioned", "by_cell"] = "given"
    if any(np.ndim(share) for share in pollutant.sources.values()):
        shares = "by_cell"
    elif any(slider.weight != given[slider.key] for slider in sources):
        shares = "apportioned"
    if shares != "given":
        total = sum(slider.weight for slider in sources) or 1.0
        sources = [replace(slider, start=round(100 * slider.weight / total, 1)) for slider in sources]
    toml_key = name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)
    return WeightedPollutant(
        section=f"pollutant.{toml_key}",
        title=display_name(name),
        toxicity=float(pollutant.toxicity),
        concentration=pollutant.concentration,
        sources=sources,
        shares=shares,
        losses=pollutant.losses,
        load=f"pli_raw_{pollutant.name}",
    )


def _obstacle(zoning: Zoning, pool_names: Sequence[str]) -> str:
    """New weights move a pool's ranges and breaks, which follow from cells that this page does not have."""
    if zoning.indicators.inputs.reference:
        return ""
    if pool_names and zoning.indicators.region:
        return tr(
            "This region is zoned together with the others, whose cells this page does not hold, so it cannot show "
            "what other weights would give. Use the sliders in the report of the folder mosaic."
        )
    if len(pool_names) > 1:
        return tr(
            "This study is zoned together with others, whose cells this page does not hold, so it cannot show what "
            "other weights would give. Change the weights in the study files, and run the batch again."
        )
    return ""
