"""A column through its weather: the time loop, and its results."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numba import njit

from soilgrid.engine.workers import map_tiles
from soilgrid.messages import InputError, tr
from soilgrid.models.column.flow import HEAD, WATER, flow_step, look_up, stress, tabulate, to_unknown
from soilgrid.models.column.problem import Column, Inflow, Solute, Weather, key_of
from soilgrid.models.column.transport import EXPONENT, SORPTION, dissolved, transport_step
from soilgrid.models.losses import TOPSOIL_CM

WATER_COLUMNS = ("rain_cm", "drainage_cm", "evaporation_cm", "transpiration_cm", "runoff_cm", "storage_cm")
SOLUTE_COLUMNS = ("input", "out", "decayed", "runoff", "in_topsoil", "in_column", "bottom_concentration")
SHORTEST_D, MOST_STEPS = 1e-9, 200_000  # a record that needs more has failed
FEWEST_STEPS = 4  # in a record; fewer would smear each pulse of rain
LARGEST_CHANGE = 0.015  # of the water content in one step


@dataclass(frozen=True, eq=False)
class Leaching:
    """Rows are the start and the end of each record. Flows are running totals; solutes are masses per cm².

    Profiles are (times, nodes), and for solutes (solutes, times, nodes), at `profile_days`. `total` is per cm³ of soil.

    >>> from soilgrid.models.column import Soil
    >>> column = Column.layered([(Soil(0.05, 0.45, 0.02, 2, 25), 50)], -37.5)  # θ = 0.37, and K = 3.578 cm/d
    >>> leach(column, Weather(3.578, days=2)).water[["drainage_cm", "storage_cm"]].iloc[-1].round(1).tolist()
    [7.2, 18.5]
    """

    water: pd.DataFrame
    solutes: list[pd.DataFrame]
    profile_days: np.ndarray
    head_cm: np.ndarray
    water_content: np.ndarray
    concentration: np.ndarray
    total: np.ndarray

    @property
    def water_balance_error(self) -> float:
        """What is unaccounted for, as a share of the water that was there or came in."""
        first, last = self.water.iloc[0], self.water.iloc[-1]
        had = first["storage_cm"] + last["rain_cm"]
        return float(abs(had - last[list(WATER_COLUMNS[1:])].sum()) / had)

    @property
    def solute_balance_errors(self) -> list[float]:
        had = [table["in_column"].iloc[0] + table["input"].iloc[-1] for table in self.solutes]
        has = [table.iloc[-1][["out", "decayed", "runoff", "in_column"]].sum() for table in self.solutes]
        return [float(abs(after / before - 1)) if before else 0.0 for before, after in zip(had, has, strict=True)]


@njit(cache=True, nogil=True, error_model="numpy")
def _march(
    u: np.ndarray,
    grid: np.ndarray,
    tables: np.ndarray,
    layer: np.ndarray,
    rooted: np.ndarray,
    roots: np.ndarray,
    driest: float,
    fixed_bottom: bool,
    weather: np.ndarray,
    inflows: np.ndarray,
    inflow_nodes: np.ndarray,
    properties: np.ndarray,
    mass: np.ndarray,
    inputs: np.ndarray,
    entry_nodes: np.ndarray,
    topsoil: np.ndarray,
    slots: np.ndarray,
    water: np.ndarray,
    solutes: np.ndarray,
    profiles: np.ndarray,
) -> int:
    """Fill `water`, `solutes` and `profiles`. `mass` starts as concentrations.

    Returns the record that failed, or -1.
    """
    count = len(u)
    state, slope, system, work = np.zeros((count, 3)), np.zeros((count, 3)), np.zeros((count, 4)), np.zeros((count, 5))
    flux, uptake, demand, tortuous = np.zeros(count + 1), np.zeros(count), np.zeros(count), np.zeros(count)
    stored, after, trial, feddes = np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(4)
    inflow, source = np.zeros(count), np.zeros(count)
    look_up(u, tables, layer, state, slope)
    for i in range(count):
        stored[i] = state[i, WATER] * grid[i, 0]
        for s in range(len(mass)):
            mass[s, i] = (
                stored[i] * mass[s, i]
                + properties[s, i, SORPTION] * grid[i, 0] * mass[s, i] ** properties[s, i, EXPONENT]
            )
    wanted, supply = 0.01, 0.0
    for row in range(len(weather) + 1):
        if row:
            rain, evaporation, transpiration, left = (
                weather[row - 1, 0],
                weather[row - 1, 1],
                weather[row - 1, 2],
                weather[row - 1, 3],
            )
            if abs(rain - evaporation - supply) > 0:  # the surface must answer the change
                wanted = min(wanted, 0.1 / abs(rain - evaporation - supply))
            supply, steps, longest = rain - evaporation, 0, left / FEWEST_STEPS
            inflow[:] = 0.0
            for number in range(len(inflows)):
                inflow[inflow_nodes[number]] += inflows[number, row - 1, 0]
            eager = min(max((transpiration - roots[6]) / (roots[5] - roots[6]), 0.0), 1.0)
            feddes[0], feddes[1], feddes[2], feddes[3] = (
                roots[0],
                roots[1],
                roots[3] + eager * (roots[2] - roots[3]),
                roots[4],
            )
            for part in range(5):
                water[row, part] = water[row - 1, part]
            for s in range(len(mass)):
                for part in range(4):
                    solutes[s, row, part] = solutes[s, row - 1, part]
            while left > 1e-12:
                days, steps = left / np.ceil(left / min(wanted, longest) - 1e-9), steps + 1
                if wanted < SHORTEST_D or steps > MOST_STEPS:
                    return row - 1
                met = 1.0
                if roots[7] < 1 and transpiration > 0:
                    look_up(u, tables, layer, state, slope)
                    met = 0.0
                    for i in range(count):
                        met += rooted[i] * stress(state[i, HEAD], feddes)[0]
                for i in range(count):
                    trial[i], demand[i] = u[i], transpiration * rooted[i] / max(met, roots[7], 1e-3)
                taken = flow_step(
                    trial,
                    stored,
                    days,
                    supply,
                    inflow,
                    demand,
                    feddes,
                    driest,
                    fixed_bottom,
                    grid,
                    tables,
                    layer,
                    state,
                    slope,
                    system,
                    flux,
                    uptake,
                )
                change = 1e-12
                for i in range(count):
                    after[i] = stored[i] + days * (flux[i] - flux[i + 1] - uptake[i] + inflow[i])
                    change = max(change, abs(after[i] - stored[i]) / grid[i, 0])
                if taken < 0 or change > 3 * LARGEST_CHANGE:
                    wanted = days / 3
                    continue
                wanted = days * min(LARGEST_CHANGE / change, 2.0 if taken < 6 else 1.1)
                runoff = max(supply - flux[0], 0.0)
                water[row, 0] += days * rain
                water[row, 1] += days * flux[count]
                water[row, 2] += days * (rain - runoff - flux[0])
                water[row, 4] += days * runoff
                for i in range(count):
                    water[row, 0] += days * inflow[i]
                    water[row, 3] += days * uptake[i]
                    after[i] = max(after[i], 1e-9)
                    if len(mass) and i < count - 1:
                        theta = 0.5 * (state[i, WATER] + state[i + 1, WATER])
                        tortuous[i] = (
                            theta**3 * np.cbrt(theta) / (tables[layer[i], 0, WATER] * tables[layer[i + 1], 0, WATER])
                        )
                for s in range(len(mass)):
                    washed = inputs[s, row - 1, 0] * rain * (supply > 0)
                    lost = washed * min(runoff / supply, 1.0) if supply > 0 else 0.0
                    source[0] = washed - lost
                    source[entry_nodes[s]] += inputs[s, row - 1, 1]
                    out, decayed = transport_step(
                        mass[s], properties[s], stored, after, flux, tortuous, grid, days, source, system, work
                    )
                    source[entry_nodes[s]] = 0.0
                    solutes[s, row, 0] += days * (washed + inputs[s, row - 1, 1])
                    solutes[s, row, 1] += out
                    solutes[s, row, 2] += decayed
                    solutes[s, row, 3] += days * lost
                for i in range(count):
                    u[i], stored[i] = trial[i], after[i]
                left -= days
        for i in range(count):
            water[row, 5] += state[i, WATER] * grid[i, 0]  # from the heads, so that the balance is a true check
            if slots[row] >= 0:
                profiles[0, slots[row], i], profiles[1, slots[row], i] = state[i, HEAD], state[i, WATER]
            for s in range(len(mass)):
                solutes[s, row, 4] += mass[s, i] * topsoil[i]
                solutes[s, row, 5] += mass[s, i]
                if slots[row] >= 0 or i == count - 1:
                    c = solutes[s, row, 6] = dissolved(
                        mass[s, i], stored[i], properties[s, i, SORPTION] * grid[i, 0], properties[s, i, EXPONENT]
                    )
                    if slots[row] >= 0:
                        profiles[2 + 2 * s, slots[row], i], profiles[3 + 2 * s, slots[row], i] = (
                            c,
                            mass[s, i] / grid[i, 0],
                        )
    return -1


def _stacked(rows: Sequence[Sequence[Any]], length: int, width: int) -> np.ndarray:
    stack = np.zeros((len(rows), length, width))
    for index, parts in enumerate(rows):
        for column, part in enumerate(parts):
            stack[index, :, column] = part
    return stack


def leach(
    column: Column,
    weather: Weather,
    solutes: Sequence[Solute] = (),
    *,
    profile_days: Sequence[float] = (),
    topsoil_cm: float = TOPSOIL_CM,
    inflows: Sequence[Inflow] = (),
) -> Leaching:
    """Water flow, and the solutes that share it. Profiles are kept at the start, the end, and the records nearest to
    `profile_days`. Raises InputError if the flow cannot be solved.

    Rain and evaporation act together within a record, as in HYDRUS: rain brings its solute in only while it exceeds
    evaporation. Roots and evaporation leave solutes behind. `inflows` are counted in `rain_cm`.

        ∂θ/∂t = ∂/∂z (K (∂h/∂z - 1)) - uptake        ∂(θ c + ρ s)/∂t = ∂/∂z (θ D ∂c/∂z - q c) - decay, with z down

    >>> from soilgrid.models.column import Soil
    >>> column = Column.layered([(Soil.of_texture("loam"), 50)])
    >>> round(leach(column, Weather(0.4, days=5), [Solute(rain_concentration=3)]).solutes[0]["in_column"].iloc[-1])
    6
    """
    records, nodes = weather.as_array(), len(column.depth_cm)
    day = np.r_[0, np.cumsum(records[:, 3])]
    kept = np.unique(np.interp([0, *profile_days, day[-1]], day, np.arange(len(day))).round().astype(int))
    slots = np.full(len(day), -1)
    slots[kept] = np.arange(len(kept))
    head = column.head_cm.astype(float)
    head[0] = min(max(head[0], column.driest_cm), 0)
    head[-1] = head[-1] if column.bottom_head_cm is None else column.bottom_head_cm
    rooted = column.root_density * column.thickness_cm
    properties = [
        (
            np.multiply(s.kd_l_kg, s.bulk_density),
            s.freundlich_exponent,
            s.dispersivity_cm,
            s.diffusion_cm2_d,
            s.decay_water_per_d,
            s.decay_solid_per_d,
        )
        for s in solutes
    ]
    water, totals = np.zeros((len(day), len(WATER_COLUMNS))), np.zeros((len(solutes), len(day), len(SOLUTE_COLUMNS)))
    profiles = np.zeros((2 + 2 * len(solutes), len(kept), nodes))
    failed = _march(
        to_unknown(head),
        np.column_stack([column.thickness_cm, np.append(1 / np.diff(column.depth_cm), 0)]),
        np.array([tabulate(soil) for soil in column.soils]),
        column.layer.astype(np.int64),
        rooted / (rooted.sum() or 1),
        np.array(astuple(column.roots), float),
        float(to_unknown(np.array(float(column.driest_cm)))),
        column.bottom_head_cm is not None,
        records,
        _stacked([[inflow.cm_d] for inflow in inflows], len(records), 1),
        np.array([column.node_at(inflow.depth_cm) for inflow in inflows], np.int64),
        _stacked(properties, nodes, 6),
        _stacked([[solute.initial] for solute in solutes], nodes, 1)[..., 0].copy(),
        _stacked([(solute.rain_concentration, solute.deposition_ug_cm2_d) for solute in solutes], len(records), 2),
        np.array([column.node_at(solute.entry_depth_cm) for solute in solutes], np.int64),
        column.share_above(topsoil_cm),
        slots,
        water,
        totals,
        profiles,
    )
    if failed >= 0:
        raise InputError(
            tr(
                "the water flow cannot be solved on day {day:g}. Check that day's weather and the soil's parameters.",
                day=day[failed + 1],
            )
        )
    index = pd.Index(day, name="day")
    tables = [pd.DataFrame(table, index, SOLUTE_COLUMNS) for table in totals]
    return Leaching(
        pd.DataFrame(water, index, WATER_COLUMNS),
        tables,
        day[kept],
        profiles[0],
        profiles[1],
        profiles[2::2],
        profiles[3::2],
    )


def leach_many(problems: Sequence[tuple[Column, Weather, Solute]], **options: Any) -> list[Leaching | InputError]:
    """Each problem's result, or the error that it met.

    Problems with the same flow solve it once, and all cores are used.

    >>> from soilgrid.models.column import Soil
    >>> flow = Column.layered([(Soil.of_texture("loam"), 50)]), Weather(0.4, days=5)
    >>> results = leach_many([(*flow, Solute(rain_concentration=mg_l)) for mg_l in (3, 7)])
    >>> [round(result.solutes[0]["input"].iloc[-1]) for result in results]
    [6, 14]
    """
    groups: dict[Any, list[int]] = {}
    for index, (column, weather, _) in enumerate(problems):
        groups.setdefault(key_of(column, weather), []).append(index)

    def solve(members: list[int]) -> dict[int, Leaching | InputError]:
        try:
            together = leach(*problems[members[0]][:2], [problems[index][2] for index in members], **options)
        except InputError as error:
            return dict.fromkeys(members, error)
        return {
            index: replace(
                together,
                solutes=[together.solutes[s]],
                concentration=together.concentration[[s]],
                total=together.total[[s]],
            )
            for s, index in enumerate(members)
        }

    solved = {index: result for group in map_tiles(solve, groups.values()) for index, result in group.items()}
    return [solved[index] for index in range(len(problems))]
