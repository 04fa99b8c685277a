"""Exposure concentrations: the mean of each unit and depth, its upper confidence limit, and the risk at that limit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from soilgrid.geostats.declustering import place_numbers, thiessen_areas_m2
from soilgrid.messages import Topic, listed, regarding, tr, warn
from soilgrid.models.background import gehan_p, slippage
from soilgrid.models.censored import Censored
from soilgrid.models.lead import foetal_lead_ug_dl
from soilgrid.models.upper_limit import FEWEST_PLACES, upper_confidence_limit
from soilgrid.standards.concentrations import Concentrations
from soilgrid.standards.land_uses import FARM_USES
from soilgrid.standards.pollutants import display_name
from soilgrid.studies.capacity.compute.health import risk_of_layers
from soilgrid.studies.capacity.inputs import BackgroundSamples, Boreholes, Inputs, Stratum, unit_name

ON_THE_EDGE_M = 0.01
PH_OF_EACH_BAND = (5.0, 6.0, 7.0, 8.0)  # of GB 15618
FEWEST_COMPARED, SIGNIFICANCE = 5, 0.05
CONCENTRATION_COLUMNS = [
    *("exposure_unit", "pollutant", "top_cm", "bottom_cm", "area_m2", "samples", "places", "effective_places"),
    *("non_detect_share", "highest_limit_mg_kg", "highest_mg_kg"),
    *("unweighted_mean", "mean", "ucl95", "ucl_method", "exposure_mg_kg"),
]
RISK_COLUMNS = ["exposure_unit", "pollutant", "cr", "hq", "foetal_lead_ug_dl", "unacceptable", "unsampled_layers"]


@dataclass(frozen=True, eq=False)
class ExposureAssessment:
    concentrations: pd.DataFrame  # by unit, pollutant and depth
    risks: pd.DataFrame  # by unit and pollutant, of all depths together
    background: pd.DataFrame | None  # by unit, pollutant and depth


@regarding(Topic.EXPOSURE)
def assess_exposure(inputs: Inputs) -> ExposureAssessment | None:
    if inputs.exposure is None:
        return None
    pollution, background = inputs.pollution, inputs.exposure.background
    if mapped := listed(map(display_name, pollution.rasters)):
        warn(tr("A raster has no upper confidence limit, so {mapped} has no exposure concentration.", mapped=mapped))
    if not pollution.measured:
        return None
    points, rows, comparisons = shapely.points(pollution.xy), [], []
    in_units = {unit: shapely.dwithin(shape, points, ON_THE_EDGE_M) for unit, shape in inputs.exposure.units.items()}
    for unit, shape in inputs.exposure.units.items():
        areas_by_rows: dict[bytes, np.ndarray] = {}  # pollutants mostly share their samples
        for name, measured in pollution.measured.items():
            for stratum in inputs.strata:
                chosen = np.flatnonzero(in_units[unit] & stratum.rows & np.isfinite(measured.mg_kg))
                row = {"exposure_unit": unit, "pollutant": name, **stratum.columns}
                if not len(chosen):
                    rows.append(row | {"area_m2": shape.area, "samples": 0, "places": 0, "ucl_method": "not_assessed"})
                    continue
                xy = pollution.xy[chosen]
                if chosen.tobytes() not in areas_by_rows:
                    areas_by_rows[chosen.tobytes()] = thiessen_areas_m2(xy, shape)
                areas_m2 = _by_length(inputs.boreholes, chosen, stratum, areas_by_rows[chosen.tobytes()])
                sample = _censored(measured, chosen, areas_m2)
                rows.append(row | {"area_m2": shape.area, **_concentration(sample, place_numbers(xy))})
                if background and name in background.measured:
                    reference = _background_at(background, name, stratum)
                    comparisons.append(row | _comparison(_one_a_place(sample, place_numbers(xy)), reference))
    table = pd.DataFrame(rows).reindex(columns=CONCENTRATION_COLUMNS)
    table["screening"] = table["pollutant"].map(lambda name: _screening_mg_kg(inputs, name))
    _warn_of_blind_limits(inputs, table)
    _warn_of_weak_limits(table, int((~np.any(list(in_units.values()), axis=0)).sum()))
    return ExposureAssessment(table, _risks(inputs, table), pd.DataFrame(comparisons) if comparisons else None)


def _by_length(boreholes: Boreholes | None, chosen: np.ndarray, stratum: Stratum, areas_m2: np.ndarray) -> np.ndarray:
    """The samples of a borehole share its polygon by how much of the layer they span."""
    if boreholes is None:
        return areas_m2
    number = boreholes.number[chosen]
    return np.bincount(number, areas_m2)[number] * boreholes.shares_of_borehole(chosen, stratum)


def _censored(measured: Concentrations, chosen: np.ndarray, areas_m2: np.ndarray | None = None) -> Censored:
    limits = measured.limit_mg_kg[chosen]
    # A sample on the very edge of a unit may have no ground of its own.
    weights = np.ones(len(chosen)) if areas_m2 is None else np.maximum(areas_m2, 1e-9 * areas_m2.sum())
    return Censored(
        np.where(np.isnan(limits), measured.mg_kg[chosen], limits), np.isnan(limits), weights / weights.sum()
    )


def _highest(sample: Censored) -> float:
    return float(np.fmax.reduce(sample.values[sample.is_detected], initial=np.nan))


def _unweighted_mean(sample: Censored) -> float:
    evenly = Censored(sample.values, sample.is_detected, np.full(len(sample.values), 1 / len(sample.values)))
    return evenly.mean_and_sd[0] if sample.is_detected.any() else np.nan


def _concentration(sample: Censored, place: np.ndarray) -> dict:
    limit = upper_confidence_limit(sample.values, sample.is_detected, sample.weights, places=place)
    return {
        "samples": len(place),
        "places": place.max() + 1,
        "effective_places": limit.effective_places,
        "non_detect_share": 1 - sample.is_detected.mean(),
        "highest_limit_mg_kg": np.fmax.reduce(sample.values[~sample.is_detected], initial=np.nan),
        "highest_mg_kg": _highest(sample),
        "unweighted_mean": _unweighted_mean(sample),
        "mean": limit.mean,
        "ucl95": limit.ucl95,
        "ucl_method": limit.method,
        "exposure_mg_kg": max(_highest(sample), limit.mean) if limit.method == "maximum" else limit.ucl95,
    }


def _screening_mg_kg(inputs: Inputs, name: str) -> float:
    """That of farmland varies with the pH, so a unit has none."""
    criteria = inputs.criteria
    value = (
        criteria.given_limits[name]["screening"] if criteria.is_farmland else criteria.usual_limit(name, "screening")
    )
    return value or np.nan


def _warn_of_blind_limits(inputs: Inputs, table: pd.DataFrame) -> None:
    """Under GB 15618, by the lowest value at any pH and for any kind of farmland."""
    ph, uses = (grid.ravel() for grid in np.meshgrid(PH_OF_EACH_BAND, FARM_USES))
    values = {name: inputs.criteria.limit(name, "screening", ph, uses) for name in table["pollutant"].unique()}
    lowest = table["pollutant"].map(
        {name: np.nan if mg_kg is None else np.min(mg_kg) for name, mg_kg in values.items()}
    )
    is_blind = (table["ucl_method"] == "not_detected") & (table["highest_limit_mg_kg"] > lowest)
    if names := listed(map(unit_name, table.loc[is_blind, "exposure_unit"].unique())):
        warn(tr("In {names}, something was never detected, but with a limit above its screening value.", names=names))


def _warn_of_weak_limits(table: pd.DataFrame, unused: int) -> None:
    def units(chosen: pd.Series) -> str:
        return listed(map(unit_name, table.loc[chosen, "exposure_unit"].unique()))

    if unused:
        warn(tr("{unused} samples lie in no exposure unit, or off the site, and count in no mean.", unused=unused))
    if names := units(table["samples"] == 0):
        warn(tr("In {names}, some pollutant or depth has no sample, and so no exposure concentration.", names=names))
    if names := units(table["ucl_method"] == "maximum"):
        warn(
            tr(
                "In {names}, samples from fewer than {fewest} places, or from one cluster, give no upper confidence "
                "limit. The highest stands in for it, and the true mean may still be higher.",
                names=names,
                fewest=FEWEST_PLACES,
            )
        )
    if names := units(table["ucl95"] > table["highest_mg_kg"] * (1 + 1e-9)):
        warn(
            tr(
                "In {names}, an upper confidence limit is above the highest sample. More samples would lower it.",
                names=names,
            )
        )


def _risks(inputs: Inputs, table: pd.DataFrame) -> pd.DataFrame:
    """A layer without a detection counts as 0. Without any, or without samples of the top layer, there is no risk."""
    health, rows = inputs.health, []
    for (unit, name), layers in table.groupby(["exposure_unit", "pollutant"], sort=False):
        has_blood_model = name == "Pb" and health.lead is not None
        if not (name in health.risks or has_blood_model):
            continue
        is_sampled = layers["samples"].to_numpy() > 0
        mg_kg = {
            stratum: np.array([value])
            for stratum, value, has_samples in zip(
                inputs.strata, layers["exposure_mg_kg"].fillna(0), is_sampled, strict=True
            )
            if has_samples
        }
        row = {"exposure_unit": unit, "pollutant": name, "unsampled_layers": int((~is_sampled).sum())}
        is_assessed = is_sampled[0] and layers["exposure_mg_kg"].notna().any()
        if is_assessed and name in health.risks:
            row |= {effect: risk.item() for effect, risk in risk_of_layers(inputs, name, mg_kg).items()}
        if is_assessed and has_blood_model and health.lead:
            row["foetal_lead_ug_dl"] = foetal_lead_ug_dl(mg_kg[inputs.strata[0]].item(), health.lead)
        rows.append(row)
    risks = pd.DataFrame(rows).reindex(columns=RISK_COLUMNS)
    acceptable = [health.parameters["ACR"], health.parameters["AHQ"], health.lead["PbB95"] if health.lead else np.inf]
    values = risks[["cr", "hq", "foetal_lead_ug_dl"]]
    return risks.assign(unacceptable=(values > acceptable).any(axis=1).astype(float).where(values.notna().any(axis=1)))


def _background_at(background: BackgroundSamples, name: str, stratum: Stratum) -> Censored:
    """The samples of that depth, if there are enough of them; else all."""
    measured, middle_cm = background.measured[name], background.middle_cm
    has_result = np.isfinite(measured.mg_kg)
    in_layer = has_result & (middle_cm >= stratum.top_cm) & (middle_cm <= stratum.bottom_cm)
    return _censored(measured, np.flatnonzero(in_layer if in_layer.sum() >= FEWEST_COMPARED else has_result))


def _one_a_place(sample: Censored, place: np.ndarray) -> Censored:
    """The middle result of each place, or the higher of two: duplicates are no further evidence."""
    order = np.lexsort([sample.values, sample.is_detected, place])
    counts = np.bincount(place)
    middle = order[counts.cumsum() - counts + counts // 2]
    return Censored(sample.values[middle], sample.is_detected[middle], np.bincount(place, sample.weights))


def _comparison(site: Censored, background: Censored) -> dict:
    over, slippage_p = slippage(site, background)
    tests = {"gehan_p": gehan_p(site, background), "slippage_p": slippage_p}
    tests["above_background"] = float(min(tests.values()) < SIGNIFICANCE)
    if min(len(site.values), len(background.values)) < FEWEST_COMPARED:
        tests = dict.fromkeys(tests, np.nan)
    row = {"background_samples": len(background.values), "background_mean": _unweighted_mean(background)}
    return row | {"background_highest": background.values.max(), "places_over": over, **tests}
