"""The drainage of a DEM of any size, a tile at a time. The result does not depend on where the tiles are cut.

Each pass over the tiles settles one thing along their seams: the water level, the way across flats, and the inflow.
Only the seams stay in memory.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from soilgrid.engine.spool import Spool, narrowed
from soilgrid.engine.workers import each_tile
from soilgrid.grid.raster import Raster
from soilgrid.grid.tiles import Window
from soilgrid.models import flow_paths
from soilgrid.models.depressions import Ponds, fill_to_gates, gate_levels, rim_of
from soilgrid.models.flow_paths import FLAT, UNREACHED, steps_in


@dataclass(frozen=True, eq=False)
class Terrain:
    """A window of a DEM. Water leaves at its edge and at gaps. Pixel sizes are given for each of its rows."""

    dem: Raster
    window: Window
    width_m: np.ndarray
    height_m: np.ndarray

    def bordered(self, tile: Window) -> np.ndarray:
        around = tile.grown(1)
        if (known := around.within(self.window)) == around:
            return np.require(self.dem.read(around), float, ["C", "W"])
        elevation_m = np.full(around.shape, np.nan)
        elevation_m[known.relative_to(around).slices] = self.dem.read(known)
        return elevation_m

    def sizes_m(self, tile: Window) -> tuple[np.ndarray, np.ndarray]:
        rows = tile.relative_to(self.window).slices[0]
        return self.width_m[rows], self.height_m[rows]


@dataclass(frozen=True, eq=False)
class Flow:
    """All that a tile needs to know of the rest."""

    tile: Window
    elevation_m: np.ndarray  # with its border, in any type of number
    direction: np.ndarray
    inflow: np.ndarray  # at its rim

    def counts(self) -> np.ndarray:
        """The pixels that drain through each, itself included."""
        count = np.ones(self.direction.shape)
        count.flat[rim_of(count.shape)] += self.inflow
        flow_paths.accumulate(self.direction, steps_in(count.shape), count)
        return count[1:-1, 1:-1]


def _rim(tile: Window) -> tuple[np.ndarray, np.ndarray]:
    """Its flat indices in the bordered tile, and which of them the tile owns."""
    rows, cols = tile.grown(1).shape
    row, col = np.divmod(rim := rim_of((rows, cols)), cols)
    return rim, (row > 0) & (row < rows - 1) & (col > 0) & (col < cols - 1)


def _ponds(terrain: Terrain, tile: Window) -> tuple[np.ndarray, Ponds, np.ndarray, np.ndarray]:
    elevation_m = terrain.bordered(tile)
    return narrowed(elevation_m), *fill_to_gates(elevation_m)


def _codes(terrain: Terrain, task: tuple[Window, np.ndarray, Ponds, np.ndarray]) -> np.ndarray:
    tile, elevation_m, ponds, gate_levels_m = task
    return flow_paths.steepest(ponds.filled_m(elevation_m, gate_levels_m), *terrain.sizes_m(tile))


def _distances(tile: Window, codes: np.ndarray, at_rim: np.ndarray) -> np.ndarray:
    rim, owned = _rim(tile)
    return flow_paths.cross_flats(codes, rim[~owned], at_rim[~owned])


def _rim_distances(task: tuple[Window, np.ndarray, np.ndarray]) -> np.ndarray:
    return _distances(*task).flat[_rim(task[0])[0]]


def _outflow(task: tuple[Window, np.ndarray, np.ndarray]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The directions; and for each rim pixel, what the tile sheds into it and where its own water leaves the tile."""
    (rim, owned), codes = _rim(task[0]), task[1]
    count, steps = np.ones(codes.shape), steps_in(codes.shape)
    direction = flow_paths.directions(codes, _distances(*task))
    flow_paths.accumulate(direction, steps, count)
    ends = flow_paths.ends_of(direction, steps, rim)
    position = np.searchsorted(rim, ends).clip(max=len(rim) - 1)
    return direction, count.flat[rim] - 1, np.where((rim[position] == ends) & ~owned[position], position, -1)


