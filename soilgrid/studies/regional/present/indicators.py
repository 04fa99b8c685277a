"""What went into the risk: the places, the samples, and the values and fits that were used."""

from dataclasses import replace
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np

from soilgrid.messages import Words, tr
from soilgrid.outputs.catalogue import pollutant_words
from soilgrid.outputs.contents import Chart, Contents
from soilgrid.outputs.figures import charts
from soilgrid.standards.pollutants import layer_suffix
from soilgrid.studies.regional.compute.indicators import Indicators
from soilgrid.studies.regional.compute.zoning import Zoning
from soilgrid.studies.shared.present.apportionment import source_charts
from soilgrid.studies.shared.present.concentrations import concentration_contents, interpolation_summary, sample_points


def indicator_contents(zoning: Zoning) -> Contents:
    indicators, contents = zoning.indicators, Contents()
    if rose := indicators.inputs.rose:
        chart = Chart(Words("Wind rose"), partial(charts.wind_rose, rose))
        contents |= Contents(tables={"wind_rose": rose.to_frame()}, charts={"wind_rose": chart})
    if plumes := indicators.plumes:
        contents |= Contents(
            tables={"factories": plumes.factories.drop(columns="geometry"), "factory_reach": plumes.reach}
        )
    for name, estimate in indicators.estimates.items():
        shown = concentration_contents(estimate, layer_suffix(name), pollutant_words(name))
        contents |= replace(shown, values={}, measurements=dict.fromkeys(shown.measurements, indicators.samples(name)))
    if len(indicators.judged.checks):
        contents |= Contents(tables={"exceedance_checks": indicators.judged.checks})
    if fitted := indicators.fitted_sources:
        tables = {f"source_{name}": table for name, table in fitted.apportioned.tables.items()}
        contents |= Contents(tables=tables | {"source_hints": fitted.hints}, charts=source_charts(fitted.apportioned))
    return contents | Contents(vectors=_points(indicators), summary=_summary(zoning))


def _points(indicators: Indicators) -> dict[str, gpd.GeoDataFrame]:
    """A region shows those inside it, and the factories that reach it."""
    inputs, area, points = indicators.inputs, indicators.area, {}
    if "sensitive_sites" in inputs.geography.points:
        points["sensitive_sites"] = inputs.geography.points["sensitive_sites"]
    if indicators.plumes:
        points["factories"] = indicators.plumes.factories
    if len(inputs.pollution.xy):
        points["samples"] = sample_points(inputs.pollution, area.cells.crs)
    if not indicators.region:
        return points
    for name, layer in points.items():
        inside = np.sort(layer.sindex.query(area.outline, predicate="intersects"))
        points[name] = layer[layer["cells"] > 0] if name == "factories" else layer.iloc[inside]
    return {name: layer for name, layer in points.items() if len(layer)}


def _summary(zoning: Zoning) -> dict[str, Any]:
    estimates, parameters = zoning.indicators.estimates, zoning.indicators.loss_parameters
    pollution = zoning.indicators.inputs.pollution
    summary: dict[str, Any] = {
        "pollutants": {name: _values_used(name, zoning) for name in estimates},
        "interpolation": {name: interpolation_summary(pollution, name, estimates[name]) for name in estimates},
    }
    if parameters.drainage_mm is not None:
        summary["drainage_mm"] = dict(sorted(parameters.drainage_mm.items()))
    if parameters.cover_factors is not None:
        summary["cover_factors"] = parameters.cover_factors
    return summary


def _values_used(name: str, zoning: Zoning) -> dict[str, float | str]:
    inputs, is_weightless = zoning.indicators.inputs, layer_suffix(name) in zoning.risk.exceptions.weightless
    used: dict[str, float | str] = {"toxicity_weight": 0.0 if is_weightless else inputs.weighting.toxicity[name]}
    if inputs.losses.leaching and name in inputs.losses.leaching.kd_l_kg:
        kd_l_kg = inputs.losses.leaching.kd_l_kg[name]
        used["kd_l_kg"] = kd_l_kg if isinstance(kd_l_kg, float) else tr("by cell")
    if inputs.losses.uptake:
        used["uptake_factor"] = inputs.losses.uptake.factors[name]
    return used
