"""One run of the plant: from a choice of its parameters to the columns under it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from soilgrid.studies.inventory.compute.columns import Columns, Feed, Flow, Response
from soilgrid.studies.inventory.compute.leaks import Outlet, outlets_of
from soilgrid.studies.inventory.compute.patches import Patches, patches_of
from soilgrid.studies.inventory.compute.sources import Footprint, Load, loads_of
from soilgrid.studies.inventory.compute.timeline import Timeline, days_of
from soilgrid.studies.inventory.inputs import Choices, Inputs, VadoseZone


@dataclass(frozen=True, eq=False)
class Scenario:
    loads: list[Load]
    outlets: list[Outlet]
    patches: list[Patches]
    flows: list[Flow]  # one for each of the patches
    feeds: list[Feed]  # one for each load


@dataclass(frozen=True, eq=False)
class Fate:
    """Of one pollutant's loads in patches that share a flow."""

    patches: Patches
    loads: np.ndarray  # their places in the scenario
    kg_m2: np.ndarray  # (patches, loads)
    responses: list[Response]  # one for each load

    def stacked(self, part: str) -> np.ndarray:
        """A field of the responses, with the loads along its first axis."""
        return np.array([getattr(response, part) for response in self.responses])


class Simulation:
    """The main run, calibration and Monte Carlo all go through this, so that they cannot disagree."""

    def __init__(self, inputs: Inputs, vadose: VadoseZone, footprints: Sequence[Footprint]) -> None:
        self.entries, self.footprints, self.vadose = inputs.entries, footprints, vadose
        self.cell_m2 = inputs.cells.grid.cell_size**2
        self.timeline = Timeline.of(vadose.years, inputs.entries)
        self._columns = Columns(vadose, self.timeline)
        self._layouts: dict[tuple[tuple[float, bool], ...], list[Patches]] = {}

    def scenario(self, choices: Choices) -> Scenario:
        loads = loads_of(self.entries, self.footprints, choices)
        outlets = outlets_of(loads, choices, self.timeline, self.cell_m2)
        layout = tuple((outlet.area_m2, outlet.seepage is None) for outlet in outlets)
        if layout not in self._layouts:
            self._layouts[layout] = patches_of(loads, outlets, self.vadose, self.cell_m2)
        seepages = {index: outlet.seepage for index, outlet in enumerate(outlets) if outlet.seepage}
        flows = [
            Flow(patches.profile, patches.open_share, tuple(seepages[index] for index in patches.leaks))
            for patches in self._layouts[layout]
        ]
        carriers = {member: outlet.seepage for outlet in outlets for member in outlet.members}
        feeds = [
            Feed(
                pollutant=entry.pollutant,
                kd_l_kg=choices.get(f"{entry.pollutant}.kd_l_kg"),
                decay_per_d=choices.get(f"{entry.pollutant}.decay_per_d", self.vadose.decay_per_d[entry.pollutant]),
                span=self.timeline.span(entry),
                days=days_of(entry),
                depth_cm=100 * (entry.depth_m or 0),
                carrier=carriers.get(index),
            )
            for index, entry in enumerate(self.entries)
        ]
        return Scenario(loads, outlets, self._layouts[layout], flows, feeds)

    def solve(self, scenarios: Sequence[Scenario], pollutants: Sequence[str], cells: np.ndarray | None = None) -> None:
        """All at once, so that their flows are shared and every core is used. `cells` limits it to those."""
        self._columns.solve(
            (flow, scenario.feeds[index])
            for scenario in scenarios
            for pollutant in pollutants
            for patches, flow, reaching in _reached(scenario, pollutant, cells)
            for index in patches.loads[reaching]
        )

    def fates(self, scenario: Scenario, pollutant: str, cells: np.ndarray | None = None) -> Iterator[Fate]:
        """Of a scenario that has been solved."""
        input_kg = np.array([load.input_kg for load in scenario.loads])
        for patches, flow, reaching in _reached(scenario, pollutant, cells):
            loads = patches.loads[reaching]
            responses = [self._columns.response(flow, scenario.feeds[index]) for index in loads]
            yield Fate(patches, loads, patches.per_m2[:, reaching] * input_kg[loads], responses)


def _reached(
    scenario: Scenario, pollutant: str, cells: np.ndarray | None
) -> Iterator[tuple[Patches, Flow, np.ndarray]]:
    """The patches that get a pollutant, with their flow, and which of their loads bring it."""
    is_own = np.array([feed.pollutant == pollutant for feed in scenario.feeds])
    for patches, flow in zip(scenario.patches, scenario.flows, strict=True):
        if is_own[patches.loads].any() and (cells is None or np.isin(patches.cell, cells).any()):
            yield patches, flow, is_own[patches.loads]
