"""The site's volume to treat, and its cost, as the clean-up level of one pollutant changes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from soilgrid.studies.capacity.compute.boreholes.totals import over_whole_fields
from soilgrid.studies.capacity.compute.levels import Level
from soilgrid.studies.capacity.compute.open_ground import OpenGround
from soilgrid.studies.capacity.compute.treatment import Treatment, headline_table
from soilgrid.studies.capacity.inputs import Costs, Inputs

IN_USE = "in_use"
VOLUMES = ["volume_m3", "volume_m3_p05", "volume_m3_p95", "outline_m3", "thiessen_m3"]


def cost_curves(
    inputs: Inputs, levels: Sequence[Level], depths: Sequence[Treatment], ground: OpenGround, *, is_3d: bool
) -> pd.DataFrame | None:
    """A row for each level, and for each pollutant one at the targets in use, which is the headline."""
    costs, scenario = inputs.costs, inputs.treat_to
    if costs is None or not levels:
        return None

    def row(pollutant: str, mg_kg: float, basis: str, treatments: Sequence[Treatment]) -> dict[str, str | float]:
        headline = headline_table(pd.concat([treatment.totals for treatment in treatments]), scenario, True)
        if is_3d:
            headline = over_whole_fields(headline, treatments, scenario)
        unassessed_m3 = sum(treatment.unassessed_m3.get(pollutant, 0) for treatment in treatments)
        volumes = headline.loc[0, VOLUMES].to_dict()
        return {"pollutant": pollutant, "basis": basis, "target": mg_kg, **volumes, "unassessed_m3": unassessed_m3}

    curves = []
    for name in dict.fromkeys(level.pollutant for level in levels):
        rows = [row(name, _target_in_use(name, depths), IN_USE, depths)]
        for level in levels:
            if level.pollutant == name:
                rows.append(row(name, level.mg_kg, level.basis, [depth.by_level[level] for depth in depths]))
        curve = _as_the_headline(pd.DataFrame(rows))
        curves.append(_falling(curve.sort_values("target", kind="stable", ignore_index=True)))
    return _with_costs(pd.concat(curves, ignore_index=True), costs, ground)


def _as_the_headline(curve: pd.DataFrame) -> pd.DataFrame:
    """If the first row has only its outline, so have all: a step to simulated volumes would pass for a saving."""
    if pd.notna(curve.at[0, "volume_m3_p05"]):
        return curve
    return curve.assign(volume_m3=curve["outline_m3"], volume_m3_p05=np.nan, volume_m3_p95=np.nan)


def _target_in_use(name: str, depths: Sequence[Treatment]) -> float:
    """NaN if it differs among the cells or the depths."""
    targets = {target for depth in depths for target in depth.targets_mg_kg.get(name, ())}
    return targets.pop() if len(targets) == 1 else np.nan


def _falling(curve: pd.DataFrame) -> pd.DataFrame:
    """A stricter level cannot need less soil treated, though corrections and detection limits can make it seem so.

    The row in use stays as it is, and the others give way.
    """
    placed = curve.dropna(subset="target")
    anchor = next(iter(placed.index[placed["basis"] == IN_USE]), placed.index[-1])
    stricter, looser = placed.loc[anchor::-1, VOLUMES].cummax(), placed.loc[anchor:, VOLUMES].cummin()
    curve = curve.copy()
    curve.loc[stricter.index, VOLUMES], curve.loc[looser.index, VOLUMES] = stricter, looser
    return curve


def _with_costs(curves: pd.DataFrame, costs: Costs, ground: OpenGround) -> pd.DataFrame:
    """The low end takes the low price with the low volume, and the high end both high."""
    if np.isnan(costs.low_cny):
        return curves
    units_per_m3 = np.average(ground.density, weights=ground.area.cells.area_km2) if costs.is_per_tonne else 1

    def cost_cny(price_cny: float, volume_m3: pd.Series) -> pd.Series:
        return price_cny * units_per_m3 * volume_m3 + costs.fixed_cny * (volume_m3 > 0)

    middle_m3, low_m3, high_m3 = (curves[name] for name in VOLUMES[:3])
    if costs.low_cny < costs.high_cny:
        low_m3, high_m3 = low_m3.fillna(middle_m3), high_m3.fillna(middle_m3)
    return curves.assign(
        cost_cny=cost_cny((costs.low_cny + costs.high_cny) / 2, middle_m3),
        cost_cny_low=cost_cny(costs.low_cny, low_m3),
        cost_cny_high=cost_cny(costs.high_cny, high_m3),
    )
