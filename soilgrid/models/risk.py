"""The integrated risk coefficient (zoning guideline, equations 2 and 3).

    IRC = hazard * vulnerability       hazard = w_st C + w_dy PLI       vulnerability = sum(w R)
    PLI = sum(w r) - mean(k)

Every C, R, r and k is min-max normalised over the cells. An indicator that is not given drops out of its group.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from soilgrid.messages import InputError, listed, recording, tr, warn
from soilgrid.models.normalise import min_max, value_range

Weights = Mapping[str, float | np.ndarray]
Ranges = Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class Pollutant:
    """Which layers describe a pollutant. `name` ends the names of the layers made for it."""

    name: str
    toxicity: float | np.ndarray
    concentration: str
    sources: Weights = field(default_factory=dict)  # shares by layer, in any unit; they may vary by cell
    losses: Sequence[str] = ()


@dataclass(frozen=True)
class Term:
    """One addend of the composite hazard or of vulnerability: weight * normalised layer.

    Without a layer, a constant.
    """

    role: str  # concentration, source, loss, offset or receptor
    layer: str | None
    weight: float | np.ndarray


@dataclass(frozen=True)
class Risk:
    layers: dict[str, np.ndarray]
    ranges: dict[str, tuple[float, float]]  # of every layer that was normalised
    terms: list[Term]


def integrated_risk(
    indicators: Mapping[str, np.ndarray],
    receptors: Weights,
    pollutants: Sequence[Pollutant],
    *,
    static_weight: float | np.ndarray = 0.5,
    raw_pli: bool = False,
    capped: bool | np.ndarray = False,
    fixed_ranges: Ranges | None = None,
    with_terms: bool = True,
) -> Risk:
    """IRC for each pollutant, and their mean weighted by toxicity. A cell that lacks an indicator is NaN.

    PLI is min-max normalised too unless `raw_pli`. With no sources and no losses the hazard is C alone.
    A layer in `fixed_ranges` is normalised by that range: a value below it gives 0, and one above it more than 1,
    except in the cells that are `capped`. A pollutant of toxicity 0 gets its own layers, and no part in the mean.
    Cells are the last axis; layers and weights may have another before it, for the members of an ensemble.
    """
    ranges: dict[str, tuple[float, float]] = {}
    layers: dict[str, np.ndarray] = {}
    ceiling, has_ceiling = np.where(capped, 1, np.inf), np.any(capped)
    weightless = [pollutant.concentration for pollutant in pollutants if not np.any(pollutant.toxicity)]

    def scaled(name: str) -> np.ndarray:
        values = layers[name] if name in layers else indicators[name]
        if name not in ranges:
            low, high = ranges[name] = (fixed_ranges or {}).get(name) or value_range(values)
            if low == high and name not in weightless:
                where = "" if value_range(values) == (low, high) else tr(" of the reference")
                warn(
                    tr(
                        "{name} is the same in every cell{where}, so it normalises to 0 and cannot tell cells apart.",
                        name=name,
                        where=where,
                    )
                )
        stretched = min_max(values, limits=ranges[name])
        return np.minimum(stretched, ceiling) if has_ceiling else stretched

    def weighted(weights: Weights) -> Any:
        parts = [scaled(name) for name in weights]
        is_by_member = [np.shape(weight)[1:] == (1,) for weight in weights.values()]
        if parts and all(is_by_member) and all(part.ndim == 1 for part in parts):  # an ensemble's, in one product
            return np.hstack(list(weights.values())) @ np.array(parts)
        return sum(weight * part for weight, part in zip(weights.values(), parts, strict=True))

    cells = indicators[pollutants[0].concentration].shape[-1]
    receptors = _rescaled(receptors)
    vulnerability = weighted(receptors) if receptors else np.ones(cells)
    toxicity = _rescaled({pollutant.name: pollutant.toxicity for pollutant in pollutants})
    weights: dict[tuple[str, str | None], Any] = {}
    for pollutant in pollutants:
        name, sources = pollutant.name, _rescaled(pollutant.sources)
        losses = {layer: -1 / len(pollutant.losses) for layer in pollutant.losses}
        static = static_weight if sources or losses else 1.0
        hazard = static * scaled(pollutant.concentration)
        parts: dict[tuple[str, str | None], Any] = {("concentration", pollutant.concentration): static}
        if sources or losses:
            load = layers[f"pli_raw_{name}"] = weighted(sources) + weighted(losses)
            layers[f"pli_{name}"] = load if raw_pli else scaled(f"pli_raw_{name}")
            hazard = hazard + (1 - static) * layers[f"pli_{name}"]
        if with_terms and (sources or losses):
            low, high = (0.0, 1.0) if raw_pli else ranges[f"pli_raw_{name}"]
            gain = (1 - static) / (high - low) if high > low else 0.0
            parts |= {("source", layer): gain * share for layer, share in sources.items()}
            parts |= {("loss", layer): gain * share for layer, share in losses.items()}
            held = load if raw_pli or low == high else load.clip(low, np.where(capped, high, np.inf))
            parts["offset", None] = gain * (held - load - low) if (abs(held - load) > 0).any() else -gain * low
        layers[f"hazard_{name}"] = hazard
        if with_terms:
            layers[f"irc_{name}"] = hazard * vulnerability
        for key, weight in parts.items():
            weights[key] = weights.get(key, 0.0) + toxicity.get(name, 0.0) * weight
    layers["hazard"] = np.asarray(sum(share * layers[f"hazard_{name}"] for name, share in toxicity.items()))
    layers["vulnerability"], layers["irc"] = vulnerability, layers["hazard"] * vulnerability
    weights |= {("receptor", layer): weight for layer, weight in receptors.items()}
    order = ("concentration", "source", "loss", "offset", "receptor")
    terms = sorted((Term(*key, weight) for key, weight in weights.items()), key=lambda term: order.index(term.role))
    return Risk(layers, ranges, terms)


@dataclass(frozen=True)
class Formula:
    """All the weights of a study."""

    receptors: Weights
    pollutants: Sequence[Pollutant]
    static_weight: float | np.ndarray
    raw_pli: bool
    capped: bool | np.ndarray = False  # where no scaled layer passes 1

    def risk(
        self, indicators: Mapping[str, np.ndarray], ranges: Ranges | None = None, *, with_terms: bool = True
    ) -> Risk:
        return integrated_risk(indicators, **vars(self), fixed_ranges=ranges, with_terms=with_terms)

    def irc(self, indicators: Mapping[str, np.ndarray], ranges: Ranges) -> np.ndarray:
        """That layer alone, and without the warnings that `risk` has given."""
        with recording():
            return self.risk(indicators, ranges, with_terms=False).layers["irc"]

    def at(self, cells: Any) -> "Formula":
        """For some of the cells, since weights may vary by cell."""

        def taken(weights: Weights) -> Weights:
            return {
                name: weight[cells] if isinstance(weight, np.ndarray) else weight for name, weight in weights.items()
            }

        pollutants = [replace(pollutant, sources=taken(pollutant.sources)) for pollutant in self.pollutants]
        capped = self.capped[cells] if isinstance(self.capped, np.ndarray) else self.capped
        return replace(self, receptors=taken(self.receptors), pollutants=pollutants, capped=capped)

    def without(self, names: Collection[str]) -> "Formula":
        """With no weight for those pollutants."""
        pollutants = [
            replace(pollutant, toxicity=0.0) if pollutant.name in names else pollutant for pollutant in self.pollutants
        ]
        return replace(self, pollutants=pollutants)

    def weights(self) -> dict[str, Any]:
        """As shares of each group. None is a share that varies by cell."""

        def shares(weights: Weights) -> dict[str, float | None]:
            return {
                name: None if np.ndim(share) else round(float(share), 12) for name, share in _rescaled(weights).items()
            }

        return {
            "static_weight": self.static_weight,
            "raw_pli": self.raw_pli,
            "receptors": shares(self.receptors),
            "toxicity": shares({pollutant.name: pollutant.toxicity for pollutant in self.pollutants}),
            "sources": {pollutant.name: shares(pollutant.sources) for pollutant in self.pollutants},
        }


def is_load(name: str) -> bool:
    """Whether a range is that of a pollutant's load, and not of an indicator."""
    return name.startswith("pli_raw_")


def _rescaled(weights: Weights) -> dict[str, Any]:
    """Weights that add up to 1. A layer with weight 0 is left out, so that its gaps do no harm."""
    total = sum(weights.values())
    if weights and not np.any(np.asarray(total) > 0):
        raise InputError(
            tr("the weights of {weights} are all 0. Give at least one a weight above 0.", weights=listed(weights))
        )
    with np.errstate(invalid="ignore"):
        return {name: weight / total for name, weight in weights.items() if np.any(weight)}


def priority(risk_class: np.ndarray, value_class: np.ndarray, risk_classes: int, value_classes: int) -> np.ndarray:
    """The order of action, from 1: by risk, and within a class of risk by land value.

    >>> priority(np.array([3, 3, 2, 1]), np.array([3, 1, 3, 1]), 3, 3)
    array([1, 3, 4, 9])
    """
    return (risk_classes - risk_class) * value_classes + value_classes - value_class + 1
