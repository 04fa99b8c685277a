"""The source inventory: what each release brings, and where it lands, with its mass conserved (guideline 5.4, 5.5)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from soilgrid.grid.crs import true_north_deg
from soilgrid.grid.lattice import Cells
from soilgrid.grid.lines import length
from soilgrid.grid.outlines import dissolve
from soilgrid.messages import Topic, about, regarding, tr, warn
from soilgrid.models.diffusion import plume
from soilgrid.models.releases import Released
from soilgrid.models.wind import WindRose
from soilgrid.studies.inventory.inputs import Choices, Entry, Inputs


@dataclass(frozen=True, eq=False)
class Footprint:
    shares: np.ndarray  # by cell; the rest falls outside the grid
    method: str
    area_m2: float = np.inf  # of a polygon
    modelled_kg: float | None = None  # an AERMOD run's whole deposition
    per_kg_emitted: float | None = None


@dataclass(frozen=True, eq=False)
class Load:
    """An entry's amounts: in a year, or in the accident."""

    entry: Entry
    footprint: Footprint
    released: Released
    input_kg: float  # what reaches the ground

    @property
    def by_cell_kg(self) -> np.ndarray:
        return self.input_kg * self.footprint.shares

    @property
    def outside_kg(self) -> float:
        share = 1 - float(self.footprint.shares.sum())
        return self.input_kg * share if share > 1e-12 else 0.0


def loads_of(entries: Sequence[Entry], footprints: Sequence[Footprint], choices: Choices) -> list[Load]:
    loads = []
    for entry, footprint in zip(entries, footprints, strict=True):
        released, share = entry.amounts(choices)
        input_kg = footprint.modelled_kg or released.kg * (footprint.per_kg_emitted or share)
        loads.append(Load(entry, footprint, released, input_kg))
    return loads


@regarding(Topic.RELEASES)
def footprint_of(entry: Entry, inputs: Inputs) -> Footprint:
    if entry.aermod:
        run = inputs.depositions[entry.aermod]
        total_kg = run.total_kg or 1e-300
        if run.modelled_kg_a:
            return Footprint(run.by_cell_kg / total_kg, "aermod", per_kg_emitted=total_kg / run.modelled_kg_a)
        return Footprint(run.by_cell_kg / total_kg, "aermod", modelled_kg=total_kg)
    if entry.is_airborne and inputs.rose:
        reach_m = max(entry.radius_m, inputs.sanitary_distance_m) if entry.radius_m else inputs.reach_m
        return _by_wind(entry.shape.centroid, inputs.rose, reach_m, inputs.cells)
    shape = entry.shape.buffer(entry.radius_m, quad_segs=32) if entry.radius_m else entry.shape
    return _on_ground(shape, inputs.cells)


def _by_wind(stack: shapely.Point, rose: WindRose, reach_m: float | np.ndarray, cells: Cells) -> Footprint:
    warn(tr("Deposition without AERMOD is a screening estimate, from the wind rose and a given share."))
    radii_m, mean = rose.radii_m(reach_m), np.zeros(cells.grid.shape)
    north_deg = float(true_north_deg(np.array([stack.x]), np.array([stack.y]), cells.crs)[0])
    for tile, values in plume(cells.grid, stack.x, stack.y, rose.coefficient, radii_m, north_deg):
        mean[tile.slices] = values
    whole = np.sum(rose.coefficient * np.pi * radii_m**2 / 48)
    return Footprint(cells.pick(mean) * cells.grid.cell_size**2 / whole, "wind_screening")


def _on_ground(shape: shapely.Geometry, cells: Cells) -> Footprint:
    if shape.area:
        area = dissolve(np.array([shape]))
        return Footprint(
            cells.pick(cells.grid.shares(area)) * cells.grid.cell_size**2 / area.area, "by_area", area.area
        )
    if shape.length:
        length_km = length(cells, gpd.GeoDataFrame(geometry=[shape], crs=cells.crs))["length_km"].to_numpy()
        return Footprint(1000 * length_km / shape.length, "by_length")
    cell = cells.locate(*shapely.get_coordinates(shape).T)
    return Footprint(np.bincount(cell[cell >= 0], minlength=len(cells)) / len(cell), "at_point")


@regarding(Topic.RELEASES)
def release_table(loads: Sequence[Load]) -> pd.DataFrame:
    rows = []
    for load in loads:
        entry = load.entry
        rows.append(
            {
                "facility": entry.facility,
                "pathway": entry.pathway,
                "pollutant": entry.pollutant,
                "input_kg_a": 0.0 if entry.date else load.input_kg,
                "accident_kg": load.input_kg if entry.date else 0.0,
                "emitted_kg": load.released.kg,
                "water_m3": load.released.water_m3,
                "on_grid_kg": load.by_cell_kg.sum(),
                "outside_kg": load.outside_kg,
                "start_year": entry.date.year if entry.date else entry.start_year or np.nan,
                "end_year": entry.date.year if entry.date else entry.end_year or np.nan,
                "method": load.footprint.method,
            }
        )
        if load.input_kg > load.released.kg * (1 + 1e-9):
            warn(about(entry.place, "its AERMOD file deposits more than is emitted. Check unit and modelled_kg_a."))
    table = pd.DataFrame(rows)
    yearly = table[table["pathway"] != "accident"]
    if yearly["start_year"].max() > yearly["end_year"].min():
        warn(tr("Some releases never ran at the same time; the yearly inputs add them all."))
    return table


def yearly_balance(releases: pd.DataFrame) -> pd.DataFrame:
    totals = releases.assign(input_kg=releases["input_kg_a"] + releases["accident_kg"])
    return totals.groupby("pollutant", as_index=False, sort=False)[["input_kg", "on_grid_kg", "outside_kg"]].sum()


def ranking(releases: pd.DataFrame, screening_mg_kg: Mapping[str, float]) -> pd.DataFrame:
    """By the tonnes of clean soil that a year's input would bring to its screening value."""
    weighed = releases.assign(soil_t_a=1000 * releases["input_kg_a"] / releases["pollutant"].map(screening_mg_kg))
    parts = []
    for kind in ("pollutant", "facility", "pathway"):
        sums = weighed.groupby(kind)[["input_kg_a", "accident_kg", "soil_t_a"]].sum(min_count=1)
        ordered = sums.sort_values(["soil_t_a", "input_kg_a", "accident_kg"], ascending=False)
        parts.append(ordered.assign(kind=kind, name=ordered.index, rank=np.arange(len(ordered)) + 1))
    return pd.concat(parts, ignore_index=True)[["kind", "rank", "name", "input_kg_a", "accident_kg", "soil_t_a"]]
