"""The factors of RUSLE, or what they are worked out from."""

import numpy as np

from soilgrid.grid.lattice import Cells
from soilgrid.grid.raster import Field, Raster
from soilgrid.grid.tiles import Window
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
from soilgrid.messages import tr, warn
from soilgrid.studies.regional import schema
from soilgrid.studies.regional.inputs import Erosion
from soilgrid.studies.shared.read.reader import InputReader

MARGIN_M = 2000  # upslope of the study area; slope length is capped long before
COARSE_DEM_M = 250
QUANTITIES = {"soil_loss": EROSION, "r": FACTOR, "k": ERODIBILITY, "ls": FACTOR, "c": SHARE, "p": SHARE}


def read_erosion(keys: schema.Erosion, study: schema.RegionalStudy, reader: InputReader) -> Erosion:
    ready = {
        name: reader.field(getattr(keys, name), quantity, f"[erosion] {name}")
        for name, quantity in QUANTITIES.items()
        if getattr(keys, name) is not None
    }
    dem = reader.field(keys.dem, ELEVATION, "[erosion] dem")
    rain_mm: list[Field] = []
    if keys.monthly_rain is not None:
        rain_mm = reader.collect_errors(load_monthly_rain, keys.monthly_rain, reader.known_cells) or []
        for month in rain_mm:
            reader.track("monthly_rain" if isinstance(keys.monthly_rain, list) else keys.monthly_rain, month)
    needed = set() if "soil_loss" in ready else set(QUANTITIES) - set(ready)
    fractions, (organic, carbon_share) = study.soil_fractions, study.soil.organic
    for factor, given, key in (
        ("r", keys.monthly_rain, "monthly_rain"),
        ("ls", keys.dem, "dem"),
        ("k", fractions, "[soil] sand, silt, clay"),
        ("k", organic, "[soil] organic_carbon"),
        ("c", study.land_cover, "[land_cover]"),
        ("p", study.land_cover, "[land_cover]"),
    ):
        if factor in needed:
            reader.require(given, tr("{key} (or {factor})", key=key, factor=factor), "[erosion]")
    texture: list[Field] = []
    organic_percent: Field = np.nan
    if "k" in needed and fractions:
        texture = reader.collect_errors(load_texture, fractions, reader.known_cells) or []
        for source, field in zip(fractions, texture, strict=False):
            reader.track(source, field)
        organic_percent = reader.field(organic, ORGANIC, "[soil] organic_carbon")
    window = None
    if "ls" in needed and isinstance(dem, Raster) and reader.area:
        window = reader.collect_errors(_drained_window, keys, dem, reader.cells)
    return Erosion(keys, ready, dem, window, rain_mm, texture, organic_percent, carbon_share)


def _drained_window(keys: schema.Erosion, dem: Raster, cells: Cells) -> Window:
    side_m = dem.pixel_m2**0.5
    around = dem.window_around(cells.grid.bounds, cells.crs, margin_pixels=int(MARGIN_M / side_m) + 2)
    if side_m > COARSE_DEM_M:
        warn(
            tr(
                "{dem}: pixels of {side_m:,.0f} m flatten the slopes, so erosion is too low.",
                dem=keys.dem,
                side_m=side_m,
            )
        )
    return dem.window if keys.formulas == "as_printed" else around
