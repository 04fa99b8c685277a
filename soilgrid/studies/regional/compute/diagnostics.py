"""Whether the zones are about the soil."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from soilgrid.studies.regional.compute.zoning import NO_SOIL, Zoning
from soilgrid.studies.regional.reference_scale import INDEX_PREFIX

NEARLY_NONE = 0.02  # of vulnerability
BULK, SQUEEZED = 0.99, 0.25  # a few cells set a range if the bulk of them lies in this lowest part of it


@dataclass(frozen=True)
class Diagnostics:
    zero_vulnerability_share: float  # of the cells
    ranges_set_by_few: list[str]  # layers
    changed_without_concentrations_share: float  # of the area above the lowest zone


def diagnose(zoning: Zoning) -> Diagnostics:
    layers, others, area_km2 = zoning.layers, zoning.other_zonings, zoning.indicators.area.cells.area_km2
    mapped = layers["risk_class"]
    empty_share = float(np.mean(layers["vulnerability"][mapped > 0] < NEARLY_NONE))
    weighted = dict.fromkeys(term["layer"] for term in zoning.risk.terms if term["layer"] and term["weight"])
    ranged = [name for name in weighted if not name.startswith(INDEX_PREFIX)]  # no cell sets the range of an index
    squeezed = [name for name in ranged if _is_set_by_few(layers[name], zoning.risk.ranges[name])]
    changed_share = np.nan
    if NO_SOIL in others:
        raised = (mapped > 1) | (others[NO_SOIL] > 1)
        changed_share = area_km2[raised & (mapped != others[NO_SOIL])].sum() / (area_km2[raised].sum() or np.nan)
    return Diagnostics(empty_share, squeezed, changed_share)


def _is_set_by_few(values: np.ndarray, limits: tuple[float, float]) -> bool:
    """Not so for a layer of yes and no, or when the range is another run's and no cell here reaches its top."""
    low, high = limits
    if np.isin(values[np.isfinite(values)], limits).all() or np.nanmax(values) < high:
        return False
    return bool(np.nanquantile(values, BULK, method="lower") < low + SQUEEZED * (high - low))


def scales_table(zoning: Zoning) -> pd.DataFrame:
    mapped, area_km2 = zoning.layers["risk_class"], zoning.indicators.area.cells.area_km2
    exceeds = zoning.indicators.judged.compliance.levels > 1
    rows = [
        {
            "scale": name,
            "changed_km2": area_km2[(classes != mapped) & (mapped > 0)].sum(),
            "control_km2": area_km2[classes == zoning.risk_classes].sum(),
            "protected_exceeding_km2": area_km2[(classes == 1) & exceeds].sum(),
        }
        for name, classes in {zoning.risk.scale: mapped, **zoning.other_zonings}.items()
    ]
    table = pd.DataFrame(rows)
    table.insert(2, "area_share", table["changed_km2"] / area_km2[mapped > 0].sum())
    return table
