"""Groundwater against GB/T 14848, and its health risk by HJ 25.3."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from soilgrid.messages import Topic, about, listed, regarding, warn
from soilgrid.models.groundwater import DRINKING, WATER_VAPOUR, groundwater_risks
from soilgrid.standards.groundwater import gbt14848, quality_class, totals
from soilgrid.standards.limits import ON_THE_LIMIT
from soilgrid.standards.pollutants import display_name
from soilgrid.studies.capacity.compute.health import control_values
from soilgrid.studies.capacity.inputs import GroundwaterModel, HealthModel

EFFECTS = ["cr", "hq"]


@dataclass(frozen=True, eq=False)
class WaterAssessment:
    results: pd.DataFrame  # by sample and pollutant
    wells: pd.DataFrame
    control_values: pd.DataFrame  # by pollutant and effect, where the water is shallowest


@regarding(Topic.GROUNDWATER)
def assess_groundwater(water: GroundwaterModel | None, health: HealthModel) -> WaterAssessment | None:
    if water is None or water.samples is None:
        return None
    samples = water.samples
    measured = _with_totals(samples.results).join(samples.samples, on="row")
    parts = [
        _with_risks(_with_classes(rows, name, water), name, water, health)
        for name, rows in measured.groupby("pollutant")
    ]
    results = pd.concat(parts).sort_index()
    _warn_of_doubtful_results(results, water, samples.source)
    columns = [*samples.samples, "pollutant", "mg_l", "non_detect", "quality_class", "limit_mg_l", "times_limit"]
    names = [name for name in samples.pollutants if name in water.substances]
    return WaterAssessment(
        results[[*columns, "control_mg_l", *EFFECTS]], _wells(results, health), _control_table(names, water, health)
    )


def water_limit_mg_l(name: str, water: GroundwaterModel) -> float:
    return water.given_limits_mg_l.get(name) or gbt14848(name, water.quality) or np.nan


def risks_per_mg_l(name: str, depth_m: float, water: GroundwaterModel, health: HealthModel) -> pd.DataFrame:
    """By pathway; 0 by one that the study leaves out."""
    given = {**health.parameters, "Lgw": 100 * depth_m, **water.substances[name]}
    is_open = pd.Series({**dict.fromkeys(WATER_VAPOUR, health.has_vapour), DRINKING: water.is_drunk})
    return groundwater_risks(name, health.land_class, **given).mul(is_open, axis=0)


def shallowest_m(water: GroundwaterModel, health: HealthModel) -> float:
    return water.samples.samples["water_depth_m"].min() if water.samples else health.parameters["Lgw"] / 100


def _with_totals(results: pd.DataFrame) -> pd.DataFrame:
    """A total that a sample lacks is the sum of its detected parts; if none is, a non-detect at their highest limit."""
    added = []
    for total, parts in totals().items():
        has_total = results["row"].isin(results.loc[results["pollutant"] == total, "row"])
        rows = results[results["pollutant"].isin(parts) & ~has_total]
        detected = rows["mg_l"].where(rows["non_detect"] == 0).groupby(rows["row"]).sum(min_count=1)
        sums = {"mg_l": detected.fillna(rows.groupby("row")["mg_l"].max()), "non_detect": detected.isna().astype(int)}
        added += [pd.DataFrame(sums).reset_index().assign(pollutant=total, is_sum=True)] if len(rows) else []
    return pd.concat([results.assign(is_sum=False), *added]).sort_values("row", kind="stable", ignore_index=True)


def _with_classes(rows: pd.DataFrame, name: str, water: GroundwaterModel) -> pd.DataFrame:
    """A non-detect is of class I, unless its limit is too high to tell whether it meets the standard."""
    mg_l, is_detected, limit = rows["mg_l"], rows["non_detect"] == 0, water_limit_mg_l(name, water)
    classes = np.full(len(rows), np.nan)
    if standard := gbt14848(name, water.quality):
        can_tell = ~(mg_l > standard * ON_THE_LIMIT)
        classes = np.where(is_detected, quality_class(name, mg_l.to_numpy()), np.where(can_tell, 1, np.nan))
    return rows.assign(quality_class=classes, limit_mg_l=limit, times_limit=mg_l.where(is_detected) / limit)


def _with_risks(rows: pd.DataFrame, name: str, water: GroundwaterModel, health: HealthModel) -> pd.DataFrame:
    """Only a detection has a risk, and a sum has none beside those of its parts."""
    if name not in water.substances:
        return rows.assign(control_mg_l=np.nan, cr=np.nan, hq=np.nan)
    depths_m = rows["water_depth_m"]
    by_depth = pd.DataFrame(
        {depth: risks_per_mg_l(name, depth, water, health).sum(min_count=1) for depth in depths_m.unique()}
    )
    control_mg_l = by_depth.apply(lambda risk: control_values(health, risk).min())
    mg_l = rows["mg_l"].where((rows["non_detect"] == 0) & ~rows["is_sum"])
    risks = {effect: mg_l * depths_m.map(by_depth.loc[effect]) for effect in EFFECTS}
    return rows.assign(control_mg_l=depths_m.map(control_mg_l), **risks)


def _warn_of_doubtful_results(results: pd.DataFrame, water: GroundwaterModel, source: str) -> None:
    def names(chosen: pd.Series) -> str:
        return listed(map(display_name, results.loc[chosen, "pollutant"].unique()), 30)

    mg_l, is_detected = results["mg_l"], results["non_detect"] == 0
    if blind := names(~is_detected & (mg_l > results["limit_mg_l"].fillna(results["control_mg_l"]) * ON_THE_LIMIT)):
        warn(
            about(
                source,
                "some detection limits of {names} are above what the water may hold, so those results prove nothing.",
                names=blind,
            )
        )
    if unstated := names(mg_l.isna()):
        warn(about(source, "some non-detects of {names} state no limit, and are taken as clean.", names=unstated))
    solubility = results["pollutant"].map({name: given.get("S", np.nan) for name, given in water.substances.items()})
    if insoluble := names(is_detected & (mg_l > solubility.astype(float))):
        warn(
            about(
                source,
                "some results of {names} are more than water can dissolve. Check the unit; or there is free product, "
                "which the model does not describe.",
                names=insoluble,
            )
        )


def _wells(results: pd.DataFrame, health: HealthModel) -> pd.DataFrame:
    """The worst of each well's samples. Risks are those of one pollutant, as the acceptable ones are."""
    is_over = results["times_limit"] > ON_THE_LIMIT
    is_risky = (results["cr"] > health.parameters["ACR"]) | (results["hq"] > health.parameters["AHQ"])
    wells = results.groupby("well", sort=False).agg(
        x=("x", "first"),
        y=("y", "first"),
        samples=("row", "nunique"),
        water_depth_m=("water_depth_m", "min"),
        quality_class=("quality_class", "max"),
        times_limit=("times_limit", "max"),
        cr_max=("cr", "max"),
        hq_max=("hq", "max"),
    )
    for column, chosen in (("over_limit", is_over), ("over_risk", is_risky)):
        names = results[chosen].groupby("well")["pollutant"].agg(lambda names: "; ".join(names.unique()))
        wells[column] = names.astype(object).reindex(wells.index, fill_value="")
    return wells.reset_index()


def _control_table(names: list[str], water: GroundwaterModel, health: HealthModel) -> pd.DataFrame:
    depth_m, rows = shallowest_m(water, health), []
    for name in names:
        risks = risks_per_mg_l(name, depth_m, water, health)
        total = risks.sum()
        for effect, value in control_values(health, total).dropna().items():
            row = {"pollutant": name, "effect": effect, "water_depth_m": depth_m, "per_mg_l": total[effect]}
            row |= {"control_mg_l": value, "limit_mg_l": water_limit_mg_l(name, water)}
            rows.append(row | dict((risks[effect] / total[effect]).add_suffix("_share")))
    return pd.DataFrame(rows, columns=None if rows else ["pollutant", "effect", "per_mg_l", "control_mg_l"])
