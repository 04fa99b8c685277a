"""The valley's integrated risk, zones and ensemble, by the zoning guideline's equations 2 and 3."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.stats import norm

from by_hand import valley, valley_standards
from by_hand.breaks import classify, natural_breaks
from by_hand.valley import IS_SLIVER, MG_KG, WEIGHTS

MEMBERS, WEIGHT_FACTOR, SHARE_FACTOR = 6000, 1.8, 2.6
INPUTS = ("concentration_Cd", "concentration_Pb", "static_weight", "receptor_weights", "toxicity_weights")
INPUTS += ("source_shares",)


def shares(weights):
    return {name: weight / sum(weights.values()) for name, weight in weights.items()}


def mean_of(layers, weights):
    return sum(share * layers[name] for name, share in shares(weights).items())


def range_of(values, scale):
    """Slivers set none."""
    return np.percentile(values[~IS_SLIVER], (0, 100) if scale == "min_max" else (2, 98))


def stretched(values, span, scale):
    return np.clip((values - span[0]) / (span[1] - span[0]), 0, np.where(IS_SLIVER | (scale != "min_max"), 1, np.inf))


def screening_index(name):
    times = valley.indicators()[f"concentration_{name}"] / valley_standards.strictest(name)[0]
    return np.where(times < 1, times / 2, np.minimum(0.5 + np.log10(times) / 2, 1))


def normalised(scale="min_max", **others):
    """The indicators, or others in their place, over the indicators' ranges."""
    own = valley.indicators()
    layers = {name: stretched(values, range_of(own[name], scale), scale) for name, values in (own | others).items()}
    if scale == "standard":
        layers |= {f"concentration_{name}": screening_index(name) for name in MG_KG}
    return layers


def raw_load(name, scaled, weights=WEIGHTS):
    return mean_of(scaled, weights[name]) - (scaled[f"k1_{name}"] + scaled[f"k2_{name}"] + scaled[f"k3_{name}"]) / 3


def load_range(name, scale="min_max"):
    return range_of(raw_load(name, normalised(scale)), scale)


def risk(scale="min_max", weights=WEIGHTS, **others):
    scaled, hazards = normalised(scale, **others), {}
    layers = {"vulnerability": mean_of(scaled, weights["receptor_weights"])}
    for name in MG_KG:
        layers[f"pli_raw_{name}"] = raw_load(name, scaled, weights)
        layers[f"pli_{name}"] = stretched(layers[f"pli_raw_{name}"], load_range(name, scale), scale)
        parts = {"concentration": scaled[f"concentration_{name}"], "load": layers[f"pli_{name}"]}
        hazards[name] = layers[f"hazard_{name}"] = mean_of(parts, weights["static_weight"])
        layers[f"irc_{name}"] = hazards[name] * layers["vulnerability"]
    layers["hazard"] = mean_of(hazards, weights["toxicity_weights"])
    return layers | {"irc": layers["hazard"] * layers["vulnerability"]}


@cache
def risk_class(scale="min_max"):
    irc = risk(scale)["irc"]
    return classify(irc, natural_breaks(irc, 4))


def hazard_weights():
    """What each normalised layer is multiplied by, once hazard is multiplied out. `offset` is what is left over."""
    weights, scaled = {}, normalised()
    for name, toxicity in shares(WEIGHTS["toxicity_weights"]).items():
        weights[f"concentration_{name}"] = toxicity * 0.65
        per_load = toxicity * 0.35 / np.ptp(load_range(name))
        for layer, share in shares(WEIGHTS[name]).items():
            weights[layer] = weights.get(layer, 0) + per_load * share
        weights |= {f"k{number}_{name}": -per_load / 3 for number in (1, 2, 3)}
    return weights | {"offset": risk()["hazard"] - sum(weight * scaled[name] for name, weight in weights.items())}


def parts_of_irc():
    """A column for each term, by whether it is a receptor and by layer. Half of IRC is hazard's."""
    layers, scaled = risk(), normalised() | {"offset": 1}
    parts = {(False, name): own * scaled[name] * layers["vulnerability"] for name, own in hazard_weights().items()}
    for name, weight in shares(WEIGHTS["receptor_weights"]).items():
        parts[True, name] = weight * scaled[name] * layers["hazard"]
    return pd.DataFrame(parts) / 2


def layers():
    expected = valley.indicators() | risk() | valley_standards.layers() | {"risk_class": risk_class()}
    for name, spread in valley.SPREAD.items():
        expected[f"concentration_error_{name}"] = spread * np.diag(valley.block_error_covariance()) ** 0.5
    expected |= {f"weight_{name}": weight for name, weight in hazard_weights().items() if np.ndim(weight)}
    return expected | {
        "protected_exceeding": (risk_class() == 1) & (expected["standard_class"] > 1),
        "people_inside": valley_standards.PEOPLE_INSIDE,
        "erosion": valley.erosion_t_ha(),
        "ph": 5.25 + valley.PH_BAND,
        "extrapolated": valley.extrapolated(),
        "boundary_sliver": IS_SLIVER,
    }


def value_layers():
    value = valley.PRICE_CNY_M2
    value_class = classify(value, natural_breaks(value, 2))
    order_of_action = [(risk, worth) for risk in (4, 3, 2, 1) for worth in (2, 1)]
    return {
        "land_value": value,
        "land_value_controlled": np.where(risk_class() == 4, 1.0818 * value, value),
        "land_value_extrapolated": np.zeros(40),
        "value_class": value_class,
        "priority": np.array([1 + order_of_action.index(pair) for pair in zip(risk_class(), value_class, strict=True)]),
    }


@cache
def ensemble_irc(*varying):
    """(members, cells), with those inputs drawn at random."""
    random, weights = np.random.default_rng(4), dict(WEIGHTS)
    for group, own in WEIGHTS.items():
        name, factor = ("source_shares", SHARE_FACTOR) if group in MG_KG else (group, WEIGHT_FACTOR)
        sigma = np.log(factor) / norm.ppf(0.95) * (name in varying)
        weights[group] = {key: weight * random.lognormal(0, sigma, (MEMBERS, 1)) for key, weight in own.items()}
    together = valley.VARIOGRAM.error_correlation(valley.PLACES, np.array(list(MG_KG.values())))
    errors = random.multivariate_normal(np.zeros(80), np.kron(together, valley.block_error_covariance()), MEMBERS)
    maps = {}
    for (name, spread), error in zip(valley.SPREAD.items(), np.hsplit(errors, 2), strict=True):
        layer = f"concentration_{name}"
        maps[layer] = valley.indicators()[layer] + spread * error * (layer in varying)
    return risk(weights=weights, **maps)["irc"]


def ensemble_classes(*varying):
    return classify(ensemble_irc(*varying), natural_breaks(risk()["irc"], 4))
