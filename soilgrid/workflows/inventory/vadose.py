"""Each cell's column through the vadose zone.

Sorption and decay are linear, so one kilogram is followed through each distinct flow, and the cells scale it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from soilgrid.engine.cache import current_store
from soilgrid.engine.workers import map_tiles
from soilgrid.inputs.weather import load_weather
from soilgrid.messages import concerning, problem, tr, warn
from soilgrid.models.column import Column, Solute, Weather, leach
from soilgrid.models.releases import AIRBORNE
from soilgrid.workflows.inventory.entries import Entry, middle
from soilgrid.workflows.inventory.schema import Accumulation, Behaviour, InventoryStudy
from soilgrid.workflows.receptors import read_extent
from soilgrid.workflows.schema import Extent
from soilgrid.workflows.soil_column import Sorption
from soilgrid.workflows.survey import Survey

EDGES_CM = np.array([0, 20, 50, 100, 150, 200, 300, 400, 600, 800, 1000, 1500, 2000, 3000, 5000, 10_000])
LEDGER = ("in_column", "out", "decayed")
WATER_STEP = 0.1  # leaks within 10% of each other share a flow
MOST_VALUES = 250_000_000


@dataclass(frozen=True, eq=False)
class Load:
    entry: Entry
    kg: np.ndarray  # by cell: in a year, or in the accident
    water_m3: np.ndarray

    def outside(self, input_kg: float) -> float:
        rest_kg = float(input_kg - self.kg.sum())
        return rest_kg if rest_kg > 1e-12 * input_kg else 0.0


@dataclass(frozen=True, eq=False)
class Fate:
    """Of one load: `response` is (flows, years, depths and then LEDGER), in mg/kg and kg for each kg."""

    pollutant: str
    kg: np.ndarray  # by cell, past the paving
    flow: np.ndarray  # by cell
    response: np.ndarray

    def at(self, part: Any, years: Any = slice(None)) -> np.ndarray:
        chosen = self.response[:, years, part].astype(np.float32 if isinstance(part, slice) else float)
        return chosen[self.flow] * self.kg.astype(chosen.dtype).reshape(-1, *[1] * (chosen.ndim - 1))

    def totals(self) -> np.ndarray:
        """(years, LEDGER), in kg."""
        return np.tensordot(np.bincount(self.flow, self.kg, len(self.response)), self.response[..., -len(LEDGER) :], 1)


class Vadose:
    def __init__(self, keys: Accumulation, study: InventoryStudy, pollutants: Sequence[str], survey: Survey) -> None:
        self.keys, self.study, self.survey, self.years = (
            keys,
            study,
            survey,
            np.arange(keys.start_year, keys.end_year + 1),
        )
        self.profiles = [keys.layers, *(zone.layers for zone in study.soil_zone)]
        self.zones_km2 = [
            survey.attempt(read_extent, Extent(**zone.model_dump(exclude={"layers"})), survey)
            for zone in study.soil_zone
        ]
        self.paved_km2 = survey.attempt(read_extent, study.paving, survey) if study.paving else None
        self.behaviour = {name: study.pollutant.get(name, Behaviour()) for name in pollutants}
        for layers in self.profiles:
            survey.require(all(layer.bulk_density for layer in layers) or None, "bulk_density", "[accumulation] layers")
            for name in pollutants:
                survey.attempt(self._sorption(name, {}).kd_by_layer, name, layers)
        deepest = max(layers[-1].bottom_cm for layers in self.profiles)
        self.edges_cm = np.append(EDGES_CM[deepest > EDGES_CM], deepest)
        if (keys.weather is None) == (keys.infiltration_mm_a is None) or not 1 <= len(self.years) <= 200:
            raise problem(
                "[accumulation]",
                "give either infiltration_mm_a or weather, and from 1 to 200 years.",
                "infiltration_mm_a 与 weather 须填且只填一项，年数须为 1 至 200。",
            )
        if (
            survey.area
            and survey.cells.grid.window.size * len(self.years) * len(self.edges_cm) * len(pollutants) > MOST_VALUES
        ):
            raise problem(
                "[accumulation]",
                "there are too many cells, years and pollutants. Use larger cells or a smaller range_m.",
                "网格、年份和污染物过多。请增大网格或减小 range_m。",
            )
        self.per_year = 365 if keys.weather else 12
        rows = (
            load_weather(keys.weather).to_numpy()
            if keys.weather
            else np.array([[(keys.infiltration_mm_a or 0) / 3650, 0]])
        )
        if keys.weather and len(rows) < 365:
            raise problem(
                keys.weather,
                "a season cannot stand for the year. Give at least 365 days.",
                "不足一年，不能代表全年。请至少提供 365 天。",
            )
        whole = rows[: len(rows) // 365 * 365] if len(rows) >= 365 else rows
        self.rain, self.evaporation = np.resize(whole, (len(self.years) * self.per_year, 2)).T

    @property
    def ranges(self) -> dict[str, list[float]]:
        return {
            f"{name}.{key}": value
            for name, own in self.behaviour.items()
            for key, value in own
            if isinstance(value, list)
        }

    def _sorption(self, name: str, chosen: Mapping[str, float]) -> Sorption:
        own = self.behaviour[name]
        kd, decay = (chosen.get(f"{name}.{key}", middle(getattr(own, key))) for key in ("kd_l_kg", "decay_per_d"))
        return Sorption(
            kd_l_kg=kd,
            koc_l_kg=own.koc_l_kg,
            dispersivity_cm=self.keys.dispersivity_cm,
            decay_water_per_d=decay,
            decay_solid_per_d=decay,
        )

    @cached_property
    def ground(self) -> np.ndarray:
        """For each cell, its profile and the share of rain that gets in. A cell is what over half of it is."""
        cells, ground = self.survey.cells, np.tile([0.0, 1.0], (len(self.survey.cells), 1))
        for number, area_km2 in enumerate(self.zones_km2, 1):
            ground[area_km2() > cells.grid.cell_km2 / 2, 0] = number
        if self.paved_km2 and self.study.paving:
            ground[self.paved_km2() > cells.grid.cell_km2 / 2, 1] = self.study.paving.infiltration_share
        return ground

    @cached_property
    def water_table_cm(self) -> np.ndarray:
        return np.array([layers[-1].bottom_cm for layers in self.profiles])[self.ground[:, 0].astype(int)]

    def sampled(self, cell: int, top_cm: float, bottom_cm: float) -> np.ndarray:
        """Each depth slice's share of the soil in a sample. A depth on an edge belongs to the slice above."""
        if top_cm == bottom_cm:
            top_cm, bottom_cm = top_cm - 0.01, max(bottom_cm, 0.01)
        layers = self.profiles[int(self.ground[cell, 0])]
        bottoms_cm = np.array([0, *(layer.bottom_cm for layer in layers)])
        above = np.cumsum(np.diff(bottoms_cm, prepend=0) * [0, *(layer.bulk_density for layer in layers)])
        soil = np.diff(np.interp(self.edges_cm.clip(top_cm, bottom_cm), bottoms_cm, above))
        return soil / soil.sum()

    def timing(self, entry: Entry) -> np.ndarray:
        """The share of its yearly amount, or of the accident, in each record."""
        keys, year = entry.keys, self.years.repeat(self.per_year)
        if entry.pathway == "accident":
            record = min(keys.date.timetuple().tm_yday, 365) - 1 if self.keys.weather else keys.date.month - 1
            return 1.0 * ((year == keys.date.year) & (np.arange(len(year)) % self.per_year == record))
        return ((year >= (keys.start_year or 0)) & (year <= (keys.end_year or 9999))) / self.per_year

    def _flows(self, loads: Sequence[Load], cells: Any, exact: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The distinct flows (profile, open share, cm of each leak), each cell's among them, and the leaks' timings."""
        carried: dict[tuple[tuple[str, str, bytes], str], Any] = {}
        for load in loads:
            if load.water_m3.any():
                own = (
                    (load.entry.keys.facility, load.entry.pathway, self.timing(load.entry).tobytes()),
                    load.entry.pollutant,
                )
                carried[own] = carried.get(own, 0) + 100 * load.water_m3[cells] / self.survey.cells.grid.cell_size**2
        leaks: dict[tuple[str, str, bytes], np.ndarray] = {}
        for (same, _), cm in carried.items():  # rows for different pollutants are one leak
            leaks[same] = np.maximum(leaks.get(same, 0), cm)
        timings = list(dict.fromkeys(timing for _, _, timing in leaks))
        water = np.column_stack(
            [
                0 * self.ground[cells, 0],
                *(sum(cm for key, cm in leaks.items() if key[2] == timing) for timing in timings),
            ]
        )[:, 1:]
        if not exact:
            water = np.expm1(np.round(np.log1p(water) / WATER_STEP) * WATER_STEP)
        flows, flow = np.unique(np.column_stack([self.ground[cells], water]), axis=0, return_inverse=True)
        return (
            flows,
            flow.ravel(),
            np.array([np.frombuffer(timing) for timing in timings]).reshape(len(timings), len(self.rain)),
        )

    def fates(
        self, loads: Sequence[Load], chosen: Mapping[str, float], cells: Any = slice(None), *, of: Any = None
    ) -> list[Fate]:
        """Of the loads of the pollutants `of`, or of all. For a few chosen cells, their leaks are not rounded."""
        flows, flow, leaks = self._flows(loads, cells, exact=not isinstance(cells, slice))
        loads = [load for load in loads if of is None or load.entry.pollutant in of]
        entering = [load.kg[cells] * (self.ground[cells, 1] if load.entry.pathway in AIRBORNE else 1) for load in loads]
        kinds = [(load.entry.pollutant, self.timing(load.entry).tobytes()) for load in loads]
        present = [np.bincount(flow, kg, len(flows)) > 0 for kg in entering]

        def solve(index: int) -> dict[Any, np.ndarray]:
            wanted = list(dict.fromkeys(kind for kind, where in zip(kinds, present, strict=True) if where[index]))
            return dict(zip(wanted, self._solve(flows[index], leaks, wanted, chosen), strict=True)) if wanted else {}

        solved = current_store().recall("columns", solve, lambda: map_tiles(solve, range(len(flows))))
        blank = np.zeros((len(self.years), len(self.edges_cm) - 1 + len(LEDGER)))
        return [
            Fate(kind[0], kg, flow, np.array([own.get(kind, blank) for own in solved]))
            for kind, kg in zip(kinds, entering, strict=True)
        ]

    def _solve(
        self, flow: np.ndarray, leaks: np.ndarray, kinds: list[Any], chosen: Mapping[str, float]
    ) -> list[np.ndarray]:
        layers, days, share = self.profiles[int(flow[0])], 365 / self.per_year, flow[1]
        column = Column.layered([(layer.soil(), layer.bottom_cm) for layer in layers], None, bottom_head_cm=0.0)
        rain, evaporation, per_kg = (
            self.rain * share,
            self.evaporation * share,
            1e5 / self.survey.cells.grid.cell_size**2,
        )  # μg/cm²
        solutes = [
            Solute(
                **self._sorption(name, chosen).properties(name, layers, column.layer),
                deposition_ug_cm2_d=np.frombuffer(timing) * per_kg / days,
            )
            for name, timing in kinds
        ]
        with concerning("[accumulation]"):
            before = Weather(np.resize(rain, 5 * self.per_year), np.resize(evaporation, 5 * self.per_year), days=days)
            column = column.starting_at(leach(column, before).head_cm[-1])
            result = leach(
                column,
                Weather(rain + flow[2:] @ leaks / days, evaporation, days=days),
                solutes,
                profile_days=(365 * np.arange(len(self.years))).tolist(),
            )
        if result.water["runoff_cm"].iloc[-1] > 0.1 * (flow[2:] @ leaks).sum() > 0:
            warn(
                tr(
                    "Some leaks are more than the soil can take in. Their mass all enters, but too slowly.",
                    "部分渗漏量超过土壤入渗能力：污染物按全部进入计，但其下移速度偏慢。",
                )
            )
        overlap = np.diff(self.edges_cm[:, None].clip(column.edges_cm[:-1], column.edges_cm[1:]), axis=0)
        soil = overlap @ np.array([layers[index].bulk_density for index in column.layer], float)
        return [
            np.hstack(
                [
                    total[1:] @ overlap.T / np.where(soil > 0, soil, np.inf),
                    table[list(LEDGER)].to_numpy()[self.per_year :: self.per_year] / per_kg,
                ]
            )
            for total, table in zip(result.total, result.solutes, strict=True)
        ]

    def ledger(self, load: Load, fate: Fate, input_kg: float) -> pd.DataFrame:
        """Running totals by year."""
        times = self.timing(load.entry).reshape(len(self.years), -1).sum(axis=1).cumsum()
        stored, leached, decayed = fate.totals().T
        columns = {"input_kg": input_kg * times, "stored_kg": stored, "decayed_kg": decayed, "leached_kg": leached}
        columns |= {
            "runoff_kg": (load.kg - fate.kg).sum() * times,
            "outside_kg": load.outside(input_kg) * times,
        }
        return pd.DataFrame({"pollutant": fate.pollutant, "year": self.years, **columns})
