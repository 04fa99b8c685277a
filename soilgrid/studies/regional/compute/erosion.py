"""Soil loss by RUSLE, multiplied at the DEM's resolution."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from soilgrid.engine.cache import cached
from soilgrid.engine.workers import current_workers, map_tiles
from soilgrid.grid.kernels import MEAN
from soilgrid.grid.lattice import Cells
from soilgrid.grid.raster import Field, Raster, combine
from soilgrid.grid.tiles import Window
from soilgrid.grid.zonal import Overlay, Stencil
from soilgrid.inputs.rasters.fields import (
    ELEVATION,
    ERODIBILITY,
    EROSION,
    FACTOR,
    ORGANIC,
    SHARE,
    load_monthly_rain,
    load_texture,
)
from soilgrid.messages import listed, note, tr, warn
from soilgrid.models.drainage import Drainage, Flow, Terrain
from soilgrid.models.erosion import erodibility, erosivity, ls_of_tile
from soilgrid.standards.tables import table
from soilgrid.studies.regional.schema import Erosion, RegionalStudy
from soilgrid.studies.shared.legacy_land_cover import Ground
from soilgrid.studies.shared.read.reader import InputReader

MARGIN_M = 2000  # upslope of the study area; slope length is capped long before
COARSE_DEM_M = 250
HELD_PIXELS = 2**22


class SoilLoss:
    def __init__(self, keys: Erosion, study: RegionalStudy, reader: InputReader, ground: Ground | None) -> None:
        self.keys, self.reader, self.ground, soil = keys, reader, ground, study.soil
        self.as_printed = keys.formulas == "as_printed"
        self.factors_used: dict[str, dict[str, float]] = {}
        quantities = {"soil_loss": EROSION, "r": FACTOR, "k": ERODIBILITY, "ls": FACTOR, "c": SHARE, "p": SHARE}
        self.ready = {
            name: reader.field(getattr(keys, name), quantity, f"[erosion] {name}")
            for name, quantity in quantities.items()
            if getattr(keys, name) is not None
        }
        self.dem = reader.field(keys.dem, ELEVATION, "[erosion] dem")
        self.rain: Sequence[Field] = []
        if keys.monthly_rain is not None:
            self.rain = reader.attempt(load_monthly_rain, keys.monthly_rain, reader.known_cells) or []
            for month in self.rain:
                reader.track("monthly_rain" if isinstance(keys.monthly_rain, list) else keys.monthly_rain, month)
        needed = set() if "soil_loss" in self.ready else set(quantities) - set(self.ready)
        organic, self.carbon_share = soil.organic
        texture = [soil.sand, soil.silt, soil.clay]
        for factor, given, key in (
            ("r", keys.monthly_rain, "monthly_rain"),
            ("ls", keys.dem, "dem"),
            ("k", None if None in texture else texture, "[soil] sand, silt, clay"),
            ("k", organic, "[soil] organic_carbon"),
            ("c", study.land_cover, "[land_cover]"),
            ("p", study.land_cover, "[land_cover]"),
        ):
            if factor in needed:
                reader.require(given, tr("{key} (or {factor})", key=key, factor=factor), "[erosion]")
        if "k" in needed and None not in texture:
            self.texture = reader.attempt(load_texture, texture, reader.known_cells) or []
            for source, field in zip(texture, self.texture, strict=False):
                reader.track(source, field)
            self.organic = reader.field(organic, ORGANIC, "[soil] organic_carbon")
        if "ls" in needed and isinstance(self.dem, Raster) and reader.area:
            reader.attempt(self._choose_window, self.dem, reader.cells)

    def _choose_window(self, dem: Raster, cells: Cells) -> None:
        side_m = dem.pixel_m2**0.5
        around = dem.window_around(cells.grid.bounds, cells.crs, margin_pixels=int(MARGIN_M / side_m) + 2)
        self.window = dem.window if self.as_printed else around
        if side_m > COARSE_DEM_M:
            warn(
                tr(
                    "{dem}: pixels of {side_m:,.0f} m flatten the slopes, so erosion is too low.",
                    dem=self.keys.dem,
                    side_m=side_m,
                )
            )

    def _cover_factor(self, names: list[str], base: Raster | None) -> Field | np.ndarray:
        """C, P or their product: a raster, or a mean for each cell if no other factor is a raster."""
        assert self.ground is not None
        defaults, found = table("cover_factors", "cover"), list(self.ground.areas_km2.columns)
        values, assumed = {}, []
        for cover, row in defaults.iterrows():
            own = {name: value for name, value in self.keys.cover_factors.get(cover, ()) if value is not None}
            used = {name: own.get(name, float(row[name])) for name in names}
            values[cover] = float(np.prod(list(used.values())))
            if cover in found:
                self.factors_used[cover] = used
                assumed += [cover] * (row["source"] != "guideline" and not own.keys() >= set(names))
        if assumed:
            warn(
                tr(
                    "The guideline has no C and P for {assumed}; soilgrid's own are used. "
                    "Set [erosion] cover_factors to use local values.",
                    assumed=listed(assumed),
                )
            )
        if base := base or self.ground.raster:
            return self.ground.as_raster(values, base)
        return self.ground.weighted_km2(values) / self.ground.weighted_km2(dict.fromkeys(values, 1))

    def t_ha(self) -> np.ndarray:
        cells, ready, as_printed, form = self.reader.cells, self.ready, self.as_printed, self.keys.erosivity
        carbon_share = self.carbon_share
        if "soil_loss" in ready:
            return self.reader.means(ready["soil_loss"], "erosion")

        def r(*months: np.ndarray) -> np.ndarray:
            return erosivity(np.broadcast_arrays(*months), form=form, as_printed=as_printed)

        def k(sand: np.ndarray, silt: np.ndarray, clay: np.ndarray, organic: np.ndarray) -> np.ndarray:
            factor = erodibility(sand, silt, clay, organic * carbon_share, as_printed=as_printed)
            return np.where(sand + silt + clay > 0, factor, np.nan)  # soil maps write 0 for towns and water

        factors = [ready[name] for name in ("ls", "c", "p") if name in ready]
        factors.append(ready["r"] if "r" in ready else combine(r, *self.rain))
        factors.append(ready["k"] if "k" in ready else combine(k, *self.texture, self.organic))

        def finest(*fields: Field) -> Raster | None:
            rasters = [field for field in fields if isinstance(field, Raster)]
            ls = ready.get("ls", self.dem)
            return ls if isinstance(ls, Raster) else min(rasters, key=lambda raster: raster.pixel_m2, default=None)

        names = [name for name in "cp" if name not in ready]
        cover = self._cover_factor(names, finest(*factors)) if names else 1.0
        if isinstance(cover, np.ndarray):
            return cover * np.prod(np.array(factors, float))
        if as_printed:
            note(tr("Erosion follows the guideline as printed."))
        if (base := finest(cover, *factors)) is None:
            return np.full(len(cells), np.nan_to_num(np.prod(np.array([cover, *factors], float))))
        fields = [cover, *factors]
        loss, known = _soil_loss(Overlay(cells, base), fields, None if "ls" in ready else self.window, as_printed)
        self.reader.thinly_covered(known, "erosion")
        return loss


def _aligned(field: Field, base: Raster, window: Window) -> Field:
    """On the pixels of the base. A coarse factor is worked out once, or every tile would decode its files again."""
    if not isinstance(field, Raster):
        return field
    needed = field.window_around(base.bounds_of(window), base.crs, margin_pixels=4)
    is_coarse = 0 < needed.size < min(HELD_PIXELS, window.size / 4)
    return (field.held(needed) if is_coarse else field).onto(base)


def _tile_moments(stencil: Stencil, fields: list[Field], ls: Any, task: Flow | Window) -> tuple[Any, Any]:
    """Of the loss on land, and of where there is water."""
    tile = task.tile if isinstance(task, Flow) else task
    cover, *factors = (field.read(tile) if isinstance(field, Raster) else field for field in fields)
    is_water = np.broadcast_to(cover == 0, tile.shape)
    product = ls(task) if isinstance(task, Flow) else np.ones(tile.shape)
    for factor in (cover, *factors):
        product *= factor
    product[is_water] = np.nan
    return stencil.moments(tile, product), stencil.moments(tile, np.where(np.isnan(cover), np.nan, is_water))


@cached
def _soil_loss(
    overlay: Overlay, fields: list[Field], drained: Window | None, as_printed: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's mean, and the share of it with data. The cover factor comes first among the fields.

    With a window to be `drained`, the overlay's raster is the DEM that gives LS.
    """
    base, stencil, ls = overlay.raster, overlay.stencil, None
    tasks: Iterable[Any] = overlay.tiles()
    if drained is not None:
        terrain = Terrain(base, drained, *base.pixel_size_m(np.arange(drained.top, drained.bottom)))
        flows = Drainage(terrain, current_workers().tile_size).flows()
        tasks = (flow for flow in flows if stencil.reaches(flow.tile))
        ls = partial(ls_of_tile, terrain, as_printed=as_printed)
    aligned = [_aligned(field, base, drained or overlay.window) for field in fields]
    parts = map_tiles(partial(_tile_moments, stencil, aligned, ls), tasks)
    land, wet = (stencil.pooled(part[index] for part in parts) for index in (0, 1))
    # Water erodes nothing, even where the soil map is blank; but it must not hide that the land has no data.
    water = wet[:, MEAN]
    return np.where(water > 1 - 1e-9, 0, land[:, MEAN] * (1 - water)), overlay.share_of(land) + water
