"""k2: the share of the topsoil's pollutant that is leached in a year, by steady drainage or by daily weather."""

from functools import partial

import numpy as np
import pandas as pd

from soilgrid.engine.cache import cached
from soilgrid.engine.workers import map_tiles
from soilgrid.grid.lattice import Cells
from soilgrid.grid.raster import Field, Raster, combine
from soilgrid.grid.zonal import Overlay
from soilgrid.messages import InputError, about, warn
from soilgrid.models.column import Column, Soil, Solute, Weather, leach
from soilgrid.models.losses import Values, leaching_loss
from soilgrid.standards.textures import TEXTURES, texture_class
from soilgrid.studies.regional import schema
from soilgrid.studies.regional.inputs import YEAR_D, Leaching

SORPTIONS = np.r_[0, np.geomspace(0.1, 1e6, 22)]  # bulk density × Kd; k2 is smooth between them


def yearly_leaching(
    soil: Soil, weather: pd.DataFrame, keys: schema.Leaching, topsoil_cm: float
) -> tuple[np.ndarray, float]:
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
    textures: list[int], weather: pd.DataFrame, keys: schema.Leaching, topsoil_cm: float
) -> dict[int, tuple[np.ndarray, float]]:
    def solve(texture: int) -> tuple[np.ndarray, float] | None:
        try:
            return yearly_leaching(Soil.of_texture(TEXTURES[texture]), weather, keys, topsoil_cm)
        except InputError as error:
            warn(about(TEXTURES[texture], "its cells have no k2, because {error}", error=error))
            return None

    solved = zip(textures, map_tiles(solve, textures), strict=True)
    return {texture: solution for texture, solution in solved if solution}


def _steady_k2(depth_cm: float, drainage_mm: Values, density: Values, water: Values, kd_l_kg: Values) -> np.ndarray:
    return leaching_loss(drainage_mm, density, kd_l_kg=kd_l_kg, water_content=water, depth_cm=depth_cm)


def k2_by_drainage(leaching: Leaching, bulk_density: Field, depth_cm: float) -> dict[str, Field]:
    soil = leaching.drainage_mm, bulk_density, leaching.water_content
    return {name: combine(partial(_steady_k2, depth_cm), *soil, kd) for name, kd in leaching.kd_l_kg.items()}


def k2_by_weather(
    leaching: Leaching, bulk_density: Field, depth_cm: float, cells: Cells
) -> tuple[dict[str, Field], dict[str, float]]:
    """Pixel by pixel; and the drainage in mm of each texture class, for which one flow is solved."""
    classes = combine(texture_class, *leaching.texture)
    present = Overlay(cells, classes).tallies["value"].unique() if isinstance(classes, Raster) else [classes]
    solved = _by_texture(sorted(map(int, present)), leaching.weather, leaching.options, depth_cm)
    logs = {texture: np.log(lost.clip(1e-300, 1)) for texture, (lost, _) in solved.items()}

    def look_up(sand: Values, silt: Values, clay: Values, sorption: Values) -> np.ndarray:
        texture, scale = np.broadcast_arrays(texture_class(sand, silt, clay), np.log(sorption + 0.3))
        lost = np.full(scale.shape, np.nan)
        for index, known in logs.items():
            from scipy.interpolate import PchipInterpolator  # slow to load

            curve = PchipInterpolator(np.log(SORPTIONS + 0.3), known, extrapolate=True)
            lost[texture == index] = np.exp(curve(scale[texture == index]))
        return lost

    sorptions = {name: combine(np.multiply, bulk_density, kd) for name, kd in leaching.kd_l_kg.items()}
    k2 = {name: combine(look_up, *leaching.texture, sorption) for name, sorption in sorptions.items()}
    return k2, {TEXTURES[texture]: drained_mm for texture, (_, drained_mm) in solved.items()}
