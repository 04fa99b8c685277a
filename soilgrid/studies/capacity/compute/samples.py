"""Results for each sample: its indices and risks, and the statistics of them all."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from soilgrid.geostats.thiessen import ON_THE_LIMIT
from soilgrid.models.indices import HAKANSON_RI_LIMITS, describe, ecological_risk, geo_accumulation, nemerow
from soilgrid.standards.limits import LIMITS
from soilgrid.standards.pollutants import toxic_response
from soilgrid.studies.capacity.compute.health import HealthRisk
from soilgrid.studies.capacity.read.criteria import Criteria
from soilgrid.studies.capacity.read.depths import Stratum
from soilgrid.studies.shared.legacy_concentrations import Pollution

PLACE = ["sample", "x", "y", "top_cm", "bottom_cm"]


def sample_results(
    pollution: Pollution, criteria: Criteria, health: HealthRisk, stratum: Stratum, ph: np.ndarray, below: np.ndarray
) -> pd.DataFrame:
    """A row for each sample of a depth layer and each pollutant.

    `ph` is that of the cells; `below` marks the samples under the top layer.
    """
    cells, rows = pollution.reader.cells, stratum.rows
    xy = pollution.xy[rows]
    cell_ph = np.append(ph, np.nan)[cells.locate(*xy.T)]  # none outside the cells
    own_ph = cell_ph if criteria.sample_ph is None else criteria.sample_ph[rows]
    own_ph, uses = np.where(np.isnan(own_ph), cell_ph, own_ph), criteria.uses[cells.nearest(xy)]
    place = {
        "row": np.flatnonzero(rows),
        "sample": pollution.sample_names[rows],
        "x": xy[:, 0],
        "y": xy[:, 1],
    }
    parts = []
    for name, measured in pollution.measured.items():
        mg_kg, background = measured.mg_kg[rows], criteria.background[name]
        part = pd.DataFrame(
            place | {"top_cm": stratum.top_cm, "bottom_cm": stratum.bottom_cm, "pollutant": name, "mg_kg": mg_kg}
        )
        part["non_detect"] = np.isfinite(measured.limit_mg_kg[rows]).astype(int)
        for limit in LIMITS:
            value = criteria.limit(name, limit, own_ph, uses)
            part[limit] = np.nan if value is None else value
        response = criteria.keys[name].toxicity_weight or toxic_response(name) or np.nan
        part["single_factor"], part["geo_accumulation"] = mg_kg / part["screening"], geo_accumulation(mg_kg, background)
        part["hakanson_er"] = ecological_risk(mg_kg, background, response)
        per_mg_kg: Mapping[str, float] = {"hq": np.nan, "cr": np.nan}
        if name in health.risks:
            alone = not np.isfinite(measured.mg_kg[below]).any()
            per_mg_kg = health.per_mg_kg(name, stratum, subsurface=alone or not stratum.is_first)
        parts.append(part.assign(hq=mg_kg * per_mg_kg["hq"], cr=mg_kg * per_mg_kg["cr"]).dropna(subset="mg_kg"))
    return pd.concat(parts, ignore_index=True)


def sample_indices(results: pd.DataFrame) -> pd.DataFrame:
    """A row for each sample, over the pollutants that it has a value of."""
    groups = results.groupby("row")
    table = groups[PLACE].first()
    table["nemerow"] = nemerow(results.pivot(index="row", columns="pollutant", values="single_factor"))
    table[["hakanson_ri", "hq", "cr"]] = groups[["hakanson_er", "hq", "cr"]].sum(min_count=1)
    level = 1 + np.searchsorted(HAKANSON_RI_LIMITS, table["hakanson_ri"], "right")
    return table.assign(hakanson_class=np.where(table["hakanson_ri"].isna(), np.nan, level)).reset_index(drop=True)


def statistics(results: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for (name, top_cm, bottom_cm), group in results.groupby(["pollutant", "top_cm", "bottom_cm"], sort=False):
        row = {"pollutant": name, "top_cm": top_cm, "bottom_cm": bottom_cm, **describe(group["mg_kg"].to_numpy())}
        row["non_detect_share"] = group["non_detect"].mean()
        for limit in LIMITS:
            is_over = group["mg_kg"] > group[limit] * ON_THE_LIMIT
            row[f"over_{limit}_share"] = is_over.astype(float).where(group[limit].notna()).mean()
        rows.append(row)
    return pd.DataFrame(rows)
