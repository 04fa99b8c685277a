"""How much ground one depth layer has to treat: in the outline, by Thiessen polygons, and over simulated fields."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
import pandas as pd

from soilgrid.models.capacity import REMOVAL_BOUNDS, removal_ratio, soil_mass_t
from soilgrid.studies.capacity.compute.open_ground import OpenGround
from soilgrid.studies.capacity.compute.simulation import Simulation
from soilgrid.studies.capacity.compute.targets import ConcentrationLayer
from soilgrid.studies.capacity.inputs import Stratum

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


def removal_class(ratio: np.ndarray) -> np.ndarray:
    """From 1, which needs no removal."""
    return np.where(np.isnan(ratio), np.nan, 1 + np.searchsorted(REMOVAL_BOUNDS[:-1], ratio))


def worst_removal(ratios: list[np.ndarray]) -> np.ndarray:
    """A gap in one pollutant matters only where no other already calls for treatment."""
    worst = np.fmax.reduce(ratios)
    return np.where((worst == 0) & np.isnan(ratios).any(axis=0), np.nan, worst)


def outlined_removal(layers: list[ConcentrationLayer], scenario: str) -> np.ndarray:
    return worst_removal([removal_ratio(layer.outlined_mg_kg(scenario), layer.targets[scenario]) for layer in layers])


@dataclass(frozen=True, eq=False)
class Earthworks:
    ground: OpenGround
    stratum: Stratum
    simulation: Simulation | None

    @cached_property
    def _areas_m2(self) -> dict[str, np.ndarray]:
        """Of each cell, by how the columns of its volume are named."""
        whole_m2 = self.ground.area.cells.area_km2 * 1e6
        closed_m2 = (whole_m2 - self.ground.open_m2).round(6).clip(0)
        return {"volume_m3": self.ground.open_m2, "excluded_m3": closed_m2, "all_m3": whole_m2}

    def _sums(self, ratio: np.ndarray, mg_kg: np.ndarray, area_m2: np.ndarray, density: np.ndarray) -> np.ndarray:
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

    def _simulated(
        self, simulation: Simulation, layers: list[ConcentrationLayer], scenario: str, mapped: np.ndarray
    ) -> dict[str, np.ndarray]:
        """Percentiles by column, each for the classes and then for all that is treated."""
        cell, stands_for = simulation.cell, simulation.stands_for
        fields = [simulation.mg_kg(layer, scenario) for layer in layers]
        targets = [layer.target_by_cell(scenario)[cell, None] for layer in layers]
        ratio = worst_removal(list(map(removal_ratio, fields, targets)))
        sums = self._sums(ratio, fields[0], self.ground.open_m2[cell] * stands_for, self.ground.density[cell])
        whole = mapped[:4, :3].sum(axis=0)
        sums[0, :3] = np.maximum(whole[:, None] - sums[4, :3], 0)  # the rest, which few nodes stand for
        by_amount = dict(zip(AMOUNTS, np.minimum(sums, np.r_[whole, np.inf][:, None]).transpose(1, 0, 2), strict=True))
        for ground in ("excluded_m3", "all_m3"):
            volumes_m3 = self._areas_m2[ground][cell] * stands_for @ (ratio > 0) * self.stratum.thickness_cm / 100
            by_amount[ground] = np.tile(
                volumes_m3.clip(max=self._volume_m3(ground, np.ones(len(self.ground.open_m2)))), (5, 1)
            )
        return {
            f"{amount}_{name}": np.percentile(values, percent, axis=1)
            for amount, values in by_amount.items()
            for name, percent in PERCENTILES.items()
        }

    def by_field_m3(self, layers: list[ConcentrationLayer], scenario: str) -> dict[str, np.ndarray]:
        """By column, the volume over any target in each field. Empty if nothing was simulated."""
        simulation, layers = self.simulation, [layer for layer in layers if layer.is_assessed(scenario)]
        if not (simulation and layers):
            return {}
        cell = simulation.cell
        over = [simulation.mg_kg(layer, scenario) > layer.target_by_cell(scenario)[cell, None] for layer in layers]
        over_m = simulation.stands_for[:, None] * np.any(over, axis=0) * self.stratum.thickness_cm / 100
        return {column: areas_m2[cell] @ over_m for column, areas_m2 in self._areas_m2.items()}

    def _rows(self, name: str, scenario: str, layers: list[ConcentrationLayer]) -> pd.DataFrame:
        """A row for each removal class, and one for all that is treated. Blank if nothing could be assessed."""
        place = {"pollutant": name, "scenario": scenario, **self.stratum.columns}
        rows = pd.DataFrame(place | {"removal_class": [*CLASS_NAMES, ""]})
        ranges = [f"{amount}_{percentile}" for amount in AMOUNTS for percentile in PERCENTILES]
        rows[[*AMOUNTS, *ranges, *OF_TOTALS]] = np.nan
        layers = [layer for layer in layers if layer.is_assessed(scenario)]
        if not layers:
            return rows
        ratio = outlined_removal(layers, scenario)
        mg_kg = layers[0].outlined_mg_kg(scenario)
        mapped = self._sums(ratio[:, None], mg_kg[:, None], self.ground.open_m2, self.ground.density)[..., 0]
        rows[list(AMOUNTS)] = mapped
        rows["excluded_m2"] = self._areas_m2["excluded_m3"] @ (ratio > 0)
        rows["excluded_m3"], rows["all_m3"] = (
            self._volume_m3(column, ratio > 0) for column in ("excluded_m3", "all_m3")
        )
        if any(layer.estimate.sampled for layer in layers):
            share_over = reduce(np.maximum, (layer.thiessen_over(scenario) for layer in layers)).mean(axis=1)
            rows = rows.assign(**{column: self._volume_m3(ground, share_over) for ground, column in THIESSEN.items()})
        if self.simulation and _has_range(layers, scenario):
            rows = rows.assign(**self._simulated(self.simulation, layers, scenario, mapped))
            if any(layer.chances[scenario].limit_factor != 1 for layer in layers):
                _widen_to_thiessen(rows)
        if name == ANY:
            rows.loc[:, rows.columns.str.startswith("pollutant_kg")] = np.nan
        return rows

    def total(self, layers: list[ConcentrationLayer], scenario: str) -> pd.DataFrame:
        """The one row of all that is over any target."""
        return self._rows(ANY, scenario, layers).tail(1)

    def unassessed_m3(self, layer: ConcentrationLayer, scenario: str) -> float:
        target = layer.target_by_cell(scenario)
        return self._volume_m3("all_m3", np.isnan(layer.outlined_mg_kg(scenario) + target))

    def tables(self, layers: list[ConcentrationLayer], scenarios: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
        """By pollutant and removal class; and in all, for each pollutant and for any of them."""
        parts = []
        for scenario in scenarios:
            targeted = [layer for layer in layers if scenario in layer.targets]
            parts += [self._rows(layer.name, scenario, [layer]) for layer in targeted]
            parts.append(self._rows(ANY, scenario, targeted))
        rows = pd.concat(parts, ignore_index=True)
        is_total = rows["removal_class"] == ""
        by_class = rows[~is_total & (rows["pollutant"] != ANY)].drop(columns=OF_TOTALS)
        return by_class, rows[is_total].drop(columns="removal_class")


def _has_range(layers: list[ConcentrationLayer], scenario: str) -> bool:
    """A pollutant without probabilities may go along with others if it is nowhere over its target."""
    fixed = [layer for layer in layers if not layer.estimate.has_chances]
    is_harmless = not fixed or not (outlined_removal(fixed, scenario) > 0).any()
    return len(fixed) < len(layers) and is_harmless


def _widen_to_thiessen(rows: pd.DataFrame) -> None:
    """For a model that the samples contradict."""
    total = rows.index[-1]
    for ground, column in THIESSEN.items():
        rows.loc[total, f"{ground}_p05"] = rows.loc[total, [f"{ground}_p05", column]].min()
        rows.loc[total, f"{ground}_p95"] = rows.loc[total, [f"{ground}_p95", column]].max()
