"""The names and colours of the classes, for one study or for all of a pool."""

from collections.abc import Sequence

import numpy as np

from soilgrid.messages import Words
from soilgrid.outputs.catalogue import look_up, pollutant_words
from soilgrid.outputs.figures.scales import Scale, automatic, categories, nested
from soilgrid.standards.pollutants import layer_suffix
from soilgrid.studies.regional.compute.zoning import Zoning
from soilgrid.studies.shared.present.concentrations import chance_scale, concentration_scale


def zone_names(count: int) -> list[Words]:
    if count == 1:
        return [Words("Risk does not vary")]
    middle = [f" {number}" if count > 3 else "" for number in range(1, count - 1)]
    return [
        Words("Priority protection"),
        *(Words("Monitoring and early warning{number}", number=number) for number in middle),
        Words("Priority control"),
    ]


def level_names(count: int) -> list[Words]:
    if count in (2, 3):
        return [Words("low"), *[Words("medium")] * (count - 2), Words("high")]
    return [Words("level {number}", number=number) for number in range(1, count + 1)]


def priority_names(risk_classes: int, value_classes: int) -> list[Words]:
    pairs = [(risk, value) for risk in level_names(risk_classes)[::-1] for value in level_names(value_classes)[::-1]]
    return [
        Words("{rank}  {risk} risk, {value} value", rank=rank, risk=risk, value=value)
        for rank, (risk, value) in enumerate(pairs, 1)
    ]


def pollutant_titles(zoning: Zoning) -> dict[str, Words | str]:
    return {layer_suffix(name): pollutant_words(name) for name in zoning.indicators.estimates}


def _joined(zonings: Sequence[Zoning], layer: str) -> np.ndarray:
    return np.concatenate([zoning.layers[layer] for zoning in zonings if layer in zoning.layers])


def legends_of(zonings: Sequence[Zoning]) -> dict[str, Scale]:
    """Of the layers whose classes mean something. These studies were zoned together."""
    legends, members = {}, [zoning.indicators for zoning in zonings]
    for name in members[0].estimates:
        suffix = layer_suffix(name)
        mg_kg = [_joined(zonings, f"concentration_{suffix}"), *(member.samples(name)[:, 2] for member in members)]
        screening, intervention = np.hstack([member.judged.limits[suffix] for member in members])
        legends[f"concentration_{suffix}"] = concentration_scale(np.concatenate(mg_kg), screening, intervention)
        for layer in (f"exceedance_{suffix}", f"exceedance_intervention_{suffix}"):
            if any(layer in zoning.layers for zoning in zonings):
                legends[layer] = chance_scale(_joined(zonings, layer))

    breaks = {layer: classes for zoning in zonings for layer, classes in zoning.breaks.items()}
    irc, risk_classes = _joined(zonings, "irc"), zonings[0].risk_classes
    limits = irc, breaks["irc"].reaching(irc), lambda span: f"IRC {span}"
    legends["risk_class"] = categories(zone_names(risk_classes), "risk", limits=limits)
    legends["irc"] = nested(irc, breaks["irc"].upper_bounds, "risk")
    if "land_value" in breaks:
        today, bounds = _joined(zonings, "land_value"), breaks["land_value"].upper_bounds
        prices = np.r_[today, _joined(zonings, "land_value_controlled")]
        legends["land_value"] = legends["land_value_controlled"] = nested(prices, bounds, "value")
        spans = today, breaks["land_value"].reaching(today), lambda span: Words("{span} CNY/m²", span=span)
        legends["value_class"] = categories(level_names(len(bounds)), "value", limits=spans)
        legends["priority"] = categories(priority_names(risk_classes, len(bounds)), "risk", shades=len(bounds))
    return legends


def pooled_legends(zonings: Sequence[Zoning]) -> dict[str, Scale]:
    """Of every layer, so that the maps of a pool can be compared."""
    legends, pollutants = legends_of(zonings), pollutant_titles(zonings[0])
    for layer in dict.fromkeys(layer for zoning in zonings for layer in zoning.layers):
        if layer not in legends:
            legends[layer] = automatic(_joined(zonings, layer), look_up(layer, pollutants).ramp)
    return legends
