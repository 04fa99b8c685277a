"""Soil columns down to the water table.

Sorption and decay are linear, so 1 kg/m² is followed through each distinct flow, and the patches scale it.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from soilgrid.engine.cache import cached
from soilgrid.engine.workers import map_tiles
from soilgrid.messages import concerning
from soilgrid.models.column import Column, Solute, Weather, leach
from soilgrid.models.column.problem import Inflow, usual_dispersivity_cm
from soilgrid.models.releases import YEAR_D
from soilgrid.studies.inventory.compute.leaks import Seepage
from soilgrid.studies.inventory.compute.timeline import Timeline
from soilgrid.studies.inventory.inputs import VadoseZone

UG_CM2 = 1e5  # in 1 kg/m²
LEAST_DISPERSIVITY_CM = 10
FEEDS_AT_ONCE = 12  # more would take too much memory in a deep column
WARM_UP_D = 5 * YEAR_D


@dataclass(frozen=True)
class Flow:
    profile: int
    open_share: float
    seepages: tuple[Seepage, ...]


@dataclass(frozen=True)
class Feed:
    """1 kg/m² of a pollutant for each `days` of its span."""

    pollutant: str
    kd_l_kg: float | None  # None takes the profile's
    decay_per_d: float
    span: tuple[int, int]
    days: int
    depth_cm: float
    carrier: Seepage | None


@dataclass(frozen=True, eq=False)
class Response:
    """To a feed. Masses are running totals at the end of each year, in kg/m²."""

    mg_kg: np.ndarray  # (the timeline's days, depth slices)
    stored: np.ndarray
    leached: np.ndarray
    decayed: np.ndarray
    overflowed: np.ndarray  # with water that the soil could not take in
    recharge_cm: np.ndarray  # the water that went down to the water table in each year


@dataclass(frozen=True, eq=False)
class OpenGround:
    """Without the plant: its water at the start, and its weather in each record."""

    column: Column
    days: np.ndarray  # the edges of the records
    rain_cm_d: np.ndarray
    potential_evaporation_cm_d: np.ndarray
    evaporation_cm_d: np.ndarray


class Columns:
    """Solves each flow and feed once, however often it is asked for."""

    def __init__(self, vadose: VadoseZone, timeline: Timeline) -> None:
        self.vadose, self.timeline = vadose, timeline
        self._grounds: dict[tuple[int, float], OpenGround] = {}
        self._responses: dict[tuple[Flow, Feed], Response] = {}

    def response(self, flow: Flow, feed: Feed) -> Response:
        """Once `solve` has been given the two."""
        return self._responses[flow, feed]

    def solve(self, wanted: Iterable[tuple[Flow, Feed]]) -> None:
        feeds, batches = defaultdict(list), []
        for flow, feed in dict.fromkeys(wanted):
            if (flow, feed) not in self._responses:
                feeds[flow].append(feed)
        for flow, unsolved in feeds.items():
            kind = flow.profile, flow.open_share
            if kind not in self._grounds:
                self._grounds[kind] = _open_ground(self.vadose, self.timeline, *kind)
            for first in range(0, len(unsolved), FEEDS_AT_ONCE):
                batches.append((self._grounds[kind], flow, unsolved[first : first + FEEDS_AT_ONCE]))
        for (_, flow, batch), responses in zip(batches, _columns(self.vadose, self.timeline, batches), strict=True):
            self._responses |= {(flow, feed): response for feed, response in zip(batch, responses, strict=True)}


def _steady(column: Column, infiltration_cm_d: float) -> Column:
    """However deep, a column has long been draining what the climate gives it."""
    centuries = Weather(np.full(20, infiltration_cm_d), days=50 * YEAR_D)
    return column.starting_at(leach(column, centuries).head_cm[-1])


@cached
def _open_ground(vadose: VadoseZone, timeline: Timeline, profile: int, open_share: float) -> OpenGround:
    layers = vadose.profiles[profile]
    column = Column.layered(list(zip(layers.soils, layers.bottoms_cm, strict=True)), None, bottom_head_cm=0.0)
    with concerning("[accumulation]"):
        if vadose.weather_cm_d is None:
            rain = np.full(len(timeline.days) - 1, open_share * (vadose.infiltration_mm_a or 0) / 10 / YEAR_D)
            return OpenGround(_steady(column, rain[0]), timeline.days, rain, 0 * rain, 0 * rain)
        warm_up = Weather(*np.resize(open_share * vadose.weather_cm_d, (WARM_UP_D, 2)).T)
        flows_cm = leach(column, warm_up).water.iloc[-1]
        soaked_cm = flows_cm["rain_cm"] - flows_cm["evaporation_cm"] - flows_cm["runoff_cm"]
        column = _steady(column, max(soaked_cm, 0) / WARM_UP_D)
        column = column.starting_at(leach(column, warm_up).head_cm[-1])
        rain, potential = np.resize(open_share * vadose.weather_cm_d, (timeline.days[-1], 2)).T
        evaporated_cm = leach(column, Weather(rain, potential)).water["evaporation_cm"].to_numpy()
    return OpenGround(column, np.arange(len(rain) + 1), rain, potential, np.diff(evaporated_cm).clip(0))


@cached
def _columns(
    vadose: VadoseZone, timeline: Timeline, batches: list[tuple[OpenGround, Flow, list[Feed]]]
) -> list[list[Response]]:
    return map_tiles(partial(_solve, vadose, timeline), batches)


def _during(span: tuple[int, int], days: np.ndarray) -> np.ndarray:
    return (span[0] <= days[:-1]) & (days[:-1] < span[1])


def _offered_cm_d(seepage: Seepage, days: np.ndarray) -> np.ndarray:
    return np.sum([rate * _during((start, stop), days) for start, stop, rate in seepage.spells_cm_d], axis=0)


def _admitted(rate: np.ndarray, carrier: Seepage | None, flow: Flow, ground: OpenGround) -> np.ndarray:
    """The rate at which water, or what it carries, enters the soil.

    A spill stands until it has soaked in. Of a lasting leak, what the soil cannot take runs off.
    """
    if carrier is None:
        return rate
    intake_cm_d, lengths = ground.column.intake_cm_d(carrier.depth_cm), np.diff(ground.days)
    if carrier.is_sudden:
        ((start, _, spilt_cm),) = carrier.spells_cm_d
        soaked = ((ground.days - start) * intake_cm_d / spilt_cm).clip(0, 1)
        return rate @ lengths * np.diff(np.minimum(soaked, (ground.days - start).clip(0))) / lengths
    lasting_cm_d = sum(_offered_cm_d(seepage, ground.days) for seepage in flow.seepages if not seepage.is_sudden)
    return rate * intake_cm_d / np.maximum(lasting_cm_d, intake_cm_d)


def _water(flow: Flow, ground: OpenGround) -> tuple[Weather, list[Inflow]]:
    is_open, inflows = np.ones(len(ground.rain_cm_d), bool), []
    for seepage in flow.seepages:
        offered_cm_d = _offered_cm_d(seepage, ground.days)
        inflows.append(Inflow(_admitted(offered_cm_d, seepage, flow, ground), seepage.depth_cm))
        if seepage.covers:
            is_open &= offered_cm_d == 0
    # The sun takes no more from leaking ground than it would without the leak.
    evaporation_cm_d = ground.evaporation_cm_d if inflows else ground.potential_evaporation_cm_d
    return Weather(ground.rain_cm_d * is_open, evaporation_cm_d * is_open, days=np.diff(ground.days)), inflows


def _solve(vadose: VadoseZone, timeline: Timeline, batch: tuple[OpenGround, Flow, Sequence[Feed]]) -> list[Response]:
    ground, flow, feeds = batch
    column, layers = ground.column, vadose.profiles[flow.profile]
    bulk_density = np.array(layers.bulk_densities)[column.layer]
    usual_cm = usual_dispersivity_cm(column.depth_cm, LEAST_DISPERSIVITY_CM)
    offered = [_during(feed.span, ground.days) / feed.days for feed in feeds]
    admitted = [_admitted(rate, feed.carrier, flow, ground) for rate, feed in zip(offered, feeds, strict=True)]
    solutes = [
        Solute(
            np.array(layers.kd_l_kg[feed.pollutant])[column.layer] if feed.kd_l_kg is None else feed.kd_l_kg,
            bulk_density,
            usual_cm if vadose.dispersivity_cm is None else vadose.dispersivity_cm,
            decay_water_per_d=feed.decay_per_d,
            decay_solid_per_d=feed.decay_per_d,
            deposition_ug_cm2_d=UG_CM2 * rate,
            entry_depth_cm=feed.depth_cm,
        )
        for feed, rate in zip(feeds, admitted, strict=True)
    ]
    weather, inflows = _water(flow, ground)
    with concerning("[accumulation]"):
        leaching = leach(column, weather, solutes, profile_days=timeline.days.tolist(), inflows=inflows)

    overlap_cm = np.diff(vadose.edges_cm[:, None].clip(column.edges_cm[:-1], column.edges_cm[1:]), axis=0)
    soil_g_cm2 = overlap_cm @ bulk_density
    to_mg_kg = overlap_cm.T / np.where(soil_g_cm2 > 0, soil_g_cm2, np.inf)
    year_ends = np.flatnonzero(ground.days[1:] % YEAR_D == 0)
    recharged_cm = np.diff(leaching.water["drainage_cm"]).clip(0).cumsum()[year_ends]
    responses = []
    for index, table in enumerate(leaching.solutes):
        stored, leached, decayed = table[["in_column", "out", "decayed"]].to_numpy()[1 + year_ends].T / UG_CM2
        overflowed = np.cumsum((offered[index] - admitted[index]) * np.diff(ground.days))[year_ends].round(12)
        mg_kg = (leaching.total[index, 1:] @ to_mg_kg).astype(np.float32)
        responses.append(Response(mg_kg, stored, leached, decayed, overflowed, np.diff(recharged_cm, prepend=0)))
    return responses
