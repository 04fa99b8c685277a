"""The three losses of each pollutant: k1 by erosion, k2 by leaching, k3 to plants."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from soilgrid.grid.raster import Field, combine
from soilgrid.grid.zonal import zone_means
from soilgrid.inputs.rasters.fields import BIOMASS, BULK_DENSITY, FACTOR, ORGANIC, PH, SHARE, YEARLY_WATER
from soilgrid.messages import about, listed, note, problem, tr, warn
from soilgrid.models.losses import erosion_loss, leaching_loss, uptake_loss
from soilgrid.standards.land_cover import COVERS
from soilgrid.standards.pollutants import kd_from_ph, layer_suffix, uptake_factor
from soilgrid.studies.regional.compute.erosion import SoilLoss
from soilgrid.studies.regional.compute.leaching import ColumnLeaching
from soilgrid.studies.regional.schema import Leaching, RegionalPollutant, RegionalStudy, Uptake
from soilgrid.studies.shared.area import Layers
from soilgrid.studies.shared.legacy_land_cover import Ground
from soilgrid.studies.shared.read.reader import InputReader

UNIT_UPTAKE = "unit_uptake"  # k3 for an uptake factor of 1


def _k2(depth_cm: float, drainage_mm: Any, density: Any, water: Any, kd_l_kg: Any) -> np.ndarray:
    return leaching_loss(drainage_mm, density, kd_l_kg=kd_l_kg, water_content=water, depth_cm=depth_cm)


class Losses:
    def __init__(self, study: RegionalStudy, pollutants: list[str], reader: InputReader, ground: Ground | None) -> None:
        self.study, self.reader, self.ground, soil = study, reader, ground, study.soil
        self.keys = {name: study.pollutant.get(name, RegionalPollutant()) for name in pollutants}
        self.used: dict[str, dict[str, Any]] = {name: {} for name in pollutants}
        for section in ("erosion", "leaching", "uptake"):
            if getattr(study, section):
                reader.require(soil.bulk_density, "[soil] bulk_density", f"[{section}]")
        self.density = reader.field(soil.bulk_density, BULK_DENSITY, "[soil] bulk_density")
        self.soil_loss = SoilLoss(study.erosion, study, reader, ground) if study.erosion else None
        self.leached = {
            name: reader.field(own.leaching, SHARE, name) for name, own in self.keys.items() if own.leaching
        }
        for section, key in (("erosion", "soluble_share"), ("leaching", "kd_l_kg"), ("uptake", "uptake_factor")):
            if not getattr(study, section) and any(key in own.model_fields_set for own in self.keys.values()):
                warn(tr("{key} is not used, because there is no [{section}].", key=key, section=section))
        self.columns: ColumnLeaching | None = None
        self.sorptions: dict[str, Field] = {}
        if study.leaching:
            reader.attempt(self._read_leaching, study.leaching)
        if study.uptake:
            self.biomass_t_ha = reader.attempt(self._read_biomass, study.uptake)
            for name, own in self.keys.items():
                factor = uptake_factor(name) if own.uptake_factor is None else own.uptake_factor
                self.used[name]["uptake_factor"] = np.nan if factor is None else factor
        self._note_what_cancels()

    def _note_what_cancels(self) -> None:
        study, keys = self.study, []
        keys += ["soluble_share"] * bool(study.erosion) + ["uptake_factor", "root_share"] * bool(study.uptake)
        if keys and not study.risk.reference:
            note(
                about(
                    listed(keys),
                    "one value for all cells cancels out when a loss is scaled, so it changes the layers k1 and k3 but "
                    "no zone, unless it switches the loss off.",
                )
            )

    def _read_leaching(self, keys: Leaching) -> None:
        reader, soil = self.reader, self.study.soil
        if (keys.drainage_mm is None) == (keys.weather is None):
            raise problem("[leaching]", "give either drainage_mm or weather.")
        drainage = reader.field(keys.drainage_mm, YEARLY_WATER, "[leaching] drainage_mm")
        water, ph = (
            reader.field(soil.water_content, SHARE, "[soil] water_content"),
            reader.field(soil.ph, PH, "[soil] ph"),
        )
        for name in [name for name in self.keys if name not in self.leached]:
            if keys.weather:
                self.sorptions[name] = combine(np.multiply, self.density, self._kd(name, ph))
            else:
                self.leached[name] = combine(
                    partial(_k2, soil.depth_cm), drainage, self.density, water, self._kd(name, ph)
                )
        if keys.weather:
            self.columns = ColumnLeaching(keys, self.study, reader)

    def _kd(self, name: str, ph: Field) -> Field:
        given, key = self.keys[name].kd_l_kg, f"[pollutant.{name}] kd_l_kg"
        if given is not None:
            kd = self.reader.field(given, FACTOR, key)
        elif (koc := self.keys[name].koc_l_kg) is not None:
            organic, share = self.study.soil.organic
            self.reader.require(organic, "[soil] organic_carbon", f"[pollutant.{name}] koc_l_kg")
            kd = combine(
                lambda percent: koc * share * percent / 100,
                self.reader.field(organic, ORGANIC, "[soil] organic_carbon"),
            )
        elif regression := kd_from_ph(name):
            self.reader.require(self.study.soil.ph, tr("[soil] ph (or {key})", key=key), "[leaching]")
            kd = combine(regression, ph)
        else:
            self.reader.require(None, key, "[leaching]")
            kd = np.nan
        self.used[name]["kd_l_kg"] = kd if isinstance(kd, float) else tr("by cell")
        return kd

    def _read_biomass(self, keys: Uptake) -> Callable[[], np.ndarray]:
        if (keys.biomass_t_ha is None) == (not keys.cover_biomass_t_ha):
            raise problem("[uptake]", "give either biomass_t_ha or cover_biomass_t_ha.")
        if keys.biomass_t_ha is not None:
            biomass = self.reader.field(keys.biomass_t_ha, BIOMASS, "[uptake] biomass_t_ha")
            return lambda: self.reader.means(biomass, "biomass_t_ha")
        self.reader.require(self.study.land_cover, "[land_cover]", "[uptake] cover_biomass_t_ha")

        def by_cover() -> np.ndarray:
            assert self.ground is not None
            return self.ground.weighted_km2(keys.cover_biomass_t_ha) / self.ground.weighted_km2(
                dict.fromkeys(COVERS, 1)
            )

        return by_cover

    def compute(self) -> Layers:
        cells, depth_cm, layers = self.reader.cells, self.study.soil.depth_cm, {}
        density = zone_means(cells, self.density)
        if self.soil_loss:
            layers["erosion"] = self.soil_loss.t_ha()
        if self.columns:
            self.leached |= self.columns.k2(self.sorptions)
        biomass = self.biomass_t_ha() if self.study.uptake else np.nan
        for name, own in self.keys.items():
            if self.soil_loss:
                layers[f"k1_{layer_suffix(name)}"] = erosion_loss(
                    layers["erosion"], density, soluble_share=own.soluble_share, depth_cm=depth_cm
                )
            if name in self.leached:
                layers[f"k2_{layer_suffix(name)}"] = self.reader.means(self.leached[name], f"k2_{layer_suffix(name)}")
            if self.study.uptake:
                factor, roots = self.used[name]["uptake_factor"], self.study.uptake.root_share
                layer = f"k3_{layer_suffix(name)}"
                if np.isnan(factor):  # it would cancel out, so none is asked for
                    layer, factor = UNIT_UPTAKE, 1.0
                layers[layer] = uptake_loss(biomass, density, uptake_factor=factor, root_share=roots, depth_cm=depth_cm)
        return layers
