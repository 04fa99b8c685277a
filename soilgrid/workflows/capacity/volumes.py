"""How much ground one depth layer has to treat: on the kriged map, and over simulated fields."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from soilgrid.geostats.interpolator import Interpolator
from soilgrid.geostats.plausible import plausible_variograms
from soilgrid.geostats.simulation import error_mixing, simulate, spread_nodes
from soilgrid.geostats.surface import Surface
from soilgrid.grid.lattice import Cells
from soilgrid.models.capacity import REMOVAL_BOUNDS, removal_ratio, soil_mass_t
from soilgrid.workflows.capacity.depths import Stratum

ANY = "any"
CLASS_NAMES = ("none", "0-25%", "25-50%", "50-100%")
AMOUNTS = ("area_m2", "volume_m3", "soil_t", "pollutant_kg")
PERCENTILES = {"p05": 5, "p50": 50, "p95": 95}
NODES = 3000
VARIOGRAMS = 10


@dataclass(frozen=True, eq=False)
class Deposit:
    """One pollutant in one depth layer."""

    name: str
    mg_kg: np.ndarray
    surface: Surface
    fitted: Interpolator | None
    targets: dict[str, Any]  # by scenario: one number, or one for each cell

    @property
    def is_kriged(self) -> bool:
        return self.surface.centre is not None


def removal_class(ratio: np.ndarray) -> np.ndarray:
    """From 1, which needs no removal."""
    return np.where(np.isnan(ratio), np.nan, 1 + np.searchsorted(REMOVAL_BOUNDS[:-1], ratio))


def worst_removal(ratios: list[np.ndarray]) -> np.ndarray:
    """A gap in one pollutant matters only where no other already calls for treatment."""
    worst = np.fmax.reduce(ratios)
    return np.where((worst == 0) & np.isnan(ratios).any(axis=0), np.nan, worst)


@dataclass(eq=False)
class Earthworks:
    cells: Cells
    stratum: Stratum
    deposits: list[Deposit]
    open_m2: np.ndarray
    density: np.ndarray
    simulations: int
    seed: int

    @cached_property
    def _nodes(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Their cells, places and the ground that each stands for. They crowd where a target may be passed."""
        chances = [
            deposit.surface.exceedance(target) for deposit in self.deposits for target in deposit.targets.values()
        ]
        crowding = 0.05 + np.nan_to_num(np.fmax.reduce(chances))
        weights = self.open_m2 * crowding
        cell, xy = spread_nodes(self.cells, weights, NODES, np.random.default_rng(self.seed))
        return cell, xy, weights.sum() / NODES / crowding[cell]

    @cached_property
    def _fields(self) -> dict[str, np.ndarray]:
        """Pollutants whose errors go together at the samples are simulated so, or their union would be too large."""
        fits = {
            deposit.name: deposit.fitted for deposit in self.deposits if deposit.fitted and deposit.fitted.variogram
        }
        if not fits:
            return {}
        random, fields = np.random.default_rng([self.seed, 1]), {}
        noise = random.standard_normal((len(fits), NODES, self.simulations), np.float32)
        for (name, fit), mix in zip(fits.items(), error_mixing(list(fits.values())), strict=True):
            assert fit.variogram is not None
            is_given = fit.empirical is None
            variograms = [fit.variogram] if is_given else plausible_variograms(fit, VARIOGRAMS, random)
            fields[name] = simulate(fit, self._nodes[1], np.tensordot(mix, noise, 1), variograms).astype(np.float32)
        return fields

    def _sums(self, ratio: np.ndarray, mg_kg: Any, area_m2: np.ndarray, density: np.ndarray) -> np.ndarray:
        """(classes and then all that is treated, amounts, fields) from ratios (places, fields)."""
        soil_t, classes = soil_mass_t(area_m2, self.stratum.thickness_cm, density), removal_class(ratio)
        per_place, removed = (
            np.array([area_m2, area_m2 * self.stratum.thickness_cm / 100, soil_t]),
            np.nan_to_num(ratio * mg_kg),
        )
        sums = [
            np.vstack([per_place @ (classes == number), soil_t @ (removed * (classes == number)) / 1000])
            for number in range(1, 5)
        ]
        return np.array([*sums, np.sum(sums[1:], axis=0)])

    def _rows(self, name: str, scenario: str, deposits: list[Deposit]) -> pd.DataFrame:
        def targets_at(deposit: Deposit, cell: Any) -> np.ndarray:
            return np.broadcast_to(deposit.targets[scenario], len(self.cells))[cell, None]

        ratio = worst_removal(
            [removal_ratio(deposit.mg_kg[:, None], targets_at(deposit, slice(None))) for deposit in deposits]
        )
        mapped = self._sums(ratio, deposits[0].mg_kg[:, None], self.open_m2, self.density)
        rows = pd.DataFrame(mapped[..., 0], columns=AMOUNTS)
        ranges = np.full((3, *mapped.shape[:2]), np.nan)
        if self.simulations and all(deposit.is_kriged for deposit in deposits):
            cell, _, area_m2 = self._nodes
            fields = [
                self._fields.get(deposit.name, deposit.mg_kg[cell, None].repeat(self.simulations, 1))
                for deposit in deposits
            ]
            ratios = [
                removal_ratio(field, targets_at(deposit, cell)) for field, deposit in zip(fields, deposits, strict=True)
            ]
            sums = self._sums(worst_removal(ratios), fields[0], area_m2, self.density[cell])
            sums[0, :3] = np.maximum(mapped[:4, :3].sum(axis=0) - sums[4, :3], 0)  # the rest, which few nodes stand for
            ranges = np.minimum(
                np.percentile(sums, list(PERCENTILES.values()), axis=2), [*mapped[:4, :3, 0].sum(axis=0), np.inf]
            )
        for column, amount in enumerate(AMOUNTS):
            for percentile, values in zip(PERCENTILES, ranges, strict=True):
                rows[f"{amount}_{percentile}"] = values[:, column]
        if name == ANY:
            rows.loc[:, rows.columns.str.startswith("pollutant_kg")] = np.nan
        rows["excluded_m2"] = (self.cells.area_km2 * 1e6 - self.open_m2).clip(0) @ (ratio[:, 0] > 0)
        place = {
            "pollutant": name,
            "scenario": scenario,
            "top_cm": self.stratum.top_cm,
            "bottom_cm": self.stratum.bottom_cm,
        }
        return pd.DataFrame(place | {"removal_class": [*CLASS_NAMES, ""]}).join(rows)

    def tables(self, scenarios: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
        """By pollutant and removal class; and in all, for each pollutant and for any of them."""
        parts = []
        for scenario in scenarios:
            if deposits := [deposit for deposit in self.deposits if scenario in deposit.targets]:
                parts += [self._rows(deposit.name, scenario, [deposit]) for deposit in deposits] + [
                    self._rows(ANY, scenario, deposits)
                ]
        rows = pd.concat(parts, ignore_index=True)
        is_total = rows["removal_class"] == ""
        return rows[~is_total & (rows["pollutant"] != ANY)].drop(columns="excluded_m2"), rows[is_total].drop(
            columns="removal_class"
        )

    def doubts(self, scenario: str) -> list[tuple[Interpolator, np.ndarray]]:
        """For each kriged pollutant, the volume of each cell times p (1 - p), as far as no other decides its fate."""
        deposits = [deposit for deposit in self.deposits if deposit.is_kriged and scenario in deposit.targets]
        chances = [np.nan_to_num(deposit.surface.exceedance(deposit.targets[scenario])) for deposit in deposits]
        stake = self.open_m2 * self.stratum.thickness_cm * np.prod([1 - chance for chance in chances], axis=0)
        return [
            (deposit.fitted, (stake * chance).astype(np.float32))
            for deposit, chance in zip(deposits, chances, strict=True)
            if deposit.fitted
        ]
