"""How sure each zone is: probabilities, ranges of area, what matters most, and where to sample."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from soilgrid.engine.session import require_room
from soilgrid.engine.workers import each_tile
from soilgrid.geostats.forecasts import CellForecast
from soilgrid.geostats.infill import next_places
from soilgrid.geostats.interpolator import FEWEST_FOR_VARIOGRAM
from soilgrid.geostats.realisations import Realisations, realise
from soilgrid.grid.lattice import Cells
from soilgrid.messages import Topic, about, listed, note, regarding, warn
from soilgrid.models.ensemble import Ensemble
from soilgrid.models.risk import Formula, Ranges, is_load
from soilgrid.standards.pollutants import layer_suffix
from soilgrid.studies.regional.reference_scale import INDEX_PREFIX
from soilgrid.studies.regional.schema import ConfidenceOptions
from soilgrid.studies.shared.area import Area, Layers
from soilgrid.studies.shared.compute.estimates import Estimate

CONFIDENCE, DOUBT = "risk_class_confidence", "sampling_doubt"
MEMBERS = {20_000: 200, 400_000: 100, np.inf: 50}  # by the most cells
VALUES_AT_ONCE = 2**16  # what stays in a core's cache
MOST_TRACED, MOST_CANDIDATES = 2000, 600  # cells


@dataclass(frozen=True, eq=False)
class Confidence:
    members: int
    varied: Sequence[str]  # the inputs
    held: Sequence[str]  # the concentrations whose error is left out
    layers: Layers
    area_ranges: pd.DataFrame  # by class
    sensitivity: pd.DataFrame
    next_samples: tuple[np.ndarray, np.ndarray] | None  # their places, and the share of the doubt that each removes


@dataclass(frozen=True, eq=False)
class UncertaintyEnsemble:
    options: ConfidenceOptions
    members: int
    concentrations: dict[str, Realisations]  # by layer

    @classmethod
    @regarding(Topic.CONFIDENCE)
    def of(
        cls, options: ConfidenceOptions, estimates: Mapping[str, Estimate], cells: Cells
    ) -> "UncertaintyEnsemble | None":
        members = options.members
        if members is None:
            members = next(count for most, count in MEMBERS.items() if len(cells) <= most)
        if not members:
            return None
        estimates = {f"concentration_{layer_suffix(name)}": estimate for name, estimate in estimates.items()}
        usable = {name: estimate.posterior for name, estimate in estimates.items() if estimate.posterior}
        for name, estimate in estimates.items():
            if not (estimate.posterior or estimate.is_never_detected):
                say = warn if estimate.sampled else note
                say(about(name, "its error is unknown and left out of the confidence, which is therefore too high."))
        if scarce := listed(name for name in usable if estimates[name].places < FEWEST_FOR_VARIOGRAM):
            warn(about(scarce, "with so few samples, the confidence of the zones tends to be too high."))
        require_room(len(cells) * members * (4 * len(usable) + 12) * bool(usable))
        forecasts = [
            estimate.forecast for estimate in estimates.values() if isinstance(estimate.forecast, CellForecast)
        ]
        simulated = realise(list(usable.values()), forecasts, cells, members, options.seed) if usable else []
        return cls(options, members, dict(zip(usable, simulated, strict=True)))

    def at(self, cells: np.ndarray) -> "UncertaintyEnsemble":
        return replace(self, concentrations={name: maps.at(cells) for name, maps in self.concentrations.items()})

    @regarding(Topic.CONFIDENCE)
    def assess(
        self, area: Area, layers: Layers, formula: Formula, ranges: Ranges, bounds: Sequence[float], screening: Layers
    ) -> Confidence | None:
        """None if no input can vary. `screening` has the values, in mg/kg, that concentrations are scaled against."""
        options, mapped, area_km2 = self.options, layers["risk_class"], area.cells.area_km2
        indicators = {name: layers[name] for name in ranges if not is_load(name)}
        weighted = [pollutant for pollutant in formula.pollutants if pollutant.toxicity]
        simulated = {
            pollutant.concentration: self.concentrations[f"concentration_{pollutant.name}"]
            for pollutant in weighted
            if f"concentration_{pollutant.name}" in self.concentrations
        }
        varied = {name: maps for name, maps in simulated.items() if ranges[name][0] < ranges[name][1]}
        for name in (name for name in simulated if name not in varied):
            warn(
                about(
                    name,
                    "its surface is flat, so its error is left out of the confidence, which is therefore too high. "
                    "More samples are needed everywhere.",
                )
            )
        settings = self.members, options.weight_factor, options.share_factor, options.seed
        limits = {name: screening[name.removeprefix(INDEX_PREFIX)] for name in varied if name.startswith(INDEX_PREFIX)}
        ensemble = Ensemble(formula, indicators, ranges, tuple(bounds), varied, limits, *settings)
        if len(bounds) < 2 or not ensemble.inputs:
            return None
        held = [pollutant.concentration for pollutant in weighted if pollutant.concentration not in varied]
        tallied, areas_km2 = _tally_all(ensemble, mapped, area_km2)
        low, high = np.quantile(areas_km2, [0.05, 0.95], axis=0)
        area_ranges = pd.DataFrame({"area_km2_p05": low, "area_km2_p95": high}, index=range(1, len(bounds) + 1))
        sensitivity = _sensitivity(ensemble, mapped, tallied[CONFIDENCE], area_km2)
        suggested = None
        if varied and options.next_samples:
            suggested = _suggest_samples(ensemble, mapped, tallied[DOUBT], area, options.next_samples)
        return Confidence(self.members, ensemble.inputs, held, tallied, area_ranges, sensitivity, suggested)


def _tally(task: tuple[Ensemble, np.ndarray, np.ndarray]) -> tuple[Layers, np.ndarray]:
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


def _tally_all(ensemble: Ensemble, mapped: np.ndarray, area_km2: np.ndarray) -> tuple[Layers, np.ndarray]:
    step = max(VALUES_AT_ONCE // ensemble.members, 1)
    parts = (slice(start, start + step) for start in range(0, len(mapped), step))
    tasks = ((ensemble.at(part), mapped[part], area_km2[part]) for part in parts)
    tiles, areas_km2 = zip(*each_tile(_tally, tasks, local=True), strict=True)
    layers = {name: np.concatenate([tile[name] for tile in tiles]) for name in tiles[0]}
    layers = {name: np.where(np.isnan(mapped), np.nan, values) for name, values in layers.items()}
    return layers, np.sum(areas_km2, axis=0)


def _changed(ensemble: Ensemble, mapped: np.ndarray, inputs: Iterable[str]) -> Layers:
    """For each input, each cell's chance of another class when that input alone varies."""
    maps = ensemble.maps()
    return {name: (ensemble.classes(ensemble.irc([name], maps)) != mapped).mean(axis=0) for name in inputs}


