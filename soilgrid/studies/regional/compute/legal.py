"""A regional study's soil against the standards, and its chance of exceeding."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from soilgrid.messages import about, listed, note
from soilgrid.standards.land_uses import FARM_USES
from soilgrid.standards.limits import LIMITS
from soilgrid.standards.pollutants import layer_suffix
from soilgrid.studies.regional.inputs import Inputs
from soilgrid.studies.shared.area import Layers
from soilgrid.studies.shared.compute.compliance import (
    UNNAMED,
    Compliance,
    Layer,
    judge,
    of_one_kind,
    strictest,
    use_shares,
)
from soilgrid.studies.shared.compute.estimates import Estimate
from soilgrid.studies.shared.compute.land_cover import covered_in_km2
from soilgrid.studies.shared.compute.soil_properties import ph_by_cell


@dataclass(frozen=True, eq=False)
class Judged:
    compliance: Compliance
    limits: Mapping[str, tuple[np.ndarray, np.ndarray]]  # screening and intervention values by cell, by layer suffix
    checks: pd.DataFrame  # of the chances, against the samples

    @property
    def lacking_screening(self) -> set[str]:
        """In some cell."""
        return {suffix for suffix, (screening, _) in self.limits.items() if np.isnan(screening).any()}

    def within(self, index: np.ndarray, outline: shapely.Geometry) -> "Judged":
        limits = {suffix: (screening[index], severe[index]) for suffix, (screening, severe) in self.limits.items()}
        return Judged(self.compliance.within(index, outline), limits, self.checks)


def judge_soil(inputs: Inputs, estimates: Mapping[str, Estimate], indicators: Layers) -> tuple[Judged, Layers]:
    """With the layers of pH and of the chances."""
    standards, acidity, cells = inputs.legal_values.standards, inputs.legal_values.acidity, inputs.area.cells
    shares, topsoil, layers = _use_shares(inputs, indicators), Layer(estimates, np.full(len(cells), np.nan)), {}
    if acidity and len(shares.filter(FARM_USES).columns):
        topsoil = Layer(estimates, ph_by_cell(acidity, inputs.pollution.xy, cells), acidity.by_sample)
        if not np.isnan(topsoil.cell_ph).all():
            layers["ph"] = topsoil.cell_ph
        if borrowed := listed(name for name in estimates if standards.is_borrowed(name)):
            note(
                about(
                    borrowed,
                    "GB 15618 has no value, so farmland is held against class 1 of GB 36600 as a reference.",
                )
            )
    limits, checks = {}, []
    for name, estimate in estimates.items():
        limits[layer_suffix(name)] = by_cell = strictest(standards, shares, name, topsoil.cell_ph)
        if not estimate.has_chances:
            note(about(name, "its chance of exceeding is not assessed."))
            continue
        values = {str(limit): mg_kg for limit, mg_kg in zip(LIMITS, by_cell, strict=True) if np.isfinite(mg_kg).any()}
        unordered = {limit: estimate.chances(mg_kg, limit) for limit, mg_kg in values.items()}
        for limit, chances in estimate.in_order(values, unordered).items():
            prefix = "exceedance" if limit == "screening" else "exceedance_intervention"
            layers[f"{prefix}_{layer_suffix(name)}"] = chances.by_cell
            checks += chances.rows(pollutant=name, scenario=limit)
    compliance = judge(standards, shares, [topsoil], inputs.pollution.sample_names, cells)
    return Judged(compliance, limits, pd.DataFrame(checks)), layers


def _use_shares(inputs: Inputs, indicators: Layers) -> pd.DataFrame:
    options, area, geography = inputs.legal_values.options, inputs.area, inputs.geography
    if options.name == "GB36600":
        return use_shares(area, None, None, UNNAMED[options.name])
    inside_km2 = None
    if farmland := geography.coverages.get("farmland_km2"):
        inside_km2, cut = indicators["farmland_km2"].copy(), area.cut_cells
        inside_km2[cut.index] = covered_in_km2(farmland, cut) if len(cut) else []
    shares = use_shares(area, geography.land_cover, inside_km2, UNNAMED[options.name])
    if options.name == "GB15618":
        shares = of_one_kind(shares, "other", among=("built", "other"))
    return of_one_kind(shares, options.land_type)
