"""Soil loss by RUSLE, multiplied at the DEM's resolution."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from soilgrid.engine.cache import cached
from soilgrid.engine.workers import current_workers, map_tiles
from soilgrid.grid.kernels import MEAN
from soilgrid.grid.raster import Field, Raster, combine
from soilgrid.grid.tiles import Window
from soilgrid.grid.zonal import Overlay, Stencil
from soilgrid.messages import listed, note, tr, warn
from soilgrid.models.drainage import Drainage, Flow, Terrain
from soilgrid.models.erosion import erodibility, erosivity, ls_of_tile
from soilgrid.standards.tables import table
from soilgrid.studies.regional.inputs import Erosion
from soilgrid.studies.shared.area import Area
from soilgrid.studies.shared.compute.land_cover import cover_raster
from soilgrid.studies.shared.inputs import LandCoverMap

HELD_PIXELS = 2**22

CoverFactors = Mapping[str, Mapping[str, float]]  # C and P, by cover


def cover_factors(erosion: Erosion, land_cover: LandCoverMap | None) -> CoverFactors:
    """Of every cover; but not the factors that are given ready."""
    names = [name for name in ("c", "p") if name not in erosion.ready]
    if land_cover is None or not names or "soil_loss" in erosion.ready:
        return {}
    factors, assumed = {}, []
    for cover, row in table("cover_factors", "cover").iterrows():
        given = {name: value for name, value in erosion.options.cover_factors.get(cover, ()) if value is not None}
        factors[cover] = {name: given.get(name, float(row[name])) for name in names}
        if cover in land_cover.areas_km2 and row["source"] != "guideline" and not given.keys() >= set(names):
            assumed.append(cover)
    if assumed:
        warn(
            tr(
                "The guideline has no C and P for {assumed}; soilgrid's own are used. "
                "Set [erosion] cover_factors to use local values.",
                assumed=listed(assumed),
            )
        )
    return factors


def soil_loss_t_ha(erosion: Erosion, land_cover: LandCoverMap | None, by_cover: CoverFactors, area: Area) -> np.ndarray:
    """A = R K LS C P."""
    ready, form, carbon_share = erosion.ready, erosion.options.erosivity, erosion.carbon_share
    as_printed = erosion.options.formulas == "as_printed"
    if "soil_loss" in ready:
        return area.means(ready["soil_loss"], "erosion")

    def r(*months: np.ndarray) -> np.ndarray:
        return erosivity(np.broadcast_arrays(*months), form=form, as_printed=as_printed)

    def k(sand: np.ndarray, silt: np.ndarray, clay: np.ndarray, organic: np.ndarray) -> np.ndarray:
        factor = erodibility(sand, silt, clay, organic * carbon_share, as_printed=as_printed)
        return np.where(sand + silt + clay > 0, factor, np.nan)  # soil maps write 0 for towns and water

    factors = [ready[name] for name in ("ls", "c", "p") if name in ready]
    factors.append(ready["r"] if "r" in ready else combine(r, *erosion.monthly_rain_mm))
    factors.append(ready["k"] if "k" in ready else combine(k, *erosion.texture, erosion.organic_percent))

    def finest(*fields: Field) -> Raster | None:
        rasters = [field for field in fields if isinstance(field, Raster)]
        ls = ready.get("ls", erosion.dem)
        return ls if isinstance(ls, Raster) else min(rasters, key=lambda raster: raster.pixel_m2, default=None)

    cover: Field = 1.0
    if land_cover and by_cover:
        products = {name: float(np.prod(list(c_and_p.values()))) for name, c_and_p in by_cover.items()}
        pixels = finest(*factors) or land_cover.layer
        if not isinstance(pixels, Raster):
            mean = land_cover.weighted_km2(products) / land_cover.weighted_km2(dict.fromkeys(products, 1))
            return mean * np.prod(np.array(factors, float))
        cover = cover_raster(land_cover, products, pixels)
    if as_printed:
        note(tr("Erosion follows the guideline as printed."))
    if (base := finest(cover, *factors)) is None:
        return np.full(len(area.cells), np.nan_to_num(np.prod(np.array([cover, *factors], float))))
    loss, share_with_data = _soil_loss(Overlay(area.cells, base), [cover, *factors], erosion.window, as_printed)
    area.thinly_covered(share_with_data, "erosion")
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
