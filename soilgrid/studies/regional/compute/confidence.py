"""How sure each zone is: probabilities, ranges of area, what matters most, and where to sample."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from soilgrid.engine.session import require_room
from soilgrid.engine.workers import each_tile
from soilgrid.geostats.infill import next_places
from soilgrid.geostats.interpolator import FEWEST_FOR_VARIOGRAM
from soilgrid.geostats.realisations import Realisations, realise
from soilgrid.grid.lattice import Cells
from soilgrid.messages import Bilingual, about, in_language, listed, note, warn
from soilgrid.models.ensemble import Ensemble
from soilgrid.models.risk import Formula, is_load
from soilgrid.outputs.figures.scales import fixed, nested
from soilgrid.outputs.findings import Findings
from soilgrid.studies.regional.compute.scaling import INDEX_PREFIX
from soilgrid.studies.regional.compute.zones import zone_names
from soilgrid.studies.regional.schema import ConfidenceOptions
from soilgrid.studies.shared.compute.estimates import Estimate
from soilgrid.studies.shared.legacy_suggestions import add_next_samples

CONFIDENCE, DOUBT = "risk_class_confidence", "sampling_doubt"
MEMBERS = {20_000: 200, 400_000: 100, np.inf: 50}  # by the most cells
VALUES_AT_ONCE = 2**16  # what stays in a core's cache
MOST_TRACED, MOST_CANDIDATES = 2000, 600  # cells
PROBABILITIES, CONFIDENCES, DOUBTS = (
    (0.05, 0.2, 0.5, 0.8, 0.95, 1),
    (0.5, 0.65, 0.8, 0.95, 1),
    (0.05, 0.2, 0.35, 0.5, 1),
)


@dataclass(frozen=True, eq=False)
class UncertaintyEnsemble:
    options: ConfidenceOptions
    members: int
    concentrations: dict[str, Realisations]  # by layer

    @classmethod
    def of(
        cls, options: ConfidenceOptions, estimates: Mapping[str, Estimate], cells: Cells
    ) -> "UncertaintyEnsemble | None":
        """`estimates` are by layer."""
        members = options.members
        if members is None:
            members = next(count for most, count in MEMBERS.items() if len(cells) <= most)
        if not members:
            return None
        usable = {name: own.posterior for name, own in estimates.items() if own.posterior}
        for name in (name for name, own in estimates.items() if not (own.posterior or own.is_never_detected)):
            (warn if estimates[name].sampled else note)(
                about(name, "its error is unknown and left out of the confidence, which is therefore too high.")
            )
        if scarce := listed(name for name in usable if estimates[name].places < FEWEST_FOR_VARIOGRAM):
            warn(about(scarce, "with so few samples, the confidence of the zones tends to be too high."))
        require_room(len(cells) * members * (4 * len(usable) + 12) * bool(usable))
        forecasts = [own.forecast for own in estimates.values() if own.forecast]
        simulated = realise(list(usable.values()), forecasts, cells, members, options.seed) if usable else []
        return cls(options, members, dict(zip(usable, simulated, strict=True)))

    def at(self, cells: np.ndarray) -> "UncertaintyEnsemble":
        return replace(self, concentrations={name: own.at(cells) for name, own in self.concentrations.items()})

    def assess(
        self, found: Findings, formula: Formula, screening_mg_kg: Mapping[str, np.ndarray]
    ) -> pd.DataFrame | None:
        """Adds to a zoned study, and returns the range of each class's area. Nothing, if no input can vary."""
        summary, options = found.summary, self.options
        bounds, ranges = summary["breaks"]["irc"]["upper_bounds"], summary["ranges"]
        indicators = {name: found.values[name] for name in ranges if not is_load(name)}
        weighted = [pollutant for pollutant in formula.pollutants if pollutant.toxicity]
        simulated = {
            pollutant.concentration: self.concentrations[f"concentration_{pollutant.name}"]
            for pollutant in weighted
            if f"concentration_{pollutant.name}" in self.concentrations
        }
        varied = {name: own for name, own in simulated.items() if ranges[name][0] < ranges[name][1]}
        for name in (name for name in simulated if name not in varied):
            warn(
                about(
                    name,
                    "its surface is flat, so its error is left out of the confidence, which is therefore too high. "
                    "More samples are needed everywhere.",
                )
            )
        settings = self.members, options.weight_factor, options.share_factor, options.seed
        limits = {
            name: screening_mg_kg[name.removeprefix(INDEX_PREFIX)] for name in varied if name.startswith(INDEX_PREFIX)
        }
        ensemble = Ensemble(formula, indicators, ranges, bounds, varied, limits, *settings)
        if len(bounds) < 2 or not ensemble.inputs:
            return None
        held = [own.concentration for own in weighted if own.concentration not in varied]
        summary["confidence"] = {"members": self.members, "varied": ensemble.inputs, "held": held}
        areas_km2 = _add_layers(found, ensemble)
        found.tables["sensitivity"] = _sensitivity(found, ensemble)
        if varied and options.next_samples:
            _suggest_samples(found, ensemble, options.next_samples)
        low, high = np.quantile(areas_km2, [0.05, 0.95], axis=0)
        return pd.DataFrame({"area_km2_p05": low, "area_km2_p95": high}, index=range(1, len(bounds) + 1))


