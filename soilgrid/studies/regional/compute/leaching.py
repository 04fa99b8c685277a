"""k2 from daily weather: the share of the topsoil's pollutant that the soil column leaches in a year."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from soilgrid.engine.cache import cached
from soilgrid.engine.workers import map_tiles
from soilgrid.grid.crs import longitude_latitude
from soilgrid.grid.raster import Field, Raster, combine
from soilgrid.grid.zonal import Overlay
from soilgrid.inputs.rasters.fields import load_texture
from soilgrid.inputs.weather.daily import load_weather
from soilgrid.messages import InputError, about, note, problem, warn
from soilgrid.models.column import Column, Soil, Solute, Weather, leach
from soilgrid.standards.textures import TEXTURES, texture_class
from soilgrid.studies.regional.schema import Leaching, RegionalStudy
from soilgrid.studies.shared.read.reader import InputReader

YEAR_D = 365
SORPTIONS = np.r_[0, np.geomspace(0.1, 1e6, 22)]  # bulk density × Kd; k2 is smooth between them


def yearly_leaching(soil: Soil, weather: pd.DataFrame, keys: Leaching, topsoil_cm: float) -> tuple[np.ndarray, float]:
    """k2 for each of SORPTIONS, and the drainage in mm, as means over the years.

    The first year is run once beforehand to wet the soil. Each year then starts with the pollutant even in the topsoil.
    """
    share = keys.roots.share if keys.roots else 0
    layers = [(soil, topsoil_cm), (soil, max(keys.depth_cm, 2 * topsoil_cm))]
    column = Column.layered(layers, **(keys.roots.options() if keys.roots else {}))
    solutes = [Solute(sorption, 1, keys.dispersivity_cm, initial=column.layer == 0) for sorption in SORPTIONS]
    years, lost, drained = weather.to_numpy()[: len(weather) // YEAR_D * YEAR_D].reshape(-1, YEAR_D, 2), [], []
    for number, (rain, demand) in enumerate(np.concatenate([years[:1], years]).transpose(0, 2, 1)):
        result = leach(
            column, Weather(rain, demand * (1 - share), demand * share), solutes * bool(number), topsoil_cm=topsoil_cm
        )
        column = column.starting_at(result.head_cm[-1])
        if number:
            lost.append([1 - table["in_topsoil"].iloc[-1] / table["in_topsoil"].iloc[0] for table in result.solutes])
            drained.append(10 * result.water["drainage_cm"].iloc[-1])
    return np.mean(lost, axis=0), float(np.mean(drained))


@cached
def _by_texture(
    textures: list[int], weather: pd.DataFrame, keys: Leaching, topsoil_cm: float
) -> dict[int, tuple[np.ndarray, float]]:
    def solve(texture: int) -> tuple[np.ndarray, float] | None:
        try:
            return yearly_leaching(Soil.of_texture(TEXTURES[texture]), weather, keys, topsoil_cm)
        except InputError as error:
            warn(about(TEXTURES[texture], "its cells have no k2, because {error}", error=error))
            return None

    return {texture: found for texture, found in zip(textures, map_tiles(solve, textures), strict=True) if found}


class ColumnLeaching:
    def __init__(self, keys: Leaching, study: RegionalStudy, reader: InputReader) -> None:
        assert keys.weather is not None
        self.keys, self.reader, self.topsoil_cm = keys, reader, study.soil.depth_cm
        self.drainage_mm: dict[str, float] = {}
        cells, fractions = reader.known_cells, [study.soil.sand, study.soil.silt, study.soil.clay]
        reader.require(None if None in fractions else fractions, "[soil] sand, silt, clay", "[leaching] weather")
        self.texture = None if None in fractions else reader.attempt(load_texture, fractions, cells)
        latitude = 0.0 if cells is None else None  # without a boundary, the rest is still checked
        if cells and not cells.crs.is_engineering:
            latitude = float(longitude_latitude(cells.grid.x.mean(), cells.grid.y.mean(), cells.crs)[1])
        self.weather = load_weather(keys.weather, latitude)
        if len(self.weather) < YEAR_D:
            raise problem(keys.weather, "it has {count} days. Give a year or more.", count=len(self.weather))
        years = len(self.weather) // YEAR_D
        note(about(keys.weather, "k2 is the mean of {years} years in a soil column.", years=years))

    def k2(self, sorptions: Mapping[str, Field]) -> dict[str, Field]:
        """From each pollutant's bulk density × Kd, pixel by pixel. One flow is solved for each texture class."""
        assert self.texture is not None
        classes, cells = combine(texture_class, *self.texture), self.reader.cells
        present = Overlay(cells, classes).tallies["value"].unique() if isinstance(classes, Raster) else [classes]
        solved = _by_texture(sorted(map(int, present)), self.weather, self.keys, self.topsoil_cm)
        self.drainage_mm = {TEXTURES[texture]: drained for texture, (_, drained) in solved.items()}
        logs = {texture: np.log(lost.clip(1e-300, 1)) for texture, (lost, _) in solved.items()}

        def look_up(texture: Any, sorption: Any) -> np.ndarray:
            texture, scale = np.broadcast_arrays(texture, np.log(sorption + 0.3))
            lost = np.full(scale.shape, np.nan)
            for index, known in logs.items():
                curve = PchipInterpolator(np.log(SORPTIONS + 0.3), known, extrapolate=True)
                lost[texture == index] = np.exp(curve(scale[texture == index]))
            return lost

        return {
            name: combine(lambda *parts: look_up(texture_class(*parts[:3]), parts[3]), *self.texture, sorption)
            for name, sorption in sorptions.items()
        }