def _sensitivity(ensemble: Ensemble, mapped: np.ndarray, confidence: np.ndarray, area_km2: np.ndarray) -> pd.DataFrame:
    """In a large study, cells drawn in proportion to their doubt stand for all."""
    doubt = np.nan_to_num(1 - confidence)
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


def _suggest_samples(
    ensemble: Ensemble, mapped: np.ndarray, doubt: np.ndarray, area: Area, count: int
) -> tuple[np.ndarray, np.ndarray] | None:
    doubt_km2 = np.nan_to_num(doubt) * area.cells.area_km2
    usable = np.flatnonzero((doubt_km2 > 0) & shapely.contains_xy(area.outline, *area.cells.centres.T))
    cells = usable[np.argsort(-doubt_km2[usable], kind="stable")[: max(MOST_CANDIDATES, 3 * count)]]
    if not len(cells):
        return None
    changed = _changed(ensemble.at(cells), mapped[cells], ensemble.concentrations)
    blame = np.array(list(changed.values())) + 1e-6
    stakes = blame / blame.sum(axis=0) * doubt_km2[cells]
    surfaces = [(maps.posterior, stake) for maps, stake in zip(ensemble.concentrations.values(), stakes, strict=True)]
    chosen, gains = next_places(surfaces, area.cells.centres[cells], count)
    return area.cells.centres[cells[chosen]], np.multiply(gains, stakes.sum() / doubt_km2.sum())
