"""What the three losses need: k1 by erosion, k2 by leaching, k3 to plants."""

import numpy as np
import pandas as pd

from soilgrid.grid.crs import longitude_latitude
from soilgrid.grid.lattice import Cells
from soilgrid.grid.raster import Field, combine
from soilgrid.inputs.rasters.fields import BIOMASS, BULK_DENSITY, FACTOR, ORGANIC, PH, SHARE, YEARLY_WATER, load_texture
from soilgrid.inputs.weather.daily import WeatherSource, load_weather
from soilgrid.messages import Topic, about, listed, note, problem, regarding, tr, warn
from soilgrid.standards.pollutants import kd_from_ph, uptake_factor
from soilgrid.studies.regional import schema
from soilgrid.studies.regional.inputs import YEAR_D, Leaching, Losses, Uptake
from soilgrid.studies.regional.read.erosion import read_erosion
from soilgrid.studies.regional.schema import RegionalStudy
from soilgrid.studies.shared.read.reader import InputReader


@regarding(Topic.RISK_TERMS)
def read_losses(study: RegionalStudy, pollutants: list[str], left_out: set[str], reader: InputReader) -> Losses:
    soil, by_pollutant = study.soil, {name: study.keys_of(name) for name in pollutants}
    for section in ("erosion", "leaching", "uptake"):
        if getattr(study, section):
            reader.require(soil.bulk_density, "[soil] bulk_density", f"[{section}]")
    bulk_density = reader.field(soil.bulk_density, BULK_DENSITY, "[soil] bulk_density")
    erosion = read_erosion(study.erosion, study, reader) if study.erosion else None
    given_k2 = {name: reader.field(keys.leaching, SHARE, name) for name, keys in by_pollutant.items() if keys.leaching}
    for section, key in (("erosion", "soluble_share"), ("leaching", "kd_l_kg"), ("uptake", "uptake_factor")):
        if not getattr(study, section) and any(key in keys.model_fields_set for keys in by_pollutant.values()):
            warn(tr("{key} is not used, because there is no [{section}].", key=key, section=section))
    lacking_k2 = [name for name in pollutants if name not in given_k2 and name not in left_out]
    leaching = (
        reader.collect_errors(_read_leaching, study.leaching, study, lacking_k2, reader) if study.leaching else None
    )
    uptake = reader.collect_errors(_read_uptake, study.uptake, study, pollutants, reader) if study.uptake else None
    _note_what_cancels(study)
    soluble_shares = {name: keys.soluble_share for name, keys in by_pollutant.items()}
    return Losses(soil.depth_cm, bulk_density, soluble_shares, erosion, given_k2, leaching, uptake)


def _note_what_cancels(study: RegionalStudy) -> None:
    keys = (["soluble_share"] if study.erosion else []) + (["uptake_factor", "root_share"] if study.uptake else [])
    if keys and not study.risk.reference:
        note(
            about(
                listed(keys),
                "one value for all cells cancels out when a loss is scaled, so it changes the layers k1 and k3 but "
                "no zone, unless it switches the loss off.",
            )
        )


def _read_leaching(keys: schema.Leaching, study: RegionalStudy, pollutants: list[str], reader: InputReader) -> Leaching:
    if (keys.drainage_mm is None) == (keys.weather is None):
        raise problem("[leaching]", "give either drainage_mm or weather.")
    drainage_mm = reader.field(keys.drainage_mm, YEARLY_WATER, "[leaching] drainage_mm")
    water_content = reader.field(study.soil.water_content, SHARE, "[soil] water_content")
    ph = reader.field(study.soil.ph, PH, "[soil] ph")
    kd_l_kg = {name: _read_kd_l_kg(name, study, ph, reader) for name in pollutants}
    texture, weather = None, None
    if keys.weather:
        reader.require(study.soil_fractions, "[soil] sand, silt, clay", "[leaching] weather")
        if study.soil_fractions:
            texture = reader.collect_errors(load_texture, study.soil_fractions, reader.known_cells)
        weather = _read_weather(keys.weather, reader.known_cells)
    return Leaching(keys, kd_l_kg, drainage_mm, water_content, weather, texture or [])


def _read_kd_l_kg(name: str, study: RegionalStudy, ph: Field, reader: InputReader) -> Field:
    keys, place = study.keys_of(name), f"[pollutant.{name}] kd_l_kg"
    if keys.kd_l_kg is not None:
        return reader.field(keys.kd_l_kg, FACTOR, place)
    if (koc_l_kg := keys.koc_l_kg) is not None:
        organic, carbon_share = study.soil.organic
        reader.require(organic, "[soil] organic_carbon", f"[pollutant.{name}] koc_l_kg")
        organic_percent = reader.field(organic, ORGANIC, "[soil] organic_carbon")
        return combine(lambda percent: koc_l_kg * carbon_share * percent / 100, organic_percent)
    if regression := kd_from_ph(name):
        reader.require(study.soil.ph, tr("[soil] ph (or {key})", key=place), "[leaching]")
        return combine(regression, ph)
    reader.require(None, place, "[leaching]")
    return np.nan


def _read_weather(source: WeatherSource, cells: Cells | None) -> pd.DataFrame:
    latitude = 0.0 if cells is None else None  # without a boundary, the rest is still checked
    if cells and not cells.crs.is_engineering:
        latitude = float(longitude_latitude(cells.grid.x.mean(), cells.grid.y.mean(), cells.crs)[1])
    weather = load_weather(source, latitude)
    if len(weather) < YEAR_D:
        raise problem(source, "it has {count} days. Give a year or more.", count=len(weather))
    years = len(weather) // YEAR_D
    note(about(source, "k2 is the mean of {years} years in a soil column.", years=years))
    return weather


def _read_uptake(keys: schema.Uptake, study: RegionalStudy, pollutants: list[str], reader: InputReader) -> Uptake:
    if (keys.biomass_t_ha is None) == (not keys.cover_biomass_t_ha):
        raise problem("[uptake]", "give either biomass_t_ha or cover_biomass_t_ha.")
    if keys.cover_biomass_t_ha:
        reader.require(study.land_cover, "[land_cover]", "[uptake] cover_biomass_t_ha")
    factors = {}
    for name in pollutants:
        given = study.keys_of(name).uptake_factor
        factor = uptake_factor(name) if given is None else given
        factors[name] = np.nan if factor is None else factor
    return Uptake(keys, reader.field(keys.biomass_t_ha, BIOMASS, "[uptake] biomass_t_ha"), factors)
