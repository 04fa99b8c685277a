"""How much ground one depth layer has to treat: in the outline, by Thiessen polygons, and over simulated fields."""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
import pandas as pd

from soilgrid.geostats.posterior import Posterior
from soilgrid.geostats.simulation import simulate, spread_nodes
from soilgrid.grid.lattice import Cells
from soilgrid.models.capacity import REMOVAL_BOUNDS, removal_ratio, soil_mass_t
from soilgrid.studies.capacity.compute.targets import ConcentrationLayer
from soilgrid.studies.capacity.read.depths import Stratum

ANY = "any"
CLASS_NAMES = ("none", "0-25%", "25-50%", "50-100%")
AMOUNTS = ("area_m2", "volume_m3", "soil_t", "pollutant_kg")
PERCENTILES = {"p05": 5, "p50": 50, "p95": 95}
THIESSEN = {"volume_m3": "thiessen_m3", "excluded_m3": "excluded_thiessen_m3", "all_m3": "all_thiessen_m3"}
OF_TOTALS = [
    "excluded_m2",
    *(f"{ground}{end}" for ground in ("excluded_m3", "all_m3") for end in ("", "_p05", "_p50", "_p95")),
    *THIESSEN.values(),
]
NODES = 3000


def removal_class(ratio: np.ndarray) -> np.ndarray:
    """From 1, which needs no removal."""
    return np.where(np.isnan(ratio), np.nan, 1 + np.searchsorted(REMOVAL_BOUNDS[:-1], ratio))


def worst_removal(ratios: list[np.ndarray]) -> np.ndarray:
    """A gap in one pollutant matters only where no other already calls for treatment."""
    worst = np.fmax.reduce(ratios)
    return np.where((worst == 0) & np.isnan(ratios).any(axis=0), np.nan, worst)


def outlined_removal(deposits: list[ConcentrationLayer], scenario: str) -> np.ndarray:
    return worst_removal([removal_ratio(own.outlined_mg_kg(scenario), own.targets[scenario]) for own in deposits])


