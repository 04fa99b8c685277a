"""What groundwater is judged by, and how the soil leaches into it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from soilgrid.inputs.laboratory.media import GROUNDWATER
from soilgrid.inputs.tables.table import Table
from soilgrid.messages import Topic, about, listed, note, problem, regarding, tr, warn
from soilgrid.models.groundwater import DRINKING, evaporates, groundwater_risks
from soilgrid.models.health import default_substance, sorption_l_kg, with_defaults
from soilgrid.standards.groundwater import totals
from soilgrid.standards.pollutants import display_name, screening_kd_l_kg
from soilgrid.standards.tables import table as built_in
from soilgrid.studies.capacity.inputs import GroundwaterModel, HealthModel, WaterSamples
from soilgrid.studies.capacity.read.health import NOTABLE, check_toxicity, say_if_unconfirmed
from soilgrid.studies.capacity.schema import CapacityStudy, SitePollutant
from soilgrid.studies.shared.read.reader import InputReader
from soilgrid.studies.shared.read.soil_properties import PROPERTIES, read_property

STAND_INS = {"xylenes": "m,p-xylene", "total DDT": "DDT"}  # whose toxicity a total has, if its parts were not measured
USUAL_PH = 6.8


def keys_of_water(study: CapacityStudy, samples: WaterSamples | None) -> list[str]:
    """The sections [pollutant.NAME] that are about something in the wells; all, if those could not be read."""
    if samples is None:
        return list(study.pollutant) if study.groundwater else []
    return [name for name in study.pollutant if GROUNDWATER.pollutant_of(name) in {*samples.pollutants, *totals()}]


@regarding(Topic.GROUNDWATER)
def read_groundwater_model(
    study: CapacityStudy,
    samples: WaterSamples | None,
    soil: Table | None,
    in_soil: list[str],
    health: HealthModel,
    reader: InputReader,
) -> GroundwaterModel | None:
    if reader.problems.messages or not (samples or "groundwater" in study.health.limit_by):
        return None
    keys = {GROUNDWATER.pollutant_of(name): given for name, given in study.pollutant.items()} | study.pollutant
    is_drunk = study.groundwater.drinking if study.groundwater else True
    quality = (study.groundwater and study.groundwater.quality) or ("III" if is_drunk else "IV")
    substances = _substances([*(samples.pollutants if samples else ()), *in_soil], samples, keys, health, reader)
    if samples:
        has_vapour = health.has_vapour and any(evaporates(substances.get(name, {})) for name in samples.detected)
        samples = _with_every_depth(samples, health, has_vapour)
        _warn_of_toxicity(samples, substances, in_soil)
        _warn_of_vapour(samples, substances, health, is_drunk)
    ph = reader.collect_errors(_soil_ph, soil, study) or USUAL_PH
    return GroundwaterModel(
        samples=samples,
        is_drunk=is_drunk,
        quality=quality,
        given_limits_mg_l={name: given.groundwater_limit for name, given in keys.items() if given.groundwater_limit},
        substances=substances,
        kd_l_kg={name: _kd_l_kg(name, ph, health) for name in in_soil},
    )


def _substances(
    names: list[str],
    samples: WaterSamples | None,
    keys: Mapping[str, SitePollutant],
    health: HealthModel,
    reader: InputReader,
) -> dict[str, dict[str, float]]:
    """Of those that have a toxicity value."""
    substances = {}
    for name in dict.fromkeys(names):
        given = keys.get(name, SitePollutant()).toxicity
        reader.collect_errors(check_toxicity, name, given)
        has_parts = samples is not None and not set(totals().get(name, ())).isdisjoint(samples.pollutants)
        if name in STAND_INS and not has_parts:
            note(about(display_name(name), "it is given the toxicity of {part}.", part=display_name(STAND_INS[name])))
            given = default_substance(STAND_INS[name]) | given
        if not reader.problems.messages and groundwater_risks(name, health.land_class, **given).notna().any(axis=None):
            substances[name] = with_defaults(name, health.land_class, given)[1]
    return substances


def _with_every_depth(samples: WaterSamples, health: HealthModel, has_vapour: bool) -> WaterSamples:
    """A sample without a depth takes its well's shallowest; else Lgw if that is given; else the site's shallowest."""
    table, fringe_m = samples.samples, health.parameters["hcap"] / 100
    say = warn if has_vapour else note  # the depth matters only to vapour
    depths_m = table["water_depth_m"].fillna(table.groupby("well")["water_depth_m"].transform("min"))
    if flooded := listed(table.loc[depths_m <= fringe_m, "well"].unique()):
        warn(
            about(
                samples.source,
                "in {wells} the water is at or above the ground. Its vapour is taken to rise through the capillary "
                "fringe alone, and contact with open water is not assessed. Depths below the ground must be positive.",
                wells=flooded,
            )
        )
    if lacking := listed(table.loc[depths_m.isna(), "well"].unique()):
        depth_m, origin = _fallback_depth_m(depths_m, health)
        (note if "Lgw" in health.given_parameters else say)(
            about(
                samples.source,
                "there is no depth to the water in {wells}, so {depth_m:g} m is used: {origin}. "
                "Give a column water_depth (m), or [health] parameters Lgw.",
                wells=lacking,
                depth_m=depth_m,
                origin=origin,
            )
        )
        depths_m = depths_m.fillna(depth_m)
    return replace(samples, samples=table.assign(water_depth_m=depths_m))


def _fallback_depth_m(depths_m: pd.Series, health: HealthModel) -> tuple[float, str]:
    if "Lgw" in health.given_parameters:
        return health.parameters["Lgw"] / 100, tr("the study's Lgw")
    if depths_m.notna().any():
        return depths_m.min(), tr("the shallowest of the other wells")
    return health.parameters["Lgw"] / 100, tr("the default of HJ 25.3")


def _warn_of_toxicity(samples: WaterSamples, substances: Mapping[str, Mapping[str, float]], in_soil: list[str]) -> None:
    measured = set(samples.pollutants)
    lacking = [
        name for name in samples.detected if name not in substances and measured.isdisjoint(totals().get(name, ()))
    ]
    if names := listed(map(display_name, lacking), 40):
        warn(
            about(
                samples.source,
                "there are no toxicity values for {names}, so their risk is not assessed. "
                "[pollutant.NAME] toxicity gives them.",
                names=names,
            )
        )
    for name in samples.detected:
        if name not in in_soil:
            say_if_unconfirmed(name)


def _warn_of_vapour(
    samples: WaterSamples, substances: Mapping[str, Mapping[str, float]], health: HealthModel, is_drunk: bool
) -> None:
    """Only where it is a notable part of the risk."""
    site = {**health.parameters, "Lgw": 100 * samples.samples["water_depth_m"].min()}
    breathed = []
    for name in filter(substances.__contains__, samples.detected):
        risks = groundwater_risks(name, health.land_class, **site, **substances[name])
        if (risks.loc["vapour_indoor"] > NOTABLE * risks.drop(index=[] if is_drunk else DRINKING).sum()).any():
            breathed.append(name)
    if not (volatile := listed(map(display_name, breathed))):
        return
    if health.has_vapour:
        warn(
            about(
                samples.source,
                "the indoor vapour of {volatile} follows one transcription of HJ 25.3, and is unconfirmed: "
                "no standard's values can be used to check it.",
                volatile=volatile,
            )
        )
    else:
        warn(
            tr(
                "The vapour pathways are left out, so the risk of the volatile {volatile} is too low.",
                volatile=volatile,
            )
        )


def _soil_ph(soil: Table | None, study: CapacityStudy) -> float | None:
    """The samples' median, or else the number under [soil]."""
    if soil and (study.samples.ph or soil.find(PROPERTIES["ph"], "[samples] ph")):
        ph = read_property(soil, "ph", study.samples.ph)
        if np.isfinite(ph).any():
            return float(np.nanmedian(ph))
    return study.soil.ph if isinstance(study.soil.ph, float) else None


@regarding(Topic.LEACHING)
def _kd_l_kg(name: str, ph: float, health: HealthModel) -> float:
    """NaN if there is none: with 0, a metal would seem to wash straight out."""
    substance = with_defaults(name, health.land_class, health.given_toxicity[name])[1]
    kd, key = sorption_l_kg(health.parameters, substance), f"[pollutant.{name}] toxicity"
    if kd == 0 and "Koc" not in substance and name in built_in("elements", "symbol").index:
        raise problem(key, "a metal's Kd cannot be 0. Give the soil's own, or leave it out.")
    if np.isfinite(kd):
        return kd
    if name not in built_in("kd_defaults", "pollutant").index:
        warn(about(key, "without Kd or Koc, the soil value that protects groundwater is not assessed."))
        return np.nan
    kd = float(screening_kd_l_kg(name, ph))
    warn(
        about(
            key,
            "leaching uses a generic Kd of {kd:.3g} L/kg, at pH {ph:.1f}. It may be out tenfold: give the soil's own.",
            kd=kd,
            ph=ph,
        )
    )
    return kd
