"""The zoning done again many times, with other concentrations and weights that are just as plausible.

Ranges and breaks stay those of the run, so that a class means the same in every member.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import ndtri

from soilgrid.geostats.realisations import Realisations
from soilgrid.models.normalise import ROUNDING, screening_index
from soilgrid.models.risk import Formula, Ranges, Weights

WEIGHTS = ("static_weight", "receptor_weights", "toxicity_weights", "source_shares")


@lru_cache(maxsize=256)
def _multipliers(seed: tuple[int, ...], weights: int, members: int, factor: float) -> np.ndarray:
    """One draw from each stratum, so that a few members cover the whole range. Every tile of cells has the same."""
    strata = np.random.default_rng(seed).permuted(np.tile(np.arange(members) + 0.5, (weights, 1)), axis=1)
    return factor ** (ndtri(strata / members) / ndtri(0.95))


@dataclass(frozen=True, eq=False)
class Ensemble:
    """A weight is multiplied by a lognormal number, nine in ten of which lie within its factor; then rescaled."""

    formula: Formula
    indicators: Mapping[str, np.ndarray]
    ranges: Ranges
    upper_bounds: tuple[float, ...]
    concentrations: Mapping[str, Realisations]  # by layer
    screening_mg_kg: Mapping[str, np.ndarray]  # for those layers that are a screening index
    members: int
    weight_factor: float
    share_factor: float
    seed: int

    @property
    def inputs(self) -> list[str]:
        """What varies: layers of concentration, and groups of weights that have more than one member."""
        formula, pollutants = self.formula, self.formula.pollutants

        def several(weights: Weights) -> bool:
            return sum(bool(np.any(weight)) for weight in weights.values()) > 1

        loaded = any(pollutant.sources or pollutant.losses for pollutant in pollutants)
        toxicity = {pollutant.name: pollutant.toxicity for pollutant in pollutants}
        matters = (loaded and 0 < formula.static_weight < 1, several(formula.receptors), several(toxicity))
        varies = [bool(has_effect) and self.weight_factor > 1 for has_effect in matters]
        varies.append(any(several(pollutant.sources) for pollutant in pollutants) and self.share_factor > 1)
        return [*self.concentrations, *(name for name, is_varied in zip(WEIGHTS, varies, strict=True) if is_varied)]

    def at(self, cells: Any) -> "Ensemble":
        return replace(
            self,
            formula=self.formula.at(cells),
            indicators={name: values[cells] for name, values in self.indicators.items()},
            concentrations={name: layer.at(cells) for name, layer in self.concentrations.items()},
            screening_mg_kg={name: values[cells] for name, values in self.screening_mg_kg.items()},
        )

    def _formula(self, varying: Collection[str]) -> Formula:
        formula = self.formula

        def drawn(group: str, weights: Weights, owner: int = 0) -> Any:
            if group not in varying:
                return weights
            factor = self.share_factor if group == "source_shares" else self.weight_factor
            times = _multipliers((self.seed, 2, WEIGHTS.index(group), owner), len(weights), self.members, factor)
            return {
                name: weight * multiplier[:, None]
                for (name, weight), multiplier in zip(weights.items(), times, strict=True)
            }

        pair = drawn("static_weight", {"static": formula.static_weight, "load": 1 - formula.static_weight})
        toxicity = drawn("toxicity_weights", {pollutant.name: pollutant.toxicity for pollutant in formula.pollutants})
        pollutants = [
            replace(
                pollutant, toxicity=toxicity[pollutant.name], sources=drawn("source_shares", pollutant.sources, index)
            )
            for index, pollutant in enumerate(formula.pollutants)
        ]
        receptors = drawn("receptor_weights", formula.receptors)
        static_weight = pair["static"] / sum(pair.values())
        return replace(formula, receptors=receptors, pollutants=pollutants, static_weight=static_weight)

    def maps(self) -> dict[str, np.ndarray]:
        maps = {name: layer.maps() for name, layer in self.concentrations.items()}
        return maps | {name: screening_index(maps[name], limit) for name, limit in self.screening_mg_kg.items()}

    def irc(self, varying: Collection[str], maps: Mapping[str, np.ndarray]) -> np.ndarray:
        """(members, cells), with all but the `varying` inputs as in the run."""
        indicators = {**self.indicators, **{name: values for name, values in maps.items() if name in varying}}
        irc = self._formula(varying).irc(indicators, self.ranges)
        return np.broadcast_to(irc, (self.members, irc.shape[-1]))

    def classes(self, irc: np.ndarray) -> np.ndarray:
        """From 1, and 0 without data. A break is some cell's own IRC, which rounding must not carry over it."""
        classes = (~np.isnan(irc)).astype(np.uint8)
        for bound in self.upper_bounds[:-1]:
            classes += irc > bound + 1e-3 * ROUNDING * abs(bound)
        return classes
