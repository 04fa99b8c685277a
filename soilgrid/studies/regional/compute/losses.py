"""The three losses of each pollutant: k1 by erosion, k2 by leaching, k3 to plants."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from soilgrid.grid.raster import Field
from soilgrid.grid.zonal import zone_means
from soilgrid.messages import Topic, regarding
from soilgrid.models.losses import erosion_loss, uptake_loss
from soilgrid.standards.land_cover import COVERS
from soilgrid.standards.pollutants import layer_suffix
from soilgrid.studies.regional.compute.erosion import CoverFactors, cover_factors, soil_loss_t_ha
from soilgrid.studies.regional.compute.leaching import k2_by_drainage, k2_by_weather
from soilgrid.studies.regional.inputs import Losses, Uptake
from soilgrid.studies.shared.area import Area, Layers
from soilgrid.studies.shared.inputs import LandCoverMap

UNIT_UPTAKE = "unit_uptake"  # k3 for an uptake factor of 1


@dataclass(frozen=True, eq=False)
class LossParameters:
    """What was worked out on the way. None if the study has no such loss."""

    cover_factors: CoverFactors | None  # of the covers that it has
    drainage_mm: Mapping[str, float] | None  # by texture


@regarding(Topic.RISK_TERMS)
def loss_layers(losses: Losses, land_cover: LandCoverMap | None, area: Area) -> tuple[Layers, LossParameters]:
    depth_cm, leaching, uptake = losses.depth_cm, losses.leaching, losses.uptake
    density = zone_means(area.cells, losses.bulk_density)
    layers: dict[str, np.ndarray] = {}
    k2: dict[str, Field] = {}
    factors_used, drainage_mm = None, None
    if losses.erosion:
        by_cover = cover_factors(losses.erosion, land_cover)
        layers["erosion"] = soil_loss_t_ha(losses.erosion, land_cover, by_cover, area)
        factors_used = {cover: by_cover[cover] for cover in by_cover if land_cover and cover in land_cover.areas_km2}
    if leaching and leaching.weather is not None:
        k2, drainage_mm = k2_by_weather(leaching, losses.bulk_density, depth_cm, area.cells)
    elif leaching:
        k2 = k2_by_drainage(leaching, losses.bulk_density, depth_cm)
    k2 |= losses.given_k2
    biomass_t_ha = _biomass_t_ha(uptake, land_cover, area) if uptake else np.nan
    for name, soluble_share in losses.soluble_shares.items():
        suffix = layer_suffix(name)
        if losses.erosion:
            layers[f"k1_{suffix}"] = erosion_loss(
                layers["erosion"], density, soluble_share=soluble_share, depth_cm=depth_cm
            )
        if name in k2:
            layers[f"k2_{suffix}"] = area.means(k2[name], f"k2_{suffix}")
        if uptake:
            layer, factor = f"k3_{suffix}", uptake.factors[name]
            if np.isnan(factor):  # it would cancel out, so none is asked for
                layer, factor = UNIT_UPTAKE, 1.0
            layers[layer] = uptake_loss(
                biomass_t_ha, density, uptake_factor=factor, root_share=uptake.options.root_share, depth_cm=depth_cm
            )
    return layers, LossParameters(factors_used, drainage_mm)


def _biomass_t_ha(uptake: Uptake, land_cover: LandCoverMap | None, area: Area) -> np.ndarray:
    if land_cover and (by_cover := uptake.options.cover_biomass_t_ha):
        return land_cover.weighted_km2(by_cover) / land_cover.weighted_km2(dict.fromkeys(COVERS, 1))
    return area.means(uptake.biomass_t_ha, "biomass_t_ha")


def loss_names(suffix: str, layers: Layers) -> list[str]:
    uptake = f"k3_{suffix}" if f"k3_{suffix}" in layers else UNIT_UPTAKE
    return [layer for layer in (f"k1_{suffix}", f"k2_{suffix}", uptake) if layer in layers]
