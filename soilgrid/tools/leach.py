"""One soil column, from a column file or a HYDRUS-1D project."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import field_validator

from soilgrid.inputs.programs.hydrus.project import load_hydrus
from soilgrid.inputs.source import OneOrMore, Section, key
from soilgrid.inputs.study_file import read_toml
from soilgrid.inputs.tables.files import load_table
from soilgrid.inputs.units import Units, factor, split_header
from soilgrid.inputs.validation import validate
from soilgrid.inputs.weather.daily import WeatherSource, load_weather, read_days
from soilgrid.messages import Words, concerning, problem, tr
from soilgrid.models.column import Column, Leaching, Solute, Weather, leach
from soilgrid.models.column.transport import dissolved
from soilgrid.outputs.contents import Chart
from soilgrid.outputs.figures import column_charts
from soilgrid.studies.shared.schema import NumberOrColumn, Weight
from soilgrid.studies.shared.soil_column import RootKeys, SoilLayer, Sorption, in_order

MG_L = {"mg/l": 1, "g/m3": 1, "μg/ml": 1, "ppm": 1, "μg/l": 1e-3, "ppb": 1e-3, "ng/l": 1e-6, "g/l": 1e3}
UG_CM2_D = {"μg/cm2/d": 1, "mg/m2/d": 0.1, "μg/m2/d": 1e-4, "g/m2/d": 100}
PROFILES = 10


class ColumnKeys(Section):
    layers: list[SoilLayer] = key(..., "The soil layers, from the top down.")
    weather: WeatherSource | None = key(None, "A table of daily rain, and evaporation or temperature.", "weather.csv")
    flux_cm_d: float | None = key(None, "Or a constant flux at the top, downward.", 0.1)
    days: int | None = key(None, "How long to run. Weather is repeated if it is shorter.", 3650, gt=0, le=100_000)
    bottom: Literal["free_drainage", "water_table"] = key("free_drainage", "Or water_table.")
    initial_head_cm: float | None = key(
        None, "-100 if left out; above a water table, the water is at rest.", le=0, ge=-1e6
    )
    driest_cm: float = key(-15_000, "The driest head at the surface.", lt=0, ge=-1e6)
    spacing_cm: float | None = key(None, "Of the nodes; from 0.5 at the top to 2 if left out.", ge=0.05, le=10)
    roots: RootKeys | None = key(None, "Water uptake by plants.")

    _in_order = field_validator("layers")(lambda layers: in_order(layers))


class Initial(Section):
    bottom_cm: float = key(..., "From the interval above down to here.", gt=0)
    dissolved: Weight | None = key(None, "In mg/L.")
    total_mg_kg: Weight | None = key(None, "Or all that the soil holds.")


class SoluteKeys(Sorption):
    name: str = key("solute", "Starts the names of its columns. A metal's symbol lets Kd come from pH.")
    initial: list[Initial] = key([], "Concentrations at the start, from the top down.")
    rain_concentration: NumberOrColumn = key(0, "In mg/L: a number, or a column of the weather.")
    deposition_ug_cm2_d: NumberOrColumn = key(0, "Enters whether it rains or not; a number or a column.")
    input_days: int | None = key(None, "Both inputs stop after this many days.", ge=0)


class ColumnFile(Section):
    column: ColumnKeys = key(..., "The soil and its weather.")
    solute: OneOrMore[SoluteKeys] = key([], "What the water carries. Repeat it for each solute.")


@dataclass(frozen=True, eq=False)
class Leached:
    result: Leaching
    names: list[str]
    daily: pd.DataFrame
    profiles: pd.DataFrame
    charts: dict[str, Chart]


def _weather(keys: ColumnKeys) -> tuple[Weather, int]:
    """With the number of days in its file."""
    if (keys.weather is None) == (keys.flux_cm_d is None) or not (keys.weather or keys.days):
        raise problem("[column]", "give either weather, or flux_cm_d and days.")
    flux = keys.flux_cm_d or 0
    rows = load_weather(keys.weather).to_numpy() if keys.weather else np.array([[max(flux, 0), max(-flux, 0)]])
    rain, demand = np.resize(rows, (keys.days or len(rows), 2)).T
    share = keys.roots.share if keys.roots else 0
    return Weather(rain, demand * (1 - share), demand * share), len(rows)


def _series(
    given: float | str, units: Units, keys: ColumnKeys, solute: SoluteKeys, file_days: int, days: int
) -> np.ndarray:
    values = np.array([given])
    if isinstance(given, str):
        if keys.weather is None:
            raise problem(solute.name, "there is no weather to hold the column {given}. Give a number.", given=given)
        table = load_table(keys.weather)
        values = table.numbers(column := table.column(given, "[solute]"))
        table.refuse(~(values >= 0), column, tr("is not a number of 0 or more. Fill it in."))
        if unit := split_header(column)[1]:
            values = values * factor(unit, units, f"{table.place}, {column}")
        dates = read_days(table, keys.weather)
        if not (len(dates) == dates.nunique() == file_days and dates.is_monotonic_increasing):
            raise problem(table.place, "to use {column}, give one row for each day, in order.", column=column)
    return np.resize(values, days) * (np.arange(days) < (days if solute.input_days is None else solute.input_days))


def _initial(solute: SoluteKeys, column: Column, properties: dict[str, Any]) -> np.ndarray:
    """A slice that an interval only partly fills gets that part of the mass."""
    water = np.array(
        [column.soils[index].water_content(head) for index, head in zip(column.layer, column.head_cm, strict=True)]
    )
    density, exponent = np.array(properties["bulk_density"]), solute.freundlich_exponent
    sorption, mass, filled = density * properties["kd_l_kg"], np.zeros(len(water)), np.zeros(len(water))
    for interval in solute.initial:
        share, c = column.share_above(interval.bottom_cm) - filled, interval.dissolved or 0
        if (
            (interval.dissolved is None) == (interval.total_mg_kg is None)
            or (share < 0).any()
            or (interval.total_mg_kg and not density.all())
        ):
            raise problem(
                solute.name,
                "list initial from the top down, each with either dissolved or total_mg_kg; the second needs "
                "bulk_density.",
            )
        mass += share * (water * c + sorption * c**exponent + density * (interval.total_mg_kg or 0))
        filled += share
    return np.array([dissolved(*parts, float(exponent)) for parts in zip(mass, water, sorption, strict=True)])


def _from_file(path: Path) -> tuple[Column, Weather, dict[str, Solute]]:
    file = validate(ColumnFile, read_toml(path), path.name, path.parent)
    keys, on_water = file.column, file.column.bottom == "water_table"
    column = Column.layered(
        [(layer.soil(), layer.bottom_cm) for layer in keys.layers],
        -100 if keys.initial_head_cm is None and not on_water else keys.initial_head_cm,
        spacing_cm=keys.spacing_cm,
        bottom_head_cm=0.0 if on_water else None,
        driest_cm=keys.driest_cm,
        **(keys.roots.options() if keys.roots else {}),
    )
    (weather, file_days), solutes = _weather(keys), {}
    for solute_keys in file.solute:
        if solute_keys.name in solutes:
            raise problem(path.name, "two solutes are called {name}. Give each a name.", name=solute_keys.name)
        properties = solute_keys.properties(solute_keys.name, keys.layers, column)
        rain, deposition = (
            _series(given, units, keys, solute_keys, file_days, np.size(weather.rain_cm_d))
            for given, units in ((solute_keys.rain_concentration, MG_L), (solute_keys.deposition_ug_cm2_d, UG_CM2_D))
        )
        solutes[solute_keys.name] = Solute(
            **properties,
            initial=_initial(solute_keys, column, properties),
            rain_concentration=rain,
            deposition_ug_cm2_d=deposition,
        )
    return column, weather, solutes


def leach_file(path: Path) -> Leached:
    project = None
    if path.is_dir() or path.name.upper() == "SELECTOR.IN":
        project = load_hydrus(path if path.is_dir() else path.parent)
        column, weather, listed = project.column, project.weather, project.solutes
        solutes = {f"solute{index + 1}" if len(listed) > 1 else "solute": solute for index, solute in enumerate(listed)}
    else:
        column, weather, solutes = _from_file(path)
    days = weather.as_array()[:, 3].sum()
    step = 365 * np.ceil(days / 365 / PROFILES) if days >= 730 else days / 5
    with concerning(path.name):
        result = leach(column, weather, list(solutes.values()), profile_days=np.arange(step, days, step).tolist())
    if project:
        project.refuse_differences(result)
    daily, nodes = result.water.copy(), len(column.depth_cm)
    profiles = pd.DataFrame(
        {"day": result.profile_days.repeat(nodes), "depth_cm": np.resize(column.depth_cm, result.head_cm.size)}
    )
    profiles = profiles.assign(head_cm=result.head_cm.ravel(), water_content=result.water_content.ravel())
    for name, table, concentration in zip(solutes, result.solutes, result.concentration, strict=True):
        daily = daily.join(table.rename(columns={"in_topsoil": "in_top_20cm"}).add_prefix(f"{name}_"))
        profiles["concentration" if len(solutes) == 1 else f"{name}_concentration"] = concentration.ravel()
    charts = {
        "profiles": Chart(Words("Profiles"), partial(column_charts.profiles, result, column.depth_cm, list(solutes))),
        "breakthrough": Chart(
            Words("At the bottom of the column"), partial(column_charts.breakthrough, result, list(solutes))
        ),
    }
    return Leached(result, list(solutes), daily.reset_index(), profiles, charts)
