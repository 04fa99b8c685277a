"""An inventory's layers, tables, maps and charts."""

from collections import defaultdict
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd

from soilgrid.messages import Words
from soilgrid.outputs.catalogue import pollutant_words
from soilgrid.outputs.contents import Chart, Contents
from soilgrid.outputs.figures import charts, soil_charts
from soilgrid.outputs.figures.scales import by_year
from soilgrid.outputs.findings import Cubes, Presentation
from soilgrid.standards.pollutants import layer_suffix
from soilgrid.studies.inventory.compute import Results, Subsurface
from soilgrid.studies.inventory.compute.sources import yearly_balance
from soilgrid.studies.inventory.inputs import Inputs, VadoseZone
from soilgrid.studies.inventory.present.report import inventory_report
from soilgrid.studies.inventory.present.verdict import TRACE_MG_L, verdict_of
from soilgrid.studies.inventory.schema import InventoryStudy

MAPPED = ("input", "accident", "accumulated", "peak", "exceedance_year", "groundwater", "groundwater_peak")
LAST_YEAR = {"peak": "accumulated", "groundwater_peak": "groundwater"}


def present(study: InventoryStudy, inputs: Inputs, results: Results) -> Presentation:
    subsurface, vadose = results.subsurface, inputs.vadose
    layers = _input_layers(results) | (_soil_layers(inputs, subsurface) if subsurface else {})
    summary = {"site_m2": inputs.site.area, "range_m": inputs.reach_m.max(), "verdict": verdict_of(inputs, results)}
    contents = Contents(
        values=layers,
        pollutants={layer_suffix(name): pollutant_words(name) for name in inputs.pollutants},
        scales={name: by_year(layers[name]) for name in layers if name.startswith(("arrival_", "exceedance_"))},
        tables=_tables(results),
        vectors=_vectors(inputs),
        charts=_charts(inputs, vadose, subsurface) if subsurface and vadose else {},
        summary=summary | ({"calibrated": results.calibrated} if results.calibrated else {}),
        mapped=_mapped(layers, inputs.pollutants),
        marks={name: ["facilities", "wells"] if "groundwater" in name else ["facilities"] for name in layers},
    )
    cubes = None
    if subsurface and vadose:
        mg_kg = {f"soil_{layer_suffix(name)}": soil.mg_kg for name, soil in subsurface.soil.items()}
        cubes = Cubes(mg_kg, vadose.years, vadose.edges_cm)
    return Presentation(contents, partial(inventory_report, study, inputs, results), cubes=cubes)


def _input_layers(results: Results) -> dict[str, np.ndarray]:
    layers: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(results.loads[0].footprint.shares)))
    for load in results.loads:
        entry, ending = load.entry, layer_suffix(load.entry.pollutant)
        layers[f"input_{ending}"] += 0 if entry.date else load.by_cell_kg
        layers[f"accident_{ending}" if entry.date else f"input_{entry.pathway}_{ending}"] += load.by_cell_kg
    return dict(layers)


def _soil_layers(inputs: Inputs, subsurface: Subsurface) -> dict[str, np.ndarray]:
    layers: dict[str, np.ndarray] = {}
    for pollutant, soil in subsurface.soil.items():
        named = {
            "accumulated": np.nanmax(soil.mg_kg[:, -1], axis=1).astype(float),
            "peak": soil.peaks.mg_kg,
            "stored": soil.stored_kg,
            "leached": soil.leached_kg_a[:, -1],
            "arrival_year": soil.arrival_year,
        }
        if np.isfinite(inputs.screening_mg_kg[pollutant]):
            named["exceedance_year"] = soil.peaks.exceedance_year
        if plume := subsurface.plumes.get(pollutant):
            named |= {"groundwater": plume.mg_l[:, -1], "groundwater_peak": plume.mg_l.max(axis=1)}
        layers |= {f"{name}_{layer_suffix(pollutant)}": values for name, values in named.items()}
    return layers


def _mapped(layers: dict[str, np.ndarray], pollutants: list[str]) -> list[str]:
    """Layers that show something. A peak is mapped only if it is well above the last year's."""
    highest = {name: np.nanmax(values) for name, values in layers.items()}
    mapped = []
    for kind in MAPPED:
        least = TRACE_MG_L if kind.startswith("groundwater") else 0
        for ending in map(layer_suffix, pollutants):
            last_year = highest.get(f"{LAST_YEAR.get(kind)}_{ending}", 0)
            if highest.get(f"{kind}_{ending}", 0) > max(1.1 * last_year, least):
                mapped.append(f"{kind}_{ending}")
    return mapped or [f"input_{layer_suffix(pollutants[0])}"]


def _tables(results: Results) -> dict[str, pd.DataFrame]:
    tables = {"releases": results.releases, "balance": yearly_balance(results.releases), "ranking": results.ranking}
    if subsurface := results.subsurface:
        ledger = pd.concat([soil.ledger for soil in subsurface.soil.values()], ignore_index=True)
        tables["balance"] = ledger[ledger["year"] == ledger["year"].max()].reset_index(drop=True)
        tables |= {"balance_by_year": ledger, "peaks": subsurface.peaks}
        if len(subsurface.leaks):
            tables["leaks"] = subsurface.leaks
        if wells := [plume.wells for plume in subsurface.plumes.values() if plume.wells is not None]:
            tables["wells"] = pd.concat(wells, ignore_index=True)
        if subsurface.monitoring is not None:
            tables["monitoring"] = subsurface.monitoring
    if results.uncertainty:
        tables |= {"uncertainty": results.uncertainty.percentiles, "sensitivity": results.uncertainty.sensitivity}
    return tables


def _vectors(inputs: Inputs) -> dict[str, gpd.GeoDataFrame]:
    vectors = {}
    if inputs.saturated and inputs.saturated.wells is not None:
        vectors["wells"] = inputs.saturated.wells
    vectors["facilities"] = inputs.facilities.set_geometry(inputs.facilities.representative_point())
    if inputs.reach_m.any():
        vectors["works"] = gpd.GeoDataFrame(geometry=[inputs.site], crs=inputs.cells.crs)
    return vectors


def _charts(inputs: Inputs, vadose: VadoseZone, subsurface: Subsurface) -> dict[str, Chart]:
    drawn, last = {}, vadose.years[-1]
    for pollutant, soil in subsurface.soil.items():
        name, ending = pollutant_words(pollutant), layer_suffix(pollutant)
        if np.nanmax(soil.mg_kg) > 0:
            drawn[f"slices_{ending}"] = Chart(
                Words("Added {name} by depth and year", name=name),
                partial(soil_charts.slices, inputs.cells, soil.mg_kg, vadose.years, vadose.edges_cm),
            )
            drawn[f"sections_{ending}"] = Chart(
                Words("Sections of added {name} in {last}", name=name, last=last),
                partial(soil_charts.sections, inputs.cells, soil.mg_kg[:, -1], vadose.edges_cm),
            )
    if subsurface.monitoring is not None:
        for pollutant, rows in subsurface.monitoring.groupby("pollutant"):
            name, is_positive = pollutant_words(pollutant), bool((rows[["observed", "predicted"]] > 0).all(axis=None))
            drawn[f"monitoring_{layer_suffix(pollutant)}"] = Chart(
                Words("Model and monitoring: {name}", name=name), partial(charts.validation, rows, "mg/kg", is_positive)
            )
    return drawn
