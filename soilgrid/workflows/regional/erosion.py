"""Soil loss by RUSLE, multiplied at the DEM's resolution."""

from collections.abc import Sequence

import numpy as np

from soilgrid.grid.lattice import Cells
from soilgrid.grid.raster import Field, Raster, combine
from soilgrid.grid.zonal import Overlay, zone_means
from soilgrid.inputs.fields import ELEVATION, EROSION, FACTOR, ORGANIC, SHARE, load_monthly_rain, load_texture
from soilgrid.messages import listed, note, problem, tr, warn
from soilgrid.models.erosion import erodibility, erosivity, ls_factor
from soilgrid.standards.tables import table
from soilgrid.workflows.ground import Ground
from soilgrid.workflows.regional.schema import Erosion, RegionalStudy
from soilgrid.workflows.survey import Survey

CARBON_IN_MATTER = 0.58
MARGIN_M = 2000  # upslope of the study area; slope length is capped long before
MAX_DEM_PIXELS = 300_000_000
COARSE_DEM_M = 250


class SoilLoss:
    def __init__(self, keys: Erosion, study: RegionalStudy, survey: Survey, ground: Ground | None) -> None:
        self.keys, self.survey, self.ground, soil = keys, survey, ground, study.soil
        self.as_printed = keys.formulas == "as_printed"
        self.factors_used: dict[str, dict[str, float]] = {}
        quantities = {"soil_loss": EROSION, "r": FACTOR, "k": SHARE, "ls": FACTOR, "c": SHARE, "p": SHARE}
        self.ready = {
            name: survey.field(getattr(keys, name), quantity, f"[erosion] {name}")
            for name, quantity in quantities.items()
            if getattr(keys, name) is not None
        }
        self.dem = survey.field(keys.dem, ELEVATION, "[erosion] dem")
        self.rain: Sequence[Field] = []
        if keys.monthly_rain is not None:
            self.rain = survey.attempt(load_monthly_rain, keys.monthly_rain, survey.known_cells) or []
            for month in self.rain:
                survey.track("monthly_rain" if isinstance(keys.monthly_rain, list) else keys.monthly_rain, month)
        needed = set() if "soil_loss" in self.ready else set(quantities) - set(self.ready)
        organic = soil.organic_matter if soil.organic_carbon is None else soil.organic_carbon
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
                survey.require(given, tr(f"{key} (or {factor})", f"{key}（或 {factor}）"), "[erosion]")
        if "k" in needed and None not in texture:
            self.texture = survey.attempt(load_texture, texture, survey.known_cells) or []
            for source, field in zip(texture, self.texture, strict=False):
                survey.track(source, field)
            self.organic = survey.field(organic, ORGANIC, "[soil] organic_carbon")
            self.carbon_share = CARBON_IN_MATTER if soil.organic_carbon is None else 1.0
        if "ls" in needed and isinstance(self.dem, Raster) and survey.area:
            survey.attempt(self._choose_window, self.dem, survey.cells)

    def _choose_window(self, dem: Raster, cells: Cells) -> None:
        side_m = dem.pixel_m2**0.5
        around = dem.window_around(cells.grid.bounds, cells.crs, margin_pixels=int(MARGIN_M / side_m) + 2)
        self.window = dem.window if self.as_printed else around
        if self.window.size > MAX_DEM_PIXELS:
            raise problem(
                self.keys.dem,
                f"{self.window.size:,} pixels are needed; the limit is {MAX_DEM_PIXELS:,}. Give a coarser DEM, or ls.",
                f"需要处理 {self.window.size:,} 个像元，上限为 {MAX_DEM_PIXELS:,}。请改用较粗的 DEM，或直接给出 ls。",
            )
        if side_m > COARSE_DEM_M:
            warn(
                tr(
                    f"{self.keys.dem}: pixels of {side_m:,.0f} m flatten the slopes, so erosion is too low.",
                    f"{self.keys.dem}：像元达 {side_m:,.0f} 米，坡度被平滑，侵蚀量会偏低。",
                )
            )

    def _ls(self) -> Raster:
        assert isinstance(self.dem, Raster)
        dem, window = self.dem, self.window
        sizes = dem.pixel_size_m(np.arange(window.top, window.bottom))
        ls = ls_factor(dem.load(window), *sizes, as_printed=self.as_printed)
        return Raster.of_array(ls, dem.transform_of(window), dem.crs)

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
                    f"The guideline has no C and P for {listed(assumed)}; soilgrid's own are used. "
                    "Set [erosion] cover_factors to use local values.",
                    f"指南没有给出 {listed(assumed)} 的 C、P 值，已采用 soilgrid 的假定值。"
                    "可用 [erosion] cover_factors 指定当地取值。",
                )
            )
        if base := base or self.ground.raster:
            return self.ground.as_raster(values, base)
        return self.ground.weighted_km2(values) / self.ground.weighted_km2(dict.fromkeys(values, 1))

    def t_ha(self) -> np.ndarray:
        cells, ready = self.survey.cells, self.ready
        if "soil_loss" in ready:
            return self.survey.means(ready["soil_loss"], "erosion")

        def r(*months: np.ndarray) -> np.ndarray:
            return erosivity(np.broadcast_arrays(*months), form=self.keys.erosivity, as_printed=self.as_printed)

        def k(sand: np.ndarray, silt: np.ndarray, clay: np.ndarray, organic: np.ndarray) -> np.ndarray:
            factor = erodibility(sand, silt, clay, organic * self.carbon_share, as_printed=self.as_printed)
            return np.where(sand + silt + clay > 0, factor, np.nan)  # soil maps write 0 for towns and water

        ls = ready["ls"] if "ls" in ready else self._ls()
        factors = [ls, *(ready[name] for name in "cp" if name in ready)]
        factors.append(ready["r"] if "r" in ready else combine(r, *self.rain))
        factors.append(ready["k"] if "k" in ready else combine(k, *self.texture, self.organic))
        rasters = [factor for factor in factors if isinstance(factor, Raster)]
        base = ls if isinstance(ls, Raster) else min(rasters, key=lambda raster: raster.pixel_m2, default=None)
        cover = self._cover_factor(names, base) if (names := [name for name in "cp" if name not in ready]) else 1.0
        if isinstance(cover, np.ndarray):
            return cover * np.prod(np.array(factors, float))
        if self.as_printed:
            note(tr("Erosion follows the guideline as printed.", "土壤侵蚀按指南原文公式计算。"))
        rasters = [factor for factor in (cover, *factors) if isinstance(factor, Raster)]
        base = ls if isinstance(ls, Raster) else min(rasters, key=lambda raster: raster.pixel_m2, default=None)
        # Water erodes nothing, even where the soil map is blank; but it must not hide that the land has no data.
        water = zone_means(cells, combine(lambda c: np.where(np.isnan(c), np.nan, c == 0), cover, base=base))
        on_land = combine(_product, cover, *factors, base=base)
        if not isinstance(on_land, Raster):
            return np.full(len(cells), np.nan_to_num(on_land))
        overlay = Overlay(cells, on_land)
        self.survey.thinly_covered(overlay.share_with_data + water, "erosion")
        return np.where(water > 1 - 1e-9, 0, overlay.statistic("mean") * (1 - water))


def _product(cover: np.ndarray, *factors: np.ndarray) -> np.ndarray:
    product = np.where(cover == 0, np.nan, cover)
    for factor in factors:
        product = product * factor
    return product
