"""Kriging from one GeoDataFrame to another, with covariates in any of their forms."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from soilgrid.geostats.comparison import warn_of_unsupported
from soilgrid.geostats.covariates import Covariate, Kind, coded
from soilgrid.geostats.external_drift import DriftInterpolator, add_covariates
from soilgrid.geostats.interpolator import Interpolator, fit_interpolator, replay_fit
from soilgrid.geostats.support import cell_support, polygon_support
from soilgrid.grid.crs import in_metres, is_metric, to_crs
from soilgrid.grid.lattice import Cells
from soilgrid.grid.raster import Raster
from soilgrid.messages import listed, problem, recording, tr

PREFIXES: dict[str, Kind] = {"classes:": "classes", "number:": "number"}


def krige(
    samples: gpd.GeoDataFrame,
    value: str,
    targets: gpd.GeoDataFrame,
    *,
    covariates: Sequence[str] | Mapping[str, Any] = (),
    **options: Any,
) -> pd.DataFrame:
    """`estimate` and `variance` of a column of the samples: at target points, or as the mean over target polygons.

    The options are those of `fit_interpolator`, and `.attrs` of the result holds its summary.

    `covariates` are columns of both tables; or, by name, each a column, a raster, shapes whose distance in metres
    counts, or a pair of polygons and their column. A name may begin with `classes:` or `number:`. The mean is then
    b0 + sum(b f) of those covariates f that cross-validation keeps, and `.attrs["covariates"]` has both errors.

    >>> points = gpd.GeoDataFrame({"Cd": [2, 12, None]}, geometry=gpd.points_from_xy([0, 1000, 500], [0] * 3), crs=4547)
    >>> from soilgrid import Variogram
    >>> krige(points[:2], "Cd", points[2:], variogram=Variogram("spherical", 0.1, 0.8, 1000)).round(3).to_dict("list")
    {'estimate': [7.0], 'variance': [0.85]}
    """
    crs = targets.crs if targets.crs is not None and is_metric(targets.crs) else in_metres(samples).crs
    places, targets = to_crs(samples, crs).geometry.representative_point(), to_crs(targets, crs)
    xy, options = np.column_stack([places.x, places.y]), {"name": value, **options}
    with recording() as about_plain:
        surface: Interpolator = fit_interpolator(xy, samples[value], **options)
    placed, support = _support(targets)
    comparison, by_target = None, dict[str, np.ndarray]()
    if len(covariates):
        is_known = np.isfinite(np.asarray(samples[value], float)) & np.isfinite(xy).all(axis=1)
        tables = samples[is_known].drop(columns=value), targets[placed]
        given, readings, by_target = _read_covariates(covariates, *tables, xy[is_known], crs)
        surface, comparison = add_covariates(surface, given, xy[is_known], readings, options["name"])
    replay_fit(about_plain, options["name"], has_drift=isinstance(surface, DriftInterpolator))
    if isinstance(surface, DriftInterpolator):
        columns = [
            by_target[used.name][:, None].repeat(support.shape[1], 1) if used.name in by_target else used.at(support)
            for used in surface.drift.covariates
        ]
        warn_of_unsupported(surface.drift, np.stack(columns, axis=-1), options["name"])
        result = surface.predict(support, np.stack(columns, axis=-1))
    else:
        result = surface.predict(support)
    result = result.set_axis(np.flatnonzero(placed)).reindex(range(len(targets))).set_axis(targets.index)
    result.attrs = surface.summary() | ({"covariates": asdict(comparison)} if comparison else {})
    return result


def _support(targets: gpd.GeoDataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Which targets have a shape, and the points (targets, points, 2) that stand for those."""
    shapes = targets.geometry.to_numpy()
    placed = ~shapely.is_missing(shapes) & ~shapely.is_empty(shapes)
    if cells := Cells.recognise(targets):
        return placed, cell_support(cells)
    if (shapely.area(shapes[placed]) > 0).all():
        return placed, np.stack([polygon_support(shape) for shape in shapes[placed]])
    return placed, shapely.get_coordinates(shapely.point_on_surface(shapes[placed]))[:, None]


def split_kind(text: str) -> tuple[str, str]:
    """
    >>> split_kind("classes:ffreq"), split_kind("C:/dem.tif")
    (('classes:', 'ffreq'), ('', 'C:/dem.tif'))
    """
    prefix = next((prefix for prefix in PREFIXES if text.startswith(prefix)), "")
    return prefix, text.removeprefix(prefix)


def _read_covariates(
    given: Sequence[str] | Mapping[str, Any], samples: pd.DataFrame, targets: pd.DataFrame, xy: np.ndarray, crs: CRS
) -> tuple[list[Covariate], list[np.ndarray], dict[str, np.ndarray]]:
    """The covariates, their values at the samples, and those of the targets for the ones that are columns."""
    if not isinstance(given, Mapping):
        names = [given] if isinstance(given, str) else given
        if not isinstance(names, Sequence | pd.Index) or not all(isinstance(name, str) for name in names):
            raise problem("covariates", 'give names of columns, or name each layer, as in {"river": lines}.')
        given = {name: split_kind(name)[1] for name in names}
    covariates, readings, by_target = list[Covariate](), [], {}
    for text, source in given.items():
        prefix, name = split_kind(text)
        kind = PREFIXES.get(prefix, "auto")
        if any(covariate.name == name for covariate in covariates):
            raise problem(name, "two covariates have this name. Rename one.")
        if isinstance(source, str):
            parts = [_column(samples, source, tr("the samples")), _column(targets, source, tr("the targets"))]
            is_categorical = any(isinstance(part.dtype, pd.CategoricalDtype) for part in parts)
            values, kind, labels = coded(name, pd.concat(parts), "classes" if is_categorical and not prefix else kind)
            values = np.where(np.isfinite(values), values, np.nan)
            covariates.append(Covariate(name, _nowhere, kind, labels))
            readings.append(values[: len(samples)])
            by_target[name] = values[len(samples) :]
        else:
            covariates.append(_of_layer(name, source, kind, crs))
            readings.append(covariates[-1].at(xy))
    return covariates, readings, by_target


def _nowhere(xy: np.ndarray) -> np.ndarray:
    """A column is known only in its own rows."""
    return np.full(len(xy), np.nan)


def _column(table: pd.DataFrame, name: str, owner: str) -> pd.Series:
    if name not in table.columns:
        raise problem(
            name,
            "{owner} have no such column to serve as a covariate. They have: {columns}.",
            owner=owner,
            columns=listed(table.columns, 30),
        )
    return table[name]


def _of_layer(name: str, source: Any, kind: Kind, crs: CRS) -> Covariate:
    if isinstance(source, tuple) and len(source) == 2 and isinstance(source[0], gpd.GeoDataFrame):
        shapes = to_crs(source[0], crs).geometry.to_numpy()
        return Covariate.of_attribute(name, shapes, _column(source[0], source[1], tr("the polygons")), kind)
    if isinstance(source, gpd.GeoDataFrame | gpd.GeoSeries):
        return Covariate.of_distance(name, to_crs(gpd.GeoDataFrame(geometry=source.geometry), crs).geometry.to_numpy())
    if isinstance(source, Raster) or hasattr(source, "dims"):
        return Covariate.of_raster(name, Raster.of(source), crs, kind)
    raise problem(name, "a covariate is a column's name, a raster, shapes, or a pair of polygons and their column.")
