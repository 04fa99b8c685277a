"""One pollutant in one depth layer, against the targets of each scenario."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from soilgrid.geostats.thiessen import Thiessen
from soilgrid.messages import Topic, Words, figure_text, regarding, tr, warn
from soilgrid.models.losses import Values
from soilgrid.standards.pollutants import display_name
from soilgrid.studies.shared.compute.estimates import LIMIT_NAMES, Chances, Estimate

UNHELD = "unheld"  # the scenario of the outline, before its target is held between background and intervention value


@dataclass(frozen=True, eq=False)
class ConcentrationLayer:
    """Its mappings are by scenario."""

    name: str
    estimate: Estimate
    thiessen: Thiessen | None
    targets: Mapping[str, Values]
    chances: Mapping[str, Chances]  # only those that are needed: each takes time, and may warn
    strictness: Mapping[str, np.ndarray]  # how many times stricter a sample's pH makes the target than its cell's does

    def target_by_cell(self, scenario: str) -> np.ndarray:
        return np.broadcast_to(self.targets[scenario], len(self.estimate.cells))

    def with_chances(self, scenarios: Iterable[str]) -> "ConcentrationLayer":
        wanted = [name for name in scenarios if name in self.targets and name not in self.chances]
        added = {name: self.estimate.chances(self.targets[name], name) for name in wanted}
        return replace(self, chances=self.estimate.in_order(self.targets, {**self.chances, **added}))

    def samples_mg_kg(self, scenario: str) -> np.ndarray:
        """As they count against the target of their cell. A non-detect is never over it."""
        sampled = self.estimate.sampled
        assert sampled is not None
        return np.where(sampled.is_detected, sampled.mg_kg, 0) * self.strictness.get(scenario, 1)

    def outlined_mg_kg(self, scenario: str) -> np.ndarray:
        """The map, with no sample over the target left out."""
        target = self.target_by_cell(scenario)
        mapped = self.estimate.against(target)
        return self.thiessen.with_hot_samples(self.samples_mg_kg(scenario), mapped, target) if self.thiessen else mapped

    def mixed_places(self, scenario: str) -> int:
        if self.thiessen is None:
            return 0
        return self.thiessen.mixed_places(self.samples_mg_kg(scenario), self.target_by_cell(scenario))

    def is_assessed(self, scenario: str) -> bool:
        if scenario not in self.targets:
            return False
        target = self.target_by_cell(scenario)
        return bool(np.isfinite(self.estimate.against(target) + target).any())

    def thiessen_over(self, scenario: str) -> np.ndarray:
        """(cells, points): the share of the nearest samples over the target. A raster's cell stands for itself."""
        target = self.target_by_cell(scenario)
        if self.thiessen is None:
            return (self.estimate.mg_kg > target)[:, None]
        return self.thiessen.share_over(self.samples_mg_kg(scenario), target)


def at_screening_value(layer: ConcentrationLayer, scenario: str) -> tuple[ConcentrationLayer, str]:
    """For a pollutant that has no target while others do: it is outlined as it would be if none had."""
    targets = {**layer.targets, scenario: layer.targets["screening"]}
    chances = {**layer.chances, scenario: layer.chances["screening"]}
    text = tr("{name} has no target, and is outlined at its screening value.", name=display_name(layer.name))
    return replace(layer, targets=targets, chances=chances), text


@regarding(Topic.TARGETS)
def hold_target(
    layer: ConcentrationLayer, scenario: str, background_mg_kg: float
) -> tuple[ConcentrationLayer, str | None]:
    """Keeps the outline's target between the background and the intervention value, with a warning if that moves it.

    A pollutant without such a target is outlined at its intervention value.
    """
    target, intervention = (layer.targets.get(name, np.nan) for name in (scenario, "intervention"))
    held = np.fmin(target, intervention)
    held = np.where(held < background_mg_kg, background_mg_kg, held)
    is_moved = np.isfinite(held) & (held != target)
    if not is_moved.any():
        return layer, None
    warning = _why_held(display_name(layer.name), LIMIT_NAMES[scenario], target, intervention, held, is_moved)
    warn(warning)
    targets = {**layer.targets, scenario: held} | ({UNHELD: target} if scenario in layer.targets else {})
    chances = {name: chance for name, chance in layer.chances.items() if name != scenario}
    return replace(layer, targets=targets, chances=chances), warning


def _why_held(
    name: str, value: Words, target: Values, intervention: Values, held: np.ndarray, is_moved: np.ndarray
) -> str:
    used = _values_text(held[is_moved])
    if np.isnan(target).all():
        return tr(
            "For want of {value}, {name} is outlined at its intervention value of {used} mg/kg.",
            value=value,
            name=name,
            used=used,
        )
    given = _values_text(np.broadcast_to(target, held.shape)[is_moved])
    if np.any(intervention < held):
        return tr(
            "The background of {name}, {used} mg/kg, is above its intervention value and is used as the target. "
            "Soil that the standard puts under strict control therefore stays in place: check that background.",
            name=name,
            used=used,
        )
    if np.any(target < held):
        return tr(
            "For {name}, {value} of {given} mg/kg is below the background, so the background of {used} is used.",
            name=name,
            value=value,
            given=given,
            used=used,
        )
    return tr(
        "For {name}, {value} of {given} mg/kg is above the intervention value, so that value of {used} is used.",
        name=name,
        value=value,
        given=given,
        used=used,
    )


def _values_text(mg_kg: np.ndarray) -> str:
    known = np.extract(np.isfinite(mg_kg), mg_kg)
    return "–".join(dict.fromkeys(figure_text(end) for end in (known.min(), known.max())))
