"""The zoning guideline for parcels: risk (4.3.1), net benefit, and the four zones (4.4)."""

from collections.abc import Mapping
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from soilgrid.messages import tr
from soilgrid.studies.shared.area import Progress
from soilgrid.studies.sites.compute.net_benefit import Appraisal, appraise
from soilgrid.studies.sites.compute.risk import Ranges, assess_risk
from soilgrid.studies.sites.compute.splits import Split, split
from soilgrid.studies.sites.inputs import Inputs, Parcels


@dataclass(frozen=True, eq=False)
class Results:
    ranking: pd.DataFrame  # in the order of action, by the index of each parcel
    ranges: Ranges
    appraisal: Appraisal
    splits: Mapping[str, Split]  # of risk and net_benefit_cny


def compute(inputs: Inputs, progress: Progress) -> Results:
    progress(tr("Risk"), 0.15)
    risk, ranges = assess_risk(inputs.parcels, inputs.indicators, inputs.options)
    progress(tr("Benefits"), 0.4)
    appraisal = appraise(inputs)
    best = _best_plans(appraisal.plans)
    table = pd.concat([best[["name", "plan"]], risk, best.drop(columns=["name", "plan"])], axis=1)
    if inputs.administrative_units is not None:
        table.insert(1, "unit", _unit_names(inputs.parcels, inputs.administrative_units))
    splits = {name: split(table, name, inputs.options) for name in ("risk", "net_benefit_cny")}
    ranking = _zoned(table, splits["risk"].threshold, splits["net_benefit_cny"].threshold)
    return Results(ranking, ranges, appraisal, splits)


def _best_plans(plans: pd.DataFrame) -> pd.DataFrame:
    by_benefit = plans.sort_values("net_benefit_cny", ascending=False, kind="stable")
    return by_benefit.drop_duplicates("parcel").set_index("parcel").sort_index()


def _unit_names(parcels: Parcels, units: gpd.GeoDataFrame) -> pd.Series:
    points = gpd.GeoDataFrame(geometry=shapely.point_on_surface(parcels.shapes), crs=parcels.crs)
    return gpd.sjoin(points, units, how="left")["name"].groupby(level=0).first().fillna("")


def _zoned(table: pd.DataFrame, risk_threshold: float, benefit_threshold_cny: float) -> pd.DataFrame:
    """In the order of action: by zone; within one, by risk where that is high, and else by benefit."""
    risk, benefit_cny = table["risk"], table["net_benefit_cny"]
    is_risky, is_rewarding = risk > risk_threshold, benefit_cny > benefit_threshold_cny
    is_known = risk.notna() & benefit_cny.notna() & pd.notna([risk_threshold, benefit_threshold_cny]).all()
    zone_class = (4.0 - is_risky - 2 * is_rewarding).where(is_known)
    urgency = risk.where(is_risky | ~is_known, benefit_cny)
    ranking = table.assign(zone_class=zone_class).iloc[np.lexsort([-benefit_cny, -urgency, zone_class])]
    ranking.insert(0, "rank", np.arange(1, len(ranking) + 1))
    return ranking