@dataclass(eq=False)
class Earthworks:
    cells: Cells
    stratum: Stratum
    deposits: list[ConcentrationLayer]
    scenarios: list[str]
    open_m2: np.ndarray
    density: np.ndarray
    simulations: int
    seed: int

    @cached_property
    def _areas_m2(self) -> dict[str, np.ndarray]:
        """Of each cell, by how the columns of its volume are named."""
        whole_m2 = self.cells.area_km2 * 1e6
        closed_m2 = (whole_m2 - self.open_m2).round(6).clip(0)
        return {"volume_m3": self.open_m2, "excluded_m3": closed_m2, "all_m3": whole_m2}

    @cached_property
    def _nodes(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Their cells, places and how many such cells each stands for. They crowd where a target may be passed."""
        chances = [own.chances(name).by_cell for own in self.deposits for name in self.scenarios if name in own.targets]
        chance, area_km2 = np.nan_to_num(np.fmax.reduce(chances)), self.cells.area_km2
        weights = area_km2 * (0.05 + chance)
        cell, xy = spread_nodes(self.cells, weights, NODES, np.random.default_rng(self.seed))
        # Ground of like chance is given its exact area, so that what is certain comes out exact.
        band, stands_for = (4 * chance).round().astype(int), 1 / weights[cell]
        drawn_km2 = np.bincount(band[cell], stands_for * area_km2[cell], 5)
        return cell, xy, stands_for * np.bincount(band, area_km2, 5)[band[cell]] / drawn_km2[band[cell]]

    @cached_property
    def _fields(self) -> dict[str, np.ndarray]:
        """Pollutants whose errors go together at the samples are simulated so, or their union would be too large."""
        posteriors = {own.name: own.estimate.posterior for own in self.deposits if own.estimate.posterior}
        fields = simulate(list(posteriors.values()), self._nodes[1], self.simulations, self.seed)
        return dict(zip(posteriors, fields, strict=True))

    def _field(self, deposit: ConcentrationLayer, scenario: str) -> np.ndarray:
        """(nodes, fields). What cannot be simulated is taken as mapped."""
        if deposit.estimate.posterior is None:
            return deposit.outlined_mg_kg(scenario)[self._nodes[0], None].repeat(self.simulations, 1)
        chances = deposit.chances(scenario)
        is_blank = np.isnan(chances.by_cell[self._nodes[0], None])
        return np.where(is_blank, np.nan, self._fields[deposit.name] / chances.limit_factor)

    def _sums(self, ratio: np.ndarray, mg_kg: Any, area_m2: np.ndarray, density: np.ndarray) -> np.ndarray:
        """(classes and then all that is treated, amounts, fields) from ratios (places, fields)."""
        soil_t, classes = soil_mass_t(area_m2, self.stratum.thickness_cm, density), removal_class(ratio)
        per_place = np.array([area_m2, area_m2 * self.stratum.thickness_cm / 100, soil_t])
        removed = np.nan_to_num(ratio * mg_kg)
        sums = [
            np.vstack([per_place @ (classes == number), soil_t @ (removed * (classes == number)) / 1000])
            for number in range(1, 5)
        ]
        return np.array([*sums, np.sum(sums[1:], axis=0)])

    def _volume_m3(self, ground: str, share_over: np.ndarray) -> float:
        return float(self._areas_m2[ground] @ share_over) * self.stratum.thickness_cm / 100

    def _has_range(self, deposits: list[ConcentrationLayer], scenario: str) -> bool:
        """A pollutant without probabilities may go along with others if it is nowhere over its target."""
        fixed = [own for own in deposits if not own.estimate.has_chances]
        is_harmless = not fixed or not (outlined_removal(fixed, scenario) > 0).any()
        return self.simulations > 0 and len(fixed) < len(deposits) and is_harmless

    def _simulated(
        self, deposits: list[ConcentrationLayer], scenario: str, mapped: np.ndarray
    ) -> dict[str, np.ndarray]:
        """Percentiles by column, each for the classes and then for all that is treated."""
        cell, _, stands_for = self._nodes
        fields = [self._field(own, scenario) for own in deposits]
        targets = [own.target_by_cell(scenario)[cell, None] for own in deposits]
        ratio = worst_removal(list(map(removal_ratio, fields, targets)))
        sums = self._sums(ratio, fields[0], self.open_m2[cell] * stands_for, self.density[cell])
        whole = mapped[:4, :3].sum(axis=0)
        sums[0, :3] = np.maximum(whole[:, None] - sums[4, :3], 0)  # the rest, which few nodes stand for
        by_amount = dict(zip(AMOUNTS, np.minimum(sums, np.r_[whole, np.inf][:, None]).transpose(1, 0, 2), strict=True))
        for ground in ("excluded_m3", "all_m3"):
            volumes_m3 = self._areas_m2[ground][cell] * stands_for @ (ratio > 0) * self.stratum.thickness_cm / 100
            by_amount[ground] = np.tile(volumes_m3.clip(max=self._volume_m3(ground, np.ones(len(self.cells)))), (5, 1))
        return {
            f"{amount}_{name}": np.percentile(values, percent, axis=1)
            for amount, values in by_amount.items()
            for name, percent in PERCENTILES.items()
        }

    def _rows(self, name: str, scenario: str, deposits: list[ConcentrationLayer]) -> pd.DataFrame:
        """A row for each removal class, and one for all that is treated. Blank if nothing could be assessed."""
        place = {
            "pollutant": name,
            "scenario": scenario,
            "top_cm": self.stratum.top_cm,
            "bottom_cm": self.stratum.bottom_cm,
        }
        rows = pd.DataFrame(place | {"removal_class": [*CLASS_NAMES, ""]})
        ranges = [f"{amount}_{percentile}" for amount in AMOUNTS for percentile in PERCENTILES]
        rows[[*AMOUNTS, *ranges, *OF_TOTALS]] = np.nan
        if not (deposits := [own for own in deposits if own.is_assessed(scenario)]):
            return rows
        ratio = outlined_removal(deposits, scenario)
        mg_kg = deposits[0].outlined_mg_kg(scenario)
        mapped = self._sums(ratio[:, None], mg_kg[:, None], self.open_m2, self.density)[..., 0]
        rows[list(AMOUNTS)] = mapped
        rows["excluded_m2"] = self._areas_m2["excluded_m3"] @ (ratio > 0)
        rows["excluded_m3"], rows["all_m3"] = (self._volume_m3(own, ratio > 0) for own in ("excluded_m3", "all_m3"))
        if any(own.estimate.sampled for own in deposits):
            share_over = reduce(np.maximum, (own.thiessen_over(scenario) for own in deposits)).mean(axis=1)
            rows = rows.assign(**{column: self._volume_m3(ground, share_over) for ground, column in THIESSEN.items()})
        if self._has_range(deposits, scenario):
            rows = rows.assign(**self._simulated(deposits, scenario, mapped))
            if any(own.chances(scenario).limit_factor != 1 for own in deposits):
                _widen_to_thiessen(rows)
        if name == ANY:
            rows.loc[:, rows.columns.str.startswith("pollutant_kg")] = np.nan
        return rows

    def tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """By pollutant and removal class; and in all, for each pollutant and for any of them."""
        parts = []
        for scenario in self.scenarios:
            deposits = [deposit for deposit in self.deposits if scenario in deposit.targets]
            parts += [self._rows(deposit.name, scenario, [deposit]) for deposit in deposits]
            parts.append(self._rows(ANY, scenario, deposits))
        rows = pd.concat(parts, ignore_index=True)
        is_total = rows["removal_class"] == ""
        by_class = rows[~is_total & (rows["pollutant"] != ANY)].drop(columns=OF_TOTALS)
        return by_class, rows[is_total].drop(columns="removal_class")

    def doubts(self, scenario: str) -> list[tuple[Posterior, np.ndarray]]:
        """By pollutant, each cell's volume times p (1 - p), as far as no other pollutant decides its fate."""
        deposits = [own for own in self.deposits if own.estimate.has_chances and scenario in own.targets]
        chances = [np.nan_to_num(deposit.chances(scenario).by_cell) for deposit in deposits]
        stake = self.open_m2 * self.stratum.thickness_cm * np.prod([1 - chance for chance in chances], axis=0)
        return [
            (deposit.estimate.posterior, (stake * chance).astype(np.float32))
            for deposit, chance in zip(deposits, chances, strict=True)
            if deposit.estimate.posterior
        ]


def _widen_to_thiessen(rows: pd.DataFrame) -> None:
    """For a model that the samples contradict."""
    total = rows.index[-1]
    for ground, column in THIESSEN.items():
        rows.loc[total, f"{ground}_p05"] = rows.loc[total, [f"{ground}_p05", column]].min()
        rows.loc[total, f"{ground}_p95"] = rows.loc[total, [f"{ground}_p95", column]].max()
