"""What the web page needs to zone a regional study again, with other weights."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Slider:
    key: str  # in the study file
    title: str
    layer: str
    weight: float  # the run's; its mean, if it varies by cell
    start: float  # the same, or rounded to a percentage if the study file does not give it as a number


@dataclass(frozen=True)
class WeightedPollutant:
    section: str  # of the study file
    title: str
    toxicity: float
    concentration: str
    sources: Sequence[Slider]
    shares: Literal["given", "apportioned", "by_cell"]
    losses: Sequence[str]
    load: str  # the layer of the run's raw PLI, which stands in for shares that vary by cell


@dataclass(frozen=True, kw_only=True)
class WhatIf:
    receptors: Sequence[Slider]
    pollutants: Sequence[WeightedPollutant]
    static_weight: float
    raw_pli: bool
    is_robust: bool  # ranges are percentiles, and no scaled value passes 1
    classes: int  # asked for
    fixed_ranges: Mapping[str, tuple[float, float]]
    reference_bounds: Sequence[float] | None
    zone_names: Sequence[str]
    obstacle: str  # why the page cannot do as a rerun would; else blank

    @property
    def indicators(self) -> list[str]:
        """The layers that the risk is computed from, whether or not they have a weight in the run."""
        names = [slider.layer for slider in self.receptors]
        for pollutant in self.pollutants:
            names += [pollutant.concentration, *pollutant.losses, *(slider.layer for slider in pollutant.sources)]
            if pollutant.shares == "by_cell":
                names.append(pollutant.load)
        return list(dict.fromkeys(names))
