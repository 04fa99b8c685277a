"""Results for each sample: its indices and risks, and the statistics of them all."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from soilgrid.models.indices import HAKANSON_RI_LIMITS, describe, ecological_risk, geo_accumulation, nemerow
from soilgrid.standards.limits import LIMITS, ON_THE_LIMIT
from soilgrid.studies.capacity.compute.conditions import Conditions
from soilgrid.studies.capacity.compute.health import per_mg_kg
from soilgrid.studies.capacity.inputs import Boreholes, Inputs

PLACE = ["sample", "x", "y", "top_cm", "bottom_cm"]


@dataclass(frozen=True, eq=False)
class SampleTables:
    results: pd.DataFrame
    statistics: pd.DataFrame
    indices: pd.DataFrame


def assess_samples(inputs: Inputs, by_depth: Iterable[Conditions]) -> SampleTables:
    results = pd.concat([_results(inputs, conditions) for conditions in by_depth], ignore_index=True)
    return SampleTables(results.drop(columns="row"), _statistics(results), _indices(results, inputs.boreholes))


def _results(inputs: Inputs, conditions: Conditions) -> pd.DataFrame:
    """A row for each sample of a depth layer and each pollutant."""
    pollution, criteria, cells, stratum = inputs.pollution, inputs.criteria, inputs.area.cells, conditions.stratum
    rows, xy = stratum.rows, pollution.xy[stratum.rows]
    is_deep = np.any([other.rows & (not other.is_first) for other in inputs.strata], axis=0)
    ph = np.append(conditions.ph, np.nan)[cells.locate(*xy.T)]  # none outside the cells
    if conditions.sample_ph is not None:
        ph = np.where(np.isnan(conditions.sample_ph[rows]), ph, conditions.sample_ph[rows])
    uses = conditions.land_use.commonest[cells.nearest(xy)]
    place = {"row": np.flatnonzero(rows), "sample": pollution.sample_names[rows], "x": xy[:, 0], "y": xy[:, 1]}
    parts = []
    for name, measured in pollution.measured.items():
        mg_kg, background = measured.mg_kg[rows], criteria.background_mg_kg[name]
        part = pd.DataFrame({**place, **stratum.columns, "pollutant": name, "mg_kg": mg_kg})
        part["non_detect"] = np.isfinite(measured.limit_mg_kg[rows]).astype(int)
        for limit in LIMITS:
            value = criteria.limit(name, limit, ph, uses)
            part[limit] = np.nan if value is None else value
        part["single_factor"], part["geo_accumulation"] = mg_kg / part["screening"], geo_accumulation(mg_kg, background)
        part["hakanson_er"] = ecological_risk(mg_kg, background, inputs.toxic_responses[name])
        risk: Mapping[str, float] = {"hq": np.nan, "cr": np.nan}
        if name in inputs.health.risks:
            alone = not np.isfinite(measured.mg_kg[is_deep]).any()
            risk = per_mg_kg(inputs, name, stratum, subsurface=alone or not stratum.is_first)
        parts.append(part.assign(hq=mg_kg * risk["hq"], cr=mg_kg * risk["cr"]).dropna(subset="mg_kg"))
    return pd.concat(parts, ignore_index=True)


def _each_sample_once(results: pd.DataFrame, boreholes: Boreholes) -> pd.DataFrame:
    """At its own depths, with the worst of the layers that it reaches into."""
    worst = results.groupby(["row", "pollutant"], as_index=False, sort=False).max()
    rows = worst["row"].to_numpy(int)
    return worst.assign(top_cm=boreholes.top_cm[rows], bottom_cm=boreholes.bottom_cm[rows])


def _indices(results: pd.DataFrame, boreholes: Boreholes | None) -> pd.DataFrame:
    """A row for each sample, over the pollutants that it has a value of."""
    if boreholes:
        results = _each_sample_once(results, boreholes)
    groups = results.groupby("row")
    table = groups[PLACE].first()
    table["nemerow"] = nemerow(results.pivot(index="row", columns="pollutant", values="single_factor"))
    table[["hakanson_ri", "hq", "cr"]] = groups[["hakanson_er", "hq", "cr"]].sum(min_count=1)
    level = 1 + np.searchsorted(HAKANSON_RI_LIMITS, table["hakanson_ri"], "right")
    return table.assign(hakanson_class=np.where(table["hakanson_ri"].isna(), np.nan, level)).reset_index(drop=True)


def _statistics(results: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for (name, top_cm, bottom_cm), group in results.groupby(
        ["pollutant", "top_cm", "bottom_cm"], sort=False, dropna=False
    ):
        row = {"pollutant": name, "top_cm": top_cm, "bottom_cm": bottom_cm, **describe(group["mg_kg"].to_numpy())}
        row["non_detect_share"] = group["non_detect"].mean()
        for limit in LIMITS:
            is_over = group["mg_kg"] > group[limit] * ON_THE_LIMIT
            row[f"over_{limit}_share"] = is_over.astype(float).where(group[limit].notna()).mean()
        rows.append(row)
    return pd.DataFrame(rows)
