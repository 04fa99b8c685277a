"""One pollutant in one depth layer, against the targets of each scenario."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from soilgrid.geostats.thiessen import Thiessen
from soilgrid.studies.shared.compute.estimates import Chances, Estimate

UNHELD = "unheld"  # the scenario of the outline, before its target is held between background and intervention value


@dataclass(frozen=True, eq=False)
class ConcentrationLayer:
    name: str
    estimate: Estimate
    targets: dict[str, Any] = field(default_factory=dict)  # by scenario: one number, or one for each cell
    checked: dict[str, Chances] = field(default_factory=dict)  # by scenario, once asked for
    # By scenario, for each sample: how many times stricter its own pH makes the target than that of its cell.
    strictness: dict[str, np.ndarray] = field(default_factory=dict)

    def target_by_cell(self, scenario: str) -> np.ndarray:
        return np.broadcast_to(self.targets[scenario], len(self.estimate.cells))

    def chances(self, scenario: str) -> Chances:
        if scenario not in self.checked:
            self.checked[scenario] = self.estimate.chances(self.targets[scenario], scenario)
        return self.checked[scenario]

    @cached_property
    def _thiessen(self) -> Thiessen | None:
        return Thiessen.of(self.estimate.sampled.xy, self.estimate.cells) if self.estimate.sampled else None

    def _samples_mg_kg(self, scenario: str) -> np.ndarray:
        """As they count against the target of their cell. A non-detect is never over it."""
        sampled = self.estimate.sampled
        assert sampled is not None
        return np.where(sampled.is_detected, sampled.mg_kg, 0) * self.strictness.get(scenario, 1)

    def outlined_mg_kg(self, scenario: str) -> np.ndarray:
        """The map, with no sample over the target left out."""
        target = self.target_by_cell(scenario)
        mapped = self.estimate.against(target)
        return (
            self._thiessen.with_hot_samples(self._samples_mg_kg(scenario), mapped, target) if self._thiessen else mapped
        )

    def mixed_places(self, scenario: str) -> int:
        if self._thiessen is None:
            return 0
        return self._thiessen.mixed_places(self._samples_mg_kg(scenario), self.target_by_cell(scenario))

    def is_assessed(self, scenario: str) -> bool:
        if scenario not in self.targets:
            return False
        target = self.target_by_cell(scenario)
        return bool(np.isfinite(self.estimate.against(target) + target).any())

    def thiessen_over(self, scenario: str) -> np.ndarray:
        """(cells, points): the share of the nearest samples over the target. A raster's cell stands for itself."""
        target = self.target_by_cell(scenario)
        if self._thiessen is None:
            return (self.estimate.mg_kg > target)[:, None]
        return self._thiessen.share_over(self._samples_mg_kg(scenario), target)
