"""How concentrations are shown: against their limits, with their samples, and with extrapolated ground hatched."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from soilgrid.grid.classes import class_polygons
from soilgrid.messages import Words
from soilgrid.outputs.contents import Chart, Contents
from soilgrid.outputs.figures import charts
from soilgrid.outputs.figures.scales import Scale, against_limits, automatic, fixed
from soilgrid.standards.pollutants import layer_suffix
from soilgrid.studies.shared.area import Area
from soilgrid.studies.shared.compute.estimates import Estimate
from soilgrid.studies.shared.inputs import Pollution

CHANCES = (0.05, 0.25, 0.5, 0.75, 0.95, 1)
LIKELY_ENOUGH = CHANCES[0]  # somewhere, for a map of the chance to be worth drawing


def concentration_contents(estimate: Estimate, suffix: str, title: Words | str) -> Contents:
    """Its layer, its samples and the charts of its validation."""
    layer = f"concentration_{suffix}"
    if estimate.sampled is None:
        return Contents(values={layer: estimate.mg_kg})
    if estimate.kriged:
        validation = charts.of_interpolation(estimate.kriged, title, suffix)
    else:
        draw = partial(charts.validation, _validation_in_logarithms(estimate), "mg/kg", True)
        validation = {f"validation_{suffix}": Chart(Words("Cross-validation of {title}", title=title), draw)}
    samples = np.column_stack([estimate.sampled.xy, estimate.sampled.mg_kg])
    return Contents(values={layer: estimate.mg_kg}, measurements={layer: samples}, charts=validation)


def sample_points(pollution: Pollution, crs: CRS) -> gpd.GeoDataFrame:
    columns = {layer_suffix(name): measured.mg_kg for name, measured in pollution.measured.items()}
    return gpd.GeoDataFrame(columns, geometry=shapely.points(pollution.xy), crs=crs)


def interpolation_summary(pollution: Pollution, name: str, estimate: Estimate) -> dict[str, Any]:
    if estimate.sampled is None:
        return {"method": "raster"}
    below = ~estimate.sampled.is_detected
    read = {
        "column": pollution.measured[name].column,
        "non_detects": int(below.sum()),
        "non_detect_share": below.mean(),
    }
    covariates = {"covariates": asdict(estimate.comparison)} if estimate.comparison else {}
    return read | (estimate.kriged.summary() if estimate.kriged else _summary_of_scores(estimate)) | covariates


def _summary_of_scores(estimate: Estimate) -> dict[str, Any]:
    """Like that of kriging. The errors are those of the detected values, in logarithms."""
    assert estimate.posterior is not None
    validation = _validation_in_logarithms(estimate)
    error = validation["predicted"] - validation["observed"]
    draw = estimate.posterior.draws[0]
    is_given = draw.warp.knot_scores is None  # in three dimensions
    return {
        "method": "kriging",
        "samples": len(estimate.posterior.xy),
        "transform": "log" if is_given else "normal_scores",
        "neighbours": "auto",
        "variogram": asdict(draw.covariance.structures[0]) if is_given else None,
        "spatial_structure": None,
        "mean_error": float(error.mean()),
        "rmse": float(np.sqrt((error**2).mean())),
        "standardised_rmse": float(np.sqrt((estimate.posterior.surprises**2).mean())),
        "baseline_rmse": float(validation["observed"].std()),
    }


def _validation_in_logarithms(estimate: Estimate) -> pd.DataFrame:
    assert estimate.posterior is not None
    return estimate.posterior.validation_in_logarithms()


def flag_outlines(layers: Mapping[str, np.ndarray], names: Iterable[str], area: Area) -> dict[str, gpd.GeoDataFrame]:
    """The ground where each of these layers is 1, as polygons of the same name, which maps can hatch."""
    return {
        name: class_polygons(layers[name], name, area.cells, area.outline).drop(columns=name)
        for name in names
        if name in layers and (layers[name] == 1).any()
    }


def concentration_scale(values: np.ndarray, screening: np.ndarray, intervention: np.ndarray) -> Scale:
    """`values` are those of the cells and of the samples, and the limits those of the cells."""
    if np.isfinite(screening).any():
        return against_limits(values, screening, intervention)
    return automatic(values, "pollution")


def chance_scale(chances: np.ndarray) -> Scale:
    return fixed(chances, CHANCES, "risk")
