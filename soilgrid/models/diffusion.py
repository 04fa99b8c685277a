"""The wind kernel around a stack, averaged exactly over cells (zoning guideline, appendix C)."""

import math
from collections.abc import Callable, Iterator

import numpy as np
import shapely
from numpy.typing import ArrayLike

from soilgrid.grid.crs import true_north_deg
from soilgrid.grid.lattice import Grid
from soilgrid.grid.tiles import Window
from soilgrid.models.wind import SECTOR_DEG, WindRose
from soilgrid.standards.deposition import DepositionRange

SECTOR = math.radians(SECTOR_DEG)
TERRAIN_STEP_M = 25.0


def downwind_bearings(north_deg: float) -> np.ndarray:
    """Where the wind from each sector blows to, in radians clockwise from grid north."""
    return np.arange(16) * SECTOR + math.pi + math.radians(north_deg)


def _swept(
    offset: np.ndarray, along: np.ndarray, centre: np.ndarray, height: np.ndarray, radius: np.ndarray
) -> np.ndarray:
    """The kernel's integral over the triangles from the stack to points on straight lines, up to a constant per line.

    The lines lie at `offset` (last but one axis) from the stack and the points at `along` them. Angles run from the
    lines' normal, where `centre` puts the sectors. In polar coordinates the integrand is p^2/2 - p^3/(3R), with p the
    lesser of the radius R and the distance to the line, offset / cos(angle).
    """
    distance = np.abs(offset)[:, None, None]
    facing = np.where(offset[:, None, None] < 0, math.pi - centre, centre)
    facing = (facing + math.pi) % (2 * math.pi) - math.pi
    start = np.clip(facing - SECTOR / 2, -math.pi / 2, math.pi / 2)
    end = np.clip(np.arctan2(along[None, :, None], distance), start, np.maximum(facing + SECTOR / 2, start))
    within_radius = np.arccos(np.minimum(distance / radius, 1))

    def integral(angle: np.ndarray) -> np.ndarray:
        near = np.clip(angle, -within_radius, within_radius)
        reach = np.clip(distance * np.tan(near), -radius, radius)
        logarithm = distance**3 * np.arcsinh(reach / np.maximum(distance, 1e-100))
        cubic = (distance * reach * np.hypot(distance, reach) + logarithm) / 2
        return distance * reach / 2 - cubic / (3 * radius) + (angle - near) * radius**2 / 6

    return np.sign(offset)[:, None] * ((integral(end) - integral(start)) @ height)


def plume(
    grid: Grid, x: float, y: float, coefficient: np.ndarray, radii_m: np.ndarray, north_deg: float
) -> Iterator[tuple[Window, np.ndarray]]:
    """One source's mean coefficient in the cells around it, a tile at a time."""
    used = (coefficient > 0) & (radii_m > 0)
    if not used.any():
        return
    bearing, height, radius = downwind_bearings(north_deg)[used], coefficient[used], radii_m[used]
    size, reach = grid.cell_size, radius.max()
    rows, cols = (grid.north - y + np.array([-reach, reach])) / size, (x - grid.west + np.array([-reach, reach])) / size
    around = Window(math.floor(rows[0]), math.ceil(rows[1]), math.floor(cols[0]), math.ceil(cols[1]))
    for tile in around.within(grid.window).tiles(128, 128):
        east = grid.west + np.arange(tile.left, tile.right + 1) * size - x
        north = grid.north - np.arange(tile.top, tile.bottom + 1) * size - y
        upright = _swept(east, north, math.pi / 2 - bearing, height, radius).T
        level = _swept(north, east, bearing, height, radius)
        total = -np.diff(np.diff(upright + level, axis=0), axis=1)
        total[total < 1e-13 * reach**2 * height.max()] = 0  # what rounding leaves of large terms that cancel
        yield tile, total / size**2


def diffusion(
    grid: Grid, xy: ArrayLike, rose: WindRose, max_radius_m: ArrayLike, strength: ArrayLike = 1.0
) -> np.ndarray:
    """The summed kernels of sources at `xy` (n, 2), as a mean over each cell of the grid.

    Downwind of each sector the coefficient falls linearly from P at the stack to 0 at that sector's radius, so that
    a source integrates to strength * sum(P pi R^2 / 48). Radius and strength are one number, or one for each source.

    >>> grid = Grid.covering((499_000, 0, 501_000, 2000), 1000, "EPSG:32650")  # xy is in its metres
    >>> north_wind = WindRose.from_records([0], [2])  # P = 0.5 s/m
    >>> round(diffusion(grid, [(500_000, 1000)], north_wind, 600, strength=3).sum() * 1000**2)
    35343
    """
    x, y = np.asarray(xy, float).reshape(-1, 2).T
    total = np.zeros(grid.shape)
    sources = np.broadcast_arrays(x, y, max_radius_m, strength, true_north_deg(x, y, grid.crs))
    for east, north, radius_m, weight, north_deg in zip(*sources, strict=True):
        for tile, mean in plume(grid, east, north, rose.coefficient, rose.radii_m(radius_m), north_deg):
            total[tile.slices] += weight * mean
    return total


def downwind_of(site: shapely.Geometry, reach_m: np.ndarray, north_deg: float) -> shapely.Geometry:
    """A site, and all ground that the wind from each sector reaches from any part of it."""
    rings = shapely.get_rings(shapely.get_parts(site))
    corners = [shapely.get_coordinates(ring) for ring in rings]
    sides = np.concatenate([np.stack([ring[:-1], ring[1:]], axis=1) for ring in corners])
    parts = [site.buffer(reach_m.min())]
    for bearing, distance_m in zip(downwind_bearings(north_deg), reach_m, strict=True):
        if distance_m > reach_m.min():
            arc = bearing + np.linspace(-SECTOR / 2, SECTOR / 2, 9)
            wedge = np.vstack([[0, 0], distance_m * np.column_stack([np.sin(arc), np.cos(arc)])])
            swept = (sides[:, :, None] + wedge).reshape(len(sides), -1, 2)
            parts += list(shapely.convex_hull(shapely.multipoints(swept)))
    return shapely.union_all(parts)


def ranges_on_terrain_m(
    table: DepositionRange,
    stack_m: float,
    north_deg: float,
    elevation_at: Callable[[np.ndarray, np.ndarray], np.ndarray],
) -> np.ndarray:
    """Rmax for the wind from each sector. `elevation_at` takes offsets east and north of the stack, in metres.

    Ground is rising where it passes the top of the stack within the table's limit. There the range extends to the
    contour at the table's multiple of the stack's height, or to the limit.
    """
    if table.stack_heights is None:
        return np.full(16, table.range_m)
    distance = np.arange(0, table.limit_m + 1, TERRAIN_STEP_M)
    bearing = downwind_bearings(north_deg)[:, None]
    elevation = elevation_at(distance * np.sin(bearing), distance * np.cos(bearing))
    rise = elevation - elevation[:, :1]
    reached = rise >= table.stack_heights * stack_m
    contour_m = np.where(reached.any(axis=1), distance[reached.argmax(axis=1)], table.limit_m)
    return np.where((rise > stack_m).any(axis=1), np.maximum(contour_m, table.range_m), table.range_m)
