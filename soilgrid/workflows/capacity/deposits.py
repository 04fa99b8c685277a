"""One pollutant in one depth layer, against the targets of each scenario."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from soilgrid.geostats.thiessen import Thiessen
from soilgrid.workflows.estimates import Chances, Estimate

UNHELD = "unheld"  # the scenario of the outline, before its target is held between background and intervention value


@dataclass(frozen=True, eq=False)
class Deposit:
    name: str
    estimate: Estimate
    targets: dict[str, Any] = field(default_factory=dict)  # by scenario: one number, or one for each cell
    checked: dict[str, Chances] = field(default_factory=dict)  # by scenario, once asked for

    def target_by_cell(self, scenario: str) -> np.ndarray:
        return np.broadcast_to(self.targets[scenario], len(self.estimate.cells))

    def chances(self, scenario: str) -> Chances:
        if scenario not in self.checked:
            self.checked[scenario] = self.estimate.chances(self.targets[scenario], scenario)
        return self.checked[scenario]

    @cached_property
    def _thiessen(self) -> Thiessen | None:
        """A non-detect is never over a target."""
        sampled = self.estimate.sampled
        if sampled is None:
            return None
        return Thiessen.of(sampled.xy, np.where(sampled.is_detected, sampled.mg_kg, 0), self.estimate.cells)

    def outlined_mg_kg(self, scenario: str) -> np.ndarray:
        """The map, with no sample over the target left out."""
        target = self.target_by_cell(scenario)
        mapped = self.estimate.against(target)
        return self._thiessen.with_hot_samples(mapped, target) if self._thiessen else mapped

    def is_assessed(self, scenario: str) -> bool:
        if scenario not in self.targets:
            return False
        target = self.target_by_cell(scenario)
        return bool(np.isfinite(self.estimate.against(target) + target).any())

    def thiessen_over(self, scenario: str) -> np.ndarray:
        """(cells, points): whether the nearest sample is over the target. A raster's cell stands for itself."""
        target = self.target_by_cell(scenario)
        return self._thiessen.is_over(target) if self._thiessen else (self.estimate.mg_kg > target)[:, None]
