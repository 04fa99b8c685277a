"""The soil to treat: in each depth layer, and in all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from soilgrid.studies.capacity.compute.carrying_capacity import SCENARIOS
from soilgrid.studies.capacity.compute.infill import Doubt, doubts_of
from soilgrid.studies.capacity.compute.levels import Level
from soilgrid.studies.capacity.compute.open_ground import OpenGround
from soilgrid.studies.capacity.compute.outline import Outline, outline_of
from soilgrid.studies.capacity.compute.simulation import simulate_layers
from soilgrid.studies.capacity.compute.targets import UNHELD, ConcentrationLayer
from soilgrid.studies.capacity.compute.volumes import ANY, THIESSEN, Earthworks
from soilgrid.studies.capacity.inputs import Inputs, Stratum

GROUNDS = {"all": "all_m3", "open": "volume_m3", "excluded": "excluded_m3"}


@dataclass(frozen=True, eq=False)
class Treatment:
    by_class: pd.DataFrame
    totals: pd.DataFrame
    outline: Outline | None
    exceedance_checks: list[dict[str, str | float]]
    doubts: list[Doubt]
    simulated_m3: dict[str, np.ndarray]  # by ground: the volume to treat in each field
    # For a cost curve: by pollutant, the targets in use and the soil that cannot be judged; and the other levels.
    targets_mg_kg: Mapping[str, list[float]] = field(default_factory=dict)
    unassessed_m3: Mapping[str, float] = field(default_factory=dict)
    by_level: Mapping[Level, "Treatment"] = field(default_factory=dict)


def plan_treatment(
    inputs: Inputs, ground: OpenGround, stratum: Stratum, layers: list[ConcentrationLayer], levels: Sequence[Level]
) -> Treatment:
    wanted = dict.fromkeys([inputs.treat_to, UNHELD, *SCENARIOS, "screening"])
    if not inputs.capacity.risk_coefficients:
        wanted["intervention"] = None
    scenarios = [name for name in wanted if any(name in layer.targets for layer in layers)]
    has_range = any(layer.estimate.has_chances and layer.is_assessed(name) for layer in layers for name in scenarios)
    simulation = None
    if inputs.simulations and has_range:
        layers = [layer.with_chances(scenarios) for layer in layers]
        simulation = simulate_layers(layers, scenarios, inputs.area.cells, inputs.simulations, inputs.seed)
    works = Earthworks(ground, stratum, simulation)
    if stratum.has_depth:
        by_class, totals = works.tables(layers, scenarios)
    else:
        one_metre = replace(stratum, top_cm=0, bottom_cm=100)
        by_class, totals = map(as_areas, Earthworks(ground, one_metre, simulation).tables(layers, scenarios))
    simulated_m3 = _simulated_m3(inputs, works, layers)
    outline = outline_of(ground, stratum, layers, inputs.treat_to)
    layers = [layer.with_chances([inputs.treat_to]) for layer in layers]
    checks = []
    for layer in layers:
        for scenario, chances in layer.chances.items():
            checks += chances.rows(pollutant=layer.name, scenario=scenario, **stratum.columns)
    doubts = doubts_of(ground, stratum, layers, inputs.treat_to)
    treatment = Treatment(by_class, totals, outline, checks, doubts, simulated_m3)
    return _with_levels(inputs, treatment, works, layers, levels) if levels else treatment


def _simulated_m3(inputs: Inputs, works: Earthworks, layers: list[ConcentrationLayer]) -> dict[str, np.ndarray]:
    """Only with boreholes can a field run through several layers, and be added up over them."""
    by_column = works.by_field_m3(layers, inputs.treat_to) if inputs.boreholes else {}
    return {name: by_column[column] for name, column in GROUNDS.items() if by_column}


def _with_levels(
    inputs: Inputs, treatment: Treatment, works: Earthworks, layers: list[ConcentrationLayer], levels: Sequence[Level]
) -> Treatment:
    """All levels are measured on the same simulated fields, so that a curve is smooth."""
    scenario, by_level = inputs.treat_to, {}
    for level in levels:
        changed = [level.applied_to(layer, scenario) for layer in layers]
        changed = [layer for layer in changed if scenario in layer.targets]
        varied = [layer for layer in changed if layer.name == level.pollutant]
        by_level[level] = replace(
            treatment,
            totals=works.total(changed, scenario),
            exceedance_checks=[row for layer in changed for row in layer.chances[scenario].rows(scenario=scenario)],
            simulated_m3=_simulated_m3(inputs, works, changed),
            unassessed_m3={layer.name: works.unassessed_m3(layer, scenario) for layer in varied},
        )
    targeted = [layer for layer in layers if scenario in layer.targets]
    return replace(
        treatment,
        targets_mg_kg={layer.name: np.unique(layer.targets[scenario]).tolist() for layer in targeted},
        unassessed_m3={layer.name: works.unassessed_m3(layer, scenario) for layer in targeted},
        by_level=by_level,
    )


def area_column(volume_column: str) -> str:
    """
    >>> area_column("volume_m3_p05"), area_column("thiessen_m3")
    ('area_m2_p05', 'thiessen_m2')
    """
    return volume_column.replace("volume_m3", "area_m2").replace("m3", "m2")


def as_areas(table: pd.DataFrame) -> pd.DataFrame:
    """The volumes of a layer one metre thick are its areas. Its depths, volumes and masses are blanked."""
    areas = {area_column(name): table[name] for name in table.filter(like="m3")}
    return table.assign(**areas, **dict.fromkeys(table.filter(regex="m3|_cm$|^soil_t|_kg"), np.nan))


def headline_table(treatment: pd.DataFrame, scenario: str, is_all_open: bool) -> pd.DataFrame:
    """Volumes; or areas, if the depth is unknown."""
    if "all_m2" not in treatment:
        return _headline_volumes(treatment, scenario, is_all_open)
    one_metre = treatment.assign(**{name: treatment[area_column(name)] for name in treatment.filter(like="m3")})
    return as_areas(_headline_volumes(one_metre, scenario, is_all_open))


def _headline_volumes(treatment: pd.DataFrame, scenario: str, is_all_open: bool) -> pd.DataFrame:
    """Over all the depths that were assessed. A depth without a range counts with its outline."""
    depths = treatment[(treatment["scenario"] == scenario) & (treatment["pollutant"] == ANY)].dropna(subset="all_m3")
    is_ranged = depths["all_m3_p50"].notna()
    has_range = is_ranged.any() and (is_ranged | (depths["all_m3"] == 0)).all()
    rows = []
    for ground, column in list(GROUNDS.items())[: 1 if is_all_open else 3]:
        low, middle, high = (
            depths[f"{column}_{name}"].sum() if has_range else np.nan for name in ("p05", "p50", "p95")
        )
        outline_m3 = depths[column].sum(min_count=1)
        rows.append(
            {
                "ground": ground,
                "volume_m3": middle if has_range else outline_m3,
                "volume_m3_p05": low,
                "volume_m3_p95": high,
                "outline_m3": outline_m3,
                "thiessen_m3": depths[THIESSEN[column]].sum(skipna=False, min_count=1),
            }
        )
    return pd.DataFrame(rows)
