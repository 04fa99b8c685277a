"""Results for each sample: its indices and risks, and the statistics of them all."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from soilgrid.inputs.tables import ID_NAME
from soilgrid.messages import about, warn
from soilgrid.models.indices import HAKANSON_RI_LIMITS, describe, ecological_risk, geo_accumulation, nemerow
from soilgrid.standards.pollutants import name_key, toxic_response
from soilgrid.workflows.capacity.criteria import LIMITS, Criteria
from soilgrid.workflows.capacity.depths import Stratum
from soilgrid.workflows.capacity.health import HealthRisk
from soilgrid.workflows.concentrations import Pollution

PLACE = ["sample", "x", "y", "top_cm", "bottom_cm"]


def _names(pollution: Pollution, id_column: str | None) -> np.ndarray:
    table = pollution.table
    assert table is not None
    named = table.find(
        [id_column] if id_column else [name for name in table.columns if ID_NAME.fullmatch(name_key(name))], "id"
    )
    return table.texts(named).to_numpy() if named else table.row_labels().to_numpy()


def sample_results(
    pollution: Pollution, criteria: Criteria, health: HealthRisk, stratum: Stratum, ph: np.ndarray, below: np.ndarray
) -> pd.DataFrame:
    """A row for each sample of a depth layer and each pollutant.

    `ph` is that of the cells; `below` marks the samples under the top layer.
    """
    cells, rows = pollution.survey.cells, stratum.rows
    xy = pollution.xy[rows]
    cell = cells.locate(*xy.T)

    def under(layer: np.ndarray, outside: Any) -> np.ndarray:
        return np.repeat(layer, len(cell)) if len(layer) == 1 else np.where(cell >= 0, layer[cell], outside)

    own_ph = under(ph, np.nan) if criteria.sample_ph is None else criteria.sample_ph[rows]
    own_ph, land_type = np.where(np.isnan(own_ph), under(ph, np.nan), own_ph), under(criteria.land_type, "other")
    place = {
        "row": np.flatnonzero(rows),
        "sample": _names(pollution, criteria.study.samples.id)[rows],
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
            value = criteria.limit(name, limit, own_ph, land_type)
            part[limit] = np.nan if value is None else value
        if blind := int((measured.limit_mg_kg[rows] > part["screening"]).sum()):
            warn(
                about(
                    name,
                    f"{blind} non-detects have a limit above the screening value, "
                    "so they cannot show that the soil is clean, and may count as exceedances.",
                    f"{blind} 个未检出样品的检出限高于筛选值，不能说明土壤达标，且可能被计为超标。",
                )
            )
        response = criteria.keys[name].toxicity_weight or toxic_response(name) or np.nan
        part["single_factor"], part["geo_accumulation"] = mg_kg / part["screening"], geo_accumulation(mg_kg, background)
        part["hakanson_er"] = ecological_risk(mg_kg, background, response)
        per_mg_kg: Mapping[str, float] = {"hq": np.nan, "cr": np.nan}
        if name in health.risks:
            alone = not np.isfinite(measured.mg_kg[below]).any()
            per_mg_kg = health.per_mg_kg(name, surface=stratum.is_first, subsurface=alone or not stratum.is_first)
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
        for limit in LIMITS:  # 1e-12: a value on the limit must not pass it through a change of unit
            row[f"over_{limit}_share"] = (
                (group["mg_kg"] > group[limit] * (1 + 1e-12)).astype(float).where(group[limit].notna()).mean()
            )
        rows.append(row)
    return pd.DataFrame(rows)
