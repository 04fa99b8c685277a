"""How far beyond its boundary a plant is modelled (source inventory guideline, appendix B.1)."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import shapely

from soilgrid.grid.crs import true_north_deg
from soilgrid.grid.lattice import Cells
from soilgrid.grid.raster import Raster
from soilgrid.inputs.rasters.fields import ELEVATION
from soilgrid.inputs.weather.wind import WindSource
from soilgrid.messages import Topic, about, concerning, listed, note, problem, regarding, tr, warn
from soilgrid.models.diffusion import downwind_of, ranges_on_terrain_m
from soilgrid.models.wind import WindRose
from soilgrid.standards.deposition import DepositionRange, deposition_range
from soilgrid.studies.inventory.inputs import Entry
from soilgrid.studies.inventory.schema import Surroundings
from soilgrid.studies.shared.area import Area
from soilgrid.studies.shared.read.cell_size import Outline
from soilgrid.studies.shared.read.reader import InputReader

SECTION = "[surroundings]"


@regarding(Topic.MODEL_EXTENT)
def read_reach_m(
    keys: Surroundings, rose: WindRose | None, entries: Sequence[Entry], reader: InputReader
) -> np.ndarray:
    """Downwind of each of the 16 sectors."""
    is_tabled = bool(keys.industry) and keys.range_m is None
    if (keys.dem is None) != (keys.stack_height_m is None) or (keys.dem and not is_tabled):
        raise problem(
            SECTION,
            "rising ground needs dem, stack_height_m and industry together, without range_m. Give all, or none.",
        )
    reach_m = _tabled_m(keys, rose, entries, reader) if is_tabled else np.full(16, keys.range_m or 0.0)
    reach_m = np.maximum(reach_m, keys.sanitary_distance_m or 0)
    if is_tabled or keys.sanitary_distance_m:
        distance = "–".join(f"{end:g}" for end in np.unique([reach_m.min(), reach_m.max()]))
        note(tr("The grid reaches {distance} m beyond the boundary.", distance=distance))
    return reach_m


def _tabled_m(keys: Surroundings, rose: WindRose | None, entries: Sequence[Entry], reader: InputReader) -> np.ndarray:
    look_up = partial(
        deposition_range,
        keys.industry or "",
        age_years=keys.age_years,
        size=keys.size,
        rain_mm=keys.rain_mm,
        wind_m_s=rose.mean_speed_m_s if rose else None,
    )
    with concerning(SECTION):
        table, with_bonus = look_up(), look_up(prevailing_wind=True)
    if unknown := listed(table.unknown):
        warn(about(SECTION, "the range is not adjusted for {unknown}.", unknown=unknown))
    reach_m = np.where(rose.prevailing_sectors if rose else np.zeros(16, bool), with_bonus.range_m, table.range_m)
    dem = reader.field(keys.dem, ELEVATION, f"{SECTION} dem")
    if isinstance(dem, Raster) and keys.stack_height_m and reader.area:
        stacks = [entry.shape for entry in entries if entry.pathway.startswith("stack")] or [reader.outline]
        for x, y in np.unique(shapely.get_coordinates(shapely.centroid(stacks)), axis=0):
            reach_m = np.maximum(reach_m, _uphill_m(table, keys.stack_height_m, dem, x, y, reader.cells))
    return reach_m


def _uphill_m(table: DepositionRange, stack_m: float, dem: Raster, x: float, y: float, cells: Cells) -> np.ndarray:
    def elevation_at(east_m: np.ndarray, north_m: np.ndarray) -> np.ndarray:
        elevation_m = dem.at(x + east_m, y + north_m, cells.crs)
        if np.isnan(elevation_m).any():
            warn(
                about(
                    SECTION,
                    "dem does not cover {limit_m:g} m around the stacks, so rising ground may be missed.",
                    limit_m=table.limit_m,
                )
            )
        return elevation_m

    north_deg = float(true_north_deg(np.array([x]), np.array([y]), cells.crs)[0])
    return ranges_on_terrain_m(table, stack_m, north_deg, elevation_at)


def widened(area: Area, reach_m: np.ndarray) -> Outline:
    centre, cells = area.outline.centroid, area.cells
    north_deg = float(true_north_deg(np.array([centre.x]), np.array([centre.y]), cells.crs)[0])
    return Outline(downwind_of(area.outline, reach_m, north_deg), cells.crs)


def check_airborne(entries: Sequence[Entry], wind: WindSource | None, reach_m: np.ndarray, reader: InputReader) -> None:
    """Without AERMOD, deposition needs a wind rose and a distance."""
    for entry in entries:
        if entry.is_airborne and not entry.aermod:
            reader.require(wind, tr("[wind], or aermod"), entry.place)
            distance_m = entry.radius_m or reach_m.max() or None
            reader.require(distance_m, tr("radius_m, or [surroundings]"), entry.place)