class Drainage:
    def __init__(self, terrain: Terrain, tile_size: int) -> None:
        self.terrain, self.tiles = terrain, list(terrain.window.tiles(tile_size, tile_size))
        whole, places, self.owned, self.tile_size = terrain.window.grown(1), [np.array([-1])], {}, tile_size
        for tile in self.tiles:
            (rim, self.owned[tile]), around = _rim(tile), tile.grown(1).relative_to(whole)
            row, col = np.divmod(rim, around.shape[1])
            places.append((row + around.top) * whole.shape[1] + col + around.left)
        distinct, numbers = np.unique(np.concatenate(places), return_inverse=True)
        parts = np.split(numbers.astype(np.int32), np.cumsum([len(part) for part in places[:-1]]))
        # Each rim pixel has one number in all the tiles that see it; 0 is the outside.
        self.seams, self.count = dict(zip(self.tiles, parts[1:], strict=True)), len(distinct)

    def _flooded(self, elevations_m: Spool) -> Iterator[tuple[Window, np.ndarray, Ponds, np.ndarray]]:
        """Each tile's elevations and ponds, and the water level at its gates. The DEM is decoded only here."""
        pairs, heights = [], []
        with Spool() as kept:
            filled = each_tile(partial(_ponds, self.terrain), self.tiles)
            for tile, (elevation_m, ponds, gates, passes) in zip(self.tiles, filled, strict=True):
                elevations_m[tile] = elevation_m
                for name, values in ponds._asdict().items():
                    kept[tile, name] = values
                pairs.append(np.insert(self.seams[tile], 0, 0)[gates])
                heights.append(passes)
            levels = gate_levels(np.concatenate(pairs), np.concatenate(heights), self.count)
            for tile in self.tiles:
                ponds = Ponds(*(kept[tile, name] for name in Ponds._fields))
                yield tile, elevations_m[tile], ponds, np.insert(levels[self.seams[tile]], 0, -np.inf)

    def filled_m(self) -> Iterator[tuple[Window, np.ndarray]]:
        with Spool() as elevations_m:
            for tile, elevation_m, ponds, levels in self._flooded(elevations_m):
                filled = ponds.filled_m(elevation_m, levels)[1:-1, 1:-1]
                yield tile, np.where(filled == -np.inf, np.nan, filled)

    def _across_flats(self, elevations_m: Spool, codes: Spool) -> np.ndarray:
        """The steps from each seam pixel to the shore of its flat. A tile is searched again while they can shrink."""
        distance, touching = np.full(self.count, UNREACHED, np.int32), {}
        for tile, tile_codes in zip(
            self.tiles, each_tile(partial(_codes, self.terrain), self._flooded(elevations_m)), strict=True
        ):
            codes[tile], rim, seam = tile_codes, _rim(tile)[0], self.seams[tile]
            code = tile_codes.flat[rim]
            distance[seam[self.owned[tile] & (code < FLAT)]] = 0
            pixel, way = np.nonzero((code[:, None] >= FLAT) & (code[:, None] >> np.arange(8) & 1 > 0))
            neighbour = rim[pixel] + steps_in(tile_codes.shape)[way]
            position = np.searchsorted(rim, neighbour)
            beyond = (rim[position] == neighbour) & ~self.owned[tile][position]
            touching[tile] = seam[pixel[beyond]], seam[position[beyond]]
        waiting = [tile for tile in self.tiles if len(touching[tile][0])]
        while waiting:
            tasks = ((tile, codes[tile], distance[self.seams[tile]]) for tile in waiting)
            for tile, steps in zip(waiting, each_tile(_rim_distances, tasks), strict=True):
                distance[self.seams[tile][self.owned[tile]]] = steps[self.owned[tile]]
            offers = {
                tile: distance[neighbour].min(where=distance[pixel] > distance[neighbour] + 1, initial=UNREACHED)
                for tile, (pixel, neighbour) in touching.items()
            }
            # As a wave from the shores: a far tile searched now would only be searched again.
            reach = min(min(offers.values()) + self.tile_size, UNREACHED)
            waiting = sorted((tile for tile in offers if offers[tile] < reach), key=offers.__getitem__)
        return distance

    def flows(self) -> Iterator[Flow]:
        below, inflow = np.arange(self.count, dtype=np.int32), np.zeros(self.count)
        with Spool() as elevations_m, Spool() as directions:
            with Spool() as codes:
                distance = self._across_flats(elevations_m, codes)
                tasks = ((tile, codes[tile], distance[self.seams[tile]]) for tile in self.tiles)
                for tile, (direction, shed, ends) in zip(self.tiles, each_tile(_outflow, tasks), strict=True):
                    directions[tile], seam, owned = direction, self.seams[tile], self.owned[tile]
                    inflow[seam[~owned]] += shed[~owned]
                    below[seam[owned]] = np.where(ends >= 0, seam[ends], seam)[owned]
            flow_paths.pass_down(below, inflow)
            for tile in self.tiles:
                yield Flow(tile, elevations_m[tile], directions[tile], inflow[self.seams[tile]] * self.owned[tile])