def _tally(task: tuple[Ensemble, np.ndarray, np.ndarray]) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The layers of some cells, and each member's area in each class."""
    ensemble, mapped, area_km2 = task
    irc = ensemble.irc(ensemble.inputs, maps := ensemble.maps())
    classes, numbers = ensemble.classes(irc), range(1, len(ensemble.upper_bounds) + 1)
    layers = {CONFIDENCE: (classes == mapped).mean(axis=0)}
    layers |= {f"risk_class_probability_{number}": (classes == number).mean(axis=0) for number in numbers}
    ordered, rank = np.sort(irc.T), int(0.05 * ensemble.members)
    layers |= {"irc_p05": ordered[:, rank].copy(), "irc_p95": ordered[:, -1 - rank].copy()}
    if maps:
        layers[DOUBT] = (ensemble.classes(ensemble.irc(maps, maps)) != mapped).mean(axis=0)
    return layers, np.column_stack([((classes == number) * area_km2).sum(axis=1) for number in numbers])


def _add_layers(found: Findings, ensemble: Ensemble) -> np.ndarray:
    mapped, area_km2 = found.values["risk_class"], found.cells.area_km2
    step = max(VALUES_AT_ONCE // ensemble.members, 1)
    parts = (slice(start, start + step) for start in range(0, len(mapped), step))
    tasks = ((ensemble.at(part), mapped[part], area_km2[part]) for part in parts)
    tiles, areas_km2 = zip(*each_tile(_tally, tasks, local=True), strict=True)
    layers = {name: np.concatenate([tile[name] for tile in tiles]) for name in tiles[0]}
    found.values |= {name: np.where(np.isnan(mapped), np.nan, values) for name, values in layers.items()}
    for number, zone in enumerate(zone_names(len(ensemble.upper_bounds)), 1):
        found.subjects[name := f"risk_class_probability_{number}"] = Bilingual(
            in_language("en", zone).lower(), in_language("zh", zone)
        )
        found.scales[name] = fixed(found.values[name], PROBABILITIES, "risk")
    found.scales[CONFIDENCE] = fixed(found.values[CONFIDENCE], CONFIDENCES, "sure")
    for name in ("irc_p05", "irc_p95"):
        found.scales[name] = nested(found.values[name], ensemble.upper_bounds, "risk")
    if DOUBT in layers:
        found.scales[DOUBT] = fixed(found.values[DOUBT], DOUBTS, "people")
    return np.sum(areas_km2, axis=0)


def _changed(ensemble: Ensemble, mapped: np.ndarray, inputs: Any) -> dict[str, np.ndarray]:
    """For each input, each cell's chance of another class when that input alone varies."""
    maps = ensemble.maps()
    return {name: (ensemble.classes(ensemble.irc([name], maps)) != mapped).mean(axis=0) for name in inputs}


def _sensitivity(found: Findings, ensemble: Ensemble) -> pd.DataFrame:
    """In a large study, cells drawn in proportion to their doubt stand for all."""
    mapped, area_km2 = found.values["risk_class"], found.cells.area_km2
    doubt = np.nan_to_num(1 - found.values[CONFIDENCE])
    cells = np.flatnonzero(mapped > 0)
    whole_km2, stands_for_km2 = area_km2[cells].sum(), area_km2[cells]
    if len(cells) > MOST_TRACED:
        chance = doubt[cells] + 0.002
        total = np.cumsum(chance * area_km2[cells])
        drawn = np.searchsorted(total, (np.arange(MOST_TRACED) + 0.5) / MOST_TRACED * total[-1])
        cells, stands_for_km2 = cells[drawn], total[-1] / MOST_TRACED / chance[drawn]
    changed = _changed(ensemble.at(cells), mapped[cells], ensemble.inputs)
    alone = pd.Series({name: (chance * stands_for_km2).sum() for name, chance in changed.items()})
    alone = pd.concat([alone.sort_values(ascending=False, kind="stable"), pd.Series({"all": (doubt * area_km2).sum()})])
    return pd.DataFrame(
        {"input": alone.index, "changed_km2": alone.to_numpy(), "area_share": alone.to_numpy() / whole_km2}
    )


def _suggest_samples(found: Findings, ensemble: Ensemble, count: int) -> None:
    doubt_km2 = np.nan_to_num(found.values[DOUBT]) * found.cells.area_km2
    usable = np.flatnonzero((doubt_km2 > 0) & shapely.contains_xy(found.outline, *found.cells.centres.T))
    cells = usable[np.argsort(-doubt_km2[usable], kind="stable")[: max(MOST_CANDIDATES, 3 * count)]]
    if not len(cells):
        return
    changed = _changed(ensemble.at(cells), found.values["risk_class"][cells], ensemble.concentrations)
    blame = np.array(list(changed.values())) + 1e-6
    stakes = blame / blame.sum(axis=0) * doubt_km2[cells]
    surfaces = [(own.posterior, stake) for own, stake in zip(ensemble.concentrations.values(), stakes, strict=True)]
    chosen, gains = next_places(surfaces, found.cells.centres[cells], count)
    add_next_samples(found, found.cells.centres[cells[chosen]], np.multiply(gains, stakes.sum() / doubt_km2.sum()))
